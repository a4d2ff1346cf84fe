"""Where the Sun has each blind, slot by slot.

Time is cut into slots of the blind's interval, and each has a widest setting that is safe all
through it. `moves.py` then keeps one setting for many slots, so the plan needs no memory.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunbell.plan import moves, shading
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.sites import Site, Sites, Window
from sunbell.plan.sources.scanning import solar_day
from sunbell.plan.sources.windows import Sunlight, sunlight_around
from sunbell.settings.windows import Blind
from sunbell.sky import clear_sky, sun
from sunbell.sky.observer import Look, Observer
from sunbell.sky.units import DAY_S, Bools, Floats

_SAMPLE_S = 20.0
_SAMPLES_AT_ONCE = 40_000  # few enough for a Pi's memory, and for a processor's cache


class Slots(NamedTuple):
    starts: Floats
    sunny: Bools
    position: Floats  # 0 is shut and 100 open, whatever the device's own way round
    tilt: Floats


class Shading:
    """A blind's planned settings between two timestamps."""

    def __init__(self, slots: Slots, interval_s: float) -> None:
        self.slots, self._interval_s = slots, interval_s
        starts, *settings = slots
        changes = starts[np.append(True, np.any(np.diff(settings) != 0, axis=0))]
        self._changes: list[float] = [*changes.tolist(), np.inf]

    def setting(self, time: float) -> tuple[float, float] | None:
        """The position and tilt that the Sun calls for; None if it is not on the window."""
        starts, sunny, position, tilt = self.slots
        slot = int((time - starts.item(0)) // self._interval_s)
        return (position.item(slot), tilt.item(slot)) if sunny.item(slot) else None

    def lowest_setting(self, first: float, last: float) -> tuple[float, float] | None:
        """The lowest that the Sun calls for from one time to another; None if it calls for none."""
        changes = self._changes[
            bisect_right(self._changes, first) : bisect_right(self._changes, last)
        ]
        end = self.slots.starts.item(-1) + self._interval_s
        settings = (self.setting(time) for time in (first, *changes) if time < end)
        return min(filter(None, settings), default=None)

    def next_change(self, time: float) -> float:
        return self._changes[bisect_right(self._changes, time)]

    def last_change(self, time: float) -> float:
        return self._changes[bisect_right(self._changes, time) - 1]

    def sunny_until(self, time: float) -> float:
        return self._shade_begins[bisect_right(self._shade_begins, time)]

    def sunny_from(self, time: float) -> float:
        """The first time from this one on at which the Sun is on it; infinity if none is known."""
        starts, sunny = self.slots.starts, self.slots.sunny
        first = int(np.searchsorted(starts, time - self._interval_s, side="right"))
        later = sunny[first:]
        return max(time, starts.item(first + int(later.argmax()))) if later.any() else np.inf

    @cached_property
    def _shade_begins(self) -> list[float]:
        starts, sunny = self.slots.starts, self.slots.sunny
        return [*starts[1:][sunny[:-1] & ~sunny[1:]].tolist(), np.inf]


def day_ends(observer: Observer, fired: Floats) -> Floats:
    """The end of the solar day for a moment after solar noon, and else the moment itself.

    Tracking keeps off until then, so that closing a blind for the evening sticks.
    """
    solar_s = sun.local_times(observer, fired).apparent_solar_s
    return np.where(solar_s >= DAY_S / 2, np.round(fired + DAY_S - solar_s), fired)


def end_of_hold(ends: ArrayLike, interval_s: float) -> Floats:
    """When tracking takes over after a moment: one whole slot after its `day_ends`."""
    return np.asarray((np.ceil(np.divide(ends, interval_s)) + 1) * interval_s)


def shadings(sites: Sites, row: int, start: float, end: float) -> Iterator[tuple[Window, Shading]]:
    """The shading of each of a site's windows that has a blind.

    The slots run from the one before the one that holds `start`, until `look_ahead_s` after `end`.
    """
    by_interval = defaultdict(list)
    for window in sites[row].windows:
        if blind := window.settings.blind:
            by_interval[blind.interval_s].append((window, blind))
    last = end + look_ahead_s(sites[row])
    for length_s, blinds in by_interval.items():
        # Moves are planned for whole spells, which may reach far beyond the period.
        spare = int(moves.REACH_S // length_s)
        starts = np.arange(start // length_s - 1 - spare, last // length_s + 1 + spare) * length_s
        sunlight = sunlight_around(sites, row, start - spare * length_s, last + spare * length_s)
        all_safe = _safe_slots(sunlight, blinds, starts, length_s)
        for (window, blind), safe in zip(blinds, all_safe, strict=True):
            whole = _in_few_moves(safe, blind, sunlight.observer)
            yield window, Shading(Slots._make(column[spare:-spare] for column in whole), length_s)


def look_ahead_s(site: Site) -> float:
    """How far past an instant the plan must be known, to say where the site's blinds are then."""
    return moves.SHORTEST_RISE_S * any(window.settings.blind for window in site.windows)


def _safe_slots(
    sunlight: Sunlight, blinds: list[tuple[Window, Blind]], starts: Floats, length_s: float
) -> Iterator[Slots]:
    """For each blind, the widest setting that is safe in each slot."""
    observer, zone = sunlight.observer, sunlight.site.zone
    spells = [sunlight.spells(window) for window, _ in blinds]
    sunny = np.array([_overlaps(*each, starts, starts + length_s) for each in spells])
    sunny &= [_in_dates(blind, starts, zone) & blind.stops_glare for _, blind in blinds]
    settings = np.full((len(blinds), 2, len(starts)), 100, dtype=np.uint8)  # position and tilt
    offsets_s = np.linspace(0, length_s, int(length_s // _SAMPLE_S) + 1)
    by_day = np.flatnonzero(sunny.any(axis=0))
    for some in np.array_split(by_day, len(by_day) * len(offsets_s) // _SAMPLES_AT_ONCE + 1):
        look = sun.looks_through(observer, starts[some], length_s, len(offsets_s))
        for index, (window, blind) in enumerate(blinds):
            chosen = some[is_sunny := sunny[index, some]]
            seen = Look(*(column[is_sunny] for column in look))
            lit = _lit(spells[index], starts[chosen], offsets_s)
            lit &= _is_strong(window, seen, 1000 * observer.altitude_km.item())
            sunny[index, chosen] = lit.any(axis=1)
            position, tilt = settings[index]
            position[chosen], tilt[chosen] = _settings(window, blind, seen, lit)
    for own_sunny, own_settings in zip(sunny, settings, strict=True):
        yield Slots(starts, own_sunny, *own_settings.astype(np.float32))


def _in_few_moves(safe: Slots, blind: Blind, observer: Observer) -> Slots:
    spells = moves.spell_numbers(safe.sunny, solar_day(observer, safe.starts), blind.interval_s)
    widest = np.array([np.minimum(safe.position, blind.max_position), safe.tilt], dtype=int)
    position, tilt = moves.best_settings(widest, spells, blind.moves, blind.rest, blind.interval_s)
    return Slots(safe.starts, spells > 0, position.astype(np.float32), tilt.astype(np.float32))


def _in_dates(blind: Blind, starts: Floats, zone: ZoneInfo) -> Bools:
    """Whether each slot begins on one of the blind's dates."""
    if not (blind.dates or blind.except_dates):
        return np.ones(len(starts), dtype=bool)
    first, last = (local_time(starts.item(index), zone).date() for index in (0, -1))
    days = [first + timedelta(count) for count in range((last - first).days + 1)]
    midnights = [start_of_day(day, zone) for day in days[1:]]
    wanted = np.array([blind.is_in_dates(day) for day in days])
    return np.asarray(wanted[np.searchsorted(midnights, starts, side="right")])


def _is_strong(window: Window, look: Look, altitude_m: float) -> Bools:
    """For slots (rows): whether a clear sky's Sun is more than faint between each two samples."""
    facing = window.settings.plane.see(look).out
    lowest_deg = np.degrees(np.arcsin(look.up.min(axis=1).clip(-1, 1)))
    weakest = clear_sky.direct_normal_w_m2(lowest_deg, altitude_m) * facing.min(axis=1)
    # Most slots are strong throughout, and only the others need each sample worked out.
    strong, doubtful = np.ones(facing.shape, dtype=bool), weakest < moves.FAINT_W_M2
    doubted = Look(*(column[doubtful] for column in look))
    on_glass = clear_sky.direct_on_plane_w_m2(window.settings.plane, doubted, altitude_m)
    strong[doubtful] = on_glass >= moves.FAINT_W_M2
    return _either_end(strong, np.logical_or)


def _lit(spells: tuple[Floats, Floats], starts: Floats, offsets_s: Floats) -> Bools:
    """For sunny slots (rows): whether the Sun is on the window between each two samples."""
    edges, lit = np.sort(np.concatenate(spells)), np.ones((len(starts), len(offsets_s) - 1), bool)
    is_cut = _overlaps(edges, edges, starts - 1, starts + offsets_s[-1])
    samples = starts[is_cut, None] + offsets_s
    lit[is_cut] = _overlaps(*spells, samples[:, :-1], samples[:, 1:])
    return lit


def _settings(
    window: Window, blind: Blind, look: Look, lit: Bools
) -> tuple[Floats, Floats | float]:
    """The position and tilt that are safe all through each slot (rows) of samples."""
    allowed, lit_top = shading.widest_opening(window.settings, blind, look)
    matters = lit & _either_end(lit_top > allowed, np.logical_or)
    opening = np.where(matters, _either_end(allowed, np.minimum), 1).min(axis=1, initial=1)
    position = np.clip(_in_steps(opening, blind), blind.min_position, blind.max_position)
    if not blind.slats:
        return position, 100.0
    turn_deg = _either_end(shading.cut_off_deg(window.settings, blind.slats, look), np.maximum)
    return position, _in_steps(1 - np.where(lit, turn_deg, 0).max(axis=1, initial=0) / 90, blind)


def _overlaps(begins: Floats, ends: Floats, firsts: Floats, lasts: Floats) -> Bools:
    """Whether any of the first stretches reaches into each of the second."""
    begun = np.searchsorted(np.sort(begins), lasts, side="right")
    return np.asarray(begun > np.searchsorted(np.sort(ends), firsts, side="right"))


def _either_end(samples: NDArray[Any], combine: np.ufunc) -> NDArray[Any]:
    return np.asarray(combine(samples[:, :-1], samples[:, 1:]))


def _in_steps(fraction: Floats, blind: Blind) -> Floats:
    """As a percentage, rounded toward shut."""
    return np.where(fraction >= 1, 100, np.maximum(100 * fraction // blind.step * blind.step, 0))
