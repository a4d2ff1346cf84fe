"""One look at all of Home Assistant's entities, for the commands that check and discover."""

from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.links.homeassistant.connection import NOT_UNDERSTOOD, ApiConnection, LinkError
from sunbell.makes.entities import Entity
from sunbell.settings.homeassistant import HomeAssistantSettings


class Survey(NamedTuple):
    version: str
    entities: list[Entity]


def survey(settings: HomeAssistantSettings) -> Survey:
    """Home Assistant's entities, from one login. It calls no service, and may raise InputError."""
    try:
        with ApiConnection.open(settings) as connection:
            states = connection.ask("get_states")
            registry = connection.ask("config/entity_registry/list_for_display") or {}
            devices = connection.ask("config/device_registry/list") or []
        return Survey(connection.version, _entities(states, registry.get("entities", ()), devices))
    except LinkError as problem:
        raise InputError(f"Home Assistant {settings.url}: {problem}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"Home Assistant {settings.url}: {NOT_UNDERSTOOD}") from None


def _entities(states: Any, entries: Any, devices: Any) -> list[Entity]:
    """In an entry, `ei` is the entity, `di` its device, `ec` its category and `hb` its hiding."""
    entry_of = {entry["ei"]: entry for entry in entries}
    ids_of = _ids_by_device(devices)
    entities = []
    for state in states:
        entry = entry_of.get(name := str(state["entity_id"]), {})
        is_minor, ids = "ec" in entry or "hb" in entry, ids_of.get(entry.get("di"), ())
        entities.append(Entity(name, str(state["state"]), dict(state["attributes"]), is_minor, ids))
    return entities


def _ids_by_device(devices: Any) -> dict[str, tuple[str, ...]]:
    """A child, such as one channel of a relay, has no connections, and so gets its parent's ids."""
    own_ids = {device["id"]: _own_ids(device) for device in devices}
    return {
        device["id"]: own_ids[device["id"]] + own_ids.get(device.get("parent_device_id"), ())
        for device in devices
    }


def _own_ids(device: Any) -> tuple[str, ...]:
    pairs = (*device.get("identifiers", ()), *device.get("connections", ()))
    return tuple(str(pair[-1]) for pair in pairs if pair)
