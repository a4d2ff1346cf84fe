"""Publishes events and retained topics, and reconnects for ever."""

import logging
import socket
import threading
import time
from contextlib import suppress

from sunbell.outputs.mqtt.connection import PATIENCE_S, Connection
from sunbell.outputs.mqtt.inbox import CaughtUp, Inbox
from sunbell.outputs.mqtt.messages import Message, event_message, status_message
from sunbell.outputs.mqtt.retained import Retained
from sunbell.outputs.mqtt.trouble import NO_ANSWER, BrokerError
from sunbell.outputs.outbox import Delivery, Outbox, Outcome
from sunbell.settings.mqtt import MqttSettings

_log = logging.getLogger(__name__)

NOT_CONNECTED = "not connected yet"
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 8.0
_GOODBYE_S = 0.6
_MOST_HANG_UPS = 3
# A frozen broker still takes bytes, and acts on them when it thaws, however stale they are by
# then. So an event goes out only if the broker has answered something this recently.
_FRESH_S = 0.25

# What an acknowledgement is awaited for. None is a probe.
_InFlight = Delivery | Message | CaughtUp | None


class MqttOutput:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        outbox: Outbox,
        retained: Retained,
        inbox: Inbox,
        retain: bool = True,
    ) -> None:
        """With `retain` off, the retained topics are sent as ordinary messages."""
        self.problem: str | None = NOT_CONNECTED
        self._settings = settings
        self._client_id = client_id
        self._outbox = outbox
        self._retained = retained
        self._inbox = inbox
        self._retain = retain
        self._subscribed: frozenset[str] = frozenset()
        self._in_flight: dict[int, _InFlight] = {}
        self._waiting_since = 0.0
        self._refusal: str | None = None
        self._stopping = threading.Event()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._outbox.wake = self._retained.wake = self._inbox.wake = self._wake
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._stopping.set()
        self._wake()
        self._thread.join(_GOODBYE_S + 0.3)

    def _wake(self) -> None:
        with suppress(OSError):
            self._wake_writer.send(b".")

    def _status(self, online: bool) -> Message:
        return status_message(self._settings.prefix, online)._replace(retain=self._retain)

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        with self._wake_reader, self._wake_writer:
            while not self._stopping.is_set():
                began = time.monotonic()
                try:
                    self._serve(
                        Connection.open(self._settings, self._client_id, self._status(False))
                    )
                except BrokerError as problem:
                    # Only a connection that lasted starts the back-off again.
                    if self.problem is None and time.monotonic() - began > _LONGEST_RETRY_S:
                        retry_s = _FIRST_RETRY_S
                    if str(problem) != self.problem:
                        _log.warning("broker %s: %s; trying again", self._settings.broker, problem)
                    self.problem = str(problem)
                    self._outbox.stall(f"the broker was away: {self.problem.split(';')[0]}")
                    self._stopping.wait(retry_s)
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _serve(self, connection: Connection) -> None:
        if self._stopping.is_set():
            return connection.close()
        _log.info("connected to %s", self._settings.broker)
        self.problem, self._outbox.hold_up = None, ""
        try:
            self._send(connection, self._status(online=True))
            self._retained.resend()
            self._subscribed = frozenset()
            while not self._stopping.is_set():
                self._subscribe(connection)
                with connection.gathering():
                    self._fill(connection)
                longest_s = 0.2 if self._in_flight else 5.0
                self._exchange(connection, 0 if connection.acknowledged else longest_s)
                self._check_answers(connection)
            self._send(connection, self._status(online=False))
            deadline = time.monotonic() + _GOODBYE_S
            while self._in_flight and time.monotonic() < deadline:
                self._exchange(connection, 0.05)
            if not self._in_flight:
                connection.close()
        except BrokerError as problem:
            if str(problem) != NO_ANSWER:
                self._blame()
            raise
        finally:
            connection.abort()
            sent, self._in_flight = self._in_flight.values(), {}
            self._outbox.give_back(item for item in sent if isinstance(item, Delivery))
        return None

    def _blame(self) -> None:
        """A broker hangs up on a message that it cannot take, which must not block the rest."""
        for message_id, item in list(self._in_flight.items()):
            if isinstance(item, Delivery):
                item.hang_ups += 1
                if item.hang_ups >= _MOST_HANG_UPS:
                    del self._in_flight[message_id]
                    self._outbox.settle(item, Outcome.FAILED, "the broker hangs up on it")

    def _subscribe(self, connection: Connection) -> None:
        """Subscribing again brings the retained messages again, which a reload relies on."""
        topics = self._inbox.topics
        if topics is not self._subscribed and (topics or self._subscribed):
            connection.unsubscribe(sorted(self._subscribed - topics))
            connection.subscribe(sorted(topics), self._inbox.hear)
            self._track(connection.probe(), CaughtUp(topics))
            self._subscribed = topics

    def _fill(self, connection: Connection) -> None:
        """Events go before retained topics."""
        while len(self._in_flight) < connection.window:
            if len(self._outbox) and time.monotonic() - connection.heard_at > _FRESH_S:
                if not self._in_flight:
                    self._track(connection.probe(), None)
                return
            # One that was on a link that dropped goes alone, to see whether it is the cause.
            suspects = (self._outbox.first, next(iter(self._in_flight.values()), None))
            if self._in_flight and any(isinstance(s, Delivery) and s.hang_ups for s in suspects):
                return
            if len(self._outbox) and (delivery := self._outbox.take()):
                message = event_message(self._settings.prefix, delivery)
                self._track(connection.publish(message), delivery)
            elif retained := self._retained.take():
                self._send(connection, retained._replace(retain=self._retain))
            else:
                return

    def _send(self, connection: Connection, message: Message) -> None:
        self._track(connection.publish(message), message)

    def _track(self, message_id: int, item: _InFlight) -> None:
        if not self._in_flight:
            self._waiting_since = time.monotonic()
        self._in_flight[message_id] = item

    def _check_answers(self, connection: Connection) -> None:
        """Give up on a silent link before TCP can retransmit an event that has gone stale."""
        silent_s = time.monotonic() - max(self._waiting_since, connection.heard_at)
        if not self._in_flight or silent_s < _FRESH_S:
            return
        now = self._outbox.now()
        deliveries = (item for item in self._in_flight.values() if isinstance(item, Delivery))
        if silent_s > PATIENCE_S or any(delivery.deadline < now for delivery in deliveries):
            raise BrokerError(NO_ANSWER)

    def _exchange(self, connection: Connection, timeout_s: float) -> None:
        try:
            connection.exchange(timeout_s, self._wake_reader)
        finally:
            with suppress(BlockingIOError):
                self._wake_reader.recv(4096)
            for message_id, refusal in connection.acknowledged:
                self._settle(self._in_flight.pop(message_id, None), refusal)
            connection.acknowledged.clear()

    def _settle(self, item: _InFlight, refusal: str | None) -> None:
        if refusal and refusal != self._refusal:
            _log.warning("the broker refused a message (%s); check its access rules", refusal)
            self._refusal = refusal
        if isinstance(item, Message):
            self._retained.confirm(item)
        elif isinstance(item, CaughtUp):
            self._inbox.put(item)
        elif item and refusal:
            self._outbox.settle(item, Outcome.FAILED, f"the broker refused it: {refusal}")
        elif item:
            self._outbox.settle(item, Outcome.DELIVERED)
