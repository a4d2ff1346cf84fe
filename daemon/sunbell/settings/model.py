"""The whole of the settings."""

import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.conditions import LabelledCondition
from sunbell.settings.curves import CURVE_SHAPE, Curve, parse_curve
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.files.text import xdg_folder
from sunbell.settings.fit.tables import Features, misfits
from sunbell.settings.groups import Groups, GroupSettings, by_device, devices_in
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.modes import ModeSettings
from sunbell.settings.mqtt import MqttSettings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.scenes import SceneSettings
from sunbell.settings.site import SiteSettings
from sunbell.settings.trouble import TroubleSettings
from sunbell.settings.values.fields import RelativePath, Table, duration, named, parsed_by
from sunbell.settings.web import WebSettings
from sunbell.settings.windows import WindowSettings

MOST_SITES = 50_000
MOST_RULES = MOST_DEVICES = 1000
MOST_HOME_ASSISTANT_SITES = 200
CurveSettings = Annotated[Curve, parsed_by(parse_curve, shape=CURVE_SHAPE)]


def _default_state_dir() -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    return xdg_folder("XDG_STATE_HOME", ".local/state")


class ServiceSettings(Table):
    state_dir: RelativePath = Field(default_factory=_default_state_dir)
    """The ledger's folder. By default systemd's, or else ~/.local/state/sunbell."""
    catch_up_s: Annotated[float, duration("1s", "7d")] = Field(600.0, alias="catch_up")
    """An event that is later than this is skipped."""
    state_every_s: Annotated[float, duration("1s", "1d")] = Field(60.0, alias="state_every")
    """How often the topic `state` is published."""
    clock_wait_s: Annotated[float, duration("0", "1d")] = Field(120.0, alias="clock_wait")
    """Until this uptime, events wait for a synchronised clock."""
    device_gap_s: Annotated[float, duration("0", "1m")] = Field(
        0.0, alias="device_gap", examples=["0.5s"]
    )
    """The least time between two orders to devices."""


