"""The whole of the settings."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from sunbell.errors import InputError
from sunbell.settings.fields import RelativePath, Table, duration
from sunbell.settings.files import xdg_folder
from sunbell.settings.mqtt import MqttSettings
from sunbell.settings.names import check_names
from sunbell.settings.site import SiteSettings

MOST_SITES = 50_000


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
