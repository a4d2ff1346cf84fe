"""Gives the orders of spans, and sees each through.

An order has no deadline, but the next one overtakes it. A span has one order for the broker and
one for its hooks, since either can be held up while the other goes on.
"""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.send_queue import OVERTAKEN, Delivery, Receipt
from sunbell.home.difference import difference, is_change
from sunbell.home.facts import Order, SentEvent
from sunbell.home.outputs import Output, Outputs
from sunbell.home.present import Intent
from sunbell.ledger.ledger import Ledger
from sunbell.plan.events import Event
from sunbell.plan.sites import Site

_HOOKS = " hooks"
# After a power cut the Pi is often up before the device that its webhook calls.
_TRY_AGAIN_AFTER_S = (60, 600, 3600, math.inf)


class Sending(NamedTuple):
    """How a state would be sent."""

    site: Site
    outputs: Outputs
    event: Callable[[], Event]  # called only if a new one is needed
    patience_s: float  # how late an event may go
    delayed_by: str


@dataclass(slots=True)
class _Progress:
    """How far an order has got in this process."""

    before: Order | None  # what holds again if none of it leaves
    deliveries: dict[str, Delivery] = field(default_factory=dict)  # by digest
    has_receipt: bool = False
    rounds: int = 0
    failed_at: float | None = None

    @property
    def none_has_left(self) -> bool:
        unsent = (delivery.sent_at is None for delivery in self.deliveries.values())
        return not self.has_receipt and all(unsent)

    def again_at(self, now: float) -> float:
        """When what has failed is next tried; at once if the clock has since gone back."""
        # `now` is read as a step begins, so it may be a little before the failure was noted.
        if self.failed_at is None or now < self.failed_at - _TRY_AGAIN_AFTER_S[0]:
            return now
        return self.failed_at + _TRY_AGAIN_AFTER_S[min(self.rounds, len(_TRY_AGAIN_AFTER_S)) - 1]


