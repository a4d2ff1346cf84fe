"""The kinds of fact in the ledger: the name and the type of each."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

from sunbell.home.conditions import Reading
from sunbell.home.facts import DeviceFacts, Facts, Order, Traits
from sunbell.home.modes import ModeSwitch
from sunbell.home.trouble.cases import Case
from sunbell.ledger import stored

_Fact = TypeVar("_Fact")


class Table(dict[str, _Fact], Generic[_Fact]):
    """The facts of one kind. Read it as a dict, and change it only by its own methods."""

    def __init__(self, kind: str, fact_type: type[_Fact]) -> None:
        super().__init__()
        self.kind, self.fact_type = kind, fact_type
        self.unwritten: set[str] = set()
        self.needs_write = False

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

    def rows(self) -> Iterator[tuple[str, str, _Fact | None]]:
        """Kind, key and value of each unwritten fact; None for one that is forgotten."""
        for key in self.unwritten:
            yield self.kind, key, self.get(key)


class Tables:
    def __init__(self) -> None:
        self.readings = Table("reading", Reading)
        self.behind = Table("behind", bool)  # the readings that have changed unwritten
        self.orders = Table("order", Order)
        self.switches = Table("enabled", bool)
        self.fired = Table("fired", float)
        self.devices = Table("device", DeviceFacts)
        self.skips = Table("skip", float)
        self.modes = Table("mode", ModeSwitch)
        self.traits = Table("traits", Traits)
        self.trouble = Table("trouble", Case)
        self.notices = Table("notice", stored.OwedNotice)  # by the id of the event
        self.added = Table("onsets", stored.AddedAtSites)
        self.retained = Table("retained", bool)  # the retained topics that are ours to clear
        # By topic: the platform of each Home Assistant component that the broker may hold.
        self.announced = Table("announced", dict[str, str])
        # When sunbell is last known to have run ("at") and listened ("heard_at"), and "booted_at".
        # There is "stopped_at" only after a clean stop.
        self.alive = Table("alive", float)
        self.written_by = Table("written_by", str)

    def __iter__(self) -> Iterator[Table[Any]]:
        return iter(vars(self).values())

    def load(self, rows: Iterable[tuple[str, str, bytes]]) -> list[tuple[str, str]]:
        """Take in these facts, and give the kind and key of each that is garbled."""
        tables, garbled = {table.kind: table for table in self}, []
        for kind, key, text in rows:
            try:
                tables[kind][key] = stored.from_json(tables[kind].fact_type, text)
            except stored.GARBLED:
                garbled.append((kind, key))
        return garbled

    def facts(self, awaited: Mapping[str, float] | None = None) -> Facts:
        """Those that decisions are made from. It follows their changes."""
        facts = Facts(*self._of_decisions)
        return facts if awaited is None else replace(facts, awaited=awaited)

    def copy_of(self, keys: Collection[str]) -> Facts:
        """The same as they are now, for these keys alone. Any thread may call this."""
        copies: list[Any] = [
            {key: fact for key in keys if (fact := table.get(key)) is not None}
            for table in self._of_decisions
        ]
        return Facts(*copies)

    @property
    def _of_decisions(self) -> tuple[Any, ...]:
        """In the order of `Facts`."""
        of_parts = self.orders, self.switches, self.fired, self.devices, self.skips
        return self.readings, *of_parts, self.modes
