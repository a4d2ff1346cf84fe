"""A site's `holidays` and `days_off`, and which of its days are workdays."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import ValidationInfo

from sunbell.errors import InputError
from sunbell.settings.files.side_files import SideFiles
from sunbell.settings.values.days import DateRange, Days, parse_date_ranges
from sunbell.settings.values.fields import parse_path, parse_text
from sunbell.settings.values.names import as_list, fold
from sunbell.settings.values.numbers import tidy

if TYPE_CHECKING:
    from holidays import HolidayBase

_SATURDAY = 5
_FILE_NAME = re.compile(r"\.(ics|ical)\s*$|://", re.IGNORECASE)


class Region(NamedTuple):
    """A country and perhaps its subdivision, as the `holidays` package spells them."""

    country: str
    subdivision: str | None = None


@dataclass(frozen=True)
class DaysOff:
    ranges: tuple[DateRange, ...] = ()
    from_files: tuple[frozenset[date], ...] = ()

    def __contains__(self, day: date) -> bool:
        return any(day in each for each in self.ranges) or any(
            day in each for each in self.from_files
        )

    @cached_property
    def digest(self) -> str:
        """It changes with the dates, and not with a file's name, titles or order."""
        ranges = sorted((each.first, each.last) for each in self.ranges)
        days = sorted({day.toordinal() for each in self.from_files for day in each})
        return hashlib.blake2s(repr([ranges, days]).encode(), digest_size=8).hexdigest()


class Calendar(NamedTuple):
    """What decides whether a day at a site is a `workday`, a `day_off` or a `holiday`."""

    region: Region | None = None
    days_off: DaysOff = DaysOff()

    def is_among(self, day: date, days: Days) -> bool:
        if day.weekday() in days.weekdays:
            return True
        if not days.kinds:
            return False
        is_holiday, is_work = day in self.days_off, day.weekday() < _SATURDAY
        if self.region:
            public = _public_holidays(self.region, day.year)
            is_holiday, is_work = is_holiday or day in public, public.is_working_day(day)
        kind = "workday" if is_work and not is_holiday else "day_off"
        return kind in days.kinds or (is_holiday and "holiday" in days.kinds)


@lru_cache(maxsize=1024)
def _public_holidays(region: Region, year: int) -> "HolidayBase":
    """One year's, which never grow, so that threads can share them."""
    import holidays  # large, and seldom needed

    return holidays.country_holidays(region.country, region.subdivision, year, expand=False)


@lru_cache(maxsize=1024)
def left_to_subdivisions(country: str, from_year: int) -> tuple[str, ...]:
    """The holidays that most of its subdivisions keep, on workdays of the country as a whole."""
    # A date can fall on the weekend for two years running, but not for three.
    years = range(from_year, from_year + 3)
    return next(filter(None, (_left_to_subdivisions_in(year, country) for year in years)), ())


def _left_to_subdivisions_in(year: int, country: str) -> tuple[str, ...]:
    import holidays

    whole = _public_holidays(Region(country), year)
    keepers, names = Counter[date](), dict[date, str]()
    for subdivision in whole.subdivisions:
        local_holidays = holidays.country_holidays(country, subdivision, year, language="en_US")
        keepers.update(day for day in local_holidays if whole.is_working_day(day))
        names = dict(local_holidays) | names
    return tuple(
        names[day] for day in sorted(keepers) if keepers[day] > len(whole.subdivisions) / 2
    )


def subdivisions_of(country: str) -> tuple[str, ...]:
    import holidays

    return holidays.country_holidays(country).subdivisions


def parse_region(value: object) -> Region:
    return _region(tidy(parse_text(value)))


@lru_cache(maxsize=1024)
def _region(text: str) -> Region:
    import holidays
    from holidays.registry import COUNTRIES

    # The package's own list of countries would import them all.
    codes = {fold(n): names[1] for key, names in COUNTRIES.items() for n in (key, *names)}
    if country := codes.get(fold(text)):
        return Region(country)
    first, _, rest = fold(text).partition("_")
    if not (country := codes.get(first)):
        raise InputError(
            'no such country is known; give its ISO code, as in "FR", or with a subdivision "DE-BY"'
        )
    known = holidays.country_holidays(country)
    spellings = {**known.subdivisions_aliases, **{code: code for code in known.subdivisions}}
    if subdivision := {fold(name): code for name, code in spellings.items()}.get(rest):
        return Region(country, subdivision)
    choices = ", or add one of " + ", ".join(known.subdivisions) if known.subdivisions else ""
    raise InputError(f'{country} has no such subdivision; write "{country}" alone{choices}')


def parse_days_off(value: object, info: ValidationInfo) -> DaysOff:
    """Dates as a rule's `dates` has them, and the names of .ics files."""
    dates, files = [], []
    for item in as_list(value):
        if isinstance(item, str) and _FILE_NAME.search(item):
            files.append(_from_file(parse_path(item.strip(), info), info))
        else:
            dates.append(item)
    try:
        return DaysOff(parse_date_ranges(dates), tuple(files))
    except InputError as error:
        hint = ", or a file's name that ends in .ics" if "is not a date" in str(error) else ""
        raise InputError(f"{error}{hint}") from None


def _from_file(path: Path, info: ValidationInfo) -> frozenset[date]:
    from sunbell.settings.files.calendar_file import read_days  # large, and seldom needed

    # A zone that is not valid is absent here, and has an error of its own.
    zone = info.data.get("timezone", ZoneInfo("UTC"))
    cost = f"without the days off of {path.name}"
    return SideFiles.of(info).read(read_days, path, zone, stand_in=frozenset[date](), cost=cost)
