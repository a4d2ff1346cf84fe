"""The cues that eyes depend on, against the Sun as it shows from where the site may really be."""

from functools import cache

import numpy as np
import pytest

from sunbell.eclipses import local, profile
from sunbell.plan.planner import plan
from sunbell.sky.libration import libration
from sunbell.sky.observer import Observer
from tests.support import oracle
from tests.support.given import DAY, at, sites_for, slow_after
from tests.support.simulation import Home

START = at("2027-08-02")
SUN_RADIUS_AT_1_AU_RAD = np.radians(959.95 / 3600)  # Quaglia and others, 2021
KM_A_DEGREE = 111.0
TIME_TO_ACT_S = 7  # two to say it, and five to do it


def places_around(latitude, longitude, altitude_m, turn_rad=0.0):
    """The site, and eight places 1 km from it that are 100 m higher or lower."""
    yield latitude, longitude, altitude_m
    for step in range(8):
        bearing = turn_rad + step * np.pi / 4
        yield (
            latitude + np.cos(bearing) / KM_A_DEGREE,
            longitude + np.sin(bearing) / KM_A_DEGREE / np.cos(np.radians(latitude)),
            altitude_m + (100 if step % 2 else -100),
        )


def dark_spells(places, middle):
    """For each place that has totality: when its last bead goes out, and when the first is back.

    The discs are Skyfield's, at three times with a parabola between. Every half second, each point
    of the Moon's outline is tried against the Sun.
    """
    knots_s, offsets_s = np.array([-150, 0, 150]), np.arange(-150, 150, 0.5)
    when = oracle.time(middle + knots_s)
    for latitude, longitude, altitude_m in places:
        (sun_ra, sun_dec, sun), (moon_ra, moon_dec, moon) = (
            oracle.seen(body, latitude, longitude, when, altitude_m).radec("date")
            for body in ("sun", "moon")
        )
        apart, own, its = sun_ra.radians - moon_ra.radians, sun_dec.radians, moon_dec.radians
        east, north = (
            np.polyval(np.polyfit(knots_s, angle * moon.km, 2), offsets_s)[:, None]
            for angle in (
                np.cos(own) * np.sin(apart),
                np.sin(own) * np.cos(its) - np.cos(own) * np.sin(its) * np.cos(apart),
            )
        )
        *face, pole_rad = libration(Observer.at(latitude, longitude), np.array([middle]))
        radii_km, angles = profile.outline_km(*np.ravel(face)), profile.ANGLES_RAD + pole_rad
        squares = (radii_km * np.sin(angles) - east) ** 2 + (radii_km * np.cos(angles) - north) ** 2
        is_dark = squares.min(axis=1) > (SUN_RADIUS_AT_1_AU_RAD / sun.au[1] * moon.km[1]) ** 2
        if is_dark.any():
            ends = offsets_s[:-1][is_dark[:-1] & ~is_dark[1:]]
            begins = offsets_s[1:][is_dark[1:] & ~is_dark[:-1]]
            yield middle + begins[-1], middle + ends[0]


def site_at(latitude, longitude, altitude_m):
    place = {"latitude": latitude, "longitude": longitude, "altitude_m": altitude_m}
    return place | {"timezone": "UTC", "events": ["countdown"]}


def leads_s(place, turn_rad=0.0):
    """Checks a site's cues, and gives how far "glasses on" is ahead at each place around it."""
    events = plan(sites_for(site_at(*place)), START, START + DAY)
    cues = {event.details["cue"]: event.timestamp for event in events}
    ((_, smooth),) = local.listed(["solar"], Observer.at(*place, limb="smooth"), START, START + DAY)
    around = list(places_around(*place, turn_rad))
    spells = list(dark_spells(around, smooth.contacts["maximum"].timestamp))
    if "totality" in cues:  # the one cue that lets anyone uncover their eyes
        assert len(spells) == len(around), place
        assert max(gone for gone, _ in spells) <= cues["totality"] < cues["glasses_on"] - 15, place
    leads = [back - cues.get("glasses_on", np.inf) for _, back in spells]
    assert min(leads, default=np.inf) >= TIME_TO_ACT_S, place
    return leads


