"""Between the plane of the Besselian elements and the Earth's surface."""

from typing import NamedTuple

import numpy as np

from sunbell.eclipses.besselian import Elements
from sunbell.sky.timescales import EARTH_TURNS_PER_DAY
from sunbell.sky.units import DAY_S, EARTH_ECCENTRICITY_SQUARED, TURN_RAD, Floats, wrap_rad


class Ground(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    height: Floats  # toward the Sun, above the plane, in Earth radii


def greenwich_hour_angle_rad(elements: Elements, delta_t_s: Floats) -> Floats:
    return elements.mu_rad - TURN_RAD * EARTH_TURNS_PER_DAY * delta_t_s / DAY_S


def outline_minor_axis(elements: Elements) -> Floats:
    """Seen along the shadow's axis, the Earth is an ellipse this tall and 1 wide."""
    return np.asarray(np.sqrt(1 - EARTH_ECCENTRICITY_SQUARED * np.cos(elements.d_rad) ** 2))


def under(elements: Elements, xi: Floats, eta: Floats, delta_t_s: Floats) -> Ground:
    """The sunlit point of the ellipsoid at these coordinates, which must be within its outline."""
    sin_d, cos_d = np.sin(elements.d_rad), np.cos(elements.d_rad)
    stretch = EARTH_ECCENTRICITY_SQUARED / (1 - EARTH_ECCENTRICITY_SQUARED)
    a, half_b = 1 + stretch * sin_d**2, stretch * eta * sin_d * cos_d
    c = xi**2 + eta**2 * (1 + stretch * cos_d**2) - 1
    height = (np.sqrt(np.maximum(half_b**2 - a * c, 0)) - half_b) / a
    outward, polar = height * cos_d - eta * sin_d, height * sin_d + eta * cos_d
    latitude = np.arctan2(polar * (1 + stretch), np.hypot(xi, outward))
    longitude = np.arctan2(xi, outward) - greenwich_hour_angle_rad(elements, delta_t_s)
    return Ground(np.degrees(latitude), np.degrees(wrap_rad(longitude)), height)


def nearest_on_outline(elements: Elements) -> tuple[Floats, Floats, Floats]:
    """The point of the Earth's outline nearest to the axis, and how far outside the axis is."""
    minor = outline_minor_axis(elements)
    angle = np.arctan2(minor * elements.y, elements.x)
    for _ in range(3):
        angle = np.arctan2(minor * elements.y + (1 - minor**2) * np.sin(angle), elements.x)
    xi, eta = np.cos(angle), minor * np.sin(angle)
    side = np.sign(np.hypot(elements.x, elements.y / minor) - 1)
    return xi, eta, side * np.hypot(elements.x - xi, elements.y - eta)


def nearest_to_axis(elements: Elements, delta_t_s: Floats) -> Ground:
    xi, eta, outside = nearest_on_outline(elements)
    hits = outside < 0
    return under(
        elements, np.where(hits, elements.x, xi), np.where(hits, elements.y, eta), delta_t_s
    )
