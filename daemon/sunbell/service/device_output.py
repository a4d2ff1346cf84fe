"""Carries out a device's effects: its orders and questions, its history, and its stored facts."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import assert_never

from sunbell.control.devices.controlled import MOST_IN_TURN
from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.evaluation import ON_TIME_S, shown_status
from sunbell.control.devices.labels import after_step, order_label, stop_label
from sunbell.control.devices.max_on import TIMER_AFTER_OWN_OFF_S, left_s
from sunbell.control.devices.memory import to_facts
from sunbell.control.effects import AdoptDevice, UpdateDevice
from sunbell.control.facts import DeviceFacts
from sunbell.control.home import Home
from sunbell.control.orders import states
from sunbell.control.orders.adjusting import STEP_FADE_S
from sunbell.control.orders.states import By, Status
from sunbell.control.outputs import outputs_of
from sunbell.explain.devices import account, describe_cause, device_topic
from sunbell.explain.history import describe_move
from sunbell.explain.trouble import device_warning
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.outbox import Outbox
from sunbell.links.pending import LIGHT_STEP, ORDER, OVERTAKEN, Pending, Policy, Receipt, Slot
from sunbell.plan.events import DEVICE_EVENT, Event, Label, Payload
from sunbell.plan.sites import Sites
from sunbell.plan.unplanned import Unplanned
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.service.clock import ClockWatch
from sunbell.settings.actions import Call, Publish
from sunbell.settings.devices import DeviceState, describe_state, is_start
from sunbell.sky.timescales import utc_datetime

_log = logging.getLogger(__name__)

_ARRIVALS_WRITTEN_WITHIN_S = 30.0  # a room's blinds share one write
_STOP_WITHIN_S = 10.0  # a later stop would only cut short some other move
_STEP_WITHIN_S = 2.0  # by then, the lamp may have been switched off


@dataclass
class DeviceOutputs:
    """The outputs of all the devices, and what they share."""

    ledger: Ledger
    outbox: Outbox
    inboxes: Mapping[str, Inbox]  # by link
    clock: ClockWatch
    acts: bool  # if not, an order is only an event
    sites: Sites = field(init=False)
    gap_s: float = 0.0
    by_key: dict[str, "DeviceOutput"] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)  # by the link; the service empties this
    orders_by: Counter[str] = field(default_factory=Counter)  # since the start

    @property
    def statuses(self) -> dict[str, str]:
        return {key: output.facts.status.value for key, output in list(self.by_key.items())}

    def configure(self, home: Home, gap_s: float) -> None:
        self.sites, self.gap_s = home.sites, gap_s
        self.ledger.facts.devices.keep_only(home.by_key)
        wirings = {device.wiring.digest for device in home.devices}  # which outlast a rename
        for key in self.by_key.keys() - home.by_key.keys():
            removed = self.by_key.pop(key)
            removed.withdraw(OVERTAKEN)
            if is_start(removed.facts.reported or {}) and removed.facts.wiring not in wirings:
                _log.warning("%s is no longer in the settings, and is left on or out", key)

    def adopt(self, effect: AdoptDevice) -> None:
        key = effect.device.key
        output = self.by_key.get(key) or self.by_key.setdefault(key, DeviceOutput(key, self))
        if effect.is_new:
            output.withdraw(OVERTAKEN)
        output.start_from(effect.facts)


class DeviceOutput:
    """The sending side of one device. It has one order at a time: the next takes the last back."""

    def __init__(self, key: str, shared: DeviceOutputs) -> None:
        self._key, self._shared = key, shared
        self._slot = Slot(self._on_receipt)
        self._goes_by_call = False  # its last order, to Home Assistant
        self._light_steps: list[Pending] = []

    def start_from(self, facts: DeviceFacts) -> None:
        self.facts = facts
        self.topic: Payload | None = None  # decided, and not yet shown
        self._recorded: tuple[object, Status] | None = None  # the last winner and status
        self._move_due = facts.since or 0.0  # the time of the event of `facts.move_id`
        self._condition_behind = ""  # of what is wanted, in words, for the history

    def carry_out(self, update: UpdateDevice, delayed_by: str) -> None:
        self._update, before = update, self.facts
        device, memory, profile, _, effects, decision = update
        facts = to_facts(memory, before)
        if _goal(before) != _goal(facts):  # that move is over
            facts = facts._replace(move_id=None)
        if decision:
            facts = facts._replace(status=shown_status(memory, decision, profile))
        self.facts = facts._replace(wiring=device.wiring.digest, wording=device.wiring.wording)
        for effect in effects:
            self._carry_out(effect, decision and decision.winner, before, delayed_by)
        self._store()
        if decision:
            self.topic = device_topic(device, self.facts, decision)
            self._record_decision(decision)

    def withdraw(self, reason: str) -> None:
        """Take back whatever has not yet been sent."""
        while self._light_steps:
            self._shared.outbox.cancel(self._light_steps.pop(), reason)
        self._shared.outbox.clear(self._slot, reason)
        self._shared.taken.discard(self._key)

    def _carry_out(
        self, effect: states.Effect, winner: Claim | None, before: DeviceFacts, delayed_by: str
    ) -> None:
        device, key = self._update.device, self._key
        match effect:
            case states.Send():
                self._condition_behind = describe_cause(winner, device.site)
                self._send(effect, delayed_by)
            case states.Adjust(levels):
                self._adjust(levels)
            case states.Withdraw(forbidden):
                self.withdraw("a protection forbade it" if forbidden else OVERTAKEN)
            case states.Halt(back_to):
                self._halt(winner, back_to)
            case states.Ask(level_names):
                link = HOME_ASSISTANT if device.settings.homeassistant else BROKER
                questions = device.wiring.questions(level_names, self._update.learned)
                self._shared.inboxes[link].ask(questions)
            case states.NoteHand():
                if before.hand is None:
                    _log.info("%s was set by hand", key)
            case states.Lapsed():
                _log.info("%s is not as a hand or a moment had it, and it is too late now", key)
            case states.Record(status, attempt):
                self._record_move(status, attempt)
            case states.Warn():
                _log.warning("%s %s", key, device_warning(effect, self.facts, device.site))
            case states.WakeAt():
                pass  # the controller has set its timer
            case _:
                assert_never(effect)

    # Sending

    def _send(self, order: states.Send, delayed_by: str) -> None:
        """Publish the order's event on its own topic, and then its messages."""
        shared, now = self._shared, self._shared.clock.now
        # A first try bears the time of its cause, unless that is long past.
        since, label = self.facts.since or now, order_label(self._update.device, order.wanted)
        is_prompt = (
            order.attempt == 1 and 0 <= now - since < ON_TIME_S + MOST_IN_TURN * shared.gap_s
        )
        event = self._event(label, since if is_prompt else now, self._condition_behind)
        retry_id = f"{self.facts.move_id}/{order.attempt}"
        if order.attempt == 1 or not self.facts.move_id:
            self.facts = self.facts._replace(move_id=event.id)
            self._move_due = event.timestamp
            self._record_move(Status.PENDING, 1)
            if order.wanted.by is By.RULE and order.wanted.demands:
                self._record_late_moment(now)
        elif not shared.outbox.has_gone(retry_id):
            event = replace(event, id=retry_id)
        actions = self._messages_for(order) * shared.acts
        self.withdraw(OVERTAKEN)
        self._goes_by_call = any(isinstance(action, Call) for action in actions)
        for output in outputs_of(actions).all():
            message = Pending(event, output, ORDER, delayed_by=delayed_by, slot=self._slot)
            shared.outbox.offer(message, now)
        shared.orders_by[order.wanted.by.value] += 1

    def _on_receipt(self, receipt: Receipt) -> None:
        def counts(message: Pending) -> bool:
            """A call does not wait for its event, since the broker may be away."""
            return isinstance(message.action, Call) or not self._goes_by_call

        if counts(receipt.message) and not any(map(counts, self._slot.messages)):
            self._shared.taken.add(self._key)

    def _messages_for(self, order: states.Send) -> list[Publish]:
        """The messages of an order, which also set the device's own timer or clear it."""
        device, memory, _, learned, *_ = self._update
        wiring, at, wanted = device.wiring, self._shared.clock.instant, order.wanted
        if order.only_dims and wiring.settings.homeassistant and "brightness" in wanted.state:
            return wiring.adjustments(wanted.state, learned, 0)  # for a group, its lit lamps
        off_after_s = wanted.off_at - at.now if wanted.off_at else math.inf
        if max_on_s := device.settings.max_on_s:
            off_after_s = min(off_after_s, left_s(memory, max_on_s, at) + TIMER_AFTER_OWN_OFF_S)
        if wanted.state.get("on") and wiring.has_timer(off_after_s):
            self.facts = self.facts._replace(timer_ends_at=at.now + off_after_s)
            return wiring.actions(wanted.state, learned, off_after_s)
        if wiring.has_sure_timer and at.now + TIMER_AFTER_OWN_OFF_S < self.facts.timer_ends_at:
            return wiring.untimed_actions(wanted.state, learned)
        return wiring.actions(wanted.state, learned)

    def _adjust(self, levels: DeviceState) -> None:
        """Publish a step of a lamp's curve or fade, at once or not at all."""
        (device, memory, _, learned, *_), now = self._update, self._shared.clock.now
        lamp = after_step(memory.machine.wanted, levels)
        label = order_label(device, lamp, is_step=True)
        if device.wiring.make:
            event = Event("", device.site, DEVICE_EVENT, now, label.details)
        else:  # its payload has every level, and may use any field of an event
            event, levels = self._event(label, now, ""), lamp.state
        actions = device.wiring.adjustments(levels, learned, STEP_FADE_S)
        self._light_steps = self._offer(event, actions, LIGHT_STEP, _STEP_WITHIN_S)

    def _halt(self, ban: Claim | None, back_to: DeviceState | None) -> None:
        """Stop a cover. A stop is no state, so its event is only for the history."""
        device, learned = self._update.device, self._update.learned
        wiring = device.wiring
        actions = wiring.actions(back_to, learned) if back_to else wiring.stop_actions(learned)
        label, now = stop_label(device, ban), self._shared.clock.now
        event = self._event(label, now, describe_cause(ban, device.site))
        self._offer(event, actions * self._shared.acts, ORDER, _STOP_WITHIN_S)

    def _offer(
        self, event: Event, actions: Sequence[Publish], policy: Policy, within_s: float
    ) -> list[Pending]:
        """Offer the actions without their event, to be sent only within this time."""
        outputs = (output for output in outputs_of(actions).all() if output.action)
        messages = [Pending(event, each, policy, event.timestamp + within_s) for each in outputs]
        for message in messages:
            self._shared.outbox.offer(message, event.timestamp)
        return messages

    def _event(self, label: Label, time: float, note: str) -> Event:
        def is_taken(event_id: str) -> bool:
            has_gone = self._shared.outbox.has_gone
            return any(has_gone(event_id, name) for name in ("mqtt", "publish 1", "call 1"))

        maker, site = Unplanned(self._shared.sites, time), self._update.device.site
        return replace(maker.event(site, DEVICE_EVENT, label, is_taken), note=note)

    # The ledger

    def _store(self) -> None:
        ledger, new = self._shared.ledger, self.facts
        if new == (stored := ledger.facts.devices.get(self._key)):
            return
        reports = self._update.profile.reports
        is_urgent = stored is None or _urgent_part(stored, reports) != _urgent_part(new, reports)
        ledger.facts.devices.remember(self._key, new, is_urgent)
        if stored and stored._replace(reported=new.reported) != new:
            ledger.facts.devices.wants_write = True
        # Or the next start would send it again, over a hand that has come since.
        if stored and stored.is_owed and not new.is_owed and _yields_to_a_hand(new):
            ledger.write_within(_ARRIVALS_WRITTEN_WITHIN_S)

    def _record_move(self, status: Status, attempt: int) -> None:
        """Keep a row of history for the device's own part in a move."""
        facts, ledger = self.facts, self._shared.ledger
        if not (facts.move_id and facts.wanted and self._update.profile.reports):
            return
        outcome = {Status.CONFIRMED: Outcome.DELIVERED, Status.UNRESPONSIVE: Outcome.FAILED}.get(
            status, Outcome.UNCONFIRMED
        )
        if ledger.outcome(facts.move_id, "device") != outcome:
            site, asked = self._update.device.site, describe_state(facts.wanted.state)
            reason = describe_move(facts, status, attempt, self._condition_behind, site)
            self._record_row(facts.move_id, self._move_due, outcome, reason, asked)

    def _record_late_moment(self, now: float) -> None:
        """Add that a moment sets its devices, if its own event has been skipped as too late."""
        edge, ledger = self.facts.edge, self._shared.ledger
        for row in ledger.mishaps() if edge and now - edge.at > ON_TIME_S else ():
            is_its_event = edge and row.event_id.startswith(f"{edge.moment}/")
            if edge and is_its_event and abs(row.due - edge.at) < 1 and row.late_s is None:
                done = row._replace(output="set", outcome=Outcome.DELIVERED, owed_until=None)
                ledger.record(done._replace(late_s=round(now - row.due, 3)), may_wait=True)
                return

    def _record_decision(self, decision: Decision) -> None:
        """Keep what `sunbell why --at` needs, and a row of history as it begins to be held back."""
        winner, now = decision.winner, self._shared.clock.now
        claim = (winner.by, winner.source, winner.state) if winner else None
        last, self._recorded = self._recorded, (claim, self.facts.status)
        if self._recorded == last:  # which no step of a curve changes
            return
        told = account(self._update.device, self.facts, decision)
        if winner and winner.holds_back and (not last or claim != last[0]):
            event_id = f"{self._key}/{utc_datetime(now):%Y-%m-%dT%H:%M:%SZ}"
            self._record_row(event_id, round(now, 3), Outcome.WITHHELD, told["reason"])
        self._shared.ledger.record_decision((self._key, now, told))

    def _record_row(
        self, event_id: str, due: float, outcome: Outcome, reason: str, asked: str = ""
    ) -> None:
        site = self._update.device.site.name
        entry = Entry(
            event_id, "device", site, DEVICE_EVENT, due, outcome, None, reason, asked=asked
        )
        self._shared.ledger.record(entry, may_wait=True)


