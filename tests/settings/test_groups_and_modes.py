"""Groups, modes, labels and rules with no times, as they are written and as commands show them."""

from pathlib import Path

import pytest

from sunbell.control.home import Home
from sunbell.plan.planner import plan
from sunbell.plan.sites import Sites
from sunbell.settings.load.source import SettingsSource
from tests.support.given import BARCELONA, at, sites_for
from tests.support.pictures import drawn, texts

HOME = """
[sites.home]
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"
events = []

[devices]
lounge = { kind = "blind", tasmota = "lounge" }
terrace = { kind = "blind", tasmota = "terrace" }
bed = { kind = "blind", tasmota = "bed" }
sofa = { kind = "light", tasmota = "sofa" }

[modes]
party = { lasts = "8h" }

[groups]
ground = ["lounge", "terrace"]
south = { devices = ["lounge", "bed"], label = "South side" }
room = ["lounge", "sofa"]
"""
NIGHT = '[rules.night]\nfrom = "22:00"\nuntil = "07:00"\n'
WINDOW = '[sites.home.windows.w]\nfacing = "S"\nheight_m = 2\n'
GUARD = '[protections.p]\nwhen = "party"\n'
WHILE = '[rules.r]\nonly_if = "party"\n'


def write(*parts):
    (path := Path("sunbell.toml")).write_text("".join([HOME, *parts]), encoding="utf-8")
    return SettingsSource(path)


def test_a_group_stands_for_its_devices_and_one_that_is_named_keeps_its_own_value():
    settings = write(
        NIGHT + "set = { lounge = 30, ground = 0, south = 10 }\n",
        WINDOW + 'blind.devices = ["ground", "south"]\n',
        GUARD + 'set = { ground = "open" }\nno_moving = "terrace"\nno_closing = "bed"\n',
    ).load()
    assert settings.rules["night"].set == {"lounge": 30, "terrace": 0, "bed": 10}
    assert settings.sites["home"].windows["w"].blind.devices == ("lounge", "terrace", "bed")
    guard = settings.protections["p"]
    assert (guard.set, guard.no_moving, guard.no_closing) == (
        {"lounge": "open"},
        ("terrace",),
        ("bed",),
    )
    assert settings.groups["south"].label == "South side"


def test_groups_that_agree_may_share_a_device_and_check_shows_them_as_written(cli):
    write(NIGHT, "set = { ground = 0, south = 0 }\n")
    result = cli("check --offline --brief")
    assert (result.status, result.err) == (0, "")
    assert "sets ground = 0, south = 0" in result.out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('x = ["lunge"]', "groups.x: there is no device 'lunge'; did you mean lounge?"),
        ('x = ["ground"]', "groups.x: ground is a group"),
        ("x = []", "groups.x = []: give a list of devices"),
        ('x = { devices = ["bed"], lable = "X" }', "did you mean label?"),
        ('sofa = ["bed"]', "groups.sofa: a device has that name too"),
        (NIGHT + "set = { grund = 0 }", "did you mean ground?"),
        (NIGHT + "set = { ground = 0, south = 10 }", "groups ground and south both hold lounge"),
        (NIGHT + 'set = { room = "closed" }', "by its group, room"),
        (GUARD + 'no_closing = "room"', "sofa is a light; use set or no_moving (it is named"),
        (GUARD + 'no_closing = "ground"\nno_moving = "south"', "both hold lounge"),
        (WINDOW + 'blind.devices = ["room"]', "sofa is not a blind"),
        ('[conditions]\nparty = { topic = "t", above = 1 }', "a condition has that name too"),
        ('[modes.x]\nlasts = "soon"', "modes.x.lasts"),
        ('[rules.r]\nonly_if = "prty"', "did you mean party?"),
        ('[rules.r]\nonly_if = { not = "party", label = "X" }', "label is not a setting"),
        ('[rules.r]\ndays = "mon"', "or `only_if` alone"),
        (WHILE + 'from = "07:00"', "both `from` and `until`"),
        (WHILE + 'jitter = "5m"', "jitter moves a time, and this has none"),
        (WHILE + 'do = { publish = "t" }', "takes on_begin and on_end"),
        (WHILE + 'on_end = { publish = "t", payload = "${magnitude}" }', "magnitude"),
    ],
)
def test_a_mistake_gets_one_message_with_the_fix(text, words, cli):
    write(text)
    refusal = cli.refusal("check --offline")
    assert words in refusal
    assert "mistakes" not in refusal


def test_a_label_changes_no_id_and_no_key_of_the_ledger():
    def identity(label):
        settings = write(
            f'[conditions.dark]\ntopic = "lux"\nbelow = 5\n{label}',
            f'{NIGHT}only_if = "dark"\non_begin = {{ publish = "t" }}\n{label}',
        ).load()
        sites = Sites.of(settings)
        (rule,) = sites[0].rules
        return (
            [event.id for event in plan(sites, at("2027-06-01"), at("2027-06-02"))],
            (rule.actions_digest, rule.days_digest(sites[0].settings.calendar)),
            [list(tests) for tests in Home(sites).tests.values()],
        )

    assert identity('label = "Nit"\n') == identity("")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        # Summer time begins on Sunday 28 March, so that weekend has 47 hours.
        ({"days": "weekend"}, ["2027-03-27T00:00+01:00", "2027-03-29T00:00+02:00"]),
        ({"dates": "Mar 25..Dec 1"}, ["2027-03-25T00:00+01:00"]),
        ({"except_dates": "03-30"}, ["2027-03-30T00:00+02:00", "2027-03-31T00:00+02:00"]),
    ],
)
def test_a_rule_with_no_times_has_edges_only_where_a_run_of_its_days_has(keys, expected):
    rules = {"r": {"only_if": "party", **keys}}
    sites = sites_for(BARCELONA | {"events": []}, modes={"party": {}}, rules=rules)
    days = [at(f"2027-03-{day}") for day in range(23, 32)]
    by_day = [event for day in days[:-1] for event in plan(sites, day, day + 86400)]
    for events in (by_day, plan(sites, days[0], days[-1])):
        assert [event.timestamp for event in events] == list(map(at, expected))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("", ["rule", "device"] * 2),
        ("--given party=false", ["rule", "device"] * 2),
        ("--given party=true", []),
    ],
)
def test_in_a_plan_a_mode_is_off_unless_it_is_given(given, expected, cli):
    write(
        NIGHT + 'only_if = "not party"\nset = { bed = 0 }\n',
        '[rules.bell]\nat = "12:00"\nonly_if = ["party", "not party"]\n',
    )
    events = cli.json(f"plan --from 2027-06-01 --events rule,device {given}")
    assert [event["event_type"] for event in events] == expected


def test_why_and_check_speak_of_a_mode_and_the_year_leaves_out_a_rule_with_no_times(cli):
    write(WHILE, 'set = { sofa = "on" }\n', NIGHT, 'label = "Nit"\n')
    assert "Not now: rule r: mode party is off." in cli("why sofa").out
    checked = cli("check --offline --brief")
    assert ("r: while party" in checked.out, checked.err) == (True, "")
    shown = texts(drawn(cli, "year"))
    assert ("Nit" in shown, "Rule r" in shown) == (True, False)
