"""The table of sites that `sites_file` names."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

from sunbell.errors import InputError
from sunbell.settings.files.mistakes import MOST_MISTAKES, refusal
from sunbell.settings.files.tables import find_table, lines_of
from sunbell.settings.files.text import read_text
from sunbell.settings.model import MOST_SITES
from sunbell.settings.values.names import check_names

_log = logging.getLogger(__name__)

_SPELLINGS = {
    "name": ("name", "site", "sitename"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "timezone": ("timezone", "tz", "zone"),
    "altitude_m": ("altitude", "alt", "elevation"),
    "height_above_horizon_m": ("heightabovehorizon",),
    "events": ("events",),
    "language": ("language",),
    "horizon": ("horizon", "skyline"),
    "horizon_from": ("horizonfrom",),
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}
# With no column of names, the first of these that the table has gives them.
_OTHER_NAMES = ("station", "stop", "place", "location", "label", "city", "town", "village", "id")
_REQUIRED = {"name", "latitude", "longitude"}


class SiteRow(NamedTuple):
    line: int
    values: dict[str, str]


def read_sites(path: Path) -> dict[str, SiteRow]:
    """Each site's cells by settings key, still as text."""
    table = find_table(path, lines_of(read_text(path)), lambda row: {*_keys(row)} >= _REQUIRED)
    if table is None:
        raise InputError(
            f"{path}: no row of headings was found; begin with name,latitude,longitude,timezone"
        )
    headings = table.top.cells
    keys = _keys(headings)
    for key in filter(None, keys):
        if keys.count(key) > 1:
            raise table.refusal(table.top, f"two columns give {key}; remove one")

    sites: dict[str, SiteRow] = {}
    levels: dict[str, str] = {}
    mistakes: list[tuple[int, str]] = []
    for line, cells in table.rows(with_comments=True):  # a name may begin with #
        if (len(cells) == 1 and cells[0][0] == "#") or _is_row_of_units(cells, keys):
            continue
        if len(sites) == MOST_SITES:
            limit = f"over the limit of {MOST_SITES:,} sites; split them over daemons"
            mistakes.append((line, limit))
            break
        try:
            name, values = _site(cells, keys)
            if name in sites:
                raise InputError(f"{name!r} is also on line {sites[name].line}; rename one")
            check_names([name], levels)
            sites[name] = SiteRow(line, values)
        except InputError as error:
            mistakes.append((line, str(error)))
            if len(mistakes) > MOST_MISTAKES:
                break
    # A column of zones that is empty throughout, as timetables have it, is no column.
    if any("timezone" in row.values for row in sites.values()):
        mistakes += [
            (row.line, f"the timezone of {name!r} is empty; fill it in")
            for name, row in sites.items()
            if row.values and "timezone" not in row.values
        ]
    if mistakes:
        raise refusal(f"{path}, line {line}: {text}" for line, text in sorted(mistakes))
    if not sites:
        raise InputError(f"{path} has headings but no site; add a row for each")
    if unused := [name for name, key in zip(headings, keys, strict=True) if name and not key]:
        _log.warning("%s: these columns are not used: %s", path, ", ".join(unused))
    return sites


def _site(cells: list[str], keys: list[str | None]) -> tuple[str, dict[str, str]]:
    """A row's name, and its other cells by key."""
    if len(cells) > len(keys):
        raise InputError("a cell has no heading; give it one, or put quotes around a decimal comma")
    values = {key: cell for key, cell in zip(keys, cells, strict=False) if key and cell}
    name = values.pop("name", None)
    if name is None:
        raise InputError("the site has no name; give it one")
    values |= {
        key: re.sub(r"\s?m$|\s(?=\d{3}\b)", "", cell)
        for key, cell in values.items()
        if key.endswith("_m")
    }
    if "," in values.get("latitude", "") and (cell := _grouped_metres(values)):
        raise InputError(f"beside decimal commas, {cell} is ambiguous; drop the point")
    return name, values


def _is_row_of_units(cells: list[str], keys: list[str | None]) -> bool:
    has_name = dict(zip(keys, cells, strict=False)).get("name")
    return not has_name and not re.search(r"\d", "".join(cells))


def _grouped_metres(values: dict[str, str]) -> str | None:
    cells = (cell for key, cell in values.items() if key.endswith("_m"))
    return next((cell for cell in cells if re.fullmatch(r"[1-9]\d?\.\d{3}", cell)), None)


def _keys(headings: list[str]) -> list[str | None]:
    """Each column's key. A plain heading wins over `stop_name`, and that over `city`."""
    words = [re.sub(r"[\W_]+", "", heading.casefold()) for heading in headings]
    keys = [_key(word) for word in words]

    def fill(guesses: list[str | None]) -> None:
        taken = set(keys)
        keys[:] = [
            key or (None if guess in taken else guess)
            for key, guess in zip(keys, guesses, strict=True)
        ]

    if "latitude" not in keys:
        prefixes = [m[1] for word in words if (m := re.fullmatch("(.+)lat(itude)?(deg)?", word))]
        fill([_key_after(prefixes, word) for word in words])
    for other in _OTHER_NAMES:
        for spelling in (f"{other}name", other):
            fill(["name" if word == spelling else None for word in words])
    return keys


def _key(word: str) -> str | None:
    return _KEYS.get(word) or _KEYS.get(re.sub("(deg|degrees|m)$", "", word))


def _key_after(prefixes: list[str], word: str) -> str | None:
    return next((_key(word.removeprefix(p)) for p in prefixes if word.startswith(p)), None)
