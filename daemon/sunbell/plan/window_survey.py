"""A window's `facing` and `horizon`, from what someone can tell with no compass or clinometer."""

import math
from typing import NamedTuple

import numpy as np

from sunbell.errors import InputError
from sunbell.settings.horizon import window_outline
from sunbell.settings.site import SiteSettings
from sunbell.sky import sun
from sunbell.sky.observer import Observer
from sunbell.sky.units import Floats

# At this height the Sun's bearing turns by up to 0.6° a minute, and a shadow is under half as long
# as what casts it.
_HIGHEST_SUN_DEG = 65
_DECIMALS = 2
# How far an outline may stray from the truth. The Sun moves this far in five seconds.
_TOLERANCE_DEG = 0.02
_ASIDE_DEG = 1e-6  # far enough to be on one side of an upright edge


def bearing_from_shadow(site: SiteSettings, timestamp: float) -> float:
    """The bearing, to 0.1°, of a window whose frame's shadow points straight in at this instant.

    An upright's shadow on a level floor points away from the Sun, so this is the Sun's azimuth.
    """
    look = sun.look(Observer.at(site.latitude, site.longitude, site.altitude_m), timestamp)
    elevation_deg = look.elevation_deg.item()
    if elevation_deg < sun.SUNRISE_DEG:
        raise InputError(
            "the Sun is down; try again while it shines straight into the room, or type the bearing"
        )
    if elevation_deg > _HIGHEST_SUN_DEG:
        raise InputError(
            f"the Sun is {elevation_deg:.0f}° high, so its shadow turns too fast to go by; "
            "type the bearing, or try again in a season when the Sun is lower"
        )
    return round(float(look.azimuth_deg.item()), 1) % 360


class Obstacle(NamedTuple):
    """A wall, a house or a tree, as an upright rectangle that is square to the line of sight."""

    bearing_deg: float  # of its middle, from north
    width_m: float
    height_m: float  # above the middle of the window's glass
    distance_m: float


def with_obstacle(horizon: list[list[float]], obstacle: Obstacle) -> list[list[float]]:
    """A window's `horizon`: the higher of the given one, which may be empty, and the obstacle."""
    _check(obstacle)
    # Each azimuth that can be written, twice: with the height just left of it, and just right.
    azimuths = np.linspace(0, 360, 360 * 10**_DECIMALS + 1).repeat(2)[1:-1]
    beside = azimuths + np.resize([_ASIDE_DEG, -_ASIDE_DEG], len(azimuths))
    heights = _outline_deg(obstacle, beside)
    if horizon:
        heights = np.maximum(heights, window_outline(horizon).apparent_elevation_deg(beside))
    ring = np.column_stack([azimuths, heights])
    kept = _corners(ring)
    # The ring was cut at north, which needs a point of its own only if it bends there.
    across_north = np.vstack([ring[kept[-2] :] - [360, 0], ring[: kept[1] + 1]])
    if len(kept) > 3 and _strays_deg(across_north).max() <= _TOLERANCE_DEG:
        kept = kept[1:-1]
    pairs: list[list[float]] = ring[kept].round(_DECIMALS).tolist()
    return [[int(value) if value.is_integer() else value for value in pair] for pair in pairs]


def _check(obstacle: Obstacle) -> None:
    if not math.isfinite(obstacle.bearing_deg):
        raise InputError("give the obstacle's direction in degrees from north")
    for what, metres in (
        ("width", obstacle.width_m),
        ("height above the middle of the window", obstacle.height_m),
        ("distance", obstacle.distance_m),
    ):
        if not 0 < metres < math.inf:
            raise InputError(f"give the obstacle's {what} in metres, over 0")


def _outline_deg(obstacle: Obstacle, azimuths_deg: Floats) -> Floats:
    """The elevation of its top in each direction, or 0 beside it.

    At an angle `a` from its middle it is `distance / cos(a)` away, and so it looks lower there.
    """
    bearing_deg, width_m, height_m, distance_m = obstacle
    half_deg = math.degrees(math.atan2(width_m / 2, distance_m))
    left_deg, right_deg = (round(bearing_deg + side * half_deg, _DECIMALS) for side in (-1, 1))
    tops = np.arctan2(height_m * np.cos(np.radians(azimuths_deg - bearing_deg)), distance_m)
    return np.where((azimuths_deg - left_deg) % 360 < right_deg - left_deg, np.degrees(tops), 0)


def _corners(line: Floats) -> list[int]:
    """The indices of the points that hold a line to the tolerance (Douglas and Peucker, 1973)."""
    kept, ends = [0], [len(line) - 1]
    while ends:
        strays_deg = _strays_deg(line[kept[-1] : ends[-1] + 1])
        if strays_deg.max() > _TOLERANCE_DEG:
            ends.append(kept[-1] + int(strays_deg.argmax()))
        else:
            kept.append(ends.pop())
    return kept


def _strays_deg(line: Floats) -> Floats:
    """How far each point is from the straight stretch between the first and the last."""
    offsets = line - line[0]
    chord = offsets[-1]
    along = (offsets @ chord / max(chord @ chord, _ASIDE_DEG**2)).clip(0, 1)
    return np.asarray(np.hypot(*(offsets - along[:, None] * chord).T))
