"""How far a lamp has followed its curve or fade, and which of its levels a person has taken.

A step is no order: it never says "on", nothing confirms it, and the history has no row for it.
`lamps.py` decides when one goes.

A level or colour that is not what was last sent, allowing for rounding and for the step's fade, is
a person's until the lamp is switched off. What it boots with, or comes on with unchanged, is
nobody's.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

from sunbell.control.orders.evidence import ANSWER_S, Evidence, Expect, Reported, Sighting
from sunbell.control.orders.levels import Profile, difference
from sunbell.makes.make import EMPTY
from sunbell.settings.devices import DeviceState

STEP_FADE_S = 1.0  # no longer, since some bulbs ignore "off" during a fade
FADE_TAKES_S = STEP_FADE_S + 2.0  # a step's, or the lamp's as it comes on
_LATEST_REPORT_S = 60.0  # a bulb may report only every 10 s, or be polled every 30 s
_ROUNDING = 2  # in tolerances: a little more than the widest step
_LONGEST_DROP_OUT_S = 300.0  # a lamp that is away for longer has had its mains off
_MOST_OVERTAKEN = 8


class Shown(NamedTuple):
    """What a lamp has said of its light since it may last have booted."""

    levels: DeviceState = EMPTY
    in_colour: bool | None = None
    boots_until: float = -math.inf  # until then, it may be telling what it has booted with
    came_on_at: float = -math.inf
    may_be_fading_up: bool = False  # it has come on at a brightness that is yet to be judged

    @property
    def fades_up_until(self) -> float:
        """When the brightness that it has come on with can be read, if that is in doubt."""
        return self.came_on_at + FADE_TAKES_S if self.may_be_fading_up else -math.inf

    def may_have_booted(self, before: Evidence, now: float) -> bool:
        return now < self.boots_until or bool(before.expects(Expect.RETURN, now))

    def is_turned_to_a_colour(self, report: Reported, before: Evidence, now: float) -> bool:
        is_new = report.in_colour and self.in_colour is False and report.levels.get("on", True)
        return bool(is_new) and not self.may_have_booted(before, now)


class Adjusting(NamedTuple):
    """The record of a lamp's steps, and of the levels that a hand has taken from them."""

    levels: DeviceState = EMPTY  # what the curve or fade has for it now
    taken: frozenset[str] = frozenset()  # the levels that a hand has set since it came on
    sent: DeviceState = EMPTY  # the last step, if it has been on ever since
    came_by: tuple[DeviceState, ...] = ()  # where it was before that, and steps close before it
    sent_at: float = -math.inf
    unanswered: int = 0  # how often that step has gone with no report after it
    unchecked: frozenset[str] = frozenset()  # of a wide step, the levels that may only be echoed
    away_since: float = math.inf  # when it was said to be offline, until its next report
    # These three outlast an "off".
    last_sent: DeviceState = EMPTY
    stopped_at: DeviceState = EMPTY  # each level's last value that fell short of a step
    shown: Shown = Shown()

    def open_levels(self, named: DeviceState) -> DeviceState:
        """The levels of its curve or fade, less those that a claim names or a hand has taken."""
        closed = self.taken | named.keys()
        return {name: level for name, level in self.levels.items() if name not in closed}

    def after_step(
        self, levels: DeviceState, came_from: DeviceState, now: float, profile: Profile
    ) -> Self:
        overtaken = (*self.came_by, self.sent) if now < self.sent_at + FADE_TAKES_S else ()
        start = {**came_from, **self.sent}
        wide = {name for name in levels if not _is_near(start, name, levels[name], profile)}
        return self._replace(
            sent=levels,
            last_sent={**self.last_sent, **levels},
            came_by=(*overtaken[-_MOST_OVERTAKEN:], came_from),
            sent_at=now,
            unanswered=self.unanswered + 1 if levels == self.sent else 1,
            unchecked=(self.unchecked | wide) if _can_be_checked(profile) else frozenset(),
        )

    def after_off(self) -> "Adjusting":
        """The record of a lamp that has been off: no level is taken, and a step is due.

        A step that was only echoed may have found it off, and left it where it was. So for a
        level whose last step was never checked, `stopped_at` keeps the value from before that.
        """
        before = self.came_by[-1] if self.came_by else EMPTY
        missed = {name: before[name] for name in before.keys() & self.unchecked - self.taken}
        stopped_at = {**self.stopped_at, **missed}
        return Adjusting(
            self.levels, last_sent=self.last_sent, stopped_at=stopped_at, shown=self.shown
        )

    def after_offline(self, now: float) -> Self:
        return self._replace(away_since=min(self.away_since, now))

    def after_gap(
        self, last_known: DeviceState, has_restarted: bool, now: float, profile: Profile
    ) -> Self:
        """The record of a lamp that may have booted, and so has to report its levels again."""
        shown = Shown() if profile.can_be_asked else self.shown
        if last_known.get("on") is False and not (has_restarted or profile.habits.mixes_in_cache):
            # Some makes tell no level of a lamp that is off.
            shown = shown._replace(levels={**_light_levels(last_known), **self.shown.levels})
        return self._replace(sent=EMPTY, shown=shown._replace(boots_until=now + ANSWER_S))

    def after_claim(self, named: Iterable[str], is_by_hand: bool) -> Self:
        """The record under a new claim: a hand takes the levels it names, and others free them."""
        names = frozenset(named) - {"on"}
        sent = {name: level for name, level in self.sent.items() if name not in names}
        return self._replace(
            taken=self.taken | names if is_by_hand else self.taken - names, sent=sent
        )

    def has_had_its_mains_off(self, sighting: Sighting, now: float) -> bool:
        """Whether this report follows a time offline that was long, or that changed its levels."""
        has_changed = self.away_since <= now and bool(sighting.changed.intersection(self.levels))
        return has_changed or now > self.away_since + _LONGEST_DROP_OUT_S

    def after_retained(self, report: Reported) -> Self:
        """The record with the levels of a retained report, which show no change."""
        levels = {**self.shown.levels, **_light_levels(report.levels)}
        return self._replace(shown=self.shown._replace(levels=levels, in_colour=report.in_colour))

    def after_report(
        self, report: Reported, sighting: Sighting, before: Evidence, now: float, profile: Profile
    ) -> "Adjusting":
        """The record with this report in it, and each level taken that a person has changed."""
        seen, shown = _light_levels(sighting.seen), self.shown
        is_on = {**before.believed, **sighting.seen}.get("on")
        if is_on and not before.believed.get("on"):
            shown = shown._replace(came_on_at=now)
        if seen and sighting.explained_by and not shown.levels and profile.habits.mixes_in_cache:
            # Any message passes for an answer there, so the true ones may be yet to come.
            shown = shown._replace(boots_until=now + ANSWER_S)
        by_hand, has_booted = frozenset[str](), shown.may_have_booted(before, now)
        is_fading = bool(shown.may_be_fading_up and is_on and "brightness" not in seen)
        if not (has_booted or is_on):
            # A level may be reported just ahead of the "on" that it comes with.
            seen, report = {**seen, **shown.levels}, report._replace(in_colour=shown.in_colour)
        elif not has_booted:
            by_hand = self._changed_by_hand(seen, report, before, now, profile)
            is_early = now < shown.came_on_at + FADE_TAKES_S and not (report.by_hand or self.sent)
            if "brightness" in by_hand and is_early and _can_be_checked(profile):
                # It may still be fading up, so that level is judged from a later report.
                by_hand, is_fading = by_hand - {"brightness"}, True
                seen = {name: level for name, level in seen.items() if name != "brightness"}
            if shown.is_turned_to_a_colour(report, before, now):
                by_hand |= self.levels.keys() & {"kelvin"}
        in_colour = shown.in_colour if report.in_colour is None else report.in_colour
        shown = shown._replace(
            levels={**shown.levels, **seen}, in_colour=in_colour, may_be_fading_up=is_fading
        )
        lamp = self._replace(
            taken=self.taken | by_hand, unanswered=0, away_since=math.inf, shown=shown
        )
        return lamp._with_end_of_step(seen, sighting.changed, now)

    def _changed_by_hand(
        self, seen: DeviceState, report: Reported, before: Evidence, now: float, profile: Profile
    ) -> frozenset[str]:
        """The levels that have changed, and not by an order or a step."""
        last = {**self.sent, **self.shown.levels}
        changed = frozenset(
            name
            for name in seen.keys() & last.keys() & self.levels.keys()
            if difference(name, seen[name], last[name]) >= 1
        )
        if report.by_hand:
            return frozenset(n for n in changed if profile.differ(n, seen[n], last[n]))
        if before.expects(Expect.SETTLING, now):  # an order's fade may start from anywhere
            return frozenset()
        return frozenset(n for n in changed if not self._explains(n, seen[n], now, profile))

    def _explains(self, name: str, level: float, now: float, profile: Profile) -> bool:
        """Whether the last step may have brought it to this level.

        A bulb rounds, keeps to its own range, and may say so long after a bridge's echo.
        """
        if _is_near(self.last_sent, name, level, profile) or _is_at(self.stopped_at, name, level):
            return True
        if name not in self.sent:
            return _is_near(self.shown.levels, name, level, profile)
        if name in self.unchecked:
            fades_s = _LATEST_REPORT_S
        else:
            fades_s = profile.travel_s if self.unanswered else FADE_TAKES_S
        way = [each[name] for each in (*self.came_by, self.sent) if name in each]
        nearest = min(max(level, min(way)), max(way))
        return now < self.sent_at + fades_s and not profile.differ(name, level, nearest)

    def _with_end_of_step(self, seen: DeviceState, changed: frozenset[str], now: float) -> Self:
        """The record with where the last step has ended. A report in its fade may be an echo."""
        is_over = now >= self.sent_at + FADE_TAKES_S
        stopped_at, unchecked = dict(self.stopped_at), set(self.unchecked)
        for name in seen.keys() & self.sent.keys() - self.taken:
            if _is_at(self.sent, name, seen[name]):
                if is_over:
                    stopped_at.pop(name, None)
            elif is_over or name in changed:
                stopped_at[name] = seen[name]
            if is_over and not _is_at(self.came_by[-1], name, seen[name]):
                unchecked.discard(name)
        return self._replace(stopped_at=stopped_at, unchecked=frozenset(unchecked))


def _light_levels(state: DeviceState) -> DeviceState:
    return {name: level for name, level in state.items() if name != "on"}


def _can_be_checked(profile: Profile) -> bool:
    """Whether a bridge stands between, and can be asked where the lamp has got to."""
    return profile.habits.has_bridge and profile.can_be_asked


def _is_at(levels: DeviceState, name: str, level: float) -> bool:
    return name in levels and difference(name, level, levels[name]) < 1


def _is_near(levels: DeviceState, name: str, level: float, profile: Profile) -> bool:
    """Whether rounding would account for the difference."""
    most = _ROUNDING * profile.tolerance_of(name)
    return name in levels and difference(name, level, levels[name]) <= most
