"""`sunbell discover` against Mosquitto."""

import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pytest

from sunbell.links.mqtt.connection import Connection
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.wiring import Wiring
from sunbell.setup import listening
from tests.setup.announcements import (
    CONTACT,
    HOME,
    HOUSE,
    LAMP,
    WIND,
    announce,
    bridge,
    esphome,
    tasmota,
    zigbee,
)
from tests.support.broker import PATIENCE_S, free_port, wait_until
from tests.support.relay import SUBSCRIBE, Relay, filters

PATH = Path("sunbell.toml")
DEVICES = {"porch_lamp", "bed", "pump", "garden_fountain"}


@pytest.fixture
def house(mosquitto, listen, monkeypatch):
    """Starts a broker that retains the announcements, and gives its address."""
    monkeypatch.setattr(listening, "QUIET_S", 0)  # Mosquitto sends all before its next answer

    def start(announced=HOUSE, *lines):
        broker = mosquitto(*lines)
        announce(listen(broker, "nothing"), announced)
        return broker.url

    return start


def test_it_prints_settings_with_no_file_and_sends_nothing(house, cli, tmp_path):
    log = tmp_path / "log"
    result = cli(f"discover --broker {house(HOUSE, 'log_type all', f'log_dest file {log}')}")
    assert (result.status, result.err) == (0, "")
    printed = tomllib.loads(result.out)
    assert set(printed["devices"]) == DEVICES
    assert set(printed["conditions"]) == {"door_open"}
    assert '# sunshine = { topic = "tele/pump/SENSOR", field = "BH1750.Illuminance"' in result.out
    for words in ("gate: it takes no position", "a blind or an awning", "above = ?"):
        assert words in result.out
    PATH.write_text(HOME + result.out.replace("# roof_windy", "roof_windy").replace("?", "12"))
    checked = cli("check --offline --brief")
    assert (checked.status, checked.err) == (0, "")
    assert "wind_speed is above 12" in checked.out

    wait_until(lambda: "Received DISCONNECT from sunbell-discover-" in log.read_text())
    assert "Received PUBLISH from sunbell" not in log.read_text()
    assert "Will message specified" not in log.read_text()


def test_json_has_the_makes_key_or_the_reason(house, cli):
    rows = {row["name"]: row for row in cli.json(f"discover --broker {house()}")}
    assert rows["pump"] == {"name": "pump", "kind": "switch", "tasmota": "pump", "label": "pump"}
    assert (rows["door_open"]["kind"], rows["roof_windy"]["above"]) == ("condition", None)
    assert {name for name, row in rows.items() if "reason" in row} == {"gate", "roof_windy"}


def test_writing_twice_changes_nothing(house, cli):
    PATH.write_text(f'# Mine\n{HOME}[mqtt]\nurl = "{house()}"\n')
    result = cli("discover --write")
    assert (result.status, result.err) == (0, "")
    once = PATH.read_text()
    assert set(SettingsSource(PATH).load().devices) == DEVICES
    assert "Nothing was added" in cli("discover --write").out
    assert PATH.read_text() == once


def test_with_several_sites_it_must_be_told_which(house, cli):
    PATH.write_text(HOME + HOME.replace("home", "Cabin"))
    line = f"discover --write --broker {house()}"
    assert "--site" in cli.refusal(line)
    assert "set mqtt.url" in cli(f"{line} --site cabin").err
    assert {device.sites for device in SettingsSource(PATH).load().devices.values()} == {("Cabin",)}


def test_names_from_the_broker_stay_text(house, cli):
    fit = ['a" }, web = { b = "', "back\\", "${site} $${x} ${", "'''", "<b>é</b> = [x]"]
    unfit = ['a"\n[web]\nlisten = "0.0.0.0:1"', "\x1b]0;x\x07\x9b2J", "\u202egnp", "\ud800", "a\rb"]
    announced = bridge(*(zigbee(name, LAMP, CONTACT, WIND) for name in fit + unfit))
    for index, name in enumerate(fit + unfit):
        announced |= tasmota(f"t{index}", 1, fn=[name]) | esphome("light", f"e{index}", name=name)
    PATH.write_text(f'{HOME}[mqtt]\nurl = "{house(announced)}"\n')
    shown = cli("discover --format json").out + (written := cli("discover --write").out)
    assert (shown + PATH.read_text()).replace("\n", "").isprintable()
    assert set(tomllib.loads(written)) == {"devices", "conditions"}
    assert set(tomllib.loads(PATH.read_text())) == {"sites", "mqtt", "devices", "conditions"}

    settings = SettingsSource(PATH).load()
    lamps = [Wiring(own, "home", "a") for own in settings.devices.values() if own.zigbee2mqtt]
    topics = {str(lamp.actions({"on": True})[0].publish) for lamp in lamps}
    assert topics == {f"zigbee2mqtt/{name}/set" for name in fit}
    topics = {own.topic.fill({"site": "home"}) for own in settings.conditions.values()}
    assert topics == {f"zigbee2mqtt/{name}" for name in fit}
    labels = [own.label for own in settings.devices.values() if own.tasmota]
    assert len(labels) == len(fit + unfit)
    assert set(labels) >= set(fit)


