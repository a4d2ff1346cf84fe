"""Names and labels for the settings, from text that anyone may have published."""

from collections import Counter
from collections.abc import Iterable

from sunbell.settings.values.names import fold, topic_level

_LONGEST_NAME = 60
LONGEST_TEXT = 200


def printable(text: str) -> str:
    """One short line, with no control codes for a terminal to obey."""
    kept = "".join(char if char.isprintable() else " " for char in text[:LONGEST_TEXT])
    return " ".join(kept.split())


class FreeNames:
    """Gives out names that differ from all the others, as topic levels and in variables too."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {fold(topic_level(name)) for name in taken}
        self._uses: Counter[str] = Counter()

    def new(self, label: str, fallback: str) -> str:
        stem = topic_level(fold(topic_level(label))[:_LONGEST_NAME]).strip("_") or fallback
        while True:
            self._uses[stem] += 1
            name = stem if self._uses[stem] == 1 else f"{stem}_{self._uses[stem]}"
            if fold(name) not in self._taken:
                self._taken.add(fold(name))
                return name
