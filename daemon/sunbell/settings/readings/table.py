"""The cells of a table of readings, each with its time."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import tzinfo
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sunbell.errors import InputError
from sunbell.settings.conditions import NO_VALUE
from sunbell.settings.files.tables import Row, TextTable, find_table
from sunbell.settings.readings.amounts import Amounts
from sunbell.settings.readings.light_units import check_heading
from sunbell.settings.readings.long_text import LongText
from sunbell.settings.readings.sorting import Cell
from sunbell.settings.readings.stamps import Stamps
from sunbell.settings.readings.truths import plain_word
from sunbell.settings.readings.zones import zone_named, zone_of_table
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP, out_of_range

_log = logging.getLogger(__name__)

# What stations and spreadsheets write in a cell for which they have nothing.
_EMPTY = {"", "-", "--", "---", "--.-", "n/a", "#n/a", "na", "nan", "null", "none"}
_TIME_HEADINGS = ("time", "timestamp", "datetime", "dateandtime", "lastchanged", "date")
_UNIT = re.compile(r"[(\[](.*)[)\]]$")


class Column(NamedTuple):
    """What the settings say of a column that a table may have."""

    is_number: bool
    entity: str | None = None  # whose state it is
    unit: str | None = None  # of sunshine
    words: tuple[str, str] | None = None  # such as true and false


class ReadingsTable:
    def __init__(self, text: LongText, columns: Mapping[str, Column], zone: ZoneInfo) -> None:
        self._columns, self._site_zone = columns, zone
        self._table = self._find(text)
        line, headings = self._table.top
        self._time_at, self._values_at = _time_columns(headings), self._value_columns(headings)
        for name, value_columns in self._values_at.items():
            if len(value_columns) > 1:
                raise self._table.refusal(
                    self._table.top, f"two columns are headed {name}; keep one"
                )
        self._history_at = None if self._values_at else _history_columns(headings)
        self._by_entity = {each.entity: name for name, each in columns.items() if each.entity}
        units = (
            (name, _UNIT.search(cell[:200])) for name, cell in self._values_in(self._table.top)
        )
        self._check_units(line, [(name, unit[1]) for name, unit in units if unit])
        self._zone = zone_of_table(self._table, self._time_in(self._table.top), zone)
        self._warn_of_misspelt_headings()
        # These are known once the cells have been read.
        self.counts = Counter[str]()
        self.first, self.last = math.inf, -math.inf
        self._unread: dict[str, tuple[int, str]] = {}  # the first of each column, with its line
        self._with_numbers = set[str]()
        numbers = [name for name, column in columns.items() if column.is_number]
        table = partial(self._whole_columns, numbers)
        self._amounts = {
            name: Amounts(partial(self._whole_columns, [name]), table, columns[name].unit)
            for name in numbers
        }

    @property
    def has_changes_alone(self) -> bool:
        """Whether a value holds until the next, as in Home Assistant's history."""
        return self._history_at is not None

    def cells(self) -> Iterator[Cell]:
        """Each cell that is not empty, in the order of the file."""
        stamps = Stamps(self._zone, lambda: map(self._time_in, self._table.rows()))
        for row in self._table.rows():
            values, text = self._values_in(row), self._time_in(row)
            if not any(map(str.isdigit, text or "".join(cell[0] for _, cell in values))):
                self._check_units(row.line, values)
                if not self.counts:
                    stamps.zone = self._zone_in(row.line, text) or stamps.zone
                continue  # units, or a total
            try:
                time = stamps.timestamp(text) if values else FIRST_TIMESTAMP
                if not FIRST_TIMESTAMP <= time < LAST_TIMESTAMP:
                    raise out_of_range("that")
                for name, text in values:
                    if (value := self._value(name, text, row.line)) is not None:
                        self.counts[name] += 1
                        self.first, self.last = min(self.first, time), max(self.last, time)
                        yield time, name, value
            except InputError as error:
                raise InputError(f"{self._place(row.line, text)}: {error}") from None
        if stamps.lacks_clock:
            cause = "the dates have no time of day; head the column of clock times with: time"
            raise self._table.refusal(self._table.top, cause)
        self._report_unread()
        if not self.counts:
            names = ", ".join(map(str, self._values_at or self._by_entity or self._columns))
            raise InputError(f"{self._table.path} has no readings of {names}")

    def _find(self, text: LongText) -> TextTable:
        def is_headings(cells: list[str]) -> object:
            return _time_columns(cells) and (self._value_columns(cells) or _history_columns(cells))

        if table := find_table(text.path, text.lines, is_headings):
            return table
        wanted = ", ".join(islice(self._columns, 20))
        if timed := find_table(text.path, text.lines, lambda row: row[1:] and _time_columns(row)):
            has = ", ".join(timed.top.cells)[:200]
            raise InputError(f"{text.path} has the columns {has}; head one of them with: {wanted}")
        raise InputError(f"{text.path} has no column headed time; head it so, and others: {wanted}")

    def _value_columns(self, headings: list[str]) -> dict[str, list[int]]:
        """By name: the columns that have that very name, or else it in another spelling."""
        time_at = _time_columns(headings)
        keys = {
            at: cell if cell in self._columns else None
            for at, cell in enumerate(headings)
            if at not in time_at
        }
        found = {
            name: [at for at, key in keys.items() if key == name]
            or [at for at, key in keys.items() if not key and _word(headings[at]) == _word(name)]
            for name in self._columns
        }
        return {name: each for name, each in found.items() if each}

    def _value(self, name: str, cell: str, line: int) -> str | None:
        """The cell as the sensor would have sent it; None if it stands for no reading."""
        words, value = self._columns[name].words, None
        if not (words or name in self._amounts):
            return cell
        if cell.casefold() in _EMPTY:
            return None
        if words:
            value = plain_word(cell, words)
        elif value := self._amounts[name].plain(cell):
            self._with_numbers.add(name)
        if not value and cell.casefold() not in NO_VALUE:
            self._unread.setdefault(name, (line, cell))
        return value or cell

    def _report_unread(self) -> None:
        for name, (line, cell) in self._unread.items():
            problem = f"{self._place(line, cell)}: {name} is"
            if words := self._columns[name].words:
                _log.warning(
                    "%s neither %s nor %s, so it is not met there, or wherever else that is so; "
                    "write those words, or change its equals to what the sensor sends",
                    *(problem, *words),
                )
            elif name in self._with_numbers:
                _log.warning("%s not a number, so it is unknown wherever that is so", problem)
            else:
                raise InputError(f"{problem} not a number; give what the sensor read")

    def _warn_of_misspelt_headings(self) -> None:
        lacking = [name for name in self._columns if name not in self._values_at]
        used = {*self._time_at, *(at for (at,) in self._values_at.values())}
        for heading in (each for at, each in enumerate(self._table.top.cells) if at not in used):
            words = re.findall(r"\w+", heading.casefold())  # one may be a unit
            likely = get_close_matches(_word(heading), lacking, 1, cutoff=0.75)
            for name in likely or [name for name in lacking if name.casefold() in words][:1]:
                place = self._place(self._table.top.line, heading)
                _log.warning("%s: this column is passed over; did you mean %s?", place, name)

    def _check_units(self, line: int, labels: Iterable[tuple[str, str]]) -> None:
        for name, label in labels:
            if unit := self._columns[name].unit:
                with self._naming(line, label):
                    check_heading(label, unit)

    def _zone_in(self, line: int, words: str) -> tzinfo | None:
        with self._naming(line, words):
            return zone_named(words, self._site_zone)

    @contextmanager
    def _naming(self, line: int, text: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._place(line, text)}: {error}") from None

    def _place(self, line: int, text: str) -> str:
        return f'{self._table.path}, line {line}: "{text[:40]}"'

    def _time_in(self, row: Row) -> str:
        return " ".join([row.cells[at] for at in self._time_at if at < len(row.cells)]).strip()

    def _values_in(self, row: Row) -> list[tuple[str, str]]:
        """The row's cells that are not empty, each with the name of its column."""
        cells, columns = row.cells, self._values_at
        if self._history_at:
            entity_at, state_at = self._history_at
            name = self._by_entity.get(cells[entity_at]) if entity_at < len(cells) else None
            columns = {name: [state_at]} if name else {}
        return [
            (name, cells[at]) for name, (at,) in columns.items() if at < len(cells) and cells[at]
        ]

    def _whole_columns(self, names: list[str]) -> Iterator[str]:
        rows = self._table.rows()
        return (text for row in rows for each, text in self._values_in(row) if each in names)


def _time_columns(headings: list[str]) -> list[int]:
    """The column of the times, or those of the date and the clock; none if there is neither."""
    words = [_word(each).removesuffix("utc") for each in headings]
    if "date" in words and "time" in words:
        return [words.index("date"), words.index("time")]
    return [words.index(name) for name in _TIME_HEADINGS if name in words][:1]


def _history_columns(headings: list[str]) -> list[int] | None:
    """Those of `entity_id` and `state`, in Home Assistant's history."""
    words = list(map(_word, headings))
    return (
        [words.index(each) for each in ("entityid", "state")]
        if {"entityid", "state"} <= {*words}
        else None
    )


def _word(heading: str) -> str:
    """A heading without its unit, its letter case, or its spaces and signs."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading[:200]).casefold())
