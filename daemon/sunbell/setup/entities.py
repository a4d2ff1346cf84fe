"""Home Assistant's own covers, lights, switches, sensors and buttons, as settings."""

import re
from collections.abc import Iterable, Iterator

from sunbell.makes.entities import Entity
from sunbell.makes.homeassistant import CoverFeature, slat_scale_in
from sunbell.makes.slats import SlatScale
from sunbell.settings.devices import KELVIN_RANGE
from sunbell.settings.sunshine import WATTS, unit_named
from sunbell.setup.buttons import button
from sunbell.setup.found import BLANK, Found, Heard
from sunbell.setup.payloads import has_bit, list_of, text_of
from sunbell.setup.purposes import is_for_rain
from sunbell.setup.sensors import Sensor

_OURS = "sunbell_"  # how the identifier of a site's device begins
_WAYS_IN = ("door", "garage", "garage_door", "gate", "opening", "window")
_HARDWARE_ADDRESS = re.compile("(?<![0-9a-f])[0-9a-f]{12,16}(?![0-9a-f])")
_SHORTEST_TELLING_ID = 10


def find(entities: Iterable[Entity], heard: Heard) -> Iterator[Found]:
    """What these offer, without sunbell's own and those of the devices that were `heard`."""
    on_broker = " ".join(f"{topic} {payload}" for topic, payload in heard.items()).lower()
    addresses, twice = _addresses_in(on_broker), 0
    for entity in entities:
        is_ours = any(each.startswith(_OURS) for each in entity.device_ids)
        if is_ours or entity.is_minor or not (found := _found(entity)):
            continue
        ids = [each.lower() for each in entity.device_ids if len(each) >= _SHORTEST_TELLING_ID]
        if any(f'"{each}"' in on_broker or _addresses_in(each) & addresses for each in ids):
            twice += 1
        else:
            yield found
    if twice:
        reason = "their devices are on the broker too, where sunbell needs no go-between"
        yield Found(f"{twice:,} of Home Assistant's entities", "device", {}, reason)


def _addresses_in(text: str) -> set[str]:
    """The MAC and Zigbee addresses in it, with or without their colons."""
    return set(_HARDWARE_ADDRESS.findall(text.replace(":", "")))


def _found(entity: Entity) -> Found | None:
    label = text_of(entity.attributes.get("friendly_name")) or entity.id.partition(".")[2]
    match entity.id.partition(".")[0]:
        case "switch":
            return Found(label, "switch", {"homeassistant": entity.id})
        case "light":
            return Found(label, "light", {"homeassistant": entity.id, **_light_keys(entity)})
        case "cover":
            return _cover(label, entity)
        case "sensor" | "binary_sensor":
            return _sensor(label, entity)
        case "event" if entity.attributes.get("device_class") != "motion":
            return button(label, {"entity": entity.id}, entity.attributes.get("event_types"))
        case "input_button":  # a `button` is mostly one that restarts or identifies a device
            return button(label, {"entity": entity.id})
    return None


def _light_keys(entity: Entity) -> dict[str, object]:
    modes = list_of(entity.attributes.get("supported_color_modes"))
    if modes in (["onoff"], ["brightness"]):
        return {"lacks": ["brightness", "kelvin"] if modes == ["onoff"] else ["kelvin"]}
    ends = [entity.attributes.get(f"{end}_color_temp_kelvin") for end in ("min", "max")]
    lowest, highest = KELVIN_RANGE
    is_told = all(isinstance(end, int) and lowest <= end <= highest for end in ends)
    return {"kelvin_range": ends} if is_told else {}


def _cover(label: str, entity: Entity) -> Found:
    device_class, features = map(entity.attributes.get, ("device_class", "supported_features"))
    if device_class in (*_WAYS_IN, "damper"):
        return Found(
            label, "blind", {}, f"it is a {device_class}, which should not open by the Sun"
        )
    if not has_bit(features, CoverFeature.CLOSE | CoverFeature.POSITION):
        return Found(label, "blind", {}, "Home Assistant cannot raise or lower it")
    levels = {"position": CoverFeature.POSITION, "tilt": CoverFeature.TILT}
    lacks = [level for level, bit in levels.items() if not has_bit(features, bit)]
    keys = {"homeassistant": entity.id, **({"lacks": lacks} if lacks else {})}
    if device_class == "awning":
        reason = "fill in the position that Home Assistant shows when it is out: 0 or 100"
        return Found(label, "awning", keys | {"extended_is": BLANK}, reason)
    slats = {} if "tilt" in lacks else _slat_keys(entity)
    return Found(label, "blind", keys | slats, is_classed=bool(device_class))


def _slat_keys(entity: Entity) -> dict[str, object]:
    """`slats_open_at`, unless that is the default or would hide the end at which they shut."""
    scale = slat_scale_in(entity.attributes)
    if scale is None or scale.open == 100 or scale != SlatScale.opening_at(scale.open):
        return {}
    return {"slats_open_at": scale.open}


def _sensor(label: str, entity: Entity) -> Found | None:
    domain, attributes = entity.id.partition(".")[0], entity.attributes
    sensor, unit = Sensor(label, entity.id, None, "entity"), attributes.get("unit_of_measurement")
    match domain, attributes.get("device_class"):
        case "sensor", "illuminance" if unit == "lx":
            return sensor.sunshine()
        case "sensor", "irradiance" if unit_named(text_of(unit)) == WATTS:
            return sensor.sunshine(WATTS)
        case "sensor", "temperature":
            return sensor.warm(text_of(unit))
        case "sensor", "wind_speed":
            return sensor.windy(text_of(unit))
        case "sensor", "precipitation_intensity":
            return sensor.raining_by_rate()
        case "binary_sensor", "moisture" if is_for_rain(label, entity.id):
            return sensor.raining("on")
        case "binary_sensor", device_class if device_class in _WAYS_IN:
            return sensor.open("on")
    return None
