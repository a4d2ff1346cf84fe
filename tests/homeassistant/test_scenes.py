"""A scene's buttons in the real Home Assistant."""

import json

import pytest

from tests.homeassistant.home import LinkedHome
from tests.homeassistant.rig import Gadget, Rig
from tests.support.broker import wait_until

pytestmark = pytest.mark.homeassistant

SETTINGS = """
[devices]
pump = { kind = "switch", homeassistant = "switch.pump" }
[scenes]
water = { set = { pump = "on" }, button = { entity = "event.remote", equals = "single" } }
dry = { set = { pump = "off" }, button = { entity = "button.wall" } }
"""
ENTITIES = {
    "event/remote": {
        "state_topic": "remote",
        "availability_topic": "remote/status",
        "value_template": '{"event_type": "{{ value }}"}',
        "event_types": ["single", "double"],
    },
    "button/wall": {"command_topic": "wall"},
}


def test_each_press_runs_a_scene_and_no_return_does(tmp_path, cleanup, cli, mosquitto, listen):
    broker = mosquitto()
    rig = cleanup.enter_context(Rig(tmp_path / "homeassistant", broker))
    rig.add(pump := Gadget("switch.pump"))

    def tell(topic, payload):
        """Returns once the remote's entity has changed."""
        before = rig.core("states")["event.remote"]
        rig.mqtt.publish(topic, payload)
        wait_until(lambda: rig.core("states")["event.remote"] != before, "the remote to change")

    for path, config in ENTITIES.items():
        own = {"name": path.partition("/")[2], **config}
        rig.mqtt.publish(f"homeassistant/{path}/config", json.dumps(own), retain=True)
    rig.mqtt.publish("remote/status", "online", retain=True)
    wait_until(lambda: rig.core("states").get("event.remote", {}).get("state") == "unknown")
    tell("remote", "single")
    home = LinkedHome(cli, rig, listen(broker), broker, SETTINGS).start()
    assert pump.orders == 0
    assert '# button = { entity = "event.remote", equals = "double" }' in cli("discover").out

    for topic, payload, orders in [
        *[("remote", "single", 1), ("remote", "double", 1), ("remote", "single", 2)],
        *[("remote", "single", 3), ("remote/status", "offline", 3), ("remote/status", "online", 3)],
    ]:
        tell(topic, payload)
        home.settle()
        assert (pump.on, pump.orders) == (True, orders)

    rig.core("call", "button", "press", "button.wall")
    home.settle()
    assert not pump.on
    ours = "button.sunbell_home_scene_water"
    wait_until(lambda: rig.core("states").get(ours, {}).get("state") == "unknown")
    rig.core("call", "button", "press", ours)
    wait_until(lambda: rig.turn() or pump.on, "the scene's own button to run it")
