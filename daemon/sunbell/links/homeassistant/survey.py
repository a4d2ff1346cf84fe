"""Single questions to Home Assistant: its entities, its place, and who may change the home."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    with _asking(settings) as connection:
        states = connection.ask("get_states")
        registry = connection.ask("config/entity_registry/list_for_display") or {}
        devices = connection.ask("config/device_registry/list") or []
        return Survey(connection.version, _entities(states, registry.get("entities", ()), devices))


def home_place(settings: HomeAssistantSettings) -> dict[str, object]:
    """Where Home Assistant takes the home to be, as a site's keys. It may raise InputError."""
    with _asking(settings) as connection:
        config = connection.ask("get_config")
        return {
            "latitude": config["latitude"],
            "longitude": config["longitude"],
            "altitude_m": config["elevation"],
            "timezone": config["time_zone"],
        }


def is_administrator(settings: HomeAssistantSettings, user_id: str) -> bool:
    """Whether that user is one just now. It may raise InputError."""
    with _asking(settings) as connection:
        if (users := connection.ask("config/auth/list")) is None:
            raise LinkError("it lists its users only for an administrator's token")
        return any(
            user["is_active"] and (user["is_owner"] or "system-admin" in user["group_ids"])
            for user in users
            if user["id"] == user_id
        )


@contextmanager
def _asking(settings: HomeAssistantSettings) -> Iterator[ApiConnection]:
    """One login. A lost link, or an answer of the wrong shape, becomes an InputError."""
    try:
        with ApiConnection.open(settings) as connection:
            yield connection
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
