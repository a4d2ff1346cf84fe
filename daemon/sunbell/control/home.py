"""The rules, blinds and devices of every site, and the readings that they depend on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sunbell.control.orders.levels import Profile
from sunbell.makes.make import Habits
from sunbell.plan.glass_light import GlassLight
from sunbell.plan.sites import Device, Rule, Scene, Site, Sites, Window
from sunbell.sensors.buttons import source_of
from sunbell.sensors.conditions import Test
from sunbell.sensors.doubt import Duty
from sunbell.sensors.site_conditions import NamedCondition, SiteCondition, SiteMode, Source
from sunbell.settings.actions import Action
from sunbell.settings.conditions import Conditions
from sunbell.settings.devices import DeviceState, is_start
from sunbell.settings.keep_cool import KeepCool
from sunbell.settings.limits import NO_MOVING, Limit, no_closing, parse_setting
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.sunshine import sunny_name
from sunbell.settings.values.names import SWITCH_WORDS, fold, topic_level
from sunbell.settings.windows import Blind
from sunbell.settings.wiring import Wiring

_MAIN_LEVELS = {"switch": "on", "light": "on", "blind": "position", "awning": "extended"}


class SiteProtection(NamedTuple):
    """A protection, and what it does to one device."""

    name: str
    condition: SiteCondition
    state: DeviceState | None  # it has either this or a limit
    limit: Limit | None
    duty: Duty


@dataclass(frozen=True, slots=True, eq=False)
class SiteRule:
    key: str  # its topic under the prefix
    site: Site
    rule: Rule
    condition: SiteCondition | None

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def settings(self) -> RuleSettings:
        return self.rule.settings

    @property
    def enabled(self) -> bool:
        """How the settings leave its switch."""
        return self.settings.enabled

    @property
    def names(self) -> dict[str, str]:
        """The fields of its topics that are the same for every event."""
        return {"site": self.site.name, "rule": self.rule.name}

    def actions(self, edge: str) -> Sequence[Action]:
        return self.rule.settings.actions(edge)


@dataclass(frozen=True, slots=True, eq=False)
class Cooling:
    """A blind's `keep_cool`, with the sensors that it reads."""

    key: str  # the blind's
    site: Site
    blind: Blind
    keep_cool: KeepCool
    light: GlassLight
    thermometer: SiteCondition | None
    sunny: SiteCondition | None  # for its reading of the site's `sunshine`
    only_if: SiteCondition | None

    @classmethod
    def of(cls, site: Site, window: Window, blind: Blind) -> "Cooling | None":
        if (keep_cool := blind.keep_cool) is None:
            return None
        return cls(
            window.key_at(site.level),
            site,
            blind,
            keep_cool,
            GlassLight(site.settings, window.settings),
            SiteCondition.thermometer(site, keep_cool) if keep_cool.has_thermometer else None,
            SiteCondition.sunny(site, window.name) if site.settings.sunshine else None,
            _at(site, blind.only_if),
        )

    @property
    def sensors(self) -> list[SiteCondition]:
        return [each for each in (self.thermometer, self.sunny) if each]


@dataclass(frozen=True, slots=True, eq=False)
class SiteBlind:
    key: str
    site: Site
    window: Window
    settings: Blind
    condition: SiteCondition | None
    cooling: Cooling | None

    @classmethod
    def of(cls, site: Site, window: Window, blind: Blind) -> "SiteBlind":
        condition, cooling = _shades_if(site, window, blind), Cooling.of(site, window, blind)
        return cls(window.key_at(site.level), site, window, blind, condition, cooling)

    @property
    def conditions(self) -> list[SiteCondition]:
        """All that it reads."""
        return [*filter(None, [self.condition]), *(self.cooling.sensors if self.cooling else ())]

    @property
    def enabled(self) -> bool:
        return self.settings.enabled


