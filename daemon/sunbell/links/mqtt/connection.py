"""One connection to a broker, driven from one thread.

Each has a paho client of its own. A client keeps what it could not send for ever and sends it
when it next connects, so one that has lost its connection is thrown away.
"""

import math
import select
import socket
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from sunbell.errors import InputError
from sunbell.links.mqtt import access, trouble
from sunbell.links.mqtt.client import StrictClient
from sunbell.links.mqtt.limits import Limits
from sunbell.links.mqtt.messages import Message
from sunbell.links.mqtt.trouble import BrokerError
from sunbell.settings.mqtt import MqttSettings
from sunbell.text import well_formed

PATIENCE_S = 5.0  # for any answer from the broker
_LATE_REPLAY_S = 2.0  # some brokers send retained messages from a task of their own
_LOCAL_PATIENCE_S = 0.5
_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_KEEPALIVE_S = 20
_LOST = "the connection was lost"


# Takes topic, payload, whether it is a replay, and whether the broker retains it.
Hear = Callable[[str, bytes, bool, bool | None], None]


class _VersionError(BrokerError):
    """An older version of the protocol may do better."""


class _WillError(BrokerError):
    """The broker would take a plainer will."""

    def __init__(self, reason: ReasonCode, plainer: Message) -> None:
        super().__init__(trouble.refusal(reason))
        self.plainer = plainer


