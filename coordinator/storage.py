"""A battery's curve. Power is at its terminals, with discharge positive.

Stored energy is worth the recent mean price when the battery is half full, more as it empties and
less as it fills. It charges below that worth and discharges above it, less losses and wear.
"""

import math
from dataclasses import dataclass

import numpy as np

from coordinator.curve import Curve, PriceLimits
from coordinator.resources import Generation, Generator

WORTH_DEVIATIONS = 0.5  # of recent prices, from half full to full or to the reserve


@dataclass(frozen=True)
class Battery:
    """`efficiency` is the round trip's, and `wear_cost` is for each kWh discharged."""

    max_kw: float
    capacity_kwh: float
    reserve_kwh: float
    efficiency: float
    wear_cost: float

    @property
    def one_way_efficiency(self) -> float:
        return math.sqrt(self.efficiency)

    def stored_after(self, stored_kwh: float, kw: float, hours: float) -> float:
        one_way = self.one_way_efficiency
        return stored_kwh - hours * (kw / one_way if kw > 0 else kw * one_way)

    def range_kw(self, stored_kwh: float, hours: float) -> tuple[float, float]:
        """Return the least and the most output that it could keep up for a time."""
        one_way = self.one_way_efficiency
        room_kwh = max(self.capacity_kwh - stored_kwh, 0.0)
        spare_kwh = max(stored_kwh - self.reserve_kwh, 0.0)
        return (
            -min(room_kwh / one_way / hours, self.max_kw),
            min(spare_kwh * one_way / hours, self.max_kw),
        )

    def last_resort(self, stored_kwh: float, hours: float, limits: PriceLimits) -> Generation:
        """Charge only at the price floor, and discharge only at the cap."""
        least_kw, most_kw = self.range_kw(stored_kwh, hours)
        prices = np.repeat([limits.floor, limits.cap], 2).astype(float)
        return Generation((Generator(Curve(prices, np.array([least_kw, 0, 0, most_kw])), 0.0),))

    def generation(
        self, stored_kwh: float, hours: float, mean_price: float, deviation: float
    ) -> Generation:
        least_kw, most_kw = self.range_kw(stored_kwh, hours)
        kw = np.array([least_kw, 0.0, 0.0, most_kw])
        after_kwh = np.array([self.stored_after(stored_kwh, each, hours) for each in kw])
        fullness = (after_kwh - self.reserve_kwh) / (self.capacity_kwh - self.reserve_kwh)
        worth = mean_price - self.wear_cost / 2 + WORTH_DEVIATIONS * deviation * (1 - 2 * fullness)
        # Losses always widen the gap, so that the curve rises at negative prices too.
        one_way = self.one_way_efficiency
        losses = np.abs(worth) * np.repeat([one_way - 1, 1 / one_way - 1], 2)
        prices = worth + losses + np.repeat([0.0, self.wear_cost], 2)
        return Generation((Generator(Curve(np.maximum.accumulate(prices), kw), 0.0),))
