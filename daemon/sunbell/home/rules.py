"""Whether a span should be active, and whether a moment should fire."""

from sunbell.home.parts import SiteRule
from sunbell.home.present import Answer, Because, Intent, Present, Reason


def decide_span(span: SiteRule, present: Present) -> Intent:
    if not present.is_switched_on(span):
        return Intent(None, Because.RULE_IS_OFF)
    last = present.facts.orders.get(span.key)
    time = present.time_after(last.at if last else None, span.rule.settings.catch_up_s)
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


def decide_moment(moment: SiteRule, due: float, present: Present) -> Reason:
    """Whether its event of that time goes out: it does for an answer that is met.

    One that has passed is not judged again.
    """
    if not present.is_switched_on(moment):
        return Because.RULE_IS_OFF
    if present.facts.fired.get(moment.key) == due:
        return Answer(True)
    return present.answer(moment)
