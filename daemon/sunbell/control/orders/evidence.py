"""What is known of a device. A report is evidence, and not the truth.

A level is `seen` if the device itself has said so since its last order or restart. To tell that
from an echo or a cache, each order, question and restart leaves expectations: reports that are
now to be expected, and so are no news and no hand.

For example, closing a Zigbee blind expects an ECHO of 0. When "position 0" comes it uses that up,
and nothing is seen. "80" is new, and so is seen. A later "80" is the bridge's cache, unless a
question expects an ANSWER.
"""

import math
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple, Self

from sunbell.control.orders.levels import Profile
from sunbell.makes.make import EMPTY, Grade, Motion
from sunbell.settings.devices import DeviceState

ANSWER_S = 5.0
_RETURN_S = 30.0
_CACHE_S = 10.0
_CORRECTION_S = 8.0  # Z-Wave JS checks an order after at most 5 s
_LAG_S = 2.0
_SLOW_ECHO_S, _QUICK_ECHO_S = 15.0, 3.0
_MOST_EXPECTED = 64


class Expect(Enum):
    ORDER = auto()  # its state, or a cover's travel towards that, until it has been reached
    SETTLING = auto()  # a lamp's fade, or slats that turn, for `travel` after an order
    ECHO = auto()  # a bridge giving a cover's target as if it had been reached
    ANSWER = auto()  # to a question about one level
    RETURN = auto()  # the first report after a restart
    CACHE = auto()  # a bridge that has said it is online, repeating its last message
    LATE_CACHE = auto()  # the same from a bridge that is slow to start, or has started unheard
    CORRECTION = auto()  # a bridge taking back what it has just said
    LAG = auto()  # a status from before the change that has just been reported


class Expectation(NamedTuple):
    kind: Expect
    until: float
    levels: DeviceState = EMPTY


class Hop(Enum):
    """What lies between sunbell and a device. Each can be down."""

    BROKER = auto()
    BRIDGE = auto()
    DEVICE = auto()


class Reported(NamedTuple):
    """A make's report, with the levels and the direction that the settings use."""

    levels: DeviceState
    grade: Grade = Grade.SEEN
    motion: Motion | None = None
    target: int | None = None
    by_hand: bool = False
    fault: str | None = None
    in_colour: bool | None = None


class Evidence(NamedTuple):
    reported: DeviceState = EMPTY  # the last report of each level, of any grade
    baseline: DeviceState = EMPTY  # where it was last seen to have changed to, however long ago
    seen: DeviceState = EMPTY  # since its last order or restart
    seen_at: float = -math.inf
    motion: Motion | None = None  # as it has told since then; STILL only after a move
    links_down: frozenset[Hop] = frozenset()
    expectations: tuple[Expectation, ...] = ()
    asked_at: float = -math.inf
    questions: int = 0  # asked since its last order or restart

    @property
    def believed(self) -> DeviceState:
        """Where it most likely is."""
        return {**self.baseline, **self.seen}

    @property
    def is_moving(self) -> bool:
        return self.motion in (Motion.UP, Motion.DOWN)

    @property
    def is_offline(self) -> bool:
        return bool(self.links_down - {Hop.BROKER})

    def last_known(self, profile: Profile) -> DeviceState:
        """Where it most likely is, also if it is never seen: a group has only its last report."""
        return self.reported if profile.habits.may_be_silent else self.believed

    def expects(self, kind: Expect, now: float) -> list[Expectation]:
        """The expectations of this kind that have not expired, oldest first."""
        return [each for each in self.expectations if each.kind is kind and now < each.until]

    def expecting(self, now: float, *more: Expectation) -> Self:
        standing = [each for each in self.expectations if now < each.until]
        return self._replace(expectations=(*standing, *more)[-_MOST_EXPECTED:])

    def not_expecting(self, *kinds: Expect) -> Self:
        kept = (each for each in self.expectations if each.kind not in kinds)
        return self._replace(expectations=tuple(kept))

    def after_meeting(self, met: Iterable[Expectation]) -> Self:
        kept = list(self.expectations)
        for expectation in met:
            kept.remove(expectation)
        return self._replace(expectations=tuple(kept))

    def doubted(self) -> Self:
        """The evidence with no level counted as seen any more, so that the device is asked."""
        return self._replace(
            baseline=self.believed, seen={}, motion=None, asked_at=-math.inf, questions=0
        )


class Sighting(NamedTuple):
    """What one report has added to the evidence."""

    seen: DeviceState = EMPTY
    changed: frozenset[str] = frozenset()  # of those, the levels that differ from the baseline
    explained_by: Expect | None = None  # the expectation that it has met, but for ORDER


