"""Rules at work: a moment fires, a span follows its times and its condition, a skip passes."""

import math
from collections import defaultdict
from collections.abc import Callable

from sunbell.control.effects import DueEvent, Effect, Fire, FollowSpan, Withhold
from sunbell.control.facts import Order, State
from sunbell.control.home import SiteRule
from sunbell.control.present import Answer, Intent, Present, is_awaited
from sunbell.control.rules import decide_moment, decide_span
from sunbell.control.tables import FactTables
from sunbell.plan.events import Event
from sunbell.plan.rules import series


class RuleControl:
    def __init__(
        self,
        tables: FactTables,
        emit: Callable[[Effect], None],
        on_edge: Callable[[SiteRule, float, Present], None],
    ) -> None:
        """`on_edge` is called as a rule begins, ends or fires, with the time of that."""
        self.due: dict[SiteRule, list[DueEvent]] = defaultdict(list)
        self._tables, self._emit, self._on_edge = tables, emit, on_edge
        # By the key of a span whose condition is unknown: what it was when that was last known.
        self._before_unknown: dict[str, State | None] = {}

    def evaluate(self, rule: SiteRule, present: Present) -> float:
        """Decide what the rule does now, and give when to evaluate it again."""
        if rule.settings.is_span:
            until = self._follow_span(rule, present)
        else:
            until = self._fire_moment(rule, present)
        return min(until, self._pass_skip(rule, present.now)) if rule.site.skips else until

    def _fire_moment(self, moment: SiteRule, present: Present) -> float:
        all_due, fired = self.due.pop(moment, []), self._tables.fired
        for place, due in enumerate(all_due):
            time = due.event.timestamp
            deadline = due.event.deadline(moment.settings.catch_up_s or present.catch_up_s)
            reason, is_in_time = decide_moment(moment, time, present), present.now <= deadline
            fires = isinstance(reason, Answer) and reason.met
            if is_in_time and isinstance(reason, Answer) and is_awaited(reason):
                self.due[moment] = all_due[place:]
                return reason.until
            if is_in_time and not fires:
                self._emit(Withhold(moment, due.event, reason))
                continue
            self._emit(Fire(moment, due, deadline))
            if moment.condition and is_in_time and not due.has_gone:
                fired.remember(moment.key, time)
            # Devices hear of a moment however late, unless that would take a guess at a condition.
            has_passed = not moment.condition or fired.get(moment.key) == time
            if moment.settings.set and fires and has_passed and not due.was_withheld:
                self._on_edge(moment, time, present)
        return math.inf

    def _follow_span(self, span: SiteRule, present: Present) -> float:
        intent, now = decide_span(span, present), present.now
        if is_awaited(intent.reason):
            return intent.until
        patience_s = math.inf
        if span.settings.restore == "never":
            patience_s = span.settings.catch_up_s or present.catch_up_s
        due = [each for each in self.due.pop(span, ()) if not each.has_gone]
        planned = due[-1].event if due and due[-1].event.details["edge"] == intent.state else None
        if planned and math.isfinite(patience_s) and now > planned.deadline(patience_s):
            planned = None
        if intent.state is not None:
            if self._is_edge(span, intent, self._tables.orders.get(span.key), planned):
                self._on_edge(span, planned.timestamp if planned else now, present)
            for overtaken in due[:-1]:
                self._on_edge(span, overtaken.event.timestamp, present)
        self._emit(FollowSpan(span, intent, due, planned, patience_s))
        return intent.until

    def _is_edge(
        self, span: SiteRule, intent: Intent, last: Order | None, planned: Event | None
    ) -> bool:
        """Whether the span has begun or ended in the way that ends a hand's hold.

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
        """Record a skip as it begins and forget it as it ends, and give when that next is."""
        skip, asked_at = rule.site.skips.get(rule.rule), self._tables.skips.get(rule.key)
        if skip is None or asked_at is None or asked_at > skip.end:  # a new plan is on its way
            return math.inf
        if now < skip.begin:
            return skip.begin
        details = {"rule": rule.name, "edge": "begin" if rule.settings.is_span else "at"}
        event = Event(skip.event_id, rule.site, series.EVENT_TYPE, skip.begin, details)
        self._emit(Withhold(rule, event, None))
        if now < skip.end:
            return skip.end
        self._tables.skips.remember(rule.key, None)
        return math.inf
