"""The plan of a blind."""

from datetime import datetime
from itertools import groupby, pairwise, product
from zoneinfo import ZoneInfo

import numpy as np
import pvlib
import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.moves import best_settings
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from tests.plan.test_windows import angles, is_lit, random_skyline, random_window, trace_rays
from tests.support.given import BARCELONA, DAY, TROMSO, at, sites_for, slow_after

SINGAPORE = {"latitude": 1.35, "longitude": 103.82, "timezone": "Asia/Singapore"}
DARWIN = {"latitude": -12.46, "longitude": 130.84, "timezone": "Australia/Darwin"}
ALERT = {"latitude": 82.5, "longitude": -62.35, "timezone": "America/Toronto"}
WALL = {"tilt": 90, "height_m": 2.1, "sill_m": 0}
SKYLIGHT = {"facing": 90, "tilt": 0, "height_m": 1, "sill_m": 2.4}
SLATS = {"width_mm": 80, "spacing_mm": 72}


def sites_with(site, window, **blind):
    windows = {"w": window | {"blind": {"devices": ["b"], **blind}}}
    devices = {"b": {"kind": "blind", "publish": "b"}}
    return sites_for(site | {"events": [], "windows": windows}, devices=devices)


def moves_of(sites, start, end):
    return list(published(sites, start, end, only=["device"]))


def count_moves(settings, rest):
    """From rest, and not counting a last one to rest."""
    held = [setting for setting, _ in groupby([rest, *settings, rest])]
    return max(len(held) - 2, 0)


def is_raised_briefly(positions, slots):
    runs = [(position, len(list(run))) for position, run in groupby(positions)]
    return any(
        before[0] < peak[0] > after[0] and peak[1] <= slots
        for before, peak, after in zip(runs, runs[1:], runs[2:], strict=False)
    )


