"""Carries the controller's effects out into the world: messages, retained topics and the ledger."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import assert_never

from sunbell.control import effects
from sunbell.control.controller import Controller, OrderTaken
from sunbell.control.home import Home, Part, SiteDevice, SiteRule
from sunbell.control.outputs import OWN_TOPIC
from sunbell.control.present import Because
from sunbell.explain.conditions import describe_reason
from sunbell.explain.devices import claim_in_full
from sunbell.ledger.file import Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.outbox import Outbox
from sunbell.links.pending import EVENT, Pending
from sunbell.links.retained_topics import RetainedTopics
from sunbell.plan.events import Event, Label
from sunbell.plan.sources.cues import says_total
from sunbell.plan.timetable import key_of
from sunbell.plan.unplanned import Unplanned
from sunbell.service.added import AddedTimes
from sunbell.service.clock import ClockWatch
from sunbell.service.device_output import DeviceOutputs
from sunbell.service.part_topics import show_part
from sunbell.service.rule_output import RuleOutput
from sunbell.settings.model import ServiceSettings
from sunbell.settings.values.templates import as_json

_log = logging.getLogger(__name__)


class Effector:
    def __init__(
        self,
        controller: Controller,
        ledger: Ledger,
        outbox: Outbox,
        inboxes: Mapping[str, Inbox],
        clock: ClockWatch,
        added: AddedTimes,
        acts: bool,
    ) -> None:
        self._controller, self._outbox, self._clock = controller, outbox, clock
        self.rules = RuleOutput(ledger, outbox, added, acts)
        self.devices = DeviceOutputs(ledger, outbox, inboxes, clock, acts)

    def configure(self, home: Home, settings: ServiceSettings, topics: RetainedTopics) -> None:
        self._home, self._catch_up_s, self._topics = home, settings.catch_up_s, topics
        self.rules.configure(home, settings.catch_up_s)
        self.devices.configure(home, settings.device_gap_s)

    def carry_out(self, wanted: Iterable[effects.Effect], delayed_by: str = "") -> None:
        """Carry out the effects in turn. `delayed_by` is the cause, should any turn out late."""
        maker = Unplanned(self._home.sites, self._clock.now)
        for effect in wanted:
            try:
                self._carry_out(effect, maker, delayed_by)
            except Exception as error:
                self._controller.containment.report(getattr(effect[0], "key", "sending"), error)

    def pass_on_receipts(self) -> None:
        """Tell the controller of the orders that links have taken, and of failed spans."""
        failed, taken = self.rules.span_edges.failed, self.devices.taken
        while failed:
            self._controller.mark([self._home.by_key[failed.pop()]])
        while taken:
            self.carry_out(self._controller.receive(OrderTaken(taken.pop()), self._clock.instant))

    def take_due(self, event: Event, delayed_by: str) -> None:
        """Send a planned event that has fallen due; if it is a rule's, leave it to that rule."""
        rule = self._rule_of(event)
        if says_total(event.details) and not self._clock.is_checked:
            reason = describe_reason(Because.CLOCK_UNCHECKED, event.site)
            if rule:
                self.rules.withhold(effects.Withhold(rule, event, Because.CLOCK_UNCHECKED))
            else:
                self._outbox.drop(Pending(event, OWN_TOPIC, EVENT), Outcome.WITHHELD, reason)
        elif rule:
            self._controller.receive(self.rules.due(rule, event, delayed_by), self._clock.instant)
        else:
            deadline = event.deadline(self._catch_up_s)
            self._outbox.offer(
                Pending(event, OWN_TOPIC, EVENT, deadline, delayed_by), self._clock.now
            )

    def repeat(self, event: Event) -> None:
        """Send a planned event now under a new id, unless it is going out in this step anyway."""
        rule, outbox = self._rule_of(event), self._outbox
        due = self._controller.rules.due.get(rule, []) if rule else []
        waits = any(each.event.id == event.id for each in due) and not outbox.has_gone(event.id)
        if waits or outbox.is_under_way(event.id):
            return
        label = Label(event.id.split("/", 2)[2] + "/", {})
        maker = Unplanned(self._home.sites.alone(event.site), self._clock.now)
        again = maker.event(event.site, event.event_type, label, outbox.has_gone)
        again = replace(again, details={**event.details, **again.details}, lasts_s=event.lasts_s)
        self.take_due(again, "")

    def _rule_of(self, event: Event) -> SiteRule | None:
        rule = self._home.by_key.get(key_of(event) or "")
        return rule if isinstance(rule, SiteRule) else None

    def _carry_out(self, effect: effects.Effect, maker: Unplanned, delayed_by: str) -> None:
        at = self._clock.instant
        match effect:
            case effects.UpdateDevice(device):
                self.devices.by_key[device.key].carry_out(effect, delayed_by)
            case effects.AdoptDevice():
                self.devices.adopt(effect)
            case effects.FollowSpan(span):
                self._controller.mark_at(span, self.rules.follow(effect, maker, delayed_by, at))
            case effects.Fire():
                self.rules.fire(effect, at.now)
            case effects.Withhold():
                self.rules.withhold(effect)
            case effects.ForgetSpan(span):
                self.rules.span_edges.assume(span.key, None)
            case effects.RefuseCommand(device, cause):
                if isinstance(cause, Because):
                    reason = describe_reason(cause, device.site)
                else:
                    reason = claim_in_full(cause, device.site)
                _log.warning("%s/set is refused: %s", device.key, reason)
            case effects.Show(parts):
                self._outbox.release(at.uptime_s)  # so that no event queues behind retained topics
                self._show(parts)
            case _:
                assert_never(effect)

    def _show(self, parts: Iterable[Part]) -> None:
        controller = self._controller
        present = controller.present(self._clock.now)
        for part in parts:
            try:
                if not isinstance(part, SiteDevice):
                    controller.mark_at(part, show_part(part, self._home, present, self._topics))
                elif (output := self.devices.by_key[part.key]).topic:
                    self._topics.show(part.key, as_json(output.topic))
                    output.topic = None
            except Exception as error:
                controller.containment.report(part.key, error)
