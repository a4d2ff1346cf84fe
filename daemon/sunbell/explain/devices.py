"""Who has a device, and why: the code of a claim, its sentence, and the payloads that carry it.

A new reason needs no edit here. Add a code to `Because`, give the claim that holds the device
`By.REST` and that reason, and add the code's line to [reason] and [plain_reason] in en.toml.
"""

import math

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.facts import DeviceFacts
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By, Wanted
from sunbell.control.present import Answer, Because, Heat
from sunbell.explain.conditions import describe_reason, describe_verdict
from sunbell.explain.heat import describe_heat
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site
from sunbell.settings.devices import DeviceState
from sunbell.settings.limits import describe_limit

_SWITCHED_OFF = (Because.RULE_IS_OFF, Because.BLIND_IS_OFF)


def reason_code(claim: Claim) -> str:
    """The key of a claim's sentence, under [reason] and [plain_reason] in a language file."""
    if isinstance(claim.reason, Heat):
        return "keep_cool"
    if isinstance(claim.reason, Because):
        if claim.by is By.REST:
            return claim.reason
        if claim.reason in _SWITCHED_OFF:
            return f"{claim.by}_switched_off"
    return f"{claim.by}_limit" if claim.limit and claim.by is not By.SUN else claim.by


def claim_in_brief(claim: Claim, site: Site) -> str:
    """Who claims: "rule night". It has no reading, so the topic does not change with each."""
    text = _sentence(reason_code(claim), claim, site)
    if isinstance(claim.reason, Answer) and claim.by is By.PROTECTION:
        return f"{text}: {describe_verdict(claim.reason, site.settings.words)}"
    return text


def claim_in_full(claim: Claim, site: Site) -> str:
    """Who claims, and why: "rule glow: dark: lux on weather is below 50 (12, heard 3 s ago)"."""
    who, cause = _sentence(reason_code(claim), claim, site), describe_cause(claim, site)
    return f"{who}: {cause}" if cause and cause != who else who


def describe_cause(claim: Claim | None, site: Site) -> str:
    """What lies behind a claim, such as its condition and that one's reading. It may be empty."""
    if claim is None or claim.reason is None or claim.reason in _SWITCHED_OFF:
        return ""
    if isinstance(claim.reason, Because):
        return _sentence(claim.reason, claim, site)
    if isinstance(claim.reason, Heat):
        return describe_heat(claim.reason, site)
    return describe_reason(claim.reason, site)


def _sentence(code: str, claim: Claim, site: Site) -> str:
    """The code's line, filled in from the claim. A field is worked out only if the line has it."""
    language, fields = site.settings.words, {"source": claim.source}
    (line,) = language.texts["reason." + code]
    if claim.limit and "limit" in line.fields:
        fields["limit"] = describe_limit(claim.limit)
    if "until" in line.fields and math.isfinite(claim.until):
        fields["until"] = language.say("device.until", time=iso(claim.until, site.zone)[11:16])
    return line.fill(fields)


def device_topic(
    device: SiteDevice, facts: DeviceFacts, decision: Decision, in_full: bool = False
) -> Payload:
    """The payload of a device's retained topic."""
    winner, site = decision.winner, device.site
    if winner is None:
        reason = site.settings.words.say("reason.unclaimed")
    else:
        reason = claim_in_full(winner, site) if in_full else claim_in_brief(winner, site)
    if decision.fades_until or decision.levels:
        reason += _light_remark(device, facts, decision)
    if facts.fault:
        reason += site.settings.words.say("device.but_fault", fault=facts.fault)
    return {
        "kind": device.settings.kind,
        "wanted": decision.shown_state,
        "reported": facts.reported,
        "by": winner and winner.by.value,
        "source": winner and winner.source,
        "until": iso(winner.until, site.zone) if winner and math.isfinite(winner.until) else None,
        "status": facts.status.value,
        "reason": reason,
    }


def account(device: SiteDevice, facts: DeviceFacts, decision: Decision) -> Payload:
    """What `why` tells: the topic with its reason in full, since when, and the claims that lost."""
    topic, site = device_topic(device, facts, decision, in_full=True), device.site
    since = iso(facts.since, site.zone) if facts.since and topic["wanted"] else None
    lost = [
        {"by": claim.by.value, "source": claim.source, "wanted": claim.state}
        | {"reason": claim_in_full(claim, site)}
        for claim in decision.losers
    ]
    return topic | {"since": since, "lost": lost}


def is_a_move(state: DeviceState, shown: Payload) -> bool:
    """Whether an order to come would move a device that is as its topic has `shown`."""
    is_held_there = (
        shown["by"] == By.PROTECTION and state.items() <= (shown["reported"] or {}).items()
    )
    return state != shown["wanted"] and not is_held_there


def next_move(device: SiteDevice, time: float, order: Wanted, decision: Decision) -> Payload:
    """An order that is to come, as the `next` of `why` and of the page's API."""
    return {
        "time": iso(time, device.site.zone),
        "wanted": order.state,
        "by": order.by.value,
        "source": order.source,
        "reason": decision.winner and claim_in_brief(decision.winner, device.site),
    }


def _light_remark(device: SiteDevice, facts: DeviceFacts, decision: Decision) -> str:
    """The fade or curve that gives a lamp its levels, to follow its reason. It may be empty."""
    winner, site, say = decision.winner, device.site, device.site.settings.words.say
    is_on = (decision.shown_state or facts.reported or {}).get("on")
    if decision.fades_until and (is_on or (winner and winner.by is By.RULE)):
        end = iso(decision.fades_until, site.zone)[11:16]
        return say("device.fading" if is_on else "device.fading_out", time=end)
    if not (decision.levels and device.settings.curve and is_on) or facts.fade:
        return ""
    code = "curve"
    if len(decision.levels) == 1:
        code = "curve_colour" if "kelvin" in decision.levels else "curve_brightness"
    text = say(f"device.{code}", curve=device.settings.curve)
    for claim in decision.limits:
        is_the_winners = winner and claim.source == winner.source
        if claim.limit and claim.limit.bounds_brightness and not is_the_winners:
            text += f"; {claim_in_brief(claim, site)}"
    return text
