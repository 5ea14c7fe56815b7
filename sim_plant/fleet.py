"""Many thermostats, each running the real firmware core."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from coordinator.curve import Floats
from firmware.core.comfort import COOL, HEAT, Comfort
from firmware.core.guard import Guard
from firmware.core.model import STEP_S
from firmware.core.thermostat import Thermostat
from firmware.core.unit import Unit, heat_pump
from firmware.home import learned
from firmware.home.records import Record
from firmware.messages import Announcement, Bid, Clearing
from sim_plant.compiled import COMPILED, INTERPRETED, Loops, as_record, record_type
from sim_plant.cores import spread
from sim_plant.houses import Houses, Plant, Relays
from sim_plant.population import Owners
from sim_plant.surroundings import Surroundings

# The fewest houses that are worth handing to another core.
_LEAST_CONTROLLED, _LEAST_BIDDING = 2000, 1000


def new_thermostats(
    owners: Owners, min_run_s: int, min_rest_s: int, firm: bool, model: Record | None = None
) -> Iterator[Thermostat]:
    mode = HEAT if owners.heats else COOL
    wishes = zip(
        owners.desired_c, owners.min_c, owners.max_c, owners.slider, owners.band_c, strict=True
    )
    for house, (wish, rated_w) in enumerate(zip(wishes, owners.rated_w, strict=True)):
        guard = Guard(min_run_s, min_rest_s)
        unit = heat_pump(rated_w) if owners.heats else Unit(rated_w)
        thermostat = Thermostat(f"house{house + 1}", Comfort(mode, *wish), unit, guard, firm)
        if model:
            learned.restore(thermostat.model, mode, model)
        yield thermostat


class Course(NamedTuple):
    """A row for each step of a period. The air is as the step ends."""

    relays: Relays
    hvac_kw: Floats
    air_c: Floats

    @classmethod
    def of(cls, steps: int, houses: int) -> Self:
        shape = (steps, houses)
        return cls(np.zeros(shape, bool), np.zeros(shape), np.zeros(shape))

    def follow(
        self, plant: Plant, now: Surroundings, steps: range, relays_in: Callable[[int], Relays]
    ) -> None:
        for step in steps:
            self.relays[step] = relays_in(step)
            self.hvac_kw[step] = plant.step(now, step, self.relays[step])
            self.air_c[step] = plant.air_c


class Fleet:
    """With `compiled=False` the thermostats stay plain objects, run by CPython."""

    def __init__(self, thermostats: Iterable[Thermostat], compiled: bool = True) -> None:
        self._compiled = compiled
        self._states: Any = _records(iter(thermostats)) if compiled else list(thermostats)

    @property
    def _loops(self) -> Loops:
        return COMPILED if self._compiled else INTERPRETED

    def step(self, readings_c: Floats, elapsed_s: int) -> Relays:
        relays = np.empty(len(self._states), bool)
        self._loops.step(self._states, readings_c, elapsed_s, relays)
        return relays

    def control(self, plant: Plant, now: Surroundings, steps: range, course: Course) -> None:
        """Run some steps in closed loop; in one compiled call, if nothing has to come between."""
        if self._compiled and isinstance(plant, Houses) and type(self).step is Fleet.step:
            given = (self._states, plant.insides, now, course, (steps.start, steps.stop))
            spread(partial(COMPILED.control, *given), len(self._states), _LEAST_CONTROLLED)
        else:
            course.follow(
                plant, now, steps, lambda step: self.step(plant.read_sensors_c(now, step), STEP_S)
            )

    def collect_bids(
        self, homes: slice, announcement: Announcement
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return which of `homes` bid, counted from the first of them, and a row for each bid."""
        states = self._states[homes]
        has_bid = np.empty(len(states), bool)
        bids = np.empty((len(states), len(Bid._fields)), np.int64)
        work = partial(self._loops.on_announcement, states, announcement, has_bid, bids)
        spread(work, len(states), _LEAST_BIDDING)
        bidders = has_bid.nonzero()[0]
        return bidders, bids if len(bidders) == len(bids) else bids[bidders]

    def deliver(self, homes: slice, clearing: Clearing) -> None:
        self._loops.on_clearing(self._states[homes], clearing)

    def power_up(self) -> None:
        self._loops.power_up(self._states)

    def setpoint_c(self, house: int) -> float:
        return self._loops.setpoint_c(self._states, house)

    def allowed_c(self) -> tuple[Floats, Floats]:
        """Return the lowest and highest setpoint that each owner's slider allows."""
        ends_c = np.empty((2, len(self._states)))
        self._loops.allowed_c(self._states, ends_c)
        return ends_c.min(axis=0), ends_c.max(axis=0)


def _records(thermostats: Iterator[Thermostat]) -> NDArray[Any]:
    first = next(thermostats)
    return np.fromiter(map(as_record, chain([first], thermostats)), record_type(first))
