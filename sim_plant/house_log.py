"""What each house went through on the reported day."""

import numpy as np

from coordinator.curve import Floats
from sim_plant.houses import STEP_S, Relays
from sim_plant.population import Owners

_STEP_H = STEP_S / 3600


class HouseLog:
    """Temperatures are the true air's, which a lagging sensor flatters."""

    def __init__(self, owners: Owners, allowed_c: tuple[Floats, Floats]) -> None:
        houses = len(owners.desired_c)
        self.desired_c = owners.desired_c
        self.lowest_c, self.highest_c = allowed_c
        self.energy_kwh = np.zeros(houses)
        self.hvac_kwh = np.zeros(houses)
        self.starts = np.zeros(houses, np.int64)
        self.shortest_run_s = np.full(houses, np.nan)
        self.shortest_rest_s = np.full(houses, np.nan)
        self.outside_band_c_h = np.zeros(houses)
        self.squared_offset_c2_h = np.zeros(houses)
        self._band_centre_c = (self.lowest_c + self.highest_c) / 2
        self._band_radius_c = (self.highest_c - self.lowest_c + owners.band_c) / 2
        self._relays = np.zeros(houses, bool)
        self._switched_at_s = np.full(houses, np.nan)

    def note_relays(self, time_s: int, relays: Relays, reported: bool) -> None:
        """Follow the relays from the very start, so that a run across midnight has its length."""
        switched = np.flatnonzero(relays != self._relays)
        if reported:
            started, stopped = switched[relays[switched]], switched[~relays[switched]]
            self.starts[started] += 1
            for shortest_s, houses in (
                (self.shortest_rest_s, started),
                (self.shortest_run_s, stopped),
            ):
                shortest_s[houses] = np.fmin(
                    shortest_s[houses], time_s - self._switched_at_s[houses]
                )
        self._switched_at_s[switched] = time_s
        self._relays = relays

    def note_outage(self) -> None:
        """Runs that a power cut ends say nothing of the guard, so they go unmeasured."""
        self._switched_at_s[self._relays] = np.nan

    def note_step(self, air_c: Floats, hvac_kw: Floats, appliance_kw: Floats) -> None:
        self.hvac_kwh += _STEP_H * hvac_kw
        self.energy_kwh += _STEP_H * (hvac_kw + appliance_kw)
        beyond_c = np.abs(air_c - self._band_centre_c) - self._band_radius_c
        self.outside_band_c_h += _STEP_H * np.maximum(beyond_c, 0)
        self.squared_offset_c2_h += _STEP_H * (air_c - self.desired_c) ** 2
