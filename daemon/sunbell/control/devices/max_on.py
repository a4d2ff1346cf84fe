"""The stage of a decision that switches off what has been on for its `max_on`.

Every claim that wanted it on at that moment is then `spent`, and gets no new run. A claim stops
being spent once it has ended. So a float that is stuck gets one run, and tomorrow's span another.
"""

import math

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.facts import TimedRun
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import By
from sunbell.control.present import Because
from sunbell.instant import Instant
from sunbell.sky.units import DAY_S

TIMER_AFTER_OWN_OFF_S = 1.0  # so that its own timer, running out, is not taken for a hand
_OFF = Claim(By.REST, None, {"on": False}, reason=Because.MAX_ON)
_CLOCKS_AGREE_S = 1.0
_BEGINNINGS_ARE_SURE_S = 1.5 * DAY_S  # the plan does not know just when a longer span began


def within_max_on(
    decision: Decision, max_on_s: float, memory: Memory, at: Instant, is_whole: bool
) -> tuple[Decision, Memory]:
    """The decision, with "off" if the run is over or only spent claims want it on.

    A decision `is_whole` if every claim could be heard. Only then can one be known to have ended.
    """
    asking = {claim.name: claim.since for claim in decision.wanting_it_on}
    is_over = left_s(memory, max_on_s, at) <= 0
    run = _with_spent(memory.run, asking, decision.suspended, at.now, is_over, is_whole)
    memory = memory._replace(run=run)
    if not (is_over or (asking and asking.keys() <= run.spent)):
        return decision, memory
    winner = decision.winner
    off = winner if winner and winner.state == _OFF.state else _OFF
    if is_over:  # "off" may have been wanted all along, if no hand was seen to switch it on
        off = off._replace(demands=off.demands | {"max_on"})
    return decision.overruled_by(off), memory


def _with_spent(
    run: TimedRun,
    asking: dict[str, float],
    suspended: frozenset[str],
    now: float,
    is_over: bool,
    is_whole: bool,
) -> TimedRun:
    """The run with its spent claims up to date. `asking` has when each present claim began."""
    # A claim that has begun anew since is a fresh one. One whose sensor is silent has not ended.
    sure_from = max(run.spent_at, now - _BEGINNINGS_ARE_SURE_S)
    still_spent = {name for name in run.spent if asking.get(name, math.inf) <= sure_from}
    still_spent |= (run.spent & suspended) - asking.keys()
    if is_over and asking.keys() - still_spent:
        return run._replace(spent=run.spent.union(asking), spent_at=max([now, *asking.values()]))
    if not is_whole:
        return run
    # `spent_at` goes back with the clock, but not past the beginning of what is spent.
    beginnings = (asking[name] for name in still_spent & asking.keys())
    spent_at = max([min(run.spent_at, now), *beginnings])
    return run._replace(spent=frozenset(still_spent), spent_at=min(run.spent_at, spent_at))


def with_run_timed(
    memory: Memory, max_on_s: float, at: Instant, profile: Profile, whole: Decision | None = None
) -> Memory:
    """The memory with the time at which its present run began, if it is on.

    A run may end only after a `whole` decision, or what had asked for it would not be spent.
    """
    run, wanted, is_on = memory.run, memory.machine.wanted, memory.is_on(profile)
    is_wanted_on = wanted is not None and wanted.state["on"]
    if whole and not (is_on or is_wanted_on):
        is_paused = _is_off_for_doubt(whole) and left_s(memory, max_on_s, at) > 0
        ran_s = _ran_s(memory, at) if is_paused else 0.0
        return memory._replace(run=run._replace(began_at=None, paused_after_s=ran_s))
    if run.began_at is None:
        return _having_run(memory, run.paused_after_s, at) if is_on else memory
    by_clock_s, by_uptime_s = at.now - run.began_at, at.uptime_s - memory.run_began_uptime_s
    if abs(by_clock_s - by_uptime_s) > _CLOCKS_AGREE_S:  # either may be all that outlasts an upset
        return _having_run(memory, max(by_clock_s, by_uptime_s), at)
    return memory


def _is_off_for_doubt(decision: Decision) -> bool:
    """Whether it is off only for want of a reading, which is to give it no fresh run."""
    winner = decision.winner
    if winner and winner.by in (By.PROTECTION, By.HAND):
        return winner.is_guess and bool(decision.wanting_it_on)
    return any(name.startswith(f"{By.RULE} ") for name in decision.suspended)


def _having_run(memory: Memory, seconds: float, at: Instant) -> Memory:
    run = memory.run._replace(began_at=at.now - seconds, paused_after_s=0.0)
    return memory._replace(run=run, run_began_uptime_s=at.uptime_s - seconds)


def left_s(memory: Memory, max_on_s: float, at: Instant) -> float:
    """How much longer it may be on. No step of the clock makes that longer."""
    return max_on_s - _ran_s(memory, at)


def _ran_s(memory: Memory, at: Instant) -> float:
    if memory.run.began_at is None:
        return memory.run.paused_after_s
    return max(at.now - memory.run.began_at, at.uptime_s - memory.run_began_uptime_s)
