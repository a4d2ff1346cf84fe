"""From an anchor to a rule's own time: offset, then jitter, then clamps."""

import hashlib

import numpy as np

from sunbell.plan.rules.anchors import NOON_S, SMALL_HOURS_S, Occurrences, Sky, is_daily, nominal_s
from sunbell.plan.sites import Rule
from sunbell.settings.rules import Moment
from sunbell.sky.timescales import day_date
from sunbell.sky.units import DAY_S, Bools, Floats, Ints


def timed(sky: Sky, rule: Rule, edge: str, found: Occurrences) -> Floats:
    moment = rule.moments[edge]
    times = found.times + moment.at.offset_s
    if moment.jitter_s:
        times = times + moment.jitter_s * _scatter(sky, f"{rule.level}/{edge}", found)
    if not is_clamped(moment):
        return np.asarray(times.round(3))
    days, nominal = _clamped_around(sky, moment, found)
    # Each clamp is the turn of its clock time nearest to the nominal one; a tie goes outward.
    if moment.not_before is not None:
        seconds = nominal - NOON_S + (moment.not_before - nominal + NOON_S) % DAY_S
        times = np.maximum(times, sky.clock_times(found.rows, days, seconds))
    if moment.not_after is not None:
        seconds = nominal + NOON_S - (nominal + NOON_S - moment.not_after) % DAY_S
        times = np.minimum(times, sky.clock_times(found.rows, days, seconds))
    return np.asarray(times.round(3))


def _clamped_around(sky: Sky, moment: Moment, found: Occurrences) -> tuple[Ints, float]:
    """The dates, and the time of day on them, that the clamps are nearest to."""
    anchor, offset_s = moment.at.anchor, moment.at.offset_s
    if is_daily(anchor):
        return found.days + int(offset_s / DAY_S), nominal_s(anchor)
    times = found.times + offset_s
    if moment.not_after is not None and moment.not_after < SMALL_HOURS_S:
        return sky.days_of(anchor, found.rows, times - NOON_S), DAY_S  # the night, not the date
    return sky.days_of(anchor, found.rows, times), NOON_S


def is_clamped(moment: Moment) -> bool:
    return moment.not_before is not None or moment.not_after is not None


def reach_s(rule: Rule) -> float:
    """No time of the rule is further than this from its anchor."""
    return max(
        abs(moment.at.offset_s)
        + (moment.jitter_s or 0)
        + (1.5 * DAY_S if is_clamped(moment) else 0)
        for moment in rule.moments.values()
    )


def on_its_days(rule: Rule, found: Occurrences) -> Bools:
    days, inverse = np.unique(found.days, return_inverse=True)
    allowed = [rule.settings.applies_on(day_date(day)) for day in days.tolist()]
    return np.array(allowed, dtype=bool)[inverse]


def _scatter(sky: Sky, name: str, found: Occurrences) -> Floats:
    """From -1 to 1: random-looking, yet fixed by the site, the rule and the day."""
    digests = b"".join(
        hashlib.blake2s(f"{sky.sites[row].level}/{name}/{day}".encode(), digest_size=4).digest()
        for row, day in zip(found.rows.tolist(), found.days.tolist(), strict=True)
    )
    return np.asarray(np.frombuffer(digests, dtype="<u4") / 2**31 - 1)
