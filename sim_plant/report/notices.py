"""Sentences about whatever a reader must not miss: imbalance, overload, extreme prices, rebound."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from sim_plant.emulation import Result
from sim_plant.summary import Figures

_MOST_SPANS = 6


def notices_of(result: Result, summary: Figures) -> list[str]:
    return [
        *_imbalances(result),
        *_overloads(result, summary),
        *_extremes(result),
        *_rebounds(summary),
    ]


def _imbalances(result: Result) -> list[str]:
    periods, settings = result.day.periods, result.scenario.market
    unbalanced = periods["balanced"] == 0
    short = unbalanced & (periods["price"] >= settings.price_cap)
    surplus = unbalanced & (periods["price"] <= settings.price_floor)
    causes = (
        (short, "no generation was left, and homes were at their comfort limits"),
        (surplus, "no generation could be cut, and homes could take no more"),
        (unbalanced & ~short & ~surplus, "the consensus rule reached its round limit"),
    )
    return [
        f"The market did not balance in {_when(result, during)}: {cause}."
        for during, cause in causes
        if during.any()
    ]


def _overloads(result: Result, summary: Figures) -> list[str]:
    periods, notices = result.day.periods, []
    for name, line in summary["line_limits"].items():
        over = periods[f"{name}_branch_kw"] > line["limit_kw"]
        sheddable_kw = periods[f"{name}_kw"] - periods[f"{name}_min_kw"]
        forced = over & (periods[f"{name}_branch_kw"] - sheddable_kw > line["limit_kw"])
        if over.any():
            notices.append(
                f"The branch to {name} passed its limit of {line['limit_kw']:,.0f} kW in "
                f"{_when(result, over)}, peaking at {line['peak_kw']:,.0f} kW."
                + (f" Comfort limits forced {forced.sum()} of them." if forced.any() else "")
            )
    return notices


def _extremes(result: Result) -> list[str]:
    scenario, limits = result.scenario, result.scenario.market.limits
    prices = [result.day.periods[f"{agent.name}_price"] for agent in scenario.aggregators]
    during = np.logical_or.reduce(np.isin(prices, (limits.floor, limits.cap)))
    notice = (
        f"A price stood at its cap or floor in {_when(result, during)}; the bills include that."
    )
    return [notice] if during.any() else []


def _rebounds(summary: Figures) -> list[str]:
    return [
        f"Rebound after the {event['minutes']}-minute {event['kind']} from {event['start']}: "
        f"at worst, the load was {event['rebound_over_base_kw']:+,.0f} kW against the base case, "
        f"and the feeder {event['rebound_over_reference_kw']:+,.0f} kW against the reference."
        for event in summary["events"]
        if event["rebound_over_reference_kw"] is not None
    ]


def _when(result: Result, during: NDArray[np.bool_]) -> str:
    period_s, spans, start = result.scenario.market.period_s, [], 0
    for inside, run in groupby(during):
        end = start + len(list(run))
        if inside:
            spans.append(f"{_clock(start * period_s)} to {_clock(end * period_s)}")
        start = end
    listed = ", ".join(spans[:_MOST_SPANS]) + (" and later" if len(spans) > _MOST_SPANS else "")
    count = int(during.sum())
    return f"{count} period{'s' * (count != 1)} ({listed})"


def _clock(time_s: int) -> str:
    return f"{time_s // 3600:02d}:{time_s // 60 % 60:02d}"
