"""Skyline files: a table of azimuths and elevations, heights alone, or a PVGIS download.

A file that can be read two ways is refused, with what would settle it.
"""

import json
import logging
import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sunbell.errors import InputError
from sunbell.settings.files.tables import SPACES, Row, TextTable, cells_in, find_table, lines_of
from sunbell.settings.files.text import read_text
from sunbell.settings.values.numbers import finite_number, parse_number, tidy

_log = logging.getLogger(__name__)

Origin = Literal["north", "south"]

MOST_POINTS = 40_000
_FEWEST_HEIGHTS = 4
_PVGIS_COLUMNS = 6
_AZIMUTH = re.compile(r"^\W*(a$|az)|azimut|bearing|direction|heading|compass", re.I)
_HEIGHT = re.compile(r"^\W*(h_hor|h$|el|alt)|elevation|altitude|height|zenith", re.I)
_HORIZON = re.compile(r"^\W*(horizon|skyline)", re.I)  # a heading, or the start of a title
_NOT_DEGREES = re.compile(
    r"(?<![a-z])(m|km|ft|metres|meters|feet|rad|radians|gon|percent|zenith)(?![a-z])|%", re.I
)
_ZERO = r"(?<![\d.,])0 ?(?:°|deg\w*)?"
# "south = 0", "0 = S", "azimuth from south" or "southerly azimuth"; the group is the initial.
_ORIGINS = (
    rf"\b([ns])(?:orth|outh)? ?(?:=|is) ?{_ZERO}(?![.,]?\d)",
    rf"{_ZERO} ?(?:=|is|at) ?([ns])(?:orth|outh)?\b",
    r"azimuth.*from[ _]([ns])(?:orth|outh)\b",
    r"\b([ns])(?:orth|outh)erly.*azimuth",
)


class SkylinePoint(NamedTuple):
    azimuth_deg: float  # clockwise, from north or from south
    elevation_deg: float
    line: int | None = None


class SkylineSurvey(NamedTuple):
    """A skyline's points as they were written."""

    points: list[SkylinePoint]
    origin: Origin | None = None  # where azimuth 0 is, if the file tells


def parse_point(azimuth: object, elevation: object, line: int | None = None) -> SkylinePoint:
    return SkylinePoint(
        parse_number(_bare(azimuth), -180, 360, "an azimuth in degrees"),
        parse_number(_bare(elevation), -10, 90, "an elevation in degrees"),
        line,
    )


def read_survey(path: Path) -> SkylineSurvey:
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return _read_pvgis_json(path, text)
    lines = lines_of(text)
    if table := find_table(path, lines, _columns):
        survey = _read_headed(table)
    elif (table := find_table(path, lines, _is_pair)) and not _has_decimal_commas(table):
        survey = _read_unheaded(table)
    else:
        survey = _read_heights(path, find_table(path, lines, _is_height))
    azimuths = {abs(point.azimuth_deg) for point in survey.points}
    if not azimuths:
        raise InputError(f"{path} has headings but no point; add a row for each")
    if len(azimuths) > 2 and max(azimuths) < math.tau + 0.1:
        raise InputError(f"{path}: no azimuth is over {max(azimuths):g}; give degrees, not radians")
    return survey


def _columns(cells: list[str]) -> list[int]:
    """The columns of the first azimuth and the first elevation; none if these are no headings."""
    azimuths = [at for at, name in enumerate(cells) if _AZIMUTH.search(name)]
    others = [(at, name) for at, name in enumerate(cells) if at not in azimuths]
    elevations = [at for at, name in others if _HEIGHT.search(name) or _HORIZON.search(name)]
    in_degrees = [at for at in elevations if not _NOT_DEGREES.search(cells[at])]
    if not (azimuths and elevations) or cells[0].startswith("#"):
        return []
    return [azimuths[0], (in_degrees or elevations)[0]]


