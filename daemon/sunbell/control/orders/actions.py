"""What is done on the lines of `table.py`. Each function adds its effects, and gives the state."""

import math
from dataclasses import replace

from sunbell.control.orders import evidence as known
from sunbell.control.orders import lamps, polling, states
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Expect, Expectation
from sunbell.control.orders.policy import MOST_TRIES
from sunbell.control.orders.states import By, Checking, Due, Halting, Idle, Queued, Stuck, Wanted
from sunbell.settings.devices import is_start

_MOST_OVERRIDES_UNDONE, _OVERRIDES_WITHIN_S = 3, 3600.0
_SLOW_RETRY_S = 600.0  # for an order that was given up, and against someone who insists
_STOPS_APART_S = 2.0
_MOST_PROMPT_QUESTIONS = 8  # in one try, so that no answer can keep a question going


# Beginning an order, and taking one back


def force_order(device: Draft) -> Due:
    """Begin a first try that goes whatever the device has reported."""
    if isinstance(device.state, Queued):
        device.effects.append(states.Withdraw())
    device.overridden_at = ()
    return Due(must_send=True)


def order_after_check(device: Draft) -> Due:
    """Begin a first try, once the device has answered or has had the time to."""
    assert isinstance(device.state, Checking)
    answered_by = device.state.since + polling.wait_after_restart_s(device.profile)
    return Due() if device.is_seen() else Due(not_before=answered_by)


def ask_then_order(device: Draft) -> Due:
    """Begin a first try that waits for an answer, which may show that it is not needed."""
    device.evidence = device.evidence.doubted()
    return Due(not_before=device.now + polling.ANSWER_TIMEOUT_S)


def send(device: Draft) -> Queued:
    assert device.wanted is not None
    only_dims = device.wanted.only_dims or lamps.is_order_for_a_lit_lamp(device)
    order = lamps.with_first_step(device, device.wanted)
    device.effects.append(states.Send(order, device.attempt, only_dims))
    if device.profile.reports:
        evidence = device.evidence
        device.evidence = known.after_order(evidence, device.target, device.now, device.profile)
    return Queued(device.attempt)


def withdraw(device: Draft) -> Idle:
    device.effects.append(states.Withdraw())
    return Idle()


def hold_back(device: Draft) -> Due:
    """Take the order out of the outbox, to wait for the end of a ban."""
    device.effects.append(states.Withdraw(forbidden=True))
    return Due(device.attempt)


def lapse(device: Draft) -> Idle | Due:
    """Give up an order whose reason is over. If it may have started something, stop that."""
    target, profile = device.target, device.profile
    device.effects.append(states.Withdraw())
    if device.is_believed_on() or profile.is_at(device.evidence.believed, target):
        return Idle()  # its claim may go on holding it
    device.wanted = None
    device.effects.append(states.Lapsed())
    may_be_stopped = not profile.rests_on and (profile.retains_orders or not profile.is_unnamed)
    if not (is_start(target) and may_be_stopped):
        return Idle()
    device.wanted = Wanted({"extended": 0} if profile.is_cover else {"on": False}, By.REST)
    device.overridden_at = ()
    return Idle() if device.needs_no_order() else Due()


# Confirming it


def finish(device: Draft) -> Idle:
    """End the order as confirmed."""
    # A blind that its slats have shifted never quite meets its order, which is done even so.
    if device.profile.is_cover and len(device.expects(Expect.ORDER)) == 1:
        device.evidence = device.evidence.not_expecting(Expect.ORDER)
    return Idle(device.attempt)


def assume_done(device: Draft) -> Idle:
    """End the order of a device that never reports. A cover is on its way for its `travel`."""
    if device.profile.is_cover:
        on_its_way = Expectation(Expect.ORDER, device.now + device.profile.travel_s, device.target)
        device.evidence = device.evidence._replace(expectations=(on_its_way,))
    return Idle(device.attempt)


def end_unconfirmed(device: Draft) -> Idle:
    """End the order on the device's word, and measure later changes from its target."""
    baseline = {**device.evidence.believed, **device.target}
    evidence = device.evidence.not_expecting(Expect.ORDER, Expect.SETTLING, Expect.ECHO)
    device.evidence = evidence._replace(baseline=baseline, seen={})
    if device.policy.needs_confirmation and device.profile.may_misreport:
        return Idle(device.attempt, device.now + device.policy.pause_after_s(device.attempt))
    return Idle(device.attempt)


def ask_to_confirm(device: Draft) -> states.SaidToBeThere:
    """Ask the device at once whether it is really there. Its timeout runs on."""
    assert isinstance(device.state, states.Sent | states.SaidToBeThere | states.Moving)
    if device.evidence.questions < _MOST_PROMPT_QUESTIONS:
        device.evidence = device.evidence._replace(asked_at=-math.inf)
    return states.SaidToBeThere(device.attempt, device.state.since)


def back_to_sent(device: Draft) -> states.Sent:
    """Stop counting on what the device has said of this order. Its timeout runs on."""
    assert isinstance(device.state, states.SaidToBeThere | states.Moving)
    return states.Sent(device.attempt, device.state.since)