class Settings(Table):
    """Settings for sunbell. `sunbell check` finds the mistakes that an editor cannot."""

    sites_file: RelativePath | None = None
    """A table with a site in each row, such as "sites.csv"."""
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    """Which MQTT broker to use, and how to get in."""
    service: ServiceSettings = Field(default_factory=lambda: ServiceSettings.model_validate({}))
    """Where the daemon keeps its state, and how it keeps time."""
    homeassistant: HomeAssistantSettings | None = None
    """With this table, even an empty one, sunbell shows in Home Assistant."""
    web: WebSettings | None = None
    """With this table, even an empty one, sunbell serves its status page."""
    sites: Annotated[dict[str, SiteSettings], named(MOST_SITES, "sites")] = Field({})
    """The places, as in [sites.home]."""
    devices: Annotated[dict[str, DeviceSettings], named(MOST_DEVICES, "devices")] = Field({})
    """The switches, lights, blinds and awnings, each under a name of your own."""
    curves: Annotated[dict[str, CurveSettings], named(MOST_DEVICES, "curves")] = Field({})
    """How bright and how warm a light is through the day, as in [curves.evening]."""
    groups: Annotated[dict[str, GroupSettings], named(MOST_DEVICES, "groups")] = Field({})
    """Names for several devices at once. One goes wherever a device's name does."""
    modes: Annotated[dict[str, ModeSettings], named(MOST_RULES, "modes")] = Field({})
    """Conditions that people switch on and off, such as a party or a holiday."""
    conditions: Annotated[dict[str, LabelledCondition], named(MOST_RULES, "conditions")] = Field({})
    """Tests of sensors, by name, for rules, blinds and protections to depend on."""
    protections: Annotated[dict[str, ProtectionSettings], named(MOST_RULES, "protections")] = Field(
        {}
    )
    """What keeps devices and people safe. These outrank hands, rules and the Sun."""
    rules: Annotated[dict[str, RuleSettings], named(MOST_RULES, "rules")] = Field({})
    """What happens when, as in [rules.porch]."""
    scenes: Annotated[dict[str, SceneSettings], named(MOST_RULES, "scenes")] = Field({})
    """Several commands that a person gives at once, by a button or on the page."""
    trouble: TroubleSettings = Field(default_factory=TroubleSettings)
    """How you are told that something is wrong, and that it is over."""

    @model_validator(mode="after")
    def _fits_home_assistant(self) -> Self:
        if self.homeassistant and len(self.sites) > MOST_HOME_ASSISTANT_SITES:
            raise InputError(
                f"homeassistant: {len(self.sites):,} sites would swamp it; "
                f"keep to {MOST_HOME_ASSISTANT_SITES}, or leave discovery off"
            )
        return self

    @property
    def homeassistant_link(self) -> HomeAssistantSettings | None:
        """Home Assistant's table, if it says how to reach its entities."""
        return self.homeassistant if self.homeassistant and self.homeassistant.url else None

    @model_validator(mode="after")
    def _entities_can_be_reached(self) -> Self:
        if not self.homeassistant_link and (entity := next(self._entities(), None)):
            raise InputError(
                f"{entity} is in Home Assistant; add url and token_file under [homeassistant]"
            )
        return self

    def _entities(self) -> Iterator[str]:
        yield from (str(each.homeassistant) for each in self.devices.values() if each.homeassistant)
        sensors = (site.sunshine for site in self.sites.values() if site.sunshine)
        yield from (sensor.entity for sensor in sensors if sensor.entity)
        windows = [window for site in self.sites.values() for window in site.windows.values()]
        thermometers = (window.blind.keep_cool for window in windows if window.blind)
        yield from (each.entity for each in thermometers if each and each.entity)
        buttons = (scene.button for scene in self.scenes.values() if scene.button)
        yield from (button.entity for button in buttons if button.entity)
        conditions = chain(
            self.conditions.values(),
            *(rule.only_if for rule in self.rules.values()),
            (protection.when for protection in self.protections.values()),
            *(window.blind.only_if for window in windows if window.blind),
        )
        for condition in conditions:
            yield from condition.entities()

    @model_validator(mode="after")
    def _tables_fit_each_other(self) -> Self:
        sites = {
            name: Features(site.horizon is not None, site.windows)
            for name, site in self.sites.items()
            if self.rules or self.devices or site.windows
        }
        blinds = {
            (name, window): each.blind
            for name, site in self.sites.items()
            for window, each in site.windows.items()
            if each.blind
        }
        tables = self.rules, blinds, self.devices, self.conditions, self.protections
        more = self.groups, self.modes, self.curves, self.scenes
        if misfit := next(misfits(sites, *tables, *more), None):
            raise InputError(misfit)
        return self

    @model_validator(mode="after")
    def _with_devices_for_groups(self) -> Self:
        """This comes last, so that the checks above speak of the settings as they were written."""
        if not (groups := self.groups):
            return self
        rules = {
            name: rule.setting(by_device(rule.set, groups)) for name, rule in self.rules.items()
        }
        protections = {
            name: protection.demanding(by_device(protection.demands, groups))
            for name, protection in self.protections.items()
        }
        sites = {name: _site_with_devices(site, groups) for name, site in self.sites.items()}
        scenes = {
            name: scene.model_copy(update={"set": by_device(scene.set, groups)})
            for name, scene in self.scenes.items()
        }
        return self.model_copy(
            update={"rules": rules, "protections": protections, "sites": sites, "scenes": scenes}
        )


def _site_with_devices(site: SiteSettings, groups: Groups) -> SiteSettings:
    windows = {name: _window_with_devices(window, groups) for name, window in site.windows.items()}
    return site.model_copy(update={"windows": windows}) if windows else site


def _window_with_devices(window: WindowSettings, groups: Groups) -> WindowSettings:
    if window.blind is None:
        return window
    blind = window.blind.model_copy(update={"devices": devices_in(window.blind.devices, groups)})
    return window.model_copy(update={"blind": blind})
