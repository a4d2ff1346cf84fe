"""All that is kept of a device: its state machine, and the hand or moment that holds it."""

from typing import NamedTuple

from sunbell.control.facts import DeviceFacts, Fade, Hand, Limited, RuleEdge, TimedRun
from sunbell.control.orders.adjusting import Adjusting
from sunbell.control.orders.evidence import Evidence, Expect, Expectation
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import (
    Due,
    Effect,
    Faulted,
    Idle,
    Input,
    Lapsed,
    Machine,
    NoteHand,
    State,
    Wanted,
)
from sunbell.control.orders.step import step
from sunbell.instant import Instant


class Memory(NamedTuple):
    """What is known and wanted of a device. Times are the clock's, but uptime in `machine`."""

    machine: Machine = Machine()
    hand: Hand | None = None
    edge: RuleEdge | None = None
    since: float | None = None  # when what is wanted became so
    limited: Limited = Limited()
    fade: Fade | None = None
    run: TimedRun = TimedRun()
    run_began_uptime_s: float = 0.0  # or that of sunbell's start, if the run began before it
    may_have_been_left_on: bool = False  # by a rule, before the ledger was lost

    @property
    def last_winner(self) -> Wanted | None:
        """The claim that won at the last evaluation, before any limit."""
        return self.limited.unbounded or self.machine.wanted

    def is_on(self, profile: Profile) -> bool:
        """Whether a switch or a light is on, by its own word or by an order that has gone.

        It is so until "off" is reported. One that never reports is not while an order is `Due`.
        """
        state, wanted, evidence, *_ = self.machine
        says_so = evidence.last_known(profile).get("on") or evidence.reported.get("on")
        return bool(says_so or (wanted and wanted.state["on"] and not isinstance(state, Due)))

    def after_hand(self, hand: Hand) -> "Memory":
        return self._replace(hand=hand, since=hand.at, limited=self.limited.after_hand(hand))

    def without_moment(self) -> "Memory":
        """The memory with its moment's hold ended, in such a way that a replay cannot renew it."""
        if not (self.edge and self.edge.moment):
            return self
        return self._replace(edge=RuleEdge(None, self.edge.at + 0.001))

    def after_lapse(self, now: float) -> "Memory":
        """The memory without the hand, and without a moment that is too old to take its place."""
        limited = self.limited._replace(unbounded=None)
        memory = self._replace(hand=None, since=now, limited=limited)
        return memory.without_moment() if self.edge and now > self.edge.acts_until else memory


def take(
    memory: Memory, event: Input, at: Instant, profile: Profile
) -> tuple[Memory, list[Effect]]:
    """The memory and effects after one input. A hand that shows begins a hold; a lapse ends one."""
    machine, effects = step(memory.machine, event, at.uptime_s, profile)
    memory = Memory(machine, *memory[1:])
    for effect in effects:
        if isinstance(effect, NoteHand):
            return memory.after_hand(Hand(effect.state, at.now)), effects
        if isinstance(effect, Lapsed):
            return memory.after_lapse(at.now), effects
    return memory, effects


def to_facts(memory: Memory, facts: DeviceFacts) -> DeviceFacts:
    """The facts, brought up to date with the memory."""
    state, wanted, evidence, _, adjusting = memory.machine
    is_owed = memory.machine.has_pending_order
    # While an order is out, its last word may be no more than an echo.
    reported = {**evidence.reported, **evidence.believed} if is_owed else evidence.reported
    return facts._replace(
        hand=memory.hand,
        edge=memory.edge,
        wanted=wanted and wanted._replace(ban=None, leeway=None),
        since=memory.since,
        is_owed=is_owed,
        fault=state.fault if isinstance(state, Faulted) else None,
        reported=reported or None,
        limited=memory.limited,
        taken=adjusting.taken,
        fade=memory.fade,
        run=memory.run,
    )


def from_facts(facts: DeviceFacts, uptime_s: float, profile: Profile) -> Memory:
    """The memory to go on from, in which nothing has been seen yet."""
    state: State = Idle()
    evidence = Evidence(reported=facts.reported or {}, baseline=facts.reported or {})
    if facts.is_owed and facts.wanted:
        state = Faulted(facts.fault) if facts.fault else Due()
        on_its_way = Expectation(Expect.ORDER, uptime_s + profile.travel_s, facts.wanted.state)
        evidence = evidence.expecting(uptime_s, on_its_way)
    return Memory(
        machine=Machine(state, facts.wanted, evidence, adjusting=Adjusting(taken=facts.taken)),
        hand=facts.hand,
        edge=facts.edge,
        since=facts.since,
        limited=facts.limited,
        fade=facts.fade,
        run=facts.run,
        run_began_uptime_s=uptime_s,
    )
