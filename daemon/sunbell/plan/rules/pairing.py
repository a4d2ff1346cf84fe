"""Which `until` ends the span that each `from` begins."""

from enum import Enum, auto

import numpy as np

from sunbell.plan.rules.anchors import (
    EVENING_S,
    MORNING_S,
    NOON_S,
    SEASONS_SWING_S,
    SMALL_HOURS_S,
    Occurrences,
    Sky,
    follows_the_sun,
    is_daily,
    nominal_s,
    rises_or_sets,
)
from sunbell.settings.values.moments import Anchor, Kind, Timing
from sunbell.settings.values.names import GROUPS
from sunbell.sky.units import DAY_S, HOUR_S, Bools, Floats, Ints

_ROW_MS = 2**44  # more milliseconds than the table spans
_NOON_SWING_S = 4 * HOUR_S  # how far time zones and summer time may take solar noon from 12:00
_FIRST_LIGHT = ("skyline_sunrise", "window_sun_begin")
_LAST_LIGHT = ("skyline_sunset", "window_sun_end")


class Pairing(Enum):
    BY_DATE = auto()  # `until` is daily
    SAME_ECLIPSE = auto()
    SAME_MORNING = auto()  # first light on the date of `from`, as when a day is made up
    NEXT = auto()  # the two take turns, however long that takes
    NEXT_WITHIN_A_DAY = auto()


def _family(anchor: Anchor) -> str | None:
    if anchor.window:
        return f"window {anchor.window}"
    if anchor.name in GROUPS["seasons"]:
        return "seasons"
    if anchor.name in GROUPS["moon"]:
        return "moonrise" if anchor.name in ("moonrise", "moonset") else "phases"
    prefix = anchor.name.split("_")[0]
    return prefix if prefix in ("solar", "lunar", "skyline", "golden", "blue") else None


def pairing_of(begin: Timing, until: Timing) -> Pairing:
    if is_daily(until.anchor):
        return Pairing.BY_DATE
    if _is_turned_round(begin, until):
        return Pairing.SAME_MORNING
    family = None if is_daily(begin.anchor) else _family(begin.anchor)
    if family is None or family != _family(until.anchor):
        return Pairing.NEXT_WITHIN_A_DAY
    return Pairing.SAME_ECLIPSE if family in ("solar", "lunar") else Pairing.NEXT


def sort_key(rows: Ints, times: Floats) -> Ints:
    """Whole numbers in the order of row, then time."""
    # Indices have 32 bits on a 32-bit machine.
    return rows.astype(np.int64) * _ROW_MS + np.rint(times * 1000).astype(np.int64)


def pair(sky: Sky, begin: Timing, until: Timing, begins: Occurrences) -> tuple[Bools, Occurrences]:
    """Which begins have an end in sight, and those ends."""
    pairing = pairing_of(begin, until)
    if pairing is Pairing.BY_DATE:
        later = _days_later(sky, begin, until, begins)
        if (most_days := later.max(initial=0)) > 1:
            sky = Sky(sky.sites, sky.start, sky.end + most_days * DAY_S)
        days = begins.days + later
        return np.ones(len(days), dtype=bool), sky.on(until.anchor, begins.rows, days)

    ends = sky.find(until.anchor)
    earliest = begins.times
    if pairing is Pairing.SAME_ECLIPSE:
        earliest = earliest - DAY_S
    elif pairing is Pairing.SAME_MORNING:
        earliest = sky.clock_times(begins.rows, begins.days, 0)
    elif begin.anchor == until.anchor and until.offset_s <= begin.offset_s:
        earliest = earliest + 1
    index = np.searchsorted(sort_key(ends.rows, ends.times), sort_key(begins.rows, earliest))
    paired = index < len(ends.rows)
    mine, theirs = begins.take(paired), ends.take(index[paired])
    fits = theirs.rows == mine.rows
    if pairing is not Pairing.NEXT:
        fits &= theirs.times < mine.times + DAY_S
    if pairing is Pairing.SAME_MORNING:
        fits &= theirs.days == mine.days
    if pairing is Pairing.NEXT_WITHIN_A_DAY and follows_the_sun(until.anchor):
        overnight = _in_evening(sky, begin, mine) & ~_in_evening(sky, until, theirs)
        fits &= (theirs.days == mine.days) | overnight
    paired[paired] = fits
    return paired, theirs.take(fits)


