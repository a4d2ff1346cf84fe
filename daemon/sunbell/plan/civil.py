"""Between timestamps and the clocks of a zone."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from sunbell.sky.timescales import utc_datetime


def local_time(timestamp: float, zone: ZoneInfo) -> datetime:
    return utc_datetime(timestamp).astimezone(zone)


@lru_cache(maxsize=64)  # a fleet's events share their instants
def iso(timestamp: float, zone: ZoneInfo) -> str:
    return utc_datetime(timestamp).astimezone(zone).isoformat("T", "milliseconds")


def clock_timestamp(day: date, clock: time, zone: ZoneInfo) -> float:
    """The first instant at which the zone's clocks read this or later.

    So a time that is skipped gives the moment of the change, and one that repeats its first turn.
    """
    wall = datetime.combine(day, clock, zone)
    late, early = wall.timestamp(), wall.replace(fold=1).timestamp()
    if late <= early:
        return late
    offset = local_time(late, zone).utcoffset()
    before, after = int(early) - 1, int(late) + 1
    while after - before > 1:
        middle = (before + after) // 2
        if local_time(middle, zone).utcoffset() == offset:
            after = middle
        else:
            before = middle
    return float(after)


def clock_of(seconds: float) -> time:
    minutes, second = divmod(round(seconds), 60)
    return time(minutes // 60 % 24, minutes % 60, second)


def start_of_day(day: date, zone: ZoneInfo) -> float:
    return clock_timestamp(day, time(), zone)


def most_in_a_day(times: Sequence[float], zone: ZoneInfo) -> int:
    """The greatest number of these times that fall on one date."""
    if not times:
        return 0
    first, last = (local_time(each, zone).date() for each in (min(times), max(times)))
    days = (first + timedelta(count) for count in range((last - first).days + 2))
    midnights = [start_of_day(day, zone) for day in days]
    return int(np.diff(np.searchsorted(np.sort(times), midnights)).max())


def clock_face(seconds: float) -> str:
    """HH:MM:SS from seconds since midnight."""
    return clock_of(seconds).isoformat()
