"""What a link can tell sunbell: a message, or a change in the connection."""

from typing import NamedTuple

LONGEST_PAYLOAD_BYTES = 1_000_000


class Heard(NamedTuple):
    """A message from the broker, or the state of one of Home Assistant's entities."""

    topic: str
    payload: str
    replay: bool = False  # a retained message, of unknown age, that came with the subscription
    retained: bool | None = None  # whether the broker keeps it; MQTT 3.1.1 does not say
    cut: bool = False  # it was too long, and this is only its start
    unit: str | None = None  # of an entity's state


class CaughtUp(NamedTuple):
    """The retained messages of these subscriptions have all come."""

    topics: frozenset[str]
    connected: bool = False  # they are the first on a new connection


class Forgotten(NamedTuple):
    """The broker has lost its retained messages."""


class Disconnected(NamedTuple):
    """The connection has ended. Nothing more is heard until the next one's retained messages."""


News = Heard | CaughtUp | Forgotten | Disconnected


def matches(topic_filter: str, topic: str) -> bool:
    """Whether a filter, in which a level may be `+`, stands for the topic."""
    wanted, levels = topic_filter.split("/"), topic.split("/")
    pairs = zip(wanted, levels, strict=False)
    return len(wanted) == len(levels) and all(want in ("+", level) for want, level in pairs)
