"""Takes each message, command and edge of a rule to the devices that it is for."""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from sunbell.control.containment import Containment
from sunbell.control.devices import commands
from sunbell.control.devices.commands import Command
from sunbell.control.devices.controlled import ControlledDevice, Shared
from sunbell.control.devices.decision import Claim
from sunbell.control.devices.holds import edge_of, next_edges_by_the_plan
from sunbell.control.devices.live_reasons import with_its_time
from sunbell.control.devices.reports import inputs_in
from sunbell.control.effects import AdoptDevice, RefuseCommand
from sunbell.control.facts import DeviceFacts, RuleEdge
from sunbell.control.home import Home, SiteDevice, SiteRule
from sunbell.control.orders.states import By, Signal
from sunbell.control.present import Because, Present
from sunbell.control.tables import FactTables
from sunbell.errors import InputError
from sunbell.makes.make import Report
from sunbell.sensors.fields import Fields
from sunbell.sensors.freshness import Links
from sunbell.sensors.news import CaughtUp, Disconnected, Forgotten, Heard, News, matches
from sunbell.sensors.site_conditions import Source
from sunbell.settings.conditions import NoSuchFieldError

_log = logging.getLogger(__name__)

_COMMAND = re.compile("/device/[^/]+/set$")
_MOST_TOPICS_BY_WILDCARD = 200
# Lamps on one curve step in turn, so that no bridge has a queue of steps when a gale comes.
_STEPS_APART_S, _MOST_LAMPS_IN_TURN = 0.25, 100