# Trying again


def retry(device: Draft) -> Due | Stuck:
    """Begin the next try. After the last, warn once, and pause for as long as the policy says."""
    attempt, now = device.attempt, device.now
    if attempt < MOST_TRIES:
        return Due(attempt + 1)
    if attempt == MOST_TRIES:
        device.effects.append(states.Warn.UNRESPONSIVE)
    return Stuck(attempt, now, retry_at=now + device.policy.pause_after_s(attempt))


def schedule_retry(device: Draft) -> Stuck:
    """Set a time for another try, which is worth making since the device has been heard from."""
    stuck = device.state
    assert isinstance(stuck, Stuck)
    return replace(stuck, retry_at=min(stuck.retry_at, stuck.since + _SLOW_RETRY_S))


def next_try(device: Draft) -> Due:
    return Due(device.attempt + 1)


def repeat(device: Draft) -> Due:
    return Due(device.attempt + 1, must_send=True)


def repeat_after_travel(device: Draft) -> Idle:
    return Idle(device.attempt, repeat_at=device.expects(Expect.ORDER)[-1].until)


def give_up_on_fault(device: Draft) -> states.Faulted:
    device.effects += [states.Withdraw(), states.Warn.FAULT]
    return states.Faulted(device.fault)


# Manual overrides, and stopping a cover


def accept_override(device: Draft) -> Idle | Due:
    """Drop any order, and want the device where a person has put it."""
    levels, profile, state = device.evidence.believed, device.profile, None
    if profile.main_level in levels:
        state = lamps.hand_over_levels(device) if levels.get("on", True) else {"on": False}
    leeway = device.wanted.leeway if device.wanted else None
    device.wanted = Wanted(state, By.HAND, leeway=leeway) if state else None
    device.evidence = device.evidence.not_expecting(Expect.ORDER, Expect.SETTLING)
    device.effects += [states.Withdraw(), states.NoteHand(state)]
    if state and profile.retains_orders:  # replace the retained order, or it would come back
        at_rest_by = device.now + (profile.travel_s if profile.is_cover else 0.0)
        return Due(must_send=True, not_before=at_rest_by)
    return Idle()


def undo_override(device: Draft) -> Due | Stuck:
    """Send it back for a protection. If someone insists, warn once, and pause between tries."""
    recent = [at for at in device.overridden_at if device.now < at + _OVERRIDES_WITHIN_S]
    device.overridden_at = (*recent[-_MOST_OVERRIDES_UNDONE - 1 :], device.now)
    if len(recent) < _MOST_OVERRIDES_UNDONE:
        return Due(must_send=True)
    if len(recent) == _MOST_OVERRIDES_UNDONE:
        device.effects.append(states.Warn.MOVED_AGAINST_PROTECTION)
    return Stuck(MOST_TRIES, device.now, retry_at=device.now + _SLOW_RETRY_S)


def stop_just_in_case(device: Draft) -> Idle:
    """Send a person's stop, and change nothing. If it was moving after all, it will say where."""
    assert isinstance(device.state, Idle)
    device.effects.append(states.Halt())
    return device.state


def stop_for_a_person(device: Draft) -> Checking:
    """Stop a cover as a manual override, and ask where that has left it."""
    accept_override(device)
    device.effects.append(states.Halt())
    device.evidence = device.evidence.doubted()
    return check(device)


def halt(device: Draft) -> Halting | Due:
    """Stop a cover for a ban. Few motors confirm that, so it is repeated until one says so.

    One that cannot be stopped is sent all the way back, which no ban on closing forbids.
    """
    assert isinstance(device.state, Halting)
    device.evidence, profile, back_to = device.evidence.doubted(), device.profile, None
    reverses = device.state.reverses or not profile.can_stop
    if profile.stops_by_position and profile.main_level in device.evidence.baseline:
        back_to, reverses = device.evidence.baseline, False
    if reverses:
        back_to = {"position": 100} if "position" in device.target else {"extended": 0}
        device.evidence = known.after_order(device.evidence, back_to, device.now, profile)
    device.effects.append(states.Halt(back_to))
    if device.attempt >= MOST_TRIES or not profile.reports:
        return Due()
    device.wait_until(device.now + _STOPS_APART_S)
    return Halting(device.attempt + 1, device.now + _STOPS_APART_S, reverses)


# After a break in contact


def check(device: Draft) -> Checking:
    return Checking(device.now, has_restarted=False)


def check_after_restart(device: Draft) -> Checking:
    return Checking(device.now, has_restarted=True)


def start_over(device: Draft) -> Due:
    """Go back to the first try, once the device has had the time to answer."""
    return Due(not_before=device.now + polling.wait_after_restart_s(device.profile))


def wait_afresh(device: Draft) -> Checking | Due:
    """Count the wait for an answer from now, when one can be heard. A forced order needs none."""
    state = device.state
    if isinstance(state, Checking):
        return replace(state, since=device.now)
    assert isinstance(state, Due)
    answered_by = device.now + polling.wait_after_restart_s(device.profile)
    return state if state.must_send else replace(state, not_before=answered_by)
