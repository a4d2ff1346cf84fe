"""The outbox: it hands each pending message to its output, and records how that ends."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from itertools import filterfalse

from sunbell.control.outputs import OWN_TOPIC
from sunbell.explain.history import LATE_S, describe_event, describe_outcome
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.hooks import Hooks
from sunbell.links.pending import Pending, Receipt, Slot
from sunbell.links.send_queue import SendQueue
from sunbell.links.tally import Tally
from sunbell.settings.actions import Call, Post, Run

_log = logging.getLogger(__name__)

_RECEIPTS_AT_ONCE = 2000
_STALLED = "the machine was stalled or asleep"


class Outbox:
    """All pending messages. The service's thread calls it; links take from its `SendQueue`s."""

    def __init__(self, ledger: Ledger, now: Callable[[], float], wake: Callable[[], None]) -> None:
        """`wake` is called from the outputs' threads when there is a receipt to settle."""
        self.broker = SendQueue(now, self._report)
        self.homeassistant = SendQueue(now, self._report)
        self.hooks = Hooks(now, self._report)
        self.tally = Tally()
        self.log_level = logging.INFO
        self.withheld: Counter[str] = Counter()  # events, by the gist of the reason
        self._ledger, self._wake = ledger, wake
        self._offered: list[Pending] = []  # since the last `release`
        self._under_way: set[tuple[str, str]] = set()  # the keys of those without a receipt
        self._receipts: deque[Receipt] = deque()
        self._too_late_count = 0

    @property
    def busy(self) -> bool:
        return bool(self._under_way)

    def is_under_way(self, event_id: str) -> bool:
        return (event_id, OWN_TOPIC.name) in self._under_way

    def has_gone(self, event_id: str, output_name: str = OWN_TOPIC.name) -> bool:
        """Whether it is under way or settled. A skip is not final: the clock may have erred."""
        if (event_id, output_name) in self._under_way:
            return True
        return self._ledger.outcome(event_id, output_name) not in (None, Outcome.SKIPPED)

    def offer(self, message: Pending, now: float) -> None:
        """Send it at the next `release`, unless its policy says that it has had its chance."""
        if message.key in self._under_way:
            return
        if message.policy.fires_once and self.has_gone(*message.key):
            return
        if message.policy.fires_once and now > message.deadline:
            reason = message.delayed_by or _STALLED
            self._too_late_count += self.drop(message, Outcome.SKIPPED, reason)
            return
        self._offered.append(message)
        if message.policy.is_recorded:
            self._under_way.add(message.key)
        if message.slot:
            message.slot.messages.append(message)

    def drop(self, message: Pending, outcome: Outcome, reason: str) -> bool:
        """Record that it is not sent, and say whether that is news to the ledger."""
        if self.has_gone(*message.key) or self._ledger.outcome(*message.key) == outcome:
            return False
        self.tally.add(self._record(Receipt(message, outcome, reason)))
        if outcome is Outcome.WITHHELD and message.action is None:
            self.withheld[reason.partition(" (")[0]] += 1
            _log.log(self.log_level, "%s: withheld (%s)", message.event.id, reason)
        return True

    def cancel(self, message: Pending, reason: str) -> None:
        """Take it back. If it has not been sent by the time this returns, it never is."""
        if message.slot and message in message.slot.messages:
            message.slot.messages.remove(message)
        self._queue_of(message).cancel(message, reason)

    def clear(self, slot: Slot, reason: str) -> None:
        """Take back every message in the slot."""
        for message in list(slot.messages):
            self.cancel(message, reason)

    def release(self, uptime_s: float) -> None:
        """Send all that has been offered, and start the hooks whose turn has come."""
        if not (self._offered or self._too_late_count or self.hooks.busy):
            return
        offered, self._offered = sorted(self._offered, key=lambda message: message.rank), []
        for message in filter(_is_a_hook, offered):
            self.hooks.put(message)
        ready = self.hooks.take_ready()
        commands = [message for message in ready if isinstance(message.action, Run)]
        for message in commands:
            # A command has no id to tell a repeat by, so it counts as gone before it goes.
            receipt = Receipt(message, Outcome.UNCONFIRMED, "no result was recorded")
            self._record(receipt)
            _tell_its_slot(receipt, uptime_s)
        if commands or any(_carries_a_state(message) for message in offered):
            self._ledger.flush()
        for message in filterfalse(_is_a_hook, offered):
            self._queue_of(message).put(message)
        if len(self.homeassistant):  # a call that waits for its entity must not hold up the next
            self.homeassistant.wake()
        for message in ready:
            self.hooks.start(message)
        if self._too_late_count:
            _log.warning("skipped %d as too late; see `sunbell history`", self._too_late_count)
            self._too_late_count = 0

    def settle(self, uptime_s: float) -> None:
        """Record what the outputs have reported."""
        self.broker.expire()
        self.homeassistant.expire()
        while self._receipts:
            receipt = self._receipts.popleft()
            self._under_way.discard(receipt.message.key)
            if _is_a_hook(receipt.message):
                self.hooks.finish(receipt.message)
            self.tally.add(entry := self._record(receipt))
            _tell_its_slot(receipt, uptime_s)
            level = logging.WARNING if receipt.outcome is Outcome.FAILED else self.log_level
            if _log.isEnabledFor(level):
                outcome = describe_outcome(entry.outcome, entry.late_s, entry.reason)
                _log.log(level, "%s: %s %s", entry.event_id, entry.output, outcome)

    def recall_events(self, uptime_s: float) -> None:
        """Take back the events that wait for the broker, as if they had never been offered."""
        self.settle(uptime_s)
        for message in self.broker.withdraw(
            lambda each: not (each.sent_at or _carries_a_state(each))
        ):
            self._under_way.discard(message.key)

    def stop(self, uptime_s: float) -> None:
        """End the hooks. Those that have not begun are left for the next start."""
        self.hooks.stop()
        self.settle(uptime_s)

    def _queue_of(self, message: Pending) -> SendQueue:
        return self.homeassistant if isinstance(message.action, Call) else self.broker

    def _report(self, receipt: Receipt) -> None:
        """Queue a receipt for `settle`. Any thread may call this."""
        message = receipt.message
        if message.policy.is_recorded:
            self._receipts.append(receipt)
        # In a fleet's burst, receipts are settled in batches: each write to the ledger stalls it.
        is_in_a_burst = len(self.broker) and len(self._receipts) % _RECEIPTS_AT_ONCE
        may_wait = is_in_a_burst and not (isinstance(message.action, Call) or _is_a_hook(message))
        if self._receipts and not may_wait:
            self._wake()

    def _record(self, receipt: Receipt) -> Entry:
        message, event = receipt.message, receipt.message.event
        late_s = message.late_s
        reason = receipt.detail or (message.delayed_by if (late_s or 0) > LATE_S else "")
        entry = Entry(
            *message.key,
            event.site.name,
            event.event_type,
            event.timestamp,
            receipt.outcome,
            None if late_s is None else round(late_s, 3),
            "; ".join(filter(None, [reason, describe_event(event)])),
            message.deadline if message.policy.fires_once else None,
        )
        # A device's own facts say what it is still to be sent, so its rows are only for people.
        self._ledger.record(entry, may_wait=event.event_type == "device")
        return entry


def _is_a_hook(message: Pending) -> bool:
    return isinstance(message.action, Post | Run)


def _carries_a_state(message: Pending) -> bool:
    return message.policy.is_recorded and not message.policy.fires_once


def _tell_its_slot(receipt: Receipt, uptime_s: float) -> None:
    slot = receipt.message.slot
    if slot and receipt.message in slot.messages:  # and so it has not been cancelled
        slot.take_receipt(receipt, uptime_s)
