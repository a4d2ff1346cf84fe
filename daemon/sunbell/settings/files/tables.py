"""The one reader of tables: it finds the separator and the headings, and gives the rows below."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sunbell.errors import InputError

LONGEST_LINE = 1_000_000
SPACES = " "  # the separator of columns that are lined up
_SEPARATORS = "\t;,|" + SPACES
_MOST_TITLES = 200
_DIGIT = re.compile(r"\d")
_CELL_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])(\W|$)")  # a spreadsheet's, such as #DIV/0!
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: ?\([^()]*\)| ?\[[^][]*\]| [AaPp][Mm]?\b)?\S*')

Lines = Callable[[], Iterable[str]]  # a text's lines, from the top at each call


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without the empty ones at the end

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not _CELL_ERROR.match(self.cells[0])


@dataclass(frozen=True)
class TextTable:
    path: Path
    lines: Lines
    separator: str
    titles: list[str]  # the lines above `top`
    top: Row  # the headings, or the first row of a table that has none
    width: int  # the cells in `top`, with the empty ones at its end

    def rows(self, with_comments: bool = False) -> Iterator[Row]:
        """The rows under the headings. Where exports were joined, the headings come again."""
        headings = sorted(self.top.cells)
        for row in map(self._lined_up, islice(self.all_rows(with_comments), 1, None)):
            if len(row.cells) > self.width:
                raise self.refusal(
                    row,
                    "there are more cells than headings; "
                    f"put quotes around a cell that has {self.separator!r} in it",
                )
            if row.cells[0] not in headings or sorted(row.cells) != headings:
                yield row
            elif row.cells != self.top.cells:
                raise self.refusal(row, "the headings are in another order than above; use one")

    def all_rows(self, with_comments: bool = False) -> Iterator[Row]:
        """`top` and each row below it that is neither empty nor a comment."""
        last_line = len(self.titles)
        try:
            for count, cells in _split(islice(self.lines(), last_line, None), self.separator):
                last_line = len(self.titles) + count
                row = Row(last_line, _trimmed(cells))
                if row.cells and (
                    with_comments or last_line == self.top.line or not row.is_comment
                ):
                    yield row
        except csv.Error as error:
            place = f"{self.path}, line {last_line + 1}"
            raise InputError(f"{place}: {error}; check its quotes and its length") from None

    def refusal(self, row: Row, cause: str) -> InputError:
        shown = f" ({self.separator.join(row.cells):.40})".expandtabs(1) if row.cells else ""
        return InputError(f"{self.path}, line {row.line}{shown}: {cause}")

    def _lined_up(self, row: Row) -> Row:
        """The row with each cell under its heading, where tabs or spaces only line columns up."""
        if self.separator not in "\t " or len(row.cells) == len(self.top.cells):
            return row
        if len(row.filled) == len(self.top.filled) and "" in row.cells + self.top.cells[1:]:
            cells = iter(row.filled)
            return Row(row.line, [heading and next(cells) for heading in self.top.cells])
        if self.separator == SPACES and len(row.cells) < self.width and row.cells[0][:1].isdigit():
            raise self.refusal(row, "a cell is empty, and spaces do not show which; save it as CSV")
        return row


def find_table(path: Path, lines: Lines, is_top: Callable[[list[str]], object]) -> TextTable | None:
    """The table that begins at the first row whose cells satisfy `is_top`, if there is one."""
    opening, length = [], 0
    for line in islice(lines(), _MOST_TITLES):
        if (length := length + len(line)) > LONGEST_LINE:
            break
        opening.append(line)
    for separator in _SEPARATORS:
        for index, line in enumerate(opening):
            cells = cells_in(line, separator)
            if not (any(cells) and is_top(_trimmed(cells))):
                continue
            # A title may be split by chance, above all at its spaces, so rows below must agree.
            fewest = len(cells) if separator == SPACES else min(len(cells), 2)
            below = list(filter(_DIGIT.search, opening[index + 1 :]))[:3] or [line]
            if any(len(cells_in(each, separator)) >= fewest for each in below):
                top = Row(index + 1, _trimmed(cells))
                return TextTable(path, lines, separator, opening[:index], top, len(cells))
    return None


def lines_of(text: str) -> Lines:
    return lambda: (line[0] for line in re.finditer(r".*\n|.+", text))


def cells_in(line: str, separator: str) -> list[str]:
    """The cells of one line by itself; none if it is too long to be a row."""
    with suppress(csv.Error):
        return next(_split([line], separator))[1]
    return []


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the count of lines so far: a quoted cell may span several."""
    has_ended = False

    def checked() -> Iterator[str]:
        nonlocal has_ended
        for line in lines:
            if len(line) > LONGEST_LINE:
                raise csv.Error(f"over the limit of {LONGEST_LINE:,} characters a line")
            yield line
        has_ended = True

    if separator == SPACES:
        for count, line in enumerate(checked(), 1):
            yield count, [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        return
    reader, count = csv.reader(checked(), delimiter=separator, skipinitialspace=True), 0
    for cells in reader:
        if has_ended and reader.line_num > count + 1:
            raise csv.Error("a quote is never closed, and would swallow the rows below")
        yield (count := reader.line_num), [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
