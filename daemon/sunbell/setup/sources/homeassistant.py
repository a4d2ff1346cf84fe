"""Home Assistant's MQTT discovery, by which ESPHome, Z-Wave JS UI and others show themselves."""

import re
from collections.abc import Iterator
from typing import Any

from sunbell.makes.spelling import field, parse
from sunbell.makes.zigbee2mqtt import BASE_TOPIC
from sunbell.settings.sunshine import WATTS, unit_named
from sunbell.setup.found import BLANK, CONDITION, Found, Heard
from sunbell.setup.payloads import kelvin_range, list_of, literal, matching, table_of, text_of
from sunbell.setup.purposes import is_for_rain
from sunbell.setup.sensors import Sensor
from sunbell.setup.sources import zwave
from sunbell.setup.zigbee_bridge import bases_in

_KINDS = {"light": "light", "switch": "switch", "cover": "blind"}
FILTERS: tuple[str, ...] = tuple(
    f"homeassistant/{component}/{levels}/config"
    for component in (*_KINDS, "device", "binary_sensor", "sensor")
    for levels in ("+", "+/+")
)

_ABBREVIATIONS = {
    "cdevs": "child_devices",
    "cmd_t": "command_topic",
    "cmd_tpl": "command_template",
    "cmps": "components",
    "dev": "device",
    "dev_cla": "device_class",
    "ent_cat": "entity_category",
    "max_mirs": "max_mireds",
    "min_mirs": "min_mireds",
    "o": "origin",
    "p": "platform",
    "pl_cls": "payload_close",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "pl_open": "payload_open",
    "pos_clsd": "position_closed",
    "pos_open": "position_open",
    "pos_t": "position_topic",
    "pos_tpl": "position_template",
    "set_pos_t": "set_position_topic",
    "set_pos_tpl": "set_position_template",
    "stat_clsd": "state_closed",
    "stat_open": "state_open",
    "stat_t": "state_topic",
    "stat_val_tpl": "state_value_template",
    "unit_of_meas": "unit_of_measurement",
    "val_tpl": "value_template",
}
# A make, a kind, and its topic for orders, which holds the device's name and its channel.
_MAKES = (
    ("esphome", "switch", r"(.+)/switch/([\w-]+)/command"),
    ("esphome", "light", r"(.+)/light/([\w-]+)/command"),
    ("esphome", "blind", r"(.+)/cover/([\w-]+)/position/command"),
    ("esphome", "blind", r"(.+)/cover/([\w-]+)/command"),
    ("zwave", "switch", r"(.+)/37/(\d{1,3})/targetValue/set"),
    ("zwave", "light", r"(.+)/38/(\d{1,3})/targetValue/set"),
    ("zwave", "blind", r"(.+)/38/(\d{1,3})/targetValue/set"),
    ("shelly", "switch", r"(.+)/command/switch:(\d{1,3})"),
    ("shelly", "blind", r"(.+)/command/cover:(\d{1,3})"),
    ("shelly_gen1", "switch", r"shellies/(.+)/relay/(\d{1,3})/command"),
    ("shelly_gen1", "light", r"shellies/(.+)/light/(\d{1,3})/set"),
    ("shelly_gen1", "blind", r"shellies/(.+)/roller/(\d{1,3})/command(?:/pos)?"),
)
_SHARED = ("device", "origin", "command_topic", "state_topic")  # by the components of a device
_WAYS_IN = ("door", "garage", "garage_door", "gate", "opening", "window")
_PLAIN_VALUE = re.compile(r"\{\{ *value(?:_json((?:\.\w+|\[['\"]\w+['\"]\])+))? *\}\}")
_BY_HAND = "give it publish and payload by hand"
Entity = dict[str, Any]


def find(heard: Heard) -> Iterator[Found]:
    zigbee_bases = tuple(f"{base}/" for base in (BASE_TOPIC, *bases_in(heard)))
    zwave_prefixes = zwave.prefixes_in(heard)
    for match, payload in matching(heard, "homeassistant/([^/]+)/(?:[^/]+/)?([^/]+)/config"):
        config = _spelt_out(parse(payload))
        alone = [(match[2], config | {"platform": match[1]})]
        for object_id, entity in _components(config) if match[1] == "device" else alone:
            if not _is_wanted(entity, zigbee_bases):
                continue
            if found := _found(_label(entity) or object_id, entity, zwave_prefixes):
                yield found


