"""What the shell offers after Tab. The settings are read but not checked, and nothing is said."""

import logging
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

import typer

from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.load.sites_file import read_sites
from sunbell.settings.load.source import usual_paths
from sunbell.settings.values.names import EVENT_TYPES, GROUPS, WINDOW_TYPES, topic_level

_EVENT_TYPES = (*EVENT_TYPES, *WINDOW_TYPES, "rule", "device")


def zones() -> list[str]:
    return sorted(resources.files("tzdata").joinpath("zones").read_text().split())


def events(incomplete: str) -> list[str]:
    """Groups and types, for the last item of a list with commas."""
    before, comma, _ = incomplete.rpartition(",")
    return [before + comma + word for word in (*GROUPS, *_EVENT_TYPES)]


def sites(context: typer.Context) -> list[str]:
    return _names(_settings(context).get("sites"))


def devices(context: typer.Context) -> list[str]:
    return _names(_settings(context).get("devices"))


def subjects(context: typer.Context) -> list[str]:
    """What `history` can be asked about: devices, rules, windows and event types."""
    settings = _settings(context)
    places = settings["sites"].values() if isinstance(settings.get("sites"), dict) else ()
    windows = [place.get("windows") for place in places if isinstance(place, dict)]
    tables = (settings.get("devices"), settings.get("rules"), *windows)
    return list(dict.fromkeys([*(name for each in tables for name in _names(each)), *_EVENT_TYPES]))


def _names(table: object) -> list[str]:
    """The keys as topic levels, which the commands take too, and which a shell need not quote."""
    return list(filter(None, map(topic_level, table))) if isinstance(table, dict) else []


def _settings(context: typer.Context) -> dict[str, Any]:
    """As much as can be read of the file that the command would use."""
    given, settings = context.params.get("config"), dict[str, Any]()
    logging.disable()
    with suppress(OSError, RuntimeError, ValueError):
        paths = [Path(given).expanduser()] if given else usual_paths()
        if path := next(filter(Path.is_file, paths), None):
            settings = read_toml(path)
            table, listed_sites = settings.get("sites_file"), settings.get("sites", {})
            if isinstance(table, str) and isinstance(listed_sites, dict):
                settings["sites"] = (
                    read_sites(path.parent / Path(table).expanduser()) | listed_sites
                )
    logging.disable(logging.NOTSET)
    return settings
