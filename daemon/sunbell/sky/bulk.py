"""Sunrise, noon and sunset for many places at sea level, as fast as numpy can give them.

Away from the polar circles these times are smooth in latitude, and a place further east is the
same as Greenwich a fraction of a day earlier. So a few latitudes on the Greenwich meridian are
worked out in full, and matrix products interpolate all the places from them, to 0.01 s.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunbell.sky import chebyshev
from sunbell.sky.daylight import SolarDays, SunTrack, transit_lag_s
from sunbell.sky.observer import Observer
from sunbell.sky.sun import SUNRISE_DEG
from sunbell.sky.units import DAY_S, TURN_RAD, Floats, Ints

# The bands narrow toward the polar circles, where the midnight sun ends the smoothness.
_BAND_EDGES_RAD = np.radians([-62, -54, -35, 0, 35, 54, 62])
_LATITUDES = chebyshev.nodes(10)  # in a band, from -1 to 1
_DAYS = np.arange(-2, 3)  # around the one that is wanted
_TERMS = len(_LATITUDES) * len(_DAYS)
_WORTH_IT_PLACES, _WORTH_IT_DAYS = 150, 20
_PLACE_DAYS_AT_ONCE = 12_000  # keeps the working arrays in the processor's cache


@cache
def _inverses() -> tuple[Floats, Floats]:
    """From values at `_LATITUDES`, and at `_DAYS`, to coefficients. The daemon never needs them."""
    at_latitudes = chebyshev.basis(_LATITUDES, len(_LATITUDES))
    return np.linalg.inv(at_latitudes), np.linalg.inv(np.vander(_DAYS))


def sun_times(observer: Observer, first_day: int, days: int) -> Floats:
    """Timestamps shaped (3, places, days), by solar day; NaN where there is none."""
    smooth = np.abs(observer.latitude_rad) < _BAND_EDGES_RAD[-1]
    if smooth.sum() < _WORTH_IT_PLACES or days < _WORTH_IT_DAYS:
        return _in_full(observer, first_day, days)
    times = np.empty((3, len(observer), days))
    _interpolate(times, observer, np.flatnonzero(smooth), first_day)
    if not smooth.all():
        times[:, ~smooth] = _in_full(observer[~smooth], first_day, days)
    for leap in observer.scale.leaps:  # the clock itself is not smooth there
        column = int(leap // DAY_S) - first_day
        first, last = max(column - len(_DAYS), 0), min(column + len(_DAYS), days)
        if first < last:
            times[:, :, first:last] = _in_full(observer, first_day + first, last - first)
    return times


def _in_full(observer: Observer, first_day: int, days: int) -> Floats:
    track = SunTrack.over(first_day, days, observer.scale)
    times = np.empty((3, len(observer), days))
    step = max(1, _PLACE_DAYS_AT_ONCE // max(days, 1))
    for first in range(0, len(observer), step):
        places = slice(first, first + step)
        solar_days = SolarDays(observer[places], track)
        times[0, places], times[2, places], _ = solar_days.passage(SUNRISE_DEG)
        times[1, places] = solar_days.noon
    return times


def _interpolate(times: Floats, observer: Observer, rows: Ints, first_day: int) -> None:
    days = times.shape[-1]
    bands = [((low + high) / 2, (high - low) / 2) for low, high in pairwise(_BAND_EDGES_RAD)]
    latitudes_rad = np.concatenate([middle + half * _LATITUDES for middle, half in bands])
    greenwich = Observer.at(np.degrees(latitudes_rad), 0, scale=observer.scale)
    known = _in_full(greenwich, first_day + int(_DAYS[0]), days + len(_DAYS) - 1)
    shifted = sliding_window_view(known, days, axis=2)  # (event, latitude, day of _DAYS, day)
    from_latitudes, from_days = _inverses()
    by_day = np.vander(-observer.longitude_rad / TURN_RAD, len(_DAYS)) @ from_days
    np.matmul(by_day, shifted[1, 0] - transit_lag_s(latitudes_rad[0]), out=times[1])
    times[1] += transit_lag_s(observer.latitude_rad[:, None])
    band_of = np.searchsorted(_BAND_EDGES_RAD, observer.latitude_rad[rows]) - 1
    for band, in_band in enumerate(np.split(shifted, len(bands), axis=1)):
        chosen, (middle, half) = rows[band_of == band], bands[band]
        x = (observer.latitude_rad[chosen] - middle) / half
        by_latitude = chebyshev.basis(x, len(_LATITUDES)) @ from_latitudes
        weights = np.einsum("pl,pd->pld", by_latitude, by_day[chosen]).reshape(-1, _TERMS)
        for event in (0, 2):
            times[event, chosen] = weights @ in_band[event].reshape(_TERMS, days)
