"""The ledger's entries as the rows that `sunbell history` and the page's API give."""

from collections.abc import Iterable
from typing import Any

from sunbell.ledger.file import Entry
from sunbell.ledger.reading import read_history
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.settings.model import Settings
from sunbell.settings.values.times import machine_zone


def recent_history(settings: Settings, limit: int, **filters: Any) -> list[Payload]:
    """The rows of the latest entries that pass the filters of `read_history`."""
    return history_rows(read_history(settings.service.state_dir, limit, **filters), settings)


def history_rows(entries: Iterable[Entry], settings: Settings) -> list[Payload]:
    sites = settings.sites
    return [
        {
            "id": entry.event_id,
            "site": entry.site,
            "event_type": entry.event_type,
            "time": iso(
                entry.due, sites[entry.site].timezone if entry.site in sites else machine_zone()
            ),
            "timestamp": entry.due,
            "output": entry.output,
            "outcome": entry.outcome,
            "late": entry.late_s,
            "reason": entry.reason,
        }
        for entry in entries
    ]
