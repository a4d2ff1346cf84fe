"""The stretches of time in which a span is active."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sunbell.plan.events import Label
from sunbell.plan.rules.anchors import Sky
from sunbell.plan.rules.pairing import Pairing, pair, pairing_of, sort_key
from sunbell.plan.rules.timing import on_its_days, reach_s, timed
from sunbell.plan.sites import Rule, Sites
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S, Floats, Ints

# Stretches closer than this are one, and a shorter one is none: limits agree only to a few ms.
_TOUCHING_S = 0.5
_NEVER = LAST_TIMESTAMP + 365 * DAY_S
_LOOK_BACK_DAYS = (2, 32, 370)


class Stretches(NamedTuple):
    """Apart from each other, by row and time. Only ends within the asked span are sure."""

    rows: Ints
    begins: Floats
    ends: Floats
    begin_label: Callable[[int], Label]
    end_label: Callable[[int], Label]


def stretches(sites: Sites, rule: Rule, start: float, end: float) -> Stretches:
    begin, until = rule.moments["begin"].at, rule.moments["end"].at
    takes_turns = pairing_of(begin, until) is Pairing.NEXT
    margin_s = reach_s(rule) + 2 * DAY_S
    sky = Sky(sites, start - margin_s, end + margin_s)
    for days in _LOOK_BACK_DAYS if takes_turns else ():
        # Whatever began before the last `until` that is safely past has ended.
        sky = Sky(sites, max(start - margin_s - days * DAY_S, FIRST_TIMESTAMP), end + margin_s)
        past = sky.find(until.anchor)
        if len(set(past.rows[past.times < start - margin_s].tolist())) == len(sites):
            break

    froms = sky.find(begin.anchor)
    froms = froms.take(on_its_days(rule, froms))
    paired, untils = pair(sky, begin, until, froms)
    begins = timed(sky, rule, "begin", froms)
    ends = np.full(len(begins), _NEVER if takes_turns else -np.inf)
    ends[paired] = timed(sky, rule, "end", untils)
    until_origins = np.zeros(len(begins), dtype=int)
    until_origins[paired] = untils.origins

    kept = np.flatnonzero(ends - begins > _TOUCHING_S)
    openers, closers = (kept[i] for i in _merge(froms.rows[kept], begins[kept], ends[kept]))
    return Stretches(
        froms.rows[openers],
        begins[openers],
        ends[closers],
        lambda index: froms.label(int(froms.origins[openers[index]])),
        lambda index: untils.label(int(until_origins[closers[index]])),
    )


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
