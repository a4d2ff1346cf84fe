"""Questions on a terminal. Each is asked again until its answer will do."""

import getpass
import re
from collections.abc import Callable
from typing import Any, TypeVar

import typer

from sunbell.errors import InputError
from sunbell.settings.values.names import fold
from sunbell.setup.questions import NONE, Answer, Asker, Question, Widget

_Value = TypeVar("_Value")


class Terminal(Asker):
    def say(self, text: str) -> None:
        print(text, flush=True)

    def form(self, *questions: Question[Any]) -> list[Any]:
        return [_ask(question) for question in questions]

    def once(self, work: Callable[[], _Value]) -> _Value:
        return work()


def _ask(question: Question[_Value]) -> _Value:
    """Enter alone gives the default, if there is one. From a list it picks none."""
    if question.widget is Widget.SECRET:
        return question.read([_read(getpass.getpass, f"{question.text}: ")])
    prompt, default = question.text, "".join(question.default)
    if is_a_list := question.widget in (Widget.ONE, Widget.MANY):
        _show_list(question)
        prompt = "Its number" if question.widget is Widget.ONE else 'Their numbers, or "all"'
        default = "none"
    elif question.widget is Widget.WORD:
        prompt += f" ({' or '.join(choice.key for choice in question.choices)})"
    while True:
        line = _read(input, f"{prompt} [{default}]: " if default else f"{prompt}: ")
        if line := line.strip() or default:
            try:
                return question.read(_picks(line, question) if is_a_list else [line])
            except InputError as error:
                print(f"  That will not do: {error}" + "." * (not str(error).endswith("?")))


def _show_list(question: Question[Any]) -> None:
    print(f"\n{question.text}")
    for number, choice in enumerate((each for each in question.choices if each != NONE), 1):
        print(f"{number:4}  {choice.label}" + f" ({choice.note})" * bool(choice.note))


def _picks(line: str, question: Question[Any]) -> Answer:
    """The keys of the choices whose numbers were typed."""
    keys = [choice.key for choice in question.choices if choice != NONE]
    line, numbers = {"all": f"1-{len(keys)}", "none": ""}.get(fold(line), line), set[int]()
    for word in line.replace(",", " ").split():
        match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word, re.ASCII)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= len(keys):
            raise InputError(f"type numbers from 1 to {len(keys)}, as in 1 3 or 1-3")
        numbers.update(range(first, last + 1))
    picked = [keys[number - 1] for number in numbers]
    if question.widget is Widget.MANY:
        return picked
    if len(picked) > 1:
        raise InputError("type one number, or none")
    return picked or [NONE.key]


def _read(reader: Callable[[str], str], prompt: str) -> str:
    while True:
        try:
            answer = reader(prompt)
            answer.encode()
        except (EOFError, KeyboardInterrupt):
            print("\nNothing was written.")
            raise typer.Abort from None
        except UnicodeError:
            print("  That is not UTF-8 text; type it again.")
        else:
            return answer
