"""The plan: every event of some sites in a span, in order.

Plans of adjacent spans add up to exactly the plan of their union.
"""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from sunbell.plan import eclipse_events, sun_events
from sunbell.plan.events import Event, Series, direction
from sunbell.plan.sites import Sites
from sunbell.settings.names import EVENT_TYPES
from sunbell.sky import sun
from sunbell.sky.units import DAY_S, HOUR_S

# A source gives a series for each wanted type, with at least the events that are in the span.
Source = Callable[[Sites, float, float, Collection[str]], Iterator[Series]]
_SOURCES: tuple[tuple[Collection[str], Source], ...] = (
    (sun_events.EVENT_TYPES, sun_events.series),
    (eclipse_events.EVENT_TYPES, eclipse_events.series),
)
_RANK = {event_type: rank for rank, event_type in enumerate(EVENT_TYPES)}
_SITE_DAYS_AT_ONCE = 1000
_SITES_AT_ONCE = 2000


def all_series(sites: Sites, start: float, end: float, wanted: Collection[str]) -> Iterator[Series]:
    for event_types, source in _SOURCES:
        if its_own := [event_type for event_type in event_types if event_type in wanted]:
            yield from source(sites, start, end, its_own)


def window_s(sites: Sites) -> float:
    """How long a span to plan at once, so that the events held in memory are few."""
    return min(max(_SITE_DAYS_AT_ONCE / len(sites) * DAY_S, HOUR_S), 366 * DAY_S)


def plan(sites: Sites, start: float, end: float) -> Iterator[Event]:
    """The events from `start` up to but not including `end`."""
    alike = [
        (wanted, batch)
        for wanted, rows in sites.rows_by(lambda site: site.settings.events).items()
        for batch in sites.take(rows).batches(_SITES_AT_ONCE)
    ]
    while start < end:
        stop = min(start + window_s(sites), end)
        events = [
            event
            for wanted, batch in alike
            for series in all_series(batch, start, stop, wanted)
            for event in _events(batch, series, start, stop)
        ]
        events.sort(key=lambda event: (event.timestamp, _RANK[event.event_type], event.id))
        yield from events
        start = stop


def _events(sites: Sites, series: Series, start: float, end: float) -> Iterator[Event]:
    chosen = np.flatnonzero((series.times >= start) & (series.times < end))
    if not chosen.size:
        return
    rows, times = series.rows[chosen], series.times[chosen]
    look = sun.look(sites.observer[rows], times)
    columns = (chosen, rows, times, look.elevation_deg, look.azimuth_deg)
    for index, row, time, elevation, azimuth in zip(*(c.tolist() for c in columns), strict=True):
        site, label = sites[row], series.label(index)
        yield Event(
            f"{site.level}/{series.event_type}/{label.key}",
            site,
            series.event_type,
            time,
            {**direction(elevation, azimuth), **label.details},
            label.stale_after_s,
        )
