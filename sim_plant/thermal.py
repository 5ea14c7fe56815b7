"""The two-node equivalent thermal parameter (ETP) house, stepped exactly.

    Ca d air / dt    = UA (outdoor - air) + Hm (mass - air) + heat to the air
    Cm d mass / dt   = Hm (air - mass) + heat to the mass
    lag d sensor / dt = air - sensor

Inputs hold still during a step, as in GridLAB-D, so a matrix exponential solves it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from coordinator.curve import Floats
from sim_plant.kernel import kernel

_AIR, _MASS, _SENSOR, _OUTDOOR, _AIR_HEAT, _MASS_HEAT = range(6)


@dataclass(frozen=True)
class Buildings:
    """One element for each house."""

    ua_kw_per_c: Floats
    hm_kw_per_c: Floats
    air_kwh_per_c: Floats
    mass_kwh_per_c: Floats
    sensor_lag_s: Floats


class ThermalState:
    def __init__(self, buildings: Buildings, step_s: int, air_c: Floats, mass_c: Floats) -> None:
        self._transition = _transition(buildings, step_s)
        self._state = np.array([air_c, mass_c, air_c], float)

    @property
    def air_c(self) -> Floats:
        return np.asarray(self._state[_AIR])

    @property
    def mass_c(self) -> Floats:
        return np.asarray(self._state[_MASS])

    @property
    def sensor_c(self) -> Floats:
        return np.asarray(self._state[_SENSOR])

    def step(self, outdoor_c: float, air_heat_kw: Floats, mass_heat_kw: Floats) -> None:
        _advance(self._state, self._transition, outdoor_c, air_heat_kw, mass_heat_kw)


@kernel
def _advance(
    state: Floats, transition: Floats, outdoor_c: float, air_heat_kw: Floats, mass_heat_kw: Floats
) -> None:
    before = state.copy()
    for node in range(len(state)):
        weights = transition[node]
        for house in range(len(air_heat_kw)):
            state[node, house] = (
                weights[_AIR, house] * before[_AIR, house]
                + weights[_MASS, house] * before[_MASS, house]
                + weights[_SENSOR, house] * before[_SENSOR, house]
                + weights[_OUTDOOR, house] * outdoor_c
                + weights[_AIR_HEAT, house] * air_heat_kw[house]
                + weights[_MASS_HEAT, house] * mass_heat_kw[house]
            )


def _transition(buildings: Buildings, step_s: int) -> Floats:
    """Return the weight of each state and input in each next state, with houses last."""
    ua, hm = buildings.ua_kw_per_c, buildings.hm_kw_per_c
    per_h = np.zeros((len(ua), 6, 6))
    per_h[:, _AIR, _AIR] = -(ua + hm) / buildings.air_kwh_per_c
    per_h[:, _AIR, _MASS] = hm / buildings.air_kwh_per_c
    per_h[:, _AIR, _OUTDOOR] = ua / buildings.air_kwh_per_c
    per_h[:, _AIR, _AIR_HEAT] = 1 / buildings.air_kwh_per_c
    per_h[:, _MASS, _AIR] = hm / buildings.mass_kwh_per_c
    per_h[:, _MASS, _MASS] = -hm / buildings.mass_kwh_per_c
    per_h[:, _MASS, _MASS_HEAT] = 1 / buildings.mass_kwh_per_c
    per_h[:, _SENSOR, _AIR] = 3600 / buildings.sensor_lag_s
    per_h[:, _SENSOR, _SENSOR] = -3600 / buildings.sensor_lag_s
    return np.ascontiguousarray(expm(per_h * step_s / 3600)[:, :_OUTDOOR].transpose(1, 2, 0))
