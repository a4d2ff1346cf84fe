"""The curves of an eclipse map, on the ellipsoid. The horizon here is the geometric one.

Most are contours of what each place sees at its own maximum, which needs no special case for a
pole, the date line or a shadow that misses the Earth on one side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import ground, solar
from sunbell.eclipses.besselian import ElementPolynomials, Elements
from sunbell.eclipses.contours import contours, kept_where, positive_parts, split_at_date_line
from sunbell.eclipses.syzygies import REACH_S
from sunbell.eclipses.worldwide import GlobalEclipse
from sunbell.sky import moon
from sunbell.sky.observer import Observer
from sunbell.sky.pieces import in_pieces
from sunbell.sky.timescales import TimeScale
from sunbell.sky.units import Floats

MAGNITUDES = (0.2, 0.4, 0.6, 0.8)


class MapCurve(NamedTuple):
    name: str
    lines: list[Floats]  # each is rows of longitude and latitude
    properties: dict[str, float | str]


class AtMaximum(NamedTuple):
    """What places would see at their own maximum, were the Earth transparent."""

    north: Floats  # how far the place is north of the shadow's track, in Earth radii
    shadow: solar.Shadow
    sine_elevation: Floats


class SolarMap:
    def __init__(self, eclipse: GlobalEclipse, scale: TimeScale) -> None:
        self._eclipse, self._scale = eclipse, scale
        self._polynomials = ElementPolynomials.around(np.array([eclipse.greatest_tt]))
        self._delta_t_s = scale.delta_t_s(eclipse.contacts["maximum"].timestamp)

    def at_maximum(self, longitude_deg: Floats, latitude_deg: Floats) -> AtMaximum:
        """For flat arrays of places."""
        north, *cast, sine = in_pieces(self._at_maximum, longitude_deg, latitude_deg).T
        return AtMaximum(north, solar.Shadow(*cast), sine)

    def _at_maximum(self, longitude_deg: Floats, latitude_deg: Floats) -> Floats:
        places = Observer.at(latitude_deg, longitude_deg, scale=self._scale)
        middle = self._eclipse.greatest_tt
        tt = np.full(1, middle)
        for _ in range(5):  # each pass goes to the closest approach of a straight track
            elements = self._polynomials.at(tt)
            cast = solar.shadow(elements, places, self._delta_t_s)
            later = solar.shadow(self._polynomials.at(tt + 1), places, self._delta_t_s)
            east, north = later.east - cast.east, later.north - cast.north
            step_s = -(cast.east * east + cast.north * north) / (east**2 + north**2)
            tt = np.clip(tt + step_s, middle - REACH_S, middle + REACH_S)
        hour_angle = (
            ground.greenwich_hour_angle_rad(elements, self._delta_t_s) + places.longitude_rad
        )
        sine = np.cos(places.latitude_rad) * np.cos(elements.d_rad) * np.cos(hour_angle)
        sine += np.sin(places.latitude_rad) * np.sin(elements.d_rad)
        aside = (cast.east * north - cast.north * east) / np.hypot(east, north)
        return np.stack([aside, *cast, sine], axis=-1)

    def curves(self, step_deg: float = 0.5) -> Iterator[MapCurve]:
        longitudes, latitudes = world_grid(step_deg)
        north, cast, sine = self.at_maximum(longitudes.ravel(), latitudes.ravel())

        def by_day(field: Floats) -> list[Floats]:
            lines = contours(longitudes, latitudes, field)
            return kept_where(lines, lambda line: self.at_maximum(*line.T).sine_elevation)

        def in_penumbra(line: Floats) -> Floats:
            there = self.at_maximum(*line.T)
            return there.shadow.penumbra - np.abs(there.north)

        yield MapCurve("central_line", by_day(north), {})
        for side, sign in (("northern", 1), ("southern", -1)):
            yield MapCurve(f"umbra_{side}_limit", by_day(sign * north - np.abs(cast.umbra)), {})
            yield MapCurve(f"penumbra_{side}_limit", by_day(sign * north - cast.penumbra), {})
        for magnitude in MAGNITUDES:
            reach = cast.penumbra - 2 * magnitude * cast.sun_radius
            lines = by_day(north - reach) + by_day(-north - reach)
            yield MapCurve("equal_magnitude", lines, {"magnitude": magnitude})
        on_horizon = kept_where(contours(longitudes, latitudes, sine), in_penumbra)
        yield MapCurve("maximum_on_horizon", on_horizon, {})
        yield from self._rise_and_set()

    def outlines(self, timestamp: float) -> Iterator[MapCurve]:
        """The edges of the shadows at an instant."""
        angles = np.linspace(0, 2 * np.pi, 1441)
        elements = self._polynomials.at(np.atleast_1d(self._scale.tt(timestamp)))
        cones = {
            "penumbra": (elements.l1, elements.tan_f1),
            "umbra": (elements.l2, elements.tan_f2),
        }
        for name, (radius, slope) in cones.items():
            height: Floats = np.zeros_like(angles)
            for _ in range(4):  # the cone is narrower where the ground is higher
                xi = elements.x + np.abs(radius - height * slope) * np.cos(angles)
                eta = elements.y + np.abs(radius - height * slope) * np.sin(angles)
                height = ground.under(elements, xi, eta, self._delta_t_s).height
            room = 1 - np.hypot(xi, eta / ground.outline_minor_axis(elements))
            inside = positive_parts(np.stack([xi, eta], axis=1), room)
            lines = [part for line in inside for part in self._on_map(elements, *line.T)]
            yield MapCurve(f"{name}_outline", lines, {"timestamp": timestamp})

    def _rise_and_set(self) -> Iterator[MapCurve]:
        """Where the eclipse begins or ends with the Sun on the horizon.

        That is where the penumbra's edge cuts the Earth's outline, followed through time.
        """
        lines: dict[str, list[Floats]] = {"sunrise": [], "sunset": []}
        for first, last in self._penumbra_on_outline_tt():
            # The cuts move fastest just as they part and just before they meet.
            tt = first + (last - first) * (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
            elements = self._polynomials.at(tt)
            minor = ground.outline_minor_axis(elements)
            xi, eta, _ = ground.nearest_on_outline(elements)
            nearest = np.arctan2(eta / minor, xi)
            for side in (-np.pi, np.pi):
                inner, outer = nearest, nearest + side
                for _ in range(30):
                    middle = (inner + outer) / 2
                    xi, eta = np.cos(middle), minor * np.sin(middle)
                    shaded = np.hypot(xi - elements.x, eta - elements.y) < elements.l1
                    inner, outer = np.where(shaded, middle, inner), np.where(shaded, outer, middle)
                branch = np.stack([tt, xi, eta], axis=1)
                for name, sign in (("sunrise", -1), ("sunset", 1)):
                    for part in positive_parts(branch, sign * xi):
                        lines[name] += self._on_map(
                            self._polynomials.at(part[:, 0]), *part[:, 1:].T
                        )
        return (MapCurve(f"{name}_limit", found, {}) for name, found in lines.items())

    def _penumbra_on_outline_tt(self) -> list[tuple[float, float]]:
        """One period, or two if the penumbra is wholly on the Earth in between."""
        tt = self._eclipse.greatest_tt + np.arange(-REACH_S, REACH_S, 2)
        elements = self._polynomials.at(tt)
        cutting = elements.l1 - np.abs(ground.nearest_on_outline(elements)[2])
        periods = positive_parts(tt[:, None], cutting)
        return [(period[0, 0], period[-1, 0]) for period in periods]

    def _on_map(self, elements: Elements, xi: Floats, eta: Floats) -> list[Floats]:
        latitude, longitude, _ = ground.under(elements, xi, eta, self._delta_t_s)
        return split_at_date_line(np.stack([longitude, latitude], axis=1))


def world_grid(step_deg: float) -> tuple[Floats, Floats]:
    longitudes, latitudes = np.meshgrid(
        np.linspace(-180, 180, round(360 / step_deg) + 1),
        np.linspace(-90, 90, round(180 / step_deg) + 1),
    )
    return longitudes, latitudes


def moon_heights_deg(
    eclipse: GlobalEclipse, scale: TimeScale, longitude_deg: Floats, latitude_deg: Floats
) -> dict[str, Floats]:
    """For a lunar eclipse: how far above moonrise the Moon is at each contact, at these places."""

    def heights_deg(longitudes: Floats, latitudes: Floats) -> Floats:
        places = Observer.at(latitudes, longitudes, scale=scale)
        times = (contact.timestamp for contact in eclipse.contacts.values())
        return np.stack([moon.above_horizon_deg(places, time) for time in times], axis=-1)

    heights = in_pieces(heights_deg, np.ravel(longitude_deg), np.ravel(latitude_deg))
    return dict(zip(eclipse.contacts, heights.T, strict=True))
