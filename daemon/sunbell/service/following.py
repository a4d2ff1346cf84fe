"""Has a span follow what it should be, and accounts for its events."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.send_queue import OVERTAKEN, Delivery
from sunbell.delivery.span_edges import Orders, Sending
from sunbell.home import reasons
from sunbell.home.facts import State
from sunbell.home.outputs import OWN_TOPIC, Outputs, outputs_of
from sunbell.home.parts import SiteRule
from sunbell.home.present import Intent
from sunbell.ledger.file import Outcome
from sunbell.plan.events import Event, Label
from sunbell.plan.rules import series
from sunbell.plan.unplanned import Unplanned


class DueEvent(NamedTuple):
    event: Event
    delayed_by: str  # the cause, should it turn out late


class Round(NamedTuple):
    """What all the looks of one step share."""

    now: float
    unplanned: Unplanned
    delayed_by: str


class Following:
    def __init__(self, deliveries: Deliveries, orders: Orders) -> None:
        self._deliveries, self._orders = deliveries, orders
        self.start_afresh()

    def start_afresh(self) -> None:
        """For new settings, or a new plan."""
        self.due: dict[SiteRule, list[DueEvent]] = defaultdict(list)
        self._outputs: dict[object, Outputs] = {}

    def take_due(self, rule: SiteRule) -> list[DueEvent]:
        """Its planned events that have fallen due, less any that has gone and cannot go again."""
        return [due for due in self.due.pop(rule, ()) if not self._has_gone(rule, due.event)]

    def planned_for(
        self, due: list[DueEvent], state: State | None, patience_s: float, now: float
    ) -> Event | None:
        """The last event that is due, if it carries this state and is not too late."""
        if state is None or not due or (event := due[-1].event).details["edge"] != state:
            return None
        return None if math.isfinite(patience_s) and now > event.deadline(patience_s) else event

    def follow(
        self,
        rule: SiteRule,
        intent: Intent,
        due: list[DueEvent],
        patience_s: float,
        this: Round,
    ) -> float:
        """Send what differs from its last order, and give when to look again.

        The due events that do not go are recorded with the reason.
        """
        state, again_at = intent.state, math.inf
        if state is None:
            self._orders.withdraw(rule.key, reasons.in_words(intent.reason))
        else:

            @cache
            def event() -> Event:
                planned = self.planned_for(due, state, patience_s, this.now)
                return planned or self._unplanned(rule, state, intent, this)

            outputs = self.outputs_of(rule, state)
            sending = Sending(rule.site, outputs, event, patience_s, this.delayed_by)
            again_at = self._orders.follow(rule.key, intent, sending, this.now)
        for planned, delayed_by in due:
            if self._deliveries.is_under_way(planned.id):
                continue
            if planned is not due[-1].event:
                self.drop(rule, planned, Outcome.SKIPPED, delayed_by or OVERTAKEN)
            elif planned.details["edge"] != state:
                self.drop(rule, planned, Outcome.WITHHELD, reasons.in_words(intent.reason))
            else:
                reason = delayed_by or "it was in that state already"
                self.drop(rule, planned, Outcome.SKIPPED, reason)
        return min(intent.until, again_at)

    def drop(self, rule: SiteRule, event: Event, outcome: Outcome, reason: str) -> None:
        """Record that a planned event goes to none of its outputs."""
        for name, _, action in self.outputs_of(rule, event.details.get("edge", "")).all():
            delivery = Delivery(event, name, math.inf, "", action, is_order=True)
            self._deliveries.drop(delivery, outcome, reason)

    def outputs_of(self, rule: SiteRule, state: State) -> Outputs:
        key = rule.rule, state
        if key not in self._outputs:
            self._outputs[key] = outputs_of(rule.actions(state) if self._deliveries.acts else ())
        return self._outputs[key]

    def _unplanned(self, rule: SiteRule, state: State, intent: Intent, this: Round) -> Event:
        outputs, label = self.outputs_of(rule, state).all(), series.rule_label(rule.rule, state, "")
        has_gone = self._deliveries.has_gone
        event = this.unplanned.event(
            rule.site,
            series.EVENT_TYPE,
            Label(label.key, {**label.details, "cause": intent.cause}),
            lambda event_id: any(has_gone((event_id, output.name)) for output in outputs),
        )
        if rule.condition or intent.state == "end":
            return replace(event, note=reasons.in_words(intent.reason))
        return event

    def _has_gone(self, rule: SiteRule, event: Event) -> bool:
        hooks = self.outputs_of(rule, event.details.get("edge", "")).by_hooks.values()
        return any(self._deliveries.has_gone((event.id, each.name)) for each in (OWN_TOPIC, *hooks))
