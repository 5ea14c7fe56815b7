"""The whole system in one process: houses, thermostats, aggregators and generators.

Every day of the weather but the last is warm-up, in which thermostats learn their houses and
aggregators their prices. A base case with no market runs first, on the same houses and the same
random draws. It sets the reference, and the market's costs are measured against it.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.site import DAY_S
from sim_plant.columns import period_columns
from sim_plant.fleet import Fleet, new_thermostats
from sim_plant.house_log import HouseLog
from sim_plant.houses import STEP_S, Houses
from sim_plant.market_loop import MarketLoop
from sim_plant.population import Population, draw_population
from sim_plant.scenario import Curtailment, Event, Scenario
from sim_plant.street import Street
from sim_plant.weather import Weather

Progress = Callable[[int, int], None]  # periods done, and periods in all


@dataclass(frozen=True)
class Trace:
    """One house, step by step."""

    house: int
    air_c: Floats
    setpoint_c: Floats


@dataclass(frozen=True)
class Day:
    """One case's reported day. `periods` holds the columns of `periods.csv`, with NaN for empty."""

    periods: dict[str, Floats]
    houses: HouseLog
    trace: Trace


@dataclass(frozen=True)
class Result:
    """`day` is `base` itself for a scenario with no market."""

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
    street = Street(scenario.homes)
    rng = np.random.default_rng([simulation.seed, 0])
    population = draw_population(street.group_sizes, simulation.pace, simulation.identical, rng)
    periods = weather.days * DAY_S // scenario.market.period_s
    total = periods * (2 if simulation.market else 1)

    base = _Case(scenario, weather, street, population, compiled)
    base.run(lambda done: progress(done, total))
    case = base
    if simulation.market:
        case = _Case(scenario, weather, street, population, compiled)
        case.follow(base.table["feeder_kw"])
        case.run(lambda done: progress(periods + done, total))
    base.table["base_kw"] = case.table["base_kw"] = base.table["feeder_kw"]
    return Result(scenario, weather, street, case.reported_day(), base.reported_day())


