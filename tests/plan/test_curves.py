"""Curves and fades, against Skyfield's Sun and straight lines worked out here."""

import math
from itertools import pairwise

import numpy as np
import pytest

from sunbell.errors import InputError
from sunbell.plan.curves import CurveSteps, point_times
from sunbell.plan.fades import fade_step
from sunbell.settings.curves import BUILT_IN_CURVES, parse_curve
from tests.support import oracle
from tests.support.given import BARCELONA, DAY, HELSINKI, TROMSO, at, sites_for

DAYLIGHT = BUILT_IN_CURVES["daylight"]
LOW, HIGH = {"brightness": 25, "kelvin": 2200}, {"brightness": 100, "kelvin": 4000}
EVENING = {"06:00": LOW, "sunrise + 1h": HIGH, "sunset - 1h": HIGH, "22:30": LOW}
BY_SUN = {"civil_dawn": LOW, "sunrise + 2h": HIGH, "sunset - 2h": HIGH, "nautical_dusk": LOW}
SMALL_HOURS = {"22:00": HIGH, "02:00": LOW, "02:30": HIGH, "03:00": LOW, "sunrise": HIGH}


def steps_of(site, curve, start, days=1):
    """Each (time, levels), from the one in force at the start."""
    curve = parse_curve(curve)
    steps = CurveSteps(sites_for(site), 0, curve, start, start + days * DAY)
    found, time = [], start
    while time < math.inf:
        found.append((time, steps.levels_at(time)))
        time = steps.next_step(time)
    return found


def lightness(percent):
    return 116 * (percent / 100) ** (1 / 3) - 16


def widths(steps):
    """Of each step: seconds since the last, lightness, and mireds."""
    rows = [(time, lightness(own["brightness"]), 1e6 / own["kelvin"]) for time, own in steps]
    return np.abs(np.diff(rows, axis=0)).T


def assert_near_the_lines(steps, points, end):
    """A step is furthest from a straight line at its two ends."""
    for (since, levels), (until, _) in pairwise([*steps, (end, None)]):
        exact = {
            name: np.interp([since, until], [t for t, _ in points], [p[name] for _, p in points])
            for name in levels
        }
        assert np.abs(exact["brightness"] - levels["brightness"]).max() <= 3
        assert np.abs(1e6 / exact["kelvin"] - 1e6 / levels["kelvin"]).max() <= 9


def crossings(site, degrees, start, days=1):
    def is_above(times):
        return oracle.elevation("sun", site["latitude"], site["longitude"], times) > degrees

    return [time for time, _ in oracle.changes(is_above, start, start + days * DAY, 3600, 0.5)]


@pytest.mark.parametrize("latitude", [-90, -78, -34, 0, 23, 48.2, 60.2, 66.6, 69.65, 85, 90])
@pytest.mark.slow
def test_daylight_takes_few_visible_steps_and_keeps_to_its_lines_all_year(latitude):
    site, start = {"latitude": latitude, "longitude": 11.6, "timezone": "UTC"}, at("2027-01-01")
    steps = steps_of(site, DAYLIGHT, start, 365)
    times = np.array([time for time, _ in steps[1:]])
    most_in_24_hours = (np.searchsorted(times, times + DAY) - np.arange(len(times))).max()
    # A Tasmota takes two messages a step. Near a pole, the points leap from one day to the next.
    assert 20 < most_in_24_hours <= (33 if abs(latitude) < 80 else 50)
    seconds, in_lightness, in_mireds = widths(steps)
    assert np.all((in_lightness >= 1) | (in_mireds >= 5.5))
    assert (seconds[1:].min() > 300, in_lightness.max() < 2.5, in_mireds.max() < 16.5) == (1, 1, 1)
    assert sum(levels["brightness"] == 100 for _, levels in steps[1:]) == 365
    assert sum(levels == {"brightness": 40, "kelvin": 2200} for _, levels in steps[1:]) == 365
    points = point_times(sites_for(site), DAYLIGHT, start, start + 365 * DAY)
    sample = len(steps) // 2, len(steps) // 2 + 100  # in July
    assert_near_the_lines(steps[:100], points, steps[100][0])
    assert_near_the_lines(steps[slice(*sample)], points, steps[sample[1]][0])