def _components(config: Entity) -> Iterator[tuple[str, Entity]]:
    """The id and the entity of each component of a device, and of its child devices."""
    shared = {key: config[key] for key in _SHARED if key in config}
    owners = [(config, shared)]
    for child in map(_spelt_out, list_of(config.get("child_devices"))):
        device = table_of(config.get("device")) | {"child_device": child}
        owners.append((child, shared | {"device": device}))
    for owner, inherited in owners:
        for object_id, component in table_of(owner.get("components")).items():
            yield object_id, inherited | _spelt_out(component)


def _spelt_out(config: object) -> Entity:
    return {_ABBREVIATIONS.get(key, key): value for key, value in table_of(config).items()}


def _topic(entity: Entity, key: str) -> str:
    """A topic of the entity, with its base in place of `~`."""
    topic, base = text_of(entity.get(key)), text_of(entity.get("~"))
    if topic.startswith("~"):
        return base + topic[1:]
    return topic[:-1] + base if topic.endswith("~") else topic


def _is_wanted(entity: Entity, zigbee_bases: tuple[str, ...]) -> bool:
    """Whether it is more than a setting, and is neither sunbell's own nor Zigbee2MQTT's."""
    topics = (_topic(entity, key) for key in ("state_topic", "command_topic"))
    return not (
        entity.get("entity_category")
        or field(entity, "origin", "name") in ("sunbell", "Zigbee2MQTT")
        or any(topic.startswith(zigbee_bases) for topic in topics)
    )


def _label(entity: Entity) -> str:
    child = text_of(field(entity, "device", "child_device", "name"))
    device, entity_name = (
        child or text_of(field(entity, "device", "name")),
        text_of(entity.get("name")),
    )
    return (
        entity_name
        if entity_name.casefold().startswith(device.casefold())
        else f"{device} {entity_name}"
    ).strip()


def _found(label: str, entity: Entity, zwave_prefixes: list[str]) -> Found | None:
    platform = text_of(entity.get("platform"))
    if platform in ("sensor", "binary_sensor"):
        return _sensor(label, entity)
    if platform not in _KINDS or not any(key.endswith("_topic") for key in entity):
        return None
    kind, device_class = _KINDS[platform], entity.get("device_class")
    if kind != "blind":
        return _by_make(label, kind, entity, zwave_prefixes) or _plain_switch(label, entity)
    if device_class in (*_WAYS_IN, "damper"):
        return Found(label, kind, {}, f"it is a {device_class}, which should not open by the Sun")
    found = _by_make(label, kind, entity, zwave_prefixes) or _plain_cover(label, entity)
    if device_class == "awning" and not found.reason:
        keys = {key: value for key, value in found.keys.items() if key != "invert"}
        reason = "fill in the position that its motor reports when it is out: 0 or 100"
        return Found(label, "awning", keys | {"extended_is": BLANK}, reason)
    return found._replace(is_classed=bool(device_class))


def _by_make(label: str, kind: str, entity: Entity, zwave_prefixes: list[str]) -> Found | None:
    position_topic = _topic(entity, "set_position_topic") if kind == "blind" else ""
    topic = position_topic or _topic(entity, "command_topic")
    more = {"lacks": ["position"]} if kind == "blind" and not position_topic else {}
    for make, own_kind, pattern in _MAKES:
        # A relay may be shown as a light, and is still driven as a switch.
        fits = own_kind == kind or (own_kind, kind) == ("switch", "light")
        if not fits or not (match := re.fullmatch(pattern, topic, re.ASCII)):
            continue
        if make == "zwave":
            if keys := zwave.node_keys(match[1], zwave_prefixes):
                return Found(label, own_kind, {**keys, "channel": int(match[2]), **more})
        elif make != "esphome":
            keys = {make: literal(match[1]), "channel": int(match[2]), **more}
            return Found(label, own_kind, keys)
        elif _is_esphome(own_kind, topic, entity):
            whites = kelvin_range(entity.get("min_mireds"), entity.get("max_mireds"))
            keys = {make: literal(match[1]), "channel": match[2], **more}
            return Found(label, own_kind, keys | (whites if own_kind == "light" else {}))
    return None


