"""Carries out webhooks and commands, each on a thread of its own.

Each action has a lane of its own, so that none delays another. But those of a span's edge wait
for all those of the edge before, so that "off" cannot overtake "on".
"""

import logging
import threading
import time
import zlib
from collections import defaultdict, deque
from collections.abc import Callable

from sunbell.ledger.file import Outcome
from sunbell.links.pending import Pending, Receipt
from sunbell.settings.actions import Post, Run

_log = logging.getLogger(__name__)

_LANES_PER_ACTION = 8  # a fleet's sites share this many
_GRACE_S = 0.3
_Lane = tuple[object, ...]


def _lane(message: Pending) -> _Lane:
    share = zlib.crc32(message.event.site.level.encode()) % _LANES_PER_ACTION
    # What is urgent must not wait for a speaker that has hung on the cue before.
    return message.event.details.get("rule"), message.output.name, share, message.event.is_urgent


def _span(message: Pending) -> _Lane:
    """Orders that share this go in turn. A notice of trouble waits only for its own action."""
    return message.event.details.get("rule") or (message.output.name,), message.event.site.level


class Hooks:
    """The lanes. Its methods are for the service's thread; `report` is called from the others."""

    def __init__(self, now: Callable[[], float], report: Callable[[Receipt], None]) -> None:
        self._now, self._report = now, report
        self._waiting: dict[_Lane, deque[Pending]] = defaultdict(deque)
        self._running: dict[_Lane, tuple[Pending, threading.Thread]] = {}
        self._unfinished: dict[_Lane, list[Pending]] = defaultdict(list)  # by span
        self._stopping = threading.Event()

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._running)

    def put(self, message: Pending) -> None:
        self._waiting[_lane(message)].append(message)
        if not message.policy.fires_once:
            self._unfinished[_span(message)].append(message)

    def take_ready(self) -> list[Pending]:
        """The next in each free lane that is still in time. Each must then be started."""
        ready = []
        for lane in self._waiting.keys() - self._running.keys():
            queue = self._waiting[lane]
            while queue and self._now() > queue[0].deadline:
                late = queue.popleft()
                self._report(Receipt(late, Outcome.SKIPPED, late.delayed_by or "its lane was busy"))
            if queue and self._has_its_turn(queue[0]):
                ready.append(queue.popleft())
            if not queue:
                del self._waiting[lane]
        return ready

    def start(self, message: Pending) -> None:
        message.sent_at = self._now()
        thread = threading.Thread(target=self._run, args=[message], name="action", daemon=True)
        self._running[_lane(message)] = message, thread
        thread.start()

    def finish(self, message: Pending) -> None:
        """Free the lane, and the span's turn, of a message whose receipt has been seen."""
        if self._running.get(_lane(message), [None])[0] is message:
            del self._running[_lane(message)]
        if not message.policy.fires_once:
            self._unfinished[span := _span(message)].remove(message)
            if not self._unfinished[span]:
                del self._unfinished[span]

    def stop(self) -> None:
        """Give those that are running a moment to end, and then cut them off."""
        for _ in range(2):
            deadline = time.monotonic() + _GRACE_S
            for _, thread in self._running.values():
                thread.join(max(deadline - time.monotonic(), 0))
            self._stopping.set()

    def _has_its_turn(self, message: Pending) -> bool:
        if message.policy.fires_once:
            return True
        return self._unfinished[_span(message)][0].event.id == message.event.id

    def _run(self, message: Pending) -> None:
        try:
            receipt = self._carry_out(message)
        except Exception as error:
            # Its text may quote an address or an argument, so only its type is given.
            _log.error("%s: %s in an action", message.event.id, type(error).__name__)
            receipt = Receipt(message, Outcome.FAILED, f"an unexpected {type(error).__name__}")
        self._report(receipt)

    def _carry_out(self, message: Pending) -> Receipt:
        action = message.action
        if isinstance(action, Post):
            from sunbell.links.webhook import post

            return post(action, message, self._stopping, self._now)
        assert isinstance(action, Run)
        from sunbell.links.command import run

        return Receipt(message, *run(action, message, self._stopping))
