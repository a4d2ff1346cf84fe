"""Eclipses for the Earth as a whole, as a catalogue lists them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import ground, lunar, solar
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.eclipses.syzygies import REACH_S, Body, saros, syzygies
from sunbell.sky import ephemeris, search
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import TimeScale, earth_rotation_rad, utc_datetime
from sunbell.sky.units import (
    EARTH_RADIUS_KM,
    Floats,
    declination_rad,
    length,
    right_ascension_rad,
    wrap_rad,
)


class GroundPoint(NamedTuple):
    """Where the Moon's shadow touches the Earth, or where the eclipsed Moon is overhead."""

    timestamp: float
    latitude: float
    longitude: float


@dataclass(frozen=True)
class GlobalEclipse:
    body: Body
    kind: str
    saros: int
    greatest_tt: float
    gamma: float  # the least miss of centre and axis, in Earth radii, north positive
    magnitude: float
    contacts: Mapping[str, GroundPoint]
    figures: Mapping[str, float | None]  # those that only this body's eclipses have

    @property
    def date(self) -> date:
        return utc_datetime(self.greatest_tt).date()


def global_eclipses(
    bodies: Iterable[Body], start: float, end: float, scale: TimeScale
) -> list[GlobalEclipse]:
    """Those whose greatest eclipse is between two timestamps, in order."""
    found: list[GlobalEclipse] = []
    for body in bodies:
        lunations, closest_tt = syzygies(body, start, end)
        if closest_tt.size:
            found += (_solar if body == "solar" else _lunar)(lunations.tolist(), closest_tt, scale)
    inside = (e for e in found if start <= e.contacts["maximum"].timestamp < end)
    return sorted(inside, key=lambda eclipse: eclipse.greatest_tt)


def _places(phases: Iterable[str], *columns: Floats) -> dict[str, GroundPoint]:
    places = map(GroundPoint._make, zip(*(column.tolist() for column in columns), strict=True))
    return {name: p for name, p in zip(phases, places, strict=True) if not np.isnan(p.timestamp)}


