"""Zigbee2MQTT's retained lists of devices and groups, and what each device exposes."""

from collections.abc import Iterator
from typing import Any

from sunbell.makes.make import Presence
from sunbell.makes.spelling import field, parse
from sunbell.makes.zigbee2mqtt import BASE_TOPIC, read_bridge_status
from sunbell.setup import zigbee_bridge
from sunbell.setup.buttons import button
from sunbell.setup.found import Found, Heard
from sunbell.setup.payloads import (
    base_topic,
    has_bit,
    kelvin_range,
    list_of,
    literal,
    table_of,
    text_of,
)
from sunbell.setup.sensors import Sensor

FILTERS: tuple[str, ...] = zigbee_bridge.FILTERS

_KINDS = {"light": "light", "cover": "blind", "switch": "switch"}
_PUBLISHED, _SET, _GET = 1, 2, 4  # the bits of `access`
_SCALES = {"brightness": (0, 254), "position": (0, 100), "tilt": (0, 100)}
Expose = dict[str, Any]


def find(heard: Heard) -> Iterator[Found]:
    bases = zigbee_bridge.bases_in(heard)
    lists = {base: parse(heard.get(f"{base}/bridge/devices", "")) for base in bases}
    online = [base for base in bases if _is_online(heard, base)]
    in_use = {_address(device) for base in online for device in list_of(lists[base])} - {""}
    for base, devices in lists.items():
        if not isinstance(devices, list):
            yield from _without_a_list(heard, base)
        # The list stays retained under a base topic that has been given up.
        elif base in online or in_use.isdisjoint(map(_address, devices)):
            yield from _network(base, devices, parse(heard.get(f"{base}/bridge/groups", "")))


def _is_online(heard: Heard, base: str) -> bool:
    return read_bridge_status(heard.get(f"{base}/bridge/state", "")) is Presence.BRIDGE_ONLINE


def _address(device: object) -> str:
    return text_of(field(device, "ieee_address"))


def _without_a_list(heard: Heard, base: str) -> Iterator[Found]:
    """A broker that restarts may lose the list, and the bridge does not send it again."""
    topic, info = f"{base}/bridge/devices", parse(heard.get(f"{base}/bridge/info", ""))
    if topic in heard or field(info, "coordinator") or _is_online(heard, base):
        problem = "cannot be read" if topic in heard else "is not on the broker"
        yield Found("Zigbee2MQTT", "device", {}, f"{topic} {problem}; restart Zigbee2MQTT")


def _network(base: str, devices: list[Any], groups: object) -> Iterator[Found]:
    outputs: dict[str, list[Found]] = {}  # by the device's address
    for device in devices:
        if name := text_of(field(device, "friendly_name")):
            parts = list(_parts(base, name, device))
            outputs[_address(device)] = [part for part in parts if part.kind in _KINDS.values()]
            yield from parts
    for group in list_of(groups):
        members = map(_address, list_of(field(group, "members")))
        driven = [part for member in members for part in outputs.get(member, ()) if not part.reason]
        if driven and (name := text_of(field(group, "friendly_name"))):
            yield _group(base, name, driven)


def _group(base: str, name: str, members: list[Found]) -> Found:
    """It takes a level that any member takes, but a position only if all of them do."""
    keys, kinds = _named(base, name), {member.kind for member in members}
    kind = next(kind for kind in _KINDS.values() if kind in kinds)
    if "blind" in kinds and len(kinds) > 1:
        return Found(name, "device", keys, "it is a group of covers and other devices; split it")
    each_lacks = [{*list_of(member.keys.get("lacks"))} for member in members if member.kind == kind]
    lacks = (set.intersection(*each_lacks) - {"questions"}) | (
        set.union(*each_lacks) & {"position"}
    )
    return Found(name, kind, keys | ({"lacks": sorted(lacks)} if lacks else {}))


def _named(base: str, name: str) -> dict[str, object]:
    return {"zigbee2mqtt": literal(name), **base_topic(base, BASE_TOPIC)}


