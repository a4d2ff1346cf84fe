"""When a lamp may be sent a step of its curve or fade.

A step goes to a lamp that is on and is owed no order. The lamp is asked first, since it may not
have reported a hand. On most makes a step would switch on a lamp that is off, and there an "off"
that crosses with the step is sent again.
"""

import math

from sunbell.devices.make import EMPTY
from sunbell.home.machine.adjusting import FADE_TAKES_S, Adjusting
from sunbell.home.machine.evidence import ANSWER_S, Evidence, Expect
from sunbell.home.machine.levels import Profile
from sunbell.home.machine.states import Checking, Due, Idle, Machine
from sunbell.settings.devices import DeviceState

JUST_SEEN_S = 2.0  # how old a report or a step may be, and still be taken for the present
_LATER_TRIES_APART_S = (600.0, 3600.0)  # after a second try, which waits for `travel`


def next_step(machine: Machine, profile: Profile) -> tuple[DeviceState, float]:
    """The levels that it is to be sent, and when. That is infinite if it takes no step."""
    levels = machine.adjusting.open_levels(machine.wanted.state if machine.wanted else {})
    if levels and _is_on(machine, profile) and _no_order_is_in_the_way(machine, levels):
        due_at = _due_at(machine.adjusting, levels, profile)
        return levels, max(due_at, _fades_up_until(machine.adjusting))
    return EMPTY, math.inf


def must_ask_first(machine: Machine, now: float, profile: Profile) -> bool:
    """Whether a step might undo a hand that it has not reported."""
    evidence, adjusting, habits = machine.evidence, machine.adjusting, profile.habits
    is_a_retry = adjusting.unanswered and habits.adjusts_without_switching_on
    if is_a_retry or not profile.can_be_asked:
        return False
    if habits.mixes_in_cache:  # a report there vouches for no level that it repeats
        return now >= evidence.asked_at + ANSWER_S or evidence.asked_at < _fades_up_until(adjusting)
    return now > evidence.seen_at + JUST_SEEN_S or evidence.seen_at < _fades_up_until(adjusting)


def answers_awaited_until(evidence: Evidence, now: float, profile: Profile) -> float:
    """The end of a step's wait for answers that come one by one. Some models give none."""
    is_waiting = profile.habits.mixes_in_cache and evidence.expects(Expect.ANSWER, now)
    return evidence.asked_at + JUST_SEEN_S if is_waiting else -math.inf


def check_at(adjusting: Adjusting, evidence: Evidence) -> float:
    """When to ask where a wide step has really left it. It is infinite if there is no need."""
    fade_ends = adjusting.sent_at + FADE_TAKES_S
    return fade_ends if adjusting.unchecked and evidence.asked_at < fade_ends else math.inf


def may_switch_it_on_again(adjusting: Adjusting, now: float, profile: Profile) -> bool:
    """Whether the last step may reach the lamp after an "off" that is reported now."""
    is_on_its_way = now < adjusting.sent_at + JUST_SEEN_S
    return is_on_its_way and not profile.habits.adjusts_without_switching_on


def _fades_up_until(adjusting: Adjusting) -> float:
    """When the brightness that it has come on with can be read, if that is in doubt."""
    shown = adjusting.shown
    return shown.came_on_at + FADE_TAKES_S if shown.may_be_fading_up else -math.inf


def _is_on(machine: Machine, profile: Profile) -> bool:
    """It must be seen on, unless there is no way to ask and a mistake does no harm."""
    evidence, wanted = machine.evidence, machine.wanted
    if evidence.is_offline:
        return False
    if profile.can_be_asked or not profile.habits.adjusts_without_switching_on:
        return bool(evidence.seen.get("on"))
    is_ordered_on = wanted is not None and (wanted.state["on"] or isinstance(machine.state, Due))
    return bool(evidence.reported.get("on", is_ordered_on) if profile.reports else is_ordered_on)


def _no_order_is_in_the_way(machine: Machine, levels: DeviceState) -> bool:
    """An order to go off waits for the end of its fade, and until then the lamp only dims."""
    state, wanted = machine.state, machine.wanted
    if wanted and not wanted.state["on"] and state in (Due(), Due(must_send=True)):
        brightness = {**machine.evidence.believed, **machine.adjusting.sent}.get("brightness", 100)
        return bool(levels.get("brightness", 100) < brightness)
    return isinstance(state, Idle | Checking)


def _due_at(adjusting: Adjusting, levels: DeviceState, profile: Profile) -> float:
    """A new step goes at once. One that no report has followed goes again, ever less often."""
    if not levels.items() <= adjusting.sent.items():
        return -math.inf
    pauses_s = (profile.travel_s, *_LATER_TRIES_APART_S)
    would_answer = profile.reports and not profile.habits.may_be_silent
    if would_answer and 0 < adjusting.unanswered <= len(pauses_s):
        return adjusting.sent_at + pauses_s[adjusting.unanswered - 1]
    return math.inf