class SiteDevice:
    def __init__(
        self, site: Site, device: Device, rules: Sequence[SiteRule], blinds: Sequence[SiteBlind]
    ) -> None:
        """`rules` and `blinds` are all those of the site."""
        self.site, self.name, self.level = site, device.name, device.level
        self.key, self.settings = device.key_at(site.level), device.settings
        self.wiring = Wiring(device.settings, site.name, device.name)
        self.names = self.wiring.names
        settings = [
            (rule, parse_setting(device.settings, rule.rule.settings.set[device.name]))
            for rule in rules
            if device.name in rule.rule.settings.set
        ]
        self.rules = [(rule, state) for rule, state in settings if not isinstance(state, Limit)]
        self.limits = [(rule, limit) for rule, limit in settings if isinstance(limit, Limit)]
        self.fades_s = {  # by the name of the rule
            rule.rule.name: fade_s
            for rule, _ in self.rules
            if (fade_s := rule.rule.settings.fade_s) and not device.settings.why_not_adjustable
        }
        self.blinds = [blind for blind in blinds if device.name in blind.settings.devices]
        self.windows_that_never_raise = {
            blind.window.name for blind in self.blinds if not blind.settings.raises
        }
        self.protections = [
            self._protection(name, protection)
            for name, protection in site.protections.items()
            if self.name in protection.devices
        ]
        # What the device leaves unsaid, its window's blind says.
        self.rest: DeviceState = device.settings.rest_state
        window = self.blinds[0].settings if self.blinds else None
        if window and device.settings.rest is None:
            has_slats = any(blind.settings.slats for blind in self.blinds)
            self.rest = {"position": window.rest} | ({"tilt": 100} if has_slats else {})
        self.rest = self.settings.reachable(self.rest)
        # Nothing in the settings moves it, so only people do.
        is_claimed = bool(settings or self.blinds or self.protections)
        self.is_unnamed = not (is_claimed or device.settings.has_orders_of_its_own)
        self.pause_s = device.settings.pause_s or (window.pause_s if window else 0.0)

    @property
    def has_slats(self) -> bool:
        """Whether anything in the settings turns them."""
        states = [self.rest, *(state for _, state in self.rules)]
        states += [protection.state for protection in self.protections if protection.state]
        by_window = any(blind.settings.slats for blind in self.blinds)
        return by_window or any("tilt" in state for state in states)

    @property
    def profile(self) -> Profile:
        """What it is like if nothing is heard from it, as in a preview."""
        settings = self.settings
        main_level, obeys = _MAIN_LEVELS[settings.kind], Habits(adjusts_without_switching_on=True)
        return Profile(
            main_level,
            settings.travel_s,
            settings.tolerance,
            is_lamp=settings.kind == "light",
            is_unnamed=self.is_unnamed,
            rests_on=is_start(self.rest),
            habits=obeys,
        )

    def _protection(self, name: str, protection: ProtectionSettings) -> SiteProtection:
        kind = self.settings.kind
        if self.name in protection.set:
            setting = parse_setting(self.settings, protection.set[self.name])
        else:
            setting = NO_MOVING if self.name in protection.no_moving else no_closing(kind)
        duty = Duty.of(kind, setting)
        condition = SiteCondition.of(self.site, protection.when, duty)
        if isinstance(setting, Limit):
            return SiteProtection(name, condition, None, setting, duty)
        return SiteProtection(name, condition, setting, None, duty)


class SiteScene:
    def __init__(
        self, site: Site, scene: Scene, devices: Sequence[SiteDevice], modes: Sequence[SiteMode]
    ) -> None:
        """`devices` and `modes` are all those of the site."""
        self.key, self.site, self.settings = scene.key_at(site.level), site, scene.settings
        values = scene.settings.set
        self.modes = [
            (mode, SWITCH_WORDS[fold(values[mode.name])]) for mode in modes if mode.name in values
        ]
        by_name = {device.name: device for device in devices}
        self.devices = [(by_name[name], value) for name, value in values.items() if name in by_name]


Switchable = SiteRule | SiteBlind
Part = SiteRule | SiteBlind | SiteDevice | NamedCondition | SiteMode