def after_order(evidence: Evidence, state: DeviceState, now: float, profile: Profile) -> Evidence:
    """The evidence once an order has gone: nothing is seen, and what it causes is expected."""
    habits, travel_ends = profile.habits, now + profile.travel_s
    evidence = evidence.doubted().not_expecting(Expect.ANSWER, Expect.SETTLING)
    if any(last.levels == state for last in evidence.expects(Expect.ORDER, now)[-1:]):
        evidence = evidence.not_expecting(Expect.ORDER)  # a second try stands for all before it
    more = [Expectation(kind, travel_ends, state) for kind in (Expect.ORDER, Expect.SETTLING)]
    if habits.has_bridge and profile.is_cover:
        echo_ends = now + _echo_s(profile)  # those of earlier tries may still come too
        more += [Expectation(Expect.ECHO, echo_ends, {name: state[name]}) for name in state]
    elif habits.mixes_in_cache:  # it echoes a lamp's order only once the lamp has acknowledged
        more.append(Expectation(Expect.ANSWER, now + ANSWER_S, {"on": None}))
    elif habits.checks_orders:
        more.append(Expectation(Expect.CORRECTION, now + _CORRECTION_S))
    return evidence.expecting(now, *more)


def _echo_s(profile: Profile) -> float:
    """For how long a report of the target may be an echo. Where a question can tell, always."""
    if profile.can_be_asked:
        return max(profile.travel_s, _SLOW_ECHO_S)
    return _QUICK_ECHO_S if profile.habits.checks_orders else _SLOW_ECHO_S


def after_progress(evidence: Evidence, now: float, profile: Profile) -> Evidence:
    """The evidence once an order has got further, which gives it another `travel`."""
    standing = [each for each in evidence.expectations if now < each.until]
    renewed = (
        each._replace(until=now + profile.travel_s) if each.kind is Expect.ORDER else each
        for each in standing
    )
    return evidence._replace(expectations=tuple(renewed))


def after_question(
    evidence: Evidence, level_names: Iterable[str], now: float, profile: Profile
) -> Evidence:
    more = [Expectation(Expect.ANSWER, now + ANSWER_S, {name: None}) for name in level_names]
    if profile.shares_messages:
        more.append(Expectation(Expect.CORRECTION, now + ANSWER_S))
    evidence = evidence.not_expecting(Expect.ANSWER).expecting(now, *more)
    return evidence._replace(asked_at=now, questions=evidence.questions + 1)


def after_restart(evidence: Evidence, now: float) -> Evidence:
    """The evidence after a time in which it may have changed unheard."""
    evidence = evidence.doubted().not_expecting(Expect.ANSWER, Expect.RETURN)
    is_heard = Hop.BROKER not in evidence.links_down
    until = now + _RETURN_S if is_heard else math.inf
    return evidence.expecting(now, Expectation(Expect.RETURN, until))


def after_link_down(evidence: Evidence, now: float, profile: Profile) -> Evidence:
    """The evidence while the broker is away. Retained messages will say again what is offline."""
    evidence = evidence._replace(links_down=frozenset([Hop.BROKER]))
    return _expecting_a_late_cache(evidence, now, profile)  # a bridge may be starting by then


def after_link_up(evidence: Evidence, now: float) -> Evidence:
    evidence = evidence._replace(links_down=evidence.links_down - {Hop.BROKER})
    # A report that came with the subscription has already been its first.
    if not evidence.expects(Expect.RETURN, now):
        return evidence
    return after_restart(evidence, now)._replace(motion=evidence.motion)


def after_bridge_online(evidence: Evidence, now: float, profile: Profile) -> Evidence:
    if not profile.habits.mixes_in_cache:
        return evidence
    cache = Expectation(Expect.CACHE, now + _CACHE_S)
    evidence = evidence.not_expecting(Expect.CACHE).expecting(now, cache)
    return _expecting_a_late_cache(evidence, now, profile)


def _expecting_a_late_cache(evidence: Evidence, now: float, profile: Profile) -> Evidence:
    """The evidence with the next report taken for a cache, if a second question can settle it."""
    if not (profile.habits.mixes_in_cache and profile.can_be_asked):
        return evidence
    late_cache = Expectation(Expect.LATE_CACHE, math.inf)
    return evidence.not_expecting(Expect.LATE_CACHE).expecting(now, late_cache)


