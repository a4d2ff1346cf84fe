"""The Settings tab and its forms, in a real browser, with simulated devices."""

import tomllib
from pathlib import Path

import pytest

from tests.peers.node import npm_package
from tests.setup.announcements import WIND, announce, bridge, exposed, feature, zigbee
from tests.support.broker import wait_until
from tests.support.browser import chromium, complaints, emulate
from tests.support.forms import Form
from tests.support.house import FamilyHouse
from tests.support.phone import Phone
from tests.web.test_remote import AXE

pytestmark = pytest.mark.browser


def written():
    return tomllib.loads(Path("sunbell.toml").read_text())


def is_accessible(phone):
    phone.browser.execute_script((npm_package("axe-core", "4") / "axe.min.js").read_text())
    faults = phone.browser.execute_async_script(AXE)
    return [fault for fault in faults if fault[0] in ("serious", "critical")] == [] or faults


@pytest.fixture
def house(mosquitto, cleanup):
    web = 'edit = true\ncontrol_token = "to change"'
    return cleanup.enter_context(FamilyHouse(mosquitto(), web))


@pytest.fixture
def phone(house, tmp_path, cleanup):
    browser = cleanup.enter_context(chromium(tmp_path / "profile"))
    emulate(browser, 390, height=750)
    browser.get(house.address)
    return Phone(browser)


def test_a_family_changes_its_home(house, phone):
    thermometer = zigbee("attic air", feature("temperature", access=1, unit="°C"))
    covers = (zigbee(name, exposed("cover", "position")) for name in ("attic", "sail"))
    announce(house.listener, bridge(thermometer, zigbee("roof", WIND), *covers))
    phone.sees("Living room").tap("Settings").sees("Add a rule")
    assert is_accessible(phone) is True

    # Trying a device obeys its protection.
    house.listener.publish("sunbell/home/device/terrace_door/set", "100")
    wait_until(lambda: house.bench.terrace_door.position == 100)
    house.listener.publish("zigbee2mqtt/door", '{"contact": false}')
    house.listener.wait("sunbell/home/condition/door", lambda shown: shown.json["met"])
    phone.tap("Terrace door").sees("needs a password").type(None, "to change").tap("Remember")
    phone.sees("Its room").tap("Close").sees("It stays up: the terrace door is open")
    assert is_accessible(phone) is True
    phone.tap("Remove this device").sees("A protection depends on")

    phone.tap("Cancel", "Rules", "Change Children's bedtime").sees("Only on these days")
    assert is_accessible(phone) is True
    phone.type("At", "20:15").tap("Next").sees("20:15").tap("Back")
    phone.choose("At", "Sunset").choose("At", "1h before").tap("Next").sees("Before it is saved")
    assert is_accessible(phone) is True
    phone.tap("Save").sees("Saved").tap("Done").sees("1h before sunset")
    assert written()["rules"]["bedtime"]["at"] == "sunset - 1h"

    phone.tap("Settings", "Add a window").sees("Which blind").tap("attic")
    phone.sees("Which way").tap("The frame's shadow").sees("That will not do")  # it is night
    house.clock.go_to(house.clock.now() + 18 * 3600)
    phone.tap("The frame's shadow").sees("By the shadow").tap("Summer heat", "attic air")
    phone.sees("Before it is saved").tap("Save").sees("Saved").tap("Done").sees("Attic")
    window = written()["sites"]["home"]["windows"]["attic"]
    assert window["facing"] == pytest.approx(249.3, abs=0.5)  # by Skyfield
    assert window["blind"]["keep_cool"] == {
        "topic": "zigbee2mqtt/attic air",
        "field": "temperature",
    }

    phone.tap("South").sees("Which way it faces").tap("Add a tree").sees("Guesses will do")
    phone.tap("Left").type("width", "8").type("height", "14").type("distance", "5").tap("Next")
    phone.sees("Bay window and Terrace door: open")  # in the shade of the tree
    assert phone.browser.execute_script("return document.querySelector('#screen img').naturalWidth")
    phone.tap("Save").sees("Saved")
    Form(house.web.port, "to change", "remove_rule", "welcome").save()  # from another phone
    phone.tap("Undo").sees("have changed since").tap("Start again").sees("Welcome. From sunset")
    phone.tap("Undo").sees("Saved")
    assert "welcome" in written()["rules"]
    assert written()["sites"]["home"]["windows"]["south"]["horizon"]

    phone.tap("Done", "Protect an awning", "sail").sees("calm day").tap("Closed, or 0%", "roof")
    phone.sees("in m/s").type("limit", "10").tap("Next").sees("Sail will come in").tap("Save")
    order = house.listener.wait("zigbee2mqtt/sail/set").json
    assert order in ({"position": 100}, {"state": "OPEN"})
    assert complaints(phone.browser) == []
