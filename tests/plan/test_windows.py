import numpy as np
import pvlib
import pytest
from skyfield.earthlib import refraction

from sunbell.control.ahead.planning import published
from sunbell.plan.planner import plan
from sunbell.plan.topics.readers import Topics
from sunbell.sky.observer import Observer
from sunbell.sky.skyline import Skyline
from tests.support import oracle
from tests.support.given import BARCELONA, DAY, HELSINKI, assert_within, at, sites_for, slow_after


def random_site(random):
    latitude = random.choice([random.uniform(-23, 23), random.uniform(-70, 70)])
    return {"latitude": latitude, "longitude": random.uniform(-180, 180), "timezone": "UTC"}


def random_skyline(random):
    azimuths = np.sort(random.uniform(0, 360, 40))
    return [[a, e] for a, e in zip(azimuths, random.uniform(0, 5, 40) ** 2, strict=True)]


def angles(site, times):
    elevation, azimuth, _ = oracle.seen("sun", site["latitude"], site["longitude"], times).altaz()
    return elevation.degrees, azimuth.degrees


def is_up(site, elevation, azimuth):
    if "horizon" not in site:
        return elevation > -50 / 60
    seen = np.interp(azimuth, *np.array(site["horizon"]).T, period=360)
    bending = refraction(seen, 10, 1010) / refraction(np.zeros(1), 10, 1010) * 34 / 60
    return elevation + 16 / 60 + bending > seen


def is_lit(site, window, elevation, azimuth):
    """From angles and a rotation about the sill, not from the product's axes."""
    turn, height = np.radians(azimuth - window["facing"]), np.radians(elevation)
    right, ahead = np.cos(height) * np.sin(turn), np.cos(height) * np.cos(turn)
    profile = np.arctan2(np.sin(height), ahead) - np.radians(90 - window["tilt"])
    sideways = np.degrees(np.arctan2(right, np.hypot(ahead, np.sin(height)) * np.cos(profile)))
    lit = is_up(site, elevation, azimuth) & (elevation > window.get("min_elevation", -90))
    lit &= (-window.get("fov_left", 90) < sideways) & (sideways < window.get("fov_right", 90))
    if overhang := window.get("overhang"):
        lit &= overhang["depth_m"] * np.tan(profile) < window["height_m"] + overhang["gap_m"]
    return lit


def random_window(random):
    window = {
        "facing": random.uniform(0, 360),
        "tilt": random.choice([90, 90, 0, random.uniform(0, 90)]),
    }
    extras = {
        "fov_left": random.uniform(20, 90),
        "fov_right": random.uniform(20, 90),
        "min_elevation": random.uniform(0, 20),
        "overhang": {"depth_m": random.uniform(0.2, 2), "gap_m": random.uniform(0, 0.5)},
    }
    chosen = {key: value for key, value in extras.items() if random.random() < 0.4}
    return window | chosen | {"height_m": random.uniform(1, 2.5), "sill_m": random.choice([0, 0.4])}


@pytest.mark.accuracy
@pytest.mark.slow
def test_window_and_skyline_times_match_a_brute_force_search():
    random, errors = np.random.default_rng(1), []
    for trial in range(16):
        site, start = random_site(random), random.uniform(oracle.FIRST, oracle.LAST) // 1
        windows = {str(index): random_window(random) for index in range(4)}
        if trial % 2:
            site["horizon"] = random_skyline(random)
        events = list(plan(sites_for(site | {"windows": windows}), start, start + DAY))
        grid = np.arange(start, start + DAY + 1, 30)
        scanned = angles(site, grid)

        def sky(times, site=site, grid=grid, scanned=scanned):
            return scanned if len(times) == len(grid) else angles(site, times)

        tests = {name: lambda t, w=w, s=site: is_lit(s, w, *sky(t)) for name, w in windows.items()}
        if "horizon" in site:
            tests[None] = lambda t, s=site: is_up(s, *sky(t))
        for name, test in tests.items():
            kind = "window" if name else "skyline"
            ours = [e for e in events if kind in e.event_type and e.details.get("window") == name]
            expected = oracle.changes(test, start, start + DAY, 30)
            assert [e.event_type.endswith(("begin", "rise")) for e in ours] == [
                up for _, up in expected
            ]
            errors += [e.timestamp - time for e, (time, _) in zip(ours, expected, strict=True)]
    assert len(errors) > 120
    assert_within("window and skyline times, s", errors, 1)


@pytest.mark.accuracy
def test_incidence_matches_pvlib():
    random, errors = np.random.default_rng(2), []
    for _ in range(40):
        site, window = random_site(random), random_window(random)
        now = random.uniform(oracle.FIRST, oracle.LAST)
        (reading,) = Topics(60).windows(sites_for(site | {"windows": {"w": window}}), now)
        state, (elevation, azimuth) = reading.payloads["window/w"], angles(site, now)
        assert state["sunlit"] == is_lit(site, window, elevation, azimuth)
        expected = pvlib.irradiance.aoi(window["tilt"], window["facing"], 90 - elevation, azimuth)
        errors.append(state["incidence"] - expected)
    assert_within("incidence against pvlib, degrees", errors, 0.01)


def day_of(site, day, **tables):
    return list(plan(sites_for(site, **tables), at(day), at(day) + DAY))


def times(events, event_type):
    return [event.timestamp for event in events if event.event_type == event_type]


