"""Which day a span ends on, and what moves its ends, held to a plain model on Skyfield's Sun."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from sunbell.explain.rules import describe_schedule
from sunbell.plan.planner import plan
from sunbell.plan.rules.series import is_active
from tests.plan.test_rules import BERLIN, span, with_rule
from tests.support import oracle
from tests.support.given import DAY, at, slow_after

HOUR = 3600
FARM = {"latitude": 52.5, "longitude": -2.0, "timezone": "Europe/London"}
YEAR = at("2027-01-01"), at("2028-01-01")


def runs(site, rule, start, end):
    """The beginning and the end of each run, cut to the period."""
    sites = with_rule(site, rule)
    edges = [start] * int(is_active(sites, sites[0].rules[0], start)[0])
    edges += [event.timestamp for event in plan(sites, start, end)]
    return np.array(edges + [end] * (len(edges) % 2)).reshape(-1, 2)


@pytest.mark.parametrize(
    ("rule", "about"),
    [
        (span("sunset - 14h", "sunrise"), ("02:15", "08:15")),
        (span("sunset", "sunrise + 14h"), ("16:15", "22:15")),
        (span("sunset - 14h", "sunrise", not_before="03:30"), ("03:30", "08:15")),
        (span("sunset", "sunrise + 14h", not_after="01:00"), ("16:15", "22:15")),
        (span("sunset - 14h", "skyline_sunrise"), ("02:15", "08:15")),
        (span("skyline_sunset", "skyline_sunrise + 14h"), ("16:15", "22:15")),
    ],
)
def test_light_for_hens_only_makes_up_the_day(rule, about):
    farm = FARM | {"horizon": [[0, 0]]}
    (run,) = runs(farm, rule, at("2027-01-10"), at("2027-01-11"))
    assert list(run) == pytest.approx([at(f"2027-01-10T{clock}") for clock in about], abs=300)
    assert len(runs(farm, rule, at("2027-06-01"), at("2027-07-01"))) == 0
    assert np.diff(runs(farm, rule, *YEAR)).max() < 6.5 * HOUR  # the shortest day has 7h37m


@pytest.mark.parametrize(
    ("rule", "length_s"),
    [
        (span("06:00", "06:10", jitter="15m"), 600),
        (span("sunrise", "sunrise + 15m", not_before="06:00"), 900),
        (span("sunrise", "sunrise + 15m", not_before="06:00", jitter="1h"), 900),
        (span("solar 11:00", "solar 11:05", jitter="2h"), 300),
        (span([{"at": "06:00", "days": "mon-fri"}, "6am"], "06:10", jitter="15m"), 600),
    ],
)
def test_a_short_run_is_moved_whole(rule, length_s):
    found = runs(FARM, rule, *YEAR)
    assert len(found) == 365
    assert np.diff(found) == pytest.approx(np.full((365, 1), length_s), abs=0.3)
    assert np.ptp(found[:31, 0] % DAY) > 900


@pytest.mark.parametrize(
    "rule",
    [
        span("sunset - 4h", "sunrise + 3h"),
        span("sunset - 30m", "12:00"),
        span("sunset + 8h", "sunrise"),
        span("21:00", "sunrise - 8h"),
    ],
)
def test_other_offsets_leave_a_night_a_night(rule):
    ((_, end),) = runs(FARM, rule | {"dates": "01-10"}, at("2027-01-08"), at("2027-01-14"))
    assert at("2027-01-11T00:00") < end <= at("2027-01-11T12:00")


def test_not_after_still_cuts_it_and_each_end_can_wander_alone():
    january = at("2027-01-01"), at("2027-02-01")
    cut = runs(FARM, span("06:00", "06:30", jitter="15m", not_after="06:30"), *january)
    assert (cut[:, 1] % DAY).max() == 6.5 * HOUR
    assert 900 <= np.diff(cut).min() < 1500
    apart = span({"at": "20:00", "jitter": "30m"}, {"at": "23:00", "jitter": "30m"})
    assert np.ptp(np.diff(runs(FARM, apart, *january))) > HOUR


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"at": "solar_eclipse_central_begin - 0.25s"}, "at 0.25s before solar_eclipse_central"),
        ({"at": "sunset + 1m0.5s", "jitter": "0.1s"}, "1m0.5s after sunset (give or take 0.1s)"),
        (
            span("06:00", "06:10", jitter="15m"),
            "from 06:00 (give or take 15m) until 06:10; its end moves with its start",
        ),
    ],
)
def test_check_says_what_was_written(rule, words):
    assert words in describe_schedule(with_rule(BERLIN, rule)[0].rules[0])


# By event: the Sun's elevation in degrees, and whether it is rising.
EVENTS = {
    "sunrise": (-50 / 60, True),
    "sunset": (-50 / 60, False),
    "civil_dawn": (-6, True),
    "nautical_dusk": (-12, False),
}
DAYS = range(-4, 7)  # those whose runs may reach the days that are compared, which are 0 to 2


class End(NamedTuple):
    anchor: str | int  # an event, or half past this hour
    offset_h: float

    def __str__(self):
        anchor = self.anchor if self.is_event else f"{self.anchor}:30"
        return f"{anchor} {'-' if self.offset_h < 0 else '+'} {abs(self.offset_h)}h"

    @property
    def is_event(self):
        return self.anchor in EVENTS

    @property
    def counts_as_h(self):
        hour = (18, 6)[EVENTS[self.anchor][1]] if self.is_event else self.anchor + 0.5
        return hour + self.offset_h


class Model:
    """The manual's sentences, a day at a time, at a site on the meridian that keeps UTC."""

    def __init__(self, latitude, midnight):
        self.midnight, self.is_grazing, self.is_polar = midnight, False, False
        self.times = midnight + np.arange(-5 * DAY, 11 * DAY, 600)
        self.degrees = oracle.elevation("sun", latitude, 0, self.times)
        self.event_at = cache(self._event_at)

    def _event_at(self, name, day):
        level, is_rising = EVENTS[name]
        noon = (day + 5) * 144 + 72
        half = slice(noon - 74, noon + 3) if is_rising else slice(noon - 2, noon + 75)
        degrees, times = self.degrees[half], self.times[half]
        low, high = degrees.argmin(), degrees.argmax()
        self.is_grazing |= min(abs(degrees[[low, high]] - level)) < 0.3
        self.is_polar |= not degrees[low] < level < degrees[high]
        rising = slice(
            low, high + (1 if is_rising else -1) if high else None, 1 if is_rising else -1
        )
        return np.interp(level, degrees[rising], times[rising])  # or the nearer limit

    def time_of(self, end, day):
        if end.is_event:
            return self.event_at(end.anchor, day) + end.offset_h * HOUR
        return self.midnight + day * DAY + end.counts_as_h * HOUR

    def run_on(self, day, begin, until, not_before_h, not_after_h):
        later = days_later(begin, until)
        begins_at, ends_at = self.time_of(begin, day), self.time_of(until, day + later)
        held_s = max(self.midnight + day * DAY + not_before_h * HOUR - begins_at, 0)
        ends_at += held_s * move_together(begin, until)
        latest = self.midnight + (day + later) * DAY + not_after_h * HOUR
        return begins_at + held_s, min(ends_at, latest)