def test_daylight_goes_by_the_suns_elevation():
    start = at("2027-05-20T00:00Z")
    stages = {-18: (40, 2200), 0: (70, 3000), 20: (100, 4000)}
    points = sorted(
        (time, {"brightness": brightness, "kelvin": kelvin})
        for degrees, (brightness, kelvin) in stages.items()
        for time in crossings(BARCELONA, degrees, start)
    )
    assert len(points) == 6
    assert_near_the_lines(steps_of(BARCELONA, DAYLIGHT, start), points, start + DAY)


@pytest.mark.parametrize("day", ["2027-12-21T00:00+01:00", "2027-06-21T00:00+02:00"])
def test_daylight_has_a_day_and_a_night_in_tromso(day):
    steps = CurveSteps(sites_for(TROMSO), 0, DAYLIGHT, at(day), at(day) + DAY)
    assert [steps.levels_at(at(day) + hour * 3600)["brightness"] for hour in (1, 12)] == [40, 100]


def test_points_are_joined_by_straight_lines_and_round_midnight():
    start = at("2027-03-10T00:00+01:00")
    sunrise, sunset = crossings(BARCELONA, -50 / 60, start)
    curve = EVENING | {"01:00": {"brightness": 5, "kelvin": 1800}}
    hours = [(-1.5, LOW), (1, curve["01:00"]), (6, LOW), (22.5, LOW), (25, curve["01:00"])]
    points = [(start + hour * 3600, levels) for hour, levels in hours]
    points[3:3] = [(sunrise + 3600, HIGH), (sunset - 3600, HIGH)]
    assert_near_the_lines(steps_of(BARCELONA, curve, start), points, start + DAY)


@pytest.mark.parametrize("curve", [EVENING, BY_SUN, SMALL_HOURS])
@pytest.mark.parametrize(
    ("site", "day"),
    [
        (HELSINKI, "2027-06-20"),
        (TROMSO, "2027-12-20"),
        (TROMSO, "2027-06-20"),
        (TROMSO, "2027-11-26"),  # the last sunrise
        (HELSINKI, "2027-03-27"),
        (BARCELONA, "2027-03-27"),
        (BARCELONA, "2027-10-30"),
    ],
)
def test_no_jump_and_no_point_out_of_order(site, day, curve):
    start = at(day)
    points = point_times(sites_for(site), parse_curve(curve), start, start + 3 * DAY)
    assert all(a <= b for (a, _), (b, _) in pairwise(points))
    steps = steps_of(site, curve, start, 3)
    seconds, in_lightness, in_mireds = widths(steps)
    assert (seconds[1:].min() >= 20, in_lightness.max() < 2.7, in_mireds.max() < 17) == (1, 1, 1)
    assert_near_the_lines(steps, points, start + 3 * DAY)
    assert sum(levels == LOW for _, levels in steps) >= 3
    assert sum(levels == HIGH for _, levels in steps) >= 3


def test_a_sun_point_is_held_between_its_clock_points():
    start = at("2027-06-21T00:00+03:00")
    sunrise, sunset = crossings(HELSINKI, -50 / 60, start)
    assert sunrise + 3600 < start + 5 * 3600
    points = point_times(sites_for(HELSINKI), parse_curve(EVENING), start, start + DAY)
    hours = [(time - start) / 3600 for time, _ in points if start <= time < start + DAY]
    assert (hours[0], hours[3]) == (6, 22.5)
    assert 6.25 < hours[1] < 6.5
    assert hours[2] == pytest.approx((sunset - start) / 3600 - 1, abs=3 / 3600)


def test_a_curve_may_be_fast_where_it_says_so_and_give_one_level():
    start, curve = at("2027-03-10T00:00+01:00"), {"sunset": 100, "sunset + 1m": 20, "23:00": 20}
    _, sunset = crossings(BARCELONA, -50 / 60, start)
    curve = parse_curve({time: {"brightness": level} for time, level in curve.items()})
    steps = CurveSteps(sites_for(BARCELONA), 0, curve, start, start + DAY)
    assert steps.levels_at(sunset - 2) == {"brightness": 100}
    assert steps.levels_at(sunset + 62) == {"brightness": 20}


def test_one_point_is_one_level_for_ever():
    assert steps_of(BARCELONA, {"sunset": LOW}, 1.8e9) == [(1.8e9, LOW)]


