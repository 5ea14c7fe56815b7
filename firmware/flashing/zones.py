"""A time zone as a short table, since a board has no zone database."""

from bisect import bisect_left
from datetime import UTC, datetime, tzinfo

from firmware.home.schedule import DAY_MIN

YEARS = 25


def utc_offsets(zone: tzinfo | None, now_min: int) -> list[int]:
    """Return what `schedule.local_min` reads. No zone means this computer's own."""

    def offset_min(utc_min: int) -> int:
        offset = datetime.fromtimestamp(60 * utc_min, UTC).astimezone(zone).utcoffset()
        return int(offset.total_seconds()) // 60 if offset else 0

    table = [now_min, offset_min(now_min)]
    for day_min in range(now_min, now_min + YEARS * 366 * DAY_MIN, DAY_MIN):
        if offset_min(day_min + DAY_MIN) != table[-1]:
            minutes = range(day_min, day_min + DAY_MIN + 1)
            changed = bisect_left(minutes, True, key=lambda at: offset_min(at) != table[-1])
            table += [minutes[changed], offset_min(minutes[changed])]
    return table
