"""Sends a span's edges, and sees each through restarts and failures.

An edge has no deadline, but the next one overtakes it. The ledger keeps the last as an `Order`,
with the outputs that have yet to get it. A span has one order for the broker and one for its hooks,
since either can be held up while the other goes on.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import NamedTuple

from sunbell.control.facts import Order, SentEvent
from sunbell.control.outputs import Output, Outputs
from sunbell.control.present import Intent
from sunbell.control.rules import HOOKS, is_change, outputs_to_tell
from sunbell.fact_table import FactTable
from sunbell.instant import Instant
from sunbell.links.outbox import Outbox
from sunbell.links.pending import OVERTAKEN, SPAN_EDGE, Pending, Receipt, Slot
from sunbell.plan.events import Event
from sunbell.plan.sites import Site


class Sending(NamedTuple):
    """How a span's state would be sent."""

    site: Site
    outputs: Outputs
    event: Callable[[], Event]  # called only if a new one is needed
    patience_s: float  # how late an event may go
    delayed_by: str


class _UnderWay(NamedTuple):
    """An order that this process has offered to the outbox."""

    slot: Slot
    before: Order | None  # what holds again if none of it leaves


class SpanEdges:
    def __init__(self, orders: FactTable[Order], outbox: Outbox) -> None:
        self.failed: set[str] = set()  # the keys of spans that need a retry; the service empties it
        self._orders, self._outbox = orders, outbox
        self._under_way: dict[str, _UnderWay] = {}

    def follow(self, key: str, intent: Intent, sending: Sending, at: Instant) -> float:
        """Send the difference from the last order, and give the time of the next retry."""
        main, retry_at = self._orders.get(key), math.inf
        if sending.outputs.by_hooks:
            # Hooks that have had no order of their own have missed none.
            assumed = main and Order(main.state, main.at, main.outputs and (), sure=main.sure)
            retry_at = self._send_difference(key + HOOKS, assumed, intent, sending, at)
        elif key + HOOKS in self._orders:
            self._withdraw(key + HOOKS, OVERTAKEN)
            self._orders.remember(key + HOOKS, None)
        return min(retry_at, self._send_difference(key, None, intent, sending, at))

    def withdraw(self, key: str, reason: str) -> None:
        """Stop what is still pending. If none of it has left, the order before it holds again."""
        for order_key in (key, key + HOOKS):
            self._withdraw(order_key, reason)

    def assume(self, key: str, order: Order | None) -> None:
        """Take this to hold in place of the last order, and send nothing."""
        self.withdraw(key, OVERTAKEN)
        self._orders.remember(key, order)
        self._orders.remember(key + HOOKS, None)

    def send_again(self, key: str, outputs: Iterable[Output]) -> None:
        """Note that these outputs have lost the order, if they ever had it."""
        order = self._orders[key]
        digests = (output.digest for output in outputs)
        had = (digest for digest in digests if order.outputs is None or digest in order.outputs)
        self._orders.remember(key, order._replace(owed=tuple(dict.fromkeys((*order.owed, *had)))))

    def keep_only(self, keys: Collection[str]) -> None:
        self.failed.intersection_update(keys)
        for key in {key.removesuffix(HOOKS) for key in self._orders}.difference(keys):
            self.assume(key, None)

    def _send_difference(
        self, key: str, assumed: Order | None, intent: Intent, sending: Sending, at: Instant
    ) -> float:
        """Send the edge to the outputs that lack it, and give when to retry.

        `assumed` stands for the last order, if there was none.
        """
        outputs = sending.outputs.by_hooks if key.endswith(HOOKS) else sending.outputs.by_broker
        last, digests = self._orders.get(key, assumed), tuple(outputs)
        if last and last.outputs is None and last.state == intent.state:  # it was only assumed
            self._orders.remember(key, last := last._replace(outputs=digests))
        if last and last.owed and outputs_to_tell(last, intent, digests):
            self._withdraw(key, OVERTAKEN)
            last = self._orders.get(key, assumed)
        if needed := outputs_to_tell(last, intent, digests):
            event = sending.event()
            time = intent.at if "cause" in event.details else event.timestamp
            stored = _as_stored(event)
            self._orders.remember(key, Order(intent.state, time, digests, tuple(needed), stored))
            self._begin(key, before=last)
            return self._offer(key, event, outputs, sending, at)
        if last is None or is_change(last, intent):
            self._orders.remember(key, Order(intent.state, intent.at))
        elif last.event:
            if key not in self._under_way:  # an earlier process may have sent some of it
                self._begin(key, before=last)
            return self._offer(key, _as_event(last.event, sending.site), outputs, sending, at)
        return math.inf

    def _begin(self, key: str, before: Order | None) -> None:
        self._under_way[key] = _UnderWay(Slot(partial(self._on_receipt, key)), before)

    def _offer(
        self, key: str, event: Event, outputs: dict[str, Output], sending: Sending, at: Instant
    ) -> float:
        """Offer the event to each output that lacks it, or give the time at which it may be."""
        slot, deadline = self._under_way[key].slot, event.deadline(sending.patience_s)
        if at.uptime_s < slot.retry_at_uptime_s:
            return at.time_at(slot.retry_at_uptime_s)
        for digest in self._orders[key].owed:
            if digest not in outputs:  # its action has been removed
                self._mark_done(key, digest)
            elif not slot.holds(event.id, output := outputs[digest]):
                message = Pending(event, output, SPAN_EDGE, deadline, sending.delayed_by, slot)
                self._outbox.offer(message, at.now)
        return math.inf

    def _withdraw(self, key: str, reason: str) -> None:
        order = self._orders.get(key)
        if under_way := self._under_way.pop(key, None):
            messages = list(under_way.slot.messages)
            self._outbox.clear(under_way.slot, reason)
            has_left = any(message.sent_at is not None for message in messages)
            order = order if has_left or under_way.slot.has_had_a_receipt else under_way.before
        # Whatever is still to be sent gets a new event, should its state be wanted again.
        self._orders.remember(key, order and order._replace(event=None))

    def _on_receipt(self, key: str, receipt: Receipt) -> None:
        if receipt.may_pass:  # the ledger keeps it, so the next start tries it too
            self.failed.add(key.removesuffix(HOOKS))
        else:
            self._mark_done(key, receipt.message.output.digest)

    def _mark_done(self, key: str, digest: str) -> None:
        order = self._orders[key]
        left = tuple([other for other in order.owed if other != digest])
        self._orders.remember(key, order._replace(owed=left, event=order.event if left else None))
        if not left and key in self._under_way and not self._under_way[key].slot.messages:
            del self._under_way[key]


def _as_stored(event: Event) -> SentEvent:
    details = event.details
    if event.as_sent:
        details = {**details, **event.as_sent(event.timestamp)}
    stale_after_s = event.stale_after_s if math.isfinite(event.stale_after_s) else None
    return SentEvent(event.id, event.event_type, event.timestamp, details, stale_after_s)


def _as_event(kept: SentEvent, site: Site) -> Event:
    stale_after_s = kept.stale_after_s or math.inf
    return Event(kept.id, site, kept.event_type, kept.timestamp, kept.details, stale_after_s)
