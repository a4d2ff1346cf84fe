"""What was found, as lines of the settings file, and the adding of those to it."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sunbell.errors import InputError
from sunbell.settings.files.text import read_bytes, read_text
from sunbell.settings.files.toml_text import toml_key, toml_value
from sunbell.settings.load.source import SettingsSource
from sunbell.setup.found import Found

TABLES = ("devices", "conditions")
_BY_HAND = "leave out --write, and paste what is printed"


def table_text(table: str, entries: Iterable[Found]) -> str:
    """The table with those of the entries that belong in it, or "" if none does."""
    lines = [_line(found) for found in entries if found.table == table]
    return "\n".join([f"[{table}]", *lines, ""]) if lines else ""


def _line(found: Found) -> str:
    """Its entry; one that is not ready is commented out, under its reason."""
    line = f"{toml_key(found.name)} = {toml_value(found.entry)}"
    return f"# {found.label}: {found.reason}\n# {line}" if found.reason else line


def add_to_file(source: SettingsSource, path: Path, entries: Sequence[Found]) -> None:
    """Add the entries at one stroke, or else raise InputError and change nothing."""
    from sunbell.settings.files.rewriting import rewritten, save  # slow to import

    content, text = read_bytes(path), read_text(path)
    added = {
        name: {entry.name: entry.entry for entry in entries if entry.table == name}
        for name in TABLES
    }
    flags: dict[tuple[str, ...], tuple[str, object]]
    flags = {(name,): (name, table) for name, table in added.items()}
    try:
        replace(source, flags={**source.flags, **flags}).load()
    except InputError as error:
        raise InputError(f"nothing was added, since the result would be refused: {error}") from None
    tables = tomllib.loads(text)
    tables |= {name: new | tables.get(name, {}) for name, new in added.items() if new}
    if (longer := rewritten(text, tables)) is None:
        raise InputError(f"{path} is laid out in a way that cannot be added to; {_BY_HAND}")
    try:
        save(path, content, longer)
    except OSError as error:
        remedy = "use sudo, or " * isinstance(error, PermissionError) + _BY_HAND
        raise InputError(f"cannot write {path}: {error.strerror}; {remedy}") from None
