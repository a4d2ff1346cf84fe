"""Odd text in a message is text. It stops nothing, and is shown and never obeyed."""

import csv
import json
import logging
import re
import shutil
import sqlite3
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from sunbell.settings.conditions import pick
from tests.compatibility.home_ledger import put_in_place
from tests.compatibility.live import clock_at, daemon_at
from tests.setup.announcements import CONTACT, LAMP, announce, bridge, tasmota, zigbee
from tests.support.broker import wait_until
from tests.support.given import ROOT, at
from tests.support.relay import Relay
from tests.support.simulation import WiredHome
from tests.support.web import Web, wired_to

DATA = ROOT / "tests/data"
HALF_AN_EMOJI = r'{"title": "BBQ \ud83d"}'
# It clears the screen in two ways, reverses the writing, and begins a line of its own.
TRICKS = "\x1b[2J\x9b2J\x7f\u202e\r\nerror: forged"
SHOWN = r"\x1b[2J\x9b2J\x7f\u202e\r\nerror: forged"
ODD_TITLES = {
    "first half": rb'"\ud83d"',
    "second half": rb'"\ude00 BBQ"',
    "half in a key": rb'{"\ud83d": ["\udfff"]}',
    "half in UTF-8": b'"\xed\xa0\xbd"',
    "not UTF-8": b'"\xff\xc3"',
    "NUL": rb'"a\u0000b"',
    "NaN": b"NaN",
    "infinity": b"[-Infinity, 1e999]",
    "large number": b"9" * 400,
    "huge number": b"9" * 5000,
    "deep": b"[" * 100_000 + b"]" * 100_000,
}


def today(clock):
    return f"2027-03-01T{clock}+01:00"


def assert_harmless(output):
    assert re.findall("[\0-\t\v-\x1f\x7f-\x9f\u202e]|^error: forged", output, re.M) == []


@pytest.fixture(autouse=True)
def _settings(_own_home):
    shutil.copy(DATA / "half-emoji.toml", "sunbell.toml")


@pytest.fixture
def home():
    tables = tomllib.loads(Path("sunbell.toml").read_text())
    tables["web"] = {"control": True}
    return WiredHome(tables.pop("sites")["home"], today("13:00"), **tables).start()


def assert_protects(home):
    home.publish("wind", "5")
    home.publish("sunbell/home/device/awning/set", "out")
    home.publish("wind", "90")
    assert home.sent("awning/set")[-2:] == ["100", "0"]


@pytest.fixture
def start(broker, listen, cleanup, monkeypatch):
    """Starts the real daemon with its page, and gives it, a listener and the page."""
    monkeypatch.setenv("SUNBELL_MQTT__URL", broker.url)
    listen(broker, "nothing").publish("wind", "5", retain=True)

    def start(clock):
        web, listener = Web(), listen(broker)
        monkeypatch.setenv("SUNBELL_WEB__LISTEN", web.address)
        daemon = cleanup.enter_context(daemon_at(today(clock), "sunbell.toml"))
        listener.wait("sunbell/home/condition/gale", lambda message: not message.retained)
        return daemon, listener, web

    return start


def assert_goes_on_with_half_an_emoji(daemon, listener, web):
    listener.wait(
        "sunbell/home/condition/party", lambda m: not m.retained and m.json["value"] == "BBQ \ufffd"
    )
    assert "BBQ \ufffd" in web.ready()("/").text
    listener.publish("wind", "5")
    listener.publish("sunbell/home/device/awning/set", "70")
    listener.wait("awning/set", lambda message: message.text == "70")
    listener.publish("wind", "90")
    wait_until(lambda: listener.texts("awning/set")[-1] == "0", "the awning to be sent in")
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.output


@pytest.mark.slow
def test_half_an_emoji_stops_neither_the_daemon_nor_its_next_start(start, monkeypatch):
    monkeypatch.setenv("SUNBELL_CONDITIONS__GALE__OFF_DELAY", "0s")  # or its gust outlasts the stop
    daemon, listener, web = start("13:00")
    listener.publish("calendar", HALF_AN_EMOJI)
    assert_goes_on_with_half_an_emoji(daemon, listener, web)
    assert_goes_on_with_half_an_emoji(*start("13:05"))


@pytest.mark.slow
def test_a_ledger_that_holds_half_an_emoji_opens_whole(start, cli):
    put_in_place(DATA / "half-emoji.sql")
    with clock_at(at(today("13:05"))):
        for line in ("why", "why --at 13:00:30", "why --at 13:00:30 --format json"):
            result = cli(line)
            assert (result.status, "BBQ" in result.out) == (0, True)
    assert_goes_on_with_half_an_emoji(*start("13:05"))


