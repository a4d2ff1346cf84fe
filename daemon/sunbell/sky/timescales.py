"""UTC, Terrestrial Time (which moves the sky) and UT1 (which turns the Earth)."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sunbell.errors import InputError
from sunbell.sky.units import DAY_S, J2000_S, TURN_RAD, Floats

DATA_DIR = Path(__file__).parent / "data"
FIRST_YEAR, LAST_YEAR = 1900, 2150
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_ORDINAL = EPOCH.toordinal()
_MILLISECOND = timedelta(milliseconds=1)
# A day's margin lets the first and last dates be whole in every time zone.
FIRST_TIMESTAMP = datetime(FIRST_YEAR - 1, 12, 31, tzinfo=UTC).timestamp()
LAST_TIMESTAMP = datetime(LAST_YEAR + 1, 1, 2, tzinfo=UTC).timestamp()
EARTH_TURNS_PER_DAY = 1.00273781191135448


def out_of_range(what: object) -> InputError:
    return InputError(
        f"{what} is outside the Sun and Moon table; use a date from {FIRST_YEAR} to {LAST_YEAR}"
    )


def checked_timestamp(moment: datetime) -> float:
    """The timestamp of an aware datetime, if the table covers it."""
    timestamp = (moment - EPOCH).total_seconds()
    if not FIRST_TIMESTAMP <= timestamp <= LAST_TIMESTAMP:
        raise out_of_range(moment.date())
    return timestamp


def check_dates(first: date, days: int) -> None:
    """Refuse a run of dates that the table does not cover."""
    if not FIRST_YEAR <= first.year <= LAST_YEAR:
        raise out_of_range(first)
    if days > (date(LAST_YEAR + 1, 1, 1) - first).days:
        raise out_of_range(f"the end of {days} days from {first}")


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return day.toordinal() - _EPOCH_ORDINAL


def day_date(number: int) -> date:
    return date.fromordinal(_EPOCH_ORDINAL + number)


def utc_datetime(timestamp: float) -> datetime:
    """To the millisecond, which is the resolution of every time that sunbell gives."""
    return EPOCH + _MILLISECOND * round(timestamp * 1000)


@dataclass(frozen=True, eq=False)
class TimeScale:
    """TT-UTC and UT1-UTC in seconds, linear between the timestamps in `knots`."""

    knots: Floats
    tt_minus_utc_s: Floats
    ut1_minus_utc_s: Floats

    @cached_property
    def leaps(self) -> Floats:
        """The timestamps at which UTC steps."""
        return self.knots[1:][np.diff(self.knots) < 1]

    def tt(self, timestamp: ArrayLike) -> Floats:
        return self._shift(timestamp, self.tt_minus_utc_s, +1)

    def ut1(self, timestamp: ArrayLike) -> Floats:
        return self._shift(timestamp, self.ut1_minus_utc_s, +1)

    def from_ut1(self, ut1: ArrayLike) -> Floats:
        return self._shift(ut1, self.ut1_minus_utc_s, -1)

    def from_tt(self, tt: ArrayLike) -> Floats:
        # The second pass matters in the minute around a leap second.
        guess = self._shift(tt, self.tt_minus_utc_s, -1)
        return np.asarray(guess + (np.asarray(tt) - self.tt(guess)))

    def delta_t_s(self, timestamp: ArrayLike) -> Floats:
        """TT-UT1."""
        return self.tt(timestamp) - self.ut1(timestamp)

    def _shift(self, times: ArrayLike, offsets_s: Floats, sign: int) -> Floats:
        seconds = np.asarray(times, dtype=float)
        offset_s = np.interp(seconds, self.knots, offsets_s)
        return np.asarray(seconds + offset_s if sign > 0 else seconds - offset_s)


@cache
def time_scale(delta_t_s: float | None = None) -> TimeScale:
    """The shipped scale (docs/reference/accuracy.md), or one with this TT-UT1 and UTC as UT1."""
    if delta_t_s is not None:
        return TimeScale(np.zeros(1), np.full(1, delta_t_s), np.zeros(1))
    leap_times, leap_offsets_s = np.load(DATA_DIR / "leap_seconds.npy").T
    delta_t_times, delta_t_values_s = np.load(DATA_DIR / "delta_t.npy").T
    # A knot just before each leap second makes its step sharp.
    knots = np.sort(np.concatenate([delta_t_times, leap_times, leap_times - 1e-3]))
    delta_t = np.interp(knots, delta_t_times, delta_t_values_s)
    leap = np.searchsorted(leap_times, knots, side="right") - 1
    tt_minus_utc_s = np.where(leap < 0, delta_t, leap_offsets_s[leap])  # UT1 before 1972
    return TimeScale(knots, tt_minus_utc_s, tt_minus_utc_s - delta_t)


def earth_rotation_rad(ut1: Floats) -> Floats:
    """The Earth rotation angle (IERS Conventions 2010, eq. 5.15; exact by definition)."""
    days = (ut1 - J2000_S) / DAY_S
    return np.asarray(TURN_RAD * (days % 1 + 0.7790572732640 + (EARTH_TURNS_PER_DAY - 1) * days))
