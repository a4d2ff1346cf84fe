"""One device in the running service: its memory, and the carrying out of its effects."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, assert_never

from sunbell.delivery.device_orders import DeviceOrders
from sunbell.delivery.mqtt.inbox import Inbox
from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.send_queue import OVERTAKEN
from sunbell.devices.make import Habits
from sunbell.home.ahead.preview import EVENT_TYPE
from sunbell.home.devices import words
from sunbell.home.devices.decision import Claim, Decision
from sunbell.home.devices.holds import after_edges
from sunbell.home.devices.live_reasons import without_starts
from sunbell.home.devices.looking import ON_TIME_S, Turn, look, shown_status
from sunbell.home.devices.max_on import TIMER_AFTER_OWN_OFF_S, left_s
from sunbell.home.devices.memory import Instant, from_facts, take, to_facts
from sunbell.home.devices.protections import Doubt, doubt_behind
from sunbell.home.facts import DeviceFacts, RuleEdge
from sunbell.home.machine import states
from sunbell.home.machine.adjusting import STEP_FADE_S
from sunbell.home.machine.levels import Profile
from sunbell.home.machine.states import By, Effect, Input, Signal, Status
from sunbell.home.parts import SiteDevice
from sunbell.home.present import Present
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.history import purpose
from sunbell.ledger.ledger import Ledger
from sunbell.plan.events import Event, Label, Payload
from sunbell.plan.sites import Sites
from sunbell.plan.unplanned import Unplanned
from sunbell.service.clock import ClockWatch
from sunbell.settings.actions import Publish
from sunbell.settings.devices import DeviceState, is_start
from sunbell.sky.timescales import utc_datetime

_log = logging.getLogger(__name__)

_MOST_IN_TURN = 60  # the devices that one may have to wait for, by `device_gap`
_ARRIVALS_WRITTEN_WITHIN_S = 30.0  # a room's blinds share one write


@dataclass
class Surroundings:
    """What all the devices share."""

    ledger: Ledger
    deliveries: Deliveries
    orders: DeviceOrders
    inbox: Inbox
    entity_inbox: Inbox  # Home Assistant's
    clock: ClockWatch
    sites: Sites = field(init=False)
    gap_s: float = 0.0
    is_stopping: bool = False
    last_order_at_uptime_s: float = -math.inf
    orders_by: Counter[str] = field(default_factory=Counter)  # since the start


class RunningDevice:
    def __init__(self, device: SiteDevice, facts: DeviceFacts, around: Surroundings) -> None:
        self.device, self.facts, self._around = device, facts, around
        self.learned: dict[str, Any] = {}  # by its make
        self.profile = self._find_profile()
        self.memory = from_facts(facts, around.clock.uptime_s, self.profile)
        self.step_lag_s = 0.0  # see `Turn`
        self.edges: list[RuleEdge] = []  # of its rules, since it was last looked at
        self.doubt: Doubt | None = None  # behind the last decision
        self._recorded: tuple[object, Status] | None = None  # the last winner and status
        self._move_due = facts.since or 0.0  # the time of the event of `facts.move_id`
        self._condition_behind = ""  # of what is wanted, in words, for the history
        self.take(Signal.LINK_DOWN)

    @property
    def inbox(self) -> Inbox:
        """That of the link by which it is reached."""
        around = self._around
        is_entity = self.device.settings.homeassistant and around.deliveries.acts
        return around.entity_inbox if is_entity else around.inbox

    def reconfigure(self, device: SiteDevice) -> None:
        """Go on under new settings, in which it is the same device."""
        self.device = device
        self.profile = self._find_profile()
        if self.facts.wording not in ("", device.wiring.wording):
            self.repeat_order()
        self.facts = self.facts._replace(wiring=device.wiring.digest, wording=device.wiring.wording)
        self.store()

    def repeat_order(self) -> None:
        """Send what is wanted again, unless that is only where a hand has left it."""
        if (wanted := self.memory.machine.wanted) and wanted.by is not By.HAND:
            self.take(Signal.SEND_AGAIN)

    def allow_for_a_lost_ledger(self) -> None:
        """Have it go to rest unless something claims it, if a rule may have left it on or out."""
        device = self.device
        starts = [is_start(state) for _, state in device.rules]
        starts += [bool(limit.at_least) for _, limit in device.limits]
        if any(starts) and device.settings.kind != "blind":
            self.memory = without_starts(device, self.memory)._replace(may_have_been_left_on=True)
            self.take(Signal.LEAVE_ALONE)
        elif not self.profile.reports:
            self.repeat_order()

    def learn(self, learned: dict[str, Any]) -> None:
        self.learned |= learned
        self.profile = self._find_profile()

    def take(self, event: Input) -> None:
        """Give its state machine one input. Whatever that makes due is sent by the next `look`."""
        clock, was_offline = self._around.clock, self.memory.machine.evidence.is_offline
        at = Instant(clock.now, clock.uptime_s)
        self.memory, effects = take(self.memory, event, at, self.profile)
        is_offline = self.memory.machine.evidence.is_offline
        if is_offline != was_offline and event is not Signal.LINK_DOWN:
            _log.info("%s is %s", self.device.key, "offline" if is_offline else "online")
        self._carry_out(effects, None, "")

    def look(self, present: Present, delayed_by: str) -> tuple[float, Payload | None]:
        """Decide and send. Gives when to look again, and its topic if there is a decision."""
        around, device = self._around, self.device
        if self.edges:
            self.memory, self.edges = after_edges(device, self.memory, self.edges, present.now), []
        turn = Turn(
            around.last_order_at_uptime_s + around.gap_s,
            self.step_lag_s,
            _MOST_IN_TURN * around.gap_s,
            around.is_stopping,
        )
        looked = look(device, self.memory, present, around.clock.uptime_s, self.profile, turn)
        self.memory, decision = looked.memory, looked.decision
        if decision:
            self.facts = self.facts._replace(status=shown_status(looked, self.profile))
            self.doubt = doubt_behind(decision)
        again_at = self._carry_out(looked.effects, decision and decision.winner, delayed_by)
        if decision is None:
            return looked.until, None
        topic = words.device_topic(device, self.facts, decision)
        winner = decision.winner
        claim = (winner.by, winner.source, winner.state) if winner else None
        if (claim, self.facts.status) != self._recorded:  # which no step of a curve changes
            self._record_account(
                decision, is_new_claim=not self._recorded or claim != self._recorded[0]
            )
            self._recorded = claim, self.facts.status
        return min(looked.until, again_at), topic

    def store(self) -> None:
        table, key = self._around.ledger.facts.devices, self.device.key
        self.facts, stored = to_facts(self.memory, self.facts), table.get(key)
        if self.facts == stored:
            return
        reports, new = self.profile.reports, self.facts
        is_urgent = stored is None or _urgent_part(stored, reports) != _urgent_part(new, reports)
        table.remember(key, new, is_urgent)
        if stored and stored._replace(reported=new.reported) != new:
            self._around.ledger.write_soon()
        # Or the next start would send it again, over a hand that has come since.
        if stored and stored.is_owed and not new.is_owed and _yields_to_a_hand(new):
            self._around.ledger.write_within(_ARRIVALS_WRITTEN_WITHIN_S)

    def _find_profile(self) -> Profile:
        wiring, acts = self.device.wiring, self._around.deliveries.acts
        if not (acts and wiring.topics) or self.learned.get("is_mute"):
            retains_orders = acts and wiring.settings.retain
            return self.device.profile._replace(retains_orders=retains_orders, habits=Habits())
        habits = wiring.habits(self.learned)
        return self.device.profile._replace(
            reports=True,
            can_be_asked=bool(wiring.questions([self.device.profile.main_level], self.learned)),
            retains_orders=wiring.settings.retain,
            shares_messages=habits.mixes_in_cache and wiring.settings.channel is not None,
            is_watched=bool(wiring.settings.max_on_s),
            has_timer=wiring.has_sure_timer,
            can_stop=bool(wiring.stop_actions(self.learned)),
            stops_by_position=wiring.make is None and wiring.reads_numbers,
            habits=habits,
        )

    def _carry_out(self, effects: Iterable[Effect], winner: Claim | None, delayed_by: str) -> float:
        """Gives the clock's time at which the state machine is to be looked at again."""
        around, key, again_at = self._around, self.device.key, math.inf
        before, self.facts = self.facts, to_facts(self.memory, self.facts)
        if _goal(before) != _goal(self.facts):  # that move is over
            self.facts = self.facts._replace(move_id=None)
        for effect in effects:
            match effect:
                case states.Send():
                    self._condition_behind = words.condition_behind(winner)
                    self._send(effect, delayed_by)
                case states.Adjust(levels):
                    self._adjust(levels)
                case states.Withdraw(forbidden):
                    around.orders.withdraw(
                        key, "a protection forbade it" if forbidden else OVERTAKEN
                    )
                case states.Halt(back_to):
                    self._halt(winner, back_to)
                case states.Ask(level_names):
                    self.inbox.ask(self.device.wiring.questions(level_names, self.learned))
                case states.NoteHand():
                    if before.hand is None:
                        _log.info("%s was set by hand", key)
                case states.Lapsed():
                    _log.info("%s is not as a hand or a moment had it, and it is too late now", key)
                case states.Record(status, attempt):
                    self._record_move(status, attempt)
                case states.Trouble():
                    _log.warning("%s %s", key, words.trouble_in_words(effect, self.facts))
                case states.LookAgain(at):
                    again_at = min(again_at, around.clock.time_at(at))
                case _:
                    assert_never(effect)
        self.store()
        return again_at

    def _send(self, order: states.Send, delayed_by: str) -> None:
        around, device, now = self._around, self.device, self._around.clock.now
        # A first try bears the time of its cause, unless that is long past.
        since, label = self.facts.since or now, words.order_label(device, order.wanted)
        is_prompt = (
            order.attempt == 1 and 0 <= now - since < ON_TIME_S + _MOST_IN_TURN * around.gap_s
        )
        event = self._event(label, since if is_prompt else now, self._condition_behind)
        later_id = f"{self.facts.move_id}/{order.attempt}"
        if order.attempt == 1 or not self.facts.move_id:
            self.facts = self.facts._replace(move_id=event.id)
            self._move_due = event.timestamp
            self._record_move(Status.PENDING, 1)
        elif not around.deliveries.has_gone((later_id, "mqtt")):
            event = replace(event, id=later_id)
        actions = self._actions_for(order)
        around.orders.send(device.key, event, actions * around.deliveries.acts, delayed_by, now)
        around.last_order_at_uptime_s = around.clock.uptime_s
        around.orders_by[order.wanted.by.value] += 1

    def _actions_for(self, order: states.Send) -> list[Publish]:
        """The messages of an order, which also set the device's own timer or clear it."""
        wiring, clock, wanted = self.device.wiring, self._around.clock, order.wanted
        if order.only_dims and wiring.settings.homeassistant and "brightness" in wanted.state:
            return wiring.adjustments(wanted.state, self.learned, 0)  # for a group, its lit lamps
        off_after_s = wanted.off_at - clock.now if wanted.off_at else math.inf
        if max_on_s := self.device.settings.max_on_s:
            at = Instant(clock.now, clock.uptime_s)
            off_after_s = min(
                off_after_s, left_s(self.memory, max_on_s, at) + TIMER_AFTER_OWN_OFF_S
            )
        if wanted.state.get("on") and wiring.has_timer(off_after_s):
            self.facts = self.facts._replace(timer_ends_at=clock.now + off_after_s)
            return wiring.actions(wanted.state, self.learned, off_after_s)
        if wiring.has_sure_timer and clock.now + TIMER_AFTER_OWN_OFF_S < self.facts.timer_ends_at:
            return wiring.untimed_actions(wanted.state, self.learned)
        return wiring.actions(wanted.state, self.learned)

    def _adjust(self, levels: DeviceState) -> None:
        around, device = self._around, self.device
        lamp = words.after_step(self.memory.machine.wanted, levels)
        label = words.order_label(device, lamp, is_step=True)
        if device.wiring.make:
            event = Event("", device.site, EVENT_TYPE, around.clock.now, label.details)
        else:  # its payload has every level, and may use any field of an event
            event, levels = self._event(label, around.clock.now, ""), lamp.state
        around.orders.step(
            device.key, event, device.wiring.adjustments(levels, self.learned, STEP_FADE_S)
        )

    def _halt(self, ban: Claim | None, back_to: DeviceState | None) -> None:
        wiring = self.device.wiring
        actions = (
            wiring.actions(back_to, self.learned) if back_to else wiring.stop_actions(self.learned)
        )
        label = words.stop_label(self.device, ban)
        event = self._event(label, self._around.clock.now, words.condition_behind(ban))
        self._around.orders.stop(event, actions * self._around.deliveries.acts, event.timestamp)

    def _event(self, label: Label, time: float, note: str) -> Event:
        def is_taken(event_id: str) -> bool:
            has_gone = self._around.deliveries.has_gone
            return any(has_gone((event_id, name)) for name in ("mqtt", "publish 1", "call 1"))

        maker = Unplanned(self._around.sites, time)
        return replace(maker.event(self.device.site, EVENT_TYPE, label, is_taken), note=note)

    def _record_move(self, status: Status, attempt: int) -> None:
        """Keep a row of history for the device's own part in a move."""
        facts, ledger = self.facts, self._around.ledger
        if not (facts.move_id and facts.wanted and self.profile.reports):
            return
        outcome = {Status.CONFIRMED: Outcome.DELIVERED, Status.UNRESPONSIVE: Outcome.FAILED}.get(
            status, Outcome.UNCONFIRMED
        )
        if ledger.outcome(facts.move_id, "device") != outcome:
            details = words.order_label(self.device, facts.wanted).details
            ending = words.ending_in_words(status, attempt, facts)
            reason = f"{ending}; {purpose(details, self._condition_behind)}"
            self._record_row(facts.move_id, self._move_due, outcome, reason)

    def _record_account(self, decision: Decision, is_new_claim: bool) -> None:
        """Keep what `sunbell why --at` needs, and a row of history as a ban begins to hold."""
        key, now = self.device.key, self._around.clock.now
        told = words.account(self.device, self.facts, decision)
        if decision.winner and decision.winner.ban and is_new_claim:
            event_id = f"{key}/{utc_datetime(now):%Y-%m-%dT%H:%M:%SZ}"
            self._record_row(event_id, round(now, 3), Outcome.WITHHELD, told["reason"])
        self._around.ledger.record_decision((key, now, told))

    def _record_row(self, event_id: str, due: float, outcome: Outcome, reason: str) -> None:
        site = self.device.site.name
        entry = Entry(event_id, "device", site, EVENT_TYPE, due, outcome, None, reason)
        self._around.ledger.record(entry, may_wait=True)


