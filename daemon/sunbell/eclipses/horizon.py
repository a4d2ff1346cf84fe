"""The horizon rule: a phase counts for as long as the eclipsed body is up."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from sunbell.sky import search
from sunbell.sky.observer import Observer
from sunbell.sky.units import Floats, Ints

# Across the eclipse, and a step beyond each end so that a brief rise or set there is found.
_GRID = np.arange(-1, 10) / 8


def visible_times(
    above_horizon: Callable[[Observer, Floats], Floats], observer: Observer, times: Floats
) -> Floats:
    """Move contacts that are below the horizon to the rise or set; NaN for a phase unseen.

    `times` has nested phases in its rows (begins, the maximum, ends) and a column for each
    place. A hidden maximum becomes the visible moment nearest to it, which is the deepest.
    """

    def curve_of(rows: Ints) -> search.Curve:
        places = observer[rows]
        return lambda time: above_horizon(places, time)

    begin, end = times[0], times[-1]
    crossings = search.crossings(curve_of, begin[:, None] + (end - begin)[:, None] * _GRID)
    cuts: dict[int, list[float]] = defaultdict(list)
    for place, time in zip(crossings.rows.tolist(), crossings.times.tolist(), strict=True):
        if begin[place] < time < end[place]:
            cuts[place].append(time)

    up_at_begin = above_horizon(observer, begin) >= 0
    seen = np.where(up_at_begin, times, np.nan)
    for place, between in cuts.items():
        edges = [begin[place], *between, end[place]][0 if up_at_begin[place] else 1 :]
        seen[:, place] = _cut(times[:, place], list(zip(edges[::2], edges[1::2], strict=False)))
    return seen


def _cut(times: Floats, spells: list[tuple[float, float]]) -> Floats:
    seen = np.full(len(times), np.nan)
    middle = len(times) // 2
    for phase in range(middle):
        begin, end = times[phase], times[-1 - phase]
        if overlapping := [(rise, fall) for rise, fall in spells if rise < end and fall > begin]:
            seen[phase] = max(begin, overlapping[0][0])
            seen[-1 - phase] = min(end, overlapping[-1][1])
    nearest = [min(max(times[middle], rise), fall) for rise, fall in spells]
    seen[middle] = min(nearest, key=lambda time: abs(time - times[middle]))
    return seen
