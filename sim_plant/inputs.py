"""Read what a scenario takes from outside, and lay it on the simulated periods."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.documents import InputError
from edge_aggregator.live import Schedule, scheduled
from edge_aggregator.model_file import read_model
from edge_aggregator.prices import read_prices
from edge_aggregator.series_source import SeriesFile
from edge_aggregator.site import DAY_S
from edge_aggregator.tables.series import Series
from edge_aggregator.tables.series_file import read_series
from edge_aggregator.tables.table import read_sheet
from firmware.home.records import Record
from sim_plant.scenario import Scenario
from sim_plant.weather import Weather


@dataclass(frozen=True)
class Inputs:
    """Arrays have a value for each period, warm-up included. NaN is none given."""

    prices: Floats
    reference_kw: Floats
    signal_kw: Floats
    model: Record | None
    notices: list[str]


def read_inputs(scenario: Scenario, weather: Weather) -> Inputs:
    simulation, reference = scenario.simulation, scenario.simulation.reference
    periods = _Periods(weather, simulation.days, scenario.market.period_s)
    prices, reference_kw = np.full((2, periods.count), np.nan)
    signal_kw = np.zeros(periods.count)
    if source := scenario.price_source:
        if not (source.file or source.schedule):
            raise InputError("to be simulated, the site's prices need a file or a schedule")
        if source.file:
            prices = periods.of_series(read_prices(Path(source.file), source), source)
        if source.schedule:
            prices = np.where(np.isnan(prices), periods.of_schedule(source.schedule), prices)
    if reference.file:
        reference_kw = periods.of_power(reference, None)
    elif reference.schedule:
        reference_kw = periods.of_schedule(reference.schedule)
    if reference.signal:
        signal_kw = periods.of_power(reference.signal, reference.signal_kw)
    model = read_model(Path(simulation.model)) if simulation.model else None
    scale = reference.scale
    return Inputs(prices, scale * reference_kw, scale * signal_kw, model, periods.notices)


class _Periods:
    def __init__(self, weather: Weather, reported_days: int, period_s: int) -> None:
        self.count = weather.days * DAY_S // period_s
        self.notices: list[str] = []
        self._period_s = period_s
        self._days = reported_days
        warm_up_days = weather.days - reported_days
        self._first_day = (weather.start + timedelta(warm_up_days)).date()
        self._since_s = period_s * np.arange(self.count, dtype=float) - warm_up_days * DAY_S

    def of_schedule(self, schedule: Schedule) -> Floats:
        starts_s = (self._since_s % DAY_S).astype(int).tolist()
        return np.array([scheduled(schedule, time(s // 3600, s // 60 % 60)) for s in starts_s])

    def of_series(self, series: Series, source: SeriesFile) -> Floats:
        """Start at the same date if it has that, else at its first day. Repeat it as needed."""
        starts = series.starts
        wall_s = starts.utc_s + starts.offsets_s
        first = int(wall_s[0] // DAY_S)
        days = math.ceil((series.end_s + starts.offsets_s[0] - 3600) / DAY_S) - first or 1
        dates = [datetime.fromtimestamp(0, UTC).date() + timedelta(first + n) for n in range(days)]
        wanted = self._first_day
        matches = [
            n for n, it in enumerate(dates) if (it.month, it.day) == (wanted.month, wanted.day)
        ]
        day = min(matches if starts.dated else (), key=lambda n: dates[n] != wanted, default=0)
        if starts.dated and dates[day] != wanted:
            self.notices.append(f"{Path(source.file or '').name} is taken from {dates[day]} on.")
        if day + self._days > days:
            self.notices.append(f"{Path(source.file or '').name} ends early, so it is repeated.")
        since_first_s = (day * DAY_S + self._since_s) % (days * DAY_S)
        offset_s = starts.offsets_s[
            wall_s.searchsorted((first + day) * DAY_S).clip(0, len(wall_s) - 1)
        ]
        return series.means(first * DAY_S - offset_s + since_first_s, self._period_s)

    def of_power(self, source: SeriesFile, full_kw: float | None) -> Floats:
        """A series with no unit counts in `full_kw`. In a gap, the last value holds."""
        path = Path(source.file or "")
        series = read_series(read_sheet(path), source)
        if series.unit != ("" if full_kw else "kW"):
            advice = 'give unit = "kW", or for a signal from -1 to 1, signal_kw'
            raise InputError(f"{path}: it is in {series.notes['written_in']}; {advice}")
        values = self.of_series(series, source) * (full_kw or 1)
        known = np.flatnonzero(~np.isnan(values))
        if not len(known):
            raise InputError(f"{path}: it has no value in the simulated days")
        if gaps := np.isnan(values[self._since_s >= 0]).sum():
            self.notices.append(f"{path.name} has no value in {gaps} periods; the last was held.")
        latest = (known.searchsorted(np.arange(self.count), "right") - 1).clip(0)
        return np.asarray(values[known[latest]])
