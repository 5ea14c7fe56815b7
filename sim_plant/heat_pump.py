"""Heat pumps whose capacity and COP follow the weather, by GridLAB-D's curves.

They have no resistance heater, and do not stop to defrost.
"""

from dataclasses import dataclass

from coordinator.curve import Floats
from sim_plant.units import fahrenheit

RATING_OUTDOOR_C = 8.3

_CURVES_HOLD_F = (-20.0, 80.0)


@dataclass(frozen=True)
class HeatPumps:
    """Capacity and COP are those at `RATING_OUTDOOR_C`. The fan runs with it."""

    capacity_kw: Floats
    cop: Floats
    fan_kw: Floats

    def electric_kw(self, outdoor_c: float) -> Floats:
        f = _held_f(outdoor_c)
        cop_divisor = 2.03914613 - 0.03906753 * f + 0.00045617 * f**2 - 0.00000203 * f**3
        return (
            self.capacity_kw / self.cop * (capacity_factor(outdoor_c) * cop_divisor) + self.fan_kw
        )

    def heat_kw(self, outdoor_c: float, humidity: float) -> Floats:
        return self.capacity_kw * capacity_factor(outdoor_c) + self.fan_kw


def capacity_factor(outdoor_c: float) -> float:
    f = _held_f(outdoor_c)
    return 0.34148808 + 0.00894102 * f + 0.00010787 * f**2


def _held_f(outdoor_c: float) -> float:
    return min(max(fahrenheit(outdoor_c), _CURVES_HOLD_F[0]), _CURVES_HOLD_F[1])