class Connection:
    def __init__(
        self, settings: MqttSettings, client_id: str, version: MQTTProtocolVersion
    ) -> None:
        self.limits = Limits()
        # Message id and, if the broker refused the message, why. The owner empties this.
        self.acknowledged: list[tuple[int, str | None]] = []
        self.refused_filters: list[str] = []  # the owner empties this too
        self.heard_at = 0.0  # monotonic
        self._settings = settings
        self._version_5 = version == MQTTProtocolVersion.MQTTv5
        self._subscribing: dict[int | None, list[str]] = {}
        self._hear: Hear = lambda *_: None
        self._as_published: dict[str, float] = {}  # by topic: until when a replay may come
        self._probed: dict[int, list[str]] = {}  # the topics that each probe has followed
        self._loss = _LOST
        self._connack: ReasonCode | None = None
        self._tcp: socket.socket | None = None
        self._client = client = StrictClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=version,
            transport="websockets" if settings.broker.websockets else "tcp",
            reconnect_on_failure=False,
        )
        client.connect_timeout = PATIENCE_S
        client.max_inflight_messages = 0  # the owner keeps to the window, so paho never queues
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = lambda _client, _data, mid, *_: self._on_answer(mid, None)

    @classmethod
    def open(cls, settings: MqttSettings, client_id: str, will: Message | None) -> Self:
        """A connection by MQTT 5, or else 3.1.1, with as much of the will as the broker takes."""
        try:
            return cls(settings, client_id, MQTTProtocolVersion.MQTTv5)._connect(will)
        except _WillError as refusal:
            return cls.open(settings, client_id, refusal.plainer)
        except _VersionError:
            return cls(settings, client_id, MQTTProtocolVersion.MQTTv311)._connect(will)

    def publish(self, message: Message) -> int:
        properties = _expiry(message.expiry_s) if self._version_5 and message.expiry_s else None
        heard_at = self.heard_at
        qos, retain = min(message.qos, self.limits.qos), message.retain and self.limits.retains
        payload = well_formed(message.payload)
        message_id = self._client.publish(message.topic, payload, qos, retain, properties).mid
        self.heard_at = heard_at  # at QoS 0 it is paho that acknowledges, not the broker
        return message_id

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """What is published inside leaves in few packets, which spares both ends in a burst."""
        self._cork(1)
        try:
            yield
        finally:
            self._cork(0)

    def subscribe(self, topics: Sequence[str], hear: Hear, as_published: bool = False) -> None:
        """Subscribe at QoS 0, so that the retained messages come before the broker's next answer.

        With `as_published`, an MQTT 5 broker says of each later message whether it retains it.
        """
        self._hear = hear
        options: Any = 0
        if as_published and self._version_5:
            options = SubscribeOptions(qos=0, retainAsPublished=True)
            self._as_published.update(dict.fromkeys(topics, math.inf))
        for batch in self.limits.batches(topics):
            message_id = self._client.subscribe([(topic, options) for topic in batch])[1]
            self._subscribing[message_id] = batch

    def unsubscribe(self, topics: Sequence[str]) -> None:
        for batch in self.limits.batches(topics):
            self._client.unsubscribe(batch)

    def probe(self) -> int:
        """Ask for an acknowledgement and nothing else. It comes after the retained messages."""
        message_id = self._client.unsubscribe(f"{self._settings.prefix}/probe")[1] or 0
        if awaited := [topic for topic, until in self._as_published.items() if until == math.inf]:
            self._probed[message_id] = awaited
        return message_id

    def exchange(self, timeout_s: float, interrupt: socket.socket | None = None) -> None:
        """Read and write what is ready, waiting until there is something or `interrupt` is."""
        client, link = self._client, self._client.socket()
        if link is None:
            raise BrokerError(self._loss)
        # TLS too may hold bytes that it has already read from the socket.
        buffered = client.unread or (hasattr(link, "pending") and link.pending())
        readable, writable, _ = select.select(
            [link] if interrupt is None else [link, interrupt],
            [link] if client.want_write() else [],
            [],
            0 if buffered else timeout_s,
        )
        result = MQTTErrorCode.MQTT_ERR_SUCCESS
        if buffered or link in readable:
            result = client.loop_read()
        while client.unread and not result:
            result = client.loop_read()
        if writable and not result:
            result = client.loop_write()
        if result or client.loop_misc():
            raise BrokerError(self._loss)

    def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        self._client.disconnect()
        self._release()

    def abort(self) -> None:
        """Drop the link, and with it whatever the kernel has yet to send."""
        if self._tcp:
            with suppress(OSError):
                self._tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self._release()

    def _cork(self, value: int) -> None:
        if self._tcp and hasattr(socket, "TCP_CORK"):
            with suppress(OSError):
                self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, value)

    def _release(self) -> None:
        for link in (self._client.socket(), self._tcp):
            if link:
                link.close()
        self._tcp = None

    def _connect(self, will: Message | None) -> Self:
        client, url = self._client, self._settings.broker
        try:
            client.username_pw_set(*access.login(self._settings))
            if context := access.tls_context(self._settings):
                client.tls_set_context(context)
        except InputError as error:
            raise BrokerError(str(error)) from None
        client.ws_set_options(url.path or "/mqtt")
        if will:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_socket_open = lambda _client, _data, link: self._adopt(link.fileno())
        try:
            client.connect(url.host, url.port, _KEEPALIVE_S)
            self._await_connack(will)
        except (OSError, BrokerError) as error:
            self.abort()
            if isinstance(error, OSError):
                raise BrokerError(trouble.failure(error)) from None
            raise
        return self

    def _adopt(self, descriptor: int) -> None:
        """Keep a handle on the TCP socket under any TLS and websocket layers."""
        self._tcp = socket.socket(fileno=socket.dup(descriptor))
        # Without this a burst waits 17 ms for Nagle's algorithm.
        self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _await_connack(self, will: Message | None) -> None:
        # Some older brokers, the embedded one among them, meet MQTT 5 with silence.
        brief = self._version_5 and self._settings.broker.host in _THIS_MACHINE
        deadline = time.monotonic() + (_LOCAL_PATIENCE_S if brief else PATIENCE_S)
        with suppress(BrokerError):
            while self._connack is None and time.monotonic() < deadline:
                self.exchange(0.1)
        if self._connack is None:
            if time.monotonic() >= deadline:
                raise _VersionError(trouble.NO_ANSWER)
            raise _VersionError(trouble.hang_up(self._settings.broker))
        if self._connack.value == trouble.UNSUPPORTED_VERSION:
            raise _VersionError(trouble.refusal(self._connack))
        if self._connack.value == trouble.NO_RETAIN and will and will.retain:
            raise _WillError(self._connack, will._replace(retain=False))
        if self._connack.value == trouble.QOS_TOO_HIGH and will and will.qos:
            raise _WillError(self._connack, will._replace(qos=0))
        if self._connack.is_failure:
            raise BrokerError(trouble.refusal(self._connack))

    def _on_connect(
        self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, properties: Any
    ) -> None:
        self._connack, self.heard_at = reason, time.monotonic()
        self.limits = Limits.stated(properties)

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._loss = f"it closed the connection ({reason})"

    def _on_subscribe(
        self, _client: Any, _data: Any, mid: int, reasons: list[ReasonCode], _: Any
    ) -> None:
        answers = zip(self._subscribing.pop(mid, ()), reasons, strict=False)
        self.refused_filters += [topic for topic, reason in answers if reason.is_failure]

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        try:
            topic, flagged = message.topic, bool(message.retain)
        except UnicodeDecodeError:  # a broker should refuse such a topic, but need not be trusted
            return
        if topic in self._as_published:  # then only the first can be a replay, and only at first
            replay = flagged and time.monotonic() < self._as_published[topic]
            self._as_published[topic] = -math.inf
            self._hear(topic, bytes(message.payload), replay, flagged)
        else:
            self._hear(topic, bytes(message.payload), flagged, None)

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        self._on_answer(mid, str(reason) if reason.is_failure else None)

    def _on_answer(self, message_id: int, refusal: str | None) -> None:
        self.heard_at = time.monotonic()
        for topic in self._probed.pop(message_id, ()):
            ends_at = self.heard_at + _LATE_REPLAY_S
            self._as_published[topic] = min(self._as_published[topic], ends_at)
        self.acknowledged.append((message_id, refusal))


def _expiry(seconds: int) -> Properties:
    properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
    properties.MessageExpiryInterval = seconds
    return properties
