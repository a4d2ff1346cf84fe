"""Listening to a broker for what it retains. Nothing is published, not even a will."""

import logging
import secrets
import time
from collections.abc import Sequence

from sunbell.links.mqtt.connection import Connection
from sunbell.links.mqtt.trouble import BrokerError
from sunbell.settings.mqtt import MqttSettings
from sunbell.setup.found import Heard

_log = logging.getLogger(__name__)

QUIET_S = 0.5  # some brokers send retained messages after their next answer
PATIENCE_S = 60.0  # for the retained messages of one filter
MOST_BYTES = 100_000_000
_ASK_AGAIN_S = 2.0
_TOPIC_BYTES = 200  # roughly what it takes to keep a message, besides its text


def listen(settings: MqttSettings, filters: Sequence[str], least_s: float = 0.0) -> Heard:
    """The retained messages, and any others that come meanwhile. It raises BrokerError."""
    # An id of its own, or the broker would drop a running daemon.
    connection = Connection.open(settings, f"sunbell-discover-{secrets.token_hex(3)}", None)
    ear = _Ear(connection)
    try:
        if not connection.limits.wildcards and any("+" in topic for topic in filters):
            _log.warning("the broker takes no wildcards, so only Zigbee2MQTT can be found")
            filters = [topic for topic in filters if "+" not in topic]
        # One at a time, since a broker drops what does not fit a client's queue.
        for topic in filters:
            ear.hear_retained(topic)
        ear.linger(least_s)
    finally:
        connection.close()
    if refused := connection.refused_filters:
        more = f" and {len(refused) - 1} more" if len(refused) > 1 else ""
        _log.warning("the broker does not let this user read %s%s", refused[0], more)
    return ear.heard


class _Ear:
    def __init__(self, connection: Connection) -> None:
        self.heard: dict[str, str] = {}
        self._connection = connection
        self._bytes = 0
        self._retained_at = time.monotonic()

    def hear_retained(self, topic: str) -> None:
        """Subscribe, and read up to the broker's next answer, which follows what it retains."""
        connection, began = self._connection, time.monotonic()
        connection.subscribe([topic], self._hear)
        probes, ask_at = set[int](), began
        while probes.isdisjoint(message_id for message_id, _ in connection.acknowledged):
            now = time.monotonic()
            if now > began + PATIENCE_S:
                raise BrokerError(f"it has not finished sending {topic}; try again")
            if now >= ask_at:  # a full queue drops answers too
                probes.add(connection.probe())
                ask_at = now + _ASK_AGAIN_S
            connection.exchange(0.1)
        connection.acknowledged.clear()

    def linger(self, least_s: float) -> None:
        """Go on for at least this long, and until no more retained messages come."""
        began = self._retained_at = time.monotonic()
        while (now := time.monotonic()) < began + least_s + PATIENCE_S:
            self._connection.exchange(0.05)
            if now >= max(began + least_s, self._retained_at + QUIET_S):
                return

    def _hear(self, topic: str, payload: bytes, is_replay: bool, _: bool | None) -> None:
        if is_replay:
            self._retained_at = time.monotonic()
        if (old := self.heard.pop(topic, None)) is not None:
            self._bytes -= len(topic) + len(old) + _TOPIC_BYTES
        if payload:  # an empty one takes an announcement back
            self.heard[topic] = text = payload.decode(errors="replace")
            self._bytes += len(topic) + len(text) + _TOPIC_BYTES
        if self._bytes > MOST_BYTES:
            raise BrokerError(
                f"it holds over {MOST_BYTES // 10**6} MB of announcements; clear some"
            )
