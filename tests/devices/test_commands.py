"""Devices as a user meets them: the settings, the commands, and the real process and broker."""

import json
import signal
import time
import tomllib
from pathlib import Path

import pytest

from tests.devices.test_stories import MAKES, local
from tests.support.bench import Bench
from tests.support.broker import wait_until
from tests.support.given import ROOT, at, slow_after
from tests.support.held_clock import HeldClock
from tests.support.simulation import WiredHome
from tests.support.web import Web

SITE = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\nevents = []\n'
DEVICES = """
[devices]
porch = { kind = "switch", tasmota = "porch" }
bed = { kind = "blind", zigbee2mqtt = "bed" }
"""
PORCH = '[rules.porch]\nfrom = "18:00"\nuntil = "23:30"\nset = { porch = "on" }\n'
AWNING = 'awning = { kind = "awning", tasmota = "awning", extended_is = 0 }\n'
GALE = '[conditions]\ngale = { topic = "wind", above = 40, max_age = "10m" }\n'
WIND = '[protections]\nwind = { when = "gale", set = { awning = "in" } }\n'
PATIO = '[rules.patio]\nfrom = "12:00"\nuntil = "16:00"\nset = { awning = "out" }\n'


def write(*parts):
    Path("sunbell.toml").write_text("".join([SITE, DEVICES, *parts]), encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PORCH.replace("{ porch", "{ prch"), "set: there is no device 'prch'; did you mean porch?"),
        (PORCH.replace('"on"', '"open"'), 'set.porch = "open": a switch takes "on" or "off"'),
        (PORCH.replace('porch = "on"', "bed = 120"), "from 0 to 100"),
        (PORCH.replace('porch = "on"', "bed = { tilt = 5 }"), "a blind takes"),
        (AWNING.replace(", extended_is = 0", ""), "devices.awning: add extended_is = 0 or 100"),
        ('x = { kind = "light" }', "say how to reach it"),
        ('x = { kind = "light", tasmota = "a", shelly = "b" }', "keep one of tasmota and shelly"),
        ('x = { kind = "light", tasmota = "a/#" }', "wildcards"),
        ('x = { kind = "light", tasmota = "a", channel = "../b" }', "no channel"),
        ('x = { kind = "light", tasmota = "a", rest = 40 }', "rest: a light takes"),
        ('x = { kind = "light", zwave = "a", rest = { kelvin = 2700 } }', "devices.x"),
        (
            '[sites.home.windows.w]\nfacing = 0\nheight_m = 1\nblind.devices = ["porch"]',
            "porch is not a blind",
        ),
        (PORCH + 'only_if = "gail"\n' + GALE, "no condition 'gail'; did you mean gale?"),
        (PORCH + 'only_if = { topic = "t", above = 22, below = 20 }', "write release = 20"),
        (PORCH + 'only_if = { topic = "t", above = 22, release = 25 }', "give one under 22"),
        (PORCH + 'only_if = { topic = "t", above = 22, of_delay = "1m" }', "mean off_delay?"),
        ('[conditions]\na = { all = ["b"] }\nb = { any = ["not a"] }', "a, which names b, which"),
        ('[conditions]\nd = { entity = "binary_sensor.door", equals = "open" }', 'only ever "on"'),
        (GALE + 'b = { all = ["gale"], on_delay = "1m" }', "on_delay goes with a topic"),
        (GALE + '[protections.p]\nwhen = "gale"\nno_closing = "porch"', "porch is a switch"),
        (GALE + '[protections.p]\nwhen = "gale"', "say what it does"),
    ],
)  # fmt: skip
def test_a_mistake_gets_one_message_with_the_fix(text, words, cli):
    write(text)
    assert words in cli.refusal("check --offline")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (AWNING, "no protection brings this awning in"),
        (AWNING + GALE + WIND.replace('"in"', "100"), "no protection brings this awning in"),
        ('twin = { kind = "switch", tasmota = "porch" }', "are one device"),
        (
            '[rules.r]\nat = "12:00"\ndo = { publish = "cmnd/porch/POWER" }',
            "which is devices.porch",
        ),
        (
            '[rules.a]\nfrom = "18:00"\nuntil = "23:00"\non_end = { publish = "t" }\n'
            '[rules.b]\nfrom = "20:00"\nuntil = "02:00"\non_end = { publish = "t" }',
            "rules a and b both publish to t and overlap",
        ),
    ],
)
def test_check_warns(text, words, cli):
    write(text)
    result = cli("check --offline --brief")
    assert (result.status, len(result.err.splitlines())) == (0, 1)
    assert words in result.err


