"""Publishes events and retained topics, and reconnects for ever."""

import logging
import socket
import threading
import time
from collections.abc import Hashable
from contextlib import suppress

from sunbell.ledger.file import Outcome
from sunbell.links.mqtt.connection import PATIENCE_S, Connection
from sunbell.links.mqtt.hang_ups import HangUps
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.mqtt.messages import Message, event_message, status_message
from sunbell.links.mqtt.retained import Retained
from sunbell.links.mqtt.trouble import NO_ANSWER, BrokerError
from sunbell.links.pending import Pending
from sunbell.links.send_queue import SendQueue
from sunbell.sensors.news import CaughtUp, Disconnected, Forgotten
from sunbell.settings.mqtt import MqttSettings

_log = logging.getLogger(__name__)

NOT_CONNECTED = "not connected yet"
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 8.0
_GOODBYE_S = 0.6
_MOST_WARNINGS = 20
_HANGS_UP = "the broker hangs up on it"
_ACCESS = "check its access rules"
# A frozen broker still takes bytes, and acts on them when it thaws, however stale they are by
# then. So an event goes out only if the broker has answered something this recently.
_FRESH_S = 0.25

_WATCH, _ONLINE_AGAIN = "the subscription to our own status", "the answer to another's `offline`"

# What an acknowledgement is awaited for. None is a probe, and text is one of those two.
_InFlight = Pending | Message | CaughtUp | str | None


def _subject(item: _InFlight) -> Hashable:
    """What stays the same of an item from one connection to the next."""
    if isinstance(item, Pending):
        return item.key
    return item.topic if isinstance(item, Message) else item


