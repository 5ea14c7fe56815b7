"""Carry one period's messages between the fleet, the aggregators and the consensus."""

import math
from collections.abc import Mapping

from coordinator import consensus
from coordinator.curve import Floats
from coordinator.market import Market, Participant
from edge_aggregator.aggregator import Aggregator, Settlement
from edge_aggregator.prices import GridOffer
from sim_plant.fleet import Fleet
from sim_plant.scenario import Scenario
from sim_plant.street import Street


class MarketLoop:
    """Messages pass as the integers of the wire format, without being spelt out as JSON."""

    def __init__(
        self, scenario: Scenario, street: Street, fleet: Fleet, prices: Mapping[int, float]
    ) -> None:
        """`prices` are the outside ones by period, with NaN for one that is missing."""
        self._scenario = scenario
        self._fleet = fleet
        self._prices = prices
        self._offer = GridOffer(scenario.market.period_s, scenario.market.limits)
        self._generators = {
            each.name: Participant(each.name, each.generation()) for each in scenario.generators
        }
        self._aggregators = [
            (Aggregator(agent, scenario.market, homes.stop - homes.start), homes)
            for agent, homes in zip(scenario.aggregators, street.participants, strict=True)
        ]
        self._last_price: float | None = None

    def run(
        self, period: int, outdoor_c: float, meters_kw: Floats, reference_kw: float
    ) -> dict[str, float]:
        """Clear the coming period, and return its results by their column in `periods.csv`.

        `meters_kw` has a row of recent readings for each aggregator.
        """
        settings, grid = self._scenario.market, self._scenario.grid
        price = self._prices[period]
        if grid:
            offer = self._offer.price_for(period * settings.period_s, price)
            self._generators[grid.name] = Participant(grid.name, grid.generation(offer))
        participants = list(self._generators.values())
        for (aggregator, homes), meter_kw in zip(self._aggregators, meters_kw, strict=True):
            announcement = aggregator.announce(period, settings.bid_lead_s, outdoor_c)
            aggregator.book.add(*self._fleet.collect_bids(homes, announcement))
            participant = aggregator.close(meter_kw, reference_kw / len(self._aggregators))
            assert participant  # the plant's meters never fail
            participants.append(participant)

        if self._scenario.tariff:
            ((aggregator, homes),) = self._aggregators
            if math.isnan(price):
                return {}
            told = self._tell(aggregator.name, homes, aggregator.settle_at(price))
            return told | dict.fromkeys(("price", f"{aggregator.name}_price"), price)

        market = Market(participants, self._scenario.links, settings.limits)
        outcome = consensus.clear(market, settings.consensus, self._last_price)
        self._last_price = outcome.price

        results = {"price": outcome.price, "rounds": outcome.rounds, "balanced": outcome.balanced}
        for generator in self._generators.values():
            output_kw = outcome.dispatch[generator.name].kw
            results[f"{generator.name}_scheduled_kw"] = results[f"{generator.name}_kw"] = output_kw
        for aggregator, homes in self._aggregators:
            dispatch = outcome.dispatch[aggregator.name]
            results |= self._tell(aggregator.name, homes, aggregator.settle(dispatch))
            results[f"{aggregator.name}_price"] = dispatch.price
        return results

    def _tell(self, name: str, homes: slice, settlement: Settlement) -> dict[str, float]:
        self._fleet.deliver(homes, settlement.clearing)
        return {
            f"{name}_scheduled_kw": settlement.scheduled_kw,
            f"{name}_min_kw": settlement.min_kw,
            f"{name}_max_kw": settlement.max_kw,
        }
