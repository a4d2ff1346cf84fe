"""Adding entries to the settings file, with the rest of it left as it is."""

import os
import stat
import tempfile
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Comment, Table, Whitespace

from sunbell.discovery.found import Found
from sunbell.discovery.toml_text import TABLES, table_text, toml_value
from sunbell.errors import InputError
from sunbell.settings.files.text import encoding_of, read_bytes, read_text
from sunbell.settings.load.source import Source

_BY_HAND = "leave out --write, and paste what is printed"


def add_to_file(source: Source, path: Path, entries: Sequence[Found]) -> None:
    """Add the entries at one stroke, or else raise InputError and change nothing."""
    content, text = read_bytes(path), read_text(path)
    added = {name: {own.name: own.entry for own in entries if own.table == name} for name in TABLES}
    flags: dict[tuple[str, ...], tuple[str, object]]
    flags = {(name,): (name, table) for name, table in added.items()}
    try:
        replace(source, flags={**source.flags, **flags}).load()
    except InputError as error:
        raise InputError(f"nothing was added, since the result would be refused: {error}") from None
    try:
        longer = _with_entries(text, entries)
        is_right = _holds_just(longer, text, added)
    except (TOMLKitError, ValueError):
        is_right = False
    if not is_right:
        raise InputError(f"{path} is laid out in a way that cannot be added to; {_BY_HAND}")
    _replace(path, content, _saved_like(path, content, longer))


def _with_entries(text: str, entries: Sequence[Found]) -> str:
    document, new_tables = tomlkit.parse(text), []
    for name in TABLES:
        if not (own := [found for found in entries if found.table == name]):
            continue
        if (table := _table_to_extend(document, name)) is None:
            new_tables.append(table_text(name, own))
            continue
        tail = _take_tail(table) if isinstance(table, Table) else []
        for found in own:
            table[found.name] = tomlkit.value(toml_value(found.entry))
        for item in tail:
            table.add(item)
    longer = document.as_string()
    for own_text in new_tables:
        longer += "\n" * (2 - (len(longer) - len(longer.rstrip("\n")))) + own_text
    return longer


def _table_to_extend(document: tomlkit.TOMLDocument, name: str) -> Any:
    """The table, under its heading, inline or in dotted keys. None if it may yet get a heading."""
    for key, item in document.body:
        if key is None or key.key != name:
            continue
        if key.is_dotted():
            return document[name]
        if not (isinstance(item, Table) and item.is_super_table()):  # as [devices.porch] implies
            return item
    return None


def _take_tail(table: Table) -> list[Comment | Whitespace]:
    """Take off the comments after a table's last entry, which are about the next table."""
    body, tail = table.value.body, list[Comment | Whitespace]()
    while body and isinstance(last := body[-1][1], Comment | Whitespace):
        tail.insert(0, last)
        body.pop()
    return tail


def _holds_just(longer: str, text: str, added: dict[str, Any]) -> bool:
    """Whether another parser finds the old settings and the added ones in it, and nothing else."""
    expected = tomllib.loads(text)
    for name, table in added.items():
        if table:
            expected[name] = table | expected.get(name, {})  # an entry may not replace an old one
    return tomllib.loads(longer) == expected


def _saved_like(path: Path, content: bytes, longer: str) -> bytes:
    """The longer text in the encoding of the old content, and with its commonest line ending."""
    encoding = encoding_of(content, path)
    old = content.decode(encoding)
    pairs = old.count("\r\n")
    endings = {"\n": old.count("\n") - pairs, "\r\n": pairs, "\r": old.count("\r") - pairs}
    mark = "\ufeff" if old.startswith("\ufeff") else ""
    # What the encoding lacks is in a quoted string, where TOML reads Python's escapes.
    saved = mark + longer.replace("\n", max(endings, key=endings.__getitem__))
    return saved.encode(encoding, "backslashreplace")


def _replace(path: Path, old: bytes, new: bytes) -> None:
    """Put new content in the file that the path leads to, with its owner and mode."""
    target = path.resolve()
    try:
        with target.open("r+b"):  # a rename would take no notice of a file that is read-only
            status = target.stat()
        descriptor, name = tempfile.mkstemp(prefix=f".{target.name}.", dir=target.parent)
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                own = os.fstat(descriptor)
                if (own.st_uid, own.st_gid) != (status.st_uid, status.st_gid):
                    os.fchown(descriptor, status.st_uid, status.st_gid)
                os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
                file.write(new)
                file.flush()
                os.fsync(descriptor)
            if target.read_bytes() != old:
                raise InputError(f"{path} has changed meanwhile; try again")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        remedy = "use sudo, or " * isinstance(error, PermissionError) + _BY_HAND
        raise InputError(f"cannot write {path}: {error.strerror}; {remedy}") from None
