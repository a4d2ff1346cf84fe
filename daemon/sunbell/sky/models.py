"""The Sun from first principles, to understand it or to put it on a microcontroller.

Nothing is scheduled from these. docs/reference/solar-time.md gives their errors. `days` counts from
1 January 0 h UT, with its fraction.
"""

from typing import NamedTuple

import numpy as np

from sunbell.sky.units import DAY_S, TURN_RAD, Floats, wrap_rad

ECCENTRICITY = 0.01671022
PERIGEE_RAD = np.radians(282.94719)
PERIGEE_DAY = 3.539
YEAR_DAYS = 365.256876
OBLIQUITY_RAD = np.radians(23.4394)
_S_PER_RAD = DAY_S / TURN_RAD


class SolarTime(NamedTuple):
    """The equation of time is the sum of the two parts. None is what a model does not give."""

    declination_deg: Floats | None
    eccentricity_s: Floats | None = None
    obliquity_s: Floats | None = None


def _mean_anomaly_rad(days: Floats) -> Floats:
    return TURN_RAD * (days - PERIGEE_DAY) / YEAR_DAYS


def kepler(days: Floats) -> SolarTime:
    e, mean = ECCENTRICITY, _mean_anomaly_rad(days)
    eccentric = mean
    for _ in range(3):  # Newton's method on M = E - e sin E
        eccentric = eccentric - (eccentric - e * np.sin(eccentric) - mean) / (
            1 - e * np.cos(eccentric)
        )
    true = np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric), np.cos(eccentric) - e)
    longitude = true + PERIGEE_RAD
    ascension = np.arctan2(np.cos(OBLIQUITY_RAD) * np.sin(longitude), np.cos(longitude))
    return SolarTime(
        np.degrees(np.arcsin(np.sin(OBLIQUITY_RAD) * np.sin(longitude))),
        wrap_rad(mean - true) * _S_PER_RAD,
        wrap_rad(longitude - ascension) * _S_PER_RAD,
    )


def series(days: Floats) -> SolarTime:
    """Smart's series, to the second order in e and y."""
    e, y, mean = ECCENTRICITY, np.tan(OBLIQUITY_RAD / 2) ** 2, _mean_anomaly_rad(days)
    longitude = mean + PERIGEE_RAD
    orbit = -2 * e * np.sin(mean) - 5 / 4 * e**2 * np.sin(2 * mean)
    tilt = y * np.sin(2 * longitude) - y**2 / 2 * np.sin(4 * longitude)
    tilt += 4 * e * y * np.sin(mean) * np.cos(2 * longitude)
    return SolarTime(None, orbit * _S_PER_RAD, tilt * _S_PER_RAD)


def spencer(days: Floats) -> SolarTime:
    """Spencer's Fourier series (1971)."""
    angle = TURN_RAD * days / 365
    terms = ((0.006918, 0), (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148))
    waves = [a * np.cos(n * angle) + b * np.sin(n * angle) for n, (a, b) in enumerate(terms)]
    return SolarTime(np.degrees(np.sum(waves, axis=0)))


def cooper(days: Floats) -> SolarTime:
    """Cooper's sine (1969), in which the first day of the year is 1."""
    return SolarTime(23.45 * np.sin(TURN_RAD * (284 + days + 1) / 365))
