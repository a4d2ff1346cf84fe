"""Weekdays, kinds of day and ranges of dates, as people type them."""

import re
from dataclasses import dataclass
from datetime import date

from sunbell.errors import InputError
from sunbell.settings.values.names import as_list, fold
from sunbell.settings.values.numbers import tidy
from sunbell.settings.values.times import parse_date

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SETS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "daily": "mon-sun"}
_KINDS = {"workday": "workdays", "day_off": "days off", "holiday": "holidays"}  # with plurals
_KIND_SPELLINGS = {
    fold(word).replace("_", ""): kind for kind, plural in _KINDS.items() for word in (kind, plural)
}
_DAY_FORMS = 'write "sat", "mon-fri", "weekend", "workday", "day_off" or "holiday"'
_DATE_FORMS = 'write "12-24" (month first), "Dec 1..Jan 6" or "2027-08-01..2027-08-15"'


def _index(word: str, names: tuple[str, ...]) -> int | None:
    return next(
        (i for i, name in enumerate(names) if len(word) > 2 and name.startswith(word)), None
    )


@dataclass(frozen=True)
class Days:
    """A day is one of these if it is any of the weekdays, or of any of the kinds."""

    weekdays: frozenset[int]  # Monday is 0
    kinds: frozenset[str] = frozenset()  # those that a site's calendar decides

    @property
    def words(self) -> list[str]:
        """As the settings may write them, in a fixed order."""
        return [*(WEEKDAYS[day][:3] for day in sorted(self.weekdays)), *sorted(self.kinds)]

    def __str__(self) -> str:
        return ", ".join(_KINDS.get(word, word.title()) for word in self.words)


def parse_days(value: object) -> Days:
    days: set[int] = set()
    kinds: set[str] = set()
    for item in as_list(value):
        text = tidy(str(item)).lower()
        if kind := _KIND_SPELLINGS.get(fold(text).replace("_", "")):
            kinds.add(kind)
            continue
        ends = [
            _index(word, WEEKDAYS)
            for word in re.split(r" ?(?:-|\.\.| to ) ?", _SETS.get(text, text))
        ]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or first is None or last is None:
            raise InputError(f"{text[:40]!r} is not a day; {_DAY_FORMS}")
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    if not days and not kinds:
        raise InputError("name at least one day, or leave the key out")
    return Days(frozenset(days), frozenset(kinds))


@dataclass(frozen=True)
class DateRange:
    """Both ends are included. They are (year, month, day), or (month, day) for every year."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    def __contains__(self, day: date) -> bool:
        date_parts = (day.year, day.month, day.day)[-len(self.first) :]
        if self.first <= self.last:
            return self.first <= date_parts <= self.last
        return date_parts >= self.first or date_parts <= self.last  # across New Year

    def __str__(self) -> str:
        ends = dict.fromkeys(
            " ".join([str(end[-1]), MONTHS[end[-2] - 1].title(), *map(str, end[:-2])])
            for end in (self.first, self.last)
        )
        return " to ".join(ends)


def falls_in(day: date, dates: tuple[DateRange, ...], except_dates: tuple[DateRange, ...]) -> bool:
    """Whether the day is in `dates` and not in `except_dates`. No `dates` means every day."""
    is_wanted = not dates or any(day in each for each in dates)
    return is_wanted and not any(day in each for each in except_dates)


def parse_date_ranges(value: object) -> tuple[DateRange, ...]:
    return tuple(_date_range(tidy(str(item)).lower()) for item in as_list(value))


def _date_range(text: str) -> DateRange:
    ends = [_range_end(part) for part in re.split(r" ?\.\.+ ?| to | - ", text)]
    first, last = ends[0], ends[-1]
    if len(ends) > 2 or len(first) != len(last):
        raise InputError(f"give a year at both ends of {text[:40]!r} or at neither; {_DATE_FORMS}")
    if len(first) == 3 and last < first:
        raise InputError(f"{text!r} ends before it begins; swap its dates")
    return DateRange(first, last)


def _range_end(text: str) -> tuple[int, ...]:
    if re.search(r"\d{4}", text):
        day = parse_date(text)
        return day.year, day.month, day.day
    month = None
    if numeric := re.fullmatch(r"(\d\d?)-(\d\d?)", text, re.ASCII):
        month, day_of_month = int(numeric[1]), int(numeric[2])
    elif re.fullmatch(r"[a-z]+ \d\d?|\d\d? [a-z]+", text, re.ASCII):
        digits, word = sorted(text.split())
        index, day_of_month = _index(word, MONTHS), int(digits)
        month = None if index is None else index + 1
    try:
        if month is not None:
            return month, date(2000, month, day_of_month).day  # a leap year
    except ValueError:
        pass
    raise InputError(f"{text[:40]!r} is not a date; {_DATE_FORMS}")
