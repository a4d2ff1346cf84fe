"""Settings of earlier releases start unedited, and `sunbell upgrade` rewrites them."""

import json
import re
import shutil
import tomllib
from itertools import groupby
from pathlib import Path

import pytest

from sunbell.plan.civil import iso
from sunbell.plan.events import event_name
from sunbell.settings.upgrade import upgrade
from tests.compatibility.home_ledger import put_in_place
from tests.compatibility.live import simulated_home
from tests.compatibility.promises import EVERY_RELEASE, read
from tests.support.given import slow_after

RELEASES = EVERY_RELEASE[0].parent
FILES = [path for path in sorted(RELEASES.glob("*/*/*.toml")) if path.name != "fr.toml"]
BLINDS = RELEASES / "0.3.0/settings/blinds.toml"
MANUAL = read(RELEASES / "0.3.0", "manual")
# Its blind had no `moves`. With the default, it takes no notice of Sun that only grazes the glass.
AT_OTHER_TIMES = "cookbook.md 26"
PATH = Path("sunbell.toml")
HOME = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'
WINDOW = "[sites.home.windows.w]\nfacing = 180\nheight_m = 2\n"
DAY = "--from 2027-08-02 --until 2027-08-03"


def comments(text):
    return sorted(re.findall(r"(?m)(?:^|[^\w] )(# .*)", text))


@pytest.mark.parametrize(
    "path", slow_after(1, [BLINDS, *FILES]), ids=lambda path: f"{path.parts[-3]} {path.name}"
)
def test_it_gives_the_same_plan_before_and_after_and_keeps_its_comments(path, cli):
    shutil.copytree(path.parent, ".", dirs_exist_ok=True)
    own, before = Path(path.name), cli.json(f"plan -c {path.name} {DAY}")
    own.chmod(0o640)
    assert cli(f"upgrade -c {own}").status == 0
    assert cli.json(f"plan -c {own} {DAY}") == before
    assert comments(own.read_text()) == comments(path.read_text())
    if own.read_bytes() != path.read_bytes():
        copy = Path(f"{own}.old")
        assert (copy.read_bytes(), copy.stat().st_mode & 0o777) == (path.read_bytes(), 0o640)
    assert "earlier release" not in cli(f"plan -c {own} {DAY}").err
    assert "in today's spellings" in cli(f"upgrade -c {own}").out


@pytest.mark.parametrize("name", slow_after(3, list(MANUAL)))
def test_an_example_in_the_manual_of_0_3_0_gives_the_plan_that_it_gave(name, cli):
    PATH.write_text(MANUAL[name]["settings"])
    days = ("--from 2027-08-02T00:00Z --until 2027-08-03T00:00Z",)
    days += ("--from 2027-12-04T00:00Z --until 2027-12-05T00:00Z",)
    events = [event for day in days for event in cli.json(f"plan {day} --events rule,device")]
    plan = [f"{e['time'][5:19]} {event_name(e)}" for e in events if not e.get("step")]
    first = len("08-02T09:40:00") * (name == AT_OTHER_TIMES)
    assert [line[first:] for line in plan] == [line[first:] for line in MANUAL[name]["plan"]]


def test_the_same_motors_get_the_same_messages_as_from_0_3_0():
    home, sent = simulated_home(BLINDS.read_text(), "2027-03-21T03:00+01:00"), []

    def note(message):
        clock = iso(home.clock.now(), home.settings.sites["home"].timezone)[11:16]
        if message.topic.endswith("event/blind"):
            sent.append([clock, message.topic, str(json.loads(message.payload)["position"])])
        elif not message.topic.startswith("sunbell/"):
            sent.append([clock, message.topic, message.payload])

    home.receive = note
    home.start().until("2027-03-22T03:00+01:00")
    recorded = read(RELEASES / "0.3.0", "blinds")
    assert moves(sent) == moves(recorded)
    assert len(moves(recorded)) == 6