def _read_headed(table: TextTable) -> SkylineSurvey:
    headings = table.top.cells
    azimuth_at, elevation_at = _columns(headings)
    _check_degrees(table, table.top, [headings[azimuth_at], headings[elevation_at]])
    is_pvgis = headings[elevation_at].lower() == "h_hor"

    def pairs() -> Iterator[tuple[Row, list[str]]]:
        for row in table.rows():
            cells = row.cells + [""] * table.width
            has_no_number = not any(map(_is_number, row.cells))
            if has_no_number and is_pvgis:
                continue  # the key to its columns
            if has_no_number and row.line == table.top.line + 1 and not _columns(row.cells):
                _check_degrees(table, row, [cells[azimuth_at], cells[elevation_at]])
                continue  # a row of units
            yield row, [cells[azimuth_at], cells[elevation_at]]

    origin = _stated_origin([headings[azimuth_at]]) or _stated_origin(table.titles)
    return SkylineSurvey(_points(table, pairs()), "south" if is_pvgis else origin)


def _read_unheaded(table: TextTable) -> SkylineSurvey:
    first = table.top.filled
    above = _line_above(table)
    _check_title(table, above)
    if len(first) == _PVGIS_COLUMNS and _number(first[0]) == -180:
        # The last four are the Sun's paths. A row that lacks a cell is left short, and refused.
        whole_rows = ((row, row.filled[:-4]) for row in table.all_rows())
        return SkylineSurvey(_points(table, whole_rows), "south")
    if len(first) >= _FEWEST_HEIGHTS and len(list(islice(table.all_rows(), 2))) == 1:
        return _even_steps(table, [Row(table.top.line, [cell]) for cell in table.top.cells])
    step = 1
    if table.separator != SPACES and len(above.cells) == 2:  # headings, of which one may be known
        _check_degrees(table, above, above.cells)
        step = -1 if _AZIMUTH.search(above.cells[1]) or _HEIGHT.search(above.cells[0]) else 1
    points = _points(table, ((row, row.filled[::step]) for row in table.all_rows()))
    return SkylineSurvey(points, _stated_origin(table.titles))


def _has_decimal_commas(table: TextTable) -> bool:
    """Whether rows such as 3,5 are heights, and not pairs. It refuses if they may be either."""
    heights = (_number(",".join(row.cells)) for row in islice(table.all_rows(), MOST_POINTS))
    if table.separator != "," or not all(each is not None and each <= 90 for each in heights):
        return False
    if any("," not in title and _names_heights(title) for title in table.titles):
        return True
    raise table.refusal(
        table.top,
        "this may be a height with a decimal comma, or an azimuth and an elevation; "
        'begin the file with the line "elevation", or with "azimuth,elevation"',
    )


def _read_heights(path: Path, table: TextTable | None) -> SkylineSurvey:
    rows = islice(table.all_rows(), MOST_POINTS + 1) if table else ()
    heights = [Row(row.line, [" ".join(row.filled).rstrip(",;")]) for row in rows]
    above = _line_above(table) if table else Row(0, [])
    title = " ".join(above.cells)
    if not table or len(heights) < _FEWEST_HEIGHTS or _AZIMUTH.search(title):
        raise InputError(
            f"{path} has no rows of azimuth and elevation; give those two columns, "
            f"or {_FEWEST_HEIGHTS} or more heights at even steps from north"
        )
    # One height lost would turn all the others.
    _check_degrees(table, above, above.cells)
    if above.line == table.top.line - 1 > 0 and not (
        _names_heights(title) or _HORIZON.match(title)
    ):
        raise table.refusal(above, "give a height, or put # before a title")
    least_gap = min(later.line - earlier.line for earlier, later in pairwise(heights))
    for earlier, later in pairwise(heights):
        if later.line - earlier.line > least_gap:
            gap = Row(earlier.line + least_gap, [])
            raise table.refusal(gap, "a height may be missing here; fill it in, or remove the line")
    return _even_steps(table, heights)


