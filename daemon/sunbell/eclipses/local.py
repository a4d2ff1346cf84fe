"""Eclipses as a site sees them: the geometry, cut by its horizon."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import horizon, limb, lunar, solar
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.eclipses.discs import Cover
from sunbell.eclipses.syzygies import Body, saros, syzygies
from sunbell.sky import moon, sun
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import LAST_TIMESTAMP, utc_datetime
from sunbell.sky.units import DAY_S, Floats, Ints

PHASES: Mapping[Body, tuple[str, ...]] = {"solar": solar.PHASES, "lunar": lunar.PHASES}
_ECLIPSED = {"solar": sun, "lunar": moon}
_PAIRS_AT_ONCE = 2000  # bounds memory
_SEARCH_STEP_S = 2 * 365 * DAY_S


class Contact(NamedTuple):
    """An instant of an eclipse, and where the eclipsed body's centre is then, in degrees."""

    timestamp: float
    elevation: float
    azimuth: float
    visible: bool

    @property
    def time(self) -> datetime:
        return utc_datetime(self.timestamp)


@dataclass(frozen=True, slots=True)
class LocalEclipse:
    """`kind`, `magnitude` and `obscuration` are those of the deepest moment the site can see."""

    body: Body
    date: date  # of greatest eclipse in TT, by which catalogues name it
    kind: str
    saros: int
    magnitude: float
    obscuration: float
    path_margin_km: float | None  # at least this far inside the central path; negative outside
    contacts: Mapping[str, Contact]  # geometric, in order
    seen: Mapping[str, Contact]  # the phases the site sees, moved to rise or set where cut
    # When a smooth Moon would make the inner contacts of a solar eclipse, if it makes any.
    smooth_timestamps: Mapping[str, float] = field(default_factory=dict)


class _Pairs(NamedTuple):
    """Pairs of place and eclipse."""

    observer: Observer
    lunations: Ints
    closest_tt: Floats
    times: Floats  # geometric contacts by the smooth limb; a row for each phase


def cover_at(body: Body, observer: Observer, timestamp: Floats) -> Cover:
    if body == "solar":
        return solar.shadow_at(observer, timestamp).cover
    return lunar.shadow(observer.scale.tt(timestamp)).cover


def local_eclipses(
    body: Body, observer: Observer, start: float, end: float
) -> Iterator[tuple[int, LocalEclipse]]:
    """Each eclipse a place sees some of in the period, with the place's index; by eclipse."""
    lunations, closest_tt = syzygies(body, start, end)
    if not closest_tt.size:
        return
    polynomials = ElementPolynomials.around(closest_tt) if body == "solar" else None
    everywhere_tt = lunar.contacts_tt(closest_tt) if body == "lunar" else np.empty(0)
    pairs = len(closest_tt) * len(observer)
    for first in range(0, pairs, _PAIRS_AT_ONCE):
        pair = np.arange(first, min(first + _PAIRS_AT_ONCE, pairs))
        eclipse, place = np.divmod(pair, len(observer))
        if polynomials is None:
            times_tt = everywhere_tt[:, eclipse]
        else:
            times_tt = solar.contacts_tt(polynomials[eclipse], observer[place])
        times = observer.scale.from_tt(times_tt)
        kept = (times[0] < end + 1) & (times[-1] > start - 1)
        eclipse, place = eclipse[kept], place[kept]
        pairs_kept = _Pairs(
            observer[place], lunations[eclipse], closest_tt[eclipse], times[:, kept]
        )
        for index, found in _seen(body, pairs_kept):
            if found.seen["begin"].timestamp < end and found.seen["end"].timestamp >= start:
                yield int(place[index]), found


def listed(
    bodies: Iterable[Body], observer: Observer, start: float, end: float
) -> list[tuple[int, LocalEclipse]]:
    """By visible maximum, so that the lists of adjacent periods share no eclipse."""
    found = [
        (eclipse.seen["maximum"].timestamp, place, eclipse)
        for body in bodies
        for place, eclipse in local_eclipses(body, observer, start, end)
    ]
    found.sort(key=lambda entry: entry[:2])
    return [(place, eclipse) for maximum, place, eclipse in found if start <= maximum < end]


def next_eclipses(body: Body, observer: Observer, after: float) -> list[LocalEclipse | None]:
    """For each place, the first eclipse that ends after a timestamp; None if the table ends."""
    found: list[LocalEclipse | None] = [None] * len(observer)
    for start in np.arange(after, LAST_TIMESTAMP, _SEARCH_STEP_S):
        end = min(start + _SEARCH_STEP_S, LAST_TIMESTAMP)
        for closest_tt in syzygies(body, start, end).closest_tt:
            waiting = [place for place, eclipse in enumerate(found) if eclipse is None]
            if not waiting:
                return found
            around = (closest_tt - DAY_S, closest_tt + DAY_S)
            for index, eclipse in local_eclipses(body, observer[waiting], *around):
                if eclipse.seen["end"].timestamp > after:
                    found[waiting[index]] = eclipse
    return found


