"""Evaluates one device: it decides what the device should be, and tells its state machine.

The decision is made in stages, each of which takes a `Decision` and gives another:

    claims          who has the device: a protection, a hand, a rule, the Sun or its rest
    light_levels    a lamp's brightness and colour, by its curve or a fade
    limits          the bounds on that winner, such as "at least 20% open"
    max_on          off, if it has been on for too long
    unwatched       in or off, if sunbell is stopping
"""

import math
from typing import NamedTuple

from sunbell.control.devices.claims import decide_device, strongest_ban, wanted_by
from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.holds import with_hand_up_to_date
from sunbell.control.devices.light_levels import with_light_levels
from sunbell.control.devices.limits import with_overruled_widened, within_limits
from sunbell.control.devices.live_reasons import (
    order_lapses_at,
    without_ended_claims,
    without_starts,
)
from sunbell.control.devices.max_on import left_s, with_run_timed, within_max_on
from sunbell.control.devices.memory import Memory, take
from sunbell.control.devices.protections import decide_protections
from sunbell.control.devices.unwatched import (
    TIMER_AFTER_A_SHORT_RUN_S,
    at_a_clean_stop,
    short_run_ends_at,
)
from sunbell.control.facts import Limited, RuleEdge
from sunbell.control.home import SiteDevice
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import (
    By,
    Effect,
    Follow,
    Idle,
    Lapsed,
    NoteHand,
    Signal,
    Status,
    TimePassed,
    Wanted,
    is_banned,
)
from sunbell.control.orders.step import status
from sunbell.control.present import Present
from sunbell.instant import Instant

ON_TIME_S = 5.0  # a change within this of a planned one bears the planned time
_BY_THE_PLAN = (By.RULE, By.SUN, By.REST)
_NEVER_LIMITED = Limited()


class Evaluated(NamedTuple):
    memory: Memory
    decision: Decision | None  # None if it cannot be made yet. A ban that holds is its winner.
    effects: list[Effect]
    until: float  # when the decision may change, should nothing be heard


class Turn(NamedTuple):
    """How a device gives way to other devices, so that the radio is not swamped."""

    order_at: float = -math.inf  # the uptime at which `device_gap` lets the next order go
    step_lag_s: float = 0.0  # how long after each step of its curve it takes that
    longest_wait_s: float = 0.0  # for its turn
    is_the_last: bool = False  # sunbell is stopping


def evaluate_device(
    device: SiteDevice,
    memory: Memory,
    present: Present,
    uptime_s: float,
    profile: Profile,
    turn: Turn,
) -> Evaluated:
    """The device's decision, its memory after that, and what is to be sent."""
    at, last_fade = Instant(present.now, uptime_s), memory.fade
    decision, memory, has_every_claim = _decide(device, memory, present, at, profile, turn)

    effects = list[Effect]()
    if not decision.is_awaited:
        if memory.fade and memory.fade != last_fade:
            memory, _ = take(memory, Signal.FREE_LEVELS, at, profile)
        memory, effects = _tell_the_machine(decision, device, memory, at, profile, turn)
    if any(isinstance(effect, NoteHand | Lapsed) for effect in effects):  # the ranking has changed
        again = evaluate_device(device, memory, present, uptime_s, profile, turn)
        return again._replace(effects=[*effects, *again.effects])

    if max_on_s := device.settings.max_on_s:  # an order may just have begun or ended its run
        memory = with_run_timed(
            memory, max_on_s, at, profile, decision if has_every_claim else None
        )
        if memory.run.began_at is not None and (time_left_s := left_s(memory, max_on_s, at)) > 0:
            decision = decision._replace(until=min(decision.until, at.now + time_left_s))
    if decision.is_awaited:
        return Evaluated(memory, None, [], decision.until)
    decision = _as_shown(decision, memory, profile)
    return Evaluated(memory, decision, effects, min(decision.until, decision.next_step_at))


def _decide(
    device: SiteDevice, memory: Memory, present: Present, at: Instant, profile: Profile, turn: Turn
) -> tuple[Decision, Memory, bool]:
    """The decision after every stage, the memory, and whether every claim could be heard.

    With no plan, as while the clock cannot be believed, only protections and `max_on` act.
    """
    has_plan, max_on_s = present.timetable.start <= present.now, device.settings.max_on_s
    memory = without_ended_claims(device, memory, present)
    if max_on_s:
        memory = with_run_timed(memory, max_on_s, at, profile)
    if has_plan:
        decision, memory = _decide_by_the_plan(device, memory, present, profile, turn.step_lag_s)
    else:
        decision, memory = _decide_without_a_plan(device, memory, present, profile)
    has_every_claim = has_plan and not decision.is_awaited
    if max_on_s:
        is_over = left_s(memory, max_on_s, at) <= 0
        if is_over or not decision.is_awaited:  # a run that is over waits for no sensor
            decision = decision._replace(is_awaited=False)
            decision, memory = within_max_on(decision, max_on_s, memory, at, has_every_claim)
        if is_over:
            memory = without_starts(device, memory)
    if turn.is_the_last:
        decision, memory = at_a_clean_stop(decision, device, memory, profile)
    return decision, memory, has_every_claim


