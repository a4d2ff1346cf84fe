"""Carries out webhooks and commands, one at a time, on a thread that exists only while needed."""

import logging
import threading

from sunbell.outputs.outbox import Delivery, Outbox, Outcome
from sunbell.settings.actions import Post, Run

_log = logging.getLogger(__name__)


class Lane:
    def __init__(self, outbox: Outbox, stopping: threading.Event) -> None:
        self.outbox = outbox
        outbox.wake = self._wake
        self._stopping = stopping
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    def wait(self, timeout_s: float) -> None:
        if thread := self._thread:
            thread.join(max(timeout_s, 0))

    def _wake(self) -> None:
        with self._lock:
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="action", daemon=True)
                self._thread.start()

    def _run(self) -> None:
        while True:
            with self._lock:
                delivery = self.outbox.take()
                if delivery is None:
                    self._thread = None
                    return
            try:
                result = self._carry_out(delivery)
            except Exception as error:
                # Its text may quote an address or an argument, so only its type is given.
                _log.error("%s: %s in an action", delivery.event.id, type(error).__name__)
                result = Outcome.FAILED, f"an unexpected {type(error).__name__}"
            self.outbox.settle(delivery, *result)

    def _carry_out(self, delivery: Delivery) -> tuple[Outcome, str]:
        action = delivery.action
        if isinstance(action, Post):
            from sunbell.outputs.webhook import post

            return post(action, delivery, self._stopping, self.outbox.now)
        assert isinstance(action, Run)
        from sunbell.outputs.command import run

        return run(action, delivery, self._stopping)
