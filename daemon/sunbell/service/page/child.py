"""Runs the status page in a process of its own, so that no request can delay an event.

The child gets the listening socket, the settings without their secrets, and a channel on which to
ask how things stand.
"""

import json
import logging
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from sunbell.errors import InputError
from sunbell.service.page.inputs import page_environment, page_settings
from sunbell.settings.model import Settings
from sunbell.settings.web import ListenAddress

_log = logging.getLogger(__name__)

_RESTART_AFTER_S = 5.0
_PORTS_TRIED = 20


def _listen(address: ListenAddress) -> socket.socket:
    family = socket.AF_INET6 if address.ip.version == 6 else socket.AF_INET
    try:
        return socket.create_server((str(address.ip), address.port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f'web.listen = "{address}": {cause}; choose another') from None


def free_address(wanted: ListenAddress) -> ListenAddress:
    """That address, or if its port is taken the next that is free."""
    for port in range(wanted.port, min(wanted.port + _PORTS_TRIED, 2**16)):
        with suppress(InputError), _listen(address := wanted._replace(port=port)):
            return address
    return wanted


class Page:
    """Holds the port, so that it stays open while the child is replaced."""

    def __init__(self, answer: Callable[..., Any]) -> None:
        """`answer` is called from another thread, with the keywords that the child sends."""
        self._answer = answer
        self._settings: Settings | None = None
        self._listener: socket.socket | None = None
        self._server: _Server | None = None

    @property
    def alive(self) -> bool:
        return self._server is None or self._server.alive

    def serve(self, settings: Settings) -> None:
        """If the new port cannot be had, this raises InputError and the page stays as it was."""
        old = self._settings if self._listener else None
        address = settings.web.listen if settings.web else None
        if address != (old and old.web and old.web.listen):
            self.stop()
            try:
                self._listener = _listen(address) if address else None
            except InputError:
                if old:
                    self.serve(old)
                raise
        if self._server:
            self._server.stop()
        self._settings = settings
        self._server = _Server(settings, self._listener, self._answer) if self._listener else None

    def stop(self) -> None:
        if self._server:
            self._server.stop()
        if self._listener:
            self._listener.close()
        self._server = self._listener = None


class _Server:
    """The child, and the thread that answers it and starts it again if it dies."""

    def __init__(
        self, settings: Settings, listener: socket.socket, answer: Callable[..., Any]
    ) -> None:
        self._settings, self._listener, self._answer = settings, listener, answer
        self._child: subprocess.Popen[bytes] | None = None
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._child:
                self._child.kill()  # it has nothing to save
        self._thread.join(0.3)

    def _run(self) -> None:
        while not self._stopping.is_set():
            ours, theirs = Pipe()
            with ours, theirs, suppress(OSError, EOFError):
                self._serve(ours, theirs)
            if not self._stopping.is_set():
                _log.warning("the status page has stopped; it starts again in a moment")
            self._stopping.wait(_RESTART_AFTER_S)

    def _serve(self, ours: Connection, theirs: Connection) -> None:
        shared = (self._listener.fileno(), theirs.fileno())
        with self._lock:
            if self._stopping.is_set():
                return
            # It ends when its stdin closes, so it cannot outlive even a killed daemon.
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "sunbell.web", *map(str, shared)],
                stdin=subprocess.PIPE,
                pass_fds=shared,
                env=page_environment(),
                start_new_session=True,
            )
        theirs.close()
        with self._child:
            ours.send(page_settings(self._settings))
            while True:
                ours.send(self._answer(**json.loads(ours.recv_bytes())))
