"""A column of numbers, with a decimal point or comma, and with or without a unit."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

from sunbell.errors import InputError
from sunbell.settings.conditions import amount_in
from sunbell.settings.readings.light_units import check_unit
from sunbell.settings.values.numbers import tidy

_NUMBER_AND_UNIT = re.compile(r"'?([+-]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?) ?([^\d.,' ].*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_HABIT = 20  # numbers
_MORE_THAN_STRAYS = 3  # different numbers; one or two may be codes for a fault, or typed in

Cells = Callable[[], Iterable[str]]


class Amounts:
    """Reads the cells of one column, which must all be in one unit: `unit`, if that is given.

    Where a cell leaves its decimal mark open, as 45,000 does, `column` and then `table` give the
    other numbers, which may settle it.
    """

    def __init__(self, column: Cells, table: Cells, unit: str | None) -> None:
        self._column, self._table, self._unit = column, table, unit
        self._first_unit = ""

    def plain(self, cell: str) -> str | None:
        """The number as a sensor would send it; None if there is none."""
        if cell.isdigit() and cell.isascii():
            return cell
        number, unit = _split(cell)
        if grouped := _GROUPED.fullmatch(number):
            decimal_mark = _decimal_mark_in(number) or self._decimal_mark
            if decimal_mark is None:
                raise InputError(
                    f"the {'comma' if grouped[1] == ',' else 'point'} may be a decimal one or may "
                    "group thousands; save the numbers ungrouped, or all with two decimals"
                )
            if grouped[1] != decimal_mark:
                number = number.replace(grouped[1], "")
        if (amount := amount_in(number.replace(",", ".") + unit)) is None:
            return None
        if unit and unit != self._first_unit:
            self._check_unit(unit)
        return repr(amount).removesuffix(".0")

    def _check_unit(self, unit: str) -> None:
        self._first_unit = first = self._first_unit or unit
        if self._unit:
            check_unit(unit, self._unit)
        elif re.sub(r"\W", "", unit.casefold()) != re.sub(r"\W", "", first.casefold()):
            raise InputError(f"this is in {unit}, and a cell above it in {first}; use one unit")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark that the column shows, or else the table; None if neither does."""
        marks, wholes, ends_in_zero = Counter[str](), Counter[str](), False
        for number, _ in map(_split, self._column()):
            if mark := _decimal_mark_in(number):
                return mark
            if grouped := _GROUPED.fullmatch(number):
                marks[grouped[1]] += 1
                ends_in_zero |= number.endswith("0")
            elif re.fullmatch(r"-?\d{1,4}", number):  # some languages group only from 10.000 up
                wholes[number] += 1
        # Whatever leaves the decimals out of 270 would write 1.960 as 1.96, and would not have
        # exactly three in all the other numbers. Some loggers write only 0 bare.
        is_habit = min(wholes.total() - wholes["0"], marks.total()) >= _HABIT
        if len(marks) == 1 and (is_habit or (ends_in_zero and len(wholes) >= _MORE_THAN_STRAYS)):
            return "." if "," in marks else ","
        shown = (_decimal_mark_in(_split(cell)[0]) for cell in self._table())
        return next(filter(None, shown), "." if marks.keys() == {"."} and not wholes else None)


def _split(cell: str) -> tuple[str, str]:
    """A cell's number and its unit."""
    text = tidy(cell)
    match = _NUMBER_AND_UNIT.fullmatch(text)
    return (match[1], match[2] or "") if match else (text, "")


def _decimal_mark_in(number: str) -> str | None:
    """The decimal mark that a number shows its column to have, if it does."""
    if grouped := _GROUPED.fullmatch(number):
        if grouped[2] or (grouped[1] in ".," and number.count(grouped[1]) == 1):
            return grouped[2]
        return "," if grouped[1] == "." else "."
    match = re.fullmatch(r"[+-]?\d+([.,])\d+", number)
    return match[1] if match else None
