"""Puts devices' orders in the outboxes, and tells when each has been taken."""

import math
from collections.abc import Sequence

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.send_queue import OVERTAKEN, Delivery, Receipt
from sunbell.home.outputs import outputs_of
from sunbell.plan.events import Event
from sunbell.settings.actions import Action, Call

_STOP_WITHIN_S = 10.0  # a later stop would only cut short some other move
_STEP_WITHIN_S = 2.0  # by then, the lamp may have been switched off


class DeviceOrders:
    """A device, named by its key, has one order at a time: the next takes the last one back."""

    def __init__(self, deliveries: Deliveries) -> None:
        self.taken: set[str] = set()  # the service empties this
        self._deliveries = deliveries
        self._waiting: dict[str, set[Delivery]] = {}
        self._steps: dict[str, list[Delivery]] = {}  # the last of each lamp
        self._keys: dict[Delivery, str] = {}
        self._by_calls: set[str] = set()  # the keys whose last order went to Home Assistant
        deliveries.on_order_settled.append(self._settled)

    def send(
        self, key: str, event: Event, actions: Sequence[Action], delayed_by: str, now: float
    ) -> None:
        """Publish the event on its own topic, and then the actions. There is no deadline."""
        self.withdraw(key, OVERTAKEN)
        for name, _, action in outputs_of(actions).all():
            delivery = Delivery(event, name, math.inf, delayed_by, action, is_order=True)
            if self._deliveries.offer(delivery, now):
                self._waiting.setdefault(key, set()).add(delivery)
                self._keys[delivery] = key
                if _is_call(delivery):
                    self._by_calls.add(key)

    def stop(self, event: Event, actions: Sequence[Action], now: float) -> None:
        """Publish the actions alone. A stop is no state, so its event is only for the history."""
        for name, _, action in outputs_of(actions).all():
            if action:
                delivery = Delivery(event, name, now + _STOP_WITHIN_S, "", action, is_order=True)
                self._deliveries.offer(delivery, now)

    def step(self, key: str, event: Event, actions: Sequence[Action]) -> None:
        """Publish a step of a lamp's curve or fade, at once or not at all."""
        deadline = event.timestamp + _STEP_WITHIN_S
        self._steps[key] = [Delivery(event, "", deadline, "", do, is_step=True) for do in actions]
        for delivery in self._steps[key]:
            self._deliveries.send_step(delivery)

    def withdraw(self, key: str, reason: str) -> None:
        for delivery in self._steps.pop(key, ()):
            self._deliveries.cancel(delivery, reason)
        self.taken.discard(key)
        self._by_calls.discard(key)
        for delivery in self._waiting.pop(key, ()):
            del self._keys[delivery]
            self._deliveries.cancel(delivery, reason)

    def _settled(self, receipt: Receipt) -> None:
        if (key := self._keys.pop(receipt.delivery, None)) is None:
            return
        waiting = self._waiting[key]
        waiting.remove(receipt.delivery)
        # Calls do not wait for their event, since the broker may be away.
        if _is_call(receipt.delivery):
            is_taken = not any(map(_is_call, waiting))
        else:
            is_taken = not waiting and key not in self._by_calls
        if is_taken:
            self.taken.add(key)
        if not waiting:
            del self._waiting[key]


def _is_call(delivery: Delivery) -> bool:
    return isinstance(delivery.action, Call)
