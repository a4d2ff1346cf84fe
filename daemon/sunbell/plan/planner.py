"""The plan: every event of some sites in a period, in order.

Plans of adjacent periods add up to exactly the plan of their union.
"""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from sunbell.plan.events import Event, Series, directions
from sunbell.plan.rules.series import rule_series
from sunbell.plan.sites import Rule, Sites
from sunbell.plan.sources import cues
from sunbell.plan.sources.alerts import EVENT_TYPE as ALERT
from sunbell.plan.sources.by_type import all_series
from sunbell.settings.values.names import EVENT_TYPES, WINDOW_TYPES
from sunbell.sky import sun
from sunbell.sky.units import DAY_S, HOUR_S

_Part = tuple[Sites, Callable[[float, float], Iterator[Series]]]
_RANK = {name: rank for rank, name in enumerate([*EVENT_TYPES, *WINDOW_TYPES, "rule"])}
_SITE_DAYS_AT_ONCE = 1012  # 92 days of a home with blinds, so that its year is four pieces
_SITES_A_BLIND = 10
_ID = attrgetter("id")
_SITES_AT_ONCE = 2000
_EVENTS_AT_ONCE = 2000


def window_s(sites: Sites) -> float:
    """How long a period to plan at once, so that the arrays held in memory are small."""
    # The Sun is sampled all through the day for blinds, which takes as much as many sites.
    weight = max(len(sites), 1) + _SITES_A_BLIND * any(
        window.settings.blind for s in sites for window in s.windows
    )
    return min(max(_SITE_DAYS_AT_ONCE / weight * DAY_S, HOUR_S), 366 * DAY_S)


def plan(
    sites: Sites, start: float, end: float, only: Collection[str] | None = None
) -> Iterator[Event]:
    """The events from `start` up to but not including `end`; with `only`, of those types."""
    kept = frozenset(_RANK if only is None else only)
    parts: list[_Part] = [
        (batch, partial(all_series, batch, wanted=wanted & kept))
        for wanted, rows in sites.rows_by(lambda site: site.event_types).items()
        for batch in sites.take(rows).batches(_SITES_AT_ONCE)
    ]
    for rule, its_sites in sites.by_rule() if "rule" in kept else ():
        parts += _rule_parts(its_sites, rule)
    return _ordered(parts, start, end, window_s(sites))


def published(
    sites: Sites, start: float, end: float, only: Collection[str] | None = None
) -> Iterator[Event]:
    """The plan, less the rules that the settings switch off."""
    events = plan(sites, start, end, only)
    if all(rule.settings.enabled for site in sites for rule in site.rules):
        return events
    return (event for event in events if event.rule is None or event.rule.settings.enabled)


def plan_rule(sites: Sites, rule: Rule, start: float, end: float) -> Iterator[Event]:
    """The events of one rule alone."""
    return _ordered(_rule_parts(sites, rule), start, end, window_s(sites))


def plan_alerts(sites: Sites, start: float, end: float) -> Iterator[Event]:
    """The eclipse alerts alone, with the moments of rules on them."""
    # Such a rule may have other entries, but only an alert is worded as it is sent.
    return (event for event in _plan_type(sites, ALERT, start, end) if event.as_sent)


def plan_glasses_on(sites: Sites, now: float) -> Iterator[Event]:
    """The cue "glasses on", and rules' moments on it, where totality is on or just over."""
    cued = sites.take(
        row
        for row, site in enumerate(sites)
        if cues.EVENT_TYPE in site.event_types
        or any(_is_at(rule, cues.EVENT_TYPE) for rule in site.rules)
    )
    if due := dict(cues.in_totality(cued, now) if len(cued) else ()):
        period = min(due.values()) - 60, max(due.values()) + 60
        events = _plan_type(cued.take(due), cues.EVENT_TYPE, *period)
        yield from (event for event in events if event.is_urgent)


def _plan_type(sites: Sites, event_type: str, start: float, end: float) -> Iterator[Event]:
    """The events of one type, and all those of the rules that have it in `at`."""
    wanting = sites.take(row for row, site in enumerate(sites) if event_type in site.event_types)
    parts: list[_Part] = [(wanting, partial(all_series, wanting, wanted=[event_type]))]
    for rule, its_sites in sites.by_rule():
        if _is_at(rule, event_type):
            parts += _rule_parts(its_sites, rule)
    return _ordered(parts, start, end, end - start)


def _is_at(rule: Rule, event_type: str) -> bool:
    return any(moment.at.anchor.name == event_type for moment in rule.settings.at or ())


def _rule_parts(sites: Sites, rule: Rule) -> list[_Part]:
    return [(batch, partial(rule_series, batch, rule)) for batch in sites.batches(_SITES_AT_ONCE)]


def _ordered(parts: list[_Part], start: float, end: float, step_s: float) -> Iterator[Event]:
    while start < end:
        stop = min(start + step_s, end)
        found = [(sites, series) for sites, series_of in parts for series in series_of(start, stop)]
        for _, together in groupby(
            _events(found, start, stop), attrgetter("timestamp", "event_type")
        ):
            yield from sorted(together, key=_ID)
        start = stop


def _events(found: list[tuple[Sites, Series]], start: float, end: float) -> Iterator[Event]:
    """By time and then by type. Each is made only as it is asked for."""
    columns = [np.empty((7, 0))]
    for number, (sites, series) in enumerate(found):
        chosen = np.flatnonzero((series.times >= start) & (series.times < end))
        if chosen.size:
            rows, times = series.rows[chosen], series.times[chosen]
            look = sun.look(sites.observer[rows], times)
            of_series = _RANK[series.event_type], times, number, chosen, rows
            columns.append(
                np.array(np.broadcast_arrays(*of_series, look.elevation_deg, look.azimuth_deg))
            )
    table = np.hstack(columns)
    order = np.lexsort(table[:2])
    for first in range(0, len(order), _EVENTS_AT_ONCE):
        some = table[:, order[first : first + _EVENTS_AT_ONCE]]
        numbers, angles = some[2:5].astype(np.intp).tolist(), directions(some[5], some[6])
        for time, number, index, row, details in zip(
            some[1].tolist(), *numbers, angles, strict=True
        ):
            sites, series = found[number]
            site, (key, more, stale_after_s, lasts_s, as_sent) = (
                sites.members[row],
                series.label(index),
            )
            details.update(more)
            event_id = f"{site.level}/{series.event_type}/{key}"
            yield Event(
                event_id, site, series.event_type, time, details, stale_after_s, lasts_s, as_sent
            )
