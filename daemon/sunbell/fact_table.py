"""A table of facts that knows which of them have yet to be saved."""

from collections.abc import Container
from typing import Generic, TypeVar

_Fact = TypeVar("_Fact")


class FactTable(dict[str, _Fact], Generic[_Fact]):
    """The facts of one kind. Read it as a dict, and change it only by its own methods."""

    def __init__(self, kind: str, fact_type: type[_Fact]) -> None:
        super().__init__()
        self.kind, self.fact_type = kind, fact_type
        self.unwritten: set[str] = set()
        self.needs_write = False
        self.wants_write = False  # as soon as the disk's daily allowance lets it

    def remember(self, key: str, fact: _Fact | None, worth_a_write: bool = True) -> None:
        """Set a fact, or forget it. One that is not worth a write goes with the next that is."""
        if self.get(key) != fact or (worth_a_write and key in self.unwritten):
            if fact is None:
                self.pop(key, None)
            else:
                self[key] = fact
            self.unwritten.add(key)
            self.needs_write |= worth_a_write

    def copy_fact(self, key: str, new_key: str) -> None:
        self.remember(new_key, self.get(key))

    def keep_only(self, keys: Container[str]) -> None:
        for key in [key for key in self if key not in keys]:
            self.remember(key, None)