@pytest.mark.parametrize("curve", [DAYLIGHT, EVENING, BY_SUN, SMALL_HOURS])
@pytest.mark.parametrize("day", ["2027-03-25", "2027-05-15", "2027-11-24"])
def test_steps_do_not_depend_on_the_period(curve, day):
    whole = steps_of(TROMSO, curve, at(day), 7)
    for part in range(9):
        start = at(day) + part * 0.7 * DAY
        own = steps_of(TROMSO, curve, start, 0.7)
        assert own[0][1] == [levels for time, levels in whole if time <= start][-1]
        assert own[1:] == [step for step in whole if start < step[0] <= start + 0.7 * DAY]


@pytest.mark.parametrize(
    ("times", "days_later"),
    [
        (["07:00", "sunrise", "sunset", "17:00"], [0, 0, 0, 0]),
        (["01:00", "sunset"], [0, 0]),
        (["sunset", "22:00", "01:00", "sunrise", "solar_noon"], [0, 0, 1, 1, 1]),
        (["22:00", "01:00", "sunrise", "sunset"], [0, 1, 1, 1]),
        (["sunset + 1h", "sunrise", "sunset - 1h"], [0, 1, 1]),
    ],
)
def test_a_day_may_begin_at_any_point(times, days_later):
    assert [own.days_later for own in parse_curve(dict.fromkeys(times, LOW)).points] == days_later


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ({}, "from 1 to 100 points"),
        ("daylight", "from 1 to 100 points"),
        ({"sunsett": LOW}, "did you mean sunset"),
        ({"moonrise": LOW}, "once every day"),
        ({"azimuth 180": LOW}, "once every day"),
        ({"sunset + 13h": LOW}, "at most 12h"),
        ({"06:00": 25}, 'at "06:00": give brightness, kelvin or both'),
        ({"06:00": {"brightness": 0}}, "never switches a lamp off"),
        ({"06:00": LOW, "07:00": {"kelvin": 3000}}, "the same at every point"),
        (dict.fromkeys(["08:00", "06:00", "22:00"], LOW), "order of one day"),
        (dict.fromkeys(["06:00", "6am"], LOW), "each time once"),
        (dict.fromkeys(["06:00", "sunset", "sunrise", "22:00"], LOW), "order of one day"),
    ],
)
def test_refusals(curve, words):
    with pytest.raises(InputError, match=words):
        parse_curve(curve)


def fade(start, end, seconds, began_at=1.8e9 + 0.123):
    found, time = [], began_at
    while time < math.inf:
        levels, later = fade_step(start, end, began_at, seconds, time)
        assert fade_step(start, end, began_at, seconds, min(later - 0.01, time + 1e6))[0] == levels
        found.append((time - began_at, levels))
        time = later
    return found


@pytest.mark.parametrize("seconds", [1, 12, 60, 1800, 86400])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_fade_is_even_to_the_eye_and_ends_exactly(seconds, backwards):
    start, end = [{"brightness": 1, "kelvin": 2200}, HIGH][:: -1 if backwards else 1]
    steps = fade(start, end, seconds)
    assert (steps[0], steps[-1]) == ((0, start), (pytest.approx(seconds), end))
    assert widths(steps)[0].min() >= min(seconds, 5) - 1e-3
    assert len(steps) <= 50
    for time, levels in steps:
        share, slack = time / seconds, 1 / seconds
        first, last = lightness(start["brightness"]), lightness(end["brightness"])
        least, most = sorted(first + (last - first) * (share + own) for own in (0, slack))
        assert lightness(levels["brightness"] - 0.5) <= most + 0.01
        assert lightness(levels["brightness"] + 0.5) >= least - 0.01
        mireds = 1e6 / start["kelvin"] * (1 - share) + 1e6 / end["kelvin"] * share
        assert 1e6 / levels["kelvin"] == pytest.approx(mireds, abs=0.2 + 205 * slack)
    assert seconds < 60 or len(steps) >= min(seconds / 10, 35)


def test_a_fade_from_off_begins_faint_and_takes_an_unknown_level_at_once():
    assert fade({"on": False}, {"on": True, **HIGH}, 600)[0][1] == {"brightness": 1, "kelvin": 4000}
    assert fade(HIGH, {"on": False}, 600)[-1][1] == {"brightness": 1}
    assert fade({}, LOW, 600) == [(0, LOW)]
