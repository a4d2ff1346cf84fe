"""The Sun on a plane: a wall, a skylight, a solar panel or a sundial."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sunbell.sky.observer import Look
from sunbell.sky.units import Floats


class OnPlane(NamedTuple):
    """A unit vector in a plane's own axes."""

    across: Floats  # level, to the right of someone looking out of it
    up: Floats  # up its slope
    out: Floats  # along its normal

    @property
    def incidence_deg(self) -> Floats:
        return np.asarray(np.degrees(np.arctan2(np.hypot(self.across, self.up), self.out)))

    @property
    def profile_rad(self) -> Floats:
        """The angle above the normal, in a section through the slope."""
        return np.asarray(np.arctan2(self.up, self.out))


@dataclass(frozen=True)
class Plane:
    facing_deg: float  # the azimuth of its normal
    tilt_deg: float  # 0 looks straight up, and 90 is a wall

    @cached_property
    def axes(self) -> Floats:
        """Rows are across, up and out; columns are east, north and zenith."""
        facing, tilt = np.radians([self.facing_deg, self.tilt_deg])
        ahead, zenith = np.array([np.sin(facing), np.cos(facing), 0]), np.array([0, 0, 1])
        return np.array(
            [
                [np.cos(facing), -np.sin(facing), 0],
                zenith * np.sin(tilt) - ahead * np.cos(tilt),
                zenith * np.cos(tilt) + ahead * np.sin(tilt),
            ]
        )

    def see(self, look: Look) -> OnPlane:
        return OnPlane(*(x * look.east + y * look.north + z * look.up for x, y, z in self.axes))
