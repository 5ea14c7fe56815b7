"""Thirty days of changing weather and prices. Prints each day's figures as a line of JSON."""

import json
import math
import sys

import numpy as np

from firmware.core import estimator, model
from firmware.core.comfort import COOL
from tests.firmware import bench as benches
from tests.firmware.test_estimator import five_minute_error_c

rates, mode = getattr(benches, sys.argv[1]), int(sys.argv[2])
bench = benches.Bench(rates, mode)
house, learned, prices = bench.house, bench.thermostat.model, np.random.default_rng(1)
for day in range(30):
    misses_w, flexible, trusted = [], 0, 0
    for period in range(264):
        sun = -math.cos(2 * math.pi * period / 288)
        house.outdoor_c = (31 if mode == COOL else 2) + 5 * sun + 3 * math.sin(day + period / 288)
        house.gain = house.drive * (0.1 + 0.05 * sun)
        price = prices.normal(benches.MEAN + 2 * benches.DEVIATION * sun, benches.DEVIATION / 2)
        bid, drawn_w = bench.trade(price)
        misses_w.append(drawn_w - (bid.most_w if bid.price_micro > price * 1e6 else bid.least_w))
        flexible += bid.most_w > bid.least_w
        trusted += estimator.is_trusted(learned)
    covariance = np.array(learned.covariance, float).reshape(model.SIZE, -1)
    scale = np.sqrt(np.diag(covariance))
    figures = {
        "float_bits": 8 * learned.estimate.itemsize,
        "bid_miss": np.abs(misses_w).mean() / benches.RATED_W,
        "flexible": flexible / 264,
        "trusted": trusted / 264,
        "drive": learned.estimate[model.DRIVE] / rates[3],
        "least_eigenvalue": np.linalg.eigvalsh(covariance / np.outer(scale, scale)).min(),
    }
    print(json.dumps(figures | {"error_c": five_minute_error_c(bench, periods=24)}))
