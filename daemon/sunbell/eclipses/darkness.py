"""When the Sun is surely hidden, though neither the site's place nor the prediction is exact.

Moving an observer shifts the Sun behind the Moon by no more than the distance moved. So while the
Sun is hidden by a margin of over `DOUBT_KM`, it is hidden from everywhere within that distance.
The doubt is in kilometres because one of them is two seconds in the middle of the path, and half a
minute at its edge.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import limb, solar
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.eclipses.local import LocalEclipse
from sunbell.sky.observer import Limb, Observer
from sunbell.sky.timescales import TimeScale
from sunbell.sky.units import Floats

# 1 km for the site's coordinates, 0.1 for its height, and 0.4 for the Sun's size and the limb.
DOUBT_KM = 1.5
HIGHEST_KM = 4.0  # a site that gives no height may be anywhere from sea level up to this
AROUND_S = 90.0  # how far outside the predicted totality, or the maximum, the doubt can reach
_STEP_S = 0.5


class Darkness(NamedTuple):
    """Timestamps that hold for each place within `DOUBT_KM` that has totality at all.

    Near the edge of the path no time is surely dark, and `gone_by` is not before `back_from`.
    """

    gone_by: float  # the latest that the last bead of sunlight goes out
    back_from: float  # the earliest that the first one shines again


def darkness(eclipse: LocalEclipse, observer: Observer, knows_height: bool) -> Darkness | None:
    """For a row of one place; None if no place within the doubt sees totality."""
    heights_km = (observer.altitude_km.item(),) if knows_height else (0.0, HIGHEST_KM)
    reach_km = DOUBT_KM + heights_km[-1] - heights_km[0]
    if eclipse.path_margin_km is None or eclipse.path_margin_km < -reach_km:
        return None
    inner = [contact.timestamp for contact in eclipse.contacts.values()][1:-1]
    place = observer.latitude_rad.item(), observer.longitude_rad.item()
    return _darkness(place, heights_km, observer.scale, observer.limb, inner[0], inner[-1])


@lru_cache(maxsize=limb.MOST_REMEMBERED)  # each rule on the cues asks again
def _darkness(
    place: tuple[float, float],
    heights_km: tuple[float, ...],
    scale: TimeScale,
    edge: Limb,
    first: float,
    last: float,
) -> Darkness | None:
    """By a scan, since a valley can let a bead through between two spells of totality."""
    latitude_rad, longitude_rad = np.array(place)[:, None]
    times = np.arange(first - AROUND_S, last + AROUND_S, _STEP_S)
    observers = (
        Observer(latitude_rad, longitude_rad, np.array([height_km]), np.zeros(1), scale, edge)
        for height_km in heights_km
    )
    # The shadow is convex, so what is hidden from the lowest and the highest is hidden between.
    margins_km = np.array([_hidden_by_km(observer, scale.tt(times)) for observer in observers])
    in_doubt = (margins_km.min(axis=0) < DOUBT_KM) & (margins_km.max(axis=0) > -DOUBT_KM)
    change_km = np.diff(margins_km)
    going = times[1:][in_doubt[:-1] & (change_km > 0).any(axis=0)]
    returning = times[:-1][in_doubt[1:] & (change_km < 0).any(axis=0)]
    if not (going.size and returning.size):
        return None
    return Darkness(float(going[-1]), float(returning[0]))


def _hidden_by_km(observer: Observer, tt: Floats) -> Floats:
    """How far the Sun is inside the Moon's outline; negative while some of it shows."""
    middle_tt = tt[[len(tt) // 2]]
    polynomials = ElementPolynomials.around(middle_tt)
    cast = solar.shadow(polynomials.at(tt), observer, observer.scale.delta_t_s(middle_tt))
    margins_km = np.where(cast.umbra < 0, cast.margin_km, -limb.REACH_KM)  # a ring is never near
    near = np.abs(margins_km) < limb.REACH_KM
    if observer.limb == "real" and near.any():
        margins_km[near] = limb.Limb(polynomials, observer, middle_tt).margin_km(tt[near])
    return margins_km
