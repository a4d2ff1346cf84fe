"""Takes each message, command, receipt and edge of a rule to the devices that it is for."""

import json
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from sunbell.delivery.mqtt.fields import Fields
from sunbell.delivery.mqtt.inbox import (
    CaughtUp,
    Disconnected,
    Forgotten,
    Heard,
    Inbox,
    News,
    matches,
)
from sunbell.delivery.send_queue import OVERTAKEN
from sunbell.devices.make import Report
from sunbell.errors import InputError
from sunbell.home.devices import commands, words
from sunbell.home.devices.commands import Command
from sunbell.home.devices.decision import Claim
from sunbell.home.devices.holds import edge_of, next_edges_by_the_plan
from sunbell.home.devices.live_reasons import with_its_time
from sunbell.home.devices.reports import inputs_in
from sunbell.home.facts import DeviceFacts, RuleEdge
from sunbell.home.machine.evidence import Link
from sunbell.home.machine.states import Queued, Signal
from sunbell.home.parts import Parts, SiteDevice, SiteRule
from sunbell.home.present import Because, Present
from sunbell.home.site_conditions import Source
from sunbell.plan.events import Payload
from sunbell.service.containment import Containment
from sunbell.service.devices.running import RunningDevice, Surroundings, follows_the_sun
from sunbell.settings.conditions import NoSuchFieldError
from sunbell.settings.devices import is_start
from sunbell.settings.model import Settings

_log = logging.getLogger(__name__)

_COMMAND = re.compile("/device/[^/]+/set$")
_MOST_TOPICS_BY_WILDCARD = 200
# Lamps on one curve step in turn, so that no bridge has a queue of steps when a gale comes.
_STEPS_APART_S, _MOST_LAMPS_IN_TURN = 0.25, 100


