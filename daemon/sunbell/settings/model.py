"""The whole of the settings."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from sunbell.errors import InputError, suggest
from sunbell.settings.fields import RelativePath, Table, duration
from sunbell.settings.files import xdg_folder
from sunbell.settings.mqtt import MqttSettings
from sunbell.settings.names import check_names
from sunbell.settings.rules import RuleSettings
from sunbell.settings.site import SiteSettings

MOST_SITES = 50_000
MOST_RULES = 1000


def _default_state_dir() -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    return xdg_folder("XDG_STATE_HOME", ".local/state")


class ServiceSettings(Table):
    state_dir: RelativePath = Field(default_factory=_default_state_dir)
    catch_up_s: Annotated[float, duration("1s", "7d")] = Field(600.0, alias="catch_up")
    state_every_s: Annotated[float, duration("1s", "1d")] = Field(60.0, alias="state_every")
    clock_wait_s: Annotated[float, duration("0", "1d")] = Field(120.0, alias="clock_wait")


class Settings(Table):
    sites_file: RelativePath | None = None
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    service: ServiceSettings = Field(default_factory=lambda: ServiceSettings.model_validate({}))
    sites: dict[str, SiteSettings] = Field(default_factory=dict)
    rules: dict[str, RuleSettings] = Field(default_factory=dict)

    @field_validator("rules", mode="before")
    @classmethod
    def _usable_rules(cls, rules: object) -> object:
        if isinstance(rules, dict):
            if len(rules) > MOST_RULES:
                raise InputError(f"over the limit of {MOST_RULES:,} rules; split them over daemons")
            check_names(rules)
        return rules

    @model_validator(mode="after")
    def _rules_name_their_sites(self) -> Self:
        for name, rule in self.rules.items():
            if rule.sites is None and len(self.sites) > 1:
                raise InputError(
                    f'rules.{name}.sites is missing; with several sites, list them or give "*"'
                )
            for site in rule.sites or ():
                if site != "*" and site not in self.sites:
                    remedy = suggest(site, self.sites)
                    raise InputError(f"rules.{name}.sites: there is no site {site!r}; {remedy}")
        return self

    @field_validator("sites", mode="before")
    @classmethod
    def _usable_names(cls, sites: object) -> object:
        if isinstance(sites, dict):
            if len(sites) > MOST_SITES:
                raise InputError(f"over the limit of {MOST_SITES:,} sites; split them over daemons")
            if "latitude" in sites and not isinstance(sites["latitude"], dict):
                raise InputError("a site needs a name, as in [sites.home]")
            check_names(sites)
        return sites
