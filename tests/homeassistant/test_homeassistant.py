"""The real Home Assistant, the real Mosquitto and the real daemon."""

import re
import signal
import time
from pathlib import Path

import pytest
import yaml

from tests.homeassistant.rig import Core
from tests.support import oracle
from tests.support.broker import free_port, wait_until
from tests.support.given import at
from tests.support.manual import code_blocks
from tests.support.noon import longitude_of_noon

pytestmark = pytest.mark.homeassistant

# Home Assistant's warnings about itself: a missing speed-up, and how it loads its platforms.
ITS_OWN = ("aiohttp_fast_zlib", "without awaiting async_forward_entry_setups")
SETTINGS = """
[mqtt]
url = "{url}"
[homeassistant]

[sites.home]
latitude = 10
longitude = {longitude}
events = ["sun", "twilight", "eclipses", "photo", "moon", "seasons"]
windows.roof = {{ facing = 180, tilt = 0, height_m = 1, blind = {{ max_sun_depth_m = 50 }} }}

[rules.porch]
sites = ["home"]
from = "solar_noon - 1h"
until = "solar_noon + 1h"
# removed from here on
[rules.bell]
sites = ["home"]
at = "solar_noon"

[sites."東京"]
latitude = 35.7
longitude = 139.7
[sites."大阪"]
latitude = 34.7
longitude = 135.5
"""


class HomeAssistant(Core):
    def __init__(self, folder, broker):
        super().__init__(folder, free_port(), broker.port)

    def state(self, entity):
        return self("states").get(entity.replace(".", ".sunbell_home_"), {}).get("state")

    def shows(self, entity, state):
        wait_until(lambda: self.state(entity) == state, f"{entity} to be {state}")


def documented_automation():
    (block,) = code_blocks("reference/home-assistant.md", "Appear in Home Assistant", "yaml")
    return yaml.safe_load(block)


def complaints(folder):
    lines = re.findall("^(?:WARNING|ERROR|CRITICAL).*", (folder / "log").read_text(), re.M)
    return [line for line in lines if not any(word in line for word in ITS_OWN)]


def test_a_site_appears_works_and_goes(cli, mosquitto, listen, cleanup, tmp_path):
    broker, folder = mosquitto(), tmp_path / "homeassistant"
    listener = listen(broker)
    hass = cleanup.enter_context(HomeAssistant(folder, broker))
    hass("states")
    due, longitude = longitude_of_noon(in_s=20)
    text = SETTINGS.format(url=broker.url, longitude=longitude)
    Path("sunbell.toml").write_text(text, encoding="utf-8")
    daemon = cli.spawn("run")

    # The entities appear, with the right values.
    hass.shows("sensor.phase", "day")
    hass.shows("sensor.window_roof_position", "100")
    wait_until(
        lambda: len(hass("devices")) == 3 and hass.state("sensor.solar_eclipse_kind") != "unknown"
    )
    assert at(hass.state("sensor.next_solar_noon")) == pytest.approx(due, abs=1)
    elevation = oracle.elevation("sun", 10, longitude, time.time())
    assert float(hass.state("sensor.sun_elevation")) == pytest.approx(elevation, abs=0.2)
    sunset = oracle.elevation("sun", 10, longitude, at(hass.state("sensor.next_sunset")))
    assert sunset == pytest.approx(-50 / 60, abs=0.02)
    assert 11.4 < float(hass.state("sensor.day_length")) < 12.8
    eclipse = listener.wait("sunbell/home/eclipse").json["solar"]
    assert at(hass.state("sensor.next_solar_eclipse")) == int(eclipse["seen"]["begin"]["timestamp"])
    assert hass.state("sensor.solar_eclipse_kind") == eclipse["kind"]
    assert float(hass.state("sensor.solar_eclipse_magnitude")) == eclipse["magnitude"]
    for entity in ("daylight", "window_roof_sunlit", "rule_porch_active"):
        hass.shows(f"binary_sensor.{entity}", "on")
    hass.shows("binary_sensor.solar_eclipse_in_progress", "off")
    assert (
        "sensor.sunbell_home_next_nautical_dawn" in hass("entities").keys() - hass("states").keys()
    )

    # An automation on a device trigger fires once.
    offered = {t["subtype"]: t for t in hass("triggers", hass("devices")["Sunbell home"])}
    assert {"sunset", "totality_begins", "porch ends"} <= offered.keys()
    automations = [
        {"triggers": offered[name], "actions": {"event": "fired", "event_data": {"by": name}}}
        for name in ("solar_noon", "bell fires", "porch ends", "totality_begins")
    ]
    assert hass("automate", [*automations, documented_automation()])
    wait_until(lambda: len(hass("events")) >= 2)
    assert hass("states")["event.sunbell_home_event"]["event_type"] == "solar_noon"
    assert sorted(event["by"] for event in hass("events")) == ["bell fires", "solar_noon"]
    ids = hass("entities")

    # It does not fire again when Home Assistant restarts. Now every entity is switched on.
    hass("enable_all")
    hass.__exit__()
    sent = len(listener.on("sunbell/home/today"))
    hass = cleanup.enter_context(HomeAssistant(folder, broker))
    assert hass("automate", automations)
    listener.wait_for_count("sunbell/home/today", sent + 1)  # the answer to its birth message
    wait_until(
        lambda: hass.state("sensor.next_nautical_dawn") not in (None, "unknown", "unavailable")
    )
    assert (hass("events"), hass("entities")) == ([], ids)

    # Its switch disables a rule.
    hass("call", "switch", "turn_off", "switch.sunbell_home_rule_porch")
    listener.wait("sunbell/home/rule/porch/enabled", lambda message: message.text == "OFF")
    hass.shows("switch.rule_porch", "off")

    # kill -9 makes the entities unavailable, and what is removed meanwhile goes.
    daemon.kill()
    for entity in ("sensor.phase", "switch.rule_bell", "event.event"):
        hass.shows(entity, "unavailable")
    text = text.split("# removed")[0]
    Path("sunbell.toml").write_text(text)
    daemon = cli.spawn("run")
    hass.shows("switch.rule_bell", None)
    hass.shows("switch.rule_porch", "off")
    wait_until(lambda: list(hass("devices")) == ["Sunbell home"])

    # So does what a reload removes.
    Path("sunbell.toml").write_text(text.split("windows.roof")[0])
    daemon.popen.send_signal(signal.SIGHUP)
    wait_until(lambda: not [e for e in hass("entities") if "_rule_" in e or "_window_" in e])
    listener.wait("sunbell/home/window/roof", lambda message: message.text == "")
    hass.shows("sensor.phase", "day")
    hass.__exit__()
    assert complaints(folder) == []


