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

_AIR, _MASS, _SENSOR, _AIR_HEAT, _MASS_HEAT = range(5)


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
        self._ua_kw_per_c = buildings.ua_kw_per_c
        self._transition = _transition(buildings, step_s)
        self._state = np.zeros((5, len(air_c)))
        self._state[_AIR], self._state[_MASS], self._state[_SENSOR] = air_c, mass_c, air_c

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
        self._state[_AIR_HEAT] = air_heat_kw + self._ua_kw_per_c * outdoor_c
        self._state[_MASS_HEAT] = mass_heat_kw
        self._state[:_AIR_HEAT] = np.einsum("ijh,jh->ih", self._transition, self._state)


def _transition(buildings: Buildings, step_s: int) -> Floats:
    """Return what carries three temperatures and two heat flows on a step, with houses last."""
    ua, hm = buildings.ua_kw_per_c, buildings.hm_kw_per_c
    per_h = np.zeros((len(ua), 5, 5))
    per_h[:, _AIR, _AIR] = -(ua + hm) / buildings.air_kwh_per_c
    per_h[:, _AIR, _MASS] = hm / buildings.air_kwh_per_c
    per_h[:, _AIR, _AIR_HEAT] = 1 / buildings.air_kwh_per_c
    per_h[:, _MASS, _AIR] = hm / buildings.mass_kwh_per_c
    per_h[:, _MASS, _MASS] = -hm / buildings.mass_kwh_per_c
    per_h[:, _MASS, _MASS_HEAT] = 1 / buildings.mass_kwh_per_c
    per_h[:, _SENSOR, _AIR] = 3600 / buildings.sensor_lag_s
    per_h[:, _SENSOR, _SENSOR] = -3600 / buildings.sensor_lag_s
    return np.ascontiguousarray(expm(per_h * step_s / 3600)[:, :_AIR_HEAT].transpose(1, 2, 0))
