"""The makes, by their keys in the settings."""

import re
from collections.abc import Callable
from typing import NamedTuple

from sunbell.makes import esphome, homeassistant, shelly, shelly_gen1, tasmota, zigbee2mqtt, zwave
from sunbell.makes.make import Make, MakeWithTimer, Presence

MAKES: dict[str, Make] = {
    "zigbee2mqtt": zigbee2mqtt,
    "tasmota": tasmota,
    "shelly": shelly,
    "shelly_gen1": shelly_gen1,
    "esphome": esphome,
    "zwave": zwave,
    "homeassistant": homeassistant,
}
MAKES_WITH_TIMER: dict[str, MakeWithTimer] = {
    "zigbee2mqtt": zigbee2mqtt,
    "tasmota": tasmota,
    "shelly": shelly,
}
# Those whose timer every model has, and a later order can put off.
MAKES_WITH_SURE_TIMER = ("tasmota", "shelly")
# The default of each make that takes a `base_topic`.
BASE_TOPICS = {
    "zigbee2mqtt": zigbee2mqtt.BASE_TOPIC,
    "zwave": zwave.BASE_TOPIC,
    "tasmota": tasmota.BASE_TOPIC,
}
_BRIDGES = {
    "zigbee2mqtt": ("Zigbee2MQTT", zigbee2mqtt.BRIDGE_STATUS, zigbee2mqtt.read_bridge_status),
    "zwave": ("Z-Wave JS UI", zwave.BRIDGE_STATUS, zwave.read_bridge_status),
}
DEEPEST_BASE_TOPIC = 3  # in levels, of a bridge that has to be looked for
_ABOUT_A_BRIDGE = re.compile("/(bridge|driver|_CLIENTS)/")
_ZWAVE_VALUE = re.compile(r"/(\d+/\d+|endpoint_\d+)/")  # its command class and endpoint


class Bridge(NamedTuple):
    """A bridge that passes on sensors' messages, and repeats the last ones as it starts."""

    name: str
    base_topic: str
    status_topic: str
    read_status: Callable[[str], Presence | None]
    is_certain: bool  # it has its make's default base topic; any other shows by its status


def base_topics_of(topic: str) -> list[str]:
    """Each base topic that it could be under, the longest first."""
    levels = topic.partition("+")[0].split("/")[:-1][:DEEPEST_BASE_TOPIC]
    return [base for count in range(len(levels), 0, -1) if (base := "/".join(levels[:count]))]


def possible_bridges(sensor_topic: str) -> list[Bridge]:
    """The bridges that may publish this topic, the one with the longest base topic first."""
    if _ABOUT_A_BRIDGE.search(sensor_topic):
        return []
    is_zwave = sensor_topic.startswith(f"{zwave.BASE_TOPIC}/") or _ZWAVE_VALUE.search(sensor_topic)
    make = "zwave" if is_zwave else "zigbee2mqtt"
    return [_bridge(make, base) for base in base_topics_of(sensor_topic)]


def availability_topics(sensor_topic: str, is_one_value: bool) -> list[str]:
    """Where a bridge would say whether the sensor is alive.

    With `is_one_value`, the topic's last level may be a value's name, and not the sensor's.
    """
    if "+" in sensor_topic or not possible_bridges(sensor_topic):
        return []
    if zwave_value := _ZWAVE_VALUE.search(sensor_topic):
        node = sensor_topic[: zwave_value.start()]
        # A named command class stands before its endpoint.
        return [f"{node.rpartition('/')[0] if 'endpoint' in zwave_value[0] else node}/status"]
    parent = sensor_topic.rpartition("/")[0]
    names = [sensor_topic, parent] if is_one_value and "/" in parent else [sensor_topic]
    return [f"{name}/availability" for name in names]


def read_availability(topic: str, payload: str) -> bool | None:
    """Whether a message on one of those topics calls the sensor alive."""
    if topic.endswith("/status"):
        return zwave.is_alive(payload)
    return zigbee2mqtt.is_online(payload)


def bridge_of_make(make: str | None, base_topic: str | None) -> Bridge | None:
    """The bridge of a device, if its make has one."""
    return _bridge(make, base_topic or BASE_TOPICS[make]) if make and make in _BRIDGES else None


def _bridge(make: str, base_topic: str) -> Bridge:
    name, status, read_status = _BRIDGES[make]
    is_certain = base_topic == BASE_TOPICS[make]
    return Bridge(name, base_topic, f"{base_topic}/{status}", read_status, is_certain)
