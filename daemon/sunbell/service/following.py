"""Has a span, or a blind without devices, follow what it should be, and accounts for its events."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from sunbell.delivery.deliveries import Deliveries
from sunbell.delivery.orders import Orders, Sending
from sunbell.delivery.outbox import OVERTAKEN, Delivery
from sunbell.home import reasons
from sunbell.home.facts import State
from sunbell.home.outputs import OWN_TOPIC, Outputs, outputs_of
from sunbell.home.parts import SiteRule, Switchable
from sunbell.home.present import Intent
from sunbell.ledger.file import Outcome
from sunbell.plan.events import Event, Label
from sunbell.plan.unplanned import Unplanned


class DueEvent(NamedTuple):
    event: Event
    delayed_by: str  # the cause, should it turn out late


class Round(NamedTuple):
    """What all the looks of one step share."""

    now: float
    unplanned: Unplanned
    delayed_by: str


class Followed(NamedTuple):
    until: float  # when to look again
    sent: Event | None  # the event of a new order


# Gives the type and the label of a state's event, where the plan has none.
Labelling = Callable[[State], tuple[str, Label]]


class Following:
    def __init__(self, deliveries: Deliveries, orders: Orders) -> None:
        self._deliveries, self._orders = deliveries, orders
        self.start_afresh()

    def start_afresh(self) -> None:
        """For new settings, or a new plan."""
        self.due: dict[Switchable, list[DueEvent]] = defaultdict(list)
        self._outputs: dict[object, Outputs] = {}

    def take_due(self, part: Switchable) -> list[DueEvent]:
        """Its planned events that have fallen due, less any that has gone and cannot go again."""
        return [due for due in self.due.pop(part, ()) if not self._has_gone(part, due.event)]

    def planned_for(
        self, due: list[DueEvent], state: State | None, patience_s: float, now: float
    ) -> Event | None:
        """The last event that is due, if it carries this state and is not too late."""
        if state is None or not due or not _carries(event := due[-1].event, state):
            return None
        return None if math.isfinite(patience_s) and now > event.deadline(patience_s) else event

    def follow(
        self,
        part: Switchable,
        intent: Intent,
        due: list[DueEvent],
        labelling: Labelling,
        patience_s: float,
        this: Round,
    ) -> Followed:
        """Send what differs from its last order, and record the due events that do not go."""
        state, again_at, sent = intent.state, math.inf, None
        if state is None:
            self._orders.withdraw(part.key, reasons.in_words(intent.reason))
        else:

            @cache
            def event() -> Event:
                nonlocal sent
                sent = self.planned_for(due, state, patience_s, this.now)
                sent = sent or self._unplanned(part, intent, *labelling(state), this)
                return sent

            outputs = self.outputs_of(part, state)
            sending = Sending(part.site, outputs, event, patience_s, this.delayed_by)
            again_at = self._orders.follow(part.key, intent, sending, this.now)
        for planned, delayed_by in due:
            if self._deliveries.is_under_way(planned.id):
                continue
            if planned is not due[-1].event:
                self.drop(part, planned, Outcome.SKIPPED, delayed_by or OVERTAKEN)
            elif state is None or not _carries(planned, state):
                self.drop(part, planned, Outcome.WITHHELD, reasons.in_words(intent.reason))
            else:
                reason = delayed_by or "it was in that state already"
                self.drop(part, planned, Outcome.SKIPPED, reason)
        return Followed(min(intent.until, again_at), sent)

    def drop(self, part: Switchable, event: Event, outcome: Outcome, reason: str) -> None:
        """Record that a planned event goes to none of its outputs."""
        for name, _, action in self.outputs_of(part, event.details.get("edge", "")).all():
            delivery = Delivery(event, name, math.inf, "", action, is_order=True)
            self._deliveries.drop(delivery, outcome, reason)

    def outputs_of(self, part: Switchable, state: State) -> Outputs:
        key = (part.rule, state) if isinstance(part, SiteRule) else part
        if key not in self._outputs:
            self._outputs[key] = outputs_of(part.actions(state) if self._deliveries.acts else ())
        return self._outputs[key]

    def _unplanned(
        self, part: Switchable, intent: Intent, event_type: str, label: Label, this: Round
    ) -> Event:
        outputs = self.outputs_of(part, intent.state or "").all()
        has_gone = self._deliveries.has_gone
        event = this.unplanned.event(
            part.site,
            event_type,
            Label(label.key, {**label.details, "cause": intent.cause}),
            lambda event_id: any(has_gone((event_id, output.name)) for output in outputs),
        )
        if part.condition or intent.state == "end":
            return replace(event, note=reasons.in_words(intent.reason))
        return event

    def _has_gone(self, part: Switchable, event: Event) -> bool:
        hooks = self.outputs_of(part, event.details.get("edge", "")).by_hooks.values()
        return any(self._deliveries.has_gone((event.id, each.name)) for each in (OWN_TOPIC, *hooks))


def _carries(event: Event, state: State) -> bool:
    if isinstance(state, str):
        return bool(event.details["edge"] == state)
    return all(event.details[key] == value for key, value in state.items())
