"""Questions on a terminal. Each is asked again until its answer will do."""

import getpass
import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import typer

from sunbell.errors import InputError
from sunbell.settings.values.names import fold
from sunbell.setup.found import Found

_Value = TypeVar("_Value")


def ask(question: str, parse: Callable[[str], _Value], default: str | None = None) -> _Value:
    """The parsed answer. Enter alone gives the default, if there is one."""
    while True:
        answer = _read(input, f"{question} [{default}]: " if default else f"{question}: ")
        if answer := answer.strip() or default or "":
            try:
                return parse(answer)
            except InputError as error:
                print(f"  That will not do: {error}" + "." * (not str(error).endswith("?")))


def ask_secret(question: str) -> str:
    return _read(getpass.getpass, f"{question}: ")


def confirm(question: str) -> bool:
    """Whether the answer is yes. Enter alone is no."""
    return ask(f"{question} (yes or no)", _parse_yes, "no")


def pick(question: str, choices: Sequence[Found]) -> list[Found]:
    """The devices that are picked from a numbered list. Enter alone picks none."""
    if not choices:
        return []
    print(f"\n{question}")
    for number, found in enumerate(choices, 1):
        print(f"{number:4}  {found.label} ({found.kind})")
    return ask('Their numbers, or "all"', lambda answer: _parse_picks(answer, choices), "none")


def pick_one(question: str, choices: Sequence[Found]) -> Found | None:
    """The one that is picked from a numbered list. Enter alone picks none."""

    def parse(answer: str) -> Found | None:
        if len(picked := _parse_picks(answer, choices)) > 1:
            raise InputError("type one number, or none")
        return next(iter(picked), None)

    if not choices:
        return None
    print(f"\n{question}")
    for number, found in enumerate(choices, 1):
        print(f"{number:4}  {found.label}")
    return ask("Its number", parse, "none")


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


def _parse_yes(answer: str) -> bool:
    if fold(answer) not in ("y", "yes", "n", "no"):
        raise InputError("type yes or no")
    return fold(answer).startswith("y")


def _parse_picks(answer: str, choices: Sequence[Found]) -> list[Found]:
    if fold(answer) in ("all", "none"):
        return list(choices) if fold(answer) == "all" else []
    numbers = set[int]()
    for word in answer.replace(",", " ").split():
        match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word, re.ASCII)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= len(choices):
            raise InputError(f"type numbers from 1 to {len(choices)}, as in 1 3 or 1-3")
        numbers.update(range(first, last + 1))
    return [choices[number - 1] for number in sorted(numbers)]
