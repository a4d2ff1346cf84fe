"""Settings from SUNBELL_ variables, such as SUNBELL_MQTT__URL."""

import json
import os
from contextlib import suppress
from typing import Any

from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from sunbell.errors import InputError, suggest
from sunbell.settings.model import Settings

PREFIX = "SUNBELL_"


class _Variables(BaseSettings, Settings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_nested_delimiter="__", defer_build=True
    )


class _Reader(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        """A list or table is JSON; other text goes to the key's own parser as it is."""
        with suppress(ValueError):
            if isinstance(decoded := json.loads(value), list | dict):
                return decoded
        return value


def variable_name(location: tuple[str | int, ...]) -> str:
    return PREFIX + "__".join(map(str, location)).upper()


def read_environment() -> dict[str, Any]:
    """Nested like the settings file, with keys in lower case."""
    names = [name.upper() for name in os.environ if name.upper().startswith(PREFIX)]
    for name in names:
        _refuse_typo(name)
    return _Reader(_Variables)() if names else {}


def _refuse_typo(name: str) -> None:
    """Other programs set SUNBELL_ variables too, so only near misses are errors."""
    sections = [section.upper() for section in Settings.model_fields]
    section, nested, _ = name.removeprefix(PREFIX).partition("__")
    if section in sections:
        is_table = section != "SITES_FILE"
        if is_table and not nested and not os.environ.get(name, "{").startswith("{"):
            raise InputError(f"{name} is a whole table; name one key, as in {PREFIX}MQTT__URL")
        return
    if nested:
        raise InputError(f"{name} is not a setting: {suggest(section, sections)}")
    # Kubernetes sets SUNBELL_SERVICE_HOST and _PORT for a service called sunbell.
    if section.startswith(("SERVICE_HOST", "SERVICE_PORT")):
        return
    for known in sections:
        if section.startswith(f"{known}_"):
            meant = name.replace(f"{known}_", f"{known}__", 1)
            raise InputError(f"{name} is not a setting: use two underscores, as in {meant}")
