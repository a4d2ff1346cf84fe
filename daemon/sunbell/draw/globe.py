"""Lambert's azimuthal equal-area projection, which is at ease with poles and the date line."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sunbell.draw.canvas import FAINT, Canvas, Point
from sunbell.sky.units import Floats

_RING_END = 32767
_SEA, _LAND, _COAST = "#eaf2f9", "#efe4c4", "#77735f"


@cache
def _land() -> list[Floats]:
    """Natural Earth's coastlines, as tools/build_coastlines.py leaves them."""
    points = np.load(Path(__file__).parent / "data" / "land.npy")
    ends = np.flatnonzero(points[:, 0] == _RING_END) + 1
    return [ring[:-1] / 100 for ring in np.split(points, ends[:-1])]


class Globe:
    def __init__(self, middle: Point, radius: float, centre_deg: Point, reach_deg: float) -> None:
        """It shows the Earth to `reach_deg` around a longitude and latitude, in a circle."""
        self.middle, self.radius = np.array(middle), radius
        self._unit = radius / (2 * np.sin(np.radians(reach_deg) / 2))
        longitude, latitude = np.radians(centre_deg)
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.append(np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude))
        self._axes = np.array([east, np.cross(up, east), up])

    @property
    def rim(self) -> Floats:
        angles = np.linspace(0, 2 * np.pi, 361)
        return np.asarray(
            self.middle + self.radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        )

    def project(self, places_deg: ArrayLike) -> Floats:
        longitude, latitude = np.radians(np.asarray(places_deg, dtype=float).T)
        level = np.cos(latitude)
        east, north, up = self._axes @ [
            level * np.cos(longitude),
            level * np.sin(longitude),
            np.sin(latitude),
        ]
        stretch = self._unit * np.sqrt(2 / np.maximum(1 + up, 1e-12))
        return np.asarray(self.middle + np.stack([east * stretch, -north * stretch], axis=-1))

    def shown(self, places_deg: ArrayLike, margin: float = 20) -> Floats:
        """Projected, with NaN for those further than `margin` beyond the rim."""
        points = self.project(places_deg)
        beyond = np.hypot(*(points - self.middle).T) > self.radius + margin
        return np.where(beyond[..., None], np.nan, points)

    def grid(self, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """A square of points over the circle: their x and y, and flat longitudes and latitudes."""
        x, y = np.meshgrid(*(np.linspace(-1.02, 1.02, count) * self.radius,) * 2)
        east, north = x.ravel() / self._unit, -y.ravel() / self._unit
        squared = np.minimum(east**2 + north**2, 3.999)
        shrink = np.sqrt(1 - squared / 4)
        a, b, c = self._axes.T @ [east * shrink, north * shrink, 1 - squared / 2]
        longitude, latitude = np.arctan2(b, a), np.arctan2(c, np.hypot(a, b))
        return x + self.middle[0], y + self.middle[1], np.degrees(longitude), np.degrees(latitude)

    def draw_earth(self, canvas: Canvas) -> None:
        canvas.area([self.rim], fill=_SEA)
        rings = [ring for coast in _land() for ring in self._rings(coast)]
        canvas.area(rings, fill=_LAND, stroke=_COAST, stroke_width=0.6)
        around, over = np.arange(-180, 181, 2), np.arange(-90, 91, 2)
        meridians = [np.stack(np.broadcast_arrays(x, over), axis=1) for x in range(-180, 180, 30)]
        parallels = [np.stack(np.broadcast_arrays(around, y), axis=1) for y in range(-60, 61, 30)]
        canvas.lines(map(self.shown, meridians + parallels), FAINT, 0.4, opacity=0.5)

    def _rings(self, coast: Floats) -> list[Floats]:
        """What is beyond the rim is led round it, or it would cut across the map."""
        offsets = self.project(coast) - self.middle
        distance, angle = np.hypot(*offsets.T), np.unwrap(np.arctan2(*offsets.T[::-1]))
        steps = np.append(
            0, np.cumsum(np.abs(np.diff(angle)) // 0.1 * (distance[1:] > self.radius) + 1)
        )
        every = np.arange(steps[-1] + 1)
        angle = np.interp(every, steps, angle)
        distance = np.minimum(np.interp(every, steps, distance), self.radius * 1.03)
        ring = self.middle + distance[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
        # A coast around the far side of the Earth projects inside out.
        x, y = offsets.T
        area = abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / 2
        if area > 2 * np.pi * self._unit**2:
            return [ring, self.middle + (self.rim - self.middle) * 1.05]
        return [ring] if distance.min() < self.radius else []
