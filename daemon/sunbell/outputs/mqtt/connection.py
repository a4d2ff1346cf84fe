"""One connection to a broker, driven from one thread.

Each has a paho client of its own. A client keeps what it could not send for ever and sends it
when it next connects, so one that has lost its connection is thrown away.
"""

import select
import socket
import struct
import time
from contextlib import suppress
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from sunbell.settings.mqtt import MqttSettings

PATIENCE_S = 5.0  # for any answer from the broker
_KEEPALIVE_S = 30
_MOST_IN_FLIGHT = 20


class BrokerError(Exception):
    """Why there is no connection, in words for the user."""


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = False


class Connection:
    def __init__(self, client_id: str) -> None:
        self.window = _MOST_IN_FLIGHT
        # Message id and, if the broker refused the message, why. The owner empties this.
        self.acknowledged: list[tuple[int, str | None]] = []
        self._connack: ReasonCode | None = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = PATIENCE_S
        client.max_inflight_messages = 0  # the owner keeps to the window, so paho never queues
        client.on_connect = self._on_connect
        client.on_publish = self._on_publish

    @classmethod
    def open(cls, settings: MqttSettings, client_id: str, will: Message | None = None) -> Self:
        connection = cls(client_id)
        connection._connect(settings, will)
        return connection

    def publish(self, message: Message) -> int:
        return self._client.publish(*message).mid

    def exchange(self, timeout_s: float, interrupt: socket.socket | None = None) -> None:
        """Read and write what is ready, waiting until there is something or `interrupt` is."""
        client, link = self._client, self._client.socket()
        if link is None:
            raise BrokerError("the connection was lost")
        waited_on = [link] if interrupt is None else [link, interrupt]
        readable, writable, _ = select.select(
            waited_on, [link] if client.want_write() else [], [], timeout_s
        )
        result = client.loop_read() if link in readable else MQTTErrorCode.MQTT_ERR_SUCCESS
        if not result and writable:
            result = client.loop_write()
        if result or client.loop_misc():
            raise BrokerError("the connection was lost")

    def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        self._client.disconnect()
        self.abort()

    def abort(self) -> None:
        """Drop the link, and with it whatever the kernel has yet to send."""
        if link := self._client.socket():
            with suppress(OSError):
                self._tcp().setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            link.close()

    def _tcp(self) -> socket.socket:
        return self._client.socket()  # type: ignore[return-value]

    def _connect(self, settings: MqttSettings, will: Message | None) -> None:
        if will:
            self._client.will_set(*will)
        try:
            self._client.connect(settings.broker.host, settings.broker.port, _KEEPALIVE_S)
            # Without this a burst waits 17 ms for Nagle's algorithm.
            self._tcp().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            deadline = time.monotonic() + PATIENCE_S
            while self._connack is None:
                if time.monotonic() > deadline:
                    raise BrokerError("it does not answer")
                self.exchange(0.5)
        except (OSError, BrokerError) as error:
            self.abort()
            raise BrokerError(str(self._connack or error)) from None

    def _on_connect(
        self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        self._connack = reason

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        self.acknowledged.append((mid, str(reason) if reason.is_failure else None))
