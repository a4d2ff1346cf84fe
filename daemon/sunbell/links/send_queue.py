"""The messages that wait for one link, each until its deadline."""

import math
import threading
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable

from sunbell.ledger.file import Outcome
from sunbell.links.pending import Pending, Receipt


class SendQueue:
    """The service puts messages in; an output's thread takes them in order and settles them."""

    def __init__(self, now: Callable[[], float], report: Callable[[Receipt], None]) -> None:
        self.now = now
        # The output sets these two: how to rouse it, and why it is not taking anything.
        self.wake: Callable[[], None] = lambda: None
        self.hold_up = ""
        self._report = report
        self._waiting: deque[Pending] = deque()
        self._first_deadline = math.inf
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, message: Pending) -> None:
        with self._lock:
            was_empty = not self._waiting
            message.delayed_by = message.delayed_by or self.hold_up
            if was_empty or self._waiting[-1].rank <= message.rank:
                self._waiting.append(message)
            else:
                insort(self._waiting, message, key=lambda waiting: waiting.rank)
            self._first_deadline = min(self._first_deadline, message.deadline)
        if was_empty:
            self.wake()

    @property
    def first(self) -> Pending | None:
        with self._lock:
            return self._waiting[0] if self._waiting else None

    def take(self) -> Pending | None:
        """The next message that is still in time, marked as sent now."""
        with self._lock:
            while self._waiting:
                message, now = self._waiting.popleft(), self.now()
                if now <= message.deadline:
                    message.sent_at = now
                    return message
                self._give_up(message)
        return None

    def has_any(self, is_ready: Callable[[Pending], bool]) -> bool:
        with self._lock:
            return any(map(is_ready, self._waiting))

    def take_first(self, is_ready: Callable[[Pending], bool]) -> Pending | None:
        """As `take`, but those that are not ready keep their place, and hold up no other."""
        with self._lock:
            while message := next(filter(is_ready, self._waiting), None):
                self._waiting.remove(message)
                if (now := self.now()) <= message.deadline:
                    message.sent_at = now
                    return message
                self._give_up(message)
        return None

    def give_back(self, messages: Iterable[Pending]) -> None:
        """Put back those that were sent but not acknowledged, to go first."""
        with self._lock:
            self._waiting.extendleft(reversed(list(messages)))
            self._first_deadline = -math.inf

    def cancel(self, message: Pending, reason: str) -> None:
        with self._lock:
            message.deadline = self._first_deadline = -math.inf
            message.delayed_by = reason

    def stall(self, why: str) -> None:
        with self._lock:
            self.hold_up = why
            for message in self._waiting:
                message.delayed_by = why

    def settle(self, message: Pending, outcome: Outcome, detail: str = "") -> None:
        self._report(Receipt(message, outcome, detail))

    def expire(self) -> None:
        """Give up on those whose deadline has passed."""
        now = self.now()
        if now > self._first_deadline:
            for message in self.withdraw(lambda message: now > message.deadline):
                self._give_up(message)

    def withdraw(self, unwanted: Callable[[Pending], bool]) -> list[Pending]:
        with self._lock:
            withdrawn = [message for message in self._waiting if unwanted(message)]
            self._waiting = deque(message for message in self._waiting if not unwanted(message))
            self._first_deadline = min((d.deadline for d in self._waiting), default=math.inf)
        return withdrawn

    def _give_up(self, message: Pending) -> None:
        outcome = Outcome.SKIPPED if message.sent_at is None else Outcome.UNCONFIRMED
        self.settle(message, outcome, message.delayed_by or "the output was busy")
