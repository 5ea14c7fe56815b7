"""The whole system in one process: houses, thermostats, aggregators and generators.

The weather's last day is reported. In the warm-up before it, thermostats learn their houses and
aggregators their prices. A base case with no market runs alongside, on the same houses in the same
surroundings. It sets the reference, and the market's costs are measured against it.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import numpy as np

from edge_aggregator.site import DAY_S
from sim_plant.case import Case, Day
from sim_plant.fleet import Fleet, new_thermostats
from sim_plant.houses import Houses
from sim_plant.population import draw_population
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

    @property
    def times(self) -> list[datetime]:
        midnight = self.weather.start + timedelta(self.weather.days - 1)
        period_s = self.scenario.market.period_s
        return [midnight + timedelta(seconds=s) for s in range(0, DAY_S, period_s)]


def emulate(
    scenario: Scenario,
    weather: Weather,
    progress: Progress = lambda done, total: None,
    compiled: bool = True,
) -> Result:
    simulation = scenario.simulation
    weather = weather.last(simulation.warm_up_days + 1)
    street, rng = Street(scenario.homes), np.random.default_rng(simulation.seed)
    population = draw_population(street.group_sizes, simulation.pace, simulation.identical, rng)
    firm = scenario.market.bidding == "firm"
    fleet = Fleet(
        new_thermostats(population.owners, simulation.min_run_s, simulation.min_rest_s, firm),
        compiled,
    )
    conditions = weather.at(np.arange(0, weather.days * DAY_S, STEP_S) / 3600)
    stream = surroundings(population, conditions, rng)
    houses = Houses(population)
    base = market = Case(scenario, weather, street, population, houses, fleet)
    if simulation.market:
        market = Case(scenario, weather, street, population, deepcopy(houses), deepcopy(fleet))
        market.follow(base)

    earlier: list[Surroundings] = []
    for period in range(base.periods + 1):  # the market case trails the base case by a period
        steps = list(islice(stream, scenario.market.period_s // STEP_S))
        if steps:
            base.run(period, steps)
        if earlier and simulation.market:
            market.run(period - 1, earlier)
        earlier = steps
        progress(period, base.periods)
    return Result(scenario, weather, street, market.reported_day(), base.reported_day())
