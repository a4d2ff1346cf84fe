"""Questions, whoever shows them. A dialogue is a plain function that is given an `Asker`.

The terminal asks as it goes. The page runs the dialogue anew for each screen, with the answers so
far, so a dialogue must do whatever is slow or changeable inside `Asker.once`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, Generic, NamedTuple, TypeVar

from sunbell.errors import InputError
from sunbell.settings.values.names import fold
from sunbell.settings.values.numbers import parse_number
from sunbell.settings.values.times import describe_clock, parse_clock
from sunbell.setup.found import Found
from sunbell.setup.naming import LONGEST_TEXT, printable

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
Answer = Sequence[str]  # what was typed, or the keys of the choices that were picked


class Widget(StrEnum):
    TEXT = auto()  # its choices, if it has any, are suggestions
    SECRET = auto()
    CLOCK = auto()
    ZONE = auto()
    MOMENT = auto()  # an event or "clock", then a clock time, then an offset
    WORD = auto()  # one of its choices, which on a terminal is typed
    ONE = auto()
    MANY = auto()


class Choice(NamedTuple):
    key: str
    label: str
    note: str = ""


@dataclass(frozen=True)
class Question(Generic[_Value]):
    text: str
    read: Callable[[Answer], _Value]  # it raises InputError for an answer that will not do
    widget: Widget = Widget.TEXT
    default: Answer = ()
    choices: Sequence[Choice] = ()


class Asker(ABC):
    @abstractmethod
    def say(self, text: str) -> None:
        """Tell the user something, before the next question."""

    @abstractmethod
    def form(self, *questions: Question[Any]) -> list[Any]:
        """The values of questions that belong on one screen."""

    @abstractmethod
    def once(self, work: Callable[[], _Value]) -> _Value:
        """The result of work that is slow, or that may give another result another time."""

    def ask(self, question: Question[_Value]) -> _Value:
        value: _Value = self.form(question)[0]
        return value

    def by_key(self, questions: Mapping[_Key, Question[Any]]) -> dict[_Key, Any]:
        """The values of one screen's questions, under the same keys."""
        return dict(zip(questions, self.form(*questions.values()), strict=True))

    def pick(self, text: str, offered: Sequence[Found]) -> list[Found]:
        """Any number of these. If there are none, nothing is asked."""
        return self.ask(many_of(text, _by_choice(offered))) if offered else []

    def pick_one(self, text: str, offered: Sequence[Found]) -> Found | None:
        """One of these, or none. If there are none, nothing is asked."""
        choices = {Choice(found.name, found.label): found for found in offered}
        return self.ask(one_of(text, {**choices, NONE: None}, NONE.key)) if offered else None


NONE = Choice("", "None")


def _by_choice(offered: Iterable[Found]) -> dict[Choice, Found]:
    return {Choice(found.name, found.label, found.kind): found for found in offered}


def typed(
    text: str,
    parse: Callable[[str], _Value],
    default: str | None = None,
    widget: Widget = Widget.TEXT,
    suggestions: Sequence[Choice] = (),
) -> Question[_Value]:
    def read(answer: Answer) -> _Value:
        return parse("".join(answer).strip())

    return Question(text, read, widget, () if default is None else [default], suggestions)


def secret(text: str) -> Question[str]:
    return Question(text, "".join, Widget.SECRET)


def clock(text: str, default: str) -> Question[str]:
    return typed(text, lambda answer: describe_clock(parse_clock(answer)), default, Widget.CLOCK)


def metres(text: str, least: float, most: float, default: object = None) -> Question[float]:
    def parse(answer: str) -> float:
        return parse_number(answer.removesuffix("m"), least, most, "metres")

    return typed(text, parse, None if default is None else str(default))


def line_of_text(text: str, default: str) -> Question[str]:
    """A name or a label. It may be empty."""

    def parse(answer: str) -> str:
        if len(answer) > LONGEST_TEXT:
            raise InputError(f"keep to {LONGEST_TEXT} characters")
        return printable(answer)

    return typed(text, parse, printable(default))


def yes_or_no(text: str) -> Question[bool]:
    def parse(answer: str) -> bool:
        if fold(answer) not in ("y", "yes", "n", "no"):
            raise InputError("type yes or no")
        return fold(answer).startswith("y")

    return typed(text, parse, "no", Widget.WORD, [Choice("yes", "Yes"), Choice("no", "No")])


def one_of(text: str, values: dict[Choice, _Value], default: str | None = None) -> Question[_Value]:
    by_key = {choice.key: value for choice, value in values.items()}

    def read(answer: Answer) -> _Value:
        if len(answer) != 1 or answer[0] not in by_key:
            raise InputError("pick one of these")
        return by_key[answer[0]]

    return Question(text, read, Widget.ONE, () if default is None else [default], list(values))


def many_of(
    text: str, values: dict[Choice, _Value], default: Answer = (), may_be_none: bool = True
) -> Question[list[_Value]]:
    def read(answer: Answer) -> list[_Value]:
        if set(answer) - {choice.key for choice in values} or not (answer or may_be_none):
            raise InputError("pick at least one of these")
        return [value for choice, value in values.items() if choice.key in answer]

    return Question(text, read, Widget.MANY, default, list(values))
