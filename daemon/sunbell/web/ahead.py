"""A site's deciders, run on from the daemon's facts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from sunbell.home.ahead.coming import coming
from sunbell.home.ahead.preview import Look, Preview
from sunbell.home.facts import Facts
from sunbell.home.parts import Parts, SiteDevice, SiteRule
from sunbell.home.present import Present
from sunbell.plan.civil import start_of_day
from sunbell.plan.events import Event
from sunbell.plan.planner import plan_rule
from sunbell.plan.sites import Sites
from sunbell.plan.skips import with_skips
from sunbell.plan.timetable import Timetable
from sunbell.sky.timescales import LAST_TIMESTAMP
from sunbell.sky.units import DAY_S, HOUR_S

_AHEAD_S = 2 * DAY_S + HOUR_S
_RULES_AHEAD_S = 8 * DAY_S


def day_period(day: date, site: Sites) -> tuple[float, float]:
    return start_of_day(day, site[0].zone), start_of_day(day + timedelta(1), site[0].zone)


@dataclass(frozen=True)
class Forecast:
    """What the deciders would do from one instant on."""

    looks: Mapping[str, list[Look]]  # by device's key
    events: list[Event]


class Ahead:
    """A site's plan from the start of one hour. Making one is slow, and asking it is not."""

    def __init__(
        self, site: Sites, hour: float, switches: Mapping[str, bool], skips: Mapping[str, float]
    ) -> None:
        self.site, self._switches = with_skips(site, skips), switches
        self.parts = Parts(self.site)
        self._timetable = Timetable(self.site, hour, min(hour + _AHEAD_S, LAST_TIMESTAMP))
        later = min(hour + _RULES_AHEAD_S, LAST_TIMESTAMP)
        self._edges = {
            rule: list(plan_rule(self.site, rule, hour, later)) for rule in self.site[0].rules
        }
        self._last: tuple[object, Forecast] | None = None

    def present(self, facts: Facts, now: float) -> Present:
        """Readings stay as they are now."""
        return Present(self._timetable, facts, now, 0, sensed_at=now)

    def next_edge(self, rule: SiteRule, now: float, opening: bool = False) -> Event | None:
        """With `opening`, the end of a span does not count."""
        later = (event for event in self._edges[rule.rule] if event.timestamp > now)
        return next((e for e in later if not (opening and e.details["edge"] == "end")), None)

    def forecast(self, present: Present) -> Forecast:
        """It is worked out anew each minute, and when anything that it depends on changes."""
        facts, parts = present.facts, self.parts.by_key.values()
        conditions = [part.condition for part in parts if not isinstance(part, SiteDevice)]
        conditions += [
            each.condition for device in self.parts.devices for each in device.protections
        ]
        answers = [present.ask(condition) for condition in conditions if condition]
        basis = (
            present.now // 60,
            (facts.devices, facts.orders),
            [(answer.met, answer.until) for answer in answers],
        )
        if (last := self._last) is None or last[0] != basis:
            preview = Preview(self.site, facts, present.now, math.inf)
            looks = preview.looks_within(present)
            events = coming(self.parts, present, preview.parts.sites, looks)
            self._last = last = basis, Forecast(_by_device(looks), events)
        return last[1]

    def planned(self, day: date) -> Mapping[str, list[Look]]:
        """The devices' looks on any day, with each `only_if` met and each protection quiet."""
        preview = Preview(self.site, Facts(switches=self._switches))
        return _by_device(list(preview.looks(*day_period(day, self.site))))


def _by_device(looks: list[Look]) -> dict[str, list[Look]]:
    by_key: dict[str, list[Look]] = {}
    for look in looks:
        by_key.setdefault(look.device.key, []).append(look)
    return by_key
