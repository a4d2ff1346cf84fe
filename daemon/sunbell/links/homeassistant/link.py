"""The thread that keeps a connection to Home Assistant, and reconnects for ever."""

import logging
import socket
import threading
import time
from contextlib import suppress

from sunbell.errors import InputError
from sunbell.links.homeassistant.access import read_token
from sunbell.links.homeassistant.connection import ApiConnection, LinkError, TokenRefusedError
from sunbell.links.homeassistant.mirror import Mirror
from sunbell.links.homeassistant.session import Session
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.mqtt.output import NOT_CONNECTED
from sunbell.links.send_queue import SendQueue
from sunbell.sensors.news import Disconnected
from sunbell.settings.homeassistant import HomeAssistantSettings

_log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 8.0
_GOODBYE_S = 0.3


class HomeAssistantLink:
    def __init__(self, settings: HomeAssistantSettings, inbox: Inbox, queue: SendQueue) -> None:
        self.settings = settings
        self.problem: str | None = NOT_CONNECTED
        self._inbox, self._queue, self._mirror = inbox, queue, Mirror()
        # It is not tried again, since Home Assistant may answer failed logins with a ban.
        self._refused_token: str | None = None
        self._stopping = threading.Event()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="homeassistant", daemon=True)

    def start(self) -> None:
        self._queue.wake = self._inbox.wake = self._wake
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._stopping.set()
        self._wake()
        self._thread.join(_GOODBYE_S)
        self._inbox.put(Disconnected())  # here, so that it cannot follow the next link's news

    def try_token_again(self) -> None:
        self._refused_token = None

    def _wake(self) -> None:
        with suppress(OSError):
            self._wake_writer.send(b".")

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        with self._wake_reader, self._wake_writer:
            while not self._stopping.is_set():
                began, token = time.monotonic(), self._token()
                try:
                    if token != self._refused_token:
                        with ApiConnection.open(self.settings) as connection:
                            self._serve(connection)
                except LinkError as problem:
                    # Only a connection that lasted starts the back-off again.
                    if self.problem is None and time.monotonic() - began > _LONGEST_RETRY_S:
                        retry_s = _FIRST_RETRY_S
                    self._refused_token = token if isinstance(problem, TokenRefusedError) else None
                    self._note(str(problem))
                self._stopping.wait(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _token(self) -> str:
        try:
            return read_token(self.settings)
        except InputError:
            return ""  # opening a connection will say why

    def _serve(self, connection: ApiConnection) -> None:
        if self._stopping.is_set():
            return
        _log.info("connected to Home Assistant %s at %s", connection.version, self.settings.url)
        self.problem, self._queue.hold_up = None, ""
        session = Session(connection, self._mirror, self._inbox, self._queue)
        try:
            while not self._stopping.is_set():
                session.take_turn(self._wake_reader)
                with suppress(BlockingIOError):
                    self._wake_reader.recv(4096)
        finally:
            session.end()
            if not self._stopping.is_set():
                self._inbox.put(Disconnected())

    def _note(self, problem: str) -> None:
        """Tell the log, the queue and the conditions that Home Assistant cannot be reached."""
        if self._stopping.is_set():
            return
        if problem != self.problem:
            then = ", and then reload" if self._refused_token else "; trying again"
            _log.warning("Home Assistant %s: %s%s", self.settings.url, problem, then)
        if self.problem is None or self._mirror.topics is not self._inbox.topics:
            self._mirror.topics = self._inbox.topics
            for message in self._mirror.lose_sight():
                self._inbox.put(message)
        self.problem = problem
        self._queue.stall(f"Home Assistant was away: {problem.split(';')[0]}")
