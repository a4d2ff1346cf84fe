"""Listings as a table, JSON or CSV, written as their rows come."""

import csv
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from itertools import chain, islice
from typing import Annotated, Any, TypeVar

import typer

from sunbell.plan.events import Payload
from sunbell.text import visible, visible_json

_ROWS_THAT_SET_WIDTHS = 1000
_ROWS_A_WRITE = 50
_QUIET_S = 0.5
_Item = TypeVar("_Item")

NOTHING = "Nothing in that period."


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False)]


def write(
    rows: Iterable[Payload],
    form: Format,
    table_row: Callable[[Payload], Mapping[str, str]],
    csv_row: Callable[[Payload], Payload] = dict,
    nothing: str = NOTHING,
) -> None:
    if form is Format.JSON:
        _write_json(rows)
    elif form is Format.CSV:
        _write_csv(map(csv_row, rows))
    else:
        write_table(map(table_row, rows), nothing)


def with_progress(items: Iterable[_Item], done: Callable[[_Item], float]) -> Iterator[_Item]:
    """A bar on a terminal, if the listing is slow and goes elsewhere. `done` gives 0 to 1."""
    items = iter(items)
    if sys.stdout.isatty() or not sys.stderr.isatty():
        yield from items
        return
    patience = time.monotonic() + _QUIET_S
    for item in items:
        yield item
        if time.monotonic() > patience:
            break
    else:
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Working", total=1)
        for index, item in enumerate(items):
            if index % 100 == 0:
                bar.update(task, completed=done(item))
            yield item


def counted(items: Iterable[_Item], total: int) -> Iterator[_Item]:
    """`with_progress`, where the number of items is known."""
    return (item for _, item in with_progress(enumerate(items), lambda pair: pair[0] / total))


def clock_text(iso_time: str | None, with_date: bool = False) -> str:
    """An ISO time to the nearest second, for a table. Rounding never changes the date."""
    if iso_time is None:
        return "-"
    exact = datetime.fromisoformat(iso_time)
    rounded = exact + timedelta(milliseconds=500)
    shown = rounded if rounded.date() == exact.date() else exact
    return shown.strftime("%Y-%m-%d %H:%M:%S" if with_date else "%H:%M:%S")


def for_printing(value: Any) -> Any:
    """A copy of a row in which no text can move a terminal's cursor or begin a line."""
    if isinstance(value, Mapping):
        return {key: for_printing(each) for key, each in value.items()}
    if isinstance(value, list):
        return [for_printing(each) for each in value]
    return visible(value) if isinstance(value, str) else value


def columns_and_rest(columns: Sequence[str]) -> Callable[[Payload], Payload]:
    """For CSV of rows whose keys differ: these columns, and all else as JSON in `details`."""

    def flatten(row: Payload) -> Payload:
        rest = {key: value for key, value in row.items() if key not in columns}
        return {**{key: row.get(key) for key in columns}, "details": rest}

    return flatten


def write_table(rows: Iterator[Mapping[str, str]], nothing: str = "") -> None:
    from rich.cells import cell_len
    from rich.console import Console

    rows = ({key: visible(cell) for key, cell in row.items()} for row in rows)
    head = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
    if not head:
        print(nothing)
        return
    widths = {key: max(cell_len(key), *(cell_len(row[key]) for row in head)) for key in head[0]}

    def line(row: Mapping[str, str]) -> str:
        cells = (row[key] + " " * (width - cell_len(row[key])) for key, width in widths.items())
        return "  ".join(cells).rstrip()

    Console().out(line({key: key for key in widths}), style="bold", highlight=False)
    for row in chain(head, rows):
        print(line(row))


def _write_json(rows: Iterable[Payload]) -> None:
    """An array with a row on each line. Rows are encoded in batches, which is a third quicker."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode
    opening, rows = "[", iter(rows)
    while batch := list(islice(rows, _ROWS_A_WRITE)):
        # No text inside a row can pass for this, since its quotes would be escaped.
        row_start = f'{{"{next(iter(batch[0]))}": '
        lines = visible_json(encode(batch)[1:-1]).replace(f"}}, {row_start}", f"}},\n{row_start}")
        sys.stdout.write(f"{opening}\n{lines}")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _write_csv(rows: Iterable[Payload]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))


def _cell(value: Any) -> object:
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, dict | list):
        return visible_json(json.dumps(value, ensure_ascii=False)) if value else ""
    if not isinstance(value, str):
        return value
    # A spreadsheet would run text that begins so as a formula.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * is_formula + visible(value)