class Devices:
    def __init__(
        self, tables: FactTables, links: Links, shared: Shared, containment: Containment
    ) -> None:
        self.by_key: dict[str, ControlledDevice] = {}
        self._stored, self._links = tables.devices, links
        self._shared, self._containment = shared, containment
        self._last_heard: dict[str, Heard] = {}  # by topic, for a device that is added later
        self._fields = Fields()
        self._with_news: set[str] = set()  # their keys
        self._follows_a_crash = "stopped_at" not in tables.alive

    def configure(self, home: Home, prefix: str, edges: Mapping[str, RuleEdge | None]) -> None:
        """Take up these devices. `edges` replaces those that a wrong clock has put ahead."""
        self._home, self._prefix = home, f"{prefix}/"
        self.commands = {f"{prefix}/{device.key}/set": device for device in home.devices}
        self.topics: dict[str, list[SiteDevice]] = defaultdict(list)
        self.filters: dict[str, list[SiteDevice]] = defaultdict(list)  # those with a wildcard
        for device in home.devices:
            for topic in self._shared.topics_of(device):
                (self.filters if "+" in topic else self.topics)[topic].append(device)
        last_heard = self._last_heard.items()
        self._last_heard = {topic: last for topic, last in last_heard if self._reporting_on(topic)}
        self.by_key = {
            device.key: self._adopted(device, self._stored.get(device.key, DeviceFacts()))
            for device in home.devices
        }
        lamps = (each for each in self.by_key.values() if each.device.settings.curve)
        for place, lamp in enumerate(lamps):
            lamp.step_lag_s = place % _MOST_LAMPS_IN_TURN * _STEPS_APART_S
        for key, edge in edges.items():
            controlled = self.by_key[key]
            controlled.memory = controlled.memory._replace(edge=None)
            controlled.edges = [edge] if edge else []

    def topics_on(self, link: str) -> list[str]:
        """The topics without a wildcard on which devices report by this link."""
        return [topic for topic, on in self.topics.items() if self.by_key[on[0].key].link == link]

    def evaluate(self, device: SiteDevice, present: Present) -> float:
        self._with_news.add(device.key)
        return self.by_key[device.key].evaluate(present)

    def take_news(self) -> set[str]:
        """The keys of the devices that have been heard from or evaluated since the last call."""
        keys, self._with_news = self._with_news, set()
        return keys

    def forget(self, device: SiteDevice) -> None:
        """Start it afresh, after a fault that what is kept of it may have caused."""
        was_subscribed = self.by_key[device.key].is_subscribed
        self.by_key[device.key] = fresh = self._adopted(device, DeviceFacts())
        if was_subscribed:
            fresh.take(Signal.LINK_UP)

    def note_edge(self, rule: SiteRule, at: float, present: Present) -> None:
        """Note that a rule has begun, ended or fired. Its devices are evaluated next."""
        if not (devices := self._home.devices_of.get(rule)):
            return
        edge = edge_of(rule, at, self._home.sites)
        next_edges = next_edges_by_the_plan(self._home.sites)

        def is_sure(other: SiteRule) -> bool:
            return present.is_switched_on(other) and not other.condition

        for device in devices:
            if any(each is rule for each, _ in device.rules):  # a limit's edge ends no hold
                timed = with_its_time(
                    device, edge, present.now, present.catch_up_s, is_sure, next_edges
                )
                self.by_key[device.key].edges.append(timed)

    def hear(self, news: News, link: str, present: Present) -> Iterator[SiteDevice]:
        """Take in a link's news, and give the devices that it bears on."""
        if isinstance(news, Heard):
            yield from self._hear_message(news, present)
            return
        for controlled in (each for each in self.by_key.values() if each.link == link):
            if isinstance(news, Disconnected):
                controlled.take(Signal.LINK_DOWN)
            elif isinstance(news, Forgotten) and controlled.profile.retains_orders:
                controlled.repeat_order()
            elif isinstance(news, CaughtUp) and not controlled.is_subscribed:
                is_covered = news.topics.issuperset(self._shared.topics_of(controlled.device))
                if is_covered:
                    controlled.take(Signal.LINK_UP)
            yield controlled.device
        if isinstance(news, Disconnected):
            others = self._last_heard.keys() & self.topics.keys() - {*self.topics_on(link)}
            self._last_heard = {topic: self._last_heard[topic] for topic in others}

    def command(
        self, device: SiteDevice, command: Command, present: Present
    ) -> Claim | Because | None:
        """Obey a person's command, or give what refuses it. A refused one is not kept for later."""
        controlled = self.by_key[device.key]
        can_send = controlled.link not in self._links.stalled
        if refusal := commands.refusing(device, controlled.memory, command, present, can_send):
            return refusal
        controlled.memory, inputs = commands.obeying(device, controlled.memory, command, present)
        for event in inputs:
            controlled.take(event)
        return None

    def _adopted(self, device: SiteDevice, facts: DeviceFacts) -> ControlledDevice:
        """The device as it is controlled already, or else made from its stored facts."""
        controlled, is_new = self.by_key.get(device.key), facts.wiring != device.wiring.digest
        if is_new:  # nothing is known of it
            facts = DeviceFacts(edge=facts.edge)
        if is_new or controlled is None or controlled.device.wiring.topics != device.wiring.topics:
            followed_the_sun = facts.wanted is not None and facts.wanted.by is By.SUN
            if self._follows_a_crash and followed_the_sun and self._shared.topics_of(device):
                facts = facts._replace(is_owed=True)  # it may have had steps that were not written
            self._shared.emit(AdoptDevice(device, facts, is_new))
            controlled = ControlledDevice(device, facts, self._shared)
            # The broker replays nothing on a topic that is subscribed to already.
            for topic, message in self._last_heard.items():
                if device in self._reporting_on(topic):
                    self._report(controlled, message._replace(replay=True))
        controlled.reconfigure(device, facts)
        return controlled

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
                self._report(self.by_key[device.key], message)
            yield device
        if (commanded := self.commands.get(topic)) is None:
            if topic.startswith(self._prefix) and _COMMAND.search(topic):
                _log.warning("%s: there is no such device", topic)
        elif not message.replay:  # a retained command would come again at each reconnection
            self._hear_command(commanded, message.payload, present)
            yield commanded

    def _report(self, controlled: ControlledDevice, message: Heard) -> None:
        device = controlled.device
        self._with_news.add(device.key)
        if device.wiring.make:
            report = device.wiring.read(message.topic, message.payload, controlled.learned)
        else:
            report = self._read_state_topic(controlled, message)
        if report.learned:
            controlled.learn(report.learned)
        for event in inputs_in(report, message.replay, device, controlled.memory.machine.wanted):
            controlled.take(event)

    def _read_state_topic(self, controlled: ControlledDevice, message: Heard) -> Report:
        """The report of a device that is given by its topics."""
        wiring, value = controlled.device.wiring, message.payload.strip()
        if message.cut or value.startswith(("{", "[")):
            source = Source(message.topic, wiring.state_field)
            is_known = bool(controlled.memory.machine.evidence.reported)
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
            self._shared.emit(RefuseCommand(device, refusal))
