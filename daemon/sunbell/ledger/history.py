"""The ledger's entries as people read them."""

from collections.abc import Iterable
from typing import Any

from sunbell.ledger.file import Entry
from sunbell.ledger.reading import read_history
from sunbell.plan.civil import iso
from sunbell.plan.events import Details, Payload
from sunbell.settings.devices import describe_state
from sunbell.settings.model import Settings
from sunbell.settings.values.times import describe_duration, machine_zone

LATE_S = 1.0  # under this, a delivery counts as on time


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


def purpose(details: Details, note: str) -> str:
    """What an event's id alone does not say of why something moved."""
    words = []
    if "device" in details:
        by = {"hand": "by hand", "rest": "at rest", "sun": "following the Sun on"}
        who = f"{by.get(details['by'], details['by'])} {details['source'] or ''}".strip()
        words.append(f"{describe_state(details['state']) if details['state'] else 'stop'}: {who}")
    if "cleared" in details:
        words.append(details["message"])
    if "cause" in details:
        changed = details["cause"] == "condition"
        words.append("its condition changed" if changed else "state restored")
    return "; ".join([*words, note] if note else words)


def describe_outcome(outcome: str, late_s: float | None, reason: str) -> str:
    late = f" {describe_duration(late_s)} late" if late_s and late_s > LATE_S else ""
    return f"{outcome}{late}" + (f" ({reason})" if reason else "")
