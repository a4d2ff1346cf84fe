"""The service: it carries inputs to the controller, and effects away. It never waits."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from sunbell.control.controller import Controller, FromLink
from sunbell.control.devices.controlled import real_profile, untouched_profile
from sunbell.control.devices.holds import next_edges_by_the_plan, planned_edge
from sunbell.control.devices.live_reasons import with_its_time
from sunbell.control.facts import Given, Order, RuleEdge
from sunbell.control.home import Home, SiteRule
from sunbell.control.orders.states import Queued
from sunbell.control.rules import doubt_span
from sunbell.ledger.ledger import Ledger
from sunbell.links.clock_status import CONFIRM_CLOCK
from sunbell.links.discovery.announcer import Discovery
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.mqtt.retained import Retained
from sunbell.links.outbox import Outbox
from sunbell.links.retained_topics import RetainedTopics
from sunbell.plan.sites import Sites
from sunbell.plan.skips import with_skips
from sunbell.plan.timetable import Timetable
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.sensors.news import Forgotten, News
from sunbell.service.added import AddedTimes
from sunbell.service.agenda import Agenda, look_back
from sunbell.service.clock import Clock, ClockWatch
from sunbell.service.commands import Commands
from sunbell.service.effector import Effector
from sunbell.service.planner import InBackground
from sunbell.service.renames import follow_renames
from sunbell.service.trouble import TroubleWatch
from sunbell.settings.model import Settings

# Work on retained topics competes for the interpreter, so it gives way to events, but not for long.
_CLEAR_OF_EVENTS_S, _LONGEST_GIVING_WAY_S = 0.05, 1.0
_MOST_SITES_LOGGED = 20
_RECALL_WITHIN_S = 30.0  # after that, rules go on without the switches that the broker may hold


class _Plan(NamedTuple):
    settings: Settings
    home: Home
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
        self.settings = self._latest = settings
        self.retained, self.ledger = Retained(), ledger
        self.inbox, self.entity_inbox = Inbox(wake), Inbox(wake)  # the second is Home Assistant's
        self._inboxes = {BROKER: self.inbox, HOME_ASSISTANT: self.entity_inbox}
        self.outbox = Outbox(ledger, clock.now, wake)
        self.watch = watch = ClockWatch(clock, settings.service.clock_wait_s, ledger.facts.alive)
        self.controller = Controller(
            ledger.facts,
            watch.instant,
            real_profile if acts else untouched_profile,
            may_have_forgotten=ledger.may_have_forgotten,
        )
        ledger.facts.alive.remember("stopped_at", None)  # now that the controller has seen it
        self._added = AddedTimes(ledger, watch.started)
        self.effector = Effector(
            self.controller, ledger, self.outbox, self._inboxes, watch, self._added, acts
        )
        self.commands = Commands(ledger, self.controller, watch, wake)
        self.trouble = TroubleWatch(ledger, self.outbox, self.controller, watch)
        self.watches_for_trouble = True
        self._discovery = Discovery(self.retained, ledger)

        self.on_adopted: Callable[[Settings], None] = lambda _: None  # reloaded settings
        self.next_due = self.next_decision = -math.inf
        self.now, self.stepped_at = clock.now, time.monotonic()
        self._in_background = in_background
        self._agenda: Agenda | None = None
        self._coming: Future[_Plan] | None = None
        self._recall_until_uptime_s = watch.uptime_s + _RECALL_WITHIN_S
        # What may have made events late, until they have all been dealt with.
        self._why = "sunbell was not running"
        self._was_away = True  # since the last step with a plan; a wrong clock counts
        self._adopt(_Plan(settings, Home(Sites.of(settings)), None, watch.now, {}))
        self.controller.switches.plan_is_stale |= bool(ledger.facts.skips)  # finding them is slow
        self._doubt_earlier_orders()

    @property
    def sites(self) -> Sites:
        return self._home.sites

    @property
    def busy(self) -> bool:
        """Whether it waits for a plan, a receipt or the broker's retained messages."""
        planning = self._agenda is None or self._agenda.busy or self._coming is not None
        awaited = any(self.watch.now < until for until in self.controller.facts.awaited.values())
        subscribed = all(each.is_subscribed for each in self.controller.devices.by_key.values())
        return planning or awaited or not subscribed or self.outbox.busy

    @property
    def is_winding_down(self) -> bool:
        """Whether the last orders have yet to be taken by a link that is there."""
        return any(
            each.is_subscribed and isinstance(each.memory.machine.state, Queued)
            for each in self.controller.devices.by_key.values()
        )

    def pretend(self, given: Given) -> None:
        """Take these conditions and messages in place of what the sensors say."""
        self.controller.facts.given.conditions.update(given.conditions)
        self.controller.facts.given.payloads.update(given.payloads)

    def reload(self, settings: Settings) -> None:
        """Plan for these settings. The old ones keep running until that is done."""
        self._latest, self._why = settings, self._why or "the settings were reloaded"
        self._plan()

    def step(self) -> None:
        """Do what is due. Call it at `next_due`, on `wake`, and at least every two seconds."""
        self.stepped_at = time.monotonic()
        self._watch_clock()
        self._take_inputs()
        at, controller = self.watch.instant, self.controller
        self.next_due = self.next_decision = math.inf
        # A rule must not act while it may yet turn out to be switched off.
        is_recalling = self._recalled_topics and controller.switches.is_recalling
        is_recalling = is_recalling and at.uptime_s < self._recall_until_uptime_s
        if self._agenda and not is_recalling:
            self._follow(self._agenda, at.now)
        else:
            self._decide(None)
            if is_recalling:
                self._come_again_by(at.time_at(self._recall_until_uptime_s))
        if self.watches_for_trouble:
            with controller.containment.around("the watch for trouble"):
                self.trouble.note_eclipse(self._agenda.central_eclipse if self._agenda else None)
                self._come_again_by(self.trouble.evaluate(controller.present(at.now)))
        if controller.switches.plan_is_stale:
            self._plan()
        controller.readings.flush_stale(at.now)
        self.ledger.flush()
        self._come_again_by(self.ledger.write_due_at)
        self.commands.answer()

    def wind_down(self) -> None:
        """Leave the home safe to be unwatched. Go on stepping while `is_winding_down`."""
        self.controller.wind_down()
        self.step()

    def stop(self) -> None:
        self.outbox.stop(self.watch.uptime_s)
        self.controller.readings.flush_stale()
        self.ledger.facts.alive.remember("stopped_at", self.watch.now)

    def _take_inputs(self) -> None:
        """Pass on all that has come since the last step: receipts, a plan, news and commands."""
        controller, at = self.controller, self.watch.instant
        self.outbox.settle(at.uptime_s)
        for topic in self.retained.take_removals():
            self._topics.confirm(topic)
            self._discovery.confirm(topic)
        if self._coming and self._coming.done():
            self._adopt(self._coming.result())
        self.effector.pass_on_receipts()
        queues = {BROKER: self.outbox.broker, HOME_ASSISTANT: self.outbox.homeassistant}
        controller.links.stalled = {link for link, queue in queues.items() if queue.hold_up}
        for link, inbox in self._inboxes.items():
            for news in inbox.take():
                self._hear(news, link)
        if self.commands.waiting:
            self.commands.carry_out(self._home, at, has_plan=bool(self._agenda))
            self.effector.carry_out(controller.take_effects())
        self._topics.show("clock", self.watch.status)
        controller.readings.note_time(at)

    def _hear(self, news: News, link: str) -> None:
        controller = self.controller
        self.effector.carry_out(controller.receive(FromLink(news, link), self.watch.instant))
        with controller.containment.around("a message"):
            if link == BROKER:
                self._discovery.hear(news)
            self.commands.hear(news, link)
            if isinstance(news, Forgotten):
                controller.mark(self.effector.rules.send_retained_again())
            self.trouble.hear(news, link)

    def _come_again_by(self, time: float) -> None:
        self.next_due, self.next_decision = min(self.next_due, time), min(self.next_decision, time)

    def _doubt_earlier_orders(self) -> None:
        """At a start, send again what `restore = "always"` asks for, and what a ledger may lack."""
        orders, devices = self.ledger.facts.orders, self.controller.devices.by_key
        for key, part in self._home.by_key.items():
            if isinstance(part, SiteRule) and part.settings.restore == "always":
                if key not in orders:  # so that even an end with no beginning is sent
                    orders.remember(key, Order(None, 0.0))
                doubt_span(orders, key)
                for device in self._home.devices_of.get(part, ()):
                    if not devices[device.key].profile.reports:
                        devices[device.key].repeat_order()
            elif self.ledger.problem:  # one that takes no writes may be from before the last order
                doubt_span(orders, key)
        for controlled in devices.values() if self.ledger.may_have_forgotten else ():
            controlled.allow_for_a_lost_ledger()
        self.effector.carry_out(self.controller.take_effects())

    def _watch_clock(self) -> None:
        step_s = self.watch.update()
        if step_s:
            self.controller.readings.shift(step_s, self.watch.now)
            self.controller.switches.shift(step_s)
        usable = self.watch.status.usable
        if step_s or (self._agenda and not usable):
            self._why = self._why or (
                "the clock stepped" if usable else "the clock was out of range"
            )
            self._agenda, self._was_away = None, True
            self.outbox.recall_events(self.watch.uptime_s)
            self._plan()
        elif usable and not (self._agenda or self._coming):
            self._plan()

    def _plan(self) -> None:
        """Start on a new plan, from as far back as an event may still be owed."""
        settings, now, usable = self._latest, self.watch.now, self.watch.status.usable
        skips = dict(self.ledger.facts.skips)
        is_stale, self.controller.switches.plan_is_stale = (
            self.controller.switches.plan_is_stale,
            False,
        )
        same = settings is self.settings and not (is_stale or self._coming)
        home, switches = self._home if same else None, dict(self.ledger.facts.switches)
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
            new = home or Home(with_skips(Sites.of(settings), skips))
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
        settings, home = plan.settings, plan.home
        reloaded, self._coming = settings is not self.settings, None
        self.settings, self._home, self._agenda = settings, home, plan.agenda
        self.outbox.recall_events(
            self.watch.uptime_s
        )  # the new agenda has those that are still due
        many = len(home.sites) > _MOST_SITES_LOGGED
        self.outbox.log_level = logging.DEBUG if many else logging.INFO
        self.ledger.size_for(len(home.sites))
        service, controller = settings.service, self.controller
        if plan.agenda:
            self._added.update(home.sites, service.catch_up_s, plan.asked_at, self.watch.started)
        controller.switches.plan_is_stale |= follow_renames(self.ledger.facts, home)
        self._topics = RetainedTopics(settings, home.sites, self.retained, self.ledger)
        self._discovery.announce(settings, home)
        self.effector.configure(home, service, self._topics)
        timing = service.catch_up_s, service.device_gap_s
        self.effector.carry_out(
            controller.configure(
                home, self.watch.instant, settings.mqtt.prefix, *timing, plan.edges
            )
        )
        controller.listen_to(home.tests)
        self.commands.configure(home, settings.mqtt.prefix)
        self.trouble.configure(home, settings, self._topics)
        self._subscribe(home, settings.mqtt.prefix)
        self._has_decided = False  # by this plan
        if reloaded:
            self.on_adopted(settings)

    def _subscribe(self, home: Home, prefix: str) -> None:
        devices, switches = self.controller.devices, self.controller.switches
        filters = switches.filters | dict.fromkeys(devices.filters, tuple)
        if home.devices:
            filters[f"{prefix}/+/device/+/set"] = devices.commands.keys
        self._recalled_topics = switches.topics_to_recall
        sources = [*home.tests, *home.buttons]
        topics = [source.topic for source in sources if not source.is_entity]
        topics += self.commands.scenes_by_topic
        topics += [*devices.topics_on(BROKER), *self.controller.links.topics]
        topics += [*self._discovery.topics, *self.trouble.topics, *self._recalled_topics]
        self.inbox.optional_topics = (f"{prefix}/{CONFIRM_CLOCK}",)
        self.inbox.listen_to(topics, filters)
        entities = [source.topic for source in sources if source.is_entity]
        self.entity_inbox.listen_to([*entities, *devices.topics_on(HOME_ASSISTANT)], {})

    def _decide(self, timetable: Timetable | None, delayed_by: str = "") -> None:
        """Step the controller, and send what comes of that."""
        self.effector.carry_out(self.controller.step(timetable, self.watch.instant), delayed_by)
        self.outbox.release(self.watch.uptime_s)
        self.next_due = self.controller.next_due
        for inbox in self._inboxes.values():
            inbox.decided()

    def _follow(self, agenda: Agenda, now: float) -> None:
        """Send the planned events that are due, decide, and refresh the sky's retained topics."""
        delayed_by = "" if self._has_decided else self._why
        for event in agenda.take_due(now):
            if self._added.covers(event):
                self.effector.take_due(event, delayed_by)
        while agenda.glasses_on:
            event = agenda.glasses_on.pop(0)
            # An edit may have moved it into the past, where nothing is replayed.
            is_missed = event.timestamp <= now and not self.outbox.has_gone(event.id)
            if self._was_away or is_missed:
                self.effector.repeat(event)
        self._was_away = False
        if now >= agenda.timetable.end:  # the next is on its way, and will wake the service
            self._decide(None)
            return
        self._decide(agenda.timetable, delayed_by)
        self._has_decided, self._why = True, self._why if self._coming else ""

        topics = self._topics
        self.next_decision = min(agenda.next_due, self.controller.next_due)
        events_near = self.outbox.busy or self.next_decision - now < _CLEAR_OF_EVENTS_S
        giving_way_s = _LONGEST_GIVING_WAY_S if events_near else 0.0
        topics.collect()
        if now >= topics.next_due + giving_way_s:
            topics.refresh(now, self._in_background)
            topics.collect()
        self.next_due = min(self.next_decision, topics.next_due + giving_way_s)
