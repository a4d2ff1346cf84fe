"""From a fresh install to a shaded, lit and protected house, on a phone and with no file.

The lamp, a shutter and the door are on the real Zigbee2MQTT. A blind and a thermometer are in the
real Home Assistant. The clock is real, and the house is wherever it is now between 21:00 and 22:00.
"""

import re
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.bridges import zigbee
from tests.homeassistant.rig import Gadget
from tests.homeassistant.supervisor import App, Supervisor
from tests.support.broker import free_port, wait_until
from tests.support.browser import chromium, emulate
from tests.support.phone import Phone

pytestmark = pytest.mark.homeassistant

MOST_TAPS, MOST_TYPED = 30, 5


@pytest.fixture
def house(rig, cleanup, tmp_path):
    porch, terrace, door = zigbee.Outlet("porch"), zigbee.Roller("terrace"), zigbee.Door("patio")
    (folder := tmp_path / "bridge").mkdir()
    bridge = cleanup.enter_context(zigbee.Zigbee2Mqtt(folder, porch, terrace, door))
    rig.add(lounge := Gadget("cover.lounge"))
    rig.sense("sensor.lounge_air", "23", device_class="temperature", unit_of_measurement="°C")
    hours_east = (21 - time.gmtime().tm_hour + 12) % 24 - 12
    return SimpleNamespace(
        porch=porch,
        terrace=terrace,
        door=door,
        lounge=lounge,
        rig=rig,
        broker=bridge.broker,
        heard=bridge.heard,
        place={"latitude": 10.5, "longitude": 15 * hours_east + 0.5},
        zone=f"Etc/GMT{-hours_east:+}",
    )


@pytest.fixture
def phone(house, cleanup, tmp_path):
    browser = cleanup.enter_context(chromium(tmp_path / "profile"))
    emulate(browser, 390, height=750)
    browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": house.zone})
    return Phone(browser)


def test_on_a_pi(house, phone, cli, monkeypatch):
    monkeypatch.setenv("SUNBELL_WEB__LISTEN", f"127.0.0.1:{free_port()}")
    daemon = cli.spawn("run --web")
    daemon.says("?token=")
    phone.browser.get(re.search(r"http://\S+", daemon.output)[0])
    phone.sees("Latitude").type("Latitude", house.place["latitude"])
    phone.type("Longitude", house.place["longitude"]).tap("Next")
    phone.sees("in your browser").type("address", f"{house.rig.url}/lovelace/0").tap("Next")
    phone.sees("long-lived token").type("Token", house.rig.token).tap("Next")
    phone.sees("broker too?").type("MQTT broker", house.broker.url).tap("Next")
    _say_what_the_devices_do(phone, house)
    file = Path("config/sunbell/sunbell.toml")
    assert file.stat().st_mode & 0o777 == 0o600

    def restart():
        assert daemon.stop() == 0
        secrets = [
            tomllib.loads(file.read_text())["web"][key] for key in ("token", "control_token")
        ]
        assert not any(secret in daemon.output for secret in [*secrets, house.rig.token])
        cli.spawn("run").says("connected to")

    _change_bedtime(phone, house, restart, phone.browser.refresh)


def test_inside_home_assistant(house, phone, cleanup, tmp_path):
    house.rig.core("configure", house.place | {"elevation": 0, "time_zone": house.zone})
    service = {"host": "127.0.0.1", "port": house.broker.port, "ssl": False}
    service |= {"username": "addons", "password": "the broker's own"}
    supervisor = cleanup.enter_context(Supervisor(house.rig, service))
    app = cleanup.enter_context(App(supervisor, tmp_path / "app")).ready("/")
    house.rig.core("add_user", "Child", "system-users")
    ordinary = (users := house.rig.core("users"))["Child"]

    def open_as(user):
        supervisor.user_id = user
        phone.browser.get(supervisor.panel)
        phone.browser.switch_to.frame(0)

    open_as(ordinary)
    phone.sees("Only an administrator")
    open_as(users["Owner"])
    phone.sees("where Home Assistant has your home").tap("Next")
    _say_what_the_devices_do(phone, house)
    assert phone.typed == 0
    written = tomllib.loads(app.file.read_text())
    assert (written["mqtt"], written.keys() & {"web", "homeassistant", "service"}) == ({}, set())

    def restart():
        assert app.stop() == 0
        cleanup.enter_context(App(supervisor, tmp_path / "app")).ready()

    _change_bedtime(phone, house, restart, lambda: open_as(users["Owner"]))
    content = app.file.read_bytes()
    open_as(ordinary)
    phone.tap("Settings", "Undo the last change").sees("Only an administrator")
    as_the_owner = {"dialogue": "", "form": "undo", "user": users["Owner"]}
    assert supervisor.ingress("/api/form", as_the_owner).status == 403
    assert app.file.read_bytes() == content


def _say_what_the_devices_do(phone, house):
    phone.sees("before sunset").tap("porch", "Next").sees("They go off at").tap("Next")
    phone.sees("close at dusk").tap("Lounge", "terrace", "Next").sees("not before").tap("Next")
    phone.sees("keep the Sun out").tap("Lounge", "Next").sees("Which way").tap("SW", "Next")
    phone.sees("or glare").tap("Summer heat").sees("Which thermometer").tap("Lounge air")
    phone.sees("over a door").tap("terrace", "Next").sees("Which sensor").tap("patio")
    phone.sees("notices").tap("No").sees("Before it is saved")
    for words in ("Porch will come on", "Lounge will close", "Terrace will close, but not yet"):
        assert words in phone.text
    assert "Terrace is not lowered while patio is open" in phone.text
    assert "Lounge will keep the room cool" in phone.text
    house.rig.turn()
    assert (house.porch.orders, house.terrace.orders, house.lounge.orders) == (0, 0, 0)

    phone.tap("Save and start").sees("sunbell is running")
    print(f"{phone.taps} taps and {phone.typed} typed answers")
    assert phone.taps <= MOST_TAPS
    assert phone.typed <= MOST_TYPED
    phone.tap("Open the page").sees("Terrace")
    wait_until(lambda: house.rig.turn() or (house.porch.on and house.lounge.position == 0))
    house.door.senses(True)
    phone.sees("It stays up: patio is open")
    assert house.terrace.position == 100
    house.door.senses(False)
    wait_until(lambda: house.terrace.position == 0, "the shutter to close")
    phone.tap("Sensors").sees("23")


def _change_bedtime(phone, house, restart, open_again):
    phone.tap("Rules").sees("23:30").tap("Change Porch").sees("Until").type("Until", "20:30")
    phone.tap("Next").sees("Porch will go off")
    assert re.search(r"20:30\s+Porch: off\s+new\s+23:30\s+Porch: off\s+no longer", phone.text)
    assert house.porch.on
    phone.tap("Save").sees("Saved")
    wait_until(lambda: not house.porch.on, "the lamp to go off")
    phone.tap("Done").sees("until 20:30")

    restart()
    open_again()
    phone.tap("Rules").sees("until 20:30")
    assert not house.porch.on
