"""A site's real horizon: hills and buildings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sunbell.sky import search, sun
from sunbell.sky.observer import Observer
from sunbell.sky.units import Bools, Floats

_RADIUS_DEG = 16 / 60
_COARSE_S = 600.0
_FINE_STEPS = 300  # of 2 s; a glimpse or a shadow briefer than one may go unseen
_CURVE_DEG = 0.1  # how far the Sun's path bulges between coarse samples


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

        A skyline has corners, so it is sampled closely wherever the Sun is level with any of it.
        """
        coarse = np.arange(start // _COARSE_S, end // _COARSE_S + 2) * _COARSE_S
        heights = sun.look(observer, coarse).elevation_deg
        levels = _level_deg(self._around[1])
        level_with = (np.maximum(heights[:-1], heights[1:]) > levels.min() - _CURVE_DEG) & (
            np.minimum(heights[:-1], heights[1:]) < levels.max() + _CURVE_DEG
        )
        cells, fine = coarse[:-1][level_with], np.linspace(0, _COARSE_S, _FINE_STEPS + 1)
        befores, risings = [np.empty(0)], [np.empty(0, dtype=bool)]
        for first in range(0, len(cells), 50):
            grid = cells[first : first + 50, None] + fine
            hidden = self.sun_clearance_deg(observer, grid) < 0
            changes = hidden[:, :-1] != hidden[:, 1:]
            befores.append(grid[:, :-1][changes])
            risings.append(hidden[:, :-1][changes])
        before = np.concatenate(befores)
        times = search.root(lambda t: self.sun_clearance_deg(observer, t), before, before + fine[1])
        return times, np.concatenate(risings)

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
