"""The direct light that a clear sky puts on a window, minute by minute."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sunbell.plan.sources.windows import openness
from sunbell.settings.site import SiteSettings
from sunbell.settings.windows import WindowSettings
from sunbell.sky import clear_sky, sun
from sunbell.sky.observer import Look, Observer
from sunbell.sky.units import AU_KM, DAY_S, HOUR_S, Floats

MINUTES_A_DAY = 1440
_DAYS_KEPT = 4


class WindowPlace(NamedTuple):
    latitude: float
    longitude: float
    altitude_m: float

    @classmethod
    def of(cls, site: SiteSettings) -> "WindowPlace":
        return cls(site.latitude, site.longitude, site.altitude_m)


class SunNow(NamedTuple):
    up: float  # the sine of its elevation
    distance_au: float
    clear_beam_w_m2: float


class SunWeek(NamedTuple):
    """At the start of each minute of seven days of UTC, and at the end of the last."""

    look: Look  # its distance is one for each day
    clear_beam_w_m2: Floats


@lru_cache(maxsize=4)
def sun_week(place: WindowPlace, week: int) -> SunWeek:
    """Worked out together, since numpy is slow to start on a single day."""
    hours = week * 7 * DAY_S + np.arange(7 * 24) * HOUR_S
    observer = Observer.at(place.latitude, place.longitude, place.altitude_m)
    by_hour = sun.looks_through(observer, hours, HOUR_S, 61)
    east, north, up = (np.append(each[:, :-1], each[-1, -1]) for each in by_hour[:3])
    look = Look(east, north, up, by_hour.distance_km[12::24])
    beam_w_m2, is_up = np.zeros_like(up), up > 0
    beam_w_m2[is_up] = clear_sky.direct_normal_w_m2(look.elevation_deg[is_up], place.altitude_m)
    return SunWeek(look, beam_w_m2)


def sun_at(place: WindowPlace, time: float) -> SunNow:
    week, minutes = divmod(time / 60, 7 * MINUTES_A_DAY)
    (look, beam_w_m2), before = sun_week(place, int(week)), int(minutes)
    up, later = look.up.item(before), look.up.item(before + 1)
    distance_au = look.distance_km.item(before // MINUTES_A_DAY) / AU_KM
    return SunNow(up + (later - up) * (minutes % 1), distance_au, beam_w_m2.item(before))


class WindowLight:
    """It allows for both horizons, the field of view, and an overhang that shades all the glass."""

    def __init__(self, site: SiteSettings, window: WindowSettings) -> None:
        self.place, self._skyline, self._window = WindowPlace.of(site), site.horizon, window
        self.through_day = lru_cache(maxsize=_DAYS_KEPT)(self._through_day)
        self._through_week = lru_cache(maxsize=2)(self._find_week)

    def in_minute(self, minute: int) -> float:
        """In W/m². Minutes are counted from 1970, as timestamps are."""
        return self.through_day(minute // MINUTES_A_DAY)[minute % MINUTES_A_DAY]

    def is_dark(self, first: float, last: float) -> bool:
        """Whether these timestamps are on one day of UTC, with no Sun on it between them."""
        day, minute = divmod(int(first // 60), MINUTES_A_DAY)
        last_minute = int(last // 60) - day * MINUTES_A_DAY
        is_one_day = minute <= last_minute < MINUTES_A_DAY
        return is_one_day and not any(self.through_day(day)[minute : last_minute + 1])

    def _through_day(self, day: int) -> Sequence[float]:
        week, weekday = divmod(day, 7)
        return array("d", self._through_week(week)[weekday].tobytes())

    def _find_week(self, week: int) -> Floats:
        look, beam_w_m2 = sun_week(self.place, week)
        is_lit = openness(self._window, look) > 0
        if self._skyline:
            is_lit &= self._skyline.clearance_deg(look.elevation_deg, look.azimuth_deg) > 0
        on_glass = beam_w_m2 * np.maximum(self._window.plane.see(look).out, 0) * is_lit
        # The brighter end stands for a minute, so that Sun from behind a hill is not missed.
        return np.asarray(np.maximum(on_glass[:-1], on_glass[1:]).reshape(7, MINUTES_A_DAY))
