"""The moves of a blind.

Time is cut into slots of the blind's interval. It moves only as a slot begins, to a position that
is safe for the whole slot, so the motor is spared and the plan needs no memory.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunbell.plan import shading
from sunbell.plan.events import Details, Label, Series
from sunbell.plan.rules.series import rule_series
from sunbell.plan.rules.spans import stretches
from sunbell.plan.sites import Sites, Window
from sunbell.plan.windows import Sunlight
from sunbell.settings.windows import Blind
from sunbell.sky import sun
from sunbell.sky.timescales import utc_datetime
from sunbell.sky.units import DAY_S, Bools, Floats

EVENT_TYPE = "blind"
_SAMPLE_S = 20.0


class Slots(NamedTuple):
    starts: Floats
    sunny: Bools
    yielded: Bools  # to a rule
    position: Floats  # 0 is shut and 100 open, whatever the device's own way round
    tilt: Floats


def hold_after(site: Sites, fired: Floats) -> Floats:
    """Until when tracking leaves a blind alone after a rule's moment has moved it.

    After solar noon that is for the rest of the solar day, so that closing for the evening sticks.
    """
    solar_s = sun.local_times(site.observer, fired).apparent_solar_s
    return np.where(solar_s >= DAY_S / 2, np.round(fired + DAY_S - solar_s), fired)


def holds(site: Sites, window: Window, start: float, end: float) -> tuple[Floats, Floats]:
    """The begins and ends of the times in which a rule with no condition has the blind."""
    begins: list[Floats] = [np.empty(0)]
    ends = begins.copy()
    for rule in (rule for rule in window.drivers if not rule.settings.only_if):
        if rule.settings.is_span:
            found = stretches(site, rule, start, end)
            begins.append(found.begins)
            ends.append(found.ends)
        else:
            (moments,) = rule_series(site, rule, start - DAY_S, end)
            begins.append(moments.times)
            ends.append(hold_after(site, moments.times))
    return np.concatenate(begins), np.concatenate(ends)


def slots(site: Sites, window: Window, blind: Blind, start: float, end: float) -> Slots:
    """From the slot before the one that holds `start`, to the one that holds `end`."""
    length_s = blind.interval_s
    starts = np.arange(start // length_s - 1, end // length_s + 1) * length_s
    samples = starts[:, None] + np.linspace(0, length_s, int(length_s // _SAMPLE_S) + 1)
    spells = Sunlight(site[0], site.observer, starts[0], samples[-1, -1]).spells(window.settings)
    lit = _overlaps(*spells, samples[:, :-1], samples[:, 1:])
    sunny = np.asarray(lit.any(axis=1))
    lit, look = lit[sunny], sun.look(site.observer, samples[sunny])

    allowed, lit_top = shading.widest_opening(window.settings, blind, look)
    matters = lit & _either_end(lit_top > allowed, np.logical_or)
    opening = np.where(matters, _either_end(allowed, np.minimum), 1).min(axis=1, initial=1)
    position, tilt = np.full((2, len(starts)), 100.0)
    position[sunny] = np.clip(_in_steps(opening, blind), blind.min_position, blind.max_position)
    if blind.slats:
        turn_deg = _either_end(shading.cut_off_deg(window.settings, blind.slats, look), np.maximum)
        tilt[sunny] = _in_steps(1 - np.where(lit, turn_deg, 0).max(axis=1, initial=0) / 90, blind)

    held = holds(site, window, starts[0] - length_s, starts[-1])
    return Slots(starts, sunny, _overlaps(*held, starts - length_s, starts), position, tilt)


def move(window: Window, blind: Blind, setting: tuple[float, float] | None) -> Details:
    """An event's details for a position and tilt, or for the rest position."""
    position, tilt = map(round, setting or (blind.rest, 100))
    details = {
        "window": window.name,
        "position": 100 - position if blind.invert else position,
        "tracking": setting is not None,
    }
    if blind.slats:
        details["tilt"] = 100 - tilt if blind.slats.invert else tilt
        details["slat_angle"] = round(0.9 * (100 - tilt), 1)
    return details


def series(sites: Sites, start: float, end: float) -> Iterator[Series]:
    entries = [
        (row, time, label)
        for row, site in enumerate(sites)
        for window in site.windows
        if (blind := window.settings.blind)
        for time, label in _moves(sites.take([row]), window, blind, start, end)
    ]
    yield Series.from_entries(EVENT_TYPE, entries)


def _moves(
    site: Sites, window: Window, blind: Blind, start: float, end: float
) -> Iterator[tuple[float, Label]]:
    starts, sunny, yielded, position, tilt = slots(site, window, blind, start, end)
    tracking = sunny & ~yielded
    changed = (np.diff(position) != 0) | (np.diff(tilt) != 0)
    steps = tracking[1:] & (changed | ~tracking[:-1])
    rests = tracking[:-1] & ~sunny[1:] & ~yielded[1:]
    for slot in np.flatnonzero(steps | rests) + 1:
        details = move(window, blind, (position[slot], tilt[slot]) if sunny[slot] else None)
        key = f"{window.level}/{utc_datetime(starts[slot]):%Y-%m-%dT%H:%M:%SZ}"
        yield float(starts[slot]), Label(key, details)


def _overlaps(begins: Floats, ends: Floats, firsts: Floats, lasts: Floats) -> Bools:
    """Whether any of the first stretches reaches into each of the second."""
    begun = np.searchsorted(np.sort(begins), lasts, side="right")
    return np.asarray(begun > np.searchsorted(np.sort(ends), firsts, side="right"))


def _either_end(samples: NDArray[Any], combine: np.ufunc) -> NDArray[Any]:
    return np.asarray(combine(samples[:, :-1], samples[:, 1:]))


def _in_steps(fraction: Floats, blind: Blind) -> Floats:
    """As a percentage, rounded toward shut."""
    return np.where(fraction >= 1, 100, np.maximum(100 * fraction // blind.step * blind.step, 0))
