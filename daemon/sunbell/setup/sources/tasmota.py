"""Tasmota's own discovery: a retained description of each device, and one of its sensors."""

from collections.abc import Iterator
from typing import Any

from sunbell.makes import tasmota_announcement as announcement
from sunbell.makes.spelling import field, parse
from sunbell.setup.found import Found, Heard
from sunbell.setup.payloads import base_topic, list_of, literal, matching, table_of, text_of
from sunbell.setup.sensors import Sensor

FILTERS: tuple[str, ...] = (
    announcement.TOPIC,
    "tasmota/discovery/+/sensors",
    "tele/+/LWT",
)

_RELAY, _LIGHT, _SHUTTER = 1, 2, 3  # in `rl`
_INSIDE_THE_CASE = ("ANALOG", "ESP32")  # their temperature is the relay's or the chip's own
Config = dict[str, Any]


def find(heard: Heard) -> Iterator[Found]:
    described = set()
    for match, payload in matching(heard, "tasmota/discovery/([^/]+)/config"):
        config = table_of(parse(payload))
        if not (topic := text_of(config.get("t"))):
            continue
        roots = announcement.roots(config)
        described.add(f"{roots[-1]}/LWT")
        label = _own_name(config.get("dn")) or topic
        yield from _outputs(label, roots, config)
        readings = field(parse(heard.get(f"tasmota/discovery/{match[1]}/sensors", "")), "sn")
        yield from _sensors(label, f"{roots[-1]}/SENSOR", table_of(readings))
    for match, payload in matching(heard, "tele/([^/]+)/LWT"):
        if match[0] not in described and payload == "Online":
            reason = "it does not describe itself; give it the command SetOption19 0"
            yield Found(match[1], "device", {"tasmota": literal(match[1])}, reason)


def _own_name(value: object) -> str:
    """A name, unless it is one that Tasmota comes with."""
    return "" if text_of(value).rstrip("0123456789") == "Tasmota" else text_of(value)


def _outputs(label: str, roots: list[str], config: Config) -> Iterator[Found]:
    relays, names = list_of(config.get("rl"))[:32], list_of(config.get("fn"))
    obstacle = _obstacle(config)
    # `Dimmer` cannot pick among several lights, and a fan's lamp has none.
    dims = relays.count(_LIGHT) == 1 and config.get("lt_st") != 0
    shutters = [index for index, each in enumerate(relays) if each == _SHUTTER][
        ::2
    ]  # two relays each
    outputs = [i for i, each in enumerate(relays) if each in (_RELAY, _LIGHT) or i in shutters]
    for index in outputs:
        keys = _address(roots, config)
        reason = obstacle
        if index in shutters:
            kind, channel = "blind", shutters.index(index) + 1
            keys |= {"channel": channel} if len(shutters) > 1 else {}
            if (shutter := announcement.shutter(config, channel)) and shutter.is_inverted:
                keys["invert"] = True
        else:
            kind, channel = "light" if relays[index] == _LIGHT and dims else "switch", index + 1
            keys |= {"channel": channel} if len(outputs) > 1 or index else {}
            reason = reason or _switching_obstacle(config)
        own_name = _own_name(names[index]) if index < len(names) else ""
        yield Found(own_name or f"{label} {keys.get('channel', '')}", kind, keys, reason)


def _address(roots: list[str], config: Config) -> dict[str, object]:
    """Its name; and its FullTopic, unless that only puts more levels around the name."""
    name = roots[0].removeprefix("cmnd/")
    if roots == [f"{prefix}/{name}" for prefix in announcement.PREFIXES]:
        return {"tasmota": literal(name)}
    full_topic = base_topic(announcement.full_topic(config), announcement.DEFAULT_FULL_TOPIC)
    return {"tasmota": literal(config["t"]), **full_topic}


def _obstacle(config: Config) -> str | None:
    if "%prefix%" not in announcement.full_topic(config):
        return "its FullTopic has no %prefix%; give it the command FullTopic %prefix%/%topic%/"
    if announcement.prefixes(config) != [*announcement.PREFIXES]:
        return "its prefixes are not cmnd, stat and tele; set Prefix1, Prefix2 and Prefix3 to those"
    if field(config, "so", "4"):
        return "it does not answer on RESULT; give it the command SetOption4 0"
    return None


def _switching_obstacle(config: Config) -> str | None:
    if list_of(config.get("state"))[:2] not in ([], ["OFF", "ON"]):
        return "it does not report ON and OFF; give it the commands StateText1 OFF, StateText2 ON"
    return None


def _sensors(label: str, topic: str, readings: Config) -> Iterator[Found]:
    for chip, values in readings.items():
        named = f"{label} {chip}"
        if "Illuminance" in table_of(values):
            yield Sensor(named, topic, f"{chip}.Illuminance").sunshine()
        if "Temperature" in table_of(values) and chip not in _INSIDE_THE_CASE:
            yield Sensor(named, topic, f"{chip}.Temperature").warm(
                text_of(readings.get("TempUnit"))
            )
        if field(values, "Speed", "Act") is not None:
            yield Sensor(named, topic, f"{chip}.Speed.Act").windy(
                text_of(readings.get("SpeedUnit"))
            )
