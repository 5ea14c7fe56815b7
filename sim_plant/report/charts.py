"""What each of the report's charts shows. `charts.js` draws them."""

import math
from dataclasses import dataclass, field
from itertools import cycle
from typing import Literal

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.site import SiteAggregator
from sim_plant.emulation import Result

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_BLUE, _RED, _GREEN, _ORANGE, _PINK, _SKY = _PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
_GREY, _INK = "#8a93a0", "#1c2430"

_KW, _CELSIUS, _PRICE = "kW", "°C", "per kWh"
_DECIMALS = {_KW: 1, _CELSIUS: 2, _PRICE: 4}

Style = Literal["solid", "dashed", "faint", "edge"]  # the space between two edges is shaded


@dataclass(frozen=True)
class Series:
    """Evenly spaced values from midnight to midnight; None leaves a gap."""

    label: str
    unit: str
    colour: str
    style: Style
    values: list[float | None]


@dataclass(frozen=True)
class Chart:
    title: str
    series: list[Series]


@dataclass(frozen=True)
class Section:
    title: str
    caption: str
    charts: list[Chart] = field(default_factory=list)


def sections_of(result: Result) -> list[Section]:
    if not result.scenario.simulation.market:
        return [_base_load(result), _one_house(result)]
    sections = [
        _tracking(result),
        _base_load(result),
        _generators(result),
        _aggregators(result),
        _one_house(result),
        _congestion(result),
    ]
    return [section for section in sections if section.charts]


def _series(label: str, unit: str, colour: str, values: Floats, style: Style = "solid") -> Series:
    rounded = np.round(values, _DECIMALS[unit]).tolist()
    return Series(label, unit, colour, style, [None if math.isnan(v) else v for v in rounded])


def _base_load(result: Result) -> Section:
    periods = result.base.periods
    series = [
        _series("Feeder", _KW, _BLUE, periods["feeder_kw"]),
        _series("Air conditioning", _KW, _SKY, periods["hvac_kw"]),
        _series("Outdoors", _CELSIUS, _RED, periods["outdoor_c"], "dashed"),
    ]
    caption = "The houses on ordinary thermostats, with no generators and no market."
    return Section("Base load and weather", caption, [Chart("", series)])


def _tracking(result: Result) -> Section:
    periods = result.day.periods
    series = [
        _series("Base case", _KW, _GREY, periods["base_kw"]),
        _series("Feeder", _KW, _RED, periods["feeder_kw"]),
        _series("Reference", _KW, _BLUE, periods["reference_kw"], "dashed"),
    ]
    share = result.scenario.simulation.reference_share
    caption = f"Generators and homes together aim the feeder at {share:g} of the base case's load."
    return Section("Reference against feeder", caption, [Chart("", series)])


def _generators(result: Result) -> Section:
    series = [
        _series(agent.name, _KW, colour, result.day.periods[f"{agent.name}_kw"])
        for agent, colour in zip(result.scenario.generators, cycle(_PALETTE), strict=False)
    ]
    caption = "Every generator inside its limits runs where its marginal cost meets the price."
    return Section("Generators", caption, [Chart("", series)] if series else [])


def _aggregators(result: Result) -> Section:
    periods, charts = result.day.periods, []
    for agent, homes in zip(result.scenario.aggregators, result.scenario.homes, strict=True):
        series = [
            _series("Least", _KW, _GREY, periods[f"{agent.name}_min_kw"], "edge"),
            _series("Most", _KW, _GREY, periods[f"{agent.name}_max_kw"], "edge"),
            _series("Actual", _KW, _RED, periods[f"{agent.name}_kw"]),
            _series("Scheduled", _KW, _BLUE, periods[f"{agent.name}_scheduled_kw"], "dashed"),
        ]
        charts.append(Chart(f"{agent.name}: {homes.participating:,} homes", series))
    caption = "The load of the homes that take part. The shaded range is what their bids offered."
    return Section("Each aggregator's schedule and range", caption, charts)


def _one_house(result: Result) -> Section:
    trace, houses = result.day.trace, result.day.houses
    level = np.ones_like(trace.air_c)
    hour = np.ones(len(level) // 24)
    hourly_c = np.convolve(trace.air_c, hour, "same") / np.convolve(level, hour, "same")
    series = [
        _series("Lowest setpoint", _CELSIUS, _GREY, level * houses.lowest_c[trace.house], "edge"),
        _series("Highest setpoint", _CELSIUS, _GREY, level * houses.highest_c[trace.house], "edge"),
        _series("Setpoint", _CELSIUS, _SKY, trace.setpoint_c, "faint"),
        _series("Air", _CELSIUS, _ORANGE, trace.air_c, "faint"),
        _series("Air, hourly mean", _CELSIUS, _RED, hourly_c),
        _series("Desired", _CELSIUS, _INK, level * houses.desired_c[trace.house], "dashed"),
    ]
    caption = (
        f"House {trace.house + 1}, whose owner's slider is the median in its group. The setpoint "
        "stays in the shaded range, and the air swings around it by half the hysteresis band."
    )
    return Section("One house's temperature", caption, [Chart("", series)])


def _congestion(result: Result) -> Section:
    periods, aggregators = result.day.periods, result.scenario.aggregators
    limited = [agent for agent in aggregators if agent.line_limit_kw is not None]
    prices = [
        _series(agent.name, _PRICE, colour, periods[f"{agent.name}_price"])
        for agent, colour in zip(limited, cycle(_PALETTE[1:]), strict=False)
    ]
    prices.append(_series("System price", _PRICE, _BLUE, periods["price"]))
    busiest = max(aggregators, key=lambda agent: periods[f"{agent.name}_branch_kw"].max())
    branches = [
        _branch(agent, periods[f"{agent.name}_branch_kw"]) for agent in limited or [busiest]
    ]
    caption = (
        "When a branch nears its limit, its aggregator's price rises until its homes fit under it."
        if limited
        else "No branch has a limit, so all pay one price. This is the busiest branch."
    )
    return Section("Congestion and price", caption, [*branches, Chart("Price", prices)])


def _branch(agent: SiteAggregator, load_kw: Floats) -> Chart:
    series = [_series("Load", _KW, _RED, load_kw)]
    if agent.line_limit_kw is not None:
        limit_kw = np.full_like(load_kw, agent.line_limit_kw)
        series.append(_series("Limit", _KW, _INK, limit_kw, "dashed"))
    return Chart(f"The branch to {agent.name}", series)