def _even_steps(table: TextTable, heights: list[Row]) -> SkylineSurvey:
    step_deg = 360 / len(heights)
    pairs = ((row, [360 * at / len(heights), row.cells[0]]) for at, row in enumerate(heights))
    points = _points(table, pairs)
    # Usual steps are whole eighths of a degree, or hundredths in a fine survey.
    if 360 * (8 if step_deg > 1 else 100) % len(heights):
        _log.warning(
            "%s: %d heights make steps of %.2f°; is one missing, or north there twice?",
            *(table.path, len(heights), step_deg),
        )
    return SkylineSurvey(points)


def _read_pvgis_json(path: Path, text: str) -> SkylineSurvey:
    if text.count('"H_hor"') > MOST_POINTS + 1:  # the key to its columns has one too
        raise InputError(f"{path} is over the limit of {MOST_POINTS:,} points; thin them out")
    try:
        profile: Any = json.loads(text)["outputs"]["horizon_profile"]
        points = [parse_point(entry["A"], entry["H_hor"]) for entry in profile]
    except (ValueError, LookupError, TypeError, RecursionError):
        points = []
    if not points:
        raise InputError(f"{path} is not a PVGIS horizon profile; download it again")
    return SkylineSurvey(points, "south")


def _points(table: TextTable, pairs: Iterable[tuple[Row, list[Any]]]) -> list[SkylinePoint]:
    """The point of each row, from the cells that should be its azimuth and its elevation."""
    points: list[SkylinePoint] = []
    for row, pair in pairs:
        if len(points) == MOST_POINTS:
            raise table.refusal(row, f"over the limit of {MOST_POINTS:,} points; thin them out")
        if len(pair) != 2:
            raise table.refusal(
                row, "give one azimuth and one elevation, or headings that name them"
            )
        try:
            points.append(parse_point(pair[0], pair[1], row.line))
        except InputError as error:
            raise table.refusal(row, str(error)) from None
    return points


def _line_above(table: TextTable) -> Row:
    """The last title that is neither empty nor a comment, or else a row with no cells."""
    rows = (Row(line, cells_in(text, table.separator)) for line, text in enumerate(table.titles, 1))
    titles = [Row(row.line, row.filled) for row in rows if row.filled and not row.is_comment]
    return titles[-1] if titles else Row(0, [])


def _check_title(table: TextTable, title: Row) -> None:
    """Refuse a title that may be the first point with a mistake in it, as "E,14" or "90," is."""
    text = " ".join(title.cells)
    numbers = [each for each in map(_number, text.split()) if each is not None and abs(each) <= 360]
    if numbers and ":" not in text and (len(text.split()) <= 3 or len(numbers) > 2):
        raise table.refusal(title, "give one azimuth and one elevation, or put # before a title")


def _check_degrees(table: TextTable, row: Row, names: list[str]) -> None:
    for name in filter(_NOT_DEGREES.search, names):
        raise table.refusal(row, f"{name!r} is no azimuth or elevation in degrees; convert it")


def _stated_origin(lines: Iterable[str]) -> Origin | None:
    """Where the lines say that azimuth 0 is, if they say so and agree."""
    matches = (re.search(pattern, line[:200].lower()) for line in lines for pattern in _ORIGINS)
    initials = {match[1] for match in matches if match}
    return "south" if initials == {"s"} else "north" if initials == {"n"} else None


def _names_heights(title: str) -> bool:
    return bool(_HEIGHT.search(title.strip())) and not _AZIMUTH.search(title)


def _is_pair(cells: list[str]) -> bool:
    return sum(map(_is_number, Row(0, cells).filled[:2])) == 2


def _is_height(cells: list[str]) -> bool:
    return len(cells) == 1 and _is_number(cells[0].rstrip(",;"))


def _is_number(cell: str) -> bool:
    return _number(cell) is not None


def _number(cell: str) -> float | None:
    return finite_number(_bare(cell))


def _bare(cell: object) -> object:
    return tidy(cell).removesuffix("°") if isinstance(cell, str) else cell
