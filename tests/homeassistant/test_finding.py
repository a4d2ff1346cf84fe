"""`discover` and `init`, against the real Home Assistant."""

import stat
import tomllib
from pathlib import Path

import pytest

from tests.cli.test_init import PATH, Terminal
from tests.homeassistant.rig import OPEN_CLOSE_STOP, Gadget, Rig
from tests.setup.announcements import announce
from tests.support.broker import free_port, wait_until
from tests.support.given import at
from tests.support.held_clock import HeldClock

pytestmark = pytest.mark.homeassistant


def test_from_a_url_and_a_token_to_a_lamp_that_switches(rig, cleanup, cli, monkeypatch):
    monkeypatch.setenv("SUNBELL_MQTT__EMBEDDED_PORT", str(free_port()))
    rig.add(lamp := Gadget("light.sofa_lamp"), pump := Gadget("switch.pump"))
    rig.core("put_in_device", "switch.pump", "relay", "a8:03:2a:b1:23:45", "channel 1")
    terminal = cleanup.enter_context(Terminal("init"))
    terminal.give_place()
    terminal.answer("MQTT broker", rig.url)
    terminal.answer("Token", "wrong")
    terminal.answer("Another token", "wrong too")
    terminal.answer("Another token", "")
    terminal.answer("Keep these", "no")
    terminal.answer("address", "")
    terminal.answer("Token", "")
    terminal.answer("Token", rig.token)
    terminal.answer("MQTT broker", "")
    terminal.answer("2  Sofa lamp (light)", "2")
    terminal.answer("go off at", "")
    terminal.answer("bright by day", "")
    terminal.answer("notices", "")
    assert terminal.ended() == 0
    assert rig.token.encode() not in terminal.shown
    assert (b"it refused the token" in terminal.shown, b"wrong too" in terminal.shown) == (
        True,
        False,
    )
    assert stat.S_IMODE(PATH.stat().st_mode) == 0o600

    clock = HeldClock("clock").go_to(at("2027-03-21T18:00+01:00"))
    cli.spawn("run", clock).says("connected to Home Assistant")

    def becomes(is_on):
        clock.go_to(clock.now() + 0.1)
        return rig.turn() or lamp.on == is_on

    clock.go_to(at("2027-03-21T20:00+01:00"))
    wait_until(lambda: becomes(True), "the lamp to come on")
    clock.go_to(at("2027-03-21T23:31+01:00"))
    wait_until(lambda: becomes(False), "the lamp to go off")
    assert pump.orders == 0


def test_discover_offers_each_device_once_and_none_of_ours(
    tmp_path, cleanup, cli, mosquitto, listen
):
    broker = mosquitto()
    rig = cleanup.enter_context(Rig(tmp_path / "homeassistant", broker))
    somfy = Gadget("cover.somfy", features=OPEN_CLOSE_STOP)
    rig.add(Gadget("light.sofa"), Gadget("switch.relay"), somfy)
    rig.sense("binary_sensor.door", "off", device_class="door", name="Terrace door")
    rig.sense("sensor.power", "5", device_class="power", unit_of_measurement="W")
    # A Shelly that Home Assistant reaches by itself, and a switch that it has from the broker.
    rig.core("put_in_device", "switch.relay", "relay", "a8:03:2a:b1:23:45")
    config = '{"name": "Fan", "unique_id": "f", "command_topic": "fan/set", "device": %s}'
    shelly = "shellyplus1-a8032ab12345"
    announce(
        listen(broker),
        {
            "homeassistant/switch/fan/config": config
            % '{"identifiers": "attic-fan-1", "name": "Attic"}',
            f"{shelly}/online": "true",
            f"{shelly}/status/switch:0": '{"id": 0, "output": false}',
        },
    )
    link = f'[homeassistant]\nurl = "{rig.url}"\ntoken = "{rig.token}"\n'
    rest = '[sites.home]\nlatitude = 41\nlongitude = 2\n[rules.bell]\nat = "sunset"\n'
    Path("sunbell.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\n{link}{rest}')
    cli.spawn("run")
    there = {"switch.sunbell_home_rule_bell", "switch.attic_fan"}
    wait_until(lambda: rig.core("states").keys() >= there)

    rows = cli.json("discover")
    by_entity = {own: row for row in rows if (own := row.get("homeassistant") or row.get("entity"))}
    assert {entity: row["label"] for entity, row in by_entity.items()} == {
        "light.sofa": "Sofa",
        "cover.somfy": "Somfy",
        "binary_sensor.door": "Terrace door open",
    }
    assert by_entity["light.sofa"]["kelvin_range"] == [2200, 6500]
    assert (by_entity["cover.somfy"]["lacks"], by_entity["cover.somfy"].get("reason")) == (
        ["position", "tilt"],
        None,
    )
    assert {row.get("shelly") or row.get("publish") for row in rows} >= {shelly, "fan/set"}
    assert cli("discover --write").status == cli("check --brief").status == 0
    assert [row for row in cli.json("discover") if "reason" not in row] == []


def test_discover_tells_a_door_a_leak_and_kelvin_from_what_they_look_like(rig, cli):
    office = Gadget("cover.office", has_tilt=True, shuts_at_both_ends=True)
    rig.add(Gadget("cover.garage_door"), office)
    for name in ("floor_drain_leak", "roof_rain"):
        rig.sense(f"binary_sensor.{name}", "off", device_class="moisture")
    rig.sense("sensor.air", "290", device_class="temperature", unit_of_measurement="K")
    link = f'[homeassistant]\nurl = "{rig.url}"\ntoken = "{rig.token}"\n'
    site = "[sites.home]\nlatitude = 41\nlongitude = 2\n"
    path = Path("sunbell.toml")
    path.write_text(f"[mqtt]\nembedded_port = {free_port()}\n{link}{site}")
    assert "Garage door: by its name it may work a door" in cli("discover --write").out
    written = tomllib.loads(path.read_text())
    assert written["devices"].keys() == {"office"}
    assert written["devices"]["office"]["slats_open_at"] == 50
    assert written["conditions"].keys() == {"air_warm", "roof_rain_raining"}
    assert written["conditions"]["air_warm"]["above"] == pytest.approx(273.15 + 22)
    path.write_text(path.read_text().replace("slats_open_at = 50", "slats_open_at = 100"))
    assert "says that its slats are open at 50" in cli("check --brief").err


def test_a_channel_is_offered_unless_its_device_is_on_the_broker(rig, cli, mosquitto, listen):
    """Each channel is a child device, and only its parent has an address."""
    broker, shelly = mosquitto(), "shellyplus2pm-a8032ab12345"
    rig.add(Gadget("switch.pump"), Gadget("switch.fan"))
    rig.core("put_in_device", "switch.pump", "garden", "a8:03:2a:b1:23:45", "pump")
    rig.core("put_in_device", "switch.fan", "attic", "a8:03:2a:ff:ff:ff", "fan")
    status = '{"id": 0, "output": false}'
    announce(listen(broker), {f"{shelly}/online": "true", f"{shelly}/status/switch:0": status})
    link = f'[homeassistant]\nurl = "{rig.url}"\ntoken = "{rig.token}"\n'
    site = "[sites.home]\nlatitude = 41\nlongitude = 2\n"
    Path("sunbell.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\n{link}{site}')
    assert "accepts the token" in cli("check --brief").out
    offered = {row.get("homeassistant") or row.get("shelly") for row in cli.json("discover")}
    assert offered - {None} == {"switch.fan", shelly}