@pytest.mark.parametrize("title", ODD_TITLES.values(), ids=ODD_TITLES)
def test_an_odd_value_is_stored_published_and_listed(title, home, cli):
    home.service.inbox.hear("calendar", b'{"title": %s}' % title, False)
    home.until(today("13:11"))  # the history says why the bell was withheld
    home.crash()
    assert_protects(home.start())
    for text in [*home.retained.values(), *(message.payload for message in home.messages)]:
        text.encode()
    json.loads(home.retained["sunbell/home/condition/party"], parse_constant=pytest.fail)
    assert cli.json("history bell")[0]["outcome"] == "withheld"


@pytest.mark.parametrize("name", ["first half", "half in a key", "not UTF-8", "NUL", "NaN"])
def test_an_odd_command_from_the_page_is_refused(name, home):
    body = b'{"set": %s}' % ODD_TITLES[name]
    path = "/api/sites/home/devices/awning"
    assert wired_to(home).post(path, data=body, content_type="application/json").status_code == 400
    assert_protects(home)


@pytest.mark.slow
def test_a_topic_that_is_not_utf8_is_passed_over(start, broker, cleanup, monkeypatch):
    """A broker should refuse it, so a relay spoils one on its way."""
    relay = cleanup.enter_context(Relay(broker, refuses=lambda *_: False))
    relay.garble = lambda body: body.replace(b"/spoilt/", b"/spoil\xff/")
    monkeypatch.setenv("SUNBELL_MQTT__URL", relay.url)
    daemon, listener, web = start("13:00")
    listener.publish("sunbell/home/device/spoilt/set", "on")
    listener.publish("calendar", '{"title": "BBQ \ufffd"}')
    assert_goes_on_with_half_an_emoji(daemon, listener, web)


def test_no_depth_of_nesting_is_too_much(home):
    """Just short of the limit, a value can be read and yet not be written or described."""
    for depth in range(sys.getrecursionlimit() - 150, sys.getrecursionlimit()):
        nested = "[" * depth + "]" * depth
        pick(nested, None)
        home.service.inbox.hear("sunbell/home/device/awning/set", nested.encode(), False)
    assert_protects(home)


@pytest.mark.parametrize(
    "value", ["[" * 100_000 + "]" * 100_000, "9" * 400, b"\xff"], ids=["deep", "large", "bytes"]
)
def test_an_unreadable_stored_value_does_not_stop_a_start(value, home):
    home.stop()
    with closing(sqlite3.connect("state/sunbell/ledger.sqlite")) as ledger, ledger:
        assert ledger.execute("UPDATE facts SET value = CAST(? AS TEXT)", [value]).rowcount
    assert_protects(home.start())


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("command", ["why", "why --at 13:05", "history"])
def test_a_listing_shows_control_codes(command, form, home, cli):
    home.tell("wind", "5")
    home.until(today("13:01"))
    home.tell("calendar", '{"title": "party"}')
    home.until(today("13:02"))
    home.tell("calendar", json.dumps({"title": TRICKS}))
    home.until(today("13:11"))
    home.stop()
    with clock_at(at(today("13:12"))):
        output = cli(f"{command} --format {form}").out
    assert_harmless(output)
    if form == "json":
        assert any(TRICKS in row["reason"] for row in json.loads(output))
    elif form == "csv":
        assert any(SHOWN in row["reason"] for row in csv.DictReader(output.splitlines()))
    else:
        assert SHOWN in output


@pytest.mark.slow
def test_the_daemons_log_shows_control_codes(start):
    Path("sunbell.toml").write_text(Path("sunbell.toml").read_text().replace("not party", "party"))
    daemon, listener, _ = start("13:00")
    listener.publish("calendar", '{"title": "party"}')
    listener.wait("awning/set", lambda message: message.text == "100")
    listener.publish("calendar", json.dumps({"title": TRICKS}))
    daemon.says("forged")
    assert_harmless(daemon.output)
    assert SHOWN in daemon.output


def test_neither_a_record_nor_a_traceback_can_forge_a_line(cli, monkeypatch):
    def complain(*_):
        logging.getLogger("sunbell").error("heard %s", TRICKS, exc_info=ValueError(TRICKS))

    monkeypatch.setattr("sunbell.cli.listing.write", lambda *_, **__: complain())
    log = cli("history").err
    assert_harmless(log)
    assert f"error: heard {SHOWN}\n  ValueError" in log


@pytest.mark.slow
@pytest.mark.parametrize("form", ["toml", "json"])
def test_discover_prints_no_control_codes(form, mosquitto, listen, cli):
    broker, name = mosquitto(), f"lamp {TRICKS} \ud83d"
    announced = bridge(zigbee(name, LAMP), zigbee(f"door {name}", CONTACT))
    announce(listen(broker, "nothing"), announced | tasmota("pump", 1, fn=[name], dn=name))
    result = cli(f"discover --broker {broker.url} --format {form}")
    assert (result.status, "forged" in result.out) == (0, True)
    assert_harmless(result.out + result.err)
