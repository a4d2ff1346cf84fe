"""The whole of the settings."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError, suggest
from sunbell.settings.fields import RelativePath, Table, duration, named, parsed_by
from sunbell.settings.files import xdg_folder
from sunbell.settings.moments import Anchor
from sunbell.settings.mqtt import MqttSettings, parse_prefix
from sunbell.settings.names import SKYLINE_TYPES, topic_level
from sunbell.settings.rules import RuleSettings
from sunbell.settings.site import SiteSettings
from sunbell.settings.web import WebSettings

MOST_SITES = 50_000
MOST_RULES = 1000
MOST_HOME_ASSISTANT_SITES = 200


def _default_state_dir() -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    return xdg_folder("XDG_STATE_HOME", ".local/state")


class ServiceSettings(Table):
    state_dir: RelativePath = Field(default_factory=_default_state_dir)
    catch_up_s: Annotated[float, duration("1s", "7d")] = Field(600.0, alias="catch_up")
    state_every_s: Annotated[float, duration("1s", "1d")] = Field(60.0, alias="state_every")
    clock_wait_s: Annotated[float, duration("0", "1d")] = Field(120.0, alias="clock_wait")


class HomeAssistantSettings(Table):
    discovery_prefix: Annotated[str, parsed_by(parse_prefix)] = "homeassistant"


class Settings(Table):
    sites_file: RelativePath | None = None
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    service: ServiceSettings = Field(default_factory=lambda: ServiceSettings.model_validate({}))
    homeassistant: HomeAssistantSettings | None = None
    web: WebSettings | None = None
    sites: Annotated[dict[str, SiteSettings], named(MOST_SITES, "sites")] = Field({})
    rules: Annotated[dict[str, RuleSettings], named(MOST_RULES, "rules")] = Field({})

    @model_validator(mode="after")
    def _fits_home_assistant(self) -> Self:
        if self.homeassistant and len(self.sites) > MOST_HOME_ASSISTANT_SITES:
            raise InputError(
                f"homeassistant: {len(self.sites):,} sites would swamp it; "
                f"keep to {MOST_HOME_ASSISTANT_SITES}, or leave discovery off"
            )
        return self

    @model_validator(mode="after")
    def _rules_fit_their_sites(self) -> Self:
        for name, rule in self.rules.items():
            if rule.sites is None and len(self.sites) > 1:
                raise InputError(
                    f'rules.{name}.sites is missing; with several sites, list them or give "*"'
                )
            for site in rule.sites or ():
                if site != "*" and site not in self.sites:
                    remedy = suggest(site, self.sites)
                    raise InputError(f"rules.{name}.sites: there is no site {site!r}; {remedy}")
            everywhere = "*" in (rule.sites or "*")
            sites = self.sites.values() if everywhere else [self.sites[s] for s in rule.sites or ()]
            for _, moment in rule.moments():
                if sites and (lack := _lack(moment.at.anchor, sites)):
                    raise InputError(f"rules.{name}: {lack}")
        return self


def _lack(anchor: Anchor, sites: Collection[SiteSettings]) -> str | None:
    """What an anchor needs that none of the sites has."""
    if anchor.name in SKYLINE_TYPES and not any(site.horizon for site in sites):
        return f"{anchor.name} needs a skyline; add horizon to the site"
    if anchor.window:
        windows = {topic_level(name).casefold() for site in sites for name in site.windows}
        if anchor.window not in windows:
            return f"there is no window {anchor.window!r}; {suggest(anchor.window, windows)}"
    return None
