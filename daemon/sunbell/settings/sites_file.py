"""The table of sites that `sites_file` names."""

import logging
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sunbell.errors import InputError
from sunbell.settings import tables
from sunbell.settings.files import read_text
from sunbell.settings.names import check_names

_log = logging.getLogger(__name__)

_SPELLINGS = {
    "name": ("name", "site", "sitename"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "timezone": ("timezone", "tz", "zone"),
    "altitude_m": ("altitude", "alt", "elevation"),
    "height_above_horizon_m": ("heightabovehorizon",),
    "events": ("events",),
    "horizon": ("horizon", "skyline"),
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}
_REQUIRED = {"name", "latitude", "longitude"}
_TITLE_ROWS = 20


class Row(NamedTuple):
    line: int
    values: dict[str, str]


def read_sites(path: Path) -> dict[str, Row]:
    """Each site's cells by settings key, still as text."""
    text = read_text(path)
    delimiter, header_line, headings = _find_header(path, text)
    keys = [_key(heading) for heading in headings]
    for key in set(keys) - {None}:
        if keys.count(key) > 1:
            raise InputError(f"{path}, line {header_line}: two columns give {key}; remove one")
    if unused := [name for name, key in zip(headings, keys, strict=True) if name and not key]:
        _log.warning("%s: these columns are not used: %s", path, ", ".join(unused))

    sites: dict[str, Row] = {}
    levels: dict[str, str] = {}
    for line, cells in tables.rows(path, text, delimiter):
        if line <= header_line or cells == headings or (len(cells) == 1 and cells[0][0] == "#"):
            continue
        where = f"{path}, line {line}"
        if len(cells) > len(keys):
            raise InputError(
                f"{where}: {len(cells)} cells under {len(keys)} headings; "
                f"put quotes around a cell that has {delimiter!r} in it"
            )
        values = {key: cell for key, cell in zip(keys, cells, strict=False) if key and cell}
        name = values.pop("name", None)
        if name is None:
            raise InputError(f"{where}: the site has no name; give it one")
        if name in sites:
            raise InputError(f"{where}: {name!r} is also on line {sites[name].line}; rename one")
        try:
            check_names([name], levels)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if "," in values.get("latitude", "") and (cell := _grouped_metres(values)):
            raise InputError(f"{where}: beside decimal commas, {cell} is ambiguous; drop the point")
        if "timezone" in keys and "timezone" not in values and values:
            raise InputError(f"{where}: the timezone of {name!r} is empty; fill it in")
        sites[name] = Row(line, values)
    if not sites:
        raise InputError(f"{path} has headings but no site; add a row for each")
    return sites


def _grouped_metres(values: dict[str, str]) -> str | None:
    cells = (cell for key, cell in values.items() if key.endswith("_m"))
    return next((cell for cell in cells if re.fullmatch(r"[1-9]\d?\.\d{3}", cell)), None)


def _key(heading: str) -> str | None:
    letters = re.sub(r"[\W_]+", "", heading.casefold())
    return _KEYS.get(letters) or _KEYS.get(re.sub("(deg|degrees|m)$", "", letters))


def _find_header(path: Path, text: str) -> tuple[str, int, list[str]]:
    for delimiter in tables.DELIMITERS:
        for line, cells in islice(tables.rows(path, text, delimiter), _TITLE_ROWS):
            if {_key(cell) for cell in cells} >= _REQUIRED:
                return delimiter, line, cells
    raise InputError(
        f"{path}: no row of headings was found; begin with name,latitude,longitude,timezone"
    )
