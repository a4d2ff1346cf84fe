"""A site's or a window's `horizon`: pairs of azimuth and elevation, or a file's name."""

from itertools import pairwise
from pathlib import Path

from pydantic import ValidationInfo

from sunbell.errors import InputError
from sunbell.settings.files.horizon_file import (
    MOST_POINTS,
    Origin,
    SkylinePoint,
    SkylineSurvey,
    parse_point,
    read_survey,
)
from sunbell.settings.files.side_files import SideFiles
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import parse_path
from sunbell.sky.skyline import Skyline

_PAIRS = "give pairs of azimuth and elevation, as in [[90, 4.0], [270, 7.5]], or a file's name"
_LEVEL = Skyline((0.0, 180.0), (0.0, 0.0))
_OUT_OF_THE_WAY_DEG = -10.0  # no site's skyline is lower, nor the sea from any height
SKYLINE_SHAPE = shapes.also(shapes.TEXT, "array") | {"items": shapes.pair(shapes.NUMBER_OR_TEXT)}


def parse_skyline(value: object, info: ValidationInfo) -> Skyline:
    """Its azimuths count from where the site's `horizon_from` says, if it says."""
    # A `horizon_from` that is not valid is absent here, and has an error of its own.
    chosen: Origin | None = info.data.get("horizon_from", "north")
    if isinstance(value, str):
        path = parse_path(value, info)
        cost = f"with a level horizon in place of {path.name}"
        return SideFiles.of(info).read(_from_file, path, chosen, stand_in=_LEVEL, cost=cost)
    return _skyline(SkylineSurvey(_points(value)), chosen)


def parse_window_horizon(value: object, info: ValidationInfo) -> Skyline | None:
    """Its azimuths count from north, as `facing` does, unless a file says otherwise."""
    if isinstance(value, str):
        path = parse_path(value, info)
        cost = f"with a level horizon in place of {path.name}"
        return _only_obstacles(
            SideFiles.of(info).read(_from_window_file, path, stand_in=_LEVEL, cost=cost)
        )
    return None if value == [] else _only_obstacles(window_outline(value))


def window_outline(pairs: object) -> Skyline:
    """A window's pairs as they are written. From 350 to 10 is the short way, across north."""
    points = _points(pairs)
    steps = [later.azimuth_deg - earlier.azimuth_deg for earlier, later in pairwise(points)]
    backward = [index for index, step in enumerate(steps) if step < 0]
    if len(backward) == 1 and steps[backward[0]] < -180:
        points = points[backward[0] + 1 :] + points[: backward[0] + 1]
    return _skyline(SkylineSurvey(points), "north")


def _only_obstacles(outline: Skyline) -> Skyline:
    """Its level stretches are lowered, so that they hide nothing from a tower or a hilltop."""
    heights = outline.apparent_elevations_deg
    points = []
    for index, azimuth in enumerate(outline.azimuths_deg):
        before, own, after = (heights[(index + step) % len(heights)] for step in (-1, 0, 1))
        sides = [own if max(own, other) > 0 else _OUT_OF_THE_WAY_DEG for other in (before, after)]
        points += [(azimuth, height) for height in dict.fromkeys(sides)]
    return Skyline(*zip(*points, strict=True))


def _points(value: object) -> list[SkylinePoint]:
    if not isinstance(value, list) or not all(isinstance(p, list) and len(p) == 2 for p in value):
        raise InputError(_PAIRS)
    if not 0 < len(value) <= MOST_POINTS:
        raise InputError(f"give from 1 to {MOST_POINTS:,} points")
    return [parse_point(*pair) for pair in value]


def _from_window_file(path: Path) -> Skyline:
    survey = read_survey(path)
    if not survey.origin and any(point.azimuth_deg < 0 for point in survey.points):
        raise InputError("a window's azimuths count from north; give them from 0 to 360")
    return _skyline(survey, None)


def _from_file(path: Path, chosen: Origin | None) -> Skyline:
    return _skyline(read_survey(path), chosen)


def _skyline(survey: SkylineSurvey, chosen: Origin | None) -> Skyline:
    points = survey.points
    steps = [later.azimuth_deg - earlier.azimuth_deg for earlier, later in pairwise(points)]
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
        points = points[::-1]  # listed from right to left, which matters at an upright edge
    turn_deg = 180 if _origin(survey, chosen) == "south" else 0

    def place(point: SkylinePoint) -> tuple[float, float]:
        """Its azimuth from north; where the list's two ends meet, its last point goes first."""
        degrees = point.azimuth_deg + turn_deg
        return degrees if 0 <= degrees <= 360 else degrees % 360, -degrees

    points = sorted(points, key=place)
    return Skyline(tuple(place(p)[0] for p in points), tuple(p.elevation_deg for p in points))


def _origin(survey: SkylineSurvey, chosen: Origin | None) -> Origin:
    if survey.origin and chosen and survey.origin != chosen:
        raise InputError(f"the file counts its azimuths from {survey.origin}; remove horizon_from")
    if origin := survey.origin or chosen:
        return origin
    if negative := next((point for point in survey.points if point.azimuth_deg < 0), None):
        raise InputError(
            (f"line {negative.line}: " if negative.line else "")
            + f"the azimuth {negative.azimuth_deg:g} may count from north or from south; give the "
            'site horizon_from = "south" if -90 is east, or "north" if -90 is west'
        )
    return "north"
