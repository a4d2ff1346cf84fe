"""The step of the decider that bounds the winning claim by the limits in force.

A blind that the night closes, under `at_least = 20`, is wanted at 20. The night's claim is kept as
`unbounded`, and the other claims go by that, as if there were no limit.
"""

import math
from collections.abc import Iterable

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.facts import Hand, Limited
from sunbell.control.home import SiteDevice
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import By, Checking, Wanted
from sunbell.control.present import Because
from sunbell.settings.devices import DeviceState
from sunbell.settings.limits import Limit

_QUESTIONS_BEFORE_ASSUMING_REST = 3


def with_overruled_widened(
    decision: Decision, device: SiteDevice, memory: Memory, now: float
) -> tuple[Decision, Memory]:
    """The decision with the limits that a later hand has broken widened, and what is in force.

    A blind that is raised to 40 under `at_most = 30` is then kept to 40, so no rule gains by that.
    It lasts until a rule's limit ends, and for the Sun's until the blind's `pause` is over.
    """
    limited, in_force = memory.limited, frozenset(claim.name for claim in decision.limits)
    older, hand = limited.older_than_hand & in_force, limited.last_hand
    kept, losers, until = [], [*decision.losers], decision.until
    for claim in decision.limits:
        ends_at = _overruled_until(claim, hand, device) if claim.name in older else -math.inf
        if now < ends_at and claim.limit and hand and hand.state:
            losers.append(claim._replace(state=None, reason=Because.OVERRULED))
            until = min(until, ends_at)
            claim = claim._replace(state=None, limit=claim.limit.widened_to(hand.state))
        kept.append(claim)
    limited = limited._replace(
        in_force=in_force, older_than_hand=older, last_hand=hand if older else None
    )
    decision = decision._replace(losers=losers, until=until, limits=tuple(kept))
    return decision, memory._replace(limited=limited)


def within_limits(
    decision: Decision, device: SiteDevice, memory: Memory, profile: Profile
) -> tuple[Decision, Memory]:
    """The decision with its winner bounded, and the memory of what to go back to."""
    winner = decision.winner if decision.winner and decision.winner.state else None
    free = winner or _where_it_is(device, memory, profile)
    if free is None or free.state is None:
        return decision, memory
    is_protected, own_state = free.by is By.PROTECTION, free.state
    limits = [claim for claim in decision.limits if claim.by is By.PROTECTION or not is_protected]
    both, brightness = together(limits), None

    # A brightness that a curve or a fade gives is bounded there, where that switches nothing on.
    closed = memory.machine.adjusting.taken.union(own_state if winner else ())
    if follows := "brightness" in decision.levels.keys() - closed:
        own_state = _without_brightness(own_state)
        lamp = {**decision.levels, **both.applied_to({"on": True, **decision.levels})}
        decision = decision._replace(levels={name: lamp[name] for name in decision.levels})
    else:
        brightness = _own_brightness(own_state, both, memory)
    asked = {**own_state, "brightness": brightness} if brightness and own_state["on"] else own_state

    limited = memory.limited._replace(unbounded=None, brightness=brightness)
    # Of several that it breaks, a protection's has it, and then the one at which it ends up.
    reached = both.applied_to(asked)
    limits.sort(
        key=lambda limit_claim: (
            limit_claim.by is not By.PROTECTION,
            not _is_at_bound(limit_claim, reached),
        )
    )
    is_a_guess = not (winner or profile.main_level in memory.machine.evidence.believed)
    if (holder := _holder(limits, asked, memory, is_a_guess)) is None:
        if winner:
            demands = winner.demands | _demands_on_a_cover(limits, limited, profile)
            decision = decision._replace(winner=winner._replace(state=asked, demands=demands))
        return decision, memory._replace(limited=limited)

    state = _with_slats(reached, holder)
    state = _without_brightness(state) if follows else state
    if not _may_go_back(free, state, holder, limited):
        own_state = state
        memory = memory._replace(hand=memory.hand and memory.hand._replace(state=state))
    limited = limited._replace(unbounded=Wanted(own_state, free.by, free.source, free.demands))
    bounded = holder._replace(
        state=state,
        demands=free.demands | holder.demands,
        until=min(holder.until, free.until),
        switched_on_by=free.by if state.get("on") and not both.at_least else None,
    )
    losers = decision.losers if free.by is By.REST else [free, *decision.losers]
    decision = decision._replace(winner=bounded, losers=losers, fades_until=None)
    return decision, memory._replace(limited=limited)


def together(limits: Iterable[Claim]) -> Limit:
    """The limits as one. They come strongest first, and a weaker one gives way."""
    both = Limit()
    for claim in limits:
        assert claim.limit is not None
        both = claim.limit.within(both)
    return both


