"""A skyline from the settings: pairs, a file of two columns, or a PVGIS download."""

import json
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from sunbell.errors import InputError
from sunbell.settings import tables
from sunbell.settings.fields import parse_path
from sunbell.settings.files import read_text
from sunbell.settings.numbers import finite_number, parse_number
from sunbell.sky.skyline import Skyline

MOST_POINTS = 40_000
_PAIRS = "give pairs of azimuth and elevation, as in [[90, 4.0], [270, 7.5]], or a file's name"
_AZIMUTH = re.compile(r"\W*(a$|az|bearing|direction)", re.IGNORECASE)
_ELEVATION = re.compile(r"\W*(h_hor|h$|el|alt|height|horizon)", re.IGNORECASE)
Point = tuple[float, float]


def parse_skyline(value: object, info: ValidationInfo) -> Skyline:
    if isinstance(value, str):
        points = _read(parse_path(value, info))
    elif isinstance(value, list) and all(isinstance(p, list) and len(p) == 2 for p in value):
        points = [_point(*pair) for pair in value]
    else:
        raise InputError(_PAIRS)
    if not 0 < len(points) <= MOST_POINTS:
        raise InputError(f"give from 1 to {MOST_POINTS:,} points")
    steps = [later[0] - earlier[0] for earlier, later in pairwise(points)]
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
        points.reverse()  # listed from right to left, which matters at an upright edge
    azimuths, elevations = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    return Skyline(azimuths, elevations)


def _point(azimuth: object, elevation: object, from_south: bool = False) -> Point:
    def bare(cell: object) -> object:
        return cell.removesuffix("°") if isinstance(cell, str) else cell

    least = -180 if from_south else 0
    whence = "south, as PVGIS has it," if from_south else "north through east,"
    degrees = parse_number(bare(azimuth), least, least + 360, f"an azimuth from {whence}")
    return degrees - least, parse_number(bare(elevation), -10, 90, "an elevation in degrees")


def _read(path: Path) -> list[Point]:
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return _read_pvgis_json(path, text)
    for delimiter in tables.DELIMITERS + " ":
        rows = [(n, [c for c in cells if c]) for n, cells in tables.rows(path, text, delimiter)]
        rows = [(line, cells) for line, cells in rows if not cells[0].startswith("#")]
        first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
        if first is not None:
            break
    else:
        raise InputError(f"{path} has no rows of azimuth and elevation; give those two columns")

    # What looks like a broken row is not a title: let it be refused below.
    first = next((index for index in range(first) if _is_near_data(rows[index][1])), first)
    headings = rows[first - 1][1] if first else []
    pvgis = "h_hor" in map(str.lower, headings)
    columns = [_column(pattern, headings) for pattern in (_AZIMUTH, _ELEVATION)]
    azimuth, elevation = columns if min(columns) >= 0 else (0, 1)
    width = len(headings) if min(columns) >= 0 else 2
    points = []
    for line, cells in rows[first:]:
        if cells == headings or (pvgis and re.match(r"[A-Za-z]", cells[0])):
            continue  # PVGIS ends with a key to its columns
        try:
            if not max(azimuth, elevation) < len(cells) <= width:
                raise InputError("give one azimuth and one elevation, or headings that name them")
            points.append(_point(cells[azimuth], cells[elevation], pvgis))
        except InputError as error:
            raise InputError(f"{path}, line {line} ({' '.join(cells)[:40]}): {error}") from None
    return points


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and all(finite_number(c.removesuffix("°")) is not None for c in cells[:2])


def _is_near_data(cells: list[str]) -> bool:
    return bool(re.match(r"([-+]?[\d.]+°?|[NESW]{1,3})[\s,;|]+\S+$", " ".join(cells[:2])))


def _column(pattern: re.Pattern[str], headings: list[str]) -> int:
    return next((index for index, name in enumerate(headings) if pattern.match(name)), -1)


def _read_pvgis_json(path: Path, text: str) -> list[Point]:
    try:
        profile: Any = json.loads(text)["outputs"]["horizon_profile"]
        return [_point(entry["A"], entry["H_hor"], from_south=True) for entry in profile]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is not a PVGIS horizon profile; download it again") from None
