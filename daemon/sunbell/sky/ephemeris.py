"""The shipped table of the Sun and Moon, which tools/build_tables.py makes from JPL DE440.

Positions are apparent and geocentric, on the equator of date, with right ascension counted from
the Celestial Intermediate Origin. They hold the source to 0.01 arcsec.
"""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np

from sunbell.sky import chebyshev
from sunbell.sky.pieces import in_pieces
from sunbell.sky.timescales import DATA_DIR, out_of_range
from sunbell.sky.units import Floats, Ints

_TIMES_AT_ONCE = 2000  # each takes a kilobyte while it is worked out


@dataclass(frozen=True)
class _Series:
    first_tt: float
    segment_s: float
    units: Floats
    coefficients: Ints  # segment, component, degree

    def at(self, tt: Floats, rate: bool = False) -> Floats:
        values = in_pieces(lambda piece: self._at(piece, rate), np.ravel(tt), size=_TIMES_AT_ONCE)
        return np.reshape(values, (*np.shape(tt), self.coefficients.shape[1]))

    def _at(self, tt: Floats, rate: bool) -> Floats:
        segment, within_s = np.divmod(tt - self.first_tt, self.segment_s)
        if not np.all((segment >= 0) & (segment < len(self.coefficients))):
            raise out_of_range("that time")
        x, terms = 2 * within_s / self.segment_s - 1, len(self.units)
        basis = (
            chebyshev.basis_slopes(x, terms) * (2 / self.segment_s)
            if rate
            else chebyshev.basis(x, terms)
        )
        rows = segment.astype(np.intp)
        if rows.size and np.ptp(rows) < rows.size:  # few segments, so scale them before they spread
            first = rows.min()
            scaled = (self.coefficients[first : rows.max() + 1] * self.units).T
            coefficients = np.ascontiguousarray(scaled).take(rows - first, axis=2)
        else:
            coefficients = np.ascontiguousarray((self.coefficients[rows] * self.units).T)
        return np.asarray(np.einsum("tcn,nt->nc", coefficients, basis))


@cache
def _series(name: str) -> _Series:
    layout = json.loads((DATA_DIR / "index.json").read_text())[name]
    # Mapped, not read: a daemon touches a few pages a month.
    coefficients = np.asarray(np.load(DATA_DIR / f"{name}.npy", mmap_mode="r"))
    return _Series(layout["first_tt"], layout["segment_s"], np.array(layout["units"]), coefficients)


def sun_km(tt: Floats) -> Floats:
    return _series("sun").at(tt)


def sun_km_per_s(tt: Floats) -> Floats:
    return _series("sun").at(tt, rate=True)


def moon_km(tt: Floats) -> Floats:
    return _series("moon").at(tt)


def obliquity_rad(tt: Floats) -> Floats:
    """With nutation."""
    return _series("equinox").at(tt)[..., 1]


def equation_of_origins_rad(tt: Floats) -> Floats:
    """Subtract this from an angle counted from the table's origin to count from the equinox."""
    return _series("equinox").at(tt)[..., 0]
