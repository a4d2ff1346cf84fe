"""Workdays, days off, and alternatives for a rule's times."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.civil import local_time
from sunbell.plan.edges import last_edges
from sunbell.plan.planner import plan, plan_alerts
from sunbell.plan.rules.fights import fights
from sunbell.plan.sites import Sites
from sunbell.settings.model import Settings
from tests.plan.test_rules import fired, span, with_rule
from tests.settings.test_load import HOME
from tests.support.given import CADIZ, DAY, REYKJAVIK, TROMSO, at, sites_for

MUNICH = {"latitude": 48.14, "longitude": 11.58, "timezone": "Europe/Berlin", "events": []}
# In late May the Sun is up there before 05:30, so the clamp decides.
LIE_IN = [{"at": "09:30", "days": "day_off"}, {"at": "sunrise", "not_before": "07:00"}]
NIGHT = span("civil_dusk", LIE_IN)


def on(days, time, **more):
    return {"at": time, "days": days, **more}


def clocks(events, edge=None):
    own = (event for event in events if edge in (None, event.details["edge"]))
    return [f"{local_time(event.timestamp, event.site.zone):%a %H:%M}" for event in own]


def test_a_weekend_lie_in_is_on_saturday_and_sunday():
    events = fired(MUNICH, NIGHT, "2027-05-21", 4)
    assert clocks(events, "end") == ["Fri 07:00", "Sat 09:30", "Sun 09:30", "Mon 07:00"]
    assert len(clocks(events, "begin")) == 4


def test_corpus_christi_is_a_holiday_in_bavaria_and_not_in_berlin():
    places = {region: MUNICH | {"holidays": region} for region in ("DE-BY", "DE-BE")}
    settings = Settings.model_validate({"sites": places, "rules": {"r": NIGHT | {"sites": "*"}}})
    events = list(plan(Sites.of(settings), at("2027-05-27"), at("2027-05-27T12:00")))
    assert [event.site.name for event in events] == ["DE-BE", "DE-BY"]
    assert clocks(events) == ["Thu 07:00", "Thu 09:30"]


@pytest.mark.parametrize(
    ("keys", "monday", "days", "expected"),
    [
        ({"holidays": "IL"}, "2027-07-05", "day_off", "Fri Sat"),
        ({"holidays": "IL"}, "2027-07-05", "workday", "Mon Tue Wed Thu Sun"),
        ({"holidays": "IL"}, "2027-07-05", "weekend", "Sat Sun"),
        ({"holidays": "IL"}, "2027-07-05", "weekdays", "Mon Tue Wed Thu Fri"),
        ({}, "2027-05-24", "Days off", "Sat Sun"),
        ({"holidays": "DE-BY"}, "2027-05-24", ["mon", "holiday"], "Mon Thu"),
        ({"holidays": "DE-BY", "days_off": "05-28"}, "2027-05-24", "holiday", "Thu Fri"),
        ({"holidays": "DE-BY", "days_off": "05-28"}, "2027-05-24", "workday", "Mon Tue Wed"),
        # China was off until 7 October 2024, and worked on Saturday the 12th.
        ({"holidays": "CN"}, "2024-10-07", "day_off", "Mon Sun"),
        # Before the years that are covered: Christmas Day was the Tuesday.
        ({"holidays": "DE", "days_off": "12-24"}, "1900-12-24", "day_off", "Mon Sat Sun"),
    ],
)
def test_kinds_of_day(keys, monday, days, expected):
    events = fired(MUNICH | keys, on(days, "12:00"), monday, 7)
    assert [clock[:3] for clock in clocks(events)] == expected.split()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"at": [on("sat", "9am"), on("weekend", "8am"), "7am"]}, "Fri 07 Sat 09 Sun 08 Mon 07"),
        ({"at": [on("sat", "9am"), on("mon", "8am")]}, "Sat 09 Mon 08"),
        ({"at": [on("sat", "9am"), "7am"], "days": "fri-sat"}, "Fri 07 Sat 09"),
        (
            {"at": [on("sat", "9am", not_after="7am"), on("sun", "9am")], "not_after": "8am"},
            "Sat 07 Sun 08",
        ),
        ({"at": [on("sat", "06:00 - 8h"), "9pm"]}, "Fri 21 Sat 22 Sun 21 Mon 21"),
        (span([on("sat", "9am"), on("mon", "7am")], "11am"), "Sat 09 Sat 11 Mon 07 Mon 11"),
        (span("10pm", on("day_off", "9am")), "Fri 22 Sat 09 Sat 22 Sun 09"),
        (span("10pm", [on("sat", "1am"), on("sun", "11pm")]), "Fri 22 Sat 01 Sun 22 Sun 23"),
        (span(on("fri", "10pm"), on("sat", "1am")), "Fri 22 Sat 01"),
        (span(on("fri", "10pm"), [on("daily", "solar_eclipse_end"), "11pm"]), "Fri 22 Fri 23"),
    ],
)
def test_the_first_entry_that_holds_its_day_is_used(rule, expected):
    events = fired(MUNICH, rule, "2027-05-21", 4)
    assert " ".join(clock[:6] for clock in clocks(events)) == expected
    assert len({event.id for event in events}) == len(events)


def test_an_entry_goes_by_the_suns_day():
    rule = {"at": [on("fri", "sunset"), "22:00"]}
    assert clocks(fired(REYKJAVIK, rule, "2027-06-18T12:00")) == ["Sat 00:02"]


@pytest.mark.parametrize(("day", "expected"), [("thu", "2027-09-23"), ("fri", "2027-06-21")])
def test_an_end_that_is_months_away_is_judged_by_its_own_day(day, expected):
    """The September equinox of 2027 is on Thursday the 23rd."""
    rule = span("march_equinox", [on(day, "september_equinox"), "june_solstice"])
    sites = with_rule(MUNICH, rule)
    days = ["2027-03-20", "2027-06-21", "2027-09-23"]
    events = [event for own in days for event in plan(sites, at(own), at(own) + DAY)]
    assert [event.payload()["time"][:10] for event in events] == ["2027-03-20", expected]


@pytest.mark.parametrize("site", [CADIZ, TROMSO])
@pytest.mark.slow
def test_adjacent_plans_add_up(site):
    rules = {
        "night": NIGHT | {"jitter": "20m"},
        "moment": {"at": [on("workday", "moonrise - 5h"), on("sat", "sunset + 9h"), "azimuth 90"]},
        "moon": span([on("day_off", "moonrise"), "8pm"], [on("workday", "moonset"), "sunrise"]),
        "phases": span("new_moon", [on("day_off", "full_moon"), "first_quarter"]),
        "eclipse": span("solar_eclipse_begin", [on("holiday", "solar_eclipse_end"), "sunset"]),
    }
    sites = sites_for(site | {"events": [], "days_off": "08-02"}, rules=rules)
    start, end = at("2027-07-30"), at("2027-08-11")
    whole = list(plan(sites, start, end))
    cuts = [start, *(event.timestamp for event in whole[5::12]), end]
    assert [event for own in pairwise(cuts) for event in plan(sites, *own)] == whole
    assert {event.details["rule"] for event in whole} >= rules.keys() - {"eclipse"}
    assert len({event.id for event in whole}) == len(whole)


def test_only_the_alerts_of_a_rule_are_owed_for_days():
    rule = {"at": [on("sun", "eclipse_alert"), "7am"]}
    events = plan_alerts(with_rule(CADIZ, rule), at("2027-07-25"), at("2027-08-03"))
    assert [event.payload()["time"][:10] for event in events] == ["2027-08-01"]


def test_turns_fights_and_holds_follow_the_entry():
    sends = {"publish": "blind/set"}
    rules = {
        "night": NIGHT | {"on_end": sends, "set": {"b": 1}},
        "air": span("08:00", "08:30", on_end=sends),
        "nap": {"at": [on("sat", "10:00"), "03:00"], "do": sends},
    }
    window = {"facing": "E", "height_m": 2, "blind": {"devices": ["b"]}}
    devices = {"b": {"kind": "blind", "publish": "b"}}
    site = sites_for(MUNICH | {"windows": {"w": window}}, rules=rules, devices=devices)
    night, air, nap = site[0].rules
    friday, saturday_noon = at("2027-05-21"), at("2027-05-22T12:00+02:00")
    overlap = (night, air, "blind/set", at("2027-05-22T08:00+02:00"))
    assert list(fights(site, friday, saturday_noon)) == [overlap]
    turns = {night: at("2027-05-22T09:30+02:00"), nap: at("2027-05-22T10:00+02:00")}
    assert last_edges(site, turns, saturday_noon) == turns
    for day, expected in ((friday, "Fri 07:00"), (friday + DAY, "Sat 09:30")):
        move = next(published(site, day, day + DAY, only=["device"]))
        assert f"{local_time(move.timestamp, site[0].zone):%a %H:%M}" == expected


def check(cli, keys):
    Path("sunbell.toml").write_text(f"{HOME}[rules.r]\n{keys}")
    return cli("check --offline --brief")


def test_check_explains_the_entries_and_warns_of_the_clamp_of_one(cli):
    until = '[{ at = "09:30", days = "day_off" }, { at = "sunrise", not_before = "09:00" }]'
    result = check(cli, f'from = "sunset"\nuntil = {until}')
    assert "until 09:30 on days off, otherwise sunrise (not before 09:00)" in result.out
    assert 'not_before = "09:00" decides every firing' in result.err


@pytest.mark.parametrize(
    ("until", "days", "mornings"),
    [
        ('"09:30"', "weekend", "Sun, Mon"),
        ('{ at = "sunrise + 5m", not_before = "07:00" }', "mon-fri", "Tue, Wed, Thu, Fri, Sat"),
        ('"09:30"', "day_off", "the mornings after days off"),
        ('"09:30"', "fri-sat", None),
        ('"01:00"', "weekend", None),
        ('"23:00"', "weekend", None),
    ],
)
def test_check_warns_of_days_that_probably_mean_the_morning(cli, until, days, mornings):
    warning = check(cli, f'from = "civil_dusk"\nuntil = {until}\ndays = "{days}"').err
    assert f"it ends on {mornings};" in warning if mornings else warning == ""


def test_the_fix_that_check_shows_works(cli):
    warning = check(cli, 'from = "civil_dusk"\nuntil = "09:30"\ndays = "weekend"').err
    until, begin = re.findall(r"\w+ = \{.*?\}", warning)
    fixes = {f'from = "civil_dusk"\n{until}': [22, 23], f'{begin}\nuntil = "09:30"': [23, 24]}
    for keys, expected in fixes.items():
        assert check(cli, keys).err == ""
        events = cli.json("plan --from 2027-05-21 --until 2027-05-26")
        assert [int(e["time"][8:10]) for e in events if e.get("edge") == "end"] == expected
