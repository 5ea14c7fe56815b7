"""Air conditioners whose capacity and COP follow the weather, by GridLAB-D's curves."""

import math
from dataclasses import dataclass

from coordinator.curve import Floats
from sim_plant.units import fahrenheit

LATENT_FRACTION = 0.3
RATING_OUTDOOR_C = 35.0


@dataclass(frozen=True)
class AirConditioners:
    """Capacity (sensible and latent) and COP are those at `RATING_OUTDOOR_C`. Its fan runs too."""

    capacity_kw: Floats
    cop: Floats
    fan_kw: Floats

    def electric_kw(self, outdoor_c: float) -> Floats:
        cop_divisor = 0.01066989 * max(fahrenheit(outdoor_c), 40) - 0.01363961
        return (
            self.capacity_kw / self.cop * (_capacity_factor(outdoor_c) * cop_divisor) + self.fan_kw
        )

    def cooling_kw(self, outdoor_c: float, humidity: float) -> Floats:
        """Return the heat taken from the air: what drying it leaves, less the fan's own heat."""
        total_per_sensible = 1.1 + LATENT_FRACTION / (1 + math.exp(4 - 10 * humidity))
        return self.capacity_kw * (_capacity_factor(outdoor_c) / total_per_sensible) - self.fan_kw

    def heat_kw(self, outdoor_c: float, humidity: float) -> Floats:
        return -self.cooling_kw(outdoor_c, humidity)


def _capacity_factor(outdoor_c: float) -> float:
    return 1.48924533 - 0.00514995 * fahrenheit(outdoor_c)
