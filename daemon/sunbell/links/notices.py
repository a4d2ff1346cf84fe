"""Sends each notice of trouble to its topic and to the actions of `[trouble]`.

The ledger keeps a notice until every output has had it. A webhook or a command gets them one at a
time, so that "it is over" cannot overtake the trouble itself.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

from sunbell.control.outputs import outputs_of
from sunbell.ledger.ledger import Ledger
from sunbell.ledger.stored import OwedNotice
from sunbell.links.outbox import Outbox
from sunbell.links.pending import NOTICE, Pending, Receipt, Slot
from sunbell.plan.events import Event, Label, Payload
from sunbell.plan.sites import Site, Sites
from sunbell.plan.unplanned import Unplanned
from sunbell.settings.actions import Action
from sunbell.settings.values.names import topic_level
from sunbell.sky.units import DAY_S

EVENT_TYPE = "trouble"
_MOST_UNSENT = 200
_GIVE_UP_AFTER_S = 2 * DAY_S


class Notices:
    def __init__(self, ledger: Ledger, outbox: Outbox) -> None:
        self._unsent, self._outbox = ledger.facts.notices, outbox
        self._slots = defaultdict[str, Slot](lambda: Slot(self._on_receipt))  # by output's digest

    def configure(self, sites: Sites, actions: Iterable[Action]) -> None:
        self._sites, self._outputs = sites, outputs_of(actions)
        self._sites_by_name = {site.name: site for site in sites}
        digests = {output.digest for output in self._outputs.all()}
        for event_id, notice in list(self._unsent.items()):
            kept = digests if notice.site in self._sites_by_name else set()
            self._strike_off(event_id, {*notice.owed} - kept)
        for digest in self._slots.keys() - digests:
            del self._slots[digest]
        for slot in self._slots.values():
            slot.forget_failures()

    def add(self, site: Site, details: Payload, now: float) -> None:
        def is_taken(event_id: str) -> bool:
            return event_id in self._unsent or self._outbox.has_gone(event_id)

        label = Label(f"{topic_level(details['subject'])}/", details)
        event = Unplanned(self._sites.alone(site), now).event(site, EVENT_TYPE, label, is_taken)
        number = 1 + max((notice.number for notice in self._unsent.values()), default=0)
        digests = tuple(output.digest for output in self._outputs.all())
        notice = OwedNotice(number, site.name, event.timestamp, event.details, digests)
        self._unsent.remember(event.id, notice)
        if len(self._unsent) > _MOST_UNSENT:
            oldest = self._in_order()[0]
            self._strike_off(oldest, self._unsent[oldest].owed)

    def send(self, now: float, uptime_s: float) -> float:
        """Send what may go, and give the uptime of the next retry."""
        if not self._unsent:
            return math.inf
        event_ids, retry_at = self._in_order(), math.inf
        for output in self._outputs.all():
            slot = self._slots[output.digest]
            waiting = [each for each in event_ids if output.digest in self._unsent[each].owed]
            if waiting and uptime_s < slot.retry_at_uptime_s:
                retry_at = min(retry_at, slot.retry_at_uptime_s)
                continue
            for event_id in waiting[:1] if output.digest in self._outputs.by_hooks else waiting:
                if not slot.holds(event_id, output):
                    self._outbox.offer(
                        Pending(self._event(event_id), output, NOTICE, slot=slot), now
                    )
        self._outbox.release(uptime_s)
        return retry_at

    def _in_order(self) -> list[str]:
        return sorted(self._unsent, key=lambda event_id: self._unsent[event_id].number)

    def _event(self, event_id: str) -> Event:
        notice = self._unsent[event_id]
        site = self._sites_by_name[notice.site]
        return Event(event_id, site, EVENT_TYPE, notice.at, notice.details)

    def _on_receipt(self, receipt: Receipt) -> None:
        message = receipt.message
        if not receipt.may_pass:
            self._slots[message.output.digest].forget_failures()
        if not receipt.may_pass or (message.late_s or 0) > _GIVE_UP_AFTER_S:
            self._strike_off(message.event.id, [message.output.digest])

    def _strike_off(self, event_id: str, digests: Collection[str]) -> None:
        """Send the notice to these outputs no more."""
        for digest in digests:
            for message in [m for m in self._slots[digest].messages if m.event.id == event_id]:
                self._outbox.cancel(message, "the notice was given up")
        notice = self._unsent[event_id]
        left = tuple(digest for digest in notice.owed if digest not in digests)
        self._unsent.remember(event_id, notice._replace(owed=left) if left else None)
