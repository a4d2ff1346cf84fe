"""The Moon in the Earth's shadow, which is the same from every place."""

from typing import NamedTuple

import numpy as np

from sunbell.eclipses.discs import Cover, covered_area
from sunbell.eclipses.syzygies import REACH_S
from sunbell.sky import ephemeris, search
from sunbell.sky.units import (
    EARTH_RADIUS_KM,
    SUN_RADIUS_KM,
    Floats,
    declination_rad,
    length,
    right_ascension_rad,
)

PHASES = ("begin", "partial_begin", "total_begin", "maximum", "total_end", "partial_end", "end")

# Danjon's rule, as in NASA's Five Millennium catalogue: the air adds 1/85 to the Earth's
# radius, and its flattening takes off 1/594. The real edge is blurred by a minute or so.
_DANJON_ENLARGEMENT = 1.01
_MOON_RADIUS_EARTHS = 0.272488  # the catalogue's


class EarthShadow(NamedTuple):
    """Lengths in the plane of the Moon, over its distance: very nearly angles in radians."""

    separation: Floats  # of the Moon's centre from the shadow's axis
    penumbra: Floats
    umbra: Floats
    moon: Floats

    @property
    def edges(self) -> Floats:
        """The separations at which the penumbral, partial and total phases begin."""
        return np.stack([self.penumbra + self.moon, self.umbra + self.moon, self.umbra - self.moon])

    @property
    def penumbral_magnitude(self) -> Floats:
        return (self.penumbra + self.moon - self.separation) / (2 * self.moon)

    @property
    def umbral_magnitude(self) -> Floats:
        return (self.umbra + self.moon - self.separation) / (2 * self.moon)

    @property
    def cover(self) -> Cover:
        """By the umbra; the magnitude is the penumbra's while the umbra is not touched."""
        umbral = self.umbral_magnitude
        return Cover(
            np.where(umbral > 0, umbral, self.penumbral_magnitude),
            covered_area(self.umbra / self.moon, self.separation / self.moon),
        )


def shadow(tt: Floats) -> EarthShadow:
    sun_km, moon_km = ephemeris.sun_km(tt), ephemeris.moon_km(tt)
    sun_distance_km, moon_distance_km = length(sun_km), length(moon_km)
    parallaxes = EARTH_RADIUS_KM * (_DANJON_ENLARGEMENT / moon_distance_km + 1 / sun_distance_km)
    sun_radius = SUN_RADIUS_KM / sun_distance_km
    sine = length(np.cross(moon_km, sun_km)) / (moon_distance_km * sun_distance_km)
    beyond_the_earth = (moon_km * sun_km).sum(axis=-1) < 0
    return EarthShadow(
        np.where(beyond_the_earth, sine, 1),
        parallaxes + sun_radius,
        parallaxes - sun_radius,
        _MOON_RADIUS_EARTHS * EARTH_RADIUS_KM / moon_distance_km,
    )


def offset_rad(tt: Floats) -> tuple[Floats, Floats]:
    """The Moon's centre, east and north of the shadow's."""
    axis, moon_km = -ephemeris.sun_km(tt), ephemeris.moon_km(tt)
    apart = right_ascension_rad(moon_km) - right_ascension_rad(axis)
    moons, its = declination_rad(moon_km), declination_rad(axis)
    north = np.sin(moons) * np.cos(its) - np.cos(moons) * np.sin(its) * np.cos(apart)
    return np.cos(moons) * np.sin(apart), north


def contacts_tt(closest_tt: Floats) -> Floats:
    """The time of each of `PHASES` (rows) for each candidate; NaN where there is none."""
    maximum = search.turning_point(
        lambda tt: shadow(tt).separation ** 2, closest_tt - 600, closest_tt + 600
    )
    deepest = shadow(maximum)
    edge, eclipse = np.nonzero(deepest.separation < deepest.edges)

    def outside(tt: Floats) -> Floats:
        cast = shadow(tt)
        return np.asarray(cast.separation - np.choose(edge, cast.edges))

    middle = maximum[eclipse]
    times = np.full((len(PHASES), len(closest_tt)), np.nan)
    times[3, eclipse] = middle
    times[edge, eclipse], times[6 - edge, eclipse] = search.root(
        outside, middle, middle + np.array([[-REACH_S], [REACH_S]])
    )
    return times
