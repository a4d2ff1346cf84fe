"""A device's decision in words: in its topic, its events, its history and the log."""

import math
from typing import assert_never

from sunbell.home import reasons
from sunbell.home.devices.decision import Claim, Decision
from sunbell.home.facts import DeviceFacts
from sunbell.home.machine.policy import MOST_TRIES
from sunbell.home.machine.states import By, Status, Wanted, Warn
from sunbell.home.parts import SiteDevice
from sunbell.home.present import Answer, Because
from sunbell.plan.civil import iso
from sunbell.plan.events import Label, Payload
from sunbell.settings.devices import DeviceState, describe_state
from sunbell.settings.limits import describe_limit

_UNCLAIMED = "nothing has claimed it"
_SWITCHED_OFF = (Because.RULE_IS_OFF, Because.BLIND_IS_OFF)


def gist(claim: Claim) -> str:
    """Who claims, without any reading."""
    match claim.by:
        case By.PROTECTION:
            assert isinstance(claim.reason, Answer)
            return f"protection {claim.source}{_keeps(claim)}: {reasons.gist(claim.reason)}"
        case By.HAND:
            return "set by hand"
        case By.REST:
            return claim.reason.value if isinstance(claim.reason, Because) else "at rest"
    who = f"rule {claim.source}" if claim.by is By.RULE else f"following the Sun on {claim.source}"
    return f"{who} is switched off" if claim.reason in _SWITCHED_OFF else who + _keeps(claim)


def _keeps(claim: Claim) -> str:
    """What its limit does, to follow its name."""
    return (
        f" keeps it {describe_limit(claim.limit)}" if claim.limit and claim.by is not By.SUN else ""
    )


def condition_behind(claim: Claim | None) -> str:
    """What its condition has said, with the reading and its age. It may be empty."""
    if claim is None or claim.reason is None or claim.reason in _SWITCHED_OFF:
        return ""
    return reasons.in_words(claim.reason)


def in_full(claim: Claim) -> str:
    if claim.by is By.PROTECTION:
        return f"protection {claim.source}{_keeps(claim)}: {condition_behind(claim)}"
    return ": ".join(dict.fromkeys(filter(None, [gist(claim), condition_behind(claim)])))


def trouble_in_words(trouble: Warn, facts: DeviceFacts) -> str:
    """What follows the device's name in a warning."""
    assert facts.wanted is not None
    state = describe_state(facts.wanted.state)
    match trouble:
        case Warn.UNRESPONSIVE:
            return f"is unresponsive: it is not {state} after {MOST_TRIES} tries"
        case Warn.MOVED_AGAINST_PROTECTION:
            return f"keeps being moved against protection {facts.wanted.source}"
        case Warn.FAULT:
            return f"is not {state}: it reports {facts.fault}. Check it, and then set it to auto"
        case _:
            assert_never(trouble)


def ending_in_words(status: Status, attempt: int, facts: DeviceFacts) -> str:
    """How a move stands, for the history."""
    if facts.fault:
        return f"it reports {facts.fault}"
    if status is Status.PENDING:
        return "it has not reported that"
    return f"{status} after {attempt} tries" if attempt > 1 else status.value


def stop_label(device: SiteDevice, ban: Claim | None) -> Label:
    """The label of a stop, which is a hand's unless a protection bans the move."""
    by, source = (ban.by, ban.source) if ban and ban.ban else (By.HAND, None)
    details = {"device": device.name, "state": None, "by": by.value, "source": source}
    return Label(f"{device.level}/", details)


def order_label(device: SiteDevice, wanted: Wanted, is_step: bool = False) -> Label:
    details: Payload = {"state": wanted.state, "by": wanted.by.value, "source": wanted.source}
    if is_step:
        details["step"] = True
    if device.settings.kind == "blind" and not device.wiring.make:  # its payload may use this
        details["tracking"] = wanted.by is By.SUN
    return Label(f"{device.level}/", {"device": device.name, **details})


def after_step(wanted: Wanted | None, levels: DeviceState) -> Wanted:
    """A lamp as a step of its curve or fade leaves it. If nothing claims it, a hand has it on."""
    wanted = wanted or Wanted({}, By.HAND)
    return wanted._replace(state={**wanted.state, "on": True, **levels})


def device_topic(device: SiteDevice, facts: DeviceFacts, decision: Decision) -> Payload:
    winner = decision.winner
    has_end = winner and math.isfinite(winner.until)
    return {
        "kind": device.settings.kind,
        "wanted": decision.shown_state,
        "reported": facts.reported,
        "by": winner and winner.by.value,
        "source": winner and winner.source,
        "until": iso(winner.until, device.site.zone) if winner and has_end else None,
        "status": facts.status.value,
        "reason": _with_remarks(gist(winner) if winner else _UNCLAIMED, device, facts, decision),
    }


def account(device: SiteDevice, facts: DeviceFacts, decision: Decision) -> Payload:
    """The topic, with the reading behind it, since when it has been so, and what has lost."""
    topic, winner = device_topic(device, facts, decision), decision.winner
    lost = [
        {"by": lost.by.value, "source": lost.source, "wanted": lost.state, "reason": in_full(lost)}
        for lost in decision.losers
    ]
    return topic | {
        "reason": _with_remarks(in_full(winner) if winner else _UNCLAIMED, device, facts, decision),
        "since": iso(facts.since, device.site.zone) if facts.since and topic["wanted"] else None,
        "lost": lost,
    }


def _with_remarks(reason: str, device: SiteDevice, facts: DeviceFacts, decision: Decision) -> str:
    """The reason, with what gives a lamp its levels, and with any fault."""
    state = decision.shown_state or facts.reported or {}
    if decision.fades_until and (
        state.get("on") or (decision.winner and decision.winner.by is By.RULE)
    ):
        ends = iso(decision.fades_until, device.site.zone)[11:16]
        reason += f", fading {'' if state.get('on') else 'out '}until {ends}"
    elif decision.levels and device.settings.curve and state.get("on") and not facts.fade:
        what = "it" if len(decision.levels) > 1 else f"its {next(iter(decision.levels))}"
        reason += f"; {what.replace('kelvin', 'colour')} is following curve {device.settings.curve}"
        limits = (each for each in decision.limits if each.limit and each.limit.bounds_brightness)
        holder = decision.winner and decision.winner.source
        reason += "".join(f"; {gist(each)}" for each in limits if each.source != holder)
    return f"{reason}, but it reports {facts.fault}" if facts.fault else reason
