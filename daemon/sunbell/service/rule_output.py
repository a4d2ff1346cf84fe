"""Carries out what rules have decided, and accounts in the history for each planned event."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from sunbell.control.effects import DueEvent, Fire, FollowSpan, Withhold
from sunbell.control.facts import Order
from sunbell.control.home import Home, SiteRule
from sunbell.control.outputs import OWN_TOPIC, Output, Outputs, outputs_of
from sunbell.control.rules import is_change, unplanned_edge
from sunbell.explain.conditions import describe_reason
from sunbell.explain.history import SKIPPED_ON_REQUEST
from sunbell.instant import Instant
from sunbell.ledger.file import Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.outbox import Outbox
from sunbell.links.pending import EVENT, OVERTAKEN, SPAN_EDGE, Pending
from sunbell.links.span_edges import Sending, SpanEdges
from sunbell.plan.events import Event
from sunbell.plan.sites import Rule
from sunbell.plan.unplanned import Unplanned
from sunbell.service.added import AddedTimes
from sunbell.settings.actions import Publish


class RuleOutput:
    def __init__(self, ledger: Ledger, outbox: Outbox, added: AddedTimes, acts: bool) -> None:
        """Without `acts`, a rule's events are sent, and its actions are not carried out."""
        self._ledger, self._outbox, self._added, self._acts = ledger, outbox, added, acts
        self._orders = ledger.facts.orders
        self.span_edges = SpanEdges(self._orders, outbox)

    def configure(self, home: Home, catch_up_s: float) -> None:
        self._home, self._catch_up_s = home, catch_up_s
        self._outputs: dict[tuple[Rule, str], Outputs] = {}  # a fleet's sites share these
        self.span_edges.keep_only(home.by_key)

    def due(self, rule: SiteRule, event: Event, delayed_by: str) -> DueEvent:
        """A planned event as the controller takes it, with what the history knows of it."""
        outputs, has_gone = self._outputs_of(rule, event.details["edge"]), self._outbox.has_gone
        if rule.settings.is_span:  # its edge is never sent again under the same id
            unrepeatable = (OWN_TOPIC, *outputs.by_hooks.values())
            return DueEvent(
                event, delayed_by, any(has_gone(event.id, o.name) for o in unrepeatable)
            )
        was_withheld = self._ledger.outcome(event.id, OWN_TOPIC.name) == Outcome.WITHHELD
        is_all_gone = all(has_gone(event.id, output.name) for output in outputs.all())
        return DueEvent(event, delayed_by, is_all_gone, was_withheld)

    def fire(self, effect: Fire, now: float) -> None:
        rule, (event, delayed_by, *_), deadline = effect
        outputs = self._outputs_of(rule, "at").all()
        is_edited = event.timestamp < self._added.actions_since(rule.site, rule.rule)
        if is_edited and any(self._outbox.has_gone(event.id, output.name) for output in outputs):
            outputs = [OWN_TOPIC]  # "run 1" may now be another command
        for output in outputs:
            self._outbox.offer(Pending(event, output, EVENT, deadline, delayed_by), now)

    def withhold(self, effect: Withhold) -> None:
        rule, event, reason = effect
        words = SKIPPED_ON_REQUEST if reason is None else describe_reason(reason, rule.site)
        self._drop(rule, event, Outcome.WITHHELD, words)

    def follow(self, effect: FollowSpan, maker: Unplanned, delayed_by: str, at: Instant) -> float:
        """Send a span's edge if it is new, and give the time of any retry."""
        span, intent, due, planned, patience_s = effect
        retry_at = math.inf
        if intent.state is None:
            self.span_edges.withdraw(span.key, describe_reason(intent.reason, span.site))
        else:
            is_a_restore = planned is None and intent.cause == "restore"
            never_restores = span.settings.restore == "never"
            if is_a_restore and never_restores and is_change(self._orders.get(span.key), intent):
                self.span_edges.assume(span.key, Order(intent.state, intent.at, None))
            outputs = self._outputs_of(span, intent.state)
            event = cache(lambda: planned or self._unplanned(effect, outputs, maker))
            sending = Sending(span.site, outputs, event, patience_s, delayed_by)
            retry_at = self.span_edges.follow(span.key, intent, sending, at)
        for each in due:
            if self._outbox.is_under_way(each.event.id):
                continue
            if each is not due[-1]:
                self._drop(span, each.event, Outcome.SKIPPED, each.delayed_by or OVERTAKEN)
            elif each.event.details["edge"] != intent.state:
                self._drop(
                    span, each.event, Outcome.WITHHELD, describe_reason(intent.reason, span.site)
                )
            else:
                reason = each.delayed_by or "it was in that state already"
                self._drop(span, each.event, Outcome.SKIPPED, reason)
        return retry_at

    def send_retained_again(self) -> Iterator[SiteRule]:
        """Mark the last retained action on each topic to be sent again, and give those spans."""
        latest: dict[str, tuple[SiteRule, Output]] = {}
        for key, order in sorted(self._orders.items(), key=lambda item: item[1].at):
            span = self._home.by_key.get(key)
            if isinstance(span, SiteRule) and order.state and order.outputs != ():
                for output in self._outputs_of(span, order.state).by_broker.values():
                    if isinstance(output.action, Publish) and output.action.retain:
                        latest[output.action.publish.fill(span.names)] = span, output
        for span, output in latest.values():
            self.span_edges.send_again(span.key, [output])
            yield span

    def _outputs_of(self, rule: SiteRule, edge: str) -> Outputs:
        if (rule.rule, edge) not in self._outputs:
            self._outputs[rule.rule, edge] = outputs_of(rule.actions(edge) if self._acts else ())
        return self._outputs[rule.rule, edge]

    def _drop(self, rule: SiteRule, event: Event, outcome: Outcome, reason: str) -> None:
        """Record that a planned event goes to none of its outputs."""
        policy = SPAN_EDGE if rule.settings.is_span else EVENT
        deadline = event.deadline(rule.settings.catch_up_s or self._catch_up_s)
        for output in self._outputs_of(rule, event.details["edge"]).all():
            self._outbox.drop(Pending(event, output, policy, deadline), outcome, reason)

    def _unplanned(self, effect: FollowSpan, outputs: Outputs, maker: Unplanned) -> Event:
        def is_taken(event_id: str) -> bool:
            return any(self._outbox.has_gone(event_id, output.name) for output in outputs.all())

        span, intent = effect.rule, effect.intent
        event = unplanned_edge(span, intent, maker, is_taken)
        has_a_reason = span.condition or intent.state == "end"
        return (
            replace(event, note=describe_reason(intent.reason, span.site))
            if has_a_reason
            else event
        )
