"""The times that rules count from."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np

from sunbell.plan.civil import clock_of, clock_timestamp, local_time
from sunbell.plan.events import Label, Series
from sunbell.plan.sites import Sites
from sunbell.plan.sources import sun_events, windows
from sunbell.plan.sources.by_type import all_series
from sunbell.plan.sources.scanning import numbered, scan, solar_day, whole_days
from sunbell.plan.sources.sun_events import LEVELS, Level, SunTimes
from sunbell.settings.values.moments import Anchor, Kind
from sunbell.settings.values.names import GROUPS, WINDOW_TYPES
from sunbell.sky import sun
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import day_date, day_number
from sunbell.sky.units import DAY_S, HOUR_S, Bools, Floats, Ints

MORNING_S, NOON_S, EVENING_S = 6 * HOUR_S, 12 * HOUR_S, 18 * HOUR_S
SMALL_HOURS_S = 4 * HOUR_S  # a clock time before this belongs to the evening before
SEASONS_SWING_S = 6 * HOUR_S  # how far sunrise may lie from 06:00, and sunset from 18:00
_TRANSIT_HOURS = {"solar_noon": 12, "solar_midnight": 24}


class Occurrences(NamedTuple):
    rows: Ints
    times: Floats
    days: Ints  # the number of the civil date that each counts as
    real: Bools  # false for a crossing that does not happen, and has taken its limit
    origins: Ints  # what to ask `label` for
    label: Callable[[int], Label]

    def take(self, chosen: Ints | Bools) -> Self:
        columns = (self.rows, self.times, self.days, self.real, self.origins)
        rows, times, days, real, origins = (column[chosen] for column in columns)
        return type(self)(rows, times, days, real, origins, self.label)  # type: ignore[arg-type]


def is_daily(anchor: Anchor) -> bool:
    """It has one time on every solar day, if need be a limit."""
    if anchor.kind is Kind.EVENT:
        return anchor.name in sun_events.EVENT_TYPES
    return anchor.kind is not Kind.AZIMUTH


def follows_the_sun(anchor: Anchor) -> bool:
    """It counts by solar day. Events of the Moon and of the year count by civil date."""
    by_day = (*GROUPS["sun"], *GROUPS["twilight"], *GROUPS["photo"], *WINDOW_TYPES)
    return anchor.kind is not Kind.EVENT or anchor.name in by_day


def _level(anchor: Anchor) -> Level | None:
    if anchor.kind is Kind.ELEVATION:
        return Level(anchor.value, anchor.name == "rising")
    return LEVELS.get(anchor.name)


def rises_or_sets(anchor: Anchor) -> bool:
    """It is the Sun crossing a height, and so moves with the seasons."""
    return _level(anchor) is not None


def nominal_s(anchor: Anchor) -> float:
    """The time of day that it counts as, wherever and whenever it really falls."""
    if level := _level(anchor):
        return MORNING_S if level.rising else EVENING_S
    if anchor.kind in (Kind.CLOCK, Kind.SOLAR):
        return anchor.value
    return _TRANSIT_HOURS.get(anchor.name, 12) * HOUR_S


class Sky:
    """Finds anchors for some sites, between two timestamps."""

    def __init__(self, sites: Sites, start: float, end: float) -> None:
        self.sites, self.start, self.end = sites, start, end
        self._shifts = np.array([site.date_shift for site in sites])

    def clock_times(self, rows: Ints, days: Ints, seconds: float) -> Floats:
        """When the sites' clocks read so many seconds since the start of those dates."""
        more_days, clock = int(seconds // DAY_S), clock_of(seconds % DAY_S)
        zones, zone_of_row = self._zones
        pairs, inverse = np.unique(days * len(zones) + zone_of_row[rows], return_inverse=True)
        times = [
            clock_timestamp(day_date(day + more_days), clock, zones[zone])
            for day, zone in (divmod(pair, len(zones)) for pair in pairs.tolist())
        ]
        return np.array(times, dtype=float)[inverse]

    def find(self, anchor: Anchor) -> Occurrences:
        """By row, then by time."""
        if is_daily(anchor):
            # A day more at the end is kept for the ends of spans.
            days = self._sun.solar_days.days[:-1]
            rows: Ints = np.repeat(np.arange(len(self.sites)), len(days))
            return self.on(anchor, rows, np.tile(days, len(self.sites)) + self._shifts[rows])
        series = self._series(anchor)
        inside = np.flatnonzero((series.times >= self.start) & (series.times < self.end))
        origins = inside[np.lexsort((series.times[inside], series.rows[inside]))]
        rows, times = series.rows[origins], series.times[origins]
        days = self.days_of(anchor, rows, times)
        return Occurrences(rows, times, days, np.ones(len(rows), dtype=bool), origins, series.label)

    def days_of(self, anchor: Anchor, rows: Ints, times: Floats) -> Ints:
        """The dates that these times count as, for an anchor that is not daily."""
        if follows_the_sun(anchor):
            return np.asarray(solar_day(self.sites.observer[rows], times) + self._shifts[rows])
        pairs = zip(rows.tolist(), times.tolist(), strict=True)
        dates = (local_time(time, self.sites[row].zone).date() for row, time in pairs)
        return np.fromiter(map(day_number, dates), dtype=int)

    def on(self, anchor: Anchor, rows: Ints, days: Ints) -> Occurrences:
        """A daily anchor on those dates."""
        solar_days = self._sun.solar_days
        columns = days - self._shifts[rows] - solar_days.days[0]
        real = np.ones(len(rows), dtype=bool)
        if anchor.kind is Kind.CLOCK:
            times = self.clock_times(rows, days, anchor.value)
        elif anchor.kind is Kind.SOLAR:
            times = solar_days.at_hour_angle(anchor.value / DAY_S - 0.5)[rows, columns].round(3)
        elif level := _level(anchor):
            side = 0 if level.rising else 1
            times = self._sun.above(level.degrees)[side][rows, columns]
            real = ~np.isnan(self._sun.passage(level.degrees)[side][rows, columns])
        else:
            times = self._sun.of(anchor.name)[rows, columns].round(3)

        def label(index: int) -> Label:
            details = self._sun.details(anchor.name, rows.item(index), columns.item(index))
            return Label(day_date(days.item(index)).isoformat(), details)

        return Occurrences(rows, times, days, real, np.arange(len(rows)), label)

    @cached_property
    def _sun(self) -> SunTimes:
        return SunTimes(self.sites, self.start - DAY_S, self.end + 2 * DAY_S)

    @cached_property
    def _zones(self) -> tuple[list[ZoneInfo], Ints]:
        numbers: dict[ZoneInfo, int] = {}
        of_row = [numbers.setdefault(site.zone, len(numbers)) for site in self.sites]
        return list(numbers), np.array(of_row)

    def _series(self, anchor: Anchor) -> Series:
        if anchor.kind is Kind.AZIMUTH:
            return _azimuth_series(self.sites, anchor.value, self.start, self.end)
        source = partial(windows.series, only_window=anchor.window) if anchor.window else all_series
        (series,) = source(self.sites, self.start, self.end, [anchor.name])
        return series


def _azimuth_series(sites: Sites, azimuth_deg: float, start: float, end: float) -> Series:
    """In the tropics the Sun may pass an azimuth twice in a day, or not at all."""
    east, north = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))

    def beside(observer: Observer, time: Floats) -> Floats:
        look = sun.look(observer, time)
        return np.asarray(look.east * north - look.north * east)

    rows, times, _ = scan(sites.observer, beside, *whole_days(start, end), 2 * HOUR_S)
    look = sun.look(sites.observer[rows], times)
    ahead = look.east * east + look.north * north > 0
    return numbered("azimuth", sites, rows[ahead], times[ahead])