def _goal(facts: DeviceFacts) -> object:
    return facts.since, facts.wanted and facts.wanted.state


def _yields_to_a_hand(facts: DeviceFacts) -> bool:
    """Whether it is a cover that a start would leave where it finds it."""
    wanted = facts.wanted
    return bool(wanted and "on" not in wanted.state and wanted.by not in (By.SUN, By.PROTECTION))


def _urgent_part(facts: DeviceFacts, reports: bool) -> object:
    """The facts that are written at once. The rest, a start finds out by asking the device.

    That spares the disk each confirmation, each step with the Sun, and a cover's travel by hand.
    """
    wanted = facts.wanted
    is_by_hand = wanted and wanted.by is By.HAND and "on" not in wanted.state and not facts.is_owed
    if wanted and reports and (is_by_hand or wanted.by is By.SUN):
        wanted = wanted._replace(state={})
    identity, holds = (facts.wiring, facts.wording), (facts.edge, bool(facts.hand))
    # A start must not finish an order that is done, to a relay that no rule has.
    is_free = wanted and "on" in wanted.state and wanted.by in (By.HAND, By.REST)
    progress = facts.fault, bool(facts.reported), facts.is_owed and bool(is_free or not reports)
    timed = facts.taken, facts.fade, facts.run
    return identity, holds, wanted, progress, facts.limited._replace(last_hand=None), timed
