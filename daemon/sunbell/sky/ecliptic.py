"""The marks of the month and the year: lunar phases, seasons, perihelion and aphelion."""

import numpy as np

from sunbell.sky import ephemeris, moon, search
from sunbell.sky.units import (
    DAY_S,
    TURN_RAD,
    Floats,
    Ints,
    declination_rad,
    length,
    right_ascension_rad,
    wrap_rad,
)

# Mean values; the true events are within three days of these through the table's years.
_TROPICAL_YEAR_S = 365.24219 * DAY_S
_ANOMALISTIC_YEAR_S = 365.25964 * DAY_S
_MARCH_EQUINOX_OF_1970 = 79.9 * DAY_S
_PERIHELION_OF_1970 = 2.5 * DAY_S
_BRACKET_S = 6 * DAY_S


def longitude_rad(position_km: Floats, tt: Floats) -> Floats:
    """Apparent, on the ecliptic and from the equinox of date."""
    ascension = right_ascension_rad(position_km) - ephemeris.equation_of_origins_rad(tt)
    obliquity = ephemeris.obliquity_rad(tt)
    along = np.sin(ascension) * np.cos(obliquity)
    along += np.tan(declination_rad(position_km)) * np.sin(obliquity)
    return np.asarray(np.arctan2(along, np.cos(ascension)))


def moon_phase_turns(tt: Floats) -> Floats:
    """From 0 at new moon through 0.5 at full."""
    apart = longitude_rad(ephemeris.moon_km(tt), tt) - longitude_rad(ephemeris.sun_km(tt), tt)
    return apart / TURN_RAD % 1


def moon_illumination(tt: Floats) -> Floats:
    """The lit fraction of the disc, from the Earth's centre."""
    moon_km = ephemeris.moon_km(tt)
    from_sun_km = moon_km - ephemeris.sun_km(tt)
    cosine = (moon_km * from_sun_km).sum(axis=-1) / (length(moon_km) * length(from_sun_km))
    return np.asarray((1 + cosine) / 2)


def moon_phases_tt(turns: float, start: float, end: float) -> Floats:
    """At least those between two timestamps."""
    mean = moon.mean_phase_tt(moon.lunations_near(start, end, turns))
    return search.root(
        lambda tt: wrap_rad((moon_phase_turns(tt) - turns) * TURN_RAD), mean - DAY_S, mean + DAY_S
    )


def seasons_tt(turns: float, start: float, end: float) -> tuple[Ints, Floats]:
    """The years and times at which the Sun is this far round from the March equinox."""

    def past(tt: Floats) -> Floats:
        return wrap_rad(longitude_rad(ephemeris.sun_km(tt), tt) - turns * TURN_RAD)

    first = _MARCH_EQUINOX_OF_1970 + turns * _TROPICAL_YEAR_S
    return _yearly(past, first, _TROPICAL_YEAR_S, start, end)


def apsides_tt(turns: float, start: float, end: float) -> tuple[Ints, Floats]:
    """Perihelion at 0 turns and aphelion at 0.5, of the Earth's own centre."""

    def receding(tt: Floats) -> Floats:
        return np.asarray((ephemeris.sun_km(tt) * ephemeris.sun_km_per_s(tt)).sum(axis=-1))

    first = _PERIHELION_OF_1970 + turns * _ANOMALISTIC_YEAR_S
    return _yearly(receding, first, _ANOMALISTIC_YEAR_S, start, end)


def _yearly(
    curve: search.Curve, first: float, year_s: float, start: float, end: float
) -> tuple[Ints, Floats]:
    counts = np.arange(
        np.ceil((start - _BRACKET_S - first) / year_s), (end + _BRACKET_S - first) / year_s
    )
    mean = first + counts * year_s
    return counts.astype(int) + 1970, search.root(curve, mean - _BRACKET_S, mean + _BRACKET_S)