class MqttOutput:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        queue: SendQueue,
        retained: Retained,
        inbox: Inbox,
        retain: bool = True,
    ) -> None:
        """With `retain` off, the retained topics are sent as ordinary messages."""
        self.problem: str | None = NOT_CONNECTED
        self._settings = settings
        self._client_id = client_id
        self._queue = queue
        self._retained = retained
        self._inbox = inbox
        self._retain = retain
        self._status_topic = self._status(online=True).topic
        self._asked: frozenset[str] | None = None  # the inbox's topics, when last subscribed to
        self._subscribed: set[str] = set()
        self._status_retained = self._said_offline = False
        self._hang_ups = HangUps()
        self._in_flight: dict[int, _InFlight] = {}
        self._waiting_since = 0.0
        self._warnings: set[str] = set()
        self._stopping = threading.Event()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._queue.wake = self._retained.wake = self._inbox.wake = self._wake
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
                        self._hang_ups.forget_all()  # it may come back with other limits
                    if str(problem) != self.problem:
                        _log.warning("broker %s: %s; trying again", self._settings.broker, problem)
                    self.problem = str(problem)
                    self._queue.stall(f"the broker was away: {self.problem.split(';')[0]}")
                    self._stopping.wait(retry_s)
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _serve(self, connection: Connection) -> None:
        if self._stopping.is_set():
            return connection.close()
        _log.info("connected to %s", self._settings.broker)
        self.problem, self._queue.hold_up = None, ""
        for drawback in connection.limits.drawbacks():
            self._warn_once(f"broker {self._settings.broker}: {drawback}")
        try:
            self._greet(connection)
            while not self._stopping.is_set():
                self._subscribe(connection)
                if self._said_offline:
                    self._said_offline = False
                    self._track(connection.publish(self._status(online=True)), _ONLINE_AGAIN)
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
            self._queue.give_back(item for item in sent if isinstance(item, Pending))
            self._inbox.put(Disconnected())
        return None

    def _blame(self) -> None:
        """Count a hang-up against all that was in flight, and give up on its proven cause."""
        for message_id, item in list(self._in_flight.items()):
            subject = _subject(item)
            if item is None or isinstance(item, CaughtUp) or subject == self._status_topic:
                continue
            self._hang_ups.add(subject)
            if isinstance(item, Pending) and self._hang_ups.is_cause(subject):
                self._hang_ups.forget(subject)
                self._queue.settle(item, Outcome.FAILED, _HANGS_UP)
                del self._in_flight[message_id]

    def _greet(self, connection: Connection) -> None:
        """Say `online`, having first seen whether the broker still has our last status."""
        self._asked, self._subscribed, self._status_retained = None, set(), False
        self._inbox.questions.clear()
        if not self._hang_ups.is_cause(_WATCH):
            connection.subscribe([self._status_topic], self._hear)
            connection.subscribe(list(self._inbox.optional_topics), self._hear, as_published=True)
            self._track(connection.probe(), _WATCH)
            while self._in_flight and not self._stopping.is_set():
                self._exchange(connection, 0.2)
                self._check_answers(connection)
            if self._retain and connection.limits.retains and not self._status_retained:
                self._inbox.put(Forgotten())
        self._said_offline = False  # any so far was the will of our last connection
        self._send(connection, self._status(online=True))
        self._retained.resend()

    def _subscribe(self, connection: Connection) -> None:
        """Follow the inbox's topics. One that stays is left alone, to spare us its replay.

        The probe at the end comes back after the retained messages, and so means `CaughtUp`.
        """
        asked, filters, is_first = (
            self._inbox.topics,
            self._inbox.command_filters,
            self._asked is None,
        )
        if asked is self._asked:
            return
        plain, commands = asked.difference(filters), set(filters)
        if not connection.limits.wildcards:
            commands = {topic for topics in filters.values() for topic in topics()}
            for pattern in sorted(plain & self._inbox.patterns):
                _log.warning("the broker takes no wildcards, so %s is not heard", pattern)
            plain -= self._inbox.patterns
        wanted = commands | plain
        connection.unsubscribe(sorted(self._subscribed - wanted - {self._status_topic}))
        connection.subscribe(sorted(plain - self._subscribed), self._hear, as_published=True)
        connection.subscribe(sorted(commands - self._subscribed), self._hear)
        self._inbox.holds_events |= is_first
        self._track(connection.probe(), CaughtUp(asked, is_first))
        self._asked, self._subscribed = asked, wanted

    def _hear(self, topic: str, payload: bytes, replay: bool, retained: bool | None) -> None:
        if topic == self._status_topic:
            self._status_retained |= replay
            if payload == b"offline" and not replay and not self._stopping.is_set():
                self._said_offline = True
        if topic != self._status_topic or topic in self._inbox.topics:
            self._inbox.hear(topic, payload, replay, retained)

    def _fill(self, connection: Connection) -> None:
        """Send as much as may be in flight. Events go before retained topics."""
        while len(self._in_flight) < connection.limits.in_flight and not self._inbox.holds_events:
            if len(self._queue) and time.monotonic() - connection.heard_at > _FRESH_S:
                if not self._in_flight:
                    self._track(connection.probe(), None)
                return
            if self._hang_ups and self._in_flight and self._suspect_goes_alone():
                return
            if len(self._queue) and (pending := self._queue.take()):
                message = event_message(self._settings.prefix, pending)
                if objection := connection.limits.objection(message):
                    self._queue.settle(pending, Outcome.FAILED, objection)
                else:
                    self._track(connection.publish(message), pending)
            elif self._inbox.questions:
                self._send(connection, Message(*self._inbox.questions.popleft(), qos=0))
            elif retained := self._retained.take():
                self._send_retained(connection, retained)
            else:
                return

    def _suspect_goes_alone(self) -> bool:
        coming = _subject(self._queue.first) or self._retained.first_topic
        gone = _subject(next(iter(self._in_flight.values())))
        return coming in self._hang_ups or gone in self._hang_ups

    def _send_retained(self, connection: Connection, message: Message) -> None:
        if message.payload and self._hang_ups.is_cause(message.topic):
            self._warn_once(f"{message.topic} is not sent: {_HANGS_UP}", message.topic)
        elif objection := connection.limits.objection(message):
            self._warn_once(objection, message.topic)
        else:
            self._send(connection, message._replace(retain=self._retain))

    def _warn_once(self, text: str, subject: str = "") -> None:
        """Log a warning, unless its subject has had one or the log has had enough of them."""
        if (subject or text) not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(subject or text)
            _log.warning("%s", text)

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
        now = self._queue.now()
        deliveries = (item for item in self._in_flight.values() if isinstance(item, Pending))
        if silent_s > PATIENCE_S or any(pending.deadline < now for pending in deliveries):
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
            while connection.refused_filters:
                if (topic := connection.refused_filters.pop()) in self._subscribed:
                    self._warn_once(f"the broker will not let us hear {topic}; {_ACCESS}")

    def _settle(self, item: _InFlight, refusal: str | None) -> None:
        if self._hang_ups:
            self._hang_ups.forget(_subject(item))
        if refusal:
            what = item.topic if isinstance(item, Message) else "a message"
            self._warn_once(f"the broker refused {what} ({refusal}); {_ACCESS}", refusal)
        if isinstance(item, Message):
            self._retained.confirm(item)
        elif item == _ONLINE_AGAIN:  # not before: a broker that shuts down sends us our own will
            self._warn_once(
                f"another client said `offline` on {self._status_topic}; "
                "give each daemon its own mqtt.prefix"
            )
        elif isinstance(item, CaughtUp):
            self._inbox.put(item)
        elif isinstance(item, Pending) and refusal:
            self._queue.settle(item, Outcome.FAILED, f"the broker refused it: {refusal}")
        elif isinstance(item, Pending):
            self._queue.settle(item, Outcome.DELIVERED)
