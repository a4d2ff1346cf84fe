"""The new and full moons that pass near enough to the Earth's shadow or the Sun to eclipse."""

from typing import Literal, NamedTuple

import numpy as np

from sunbell.sky import ephemeris, moon
from sunbell.sky.units import EARTH_RADIUS_KM, HOUR_S, Floats, Ints, length

Body = Literal["solar", "lunar"]
BODIES: tuple[Body, ...] = ("solar", "lunar")

# No contact anywhere is further than this from greatest eclipse.
REACH_S = 4 * HOUR_S
# In Earth radii. The shallowest eclipses have 1.58.
_WIDEST_MISS = 1.62


class Syzygies(NamedTuple):
    """Candidates for an eclipse. Not all of them are one."""

    lunation: Ints  # counted from the new moon of 2000-01-06
    closest_tt: Floats  # within seconds of greatest eclipse


def _off_axis(tt: Floats) -> Floats:
    """The Moon's offset from the line through the Earth and Sun, in Earth radii."""
    sun_km, moon_km = ephemeris.sun_km(tt), ephemeris.moon_km(tt)
    return np.cross(sun_km / length(sun_km)[..., None], moon_km / EARTH_RADIUS_KM)


def syzygies(body: Body, start: float, end: float) -> Syzygies:
    """Every candidate that may have a contact between two timestamps."""
    lunation = moon.lunations_near(start, end, 0.0 if body == "solar" else 0.5)
    tt = moon.mean_phase_tt(lunation)
    # Each pass moves to the closest approach of a straight path; the first leaves 0.05 radii.
    for slack in (0.2, 0.0, 0.0):
        offset, later = _off_axis(np.stack([tt, tt + 1]))
        velocity = later - offset
        step_s = -(offset * velocity).sum(axis=-1) / (velocity**2).sum(axis=-1)
        near = length(offset + velocity * step_s[:, None]) < _WIDEST_MISS + slack
        lunation, tt = lunation[near], (tt + step_s)[near]
        if not tt.size:
            break
    inside = (tt > start - REACH_S) & (tt < end + REACH_S)
    return Syzygies(np.floor(lunation[inside]).astype(int), tt[inside])


def saros(body: Body, lunation: int) -> int:
    """Van den Bergh's series number, right for the years of the table.

    A saros is 223 lunations and an inex, which steps to the next series, 358; 38 is the inverse
    of 358 modulo 223. The constants make 2017-08-21 solar 145 and 2018-07-27 lunar 129.
    """
    return (38 * lunation + (112 if body == "solar" else 124)) % 223
