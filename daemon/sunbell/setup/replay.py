"""The page's way to hold a dialogue: it is run from the start with the answers so far."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from sunbell.errors import InputError
from sunbell.setup.questions import Answer, Asker, Choice, Question, Widget

_Value = TypeVar("_Value")
Answers = Sequence[Sequence[Answer]]  # by screen, and then by question


class Field(NamedTuple):
    """A question as the page shows it."""

    text: str
    widget: Widget
    answer: Answer  # the default, or what was refused
    choices: Sequence[Choice]
    mistake: str | None


class Screen(NamedTuple):
    step: int  # how many screens have been answered before it
    notes: list[str]
    fields: list[Field]


class UnansweredError(Exception):
    def __init__(self, screen: Screen) -> None:
        self.screen = screen


class _Result(NamedTuple):
    step: int
    value: Any
    error: InputError | None


class Replay(Asker):
    """One dialogue. What `once` gave is kept for as long as the answers before it stand."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # said since the last screen
        self._answers: Answers = ()
        self._results: list[_Result] = []
        self._step = self._results_used = 0

    def rewind(self, answers: Answers) -> None:
        standing = 0
        for old, new in zip(self._answers, answers, strict=False):
            if old != new:
                break
            standing += 1
        self._results = [result for result in self._results if result.step <= standing]
        self._answers, self.notes = answers, []
        self._step = self._results_used = 0

    def say(self, text: str) -> None:
        self.notes += [line.strip() for line in text.split("\n") if line.strip()]

    def form(self, *questions: Question[Any]) -> list[Any]:
        """It raises UnansweredError for a screen that is new, or has a mistake."""
        given = self._answers[self._step] if self._step < len(self._answers) else ()
        is_answered, fields, values = len(given) == len(questions), [], []
        for place, question in enumerate(questions):
            answer, mistake = given[place] if is_answered else question.default, None
            try:
                values += [question.read(answer)] if is_answered else []
            except InputError as error:
                mistake = str(error)
            shown = () if question.widget is Widget.SECRET else answer
            fields.append(Field(question.text, question.widget, shown, question.choices, mistake))
        if len(values) < len(questions):
            raise UnansweredError(Screen(self._step, self.notes, fields))
        self._step, self.notes = self._step + 1, []
        return values

    def once(self, work: Callable[[], _Value]) -> _Value:
        if self._results_used == len(self._results):
            try:
                self._results.append(_Result(self._step, work(), None))
            except InputError as error:
                self._results.append(_Result(self._step, None, error))
        _, value, failure = self._results[self._results_used]
        self._results_used += 1
        if failure:
            raise failure
        return value  # type: ignore[no-any-return]