def test_check_previews_the_year_and_says_who_wins(cli):
    late = '[rules.late]\nfrom = "22:00"\nuntil = "01:00"\nset = { porch = "on" }\n'
    frost = 'frost = { when = "gale", no_moving = ["awning"] }\n'
    write(AWNING, PORCH, late, GALE, WIND, frost)
    result = cli("check --offline")
    assert result.err == ""
    # 7 h and 1.5 h on each of 366 days, give or take the hour at the year's two ends.
    assert "2.0 moves a day, 2 at most; on for 2,56" in result.out
    assert "rule porch wins over rule late for 549 h" in result.out
    assert "protection wind wins over frost, being the safer" in result.out


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("", ["rule", "rest"]),
        ("--given gale=false", ["rule", "rest"]),
        ("--given gale=true", []),
        ("--given wind=90", []),
        ("--given wind=unavailable", []),
        ("--given wind=5", ["rule", "rest"]),
    ],
)
def test_plan_takes_what_is_given(given, expected, cli):
    write(AWNING, PATIO, GALE, WIND)
    orders = cli.json(f"plan --from 2027-06-01 --events device {given}")
    assert [order["by"] for order in orders] == expected
    assert "did you mean gale?" in cli.refusal("plan --given gail=true")


@pytest.mark.parametrize("given", ["gale=false", "wind=90"])
@pytest.mark.slow
def test_a_rehearsal_plays_the_devices_orders_and_moves_nothing(given, cli, broker, listen):
    write(AWNING, PORCH, PATIO, GALE, WIND, f'[mqtt]\nurl = "{broker.url}"')
    listener, span = listen(broker), f"--from 2027-06-01 --until 2027-06-03 --given {given}"
    assert cli.spawn(f"rehearse {span} --speed 1e9").ended() == 0
    listener.wait("sunbell-rehearsal/status", lambda message: message.text == "offline")
    played = [message.json for message in listener.on("sunbell-rehearsal/home/event/device")]
    planned = cli.json(f"plan {span} --events device")
    assert [e["id"] for e in played if e["by"] != "protection"] == [e["id"] for e in planned]
    assert listener.on("cmnd/#") == listener.on("zigbee2mqtt/#") == []


def test_a_devices_name_stays_data(cli):
    name = 'a/b "${site}" #'
    device = (
        f"'{name}' = {{ kind = 'switch', publish = 'to/${{device}}', payload.n = '${{device}}' }}\n"
    )
    write(device, PORCH.replace("{ porch", f"{{ '{name}'"))
    order = cli.json("plan --from 2027-06-01 --events device")[0]
    assert (order["device"], order["id"].split("/")[2]) == (name, "a_b_site")
    assert 'on to/a_b "${site}" _;' in cli("check --offline --brief").out


@pytest.mark.parametrize("make", slow_after(1, MAKES))
def test_each_make_follows_a_day_through_the_real_process(
    make, cli, mosquitto, listen, cleanup, monkeypatch
):
    broker, clock = mosquitto(), HeldClock("clock").go_to(at(local("12:00")))
    listener = listen(broker)
    bench = cleanup.enter_context(
        Bench(listen(broker), porch=(make, "switch"), bed=(make, "cover"))
    )
    night = '[rules.night]\nfrom = "20:00"\nuntil = "07:00"\nset = { bed = "closed" }\n'
    text = SITE + DEVICES.replace("tasmota", make).replace("zigbee2mqtt", make) + PORCH + night
    Path("sunbell.toml").write_text(f'{text}[mqtt]\nurl = "{broker.url}"')

    def becomes(name, **expected):
        def is_so():
            shown = listener.on(f"sunbell/home/device/{name}")
            return shown and shown[-1].json.items() >= expected.items()

        wait_until(is_so, f"{name} to be {expected}")

    process = cli.spawn("run", clock)
    becomes("porch", reported={"on": False})
    # ESPHome cannot be asked, and what it has retained confirms nothing.
    becomes("bed", status="unconfirmed" if make == "esphome" else "confirmed")
    clock.go_to(at(local("18:00")))
    becomes("porch", by="rule", status="confirmed")
    bench.do(bench.porch.vanish)
    becomes("porch", status="offline")
    bench.do(bench.porch.reboot)
    wait_until(lambda: bench.porch.orders >= 2 and bench.porch.on)
    becomes("porch", status="confirmed")
    clock.go_to(at(local("20:00")))
    wait_until(lambda: bench.bed.position == 0)
    becomes("bed", by="rule", status="confirmed")
    bench.do(bench.porch.by_hand, on=False)  # it is heard after all of the blind's reports
    becomes("porch", by="hand")
    clock.go_to(at(local("23:00")))
    bench.do(bench.bed.by_hand, position=40)
    wait_until(
        lambda: listener.on("sunbell/home/device/bed")[-1].json["reported"]["position"] == 40
    )
    becomes("bed", by="hand")
    clock.go_to(at(local("07:00", 22)))
    wait_until(lambda: bench.bed.position == 100)
    becomes("bed", by="rest", status="confirmed")
    # A return that is told in two messages may get its order after each.
    assert (bench.porch.orders in (2, 3), bench.porch.on, bench.bed.orders) == (True, False, 2)
    assert "warning" not in process.output

    process.stop()
    monkeypatch.setattr(time, "time", clock.now)
    assert cli(f"why bed --at {local('21:00')}").out.startswith("bed is closed since 20:00")
    table = cli(f"history bed --from {local('19:00')} --until {local('21:00')}").out.splitlines()
    assert len(table) == 2
    assert "closed: rule night" in table[1]


