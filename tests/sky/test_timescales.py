import numpy as np
import pytest

from sunbell.sky.timescales import time_scale
from tests.support import oracle
from tests.support.given import DAY, at


@pytest.mark.parametrize(
    ("when", "tai_minus_utc"),
    [("1972-01-01", 10), ("2016-12-31T23:59:59", 36), ("2017-01-01", 37), ("2140-01-01", 37)],
)
def test_tt_follows_the_leap_seconds(when, tai_minus_utc):
    tt = time_scale().tt(at(when))
    assert tt - at(when) == pytest.approx(tai_minus_utc + 32.184, abs=1e-5)
    assert time_scale().from_tt(tt) == pytest.approx(at(when), abs=2e-3)


@pytest.mark.parametrize(("first", "last", "limit_s"), [(1900, 1960, 0.01), (1974, 2026, 0.005)])
def test_delta_t_is_the_measured_one(first, last, limit_s):
    times = np.linspace(at(f"{first}-01-01"), at(f"{last}-11-01"), 3000)
    expected = oracle.timescale().tt_jd(2440587.5, times / DAY).delta_t
    assert np.abs(time_scale().delta_t_s(times) - expected).max() < limit_s


@pytest.mark.parametrize(("year", "delta_t_s"), [(1965, 35.73), (1970, 40.18)])
def test_delta_t_in_the_first_years_of_atomic_time(year, delta_t_s):
    # From the U.S. Naval Observatory's historic table; Skyfield has only a smoothed curve here.
    assert time_scale().delta_t_s(at(f"{year}-01-01")) == pytest.approx(delta_t_s, abs=0.02)


def test_clock_time_is_ut1_before_1972():
    assert time_scale().ut1(at("1950-06-01")) == at("1950-06-01")


def test_the_predicted_curve_goes_on_from_the_data_without_a_jump():
    delta_t = time_scale().delta_t_s(np.arange(at("2020-01-01"), at("2150-01-01"), DAY))
    assert np.abs(np.diff(delta_t)).max() < 0.005


def test_a_fixed_delta_t_takes_utc_as_ut1():
    scale, when = time_scale(71.7), at("2027-08-02")
    assert scale.ut1(when) == when
    assert scale.tt(when) == when + 71.7
