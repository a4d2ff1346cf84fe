"""The Sun at an instant: its place in the sky, and the time it keeps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunbell.sky import chebyshev, ephemeris
from sunbell.sky.observer import Look, Observer
from sunbell.sky.timescales import earth_rotation_rad
from sunbell.sky.units import DAY_S, TURN_RAD, Floats, right_ascension_rad, wrap_rad

# The centre's elevation when the upper limb meets the horizon: 16' of radius, 34' of refraction.
SUNRISE_DEG = -50 / 60


def look(observer: Observer, timestamp: ArrayLike) -> Look:
    return observer.look(ephemeris.sun_km(observer.scale.tt(timestamp)), timestamp)


def looks_through(observer: Observer, starts: Floats, length_s: float, samples: int) -> Look:
    """For one place: evenly spaced looks (columns) through each stretch of time (rows).

    They are interpolated from a few in each, which holds them to a milliarcsecond.
    """
    terms = 4 + int(length_s // 700)
    nodes = chebyshev.nodes(terms)
    exact = look(observer, starts[:, None] + (nodes + 1) * length_s / 2)
    weights = np.where(np.arange(terms), 2, 1) / terms
    spread = chebyshev.basis(nodes, terms) * weights
    spread = spread @ chebyshev.basis(np.linspace(-1, 1, samples), terms).T
    east, north, up = (each @ spread for each in exact[:3])
    return Look(east, north, up, exact.distance_km[:, :1])


def sunrise_level_deg(observer: Observer) -> Floats:
    return SUNRISE_DEG - observer.dip_deg


def above_horizon_deg(observer: Observer, timestamp: ArrayLike) -> Floats:
    """Positive from sunrise to sunset."""
    return look(observer, timestamp).elevation_deg - sunrise_level_deg(observer)


def equation_of_time_s(sun_km: Floats, ut1: Floats) -> Floats:
    """Apparent minus mean solar time."""
    hour_angle_rad = earth_rotation_rad(ut1) - right_ascension_rad(sun_km)
    mean_hour_angle_rad = TURN_RAD * (ut1 % DAY_S / DAY_S - 0.5)
    return wrap_rad(hour_angle_rad - mean_hour_angle_rad) / TURN_RAD * DAY_S


class LocalTimes(NamedTuple):
    """Seconds since each kind of local midnight, and the equation of time."""

    sidereal_s: Floats
    mean_solar_s: Floats
    apparent_solar_s: Floats
    equation_of_time_s: Floats


def local_times(observer: Observer, timestamp: ArrayLike) -> LocalTimes:
    tt, ut1 = observer.scale.tt(timestamp), observer.scale.ut1(timestamp)
    east_s = observer.longitude_rad / TURN_RAD * DAY_S
    sidereal_rad = earth_rotation_rad(ut1) - ephemeris.equation_of_origins_rad(tt)
    equation_s = equation_of_time_s(ephemeris.sun_km(tt), ut1)
    return LocalTimes(
        (sidereal_rad / TURN_RAD * DAY_S + east_s) % DAY_S,
        (ut1 + east_s) % DAY_S,
        (ut1 + east_s + equation_s) % DAY_S,
        equation_s + np.zeros_like(east_s),
    )
