"""A rule in plain words."""

from collections.abc import Iterator
from itertools import product

from sunbell.plan.rules.pairing import keep_their_distance
from sunbell.plan.sites import Rule
from sunbell.settings.rules import Moment
from sunbell.settings.values.templates import as_json
from sunbell.settings.values.times import describe_clock, describe_setting

_OPENINGS = {"at": "at", "begin": "from", "end": "until"}
_DOINGS = {"at": "then", "begin": "at its start", "end": "at its end"}


def when_in_words(rule: Rule) -> str:
    settings = rule.settings
    condition = " and ".join(map(str, settings.only_if))
    parts = list(_times(rule)) if settings.has_times else [f"while {condition}"]
    if settings.days:
        parts.append(f"on {settings.days}")
    if settings.dates:
        parts.append("only " + " and ".join(map(str, settings.dates)))
    if settings.except_dates:
        parts.append("except " + " and ".join(map(str, settings.except_dates)))
    if condition and settings.has_times:
        parts.append(f"only if {condition}")
    return "; ".join(parts)


def actions_in_words(rule: Rule) -> Iterator[str]:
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
        untils = (end.model_copy(update={"jitter_s": own.jitter_s}) for end, own in as_written)
        moments = moments | {"end": tuple(untils)}
    yield " ".join(f"{_OPENINGS[edge]} {_entries(entries)}" for edge, entries in moments.items())
    if is_moved:
        where = "" if all(together) else " where both go by the clock or by one event"
        yield f"its end moves with its start{where}"


def _entries(moments: tuple[Moment, ...]) -> str:
    entries = (_moment(own) + (f" on {own.days}" if own.days else "") for own in moments)
    return ", otherwise ".join(entries) + (" only" if moments[-1].days else "")


def _moment(moment: Moment) -> str:
    clamps = {"not before": moment.not_before, "not after": moment.not_after}
    remarks = [f"give or take {describe_setting(moment.jitter_s)}"] if moment.jitter_s else []
    remarks += [f"{side} {describe_clock(s)}" for side, s in clamps.items() if s is not None]
    return f"{moment.at} ({', '.join(remarks)})" if remarks else str(moment.at)
