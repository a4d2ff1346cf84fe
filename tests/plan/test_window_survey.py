"""A window's bearing and its own horizon, against Skyfield and walls in three dimensions."""

import math
from pathlib import Path

import numpy as np
import pytest

from sunbell.errors import InputError
from sunbell.plan.glass_light import CLEAR, GlassLight
from sunbell.plan.planner import plan
from sunbell.plan.window_light import WindowLight
from sunbell.plan.window_survey import Obstacle, bearing_from_shadow, with_obstacle
from sunbell.settings.site import SiteSettings
from tests.support import oracle
from tests.support.given import BARCELONA, DAY, assert_within, at, sites_for

WALL = [[150, 0], [150, 28], [185, 28], [185, 0]]
SYDNEY = {"latitude": -33.87, "longitude": 151.21, "timezone": "Australia/Sydney"}


def random_place(random):
    latitude, longitude = random.uniform(-70, 70), random.uniform(-180, 180)
    return {"latitude": latitude, "longitude": longitude, "timezone": "UTC"}


def sun_seen(place, times):
    """Its elevation through the air, and its azimuth."""
    seen = oracle.seen("sun", place["latitude"], place["longitude"], times)
    elevation, azimuth, _ = seen.altaz(temperature_C=10, pressure_mbar=1010)
    return elevation.degrees, azimuth.degrees


def hits(wall, elevation_deg, azimuth_deg):
    """Whether a ray from the middle of the glass meets the wall. Axes are east, north and up."""
    up, turn, bearing = np.radians(elevation_deg), np.radians(azimuth_deg), np.radians(wall[0])
    ray = np.stack([np.cos(up) * np.sin(turn), np.cos(up) * np.cos(turn), np.sin(up)], axis=-1)
    normal = np.array([np.sin(bearing), np.cos(bearing), 0])
    length_m = wall.distance_m / (ray @ normal)
    spot_m = ray * length_m[..., None]
    aside_m = spot_m @ np.cross(normal, [0, 0, 1])
    return (length_m > 0) & (abs(aside_m) < wall.width_m / 2) & (spot_m[..., 2] < wall.height_m)


def edges(place, window, start):
    events = plan(sites_for(place | {"windows": {"w": window}}), start, start + DAY)
    return [(e.timestamp, "begin" in e.event_type) for e in events if "window" in e.event_type]


@pytest.mark.accuracy
def test_a_tap_gives_the_suns_azimuth_unless_it_is_down_or_high():
    random, errors = np.random.default_rng(1), []
    for _ in range(20):
        place, times = random_place(random), random.uniform(oracle.FIRST, oracle.LAST, 20)
        site = SiteSettings.model_validate(place)
        for time, elevation, azimuth in zip(times, *sun_seen(place, times), strict=True):
            if 0 < elevation < 64.9:
                errors.append((bearing_from_shadow(site, time) - azimuth + 180) % 360 - 180)
            elif not -1 < elevation < 65.1:
                with pytest.raises(InputError, match="is down" if elevation < 0 else "° high"):
                    bearing_from_shadow(site, time)
    assert len(errors) > 150
    assert_within("bearing from a shadow, degrees", errors, 0.06)


def wall_errors_s(seed):
    """For a day with a wall near the Sun's path: the error of each time that the wall gives."""
    random, elevation = np.random.default_rng(seed), 0
    while not 8 < elevation < 60:
        place, moment = random_place(random), random.uniform(oracle.FIRST, oracle.LAST) // 1
        elevation, azimuth = sun_seen(place, moment)
    distance_m, start = random.uniform(3, 40), moment - DAY / 2
    height_m = distance_m * math.tan(math.radians(elevation)) * random.uniform(0.9, 1.5)
    bearing, facing = (azimuth + random.uniform(-20, 20, 2)) % 360
    wall = Obstacle(bearing, distance_m * random.uniform(0.3, 3), height_m, distance_m)

    def is_lit(times):
        elevation, azimuth = sun_seen(place, times)
        top = elevation + 16 / 60
        return (top > 0) & (np.cos(np.radians(azimuth - facing)) > 0) & ~hits(wall, top, azimuth)

    window = {"facing": facing}
    ours = edges(place, window | {"horizon": with_obstacle([], wall)}, start)
    expected = oracle.changes(is_lit, start, start + DAY, 120, tolerance_s=0.25)
    assert [begins for _, begins in ours] == [begins for _, begins in expected]
    without = [time for time, _ in edges(place, window, start)]
    return [
        time - true_time
        for (time, _), (true_time, _) in zip(ours, expected, strict=True)
        if all(abs(time - other) > 0.1 for other in without)
    ]


