"""Eclipses as a site sees them: the geometry, cut by its horizon."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import horizon, lunar, solar
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.eclipses.discs import Cover
from sunbell.eclipses.syzygies import Body, saros, syzygies
from sunbell.sky import moon, sun
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import LAST_TIMESTAMP, utc_datetime
from sunbell.sky.units import DAY_S, EARTH_RADIUS_KM, Floats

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


def cover_at(body: Body, observer: Observer, timestamp: Floats) -> Cover:
    if body == "solar":
        return solar.shadow_at(observer, timestamp).cover
    return lunar.shadow(observer.scale.tt(timestamp)).cover


def local_eclipses(
    body: Body, observer: Observer, start: float, end: float
) -> Iterator[tuple[int, LocalEclipse]]:
    """Each eclipse a place sees some of in the span, with the place's index; by eclipse."""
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
        for index, found in _seen(
            body, observer[place], times[:, kept], lunations[eclipse].tolist(), closest_tt[eclipse]
        ):
            if found.seen["begin"].timestamp < end and found.seen["end"].timestamp >= start:
                yield int(place[index]), found


def listed(
    bodies: Iterable[Body], observer: Observer, start: float, end: float
) -> list[tuple[int, LocalEclipse]]:
    """By visible maximum, so that the lists of adjacent spans share no eclipse."""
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


def _seen(
    body: Body, observer: Observer, times: Floats, lunations: list[int], closest_tt: Floats
) -> Iterator[tuple[int, LocalEclipse]]:
    """Apply the horizon to geometric contacts (phases by pairs), keeping the pairs in view."""
    seen = horizon.visible_times(_ECLIPSED[body].above_horizon_deg, observer, times)
    pairs = np.flatnonzero(~np.isnan(seen[0]))
    observer, times, seen = observer[pairs], times[:, pairs], seen[:, pairs]
    deepest = seen[len(seen) // 2]
    central = ~np.isnan(seen[1])
    if body == "solar":
        cast = solar.shadow_at(observer, deepest)
        kinds = np.where(central, np.where(cast.umbra < 0, "total", "annular"), "partial")
        margins_km = (EARTH_RADIUS_KM * (np.abs(cast.umbra) - cast.miss)).tolist()
    else:
        margins_km = [None] * len(pairs)
        kinds = np.where(np.isnan(seen[2]), np.where(central, "partial", "penumbral"), "total")
    cover = cover_at(body, observer, deepest)
    contacts, seen_contacts = _contacts(body, observer, times), _contacts(body, observer, seen)
    for index, pair in enumerate(pairs.tolist()):
        geometric = contacts[index]
        eclipse = LocalEclipse(
            body=body,
            date=utc_datetime(closest_tt[pair]).date(),
            kind=str(kinds[index]),
            saros=saros(body, lunations[pair]),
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
        )
        yield pair, eclipse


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
