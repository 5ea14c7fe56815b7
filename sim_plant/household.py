"""People and appliances: a daily routine with each house's own random comings and goings."""

import numpy as np
from numpy.typing import NDArray

from coordinator.curve import Floats
from sim_plant.kernel import kernel
from sim_plant.population import Population

# Mean load other than space conditioning and water heating, kW, for each hour of a summer weekday.
# From the ELCAP metering study (Pacific Northwest Laboratory, for Bonneville Power).
_ELCAP_KW = np.array([
    0.76, 0.68, 0.65, 0.63, 0.64, 0.69, 0.80, 0.92, 0.97, 1.03, 1.05, 1.07,
    1.07, 1.05, 1.03, 1.04, 1.13, 1.26, 1.27, 1.22, 1.26, 1.33, 1.21, 0.94,
])  # fmt: skip
_SHAPE_OVER_THREE_DAYS = (np.arange(-24, 48) + 0.5, np.tile(_ELCAP_KW, 3))  # for shifted routines
_ELCAP_SCALE = 0.5  # leaves air conditioning over 80 % of the peak, as in the paper
_BURST_SHARE = 0.4  # of appliance energy, drawn by ovens, kettles and the like
_BURST_KW = 2.0
_BURST_S = 15 * 60
_APPLIANCE_HEAT_SHARE = 0.9
_PERSON_KW = 0.075
_AT_HOME_BY_HOUR = ((6, 9, 15, 18), (0.95, 0.45, 0.45, 0.95))
_PRESENCE_S = 2 * 3600  # mean time between chances to come or go
_ROUTINE_REFRESH_S = 300


class Households:
    def __init__(self, population: Population, step_s: int, rng: np.random.Generator) -> None:
        self._population = population
        self._step_s = step_s
        self._rng = rng
        self._bursting = np.zeros(len(population.occupants), bool)
        self._people_kw = _PERSON_KW * population.occupants
        self._follow_routine(0)

    def step(self, time_s: int) -> tuple[Floats, Floats]:
        """Return appliance power and all indoor heat for the step at `time_s` after a midnight."""
        if time_s % _ROUTINE_REFRESH_S == 0:
            self._follow_routine(time_s)
        draws = self._rng.random(len(self._bursting))
        _toss(self._bursting, draws, self._start_chance, self._step_s / _BURST_S)
        return _powers_kw(self._bursting, self._steady_kw, self._people_kw)

    def _follow_routine(self, time_s: int) -> None:
        population, rng = self._population, self._rng
        hours = time_s / 3600 % 24 + population.routine_shift_h
        shape_kw = np.interp(hours, *_SHAPE_OVER_THREE_DAYS)
        mean_kw = _ELCAP_SCALE * population.appliance_scale * shape_kw
        self._steady_kw: Floats = (1 - _BURST_SHARE) * mean_kw
        bursting_share = _BURST_SHARE * mean_kw / _BURST_KW
        self._start_chance = self._step_s / _BURST_S * bursting_share / (1 - bursting_share)

        moving = rng.random(len(hours)) < _ROUTINE_REFRESH_S / _PRESENCE_S
        at_home = np.interp(hours[moving] % 24, *_AT_HOME_BY_HOUR)
        present = rng.binomial(population.occupants[moving].astype(int), at_home)
        self._people_kw[moving] = _PERSON_KW * present


@kernel
def _toss(
    bursting: NDArray[np.bool_], draws: Floats, start_chance: Floats, stop_chance: float
) -> None:
    for house in range(len(bursting)):
        bursting[house] ^= draws[house] < (stop_chance if bursting[house] else start_chance[house])


@kernel
def _powers_kw(
    bursting: NDArray[np.bool_], steady_kw: Floats, people_kw: Floats
) -> tuple[Floats, Floats]:
    appliance_kw = steady_kw + _BURST_KW * bursting
    return appliance_kw, _APPLIANCE_HEAT_SHARE * appliance_kw + people_kw