def _goal(facts: DeviceFacts) -> object:
    return facts.since, facts.wanted and facts.wanted.state


def follows_the_sun(facts: DeviceFacts) -> bool:
    return facts.wanted is not None and facts.wanted.by is By.SUN


def _yields_to_a_hand(facts: DeviceFacts) -> bool:
    """Whether it is a cover that a start would leave where it finds it."""
    wanted = facts.wanted
    return bool(wanted and "on" not in wanted.state and wanted.by not in (By.SUN, By.PROTECTION))


def _urgent_part(facts: DeviceFacts, reports: bool) -> object:
    """The facts that are written at once. The rest, a start finds out by asking the device.

    That spares the card each confirmation, each step with the Sun, and a cover's travel by hand.
    """
    wanted = facts.wanted
    is_by_hand = wanted and wanted.by is By.HAND and "on" not in wanted.state and not facts.is_owed
    if wanted and reports and (is_by_hand or follows_the_sun(facts)):
        wanted = wanted._replace(state={})
    identity, holds = (facts.wiring, facts.wording), (facts.edge, bool(facts.hand))
    # A start must not finish an order that is done, to a relay that no rule has.
    is_free = wanted and "on" in wanted.state and wanted.by in (By.HAND, By.REST)
    progress = facts.fault, bool(facts.reported), facts.is_owed and bool(is_free or not reports)
    of_light = facts.taken, facts.fade, facts.run
    return identity, holds, wanted, progress, facts.limited._replace(last_hand=None), of_light
