"""The geometry of a sundial on any plane. Refraction is left out, as on every dial.

The face is seen from the front, with x to the right and y up its slope. The origin is the foot
of the nodus, which is the gnomon's tip; the style is its edge parallel to the Earth's axis.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from sunbell.sky.observer import Look
from sunbell.sky.surfaces import OnPlane, Plane
from sunbell.sky.units import Floats

SOLSTICE_DEG = 23.44
_GRAZING = 1e-3  # the sine of the least angle at which the Sun counts as on the face
_FAR = 1e4  # nodus heights


class Hours(StrEnum):
    """What a dial's marks show."""

    SOLAR = "solar"
    LONGITUDE = "longitude"  # solar time on the zone's meridian
    CLOCK = "clock"


class Face(StrEnum):
    HORIZONTAL = "horizontal"
    VERTICAL = "vertical"
    EQUATORIAL = "equatorial"
    EQUATORIAL_WINTER = "equatorial-winter"  # the underside
    POLAR = "polar"

    def plane(self, latitude_deg: float) -> Plane:
        equator, pole = (180, 0) if latitude_deg >= 0 else (0, 180)
        return {
            Face.HORIZONTAL: Plane(equator, 0),
            Face.VERTICAL: Plane(equator, 90),
            Face.EQUATORIAL: Plane(pole, 90 - abs(latitude_deg)),
            Face.EQUATORIAL_WINTER: Plane(equator, 90 + abs(latitude_deg)),
            Face.POLAR: Plane(equator, abs(latitude_deg)),
        }[self]


def direction(latitude_deg: float, hour_angle_deg: ArrayLike, declination_deg: ArrayLike) -> Look:
    latitude = np.radians(latitude_deg)
    hour_angle, declination = np.broadcast_arrays(
        np.radians(hour_angle_deg), np.radians(declination_deg)
    )
    outward, polar = np.cos(declination) * np.cos(hour_angle), np.sin(declination)
    return Look(
        -np.cos(declination) * np.sin(hour_angle),
        polar * np.cos(latitude) - outward * np.sin(latitude),
        polar * np.sin(latitude) + outward * np.cos(latitude),
        np.ones_like(polar),
    )


@dataclass(frozen=True)
class Dial:
    """Lengths are in heights of the nodus."""

    plane: Plane
    latitude_deg: float

    @property
    def _axis(self) -> OnPlane:
        """The end of the Earth's axis that leaves the face."""
        axis = self.plane.see(direction(self.latitude_deg, 0, 90))
        return OnPlane(*(-part for part in axis)) if axis.out < 0 else axis

    @property
    def style_deg(self) -> float:
        """The angle between the style and the face."""
        return 90 - float(self._axis.incidence_deg)

    @property
    def toward_centre(self) -> Floats:
        """A unit vector from the foot to where the style meets the face, or would."""
        along = np.array([self._axis.across, -self._axis.up])
        size = np.hypot(*along)
        return along / size if size > 1e-9 else np.array([0.0, -1.0])

    @property
    def centre_distance(self) -> float:
        """Very far on a plane parallel to the axis, where the hour lines have no centre."""
        return min(1 / max(float(np.tan(np.radians(self.style_deg))), 1e-12), _FAR)

    def shadow(self, look: Look) -> Floats:
        """Of the nodus; NaN while the Sun is down or behind the face."""
        sun = self.plane.see(look)
        out = np.where((sun.out > _GRAZING) & (look.up > -1e-9), sun.out, np.nan)
        return np.stack([sun.across / out, -sun.up / out], axis=-1)

    def day_curve(self, declination_deg: float) -> Floats:
        return self.shadow(
            direction(self.latitude_deg, np.arange(-180, 180.1, 0.25), declination_deg)
        )

    def hour_line(self, hour_angle_deg: float) -> Floats | None:
        """The two ends of the style's shadow, or None if the Sun is never on the face then."""
        year = direction(self.latitude_deg, hour_angle_deg, np.linspace(-1, 1, 95) * SOLSTICE_DEG)
        tips = self.shadow(year)
        tips = tips[~np.isnan(tips[:, 0])]
        if not len(tips):
            return None
        # A point of the style further from the nodus casts its shadow further along one line.
        tip, axis = tips[np.hypot(*tips.T).argmin()], self._axis
        along = np.array([-axis.across, axis.up]) + axis.out * tip
        return np.array([tip - along / max(float(axis.out), 1 / _FAR), tip + along * _FAR])
