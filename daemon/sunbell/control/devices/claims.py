"""The claims on a device, ranked: a protection, a hand, a rule, the Sun, and its rest."""

import math

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.limits import leeway
from sunbell.control.devices.memory import Memory
from sunbell.control.devices.protections import decide_protections
from sunbell.control.devices.sun_claims import SunClaims
from sunbell.control.facts import RuleEdge
from sunbell.control.home import SiteDevice, SiteRule
from sunbell.control.orders.states import By, Wanted
from sunbell.control.present import Answer, Because, Present, Reason, is_awaited
from sunbell.control.rules import decide_span
from sunbell.plan.blinds import end_of_hold
from sunbell.settings.devices import DeviceState, is_start
from sunbell.settings.limits import NO_MOVING, Limit


def decide_device(device: SiteDevice, memory: Memory, present: Present) -> Decision:
    others = _Ranking(device, memory, present).decide()
    if not device.protections:
        return others
    guarded = decide_protections(device, present, memory.machine.wanted)
    outranked = [others.winner] if others.winner and others.winner.by is not By.REST else []
    return Decision(
        winner=guarded.winner or others.winner,
        losers=[*guarded.losers, *(outranked if guarded.winner else ()), *others.losers],
        until=min(guarded.until, others.until),
        changed_at=others.changed_at,
        is_awaited=guarded.is_awaited or (others.is_awaited and not guarded.winner),
        bans=guarded.bans,
        limits=(*guarded.limits, *others.limits),
        suspended=guarded.suspended | others.suspended,
    )


def strongest_ban(bans: tuple[Claim, ...]) -> Claim | None:
    return min(bans, key=lambda claim: claim.ban != NO_MOVING, default=None)


def wanted_by(decision: Decision) -> Wanted | None:
    """The decision as the state machine takes it."""
    winner = decision.winner
    if winner is None or winner.state is None:
        return None
    ban = strongest_ban(decision.bans) if decision.bans else None
    return Wanted(
        winner.state,
        winner.by,
        winner.source,
        winner.demands,
        ban=ban and ban.ban,
        leeway=leeway(decision) if decision.limits else None,
        switched_on_by=winner.switched_on_by,
    )


