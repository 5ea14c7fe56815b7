"""Numbers from other people's devices: a meter, a thermometer, an operator."""

import json
import math
from collections import deque
from itertools import pairwise

import numpy as np

from coordinator.curve import Floats
from edge_aggregator.live import MeterSource, OutdoorSource, ReferenceSource

MOST_PAYLOAD_BYTES = 8192
PART_S = 30

_KW_PER_UNIT = {"W": 0.001, "kW": 1.0, "MW": 1000.0}
_EARLY_S = 60  # how far ahead of ours a meter's clock may be
_LEAP_FACTOR, _LEAST_LEAP_KW = 4, 50
_MOST_READINGS = 20_000


def number_in(payload: bytes, field: str | None) -> float | None:
    """Return None for JSON without the field, which is other news. A list of phases adds up."""
    if len(payload) > MOST_PAYLOAD_BYTES:
        raise ValueError("too long")
    try:
        found = json.loads(payload) if field else payload.decode("utf-8-sig")
    except RecursionError:
        raise ValueError("nested too deeply") from None
    for key in field.split(".") if field else ():
        if isinstance(found, list) and key.isdecimal() and int(key) < len(found):
            found = found[int(key)]
        elif isinstance(found, dict) and key in found:
            found = found[key]
        else:
            return None
    parts = found if isinstance(found, list) and found else [found]
    if not all(type(part) in (int, float, str) for part in parts):
        raise ValueError("not a number")
    value = sum(float(str(part)) for part in parts)
    if not math.isfinite(value):
        raise ValueError("not finite")
    return value


def quantity_in(
    payload: bytes, source: MeterSource | OutdoorSource | ReferenceSource
) -> float | None:
    """Return kW or Celsius."""
    value = number_in(payload, source.field)
    if value is None or source.unit == "C":
        return value
    return (value - 32) / 1.8 if source.unit == "F" else value * _KW_PER_UNIT[source.unit]


class Meter:
    """A branch's recent load. A reading stands until the next, but for `stale_s` at most.

    Besides nonsense, it passes over exactly zero, which is what a meter says while it starts, and a
    leap to several times the load, until a second reading bears it out.
    """

    def __init__(self, source: MeterSource, period_s: int) -> None:
        self.rejected = 0  # since a caller last set it to zero
        self._source = source
        self._period_s = period_s
        self._readings: deque[tuple[float, float]] = deque(maxlen=_MOST_READINGS)
        self._previous_kw = 0.0

    def take(self, payload: bytes, now_s: float) -> None:
        try:
            self._take(payload, now_s)
        except ValueError:
            self.rejected += 1

    def newest(self, now_s: float) -> tuple[float, float] | None:
        """Return the time and the kW."""
        self._forget(now_s)
        return max(self._readings, default=None)

    def window_kw(self, end_s: float) -> Floats:
        """Return the period up to `end_s` in parts, with NaN for those that no reading covers."""
        readings = np.array(sorted(self._readings)).reshape(-1, 2)
        edges_s = end_s + np.arange(-self._period_s, 1, PART_S)
        firsts = readings[:, 0].searchsorted(edges_s)
        parts_kw = np.full(len(edges_s) - 1, np.nan)
        for part, (first, last) in enumerate(pairwise(firsts)):
            if last > first:
                parts_kw[part] = readings[first:last, 1].mean()
            elif first and edges_s[part] - readings[first - 1, 0] < self._source.stale_s:
                parts_kw[part] = readings[first - 1, 1]
        return parts_kw

    def _forget(self, now_s: float) -> None:
        """Drop what was taken while the clock was ahead, and all but the last that is too old."""
        readings, oldest_s = (
            self._readings,
            now_s - self._period_s - self._source.stale_s - _EARLY_S,
        )
        while readings and readings[-1][0] > now_s + _EARLY_S:
            readings.pop()
        while len(readings) > 1 and readings[0][0] < oldest_s:
            readings.popleft()

    def _take(self, payload: bytes, now_s: float) -> None:
        source = self._source
        load_kw = quantity_in(payload, source)
        if load_kw is None:
            return
        at_s = number_in(payload, source.time_field) if source.time_field else now_s
        oldest_s = now_s - self._period_s - source.stale_s
        if at_s is None or not oldest_s <= at_s <= now_s + _EARLY_S:
            raise ValueError("late, or of no known time")
        if not 0 < abs(load_kw) <= source.max_kw:
            raise ValueError("absurd")
        self._forget(now_s)
        previous_kw, self._previous_kw = self._previous_kw, load_kw
        if (
            self._readings
            and _leaps(self._readings[-1][1], load_kw)
            and _leaps(previous_kw, load_kw)
        ):
            raise ValueError("a leap")
        self._readings.append((at_s, load_kw))


def _leaps(from_kw: float, to_kw: float) -> bool:
    return abs(to_kw - from_kw) > max(_LEAP_FACTOR * min(abs(from_kw), abs(to_kw)), _LEAST_LEAP_KW)
