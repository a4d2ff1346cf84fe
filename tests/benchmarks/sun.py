"""Sunrise and sunset: sunbell and its peers, with each one's error beside its speed."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import partial

import astral
import astral.sun
import astronomy
import ephem
import numpy as np
import pandas as pd
import pvlib
import suncalc
from skyfield import almanac
from skyfield.api import wgs84

import sunbell
from tests.benchmarks.figures import best_s, show
from tests.support import oracle
from tests.support.given import DAY, at

START, DAYS = date(2025, 1, 1), 365
FIRST = at("2025-01-01")
DATES = [START + timedelta(n) for n in range(DAYS)]


def midnights(longitude):
    return FIRST + np.arange(DAYS) * DAY - longitude * 240


def each_site(one):
    """Every contender gives timestamps shaped (sites, events)."""
    return lambda latitudes, longitudes: [
        one(*p) for p in zip(latitudes.tolist(), longitudes.tolist(), strict=True)
    ]


def with_sunbell(latitudes, longitudes):
    days = sunbell.sun_days(latitudes, longitudes, START, DAYS)
    return np.hstack([days.sunrise, days.sunset])


@each_site
def with_astral(latitude, longitude):
    place, zone = (
        astral.Observer(latitude, longitude),
        timezone(timedelta(hours=round(longitude / 15))),
    )
    found = []
    for find in (astral.sun.sunrise, astral.sun.sunset):
        for day in DATES:
            with suppress(ValueError):  # it misses an event that is near 00:00 UTC
                found.append(find(place, day, zone).timestamp())
    return found


def with_suncalc(latitudes, longitudes, **options):
    noons = np.concatenate([midnights(longitude) + DAY / 2 for longitude in longitudes])
    times = pd.Series((noons * 1e9).astype("datetime64[ns]"))
    found = suncalc.get_times(
        times, np.repeat(longitudes, DAYS), np.repeat(latitudes, DAYS), **options
    )
    columns = (np.asarray(found[name], dtype="datetime64[ns]") for name in ("sunrise", "sunset"))
    return np.hstack([column.astype(np.int64).reshape(-1, DAYS) / 1e9 for column in columns])


@each_site
def with_pyephem(latitude, longitude):
    place, sun, found = ephem.Observer(), ephem.Sun(), []
    place.lat, place.lon, place.pressure, place.horizon = str(latitude), str(longitude), 0, "-0:50"
    epoch = ephem.Date("1970/1/1")
    for midnight in midnights(longitude).tolist():
        for find in (place.next_rising, place.next_setting):
            found.append((find(sun, start=epoch + midnight / DAY, use_center=True) - epoch) * DAY)
    return found


@each_site
def with_skyfield(latitude, longitude):
    place = oracle.planets()["earth"] + wgs84.latlon(latitude, longitude)
    span = [oracle.time(midnights(longitude)[0] + days * DAY) for days in (0, DAYS)]
    return [
        moment.timestamp()
        for find in (almanac.find_risings, almanac.find_settings)
        for moment in find(place, oracle.planets()["sun"], *span)[0].utc_datetime()
    ]


@each_site
def with_pvlib(latitude, longitude):
    days = pd.date_range(START, periods=DAYS, tz=timezone(timedelta(hours=round(longitude / 15))))
    found = pvlib.solarposition.sun_rise_set_transit_spa(days, latitude, longitude)
    return [moment.timestamp() for name in ("sunrise", "sunset") for moment in found[name]]


@each_site
def with_astronomy_engine(latitude, longitude):
    place, epoch = (
        astronomy.Observer(latitude, longitude),
        datetime(2000, 1, 1, 12, tzinfo=UTC).timestamp(),
    )
    return [
        epoch
        + DAY
        * astronomy.SearchAltitude(
            astronomy.Body.Sun, place, way, astronomy.Time(day), 1, -50 / 60
        ).ut
        for day in ((midnights(longitude) - epoch) / DAY).tolist()
        for way in (astronomy.Direction.Rise, astronomy.Direction.Set)
    ]


def worst_error_s(latitudes, longitudes, times):
    return max(
        np.abs(
            oracle.distance_to_zero(
                lambda t, place=place: oracle.elevation("sun", *place, t) + 50 / 60, np.asarray(own)
            )[0]
        ).max()
        for *place, own in zip(latitudes, longitudes, times, strict=False)
    )


def main():
    random = np.random.default_rng(1)
    latitudes, longitudes = random.uniform(-60, 60, 1000), random.uniform(-180, 180, 1000)
    latitudes[:4] = 59.9, 41.4, 0, -34  # the sites on which errors are taken
    # Those that go site by site get fewer sites; their rate does not depend on how many.
    contenders = {
        "sunbell": (with_sunbell, 1000),
        "suncalc": (with_suncalc, 1000),
        "suncalc, trimmed": (partial(with_suncalc, times=[(-0.833, "sunrise", "sunset")]), 1000),
        "astral": (with_astral, 50),
        "pvlib": (with_pvlib, 10),
        "PyEphem": (with_pyephem, 4),
        "Skyfield": (with_skyfield, 4),
        "astronomy-engine": (with_astronomy_engine, 4),
    }
    print("\nSunrise and sunset through 2025, below 60 degrees; errors are against Skyfield")
    rates = {}
    for name, (find, sites) in contenders.items():
        seconds, times = best_s(lambda f=find, n=sites: f(latitudes[:n], longitudes[:n]))
        rates[name] = 2 * DAYS * sites / seconds
        error_s = worst_error_s(latitudes[:4], longitudes[:4], times)
        print(f"  {name:18}{sites:5} sites{rates[name]:14,.0f} events/s   worst {error_s:8.3f} s")
    show("1,000 sites, against astral", rates["sunbell"] / rates["astral"], "times", least=100)
    show("1,000 sites, against suncalc", rates["sunbell"] / rates["suncalc"], "times", least=15)
    show(
        "against suncalc trimmed to those two events",
        rates["sunbell"] / rates["suncalc, trimmed"],
        "times",
    )
    ours, theirs = (
        best_s(lambda f=f: f(latitudes[1:2], longitudes[1:2]))[0]
        for f in (with_sunbell, with_astral)
    )
    show("one site, against astral", theirs / ours, "times", least=3)
