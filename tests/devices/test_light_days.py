"""What a curve costs through a whole day, and what the commands say of curves, fades and max_on."""

import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.devices.test_lights import Lamp
from tests.devices.test_stories import MAKES, SITE, local
from tests.support import oracle
from tests.support.given import DAY, at
from tests.support.simulation import WiredHome

MIDNIGHT, HOUR = at(local("00:00")), 3600
# From docs/reference/lights.md: elevation, least and most hours from noon, brightness, kelvin.
DAYLIGHT = [(-18, 9, 10.5, 40, 2200), (0, 4.5, 9, 70, 3000), (20, 2, 6, 100, 4000)]


@pytest.fixture(scope="module")
def daylight():
    """Its times, brightnesses and kelvins on that day, by Skyfield's Sun."""
    times = MIDNIGHT + np.arange(0, DAY, 120)
    elevations = oracle.elevation("sun", SITE["latitude"], SITE["longitude"], times)
    top, points = elevations.argmax(), []
    for degrees, least_h, most_h, *levels in DAYLIGHT:
        rises = np.interp(degrees, elevations[60:top], times[60:top])
        sets = np.interp(-degrees, -elevations[top:], times[top:])
        for sign, when in ((-1, rises), (1, sets)):
            from_noon_s = np.clip(abs(when - times[top]), least_h * HOUR, most_h * HOUR)
            points.append((times[top] + sign * from_noon_s, *levels))
    return np.array(sorted(points)).T


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.slow
def test_a_lamp_that_is_on_all_day_gets_few_messages_and_keeps_to_its_curve(make, daylight):
    home = Lamp("00:00", make, {"curve": "daylight"})
    lamp, receive, messages, course = home.lamp, home.lamp.receive, [], []

    def note():
        course.append((home.clock.now(), lamp.brightness, lamp.kelvin or np.nan))

    def count(topic, payload):
        """A lamp is furthest from a straight line just before and just after a step."""
        messages.append(topic)
        if course and course[-1][0] < home.clock.now() - 5:
            note()
        receive(topic, payload)

    lamp.receive = count
    home.by_hand(on=True)
    rows = len(home.history())
    while home.clock.now() < MIDNIGHT + DAY:
        note()
        home.pass_time(min(home.service.next_decision - home.clock.now() + 0.01, HOUR))
    assert 20 < len(messages) <= 100
    assert len(home.history()) == rows
    assert "it is following" in home.shown["reason"] or lamp.kelvin is None  # no level is taken
    times, brightness, kelvin = np.array(course).T
    assert np.abs(brightness - np.interp(times, daylight[0], daylight[1])).max() <= 3
    # A Shelly dimmer and a Z-Wave one have no colour, and a Shelly bulb stops at 2700 K.
    exact = np.interp(times, daylight[0], daylight[2]).clip(2700 if "shelly" in make else 0)
    assert not (np.abs(1e6 / kelvin - 1e6 / exact) > 10).any()


def test_a_protections_order_goes_ahead_of_the_steps_that_wait():
    names = [f"lamp{number}" for number in range(5)]
    devices = {name: {"kind": "light", "esphome": name, "curve": "daylight"} for name in names}
    devices["awning"] = {"kind": "awning", "tasmota": "awning", "extended_is": 0}
    wind = {"when": {"topic": "wind", "above": 40, "if_unknown": False}, "set": {"awning": "in"}}
    home = WiredHome(SITE, local("23:00"), devices=devices, protections={"wind": wind})
    lamps = [home.plug(name, "esphome", "light") for name in names]
    home.plug("awning", "tasmota", "cover")
    home.start().pass_time(60)
    home.messages.clear()
    for lamp in lamps:
        lamp.on = True
        home.hear(f"{lamp.base}/state", '{"state": "ON"}', replay=False, retained=True)
    home.service.step()  # and the broker has yet to take anything
    home.publish("wind", "90")
    goes_to = [each.topic.split("/")[0] for each in home.messages]
    assert [name for name in goes_to if name != "sunbell"] == ["cmnd", *names]


SETTINGS = """
[sites.home]
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"
events = []

[curves.evening]
"08:00" = { brightness = 80 }
"20:00" = { brightness = 80 }
"22:00" = { brightness = 20 }
"06:00" = { brightness = 20 }

[devices]
lamp = { kind = "light", zigbee2mqtt = "lamp", curve = "evening" }
bedside = { kind = "light", tasmota = "bedside" }
pump = { kind = "switch", tasmota = "pump", max_on = "30m" }
fan = { kind = "switch", esphome = "fan", max_on = "1h" }

[rules]
evening = { from = "21:00", until = "23:30", set = { lamp = "on" } }
wake = { from = "06:15", until = "07:15", fade = "30m", set = { bedside = { brightness = 100 } } }
water = { from = "14:00", until = "17:00", set = { pump = "on" } }
"""


@pytest.fixture
def house():
    """The same settings as a file, and in the service."""
    Path("sunbell.toml").write_text(SETTINGS)
    tables = tomllib.loads(SETTINGS)
    home = WiredHome(tables.pop("sites")["home"], local("00:00"), **tables)
    home.plug("lamp", "zigbee2mqtt", "light")
    home.plug("bedside", "tasmota", "light")
    home.plug("pump", "tasmota", "switch")
    return home


def test_plan_lists_each_step_that_the_service_then_takes(cli, house):
    rows = cli.json("plan --from 2027-03-21 --events device")
    orders = [(row["device"], row["time"][11:16]) for row in rows if not row.get("step")]
    assert orders == [
        *[("bedside", "06:15"), ("bedside", "07:15"), ("pump", "14:00"), ("pump", "14:30")],
        *[("lamp", "21:00"), ("lamp", "23:30")],
    ]
    assert {row["device"] for row in rows if row.get("step")} == {"bedside", "lamp"}
    house.start()
    for row in rows:
        house.pass_time(row["timestamp"] + 1 - house.clock.now())
        gadget = house.gadgets[row["device"]]
        assert {name: getattr(gadget, name) for name in row["state"]} == row["state"]


def test_why_names_the_curve_the_fade_and_max_on(cli, house, monkeypatch):
    house.start()
    monkeypatch.setattr(time, "time", house.clock.now)
    for clock, name, words in (
        ("06:30", "bedside", "rule wake, fading until 06:45"),
        ("15:00", "pump", "it has been on for its max_on"),
        ("23:00", "lamp", "on at 20%"),
        ("23:00", "lamp", "its brightness is following curve evening"),
    ):
        house.pass_time(at(local(clock)) - house.clock.now())
        assert words in cli(f"why {name}").out


def test_check_says_which_devices_have_a_timer_and_counts_no_step_as_a_move(cli, house):
    _, lamp, _, pump, fan = cli("check --offline").out.split("Device  ")
    assert "while it is on, it follows curve evening" in lamp
    assert "2.0 moves a day" in lamp
    assert "after 30m, and asks for the device's own timer too" in pump
    assert "unless you set PowerOnState 0" in pump
    assert "on for 183 h" in pump  # half an hour on each of 366 days
    assert "after 1h; it has no timer of its own" in fan
