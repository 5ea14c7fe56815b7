"""The figures of `summary.json`: how the day went, and what it cost. None where none applies."""

from typing import Any

import numpy as np

from coordinator.consensus import PRICE_TOLERANCE, Rule
from coordinator.curve import Floats
from sim_plant.case import Run
from sim_plant.emulation import Result
from sim_plant.scenario import AnyEvent, GeneratorLoss

FORMAT_VERSION = 1
REBOUND_WINDOW_S = 2 * 3600
BALANCED_SHARE = 0.01

_SIGNIFICANT_DIGITS = 6
_BUSIEST_LINES = 5

Figures = dict[str, Any]


def summarise(result: Result) -> Figures:
    scenario, periods = result.scenario, result.case.periods
    simulation = scenario.simulation
    load_kw = _aggregators_total(result, "branch_kw")
    base_peak = np.argmax(periods["base_kw"])
    figures = {
        "version": FORMAT_VERSION,
        "title": scenario.title,
        "date": result.time_of(0).date().isoformat(),
        "days": simulation.days,
        "season": simulation.season,
        "seed": simulation.seed,
        "houses": simulation.houses,
        "participating": int(result.street.takes_part.sum()),
        "pace": simulation.pace,
        "bidding": scenario.market.bidding if simulation.market else None,
        "consensus": scenario.market.consensus
        if simulation.market and not scenario.tariff
        else None,
        "plant": simulation.plant,
        "trim": scenario.market.trim and simulation.market and bool(scenario.own_sellers),
        "tracking_error": _tracking_error(periods, load_kw),
        "tracking_error_within_reach": _tracking_error(
            {name: column[periods["balanced"] == 1] for name, column in periods.items()}, load_kw
        ),
        "tracking_error_each_step": _tracking_error(periods, load_kw, periods["feeder_swing_kw"]),
        "bid_error": _bid_error(result),
        "unbalanced_periods": int(np.sum(periods["balanced"] == 0)),
        "mean_rounds": _reduce(np.mean, periods["rounds"]),
        "max_rounds": _reduce(np.max, periods["rounds"]),
        "mean_price": _reduce(np.mean, periods["price"]),
        "max_price": _reduce(np.max, periods["price"]),
        "hvac_share_of_base_peak": _ratio(
            result.base.periods["hvac_kw"][base_peak], periods["base_kw"][base_peak]
        ),
        "starts_ratio": _ratio(result.case.houses.starts.sum(), result.base.houses.starts.sum()),
        **_costs(result, result.case),
        "base": _costs(result, result.base),
        "line_limits": {
            agent.name: _congestion(
                agent.name, agent.line_limit_kw, periods, scenario.market.consensus
            )
            for agent in scenario.aggregators
            if agent.line_limit_kw is not None
        },
        "events": [
            _aftermath(result, event, load_kw) for event in simulation.events if simulation.market
        ],
        "batteries": _batteries(result) if scenario.batteries and simulation.market else None,
        "pv": _pv(result) if scenario.pv_arrays and simulation.market else None,
    }
    rounded: Figures = _rounded(figures)
    return rounded


def _aggregators_total(result: Result, column: str) -> Floats:
    columns = [
        result.case.periods[f"{agent.name}_{column}"] for agent in result.scenario.aggregators
    ]
    return np.asarray(np.sum(columns, axis=0))


def _tracking_error(
    periods: dict[str, Floats], load_kw: Floats, swing_kw: Floats | float = 0.0
) -> float | None:
    scale_kw = abs(_reduce(np.mean, periods["reference_kw"]) or float(load_kw.mean()))
    return _ratio(
        _rms(np.hypot(periods["feeder_kw"] - periods["reference_kw"], swing_kw)), scale_kw
    )


def _bid_error(result: Result) -> float | None:
    actual_kw = _aggregators_total(result, "kw")
    scheduled_kw = _aggregators_total(result, "scheduled_kw")
    return _ratio(
        _rms(actual_kw - scheduled_kw), _reduce(np.mean, actual_kw[~np.isnan(scheduled_kw)])
    )


def _costs(result: Result, run: Run) -> Figures:
    """Measure one case. Both bills use the market case's prices, to compare like with like."""
    scenario, houses, takes_part = result.scenario, run.houses, result.street.takes_part
    period_h = scenario.market.period_s / 3600
    generation_cost = 0.0
    for agent in scenario.generators:
        generation, output_kw = agent.generation(), run.periods[f"{agent.name}_kw"]
        dispatched = run.periods[f"{agent.name}_scheduled_kw"] >= generation.min_kw
        generation_cost += period_h * sum(map(generation.cost_per_h, output_kw[dispatched]))
    bills = [
        period_h * run.periods[f"{agent.name}_kw"] * result.case.periods[f"{agent.name}_price"]
        for agent in scenario.aggregators
    ]
    return {
        "peak_feeder_kw": run.periods["feeder_kw"].max(),
        "feeder_kwh": period_h * run.periods["feeder_kw"].sum(),
        "hvac_kwh": houses.hvac_kwh.sum(),
        "generation_cost": generation_cost,
        "participants_hvac_bill": _reduce(np.sum, np.concatenate(bills)),
        "outside_bill": _reduce(
            np.sum, period_h * run.periods["feeder_kw"] * result.outside_prices
        ),
        "power_flow": _power_flow(run, period_h),
        "starts_per_house": houses.starts.mean(),
        "shortest_run_s": _reduce(np.min, houses.shortest_run_s),
        "shortest_rest_s": _reduce(np.min, houses.shortest_rest_s),
        "mean_outside_band_c_h": houses.outside_band_c_h.mean(),
        "max_outside_band_c_h": houses.outside_band_c_h.max(),
        "participants_rms_from_desired_c": _rms(
            np.sqrt(houses.squared_offset_c2_h[takes_part] / (24 * scenario.simulation.days))
        ),
    }


