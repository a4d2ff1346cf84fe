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

from sunbell.delivery.send_queue import Delivery, Receipt
from sunbell.ledger.file import Outcome
from sunbell.settings.actions import Post, Run

_log = logging.getLogger(__name__)

_LANES_PER_ACTION = 8  # a fleet's sites share this many
_GRACE_S = 0.3
_Lane = tuple[object, ...]


def _lane(delivery: Delivery) -> _Lane:
    share = zlib.crc32(delivery.event.site.level.encode()) % _LANES_PER_ACTION
    # What is urgent must not wait for a speaker that has hung on the cue before.
    return delivery.event.details.get("rule"), delivery.output, share, delivery.event.is_urgent


def _span(delivery: Delivery) -> _Lane:
    """Orders that share this go in turn. A notice of trouble waits only for its own action."""
    return delivery.event.details.get("rule") or (delivery.output,), delivery.event.site.level


class Hooks:
    """The lanes. Its methods are for the service's thread; `report` is called from the others."""

    def __init__(self, now: Callable[[], float], report: Callable[[Receipt], None]) -> None:
        self._now, self._report = now, report
        self._waiting: dict[_Lane, deque[Delivery]] = defaultdict(deque)
        self._running: dict[_Lane, tuple[Delivery, threading.Thread]] = {}
        self._unfinished: dict[_Lane, list[Delivery]] = defaultdict(list)  # by span
        self._stopping = threading.Event()

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._running)

    def put(self, delivery: Delivery) -> None:
        self._waiting[_lane(delivery)].append(delivery)
        if delivery.is_order:
            self._unfinished[_span(delivery)].append(delivery)

    def take_ready(self) -> list[Delivery]:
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

    def start(self, delivery: Delivery) -> None:
        delivery.sent_at = self._now()
        thread = threading.Thread(target=self._run, args=[delivery], name="action", daemon=True)
        self._running[_lane(delivery)] = delivery, thread
        thread.start()

    def finish(self, delivery: Delivery) -> None:
        """Free the lane of a delivery whose receipt has been seen."""
        if self._running.get(_lane(delivery), [None])[0] is delivery:
            del self._running[_lane(delivery)]
        if delivery.is_order:
            self._unfinished[span := _span(delivery)].remove(delivery)
            if not self._unfinished[span]:
                del self._unfinished[span]

    def stop(self) -> None:
        """Give those that are running a moment to end, and then cut them off."""
        for _ in range(2):
            deadline = time.monotonic() + _GRACE_S
            for _, thread in self._running.values():
                thread.join(max(deadline - time.monotonic(), 0))
            self._stopping.set()

    def _has_its_turn(self, delivery: Delivery) -> bool:
        first = self._unfinished[_span(delivery)][0] if delivery.is_order else delivery
        return first.event.id == delivery.event.id

    def _run(self, delivery: Delivery) -> None:
        try:
            receipt = self._carry_out(delivery)
        except Exception as error:
            # Its text may quote an address or an argument, so only its type is given.
            _log.error("%s: %s in an action", delivery.event.id, type(error).__name__)
            receipt = Receipt(delivery, Outcome.FAILED, f"an unexpected {type(error).__name__}")
        self._report(receipt)

    def _carry_out(self, delivery: Delivery) -> Receipt:
        action = delivery.action
        if isinstance(action, Post):
            from sunbell.delivery.webhook import post

            return post(action, delivery, self._stopping, self._now)
        assert isinstance(action, Run)
        from sunbell.delivery.command import run

        return Receipt(delivery, *run(action, delivery, self._stopping))
