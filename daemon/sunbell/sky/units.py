"""Array types, units and physical constants."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

HOUR_S = 3600.0
DAY_S = 86400.0
TURN_RAD = 2 * np.pi
J2000_S = 946728000.0  # 2000-01-01 12:00

EARTH_RADIUS_KM = 6378.137  # WGS84
EARTH_FLATTENING = 1 / 298.257223563
EARTH_ECCENTRICITY_SQUARED = EARTH_FLATTENING * (2 - EARTH_FLATTENING)
AU_KM = 149_597_870.7
SUN_RADIUS_KM = 696_000.0
MOON_RADIUS_EARTHS = 0.2725076  # the mean limb (IAU 1982)


def wrap_rad(angle_rad: Floats) -> Floats:
    """The same angle between -pi and pi."""
    return (angle_rad + np.pi) % TURN_RAD - np.pi


def length(vector: Floats) -> Floats:
    return np.asarray(np.sqrt((vector * vector).sum(axis=-1)))


def right_ascension_rad(vector: Floats) -> Floats:
    return np.asarray(np.arctan2(vector[..., 1], vector[..., 0]))


def declination_rad(vector: Floats) -> Floats:
    return np.asarray(np.arctan2(vector[..., 2], np.hypot(vector[..., 0], vector[..., 1])))
