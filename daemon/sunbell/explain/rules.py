"""A rule in words, as `sunbell check` and the page give it: when it acts, and what it does."""

from collections.abc import Callable, Iterator
from itertools import product

from sunbell.plan.rules.pairing import keep_their_distance
from sunbell.plan.sites import Rule
from sunbell.settings.rules import Moment
from sunbell.settings.values.templates import as_json
from sunbell.settings.values.times import describe_clock, describe_setting

_OPENINGS = {"at": "at", "begin": "from", "end": "until"}
_DOINGS = {"at": "then", "begin": "at its start", "end": "at its end"}


def describe_schedule(
    rule: Rule, condition: str | None = None, reword: Callable[[str], str] = str
) -> str:
    """When a rule acts: "from sunset until 23:30; only if dark".

    The page gives its own words for the `condition`, and has `reword` applied to all the rest.
    """
    settings = rule.settings
    clauses = list(_times(rule)) if settings.has_times else []
    if settings.days:
        clauses.append(f"on {settings.days}")
    if settings.dates:
        clauses.append("only " + " and ".join(map(str, settings.dates)))
    if settings.except_dates:
        clauses.append("except " + " and ".join(map(str, settings.except_dates)))
    clauses = list(map(reword, clauses))
    condition = condition or " and ".join(map(str, settings.only_if))
    if not settings.has_times:
        clauses.insert(0, f"while {condition}")
    elif condition:
        clauses.append(f"only if {condition}")
    return "; ".join(clauses)


def describe_actions(rule: Rule) -> Iterator[str]:
    """A line for what a rule sets, and one for the actions of each of its edges."""
    if values := rule.settings.set_as_written:
        yield "sets " + ", ".join(f"{name} = {as_json(value)}" for name, value in values.items())
    for edge in rule.settings.edges:
        if actions := rule.settings.actions(edge):
            yield f"{_DOINGS[edge]}: {', '.join(map(str, actions))}"


def _times(rule: Rule) -> Iterator[str]:
    settings, moments = rule.settings, rule.moments
    ends = product(settings.begin or (), settings.until or ())
    together = [keep_their_distance(begin.at.anchor, until.at.anchor) for begin, until in ends]
    is_moved = any(together) and settings.shifts_its_start
    if is_moved and all(together) and settings.until:  # the rule's jitter is said once
        as_written = zip(moments["end"], settings.until, strict=True)
        untils = (end.model_copy(update={"jitter_s": raw.jitter_s}) for end, raw in as_written)
        moments = moments | {"end": tuple(untils)}
    yield " ".join(f"{_OPENINGS[edge]} {_entries(entries)}" for edge, entries in moments.items())
    if is_moved:
        where = "" if all(together) else " where both go by the clock or by one event"
        yield f"its end moves with its start{where}"


def _entries(moments: tuple[Moment, ...]) -> str:
    entries = (_moment(each) + (f" on {each.days}" if each.days else "") for each in moments)
    return ", otherwise ".join(entries) + (" only" if moments[-1].days else "")


def _moment(moment: Moment) -> str:
    clamps = {"not before": moment.not_before, "not after": moment.not_after}
    remarks = [f"give or take {describe_setting(moment.jitter_s)}"] if moment.jitter_s else []
    remarks += [f"{side} {describe_clock(s)}" for side, s in clamps.items() if s is not None]
    return f"{moment.at} ({', '.join(remarks)})" if remarks else str(moment.at)
