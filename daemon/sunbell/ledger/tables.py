"""The kinds of fact in the ledger: the name and the type of each."""

from collections.abc import Iterable, Iterator
from typing import Any

from sunbell.control.facts import Traits
from sunbell.control.tables import FactTables
from sunbell.fact_table import FactTable
from sunbell.ledger import stored
from sunbell.trouble.cases import Case


class Tables(FactTables):
    """The controller's tables, and those that only the service needs."""

    def __init__(self) -> None:
        super().__init__()
        self.traits = FactTable("traits", Traits)
        self.trouble = FactTable("trouble", Case)
        self.notices = FactTable("notice", stored.OwedNotice)  # by the id of the event
        self.added = FactTable("onsets", stored.AddedAtSites)
        self.retained = FactTable("retained", bool)  # the retained topics that are ours to clear
        # By topic: the platform of each Home Assistant component that the broker may hold.
        self.announced = FactTable("announced", dict[str, str])
        self.written_by = FactTable("written_by", str)

    def unwritten_rows(self) -> list[tuple[str, str, Any]]:
        """Kind, key and value of each unwritten fact; None for one that is forgotten."""
        return [(table.kind, key, table.get(key)) for table in self for key in table.unwritten]

    def __iter__(self) -> Iterator[FactTable[Any]]:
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
