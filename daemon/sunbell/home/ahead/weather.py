"""Rules whose conditions change in the course of a plan: with the Sun, or with past readings."""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from sunbell.home.facts import Facts, State
from sunbell.home.parts import Parts, SiteRule
from sunbell.home.present import Answer, Present
from sunbell.home.recording import Recording
from sunbell.home.rules import decide_span
from sunbell.home.site_conditions import SiteCondition
from sunbell.plan import planner
from sunbell.plan.events import Event
from sunbell.plan.rules import series
from sunbell.plan.sites import Sites, Window
from sunbell.plan.timetable import Timetable, key_of
from sunbell.plan.unplanned import Unplanned
from sunbell.sky.timescales import FIRST_TIMESTAMP
from sunbell.sky.units import DAY_S

_WARM_UP_S = 2 * DAY_S
_PIECE_S = 92 * DAY_S


class Weather(NamedTuple):
    """What a plan is told of the world. Of all else it assumes the best."""

    facts: Facts
    recordings: Mapping[str, Recording]  # by the key of a source

    def present(self, timetable: Timetable, now: float) -> Present:
        return Present(
            timetable,
            self.facts,
            now,
            0,
            FIRST_TIMESTAMP,
            assumes_the_best=True,
            recordings=self.recordings,
        )

    def presents(self, sites: Sites, start: float, end: float) -> Iterator[Present]:
        """One for each piece of the period, after one for settling in."""
        time, piece_s = max(start - _WARM_UP_S, FIRST_TIMESTAMP), planner.window_s(sites)
        while time < end:
            stop = start if time < start else min(time + min(piece_s, _PIECE_S), end)
            yield self.present(Timetable(sites, time, stop), time)
            time = stop

    def sways(self, condition: SiteCondition | None) -> bool:
        """Whether the condition may be met at one time of the plan and not at another."""
        return condition is not None and any(
            (part.test and part.test.changes_by_itself)
            or (part.source and part.source.key in self.recordings)
            for part in condition.walk()
        )


class SpanEdge(NamedTuple):
    time: float
    state: State
    planned: Event | None  # None if its condition has caused it
    is_known: bool  # false if that was only for want of a reading


class SpanFollower:
    """Follows a span through one piece of a plan after another."""

    def __init__(self, span: SiteRule) -> None:
        self._span = span
        self._state: State | None = None

    def edges(self, present: Present) -> Iterator[SpanEdge]:
        events = present.timetable.events_of(self._span.key)
        planned, time = {(own.timestamp, own.details["edge"]): own for own in events}, present.now
        while time < present.timetable.end:
            intent = decide_span(self._span, present.at(time))
            before, self._state = self._state, intent.state
            if before and intent.state and intent.state != before:
                is_known = not isinstance(intent.reason, Answer) or intent.reason.is_known
                yield SpanEdge(time, intent.state, planned.get((time, intent.state)), is_known)
            time = max(intent.until, math.nextafter(time, math.inf))


def as_conditions_allow(
    events: Iterator[Event],
    sites: Sites,
    weather: Weather,
    start: float,
    end: float,
    has_rules: bool,
) -> Iterator[Event]:
    """The planned events less those that conditions withhold, with the edges that they cause."""
    present = weather.present(Timetable.blank(sites), start)
    withheld, moments, spans = set[str](), dict[str, SiteRule](), list[SiteRule]()
    for part in Parts(sites).by_key.values():
        if not isinstance(part, SiteRule):
            continue
        if not weather.sways(part.condition):
            withheld.update([] if present.answer(part).met else [part.key])
        elif part.rule.settings.is_span:
            withheld.add(part.key)
            spans.append(part)
        else:
            moments[part.key] = part

    def goes_out(event: Event) -> bool:
        if moment := moments.get(key := key_of(event) or ""):
            return bool(present.at(event.timestamp).answer(moment).met)
        return key not in withheld

    if not (withheld or moments):
        return events
    edges = [_span_events(span, sites, weather, start, end) for span in spans if has_rules]
    return heapq.merge(filter(goes_out, events), *edges, key=attrgetter("timestamp"))


def _span_events(
    span: SiteRule, sites: Sites, weather: Weather, start: float, end: float
) -> Iterator[Event]:
    """The span's edges as the service would publish them."""
    alone, follower = sites.alone(span.site), SpanFollower(span)
    windows = tuple(map(_without_blind, span.site.windows))
    site = replace(span.site, rules=(span.rule,), windows=windows, event_types=frozenset())
    for present in weather.presents(Sites([site], alone.observer), start, end):
        for time, state, planned, _ in follower.edges(present):
            if time >= start and planned:
                yield replace(planned, site=span.site)
            elif time >= start:
                label = series.rule_label(span.rule, state, "")
                label = label._replace(details={**label.details, "cause": "condition"})
                yield Unplanned(alone, time).event(span.site, series.EVENT_TYPE, label)


def _without_blind(window: Window) -> Window:
    return replace(window, settings=window.settings.model_copy(update={"blind": None}))
