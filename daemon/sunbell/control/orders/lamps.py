"""A lamp's levels: when it is sent a step of its curve or fade, and what its orders carry.

A step goes to a lamp that is on and has no order pending. The lamp is asked first, since it may not
have reported a hand. On most makes a step would switch on a lamp that is off, and there an "off"
that crosses with the step is sent again.
"""

import math

from sunbell.control.orders import polling
from sunbell.control.orders.adjusting import FADE_TAKES_S
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import (
    ANSWER_S,
    Evidence,
    Expect,
    Expectation,
    Reported,
    Sighting,
)
from sunbell.control.orders.states import Adjust, By, Checking, Due, Idle, NoteHand, Trigger, Wanted
from sunbell.makes.make import EMPTY
from sunbell.settings.devices import DeviceState

_JUST_SEEN_S = 2.0  # how old a report or a step may be, and still be taken for the present
_LATER_TRIES_APART_S = (600.0, 3600.0)  # after a second try, which waits for `travel`


# Steps


def adjust_if_due(device: Draft) -> None:
    """Send the next step if it is due, or the question that must come before or after one."""
    evidence, adjusting, now = device.evidence, device.adjusting, device.now
    mixes_in_cache = device.profile.habits.mixes_in_cache
    levels, due_at = _next_step(device)
    if mixes_in_cache and device.expects(Expect.ANSWER):  # they come one by one, if at all
        due_at = max(due_at, evidence.asked_at + _JUST_SEEN_S)
    if not device.wait_until(due_at):
        fade_ends = adjusting.sent_at + FADE_TAKES_S  # then a wide step is checked
        if adjusting.unchecked and evidence.asked_at < fade_ends and device.wait_until(fade_ends):
            polling.ask(device, polling.asked_singly(device, adjusting.unchecked))
    elif not _must_ask_first(device):
        device.adjusting = adjusting.after_step(levels, evidence.believed, now, device.profile)
        device.effects.append(Adjust(levels))
        adjust_if_due(device)  # which sets the time of the next try
    elif mixes_in_cache:
        polling.ask(device, polling.asked_singly(device, levels))
        device.wait_until(now + _JUST_SEEN_S)
    else:
        was_answered = evidence.asked_at <= evidence.seen_at
        if was_answered or device.wait_until(polling.backed_off_until(evidence)):
            polling.ask(device)
            device.wait_until(polling.backed_off_until(device.evidence))


def _next_step(device: Draft) -> tuple[DeviceState, float]:
    """The levels that it is to be sent, and when. That is infinite if it takes no step."""
    levels = device.adjusting.open_levels(device.target)
    if levels and _is_on(device) and _no_order_is_in_the_way(device, levels):
        return levels, max(_step_due_at(device, levels), device.adjusting.shown.fades_up_until)
    return EMPTY, math.inf


def _is_on(device: Draft) -> bool:
    """Whether it is on. That must be seen, unless it cannot be asked and a mistake does no harm."""
    evidence, wanted, profile = device.evidence, device.wanted, device.profile
    if evidence.is_offline:
        return False
    if profile.can_be_asked or not profile.habits.adjusts_without_switching_on:
        return bool(evidence.seen.get("on"))
    is_ordered_on = wanted is not None and (wanted.state["on"] or isinstance(device.state, Due))
    return bool(evidence.reported.get("on", is_ordered_on) if profile.reports else is_ordered_on)


def _no_order_is_in_the_way(device: Draft, levels: DeviceState) -> bool:
    """Whether no order is pending, but for an "off" that waits while the lamp fades down."""
    if device.wanted and not device.target["on"] and device.state in (Due(), Due(must_send=True)):
        brightness = {**device.evidence.believed, **device.adjusting.sent}.get("brightness", 100)
        return bool(levels.get("brightness", 100) < brightness)
    return isinstance(device.state, Idle | Checking)


def _step_due_at(device: Draft, levels: DeviceState) -> float:
    """When this step goes: at once if it is new, and again, ever less often, while unanswered."""
    adjusting, profile = device.adjusting, device.profile
    if not levels.items() <= adjusting.sent.items():
        return -math.inf
    pauses_s = (profile.travel_s, *_LATER_TRIES_APART_S)
    would_answer = profile.reports and not profile.habits.may_be_silent
    if would_answer and 0 < adjusting.unanswered <= len(pauses_s):
        return adjusting.sent_at + pauses_s[adjusting.unanswered - 1]
    return math.inf


def _must_ask_first(device: Draft) -> bool:
    """Whether a step might undo a hand that the lamp has not reported."""
    evidence, habits = device.evidence, device.profile.habits
    is_a_harmless_retry = device.adjusting.unanswered and habits.adjusts_without_switching_on
    if is_a_harmless_retry or not device.profile.can_be_asked:
        return False
    faded_up_at = device.adjusting.shown.fades_up_until
    if habits.mixes_in_cache:  # a report there vouches for no level that it repeats
        return device.now >= evidence.asked_at + ANSWER_S or evidence.asked_at < faded_up_at
    return device.now > evidence.seen_at + _JUST_SEEN_S or evidence.seen_at < faded_up_at


# Orders


