"""What the passing of time does: tries time out, and orders, lamps' steps and questions go."""

import math

from sunbell.control.orders import lamps, overrides, polling, states
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Hop
from sunbell.control.orders.states import Due, Idle, Stuck, Trigger
from sunbell.control.orders.table import fire
from sunbell.makes.make import Motion

_COME_TO_REST_S = 2.0  # after a motor says that it is still, its position or a fault may follow


def on_time_passed(device: Draft, time: states.TimePassed) -> None:
    """Do all that is due, unless the broker is away. Each part may lead to the next."""
    if Hop.BROKER in device.evidence.links_down:
        return
    if not isinstance(device.state, (Idle, Due)):
        fire(device, _end_of_wait(device))
    if device.wait_until(_retry_at(device)):
        fire(device, Trigger.TIMED_OUT)
    if not isinstance(device.state, Idle) and device.wait_until(_lapses_at(device, time.lapses_at)):
        fire(device, Trigger.LAPSED)
    if isinstance(device.state, Due) and device.wait_until(_send_at(device, time.turn_at)):
        fire(device, lamps.check_before_order(device))
    if device.adjusting.levels:
        lamps.adjust_if_due(device)
    if device.wait_until(polling.next_poll_at(device)):
        polling.ask(device)
        device.wait_until(polling.next_poll_at(device))


def _end_of_wait(device: Draft) -> Trigger | None:
    """How the wait for the device has ended, or None if it has not."""
    travel_s = device.profile.travel_s
    match device.state:
        case states.Checking(since):
            return overrides.judge_check(device, since)
        case states.Sent(attempt, since) | states.SaidToBeThere(attempt, since):
            timeout_s = device.policy.timeout_s(attempt, travel_s)
            if device.wait_until(polling.poll_during_try(device, since, timeout_s)):
                return Trigger.TIMED_OUT
        case states.Moving(attempt, since):
            timeout_s = device.policy.moving_timeout_s(attempt, travel_s)
            if device.evidence.motion is Motion.STILL:
                timeout_s = _COME_TO_REST_S
            if device.wait_until(polling.poll_during_try(device, since, timeout_s)):
                return overrides.judge_stop(device)
        case states.Halting(not_before=next_stop_at):
            if not (device.wanted and device.wanted.ban):
                return Trigger.BAN_ENDED
            if device.wait_until(next_stop_at):
                return Trigger.TIMED_OUT
    return None


def _retry_at(device: Draft) -> float:
    """When an order that has failed, or has ended unconfirmed, goes again. It may be never."""
    state = device.state
    if isinstance(state, Idle) and state.repeat_at < math.inf:
        is_unconfirmed = device.policy.needs_confirmation and not device.is_seen()
        return state.repeat_at if is_unconfirmed else math.inf
    return state.retry_at if isinstance(state, Stuck) else math.inf


def _lapses_at(device: Draft, reason_ends_at: float) -> float:
    """When an order that has yet to reach the device is given up. An answer is waited for first."""
    state = device.state
    if isinstance(state, Due):
        return max(reason_ends_at, state.not_before)
    is_left_with_the_broker = isinstance(state, Stuck) and device.profile.retains_orders
    is_waiting = is_left_with_the_broker or isinstance(state, states.Queued)
    return reason_ends_at if is_waiting else math.inf


def _send_at(device: Draft, turn_at: float) -> float:
    """When the order that is due may go. It is infinite under a ban, and mostly while offline."""
    due, policy = device.state, device.policy
    assert isinstance(due, Due)
    if states.is_banned(device.machine(), device.profile):
        return math.inf
    if policy.is_urgent:
        return due.not_before
    if device.evidence.is_offline:
        may_be_needed = due.must_send or due.attempt > 1 or not device.reports_target()
        if not (policy.sends_while_offline and may_be_needed):
            return math.inf
    return max(due.not_before, turn_at)
