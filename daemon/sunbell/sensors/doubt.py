"""Doubt is danger: what a protection expects of a sensor, unless the settings say otherwise.

`conditions.py` applies these to each reading, and `devices/protections.py` ranks the dangers.
"""

import math
from enum import StrEnum
from typing import NamedTuple, Self

from sunbell.plan.window_light import WindowPlace, sun_at
from sunbell.settings.conditions import Condition, Value, amount_in
from sunbell.settings.devices import DeviceState, Kind, is_start
from sunbell.settings.limits import NO_MOVING, Limit
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S, HOUR_S

AWNING_MAX_AGE_S, USUAL_MAX_AGE_S = 1800.0, DAY_S
LINGER_S = 600.0  # gusts come minutes apart
_STUCK_AFTER_S, _STUCK_ABOVE_DEG = 6 * HOUR_S, 10.0


class Duty(NamedTuple):
    """What a protection does to one device. Of two, the greater is the stricter."""

    brings_awning_in: bool
    may_linger: bool  # it only stops or holds, so to last longer makes no run longer

    @classmethod
    def of(cls, kind: Kind, setting: DeviceState | Limit) -> Self:
        if not isinstance(setting, Limit):
            return cls(setting.get("extended", 100) < 100, not is_start(setting))
        if setting == NO_MOVING:
            return cls(False, kind in ("blind", "awning"))  # it may be holding a pump on
        least, most = setting.bounds()
        return cls(kind == "awning" and most < 100, kind == "blind" or least == 0)

    def default_max_age_s(self, condition: Condition, is_negated: bool) -> float | None:
        """A measurement comes regularly, but a door may say nothing for weeks.

        There is none where `if_unknown` would then end the danger, or start something.
        """
        told = condition.if_unknown
        if condition.equals is not None or told == is_negated:
            return None
        if told is not None and not (self.may_linger or self.brings_awning_in):
            return None
        return AWNING_MAX_AGE_S if self.brings_awning_in else USUAL_MAX_AGE_S

    def linger_s(self, condition: Condition) -> float:
        """How long the danger outlasts its number, if nothing else keeps it from chattering."""
        is_damped = condition.release is not None or bool(
            condition.model_fields_set & {"hold_s", "on_delay_s", "off_delay_s"}
        )
        return LINGER_S if self.may_linger and condition.equals is None and not is_damped else 0.0

    def refuses_negatives(self, condition: Condition, is_negated: bool) -> bool:
        """Whether the number is a wind or a rain, so that a negative one is a sensor's error."""
        threshold = condition.below if is_negated else condition.above
        return self.brings_awning_in and threshold is not None and threshold >= 0


class SunshineFault(StrEnum):
    NEGATIVE = "it is negative with the Sun up"
    STUCK = "it has not changed in six hours of daylight"


def sun_elevation_deg(place: WindowPlace, time: float) -> float:
    """The Sun's elevation at the place; -90 while the clock is out of range."""
    if not FIRST_TIMESTAMP + DAY_S < time < LAST_TIMESTAMP - DAY_S:
        return -90.0
    return math.degrees(math.asin(sun_at(place, time).up))


def daylight_s(place: WindowPlace, since: float, now: float) -> float:
    """How much of the time between two readings counts towards a light sensor being stuck."""
    is_high = sun_elevation_deg(place, now) > _STUCK_ABOVE_DEG
    return min(max(now - since, 0.0), HOUR_S) if is_high else 0.0


def sunshine_fault(
    place: WindowPlace, value: Value, unchanged_s: float, now: float
) -> SunshineFault | None:
    """Why no sky gives this reading of the site's `sunshine`, if none does."""
    if unchanged_s >= _STUCK_AFTER_S:
        return SunshineFault.STUCK
    is_negative = isinstance(value, str) and "-" in value and (amount_in(value) or 0) < 0
    return SunshineFault.NEGATIVE if is_negative and sun_elevation_deg(place, now) > 0 else None
