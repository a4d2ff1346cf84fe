"""Keeps the list of parts to look at, and looks at each in its turn.

A start, a reload, a step of the clock, a message and a timer differ only in which parts they put
on that list.
"""

import heapq
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.retained_topics import RetainedTopics
from sunbell.delivery.send_queue import Delivery
from sunbell.delivery.span_edges import Orders
from sunbell.home.condition_topic import condition_topic, sunny_fields
from sunbell.home.machine.states import By
from sunbell.home.outputs import OWN_TOPIC
from sunbell.home.parts import Part, Parts, SiteBlind, SiteDevice, SiteRule, Switchable
from sunbell.home.present import Present
from sunbell.home.site_conditions import NamedCondition, SiteMode
from sunbell.plan.events import Event, Label, Payload
from sunbell.plan.timetable import Timetable, key_of
from sunbell.plan.unplanned import Unplanned
from sunbell.service.containment import Containment
from sunbell.service.devices.routing import Devices
from sunbell.service.following import DueEvent, Following, Round
from sunbell.service.modes import Modes
from sunbell.service.rules import Rules
from sunbell.settings.values.templates import as_json

_AFTER_A_FAULT_S = 60.0  # until it is tried again


class Workers(NamedTuple):
    """Those that do the work. They outlive a dispatcher."""

    deliveries: Deliveries
    orders: Orders
    following: Following
    modes: Modes
    rules: Rules
    devices: Devices
    containment: Containment