@pytest.mark.parametrize("seed", slow_after(6, range(40)))
def test_no_plan_with_that_many_moves_lets_in_more_daylight(seed):
    """Every sequence of positions is tried. Several spells are planned at once, as they are."""
    random = np.random.default_rng(seed)
    moves, slots_an_hour, rest = 1 + seed % 3, [0, 2][seed % 2], [100, 100, 30][seed // 2 % 3]
    levels, interval_s = [0, 30, 40, 100], 3600 / slots_an_hour if slots_an_hour else 7200
    spells = [random.choice(levels, random.integers(1, 9)).tolist() for _ in range(12)]
    night = [0] * 3
    numbers = np.concatenate([night + [n + 1] * len(own) + night for n, own in enumerate(spells)])
    safe = np.full((2, len(numbers)), 100)
    safe[0, numbers > 0] = np.concatenate(spells)
    positions, _ = best_settings(safe, numbers, moves, rest, interval_s)

    def is_allowed(own):
        is_brief = is_raised_briefly([rest] * 3 + [*own] + [rest] * 3, slots_an_hour)
        return count_moves(own, rest) <= moves and not is_brief

    for number, widest in enumerate(spells, 1):
        ours = positions[numbers == number]
        plans = product(*([level for level in levels if level <= most] for most in widest))
        best = max(filter(is_allowed, plans), key=lambda own: (sum(own), -count_moves(own, rest)))
        assert is_allowed(ours)
        assert np.all(ours <= widest)
        assert (sum(ours), count_moves(ours, rest)) == (sum(best), count_moves(best, rest))


def on_the_glass(site, window, moments):
    """W/m² under Meinel's clear sky, by Skyfield's Sun and pvlib's air mass and incidence."""
    elevation, azimuth = angles(site, moments)
    air_mass = pvlib.atmosphere.get_relative_airmass(90 - elevation)
    share = pvlib.irradiance.aoi_projection(
        window["tilt"], window["facing"], 90 - elevation, azimuth
    )
    light = np.nan_to_num(1353 * 0.7 ** (air_mass**0.678)) * share
    return light * is_lit(site, window, elevation, azimuth)


def check_a_day(site, window, start, moves):
    """How near to the depth Sun that matters comes, as a share of it."""
    events = moves_of(sites_with(site, window, moves=moves), start - 2 * DAY, start + DAY)
    when = np.array([event.timestamp for event in events])
    positions = np.array([100, *(event.details["state"]["position"] for event in events)])
    moments = np.concatenate([np.arange(start, start + DAY, 150), when[when > start] - 0.01])
    light = on_the_glass(site, window, moments)
    position = positions[np.searchsorted(when, moments, "right")]
    apart_s = np.abs(moments[:, None] - moments[light > 45]).min(axis=1, initial=DAY)
    is_inside = (moments > start + 4500) & (moments < start + DAY - 4500)
    assert np.all(position[is_inside & (apart_s > 4500)] == 100)
    for is_resting, spell in groupby(positions, lambda position: position == 100):
        assert is_resting or site is ALERT or count_moves(spell, 100) <= moves
    changes = [(when[i], step) for i, step in enumerate(np.diff(positions)) if step]
    assert all(b - a > 3600 for (a, first), (b, then) in pairwise(changes) if first > 0 > then)
    if not (matters := light > 50.1).any():
        return 0
    return trace_rays(site, window, position[matters], moments[matters]).max(initial=0) / 0.5


@pytest.mark.parametrize(
    ("site", "window", "day"),
    [
        (BARCELONA, WALL | {"facing": 250}, "2025-03-21"),
        (SINGAPORE, WALL | {"facing": 90}, "2025-09-23"),
        (DARWIN, WALL | {"facing": 180}, "2025-12-21"),
        (TROMSO, WALL | {"facing": 350}, "2025-06-21T12:00"),
        (TROMSO, WALL | {"facing": 180}, "2025-04-20"),
        (SINGAPORE, SKYLIGHT | {"sill_m": 0.5}, "2025-06-21"),
    ],
)
def test_sun_that_matters_comes_up_to_the_depth_and_never_past_it(site, window, day):
    assert 0.7 < check_a_day(site, window, at(day), moves=3) <= 1.001


@pytest.mark.slow
def test_the_depth_is_kept_for_any_window_and_skyline():
    random, deepest = np.random.default_rng(5), []
    for trial in range(32):
        site = [BARCELONA, SINGAPORE, DARWIN, TROMSO][trial % 4]
        site = site | ({"horizon": random_skyline(random)} if trial % 3 else {})
        start = at("2025-01-01") + random.uniform(0, 365) * DAY
        deepest.append(check_a_day(site, random_window(random), start, 1 + trial % 5))
    assert max(deepest) <= 1.001
    assert np.sum(np.array(deepest) > 0.8) > 10


@pytest.mark.parametrize(("blind", "most"), [({}, 2), ({"slats": SLATS}, 6)])
def test_it_moves_twice_a_spell_by_default_and_six_times_with_slats(blind, most):
    def settings(**moves):
        sites = sites_with(BARCELONA, WALL | {"facing": 250}, step=5, **blind, **moves)
        events = moves_of(sites, at("2027-06-21"), at("2027-06-22"))
        return [event.details["state"] for event in events if event.details["by"] == "sun"]

    assert len(settings()) == most < len(settings(moves=12))


def test_under_the_midnight_sun_each_day_has_its_moves():
    window, start = SKYLIGHT | {"sill_m": 0.2}, at("2025-06-20T04:10")  # mean midnight there
    assert on_the_glass(ALERT, window, np.arange(start, start + DAY, 3600)).min() > 50
    assert check_a_day(ALERT, window, start, moves=2) <= 1.001
    events = moves_of(sites_with(ALERT, window, moves=2), start, start + 5 * DAY)
    assert 5 <= len(events) <= 15


def test_a_tower_does_not_end_a_spell_but_a_block_does():
    def rests(width_deg):
        edges = [[180, 0], [180, 70], [180 + width_deg, 70], [180 + width_deg, 0]]
        sites = sites_with(BARCELONA | {"horizon": edges}, WALL | {"facing": 180}, moves=2)
        events = moves_of(sites, at("2027-01-10"), at("2027-01-11"))
        return sum(not event.details["tracking"] for event in events)

    assert (rests(10), rests(30)) == (1, 2)  # the Sun crosses 15 degrees in an hour


def test_sun_that_only_grazes_the_glass_is_ignored():
    """In April it is on a north wall for some minutes after it rises, and before it sets."""
    window, day = WALL | {"facing": 0}, (at("2027-04-05"), at("2027-04-06"))
    assert 0 < on_the_glass(BARCELONA, window, np.arange(*day, 120)).max() < 50
    assert not moves_of(sites_with(BARCELONA, window, moves=2), *day)


@pytest.mark.parametrize("limits", [{}, {"max_position": 0}, {"min_position": 20, "step": 25}])
def test_slats_and_limits_are_kept_in_as_few_moves(limits):
    window, day = WALL | {"facing": 225}, (at("2027-03-21"), at("2027-03-22"))
    events = moves_of(sites_with(BARCELONA, window, slats=SLATS, moves=2, **limits), *day)
    settings = [
        (event.details["state"]["position"], event.details["state"]["tilt"]) for event in events
    ]
    assert count_moves(settings, (limits.get("max_position", 100), 100)) == 2
    assert min(settings)[0] == limits.get("min_position", 0)
    moments = np.arange(*day, 120)
    moments = moments[on_the_glass(BARCELONA, window, moments) > 50.1]
    passed = np.searchsorted([event.timestamp for event in events], moments, "right")
    position, tilt = np.array(settings)[passed - 1].T
    # A ray past one slat's outer edge must be below the inner edge of the next when it gets there.
    (elevation, azimuth), turn = angles(BARCELONA, moments), np.radians(0.9 * (100 - tilt))
    slope = np.tan(np.radians(elevation)) / np.cos(np.radians(azimuth - 225))
    spare_mm = 80 * np.sin(turn) + 80 * np.cos(turn) * slope - 72
    assert -0.01 < spare_mm[position < 100].min() < 15


@pytest.mark.parametrize(
    ("site", "window"),
    [
        (TROMSO, WALL | {"facing": 0}),
        (ALERT, SKYLIGHT | {"sill_m": 0.2}),
        (DARWIN | {"horizon": random_skyline(np.random.default_rng(1))}, WALL | {"facing": 300}),
    ],
)
def test_plans_of_adjacent_periods_add_up(site, window):
    cuts = at("2027-06-19") + np.array([0, 0.1, 0.43, 0.5, 0.93, 1.27, 2.01, 12, 30]) * DAY

    def payloads(start, end):
        return [own.payload() for own in moves_of(sites_with(site, window, moves=2), start, end)]

    whole = payloads(cuts[0], cuts[-1])
    assert len(whole) >= 30
    assert [own for period in pairwise(cuts) for own in payloads(*period)] == whole


@pytest.mark.parametrize("start", [FIRST_TIMESTAMP, LAST_TIMESTAMP - DAY])
def test_the_first_and_last_days_can_be_planned(start):
    sites = sites_with(BARCELONA, WALL | {"facing": 225}, moves=2)
    assert moves_of(sites, start, start + DAY)


def test_it_shades_only_on_its_dates():
    def by_day(**dates):
        sites = sites_with(DARWIN, WALL | {"facing": 90}, **dates)
        events = moves_of(sites, at("2027-12-28T00:00+09:30"), at("2028-01-05T00:00+09:30"))
        zone = ZoneInfo(DARWIN["timezone"])
        days = groupby(events, lambda event: datetime.fromtimestamp(event.timestamp, zone).day)
        return {day: [event.payload() for event in own] for day, own in days}

    always = by_day()
    chosen = by_day(dates="Dec 30..Jan 2", except_dates="12-31")
    assert chosen == {day: always[day] for day in (30, 1, 2)}
