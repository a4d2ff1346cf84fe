"""After a power cut a real bridge's cache is out of date, whichever program is up first."""

import re

import pytest

from tests.bridges import zigbee, zwave
from tests.bridges.zigbee import ONLINE, Zigbee2Mqtt
from tests.bridges.zwave import ZWaveJsUi

pytestmark = pytest.mark.bridges

BRIDGES = {"zigbee2mqtt": (Zigbee2Mqtt, zigbee.Outlet), "zwave": (ZWaveJsUi, zwave.Relay)}
SETTINGS = """
[devices]
pump = {{ kind = "switch", {make} = "pump" }}
plug = {{ kind = "switch", {make} = "plug" }}
[rules]
water = {{ from = "17:00", until = "17:30", set = {{ pump = "on" }} }}
evening = {{ from = "17:00", until = "23:00", set = {{ plug = "on" }} }}
"""


@pytest.fixture(params=BRIDGES)
def home(request, run_bridge, run_home):
    """At 17:31, when the pump has run and the plug is still on."""
    program, relay = BRIDGES[request.param]
    bridge = run_bridge(program, pump := relay("pump"), plug := relay("plug"))
    home = run_home(bridge, SETTINGS.format(make=request.param), "17:29")
    home.pump, home.plug = pump, plug
    home.wait(120, step_s=30)
    assert (pump.on, plug.on) == (False, True)
    return home


def cut_the_power(home):
    """Each relay comes up the wrong way. The broker died too, so it sent no will."""
    said = {message.topic: message.text for message in list(home.heard.messages)}
    home.daemon.kill()
    home.bridge.stop()
    for topic in said:
        if re.search("(bridge/state|driver/status|_CLIENTS/[^/]+/status)$", topic):
            home.heard.publish(topic, said[topic], retain=True)
    home.pump.change(on=True)
    home.plug.change(on=False)
    for relay in (home.pump, home.plug):
        relay.connect()
    home.clock.go_to(home.clock.now() + 180)


def is_put_right(home):
    home.wait(40, step_s=4)
    statuses = {home.shown(name)["status"] for name in ("pump", "plug")}
    return (home.pump.on, home.plug.on, statuses) == (False, True, {"confirmed"})


@pytest.mark.parametrize("leads_s", [(0, 1, 2, 3), (5, 7, 10)], ids=str)
def test_relays_are_put_right_when_sunbell_is_up_first(home, leads_s):
    for lead_s in leads_s:
        cut_the_power(home)
        home.start().wait(lead_s, step_s=1)
        home.bridge.start()
        assert is_put_right(home), lead_s


def test_relays_are_put_right_when_the_bridge_is_up_first(home):
    for lead_s in (0, 10):
        cut_the_power(home)
        home.bridge.start()
        home.clock.go_to(home.clock.now() + lead_s)
        assert is_put_right(home.start()), lead_s


@pytest.mark.parametrize("home", ["zigbee2mqtt"], indirect=True)
@pytest.mark.parametrize("sunbell_is_first", [True, False])
def test_relays_are_put_right_when_the_cache_comes_long_after_online(home, sunbell_is_first):
    for cache_after_s in (0, 3, 12):
        cut_the_power(home)
        if sunbell_is_first:
            home.start().wait(3, step_s=1)
        with home.bridge.slow_start():
            assert home.heard.texts("zigbee2mqtt/bridge/state")[-1] == ONLINE
            home = home if sunbell_is_first else home.start()
            home.wait(cache_after_s, step_s=1)
        assert is_put_right(home), cache_after_s
