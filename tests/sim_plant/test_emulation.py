import numpy as np
import pytest

from edge_aggregator.documents import validate
from sim_plant.emulation import emulate
from sim_plant.greensboro import GREENSBORO_JULY
from sim_plant.report.notices import notices_of
from sim_plant.scenario import Scenario
from sim_plant.summary import summarise
from tests.sim_plant.scenarios import ONE_DAY, result_of, scenario_of

TWO_PM, FOUR_PM, SIX_PM = 14 * 12, 16 * 12, 18 * 12


def identical_street(event, pace):
    """Two hundred identical houses, all in the market, with one generator."""
    document = {
        "agents": [
            {"name": "dg", "kind": "generator", "a": 0.0003, "b": 0.02, "max_kw": 250},
            {"name": "agg", "kind": "aggregator"},
        ],
        "links": [["dg", "agg"]],
        "simulation": {
            "identical": True,
            "pace": pace,
            "homes": {"agg": {"participating": 200}},
            "events": [{"start": "14:00", "minutes": 120, **event}],
        },
    }
    result = emulate(validate(document, Scenario, "test"), GREENSBORO_JULY)
    return result, summarise(result)


def swing_kw(load_kw):
    """How far a load swings about its own hourly mean. Houses in step swing by their full power."""
    return np.std(load_kw[6:-5] - np.convolve(load_kw, np.ones(12) / 12, "valid"))


def assert_no_lasting_synchronisation(result):
    day, base = result.day.periods, result.base.periods
    assert swing_kw(day["agg_kw"][SIX_PM:]) < 1.25 * swing_kw(base["agg_kw"][SIX_PM:])
    error_kw = (day["feeder_kw"] - day["reference_kw"])[SIX_PM:]
    assert np.abs(error_kw).max() < 0.05 * day["base_kw"].max()


@pytest.mark.parametrize("pace", ["quick", "slow"])
def test_identical_houses_after_two_hours_of_high_prices_neither_rebound_nor_fall_into_step(pace):
    result, summary = identical_street({"kind": "curtailment", "reference_share": 0.45}, pace)
    periods = result.day.periods
    assert periods["price"][TWO_PM:FOUR_PM].min() > periods["price"][:TWO_PM].max()
    assert summary["events"][0]["rebound_over_reference_kw"] < 0.05 * periods["base_kw"].max()
    assert "Rebound after the 120-minute curtailment" in notices_of(result, summary)[-1]
    assert_no_lasting_synchronisation(result)


@pytest.mark.parametrize("pace", ["quick", "slow"])
def test_a_whole_street_regaining_power_ramps_up_and_does_not_stay_in_step(pace):
    result, summary = identical_street({"kind": "outage"}, pace)
    periods = result.day.periods
    assert not periods["feeder_kw"][TWO_PM:FOUR_PM].any()
    first_kw, second_kw, third_kw, all_on_kw = periods["agg_kw"][FOUR_PM : FOUR_PM + 4]
    assert first_kw == 0 < second_kw < 0.4 * all_on_kw < third_kw < all_on_kw
    # Every house is over its limit and comfort wins, so the ratings are the only bound.
    rebound_kw = (periods["agg_branch_kw"] - periods["base_kw"])[FOUR_PM:SIX_PM].max()
    assert summary["events"][0]["rebound_over_base_kw"] == pytest.approx(rebound_kw, rel=1e-5)
    assert "at their comfort limits" in notices_of(result, summary)[0]
    assert summary["shortest_rest_s"] >= 300
    assert_no_lasting_synchronisation(result)


@pytest.mark.parametrize("bidding", ["firm", "paper"])
def test_the_compiled_fleet_decides_exactly_as_plain_cpython_does(bidding):
    scenario = scenario_of(houses=15, pace="mixed", bidding=bidding)
    compiled, plain = (emulate(scenario, ONE_DAY, compiled=each).day for each in (True, False))
    assert np.nansum(plain.periods["agg3_max_kw"] - plain.periods["agg3_min_kw"]) > 1000
    np.testing.assert_equal(compiled.periods, plain.periods)
    np.testing.assert_equal(vars(compiled.houses), vars(plain.houses))
    np.testing.assert_equal(vars(compiled.trace), vars(plain.trace))


def test_the_appendix_as_printed_misses_its_bids_by_far_more():
    firm, printed = (summarise(result_of(houses=200, bidding=each)) for each in ("firm", "paper"))
    assert printed["bid_error"] > 10 * firm["bid_error"]


def test_the_papers_consensus_rule_runs_a_day_with_its_rounds_reported():
    summary = summarise(emulate(scenario_of(houses=300, consensus="paper"), ONE_DAY))
    finite = summarise(emulate(scenario_of(houses=300), ONE_DAY))
    assert 100 < summary["mean_rounds"] < 10_000
    assert summary["tracking_error"] == pytest.approx(finite["tracking_error"], rel=0.2)


def test_scaling_the_houses_keeps_the_price_level():
    small, full = (
        summarise(result_of(houses=200, bidding="firm")),
        summarise(result_of(pace="quick", seed=1)),
    )
    assert small["houses"] == 200
    assert small["mean_price"] == pytest.approx(full["mean_price"], rel=0.05)


def test_an_overload_that_comfort_forces_is_reported():
    scenario = scenario_of("paper-congestion", houses=100)
    tight = scenario.agents[-1].model_copy(update={"line_limit_kw": 80.0})
    result = emulate(
        scenario.model_copy(update={"agents": (*scenario.agents[:-1], tight)}), ONE_DAY
    )
    summary = summarise(result)
    assert summary["line_limits"]["agg3"]["periods_over"] > 50
    assert summary["mean_outside_band_c_h"] <= 0.5
    notices = " ".join(notices_of(result, summary))
    assert "Comfort limits forced" in notices
    assert "A price stood at its cap or floor" in notices
