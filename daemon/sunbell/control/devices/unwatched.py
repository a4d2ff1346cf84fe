"""What keeps a device safe when sunbell cannot watch it: a timer of its own, or a last order.

A short run is a switch that the plan has on for under an hour. It is a pump more often than a lamp.
"""

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.home import SiteDevice
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import By
from sunbell.control.present import Because
from sunbell.plan.timetable import SHORT_RUN_S
from sunbell.settings.devices import is_start, is_stop
from sunbell.settings.limits import NO_MOVING

TIMER_AFTER_A_SHORT_RUN_S = 60.0  # time enough to renew it, should another span follow


def short_run_ends_at(decision: Decision, device: SiteDevice) -> float | None:
    """When the plan switches it off, if it is on for a short run."""
    winner = decision.winner
    if device.settings.kind != "switch" or is_start(device.rest):
        return None
    if not (winner and winner.state and is_start(winner.state)):
        return None
    planned = [claim for claim in decision.wanting_it_on if claim.by is not By.HAND]
    if not planned or any(claim.by is not By.RULE for claim in planned):
        return None
    began_at, ends_at = min(each.since for each in planned), max(each.until for each in planned)
    return ends_at if ends_at - began_at < SHORT_RUN_S else None


def at_a_clean_stop(
    decision: Decision, device: SiteDevice, memory: Memory, profile: Profile
) -> tuple[Decision, Memory]:
    """The decision as sunbell stops: an awning comes in, and a short run with no timer ends.

    The memory is without the hand that had it out, which is no reason to put it out again.
    """
    wanted = (decision.winner and decision.winner.state) or {}
    if device.settings.kind == "awning":
        stopped = {"extended": 0}
        is_in = profile.is_at(memory.machine.evidence.believed, stopped) and not is_start(wanted)
        is_sent_in = is_stop(wanted) and decision.winner and decision.winner.by is By.PROTECTION
        must_stop = not (is_in or is_sent_in or device.is_unnamed)
    else:
        stopped = {"on": False}
        must_stop = not profile.has_timer and short_run_ends_at(decision, device) is not None
    is_frozen = any(ban.ban == NO_MOVING and not ban.is_guess for ban in decision.bans)
    if is_frozen or not must_stop:
        return decision, memory
    last_order = Claim(By.REST, None, stopped, reason=Because.STOPPING, demands=frozenset(["stop"]))
    if memory.hand and is_start(memory.hand.state or {}):
        memory = memory._replace(hand=None)
    return Decision(last_order, [], decision.until), memory
