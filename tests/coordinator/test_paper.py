from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from coordinator import central, paper
from tests.coordinator.markets import (
    PAPER_DISPATCH,
    loads,
    net_kw,
    paper_generators,
    paper_system,
    quadratic,
    ring,
)


@pytest.mark.parametrize(("demand_kw", "price", "outputs_kw"), PAPER_DISPATCH)
def test_it_converges_on_the_papers_generators(demand_kw, price, outputs_kw):
    outcome = paper.clear(ring(paper_generators(), demand_kw))
    assert outcome.balanced
    assert 0 < outcome.rounds < paper.MAX_ROUNDS
    assert outcome.price == pytest.approx(price, abs=1e-3)
    assert [each.kw for each in outcome.dispatch.values()] == pytest.approx(outputs_kw, abs=2)


@pytest.mark.parametrize("limit_kw", [np.inf, 900])
def test_it_converges_on_the_whole_system(limit_kw):
    market = paper_system(0, limit_kw=limit_kw)
    outcome, optimum = paper.clear(market), central.solve(market)
    assert outcome.balanced
    assert outcome.rounds < paper.MAX_ROUNDS
    assert outcome.dispatch["agg3"].price == pytest.approx(optimum.dispatch["agg3"].price, abs=1e-3)
    assert net_kw(market, outcome) == pytest.approx(net_kw(market, optimum), abs=15)


def test_it_is_stable_when_everyone_is_linked_to_everyone():
    market = ring(paper_generators(), 800)
    outcome = paper.clear(replace(market, links=list(combinations(paper_generators(), 2))))
    assert outcome.balanced
    assert outcome.price == pytest.approx(0.110432, abs=1e-3)


def test_a_warm_start_saves_rounds():
    market = ring({"a": quadratic(0.0005, 3, 0, 500), "b": quadratic(0.0005, 3.1, 0, 500)}, 300)
    cold, warm = paper.clear(market), paper.clear(market, warm_start=3.19)
    assert warm.balanced
    assert warm.price == pytest.approx(3.2, abs=2e-3)
    assert warm.rounds < cold.rounds


def test_a_large_tied_step_is_accepted_in_part():
    outcome = paper.clear(
        ring({"dg": quadratic(0.0002, 0.03, 0, 500), "homes": loads([(0, 4, 0.1)] * 200)}, 0)
    )
    assert outcome.balanced
    assert outcome.dispatch["homes"].kw == pytest.approx(175, abs=4)


@pytest.mark.parametrize(("demand_kw", "price", "total_kw"), [(5000, 20, 1350), (0, -1, 160)])
def test_demand_out_of_reach_is_marked_unbalanced(demand_kw, price, total_kw):
    outcome = paper.clear(ring(paper_generators(), demand_kw))
    assert not outcome.balanced
    assert outcome.price == price
    assert sum(each.kw for each in outcome.dispatch.values()) == pytest.approx(total_kw)


def test_it_stops_at_its_round_limit(monkeypatch):
    monkeypatch.setattr(paper, "MAX_ROUNDS", 30)
    outcome = paper.clear(paper_system(0))
    assert (outcome.rounds, outcome.balanced) == (30, False)


def test_unused_capacity_does_not_loosen_its_tolerance():
    resources = {"dg": quadratic(0.001, 0.02, 0, 100_000), "homes": loads([(0, 3, 0.2)])}
    outcome = paper.clear(ring(resources, 5))
    assert outcome.balanced
    assert outcome.dispatch["dg"].kw == pytest.approx(8, abs=0.02)


def test_a_small_shortage_is_still_a_shortage():
    outcome = paper.clear(ring({"dg": quadratic(0, 0.05, 0, 1000)}, 1000.5))
    assert (outcome.balanced, outcome.price) == (False, 20)


def test_agents_with_no_flexibility_still_agree_on_one_price():
    resources = {"dg": quadratic(0, 0.05, 100, 100), "homes": loads([(100, 100, 0.2)])}
    outcome = paper.clear(ring(resources, 0))
    assert outcome.balanced
    assert outcome.dispatch["dg"].price == pytest.approx(outcome.dispatch["homes"].price, abs=1e-3)
