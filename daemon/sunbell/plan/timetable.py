"""A piece of the plan, worked out so that asking about an instant in it costs next to nothing."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple, Self

from sunbell.plan import blinds
from sunbell.plan.curves import steps_by_device
from sunbell.plan.events import Event
from sunbell.plan.planner import plan
from sunbell.plan.rules.spans import stretches
from sunbell.plan.sites import Site, Sites
from sunbell.settings.values.names import topic_level
from sunbell.sky.timescales import LAST_TIMESTAMP

SHORT_RUN_S = 3600.0  # a switch that is on for less must know its end from the start
_SITES_AT_ONCE = 2000
_TIMESTAMP = attrgetter("timestamp")


class Stretch(NamedTuple):
    """A time between two events of a rule. An end that the timetable does not see is infinite."""

    active: bool
    since: float
    until: float


def key_of(event: Event) -> str | None:
    """The key of the rule that an event belongs to, if any."""
    if event.event_type == "rule":
        return f"{event.site.level}/rule/{topic_level(event.details['rule'])}"
    return None


def _look_ahead_s(site: Site) -> float:
    """A blind asks which rules are about to begin, and a switch which are to end."""
    has_a_switch = any(device.settings.kind == "switch" for device in site.devices)
    return max(blinds.look_ahead_s(site), SHORT_RUN_S * has_a_switch)


class Timetable:
    """From `start` up to but not including `end`. Making one is the slow part."""

    def __init__(self, sites: Sites, start: float, end: float) -> None:
        self.start, self.end = start, end
        # First, since it finds the Sun on the windows for the whole period, which the plan reuses.
        self.shading = {
            window.key_at(site.level): shading
            for row, site in enumerate(sites)
            for window, shading in blinds.shadings(sites, row, start, end)
        }
        self.curves = steps_by_device(sites, start, end)
        last = min(end + max(map(_look_ahead_s, sites), default=0), max(end, LAST_TIMESTAMP))
        planned = list(plan(sites, start, last)) if start < end else []
        self.events = planned[: bisect_left(planned, end, key=_TIMESTAMP)]
        self._begun_before: dict[str, float] = {}  # when, for each span that is active at the start
        # Edges fall on whole milliseconds, and one at `start` is among the events.
        before = (math.ceil(start * 1000) - 0.5) / 1000 if sites else start
        for rule, its_sites in sites.by_rule():
            for batch in its_sites.batches(_SITES_AT_ONCE) if rule.settings.is_span else ():
                found = stretches(batch, rule, before, before)
                active = (found.begins <= before) & (before < found.ends)
                keys = (rule.key_at(batch[row].level) for row in found.rows[active].tolist())
                self._begun_before.update(zip(keys, found.begins[active].tolist(), strict=True))
        self._last_stretches: dict[str, Stretch] = {}
        self._edges: dict[str | None, list[Event]] = defaultdict(list)
        self._begins: dict[str | None, list[float]] = defaultdict(list)
        for event in planned:
            if event.event_type == "rule":
                key = key_of(event)
                self._edges[key].append(event)
                if event.details["edge"] != "end":
                    self._begins[key].append(event.timestamp)

    @classmethod
    def blank(cls, sites: Sites) -> Self:
        """One that covers no time, for deciding what does not depend on the plan."""
        return cls(sites.take([]), math.inf, math.inf)

    def events_of(self, key: str) -> list[Event]:
        """The events of a rule."""
        return [event for event in self._edges.get(key, ()) if event.timestamp < self.end]

    def next_begin(self, key: str, time: float) -> float:
        """When a rule next begins or fires. This sees `blinds.look_ahead_s` past the end."""
        begins = self._begins.get(key, [])
        passed = bisect_right(begins, time)
        return begins[passed] if passed < len(begins) else math.inf

    def stretch(self, key: str, time: float) -> Stretch:
        last = self._last_stretches.get(key)
        if last is None or not last.since <= time < last.until:
            last = self._last_stretches[key] = self._find_stretch(key, time)
        return last

    def began_at(self, key: str, time: float) -> float:
        """When a span that is active then began. Over two days before the start, that is rough."""
        return max(self.stretch(key, time).since, self._begun_before.get(key, -math.inf))

    def _find_stretch(self, key: str, time: float) -> Stretch:
        edges = self._edges.get(key, [])
        passed = bisect_right(edges, time, key=_TIMESTAMP)
        until = edges[passed].timestamp if passed < len(edges) else math.inf
        if not passed:
            return Stretch(key in self._begun_before, -math.inf, until)
        last = edges[passed - 1]
        return Stretch(last.details["edge"] == "begin", last.timestamp, until)
