"""All that can be in trouble under one set of settings. Each has a key, which names its case."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sunbell.control.home import Home, Part, SiteBlind, SiteDevice, SiteRule
from sunbell.makes.batteries import battery_topic_beside
from sunbell.makes.entities import entity_of
from sunbell.makes.makes import Bridge, availability_topics, bridge_of_make, possible_bridges
from sunbell.plan.sites import Site
from sunbell.sensors.conditions import Test
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.sensors.site_conditions import NamedCondition, SiteCondition, Source
from sunbell.trouble.cases import BATTERY_SUFFIX

CLOCK, SETTINGS, STORAGE, SUNSHINE = "clock", "settings", "storage", "sunshine"


class Naming(NamedTuple):
    subject: str  # as the settings have it
    name: str  # as people know it


@dataclass(eq=False)
class LinkSubject:
    """The broker, Home Assistant or a bridge: many go away with it."""

    key: str
    naming: Naming
    bridge: Bridge | None = None
    sites: dict[Site, None] = field(default_factory=dict)  # in order
    device_count: int = 0


@dataclass(eq=False)
class DeviceSubject:
    key: str
    naming: Naming
    sites: dict[Site, None]
    links: list[LinkSubject]  # the broker or Home Assistant, and then its bridge


class Use(NamedTuple):
    """One test of a sensor's reading."""

    source: Source
    test: Test
    naming: Naming


@dataclass(eq=False)
class SensorSubject:
    """A topic or an entity. A weather station is one, however many of its fields are read."""

    key: str
    sites: dict[Site, None]
    links: list[LinkSubject]  # the broker or Home Assistant, and each bridge that it may be behind
    uses: list[Use] = field(default_factory=list)  # the one to name it by comes first

    @property
    def naming(self) -> Naming:
        return self.uses[0].naming


@dataclass(eq=False)
class BatterySubject:
    key: str
    owner: DeviceSubject | SensorSubject
    has_own_topic: bool  # otherwise it is told of among its owner's values

    @property
    def sites(self) -> dict[Site, None]:
        return self.owner.sites


@dataclass(eq=False)
class OwnSubject:
    """sunbell's settings, its storage or its clock."""

    key: str
    sites: dict[Site, None]


Subject = LinkSubject | DeviceSubject | SensorSubject | BatterySubject | OwnSubject


