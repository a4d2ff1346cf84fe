"""Lines and areas from fields on a grid. A line is an array with a point in each row."""

from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import contour_generator

from sunbell.sky.units import Floats


def contours(x: Floats, y: Floats, field: Floats) -> list[Floats]:
    """Where the field is zero."""
    lines: Any = contour_generator(x, y, field.reshape(x.shape), line_type="Separate").lines(0)
    return list(lines)


def areas(x: Floats, y: Floats, field: Floats) -> list[list[Floats]]:
    """Where the field is positive: each area is its outer ring and then its holes."""
    generator = contour_generator(x, y, field.reshape(x.shape), fill_type="OuterOffset")
    filled: Any = generator.filled(0, np.inf)
    return [np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True)]


def positive_parts(line: Floats, values: Floats) -> list[Floats]:
    """The parts of a line along which its points' values are positive, cut where they are zero."""
    cuts = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
    share = values[cuts] / (values[cuts] - values[cuts + 1])
    ends = line[cuts] + share[:, None] * (line[cuts + 1] - line[cuts])
    parts = [
        np.vstack([ends[max(index - 1, 0) : index], part, ends[index : index + 1]])
        for index, part in enumerate(np.split(line, cuts + 1))
    ]
    return parts[0 if values[0] > 0 else 1 :: 2]


def kept_where(lines: list[Floats], field: Callable[[Floats], Floats]) -> list[Floats]:
    return [part for line in lines for part in positive_parts(line, field(line))]


def split_at_date_line(line: Floats) -> list[Floats]:
    """GeoJSON asks for this of longitudes and latitudes."""
    unwrapped = np.stack([np.unwrap(line[:, 0], period=360), line[:, 1]], axis=1)
    turns = np.unique(np.round(unwrapped[:, 0] / 360))
    shifted = [unwrapped - [360 * turn, 0] for turn in turns]
    east_of_it = kept_where(shifted, lambda part: part[:, 0] + 180)
    return kept_where(east_of_it, lambda part: 180 - part[:, 0])
