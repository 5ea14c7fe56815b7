"""Carry one period's messages between the fleet, the aggregators and the consensus."""

from coordinator import consensus
from coordinator.curve import Floats
from coordinator.market import Market, Participant
from edge_aggregator.aggregator import Aggregator
from sim_plant.fleet import Fleet
from sim_plant.scenario import Scenario
from sim_plant.street import Street


class MarketLoop:
    """Messages pass as the integers of the wire format, without being spelt out as JSON."""

    def __init__(self, scenario: Scenario, street: Street, fleet: Fleet) -> None:
        self._scenario = scenario
        self._fleet = fleet
        self._generators = [
            Participant(each.name, each.generation()) for each in scenario.generators
        ]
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
        settings = self._scenario.market
        participants = list(self._generators)
        for (aggregator, homes), meter_kw in zip(self._aggregators, meters_kw, strict=True):
            announcement = aggregator.announce(period, settings.bid_lead_s, outdoor_c)
            aggregator.book.add(*self._fleet.collect_bids(homes, announcement))
            participant = aggregator.close(meter_kw, reference_kw / len(self._aggregators))
            assert participant  # the plant's meters never fail
            participants.append(participant)

        market = Market(participants, self._scenario.links, settings.limits)
        outcome = consensus.clear(market, settings.consensus, self._last_price)
        self._last_price = outcome.price

        results = {"price": outcome.price, "rounds": outcome.rounds, "balanced": outcome.balanced}
        for generator in self._generators:
            output_kw = outcome.dispatch[generator.name].kw
            results[f"{generator.name}_scheduled_kw"] = results[f"{generator.name}_kw"] = output_kw
        for aggregator, homes in self._aggregators:
            dispatch = outcome.dispatch[aggregator.name]
            settlement = aggregator.settle(dispatch)
            self._fleet.deliver(homes, settlement.clearing)
            results[f"{aggregator.name}_scheduled_kw"] = settlement.scheduled_kw
            results[f"{aggregator.name}_min_kw"] = settlement.min_kw
            results[f"{aggregator.name}_max_kw"] = settlement.max_kw
            results[f"{aggregator.name}_price"] = dispatch.price
        return results