class _Case:
    """One run through all the days of the weather."""

    def __init__(
        self,
        scenario: Scenario,
        weather: Weather,
        street: Street,
        population: Population,
        compiled: bool,
    ) -> None:
        simulation, settings = scenario.simulation, scenario.market
        self._scenario = scenario
        self._street = street
        self._period_s = settings.period_s
        self._periods = weather.days * DAY_S // settings.period_s
        self._first_reported = self._periods - DAY_S // settings.period_s
        self._first_period_number = int(weather.start.timestamp()) // settings.period_s
        self._conditions = weather.at(np.arange(0, weather.days * DAY_S, STEP_S) / 3600)
        self._houses = Houses(
            population, self._conditions, np.random.default_rng([simulation.seed, 1])
        )
        thermostats = new_thermostats(
            population.owners,
            simulation.min_run_s,
            simulation.min_rest_s,
            settings.bidding == "firm",
        )
        self._fleet = Fleet(thermostats, compiled)
        self._market: MarketLoop | None = None
        self._powered = np.ones(self._periods, bool)
        self._meters_kw: deque[Floats] = deque(maxlen=settings.period_s // STEP_S)
        self._log = HouseLog(population.owners, self._fleet.allowed_c())
        self._traced_house = _typical_participant(street, population)
        self._trace: list[tuple[float, float]] = []
        self.table = {name: np.full(self._periods, np.nan) for name in period_columns(scenario)}
        self.table["outdoor_c"] = self._conditions.outdoor_c.reshape(self._periods, -1).mean(axis=1)

    def follow(self, base_kw: Floats) -> None:
        """Switch on the market and the scenario's events, with a reference set by the base case."""
        simulation = self._scenario.simulation
        self._market = MarketLoop(self._scenario, self._street, self._fleet)
        shares = np.full(self._periods, simulation.reference_share)
        for event in simulation.events:
            if isinstance(event, Curtailment):
                shares[self._periods_of(event)] = event.reference_share
            else:
                self._powered[self._periods_of(event)] = False
        self.table["reference_kw"] = np.where(self._powered, shares * base_kw, np.nan)

    def run(self, progress: Callable[[int], None]) -> None:
        for period in range(self._periods):
            if period and self._powered[period] != self._powered[period - 1]:
                self._log.note_outage()
                self._fleet.power_up()
            times_s = range(period * self._period_s, (period + 1) * self._period_s, STEP_S)
            controlled_kw, hvac_kw, branch_kw = np.mean([self._step(s) for s in times_s], axis=0)
            self._note_period(period, controlled_kw, hvac_kw, branch_kw)
            progress(period + 1)

    def reported_day(self) -> Day:
        periods = {name: column[self._first_reported :] for name, column in self.table.items()}
        air_c, setpoint_c = np.array(self._trace).T
        return Day(periods, self._log, Trace(self._traced_house, air_c, setpoint_c))

    def _periods_of(self, event: Event) -> slice:
        start, end = event.start_s // self._period_s, event.end_s // self._period_s
        return slice(self._first_reported + start, self._first_reported + end)

    def _step(self, time_s: int) -> tuple[Floats, Floats, Floats]:
        """Return each aggregator's controlled, air-conditioning and whole load over one step."""
        period = time_s // self._period_s
        powered, reported = bool(self._powered[period]), period >= self._first_reported
        readings_c = self._houses.read_sensors_c()
        relays = (
            self._fleet.step(readings_c, STEP_S) if powered else np.zeros(len(readings_c), bool)
        )
        if powered and (time_s + self._scenario.market.bid_lead_s) % self._period_s == 0:
            self._clear(period + 1, float(self._conditions.outdoor_c[time_s // STEP_S]))

        hvac_kw, appliance_kw = self._houses.step(relays, powered)
        controlled_kw, branch_hvac_kw = self._street.totals(hvac_kw)
        branch_kw = branch_hvac_kw + self._street.totals(appliance_kw)[1]
        if powered:
            self._meters_kw.append(branch_kw)

        self._log.note_relays(time_s, relays, reported)
        if reported:
            air_c, house = self._houses.air_c, self._traced_house
            self._log.note_step(air_c, hvac_kw, appliance_kw)
            self._trace.append((air_c[house], self._fleet.setpoint_c(house) if powered else np.nan))
        return controlled_kw, branch_hvac_kw, branch_kw

    def _clear(self, period: int, outdoor_c: float) -> None:
        if self._market and period < self._periods and self._powered[period]:
            results = self._market.run(
                self._first_period_number + period,
                outdoor_c,
                np.transpose(self._meters_kw),
                float(self.table["reference_kw"][period]),
            )
            for name, value in results.items():
                self.table[name][period] = value

    def _note_period(
        self, period: int, controlled_kw: Floats, hvac_kw: Floats, branch_kw: Floats
    ) -> None:
        table, generation_kw = self.table, 0.0
        for generator in self._scenario.generators:
            output_kw = table[f"{generator.name}_kw"]
            if np.isnan(output_kw[period]):  # never dispatched, so standing still
                output_kw[period] = 0.0
            generation_kw += output_kw[period]
        for index, aggregator in enumerate(self._scenario.aggregators):
            table[f"{aggregator.name}_kw"][period] = controlled_kw[index]
            table[f"{aggregator.name}_branch_kw"][period] = branch_kw[index]
        table["hvac_kw"][period] = hvac_kw.sum()
        table["uncontrolled_kw"][period] = branch_kw.sum() - controlled_kw.sum()
        table["feeder_kw"][period] = branch_kw.sum() - generation_kw


def _typical_participant(street: Street, population: Population) -> int:
    """Return the house with the median slider among the first aggregator's participants."""
    homes = next((each for each in street.participants if each.stop > each.start), slice(0, 1))
    ranked = np.argsort(population.owners.slider[homes], kind="stable")
    return int(homes.start + ranked[len(ranked) // 2])
