"""The plant: houses that offer a sensor reading and obey a relay, and nothing more."""

import numpy as np
from numpy.typing import NDArray

from coordinator.curve import Floats
from sim_plant.household import Households
from sim_plant.population import Population
from sim_plant.thermal import ThermalState
from sim_plant.weather import Conditions

STEP_S = 30
SENSOR_NOISE_C = 0.03
SENSOR_STEP_C = 1 / 16

Relays = NDArray[np.bool_]


class Houses:
    """`conditions` holds the weather of each step. No random draw depends on the relays."""

    def __init__(
        self, population: Population, conditions: Conditions, rng: np.random.Generator
    ) -> None:
        self._population = population
        self._conditions = conditions
        self._rng = rng
        self._steps_taken = 0
        self._households = Households(population, STEP_S, rng)
        self._thermal = ThermalState(
            population.buildings, STEP_S, population.start_c, population.start_c
        )

    @property
    def air_c(self) -> Floats:
        """The true temperature: for the record, never for a thermostat."""
        return self._thermal.air_c

    def read_sensors_c(self) -> Floats:
        lagging_c = self._thermal.sensor_c
        noisy_c = lagging_c + SENSOR_NOISE_C * self._rng.standard_normal(len(lagging_c))
        return np.rint(noisy_c / SENSOR_STEP_C) * SENSOR_STEP_C

    def step(self, relays: Relays, powered: bool = True) -> tuple[Floats, Floats]:
        """Run one step, and return each house's air-conditioning and appliance power in kW."""
        now, units = self._steps_taken, self._population.air_conditioners
        outdoor_c = float(self._conditions.outdoor_c[now])
        appliance_kw, indoor_kw = self._households.step(now * STEP_S)
        if not powered:
            relays, appliance_kw = np.zeros_like(relays), np.zeros_like(appliance_kw)
            indoor_kw = appliance_kw
        sun_kw = self._population.aperture_m2 * (self._conditions.wall_sun_w_m2[now] / 1000)
        half_gain_kw = (sun_kw + indoor_kw) / 2  # GridLAB-D's even split between air and mass
        cooling_kw = relays * units.cooling_kw(outdoor_c, float(self._conditions.humidity[now]))
        self._thermal.step(outdoor_c, half_gain_kw - cooling_kw, half_gain_kw)
        self._steps_taken += 1
        return relays * units.electric_kw(outdoor_c), appliance_kw
