"""The trim, a battery and PV, on the simulated network."""

import json

import numpy as np
import pytest

from edge_aggregator.node import topics
from tests.edge_aggregator.node.network import FIRST_PERIOD, REFERENCE_KW, Network, paper_site

RATINGS_KW = {"dg1": 500, "dg2": 100, "dg3": 200, "dg4": 250, "dg5": 300}


class Feeder:
    """Devices that obey their orders, and a meter at agg1 that is `surprise_kw` off the plan."""

    def __init__(self, site=None, **options):
        self.network = Network(site or paper_site(), **options).run_to(0, -1)
        self.surprise_kw, self.has_meter = 0.0, True
        self.reports = {}  # payloads by node and topic
        self._step = 0

    def run(self, steps):
        """Return each step's error and outputs."""
        errors_kw, outputs_kw = [], []
        network, site = self.network, self.network.site
        for step in range(self._step, self._step + steps):
            period, start_s = step // 10, 30 * (step % 10)
            network.run_to(period, start_s + 18)
            records = network.records(period)
            outputs_kw.append({name: self._output_kw(name, period) for name in self._sellers()})
            trimmed_kw = sum(kw - records[name].scheduled_kw for name, kw in outputs_kw[-1].items())
            errors_kw.append(self.surprise_kw - trimmed_kw)
            if self.has_meter:
                network.tell("agg1", topics.feeder(site), b"%f" % (REFERENCE_KW + errors_kw[-1]))
            for (name, topic), payload in self.reports.items():
                network.tell(name, topic, payload)
        self._step += steps
        return np.array(errors_kw), outputs_kw

    def _sellers(self):
        return [each.name for each in self.network.site.sellers if each.kind != "pv"]

    def _output_kw(self, name, period):
        orders = self.network.published[topics.trim(name)]
        order = json.loads(orders[-1]) if orders else None
        orders.clear()
        assert not order or 0 < order["expires_in_s"] <= 50
        return (
            order["output_w"] / 1000 if order else self.network.records(period)[name].scheduled_kw
        )


@pytest.mark.parametrize("is_rough", [False, True])
def test_a_surprise_is_shared_at_least_cost_within_ramps_and_leaves_no_mean_error(is_rough):
    feeder = Feeder(offsets_s={"dg3": -20} if is_rough else None)
    if is_rough:
        feeder.network.loss = feeder.network.doubling = feeder.network.delay_s = 0.2
    feeder.run(10)
    feeder.surprise_kw = 90
    errors_kw, outputs_kw = feeder.run(10)
    assert errors_kw[1] > 20  # more than all can ramp in a step
    assert errors_kw.mean() == pytest.approx(0, abs=0.5)
    for name, rating_kw in RATINGS_KW.items():
        assert (
            np.abs(np.diff([each[name] for each in outputs_kw])).max() <= 0.05 * rating_kw + 0.002
        )
    last = outputs_kw[-1]
    assert 0.0003 * last["dg1"] + 0.0267 == pytest.approx(0.0005 * last["dg5"] + 0.0156, abs=1e-4)


def test_a_swing_that_repeats_in_every_period_is_learned_and_not_chased():
    feeder, means_kw = Feeder(), []
    for _ in range(12):
        errors_kw = []
        for feeder.surprise_kw in [300] * 6 + [-450] * 4:
            errors_kw += feeder.run(1)[0].tolist()
        means_kw.append(abs(np.mean(errors_kw)))
    assert means_kw[0] > 100
    assert means_kw[-1] < 0.25 * means_kw[0]


@pytest.mark.parametrize("fault", ["meter", "node", "links"])
def test_with_the_meter_lost_all_ramp_back_to_their_schedules_and_fall_silent(fault):
    feeder = Feeder()
    feeder.surprise_kw = 150
    _, before_kw = feeder.run(5)
    assert feeder.network.agents["dg1"].status()["trimming"]
    if fault == "links":
        feeder.network.cut = {("agg1", "dg1"), ("agg1", "dg2")}
    elif fault == "node":
        feeder.network.kill("agg1")
    feeder.has_meter = fault != "meter"
    errors_kw, after_kw = feeder.run(5)
    dg1_kw = [each["dg1"] for each in before_kw + after_kw]
    assert np.abs(np.diff(dg1_kw)).max() <= 25.002
    assert errors_kw[-1] == pytest.approx(150, abs=0.01)
    feeder.run(1)
    assert not feeder.network.agents["dg1"].status()["trimming"]


def test_no_order_is_given_with_the_trim_off_or_with_no_meter():
    for market, has_meter in (({"trim": False}, True), ({}, False)):
        feeder = Feeder(paper_site(market=market))
        feeder.surprise_kw, feeder.has_meter = 50, has_meter
        assert feeder.run(12)[0].tolist() == [50] * 12


def with_seller(**seller):
    document = paper_site().model_dump(exclude_unset=True)
    site = paper_site(
        agents=[*document["agents"], {"name": "new", **seller}],
        links=[*document["links"], ("new", "dg1")],
    )
    return Feeder(site), site


def test_a_battery_rests_until_it_knows_its_charge_and_keeps_its_reserve():
    feeder, site = with_seller(kind="battery", max_kw=100, capacity_kwh=100, ramp_share=1)
    feeder.run(10)
    unknown = feeder.network.records(1)["new"]
    assert (unknown.min_kw, unknown.max_kw, unknown.flags) == (0, 0, "charge_unknown")
    feeder.reports["new", topics.charge(site, "new")] = b"90"
    feeder.run(11)
    known = feeder.network.records(2)["new"]
    assert (known.min_kw, known.max_kw, known.stored_kwh, known.flags) == (-100, 100, 90, "")
    feeder.reports["new", topics.charge(site, "new")] = b"10"
    feeder.surprise_kw = 300
    assert [each["new"] for each in feeder.run(9)[1][1:]] == [0] * 8


def test_pv_is_forecast_from_its_reports_and_its_ceiling_stays_at_the_rating():
    feeder, site = with_seller(kind="pv", max_kw=100)
    feeder.reports["new", topics.available(site, "new")] = b"60"
    feeder.run(21)
    assert feeder.network.records(2)["new"].scheduled_kw == pytest.approx(60)
    for topic in (topics.setpoint("new"), topics.trim("new")):
        assert feeder.network.last_order(topic)["output_w"] == 100_000


def test_a_generator_that_reports_itself_lost_is_made_good_by_the_others():
    feeder = Feeder()
    feeder.run(3)
    feeder.reports["dg4", topics.available(feeder.network.site, "dg4")] = b"0"
    errors_kw, outputs_kw = feeder.run(17)
    assert outputs_kw[2]["dg4"] == feeder.network.stored["dg4"][FIRST_PERIOD + 1].max_kw == 0
    assert errors_kw[7:].mean() == pytest.approx(0, abs=0.5)
