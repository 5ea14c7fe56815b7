"""Markets to test with: the paper's, and random ones."""

import numpy as np
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from coordinator.curve import Curve
from coordinator.market import Market, Participant, neighbours_of
from coordinator.resources import Generation, Generator, Loads

PAPER_GENERATORS = {
    "dg1": (0.00015, 0.0267, 0.38, 50, 500),
    "dg2": (0.00052, 0.0152, 0.65, 20, 100),
    "dg3": (0.00042, 0.0185, 0.40, 40, 200),
    "dg4": (0.00031, 0.0297, 0.30, 20, 250),
    "dg5": (0.00025, 0.0156, 0.33, 30, 300),
}
# Demand, price and each generator's output, worked out apart from this code.
PAPER_DISPATCH = [
    (400, 0.066468, [132.56, 49.30, 57.10, 59.30, 101.74]),
    (800, 0.110432, [279.11, 91.57, 109.44, 130.21, 189.66]),
    (1200, 0.158556, [439.52, 100.00, 166.73, 207.83, 285.91]),
]


def quadratic(a, b, min_kw, max_kw):
    return Generation((Generator.quadratic(a, b, 0, min_kw, max_kw),))


def loads(bids, limit_kw=np.inf):
    return Loads(*np.array(bids, float).reshape(-1, 3).T, limit_kw)


def ring(resources, demand_kw):
    names = list(resources)
    participants = [Participant(name, resources[name], demand_kw / len(names)) for name in names]
    links = list(zip(names, names[1:] + names[:1], strict=True)) if len(names) > 1 else []
    return Market(participants, links)


def paper_generators():
    return {
        name: Generation((Generator.quadratic(*cost),)) for name, cost in PAPER_GENERATORS.items()
    }


def paper_system(seed, demand_kw=-1200, limit_kw=np.inf):
    """The paper's eight agents on a ring, with 984 random bids."""
    rng, resources = np.random.default_rng(seed), paper_generators()
    for name, homes in (("agg1", 98), ("agg2", 254), ("agg3", 632)):
        most_kw = rng.uniform(2, 7, homes)
        least_kw = most_kw * rng.choice([0, 0, 0, 0.4], homes)
        prices = rng.normal(0.11, 0.03, homes).round(6)
        resources[name] = Loads(least_kw, most_kw, prices, limit_kw if name == "agg3" else np.inf)
    return ring(resources, demand_kw)


def net_kw(market, outcome):
    return {
        each.name: outcome.dispatch[each.name].kw * (-1 if isinstance(each.resource, Loads) else 1)
        for each in market.participants
    }


# The few round prices make ties common. Some lie on or beyond the floor and the cap.
_prices = st.sampled_from([-3, -1, -0.5, -0.02, 0, 0.1, 0.1, 0.25, 16, 20, 25]) | st.integers(
    -600_000, 600_000
).map(lambda micro: micro / 1e6)
_kw = st.integers(0, 3000).map(lambda tenths: tenths / 10)


@st.composite
def _generators(draw):
    if draw(st.booleans()):
        a = draw(st.sampled_from([0, 1e-5, 0.00015, 0.00052, 0.01]))
        return Generator.quadratic(a, draw(_prices), 0, *sorted([draw(_kw), draw(_kw)]))
    points = draw(st.integers(2, 5))
    kw, prices = (np.sort([float(draw(each)) for _ in range(points)]) for each in (_kw, _prices))
    return Generator.piecewise(Curve(prices, kw), 0, kw[0], kw[-1])


_bids = st.tuples(_kw, _kw, _prices).map(lambda bid: (*sorted(bid[:2]), bid[2]))
_resources = st.one_of(
    st.lists(_generators(), min_size=1, max_size=3).map(lambda units: Generation(tuple(units))),
    st.builds(loads, st.lists(_bids, max_size=8), st.just(np.inf) | _kw.map(lambda kw: 3 * kw)),
)


@st.composite
def random_markets(draw):
    """Any connected graph, with a demand that may be out of reach on either side."""
    resources = draw(st.lists(_resources, min_size=1, max_size=9))
    names = [f"agent{index}" for index in range(len(resources))]
    links = [(name, draw(st.sampled_from(names[:at]))) for at, name in enumerate(names) if at]
    pairs = st.tuples(st.sampled_from(names), st.sampled_from(names))
    links += [pair for pair in draw(st.lists(pairs, max_size=6)) if pair[0] != pair[1]]

    least_kw = sum(-one.max_kw if isinstance(one, Loads) else one.min_kw for one in resources)
    most_kw = sum(-one.min_kw if isinstance(one, Loads) else one.max_kw for one in resources)
    demand_kw = round(least_kw + draw(st.integers(-20, 120)) / 100 * (most_kw - least_kw), 1)
    holder = draw(st.sampled_from(names))
    participants = [
        Participant(name, resource, demand_kw if name == holder else 0.0)
        for name, resource in zip(names, resources, strict=True)
    ]
    return Market(participants, links)


def diameter(market):
    names = [each.name for each in market.participants]
    neighbours = neighbours_of(names, market.links)
    linked = [[other in neighbours[name] for other in names] for name in names]
    return int(shortest_path(np.array(linked, float)).max())