def _as_shown(decision: Decision, memory: Memory, profile: Profile) -> Decision:
    """The decision as people are told it: a ban that holds the order back counts as the winner."""
    if decision.bans and decision.winner and is_banned(memory.machine, profile):
        losers = [decision.winner, *decision.losers]
        decision = decision._replace(winner=strongest_ban(decision.bans), losers=losers)
    if decision.levels:  # less those that a rule names or a hand has taken
        named = memory.machine.wanted.state if memory.machine.wanted else {}
        decision = decision._replace(levels=memory.machine.adjusting.open_levels(named))
    return decision


def _tell_the_machine(
    decision: Decision,
    device: SiteDevice,
    memory: Memory,
    at: Instant,
    profile: Profile,
    turn: Turn,
) -> tuple[Memory, list[Effect]]:
    """Give the state machine what is wanted and then the time, at which it may send an order."""
    wanted, effects = wanted_by(decision), list[Effect]()
    if wanted and profile.has_timer and (ends_at := short_run_ends_at(decision, device)):
        wanted = wanted._replace(off_at=ends_at + TIMER_AFTER_A_SHORT_RUN_S)
    if decision.levels != memory.machine.adjusting.levels:
        memory, _ = take(memory, Follow(decision.levels), at, profile)
    if wanted != memory.machine.wanted or decision.bans:
        memory = _with_since(memory, wanted, decision, at.now)
        memory, effects = take(memory, wanted or Signal.LEAVE_ALONE, at, profile)
    turn_at = -math.inf if turn.is_the_last else turn.order_at
    if decision.fades_until and wanted and not wanted.state["on"]:
        turn_at = max(turn_at, at.uptime_s + decision.fades_until - at.now)
    lapses_in_s = order_lapses_at(decision, device, memory) + turn.longest_wait_s - at.now
    memory, timely = take(memory, TimePassed(turn_at, at.uptime_s + lapses_in_s), at, profile)
    return memory, effects + timely


def _decide_by_the_plan(
    device: SiteDevice, memory: Memory, present: Present, profile: Profile, step_lag_s: float
) -> tuple[Decision, Memory]:
    """The claims ranked and bounded, and the memory without the holds that have ended."""
    memory = with_hand_up_to_date(device, memory, present)
    decision = decide_device(device, memory, present)
    if decision.is_awaited:
        return decision, memory
    is_the_suns = decision.winner is not None and decision.winner.by is By.SUN
    if is_the_suns and (memory.hand or (memory.edge and memory.edge.moment)):
        memory = memory._replace(hand=None, edge=RuleEdge(None, present.now))
    if device.settings.curve or device.fades_s:
        decision, memory = with_light_levels(decision, device, memory, present, step_lag_s)
    if not decision.limits and memory.limited == _NEVER_LIMITED:
        return decision, memory
    decision, memory = with_overruled_widened(decision, device, memory, present.now)
    return within_limits(decision, device, memory, profile)


def _decide_without_a_plan(
    device: SiteDevice, memory: Memory, present: Present, profile: Profile
) -> tuple[Decision, Memory]:
    """What its protections ask. If that is nothing, the decision is awaited."""
    decision, bounded = decide_protections(device, present, memory.machine.wanted), memory
    if decision.limits and not decision.is_awaited:
        if decision.winner is None and (last := memory.last_winner):
            claim = Claim(last.by, last.source, last.state, demands=last.demands)
            decision = decision._replace(winner=claim if last.by is not By.PROTECTION else None)
        decision, bounded = within_limits(decision, device, memory, profile)
    if decision.winner and decision.winner.by is By.PROTECTION:
        return decision, bounded
    return decision._replace(winner=None, is_awaited=True), memory


def shown_status(memory: Memory, decision: Decision, profile: Profile) -> Status:
    """The status in the device's topic. An order that a ban holds back is not pending."""
    machine, winner = memory.machine, decision.winner
    return status(machine._replace(state=Idle()) if winner and winner.ban else machine, profile)


def _with_since(memory: Memory, wanted: Wanted | None, decision: Decision, now: float) -> Memory:
    """The memory with when the wanted state became so: its planned time if on time, or else now.

    A blind's order that a ban has held back counts from when the ban ends.
    """
    if wanted is None:
        return memory
    memory = memory._replace(may_have_been_left_on=False)  # any claim settles that
    old = memory.machine.wanted
    if old and old.state == wanted.state and wanted.demands <= old.demands:
        was_held = old.ban and not wanted.ban and memory.machine.has_pending_order
        return memory._replace(since=now) if was_held and "position" in old.state else memory
    is_on_time = 0 <= now - decision.changed_at < ON_TIME_S and wanted.by in _BY_THE_PLAN
    return memory._replace(since=decision.changed_at if is_on_time else now)