@pytest.mark.accuracy
@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 54), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_sun_goes_behind_a_wall_within_a_minute_of_when_it_should(seeds):
    errors = [error for seed in seeds for error in wall_errors_s(seed)]
    assert len(errors) >= len(seeds)
    assert_within("the Sun behind a wall, s", errors, 60)


@pytest.mark.parametrize(
    "walls",
    [
        [Obstacle(0, 10, 5, 10)],
        [Obstacle(45, 20, 5, 10), Obstacle(-30, 6, 9, 10)],  # one's edge is due north
        [Obstacle(180, 60, 4, 6), Obstacle(170, 3, 9, 8), Obstacle(230, 30, 12, 20)],
    ],
)
def test_obstacles_add_up_to_the_highest_of_them(walls):
    horizon = []
    for wall in walls:
        horizon = with_obstacle(horizon, wall)
    assert len(horizon) <= 25 * len(walls)
    site = SiteSettings.model_validate(
        BARCELONA | {"windows": {"w": {"facing": 0, "horizon": horizon}}}
    )
    azimuths = np.arange(0.25, 360, 0.5)
    tops = site.windows["w"].horizon.apparent_elevation_deg(azimuths).clip(0)
    assert not any(hits(wall, tops + 0.1, azimuths).any() for wall in walls)
    assert np.any([hits(wall, tops - 0.1, azimuths) for wall in walls], axis=0)[tops > 0].all()


def test_an_obstacle_that_is_hidden_adds_no_points():
    assert with_obstacle(WALL, Obstacle(170, 2, 1, 10)) == WALL


@pytest.mark.parametrize(
    ("field", "value"),
    [("bearing_deg", math.nan), ("width_m", 0), ("height_m", -1), ("distance_m", math.inf)],
)
def test_an_impossible_obstacle_is_refused(field, value):
    with pytest.raises(InputError, match="give the obstacle's"):
        with_obstacle([], Obstacle(180, 5, 5, 5)._replace(**{field: value}))


@pytest.mark.parametrize(
    ("place", "facing", "horizon", "sides"),
    [
        (BARCELONA | {"height_above_horizon_m": 300}, "S", WALL, [150, 185]),
        (BARCELONA | {"horizon": [[0, -2]], "horizon_from": "south"}, "S", WALL, [150, 185]),
        (BARCELONA | {"horizon": [[0, 5]]}, "S", "wall.csv", [150, 185]),
        (SYDNEY, "N", [[350, 0], [350, 85], [10, 85], [10, 0]], [10, 350]),
        (SYDNEY, "N", [[-10, 0], [-10, 85], [10, 85], [10, 0]], [10, 350]),
    ],
)
def test_four_points_are_one_wall_and_nothing_elsewhere(place, facing, horizon, sides):
    Path("wall.csv").write_text("Azimuth (0 = S),elevation\n-30,0\n-30,28\n5,28\n5,0\n")
    start = at("2025-12-21") - place["longitude"] * 240
    first, *between, last = edges(place, {"facing": facing, "horizon": horizon}, start)
    bare = edges(place, {"facing": facing}, start)
    assert np.array([first, last]) == pytest.approx(np.array(bare), abs=0.01)
    assert [begins for _, begins in between] == [False, True]
    assert sun_seen(place, np.array(between)[:, 0])[1] == pytest.approx(sides, abs=0.01)


def test_the_light_on_the_glass_counts_the_higher_of_the_two_horizons():
    hill = [[200, 0], [200, 40], [220, 40], [220, 0]]
    windows = {"walled": {"facing": "S", "horizon": WALL}, "open": {"facing": "S"}}
    site = SiteSettings.model_validate(BARCELONA | {"horizon": hill, "windows": windows})
    times = at("2025-12-21") + 3600 * np.array([9, 11, 12.6, 14])
    assert (sun_seen(BARCELONA, times)[1] // 10).tolist() == [14, 16, 19, 21]
    sky_views = []
    for name, lit in (("walled", [1, 0, 1, 0]), ("open", [1, 1, 1, 0])):
        glass, direct = (kind(site, site.windows[name]) for kind in (GlassLight, WindowLight))
        assert [glass.at(time, CLEAR).direct_w_m2 > 0 for time in times] == lit
        assert [direct.in_minute(int(time // 60)) > 0 for time in times] == lit
        sky_views.append(glass.sky_view)
    # The integral of cos²(elevation) cos(azimuth from the normal) / π over the wall.
    top, left, right = np.radians([28, -30, 5])
    hidden = (top / 2 + np.sin(2 * top) / 4) * (np.sin(right) - np.sin(left)) / np.pi
    assert sky_views[1] - sky_views[0] == pytest.approx(hidden, abs=0.005)