def _optional(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _solar(lunations: list[int], closest_tt: Floats, scale: TimeScale) -> Iterator[GlobalEclipse]:
    polynomials, delta_t_s = ElementPolynomials.around(closest_tt), scale.delta_t_s(closest_tt)

    def off_centre(tt: Floats) -> Floats:
        elements = polynomials.at(tt)
        return elements.x**2 + elements.y**2

    greatest_tt = search.turning_point(off_centre, closest_tt - 600, closest_tt + 600)
    greatest = polynomials.at(greatest_tt)
    outside = ground.nearest_on_outline(greatest)[2]
    times_tt = _touching_tt(polynomials, greatest_tt)
    known_tt = np.where(np.isnan(times_tt), greatest_tt, times_tt)
    places = ground.nearest_to_axis(polynomials[None].at(known_tt), delta_t_s)
    observer = Observer.at(places.latitude_deg[2], places.longitude_deg[2], scale=scale)
    cast = solar.shadow(greatest, observer, delta_t_s)
    local_tt = solar.contacts_tt(polynomials, observer)

    # A path is total where the ground reaches up past the tip of the umbra.
    ends = polynomials[None].at(known_tt[[1, 3]]).l2
    central = np.where(
        cast.umbra > 0, "annular", np.where((ends > 0).any(axis=0), "hybrid", "total")
    )
    kinds = np.where(np.isnan(times_tt[1]), "partial", central)
    magnitudes = np.where(outside < 0, cast.diameter_ratio, cast.diameter_covered)
    width_km = _path_width_km(polynomials, greatest_tt, observer, places.height[2])
    width_km[outside > -np.abs(greatest.l2)] = np.nan  # one of its limits misses the Earth
    duration_s = np.where(outside < 0, np.nan_to_num(local_tt[3] - local_tt[1]), np.nan)
    gamma, times = (
        np.copysign(np.sqrt(off_centre(greatest_tt)), greatest.y),
        scale.from_tt(times_tt),
    )
    for index in np.flatnonzero(~np.isnan(times_tt[0])):
        yield GlobalEclipse(
            "solar",
            str(kinds[index]),
            saros("solar", lunations[index]),
            float(greatest_tt[index]),
            float(gamma[index]),
            float(magnitudes[index]),
            _places(solar.PHASES, *(column[:, index] for column in (times, *places[:2]))),
            {
                "central_duration": _optional(duration_s[index]),
                "path_width_km": _optional(width_km[index]),
            },
        )


def _touching_tt(polynomials: ElementPolynomials, greatest_tt: Floats) -> Floats:
    """When penumbra and umbra first and last touch the Earth, in the order of the phases."""
    inner, rows = np.array([[False], [True], [True], [False]]), polynomials[None]

    def clear(tt: Floats) -> Floats:
        elements = rows.at(tt)
        radius = np.where(inner, np.abs(elements.l2), elements.l1)
        return np.asarray(ground.nearest_on_outline(elements)[2] - radius)

    # The flattening puts a grazing shadow's deepest moment a little off greatest eclipse.
    middle = np.tile(greatest_tt, (4, 1))
    deepest = search.turning_point(clear, middle - 600, middle + 600)
    times = search.root(clear, deepest, middle + REACH_S * np.array([[-1], [-1], [1], [1]]))
    return np.insert(np.where(clear(deepest) < 0, times, np.nan), 2, greatest_tt, axis=0)


def _path_width_km(
    polynomials: ElementPolynomials, tt: Floats, observer: Observer, height: Floats
) -> Floats:
    """Mikhailov's formula; within 2% while the Sun is over 15 degrees up."""
    delta_t_s, elements = observer.scale.delta_t_s(tt), polynomials.at(tt)
    now, later = (solar.shadow(polynomials.at(t), observer, delta_t_s) for t in (tt, tt + 1))
    east, north = later.east - now.east, later.north - now.north
    along = (elements.x * east + elements.y * north) / np.hypot(east, north)
    return np.asarray(2 * EARTH_RADIUS_KM * np.abs(now.umbra) / np.hypot(height, along))


def _lunar(lunations: list[int], closest_tt: Floats, scale: TimeScale) -> Iterator[GlobalEclipse]:
    times_tt = lunar.contacts_tt(closest_tt)
    known_tt = np.where(np.isnan(times_tt), closest_tt, times_tt)
    moon_km, times = ephemeris.moon_km(known_tt), scale.from_tt(times_tt)
    turn_rad = earth_rotation_rad(known_tt - scale.delta_t_s(known_tt))
    longitudes = np.degrees(wrap_rad(right_ascension_rad(moon_km) - turn_rad))
    latitudes = np.degrees(declination_rad(moon_km))
    cast = lunar.shadow(known_tt[3])
    miss = cast.separation * length(moon_km[3]) / EARTH_RADIUS_KM
    gamma = np.copysign(miss, lunar.offset_rad(known_tt[3])[1])
    durations_s, magnitudes = times_tt[:3:-1] - times_tt[:3], cast.cover.magnitude
    kinds = ("penumbral", "partial", "total")
    for index in np.flatnonzero(~np.isnan(times_tt[0])):
        durations = dict(zip(kinds, map(_optional, durations_s[:, index]), strict=True))
        yield GlobalEclipse(
            "lunar",
            [kind for kind in kinds if durations[kind]][-1],
            saros("lunar", lunations[index]),
            float(times_tt[3, index]),
            float(gamma[index]),
            float(magnitudes[index]),
            _places(lunar.PHASES, times[:, index], latitudes[:, index], longitudes[:, index]),
            {
                "penumbral_magnitude": float(cast.penumbral_magnitude[index]),
                "umbral_magnitude": float(cast.umbral_magnitude[index]),
                **{f"{kind}_duration": seconds for kind, seconds in durations.items()},
            },
        )