def move_together(begin, until):
    return begin.anchor == until.anchor or not (begin.is_event or until.is_event)


def days_later(begin, until):
    def is_too_early(until_h):
        if move_together(begin, until):
            return until_h <= begin.counts_as_h
        if not until.is_event and until_h % 24 < 4:
            return until_h - until_h % 24 + 4 <= begin.counts_as_h
        until_h -= until.offset_h * (abs(until.offset_h) <= 6)
        return until_h <= begin.counts_as_h - begin.offset_h * (abs(begin.offset_h) <= 6) - 6

    return next(days for days in range(5) if not is_too_early(until.counts_as_h + 24 * days))


def draw_end(random, anchor=None):
    anchor = anchor or (str(random.choice(list(EVENTS))) if random.random() < 0.7 else None)
    offset_h = random.choice([0, random.integers(-8, 9) / 4, random.integers(-23, 24)])
    return End(anchor or int(random.integers(24)), float(offset_h))


def draw_clamp_h(random, end, otherwise):
    """Half of them are within three hours of the time that the end counts as."""
    return (
        int(end.counts_as_h + random.integers(-2, 3)) + 0.25 if random.random() < 0.4 else otherwise
    )


def covers(found, times):
    return ((found[:, :1] <= times) & (times < found[:, 1:])).any(axis=0)


@pytest.mark.parametrize("seed", slow_after(2, range(24)))
def test_any_span_is_as_the_plain_model_has_it(seed):
    random, compared = np.random.default_rng(seed), 0
    site = {"latitude": random.uniform(-85, 85), "longitude": 0, "timezone": "UTC"}
    midnight = YEAR[0] + random.integers(365) * DAY
    model, times = Model(site["latitude"], midnight), midnight + np.arange(7, 3 * DAY, 60)
    for _ in range(60):
        begin = draw_end(random)
        until = draw_end(random, begin.anchor if random.random() < 0.2 else None)
        clamps_h = draw_clamp_h(random, begin, -np.inf), draw_clamp_h(random, until, np.inf)
        if clamps_h[1] < until.counts_as_h // 24 * 24:  # a morning's is on its own date
            clamps_h = clamps_h[0], np.inf
        jitter_s = int(random.choice([0, 0, 1200]))
        rule = span(str(begin), str(until), jitter=f"{jitter_s}s")
        for key, hour in zip(("not_before", "not_after"), clamps_h, strict=True):
            rule |= {key: f"{hour % 24 // 1:.0f}:15"} if np.isfinite(hour) else {}
        model.is_grazing = model.is_polar = False
        model.event_at.cache_clear()
        expected = np.array([model.run_on(day, begin, until, *clamps_h) for day in DAYS])
        if model.is_grazing:  # the model's ten minutes between samples cannot time that
            continue
        found, compared = runs(site, rule, times[0], times[-1] + 60), compared + 1
        play_s = jitter_s + (400 if model.is_polar else 60)
        is_sure = np.abs(expected.reshape(-1, 1) - times).min(axis=0) > play_s
        assert (covers(found, times) == covers(expected, times))[is_sure].all(), (site, rule)

        lengths_s = np.diff(found).ravel()
        is_between_events = begin.is_event and until.is_event and begin.anchor != until.anchor
        if is_between_events and not (begin.offset_h or until.offset_h or model.is_polar):
            assert (lengths_s < DAY).all(), (site, rule)
        counted_h = until.counts_as_h + 24 * days_later(begin, until) - begin.counts_as_h
        if counted_h <= 16 and abs(site["latitude"]) < 45:
            assert (lengths_s < DAY).all(), (site, rule)
        if move_together(begin, until) and counted_h < 20 and "not_after" not in rule:
            planned_s = np.diff(expected).ravel()  # an event moves a little from day to day
            for length_s in lengths_s[1:-1]:
                assert np.abs(planned_s - length_s).min() < play_s - jitter_s, (site, rule)
    assert compared > 5
