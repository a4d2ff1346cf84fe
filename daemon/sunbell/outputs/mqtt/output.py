"""Publishes events and retained topics, and reconnects for ever."""

import logging
import socket
import threading
import time
from contextlib import suppress

from sunbell.outputs.mqtt.connection import BrokerError, Connection, Message
from sunbell.outputs.mqtt.messages import event_message, status_message
from sunbell.outputs.mqtt.retained import Retained
from sunbell.outputs.outbox import Delivery, Outbox, Outcome
from sunbell.settings.mqtt import MqttSettings

_log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 10.0
_GOODBYE_S = 0.7


class MqttOutput:
    def __init__(self, settings: MqttSettings, client_id: str, outbox: Outbox) -> None:
        self.outbox = outbox
        self.retained = Retained()
        self._settings = settings
        self._client_id = client_id
        self._in_flight: dict[int, Delivery | Message] = {}
        self._stopping = threading.Event()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """There is something new to send."""
        with suppress(OSError):
            self._wake_writer.send(b".")

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(_GOODBYE_S + 0.2)

    def _run(self) -> None:
        retry_s, known_problem = _FIRST_RETRY_S, None
        will = status_message(self._settings.prefix, online=False)
        with self._wake_reader, self._wake_writer:
            while not self._stopping.is_set():
                try:
                    connection = Connection.open(self._settings, self._client_id, will)
                    _log.info("connected to %s", self._settings.broker)
                    retry_s, known_problem = _FIRST_RETRY_S, None
                    self._serve(connection)
                except BrokerError as problem:
                    if str(problem) != known_problem:
                        _log.warning("broker %s: %s; trying again", self._settings.broker, problem)
                    known_problem = str(problem)
                    self._stopping.wait(retry_s)
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _serve(self, connection: Connection) -> None:
        try:
            self._send(connection, status_message(self._settings.prefix, online=True))
            self.retained.resend()
            while not self._stopping.is_set():
                self._fill(connection)
                self._exchange(connection, 5.0)
            self._send(connection, status_message(self._settings.prefix, online=False))
            deadline = time.monotonic() + _GOODBYE_S
            while self._in_flight and time.monotonic() < deadline:
                self._exchange(connection, 0.05)
            connection.close()
        finally:
            connection.abort()
            sent, self._in_flight = self._in_flight.values(), {}
            self.outbox.give_back(item for item in sent if isinstance(item, Delivery))

    def _fill(self, connection: Connection) -> None:
        """Events go before retained topics."""
        while len(self._in_flight) < connection.window:
            if delivery := self.outbox.take():
                late_s = self.outbox.late_s(delivery)
                message = event_message(self._settings.prefix, delivery, late_s)
                self._in_flight[connection.publish(message)] = delivery
            elif retained := self.retained.take():
                self._send(connection, Message(*retained, retain=True))
            else:
                return

    def _send(self, connection: Connection, message: Message) -> None:
        self._in_flight[connection.publish(message)] = message

    def _exchange(self, connection: Connection, timeout_s: float) -> None:
        try:
            connection.exchange(timeout_s, self._wake_reader)
        finally:
            with suppress(BlockingIOError):
                self._wake_reader.recv(4096)
            for message_id, _ in connection.acknowledged:
                if isinstance(item := self._in_flight.pop(message_id, None), Delivery):
                    self.outbox.settle(item, Outcome.DELIVERED)
            connection.acknowledged.clear()
