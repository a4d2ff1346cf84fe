import numpy as np
import pytest

from sunbell.errors import InputError
from sunbell.sky import ephemeris, moon, sun
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import time_scale
from sunbell.sky.units import declination_rad, right_ascension_rad, wrap_rad
from tests.support import oracle
from tests.support.given import DAY, assert_within, at, reference

ARCSEC = np.radians(1 / 3600)


@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("body", "table"), [("sun", ephemeris.sun_km), ("moon", ephemeris.moon_km)]
)
def test_the_table_is_de440_from_1900_to_2150(body, table):
    tt = np.random.default_rng(1).uniform(at("1900-01-01"), at("2151-01-01"), 2000)
    when = oracle.timescale().tt_jd(2440587.5, tt / DAY)
    ascension, declination, _ = oracle.geocentric(body, when).radec("date")
    ours = right_ascension_rad(table(tt)) - ephemeris.equation_of_origins_rad(tt)
    across = wrap_rad(ours - ascension.radians) * np.cos(declination.radians)
    errors = np.hypot(across, declination_rad(table(tt)) - declination.radians)
    assert_within(f"{body} in the table, arcsec", errors / ARCSEC, 0.02)


@pytest.mark.parametrize(("name", "body"), [("sun", sun), ("moon", moon)])
def test_elevation_and_azimuth_match_skyfield(name, body):
    random = np.random.default_rng(2)
    for _ in range(10):
        place, altitude_m = (random.uniform(-90, 90), random.uniform(-180, 180)), 3000
        times = random.uniform(oracle.FIRST, oracle.LAST, 20)
        elevation, azimuth, _ = oracle.seen(name, *place, times, altitude_m).altaz()
        look = body.look(Observer.at(*place, altitude_m), times)
        across = wrap_rad(np.radians(look.azimuth_deg) - azimuth.radians) * np.cos(
            elevation.radians
        )
        assert np.abs(np.radians(look.elevation_deg) - elevation.radians).max() < 0.6 * ARCSEC
        assert np.abs(across).max() < 0.6 * ARCSEC


@pytest.mark.accuracy
def test_equation_of_time_and_sidereal_time_match_skyfield():
    times = np.random.default_rng(3).uniform(oracle.FIRST, oracle.LAST, 1000)
    when = oracle.time(times)
    hour_angle_h = when.gast - oracle.geocentric("sun", when).radec("date")[0].hours
    equation_s = ((hour_angle_h - when.ut1 % 1 * 24 + 12) % 24 - 12) * 3600
    ours = sun.local_times(Observer.at(0, 0), times)
    assert_within("equation of time, s", ours.equation_of_time_s - equation_s, 0.05)
    assert_within("sidereal time, s", ours.sidereal_s - when.gast * 3600, 0.02)


@pytest.mark.accuracy
def test_declination_matches_espenak():
    rows = reference("espenak_declination_2018.csv")
    tt = time_scale().tt([at(row["date"]) for row in rows])
    published = [float(row["declination_deg"]) for row in rows]
    errors = np.degrees(declination_rad(ephemeris.sun_km(tt))) - published
    assert_within("declination against Espenak, degrees", errors, 0.0002)


@pytest.mark.parametrize("timestamp", [at("1899-01-01"), at("2152-01-01"), np.nan])
def test_a_time_outside_the_table_is_refused(timestamp):
    with pytest.raises(InputError, match="1900 to 2150"):
        ephemeris.sun_km(np.array(timestamp))
