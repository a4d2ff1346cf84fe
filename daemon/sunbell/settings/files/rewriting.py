"""Changes a settings file in place, and keeps its comments, layout, encoding, owner and mode."""

import re
import tomllib
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Comment, InlineTable, Table, Whitespace

from sunbell.settings.files.text import encoding_of
from sunbell.settings.files.toml_text import toml_key, toml_table, toml_value
from sunbell.settings.files.writing import write_like
from sunbell.settings.values.names import Location

_Tables = dict[str, Any]
# A string of any of TOML's four kinds, or else a comment.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|.)*?"{3,5}|"(?:\\.|[^"])*"|'''
    r"""'''.*?'{3,5}|'[^']*'|(?P<comment>#[^\n]*)""",
    re.DOTALL,
)


def rewritten(text: str, tables: _Tables, one_line_each: bool = True) -> str | None:
    """The text with the least change that holds these tables; None if its layout defeats that.

    A new device or the like is one line, or else a table of its own at the end.
    """
    old, at_the_end = tomllib.loads(text), []
    try:
        document = tomlkit.parse(text)
        for name, table in tables.items():
            if table == old.get(name):
                continue
            known = old.get(name, {})
            added = {key: entry for key, entry in table.items() if key not in known}
            kept = {key: table[key] for key in known if key in table}
            home = _table_to_extend(document, name)
            if not (one_line_each or isinstance(home, InlineTable)):
                at_the_end += [toml_table(f"[{name}.{toml_key(k)}]", added[k]) for k in added]
            elif home is None:
                at_the_end += [toml_table(f"[{name}]", added)] * bool(added)
            else:
                _change(home, {}, added)
            at_the_end += _take_new_windows(document, known, kept) if name == "sites" else []
            if known:
                _change_within(document, name, known, kept)
        result = document.as_string()
        for table_text in at_the_end:
            result += "\n" * (2 - (len(result) - len(result.rstrip("\n")))) + table_text + "\n"
        result = _with_every_comment(result, text)
        return result if holds(tomllib.loads(result), tables, old) else None  # by another parser
    except (TOMLKitError, ValueError):
        return None


def holds(parsed: _Tables, tables: _Tables, old: _Tables) -> bool:
    """Whether these are the same, but for a table that may have gone with its last old entry."""
    return _less_emptied(parsed, old) == _less_emptied(tables, old)


def _less_emptied(tables: _Tables, old: _Tables) -> _Tables:
    had_entries = {key for key, value in old.items() if isinstance(value, dict) and value}
    return {
        key: _less_emptied(value, old[key])
        if key in had_entries and isinstance(value, dict)
        else value
        for key, value in tables.items()
        if value != {} or key not in had_entries
    }


def _take_new_windows(document: Any, old: _Tables, sites: _Tables) -> list[str]:
    """Take out of `sites` each new window that has no table to be a line of, and give its own."""
    texts = []
    for name, site in sites.items():
        known = old[name].get("windows", {})
        around = [
            document["sites"],
            document["sites"][name],
            document["sites"][name].get("windows"),
        ]
        has_heading = isinstance(around[-1], Table) and not around[-1].is_super_table()
        if has_heading or any(isinstance(each, InlineTable) for each in around):
            continue
        windows = dict(site.get("windows", {}))
        for new in [key for key in windows if key not in known]:
            texts.append(
                toml_table(f"[sites.{toml_key(name)}.windows.{toml_key(new)}]", windows.pop(new))
            )
            sites[name] = {key: site[key] for key in site if key != "windows"}
            sites[name] |= {"windows": windows} if "windows" in old[name] else {}
    return texts


