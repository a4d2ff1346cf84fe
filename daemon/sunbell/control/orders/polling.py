"""When a device is asked where it is, and for which levels."""

import math
from collections.abc import Collection, Sequence

from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Evidence, Expect, after_question
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.policy import nth_pause_s
from sunbell.control.orders.states import Ask, Checking, Idle, Moving, UnderWay
from sunbell.makes.make import Motion

ANSWER_TIMEOUT_S = 2.0
QUESTIONS_BEFORE_GUESSING = 4
_FIRST_QUESTION_S = 3.0  # after an order
_QUESTIONS_APART_S = (2.0, 5.0, 10.0, 30.0, 60.0, 300.0, 600.0)


def ask(device: Draft, names: Sequence[str] = ()) -> None:
    """Ask for these levels, or else for all that matter."""
    if not names:
        wanted = device.target or [device.profile.main_level]
        names = [*dict.fromkeys([*wanted, *asked_singly(device, device.adjusting.levels)])]
    device.evidence = after_question(device.evidence, names, device.now, device.profile)
    device.effects.append(Ask(names))


def asked_singly(device: Draft, names: Collection[str]) -> list[str]:
    """Those of these levels that the device has, if its make needs a question for each."""
    if not device.profile.habits.mixes_in_cache:
        return []
    return sorted(name for name in names if name in device.evidence.reported)


def poll_during_try(device: Draft, since: float, timeout_s: float) -> float:
    """Ask near the start and the end of a try, and give its end, which waits for an answer."""
    end, asked_at = since + timeout_s, device.evidence.asked_at
    if device.profile.can_be_asked and device.evidence.motion is not Motion.STILL:
        times = [max(end - ANSWER_TIMEOUT_S, since)]
        if not isinstance(device.state, Moving):
            times.append(since + (0.0 if device.reports_target() else _FIRST_QUESTION_S))
        due = [time for time in times if asked_at < time < end and device.wait_until(time)]
        if due:
            ask(device)
    if device.expects(Expect.ANSWER):
        return max(end, device.evidence.asked_at + ANSWER_TIMEOUT_S)
    return end


def next_poll_at(device: Draft) -> float:
    """When to ask while no order is under way. It is infinite if there is no need."""
    evidence, state = device.evidence, device.state
    if not device.profile.can_be_asked or isinstance(state, UnderWay):
        return math.inf
    if evidence.is_offline and isinstance(state, Idle | Checking):
        return math.inf
    if not device.is_seen() or (isinstance(state, Checking) and unseen_levels(device)):
        return backed_off_until(evidence)
    if device.policy.needs_confirmation or device.profile.is_watched:  # a report may be lost
        return max(evidence.asked_at, evidence.seen_at) + _QUESTIONS_APART_S[-1]
    return math.inf


def backed_off_until(evidence: Evidence) -> float:
    """When an unanswered question may be repeated. The pauses grow."""
    return evidence.asked_at + nth_pause_s(_QUESTIONS_APART_S, evidence.questions)


def unseen_levels(device: Draft) -> set[str]:
    """The levels that matter and that it can tell, but has not since its order or restart."""
    can_tell = device.target.keys() & device.evidence.reported.keys()
    return {device.profile.main_level, *can_tell} - device.evidence.seen.keys()


def wait_after_restart_s(profile: Profile) -> float:
    """How long an answer may take, or a bridge to begin listening."""
    return ANSWER_TIMEOUT_S if profile.can_be_asked or profile.habits.has_bridge else 0.0
