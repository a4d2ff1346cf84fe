"""Conditions as a site uses them, and the readings that they come down to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakValueDictionary

from sunbell.makes.entities import sensor_topic
from sunbell.plan.sites import Site, Window
from sunbell.plan.window_light import WindowPlace
from sunbell.sensors.conditions import Test
from sunbell.sensors.doubt import Duty
from sunbell.sensors.modes import ModeState, ModeSwitch, mode_state
from sunbell.sensors.sunny import SunnyTest
from sunbell.sensors.thermometer import ThermometerTest
from sunbell.settings.conditions import Condition, Conditions
from sunbell.settings.keep_cool import KeepCool
from sunbell.settings.modes import ModeSettings
from sunbell.settings.sunshine import SunshineSettings, sunny_name, window_meant
from sunbell.settings.values.names import topic_level


class Source(NamedTuple):
    """Where a reading comes from."""

    topic: str
    field: str | None
    is_entity: bool = False  # the topic is one of an entity's, and not the broker's

    @classmethod
    def of(cls, site: Site, sensor: Condition | SunshineSettings | KeepCool) -> "Source":
        if sensor.entity:
            return cls(sensor_topic(sensor.entity, sensor.field), sensor.field, True)
        assert sensor.topic is not None
        return cls(sensor.topic.fill({"site": site.name}), sensor.field)

    @property
    def key(self) -> str:
        return f"{self.topic}#{self.field or ''}"  # no topic has a #


@dataclass(frozen=True, slots=True, eq=False)
class SiteMode:
    """A condition that people switch. Each site has its own of every mode."""

    key: str  # its topic under the prefix
    site: Site = field(repr=False)
    name: str
    settings: ModeSettings

    @classmethod
    def of(cls, site: Site, name: str) -> "SiteMode":
        return cls(f"{site.level}/mode/{topic_level(name)}", site, name, site.modes[name])

    @property
    def condition(self) -> "SiteCondition":
        return SiteCondition(Condition.model_construct(name=self.name), self.name, mode=self)

    def state(self, last: ModeSwitch | None, now: float) -> ModeState:
        """What it is now, given how it was last switched."""
        return mode_state(last, self.settings.lasts_s, now)


class SiteCondition(NamedTuple):
    """A condition with its names looked up, and its topics filled in for a site."""

    settings: Condition
    name: str | None
    parts: tuple["SiteCondition", ...] = ()  # of `all`, `any` or `not`; or else these two:
    source: Source | None = None  # a window's `sunny` has none at a site without `sunshine`
    test: Test | None = None
    mode: SiteMode | None = None  # or else this

    @classmethod
    def of(
        cls,
        site: Site,
        settings: Condition,
        duty: Duty | None,
        is_negated: bool = False,
        name: str | None = None,
    ) -> "SiteCondition":
        """`duty` is that of the protection which uses it, if one does."""
        if settings.name is not None:
            if settings.name in site.modes:
                named = SiteMode.of(site, settings.name).condition
            elif definition := site.conditions.get(settings.name):
                named = cls.of(site, definition, duty, is_negated, settings.name)
            elif window_name := window_meant(settings.name, site.settings.windows):
                named = cls.sunny(site, window_name)
            else:  # a window of another site, which is never sunny here
                named = cls(settings, settings.name)
            return cls(settings, name, (named,)) if name else named
        if settings.is_test:
            source, sunshine = Source.of(site, settings), site.settings.sunshine
            is_sunshine = sunshine is not None and source == Source.of(site, sunshine)
            place = WindowPlace.of(site.settings) if is_sunshine else None
            test = Test(settings, duty, is_negated, sunshine_at=place)
            return cls(settings, name, (), source, test)
        is_negated ^= settings.negated is not None
        parts = tuple(cls.of(site, part, duty, is_negated) for part in settings.parts)
        return cls(settings, name, parts)

    @classmethod
    def of_all(cls, site: Site, conditions: Conditions) -> "SiteCondition":
        return cls.all_of([cls.of(site, condition, None) for condition in conditions])

    @classmethod
    def all_of(cls, parts: Sequence["SiteCondition"]) -> "SiteCondition":
        return parts[0] if len(parts) == 1 else cls(_ALL, None, tuple(parts))

    @classmethod
    def sunny(cls, site: Site, window_name: str) -> "SiteCondition":
        """The condition that the Sun on this window is strong enough to matter."""
        name, sensor = sunny_name(window_name), site.settings.sunshine
        source, test = Source.of(site, sensor) if sensor else None, _sunny_test(site, window_name)
        return cls(Condition.model_construct(name=name), name, (), source, test)

    @classmethod
    def thermometer(cls, site: Site, keep_cool: KeepCool) -> "SiteCondition":
        """The condition that a room's temperature is known."""
        test = ThermometerTest.of(keep_cool)
        return cls(test.condition, None, (), Source.of(site, keep_cool), test)

    def walk(self) -> Iterator["SiteCondition"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def sources(self) -> list[Source]:
        return [part.source for part in self.walk() if part.source]


_ALL = Condition.model_construct()


_sunny_tests: WeakValueDictionary[tuple[int, str], SunnyTest] = WeakValueDictionary()


def _sunny_test(site: Site, window_name: str) -> SunnyTest:
    """The window's test of `sunny`. All its uses share one, and so its caches."""
    key = id(site.settings), window_name  # the test keeps those settings, and so their id, alive
    if (test := _sunny_tests.get(key)) is None:
        test = _sunny_tests[key] = SunnyTest.of(site.settings, window_name)
    return test


@dataclass(frozen=True, slots=True, eq=False)
class NamedCondition:
    key: str
    site: Site
    condition: SiteCondition
    protects: bool  # a protection depends on it
    window: Window | None = None  # if it is its `sunny`, which is shown on its topic
