"""The whole system in one process: houses, thermostats, aggregators and generators.

The weather's last days are reported. In the warm-up before them, thermostats learn their houses and
aggregators their prices. A base case with no market runs alongside, on the same houses in the same
surroundings. It sets the reference, and the market's costs are measured against it.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.schema import DAY_S
from firmware.core.thermostat import Thermostat
from firmware.home.records import Record
from sim_plant.case import Case, Day
from sim_plant.fleet import Fleet, new_thermostats
from sim_plant.houses import Houses
from sim_plant.inputs import Inputs, read_inputs
from sim_plant.population import Owners, Population, draw_population
from sim_plant.scenario import Scenario
from sim_plant.street import Street
from sim_plant.surroundings import STEP_S, Surroundings, surroundings
from sim_plant.weather import Weather

Progress = Callable[[int, int], None]  # periods done, and periods in all


@dataclass(frozen=True)
class Result:
    """`day` and `base` are the same day in a scenario with no market."""

    scenario: Scenario
    weather: Weather
    street: Street
    day: Day
    base: Day
    inputs: Inputs

    @property
    def outside_prices(self) -> Floats:
        return self.inputs.prices[-len(self.day.periods["price"]) :]

    @property
    def times(self) -> list[datetime]:
        days, period_s = self.scenario.simulation.days, self.scenario.market.period_s
        midnight = self.weather.start + timedelta(self.weather.days - days)
        return [midnight + timedelta(seconds=s) for s in range(0, days * DAY_S, period_s)]


class World(NamedTuple):
    """All that a scenario's seed decides. Each call of `thermostats` makes them anew."""

    street: Street
    population: Population
    thermostats: Callable[[], Iterator[Thermostat]]
    stream: Iterator[Surroundings]


def draw_world(scenario: Scenario, weather: Weather, model: Record | None = None) -> World:
    simulation, firm = scenario.simulation, scenario.market.bidding == "firm"
    street, rng = Street(scenario.homes), np.random.default_rng(simulation.seed)
    population = draw_population(
        street.group_sizes, simulation.pace, simulation.identical, rng, simulation.season
    )
    guard_s = (simulation.min_run_s, simulation.min_rest_s)
    thermostats = partial(new_thermostats, population.owners, *guard_s, firm, model)
    conditions = weather.at(np.arange(0, weather.days * DAY_S, STEP_S) / 3600)
    return World(street, population, thermostats, surroundings(population, conditions, rng))


class Emulation:
    """`refit` builds the market case's fleet in its own way, so that a rig can seat boards."""

    def __init__(
        self,
        scenario: Scenario,
        weather: Weather,
        compiled: bool = True,
        refit: Callable[[Iterator[Thermostat], Owners, Street], Fleet] | None = None,
    ) -> None:
        simulation = scenario.simulation
        self._scenario = scenario
        self._weather = weather = weather.last(simulation.warm_up_days + simulation.days)
        self._inputs = inputs = read_inputs(scenario, weather)
        street, population, thermostats, self._stream = draw_world(scenario, weather, inputs.model)
        self._street, owners = street, population.owners
        fleet, houses = Fleet(thermostats(), compiled), Houses(population)
        self._base = self._market = Case(scenario, weather, street, population, houses, fleet)
        if simulation.market:
            fleet = refit(thermostats(), owners, street) if refit else deepcopy(fleet)
            self._market = Case(scenario, weather, street, population, deepcopy(houses), fleet)
            self._market.follow(self._base, inputs)
        self.periods = self._base.periods

    def run(self) -> Iterator[int]:
        """Yield how many periods are done, after each. The base case is always one ahead."""
        steps = self._next_steps()
        self._base.run(0, steps)
        for period in range(self.periods):
            ahead = self._next_steps()
            if ahead:
                self._base.run(period + 1, ahead)
            if self._market is not self._base:
                self._market.run(period, steps)
            steps = ahead
            yield period + 1

    def result(self) -> Result:
        days = (self._market.reported_day(), self._base.reported_day())
        return Result(self._scenario, self._weather, self._street, *days, self._inputs)

    def _next_steps(self) -> list[Surroundings]:
        return list(islice(self._stream, self._scenario.market.period_s // STEP_S))


def emulate(
    scenario: Scenario,
    weather: Weather,
    progress: Progress = lambda done, total: None,
    compiled: bool = True,
) -> Result:
    emulation = Emulation(scenario, weather, compiled)
    for done in emulation.run():
        progress(done, emulation.periods)
    return emulation.result()