def _is_esphome(kind: str, order_topic: str, entity: Entity) -> bool:
    """Whether it reports and takes orders as ESPHome does; others have such topics too."""
    is_position = order_topic == _topic(entity, "set_position_topic")
    report_topic = _topic(entity, "position_topic" if is_position else "state_topic")
    return (
        report_topic == order_topic.removesuffix("command") + "state"
        and (kind != "light" or entity.get("schema") == "json")
        and entity.keys().isdisjoint(
            ["payload_on", "payload_open", "position_open", "position_closed"]
        )
        and not any(key.endswith("_template") for key in entity)
    )


def _plain_switch(label: str, entity: Entity) -> Found:
    """A switch or a light of no known make. sunbell can switch it, but not dim it."""
    keys: dict[str, object] = {"publish": literal(_topic(entity, "command_topic"))}
    words = entity.get("payload_on", "ON"), entity.get("payload_off", "OFF")
    schema = entity.get("schema", "basic")
    if schema == "json":
        keys |= {"payload": '{"state":"${state}"}', **_reports(entity, "state_topic", "state")}
    elif (
        schema in ("basic", "default")
        and words == ("ON", "OFF")
        and "command_template" not in entity
    ):
        template = entity.get("state_value_template") or entity.get("value_template")
        keys |= _reports(entity, "state_topic", _field_in(template))
    else:
        return Found(label, "switch", keys, f"it does not take a plain ON and OFF; {_BY_HAND}")
    return Found(label, "switch", keys)


def _plain_cover(label: str, entity: Entity) -> Found:
    if not (topic := _topic(entity, "set_position_topic")):
        return _cover_without_position(label, entity)
    keys: dict[str, object] = {"publish": literal(topic)}
    ends = entity.get("position_closed", 0), entity.get("position_open", 100)
    if "set_position_template" in entity or ends not in ((0, 100), (100, 0)):
        return Found(label, "blind", keys, f"it does not take a plain 0 to 100; {_BY_HAND}")
    keys |= _reports(entity, "position_topic", _field_in(entity.get("position_template")))
    return Found(label, "blind", keys | ({"invert": True} if ends == (100, 0) else {}))


def _cover_without_position(label: str, entity: Entity) -> Found:
    topic = _topic(entity, "command_topic")
    words = entity.get("payload_open", "OPEN"), entity.get("payload_close", "CLOSE")
    if not topic or words != ("OPEN", "CLOSE"):
        reason = "it takes no position, nor OPEN and CLOSE; move it with a rule's publish"
        return Found(label, "blind", {}, reason)
    keys = {"publish": literal(topic), "payload": "${state}", "lacks": ["position"]}
    states = entity.get("state_open", "open"), entity.get("state_closed", "closed")
    path = _field_in(entity.get("value_template")) if states == ("open", "closed") else None
    return Found(label, "blind", keys | _reports(entity, "state_topic", path))


def _reports(entity: Entity, key: str, path: str | None) -> dict[str, object]:
    """The settings for its reports; none if sunbell could not read them."""
    if path is None or not (topic := _topic(entity, key)):
        return {}
    return {"state_topic": literal(topic), **({"state_field": path} if path else {})}


def _field_in(template: object) -> str | None:
    """The dotted field that a template picks: "" for the whole message, None if it does more."""
    if not template:
        return ""
    match = _PLAIN_VALUE.fullmatch(text_of(template).strip())
    return ".".join(re.findall(r"\w+", match[1] or "")) if match else None


def _sensor(label: str, entity: Entity) -> Found | None:
    path, unit = _field_in(entity.get("value_template")), text_of(entity.get("unit_of_measurement"))
    sensor = Sensor(label, _topic(entity, "state_topic"), path)
    match entity["platform"], entity.get("device_class"):
        case "sensor", "illuminance" if unit.lower() in ("lx", "lux"):
            found = sensor.sunshine()
        case "sensor", "irradiance" if unit_named(unit) == WATTS:
            found = sensor.sunshine(WATTS)
        case "sensor", "temperature" if unit.endswith(("C", "F", "K")):
            found = sensor.warm(unit)
        case "sensor", "wind_speed":
            found = sensor.windy(unit)
        case "sensor", "precipitation_intensity":
            found = sensor.raining_by_rate()
        case "binary_sensor", "moisture" if is_for_rain(label):
            found = sensor.raining(entity.get("payload_on", "ON"))
        case "binary_sensor", device_class if device_class in _WAYS_IN:
            found = sensor.open(entity.get("payload_on", "ON"))
        case _:
            return None
    if path is None:
        reason = "its value is worked out by a template; write its condition by hand"
        return Found(label, CONDITION, {"topic": found.keys["topic"]}, reason)
    return found
