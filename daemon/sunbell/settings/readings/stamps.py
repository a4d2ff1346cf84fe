"""A column of times, as loggers and spreadsheets write them. All its dates have one format."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache

from sunbell.errors import InputError
from sunbell.settings.values.numbers import finite_number, tidy

_DATE_AND_CLOCK = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?P<date>\d{8}|\w{1,9}(?P<mark>[-/. ])\ ?\w{1,9}[-/., ]+\d{1,4})
    (?:[t,_: ]+(?P<hour>\d\d?)[:.]?(?P<minute>\d\d)(?:[:.]?(?P<seconds>\d\d(?:[.,]\d+)?))?
    \ ?(?:(?P<half>[ap])(?:\.?m\.?)?)?
    \ ?(?P<utc>z|utc|gmt)?\ ?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?""",
    re.ASCII | re.VERBOSE,
)
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %b %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%b %d %Y", "%b %d %y")
_YEAR_FIRST = ("%Y %m %d", "%Y %b %d", "%Y%m%d")
_SHORT_YEAR_FIRST = "%y %m %d"
_SPREADSHEETS_DAY_0 = datetime.fromisoformat("1899-12-30")
_HOW = "write a time as 2026-07-01 14:30, with Z or +02:00 if it is not the site's"
_AS_ISO = "write the dates as YYYY-MM-DD"


class Stamps:
    """Reads a column from the top down. `whole_column` gives all of it, to choose the format."""

    def __init__(self, zone: tzinfo, whole_column: Callable[[], Iterable[str]]) -> None:
        self.zone, self._whole_column = zone, whole_column
        self._last, self._goes_back = 0.0, False
        self._has_clock = self._has_repeat = False

    @property
    def lacks_clock(self) -> bool:
        """Whether all so far were at midnight, though one date had several rows."""
        return self._has_repeat and not self._has_clock

    def timestamp(self, text: str) -> float:
        try:
            moment = self._moment(text)
            time = moment.timestamp() if moment.tzinfo else self._from_local(moment)
        except InputError:
            raise
        except (ValueError, OverflowError, OSError):
            raise InputError(_HOW) from None
        self._has_clock |= bool(moment.hour or moment.minute or moment.second)
        self._has_repeat |= time == self._last
        if time != self._last:
            self._last, self._goes_back = time, time < self._last
        return time

    def _moment(self, text: str) -> datetime:
        if text[4:5] == "-" and text[13:14] == ":":  # the usual case, quickly
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        if (match := _parts(text)) is None:
            return self._from_number(finite_number(text.removeprefix("'")) or 0)
        hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
        seconds = float((match["seconds"] or "0").replace(",", "."))
        if hour > (12 if match["half"] else 24) or minute > 59 or seconds >= 61:
            raise ValueError
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        if (day := _date(match["date"], self._date_format)) is None:
            raise InputError(f"this is no date, or is spelled unlike those above; {_AS_ISO}")
        offset = match["offset"] or ("Z" if match["utc"] else "")
        midnight = datetime.fromisoformat(f"{day}T00:00{offset}")
        return midnight + timedelta(hours=hour, minutes=minute, seconds=seconds)

    def _from_number(self, number: float) -> datetime:
        """A spreadsheet's count of days, or Unix time in seconds or a thousandth part of those."""
        if 20_000 < number < 100_000:
            return _SPREADSHEETS_DAY_0 + timedelta(seconds=round(number * 86_400))
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 < number / per_second < 1e10:
                return datetime.fromtimestamp(number / per_second, self.zone)
        raise ValueError

    @cached_property
    def _date_format(self) -> str:
        """The one format that fits the column. It raises InputError if two would."""
        dates = {each["date"]: each["mark"] for each in map(_parts, self._whole_column()) if each}
        marks = set(dates.values())
        formats = [*_YEAR_FIRST, *_DAY_FIRST, *(() if marks == {"."} else _MONTH_FIRST)]
        for text in dates:  # one that fits none is refused when its row is read
            formats = [each for each in formats if _date(text, each)] or formats
        if _may_begin_with_year(list(dates), formats[0], marks):
            raise InputError(f"the year could be the first number or the last; {_AS_ISO}")
        for text in dates:
            if len({_date(text, each) for each in formats} - {None}) > 1:
                raise InputError(f"day and month could be either way round; {_AS_ISO}")
        return formats[0]

    def _from_local(self, moment: datetime) -> float:
        """An hour comes twice when the clocks go back. The row before says which is meant."""
        first = moment.replace(tzinfo=self.zone).timestamp()
        second = moment.replace(tzinfo=self.zone, fold=1).timestamp()
        if second <= first:
            return first
        if self._goes_back:
            return second if second < self._last else first
        return first if first > self._last else second


def _parts(text: str) -> re.Match[str] | None:
    text = tidy(text).lower().removeprefix("'")
    if re.fullmatch(r"(19|2[01])\d{10}(\d\d)?", text):  # 202607011430, which is no Unix time
        text = f"{text[:8]} {text[8:]}"
    return _DATE_AND_CLOCK.fullmatch(text)


@lru_cache(maxsize=64)  # a day has many rows
def _date(text: str, date_format: str) -> date | None:
    words = [word[:3] if word.isalpha() else word for word in re.findall(r"\w+", text)]
    with suppress(ValueError):
        return datetime.strptime(" ".join(words), date_format).date()  # noqa: DTZ007
    return None


def _may_begin_with_year(dates: list[str], date_format: str, marks: set[str]) -> bool:
    """Whether 26-07-01 may be in 2026: it has dashes, or the dates would lie closer together."""
    year_first = [day for text in dates if (day := _date(text, _SHORT_YEAR_FIRST))]
    year_last = [day for text in dates if (day := _date(text, date_format))]
    if len(year_first) < len(dates) or year_first == year_last:
        return False
    if "-" in marks or len(year_last) < len(dates):
        return True
    return max(year_first) - min(year_first) < max(year_last) - min(year_last)