def _in_evening(sky: Sky, timing: Timing, found: Occurrences) -> Bools:
    if is_daily(timing.anchor):
        return np.full(len(found.rows), nominal_s(timing.anchor) >= NOON_S)
    return found.times >= sky.clock_times(found.rows, found.days, NOON_S)


def keep_their_distance(first: Anchor, last: Anchor) -> bool:
    """Whether two anchors are one event, or both on the clock, or both on the sundial."""
    return first == last or (first.kind is last.kind and last.kind in (Kind.CLOCK, Kind.SOLAR))


def _days_later(sky: Sky, begin: Timing, until: Timing, begins: Occurrences) -> Ints:
    """How many dates after each begin's a daily `until` is taken.

    It goes by the times that the two count as, so that it is the same in every season. An `until`
    that counts as a little earlier may be later in another season, and so is not tomorrow's.
    """
    first, last = begin.anchor, until.anchor
    counts_as_s = _counts_as_s(sky, first, begins)
    first_s, last_s = counts_as_s + begin.offset_s, nominal_s(last) + until.offset_s
    if keep_their_distance(first, last):
        earliest_s = first_s
    elif last.kind is Kind.CLOCK and last_s % DAY_S < SMALL_HOURS_S:
        earliest_s = first_s - SMALL_HOURS_S + last_s % DAY_S  # the night that `from` leads into
    elif is_daily(first) and not (rises_or_sets(first) or rises_or_sets(last)):
        earliest_s = first_s - _NOON_SWING_S
    else:
        is_near_noon = (counts_as_s == NOON_S) & (not is_daily(first) and not rises_or_sets(last))
        swing_s = np.where(is_near_noon, _NOON_SWING_S, SEASONS_SWING_S)
        earliest_s = counts_as_s + _large_offset_s(begin) - swing_s
        last_s = nominal_s(last) + _large_offset_s(until)
    return np.maximum((earliest_s - last_s) // DAY_S + 1, 0).astype(int)


def _large_offset_s(timing: Timing) -> float:
    """Its offset, if that takes it out of its half of the day. "sunset - 4h" is still evening."""
    return timing.offset_s if abs(timing.offset_s) > SEASONS_SWING_S else 0.0


def _counts_as_s(sky: Sky, anchor: Anchor, found: Occurrences) -> Floats:
    """The time of day that each counts as. What is not daily goes by when it falls."""
    if is_daily(anchor):
        return np.full(len(found.rows), nominal_s(anchor))
    time_s = NOON_S + found.times - sky.clock_times(found.rows, found.days, NOON_S)
    # The Sun that reaches a window at 12:10 has missed a span until 12:00. It begins none of 24 h.
    evening_from_s = NOON_S if anchor.name in _LAST_LIGHT else NOON_S + _NOON_SWING_S
    night_until_s = -np.inf if follows_the_sun(anchor) else SMALL_HOURS_S
    parts = [time_s < night_until_s, time_s < NOON_S, time_s < evening_from_s]
    return np.select(parts, [time_s, MORNING_S, NOON_S], EVENING_S)


def _is_turned_round(begin: Timing, until: Timing) -> bool:
    """Whether offsets put last light so early, or first light so late, that no night is meant."""
    first, last = begin.anchor, until.anchor
    is_evening = first.name in _LAST_LIGHT or (is_daily(first) and nominal_s(first) == EVENING_S)
    first_s, last_s = EVENING_S + _large_offset_s(begin), MORNING_S + _large_offset_s(until)
    return is_evening and last.name in _FIRST_LIGHT and last_s > first_s - SEASONS_SWING_S
