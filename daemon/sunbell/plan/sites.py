"""Sites as the plan uses them: one by one, and as a row for the vectorised sky."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from sunbell.settings.actions import Publish
from sunbell.settings.conditions import LabelledCondition
from sunbell.settings.curves import BUILT_IN_CURVES, Curve
from sunbell.settings.days_off import Calendar
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.model import Settings
from sunbell.settings.modes import ModeSettings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import Moment, RuleSettings
from sunbell.settings.scenes import SceneSettings
from sunbell.settings.site import SiteSettings
from sunbell.settings.values.names import EVENT_TYPES, topic_level
from sunbell.settings.windows import WindowSettings
from sunbell.sky.observer import Limb, Observer
from sunbell.sky.timescales import TimeScale, day_date
from sunbell.sky.units import Bools, Floats, Ints

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    settings: RuleSettings

    @cached_property
    def level(self) -> str:
        return topic_level(self.name)

    @cached_property
    def moments(self) -> dict[str, tuple[Moment, ...]]:
        """By edge, its alternatives."""
        by_edge: dict[str, tuple[Moment, ...]] = {}
        for edge, moment in self.settings.moments():
            by_edge[edge] = (*by_edge.get(edge, ()), moment)
        return by_edge

    def key_at(self, site_level: str) -> str:
        """Its topic under the prefix."""
        return f"{site_level}/rule/{self.level}"

    def topics(self, site_name: str) -> set[str]:
        return {
            action.publish.fill({"site": site_name, "rule": self.name})
            for edge in self.settings.edges
            for action in self.settings.actions(edge)
            if isinstance(action, Publish)
        }

    @cached_property
    def actions_digest(self) -> str:
        actions = [
            [type(action).__name__, *map(str, action.templates)] for action in self.settings.do
        ]
        return hashlib.blake2s(repr(actions).encode(), digest_size=4).hexdigest()

    def days_digest(self, calendar: Calendar) -> str:
        """It changes with the rule's days, and with a site's calendar if they depend on that."""
        settings = self.settings
        ranges = [
            [(each.first, each.last) for each in k] for k in (settings.dates, settings.except_dates)
        ]
        days: list[object] = [
            sorted(settings.days.weekdays if settings.days else range(7)),
            *ranges,
        ]
        # Ledgers hold this digest, so what follows is added only for a rule that uses it.
        of_entries = [moment.days for moments in self.moments.values() for moment in moments]
        if any(of_entries) or settings.kinds_of_day:
            days += [each and each.words for each in (settings.days, *of_entries)]
        if settings.kinds_of_day:
            days += [calendar.region and tuple(calendar.region), calendar.days_off.digest]
        return hashlib.blake2s(repr(days).encode(), digest_size=4).hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """Part of its events' ids: it changes with the rule's timing, and with nothing else."""
        timing = [
            "|".join(
                f"{m.at.anchor} {m.at.offset_s} {m.not_before} {m.not_after} {m.jitter_s or 0.0}"
                for m in moments
            )
            for moments in self.moments.values()
        ]
        return hashlib.blake2s(";".join(timing).encode(), digest_size=3).hexdigest()


@dataclass(frozen=True, eq=False)
class Window:
    name: str
    level: str
    settings: WindowSettings

    def key_at(self, site_level: str) -> str:
        """Its topic under the prefix."""
        return f"{site_level}/window/{self.level}"


@dataclass(frozen=True, eq=False)
class Device:
    name: str
    level: str
    settings: DeviceSettings

    def key_at(self, site_level: str) -> str:
        """Its topic under the prefix."""
        return f"{site_level}/device/{self.level}"


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    level: str
    settings: SceneSettings

    def key_at(self, site_level: str) -> str:
        """Its topic under the prefix."""
        return f"{site_level}/scene/{self.level}"


class Skip(NamedTuple):
    """A firing or a span that is left out on request."""

    event_id: str  # of the firing, or of the span's beginning
    begin: float
    end: float


_NO_SKIPS: Mapping[Rule, Skip] = {}  # one for a whole fleet


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    name: str
    level: str  # the name in topics and ids
    settings: SiteSettings
    # The civil date of a solar day's noon minus its date in mean time: 1 in Samoa, else 0.
    date_shift: int
    rules: tuple[Rule, ...]
    windows: tuple[Window, ...]
    event_types: frozenset[str]  # those that the plan has; a device's are decided
    devices: tuple[Device, ...]
    scenes: tuple[Scene, ...]  # those that set a mode, or one of its devices
    # These four are the same for every site.
    curves: Mapping[str, Curve]  # with the built-in ones
    conditions: Mapping[str, LabelledCondition]
    modes: Mapping[str, ModeSettings]
    protections: Mapping[str, ProtectionSettings]
    skips: Mapping[Rule, Skip]

    @property
    def zone(self) -> ZoneInfo:
        return self.settings.timezone

    def date_of(self, solar_day: int) -> date:
        return day_date(solar_day + self.date_shift)


@dataclass(frozen=True, eq=False)
class Sites:
    members: Sequence[Site]
    observer: Observer

    @classmethod
    def of(cls, settings: Settings, scale: TimeScale | None = None, limb: Limb = "real") -> Self:
        rules = [
            (Rule(name, rule), set(rule.sites or "*")) for name, rule in settings.rules.items()
        ]
        shared: dict[tuple[Rule, ...], tuple[Rule, ...]] = {}  # one copy for a fleet
        devices = [
            (Device(name, topic_level(name), device), set(device.sites or "*"))
            for name, device in settings.devices.items()
        ]
        scenes = [Scene(name, topic_level(name), each) for name, each in settings.scenes.items()]
        curves = BUILT_IN_CURVES | settings.curves
        tables = curves, settings.conditions, settings.modes, settings.protections
        members = []
        for name, site in settings.sites.items():
            its_rules = tuple(rule for rule, names in rules if "*" in names or name in names)
            shift = round(site.hours_ahead_of_sun / 24)
            level, its_rules = topic_level(name), shared.setdefault(its_rules, its_rules)
            windows = tuple(
                Window(key, topic_level(key), window) for key, window in site.windows.items()
            )
            here = tuple(device for device, names in devices if "*" in names or name in names)
            home = here, _scenes_for(here, settings.modes, scenes), *tables, _NO_SKIPS
            members.append(
                Site(name, level, site, shift, its_rules, windows, site.event_types, *home)
            )
        places = settings.sites.values()
        observer = Observer.at(
            [site.latitude for site in places],
            [site.longitude for site in places],
            [site.altitude_m for site in places],
            [site.height_above_horizon_m for site in places],
            scale,
            limb,
        )
        return cls(members, observer)

    def skipped(self, rule: Rule, rows: Ints, begins: Floats, ends: Floats) -> Bools:
        """Which of a rule's firings or spans at these rows are left out."""
        skipped = np.zeros(len(rows), dtype=bool)
        for row, site in enumerate(self.members):
            if skip := site.skips.get(rule):
                skipped |= (rows == row) & (begins <= skip.end) & (ends >= skip.begin)
        return skipped

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[Site]:
        return iter(self.members)

    def __getitem__(self, row: int) -> Site:
        return self.members[row]

    @property
    def zones(self) -> set[ZoneInfo]:
        return {site.zone for site in self.members}

    def take(self, rows: Iterable[int]) -> Self:
        chosen = list(rows)
        return type(self)([self.members[row] for row in chosen], self.observer[chosen])

    def with_events(self, chosen: frozenset[str]) -> "Sites":
        """The sites, as if their `events` were these."""
        members = []
        for site in self:
            narrowed = site.settings.model_copy(update={"events": chosen.intersection(EVENT_TYPES)})
            members.append(replace(site, settings=narrowed, event_types=narrowed.event_types))
        return Sites(members, self.observer)

    def alone(self, site: Site) -> Self:
        return self.take([self._rows[site]])

    @cached_property
    def _rows(self) -> dict[Site, int]:
        return {site: row for row, site in enumerate(self.members)}

    def batches(self, size: int) -> Iterator[Self]:
        for first in range(0, len(self), size):
            yield self.take(range(first, min(first + size, len(self))))

    def by_rule(self) -> Iterator[tuple[Rule, Self]]:
        """Each rule, with the sites that it applies to."""
        rows = defaultdict(list)
        for row, site in enumerate(self.members):
            for rule in site.rules:
                rows[rule].append(row)
        return ((rule, self.take(chosen)) for rule, chosen in rows.items())

    def rows_by(self, key: Callable[[Site], _Key]) -> dict[_Key, list[int]]:
        rows = defaultdict(list)
        for row, site in enumerate(self.members):
            rows[key(site)].append(row)
        return rows


def _scenes_for(
    devices: Sequence[Device], modes: Iterable[str], scenes: Sequence[Scene]
) -> tuple[Scene, ...]:
    names = {*modes, *(device.name for device in devices)} if scenes else set()
    return tuple(scene for scene in scenes if not names.isdisjoint(scene.settings.set))
