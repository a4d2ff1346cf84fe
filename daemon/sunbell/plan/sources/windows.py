"""When the Sun clears a site's skyline, and when it is on each window."""

from collections import deque
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from sunbell.plan.events import Label, Series
from sunbell.plan.sites import Site, Sites, Window
from sunbell.plan.sources.scanning import numbered, scan, scan_grid, whole_days
from sunbell.settings.windows import WindowSettings
from sunbell.sky import search, sun
from sunbell.sky.observer import Look, Observer
from sunbell.sky.timescales import TimeScale
from sunbell.sky.units import DAY_S, HOUR_S, Bools, Floats, Ints


def _bounds(window: WindowSettings) -> list[tuple[float, ...]]:
    """The edges of what it looks out on. Each is smooth, and turns about twice a day.

    An edge is the east, north and up of a direction that the Sun must be within 90 degrees of;
    or three zeros, and an elevation that it must be above.
    """

    def edge(out: float, across: float = 0.0, up: float = 0.0) -> tuple[float, ...]:
        return (*(np.array([[across], [up], [out]]) * window.plane.axes).sum(axis=0), np.nan)

    bounds = [edge(1.0)]
    for side, degrees in ((1, window.fov_left), (-1, window.fov_right)):
        if degrees < 90:
            bounds.append(edge(np.sin(np.radians(degrees)), side * np.cos(np.radians(degrees))))
    if window.overhang and window.height_m:
        bounds.append(edge(window.height_m + window.overhang.gap_m, up=-window.overhang.depth_m))
    if window.min_elevation is not None:
        bounds.append((0, 0, 0, window.min_elevation))
    return bounds


def _clearance(bounds: Floats, look: Look) -> Floats:
    """Positive where each bound lets the Sun through. The last axis holds a bound's numbers."""
    east, north, up, least_deg = np.moveaxis(bounds, -1, 0)
    ahead = east * look.east + north * look.north + up * look.up
    if np.isnan(least_deg).all():
        return np.asarray(ahead)
    return np.asarray(np.where(np.isnan(least_deg), ahead, look.elevation_deg - least_deg))


def openness(window: WindowSettings, look: Look) -> Floats:
    """Positive in the directions that the window looks out on, the site's horizon apart."""
    clearances = [_clearance(np.array(each), look) for each in _bounds(window)]
    if own := window.horizon:
        clearances.append(np.radians(own.clearance_deg(look.elevation_deg, look.azimuth_deg)))
    return np.asarray(np.min(clearances, axis=0))


class Sunlight:
    """At one site, between two timestamps."""

    def __init__(self, site: Site, observer: Observer, start: float, end: float) -> None:
        self.site, self.observer = site, observer
        self._start, self._end = start, end

    def covers(self, site: Site, scale: TimeScale, start: float, end: float) -> bool:
        is_here = site is self.site and scale is self.observer.scale
        return is_here and self._start <= start and end <= self._end

    @cached_property
    def horizon_crossings(self) -> tuple[Floats, Bools]:
        """Of the skyline, if the site has one: times, and which are risings."""
        if skyline := self.site.settings.horizon:
            return skyline.sun_crossings(self.observer, self._start, self._end)
        return scan(self.observer, sun.above_horizon_deg, self._start, self._end, HOUR_S)[1:]

    def spells(self, window: Window) -> tuple[Floats, Floats]:
        """Begins and ends. One that runs past the period is infinite there."""
        return self._spells[window]

    @cached_property
    def _spells(self) -> dict[Window, tuple[Floats, Floats]]:
        """Those of all its windows, which are quicker to search for together."""
        bounds = [_bounds(window.settings) for window in self.site.windows]
        owners = np.repeat(np.arange(len(bounds)), [len(each) for each in bounds])
        rows, times, _ = self._crossings(np.concatenate(bounds))
        return {
            window: self._between(window.settings, times[owners[rows] == index])
            for index, window in enumerate(self.site.windows)
        }

    def _crossings(self, bounds: Floats) -> search.Crossings:
        grid = scan_grid(self._start, self._end, HOUR_S)

        def curve_of(rows: Ints) -> search.Curve:
            return lambda time: _clearance(bounds[rows], sun.look(self.observer, time))

        on_grid = _clearance(bounds[:, None], sun.look(self.observer, grid))
        return search.crossings(curve_of, np.broadcast_to(grid, on_grid.shape), on_grid)

    def _between(self, window: WindowSettings, crossings: Floats) -> tuple[Floats, Floats]:
        """The spells, given every time at which one of its own bounds is crossed."""
        if window.horizon:
            passes, _ = window.horizon.sun_crossings(self.observer, self._start, self._end)
            crossings = np.concatenate([crossings, passes])
        inner = np.concatenate([self.horizon_crossings[0], crossings]).round(3)
        inner = inner[(inner > self._start) & (inner < self._end)]
        edges = np.concatenate([[self._start], search.distinct(inner), [self._end]])
        look = sun.look(self.observer, (edges[:-1] + edges[1:]) / 2)
        if skyline := self.site.settings.horizon:
            is_up = skyline.clearance_deg(look.elevation_deg, look.azimuth_deg) > 0
        else:
            is_up = look.elevation_deg > sun.sunrise_level_deg(self.observer)
        changes = np.diff((is_up & (openness(window, look) > 0)).astype(int), prepend=0, append=0)
        edges[0], edges[-1] = -np.inf, np.inf
        return edges[changes > 0], edges[changes < 0]


# A piece of a plan asks about much the same period for its windows, its blinds and its rules.
_recent = deque[Sunlight](maxlen=2)
_SPARE_S = 8 * DAY_S


def sunlight_around(sites: Sites, row: int, start: float, end: float) -> Sunlight:
    """At a site, for at least the whole of each day that the period touches."""
    start, end = whole_days(start, end)
    for sunlight in list(_recent):
        if sunlight.covers(sites[row], sites.observer.scale, start, end):
            return sunlight
    spare_s = _SPARE_S * (len(sites) == 1)
    start, end = start - spare_s, end + spare_s
    _recent.append(sunlight := Sunlight(sites[row], sites.observer[[row]], start, end))
    return sunlight


def series(
    sites: Sites, start: float, end: float, wanted: Collection[str], only_window: str = ""
) -> Iterator[Series]:
    """`only_window` is a window's topic level, in lower case."""
    parts: dict[str, list[Series]] = {event_type: [] for event_type in wanted}

    def add(event_type: str, row: int, times: Floats, window: Window | None = None) -> None:
        if event_type in parts:
            times = times[np.isfinite(times)]
            found = numbered(event_type, sites, np.full(len(times), row), times)
            parts[event_type].append(of_window(found, window) if window else found)

    for row, site in enumerate(sites):
        if not (site.windows or site.settings.horizon):
            continue
        sunlight = sunlight_around(sites, row, start, end)
        if site.settings.horizon:
            times, rising = sunlight.horizon_crossings
            add("skyline_sunrise", row, times[rising])
            add("skyline_sunset", row, times[~rising])
        for window in site.windows if any("window" in name for name in wanted) else ():
            if only_window in ("", window.level.casefold()):
                begins, ends = sunlight.spells(window)
                add("window_sun_begin", row, begins, window)
                add("window_sun_end", row, ends, window)
    return (Series.joined(event_type, found) for event_type, found in parts.items())


def of_window(found: Series, window: Window) -> Series:
    details = {"window": window.name}

    def label(index: int) -> Label:
        return Label(f"{window.level}/{found.label(index).key}", details)

    return found._replace(label=label)
