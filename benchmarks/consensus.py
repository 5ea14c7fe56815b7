"""How consensus grows with the agents, on a ring with a chord at every fourth agent.

Rounds are counted with all in step. Bytes are those of real node logic on a simulated network.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from benchmarks.measuring import Scorecard
from coordinator import central, finite
from coordinator.market import Market, Participant, neighbours_of
from coordinator.resources import Loads
from edge_aggregator.site import Site
from tests.edge_aggregator.node.network import Network

_SIZES = (8, 25, 50, 100, 200)


def site_of(agents: int) -> Site:
    rng, names = np.random.default_rng(1), [f"agent{number}" for number in range(agents)]
    links = list(zip(names, names[1:] + names[:1], strict=True))
    ends = rng.permutation(names[::4]).tolist()
    links += zip(ends[::2], ends[1::2], strict=False)
    generators = [
        {"name": name, "kind": "generator", "min_kw": 20, "max_kw": 400}
        | {"a": rng.uniform(1e-4, 5e-4), "b": rng.uniform(0.015, 0.03)}
        for name in names[::2]
    ]
    aggregators = [{"name": name, "kind": "aggregator"} for name in names[1::2]]
    live = {"reference": {"schedule": [["00:00:00", 150 * agents]]}}
    return Site.model_validate({"agents": generators + aggregators, "links": links, "live": live})


def market_of(site: Site) -> Market:
    rng = np.random.default_rng(2)
    participants = [Participant(agent.name, agent.generation()) for agent in site.generators]
    for agent in site.aggregators:
        bids = Loads(np.zeros(100), rng.uniform(2, 7, 100), rng.normal(0.11, 0.03, 100).round(6))
        participants.append(Participant(agent.name, bids))
    return Market(participants, site.links)


def diameter_of(site: Site) -> int:
    neighbours = neighbours_of(site.roster, site.links)
    linked = [[other in neighbours[name] for other in site.roster] for name in site.roster]
    return int(shortest_path(np.array(linked, float)).max())


def bytes_on_busiest_link(site: Site) -> tuple[int, int]:
    """Return one direction's bytes while the market clears, and in the whole period."""
    sent: Counter[tuple[str, str]] = Counter()
    network: Any = Network(site)
    send, network.delay_s = network._send, 0.02

    def count(sender: str, listener: str, payload: bytes) -> None:
        sent[sender, listener] += len(payload)
        send(sender, listener, payload)

    network._send = count
    network.run_to(1, -30.5)
    sent.clear()
    network.run_to(1, -25.5)
    clearing, records = sent.copy(), network.records(1).values()
    if [record.missing for record in records] != [""] * len(site.roster):
        sys.exit(f"{len(site.roster)} agents did not all clear together within 5 s")
    sent.clear()
    network.run_to(1, 4.5)  # the rest of the period is like these 30 s
    return max(clearing.values()), max(clearing[link] + 295 * sent[link] // 30 for link in sent)


def main() -> int:
    card, earlier = Scorecard(), None
    for agents in _SIZES:
        site = site_of(agents)
        outcome, diameter = finite.clear(market := market_of(site)), diameter_of(site)
        label = f"{agents} agents, diameter {diameter}: rounds"
        card.show(label, outcome.rounds, "d", most=finite.STAGES * diameter)
        error = abs(outcome.price - central.solve(market).price)
        card.show("  price, less the central solve's", error, ".0e", most=1e-5)
        clearing, period = bytes_on_busiest_link(site)
        card.show("  kB on the busiest link, one way, to clear", clearing / 1000, ",.0f")
        card.show("  kB in the whole period", period / 1000, ",.0f")
        if earlier:
            card.show("  growth of those bytes, for each agent", period / agents / earlier, ".2f")
        earlier = period / agents
    return card.status


if __name__ == "__main__":
    sys.exit(main())
