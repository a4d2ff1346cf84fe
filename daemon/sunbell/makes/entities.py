"""Home Assistant's entities, as topics.

To the rest of sunbell, the link to Home Assistant is a second broker with three topics an entity:

    sensor.wind              its state, as text
    weather.home/attributes  its attributes, as a JSON object
    cover.terrace/device     `state`, `attributes` and a `Cause`, as a JSON object

A message to an entity's own name calls one of its services. With `only_if_on`, the call goes only
to what is on: the entity, or those members of its group.
"""

import re
from enum import StrEnum
from typing import Any, NamedTuple

from sunbell.errors import InputError

UNAVAILABLE = "unavailable"
ATTRIBUTES, DEVICE = "/attributes", "/device"
ONLY_IF_ON = "only_if_on"
EVENT_DOMAIN = "event"
_WORDS = "[a-z0-9]+(_[a-z0-9]+)*"


class Cause(StrEnum):
    """Why a device's state is being told."""

    SUNBELL = "sunbell"  # it has changed within seconds of a call of ours
    PERSON = "person"  # a user of Home Assistant has changed it
    QUESTION = "question"  # it has not changed
    MEMBER = "member"  # a lamp of its group has come on or gone off, which shifts its mean levels
    UNKNOWN = "unknown"


class Entity(NamedTuple):
    """One as a command finds it."""

    id: str
    state: str
    attributes: dict[str, Any]
    is_minor: bool = False  # hidden, or only a setting or a diagnostic of its device
    device_ids: tuple[str, ...] = ()  # its device's identifiers and hardware addresses


def is_entity(name: str) -> bool:
    return len(name) <= 255 and re.fullmatch(rf"{_WORDS}\.{_WORDS}", name) is not None


def parse_entity(value: object) -> str:
    if not (isinstance(value, str) and is_entity(value)):
        raise InputError('give the id of an entity, in lower case, such as "sensor.wind_speed"')
    return value


def tells_time_of_press(entity: str) -> bool:
    """Whether its state is the time at which it was last pressed."""
    return entity.partition(".")[0] in (EVENT_DOMAIN, "button", "input_button")


def sensor_topic(entity: str, attribute: str | None) -> str:
    return entity + ATTRIBUTES if attribute else entity


def entity_of(topic: str) -> str:
    return topic.partition("/")[0]
