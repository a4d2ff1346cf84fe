"""The examples, with sensors that are well: safety must not make them useless."""

import json
import logging
import math
import os
import tomllib
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.support.given import ROOT
from tests.support.simulation import WiredHome
from tests.support.weather import sun_by_pvlib

ZONE = ZoneInfo("Europe/Berlin")
REPORTS_A_DAY = 144
DOORS = {"home": "zigbee2mqtt/terrace_door", "family": "zigbee2mqtt/door"}
BEHIND_THE_DOOR = {"home": "terrace", "family": "terrace_door"}


class Example(WiredHome):
    """With a simulator for each device, and an hourly thermometer that a protection reads."""

    def __init__(self, name, first_day, door_retains):
        tables = tomllib.loads((ROOT / f"config/{name}.toml").read_text(encoding="utf-8"))
        for key in ("mqtt", "web", "trouble"):
            tables.pop(key, None)
        for own in {"kitchen", "study"} & tables["devices"].keys():  # a simulator has one shutter
            tables["devices"][own] = {"kind": "blind", "tasmota": own}
        tables["conditions"]["ice"] = {"topic": "zigbee2mqtt/yard", "field": "temp", "below": -30}
        tables["protections"]["ice"] = {"when": "ice", "no_moving": ["bath"]}
        self.midnight = datetime.fromisoformat(first_day).replace(tzinfo=ZONE)
        super().__init__(tables.pop("sites")["home"], self.midnight.isoformat(), **tables)
        self.door, self.door_retains = DOORS[name], door_retains
        self.random, self.told = np.random.default_rng(2027), []
        self.shutters, self.orders_by_the_sun = {}, 0
        for own, device in self.settings.devices.items():
            kind = "cover" if device.is_cover else device.kind
            gadget = self.plug(str(getattr(device, device.make)), device.make, kind)
            self.shutters |= {own: gadget} if device.kind == "blind" else {}
        self.kept["zigbee2mqtt/tilt"] = '{"contact": true}'
        self.kept["zigbee2mqtt/pir"] = '{"occupancy": false}'
        self.start().publish(self.door, '{"contact": true}', door_retains)

    def live_a_day(self, uses_the_door, restarts):
        """The station speaks every 10 minutes. Gives the shutters that are open at its end."""
        start = self.midnight.timestamp()
        self.midnight += timedelta(days=1)
        times = np.linspace(start, self.midnight.timestamp(), REPORTS_A_DAY, endpoint=False)
        up = np.sin(np.radians(sun_by_pvlib(times).elevation.to_numpy())).clip(0)
        cloud = self.random.choice([0.2, 1], len(times) // 12).repeat(12)
        lux = (110_000 * up * cloud * self.random.uniform(0.95, 1.05, len(times))).round()
        for count, time in enumerate(times.tolist()):
            self.pass_time(time - self.clock.true_time)
            wind = round(self.random.uniform(2, 20), 1) if up[count] else 0.0  # a calm night
            season = math.cos((self.midnight.timetuple().tm_yday - 200) / 365 * math.tau)
            temp = round(8 + 11 * season + 8 * up[count], 1)
            weather = {"lux": lux[count], "wind_kmh": wind, "temp": temp, "rain_24h_mm": 0}
            self.publish("weather", json.dumps(weather), retain=True)
            if count % 6 == 0:
                self.publish("zigbee2mqtt/yard", json.dumps({"temp": temp}))
                self.publish("lounge/temperature", f"{22 + 2 * season + 2 * up[count]:.1f}")
            if count == 20 and restarts:
                self.stop()
                self.wait(20)
                self.start()
            if count in (80, 84) and uses_the_door:
                self.publish(self.door, json.dumps({"contact": count == 84}), self.door_retains)
        self.told += [own["message"] for own in self.received if own.get("cleared") is False]
        self.orders_by_the_sun += sum(own.get("by") == "sun" for own in self.received)
        self.messages.clear()
        return {name for name, gadget in self.shutters.items() if gadget.position}


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")


@pytest.mark.parametrize("name", DOORS)
@pytest.mark.parametrize(
    ("first_day", "days"),
    [
        pytest.param("2027-07-01", 2, marks=pytest.mark.slow),
        # A day takes a second. These hold a change of the clock; DAYS=365 goes through a year.
        pytest.param("2027-03-24", int(os.environ.get("DAYS", "9")), marks=pytest.mark.slow),
        pytest.param("2027-10-27", 9, marks=pytest.mark.slow),
    ],
)
def test_there_is_no_false_notice_and_the_shutters_close_every_night(name, first_day, days):
    home = Example(name, first_day, door_retains=True)
    for day in range(days):
        assert home.live_a_day(uses_the_door=day % 30 == 0, restarts=day % 7 == 1) == set(), day
    assert home.told == []
    if days != 9:  # it has a summer's day, and the blinds have not just stayed shut
        assert home.orders_by_the_sun > days / 4


@pytest.mark.slow
@pytest.mark.parametrize("name", DOORS)
def test_one_notice_says_why_a_door_that_does_not_retain_keeps_its_shutter_up(name):
    home = Example(name, "2027-05-01", door_retains=False)
    assert home.live_a_day(uses_the_door=True, restarts=False) == set()
    for restarts in (True, False, True):
        assert home.live_a_day(False, restarts) <= {BEHIND_THE_DOOR[name]}
    assert home.shutters[BEHIND_THE_DOOR[name]].position > 0
    assert home.live_a_day(uses_the_door=True, restarts=False) == set()
    assert ["a shutter stays up" in message for message in home.told] == [True]
