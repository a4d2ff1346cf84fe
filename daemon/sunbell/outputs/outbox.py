"""Deliveries that wait for an output, each until its deadline."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol

from sunbell.plan.events import Event


class Outcome(StrEnum):
    DELIVERED = "delivered"
    SKIPPED = "skipped"  # never sent
    UNCONFIRMED = "unconfirmed"  # sent, but nobody said that it arrived
    FAILED = "failed"


@dataclass(slots=True, eq=False)
class Delivery:
    event: Event
    output: str  # tells the deliveries of one event apart
    deadline: float
    sent_at: float | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.event.id, self.output


class Receipt(NamedTuple):
    delivery: Delivery
    outcome: Outcome
    at: float
    detail: str = ""


class Time(Protocol):
    """The part of a clock that outputs need."""

    @property
    def speed(self) -> float:
        """Its seconds in a real second."""

    def now(self) -> float: ...


class Outbox:
    """The service puts deliveries in; an output's thread takes them in order and settles them."""

    def __init__(self, clock: Time, report: Callable[[Receipt], None]) -> None:
        self.clock = clock
        self.hold_up = "the output was busy"  # why deliveries wait; the output keeps it true
        self._report = report
        self._waiting: deque[Delivery] = deque()
        self._first_deadline = math.inf
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, delivery: Delivery) -> None:
        with self._lock:
            self._waiting.append(delivery)
            self._first_deadline = min(self._first_deadline, delivery.deadline)

    def take(self) -> Delivery | None:
        """The next delivery that is still in time, marked as sent now."""
        with self._lock:
            while self._waiting:
                delivery, now = self._waiting.popleft(), self.clock.now()
                if now <= delivery.deadline:
                    delivery.sent_at = now
                    return delivery
                self._give_up(delivery)
        return None

    def give_back(self, deliveries: Iterable[Delivery]) -> None:
        """Sent but not acknowledged: they go first when the output is back."""
        with self._lock:
            self._waiting.extendleft(reversed(list(deliveries)))
            self._first_deadline = -math.inf

    def settle(self, delivery: Delivery, outcome: Outcome, detail: str = "") -> None:
        at = self.clock.now() if delivery.sent_at is None else delivery.sent_at
        self._report(Receipt(delivery, outcome, at, detail))

    def expire(self) -> None:
        """Give up on those whose deadline has passed."""
        now = self.clock.now()
        with self._lock:
            if now <= self._first_deadline:
                return
            waiting, self._waiting = self._waiting, deque()
            for delivery in waiting:
                if now <= delivery.deadline:
                    self._waiting.append(delivery)
                else:
                    self._give_up(delivery)
            self._first_deadline = min((d.deadline for d in self._waiting), default=math.inf)

    def late_s(self, delivery: Delivery) -> float:
        """In real seconds."""
        sent_at = self.clock.now() if delivery.sent_at is None else delivery.sent_at
        return max(sent_at - delivery.event.timestamp, 0.0) / self.clock.speed

    def _give_up(self, delivery: Delivery) -> None:
        never_sent = delivery.sent_at is None
        self.settle(delivery, Outcome.SKIPPED if never_sent else Outcome.UNCONFIRMED, self.hold_up)