def is_repeat(evidence: Evidence, report: Reported, now: float) -> bool:
    """Whether the report is a retained message or a bridge's cache, and so no sign of life."""
    return report.grade is Grade.REPEATED or bool(evidence.expects(Expect.CACHE, now))


def weigh(
    evidence: Evidence, report: Reported, now: float, profile: Profile
) -> tuple[Evidence, Sighting]:
    """The evidence with this report in it, and what the report has added."""
    if report.grade is Grade.MAY_LAG and evidence.expects(Expect.LAG, now):
        return evidence, Sighting(explained_by=Expect.LAG)
    cached, levels = evidence.reported, report.levels
    evidence = evidence._replace(reported={**cached, **levels})
    may_be_late_cache = report.grade is Grade.SEEN and evidence.expects(Expect.LATE_CACHE, now)
    if may_be_late_cache:
        evidence = evidence.not_expecting(Expect.LATE_CACHE, Expect.ANSWER).doubted()
    if may_be_late_cache or is_repeat(evidence, report, now):
        # With no bridge, a retained message is the device's own last report: it has returned.
        has_returned = profile.main_level in levels and not profile.habits.has_bridge
        evidence = evidence.not_expecting(Expect.CACHE, *[Expect.RETURN] * has_returned)
        baseline = {**levels, **evidence.baseline}
        return evidence._replace(baseline=baseline), Sighting(explained_by=Expect.CACHE)
    for echo in evidence.expects(Expect.ECHO, now):
        if profile.is_exactly_at(levels, echo.levels):
            return evidence.after_meeting([echo]), Sighting(explained_by=Expect.ECHO)

    answers = [
        answer
        for answer in evidence.expects(Expect.ANSWER, now)
        if answer.levels.keys() <= levels.keys()
    ]
    seen = levels
    if profile.habits.mixes_in_cache:  # only what is new, and the one level that was asked for
        answers = answers[:1]
        asked = answers[0].levels if answers else {}
        seen = {
            name: level
            for name, level in levels.items()
            if name in asked or cached.get(name) != level
        }
    explained_by = Expect.ANSWER if answers else _excuse(evidence, now)
    changed = _changed(evidence.baseline, seen, profile)
    evidence = _with_seen(evidence.after_meeting(answers), seen, changed, now, profile)
    if report.motion is not None and (report.motion or evidence.motion):
        evidence = evidence._replace(motion=report.motion)
    if report.motion:  # the motor itself has been heard, so its arrival will be no echo
        evidence = evidence.not_expecting(Expect.ECHO)
    if report.motion and not levels and not evidence.expects(Expect.SETTLING, now):
        evidence = evidence._replace(baseline=evidence.believed, seen={})  # it has left that place
    if changed and report.grade is Grade.SEEN:
        evidence = evidence.not_expecting(Expect.LAG)
        evidence = evidence.expecting(now, Expectation(Expect.LAG, now + _LAG_S))
    return evidence, Sighting(seen, changed, explained_by)


def _excuse(evidence: Evidence, now: float) -> Expect | None:
    """What would explain a change in a report that answers no question, if anything does."""
    kinds = Expect.RETURN, Expect.CORRECTION
    return next((kind for kind in kinds if evidence.expects(kind, now)), None)


def _changed(baseline: DeviceState, seen: DeviceState, profile: Profile) -> frozenset[str]:
    """The seen levels that differ from the baseline by more than their tolerance."""
    is_off = {**baseline, **seen}.get("on") is False  # and so its other levels mean nothing
    return frozenset(
        name
        for name in seen.keys() & ({"on"} if is_off else seen.keys())
        if name in baseline and profile.differ(name, baseline[name], seen[name])
    )


def _with_seen(
    evidence: Evidence, seen: DeviceState, changed: frozenset[str], now: float, profile: Profile
) -> Evidence:
    """The evidence with these levels seen, and without the orders that they fulfil."""
    # Small differences are left to add up against the baseline, so that a slow hand is noticed.
    moved = {name: level for name, level in seen.items() if name in changed}
    evidence = evidence._replace(
        seen={**evidence.seen, **seen}, baseline={**seen, **evidence.baseline, **moved}
    )
    if profile.main_level not in evidence.seen or not seen:
        return evidence
    # Orders are carried out in turn, so reaching one also ends those before it.
    orders = evidence.expects(Expect.ORDER, now)
    for place, order in enumerate(orders if changed else orders[:1], start=1):
        if profile.is_at(evidence.believed, order.levels):
            evidence = evidence.after_meeting(orders[:place])
            break
    return evidence.not_expecting(Expect.RETURN)._replace(seen_at=now)
