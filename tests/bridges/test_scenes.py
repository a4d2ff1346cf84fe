"""A scene's button behind the real Zigbee2MQTT."""

import re

import pytest

from tests.bridges import zigbee

pytestmark = pytest.mark.bridges

SETTINGS = """
[devices]
lamp = { kind = "switch", zigbee2mqtt = "lamp" }
[scenes.light]
set = { lamp = "on" }
"""


def test_the_button_that_discover_offers_runs_a_scene_at_each_press(run_bridge, run_home, cli):
    remote, lamp = zigbee.Button("remote"), zigbee.Outlet("lamp")
    bridge = run_bridge(zigbee.Zigbee2Mqtt, remote, lamp, device_options={"retain": True})
    (line,) = re.findall(
        "^# (button = .*)", cli(f"discover --broker {bridge.broker.url}").out, re.M
    )
    remote.senses(1)  # the broker keeps this press
    bridge.heard.wait("zigbee2mqtt/remote", lambda message: message.json.get("action") == "single")
    home = run_home(bridge, SETTINGS + line)
    assert lamp.orders == 0
    for presses, orders in [(1, 1), (1, 2), (2, 2), (1, 3)]:
        remote.senses(presses)
        home.settle()
        assert (lamp.on, lamp.orders) == (True, orders)
    bridge.stop()
    bridge.start()
    home.wait(15)  # by when any cache has come
    assert lamp.orders == 3
    remote.senses(1)
    home.settle()
    assert lamp.orders == 4
