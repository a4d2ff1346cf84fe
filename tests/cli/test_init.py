"""`sunbell init`, on a terminal and off it."""

import io
import json
import os
import pty
import re
import select
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from jsonschema import Draft7Validator

from tests.setup.announcements import (
    HOUSE,
    LAMP,
    announce,
    bridge,
    exposed,
    feature,
    tasmota,
    zigbee,
)
from tests.support.bench import Bench
from tests.support.broker import PATIENCE_S, free_port, wait_until
from tests.support.given import AT_BARCELONA, at
from tests.support.held_clock import HeldClock
from tests.support.project import output_of

PATH = Path("config/sunbell/sunbell.toml")
PLACE = ("41.39", "2.17", "Europe/Madrid")


class Terminal:
    """The real command on a pseudo-terminal."""

    def __init__(self, *arguments, stdout=None):
        self._own_end, its_end = pty.openpty()
        self.shown, self._answered = b"", 0
        self.popen = subprocess.Popen(
            [sys.executable, "-m", "sunbell", *arguments],
            stdin=its_end,
            stdout=stdout or its_end,
            stderr=its_end,
            start_new_session=True,  # or a password would be asked on the tester's own terminal
        )
        os.close(its_end)

    def _read(self):
        """Whether more has come. Nothing does once the command has ended."""
        assert select.select([self._own_end], [], [], PATIENCE_S)[0], self.shown.decode()
        try:
            more = os.read(self._own_end, 4096)
        except OSError:
            more = b""
        self.shown += more
        return bool(more)

    def answer(self, words, typed):
        """Wait for a question that has the words, and type a line."""
        question = re.compile(re.escape(words.encode()) + rb".*: \Z", re.S)
        while not question.search(self.shown, self._answered):
            assert self._read(), self.shown.decode()
        self._answered = len(self.shown)
        os.write(self._own_end, f"{typed}\n".encode())

    def give_place(self):
        for words, typed in zip(("Latitude", "Longitude", "Time zone"), PLACE, strict=True):
            self.answer(words, typed)

    def ended(self):
        while self._read():
            pass
        return self.popen.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()
        os.close(self._own_end)


@pytest.fixture(autouse=True)
def _no_default_broker(monkeypatch):
    monkeypatch.setenv("SUNBELL_MQTT__EMBEDDED_PORT", str(free_port()))


@pytest.fixture
def answering(cli, monkeypatch):
    """Runs the command in this process, with these lines typed."""

    def run(*answers, line="init"):
        keyboard = io.StringIO("".join(f"{answer}\n" for answer in answers))
        keyboard.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", keyboard)
        result = cli(line)
        assert keyboard.read() == "", result.err
        return result

    return run


@pytest.mark.slow
def test_from_nothing_to_a_lamp_that_switches(mosquitto, listen, cleanup, cli):
    broker = mosquitto()
    devices = {"porch": ("tasmota", "light"), "hall": ("zigbee2mqtt", "light")}
    bench = cleanup.enter_context(Bench(listen(broker), bed=("zigbee2mqtt", "cover"), **devices))
    zigbees = bridge(zigbee("hall", LAMP), zigbee("bed", exposed("cover", "position")))
    announce(listener := listen(broker), tasmota("porch", 2) | zigbees)

    terminal = cleanup.enter_context(Terminal("init"))
    terminal.give_place()
    terminal.answer("MQTT broker", f"127.0.0.1:{broker.port}")
    terminal.answer("2  porch (light)", "2")
    terminal.answer("go off at", "")
    terminal.answer("bright by day", "")
    terminal.answer("close at dusk", "all")
    terminal.answer("not before", "")
    terminal.answer("keep the Sun out", "")
    terminal.answer("notices", "")
    assert terminal.ended() == 0
    assert re.search(rb"Tonight.*23:30:00  porch off", terminal.shown, re.S)
    assert bench.porch.orders == bench.bed.orders == 0

    # Sunset in Barcelona is at 19:05 that day, and civil dusk at 19:32.
    clock = HeldClock("clock").go_to(at("2027-03-21T18:00+01:00"))
    cli.spawn("run", clock)
    listener.wait("sunbell/home/device/porch", lambda own: own.json["reported"])
    assert not bench.porch.on
    clock.go_to(at("2027-03-21T20:00+01:00"))
    wait_until(lambda: bench.porch.on and bench.bed.position == 0, "the lamp and the blind")
    listener.wait("sunbell/home/device/porch", lambda own: (own.json["reported"] or {}).get("on"))
    clock.go_to(at("2027-03-21T23:31+01:00"))
    wait_until(lambda: not bench.porch.on, "the lamp to go off")
    assert bench.hall.orders == 0


