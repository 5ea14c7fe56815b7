"""One run of the houses and their thermostats, with or without the market, period by period."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.schema import DAY_S
from sim_plant.columns import period_columns
from sim_plant.fleet import Fleet
from sim_plant.house_log import HouseLog
from sim_plant.houses import Houses
from sim_plant.inputs import Inputs
from sim_plant.market_loop import MarketLoop
from sim_plant.population import Population
from sim_plant.scenario import Curtailment, Scenario
from sim_plant.street import Street
from sim_plant.surroundings import STEP_S, Surroundings
from sim_plant.weather import Weather


@dataclass(frozen=True)
class Trace:
    """One house, step by step through the first reported day."""

    house: int
    air_c: Floats
    setpoint_c: Floats


@dataclass(frozen=True)
class Day:
    """One case's reported days. `periods` has the columns of `periods.csv`, with NaN for empty."""

    periods: dict[str, Floats]
    houses: HouseLog
    trace: Trace


class Case:
    """A base case, until `follow` makes it a market case."""

    def __init__(
        self,
        scenario: Scenario,
        weather: Weather,
        street: Street,
        population: Population,
        houses: Houses,
        fleet: Fleet,
    ) -> None:
        self._scenario = scenario
        self._street = street
        self._fleet = fleet
        self._houses = houses
        self._period_s = scenario.market.period_s
        self.periods = weather.days * DAY_S // self._period_s
        self._first_reported = self.periods - scenario.simulation.days * DAY_S // self._period_s
        self._first_period_number = int(weather.start.timestamp()) // self._period_s
        self._market: MarketLoop | None = None
        self._powered = np.ones(self.periods, bool)
        self._reference_shares = np.full(self.periods, np.nan)
        self._given_kw = np.zeros(self.periods)  # the part of the reference that is no share
        self._meters_kw: deque[Floats] = deque(maxlen=self._period_s // STEP_S)
        self._log = HouseLog(population.owners, fleet.allowed_c())
        self._traced_house = _typical_participant(street, population)
        self._trace: list[tuple[float, float]] = []
        self._table = {name: np.full(self.periods, np.nan) for name in period_columns(scenario)}
        self._table["base_kw"] = self._table["feeder_kw"]

    def follow(self, base: "Case", inputs: Inputs) -> None:
        """Switch on the market and events. `base` sets the reference: keep it a period ahead."""
        simulation = self._scenario.simulation
        prices = dict(enumerate(inputs.prices.tolist(), self._first_period_number))
        self._market = MarketLoop(self._scenario, self._street, self._fleet, prices)
        self._table["base_kw"] = base._table["feeder_kw"]
        share = 0.0 if self._scenario.price_source else simulation.reference_share
        self._reference_shares = np.where(np.isnan(inputs.reference_kw), share, 0.0)
        self._given_kw = np.nan_to_num(inputs.reference_kw) - inputs.signal_kw
        for event in simulation.events:
            start, end = event.start_s // self._period_s, event.end_s // self._period_s
            during = slice(self._first_reported + start, self._first_reported + end)
            if isinstance(event, Curtailment):
                self._reference_shares[during], self._given_kw[during] = event.reference_share, 0
            else:
                self._powered[during] = False

    def run(self, period: int, steps: Sequence[Surroundings]) -> None:
        if period and self._powered[period] != self._powered[period - 1]:
            self._log.note_outage()
            self._fleet.power_up()
        loads_kw = np.zeros((3, len(self._street.participants)))
        for step, now in enumerate(steps):
            loads_kw += self._step(period * self._period_s + step * STEP_S, now)
        self._note_period(period, fmean(now.outdoor_c for now in steps), loads_kw / len(steps))

    def reported_day(self) -> Day:
        periods = {name: column[self._first_reported :] for name, column in self._table.items()}
        air_c, setpoint_c = np.array(self._trace).T
        return Day(periods, self._log, Trace(self._traced_house, air_c, setpoint_c))

    def _step(self, time_s: int, now: Surroundings) -> Floats:
        """Run one step, and return its loads as `Street.loads_kw` gives them."""
        period = time_s // self._period_s
        powered, reported = self._powered[period], period >= self._first_reported
        if powered:
            relays = self._fleet.step(self._houses.read_sensors_c(now), STEP_S)
            if (time_s + self._scenario.market.bid_lead_s) % self._period_s == 0:
                self._clear(period + 1, now.outdoor_c)
        else:
            nothing_kw = np.zeros_like(now.appliance_kw)
            now = now._replace(appliance_kw=nothing_kw, indoor_heat_kw=nothing_kw)
            relays = nothing_kw.astype(bool)

        hvac_kw = self._houses.step(now, relays)
        loads_kw = self._street.loads_kw(hvac_kw, now.appliance_kw)
        if powered:
            self._meters_kw.append(loads_kw[-1])
        self._log.note_relays(time_s, relays, reported)
        if reported:
            self._log.note_step(self._houses.air_c, hvac_kw, now.appliance_kw)
        if reported and len(self._trace) < DAY_S // STEP_S:
            air_c, house = self._houses.air_c, self._traced_house
            self._trace.append((air_c[house], self._fleet.setpoint_c(house) if powered else np.nan))
        return loads_kw

    def _clear(self, period: int, outdoor_c: float) -> None:
        if self._market and period < self.periods and self._powered[period]:
            results = self._market.run(
                self._first_period_number + period,
                outdoor_c,
                np.array(self._meters_kw).T,
                self._reference_kw(period),
            )
            for name, value in results.items():
                self._table[name][period] = value

    def _reference_kw(self, period: int) -> float:
        share_kw = self._reference_shares[period] * self._table["base_kw"][period]
        return float(share_kw + self._given_kw[period])

    def _note_period(self, period: int, outdoor_c: float, loads_kw: Floats) -> None:
        table, generation_kw = self._table, 0.0
        controlled_kw, hvac_kw, branch_kw = loads_kw.tolist()
        grid = self._scenario.grid
        for generator in self._scenario.own_generators:
            output_kw = table[f"{generator.name}_kw"]
            if np.isnan(output_kw[period]):  # never dispatched, so standing still
                output_kw[period] = 0.0
            generation_kw += output_kw[period]
        for index, aggregator in enumerate(self._scenario.aggregators):
            table[f"{aggregator.name}_kw"][period] = controlled_kw[index]
            table[f"{aggregator.name}_branch_kw"][period] = branch_kw[index]
        table["outdoor_c"][period] = outdoor_c
        table["hvac_kw"][period] = sum(hvac_kw)
        table["uncontrolled_kw"][period] = sum(branch_kw) - sum(controlled_kw)
        table["feeder_kw"][period] = sum(branch_kw) - generation_kw
        if grid:  # it takes up the slack, so the feeder is judged against the import planned
            table[f"{grid.name}_kw"][period] = table["feeder_kw"][period]
            table["reference_kw"][period] = table[f"{grid.name}_scheduled_kw"][period]
        elif self._powered[period] and not self._scenario.tariff:
            table["reference_kw"][period] = self._reference_kw(period)


def _typical_participant(street: Street, population: Population) -> int:
    """Return the house with the median slider among the first aggregator's participants."""
    homes = next((each for each in street.participants if each.stop > each.start), slice(0, 1))
    ranked = np.argsort(population.owners.slider[homes], kind="stable")
    return int(homes.start + ranked[len(ranked) // 2])