def _seen(body: Body, every: _Pairs) -> Iterator[tuple[int, LocalEclipse]]:
    """Apply the horizon and the real limb to the contacts, keeping the pairs in view."""
    seen = horizon.visible_times(_ECLIPSED[body].above_horizon_deg, every.observer, every.times)
    pairs = np.flatnonzero(~np.isnan(seen[0]))
    observer, smooth, seen = every.observer[pairs], every.times[:, pairs], seen[:, pairs]
    times, margins_km = smooth.copy(), [None] * len(pairs)
    if body == "solar":
        margins_km = _apply_limb(observer, every.closest_tt[pairs], times, seen).tolist()
        cast, central = solar.shadow_at(observer, seen[2]), ~np.isnan(seen[1])
        kinds = np.where(central, np.where(cast.umbra < 0, "total", "annular"), "partial")
        cover = cast.cover_when(central)
    else:
        kinds = np.select(list(~np.isnan(seen[[2, 1]])), ["total", "partial"], "penumbral")
        cover = cover_at(body, observer, seen[3])
    contacts, seen_contacts = _contacts(body, observer, times), _contacts(body, observer, seen)
    for index, pair in enumerate(pairs.tolist()):
        geometric = contacts[index]
        eclipse = LocalEclipse(
            body=body,
            date=utc_datetime(every.closest_tt[pair]).date(),
            kind=str(kinds[index]),
            saros=saros(body, int(every.lunations[pair])),
            magnitude=float(cover.magnitude[index]),
            obscuration=float(cover.obscuration[index]),
            path_margin_km=margins_km[index],
            contacts=geometric,
            seen={
                phase: geometric[phase]
                if contact.timestamp == geometric[phase].timestamp
                else contact._replace(visible=True)
                for phase, contact in seen_contacts[index].items()
            },
            smooth_timestamps={
                phase: round(time, 3)
                for phase, time in zip(PHASES[body], smooth[:, index].tolist(), strict=True)
                if phase.startswith("central") and not math.isnan(time)
            },
        )
        yield pair, eclipse


def _apply_limb(observer: Observer, closest_tt: Floats, times: Floats, seen: Floats) -> Floats:
    """Put the real limb's contacts into `times` and `seen`, and give each pair's margin in km."""
    margins_km, scale = solar.shadow_at(observer, seen[2]).margin_km, observer.scale
    near = np.flatnonzero(solar.shadow_at(observer, times[2]).margin_km > -limb.REACH_KM)
    if observer.limb == "smooth" or not near.size:
        return margins_km
    places, maximum_tt = observer[near], scale.tt(times[2, near])
    polynomials = ElementPolynomials.around(closest_tt[near])
    phase = limb.central_phase(polynomials, places, maximum_tt)
    begin, deepest, end = (scale.from_tt(tt) for tt in phase[:3])
    # In a graze, the Sun may be hidden only before or after the discs are nearest to concentric.
    apart = (times[2, near] <= begin) | (times[2, near] >= end)
    times[1:4, near] = begin, np.where(apart, deepest, times[2, near]), end
    seen[:, near] = horizon.visible_times(sun.above_horizon_deg, places, times[:, near])
    margins_km[near] = phase.margin_km
    for index in np.flatnonzero(seen[2, near] != times[2, near])[:, None]:  # cut by the horizon
        profile = limb.Limb(polynomials[index], places[index], maximum_tt[index])
        margins_km[near[index]] = profile.margin_km(scale.tt(seen[2, near[index]]))
    return margins_km


def _contacts(body: Body, observer: Observer, times: Floats) -> list[dict[str, Contact]]:
    pair, phase = np.nonzero(~np.isnan(times.T))
    when, places = times[phase, pair].round(3), observer[pair]
    look = _ECLIPSED[body].look(places, when)
    visible = _ECLIPSED[body].above_horizon_deg(places, when) >= 0
    columns = (pair, phase, when, look.elevation_deg, look.azimuth_deg, visible)
    contacts: list[dict[str, Contact]] = [{} for _ in range(len(observer))]
    for index, row, *values in zip(*(column.tolist() for column in columns), strict=True):
        contacts[index][PHASES[body][row]] = Contact(*values)
    return contacts
