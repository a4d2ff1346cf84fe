import tomllib
from itertools import groupby, pairwise

import numpy as np
import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.planner import plan
from sunbell.plan.sites import Sites
from sunbell.settings.model import Settings
from sunbell.settings.values.names import GROUPS
from tests.support import oracle
from tests.support.given import BARCELONA, DAY, ROOT, at, cases, sites_for, slow_after

SUN_CASES = [
    list(rows) for _, rows in groupby(cases("sun.csv"), lambda row: (row["case"], row["from"]))
]
ZONES = ["UTC", "Pacific/Apia", "America/Santiago", "Australia/Lord_Howe", "Pacific/Kwajalein"]


@pytest.mark.parametrize("rows", SUN_CASES, ids=lambda rows: rows[0]["case"])
def test_hard_cases(rows, cli):
    case = rows[0]
    until = np.datetime64(case["from"]) + int(case["days"])
    site = f"--lat {case['latitude']} --lon {case['longitude']} --tz {case['timezone']}"
    planned = cli.json(f"plan {site} --from {case['from']} --until {until}")
    kinds = ("civil_dawn", "sunrise", "sunset", "civil_dusk")
    events = [event for event in planned if event["event_type"] in kinds]
    latitude = float(case["latitude"])
    limit_s = 60 if latitude == 90 else 5 if latitude > 66.5 else 0.5
    assert [event["event_type"] for event in events] == [row["event"] for row in rows]
    for event, row in zip(events, rows, strict=True):
        assert at(event["time"]) == pytest.approx(at(row["time"]), abs=limit_s)
        assert (event["time"][:10], event["time"][-6:]) == (row["time"][:10], row["time"][-6:])

    listed = [
        (entry["time"], entry["event_type"], day["date"])
        for day in cli.json(f"times {site} --from {case['from']} --days {case['days']}")
        for entry in [*({"event_type": kind, "time": day[kind]} for kind in kinds), *day["also"]]
        if entry["time"] and entry["event_type"] in kinds
    ]
    assert sorted(listed) == [(e["time"], e["event_type"], e["time"][:10]) for e in events]


@pytest.mark.parametrize("seed", slow_after(3, range(30)))
def test_adjacent_periods_add_up_to_their_union(seed):
    random = np.random.default_rng(seed)
    places = {
        f"site {index}": {
            "latitude": random.choice([random.uniform(-90, 90), 90, 89.95, 66.5, 37]),
            "longitude": random.choice([random.uniform(-180, 180), 180, -180, -6]),
            "timezone": random.choice(ZONES),
            "events": list(GROUPS),
        }
        for index in range(4)
    }
    window = {"facing": random.uniform(0, 360)}
    places["site 0"] |= {"horizon": [[80, 1], [100, 9], [250, 3]], "windows": {"w": window}}
    sites = Sites.of(Settings.model_validate({"sites": places}))
    eventful = ["2027-08-01", "2028-12-30", "2011-12-28", "2016-12-30", "2026-03-17", "1993-08-19"]
    start = random.uniform(at("1901-01-01"), at("2150-01-01"))
    start = at(eventful[seed % 6]) if seed < 18 else start
    end = start + random.uniform(2, 6) * DAY
    whole = list(plan(sites, start, end))
    # Cut at random, and exactly on events.
    cuts = [*random.uniform(start, end, 3), *random.choice([e.timestamp for e in whole], 4)]
    edges = [start, *sorted(cuts), end]
    parts = [event for span in pairwise(edges) for event in plan(sites, *span)]
    assert [event.payload() for event in parts] == [event.payload() for event in whole]
    assert len({event.id for event in whole}) == len(whole)
    assert [event.timestamp for event in whole] == sorted(event.timestamp for event in whole)


@pytest.mark.parametrize(
    ("site", "when", "expected"),
    [
        ((64.15, -21.94, "Atlantic/Reykjavik"), "2025-06-16T00:00:25", "home/sunset/2025-06-15"),
        ((-13.85, -171.8, "Pacific/Apia"), "2017-10-15T19:24:59+14:00", "home/sunset/2017-10-15"),
    ],
)
def test_an_id_names_the_civil_date_of_its_solar_day(site, when, expected):
    sites = sites_for(dict(zip(BARCELONA, site, strict=True)))
    assert [event.id for event in plan(sites, at(when) - 5, at(when) + 5)] == [expected]


def test_noon_carries_the_equation_of_time():
    sites = sites_for(BARCELONA | {"events": ["solar_noon"]})
    (noon,) = (event.payload() for event in plan(sites, at("2026-11-03"), at("2026-11-04")))
    assert noon["equation_of_time"] == pytest.approx(987, abs=1)
    assert at(noon["mean_noon"]) - noon["timestamp"] == pytest.approx(
        noon["equation_of_time"], abs=0.05
    )
    assert at(noon["mean_noon"]) == pytest.approx(at("2026-11-03T12:00") - 2.17 * 240, abs=0.9)
    assert noon["azimuth"] == 180


def test_phases_cut_by_the_horizon_say_so_and_keep_their_order():
    sites = sites_for(BARCELONA | {"events": ["eclipses"], "eclipse_alerts": {"before": []}})
    events = list(plan(sites, at("2028-01-26"), at("2028-01-27")))
    assert [
        (e.event_type.removeprefix("solar_eclipse_"), e.details.get("cut_by")) for e in events
    ] == [
        ("begin", None),
        ("central_begin", None),
        ("maximum", None),
        ("central_end", "horizon"),
        ("end", "horizon"),
    ]
    assert {event.details["kind"] for event in events} == {"annular"}


def sunrise(**more):
    sites = sites_for(BARCELONA | {"events": ["sunrise"]} | more)
    return next(plan(sites, at("2026-06-21"), at("2026-06-22"))).timestamp


def test_altitude_does_not_lower_the_horizon():
    assert abs(sunrise(altitude_m=850) - sunrise()) < 1


def test_height_above_the_horizon_does():
    elevation = oracle.elevation("sun", 41.39, 2.17, sunrise(height_above_horizon_m=100))
    assert elevation * 60 == pytest.approx(-50 - 2.12 * 10, abs=0.05)


@pytest.mark.parametrize("only", [{"sunset"}, {"rule"}, {"device", "window_sun_end"}])
def test_planning_only_some_types_gives_those_of_the_whole_plan(only):
    tables = tomllib.loads((ROOT / "config/home.toml").read_text())
    sites, span = Sites.of(Settings.model_validate(tables)), (at("2027-06-01"), at("2027-06-03"))
    chosen = [event.payload() for event in published(sites, *span, only=only)]
    assert chosen == [e.payload() for e in published(sites, *span) if e.event_type in only]
    assert {event["event_type"] for event in chosen} == only
