import numpy as np
import pytest
from hypothesis import given

from coordinator.curve import Curve, PriceLimits
from coordinator.market import neighbours_of
from coordinator.resources import Generation, Generator
from tests.coordinator.markets import PAPER_DISPATCH, PAPER_GENERATORS, loads, random_markets

STAIRS = Curve(np.array([0.1, 0.1, 0.3, 0.5]), np.array([10.0, 50.0, 50.0, 150.0]))


@given(random_markets())
def test_net_output_never_falls_as_the_price_rises(market):
    prices = np.linspace(-1.5, 21, 500)
    for participant in market.participants:
        assert np.diff(participant.resource.curve(market.limits).at(prices)).min() >= -1e-9


def test_demand_never_falls_as_the_price_falls_through_zero():
    curve = loads([(0, 1, 0.04), (0, 2, -0.01), (0, 4, -0.3), (1, 1, 0)]).curve(PriceLimits())
    assert (-curve.at([0.05, 0, -0.02, -0.50])).tolist() == [1, 2, 4, 8]


def test_a_quadratic_generator_costs_its_polynomial():
    generator = Generator.quadratic(0.00015, 0.0267, 0.38, 50, 500)
    for kw in (50, 123.4, 500):
        assert generator.cost_per_h(kw) == pytest.approx(0.00015 * kw**2 + 0.0267 * kw + 0.38)


def test_a_piecewise_generator_costs_the_area_under_its_curve():
    generator = Generator.piecewise(STAIRS, 2.0, 20, 100)
    assert generator.marginal_cost.at([0, 0.2, 0.35, 9]).tolist() == pytest.approx(
        [20, 50, 75, 100]
    )
    assert generator.cost_per_h(20) == pytest.approx(2 + 2)
    assert generator.cost_per_h(100) == pytest.approx(2 + 5 + 50 * 0.35)


@pytest.mark.parametrize(("demand_kw", "price", "outputs_kw"), PAPER_DISPATCH)
def test_generators_under_one_agent_act_as_they_would_apart(demand_kw, price, outputs_kw):
    plant = Generation(tuple(Generator.quadratic(*cost) for cost in PAPER_GENERATORS.values()))
    assert plant.curve(PriceLimits()).at(price) == pytest.approx(demand_kw, abs=0.01)
    assert plant.split(demand_kw) == pytest.approx(outputs_kw, abs=0.01)


def test_tied_units_share_by_their_size():
    plant = Generation(tuple(Generator.quadratic(0, 0.1, 0, 0, kw) for kw in (100, 300)))
    assert plant.split(200) == pytest.approx([50, 150])


@pytest.mark.parametrize(
    ("names", "links", "message"),
    [
        ("abc", ["ab"], "no path joins 'a' to 'c'"),
        ("ab", ["ax"], "'x', which is not an agent"),
        ("ab", ["ab", "bb"], "'b' to itself"),
        ("aa", [], "two agents are named 'a'"),
    ],
)
def test_a_bad_graph_is_refused(names, links, message):
    with pytest.raises(ValueError, match=message):
        neighbours_of(names, links)


def test_a_link_given_twice_counts_once():
    assert neighbours_of("ab", ["ab", "ba"]) == {"a": ["b"], "b": ["a"]}
