"""The plant: houses that offer a sensor reading and obey a relay, and nothing more."""

import numpy as np
from numpy.typing import NDArray

from coordinator.curve import Floats
from sim_plant.kernel import kernel
from sim_plant.population import Population
from sim_plant.surroundings import STEP_S, Surroundings
from sim_plant.thermal import ThermalState

SENSOR_STEPS_PER_C = 16

Relays = NDArray[np.bool_]


class Houses:
    def __init__(self, population: Population) -> None:
        start_c = population.start_c
        self._thermal = ThermalState(population.buildings, STEP_S, start_c, start_c)
        self._to_air_kw, self._to_mass_kw = np.empty_like(start_c), np.empty_like(start_c)

    @property
    def air_c(self) -> Floats:
        """The true temperature: for the record, never for a thermostat."""
        return self._thermal.air_c

    def read_sensors_c(self, now: Surroundings) -> Floats:
        return _reading_c(self._thermal.sensor_c, now.sensor_noise_c)

    def step(self, now: Surroundings, relays: Relays) -> Floats:
        """Run one step, and return each unit's power in kW."""
        inputs_kw = (now.sun_kw, now.indoor_heat_kw, now.unit_heat_kw)
        _share_out_heat(self._to_air_kw, self._to_mass_kw, relays, *inputs_kw)
        self._thermal.step(now.outdoor_c, self._to_air_kw, self._to_mass_kw)
        return _drawn_kw(relays, now.electric_kw)


@kernel
def _reading_c(sensor_c: Floats, noise_c: Floats) -> Floats:
    return np.rint((sensor_c + noise_c) * SENSOR_STEPS_PER_C) / SENSOR_STEPS_PER_C


@kernel
def _drawn_kw(relays: Relays, electric_kw: Floats) -> Floats:
    return relays * electric_kw


@kernel
def _share_out_heat(
    to_air_kw: Floats,
    to_mass_kw: Floats,
    relays: Relays,
    sun_kw: Floats,
    indoor_kw: Floats,
    unit_heat_kw: Floats,
) -> None:
    for house in range(len(relays)):
        to_mass_kw[house] = (sun_kw[house] + indoor_kw[house]) / 2  # GridLAB-D's even split
        to_air_kw[house] = to_mass_kw[house] + relays[house] * unit_heat_kw[house]
