"""The plan as a queue: a rolling window that refills as time passes."""

from collections import deque
from collections.abc import Iterator

from sunbell.plan.events import Event
from sunbell.plan.planner import plan, window_s
from sunbell.plan.sites import Sites
from sunbell.sky.timescales import LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

# Planning this far before the window runs out keeps the work away from its first events.
_LEAD_S = 60.0


class Agenda:
    def __init__(self, sites: Sites, start: float) -> None:
        self._sites = sites
        self._planned_until = start
        self._events: deque[Event] = deque()

    @property
    def next_due(self) -> float:
        refill = self._planned_until - _LEAD_S
        if self._planned_until >= LAST_TIMESTAMP:
            refill = float("inf")
        return min(self._events[0].timestamp, refill) if self._events else refill

    def take_due(self, now: float) -> Iterator[Event]:
        """Every event up to now, each once."""
        while True:
            while self._events and self._events[0].timestamp <= now:
                yield self._events.popleft()
            if self.next_due > now:
                return
            start = self._planned_until
            self._planned_until = min(start + min(window_s(self._sites), 7 * DAY_S), LAST_TIMESTAMP)
            self._events.extend(plan(self._sites, start, self._planned_until))
