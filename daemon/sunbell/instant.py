"""The present, by the clock and by the time since boot."""

from typing import NamedTuple


class Instant(NamedTuple):
    """Plans go by the clock. Waits go by uptime, which a step of the clock leaves alone."""

    now: float
    uptime_s: float

    @property
    def booted_at(self) -> float:
        return self.now - self.uptime_s

    def time_at(self, uptime_s: float) -> float:
        """The clock's time at that uptime; a hair later, so that rounding cannot make it early."""
        return self.booted_at + uptime_s + 0.001