class Subjects:
    def __init__(self, home: Home, has_home_assistant: bool) -> None:
        first = dict.fromkeys(home.sites.members[:1])
        self.by_key: dict[str, Subject] = {
            key: OwnSubject(key, dict(first)) for key in (CLOCK, SETTINGS, STORAGE)
        }
        # These four are by topic.
        self.sensors_by_availability: dict[str, set[str]] = {}  # their keys
        self.bridges: dict[str, LinkSubject] = {}
        self.sensors: dict[str, SensorSubject] = {}
        self.batteries: dict[str, BatterySubject] = {}
        self._broker = LinkSubject(BROKER, Naming(BROKER, "MQTT"), sites=dict(first))
        self._home_assistant = LinkSubject(
            HOME_ASSISTANT, Naming(HOME_ASSISTANT, "Home Assistant"), sites=dict(first)
        )
        self.by_key[BROKER] = self._broker
        if has_home_assistant:
            self.by_key[HOME_ASSISTANT] = self._home_assistant
        for device in home.devices:
            self._add_device(device)
        for source, dependants in home.dependants.items():
            self._add_source(source, dependants)

    @property
    def battery_topics(self) -> list[str]:
        """The topics of batteries that nothing else listens to."""
        return [topic for topic, battery in self.batteries.items() if battery.has_own_topic]

    def _add_device(self, device: SiteDevice) -> None:
        settings, address, sites = device.settings, device.wiring.address, {device.site: None}
        bridge = bridge_of_make(settings.make, address.base_topic)
        links = self._links(sites, bool(settings.homeassistant), [bridge] if bridge else [])
        links[-1].device_count += 1
        naming = Naming(device.name, settings.label or spoken(device.name))
        self.by_key[device.key] = subject = DeviceSubject(device.key, naming, sites, links)
        if settings.make == "zigbee2mqtt" and bridge:
            self._add_battery(subject, f"{bridge.base_topic}/{address.name}")
        elif settings.make in (None, "zwave", "homeassistant") and device.wiring.topics:
            self._add_battery(subject, device.wiring.topics[-1])

    def _add_source(self, source: Source, dependants: list[Part]) -> None:
        sites, topic = dict.fromkeys(part.site for part in dependants), source.topic
        key = f"entity {entity_of(topic)}" if source.is_entity else f"sensor {topic}"
        bridges = [] if source.is_entity else possible_bridges(topic)
        links = self._links(sites, source.is_entity, bridges)
        sensor = self.by_key.setdefault(key, SensorSubject(key, {}, links))
        assert isinstance(sensor, SensorSubject)
        sensor.sites |= sites
        uses = {
            (use.test.key, use.naming): use
            for part in dict.fromkeys(dependants)
            if part.site is dependants[0].site  # the others have the same conditions
            for use in _uses_by(part)
            if use.source == source
        }
        sensor.uses = sorted([*sensor.uses, *uses.values()], key=_precedence)
        self.sensors[topic] = sensor
        for other in [] if source.is_entity else availability_topics(topic, source.field is None):
            self.sensors_by_availability.setdefault(other, set()).add(key)
        self._add_battery(sensor, topic)

    def _add_battery(self, owner: DeviceSubject | SensorSubject, state_topic: str) -> None:
        """Of several that share a battery, the first has it."""
        own_topic, key = battery_topic_beside(state_topic), owner.key + BATTERY_SUFFIX
        if (topic := own_topic or state_topic) not in self.batteries:
            battery = self.by_key.setdefault(key, BatterySubject(key, owner, bool(own_topic)))
            assert isinstance(battery, BatterySubject)
            self.batteries[topic] = battery

    def _links(
        self, sites: dict[Site, None], is_entity: bool, bridges: Iterable[Bridge]
    ) -> list[LinkSubject]:
        links = [self._home_assistant if is_entity else self._broker, *map(self._bridge, bridges)]
        for link in links:
            link.sites |= sites
        return links

    def _bridge(self, bridge: Bridge) -> LinkSubject:
        if (topic := bridge.status_topic) not in self.bridges:
            link = LinkSubject(f"bridge {topic}", Naming(bridge.base_topic, bridge.name), bridge)
            self.bridges[topic] = self.by_key[link.key] = link
        return self.bridges[topic]


def _condition_name(site: Site, name: str) -> str:
    """What people know a named condition or a mode by."""
    settings = site.conditions.get(name) or site.modes.get(name)
    return (settings and settings.label) or spoken(name)


def spoken(name: str) -> str:
    return name.replace("_", " ")


def _precedence(use: Use) -> tuple[bool, bool, bool]:
    is_nameless = use.naming.subject == use.source.topic
    return not use.test.protects, is_nameless, not use.test.max_age_s


def _uses_by(part: Part) -> Iterator[Use]:
    """The tests in a condition. One with no name of its own goes by what it is written in."""
    match part:
        case SiteDevice():
            for protection in part.protections:
                yield from _uses_in(protection.condition, part.site, None, spoken(protection.name))
        case SiteRule(condition=condition) if condition:
            name = part.settings.label or spoken(part.rule.name)
            yield from _uses_in(condition, part.site, None, name)
        case SiteBlind():
            for each in part.conditions:
                yield from _uses_in(each, part.site, None, spoken(part.window.name))
        case NamedCondition():
            yield from _uses_in(part.condition, part.site, None, "")


def _uses_in(condition: SiteCondition, site: Site, subject: str | None, name: str) -> Iterator[Use]:
    if condition.test and condition.test.changes_by_itself:
        subject, name = SUNSHINE, site.settings.words.say("trouble.sunshine")
    elif condition.name:
        subject, name = condition.name, _condition_name(site, condition.name)
    if condition.source and condition.test:
        yield Use(condition.source, condition.test, Naming(subject or condition.source.topic, name))
    for part in condition.parts:
        yield from _uses_in(part, site, subject, name)