class Orders:
    def __init__(self, ledger: Ledger, deliveries: Deliveries) -> None:
        # The keys of the orders that an output has failed, to be looked at again.
        self.failed: set[str] = set()
        self._orders, self._deliveries = ledger.facts.orders, deliveries
        self._progress: dict[str, _Progress] = {}
        self._owed_to: dict[Delivery, tuple[str, str]] = {}  # the order's key, and the digest
        deliveries.on_order_settled.append(self._settled)

    def follow(self, key: str, intent: Intent, sending: Sending, now: float) -> float:
        """Send the difference from the last order, and give the time of the next retry."""
        main, again_at = self._orders.get(key), math.inf
        if sending.outputs.by_hooks:
            # Hooks that have had no order of their own have missed none.
            assumed = main and Order(main.state, main.at, main.outputs and (), sure=main.sure)
            again_at = self._follow(key + _HOOKS, assumed, intent, sending, now)
        elif key + _HOOKS in self._orders:
            self._withdraw(key + _HOOKS, OVERTAKEN)
            self._orders.remember(key + _HOOKS, None)
        return min(again_at, self._follow(key, None, intent, sending, now))

    def withdraw(self, key: str, reason: str) -> None:
        """Stop what is still owed. If none of it has left, the order before it holds again."""
        for order_key in (key, key + _HOOKS):
            self._withdraw(order_key, reason)

    def assume(self, key: str, order: Order | None) -> None:
        """Take this to hold in place of the last order, and send nothing."""
        self.withdraw(key, OVERTAKEN)
        self._orders.remember(key, order)
        self._orders.remember(key + _HOOKS, None)

    def doubt(self, key: str) -> None:
        """Note that whatever it went to may not be in the state that it was last sent."""
        for order_key in (key, key + _HOOKS):
            if order := self._orders.get(order_key):
                self._orders.remember(order_key, order._replace(sure=False))

    def send_whatever_is_wanted(self, key: str) -> None:
        """Have its next state sent, even an end to something that has never had a beginning."""
        if key not in self._orders:
            self._orders.remember(key, Order(None, 0.0))
        self.doubt(key)

    def owe_again(self, key: str, outputs: Iterable[Output]) -> None:
        """Note that these outputs have lost the order, if they ever had it."""
        order = self._orders[key]
        digests = (output.digest for output in outputs)
        had = (digest for digest in digests if order.outputs is None or digest in order.outputs)
        owed = tuple(dict.fromkeys((*order.owed, *had)))
        self._orders.remember(key, order._replace(owed=owed))

    def keep_only(self, keys: Collection[str]) -> None:
        self.failed.intersection_update(keys)
        for key in {key.removesuffix(_HOOKS) for key in self._orders}.difference(keys):
            self.assume(key, None)

    def _follow(
        self, key: str, assumed: Order | None, intent: Intent, sending: Sending, now: float
    ) -> float:
        """The same for one order. `assumed` is taken for the last one, if there has been none."""
        outputs = sending.outputs.by_hooks if key.endswith(_HOOKS) else sending.outputs.by_broker
        last, digests = self._orders.get(key, assumed), tuple(outputs)
        if last and last.outputs is None and last.state == intent.state:
            last = last._replace(outputs=digests)  # so that a later edit of them shows
            self._orders.remember(key, last)
        if last and last.owed and difference(last, intent, digests):
            self._withdraw(key, OVERTAKEN)
            last = self._orders.get(key, assumed)
        if needed := difference(last, intent, digests):
            event = sending.event()
            at = intent.at if "cause" in event.details else event.timestamp
            order = Order(intent.state, at, digests, tuple(needed), _as_stored(event))
            self._orders.remember(key, order)
            self._progress[key] = _Progress(last)
            return self._offer(key, order, event, outputs, sending, now)
        if last is None or is_change(last, intent):
            self._orders.remember(key, Order(intent.state, intent.at))
        elif last.event:
            return self._offer(key, last, _event(last.event, sending.site), outputs, sending, now)
        return math.inf

    def _offer(
        self,
        key: str,
        order: Order,
        event: Event,
        outputs: dict[str, Output],
        sending: Sending,
        now: float,
    ) -> float:
        # With no progress on record, an earlier process may have sent some of it.
        progress = self._progress.get(key) or self._progress.setdefault(key, _Progress(order))
        if now < (again_at := progress.again_at(now)):
            return again_at
        progress.failed_at = None
        deadline = event.deadline(sending.patience_s)
        for digest in order.owed:
            if digest not in outputs:  # its action has been removed
                self._mark_done(key, digest)
            elif digest not in progress.deliveries:
                name, _, action = outputs[digest]
                delivery = Delivery(
                    event, name, deadline, sending.delayed_by, action, is_order=True
                )
                if self._deliveries.offer(delivery, now):
                    progress.deliveries[digest], self._owed_to[delivery] = delivery, (key, digest)
        return math.inf

    def _withdraw(self, key: str, reason: str) -> None:
        order, progress = self._orders.get(key), self._progress.pop(key, None)
        for delivery in progress.deliveries.values() if progress else ():
            del self._owed_to[delivery]
            self._deliveries.cancel(delivery, reason)
        if progress and progress.none_has_left:
            order = progress.before
        # Whatever stays owed gets a new event, should its state be wanted again.
        self._orders.remember(key, order and order._replace(event=None))

    def _settled(self, receipt: Receipt) -> None:
        if (owed_to := self._owed_to.pop(receipt.delivery, None)) is None:
            return
        key, digest = owed_to
        progress = self._progress[key]
        progress.has_receipt = True
        del progress.deliveries[digest]
        if not receipt.may_pass:
            self._mark_done(key, digest)
        elif progress.failed_at is None:  # it stays owed, so the next start tries it too
            progress.failed_at = self._deliveries.outbox.now()
            progress.rounds += 1
            self.failed.add(key.removesuffix(_HOOKS))

    def _mark_done(self, key: str, digest: str) -> None:
        order = self._orders[key]
        owed = tuple([other for other in order.owed if other != digest])
        event = order.event if owed else None
        self._orders.remember(key, order._replace(owed=owed, event=event))
        if not owed and key in self._progress and not self._progress[key].deliveries:
            del self._progress[key]


def _as_stored(event: Event) -> SentEvent:
    details = event.details
    if event.as_sent:
        details = {**details, **event.as_sent(event.timestamp)}
    stale_after_s = event.stale_after_s if math.isfinite(event.stale_after_s) else None
    return SentEvent(event.id, event.event_type, event.timestamp, details, stale_after_s)


def _event(kept: SentEvent, site: Site) -> Event:
    stale_after_s = kept.stale_after_s or math.inf
    return Event(kept.id, site, kept.event_type, kept.timestamp, kept.details, stale_after_s)