def test_the_first_start_moves_no_blind_that_0_3_0_was_done_with():
    """`off` was switched off while it shaded. The rule shut the other, five minutes before."""
    put_in_place(RELEASES / "0.3.0/blinds_ledger.sql")
    text = HOME + "[rules]\nnight = { at = '20:00', do = { publish = 'shut', payload = 0 } }\n"
    for name in "off", "shut":
        text += WINDOW.replace(".w]", f".{name}]") + f"blind = {{ publish = '{name}' }}\n"
    home = simulated_home(text, "2027-03-21T20:06+01:00").start()
    home.until("2027-03-21T23:00+01:00")
    assert (home.sent("off"), home.sent("shut")) == ([], [])
    home.until("2027-03-22T20:01+01:00")
    assert (home.sent("off"), home.sent("shut")[-1]) == ([], "0")


def moves(messages):
    """By topic, the time and payload of each message that differs from the one before."""
    as_positions = {'{"state": "CLOSE"}': '{"position": 0}'}
    by_topic = {}
    for clock, topic, payload in messages:
        by_topic.setdefault(topic, []).append((clock, as_positions.get(payload, payload)))
    return {
        topic: [next(same) for _, same in groupby(own, lambda message: message[1])]
        for topic, own in by_topic.items()
    }


def upgraded(text):
    tables = tomllib.loads(HOME + text)
    return tables, [note.text for note in upgrade(tables) if note.is_left]


def blind_and_rule(blind, rule):
    return f"{WINDOW}blind = {{ publish = 'b', {blind} }}\n[rules.r]\n{rule}\n"


SPAN = 'from = "20:00"\nuntil = "07:00"\n'
SLATS = "slats = { width_mm = 80, spacing_mm = 70, publish = 't' }"
BOTH = """payload = '{"position": ${position}, "tilt": ${tilt}}', """ + SLATS.replace("'t'", "'b'")


@pytest.mark.parametrize(
    ("blind", "actions", "value"),
    [
        ("qos = 1", "{ publish = 'b', payload = 30 }", 30),
        ("invert = true", "{ publish = 'b', payload = '30' }", 70),
        ("payload = 'pos,${position}'", "{ publish = 'b', payload = 'pos,0' }", "closed"),
        ("qos = 1", "{ publish = 'b', payload = 'Open' }", "open"),
        (BOTH, "{ publish = 'b', payload = { position = 5 } }", 5),
        (
            BOTH,
            "{ publish = 'b', payload = { tilt = 9, position = 5 } }",
            {"position": 5, "tilt": 9},
        ),
        (
            SLATS,
            "[{ publish = 't', payload = 9 }, { publish = 'b', payload = 5 }]",
            {"position": 5, "tilt": 9},
        ),
        (
            f"max_position = 0, {SLATS}",
            "{ publish = 't', payload = 9 }",
            {"position": 0, "tilt": 9},
        ),
    ],
)
def test_a_position_that_a_rule_publishes_becomes_its_set(blind, actions, value):
    tables, left = upgraded(blind_and_rule(blind, f"at = 'sunset'\ndo = {actions}"))
    assert (tables["rules"]["r"], left) == ({"at": "sunset", "set": {"w": value}}, [])


@pytest.mark.parametrize(
    ("blind", "rule", "remedy"),
    [
        ("qos = 1", "at = 'sunset'\ndo = { publish = 'b', payload = 'STOP' }", "no position"),
        ("qos = 1", "at = 'sunset'\ndo = { publish = 'b', payload = '101' }", "no position"),
        (
            "invert = true",
            "at = 'sunset'\ndo = { publish = 'b', payload = 'CLOSE' }",
            "no position",
        ),
        (
            BOTH,
            "at = 'sunset'\ndo = { publish = 'b', payload = { position = 0, fast = 1 } }",
            "no position",
        ),
        (
            "qos = 1",
            SPAN + "restore = 'never'\non_begin = { publish = 'b', payload = 0 }",
            "remove restore",
        ),
        (
            "qos = 1",
            SPAN + "days = 'mon'\non_end = { publish = 'b', payload = 50 }",
            "a rule with at",
        ),
        (
            "qos = 1",
            SPAN
            + "days = 'mon'\non_begin = { publish = 'b', payload = 0 }\n"
            + "on_end = { publish = 'b', payload = 50 }",
            "a rule with at",
        ),
    ],
)
def test_what_cannot_be_converted_stays_and_is_named_with_its_line(blind, rule, remedy, cli):
    PATH.write_text(text := HOME + blind_and_rule(blind, rule))
    result, lines = cli("upgrade"), PATH.read_text().split("\n")
    assert tomllib.loads(PATH.read_text())["rules"] == tomllib.loads(text)["rules"]
    assert f"line {lines.index(rule.splitlines()[-1]) + 1}: rules.r." in result.err
    assert remedy in result.err
    assert "set = { w = POSITION }" in result.err


