"""Settings from the file, then the environment, then the command line: the last one wins."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from sunbell.errors import InputError, suggest
from sunbell.log import SEVERAL_LINES
from sunbell.settings.files.mistakes import refusal
from sunbell.settings.files.side_files import SideFiles
from sunbell.settings.files.text import xdg_folder
from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.load.environment import read_environment, variable_name
from sunbell.settings.load.kept_copy import find_copy
from sunbell.settings.load.problems import Problem, find_problems
from sunbell.settings.load.sites_file import SiteRow, read_sites
from sunbell.settings.load.warnings import find_warnings, first_few
from sunbell.settings.model import Settings
from sunbell.settings.upgrade import Note, upgrade
from sunbell.settings.values.names import Location, dotted, fold, topic_level

_log = logging.getLogger(__name__)


def user_settings_path() -> Path:
    return xdg_folder("XDG_CONFIG_HOME", ".config") / "sunbell.toml"


def usual_paths() -> list[Path]:
    return [Path("sunbell.toml"), user_settings_path(), Path("/etc/sunbell/sunbell.toml")]


@dataclass(frozen=True)
class SettingsSource:
    """Where settings come from. It can be loaded again, to see changes."""

    path: Path | None = None
    # What the command line sets: the flag's name and value, by the key that it stands for.
    flags: Mapping[tuple[str, ...], tuple[str, object]] = field(default_factory=dict)
    only_site: str | None = None
    copy: Path | None = None  # read in place of `path`, whose folder still counts
    content: bytes | None = field(default=None, repr=False)  # tried in place of the file's, quietly
    # Those of the flags that count only where neither the file nor a variable gives their key.
    weak_flags: frozenset[tuple[str, ...]] = frozenset()

    def load(self, needs_site: bool = True) -> Settings:
        """The settings, if they and every file that they name are in order."""
        return self._load(SideFiles(), needs_site)

    def load_for_start(self, needs_site: bool = True) -> tuple[Settings, list[str]]:
        """The settings, and a sentence for each broken file that they have to do without.

        A refusal would leave the home unprotected: the settings that last ran may name it too.
        """
        lacks: list[str] = []
        try:
            return self._load(SideFiles(lacks), needs_site), lacks
        except InputError as error:
            # If the rest is in order without the table of sites, the mistake was in that.
            lacks = [f"running without the sites of sites_file: {error}"]
            with suppress(InputError):
                return self._load(SideFiles(lacks), with_table=False), lacks
            raise

    def load_as_running(self, needs_site: bool = True) -> Settings:
        """The settings that a daemon runs on, with a warning for each file that it lacks."""
        try:
            settings, lacks = self.load_for_start(needs_site)
        except InputError as error:
            if not (last := self.as_it_last_ran()):
                raise
            try:
                settings, lacks = last.load_for_start(needs_site)
            except InputError:
                raise error from None
            _log.warning("going by the last settings that ran: %s", error, extra=SEVERAL_LINES)
        for lack in lacks:
            _log.warning("%s", lack)
        return settings

    def as_it_last_ran(self) -> Self | None:
        """The same, with the file as a daemon last ran on it, if a copy of that was kept."""
        if self._has_site_by_flags:
            return None
        for path in [self.path] if self.path else usual_paths():  # where one may have been lost
            if copy := find_copy(path):
                return replace(self, path=path, copy=copy)
        return None

    @property
    def _has_site_by_flags(self) -> bool:
        return any(location[0] == "sites" for location in self.flags)

    def _load(
        self, side_files: SideFiles, needs_site: bool = True, with_table: bool = True
    ) -> Settings:
        data = read_toml(self.copy or self.path, self.content) if self.path else {}
        environment = read_environment()
        if self._has_site_by_flags:
            # The flags make the only site, but variables may still add to it.
            from_options = {
                _as_in_a_variable(place[1]): place[1] for place in self.flags if place[0] == "sites"
            }
            sites = environment.get("sites", {})
            environment["sites"] = {
                from_options[name]: sites[name] for name in from_options if name in sites
            }
            environment.pop("sites_file", None)
        folder = self.path.parent if self.path else Path()
        table = environment.get("sites_file", data.get("sites_file"))
        table, table_path = table if with_table else None, None
        if isinstance(table, str) and "://" not in table:  # any other is refused below
            table_path = folder / os.path.expanduser(table)  # noqa: PTH111
        rows = _add_table(data, table_path) if table_path else {}
        _merge(data, environment)
        for location, (_, value) in self.flags.items():
            if location in self.weak_flags and _is_given(data, location):
                continue
            for key in reversed(location):
                value = {key: value}
            _merge(data, value)
        # A mistyped [site.home] or a bad sites_file says more than that there is no site.
        is_explained = table is not None or data.keys() - Settings.model_fields.keys()
        if needs_site and not data.get("sites") and not is_explained:
            raise InputError(self._no_site())
        notes = upgrade(data)
        context = {"folder": folder, "side_files": side_files}
        try:
            settings = Settings.model_validate(data, context=context)
        except ValidationError as error:
            found = (self._explain(p, table_path, rows) for p in find_problems(error, data, folder))
            raise refusal(found) from None
        settings = self._narrowed(settings)
        if self.content is None:
            for warning in (*first_few(_old_spellings(notes)), *find_warnings(settings)):
                _log.warning("%s", warning)
        return settings

    def _no_site(self) -> str:
        if self.path:
            return f"{self.path} has no site; add [sites.home] with its latitude and longitude"
        return (
            "no site was given; use --lat and --lon, or -c FILE, or write settings with "
            f"`sunbell init` (looked for {', '.join(map(str, usual_paths()))})"
        )

    def _explain(self, problem: Problem, table_path: Path | None, rows: dict[str, SiteRow]) -> str:
        location: Location = problem.location
        for flagged, (flag, _) in self.flags.items():
            if flagged == location and flagged not in self.weak_flags:
                return problem.sentence(flag)
        if variable_name(location) in map(str.upper, os.environ):
            return problem.sentence(variable_name(location))
        row = rows.get(str(location[1])) if len(location) == 3 and location[0] == "sites" else None
        if row and location[2] in (*row.values, "latitude", "longitude"):
            return f"{table_path}, line {row.line}: {problem.sentence(dotted(location[2:]))}"
        return (f"{self.path}: " if self.path else "") + problem.sentence(dotted(location))

    def _narrowed(self, settings: Settings) -> Settings:
        if self.only_site is None:
            return settings
        wanted = topic_level(self.only_site).casefold()
        for name, site in settings.sites.items():
            if topic_level(name).casefold() == wanted:
                return settings.model_copy(update={"sites": {name: site}})
        remedy = suggest(self.only_site, settings.sites)
        raise InputError(f"--site = {self.only_site!r}: the settings have no such site; {remedy}")


def _old_spellings(notes: list[Note]) -> Iterator[str]:
    if changed := [note for note in notes if not note.is_left]:
        more = f", with {len(changed) - 1} more such changes" if len(changed) > 1 else ""
        yield (
            f"{dotted(changed[0].location)} is in the spelling of an earlier release, and "
            f"{changed[0].text}{more}; `sunbell upgrade` lists them and rewrites the file"
        )
    yield from (f"{dotted(note.location)}: {note.text}" for note in notes if note.is_left)


def _add_table(data: dict[str, Any], path: Path) -> dict[str, SiteRow]:
    """A site in both places takes its row's values, and more from its table in the settings."""
    rows = read_sites(path)
    sites = data.setdefault("sites", {})
    for name, row in rows.items() if isinstance(sites, dict) else ():
        site = sites.setdefault(name, {})
        if not isinstance(site, dict) or site.keys() & row.values.keys():
            raise InputError(f"{path}, line {row.line}: the settings set {name!r} too; keep one")
        site.update(row.values)
    return rows


def _is_given(data: object, location: tuple[str, ...]) -> bool:
    """A value where a table should be counts too, so that it is refused as it was written."""
    if not location or not isinstance(data, dict):
        return True
    return location[0] in data and _is_given(data[location[0]], location[1:])


def _as_in_a_variable(key: str) -> str:
    return fold(topic_level(key))


def _merge(data: dict[str, Any], overrides: Any) -> None:
    """A variable's name finds a key in any letter case, and with _ for other signs."""
    spelled = {_as_in_a_variable(key): key for key in data} if overrides else {}
    for name, value in overrides.items():
        key = name if name in data else spelled.get(name, name)
        if isinstance(value, dict) and isinstance(data.get(key), dict):
            _merge(data[key], value)
        else:
            data[key] = deepcopy(value)  # a later merge must not change the flags
