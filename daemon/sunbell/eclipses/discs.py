"""One disc covering another."""

from typing import NamedTuple

import numpy as np

from sunbell.sky.units import Floats


class Cover(NamedTuple):
    """How deep an eclipse is at an instant."""

    magnitude: Floats
    obscuration: Floats


def covered_area(radius: Floats, separation: Floats) -> Floats:
    """The fraction of a unit disc that a disc of `radius` covers (two circular segments)."""
    apart = np.maximum(separation, 1e-12)
    half_angle = np.arccos(np.clip((apart**2 + 1 - radius**2) / (2 * apart), -1, 1))
    other = np.arccos(np.clip((apart**2 + radius**2 - 1) / (2 * apart * radius), -1, 1))
    area = half_angle - np.sin(2 * half_angle) / 2 + radius**2 * (other - np.sin(2 * other) / 2)
    return np.asarray(np.clip(area / np.pi, 0, 1))
