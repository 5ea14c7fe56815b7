"""All that happens to the houses whatever their thermostats do: weather, people and noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coordinator.curve import Floats
from sim_plant.household import Households
from sim_plant.population import Population
from sim_plant.weather import Conditions

STEP_S = 30
SENSOR_NOISE_C = 0.03


class Surroundings(NamedTuple):
    """One step. `unit_heat_kw` and `electric_kw` are what each unit would do if it ran."""

    outdoor_c: float
    sensor_noise_c: Floats
    sun_kw: Floats
    indoor_heat_kw: Floats
    appliance_kw: Floats
    unit_heat_kw: Floats
    electric_kw: Floats


def surroundings(
    population: Population, conditions: Conditions, rng: np.random.Generator
) -> Iterator[Surroundings]:
    """Yield a step for each moment of `conditions`, which start at a midnight."""
    households, units = Households(population, STEP_S, rng), population.units
    moments = np.column_stack((conditions.outdoor_c, conditions.humidity, conditions.wall_sun_w_m2))
    for step, (outdoor_c, humidity, sun_w_m2) in enumerate(map(np.ndarray.tolist, moments)):
        appliance_kw, indoor_heat_kw = households.step(step * STEP_S)
        yield Surroundings(
            outdoor_c,
            SENSOR_NOISE_C * rng.standard_normal(len(appliance_kw)),
            population.aperture_m2 * (sun_w_m2 / 1000),
            indoor_heat_kw,
            appliance_kw,
            units.heat_kw(outdoor_c, humidity),
            units.electric_kw(outdoor_c),
        )
