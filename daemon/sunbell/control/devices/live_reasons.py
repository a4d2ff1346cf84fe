"""Starting needs a live reason; stopping needs none.

To start is to switch a thing on or put an awning out. A span in its times, a known danger and
`rest = "on"` are live for as long as they claim. A hand and a moment are not: they hold a device
where it is, but an order of theirs lapses, and what a protection has undone stays undone.
"""

import math
from collections.abc import Callable

from sunbell.control.devices.decision import Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.devices.protections import is_for_a_known_danger
from sunbell.control.facts import RuleEdge
from sunbell.control.home import SiteDevice, SiteRule
from sunbell.control.orders.policy import MOST_TRIES
from sunbell.control.orders.states import By, Idle, Wanted
from sunbell.control.present import Present
from sunbell.settings.devices import DeviceState, is_start, is_stop
from sunbell.sky.units import DAY_S, HOUR_S

LONGEST_INTERRUPTION_S = 900.0  # after an unknown danger, a hand's or a moment's run goes on
_LATEST_STOP_S = 12 * HOUR_S
_BEYOND_THE_TRIES_S = 30.0

# For a rule and a period, the first time that it begins or fires, and the first that it ends.
NextEdges = Callable[[SiteRule, float, float], tuple[float, float]]


def with_its_time(
    device: SiteDevice,
    edge: RuleEdge,
    now: float,
    catch_up_s: float,
    is_sure: Callable[[SiteRule], bool],
    next_edges: NextEdges,
) -> RuleEdge:
    """The edge with how late a moment may still move the device.

    One of a pair may do so until the other undoes it. `is_sure` says which rules will surely act.
    """
    if (state := _state_of(device, edge)) is None:
        return edge
    if own_s := _own_catch_up_s(device, edge):
        return edge._replace(acts_until=edge.at + own_s)
    is_harmless = is_stop(state) or state.get("position") == 0
    acts_until = edge.at + max(catch_up_s, _LATEST_STOP_S * is_harmless)
    may_need_a_pair = now < edge.at + DAY_S and not (is_stop(state) and now <= acts_until)
    undoings = []
    for rule, begun in device.rules if may_need_a_pair else ():
        if rule.key != edge.moment and is_sure(rule):
            times = next_edges(rule, now, edge.at + DAY_S)
            for at, then in zip(times, (begun, device.rest), strict=True):
                if math.isfinite(at) and _main_level(then) != _main_level(state):
                    undoings.append((at, rule.key))
    undone_at, undone_by = min(undoings, default=(-math.inf, None))
    if undone_at > acts_until:
        return edge._replace(acts_until=undone_at, undone_by=undone_by)
    return edge._replace(acts_until=acts_until)


def after_missed_moment(device: SiteDevice, memory: Memory, missed: RuleEdge) -> Memory:
    """The memory after a moment that is too late to act.

    It still ends the hold of an earlier one, so that what that had started goes to rest.
    """
    held, state = _state_of(device, memory.edge), _state_of(device, missed)
    if not (held and state and memory.edge and memory.edge.at < missed.at):
        return memory
    if is_start(held) and (is_start(state) or _own_catch_up_s(device, missed)):
        return memory
    memory, last = memory._replace(edge=RuleEdge(None, missed.at)), memory.last_winner
    if device.settings.kind == "blind" and last and last.by is By.RULE and last.demands:
        machine = memory.machine._replace(state=Idle(), wanted=None)  # its rest would open it
        return memory._replace(machine=machine, limited=memory.limited._replace(unbounded=None))
    return memory


def without_ended_claims(device: SiteDevice, memory: Memory, present: Present) -> Memory:
    """The memory without a hand's or a moment's start that has been undone for good.

    Nor does a moment outlast its rule being switched off or removed, or stay one of a pair.
    """
    hand, edge, now = memory.hand, memory.edge, present.now
    if hand and hand.state and _is_undone(hand.state, hand.at, -math.inf, memory, now):
        memory = memory._replace(hand=None)
    if not (edge and edge.moment):
        return memory
    switched_on = {rule.key: state for rule, state in device.rules if present.is_switched_on(rule)}
    if edge.undone_by and edge.undone_by not in switched_on:
        edge = edge._replace(acts_until=edge.at, undone_by=None)
    state = switched_on.get(edge.moment or "")
    if state is None or _is_undone(state, edge.at, edge.acts_until, memory, now):
        return memory.without_moment()
    return memory._replace(edge=edge)


def without_starts(device: SiteDevice, memory: Memory) -> Memory:
    """The memory without a hand or a moment that wants it on or out."""
    if memory.hand and is_start(memory.hand.state or {}):
        memory = memory._replace(hand=None)
    return memory.without_moment() if is_start(_state_of(device, memory.edge) or {}) else memory


def order_lapses_at(decision: Decision, device: SiteDevice, memory: Memory) -> float:
    """When the winner is no longer a reason to send anything. It is infinite while it is live."""
    winner, free = decision.winner, memory.last_winner
    if not (winner and winner.state and free) or is_stop(winner.state):
        return math.inf
    starts = is_start(winner.state)
    if decision.bans and not starts:  # a blind waits for its door
        return math.inf
    tries_end = (memory.since or 0) + MOST_TRIES * device.settings.travel_s + _BEYOND_THE_TRIES_S
    if winner.by is By.PROTECTION and winner.is_guess:
        return tries_end if winner.state.get("on") and not winner.switched_on_by else math.inf
    if winner.limit:
        only_lowers = starts and winner.limit.at_least == 0
        if not (only_lowers and _is_a_moment(free)) or winner.by is By.PROTECTION:
            return math.inf
    if _is_a_moment(free) and memory.edge:
        return max(memory.edge.acts_until, tries_end)
    is_left_on = winner.by is By.REST and starts and not is_start(device.rest)
    return tries_end if winner.by is By.HAND or is_left_on else math.inf


def _is_undone(
    state: DeviceState, claimed_at: float, acts_until: float, memory: Memory, now: float
) -> bool:
    """Whether something has stopped this start, and it may not go on afterwards."""
    wanted, since = memory.machine.wanted, memory.since or 0.0
    if not (wanted and is_start(state)) or _main_level(wanted.state) >= _main_level(state):
        return False
    if is_for_a_known_danger(wanted):
        return True
    if abs(now - max(since, claimed_at)) < LONGEST_INTERRUPTION_S:
        return False
    match wanted.by:
        case By.PROTECTION:
            return True
        case By.REST:  # by `max_on` or a clean stop, unless that was before it came
            return since >= claimed_at
        case By.RULE:
            return now > acts_until
    return False  # a person may yet say `auto`


def _is_a_moment(wanted: Wanted) -> bool:
    return wanted.by is By.RULE and bool(wanted.demands)


def _state_of(device: SiteDevice, edge: RuleEdge | None) -> DeviceState | None:
    """What the moment of that edge sets; None for a span's."""
    return next((state for rule, state in device.rules if edge and rule.key == edge.moment), None)


def _own_catch_up_s(device: SiteDevice, edge: RuleEdge) -> float | None:
    return next(rule.settings.catch_up_s for rule, _ in device.rules if rule.key == edge.moment)


def _main_level(state: DeviceState) -> float:
    return next(float(state[name]) for name in ("on", "extended", "position") if name in state)
