"""The service, as one step after another. It starts no thread and never waits."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from sunbell.delivery.device_orders import DeviceOrders
from sunbell.delivery.homeassistant.discovery import Discovery
from sunbell.delivery.mqtt.inbox import Inbox
from sunbell.delivery.mqtt.retained import Retained
from sunbell.delivery.outbox import Deliveries
from sunbell.delivery.retained_topics import RetainedTopics
from sunbell.delivery.span_edges import Orders
from sunbell.home.devices.holds import next_edges_by_the_plan, planned_edge
from sunbell.home.devices.live_reasons import with_its_time
from sunbell.home.facts import Given, RuleEdge
from sunbell.home.parts import Parts, SiteDevice, SiteRule
from sunbell.home.present import Present
from sunbell.home.trouble.subjects import BROKER, HOME_ASSISTANT
from sunbell.ledger.ledger import Ledger
from sunbell.plan.sites import Sites
from sunbell.plan.skips import with_skips
from sunbell.plan.timetable import Timetable
from sunbell.service.added import AddedTimes
from sunbell.service.agenda import Agenda, look_back
from sunbell.service.clock import Clock, ClockWatch
from sunbell.service.commands import Commands
from sunbell.service.containment import Containment
from sunbell.service.devices.routing import Devices
from sunbell.service.devices.running import Surroundings
from sunbell.service.dispatcher import Dispatcher, Workers
from sunbell.service.following import Following
from sunbell.service.listener import Listener
from sunbell.service.modes import Modes
from sunbell.service.planner import InBackground
from sunbell.service.readings import Readings
from sunbell.service.recall import Recall
from sunbell.service.renames import follow_renames
from sunbell.service.rules import Rules
from sunbell.service.switches import Switches
from sunbell.service.trouble import TroubleWatch
from sunbell.settings.model import Settings

# Work on retained topics competes for the interpreter, so it gives way to events, but not for long.
_CLEAR_OF_EVENTS_S, _LONGEST_GIVING_WAY_S = 0.05, 1.0
_MOST_SITES_LOGGED = 20


class _Plan(NamedTuple):
    settings: Settings
    parts: Parts
    agenda: Agenda | None  # None while the clock cannot be believed
    asked_at: float
    edges: dict[str, RuleEdge | None]  # by device, in place of those that lie ahead


class Service:
    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        ledger: Ledger,
        wake: Callable[[], None],
        in_background: InBackground,
        acts: bool = True,
    ) -> None:
        """`wake` asks for a step, from any thread. Without `acts`, only events are sent."""
        self.retained, self.inbox, self.ledger = Retained(), Inbox(wake), ledger
        self.entity_inbox = Inbox(wake)  # Home Assistant's
        self.deliveries = Deliveries(ledger, clock.now, wake)
        self.deliveries.acts = acts
        self.watch = ClockWatch(clock, settings.service.clock_wait_s)
        self.on_adopted: Callable[[Settings], None] = lambda _: None  # reloaded settings
        self.next_due = self.next_decision = -math.inf
        self.now, self.stepped_at = clock.now, time.monotonic()
        self.settings = self._latest = settings
        self._in_background = in_background
        self._added = AddedTimes(ledger, self.watch.started)
        self._workers = workers = self._make_workers()
        self.devices = workers.devices
        self._readings = Readings(ledger, self.watch.now, self.watch.booted_at)
        ledger.facts.alive.remember("stopped_at", None)  # now that those two have seen it
        self._facts = ledger.facts.facts(self._readings.awaited)
        self._switches = Switches(ledger.facts, workers.orders)
        self._recall = Recall(
            self._switches, workers.modes, ledger.may_have_forgotten, self.watch.uptime_s
        )
        self._listener = Listener(
            workers.orders,
            self._readings,
            self._switches,
            workers.modes,
            workers.devices,
            self.inbox,
            self.entity_inbox,
        )
        self.commands = Commands(ledger, self._switches, workers.modes, workers.devices, wake)
        self._discovery = Discovery(self.retained, ledger)
        self.trouble = TroubleWatch(
            ledger, self.deliveries, workers.devices, self.watch, workers.containment
        )
        self.watches_for_trouble = True
        self._agenda: Agenda | None = None
        self._coming: Future[_Plan] | None = None
        # What may have made events late, until they have all been dealt with.
        self._why = "sunbell was not running"
        self._was_away = True  # since the last step with a plan; a wrong clock counts
        parts = Parts(Sites.of(settings))
        self._adopt(_Plan(settings, parts, None, self.watch.now, {}))
        self._switches.plan_is_stale |= bool(ledger.facts.skips)  # finding them is slow
        self._doubt_earlier_orders()

    @property
    def sites(self) -> Sites:
        return self._parts.sites

    @property
    def busy(self) -> bool:
        """Whether it waits for a plan, a receipt or the broker's retained messages."""
        planning = self._agenda is None or self._agenda.busy or self._coming is not None
        awaited = any(self.watch.now < until for until in self._facts.awaited.values())
        return planning or awaited or not self.devices.are_all_heard or self.deliveries.busy

    @property
    def is_winding_down(self) -> bool:
        """Whether the last orders have yet to be taken by a link that is there."""
        return self.devices.await_a_link

    def pretend(self, given: Given) -> None:
        """Take these conditions and messages in place of what the sensors say."""
        self._facts.given.conditions.update(given.conditions)
        self._facts.given.payloads.update(given.payloads)

    def reload(self, settings: Settings) -> None:
        """Plan for these settings. The old ones keep running until that is done."""
        self._latest, self._why = settings, self._why or "the settings were reloaded"
        self._plan()

    def step(self) -> None:
        """Do what is due. Call it at `next_due`, on `wake`, and at least every two seconds."""
        self.stepped_at = time.monotonic()
        self._watch_clock()
        now = self.watch.now
        self.deliveries.settle()
        for topic in self.retained.take_removals():
            self._topics.confirm(topic)
            self._discovery.confirm(topic)
        if self._coming and self._coming.done():
            self._adopt(self._coming.result())
        self._topics.show("clock", self.watch.status)
        self._dispatcher.look_again(self.devices.take_receipts())
        present = Present(self._no_plan, self._facts, now, 0)
        for news in self.inbox.take():
            with self._workers.containment.around("a message"):
                self._dispatcher.look_again(self._listener.hear(news, present))
                self._dispatcher.look_again(self._recall.hear(news, now))
                self._discovery.hear(news)
                self.trouble.hear(news, BROKER)
        for news in self.entity_inbox.take():
            with self._workers.containment.around("a message"):
                self._dispatcher.look_again(self._listener.hear_entities(news, present))
                self.trouble.hear(news, HOME_ASSISTANT)
        if self.commands.waiting:
            self._dispatcher.look_again(
                self.commands.carry_out(self._parts, present, self._hold_up, bool(self._agenda))
            )
        self._readings.note_time(now, self.watch.booted_at)
        self.next_due = self.next_decision = math.inf
        recall_s = self._recall.holds_rules_for_s(self.watch.uptime_s)
        if self._agenda and not recall_s:
            self._deliver(self._agenda, now)
        else:
            self._protect(now)
            self._come_again_by(now + (recall_s or math.inf))
        if self.watches_for_trouble:
            self._look_for_trouble(now)
        if self._switches.plan_is_stale:
            self._plan()
        self._readings.catch_up_card(now)
        self.ledger.flush()
        self._come_again_by(self.ledger.write_due_at)
        self.commands.answer()

    def wind_down(self) -> None:
        """Leave the home safe to be unwatched. Go on stepping while `is_winding_down`."""
        self.devices.wind_down()
        self._dispatcher.look_again(self._parts.devices)
        self.step()

    def stop(self) -> None:
        self.deliveries.stop()
        self._readings.catch_up_card()
        self.ledger.facts.alive.remember("stopped_at", self.watch.now)

    def _hold_up(self, device: SiteDevice) -> str:
        """Why a device cannot be reached, should that be so."""
        if device.settings.homeassistant:
            if self.deliveries.calls.hold_up:
                return "Not now: Home Assistant cannot be reached."
        elif self.deliveries.outbox.hold_up:
            return "Not now: the broker cannot be reached."
        return "Not now: it is offline. Check that it has power."

    def _come_again_by(self, time: float) -> None:
        self.next_due, self.next_decision = min(self.next_due, time), min(self.next_decision, time)

    def _make_workers(self) -> Workers:
        ledger, deliveries, containment = self.ledger, self.deliveries, Containment()
        orders = Orders(ledger, deliveries)
        following = Following(deliveries, orders)
        around = Surroundings(
            ledger, deliveries, DeviceOrders(deliveries), self.inbox, self.entity_inbox, self.watch
        )
        devices = Devices(around, containment)
        rules = Rules(ledger, deliveries, orders, following, self._added, devices.note_edge)
        modes = Modes(ledger.facts.modes)
        return Workers(deliveries, orders, following, modes, rules, devices, containment)

    def _doubt_earlier_orders(self) -> None:
        """At a start, send again what `restore = "always"` asks for, and what a ledger may lack."""
        for key, part in self._parts.by_key.items():
            if isinstance(part, SiteRule) and part.rule.settings.restore == "always":
                self._workers.orders.send_whatever_is_wanted(key)
                for device in self._parts.devices_of.get(part, ()):
                    self.devices.send_again_unless_it_reports(device)
            elif self.ledger.problem:  # one that takes no writes may be from before the last order
                self._workers.orders.doubt(key)
        for device in self._parts.devices if self.ledger.may_have_forgotten else ():
            self.devices.running(device.key).allow_for_a_lost_ledger()

    def _watch_clock(self) -> None:
        step_s = self.watch.look()
        if step_s:
            self._readings.shift(step_s, self.watch.now)
            self._workers.modes.shift(step_s)
        usable = self.watch.status.usable
        if step_s or (self._agenda and not usable):
            self._why = self._why or (
                "the clock stepped" if usable else "the clock was out of range"
            )
            self._agenda, self._was_away = None, True
            self.deliveries.recall()
            self._plan()
        elif usable and not (self._agenda or self._coming):
            self._plan()

    def _plan(self) -> None:
        """Start on a new plan, from as far back as an event may still be owed."""
        settings, now, usable = self._latest, self.watch.now, self.watch.status.usable
        skips = dict(self.ledger.facts.skips)
        same = settings is self.settings and not (self._switches.plan_is_stale or self._coming)
        parts, switches = self._parts if same else None, dict(self.ledger.facts.switches)
        self._switches.plan_is_stale = False
        start = earliest = now
        if usable:
            catch_up_s, started = self.settings.service.catch_up_s, self.watch.started
            self._added.update(self.sites, catch_up_s, now, started)
            earliest = self._added.earliest
            start = look_back(self.ledger, settings, earliest, now, self._why)

        limit = now + settings.service.catch_up_s if usable else math.inf
        known = self.ledger.facts.devices
        ahead = {key for key, facts in known.items() if facts.edge and facts.edge.at > limit}

        def acts(rule: SiteRule) -> bool:
            return switches.get(rule.key, rule.enabled) and not rule.condition

        def work() -> _Plan:
            new = parts or Parts(with_skips(Sites.of(settings), skips))
            agenda = (
                Agenda(new.sites, earliest, start, now, self._in_background) if usable else None
            )
            edges, next_edges = {}, next_edges_by_the_plan(new.sites)
            for device in (device for device in new.devices if device.key in ahead):
                edge = planned_edge(device, new.sites, now, acts)
                catch_up_s = settings.service.catch_up_s
                edges[device.key] = edge and with_its_time(
                    device, edge, now, catch_up_s, acts, next_edges
                )
            return _Plan(settings, new, agenda, now, edges)

        if self._coming:
            self._coming.cancel()
        self._coming = self._in_background(work)

    def _adopt(self, plan: _Plan) -> None:
        settings, parts, now = plan.settings, plan.parts, self.watch.now
        reloaded, self._coming = settings is not self.settings, None
        self.settings, self._parts, self._agenda = settings, parts, plan.agenda
        self._no_plan = Timetable.blank(parts.sites)
        self.deliveries.recall()  # the new agenda has them again, if they are still due
        many = len(parts.sites) > _MOST_SITES_LOGGED
        self.deliveries.log_level = logging.DEBUG if many else logging.INFO
        self.ledger.size_for(len(parts.sites))
        if plan.agenda:
            catch_up_s = settings.service.catch_up_s
            self._added.update(parts.sites, catch_up_s, plan.asked_at, self.watch.started)
        tables = self.ledger.facts
        self._switches.plan_is_stale |= follow_renames(tables, parts)
        for table in (tables.switches, tables.fired, tables.skips):
            table.keep_only(parts.by_key)
        self._workers.orders.keep_only(parts.by_key)
        self._topics = RetainedTopics(settings, parts.sites, self.retained, self.ledger)
        self._discovery.announce(settings, parts)
        self.devices.configure(parts, settings, plan.edges)
        self.trouble.configure(parts, settings, self._topics)
        self._recall.configure(parts, settings.mqtt.prefix)
        also = *self._discovery.topics, *self.trouble.topics, *self._recall.topics
        self._listener.configure(parts, settings.mqtt.prefix, also, now)
        self._dispatcher = Dispatcher(parts, self._workers, self._topics)
        self._decided_by: object = None
        if reloaded:
            self.on_adopted(settings)

    def _protect(self, now: float) -> None:
        present = Present(self._no_plan, self._facts, now, 0)
        self.next_due = self._dispatcher.protect(present)
        self._note_decided()

    def _look_for_trouble(self, now: float) -> None:
        try:
            due = self.trouble.look(Present(self._no_plan, self._facts, now, 0))
        except Exception as error:
            self._workers.containment.report("the watch for trouble", error)
        else:
            self._come_again_by(due)

    def _note_decided(self) -> None:
        self.inbox.decided()
        self.entity_inbox.decided()

    def _deliver(self, agenda: Agenda, now: float) -> None:
        dispatcher, topics = self._dispatcher, self._topics
        catch_up_s = self.settings.service.catch_up_s
        why = self._why if self._decided_by is None else ""
        for event in agenda.take_due(now):
            if self._added.covers(event):
                dispatcher.take(event, catch_up_s, now, why)
        while agenda.glasses_on:
            event = agenda.glasses_on.pop(0)
            # An edit may have moved it into the past, where nothing is replayed.
            is_missed = event.timestamp <= now and not self.deliveries.has_gone((event.id, "mqtt"))
            if self._was_away or is_missed:
                dispatcher.repeat(event, catch_up_s, now)
        self._was_away = False
        if now >= agenda.timetable.end:  # the next is on its way, and will wake the service
            self._protect(now)
            return
        if agenda.timetable is not self._decided_by:
            dispatcher.look_again(self._parts.by_key.values())
        dispatcher.look(Present(agenda.timetable, self._facts, now, catch_up_s), why)
        self._decided_by, self._why = agenda.timetable, self._why if self._coming else ""
        self._note_decided()

        self.next_decision = min(agenda.next_due, dispatcher.next_due)
        events_near = self.deliveries.busy or self.next_decision - now < _CLEAR_OF_EVENTS_S
        giving_way_s = _LONGEST_GIVING_WAY_S if events_near else 0.0
        topics.collect()
        if now >= topics.next_due + giving_way_s:
            topics.refresh(now, self._in_background)
            topics.collect()
        self.next_due = min(self.next_decision, topics.next_due + giving_way_s)