@pytest.mark.slow
def test_a_password_is_asked_for_and_never_shown(mosquitto, cleanup, cli, tmp_path):
    port, passwords = free_port(), tmp_path / "passwd"
    lines = f"listener {port} 127.0.0.1", "allow_anonymous false", f"password_file {passwords}"
    passwords.write_text("")
    mosquitto()  # skips where there is none
    output_of("mosquitto_passwd", "-b", passwords, "home", 'hunter"2')
    mosquitto(*lines)
    PATH.parent.mkdir(parents=True)
    PATH.touch()
    PATH.chmod(0o644)
    line = "init", "--force", "--broker", f"mqtt://127.0.0.1:{port}"
    # As the installer runs it.
    terminal = cleanup.enter_context(Terminal(*line, stdout=subprocess.DEVNULL))
    terminal.give_place()
    for words, password in (("wants a user name", "hunter1"), ("refused those", 'hunter"2')):
        terminal.answer(words, "home")
        terminal.answer("Password", password)
    assert terminal.ended() == 0
    assert b"hunter" not in terminal.shown
    assert PATH.stat().st_mode & 0o777 == 0o600
    assert "accepts the connection" in cli("check --brief").out


def test_mistakes_are_asked_again_and_a_window_is_shaded(answering, mosquitto, listen, cli):
    announce(listen(broker := mosquitto(), "nothing"), HOUSE)
    place = ("91", "41°23'N", "", "2,17", "Madrid", "Europe/Madrid")
    brokers = ("ftp://x", f"127.0.0.1:{free_port()}", "", broker.url)
    lights, window = ("4", "2-3", "25:00", "11pm"), ("1", "up", "south-west", "2,1m", "?", "Glare")
    result = answering(*place, *brokers, *lights, "", "", *window, "1", "1", "")
    assert result.status == 0
    assert result.err.count("That will not do") == 7
    assert "gate: it takes no position" in result.err
    written = tomllib.loads(PATH.read_text())
    assert set(written["devices"]) == {"porch_lamp", "pump", "bed"}
    assert written["rules"] == {
        "porch": {
            "from": "sunset - 20m",
            "until": "23:00",
            "set": {"porch_lamp": "on", "pump": "on"},
        }
    }
    assert written["sites"]["home"]["windows"] == {
        "bed": {"facing": "SW", "height_m": 2.1, "blind": {"devices": ["bed"]}}
    }
    assert written["protections"] == {"bed_door": {"when": "door_open", "no_closing": ["bed"]}}
    assert written["conditions"]["door_open"]["topic"] == "zigbee2mqtt/door"
    assert PATH.stat().st_mode & 0o777 == 0o600
    assert cli("check --offline --brief")[::2] == (0, "")


@pytest.mark.parametrize(
    ("latitude", "facing", "trouble", "shaded"),
    [
        ("48", "S", [""], ["07-15"]),
        ("48", "S", ["glare all year"], ["01-15", "07-15"]),
        ("-45", "N", ["summer heat"], ["01-15"]),
        ("10", "W", ["heat"], ["01-15", "07-15"]),  # in the tropics every month is summer
    ],
)
@pytest.mark.slow
def test_against_heat_a_window_is_shaded_only_in_summer(
    answering, broker, listen, cli, latitude, facing, trouble, shaded
):
    announce(listen(broker, "nothing"), HOUSE)
    blinds = ("all", "", "1", facing, "", *trouble)
    result = answering(latitude, "0", "UTC", broker.url, "", "", *blinds, "", "")
    assert result.status == 0
    for day in ("01-15", "07-15"):
        orders = cli.json(f"plan --events device --from 2027-{day}")
        by_day = [own["state"]["position"] for own in orders if "T10" < own["time"][10:] < "T16"]
        at_ten = [own["state"]["position"] for own in orders if own["time"][10:] < "T10"]
        assert (min([at_ten[-1] if at_ten else 0, *by_day]) < 100) == (day in shaded)
        assert len(orders) <= 5


@pytest.mark.slow
def test_against_heat_it_asks_for_each_rooms_thermometer(answering, broker, listen, cli):
    blinds = [zigbee(name, exposed("cover", "position")) for name in ("attic", "bed", "den")]
    sensors = [
        zigbee(name, feature("temperature", access=1, unit=unit))
        for name, unit in (("hall", "°C"), ("loft", "°F"))
    ]
    announce(listen(broker, "nothing"), bridge(*blinds, *sensors))
    windows, thermometers = ("S", "") * 3, ("1 2", "2", "1", "")
    result = answering(*PLACE, broker.url, "", "all", *windows, "summer heat", *thermometers, "")
    assert (result.status, result.err.count("type one number")) == (0, 1)
    written = tomllib.loads(PATH.read_text())["sites"]["home"]["windows"]
    assert {name: window["blind"]["keep_cool"] for name, window in written.items()} == {
        "attic": {"topic": "zigbee2mqtt/loft", "field": "temperature", "unit": "F"},
        "bed": {"topic": "zigbee2mqtt/hall", "field": "temperature"},
        "den": True,
    }
    assert cli("check --offline --brief").status == 0