def _congestion(name: str, limit_kw: float, periods: dict[str, Floats], rule: Rule) -> Figures:
    branch_kw = periods[f"{name}_branch_kw"]
    premium = periods[f"{name}_price"] - periods["price"]
    return {
        "limit_kw": limit_kw,
        "peak_kw": branch_kw.max(),
        "periods_over": int(np.sum(branch_kw > limit_kw)),
        "periods_binding": int(np.sum(premium > PRICE_TOLERANCE[rule])),
        "max_price_premium": _reduce(np.max, premium),
    }


def _aftermath(result: Result, event: AnyEvent, load_kw: Floats) -> Figures:
    """Measure the two hours after an event, when the houses make up what they missed."""
    periods, period_s = result.case.periods, result.scenario.market.period_s
    after = slice(event.end_s // period_s, (event.end_s + REBOUND_WINDOW_S) // period_s)
    extra_load_kw = load_kw - periods["base_kw"]
    excess_kw = periods["feeder_kw"] - periods["reference_kw"]
    return {
        "kind": event.kind,
        "start": event.start.isoformat("minutes"),
        "minutes": event.minutes,
        "rebound_over_base_kw": _reduce(np.max, extra_load_kw[after]),
        "rebound_over_reference_kw": _reduce(np.max, excess_kw[after]),
        **(_recovery(result, event, load_kw) if isinstance(event, GeneratorLoss) else {}),
    }


def _recovery(result: Result, event: GeneratorLoss, load_kw: Floats) -> Figures:
    """A period is short if the feeder is over its reference by `BALANCED_SHARE` of the load."""
    periods, period_s = result.case.periods, result.scenario.market.period_s
    during = event.periods(period_s)
    short_kw = np.nan_to_num(periods["feeder_kw"] - periods["reference_kw"])[during]
    is_short = short_kw > BALANCED_SHARE * load_kw[during]
    return {
        "agent": event.agent,
        "balanced_after_periods": None if is_short.all() else int(is_short.argmin()),
        "periods_short": int(is_short.sum()),
        "shortfall_kwh": period_s / 3600 * float(short_kw[is_short].sum()),
        "worst_shortfall_kw": float(short_kw[is_short].max(initial=0)),
    }


def _batteries(result: Result) -> Figures:
    from sim_plant.hindsight import battery_gains  # SciPy's solver is slow to import

    gains = battery_gains(result)
    return {"gain": gains.actual, "gain_with_foresight": gains.foresight}


def _pv(result: Result) -> Figures:
    periods, period_h = result.case.periods, result.scenario.market.period_s / 3600
    delivered_kwh, available_kwh = (
        period_h * sum(periods[f"{agent.name}_{end}"].sum() for agent in result.scenario.pv_arrays)
        for end in ("kw", "available_kw")
    )
    return {"delivered_kwh": delivered_kwh, "curtailed_kwh": available_kwh - delivered_kwh}


def _power_flow(run: Run, period_h: float) -> Figures | None:
    if not (worst := run.wires) or np.isnan(worst.lowest_pu).all():
        return None
    busiest = np.argsort(-worst.loadings)[:_BUSIEST_LINES]
    return {
        "losses_kwh": period_h * np.nansum(run.periods["losses_kw"]),
        "min_voltage_pu": worst.lowest_pu.min(),
        "min_voltage_node": worst.nodes[worst.lowest_pu.argmin()],
        "max_voltage_pu": worst.highest_pu.max(),
        "max_voltage_node": worst.nodes[worst.highest_pu.argmax()],
        "busiest_lines": {worst.lines[line]: worst.loadings[line] for line in busiest},
    }


def _reduce(reduction: Any, values: Floats) -> float | None:
    present = values[~np.isnan(values)]
    return float(reduction(present)) if len(present) else None


def _rms(values: Floats) -> float | None:
    return _reduce(lambda present: np.sqrt(np.mean(present**2)), values)


def _ratio(amount: float | None, scale: float | None) -> float | None:
    return float(amount / scale) if amount is not None and scale else None


def _rounded(value: object) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if isinstance(value, float) else value
