"""The page's history: one row for each event, which says how it ended over all its outputs."""

from collections import defaultdict
from collections.abc import Iterator

from sunbell.explain.history import LATE_S
from sunbell.explain.plain.events import history_outcome, history_title
from sunbell.explain.plain.names import Names
from sunbell.plan.events import Payload
from sunbell.settings.language import Language

_MOST_ROWS = 12  # that went well, and as many again that did not


def recently(history: list[Payload], names: Names, language: Language) -> Iterator[Payload]:
    """The latest events, and older ones that went wrong, newest first."""
    by_event = defaultdict(list)
    for row in history:
        levels = row["id"].split("/")
        # Each further try of an order has its number after the id.
        by_event["/".join(levels[:4] if row["event_type"] == "device" else levels)].append(row)
    endings = sorted(map(_ending, by_event.values()), key=lambda row: -row["timestamp"])
    older_mishaps = [row for row in endings[_MOST_ROWS:] if row["wrong"]]
    for row in endings[:_MOST_ROWS] + older_mishaps[:_MOST_ROWS]:
        title, result = history_title(row, names, language), history_outcome(row, language)
        yield row | {"title": title, "result": result}


def _ending(rows: list[Payload]) -> Payload:
    """The row that speaks for an event, with whether it went `wrong`."""
    row = min(rows, key=_weight)
    is_on_its_way = row["output"] == "device" and row["outcome"] == "unconfirmed"
    is_fine = row["outcome"] in ("delivered", "withheld") or is_on_its_way
    return row | {"wrong": not is_fine or (row["late"] or 0) > LATE_S}


def _weight(row: Payload) -> tuple[bool, ...]:
    """Failure first, then what devices did, then actions, and last the event's own topic."""
    return (
        row["outcome"] != "failed",
        row["output"] not in ("device", "set"),
        row["output"] == "mqtt",
        row["outcome"] == "delivered",
    )
