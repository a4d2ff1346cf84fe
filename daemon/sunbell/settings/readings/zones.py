"""The zone that a table names for its times, in a title, their heading or a row of units."""

import logging
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from sunbell.errors import InputError
from sunbell.settings.files.tables import TextTable, cells_in
from sunbell.settings.values.numbers import finite_number, tidy
from sunbell.settings.values.times import parse_zone

_log = logging.getLogger(__name__)

_OFFSET = re.compile(r"(?:utc|gmt|^|[(\[]) ?([+-]) ?(\d\d?)(?::?(\d\d))?([.,]?\d*)", re.I)
_REGION = re.compile(r"\b[A-Z][a-z]+/[A-Z][\w/-]+")
_ABBREVIATION = re.compile(r"\b[A-Z]{1,2}[ESD]T\b")
_REMARK = re.compile(r"[(\[](.*?)[)\]]")
_NO_ZONE = re.compile(r"local(?: time)?|unix|epoch|[ymdhs\W_]*", re.I)  # or it is a format
_TITLE_OF_ZONE = re.compile(
    r"\b(?:time ?zone|tz|times (?:are )?in|times are)\b\W*?([\w+-].*)", re.I
)
_MAY_NAME_ZONE = re.compile(r"\b(?:utc|gmt|time ?zone)", re.I)
_OPEN_METEO_OFFSET = "utc_offset_seconds"
_FURTHEST_H = 14
_ANY_RECENT_YEAR = 2025
_HOW = "write the zone as UTC+02:00 or Europe/Berlin, or leave it out if it is the site's"


def zone_of_table(table: TextTable, time_heading: str, site_zone: ZoneInfo) -> tzinfo:
    """The zone that the times' heading or a title names, or else the site's."""
    place = f'{table.path}, line {table.top.line}: "{time_heading[:40]}"'
    try:
        if named := zone_named(time_heading, site_zone) or _zone_in_titles(table, site_zone):
            return named
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    has_remark = not all(map(_NO_ZONE.fullmatch, _REMARK.findall(time_heading[:200])))
    if has_remark or any(_MAY_NAME_ZONE.search(line[:200]) for line in table.titles):
        _log.warning(
            "%s: the times are taken as those of %s, with any summer time; "
            "if they are not, write their zone in this heading, as in time (UTC+01:00)",
            *(place, site_zone.key),
        )
    return site_zone


def zone_named(words: str, site_zone: ZoneInfo) -> tzinfo | None:
    """None if they name none. It raises InputError for one that cannot be made out."""
    words = tidy(words)
    if offset := _OFFSET.search(words):
        sign, hours, minutes, rest = offset.groups("0")
        if rest or int(hours) > _FURTHEST_H or int(minutes) > 59:
            raise InputError(_HOW)
        ahead = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(-ahead if sign == "-" else ahead)
    if re.search(r"utc|gmt|\b(?:z|ut|zulu)\b", words, re.I):
        return UTC
    if region := _REGION.search(words):
        with suppress(InputError):  # it may be "Date/Time"
            return parse_zone(region[0])
    if short := _ABBREVIATION.search(words):
        site_abbreviations = {
            datetime(_ANY_RECENT_YEAR, month, 1, tzinfo=site_zone).tzname() for month in (1, 7)
        }
        if short[0] not in site_abbreviations:
            raise InputError(_HOW)
    return None


def _zone_in_titles(table: TextTable, site_zone: ZoneInfo) -> tzinfo | None:
    """The zone of a title such as "Time zone: UTC", or of Open-Meteo's rows above the headings."""
    for names, values in pairwise(cells_in(line, table.separator) for line in table.titles):
        if _OPEN_METEO_OFFSET in names:
            ahead_s = finite_number(dict(zip(names, values, strict=False)).get(_OPEN_METEO_OFFSET))
            if ahead_s is None or abs(ahead_s) > _FURTHEST_H * 3600:
                raise InputError(f"{_OPEN_METEO_OFFSET} is no offset; download the table again")
            return timezone(timedelta(seconds=ahead_s))
    stated = (_TITLE_OF_ZONE.search(line[:200]) for line in table.titles)
    return next(filter(None, (zone_named(each[1], site_zone) for each in stated if each)), None)
