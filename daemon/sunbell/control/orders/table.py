"""Every transition of a device. An order usually goes Idle, Due, Queued, Sent, Moving, Idle.

A line gives the states that it is for, its triggers, the next state and perhaps a guard. The first
line that fits counts, and if none does the state stays as it is. The next state is written as:

    Due()           just that state
    Sent            that state, in the same try, with its timeout running from now
    actions.retry   the state that this function returns, where there is more to do on the way

States and triggers are described in `states.py`.
"""

from collections.abc import Callable
from types import UnionType
from typing import NamedTuple

from sunbell.control.orders import actions, guards
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.states import (
    Checking,
    Due,
    Faulted,
    Halting,
    Idle,
    Moving,
    Queued,
    SaidToBeThere,
    Sent,
    State,
    Stuck,
    Trigger,
)


class When(NamedTuple):
    states: type | UnionType
    triggers: Trigger
    next_state: State | type[Sent | SaidToBeThere | Moving] | Callable[[Draft], State]
    guard: Callable[[Draft], bool] | None = None


_ANY = State
_NO_ORDER = Idle | Checking
_GONE_OUT = Sent | SaidToBeThere | Moving
_TRYING = Due | _GONE_OUT | Halting | Stuck
_CONTACT_BROKEN = Trigger.RESTARTED | Trigger.LINK_DOWN
_SAYS_IT_IS_THERE = Trigger.ECHO | Trigger.UNSEEN
_SEEN_ELSEWHERE = Trigger.UNCHANGED | Trigger.EXCUSED_CHANGE

