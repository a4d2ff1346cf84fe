"""A site's real horizon: hills and buildings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sunbell.sky import search, sun
from sunbell.sky.observer import Look, Observer
from sunbell.sky.units import Bools, Floats

_RADIUS_DEG = 16 / 60
# A stretch of time is cut into the next shorter wherever the Sun may meet the skyline in it.
_STRETCHES_S = (1800.0, 300.0, 60.0, 12.0)
_FINE_S = 2.0  # a glimpse or a shadow briefer than this may go unseen
_SUN_DEG_PER_S = 15.1 / 3600  # it moves no faster across the sky
_BINS_A_DEGREE = 10


def refraction_deg(apparent_deg: ArrayLike) -> Floats:
    """Bennett's formula (1982; 0.1' in standard air), scaled to the 34' that sunrise takes."""

    def bennett(degrees: ArrayLike) -> Floats:
        held = np.clip(degrees, -1.5, 89.9)
        return np.asarray(1 / np.tan(np.radians(held + 7.31 / (held + 4.4))))

    return bennett(apparent_deg) / bennett(0) * 34 / 60


@dataclass(frozen=True)
class Skyline:
    """Straight lines between points, in rising azimuth. Two at one azimuth make an upright edge."""

    azimuths_deg: tuple[float, ...]
    apparent_elevations_deg: tuple[float, ...]

    def apparent_elevation_deg(self, azimuth_deg: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(azimuth_deg, dtype=float), *self._around))

    def clearance_deg(self, elevation_deg: ArrayLike, azimuth_deg: ArrayLike) -> Floats:
        """Positive while the top of the Sun's or Moon's disc shows above it."""
        return np.asarray(
            np.asarray(elevation_deg) - _level_deg(self.apparent_elevation_deg(azimuth_deg))
        )

    def sun_clearance_deg(self, observer: Observer, timestamp: Floats) -> Floats:
        look = sun.look(observer, timestamp)
        return self.clearance_deg(look.elevation_deg, look.azimuth_deg)

    def sun_crossings(self, observer: Observer, start: float, end: float) -> tuple[Floats, Bools]:
        """For one place: the times, and which are risings.

        A skyline has corners, so it is sampled closely wherever the Sun is near it.
        """
        length_s = _STRETCHES_S[0]
        starts = np.arange(start // length_s, end // length_s + 1) * length_s
        for shorter_s in (*_STRETCHES_S[1:], _FINE_S):
            look = sun.look(observer, starts + length_s / 2)
            starts = starts[self._is_near(look, _SUN_DEG_PER_S * length_s / 2)]
            grid = starts[:, None] + np.arange(0, length_s + 1, shorter_s)
            starts, length_s = grid[:, :-1].ravel(), shorter_s
        hidden = self.sun_clearance_deg(observer, grid) < 0
        changes = hidden[:, :-1] != hidden[:, 1:]
        before = grid[:, :-1][changes]
        times = search.root(lambda t: self.sun_clearance_deg(observer, t), before, before + _FINE_S)
        return times, hidden[:, :-1][changes]

    def _is_near(self, look: Look, reach_deg: float) -> Bools:
        """Whether the skyline may come within this angle of each direction."""
        elevation_deg, (lowest, highest) = look.elevation_deg, self._level_bounds
        near = (elevation_deg > lowest.min() - reach_deg) & (
            elevation_deg < highest.max() + reach_deg
        )
        elevation_deg, azimuth_deg = elevation_deg[near], look.azimuth_deg[near]
        sine = np.sin(np.radians(reach_deg)) / np.cos(np.radians(elevation_deg))
        aside_deg = np.where(sine < 1, np.degrees(np.arcsin(np.minimum(sine, 1))), 180)
        ends = np.stack([azimuth_deg - aside_deg, azimuth_deg + aside_deg], axis=-1) + 180
        ends[:, 1] += 1 / _BINS_A_DEGREE
        # In the order of their bins, since `reduceat` also works through the gaps between them.
        order = np.argsort(azimuth_deg)
        bins = (ends[order] * _BINS_A_DEGREE).astype(np.intp).ravel()
        low, high = np.empty((2, len(order)))
        low[order] = np.minimum.reduceat(lowest, bins)[::2]
        high[order] = np.maximum.reduceat(highest, bins)[::2]
        near[near] = (low - reach_deg < elevation_deg) & (elevation_deg < high + reach_deg)
        return np.asarray(near)

    @cached_property
    def _level_bounds(self) -> tuple[Floats, Floats]:
        """The lowest and highest level in each bin of azimuth, from -180 degrees to past 540."""
        azimuths, elevations = (
            np.array(each) for each in (self.azimuths_deg, self.apparent_elevations_deg)
        )
        edges = self.apparent_elevation_deg(np.linspace(0, 360, 360 * _BINS_A_DEGREE + 1))
        bounds = []
        for extreme in (np.minimum, np.maximum):
            bounds_deg = extreme(edges[:-1], edges[1:])
            for side in (-1e-9, 1e-9):  # an upright edge may lie between two bins
                bins = np.floor((azimuths + side) * _BINS_A_DEGREE).astype(np.intp) % len(
                    bounds_deg
                )
                extreme.at(bounds_deg, bins, elevations)
            bounds_deg = np.roll(_level_deg(bounds_deg), len(bounds_deg) // 2)
            bounds.append(np.concatenate([bounds_deg, bounds_deg, bounds_deg[:2]]))
        return bounds[0], bounds[1]

    @cached_property
    def _around(self) -> tuple[Floats, Floats]:
        azimuths, elevations = self.azimuths_deg, self.apparent_elevations_deg
        return (
            np.array([azimuths[-1] - 360, *azimuths, azimuths[0] + 360]),
            np.array([elevations[-1], *elevations, elevations[0]]),
        )


def _level_deg(apparent_deg: Floats) -> Floats:
    """Where the centre truly is when the upper limb is seen at this elevation."""
    return apparent_deg - refraction_deg(apparent_deg) - _RADIUS_DEG
