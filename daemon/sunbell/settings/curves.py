"""A curve: a light's brightness and colour through the day, as points joined by straight lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sunbell.errors import InputError
from sunbell.settings.devices import KELVIN_RANGE, LIGHT_KEYS, DeviceState
from sunbell.settings.values import shapes
from sunbell.settings.values.moments import Anchor, Kind, Timing, parse_timing
from sunbell.settings.values.names import GROUPS
from sunbell.settings.values.numbers import parse_whole
from sunbell.sky.units import DAY_S, HOUR_S

_RANGES = {"brightness": (1, 100), "kelvin": KELVIN_RANGE}
_MOST_POINTS = 100
_TRANSITS_S = {"solar_noon": DAY_S / 2, "solar_midnight": DAY_S}
_DAILY_EVENTS = ("sunrise", "sunset", *_TRANSITS_S, *GROUPS["twilight"])
_SUN_OFF_THE_CLOCK_S = 3 * HOUR_S  # how far solar time may be from the clock, in nearly any zone
_EXAMPLE = '"sunset - 1h" = { brightness = 100, kelvin = 4000 }'
_POINT = shapes.described(shapes.table(LIGHT_KEYS), "The levels at this time of day.")
CURVE_SHAPE = shapes.described(
    shapes.named(_POINT | {"minProperties": 1}), f"Points in the order of a day, as in {_EXAMPLE}."
)


@dataclass(frozen=True)
class Point:
    at: Timing
    levels: DeviceState
    days_later: int = 0  # 1 for "01:00" after "22:00"
    held_within_s: tuple[float, float] | None = None  # the earliest and the latest solar time

    @property
    def is_by_clock(self) -> bool:
        return self.at.anchor.kind is Kind.CLOCK


@dataclass(frozen=True)
class Curve:
    points: tuple[Point, ...]  # in the order of a day; each gives the same levels

    @property
    def level_names(self) -> tuple[str, ...]:
        return tuple(self.points[0].levels)


def parse_curve(table: object) -> Curve:
    if isinstance(table, Curve):
        return table
    if not isinstance(table, dict) or not 0 < len(table) <= _MOST_POINTS:
        raise InputError(f"give from 1 to {_MOST_POINTS} points, each as in {_EXAMPLE}")
    if table.keys() & _RANGES.keys():
        raise InputError(f"each level needs a time, as in [curves.evening] and then {_EXAMPLE}")
    points: list[Point] = []
    for time, levels in table.items():
        try:
            points.append(Point(_daily_timing(time), _levels(levels)))
            if points[-1].levels.keys() != points[0].levels.keys():
                first = " and ".join(points[0].levels)
                raise InputError(f"the first point gives {first}; give the same at every point")
        except InputError as error:
            raise InputError(f'at "{str(time)[:40]}": {error}') from None
    return Curve(_through_one_day(points))


def _daily_timing(text: object) -> Timing:
    timing = parse_timing(text)
    anchor = timing.anchor
    if anchor.kind is Kind.AZIMUTH or (
        anchor.kind is Kind.EVENT and anchor.name not in _DAILY_EVENTS
    ):
        raise InputError(
            'that does not come once every day; use a time such as "06:30", "sunset - 1h", '
            '"civil_dusk" or "elevation 10 rising"'
        )
    if abs(timing.offset_s) > DAY_S / 2:
        raise InputError("give an offset of at most 12h")
    return timing


def _levels(table: object) -> DeviceState:
    if not (isinstance(table, dict) and table and table.keys() <= _RANGES.keys()):
        raise InputError(f"give brightness, kelvin or both, as in {_EXAMPLE}")
    levels = {}
    for name in (name for name in _RANGES if name in table):
        try:
            levels[name] = parse_whole(table[name], *_RANGES[name])
        except InputError as error:
            never_off = ". A curve never switches a lamp off" if table[name] == 0 else ""
            raise InputError(f"for {name}, {error}{never_off}") from None
    return levels


def _through_one_day(points: Sequence[Point]) -> tuple[Point, ...]:
    """Put each point on the first day on which it can follow those before it."""
    placed: list[Point] = []
    not_before_s = -math.inf
    last_s: dict[Anchor, float] = {}  # points that count from one anchor have a certain order
    a_day_on_s = _time_of_day_s(points[0].at)[1] + DAY_S
    for point in points:
        earliest_s, latest_s = _time_of_day_s(point.at)
        after_s, days_later = max(not_before_s, last_s.get(point.at.anchor, -math.inf)), 0
        while latest_s + days_later * DAY_S <= after_s:
            days_later += 1
        not_before_s = max(not_before_s, earliest_s + days_later * DAY_S)
        last_s[point.at.anchor] = latest_s + days_later * DAY_S
        if not_before_s >= a_day_on_s:
            raise InputError(
                f'by "{point.at}" the points have gone round the clock; '
                "list them in the order of one day, and each time once"
            )
        placed.append(replace(point, days_later=days_later))
    return tuple(placed)


def _time_of_day_s(timing: Timing) -> tuple[float, float]:
    """The earliest and the latest clock time that it counts as, wherever it really falls."""
    anchor = timing.anchor
    if anchor.kind is Kind.CLOCK:
        earliest = latest = anchor.value
    elif anchor.kind is Kind.SOLAR or anchor.name in _TRANSITS_S:
        solar_s = _TRANSITS_S.get(anchor.name, anchor.value)
        earliest, latest = solar_s - _SUN_OFF_THE_CLOCK_S, solar_s + _SUN_OFF_THE_CLOCK_S
    elif anchor.name.endswith(("rising", "rise", "dawn")):
        earliest, latest = 0, DAY_S / 2
    else:
        earliest, latest = DAY_S / 2, DAY_S
    return earliest + timing.offset_s, latest + timing.offset_s


def _daylight() -> Curve:
    """Bright and neutral under a high Sun, like a filament at sunset, and dim and warm at night.

    It follows the advice of Brown and others (PLOS Biology, 2022): much light by day, and little
    of it, and little blue, in the hours before bed. The colours span what most tunable bulbs can.
    Each elevation is held within some hours of solar noon, so that a polar winter has a day, a
    polar summer has a night, and a winter's evening is not dim by five o'clock.
    """
    stages = (  # the Sun's elevation, the least and most hours from noon, brightness, kelvin
        (-18, 9, 10.5, 40, 2200),
        (0, 4.5, 9, 70, 3000),
        (20, 2, 6, 100, 4000),
    )
    morning, evening = [], []
    for degrees, least_h, most_h, brightness, kelvin in stages:
        levels = {"brightness": brightness, "kelvin": kelvin}
        rising, setting = (
            parse_timing(f"elevation {degrees} {way}") for way in ("rising", "setting")
        )
        morning.append(Point(rising, levels, 0, ((12 - most_h) * HOUR_S, (12 - least_h) * HOUR_S)))
        evening.append(Point(setting, levels, 0, ((12 + least_h) * HOUR_S, (12 + most_h) * HOUR_S)))
    return Curve((*morning, *reversed(evening)))


BUILT_IN_CURVES = {"daylight": _daylight()}
