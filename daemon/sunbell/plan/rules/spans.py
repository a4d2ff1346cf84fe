"""The stretches of time in which a span is active."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from sunbell.plan.rules.anchors import Sky
from sunbell.plan.rules.choices import Choice, endings, openings
from sunbell.plan.rules.pairing import Pairing, pairing_of, sort_key
from sunbell.plan.rules.timing import reach_s
from sunbell.plan.sites import Rule, Sites
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S, Floats, Ints

# Stretches closer than this are one, and a shorter one is none: limits agree only to a few ms.
_TOUCHING_S = 0.5
_NEVER = LAST_TIMESTAMP + 365 * DAY_S
_LONG_AGO = FIRST_TIMESTAMP - 365 * DAY_S
_LOOK_DAYS = (2, 32, 370)


class Stretches(NamedTuple):
    """Apart from each other, by row and time. Only ends within the asked span are sure."""

    rows: Ints
    begins: Floats
    ends: Floats
    # For a stretch: the entry that gives its edge, and the index among that entry's occurrences.
    begin_source: Callable[[int], tuple[Choice, int]]
    end_source: Callable[[int], tuple[Choice, int]]


def stretches(sites: Sites, rule: Rule, start: float, end: float) -> Stretches:
    """When the span is active. On a day when its end would not come after its start, it is not."""
    if not rule.settings.has_planned_edges:
        return _for_ever(len(sites))
    sky = _sky(sites, rule, start, end)
    choices: list[Choice] = []
    times, numbers = [], []
    for opening in openings(sky, rule):
        size = len(opening.found.rows)
        # For each begin: its choice and its index there, then the same for its end.
        sources = np.tile([len(choices), 0, 0, 0], (size, 1))
        sources[:, 1] = np.arange(size)
        choices.append(opening)
        own_ends = np.full(size, -np.inf)
        for choice, ended, outlasted in endings(sky, rule, opening):
            own_ends[ended], own_ends[outlasted] = choice.times(sky, rule), _NEVER
            sources[ended, 2], sources[ended, 3] = len(choices), np.arange(ended.sum())
            choices.append(choice)
        times.append((opening.times(sky, rule), own_ends))
        numbers.append((opening.found.rows, sources))
    begins, ends = map(np.concatenate, zip(*times, strict=True))
    rows, sources = map(np.concatenate, zip(*numbers, strict=True))

    kept = np.flatnonzero(ends - begins > _TOUCHING_S)
    openers, closers = (kept[i] for i in _merge(rows[kept], begins[kept], ends[kept]))
    wanted = ~sites.skipped(rule, rows[openers], begins[openers], ends[closers])
    openers, closers = openers[wanted], closers[wanted]

    def source(numbers: Ints, index: int) -> tuple[Choice, int]:
        return choices[numbers.item(index, 0)], numbers.item(index, 1)

    return Stretches(
        rows[openers],
        begins[openers],
        ends[closers],
        partial(source, sources[openers, :2]),
        partial(source, sources[closers, 2:]),
    )


def _for_ever(size: int) -> Stretches:
    """One stretch for each site, with both its ends beyond any period that can be planned."""

    def no_source(_: int) -> tuple[Choice, int]:
        raise LookupError("a rule with no times has no planned edge")

    ends = np.full(size, _LONG_AGO), np.full(size, _NEVER)
    return Stretches(np.arange(size), *ends, no_source, no_source)


def _sky(sites: Sites, rule: Rule, start: float, end: float) -> Sky:
    """One that is wide enough for every stretch that touches the asked span."""
    margin_s = reach_s(rule) + 2 * DAY_S
    first, last = start - margin_s, end + margin_s
    taking_turns = {
        until
        for begin, until in product(rule.moments["begin"], rule.moments["end"])
        if pairing_of(begin.at, until.at) is Pairing.NEXT
    }
    # Whether an entry with days is used depends on the day of its end, however far ahead that is.
    looks_ahead = any(until.days for until in taking_turns)
    sky = Sky(sites, first, last)
    for days in _LOOK_DAYS if taking_turns else ():
        ahead = max(min(last + days * DAY_S, LAST_TIMESTAMP), last) if looks_ahead else last
        sky = Sky(sites, max(first - days * DAY_S, FIRST_TIMESTAMP), ahead)
        # Whatever began before the last `until` that is safely past has ended.
        seen = []
        for until in taking_turns:
            found = sky.find(until.at.anchor)
            seen.append(found.rows[found.times < first])
            if until.days:
                seen.append(found.rows[found.times > last])
        if all(len(set(rows.tolist())) == len(sites) for rows in seen):
            break
    return sky


def _merge(rows: Ints, begins: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """For each run of stretches that touch, the one that opens it and the one that closes it."""
    order = np.argsort(sort_key(rows, begins), kind="stable")
    if not order.size:
        return order, order
    begin_keys, end_keys = sort_key(rows, begins)[order], sort_key(rows, ends)[order]
    furthest = np.maximum.accumulate(end_keys)
    opens = np.append(True, begin_keys[1:] - furthest[:-1] > _TOUCHING_S * 1000)
    closers = np.searchsorted(furthest, furthest[np.append(opens[1:], True)])
    return order[opens], order[closers]