class Dispatcher:
    """That of one set of settings, until they change or the clock steps."""

    def __init__(self, parts: Parts, workers: Workers, topics: RetainedTopics) -> None:
        self._parts, self._workers, self._topics = parts, workers, topics
        self._to_look_at: dict[Part, None] = {}  # in order
        self._looks_at: dict[Part, float] = {}
        self._timers: list[tuple[float, str]] = []  # a heap of time and key
        self._device_topics: dict[SiteDevice, Payload] = {}  # decided, and not yet shown
        workers.following.start_afresh()
        self.look_again(parts.by_key.values())

    @property
    def next_due(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def look_again(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self._to_look_at[part] = None

    def take(self, event: Event, catch_up_s: float, now: float, delayed_by: str) -> None:
        """Deal with a planned event that has fallen due."""
        if key := key_of(event):
            part = self._parts.by_key[key]
            assert isinstance(part, SiteRule)
            self._workers.following.due[part].append(DueEvent(event, delayed_by))
            self._to_look_at[part] = None
        else:
            delivery = Delivery(event, OWN_TOPIC.name, event.deadline(catch_up_s), delayed_by)
            self._workers.deliveries.offer(delivery, now)

    def repeat(self, event: Event, catch_up_s: float, now: float) -> None:
        """Send a planned event now under a new id, unless it is going out in this step anyway."""
        deliveries, part = self._workers.deliveries, self._parts.by_key.get(key_of(event) or "")

        def has_gone(event_id: str) -> bool:
            return deliveries.has_gone((event_id, OWN_TOPIC.name))

        due = self._workers.following.due.get(part, []) if isinstance(part, SiteRule) else []
        waits = any(each.event.id == event.id for each in due) and not has_gone(event.id)
        if waits or deliveries.is_under_way(event.id):
            return
        label = Label(event.id.split("/", 2)[2] + "/", {})
        maker = Unplanned(self._parts.sites.alone(event.site), now)
        again = maker.event(event.site, event.event_type, label, has_gone)
        again = replace(again, details={**event.details, **again.details}, lasts_s=event.lasts_s)
        self.take(again, catch_up_s, now, "")

    def look(self, present: Present, delayed_by: str) -> None:
        """Decide for every part that has news or whose time has come, and send."""
        workers, devices_of = self._workers, self._parts.devices_of
        self._collect_timers(present.now)
        parts, self._to_look_at = self._to_look_at, {}
        this = Round(present.now, Unplanned(self._parts.sites, present.now), delayed_by)
        for mode in [part for part in parts if isinstance(part, SiteMode)]:
            with workers.containment.around(mode.key):
                workers.modes.settle(mode, present.now)
        # Rules go next: devices then go by what they do.
        for rule in [part for part in parts if isinstance(part, SiteRule)]:
            self._look_at(rule, present, this)
        if parts and self._parts.devices:
            for part in list(parts):
                parts.update(dict.fromkeys(devices_of.get(part, ())))
            for device in (device for device in self._parts.devices if device in parts):
                self._look_at(device, present, this)
                parts.update(dict.fromkeys(device.blinds))
        workers.deliveries.release()
        for part in parts:  # after the events, which must not queue behind retained topics
            try:
                self._show(part, present)
            except Exception as error:
                workers.containment.report(part.key, error)

    def protect(self, present: Present) -> float:
        """Let protections and `max_on` act while there is no plan, and give when to look again."""
        this = Round(present.now, Unplanned(self._parts.sites, present.now), "")
        protected = [own for own in self._parts.devices if own.protections or own.settings.max_on_s]
        next_due = min(
            (self._decide(device, present, this) for device in protected), default=math.inf
        )
        self._workers.deliveries.release()
        for device in protected:
            self._show(device, present)
        return next_due

    def _collect_timers(self, now: float) -> None:
        while self._timers and self._timers[0][0] <= now:
            time, key = heapq.heappop(self._timers)
            if self._looks_at.get(part := self._parts.by_key[key]) == time:
                del self._looks_at[part]
                self._to_look_at[part] = None
        while self._workers.orders.failed:
            self._to_look_at[self._parts.by_key[self._workers.orders.failed.pop()]] = None

    def _set_timer(self, part: Part, time: float) -> None:
        """Unless an earlier one stands: to look too soon does no harm."""
        if time < self._looks_at.get(part, math.inf):
            self._looks_at[part] = time
            heapq.heappush(self._timers, (time, part.key))

    def _look_at(self, part: SiteRule | SiteDevice, present: Present, this: Round) -> None:
        self._set_timer(part, self._decide(part, present, this))

    def _decide(self, part: SiteRule | SiteDevice, present: Present, this: Round) -> float:
        """Have it send what is due, and give when to look again. A fault goes no further."""
        workers = self._workers
        try:
            if isinstance(part, SiteRule):
                return workers.rules.look(part, present, this)
            return self._decide_device(part, present, this)
        except Exception as error:
            is_new = workers.containment.report(part.key, error)
        with workers.containment.around(part.key):
            # What is kept of it may be the cause, so it starts afresh, once.
            if is_new and isinstance(part, SiteDevice):
                workers.devices.forget(part)
            elif is_new:
                workers.orders.assume(part.key, None)
            if isinstance(part, SiteDevice):  # its protections act all the same
                no_plan = replace(present, timetable=Timetable.blank(self._parts.sites))
                return min(self._decide_device(part, no_plan, this), present.now + _AFTER_A_FAULT_S)
        return present.now + _AFTER_A_FAULT_S

    def _decide_device(self, device: SiteDevice, present: Present, this: Round) -> float:
        until, topic = self._workers.devices.look(device, present, this.delayed_by)
        if topic:
            self._device_topics[device] = topic
        return until

    def _show(self, part: Part, present: Present) -> None:
        """Bring its retained topics up to date."""
        if isinstance(part, Switchable):
            is_on = present.is_switched_on(part)
            self._topics.show(f"{part.key}/enabled", "ON" if is_on else "OFF")
        payload = None
        match part:
            case SiteRule():
                self._workers.rules.show(part, self._topics)
            case SiteBlind():
                self._topics.amend(part.key, self._blind_fields(part, present))
            case SiteDevice():
                payload = self._device_topics.pop(part, None)
            case NamedCondition(window=window) if window:
                fields, until = sunny_fields(part, present)
                self._topics.amend(window.key_at(part.site.level), fields)
                self._set_timer(part, until)
            case NamedCondition():
                payload, until = condition_topic(part, present)
                self._set_timer(part, until)
            case SiteMode():
                state = present.mode(part)
                self._topics.show(part.key, "ON" if state.is_on else "OFF")
                self._set_timer(part, state.until)
        if payload:
            self._topics.show(part.key, as_json(payload))

    def _blind_fields(self, blind: SiteBlind, present: Present) -> Payload:
        """What a window's topic says of its blind. The first of its devices stands for them all."""
        devices = self._parts.devices_of[blind]
        facts = [present.facts.devices[device.key] for device in devices]
        return {
            "position": facts[0].wanted.state["position"] if facts[0].wanted else None,
            "paused": any(own.wanted.by is By.HAND if own.wanted else own.hand for own in facts),
        }