def test_a_north_wall_in_summer_has_two_spells_and_a_rule_pairs_within_each():
    rule = {"from": "Back-2.sun_begin + 5m", "until": "back-2.sun_end"}
    site = HELSINKI | {"windows": {"back-2": {"facing": "north"}}}
    events = day_of(site, "2027-06-21", rules={"r": rule})
    begins, ends = times(events, "window_sun_begin"), times(events, "window_sun_end")
    assert [begins[0], ends[1]] == pytest.approx(
        times(events, "sunrise") + times(events, "sunset"), abs=0.1
    )
    assert times(events, "rule") == [begins[0] + 300, ends[0], begins[1] + 300, ends[1]]
    assert len({event.id for event in events}) == len(events)


def test_a_tower_interrupts_the_day_and_leaves_plain_sunrise_alone():
    tower = [[179, 0], [179, 60], [181, 60], [181, 0]]
    events = day_of(BARCELONA | {"horizon": tower}, "2027-01-10")
    rises, sets = times(events, "skyline_sunrise"), times(events, "skyline_sunset")
    assert times(events, "sunrise") == times(day_of(BARCELONA, "2027-01-10"), "sunrise")
    assert rises[0] == pytest.approx(times(events, "sunrise")[0], abs=0.1)
    assert angles(BARCELONA, np.array([sets[0], rises[1]]))[1] == pytest.approx(
        [179, 181], abs=0.005
    )


def test_an_eclipse_report_says_which_contacts_the_skyline_hides():
    sites = sites_for(BARCELONA | {"horizon": [[0, 5]]})
    (reading,) = Topics(60).eclipse(sites, at("2028-01-26"))
    contacts = reading.payloads["eclipse"]["solar"]["contacts"].values()
    assert [contact["hidden_by_skyline"] for contact in contacts] == [False, True, True, True, True]


def trace_rays(site, window, position, moments):
    """How deep light through the open glass lands, with the window's foot at the origin."""
    elevation, azimuth = angles(site, moments)
    shining = is_lit(site, window, elevation, azimuth)
    height, turn = np.radians(elevation[shining]), np.radians(azimuth[shining] - window["facing"])
    sun = np.stack([np.cos(height) * np.cos(turn), np.sin(height)], axis=-1)[:, None]  # out, up
    tilt = np.radians(window["tilt"])
    slope, normal = np.array([-np.cos(tilt), np.sin(tilt)]), np.array([np.sin(tilt), np.cos(tilt)])
    along = np.linspace(0, 1, 400)[1:] * window["height_m"] * position[shining, None] / 100
    glass = along[..., None] * slope + [0, window["sill_m"]]
    passes = along > 0
    if overhang := window.get("overhang"):
        reach = (window["height_m"] + overhang["gap_m"] - along) / (sun @ slope) * (sun @ normal)
        passes &= ~((reach > 0) & (reach < overhang["depth_m"]))
    landing = glass[..., 0] - glass[..., 1] * sun[..., 0] / np.maximum(sun[..., 1], 1e-9)
    return -landing[passes]


def blind_day(blind, facing="SW", **tables):
    window = {"facing": facing, "height_m": 2.1, "blind": {"devices": ["b"]} | blind}
    devices = {"b": {"kind": "blind", "publish": "b"}}
    sites = sites_for(
        BARCELONA | {"events": [], "windows": {"w": window}}, devices=devices, **tables
    )
    events = published(sites, at("2027-03-21"), at("2027-03-22"), only=["device"])
    return [event.payload() for event in events]


def test_limits_and_rest():
    moves = blind_day({"min_position": 20, "max_position": 80, "rest_position": 90, "moves": 9})
    positions = [move["state"]["position"] for move in moves]
    assert (min(positions), positions[-1]) == (20, 90)
    assert max(positions[:-1]) <= 80


@pytest.mark.parametrize("when", ["sunset", "sunset - 2h", "sunset + 1m", "civil_dusk"])
def test_tracking_never_undoes_the_rule_that_closes_for_the_evening(when):
    moves = blind_day({}, rules={"close": {"at": when, "set": {"b": "closed"}}})
    assert (moves[0]["by"], moves[-1]["by"]) == ("sun", "rule")


def test_a_span_has_the_blind_until_it_ends():
    night = {"from": "sunset", "until": "09:00", "set": {"b": 1}}
    first, *_ = blind_day({}, facing="E", rules={"night": night})
    assert (first["time"][11:19], first["by"]) == ("09:00:00", "sun")


@pytest.mark.parametrize("seed", slow_after(2, range(20)))
def test_no_crossing_of_a_jagged_skyline_is_missed(seed):
    random = np.random.default_rng(seed)
    azimuths = np.sort(np.repeat(random.uniform(0, 360, 150), 2))  # with upright edges
    heights = random.uniform(-1, random.choice([5, 30, 89]), 300)
    skyline, start = Skyline(tuple(azimuths), tuple(heights)), at("2027-01-01") + seed * 18 * 86400
    observer = Observer.at(random.choice([0, 22, 47, -75]), 8)
    every = start + np.arange(0, 86400, 2.0)
    hidden = skyline.sun_clearance_deg(observer, every) < 0
    found, _ = skyline.sun_crossings(observer, start, every[-1])
    assert found[found < every[-1]] == pytest.approx(every[1:][np.diff(hidden)] - 1, abs=1)
