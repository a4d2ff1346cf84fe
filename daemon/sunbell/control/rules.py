"""Whether a span should be active, what must then be sent, and whether a moment should fire."""

from collections.abc import Callable, Sequence

from sunbell.control.facts import Order
from sunbell.control.home import SiteRule
from sunbell.control.present import Answer, Because, Intent, Present, Reason
from sunbell.fact_table import FactTable
from sunbell.plan.events import Event
from sunbell.plan.rules import series
from sunbell.plan.unplanned import Unplanned

# A span has one order for the broker, and one under this suffix for its webhooks and commands.
HOOKS = " hooks"


def decide_span(span: SiteRule, present: Present) -> Intent:
    if not present.is_switched_on(span):
        return Intent(None, Because.RULE_IS_OFF)
    last = present.facts.orders.get(span.key)
    time = present.time_after(last.at if last else None, span.settings.catch_up_s)
    active, since, until = present.timetable.stretch(span.key, time)
    if not active:
        return Intent("end", Because.OUTSIDE_ITS_TIMES, until, time)
    answer = present.answer(span)
    until = min(until, answer.until)
    if answer.met is None:
        return Intent(None, answer, until)
    is_change = last and last.sure and (last.state == "begin") != answer.met
    by_condition = last and is_change and since <= last.at <= answer.since
    cause = "condition" if by_condition else "restore"
    return Intent("begin" if answer.met else "end", answer, until, time, answer.met, cause)


def is_change(last: Order | None, intent: Intent) -> bool:
    return last is None or last.state != intent.state or not last.sure


def outputs_to_tell(last: Order | None, intent: Intent, outputs: Sequence[str]) -> Sequence[str]:
    """The span's outputs that need a new event. One that awaits an earlier event does not."""
    if last is None:
        return outputs if intent.claimed else ()
    if is_change(last, intent):
        return outputs
    known = outputs if last.outputs is None else last.outputs
    edited = (intent.claimed or last.owed) and any(output not in known for output in outputs)
    if not edited and last.event:
        return ()
    return [output for output in outputs if output in last.owed or (edited and output not in known)]


def unplanned_edge(
    span: SiteRule, intent: Intent, maker: Unplanned, is_taken: Callable[[str], bool]
) -> Event:
    """The event of an edge that the plan lacks, as when a span's condition has changed."""
    label = series.rule_label(span.rule, str(intent.state), "")
    label = label._replace(details={**label.details, "cause": intent.cause})
    return maker.event(span.site, series.EVENT_TYPE, label, is_taken)


def doubt_span(orders: FactTable[Order], key: str) -> None:
    """Note that whatever a span went to may not be in the state that it was last sent."""
    for order_key in (key, key + HOOKS):
        if order := orders.get(order_key):
            orders.remember(order_key, order._replace(sure=False))


def decide_moment(moment: SiteRule, due: float, present: Present) -> Reason:
    """Whether its event of that time goes out: it does for an answer that is met.

    One that has passed is not judged again.
    """
    if not present.is_switched_on(moment):
        return Because.RULE_IS_OFF
    if present.facts.fired.get(moment.key) == due:
        return Answer(True)
    return present.answer(moment)