HOME = """
[homeassistant]
[sites.home]
latitude = 10
longitude = 0
[devices]
porch = { kind = "switch", tasmota = "porch", label = "Porch light" }
[conditions]
dark = { topic = "lux", below = 50 }
[rules.always]
from = "00:00"
until = "24:00"
only_if = "dark"
set = { porch = "on" }
"""


def test_a_device_shows_its_decider_and_goes_back_to_auto(
    cli, mosquitto, listen, cleanup, tmp_path
):
    broker, folder = mosquitto(), tmp_path / "homeassistant"
    listener, hass = listen(broker), cleanup.enter_context(HomeAssistant(folder, broker))
    hass("states")
    Path("sunbell.toml").write_text(f'{HOME}[mqtt]\nurl = "{broker.url}"')
    cli.spawn("run")
    hass.shows("binary_sensor.condition_dark", "unknown")
    hass.shows("sensor.porch_light_reason", "nothing has claimed it")
    listener.publish("lux", "5")
    hass.shows("binary_sensor.condition_dark", "on")
    hass.shows("sensor.porch_light_reason", "rule always")
    listener.publish("sunbell/home/device/porch/set", "off")
    hass.shows("sensor.porch_light_decided_by", "hand")
    hass("call", "button", "press", "button.sunbell_home_porch_light_auto")
    hass.shows("sensor.porch_light_decided_by", "rule")
    hass.shows("binary_sensor.porch_light_problem", "off")
    listener.publish("tele/porch/LWT", "Offline")
    hass.shows("binary_sensor.porch_light_problem", "on")
    assert not [entity for entity in hass("entities") if entity.startswith(("light.", "cover."))]
    hass.__exit__()
    assert complaints(folder) == []


def test_trouble_is_one_problem_sensor_with_the_list(cli, mosquitto, cleanup, tmp_path):
    broker, folder = mosquitto(), tmp_path / "homeassistant"
    hass = cleanup.enter_context(HomeAssistant(folder, broker))
    hass("states")
    settings = f'{HOME}[mqtt]\nurl = "{broker.url}"'
    Path("sunbell.toml").write_text(settings)
    daemon = cli.spawn("run")
    hass.shows("binary_sensor.trouble", "off")

    def sensor():
        return hass("states")["binary_sensor.sunbell_home_trouble"]

    Path("sunbell.toml").write_text(settings + "\nmistake = 1")
    daemon.popen.send_signal(signal.SIGHUP)
    hass.shows("binary_sensor.trouble", "on")
    (entry,) = wait_until(lambda: sensor().get("trouble"))
    assert (entry["kind"], sensor()["device_class"]) == ("settings", "problem")
    assert "refused" in entry["message"]
    wait_until(lambda: hass("states")["event.sunbell_home_event"]["event_type"] == "trouble")

    Path("sunbell.toml").write_text(settings)
    daemon.popen.send_signal(signal.SIGHUP)
    hass.shows("binary_sensor.trouble", "off")
    wait_until(lambda: sensor()["trouble"] == [])
    hass.__exit__()
    assert complaints(folder) == []
