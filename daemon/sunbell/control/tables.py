"""The facts that decisions are made from, in tables that know what has yet to be saved."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Self

from sunbell.control.facts import DeviceFacts, Facts, Order
from sunbell.fact_table import FactTable
from sunbell.sensors.conditions import Reading
from sunbell.sensors.heat import HeatState
from sunbell.sensors.modes import ModeSwitch


class FactTables:
    """The tables of facts that the controller keeps. The ledger adds its own, and saves all."""

    def __init__(self) -> None:
        self.readings = FactTable("reading", Reading)
        self.behind = FactTable("behind", bool)  # the readings that have changed unwritten
        self.orders = FactTable("order", Order)
        self.switches = FactTable("enabled", bool)
        self.fired = FactTable("fired", float)
        self.devices = FactTable("device", DeviceFacts)
        self.skips = FactTable("skip", float)
        self.modes = FactTable("mode", ModeSwitch)
        self.heat = FactTable("heat", HeatState)
        # When sunbell is last known to have run ("at") and listened ("heard_at"), and "booted_at".
        # There is "stopped_at" only after a clean stop.
        self.alive = FactTable("alive", float)

    @classmethod
    def holding(cls, facts: Facts) -> Self:
        """New tables with a copy of these facts."""
        tables = cls()
        for name in _KINDS_OF_FACT:
            getattr(tables, name).update(getattr(facts, name))
        return tables

    def facts(self, awaited: Mapping[str, float] | None = None) -> Facts:
        """A view of them for deciding, which follows their changes."""
        tables = {name: getattr(self, name) for name in _KINDS_OF_FACT}
        return Facts(**tables, awaited={} if awaited is None else awaited)

    def copy_of(self, keys: Collection[str]) -> Facts:
        """A copy of the facts under these keys. Any thread may call this."""
        copies = {}
        for name in _KINDS_OF_FACT:
            table = getattr(self, name)
            copies[name] = {key: fact for key in keys if (fact := table.get(key)) is not None}
        return Facts(**copies)  # type: ignore[arg-type]


_KINDS_OF_FACT = [field.name for field in fields(Facts) if field.name not in ("awaited", "given")]
