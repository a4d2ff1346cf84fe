"""The one error that sunbell raises for what a user gave it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message is for the user and names cause and remedy."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest choice, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[nearest[0]]}?"
    names = list(by_folded.values())
    if not names:
        return "there is none to choose from"
    return "use one of " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
