"""What the messages on a broker come to: entries that are valid, new, and each there once."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pydantic import ValidationError

from sunbell.errors import InputError
from sunbell.makes.entities import Entity
from sunbell.makes.make import Levels
from sunbell.makes.makes import MAKES
from sunbell.settings.actions import Publish
from sunbell.settings.conditions import Condition
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.model import Settings
from sunbell.settings.sunshine import SunshineSettings
from sunbell.settings.values.names import applies_at
from sunbell.settings.wiring import Wiring
from sunbell.setup.buttons import new_buttons
from sunbell.setup.entities import find as find_entities
from sunbell.setup.found import BLANK, BUTTON, CONDITION, SUNSHINE, Announcer, Found, Heard
from sunbell.setup.naming import FreeNames, printable
from sunbell.setup.purposes import unless_way_in
from sunbell.setup.sources import homeassistant, shelly, tasmota, zigbee2mqtt, zwave

# Of two that tell of the same device, the first wins.
_SOURCES: tuple[Announcer, ...] = (zigbee2mqtt, tasmota, homeassistant, shelly, zwave)
FILTERS = tuple(topic for source in _SOURCES for topic in source.FILTERS)
_UNFIT = "its name or topic has signs that the settings cannot hold, or is too long; rename it"

# What tells one from another: a device's order topic and payload, or a sensor's topic and field.
# A device that is given by its topics has no payload here, and stands for all on that topic.
Identity = tuple[str, str, str | None]


class Offers(NamedTuple):
    ready: list[Found]
    unready: list[Found]  # each has its reason
    known_count: int  # of those that the settings have already
    light_sensors: tuple[Found, ...] = ()  # new or not, if a site has no `sunshine`
    buttons: tuple[Found, ...] = ()  # for scenes


def offers_in(heard: Heard, settings: Settings, entities: Iterable[Entity] = ()) -> Offers:
    known, seen = set(_identities(settings)), set[Identity]()
    # Those that cannot be told apart by their orders are known by the name at their make.
    named = {each for device in settings.devices.values() for each in _at_make(dict(device))}
    new, known_count, light_sensors = [], 0, []
    announced = [found for source in _SOURCES for found in source.find(heard)]
    all_found = [*announced, *find_entities(entities, heard)]
    buttons = new_buttons((found for found in all_found if found.kind == BUTTON), settings)
    for found in (found for found in all_found if found.kind != BUTTON):
        try:
            identity = _identity_of(found)
        except (ValidationError, InputError):
            keys = {key: each for key, each in found.keys.items() if each is not BLANK}
            new.append(found._replace(keys=keys, reason=_UNFIT))
            continue
        if identity is None:
            if named.isdisjoint(_at_make(dict(found.keys))) or found.kind != "device":
                new.append(found)
        elif identity not in seen:
            seen.add(identity)
            named.update(_at_make(dict(found.keys)))
            kind, topic, _ = identity
            if found.kind == SUNSHINE and not _all_have_sunshine(settings):
                light_sensors.append(found)
            elif identity in known or (kind, topic, None) in known:
                known_count += 1
            elif found.kind != SUNSHINE:
                new.append(unless_way_in(zwave.unless_slats(found, announced)))
    names = {table: FreeNames(getattr(settings, table)) for table in ("devices", "conditions")}
    # Those that are ready get the plain names.
    new.sort(key=lambda found: (found.reason is not None, found.label.casefold()))
    new = [_presentable(found, names[found.table]) for found in new]
    ready = [found for found in new if not found.reason]
    sensors = tuple(_presentable(found, names["conditions"]) for found in light_sensors)
    return Offers(ready, new[len(ready) :], known_count, sensors, tuple(buttons))


def _all_have_sunshine(settings: Settings) -> bool:
    return bool(settings.sites) and all(site.sunshine for site in settings.sites.values())


def _identities(settings: Settings) -> Iterator[Identity]:
    """Of all that the settings read or drive, by name or by a rule's own topic."""
    for site in settings.sites or ["home"]:
        for name, rule in settings.rules.items():
            for step in (*rule.do, *rule.on_begin, *rule.on_end):
                if isinstance(step, Publish) and applies_at(rule.sites, site):
                    yield "device", step.publish.fill({"site": site, "rule": name}), None
        for name, device in settings.devices.items():
            if applies_at(device.sites, site):
                yield _device_identity(Wiring(device, site, name))
        sunshine = settings.sites[site].sunshine if settings.sites else None
        sensors: list[Condition | SunshineSettings] = [*settings.conditions.values()]
        sensors += [sunshine] if sunshine else []
        for sensor in sensors:
            if sensor.entity:
                yield CONDITION, sensor.entity, sensor.field or ""
            elif sensor.topic:
                yield CONDITION, sensor.topic.fill({"site": site}), sensor.field or ""


def _identity_of(found: Found) -> Identity | None:
    """None for one that cannot be driven. It raises for one that the settings would refuse."""
    if found.reason and not found.has_blank:
        return None
    keys = {key: 0 if each is BLANK else each for key, each in found.keys.items()}
    if not all(each.isprintable() for each in keys.values() if isinstance(each, str)):
        raise InputError(_UNFIT)
    if found.kind in (CONDITION, SUNSHINE):
        sensor = (Condition if found.kind == CONDITION else SunshineSettings).model_validate(keys)
        return CONDITION, str(sensor.topic or sensor.entity), sensor.field or ""
    wiring = Wiring(DeviceSettings.model_validate({"kind": found.kind, **keys}), "", "")
    wiring.check(None)
    return _device_identity(wiring)


def _device_identity(wiring: Wiring) -> Identity:
    if wiring.make is None:
        topic, payload = wiring.address.name, None
    else:
        off = Levels(position=0) if wiring.settings.is_cover else Levels(on=False)
        topic, payload = wiring.make.orders(wiring.address._replace(has_position=True), off)[0]
    return "device", re.sub("/POWER1$", "/POWER", topic), payload  # Tasmota takes either


def _at_make(keys: dict[str, object]) -> list[tuple[str, str, str]]:
    return [
        (make, str(keys[make]), str(keys.get("base_topic"))) for make in MAKES if keys.get(make)
    ]


def _presentable(found: Found, names: FreeNames) -> Found:
    """The same with a name, and with nothing in it that is unsafe to print."""
    label = printable(found.label)
    name = names.new(label, found.kind)
    keys = {
        key: printable(each) if isinstance(each, str) and not each.isprintable() else each
        for key, each in found.keys.items()
    }
    reason = found.reason and printable(found.reason)
    return found._replace(label=label or name, keys=keys, reason=reason, name=name)
