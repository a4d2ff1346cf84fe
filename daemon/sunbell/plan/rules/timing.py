"""From an anchor to a rule's own time: offset, then jitter, then clamps."""

import hashlib
import math

import numpy as np

from sunbell.plan.rules.anchors import (
    EVENING_S,
    NOON_S,
    SEASONS_SWING_S,
    SMALL_HOURS_S,
    Occurrences,
    Sky,
    follows_the_sun,
    is_daily,
    nominal_s,
)
from sunbell.plan.sites import Rule
from sunbell.settings.rules import Moment
from sunbell.sky.units import DAY_S, Floats, Ints


def timed(sky: Sky, seed: str, moment: Moment, found: Occurrences) -> Floats:
    earliest, latest = clamp_times(sky, moment, found)
    times = np.maximum(unclamped(sky, seed, moment, found), earliest)
    return np.asarray(np.minimum(times, latest).round(3))


def unclamped(sky: Sky, seed: str, moment: Moment, found: Occurrences) -> Floats:
    """The anchor's times with the offset and the jitter. `seed` names the rule and the edge."""
    times = found.times + moment.at.offset_s
    if moment.jitter_s:
        times = times + moment.jitter_s * _scatter(sky, seed, found)
    return np.asarray(times)


def clamp_times(
    sky: Sky, moment: Moment, found: Occurrences
) -> tuple[Floats | float, Floats | float]:
    """The timestamps of `not_before` and `not_after` for each occurrence; infinite if not set."""
    earliest: Floats | float = -math.inf
    latest: Floats | float = math.inf
    if not is_clamped(moment):
        return earliest, latest
    days, nominal = _clamped_around(sky, moment, found)
    # "sunrise - 8h" is not in the morning, nor "sunset + 8h" in the evening.
    shifted = nominal + (math.fmod(moment.at.offset_s, DAY_S) if is_daily(moment.at.anchor) else 0)
    if abs(shifted - nominal) > SEASONS_SWING_S:
        nominal = shifted
    in_morning = nominal < NOON_S and shifted >= 0
    in_evening = NOON_S < nominal < DAY_S and shifted < DAY_S
    # Unless it keeps to the date, a clamp is the turn of its clock time nearest to the nominal
    # one; a tie goes outward.
    if (seconds := moment.not_before) is not None:
        if not in_evening or 0 < seconds < SMALL_HOURS_S:
            seconds = nominal - NOON_S + (seconds - nominal + NOON_S) % DAY_S
        earliest = sky.clock_times(found.rows, days, seconds)
    if (seconds := moment.not_after) is not None:
        if not in_morning:
            seconds = nominal + NOON_S - (nominal + NOON_S - seconds) % DAY_S
        latest = sky.clock_times(found.rows, days, seconds)
    return earliest, latest


def _clamped_around(sky: Sky, moment: Moment, found: Occurrences) -> tuple[Ints, float]:
    """The dates, and the time of day on them, that the clamps are nearest to."""
    anchor, offset_s = moment.at.anchor, moment.at.offset_s
    if is_daily(anchor):
        return found.days + int(offset_s / DAY_S), nominal_s(anchor)
    times = found.times + offset_s
    if moment.not_after is None or moment.not_after >= SMALL_HOURS_S:
        return sky.days_of(anchor, found.rows, times), NOON_S
    if SMALL_HOURS_S <= (moment.not_before or 0) < NOON_S:
        # Waking hours, from a morning until past midnight.
        day_begins_s = 0 if follows_the_sun(anchor) else SMALL_HOURS_S
        return sky.days_of(anchor, found.rows, times - day_begins_s), EVENING_S
    return sky.days_of(anchor, found.rows, times - NOON_S), DAY_S  # the night, not the date


def is_clamped(moment: Moment) -> bool:
    return moment.not_before is not None or moment.not_after is not None


def reach_s(rule: Rule) -> float:
    """No time of the rule is further than this from its anchor."""
    moments = [moment for entries in rule.moments.values() for moment in entries]
    # An end may be moved by what moves its beginning, so each part is the largest of any.
    return (
        max(abs(moment.at.offset_s) for moment in moments)
        + max(moment.jitter_s or 0 for moment in moments)
        + (1.5 * DAY_S if any(map(is_clamped, moments)) else 0)
    )


def _scatter(sky: Sky, name: str, found: Occurrences) -> Floats:
    """From -1 to 1: random-looking, yet fixed by the site, the rule and the day."""
    digests = b"".join(
        hashlib.blake2s(f"{sky.sites[row].level}/{name}/{day}".encode(), digest_size=4).digest()
        for row, day in zip(found.rows.tolist(), found.days.tolist(), strict=True)
    )
    return np.asarray(np.frombuffer(digests, dtype="<u4") / 2**31 - 1)
