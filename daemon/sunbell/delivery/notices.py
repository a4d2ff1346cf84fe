"""Sends each notice of trouble to its topic and to the actions of `[trouble]`, and sees it through.

The ledger keeps a notice until every output has had it. A webhook or a command gets them one at a
time, so that "it is over" cannot overtake the trouble itself.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.send_queue import Delivery, Receipt
from sunbell.home.outputs import Output, outputs_of
from sunbell.ledger.ledger import Ledger
from sunbell.ledger.stored import OwedNotice
from sunbell.plan.events import Event, Label, Payload
from sunbell.plan.sites import Site, Sites
from sunbell.plan.unplanned import Unplanned
from sunbell.settings.actions import Action
from sunbell.settings.values.names import topic_level
from sunbell.sky.units import DAY_S

EVENT_TYPE = "trouble"
_MOST_OWED = 200
_TRY_AGAIN_AFTER_S = (30.0, 60.0, 120.0, 300.0, 600.0)  # the last one repeats
_GIVE_UP_AFTER_S = 2 * DAY_S


class _Pause(NamedTuple):
    """That of a webhook which has failed."""

    failures: int = 0
    until_uptime_s: float = -math.inf


class Notices:
    def __init__(self, ledger: Ledger, deliveries: Deliveries) -> None:
        self._owed, self._deliveries = ledger.facts.notices, deliveries
        self._under_way: dict[tuple[str, str], Delivery] = {}  # by event id and output's digest
        self._pauses: dict[str, _Pause] = {}  # by digest
        self._failed: set[str] = set()  # digests, since the last `send`
        deliveries.on_order_settled.append(self._settled)

    def configure(self, sites: Sites, actions: Iterable[Action]) -> None:
        self._sites, self._outputs = sites, outputs_of(actions)
        self._by_name = {site.name: site for site in sites}
        self._pauses.clear()
        digests = {output.digest for output in self._outputs.all()}
        for event_id, notice in list(self._owed.items()):
            gone = {*notice.owed} - (digests if notice.site in self._by_name else set())
            self._strike_off(event_id, gone)

    def add(self, site: Site, details: Payload, now: float) -> None:
        def is_taken(event_id: str) -> bool:
            return event_id in self._owed or self._deliveries.has_gone((event_id, "mqtt"))

        label = Label(f"{topic_level(details['subject'])}/", details)
        event = Unplanned(self._sites.alone(site), now).event(site, EVENT_TYPE, label, is_taken)
        number = 1 + max((notice.number for notice in self._owed.values()), default=0)
        digests = tuple(output.digest for output in self._outputs.all())
        notice = OwedNotice(number, site.name, event.timestamp, event.details, digests)
        self._owed.remember(event.id, notice)
        if len(self._owed) > _MOST_OWED:
            oldest = self._in_order()[0]
            self._strike_off(oldest, self._owed[oldest].owed)

    def send(self, now: float, uptime_s: float) -> float:
        """Send what may go, and give the uptime of the next retry."""
        if not self._owed:
            return math.inf
        while self._failed:
            failures = self._pauses.get(digest := self._failed.pop(), _Pause()).failures
            pause_s = _TRY_AGAIN_AFTER_S[min(failures, len(_TRY_AGAIN_AFTER_S) - 1)]
            self._pauses[digest] = _Pause(failures + 1, uptime_s + pause_s)
        event_ids, again_at = self._in_order(), math.inf
        for output in self._outputs.all():
            owed = [each for each in event_ids if output.digest in self._owed[each].owed]
            paused_until = self._pauses.get(output.digest, _Pause()).until_uptime_s
            if owed and uptime_s < paused_until:
                again_at = min(again_at, paused_until)
                continue
            for event_id in owed[:1] if output.digest in self._outputs.by_hooks else owed:
                self._offer(event_id, output, now)
        self._deliveries.release()
        return again_at

    def _in_order(self) -> list[str]:
        return sorted(self._owed, key=lambda event_id: self._owed[event_id].number)

    def _offer(self, event_id: str, output: Output, now: float) -> None:
        if (event_id, output.digest) in self._under_way:
            return
        notice = self._owed[event_id]
        event = Event(event_id, self._by_name[notice.site], EVENT_TYPE, notice.at, notice.details)
        delivery = Delivery(event, output.name, math.inf, action=output.action, is_order=True)
        if self._deliveries.offer(delivery, now):
            self._under_way[event_id, output.digest] = delivery

    def _settled(self, receipt: Receipt) -> None:
        delivery = receipt.delivery
        if delivery.event.event_type != EVENT_TYPE:
            return
        for event_id, digest in [key for key, own in self._under_way.items() if own is delivery]:
            del self._under_way[event_id, digest]
            if receipt.may_pass:
                self._failed.add(digest)
            else:
                self._pauses.pop(digest, None)
            if not receipt.may_pass or (delivery.late_s or 0) > _GIVE_UP_AFTER_S:
                self._strike_off(event_id, [digest])

    def _strike_off(self, event_id: str, digests: Iterable[str]) -> None:
        """Owe it to these outputs no longer."""
        notice, done = self._owed[event_id], set(digests)
        for digest in done:
            if delivery := self._under_way.pop((event_id, digest), None):
                self._deliveries.cancel(delivery, "the notice was given up")
        owed = tuple(digest for digest in notice.owed if digest not in done)
        self._owed.remember(event_id, notice._replace(owed=owed) if owed else None)
