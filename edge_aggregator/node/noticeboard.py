"""What any node may hear and all must know: the reference, and the outdoor temperature.

Each passes from neighbour to neighbour with the time at which it was given. The newest wins.
"""

from collections.abc import Mapping
from datetime import datetime, time
from zoneinfo import ZoneInfo

from edge_aggregator.live import Live, OutdoorSource, ReferenceSource, scheduled
from edge_aggregator.node.gossip import Reading
from edge_aggregator.node.readings import quantity_in
from edge_aggregator.node.timing import MOST_LEAD_S
from edge_aggregator.schema import MAX_KW

REFERENCE, OUTDOOR = "reference_kw", "outdoor_c"
UNKNOWN_OUTDOOR_C = 20.0

_RANGES = {REFERENCE: (-MAX_KW, MAX_KW), OUTDOOR: (-60, 60)}


class Noticeboard:
    def __init__(self, live: Live, aims_at_zero: bool = False) -> None:
        """A grid agent's import stands in for the feeder, so its site `aims_at_zero`."""
        self.readings: dict[str, Reading] = {}
        self.rejected = 0  # since a caller last set it to zero
        self._sources: dict[str, ReferenceSource | OutdoorSource] = {
            REFERENCE: live.reference,
            OUTDOOR: live.outdoor,
        }
        self._is_fixed = aims_at_zero
        self._schedule = ((time(), 0.0),) if self._is_fixed else live.reference.schedule
        self._zone = ZoneInfo(live.timezone)

    def take(self, name: str, payload: bytes, retained: bool, now_s: float) -> None:
        try:
            value = quantity_in(payload, self._sources[name])
        except ValueError:
            self.rejected += 1
            return
        if value is None:
            return
        if not _RANGES[name][0] <= value <= _RANGES[name][1]:
            self.rejected += 1
        elif retained:
            self.recall(name, value)
        else:
            # It must outrank the last, even if that came from a clock a little ahead.
            earlier_ms = self.readings[name].at_ms if name in self.readings else 0
            self.readings[name] = Reading(value=value, at_ms=max(int(1000 * now_s), earlier_ms + 1))

    def recall(self, name: str, value: float | None, at_s: int | None = None) -> None:
        """Take an old value, for want of any other. With no time, it is never fresh."""
        if value is not None:
            self.readings.setdefault(name, Reading(value=value, at_ms=1000 * (at_s or 0)))

    def merge(self, readings: Mapping[str, Reading], now_s: float) -> None:
        for name, (least, most) in _RANGES.items():
            theirs, ours = readings.get(name), self.readings.get(name)
            sound = theirs and least <= theirs.value <= most and not _is_future(theirs, now_s)
            if theirs and sound and (not ours or theirs.at_ms > ours.at_ms):
                self.readings[name] = theirs

    def doubt_the_future(self, now_s: float) -> None:
        """What was taken while the clock was ahead is of unknown age."""
        for name, reading in self.readings.items():
            if _is_future(reading, now_s):
                self.readings[name] = Reading(value=reading.value, at_ms=0)

    def is_fresh(self, name: str, now_s: float) -> bool:
        reading = self.readings.get(name)
        return bool(reading and now_s - reading.at_ms / 1000 < self._sources[name].stale_s)

    def reference_set_s(self, now_s: float) -> int | None:
        """Return when the operator gave the reference, if a fresh one stands."""
        return self.readings[REFERENCE].at_ms // 1000 if self.is_fresh(REFERENCE, now_s) else None

    def outdoor_c(self) -> float | None:
        return self.readings[OUTDOOR].value if OUTDOOR in self.readings else None

    def has_reference(self, now_s: float) -> bool:
        """Say whether there is one that is not just held."""
        return bool(self._schedule) or self.is_fresh(REFERENCE, now_s)

    def reference_kw(self, start_s: int, now_s: float) -> float | None:
        """A fresh one from the topic comes first, then the schedule, then the last one known."""
        if self._is_fixed or (self._schedule and not self.is_fresh(REFERENCE, now_s)):
            return scheduled(self._schedule, datetime.fromtimestamp(start_s, self._zone).time())
        return self.readings[REFERENCE].value if REFERENCE in self.readings else None


def _is_future(reading: Reading, now_s: float) -> bool:
    return reading.at_ms / 1000 > now_s + MOST_LEAD_S
