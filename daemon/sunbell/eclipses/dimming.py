"""How much of the Sun the Moon leaves uncovered, for those who only need its light."""

import numpy as np

from sunbell.eclipses.discs import covered_area
from sunbell.sky import moon, sun
from sunbell.sky.observer import Observer
from sunbell.sky.units import HOUR_S, SUN_RADIUS_KM, Floats

_REACH_RAD = np.radians(1.0)  # both radii, and the most that the Moon gains in half an hour


def uncovered(observer: Observer, timestamps: Floats) -> Floats:
    """The share of the Sun's disc that shows from one place, at times that are in rising order.

    The disc is taken as evenly bright. Its limb is really darker, which moves the light by a few
    hundredths of the whole.
    """
    shares = np.ones(len(timestamps))
    if len(moon.lunations_near(timestamps[0], timestamps[-1], 0.0)):
        hours, hour_of = np.unique(np.round(timestamps / HOUR_S), return_inverse=True)
        is_near = (_discs_rad(observer, hours * HOUR_S)[0] < _REACH_RAD)[hour_of]
        if is_near.any():
            apart, of_sun, of_moon = _discs_rad(observer, timestamps[is_near])
            shares[is_near] -= covered_area(of_moon / of_sun, apart / of_sun)
    return shares


def _discs_rad(observer: Observer, timestamps: Floats) -> tuple[Floats, Floats, Floats]:
    """The distance between the centres, and the radii of the Sun and the Moon."""
    to_sun, to_moon = sun.look(observer, timestamps), moon.look(observer, timestamps)
    apart = np.linalg.norm(np.subtract(to_sun[:3], to_moon[:3]), axis=0)
    return apart, SUN_RADIUS_KM / to_sun.distance_km, moon.radius_rad(to_moon.distance_km)