@cache
def limits_deg(longitude):
    """The latitudes of the two edges of a smooth Moon's path."""
    latitudes = np.arange(0, 40, 0.2)
    found = local.listed(
        ["solar"], Observer.at(latitudes, longitude, limb="smooth"), START, START + DAY
    )
    rows, margins_km = np.array(sorted((row, own.path_margin_km) for row, own in found)).T
    latitudes, top = latitudes[rows.astype(int)], margins_km.argmax()
    return (
        np.interp(0, margins_km[:top], latitudes[:top]),
        np.interp(0, -margins_km[top:], latitudes[top:]),
    )


@pytest.mark.accuracy
@pytest.mark.parametrize("seed", slow_after(0, range(10)))
def test_glasses_on_is_ahead_of_the_sun_along_the_edges_of_2027(seed):
    random, leads = np.random.default_rng(seed), []
    for longitude in random.uniform(-8, 50, 4):
        for limit, inward in zip(limits_deg(longitude), (1, -1), strict=True):
            for inside_km in (*random.uniform(-2, 5, 2), random.uniform(5, 15)):
                place = limit + inward * inside_km / KM_A_DEGREE, longitude, random.uniform(0, 1500)
                leads += leads_s(place, random.uniform(0, np.pi))
    assert len(leads) > 50
    print(f'\n"glasses on" is ahead by at least {min(leads):.1f} s at {len(leads)} places', end="")


def test_glasses_on_is_ahead_where_a_valley_ends_totality_early():
    assert leads_s((24.195, 33.0, 222))


def test_well_inside_the_path_the_doubt_costs_only_seconds():
    assert max(leads_s((36.53, -6.29, 10))) < 20


def test_a_site_just_outside_totality_is_told_too_and_after_a_restart():
    place = 19.0417, 43.4583, 0
    ((_, eclipse),) = local.listed(["solar"], Observer.at(*place), START, START + DAY)
    assert eclipse.kind == "partial"
    assert leads_s(place)
    home = Home(site_at(*place), "2027-08-02T10:38").start()
    assert [payload["cue"] for payload in home.received] == ["glasses_on"]


@pytest.mark.parametrize("place", slow_after(1, [(36.53, -6.29), (19.23, 43.0), (15.7, 47.0)]))
def test_with_no_altitude_the_cues_hold_from_the_sea_to_4000_m(place):
    site = site_at(*place, 0)
    del site["altitude_m"]
    cues = {e.details["cue"]: e.timestamp for e in plan(sites_for(site), START, START + DAY)}
    heights = [each for m in (100, 2000, 3900) for each in places_around(*place, m)]
    spells = list(dark_spells(heights, (cues["totality"] + cues["glasses_on"]) / 2))
    assert len(spells) == len(heights)
    assert 0 <= cues["totality"] - max(gone for gone, _ in spells) < 5
    assert TIME_TO_ACT_S <= min(back for _, back in spells) - cues["glasses_on"] < 15


@pytest.mark.slow
@pytest.mark.parametrize("longitude", [-5.0, 43.0])
def test_with_no_altitude_glasses_on_is_ahead_at_any_height_by_the_edge(longitude):
    leads = []
    for latitude in np.add.outer(limits_deg(longitude), np.arange(-4, 5, 2) / KM_A_DEGREE).flat:
        site = site_at(latitude, longitude, 0)
        del site["altitude_m"]
        cues = {e.details["cue"]: e.timestamp for e in plan(sites_for(site), START, START + DAY)}
        ((_, own),) = local.listed(["solar"], Observer.at(latitude, longitude), START, START + DAY)
        heights = [(latitude, longitude, m) for m in range(0, 4001, 1000)]
        spells = dark_spells(heights, own.contacts["maximum"].timestamp)
        leads += [back - cues.get("glasses_on", np.inf) for _, back in spells]
    assert len(leads) > 10
    assert min(leads) >= TIME_TO_ACT_S
