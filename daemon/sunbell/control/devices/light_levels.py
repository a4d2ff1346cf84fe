"""The step of the decider that gives a lamp the levels of its curve, or of a rule's fade.

These go beside the winning claim, and not into it, so that no change of them is an order to
switch on. A fading rule's claim therefore says only "on" or "off".
"""

import math

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.facts import Fade
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By
from sunbell.control.present import Answer, Present
from sunbell.plan.fades import fade_step
from sunbell.settings.devices import DeviceState


def with_light_levels(
    decision: Decision, device: SiteDevice, memory: Memory, present: Present, lag_s: float
) -> tuple[Decision, Memory]:
    """The decision with its levels, and the memory of a fade. Its curve is `lag_s` behind."""
    if curve := present.timetable.curves.get(device.key):
        time = present.now - lag_s
        levels, next_step_at = curve.levels_at(time), curve.next_step(time) + lag_s
        decision = decision._replace(levels=levels, next_step_at=next_step_at)
    if (claim := _fading_claim(decision, device, memory, present.now)) is None:
        decision, memory = _after_a_fade(decision, memory)
    else:
        decision, memory = _during_a_fade(decision, claim, device, memory, present.now)
    winner = decision.winner
    may_be_on = _where_it_is(memory)["on"] or memory.machine.evidence.reported.get("on")
    if not (may_be_on or (winner and winner.state and winner.state["on"])):
        decision = decision._replace(next_step_at=math.inf)
    return decision._replace(levels=device.settings.light_levels(decision.levels)), memory


def _fading_claim(
    decision: Decision, device: SiteDevice, memory: Memory, now: float
) -> Claim | None:
    """The rule whose fade gives the levels. A hand on one level leaves it the other."""
    winner = decision.winner
    if not (device.fades_s and winner and winner.by in (By.RULE, By.HAND)):
        return None
    rules = (each for each in (winner, *decision.losers) if each.by is By.RULE and each.state)
    if (claim := next(rules, None)) is None or claim.source not in device.fades_s:
        return None
    assert claim.state is not None
    is_running = 0 <= now - _began_at(claim) < device.fades_s[claim.source]
    if not claim.state["on"]:
        return claim if claim is winner and is_running else None
    has_stayed_on = _is_of(memory.fade, claim) and _where_it_is(memory)["on"]
    return claim if claim is winner or is_running or has_stayed_on else None


def _during_a_fade(
    decision: Decision, claim: Claim, device: SiteDevice, memory: Memory, now: float
) -> tuple[Decision, Memory]:
    assert claim.state is not None
    assert claim.source is not None
    fade, fade_s, end = memory.fade, device.fades_s[claim.source], claim.state
    if fade is None or not _is_of(fade, claim):
        fade = Fade(claim.source, _began_at(claim), _where_it_is(memory), ends_on=end["on"])
    memory = memory._replace(fade=fade)
    if not (end["on"] or fade.start["on"]):
        return decision, memory
    if end == {"on": True}:
        end = {"brightness": decision.levels.get("brightness", 100)}
    start = {"brightness": 100, **fade.start} if fade.start["on"] else fade.start
    ends_at = fade.began_at + fade_s
    if now < fade.began_at:  # the clock has gone back, which must not leave it dim for hours
        now = ends_at
    levels, next_step_at = fade_step(start, end, fade.began_at, fade_s, now)
    # Only the fade's own "off" waits for its end. Anyone else's goes at once.
    winner = decision.winner
    is_overruled = winner is not claim and winner and winner.state == {"on": False}
    decision = decision._replace(
        levels={**decision.levels, **levels},
        next_step_at=min(decision.next_step_at, next_step_at),
        fades_until=ends_at if now < ends_at and not is_overruled else None,
    )
    if not fade.ends_on:
        return decision._replace(until=min(decision.until, ends_at)), memory
    if claim is decision.winner:
        decision = decision._replace(winner=claim._replace(state={"on": True}))
    return decision, memory


def _after_a_fade(decision: Decision, memory: Memory) -> tuple[Decision, Memory]:
    """A lamp that has faded out would next come on at its faintest, so it gets its old brightness.

    That lasts until something else gives it one.
    """
    if (fade := memory.fade) is None:
        return decision, memory
    named = (decision.winner and decision.winner.state) or {}
    is_given = "brightness" in {*named, *decision.levels, *memory.machine.adjusting.taken}
    if fade.ends_on or not fade.start["on"] or is_given:
        return decision, memory._replace(fade=None)
    brightness = fade.start.get("brightness", 100)
    return decision._replace(levels={**decision.levels, "brightness": brightness}), memory


def _began_at(claim: Claim) -> float:
    """When its times had begun and its condition was met."""
    return max(claim.since, claim.reason.since) if isinstance(claim.reason, Answer) else claim.since


def _is_of(fade: Fade | None, claim: Claim) -> bool:
    return fade is not None and (fade.rule, fade.began_at) == (claim.source, _began_at(claim))


def _where_it_is(memory: Memory) -> DeviceState:
    """The lamp's levels, by its own report, or else by what it was sent."""
    machine = memory.machine
    wanted = machine.wanted.state if machine.wanted else {}
    state = {**machine.adjusting.sent, **wanted, **machine.evidence.believed}
    return state if state.get("on") else {"on": False}
