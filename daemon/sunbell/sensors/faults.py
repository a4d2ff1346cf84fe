"""Whether a run of a sunshine sensor's readings can be right, by what a clear sky would give."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from sunbell.plan.civil import local_time
from sunbell.plan.window_light import WindowPlace, sun_at
from sunbell.settings.site import SiteSettings
from sunbell.settings.sunshine import LUX, WATTS
from sunbell.sky.sunshine import LUX_PER_W_M2, clear_level_w_m2
from sunbell.sky.units import HOUR_S

_HIGH_UP = math.sin(math.radians(10))  # lower than this, haze and trees count for too much
_DARK_UP = math.sin(math.radians(-6))
_DAYLIGHT_W_M2 = 20.0
_CLOUDLESS_PERCENTILE = 95  # nearly everywhere, one hour of daylight in twenty has no cloud
_FAIR_ERROR = 1.18  # the clear sky's own, with room to spare
_FEWEST_HOURS = 4
# Rarer readings may be means of the time before them, and so belong to another Sun.
_FEWEST_AN_HOUR = 3
_FEWEST_AT_THE_TOP = 10


@dataclass(slots=True)
class _Hour:
    """The readings of one hour with the Sun well up, in the sensor's own unit."""

    count: int = 0
    total: float = 0.0
    clear_total: float = 0.0
    least: float = math.inf
    most: float = -math.inf


class SensorFaults:
    """Give it every reading, and then ask for the warnings."""

    def __init__(self, site: SiteSettings) -> None:
        assert site.sunshine is not None
        self._zone, self._place, self._sunshine = site.timezone, WindowPlace.of(site), site.sunshine
        self._w_m2_a_unit = site.sunshine.w_m2_a_unit
        self._hours: dict[int, _Hour] = defaultdict(_Hour)
        self._top, self._times_at_top = -math.inf, 0
        self._bright_count = self._bright_at_night_count = 0

    def hear(self, amount: float, time: float) -> None:
        up = sun_at(self._place, time).up
        if amount * self._w_m2_a_unit > _DAYLIGHT_W_M2:
            self._bright_count += 1
            # It may be the mean of the hour before or after.
            around = (sun_at(self._place, time + step_s).up for step_s in (-HOUR_S, HOUR_S))
            self._bright_at_night_count += up < _DARK_UP and max(around) < 0
        if amount >= self._top:
            self._times_at_top = self._times_at_top + 1 if amount == self._top else 1
            self._top = amount
        if up > _HIGH_UP:
            hour = self._hours[int(time // HOUR_S)]
            hour.count += 1
            hour.total += amount
            hour.clear_total += clear_level_w_m2(up) / self._w_m2_a_unit
            hour.least, hour.most = min(hour.least, amount), max(hour.most, amount)

    def warnings(self) -> Iterator[str]:
        unit, days = self._sunshine.unit, defaultdict[date, list[_Hour]](list)
        for number, hour in self._hours.items():
            days[local_time(number * HOUR_S, self._zone).date()].append(hour)
        stuck = {day: hours[0].most for day, hours in days.items() if _is_stuck(hours)}
        if stuck:
            day, amount = min(stuck.items())
            more = f" and {len(stuck) - 1:,} more" * (len(stuck) > 1)
            yield (
                f"sunshine reads {amount:,g} {unit} all day on {day}{more}, which no sky does; "
                "check the sensor"
            )
        if self._bright_at_night_count > max(self._bright_count / 100, 2):
            yield (
                "sunshine reads daylight in the night; check the zone of the file's times, "
                "and the site's longitude"
            )
            return  # by day it is then compared with the wrong Sun
        hours = [hour for day, each in days.items() if day not in stuck for hour in each]
        is_topped = sum(hour.most == self._top for hour in hours) > 1
        if is_topped and self._times_at_top >= _FEWEST_AT_THE_TOP:
            yield (
                f"sunshine tops out at {self._top:,g} {unit}, {self._times_at_top:,} times, so a "
                "high Sun may be taken for cloud; dim the sensor with a diffuser and raise scale"
            )
            hours = [hour for hour in hours if hour.most < self._top]
            hours = [hour for hour in hours if hour.clear_total < self._top * hour.count]
        hours = [hour for hour in hours if hour.count >= _FEWEST_AN_HOUR]
        if len(hours) >= _FEWEST_HOURS:
            shares = [hour.total / hour.clear_total for hour in hours]
            yield from self._of_scale(float(np.percentile(shares, _CLOUDLESS_PERCENTILE)))

    def _of_scale(self, share: float) -> Iterator[str]:
        """`share` is what it reads in its clearest hours, as a part of what a clear sky gives."""
        if share <= 0 or 1 / _FAIR_ERROR < share < _FAIR_ERROR:
            return
        is_lux = self._sunshine.unit == LUX
        remedy = f"set scale = {float(f'{self._sunshine.scale / share:.2g}'):g}"
        if 0.7 < (share * LUX_PER_W_M2 if is_lux else share / LUX_PER_W_M2) < 1.4:
            remedy = f'set unit = "{WATTS if is_lux else LUX}"'
        elif share < 1:
            remedy = f"if it faces the open sky and some of those hours had no cloud, {remedy}"
        percent = f"{share:,.0%}" if share > 0.1 else f"{share:.1%}"
        yield f"in its clearest hours, sunshine reads {percent} of what a clear sky gives; {remedy}"


def _is_stuck(hours: list[_Hour]) -> bool:
    is_flat = min(hour.least for hour in hours) == max(hour.most for hour in hours)
    return is_flat and len(hours) >= _FEWEST_HOURS