def test_a_long_list_is_read_whole(house, cli):
    announced = bridge(zigbee("first", LAMP, description="x" * 5_000_000), zigbee("last", LAMP))
    rows = cli.json(f"discover --broker {house(announced)}")
    assert [row["name"] for row in rows] == ["first", "last"]


def test_it_hears_what_is_not_retained(mosquitto, listen, cli, monkeypatch):
    broker, linger = mosquitto(), listening._Ear.linger

    def after_a_report(ear, least_s):
        assert least_s == 40
        listen(broker, "nothing").publish("shellies/hall/relay/1", "on")
        ear.hear_retained("nothing")  # the broker answers this after it has passed the report on
        linger(ear, 0)

    monkeypatch.setattr(listening._Ear, "linger", after_a_report)
    (row,) = cli.json(f"discover --broker {broker.url} --wait 40s")
    assert (row["shelly_gen1"], row["channel"]) == ("hall", 1)


@pytest.fixture
def relayed(mosquitto, listen, cleanup, monkeypatch):
    """Gives the address of the house's broker, behind a relay with these arguments."""
    monkeypatch.setattr(listening, "QUIET_S", 0)
    announce(listen(broker := mosquitto(), "nothing"), HOUSE)
    return lambda *arguments: cleanup.enter_context(Relay(broker, *arguments)).url


def test_a_slow_broker_is_waited_for(relayed, cli, monkeypatch):
    probes, probe = [], Connection.probe

    def holds_back(kind, _):
        return kind == SUBSCRIBE and not wait_until(lambda: len(probes) >= 3)

    monkeypatch.setattr(listening, "_ASK_AGAIN_S", 0.05)
    monkeypatch.setattr(Connection, "probe", lambda own: probes.append(own) or probe(own))
    rows = cli.json(f"discover --broker {relayed(holds_back)}")
    assert {row["name"] for row in rows} >= DEVICES


def test_a_broker_that_stalls_is_given_up(relayed, cli, cleanup, monkeypatch):
    cleanup.callback((over := threading.Event()).set)
    monkeypatch.setattr(listening, "PATIENCE_S", 0.1)
    url = relayed(lambda kind, _: kind == SUBSCRIBE and over.wait(PATIENCE_S))
    assert "has not finished sending" in cli.refusal(f"discover --broker {url}")


def test_a_broker_with_no_wildcards_still_gives_zigbee2mqtt(relayed, cli):
    def refuses(kind, body):
        return kind == SUBSCRIBE and "+" in "".join(filters(body))

    result = cli(f"discover --broker {relayed(refuses, bytes([0x28, 0]))}")  # MQTT 5, 3.2.2.3.11
    assert set(tomllib.loads(result.out)["devices"]) == {"porch_lamp", "bed"}
    assert "no wildcards" in result.err


def test_an_empty_broker_is_no_error(house, cli):
    assert "Nothing was found" in cli(f"discover --broker {house({})}").out


def test_what_it_cannot_do_is_refused_with_the_remedy(cli, monkeypatch):
    monkeypatch.setenv("SUNBELL_MQTT__EMBEDDED_PORT", str(port := free_port()))
    assert "--broker mqtt://host" in cli.refusal("discover")
    assert "sunbell init" in cli.refusal("discover --write")
    assert "--wait" in cli.refusal("discover --wait 5")
    message = cli.refusal(f"discover --broker mqtt://me:hunter2@127.0.0.1:{port}")
    assert "that it is running" in message
    assert "hunter2" not in message


@pytest.mark.slow
def test_tomlkit_is_imported_only_to_write(house):
    PATH.write_text(f'{HOME}[mqtt]\nurl = "{house()}"\n')
    line = [sys.executable, "-X", "importtime", "-m", "sunbell", "discover"]
    for option in ([], ["--write"]):
        imported = subprocess.run([*line, *option], capture_output=True, text=True, check=True)
        assert ("tomlkit" in imported.stderr) == bool(option)


def test_a_light_sensor_is_offered_as_a_sites_sunshine_until_it_has_one(house, cli):
    command = f"discover --broker {house()}"
    (line,) = (own for own in cli(command).out.splitlines() if own.startswith("# sunshine = "))
    assert tomllib.loads(line[2:])["sunshine"].items() >= {"unit": "lx"}.items()
    PATH.write_text(HOME.replace("[sites.home]", f"[sites.home]\n{line[2:]}"))
    assert "sunshine is BH1750.Illuminance on " in cli("check --offline --brief").out
    assert "sunshine" not in cli(command).out
