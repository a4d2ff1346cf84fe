"""All the light on a window's glass: from the Sun, the sky and the ground.

A sky is one number, its brightness: what a level sensor reads, as a share of a clear sky's reading.
That is split into beam and diffuse light as in `sky/sunshine.py`, and put on the glass by Hay and
Davies (1980), in whose model some of the diffuse light comes from round the Sun. The horizons, the
field of view and an overhang hide their part of both, and reflect as the ground does.
"""

import math
from array import array
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sunbell.eclipses.dimming import uncovered
from sunbell.plan.shading import lit_share
from sunbell.plan.sources.windows import openness
from sunbell.plan.window_light import MINUTES_A_DAY, WindowPlace, sun_week
from sunbell.settings.site import SiteSettings
from sunbell.settings.windows import WindowSettings
from sunbell.sky import sunshine
from sunbell.sky.observer import Look, Observer
from sunbell.sky.units import AU_KM, Floats

CLEAR = 1.0
_ALBEDO = 0.2  # of grass, and of most streets
_BRIGHTEST = 1.5  # more than this is the error of a low Sun, and must not be held as it climbs
_TELLING_W_M2 = 20.0  # where a clear sky gives less, a reading says nothing of the cloud
_ABOVE_THE_AIR_W_M2 = 1361.0
_MINUTES_A_WEEK = 7 * MINUTES_A_DAY


class Light(NamedTuple):
    """In W/m², as a mean over the glass."""

    direct_w_m2: float
    total_w_m2: float
    eclipsed: float = 0.0  # the share that the Moon has taken from both


_DARK = Light(0.0, 0.0)


class _Week(NamedTuple):
    """By the minute."""

    up: Sequence[float]  # the sine of the Sun's elevation
    uncovered: Sequence[float]  # by the Moon
    caught: Sequence[float]  # the share of the beam that falls on the glass
    distance_au: Sequence[float]  # by the day


class GlassLight:
    def __init__(self, site: SiteSettings, window: WindowSettings) -> None:
        self._place, self._skyline, self._window = WindowPlace.of(site), site.horizon, window
        self._week = lru_cache(maxsize=2)(self._find_week)

    def brightness(self, level_w_m2: float, time: float) -> float:
        """The sky's brightness, by a level sensor's reading then. An eclipse does not lower it."""
        number, minute = divmod(int(time // 60), _MINUTES_A_WEEK)
        week = self._week(number)
        clear_w_m2 = sunshine.clear_level_w_m2(week.up[minute]) * week.uncovered[minute]
        if clear_w_m2 < _TELLING_W_M2:
            return CLEAR
        return min(max(level_w_m2, 0.0) / clear_w_m2, _BRIGHTEST)

    def at(self, time: float, brightness: float) -> Light:
        """The light on the glass under a sky of that brightness."""
        number, minute = divmod(int(time // 60), _MINUTES_A_WEEK)
        week = self._week(number)
        if (up := week.up[minute]) <= 0:
            return _DARK
        distance_au, caught = week.distance_au[minute // MINUTES_A_DAY], week.caught[minute]
        level = brightness * sunshine.clear_level_w_m2(up)
        beam = sunshine.beam_w_m2(level, up, distance_au)
        diffuse = max(level - beam * up, 0.0)
        round_the_sun = diffuse * beam * distance_au**2 / _ABOVE_THE_AIR_W_M2
        total = (beam + round_the_sun / up) * caught + (diffuse - round_the_sun) * self.sky_view
        total += level * _ALBEDO * (1 - self.sky_view)
        left = week.uncovered[minute]
        return Light(beam * caught * left, total * left, 1 - left)

    def is_day(self, time: float) -> bool:
        number, minute = divmod(int(time // 60), _MINUTES_A_WEEK)
        return self._week(number).up[minute] > 0

    @cached_property
    def sky_view(self) -> float:
        """The share of an even sky's light that falls on the glass: a half, on an open wall."""
        # The middles of patches of equal area, which hold the sum to about 0.002.
        up, azimuth = np.meshgrid((np.arange(60) + 0.5) / 60, np.radians(np.arange(1, 360, 2)))
        level = np.sqrt(1 - up**2)
        patches = Look(level * np.sin(azimuth), level * np.cos(azimuth), up, np.array(math.inf))
        return 2 * float(self._caught(patches).mean())

    def _caught(self, look: Look) -> Floats:
        """The share of the light from each direction that falls on the glass."""
        is_open = openness(self._window, look) > 0
        if self._skyline:
            is_open &= self._skyline.clearance_deg(look.elevation_deg, look.azimuth_deg) > 0
        square_on = np.maximum(self._window.plane.see(look).out, 0)
        return np.asarray(square_on * is_open * lit_share(self._window, look).clip(0))

    def _find_week(self, number: int) -> _Week:
        look = sun_week(self._place, number).look
        minutes = number * _MINUTES_A_WEEK + np.arange(_MINUTES_A_WEEK)
        shown = uncovered(Observer.at(*self._place), minutes * 60.0)
        columns = look.up, shown, self._caught(look), look.distance_km / AU_KM
        return _Week(*(array("d", each.tobytes()) for each in columns))
