"""Rules at work: a moment fires, a span follows its times and its condition, a skip passes."""

import math
from collections.abc import Callable

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.retained_topics import RetainedTopics
from sunbell.delivery.send_queue import Delivery
from sunbell.delivery.span_edges import Orders
from sunbell.home import reasons
from sunbell.home.difference import is_change
from sunbell.home.facts import Order, State
from sunbell.home.parts import SiteRule
from sunbell.home.present import Answer, Intent, Present, is_awaited
from sunbell.home.rules import decide_moment, decide_span
from sunbell.ledger.file import Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.plan.events import Event
from sunbell.plan.rules import series
from sunbell.service.added import AddedTimes
from sunbell.service.following import Following, Round


class Rules:
    def __init__(
        self,
        ledger: Ledger,
        deliveries: Deliveries,
        orders: Orders,
        following: Following,
        added: AddedTimes,
        on_edge: Callable[[SiteRule, float, Present], None],
    ) -> None:
        """`on_edge` is called as a rule begins, ends or fires, with the time of that."""
        self._ledger, self._tables, self._added = ledger, ledger.facts, added
        self._deliveries, self._orders, self._following = deliveries, orders, following
        self._on_edge = on_edge
        # By the key of a span whose condition is unknown: what it was when that was last known.
        self._before_unknown: dict[str, State | None] = {}

    def look(self, rule: SiteRule, present: Present, this: Round) -> float:
        """Send what is due, and give when to look again."""
        if rule.rule.settings.is_span:
            until = self._follow_span(rule, present, this)
        else:
            until = self._fire_moment(rule, present)
        return min(until, self._pass_skip(rule, present.now)) if rule.site.skips else until

    def show(self, rule: SiteRule, topics: RetainedTopics) -> None:
        """Set its retained topics, but for its switch."""
        if rule.rule.settings.is_span:
            order = self._tables.orders.get(rule.key)
            topics.show(f"{rule.key}/active", "ON" if order and order.state == "begin" else "OFF")
        skips = rule.key in self._tables.skips
        if skips or rule.rule in rule.site.skips:  # a fleet is spared a topic for every rule
            topics.show(f"{rule.key}/skip_next", "ON" if skips else "OFF")

    def _fire_moment(self, moment: SiteRule, present: Present) -> float:
        deliveries, now = self._deliveries, present.now
        outputs = self._following.outputs_of(moment, "at").all()
        due = self._following.due.pop(moment, [])
        for place, (event, delayed_by) in enumerate(due):
            deadline = event.deadline(moment.rule.settings.catch_up_s or present.catch_up_s)
            to_send = [Delivery(event, name, deadline, delayed_by, do) for name, _, do in outputs]
            reason = decide_moment(moment, event.timestamp, present)
            fires = isinstance(reason, Answer) and reason.met
            if now <= deadline and isinstance(reason, Answer) and is_awaited(reason):
                self._following.due[moment] = due[place:]
                return reason.until
            if now <= deadline and not fires:
                for delivery in to_send:
                    deliveries.drop(delivery, Outcome.WITHHELD, reasons.in_words(reason))
                continue
            edited = event.timestamp < self._added.actions_since(moment.site, moment.rule)
            if edited and any(deliveries.has_gone(delivery.key) for delivery in to_send):
                to_send = to_send[:1]  # "run 1" may now be another command
            offered = [deliveries.offer(delivery, now) for delivery in to_send]
            if any(offered) and moment.condition:
                self._tables.fired.remember(moment.key, event.timestamp)
            # Devices hear of a moment however late, unless that would take a guess at a condition.
            passed = not moment.condition or self._tables.fired.get(moment.key) == event.timestamp
            sets_devices = moment.rule.settings.set and fires and passed
            if sets_devices and self._ledger.outcome(event.id, "mqtt") != Outcome.WITHHELD:
                self._on_edge(moment, event.timestamp, present)
        return math.inf

    def _follow_span(self, span: SiteRule, present: Present, this: Round) -> float:
        settings, intent, now = span.rule.settings, decide_span(span, present), present.now
        if is_awaited(intent.reason):
            return intent.until
        patience_s = math.inf
        if settings.restore == "never":
            patience_s = settings.catch_up_s or present.catch_up_s
        due, last = self._following.take_due(span), self._tables.orders.get(span.key)
        if intent.state is not None:
            planned = self._following.planned_for(due, intent.state, patience_s, now)
            if self._is_edge(span, intent, last, planned):
                self._on_edge(span, planned.timestamp if planned else now, present)
            for overtaken, _ in due[:-1]:
                self._on_edge(span, overtaken.timestamp, present)
            restores = planned is None and intent.cause == "restore" and is_change(last, intent)
            if restores and settings.restore == "never":
                self._orders.assume(span.key, Order(intent.state, intent.at, None))
        return self._following.follow(span, intent, due, patience_s, this)

    def _is_edge(
        self, span: SiteRule, intent: Intent, last: Order | None, planned: Event | None
    ) -> bool:
        """Whether it has begun or ended in the way that ends a hand's hold.

        It has not for being new or renamed, nor because its sensor has been away for a while.
        """
        before = last.state if last else None
        if isinstance(intent.reason, Answer) and not (intent.reason.is_known or planned):
            self._before_unknown.setdefault(span.key, before)
            return False
        was_known = self._before_unknown.pop(span.key, before)
        if planned:
            return intent.state != before
        return last is not None and intent.state != (was_known or "end")

    def _pass_skip(self, rule: SiteRule, now: float) -> float:
        """Record a skip as it begins and forget it as it ends, and give when to look again."""
        skip, asked_at = rule.site.skips.get(rule.rule), self._tables.skips.get(rule.key)
        if skip is None or asked_at is None or asked_at > skip.end:  # a new plan is on its way
            return math.inf
        if now < skip.begin:
            return skip.begin
        details = {"rule": rule.rule.name, "edge": "begin" if rule.rule.settings.is_span else "at"}
        event = Event(skip.event_id, rule.site, series.EVENT_TYPE, skip.begin, details)
        self._following.drop(rule, event, Outcome.WITHHELD, "it was skipped on request")
        if now < skip.end:
            return skip.end
        self._tables.skips.remember(rule.key, None)
        return math.inf