class Devices:
    def __init__(self, around: Surroundings, containment: Containment) -> None:
        self._around, self._containment = around, containment
        self._running: dict[str, RunningDevice] = {}
        self._last_heard: dict[str, Heard] = {}  # by topic, for a device that is added later
        self._fields = Fields()
        self._with_news: set[str] = set()  # their keys
        self._follows_a_crash = "stopped_at" not in around.ledger.facts.alive

    @property
    def orders_by(self) -> Counter[str]:
        return self._around.orders_by

    @property
    def statuses(self) -> dict[str, str]:
        return {key: each.facts.status.value for key, each in list(self._running.items())}

    @property
    def are_all_heard(self) -> bool:
        """Whether the subscription to each one's topics has been made."""
        return not any(map(_is_unheard, self._running.values()))

    @property
    def await_a_link(self) -> bool:
        """Whether an order is in the outbox of a link that is up."""
        running = (each for each in self._running.values() if not _is_unheard(each))
        return any(isinstance(each.memory.machine.state, Queued) for each in running)

    def configure(
        self, parts: Parts, settings: Settings, edges: Mapping[str, RuleEdge | None]
    ) -> None:
        """Take up these devices. `edges` replaces those that a wrong clock has put ahead."""
        around, before = self._around, self._running
        self._parts, self._prefix = parts, f"{settings.mqtt.prefix}/"
        around.sites, around.gap_s = parts.sites, settings.service.device_gap_s
        around.ledger.facts.devices.keep_only(parts.by_key)
        self.commands = {f"{self._prefix}{device.key}/set": device for device in parts.devices}
        self.topics: dict[str, list[SiteDevice]] = defaultdict(list)
        self.filters: dict[str, list[SiteDevice]] = defaultdict(list)  # those with a wildcard
        for device in parts.devices if around.deliveries.acts else ():
            for topic in device.wiring.topics:
                (self.filters if "+" in topic else self.topics)[topic].append(device)
        last_heard = self._last_heard.items()
        self._last_heard = {topic: last for topic, last in last_heard if self._reporting_on(topic)}
        self._running = {
            device.key: self._taken_up(device, before.get(device.key)) for device in parts.devices
        }
        lamps = (each for each in self._running.values() if each.device.settings.curve)
        for place, lamp in enumerate(lamps):
            lamp.step_lag_s = place % _MOST_LAMPS_IN_TURN * _STEPS_APART_S
        wirings = {device.wiring.digest for device in parts.devices}  # which outlast a rename
        for key in before.keys() - self._running.keys():
            around.orders.withdraw(key, OVERTAKEN)
            facts = before[key].facts
            if is_start(facts.reported or {}) and facts.wiring not in wirings:
                _log.warning("%s is no longer in the settings, and is left on or out", key)
        for key, edge in edges.items():
            running = self._running[key]
            running.memory = running.memory._replace(edge=None)
            running.edges = [edge] if edge else []

    def topics_of(self, inbox: Inbox) -> list[str]:
        """The topics without a wildcard on which devices report to this inbox."""
        pairs = self.topics.items()
        return [topic for topic, on in pairs if self._running[on[0].key].inbox is inbox]

    def look(self, device: SiteDevice, present: Present, why: str) -> tuple[float, Payload | None]:
        self._with_news.add(device.key)
        return self._running[device.key].look(present, why)

    def running(self, key: str) -> RunningDevice:
        return self._running[key]

    def take_news(self) -> set[str]:
        """The keys of the devices that have been heard from or looked at since the last call."""
        keys, self._with_news = self._with_news, set()
        return keys

    def forget(self, device: SiteDevice) -> None:
        """Start it afresh, after a fault that what is kept of it may have caused."""
        broken = self._running[device.key]
        self._around.ledger.facts.devices.remember(device.key, None)
        self._running[device.key] = fresh = self._taken_up(device, None)
        if not _is_unheard(broken):
            fresh.take(Signal.LINK_UP)

    def note_edge(self, rule: SiteRule, at: float, present: Present) -> None:
        """Note that a rule has begun, ended or fired. Its devices are looked at next."""
        if not (devices := self._parts.devices_of.get(rule)):
            return
        edge, next_edges = (
            edge_of(rule, at, self._parts.sites),
            next_edges_by_the_plan(self._parts.sites),
        )

        def is_sure(other: SiteRule) -> bool:
            return present.is_switched_on(other) and not other.condition

        for device in devices:
            if any(own is rule for own, _ in device.rules):  # a limit's edge ends no hold
                timed = with_its_time(
                    device, edge, present.now, present.catch_up_s, is_sure, next_edges
                )
                self._running[device.key].edges.append(timed)

    def send_again_unless_it_reports(self, device: SiteDevice) -> None:
        if not (running := self._running[device.key]).profile.reports:
            running.repeat_order()

    def wind_down(self) -> None:
        """From now on, decide as for a home that nobody will watch."""
        self._around.is_stopping = True

    def take_receipts(self) -> Iterator[SiteDevice]:
        """Pass on that the broker has taken their orders, and give those devices."""
        while self._around.orders.taken:
            running = self._running[self._around.orders.taken.pop()]
            with self._containment.around(running.device.key):
                running.take(Signal.TAKEN)
            yield running.device

    def hear(self, news: News, present: Present, inbox: Inbox) -> Iterator[SiteDevice]:
        """Take in an inbox's news, and give the devices that it bears on."""
        if isinstance(news, Heard):
            yield from self._hear_message(news, present)
            return
        for running in (each for each in self._running.values() if each.inbox is inbox):
            topics = running.device.wiring.topics if self._around.deliveries.acts else ()
            if isinstance(news, Disconnected):
                running.take(Signal.LINK_DOWN)
            elif isinstance(news, Forgotten) and running.profile.retains_orders:
                running.repeat_order()
            elif isinstance(news, CaughtUp) and _is_unheard(running) and news.topics >= {*topics}:
                running.take(Signal.LINK_UP)
            yield running.device
        if isinstance(news, Disconnected):
            others = self._last_heard.keys() & self.topics.keys() - {*self.topics_of(inbox)}
            self._last_heard = {topic: self._last_heard[topic] for topic in others}

    def command(
        self, device: SiteDevice, command: Command, present: Present
    ) -> Claim | Because | None:
        """Obey it, or give what refuses it. A refused one is not kept for later."""
        running, deliveries = self._running[device.key], self._around.deliveries
        outbox = deliveries.calls if device.settings.homeassistant else deliveries.outbox
        link_is_up = not outbox.hold_up
        if refusal := commands.refusing(device, running.memory, command, present, link_is_up):
            return refusal
        running.memory, inputs = commands.obeying(device, running.memory, command, present)
        for event in inputs:
            running.take(event)
        return None

    def _taken_up(self, device: SiteDevice, running: RunningDevice | None) -> RunningDevice:
        facts = self._around.ledger.facts.devices.get(device.key, DeviceFacts())
        if facts.wiring != device.wiring.digest:  # it is another device, of which nothing is known
            self._around.orders.withdraw(device.key, OVERTAKEN)
            running, facts = None, DeviceFacts(edge=facts.edge)
        if running is None or running.device.wiring.topics != device.wiring.topics:
            if self._follows_a_crash and device.wiring.topics and follows_the_sun(facts):
                facts = facts._replace(is_owed=True)  # it may have had steps that were not written
            running = RunningDevice(device, facts, self._around)
            # The broker replays nothing on a topic that is subscribed to already.
            for topic, message in self._last_heard.items():
                if device in self._reporting_on(topic):
                    self._report(running, message._replace(replay=True))
        # They name rules, which may have new names.
        running.memory = running.memory._replace(edge=facts.edge, run=facts.run)
        running.reconfigure(device)
        return running

    def _reporting_on(self, topic: str) -> list[SiteDevice]:
        by_filter = (each for pattern, each in self.filters.items() if matches(pattern, topic))
        return sum(by_filter, self.topics.get(topic, []))

    def _hear_message(self, message: Heard, present: Present) -> Iterator[SiteDevice]:
        topic = message.topic
        for device in self._reporting_on(topic):
            has_room = len(self._last_heard) < len(self.topics) + _MOST_TOPICS_BY_WILDCARD
            if has_room or topic in self._last_heard:
                self._last_heard[topic] = message
            with self._containment.around(device.key):
                self._report(self._running[device.key], message)
            yield device
        if (commanded := self.commands.get(topic)) is None:
            if topic.startswith(self._prefix) and _COMMAND.search(topic):
                _log.warning("%s: there is no such device", topic)
        elif not message.replay:  # a retained command would come again at each reconnection
            self._hear_command(commanded, message.payload, present)
            yield commanded

    def _report(self, running: RunningDevice, message: Heard) -> None:
        wiring = running.device.wiring
        self._with_news.add(running.device.key)
        if wiring.make:
            report = wiring.read(message.topic, message.payload, running.learned)
        else:
            report = self._read_state_topic(running, message)
        if report.learned:
            running.learn(dict(report.learned))
        for event in inputs_in(report, message.replay, running.device, running.facts.wanted):
            running.take(event)

    def _read_state_topic(self, running: RunningDevice, message: Heard) -> Report:
        wiring, value = running.device.wiring, message.payload.strip()
        if message.cut or value.startswith(("{", "[")):
            source = Source(message.topic, wiring.state_field)
            is_known = bool(running.facts.reported)
            try:
                value = self._fields.pick(source, message, wiring.reads_numbers, is_known) or ""
            except NoSuchFieldError:
                return Report()
        return Report(wiring.levels_in(value.strip('"')))

    def _hear_command(self, device: SiteDevice, payload: str, present: Present) -> None:
        value: object = payload.strip()
        with suppress(ValueError, RecursionError):
            value = json.loads(payload)
        try:
            command = commands.parse_command(device, value)
        except InputError as error:
            _log.warning("%s/set: %s", device.key, error)
            return
        if refusal := self.command(device, command, present):
            reason = refusal.value if isinstance(refusal, Because) else words.in_full(refusal)
            _log.warning("%s/set is refused: %s", device.key, reason)


def _is_unheard(running: RunningDevice) -> bool:
    return Link.BROKER in running.memory.machine.evidence.links_down