class _Ranking:
    """Gathers and ranks every claim but the protections'."""

    def __init__(self, device: SiteDevice, memory: Memory, present: Present) -> None:
        self.device, self.memory, self.present = device, memory, present
        self.unmet: list[Claim] = []
        self.limits: list[Claim] = []
        self.suspended: frozenset[str] = frozenset()
        self.until = math.inf
        self.changed_at = memory.edge.at if memory.edge else -math.inf
        self.is_awaited = False

    def decide(self) -> Decision:
        device, hand, edge = self.device, self.memory.hand, self.memory.edge
        rules = [claim for rule, state in device.rules if (claim := self._of_rule(rule, state))]
        for rule, limit in device.limits:
            if claim := self._of_rule(rule, None, limit):
                self.limits.append(claim)
        suns = self._of_windows() if device.blinds else []

        # A moment and a hand give way to the Sun after a while, and then rank below it.
        lapsed, sun_may_have_it_at = list[Claim](), -math.inf
        moment = next((claim for claim in rules if claim.demands), None)
        has_span = len(rules) > bool(moment)
        if moment and edge:
            sun_may_have_it_at, place = self._moment_yields_at(edge), rules.index(moment)
            rules[place] = moment._replace(until=self._hold_ends(By.RULE, sun_may_have_it_at))
            if suns and self._has_come(sun_may_have_it_at):
                lapsed.append(rules.pop(place))
        hands = []
        if hand:
            yields_at = math.inf if has_span else max(hand.at + device.pause_s, sun_may_have_it_at)
            ends_at = self._hold_ends(By.HAND, yields_at)
            hands.append(Claim(By.HAND, None, hand.state, ends_at, since=hand.at))
            if suns and self._has_come(yields_at):
                lapsed.insert(0, hands.pop())

        claims = [*hands, *rules, *suns, *lapsed] or self._of_rest()
        winner, losers = next(iter(claims), None), [*claims[1:], *self.unmet]
        return Decision(
            winner,
            losers,
            self.until,
            self.changed_at,
            self.is_awaited,
            limits=tuple(self.limits),
            suspended=self.suspended,
        )

    def _of_rule(
        self, rule: SiteRule, state: DeviceState | None, limit: Limit | None = None
    ) -> Claim | None:
        present, name, edge = self.present, rule.name, self.memory.edge
        if not present.is_switched_on(rule):
            self.unmet.append(Claim(By.RULE, name, None, reason=Because.RULE_IS_OFF))
            return None
        if not rule.settings.is_span:
            if edge is None or edge.moment != rule.key:
                return None
            demands = frozenset([f"fired at {edge.at}"])
            return Claim(By.RULE, name, state, demands=demands, since=edge.at)
        stretch = present.timetable.stretch(rule.key, present.now)
        if not stretch.active and rule.key not in present.facts.orders:  # the usual case, quickly
            self.until = min(self.until, stretch.until)
            return None
        intent = decide_span(rule, present)
        self.until = min(self.until, intent.until)
        self.is_awaited |= is_awaited(intent.reason)
        if isinstance(answer := intent.reason, Answer) and not answer.is_settled:
            self.suspended |= {f"{By.RULE} {name}"}
        if intent.state == "begin" and not self._is_put_out_by_a_guess(state, limit, intent.reason):
            since = present.timetable.began_at(rule.key, intent.at)
            return Claim(
                By.RULE, name, state, stretch.until, intent.reason, limit=limit, since=since
            )
        if stretch.active and not limit:
            self.unmet.append(Claim(By.RULE, name, None, reason=intent.reason))
        return None

    def _is_put_out_by_a_guess(
        self, state: DeviceState | None, limit: Limit | None, reason: Reason
    ) -> bool:
        """Whether an awning would go out for a clear sky that is only assumed."""
        if self.device.settings.kind != "awning" or not isinstance(reason, Answer):
            return False
        return reason.is_guess and bool(limit.at_least if limit else is_start(state or {}))

    def _of_windows(self) -> list[Claim]:
        """The claims of its windows. One with `raises = false` adds a limit instead."""
        last = self.memory.machine.wanted
        last = last if last and last.by is By.SUN else self.memory.last_winner
        sun = SunClaims(self.device, last, self.memory.since, self.present)
        self.unmet += sun.unmet
        self.until = min(self.until, sun.until)
        self.changed_at = max(self.changed_at, sun.changed_at)
        self.is_awaited |= sun.is_awaited
        if not (never_raise := self.device.windows_that_never_raise):
            return sun.claims
        for claim in sun.claims:
            if claim.source in never_raise and claim.state:
                self.limits.append(claim._replace(limit=Limit(at_most=claim.state["position"])))
        return [claim for claim in sun.claims if claim.source not in never_raise]

    def _of_rest(self) -> list[Claim]:
        """The claim of its rest. A device goes there once, unless `rest = "on"` keeps it on."""
        device, memory, last = self.device, self.memory, self.memory.last_winner
        if is_start(device.rest) or (last is None and memory.may_have_been_left_on):
            return [Claim(By.REST, None, device.rest)]
        if last is None:
            return []
        is_done = last.by is By.HAND or (
            last.by is By.REST and not memory.machine.has_pending_order
        )
        if device.is_unnamed and is_done:  # only what a removed rule had begun is seen through
            return []
        if last.by is not By.REST:
            return [Claim(By.REST, None, device.rest)]
        reason = Because.MAX_ON if memory.since == memory.run.spent_at else None
        return [Claim(By.REST, None, last.state, reason=reason)]

    def _moment_yields_at(self, edge: RuleEdge) -> float:
        if not self.device.blinds:
            return math.inf
        interval_s = min(blind.settings.interval_s for blind in self.device.blinds)
        return float(end_of_hold(max(edge.at, edge.day_ends), interval_s))

    def _hold_ends(self, holder: By, yields_at: float) -> float:
        """When the next edge or the Sun will end the hold of a hand or a moment."""
        present, ends = self.present, [math.inf]
        for rule, _ in self.device.rules:
            by_times_alone = holder is By.HAND and rule.settings.is_span
            if present.is_switched_on(rule) if by_times_alone else present.lets_act(rule):
                ends.append(present.timetable.stretch(rule.key, present.now).until)
        for blind in self.device.blinds:
            if blind.settings.raises and present.lets_act(blind):
                shading = present.timetable.shading[blind.key]
                ends.append(shading.sunny_from(max(yields_at, present.now)))
                if blind.cooling and (heat := present.facts.heat.get(blind.key)) and heat.is_shut:
                    ends.append(max(yields_at, present.now))
        return min(ends)

    def _has_come(self, time: float) -> bool:
        """Whether that time has come. If not, the device is to be evaluated again then."""
        if self.present.now < time:
            self.until = min(self.until, time)
        return self.present.now >= time
