"""Where each make tells of a battery, and how."""

import re
from typing import NamedTuple

from sunbell.makes import spelling

_ZWAVE_VALUE = re.compile(r"(.+?)/(\d+/\d+|(\w+/endpoint_\d+))/[^0-9].*")
_SHELLY_STATUS = re.compile(r"(.+)/status/\w+:\d+")
_SHELLY_GEN1_SENSOR = re.compile(r"(shellies/[^/]+/sensor)/\w+")


class Battery(NamedTuple):
    percent: int | None = None
    is_low: bool | None = None  # as the device itself says; some say nothing else


def battery_topic_beside(topic: str) -> str | None:
    """For a topic of a Z-Wave node or a Shelly: the one on which it would tell of its battery."""
    if match := _ZWAVE_VALUE.fullmatch(topic):
        return f"{match[1]}/{'battery/endpoint_0' if match[3] else '128/0'}/level"
    if match := _SHELLY_STATUS.fullmatch(topic):
        return f"{match[1]}/status/devicepower:0"
    if match := _SHELLY_GEN1_SENSOR.fullmatch(topic):
        return f"{match[1]}/battery"
    return None


def read_battery_topic(payload: str) -> Battery | None:
    """What a message on such a topic says."""
    message = spelling.parse(payload)
    return _battery(
        [message, spelling.field(message, "value"), spelling.field(message, "battery", "percent")]
    )


def read_battery_in_state(payload: str, is_known_make: bool) -> Battery | None:
    """What Zigbee2MQTT or Home Assistant says of it among a device's other values.

    In anything else, `battery` may be volts, or the charge of a house's battery. So a message
    from an unknown sender counts only if it has Zigbee2MQTT's `linkquality`.
    """
    if '"battery' not in payload or not (is_known_make or '"linkquality"' in payload):
        return None
    message = spelling.parse(payload)
    values = spelling.field(message, "attributes") or message
    levels = [spelling.field(values, key) for key in ("battery", "battery_level")]
    return _battery(levels, spelling.read_flag(spelling.field(values, "battery_low")))


def _battery(levels: list[object], is_low: bool | None = None) -> Battery | None:
    percent = next((each for each in map(spelling.read_number, levels) if each is not None), None)
    return None if percent is None and is_low is None else Battery(percent, is_low)