def test_only_lamps_that_can_follow_the_daylight_are_offered_it(answering, broker, listen, cli):
    plain = zigbee("cellar", exposed("light", "state"))
    announce(listen(broker, "nothing"), tasmota("pump", 1) | bridge(zigbee("hall", LAMP), plain))
    result = answering(*PLACE, broker.url, "", "all", "")
    assert re.findall(r"\d  (\w+) \(", result.err.partition("bright by day")[2]) == ["hall"]
    written = tomllib.loads(PATH.read_text())
    assert {name: own["curve"] for name, own in written["devices"].items()} == {"hall": "daylight"}
    assert written.keys() == {"mqtt", "sites", "devices"}
    assert cli("check --offline --brief")[::2] == (0, "")


@pytest.mark.parametrize(("clock", "expected"), [("12:00", []), ("21:00", ["hall on"])])
def test_it_says_what_a_start_would_switch_at_once(
    answering, broker, listen, monkeypatch, clock, expected
):
    now = at(f"2027-03-21T{clock}+01:00")
    monkeypatch.setattr("sunbell.cli.init.time", SimpleNamespace(time=lambda: now))
    announce(listen(broker, "nothing"), bridge(zigbee("hall", LAMP)))
    shown = answering(*PLACE, broker.url, "all", "", "", "").err
    assert re.findall(r"At once (.*)", shown) == expected
    assert "23:30:00  hall off" in shown


def test_enter_alone_picks_nothing_and_is_not_asked_about_notices(answering, broker, listen):
    announce(listen(broker, "nothing"), HOUSE)
    assert answering(*PLACE, broker.url, "", "", "", "").status == 0
    assert tomllib.loads(PATH.read_text()).keys() == {"mqtt", "sites"}


@pytest.mark.slow
def test_the_address_for_notices_is_never_shown(broker, listen, cleanup, cli):
    announce(listen(broker, "nothing"), bridge(zigbee("hall", LAMP)))
    PATH.parent.mkdir(parents=True)
    PATH.touch()
    PATH.chmod(0o644)
    url = f"http://127.0.0.1:{free_port()}/hunter2"
    terminal = cleanup.enter_context(Terminal("init", "--force", "--broker", broker.url))
    terminal.give_place()
    terminal.answer("before sunset", "1")
    terminal.answer("go off at", "")
    terminal.answer("bright by day", "1")
    terminal.answer("notices", "yes")
    terminal.answer("Its address", "hunter1")
    terminal.answer("That will not do", url)
    assert terminal.ended() == 0
    assert b"hunter" not in terminal.shown
    written = tomllib.loads(PATH.read_text())
    assert written["trouble"] == {"do": {"post": url, "body": "${message}"}}
    assert written["devices"]["hall"]["curve"] == "daylight"
    assert written["rules"]["porch"]["set"] == {"hall": "on"}
    assert PATH.stat().st_mode & 0o777 == 0o600
    checked = cli("check --offline")
    assert (checked.status, "hunter" in checked.out + checked.err) == (0, False)


def test_the_first_line_points_an_editor_at_a_schema_that_the_file_passes(cli):
    assert cli(f"init {AT_BARCELONA} -c house/my.toml").status == 0
    text = Path("house/my.toml").read_text()
    assert text.startswith("#:schema ./sunbell.schema.json\n")
    schema = Path("house/sunbell.schema.json").read_text()
    assert schema == cli("schema").out
    Draft7Validator(json.loads(schema)).validate(tomllib.loads(text))


def test_the_settings_stand_if_the_schema_cannot_be_written(cli):
    Path("sunbell.schema.json").mkdir()
    result = cli(f"init {AT_BARCELONA} -c sunbell.toml")
    assert (result.status, "cannot write sunbell.schema.json" in result.err) == (0, True)
    assert cli("check --offline --brief")[::2] == (0, "")


def test_a_broker_that_is_down_can_be_kept_or_left_out(answering):
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert "Tonight" in answering(*PLACE, url, "y").err
    assert tomllib.loads(PATH.read_text())["mqtt"] == {"url": url}
    assert answering(*PLACE, "none", line="init --force").status == 0
    assert tomllib.loads(PATH.read_text())["mqtt"] == {}


def test_giving_up_writes_nothing(answering):
    assert answering(*PLACE).status == 130
    assert not PATH.exists()


def test_it_asks_nothing_if_the_place_is_given_or_the_file_exists(answering):
    assert answering(line=f"init {AT_BARCELONA}").status == 0
    result = answering()
    assert (result.status, "Latitude" in result.err, "--force" in result.err) == (2, False, True)


def test_off_a_terminal_it_writes_examples_that_work(cli):
    assert cli(f"init {AT_BARCELONA} --name 'Can Roig'").status == 0
    assert cli.json("plan --events device") == []
    place, heading, examples = PATH.read_text().partition("## Examples")
    PATH.write_text(place + heading + examples.replace("\n# ", "\n"))
    assert cli("check --offline --brief")[::2] == (0, "")
    orders = cli.json("plan --events device --from 2027-06-01")
    assert {order["source"] for order in orders} >= {"porch", "night", "bedroom"}
