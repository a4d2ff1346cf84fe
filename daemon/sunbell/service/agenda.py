"""The plan as a queue of events, from as far back as any may still be owed."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial

from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.plan.central_eclipse import CentralEclipse, central_eclipse
from sunbell.plan.events import Event
from sunbell.plan.planner import plan_alerts, plan_glasses_on, window_s
from sunbell.plan.sites import Sites
from sunbell.plan.timetable import Timetable
from sunbell.service.planner import InBackground
from sunbell.settings.model import Settings
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP, utc_datetime
from sunbell.sky.units import DAY_S

_AHEAD_S = 2 * DAY_S
_LEAD_S = 600.0  # the next timetable is asked for this long before it is needed
# After a long absence, skipped events are listed one by one only this far back.
_LISTED_S, _LISTED_SITE_DAYS = 31 * DAY_S, 3000
_Piece = tuple[Timetable, CentralEclipse]


def look_back(ledger: Ledger, settings: Settings, earliest: float, now: float, why: str) -> float:
    """Where an agenda must start. What is too long ago to list is recorded as one gap."""
    catch_ups_s = (rule.catch_up_s or 0 for rule in settings.rules.values())
    longest_s = max([settings.service.catch_up_s, *catch_ups_s])
    # An event before the last one recorded may still have been waiting then.
    last_due = ledger.last_due(now)
    start = max(-math.inf if last_due is None else last_due - longest_s, earliest, FIRST_TIMESTAMP)
    listed = now - min(_LISTED_S, _LISTED_SITE_DAYS / len(settings.sites) * DAY_S) - longest_s
    if (unlisted := max(start, last_due or start)) < listed:
        first, last = (f"{utc_datetime(time):%Y-%m-%dT%H:%MZ}" for time in (unlisted, listed))
        reason = f"{why}: every event from {first} until {last}"
        name = f"gap/{first}/{last}"
        ledger.record(Entry(name, "", "", "gap", listed, Outcome.SKIPPED, None, reason))
    return min(max(start, listed), now)


class Agenda:
    """Making one is slow, and is done in the background; so is each later timetable."""

    def __init__(
        self, sites: Sites, earliest: float, start: float, now: float, in_background: InBackground
    ):
        self._sites, self._in_background = sites, in_background
        self.timetable, self.central_eclipse = self._piece(start, now)
        # An alert lasts for days, so one from before the start may still be owed.
        alerts_s = max(max(site.settings.eclipse_alerts.before_s, default=0) for site in sites)
        self._events = deque(plan_alerts(sites, max(now - alerts_s, earliest), start))
        self._events.extend(self.timetable.events)
        self._coming: Future[_Piece] | None = None
        # Only `take_due` asks whether that is done, so `busy` and `next_due` agree between steps.
        self._following: _Piece | None = None
        self.glasses_on = list(plan_glasses_on(sites, now))  # the service empties this

    @property
    def next_due(self) -> float:
        end = self.timetable.end
        if self.busy or end >= LAST_TIMESTAMP:
            end = math.inf  # a finished timetable wakes the service
        elif self._following is None:
            end -= _LEAD_S
        return min(self._events[0].timestamp, end) if self._events else end

    @property
    def busy(self) -> bool:
        """Whether the next timetable was still being made at the last `take_due`."""
        return self._coming is not None

    def take_due(self, now: float) -> Iterator[Event]:
        """Every event up to now that has been planned, each once."""
        while True:
            while self._events and self._events[0].timestamp <= now:
                yield self._events.popleft()
            end = self.timetable.end
            is_asked_for = self._coming is not None or self._following is not None
            if not is_asked_for and end - _LEAD_S <= now and end < LAST_TIMESTAMP:
                self._coming = self._in_background(partial(self._piece, end, now))
            if self._coming and self._coming.done():
                self._following, self._coming = self._coming.result(), None
            if now < end or self._following is None:
                return
            (self.timetable, self.central_eclipse), self._following = self._following, None
            self._events.extend(self.timetable.events)

    def _piece(self, start: float, now: float) -> _Piece:
        # Half of what a listing takes at once, since a timetable's events all stay in memory.
        end = min(start + window_s(self._sites) / 2, max(start, now) + _AHEAD_S, LAST_TIMESTAMP)
        return Timetable(self._sites, start, end), central_eclipse(self._sites, start, end)
