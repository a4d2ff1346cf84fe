"""The central phase of a solar eclipse by the Moon's real limb.

It is total while no point of the Sun lies outside the Moon's outline, and annular while no point of
the outline lies outside the Sun. The Sun has the size that observers of eclipses measure, which is
larger than the almanac's. docs/reference/accuracy.md has the errors.
"""

import math
from typing import NamedTuple

import numpy as np

from sunbell.eclipses import profile, solar
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.sky import search
from sunbell.sky.libration import libration
from sunbell.sky.observer import Observer
from sunbell.sky.units import (
    AU_KM,
    EARTH_RADIUS_KM,
    MOON_RADIUS_EARTHS,
    SUN_RADIUS_KM,
    Bools,
    Floats,
)

# 959.95" +- 0.05" at 1 au, from the flash spectrum at the edge of the path of 2017 (Quaglia, Irwin,
# Emmanouilidis and Pessi 2021, arXiv:2107.09416). That is 0.6 km more to hide, at the Moon.
OBSERVED_SUN_RADIUS_KM = AU_KM * math.radians(959.95 / 3600)
REACH_KM = 10.0  # no mountain or valley moves the edge of the path this far
_LONGEST_HALF_S = 600.0  # of any central phase
_PAIRS_AT_ONCE = 32
MOST_REMEMBERED = 50_000
_COS, _SIN = np.cos(profile.ANGLES_RAD), np.sin(profile.ANGLES_RAD)


class CentralPhase(NamedTuple):
    """For pairs of eclipse and place."""

    begin_tt: Floats  # NaN where there is none
    deepest_tt: Floats
    end_tt: Floats
    margin_km: Floats  # at the deepest


class Discs(NamedTuple):
    """The Sun behind the Moon, in km at the Moon from its centre, with its north pole up."""

    east_km: Floats
    north_km: Floats
    radius_km: Floats


class Limb:
    """The Moon's outline for pairs of eclipse and place, each around a time of its own."""

    def __init__(self, polynomials: ElementPolynomials, observer: Observer, tt: Floats) -> None:
        self._polynomials, self._observer = polynomials, observer
        self._delta_t_s = observer.scale.delta_t_s(polynomials.epoch_tt)
        longitudes, latitudes, self.pole_angle_rad = libration(observer, observer.scale.from_tt(tt))
        self.radii_km = np.array(list(map(profile.outline_km, longitudes, latitudes)))
        self._east_km, self._north_km = self.radii_km * _SIN, self.radii_km * _COS
        self.is_total: Bools = self.sun(tt).radius_km < self.radii_km.mean(axis=1)

    def sun(self, tt: Floats) -> Discs:
        cast = solar.shadow(self._polynomials.at(tt), self._observer, self._delta_t_s)
        cos, sin, km = np.cos(self.pole_angle_rad), np.sin(self.pole_angle_rad), cast.km_at_moon
        almanac_radius_km = km * cast.penumbra - EARTH_RADIUS_KM * MOON_RADIUS_EARTHS
        return Discs(
            km * (cast.north * sin - cast.east * cos),
            -km * (cast.north * cos + cast.east * sin),
            almanac_radius_km * OBSERVED_SUN_RADIUS_KM / SUN_RADIUS_KM,
        )

    def squares_km2(self, sun: Discs) -> Floats:
        """The squared distance of each point of the outline (columns) from the Sun's centre."""
        east, north = self._east_km - sun.east_km[:, None], self._north_km - sun.north_km[:, None]
        east *= east
        north *= north
        east += north
        return np.asarray(east)

    def margin_km(self, tt: Floats) -> Floats:
        """How far the discs could shift with the eclipse still central; negative if it is not."""
        squares = self.squares_km2(sun := self.sun(tt))
        hidden_by, ring_by = squares.min(axis=1) ** 0.5, squares.max(axis=1) ** 0.5
        margin_km = np.where(self.is_total, hidden_by - sun.radius_km, sun.radius_km - ring_by)
        return np.asarray(margin_km)


# By eclipse and place. Alerts, events, rules and topics all ask about the same ones.
_remembered: dict[tuple[float, ...], list[float]] = {}


def central_phase(polynomials: ElementPolynomials, observer: Observer, tt: Floats) -> CentralPhase:
    """`tt` is the maximum by the smooth limb. Each pair is worked out once."""
    place = observer.latitude_rad, observer.longitude_rad, observer.altitude_km
    columns = np.array([polynomials.epoch_tt, observer.scale.delta_t_s(tt), *place])
    keys = list(map(tuple, columns.T.tolist()))
    found = [_remembered.get(key) for key in keys]
    new = [pair for pair, phase in enumerate(found) if phase is None]
    if len(_remembered) + len(new) > MOST_REMEMBERED:
        _remembered.clear()
    for first in range(0, len(new), _PAIRS_AT_ONCE):
        pairs = new[first : first + _PAIRS_AT_ONCE]
        phases = _search(Limb(polynomials[pairs], observer[pairs], tt[pairs]), tt[pairs])
        for pair, phase in zip(pairs, np.transpose(phases).tolist(), strict=True):
            found[pair] = _remembered[keys[pair]] = phase
    return CentralPhase(*np.array(found).T)


def _search(limb: Limb, tt: Floats) -> CentralPhase:
    early, late = tt - _LONGEST_HALF_S, tt + _LONGEST_HALF_S
    deepest = search.turning_point(limb.margin_km, tt - 60, tt + 60, spread_s=0.1)
    margin_km = limb.margin_km(deepest)
    begin, end = (
        np.where(margin_km > 0, search.root(limb.margin_km, deepest, far), np.nan)
        for far in (early, late)
    )
    return CentralPhase(begin, deepest, end, margin_km)
