"""Finds the message that makes a broker hang up, so that it blocks nothing else.

A broker of MQTT 3.1.1 has no other way to refuse one. Whatever was on a link that dropped is a
suspect, and goes alone until it is acknowledged or has had its tries.
"""

from collections import Counter
from collections.abc import Hashable

_TRIES = 3


class HangUps:
    def __init__(self) -> None:
        self._counts: Counter[Hashable] = Counter()

    def __bool__(self) -> bool:
        return bool(self._counts)

    def __contains__(self, subject: Hashable) -> bool:
        return subject in self._counts

    def add(self, subject: Hashable) -> None:
        self._counts[subject] += 1

    def is_cause(self, subject: Hashable) -> bool:
        return self._counts[subject] >= _TRIES

    def forget(self, subject: Hashable) -> None:
        self._counts.pop(subject, None)

    def forget_all(self) -> None:
        self._counts.clear()