def test_a_blind_in_dotted_keys_is_rewritten(cli):
    keys = "publish = 'b'", "state_topic = 's'  # hub", "max_sun_depth_m = 1", "travel = '20s'"
    PATH.write_text(HOME + WINDOW + "".join(f"blind.{key}\n" for key in keys))
    assert cli("upgrade").status == 0
    tables = tomllib.loads(text := PATH.read_text())
    blind = tables["sites"]["home"]["windows"]["w"]["blind"]
    assert blind == {"max_sun_depth_m": 1, "devices": ["w"]}
    assert tables["devices"]["w"].keys() == {"kind", "publish", "state_topic", "travel"}
    assert 'state_topic = "s"  # hub' in text


def test_a_span_with_no_end_is_named_since_it_now_ends_at_rest():
    _, left = upgraded(
        blind_and_rule("qos = 1", SPAN + "on_begin = { publish = 'b', payload = 0 }")
    )
    assert ["goes to rest" in text for text in left] == [True]


def test_each_site_gets_a_device_and_an_action_stays_for_a_site_with_no_blind():
    site = "[sites.{0}.windows.w]\nfacing = 1\nheight_m = 1\nblind.publish = '${{site}}'\n"
    rule = "[rules.r]\nat = 'sunset'\ndo = { publish = '${site}', payload = 0 }\nsites = "
    taken = "[groups]\nW = []\n"
    for sites, stays in ("['a', 'b']", False), ("'*'", True):
        tables, _ = upgraded(site.format("a") + site.format("b") + taken + rule + sites)
        assert [own["sites"] for own in tables["devices"].values()] == [["a"], ["b"]]
        assert tables["rules"]["r"]["set"] == {"w_2": "closed", "w_3": "closed"}
        assert ("do" in tables["rules"]["r"]) == stays


def test_two_windows_with_one_motor_get_one_device():
    blind = "blind.publish = 'b'\n"
    tables, _ = upgraded(WINDOW + blind + WINDOW.replace(".w]", ".x]") + blind)
    windows = tables["sites"]["home"]["windows"].values()
    assert [own["blind"]["devices"] for own in windows] == [list(tables["devices"])] * 2


@pytest.mark.parametrize(
    ("does", "when"),
    [
        ("set = { awning = 'in' }", "any"),
        ("set = { all = { at_most = 0 } }", "any"),
        ("set = { awning = 'out' }", "all"),
        ("no_moving = 'awning'", "all"),
    ],
)
def test_a_list_of_dangers_is_any_where_it_brings_an_awning_in(does, when):
    tables, _ = upgraded(
        "[devices]\nawning = { kind = 'awning', tasmota = 'a', extended_is = 0 }\n"
        f"[groups]\nall = ['awning']\n[protections.p]\nwhen = ['gale', 'rain']\n{does}"
    )
    assert tables["protections"]["p"]["when"] == {when: ["gale", "rain"]}


@pytest.mark.parametrize("odd", ["1", "'${'", "[]", "[[1]]", "{}", "{ a = 2027-01-01 }", "true"])
def test_a_mistake_in_old_settings_is_refused_or_let_be_and_never_a_crash(odd, cli):
    lines = BLINDS.read_text().split("\n")
    for index, line in enumerate(lines):
        if key := re.match(r"[\w.]+ = (?!\[$)", line):
            text = "\n".join([*lines[:index], key[0] + odd, *lines[index + 1 :]])
            upgrade(tables := tomllib.loads(text))
            assert all("devices" in own["blind"] for own in windows_with_a_blind(tables))
    PATH.write_text(text := HOME + blind_and_rule(f"tolerance = {odd}, step = 0", "at = 'noon'"))
    assert (cli("upgrade").status, PATH.read_text()) == (2, text)


def windows_with_a_blind(tables):
    windows = tables["sites"]["home"]["windows"].values()
    return [own for own in windows if isinstance(own["blind"], dict)]
