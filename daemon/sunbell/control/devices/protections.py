"""What a device's protections ask of it, ranked so that doubt and conflict both end in safety."""

import math
from typing import NamedTuple

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.home import SiteDevice, SiteProtection
from sunbell.control.orders.states import By, Wanted
from sunbell.control.present import Answer, Present
from sunbell.sensors.conditions import Judgement
from sunbell.sensors.site_conditions import Source
from sunbell.settings.devices import Kind, is_start, is_stop
from sunbell.settings.limits import NO_MOVING, Limit, no_closing

_KNOWN = " is met"  # ends the demand of a danger that a reading has shown


class Doubt(NamedTuple):
    """A sensor whose silence decides what a device does."""

    source: Source
    keeps_it_on: bool  # otherwise it holds the device back


def decide_protections(device: SiteDevice, present: Present, last: Wanted | None) -> Decision:
    """What its protections alone make of it, which needs no plan. `last` is what was wanted."""
    kind, until = device.settings.kind, math.inf
    in_force, suspended = list[Claim](), set[str]()
    for protection in device.protections:
        danger = present.ask(protection.condition)
        until = min(until, danger.until)
        if danger.met is not False and (claim := _claim(protection, danger, kind, last)):
            in_force.append(claim)
        if danger.met or not danger.is_settled:
            suspended.add(f"{By.PROTECTION} {protection.name}")
    in_force.sort(key=lambda claim: _rank(claim, kind))

    claims, bans, limits, is_awaited = list[Claim](), list[Claim](), list[Claim](), False
    for claim in in_force:
        is_outranked = bool(claims) or (
            claim.ban is not None
            and any(_rank(limit, kind) < _rank(claim, kind) for limit in limits)
        )
        if is_outranked and not claim.state:
            if not _still_forbids_closing(claim, claims, kind):
                continue
            claim = claim._replace(limit=no_closing(kind))
        if _danger(claim).met is None:  # its retained message may be on its way
            is_awaited |= not (claims and (claim.state or is_stop(claims[0].state or {})))
        else:
            (claims if claim.state else bans if claim.ban else limits).append(claim)
    winner = None
    if claims:
        alike = (claim.demands for claim in claims if claim.state == claims[0].state)
        winner = claims[0]._replace(demands=frozenset().union(*alike))
    return Decision(
        winner,
        claims[1:],
        until,
        is_awaited=is_awaited,
        bans=tuple(bans),
        limits=tuple(limits),
        suspended=frozenset(suspended),
    )


def is_safer(one: SiteProtection, other: SiteProtection, kind: Kind) -> bool:
    """Whether the one wins wherever it stands in the file, when both dangers are known."""
    if kind == "blind":
        return one.limit == no_closing(kind)
    one_rank, other_rank = (
        _rank(
            Claim(By.PROTECTION, each.name, each.state, reason=Answer(True), limit=each.limit), kind
        )
        for each in (one, other)
    )
    return one_rank < other_rank


def is_for_a_known_danger(wanted: Wanted) -> bool:
    return wanted.by is By.PROTECTION and any(each.endswith(_KNOWN) for each in wanted.demands)


def doubt_behind(decision: Decision) -> Doubt | None:
    """The sensor to blame, if an unknown danger has the device and that makes a difference."""
    winner = decision.winner
    if not (winner and winner.by is By.PROTECTION and winner.is_guess):
        return None
    basis, keeps_it_on = _danger(winner).basis, bool(winner.state and winner.state.get("on"))
    holds_back = any(loser.state and loser.state != winner.state for loser in decision.losers)
    if basis and basis.condition.source and (keeps_it_on or holds_back):
        return Doubt(basis.condition.source, keeps_it_on and not winner.switched_on_by)
    return None


def _claim(
    protection: SiteProtection, danger: Answer, kind: Kind, last: Wanted | None
) -> Claim | None:
    """A protection's claim. An unknown danger starts nothing, but keeps on what it has started."""
    name, state, limit = protection.name, protection.state, protection.limit
    has_it_on = last and (last.by, last.source) == (By.PROTECTION, name) and last.state.get("on")
    if danger.is_guess and kind != "blind" and not has_it_on:
        if state and is_start(state):
            limit = Limit(at_most=state.get("extended", 100), kind=kind)
            state = None
        if limit and not limit.is_ban:
            if limit.at_most == 100:
                return None
            limit = limit._replace(at_least=0)
    # Each is a danger of its own, and so is one that was unknown and is now known.
    is_known = danger.is_known and not danger.is_guess
    demands = frozenset([name, name + _KNOWN] if is_known else [name])
    return Claim(By.PROTECTION, name, state, reason=danger, demands=demands, limit=limit)


def _rank(claim: Claim, kind: Kind) -> tuple[bool, float]:
    """The lowest wins, and of equals the first in the file."""
    if kind == "blind":
        return False, 0
    if claim.state:
        furthest: float = claim.state.get("extended", 100 * is_start(claim.state))
    else:
        assert claim.limit is not None
        furthest = 100 if claim.limit == NO_MOVING else claim.limit.bounds(here=99.5)[1]
    if kind == "awning":
        return False, furthest
    return claim.is_guess or _is_lingering(_danger(claim)), furthest > 0


def _still_forbids_closing(outranked: Claim, claims: list[Claim], kind: Kind) -> bool:
    """A door holds a blind up whatever else is wrong. An awning may come in, but not go out."""
    if kind == "blind":
        return outranked.ban == no_closing(kind)
    is_put_out = claims and claims[0].state == {"extended": 100}
    return kind == "awning" and outranked.ban is not None and not is_put_out


def _is_lingering(danger: Answer) -> bool:
    """Whether its number is over, and only the default delay keeps it in force."""
    if not (danger.basis and isinstance(judgement := danger.basis.judgement, Judgement)):
        return False
    test = danger.basis.condition.test
    return bool(test and test.linger_s and judgement.verdict.passes == test.favourable)


def _danger(claim: Claim) -> Answer:
    assert isinstance(claim.reason, Answer)
    return claim.reason
