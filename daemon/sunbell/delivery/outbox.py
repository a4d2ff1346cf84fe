"""Hands deliveries to their outputs, once each, and records how they end."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from itertools import filterfalse

from sunbell.delivery.hooks import Hooks
from sunbell.delivery.send_queue import Delivery, Outbox, Receipt
from sunbell.delivery.tally import Tally
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.history import LATE_S, describe_outcome, purpose
from sunbell.ledger.ledger import Ledger
from sunbell.settings.actions import Call, Publish, Run

_log = logging.getLogger(__name__)

_BATCH = 2000
_STALLED = "the machine was stalled or asleep"


def by_broker(delivery: Delivery) -> bool:
    return delivery.action is None or isinstance(delivery.action, Publish)


class Deliveries:
    def __init__(self, ledger: Ledger, now: Callable[[], float], wake: Callable[[], None]) -> None:
        """`wake` is called from the outputs' threads when there is a receipt to settle."""
        self.outbox = Outbox(now, self._report)
        self.calls = Outbox(now, self._report)  # for Home Assistant
        self.acts = True  # false to send events alone, without their actions
        self.tally = Tally()
        self.log_level = logging.INFO
        self.on_order_settled: list[Callable[[Receipt], None]] = []
        self.withheld: Counter[str] = Counter()  # events, by the gist of the reason
        self._ledger = ledger
        self._wake = wake
        self.hooks = Hooks(now, self._report)
        self._receipts: deque[Receipt] = deque()
        self._pending: set[tuple[str, str]] = set()
        self._staged: list[Delivery] = []
        self._write_first = False
        self._skipped = 0

    @property
    def busy(self) -> bool:
        return bool(self._pending)

    def is_under_way(self, event_id: str) -> bool:
        return (event_id, "mqtt") in self._pending

    def has_gone(self, key: tuple[str, str]) -> bool:
        """Whether it is under way or settled. A skip is not final: the clock may have erred."""
        return key in self._pending or self._ledger.outcome(*key) not in (None, Outcome.SKIPPED)

    def offer(self, delivery: Delivery, now: float) -> bool:
        """Send it at the next `release`, and say whether that will end in a receipt.

        An event goes only if it has not gone before. An order goes whenever it is offered, but
        only once the ledger has it.
        """
        gone = delivery.key in self._pending if delivery.is_order else self.has_gone(delivery.key)
        if gone:
            return False
        if now > delivery.deadline and not delivery.is_order:
            self._skipped += self.drop(delivery, Outcome.SKIPPED, delivery.delayed_by or _STALLED)
            return False
        self._pending.add(delivery.key)
        self._staged.append(delivery)
        self._write_first |= delivery.is_order
        return True

    def send_step(self, delivery: Delivery) -> None:
        """Send a step of a curve or a fade at the next `release`."""
        self._staged.append(delivery)

    def drop(self, delivery: Delivery, outcome: Outcome, reason: str) -> bool:
        """Record that it is not sent, unless the ledger already says as much or more."""
        known = self._ledger.outcome(*delivery.key)
        if (
            delivery.key in self._pending
            or known == outcome
            or known not in (None, Outcome.SKIPPED)
        ):
            return False
        self.tally.add(self._record(Receipt(delivery, outcome, reason)))
        if outcome is Outcome.WITHHELD and delivery.action is None:
            self.withheld[reason.partition(" (")[0]] += 1
            _log.log(self.log_level, "%s: withheld (%s)", delivery.event.id, reason)
        return True

    def cancel(self, delivery: Delivery, reason: str) -> None:
        """Stop a delivery. If it has not been sent by the time this returns, it never is."""
        self._outbox_of(delivery).cancel(delivery, reason)

    def release(self) -> None:
        """Send all that has been offered, and start the hooks whose turn has come."""
        if not (self._staged or self._skipped or self.hooks.busy):
            return
        staged = sorted(self._staged, key=lambda delivery: delivery.rank)
        for delivery in filterfalse(by_broker, staged):
            self.hooks.put(delivery)
        ready = self.hooks.take_ready()
        for delivery in ready:
            if isinstance(delivery.action, Run):
                # A command has no id to tell a repeat by, so it counts as gone before it goes.
                receipt = Receipt(delivery, Outcome.UNCONFIRMED, "no result was recorded")
                self._record(receipt)
                self._pass_on(receipt)
                self._write_first = True
        if self._write_first:
            self._ledger.flush()
        self._staged, self._write_first = [], False
        for delivery in filter(by_broker, staged):
            self._outbox_of(delivery).put(delivery)
        if len(self.calls):  # a call that waits for its entity must not keep the next asleep
            self.calls.wake()
        for delivery in ready:
            self.hooks.start(delivery)
        if self._skipped:
            _log.warning("skipped %d as too late; see `sunbell history`", self._skipped)
            self._skipped = 0

    def settle(self) -> None:
        """Record what the outputs have reported."""
        self.outbox.expire()
        self.calls.expire()
        while self._receipts:
            receipt = self._receipts.popleft()
            self._pending.discard(receipt.delivery.key)
            if not by_broker(receipt.delivery):
                self.hooks.finish(receipt.delivery)
            self.tally.add(entry := self._record(receipt))
            self._pass_on(receipt)
            level = logging.WARNING if receipt.outcome is Outcome.FAILED else self.log_level
            if _log.isEnabledFor(level):
                outcome = describe_outcome(entry.outcome, entry.late_s, entry.reason)
                _log.log(level, "%s: %s %s", entry.event_id, entry.output, outcome)

    def recall(self) -> None:
        """Take back the events that wait for the broker, as if they had never been offered."""
        self.settle()
        for delivery in self.outbox.withdraw(lambda each: not (each.sent_at or each.is_order)):
            self._pending.discard(delivery.key)

    def stop(self) -> None:
        """End the hooks. Those that have not begun are left for the next start."""
        self.hooks.stop()
        self.settle()

    def _outbox_of(self, delivery: Delivery) -> Outbox:
        return self.calls if isinstance(delivery.action, Call) else self.outbox

    def _pass_on(self, receipt: Receipt) -> None:
        for listener in self.on_order_settled if receipt.delivery.is_order else ():
            listener(receipt)

    def _report(self, receipt: Receipt) -> None:
        if receipt.delivery.is_step:
            if self._receipts:  # those before it have left the waking to the last
                self._wake()
            return
        self._receipts.append(receipt)
        # In a fleet's burst, receipts are settled in batches: each write to the ledger stalls it.
        if (
            len(self.outbox) == 0
            or isinstance(receipt.delivery.action, Call)
            or len(self._receipts) % _BATCH == 0
            or not by_broker(receipt.delivery)
        ):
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
            "; ".join(filter(None, [reason, purpose(event.details, event.note)])),
            None if delivery.is_order else delivery.deadline,
        )
        # A device's own facts say what it is owed, so its rows are only for people to read.
        self._ledger.record(entry, may_wait=event.event_type == "device")
        return entry
