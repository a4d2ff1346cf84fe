"""The time, as the service sees it."""

import time
from typing import Protocol

from sunbell.outputs.outbox import Time


class Clock(Time, Protocol):
    pass


class SystemClock:
    speed = 1.0

    def now(self) -> float:
        return time.time()


class FastClock:
    """Runs from a chosen instant at a multiple of real time."""

    def __init__(self, start: float, speed: float) -> None:
        self.speed = speed
        self._start = start
        self._began = time.monotonic()

    def now(self) -> float:
        return self._start + (time.monotonic() - self._began) * self.speed
