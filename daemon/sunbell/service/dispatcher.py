"""Keeps the promise of docs/delivery.md: each event once, in order, or recorded as skipped."""

import logging
import math
from collections import deque
from collections.abc import Callable

from sunbell.outputs.outbox import Delivery, Outbox, Outcome, Receipt
from sunbell.plan.events import Event
from sunbell.plan.sites import Sites
from sunbell.service.agenda import Agenda
from sunbell.service.history import LATE_S, describe_outcome
from sunbell.service.ledger import Ledger
from sunbell.service.ledger_file import Entry
from sunbell.service.onset import Onset
from sunbell.settings.model import Settings
from sunbell.sky.timescales import FIRST_TIMESTAMP, utc_datetime
from sunbell.sky.units import DAY_S

_log = logging.getLogger(__name__)

# After a long absence, skipped events are listed one by one only this far back.
_LISTED_S, _LISTED_SITE_DAYS = 31 * DAY_S, 3000
_MOST_SITES_LOGGED = 20
_STALLED = "the machine was stalled or asleep"


class Dispatcher:
    def __init__(self, ledger: Ledger, now: Callable[[], float], wake: Callable[[], None]) -> None:
        """`wake` is called from the outputs' threads when there is a receipt to settle."""
        self.outbox = Outbox(now, self._report)
        self._ledger = ledger
        self._wake = wake
        self._onset = Onset(ledger)
        self._receipts: deque[Receipt] = deque()
        self._pending: set[tuple[str, str]] = set()
        self._agenda: Agenda | None = None
        self._catch_up_s = 0.0
        self._log_level = logging.INFO

    @property
    def next_due(self) -> float:
        return self._agenda.next_due if self._agenda else math.inf

    @property
    def busy(self) -> bool:
        return bool(self._pending)

    def pause(self) -> None:
        """Take back all that has not left yet; `resume` finds it again if it is still due."""
        self._agenda = None
        self.settle()
        for delivery in self.outbox.withdraw(lambda delivery: delivery.sent_at is None):
            self._pending.discard(delivery.key)

    def resume(
        self, settings: Settings, sites: Sites, started: float, now: float, why: str
    ) -> None:
        """Go over the recent past again. The ledger says what of it is still owed."""
        self.pause()
        self._catch_up_s = settings.service.catch_up_s
        self._log_level = logging.INFO if len(sites) <= _MOST_SITES_LOGGED else logging.DEBUG
        self._ledger.size_for(len(sites))
        self._onset.update(sites, started, now)
        # An event before the last one recorded may still have been waiting then.
        last_due = self._ledger.last_due(now)
        start = -math.inf if last_due is None else last_due - self._catch_up_s
        start = max(start, self._onset.earliest, FIRST_TIMESTAMP)
        listed_s = min(_LISTED_S, _LISTED_SITE_DAYS / len(sites) * DAY_S) + self._catch_up_s
        if start < now - listed_s:
            self._record_gap(max(start, last_due or start), now - listed_s, why)
            start = now - listed_s
        self._agenda = Agenda(sites, start)
        self.dispatch(now, why)

    def dispatch(self, now: float, why: str = "") -> None:
        """Hand out what is due. `why` explains any lateness."""
        skipped = 0
        for event in self._agenda.take_due(now) if self._agenda else ():
            if self._onset.covers(event):
                delivery = Delivery(event, "mqtt", self._deadline(event), why)
                skipped += not self._offer(delivery, now)
        if skipped:
            _log.warning("%d events were too late and were skipped; see `sunbell history`", skipped)

    def settle(self) -> None:
        """Record what the outputs have reported."""
        self.outbox.expire()
        while self._receipts:
            receipt = self._receipts.popleft()
            self._pending.discard(receipt.delivery.key)
            entry = self._record(receipt)
            if _log.isEnabledFor(self._log_level):
                outcome = describe_outcome(entry.outcome, entry.late_s, entry.reason)
                _log.log(self._log_level, "%s: %s", entry.event_id, outcome)

    def _deadline(self, event: Event) -> float:
        return event.timestamp + min(self._catch_up_s, event.stale_after_s)

    def _offer(self, delivery: Delivery, now: float) -> bool:
        """False if it has just been skipped."""
        outcome = self._ledger.outcome(*delivery.key)
        # Skipping is not final: a clock that was ahead skips events that are yet to come.
        if delivery.key in self._pending or outcome not in (None, Outcome.SKIPPED):
            return True
        if now <= delivery.deadline:
            self._pending.add(delivery.key)
            self.outbox.put(delivery)
        elif outcome is None:
            self._record(Receipt(delivery, Outcome.SKIPPED, delivery.delayed_by or _STALLED))
            return False
        return True

    def _report(self, receipt: Receipt) -> None:
        self._receipts.append(receipt)
        if len(self._receipts) == 1:
            self._wake()

    def _record(self, receipt: Receipt) -> Entry:
        delivery, event = receipt.delivery, receipt.delivery.event
        late_s = delivery.late_s
        reason = receipt.detail or (delivery.delayed_by if (late_s or 0) > LATE_S else "")
        entry = Entry(
            *delivery.key,
            event.site.name,
            event.event_type,
            event.timestamp,
            receipt.outcome,
            None if late_s is None else round(late_s, 3),
            reason,
        )
        self._ledger.record(entry)
        return entry

    def _record_gap(self, start: float, end: float, why: str) -> None:
        if start < end:
            first, last = (f"{utc_datetime(time):%Y-%m-%dT%H:%MZ}" for time in (start, end))
            reason = f"{why}: every event from {first} until {last}"
            gap = Entry(f"gap/{first}/{last}", "", "", "gap", end, Outcome.SKIPPED, None, reason)
            self._ledger.record(gap)