def line_of(text: str, location: Location) -> int:
    """The number of the first line by which the text has a key, or 0 if it has no such key."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if str(location[-1]) in line and _has(lines, number, location):
            return number
    return 0


def _has(lines: list[str], least_lines: int, location: Location) -> bool:
    """Whether the key is in the shortest valid beginning that has at least so many lines."""
    for end in range(least_lines, len(lines) + 1):
        try:
            found: Any = tomllib.loads("\n".join(lines[:end]))
        except ValueError:
            continue
        for key in location:
            found = found.get(str(key)) if isinstance(found, dict) else None
        return found is not None
    return False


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


def _change(table: Any, old: _Tables, new: _Tables) -> None:
    """Make the changes from `old` to `new` in a tomlkit table, which loses no key of its own."""
    tail = _take_tail(table) if isinstance(table, Table) else []
    for key, value in new.items():
        if value == old.get(key):
            continue
        is_table = isinstance(value, dict) and isinstance(old.get(key), dict)
        if is_table and not isinstance(table[key], InlineTable):
            _change_within(table, key, old[key], value)
        else:
            table[key] = tomlkit.value(toml_value(value))
    for item in tail:
        table.add(item)


def _change_within(parent: Any, key: str, old: _Tables, new: _Tables) -> None:
    """Make the changes in the table under that key, which may lose keys."""
    # tomlkit's view of dotted keys goes stale with each one that is deleted.
    for gone in old.keys() - new.keys():
        del parent[key][gone]
    if new:
        _change(parent[key], old, new)


def _take_tail(table: Table) -> list[Comment | Whitespace]:
    """Take off the comments after a table's last entry, which are about the next table."""
    body, tail = table.value.body, list[Comment | Whitespace]()
    while body and isinstance(last := body[-1][1], Comment | Whitespace):
        tail.insert(0, last)
        body.pop()
    return tail


def _with_every_comment(new: str, old: str) -> str:
    """The new text with each comment that it has lost: after its key, or else where that stood."""
    old_lines, lines = old.split("\n"), new.split("\n")
    lost = _comments(old)
    for comment in _comments(new).values():
        lost.pop(next((number for number in lost if lost[number] == comment), -1), None)
    stretches = (
        SequenceMatcher(None, old_lines, lines, autojunk=False).get_opcodes() if lost else []
    )
    for number, comment in reversed(lost.items()):
        entry = _entry(old_lines[number])
        same = [place for place, line in enumerate(lines) if entry and _entry(line) == entry]
        if len(same) == 1:
            lines[same[0]] += f"  {comment}"
        else:
            place = next(first for _, _, end, first, _ in stretches if number < end)
            lines[place] = f"{comment}\n{lines[place]}"
    return "\n".join(lines)


def _entry(line: str) -> _Tables | None:
    """The key and the value on a line, however they are quoted, less any table before a dot."""
    try:
        return tomllib.loads(re.sub(r"^[\w .-]+\.(?=[\w -]+=)", "", line))
    except ValueError:
        return None


def _comments(text: str) -> dict[int, str]:
    """Each comment, by the index of its line."""
    found = (match for match in _STRING_OR_COMMENT.finditer(text) if match["comment"])
    return {text.count("\n", 0, match.start()): match["comment"] for match in found}


def save(path: Path, old: bytes, text: str) -> None:
    """Put the text in the file at one stroke, unless that no longer holds the old content."""
    write_like(path, path.resolve(), encoded_like(path, old, text), unless_changed_from=old)


def encoded_like(path: Path, content: bytes, text: str) -> bytes:
    """The text in the encoding of the old content, and with its commonest line ending."""
    encoding = encoding_of(content, path)
    old = content.decode(encoding)
    pairs = old.count("\r\n")
    endings = {"\n": old.count("\n") - pairs, "\r\n": pairs, "\r": old.count("\r") - pairs}
    mark = "\ufeff" if old.startswith("\ufeff") else ""
    # What the encoding lacks is in a quoted string, where TOML reads Python's escapes.
    saved = mark + text.replace("\n", max(endings, key=endings.__getitem__))
    return saved.encode(encoding, "backslashreplace")