class Home:
    def __init__(self, sites: Sites) -> None:
        self.sites = sites
        self.by_key: dict[str, Part] = {}
        self.devices: list[SiteDevice] = []
        self.modes: list[SiteMode] = []
        self.scenes: dict[str, SiteScene] = {}  # by key; they are not parts, and never evaluated
        self.buttons: dict[Source, list[SiteScene]] = defaultdict(list)
        self.users_of_mode: dict[str, list[Part]] = defaultdict(list)  # by its key
        self.devices_of: dict[Part, list[SiteDevice]] = defaultdict(list)  # of a rule or a blind
        self.tests: dict[Source, dict[str, Test]] = defaultdict(dict)  # each by its key
        self.dependants: dict[Source, list[Part]] = defaultdict(list)
        self.coolings: dict[Source, list[Cooling]] = defaultdict(list)  # that go by its value
        self.named: dict[Source, list[NamedCondition]] = defaultdict(list)
        self.condition_names: dict[Site, list[str]] = defaultdict(list)
        for site in sites:
            self._add_site(site)

    def _add_site(self, site: Site) -> None:
        rules = [
            SiteRule(rule.key_at(site.level), site, rule, _at(site, rule.settings.only_if))
            for rule in site.rules
        ]
        blinds = [
            SiteBlind.of(site, window, blind)
            for window in site.windows
            if (blind := window.settings.blind)
        ]
        devices = [SiteDevice(site, each, rules, blinds) for each in site.devices]
        switchables: list[Switchable] = [*rules, *blinds]
        for rule in rules:
            self._add(rule, rule.condition)
        for each in blinds:
            self._add_blind(each)
        for device in devices:
            self._add_device(device)
        modes = [SiteMode.of(site, name) for name in site.modes]
        for mode in modes:
            self._add(mode)
        self.modes += modes
        for scene in site.scenes:
            self._add_scene(SiteScene(site, scene, devices, modes))
        if site.conditions or site.windows:
            self._add_named(site, switchables, devices)

    def _add_named(self, site: Site, parts: list[Switchable], devices: list[SiteDevice]) -> None:
        """Add the named conditions; with several sites, only those that this one uses.

        A window's `sunny` is one if the site has `sunshine`, or if anything uses it.
        """
        guards = (protection for device in devices for protection in device.protections)
        duties = {  # by name, the strictest
            each.name: guard.duty
            for guard in sorted(guards, key=lambda guard: guard.duty)
            for each in guard.condition.walk()
        }
        protecting = set(duties)
        used = {each.name for part in parts if part.condition for each in part.condition.walk()}
        added = []
        for name, settings in site.conditions.items():
            if len(self.sites) == 1 or name in used or name in protecting:
                key = f"{site.level}/condition/{topic_level(name)}"
                condition = SiteCondition.of(site, settings, duties.get(name), name=name)
                added.append(NamedCondition(key, site, condition, name in protecting))
        used |= protecting | {each.name for other in added for each in other.condition.walk()}
        for window in site.windows:
            name = sunny_name(window.name)
            if (site.settings.sunshine or name in used) and name not in site.conditions:
                key, condition = window.key_at(site.level), SiteCondition.sunny(site, window.name)
                added.append(NamedCondition(f"{key}/sunny", site, condition, False, window))
        for named in added:
            self._add(named, named.condition)
            self.condition_names[site].append(str(named.condition.name))
            for source in named.condition.sources():
                self.named[source].append(named)

    def _add_blind(self, blind: SiteBlind) -> None:
        self._add(blind, *blind.conditions)
        if cooling := blind.cooling:
            for source in (source for each in cooling.sensors for source in each.sources()):
                self.coolings[source].append(cooling)

    def _add_device(self, device: SiteDevice) -> None:
        self._add(device, *(protection.condition for protection in device.protections))
        self.devices.append(device)
        parts: list[Part] = [*(rule for rule, _ in (*device.rules, *device.limits)), *device.blinds]
        for part in parts:
            self.devices_of[part].append(device)

    def _add_scene(self, scene: SiteScene) -> None:
        self.scenes[scene.key] = scene
        if button := scene.settings.button:
            self.buttons[source_of(scene.site, button)].append(scene)

    def _add(self, part: Part, *conditions: SiteCondition | None) -> None:
        self.by_key[part.key] = part
        for condition in filter(None, conditions):
            for leaf in condition.walk():
                if leaf.source and leaf.test:
                    self.tests[leaf.source][leaf.test.key] = leaf.test
                    self.dependants[leaf.source].append(part)
                elif leaf.mode:
                    self.users_of_mode[leaf.mode.key].append(part)


def _shades_if(site: Site, window: Window, blind: Blind) -> SiteCondition | None:
    """The condition for shading: the blind's `only_if`, and a sunny window if there is a sensor."""
    only_if = _at(site, blind.only_if)
    if site.settings.sunshine is None or not blind.stops_glare:
        return only_if
    return SiteCondition.all_of([SiteCondition.sunny(site, window.name), *filter(None, [only_if])])


def _at(site: Site, only_if: Conditions) -> SiteCondition | None:
    return SiteCondition.of_all(site, only_if) if only_if else None