def is_order_for_a_lit_lamp(device: Draft) -> bool:
    """Whether the order that is due only dims a lamp that no rule wants on, or undoes that.

    It says "on" as any order does, so it must not go to a lamp that has been switched off.
    """
    wanted = device.wanted
    assert wanted is not None
    restores_brightness = "brightness" in wanted.state and wanted.by in (By.HAND, By.REST)
    if not (wanted.only_dims or restores_brightness):
        return False
    # A retry has been through this check. A forced order is a person's command, or undoes a hand.
    return device.attempt <= 1 and (wanted.by is By.PROTECTION or not device.is_forced())


def check_before_order(device: Draft) -> Trigger | None:
    """Clear an order to go. One for a lit lamp waits until the lamp has just been seen on.

    If the lamp cannot be asked, its last report decides, even a retained one.
    """
    evidence, can_be_asked = device.evidence, device.profile.can_be_asked
    if not (is_order_for_a_lit_lamp(device) and device.is_believed_on()):
        return Trigger.CLEAR_TO_SEND
    if can_be_asked and "on" not in evidence.seen:
        return None  # it is being asked, as any device is that is not seen
    if can_be_asked and device.now > evidence.seen_at + _JUST_SEEN_S:
        device.evidence = evidence.doubted()
        return None
    if evidence.reported.get("on"):
        return Trigger.CLEAR_TO_SEND
    device.evidence = evidence._replace(baseline=evidence.reported)
    return Trigger.OVERRIDDEN


def with_first_step(device: Draft, wanted: Wanted) -> Wanted:
    """The order to send. One to switch on carries the curve's levels, which counts as a step."""
    adjusting = device.adjusting
    if not (adjusting.levels and wanted.state["on"]):
        device.adjusting = adjusting.after_off()
        return wanted
    levels = adjusting.open_levels(wanted.state)
    adjusting = adjusting.after_step(levels, device.evidence.believed, device.now, device.profile)
    device.adjusting = adjusting._replace(unanswered=0)  # an order has tries of its own
    return wanted._replace(state={**wanted.state, **levels})


# Reports and hands


def weigh_levels(
    device: Draft, report: Reported, sighting: Sighting, before: Evidence
) -> tuple[Sighting, bool]:
    """The sighting less the levels that follow a curve, and whether the report shows a hand."""
    if sighting.explained_by is Expect.CACHE:
        if not device.profile.habits.has_bridge:
            device.adjusting = device.adjusting.after_retained(report)
        return sighting, False
    if device.adjusting.has_had_its_mains_off(sighting, device.now):
        release_taken_levels(device)
    old, target, now = device.adjusting, device.target, device.now
    device.adjusting = old.after_report(report, sighting, before, now, device.profile)
    if old.levels and sighting.seen.get("on") and before.believed.get("on") is False:
        device.evidence = device.evidence._replace(asked_at=-math.inf)  # its answers are stale
    is_found_off = old.levels and sighting.seen.get("on") is False and before.seen.get("on")
    is_a_hand = (
        device.adjusting.taken - old.taken
        or ("kelvin" in target and old.shown.is_turned_to_a_colour(report, before, now))
        or (is_found_off and isinstance(device.state, Idle))  # by the question before a step
    )
    changed = sighting.changed.difference(old.levels.keys() - target.keys())
    is_an_override = bool(is_a_hand) and not device.is_held_by(By.PROTECTION)
    return sighting._replace(changed=changed), is_an_override


def judge_off(device: Draft, before: Evidence) -> Trigger | None:
    """Whether a lamp's "off" must be sent again, since a step may undo what a person just did."""
    if before.believed.get("on") and device.is_held_by(By.HAND) and _step_may_switch_on(device):
        coming_on = Expectation(Expect.CORRECTION, device.now + _JUST_SEEN_S)
        device.evidence = device.evidence.expecting(device.now, coming_on)
        return Trigger.OFF_CROSSED
    return None


def _step_may_switch_on(device: Draft) -> bool:
    """Whether the last step may yet reach the lamp, on a make where that switches it on."""
    is_on_its_way = device.now < device.adjusting.sent_at + _JUST_SEEN_S
    return is_on_its_way and not device.profile.habits.adjusts_without_switching_on


def hand_over_levels(device: Draft) -> DeviceState:
    """The state that a hand now holds: where the lamp is, less what still follows its curve.

    The levels that the last claim had named are marked as taken by that hand.
    """
    if device.adjusting.levels and device.wanted:
        device.adjusting = device.adjusting.after_claim(device.target, is_by_hand=True)
    left_out = {*device.adjusting.open_levels({})}  # they go on following the curve
    if device.adjusting.shown.in_colour:  # to send this state again must not make it white
        left_out.add("kelvin")
    return {name: level for name, level in device.evidence.believed.items() if name not in left_out}


def release_taken_levels(device: Draft) -> None:
    """Give a hand's levels back to the curve, since the lamp has been switched by its mains."""
    taken, wanted = device.adjusting.taken, device.wanted
    device.adjusting = device.adjusting.after_off()
    if taken and wanted and wanted.by is By.HAND:
        state = {name: level for name, level in wanted.state.items() if name not in taken}
        device.wanted = wanted._replace(state=state)
        device.effects.append(NoteHand(state))