TRANSITIONS = (
    # What is wanted changes.
    When(_ANY, Trigger.DEMANDED, actions.force_order, guards.is_claimed),
    When(_NO_ORDER | Due, Trigger.NEW_TARGET, Idle(), Draft.needs_no_order),
    When(Checking, Trigger.NEW_TARGET, actions.order_after_check),
    When(Idle, Trigger.NEW_TARGET, Due()),
    # The order before may have moved it, or may yet, so no report can stand in for the new one.
    When(Due, Trigger.NEW_TARGET, actions.force_order, guards.is_a_retry),
    When(Queued | _GONE_OUT | Stuck | Faulted, Trigger.NEW_TARGET, actions.force_order),
    When(_NO_ORDER | Stuck, Trigger.NEW_CLAIMANT, actions.ask_then_order),
    When(_NO_ORDER | Stuck, Trigger.DRIFTED, Due()),
    When(Stuck | Faulted, Trigger.TRY_AGAIN, actions.force_order),
    When(Queued, Trigger.RELEASED, actions.withdraw),
    When(Idle | _TRYING | Faulted, Trigger.RELEASED, Idle()),
    When(_ANY, Trigger.LAPSED, actions.lapse),
    # The order goes out, and is confirmed.
    When(Due, Trigger.CLEAR_TO_SEND, actions.send),
    When(Queued, Trigger.TAKEN, actions.assume_done, guards.never_reports),
    When(Queued, Trigger.TAKEN, SaidToBeThere, guards.may_obey_in_silence),
    When(Queued, Trigger.TAKEN, Sent),
    When(Queued | _GONE_OUT, Trigger.UNDER_WAY, Moving),
    When(Idle | Stuck, Trigger.UNDER_WAY, Moving, guards.has_had_an_order),  # it obeys late
    When(Queued | _GONE_OUT | Stuck | Faulted, Trigger.ARRIVED, actions.finish),
    When(Due, Trigger.ARRIVED, Idle(), guards.can_be_skipped),
    # The answer that it waited for has come. A fault in that is from before this order.
    When(Due, _SEEN_ELSEWHERE | Trigger.FAULT, Due(), guards.may_await_an_answer),
    # It says that it is there, but that may be a bridge's echo or cache.
    When(Queued, _SAYS_IT_IS_THERE, SaidToBeThere),
    When(SaidToBeThere, Trigger.UNSEEN, actions.end_unconfirmed, guards.must_be_believed),
    When(_GONE_OUT, _SAYS_IT_IS_THERE, actions.ask_to_confirm),
    When(SaidToBeThere, _SEEN_ELSEWHERE, actions.back_to_sent, guards.reports_another_state),
    When(SaidToBeThere, Trigger.TIMED_OUT, actions.retry, guards.must_try_for_confirmation),
    When(SaidToBeThere, Trigger.TIMED_OUT, actions.end_unconfirmed),
    When(Idle, Trigger.TIMED_OUT, actions.repeat),  # a protection's order that nothing can confirm
    # It does not get there.
    When(Sent, Trigger.TIMED_OUT, actions.retry),
    When(Idle | Moving, Trigger.FELL_SHORT, actions.retry),
    When(Moving, Trigger.EXCUSED_CHANGE, Sent),  # that was the move of an earlier order
    When(Stuck, Trigger.ALIVE | _SAYS_IT_IS_THERE | _SEEN_ELSEWHERE, actions.schedule_retry),
    When(Stuck, Trigger.TIMED_OUT, actions.next_try),
    When(_NO_ORDER | Queued | _GONE_OUT | Halting | Stuck, Trigger.FAULT, actions.give_up_on_fault),
    # A person moves it.
    When(_ANY, Trigger.OVERRIDDEN, actions.accept_override),
    When(Idle, Trigger.STOP, actions.stop_just_in_case, guards.seems_still),
    When(_ANY, Trigger.STOP, actions.stop_for_a_person),
    When(_NO_ORDER, Trigger.DEFIED, actions.undo_override),
    When(Moving, Trigger.DEFIED, actions.retry),
    When(Idle, Trigger.MAYBE_DEFIED, actions.repeat_after_travel),
    When(_ANY, Trigger.PAST_LIMIT, actions.undo_override),
    When(_ANY, Trigger.OFF_CROSSED, Due(must_send=True)),
    # A protection bans the order. Only a ban on closing stops a cover that is on its way.
    When(Queued, Trigger.MOVING_BANNED | Trigger.CLOSING_BANNED, actions.hold_back),
    When(_GONE_OUT, Trigger.CLOSING_BANNED, Halting()),
    When(Idle, Trigger.CLOSING_BANNED, Halting(), guards.may_be_moving_unheard),
    When(Due, Trigger.CLOSING_BANNED, Halting(), guards.is_seen_closing_against_a_ban),
    When(Due, Trigger.UNDER_WAY, Halting(), guards.may_be_closing_against_a_ban),
    When(Halting, Trigger.TIMED_OUT, actions.halt),
    When(Halting, Trigger.UNDER_WAY, Halting(reverses=True), guards.ignores_stops),
    When(Halting, Trigger.STILL | Trigger.BAN_ENDED, Due()),
    # It may have changed unheard. A queued order will come after that, and a fault outlasts it.
    When(_NO_ORDER | _TRYING, _CONTACT_BROKEN, Due(must_send=True), guards.is_protections_order),
    When(_NO_ORDER | _TRYING, Trigger.RESTARTED, Due(must_send=True), guards.relies_on_its_timer),
    When(_NO_ORDER, Trigger.RESTARTED, actions.check_after_restart),
    When(_NO_ORDER, Trigger.LINK_DOWN, actions.check),
    When(Due, _CONTACT_BROKEN, Due(must_send=True), Draft.is_forced),
    When(_TRYING, _CONTACT_BROKEN, actions.start_over),
    When(Checking | Due, Trigger.LINK_UP, actions.wait_afresh),
    When(Checking, Trigger.ANSWERED, Idle()),
    When(SaidToBeThere | Moving, Trigger.OFFLINE, actions.back_to_sent),  # silence means nothing
)

_BY_TRIGGER = {each: [line for line in TRANSITIONS if each in line.triggers] for each in Trigger}


def fire(device: Draft, trigger: Trigger | None) -> None:
    """Make the first transition that fits. With no trigger, nothing has happened."""
    for states, _, next_state, guard in () if trigger is None else _BY_TRIGGER[trigger]:
        if isinstance(device.state, states) and (guard is None or guard(device)):
            if isinstance(next_state, type):
                device.state = next_state(device.attempt, device.now)
            else:
                device.state = next_state(device) if callable(next_state) else next_state
            return