@pytest.mark.slow
def test_why_and_the_metrics_beside_a_daemon_and_why_without_one(cli, broker, listen):
    always = '[rules.patio]\nfrom = "00:00"\nuntil = "24:00"\nset = { awning = "out" }\n'
    generic = 'awning = { kind = "awning", publish = "awning", extended_is = 100 }\n'
    web, listener = Web(), listen(broker)
    write(generic, always, PORCH, GALE, WIND, f'[mqtt]\nurl = "{broker.url}"\n', web.table)
    process = cli.spawn("run")
    listener.wait("awning")
    for wind in ("90", "77"):
        listener.publish("wind", wind)
    listener.wait("sunbell/home/condition/gale", lambda message: message.json["value"] == 77)
    text = cli("why awning").out
    assert "awning is in since" in text
    assert "protection wind: gale: the message is above 40 on wind (77, heard " in text
    assert "\n  Lost: out, rule patio." in text
    (row,) = cli.json("why awning")
    topic = json.loads(listener.texts("sunbell/home/device/awning")[-1])
    assert {key: row[key] for key in topic} == topic | {"reason": row["reason"]}
    # One order for want of a reading, and one for the gale.
    assert 'sunbell_device_orders_total{by="protection"} 2.0' in web.ready()("/metrics").text
    assert web("/").status == 200
    assert "device" in {event["event_type"] for event in web("/api/sites/home/plan").json}
    process.stop()
    assert "sunbell is not running. Next: o" in cli("why porch").out
    assert "did you mean porch?" in cli.refusal("why prch")


def test_why_warns_of_an_edit_that_the_daemon_has_not_been_given(cli, broker, listen):
    always = '[rules.always]\nfrom = "00:00"\nuntil = "24:00"\nset = { attic = %d }\n'
    generic = 'attic = { kind = "blind", publish = "attic" }\n'
    listener, mqtt = listen(broker), f'[mqtt]\nurl = "{broker.url}"\n'
    write(generic, always % 100, mqtt)
    process = cli.spawn("run")
    listener.wait("attic")
    assert cli("why attic").err == ""
    write(generic, always % 50, mqtt)
    assert "not yet ordered this of attic; reload it" in cli("why attic").err
    process.popen.send_signal(signal.SIGHUP)
    listener.wait("attic", lambda order: order.text == "50")
    assert cli("why attic").err == ""


def test_why_and_the_history_name_the_door_that_keeps_a_blind_open(cli, monkeypatch):
    night = '[rules.night]\nfrom = "20:00"\nuntil = "07:00"\nset = { bed = "closed" }\n'
    door = '[protections.door]\nwhen = { topic = "d", field = "open", equals = true }\n'
    write(night, door, 'no_closing = "bed"')
    tables = tomllib.loads(Path("sunbell.toml").read_text())
    home = WiredHome(tables.pop("sites")["home"], local("19:00"), **tables)
    home.plug("bed", "zigbee2mqtt", "cover")
    home.start().publish("d", '{"open": true}')
    home.until(local("21:00"))
    monkeypatch.setattr(time, "time", home.clock.now)
    reason = "protection door keeps it from closing: open is true on d (true, heard "
    for line in ("why bed", "why bed --at 20:30"):
        first, second = cli(line).out.splitlines()
        assert first.startswith(f"bed is left alone: {reason}")
        assert second == "  Lost: closed, rule night."
    assert f"withheld ({reason}1h ago))" in cli("history bed").out
    assert "one of the fields open" in cli.refusal("""plan --given 'd={"opn": true}'""")


def test_the_whole_home_is_short_and_runs(cli, broker, listen, monkeypatch):
    path = ROOT / "config/home.toml"
    assert len([line for line in path.read_text().splitlines() if line.strip()]) <= 50
    monkeypatch.setenv("SUNBELL_MQTT__URL", broker.url)
    listener, clock = listen(broker), HeldClock("clock").go_to(at("2027-06-01T13:00+02:00"))
    listener.publish("weather", '{"lux": 80000, "temp": 26, "wind_kmh": 5}', retain=True)
    listener.publish("zigbee2mqtt/terrace_door", '{"contact": true}', retain=True)
    process = cli.spawn(f"run -c {path}", clock)
    listener.wait("sunbell/home/device/awning", lambda message: message.json["by"] == "rule")
    listener.wait("zigbee2mqtt/bed1/get")
    clock.go_to(clock.now() + 3)  # no device answers
    listener.wait("cmnd/awning/ShutterPosition1", lambda message: message.text == "0")
    listener.wait("shelly-terrace/command/cover:0")
    listener.publish("weather", '{"wind_kmh": 90}')
    listener.wait("cmnd/awning/ShutterPosition1", lambda message: message.text == "100")
    assert "warning" not in process.output