def leeway(decision: Decision) -> Limit | None:
    """Where the protections' limits let a hand put it. None if they leave no room, or none hold."""
    winner = decision.winner
    limits = [claim for claim in decision.limits if claim.by is By.PROTECTION]
    if not limits or (winner and winner.by is By.PROTECTION and not winner.limit):
        return None
    both = together(limits)
    return None if both.at_least == both.at_most else both


def _overruled_until(claim: Claim, later_hand: Hand | None, device: SiteDevice) -> float:
    assert claim.limit is not None
    if not (later_hand and later_hand.state) or claim.limit.allows(later_hand.state):
        return -math.inf
    return {By.RULE: math.inf, By.SUN: later_hand.at + device.pause_s}.get(claim.by, -math.inf)


def _where_it_is(device: SiteDevice, memory: Memory, profile: Profile) -> Claim | None:
    """A device that nothing claims, as if at rest there. None while it may be about to say."""
    evidence, main = memory.machine.evidence, profile.main_level
    may_answer = profile.can_be_asked and evidence.questions < _QUESTIONS_BEFORE_ASSUMING_REST
    if may_answer and isinstance(memory.machine.state, Checking) and main not in evidence.seen:
        return None
    levels = evidence.believed
    if main not in levels:
        return Claim(By.REST, None, device.rest)
    names = [main, "brightness"] if levels.get("on") else [main]
    return Claim(By.REST, None, {name: levels[name] for name in names if name in levels})


def _without_brightness(state: DeviceState) -> DeviceState:
    return {name: level for name, level in state.items() if name != "brightness"}


def _own_brightness(state: DeviceState, limit: Limit, memory: Memory) -> int | None:
    """A lamp's brightness from before a limit, where the claim names none.

    A lamp comes on as it was last left, so every later "on" has to bring that back.
    """
    if "brightness" in state or "on" not in state:
        return None
    if memory.limited.brightness or not limit.bounds_brightness:
        return memory.limited.brightness
    return int(memory.machine.evidence.believed.get("brightness") or 100)


def _holder(
    limits: Iterable[Claim], state: DeviceState, memory: Memory, is_a_guess: bool
) -> Claim | None:
    """The limit that has the device: the first that the state breaks.

    One that the state only touches has it too if it has put it there, or if it is a protection's
    and no hand has come since. If nobody knows where it is, either of those two will do.
    """
    touched, last = [], memory.machine.wanted
    for claim in limits:
        assert claim.limit is not None
        if not claim.limit.allows(state) or (claim.by is By.SUN and "tilt" in (claim.state or ())):
            return claim
        has_it = last is not None and (last.by, last.source) == (claim.by, claim.source)
        guards, touches = _guards(claim, memory.limited), claim.limit.touches(state)
        if (touches or guards) if is_a_guess else (touches and (has_it or guards)):
            touched.append(claim)
    return next(iter(touched), None)


def _is_at_bound(claim: Claim, state: DeviceState) -> bool:
    return claim.limit is not None and claim.limit.touches(state)


def _guards(limit: Claim, limited: Limited) -> bool:
    """Whether it is a protection's, and no hand has come since it began."""
    return limit.by is By.PROTECTION and limit.name not in limited.older_than_hand


def _demands_on_a_cover(limits: Iterable[Claim], limited: Limited, profile: Profile) -> set[str]:
    """A protection that begins has a cover's order sent again, in case it has moved unheard."""
    guarding = (claim for claim in limits if profile.is_cover and _guards(claim, limited))
    return {demand for claim in guarding for demand in claim.demands}


def _with_slats(state: DeviceState, holder: Claim) -> DeviceState:
    """The Sun's limit also keeps the slats as far shut as the Sun needs."""
    if holder.state is None or "tilt" not in holder.state:
        return state
    return {**state, "tilt": min(holder.state["tilt"], state.get("tilt", 100))}


def _may_go_back(free: Claim, state: DeviceState, holder: Claim, limited: Limited) -> bool:
    """Whether it is to have this claim's state once the limit has ended.

    Only a rule, the Sun or a protection switches a thing on or puts it out. Nor is a hand that a
    protection has undone kept for later.
    """
    assert free.state is not None
    if free.by not in (By.HAND, By.REST):
        return True
    if (free.by, holder.by) == (By.HAND, By.PROTECTION) and not _guards(holder, limited):
        return False
    if "on" in state:
        return bool(state["on"] or not free.state["on"])
    return bool(state.get("extended", 0) >= free.state.get("extended", 0))
