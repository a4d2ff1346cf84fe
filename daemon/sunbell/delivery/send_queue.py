"""Deliveries that wait for an output, each until its deadline."""

import math
import threading
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from sunbell.ledger.file import Outcome
from sunbell.plan.events import Event
from sunbell.settings.actions import Action

OVERTAKEN = "overtaken by a later change"  # a reason to cancel one


@dataclass(slots=True, eq=False)
class Delivery:
    """One event on its way to one output."""

    event: Event
    output: str  # tells the deliveries of one event apart
    deadline: float
    delayed_by: str = ""  # the cause, should it turn out late
    action: Action | None = None  # without one, the event goes to its own topic
    is_order: bool = False  # it carries a state, and is not an event that fires once
    sent_at: float | None = None
    is_step: bool = False  # of a lamp's curve or fade: it goes last, and leaves no record

    @property
    def late_s(self) -> float | None:
        return None if self.sent_at is None else max(self.sent_at - self.event.timestamp, 0.0)

    @property
    def rank(self) -> float:
        """Its place in a queue: by its time, unless it is urgent."""
        if self.is_step:
            return math.inf
        return -math.inf if self.event.is_urgent else self.event.timestamp

    @property
    def key(self) -> tuple[str, str]:
        return self.event.id, self.output


class Receipt(NamedTuple):
    """How a delivery has ended."""

    delivery: Delivery
    outcome: Outcome
    detail: str = ""
    may_pass: bool = False  # the cause of a failure may be gone later


class Outbox:
    """The service puts deliveries in; an output's thread takes them in order and settles them."""

    def __init__(self, now: Callable[[], float], report: Callable[[Receipt], None]) -> None:
        self.now = now
        # The output sets these two: how to rouse it, and why it is not taking anything.
        self.wake: Callable[[], None] = lambda: None
        self.hold_up = ""
        self._report = report
        self._waiting: deque[Delivery] = deque()
        self._first_deadline = math.inf
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, delivery: Delivery) -> None:
        with self._lock:
            was_empty = not self._waiting
            delivery.delayed_by = delivery.delayed_by or self.hold_up
            if was_empty or self._waiting[-1].rank <= delivery.rank:
                self._waiting.append(delivery)
            else:
                insort(self._waiting, delivery, key=lambda waiting: waiting.rank)
            self._first_deadline = min(self._first_deadline, delivery.deadline)
        if was_empty:
            self.wake()

    @property
    def first(self) -> Delivery | None:
        with self._lock:
            return self._waiting[0] if self._waiting else None

    def take(self) -> Delivery | None:
        """The next delivery that is still in time, marked as sent now."""
        with self._lock:
            while self._waiting:
                delivery, now = self._waiting.popleft(), self.now()
                if now <= delivery.deadline:
                    delivery.sent_at = now
                    return delivery
                self._give_up(delivery)
        return None

    def has_any(self, is_ready: Callable[[Delivery], bool]) -> bool:
        with self._lock:
            return any(map(is_ready, self._waiting))

    def take_first(self, is_ready: Callable[[Delivery], bool]) -> Delivery | None:
        """As `take`, but those that are not ready keep their place, and hold up no other."""
        with self._lock:
            while delivery := next(filter(is_ready, self._waiting), None):
                self._waiting.remove(delivery)
                if (now := self.now()) <= delivery.deadline:
                    delivery.sent_at = now
                    return delivery
                self._give_up(delivery)
        return None

    def give_back(self, deliveries: Iterable[Delivery]) -> None:
        """Put back those that were sent but not acknowledged, to go first."""
        with self._lock:
            self._waiting.extendleft(reversed(list(deliveries)))
            self._first_deadline = -math.inf

    def cancel(self, delivery: Delivery, reason: str) -> None:
        with self._lock:
            delivery.deadline = self._first_deadline = -math.inf
            delivery.delayed_by = reason

    def stall(self, why: str) -> None:
        with self._lock:
            self.hold_up = why
            for delivery in self._waiting:
                delivery.delayed_by = why

    def settle(self, delivery: Delivery, outcome: Outcome, detail: str = "") -> None:
        self._report(Receipt(delivery, outcome, detail))

    def expire(self) -> None:
        """Give up on those whose deadline has passed."""
        now = self.now()
        if now > self._first_deadline:
            for delivery in self.withdraw(lambda delivery: now > delivery.deadline):
                self._give_up(delivery)

    def withdraw(self, unwanted: Callable[[Delivery], bool]) -> list[Delivery]:
        with self._lock:
            withdrawn = [delivery for delivery in self._waiting if unwanted(delivery)]
            self._waiting = deque(delivery for delivery in self._waiting if not unwanted(delivery))
            self._first_deadline = min((d.deadline for d in self._waiting), default=math.inf)
        return withdrawn

    def _give_up(self, delivery: Delivery) -> None:
        outcome = Outcome.SKIPPED if delivery.sent_at is None else Outcome.UNCONFIRMED
        self.settle(delivery, outcome, delivery.delayed_by or "the output was busy")