def _parts(base: str, name: str, device: Expose) -> Iterator[Found]:
    exposes = list(map(table_of, list_of(field(device, "definition", "exposes"))))
    # Lights come first: some dimmers expose the same state as a switch too.
    driven = [
        _driven(base, name, kind, expose)
        for exposed, kind in _KINDS.items()
        for expose in exposes
        if expose.get("type") == exposed
    ]
    if device.get("disabled") is True:
        yield from (found._replace(reason="it is disabled in Zigbee2MQTT") for found in driven)
        return
    yield from driven
    yield from _sensors(base, name, exposes)
    for expose in exposes:
        if expose.get("property") == "action":
            keys = {"topic": literal(f"{base}/{name}"), "field": "action"}
            yield button(name, keys, expose.get("values"))
    if not driven and device.get("supported") is False and device.get("type") != "Coordinator":
        yield Found(name, "device", _named(base, name), "Zigbee2MQTT does not support it")


def _driven(base: str, name: str, kind: str, expose: Expose) -> Found:
    features = {
        text_of(feature.get("name")): feature
        for feature in map(table_of, list_of(expose.get("features")))
    }
    channel = text_of(expose.get("endpoint"))
    keys = _named(base, name)
    keys |= {"channel": channel} if channel else {}
    label = f"{name} {channel}"

    def takes(feature_name: str) -> bool:
        """Whether the feature can be set by the key, and on the scale, that sunbell uses."""
        feature = features.get(feature_name, {})
        ends = feature.get("value_min"), feature.get("value_max")
        return (
            feature.get("property") == (f"{feature_name}_{channel}" if channel else feature_name)
            and has_bit(feature.get("access"), _SET)
            and ends in (_SCALES.get(feature_name, ends), (None, None))
        )

    main = "position" if kind == "blind" else "state"
    feature = features.get(main, {})
    words = list_of(features.get("state", {}).get("values")) or ["OPEN", "CLOSE"]
    opens_and_closes = takes("state") and "OPEN" in words and "CLOSE" in words
    if kind == "blind" and not (takes(main) or opens_and_closes):
        reason = "it takes no position, nor OPEN and CLOSE; move it with a rule's publish"
        return Found(label, kind, keys, reason)
    if kind != "blind" and not takes(main):
        property_name = text_of(feature.get("property"))
        reason = (
            f"its {property_name or main} is a setting or a reading, and not an output to switch"
        )
        return Found(f"{name} {property_name}", kind, keys, reason)
    if kind != "blind" and (feature.get("value_on"), feature.get("value_off")) != ("ON", "OFF"):
        return Found(label, kind, keys, "it does not take ON and OFF; give it publish and payload")

    has = {"questions": has_bit(feature.get("access"), _GET)}
    if kind == "blind":
        has |= {"position": takes("position"), "tilt": takes("tilt")}
    elif kind == "light":
        has |= {"brightness": takes("brightness"), "kelvin": takes("color_temp")}
        if has["kelvin"]:
            keys |= kelvin_range(*map(features["color_temp"].get, ("value_min", "value_max")))
    if lacks := sorted(level for level, is_there in has.items() if not is_there):
        keys["lacks"] = lacks
    return Found(label, kind, keys)


def _sensors(base: str, name: str, exposes: list[Expose]) -> Iterator[Found]:
    readings = [
        (text_of(expose.get("name")), expose)
        for expose in exposes
        if has_bit(expose.get("access"), _PUBLISHED) and not expose.get("category")
    ]
    names = {each for each, _ in readings}
    for sensor_name, expose in readings:
        if not (key := text_of(expose.get("property"))):
            continue
        label, unit = f"{name} {text_of(expose.get('endpoint'))}", text_of(expose.get("unit"))
        sensor = Sensor(label, f"{base}/{name}", key)
        match sensor_name, expose.get("type"):
            case "illuminance" | "illuminance_lux", "numeric" if unit == "lx":
                yield sensor.sunshine()
            case "temperature", "numeric":
                yield sensor.warm(unit)
            case "wind_speed", "numeric":
                yield sensor.windy(unit)
            case "gust_speed", "numeric":
                yield sensor._replace(label=f"{label} gusts").windy(unit)
            case "rain" | "rain_status", "binary":
                yield sensor.raining(expose.get("value_on"))
            case "rainwater", "enum" if "raining" in list_of(expose.get("values")):
                yield sensor.raining("raining")
            case "rain_rate", "numeric" if names.isdisjoint(["rain", "rain_status"]):
                yield sensor.raining_by_rate()
            case "contact", "binary":
                # Contact is made when the door is closed, whichever value a model calls "on".
                yield sensor.open("OFF" if expose.get("value_off") == "OFF" else False)
