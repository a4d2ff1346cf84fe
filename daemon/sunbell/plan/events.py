"""An event, and the columns that events are worked out in."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from sunbell.plan.civil import iso
from sunbell.plan.sites import Rule, Site
from sunbell.settings.devices import describe_state
from sunbell.sky.units import Floats, Ints

Details = Mapping[str, Any]
Payload = dict[str, Any]
GLASSES_ON = "glasses_on"  # the one cue that is never dropped


@dataclass(slots=True)  # never changed, but a frozen one takes three times as long to make
class Event:
    id: str
    site: Site
    event_type: str
    timestamp: float  # whole milliseconds
    details: Details
    stale_after_s: float = math.inf  # past this it misleads, whatever `catch_up` allows
    lasts_s: float | None = None  # how long it is worth sending, in place of `catch_up`
    # Gives the details that depend on when it is sent.
    as_sent: Callable[[float], Details] | None = field(default=None, compare=False)
    note: str = ""  # for the history alone: the reading behind it

    def deadline(self, catch_up_s: float) -> float:
        return self.timestamp + min(self.lasts_s or catch_up_s, self.stale_after_s)

    @property
    def is_urgent(self) -> bool:
        """Whether it goes ahead of all others: a protection's order, or "glasses on"."""
        return self.details.get("by") == "protection" or self.details.get("cue") == GLASSES_ON

    @property
    def rule(self) -> Rule | None:
        name = self.details.get("rule")
        return name and next(rule for rule in self.site.rules if rule.name == name)

    def payload(self, late_s: float | None = None) -> Payload:
        payload = {
            "id": self.id,
            "site": self.site.name,
            "event_type": self.event_type,
            "time": iso(self.timestamp, self.site.zone),
            "timestamp": self.timestamp,
        }
        if late_s is not None:
            payload["late"] = round(late_s, 3)
        payload.update(self.details)
        if self.as_sent:
            payload.update(self.as_sent(self.timestamp + (late_s or 0)))
        return payload


DEVICE_EVENT = "device"  # the type of an order's event, which is decided and not planned


class Label(NamedTuple):
    """What tells one event from the others of its type and site. See `Event` for the rest."""

    key: str  # the end of its id
    details: Details
    stale_after_s: float = math.inf
    lasts_s: float | None = None
    as_sent: Callable[[float], Details] | None = None


class Series(NamedTuple):
    """Events of one type, in any order. Only those that are asked for get a label."""

    event_type: str
    rows: Ints  # of the sites
    times: Floats  # whole milliseconds
    label: Callable[[int], Label]  # of the entry at an index

    @classmethod
    def from_table(cls, event_type: str, times: Floats, label: Callable[[int, int], Label]) -> Self:
        """From times by site and day, NaN where there is none; `label` takes row and column."""
        rows, columns = np.nonzero(~np.isnan(times))
        return cls(
            event_type,
            rows,
            times[rows, columns].round(3),
            lambda index: label(int(rows[index]), int(columns[index])),
        )

    @classmethod
    def joined(cls, event_type: str, parts: Sequence[Self]) -> Self:
        firsts = np.cumsum([0, *(len(part.rows) for part in parts)]).tolist()

        def label(index: int) -> Label:
            part = bisect_right(firsts, index) - 1
            return parts[part].label(index - firsts[part])

        rows = np.concatenate([np.empty(0, dtype=int), *(part.rows for part in parts)])
        return cls(event_type, rows, np.concatenate([[], *(part.times for part in parts)]), label)

    @classmethod
    def from_entries(cls, event_type: str, entries: list[tuple[int, float, Label]]) -> Self:
        """From the row, time and label of each."""
        rows = np.array([entry[0] for entry in entries], dtype=int)
        times = np.array([entry[1] for entry in entries], dtype=float).round(3)
        return cls(event_type, rows, times, lambda index: entries[index][2])


def event_name(payload: Details, in_words: bool = False) -> str:
    """A few words that tell an event from the others of its site."""
    if "rule" in payload:
        return (
            f"rule {payload['rule']}"
            + {"at": "", "begin": " begins", "end": " ends"}[payload["edge"]]
        )
    if "device" in payload:
        return f"{payload['device']} {describe_state(payload['state'])}"
    if "cue" in payload:
        return f"cue {payload['cue']}"
    if in_words and "_central_" in payload["event_type"]:
        edge = payload["event_type"].rpartition("_")[2]
        return f"{'totality' if payload['kind'] == 'total' else 'the ring'} {edge}s"
    event_type = payload["event_type"].replace("_", " " if in_words else "_")
    return f"{event_type} {payload.get('window', '')}".strip()


def direction(elevation_deg: float, azimuth_deg: float) -> Details:
    # Adding zero turns -0.0 into 0.0.
    return {"elevation": round(elevation_deg, 3) + 0.0, "azimuth": round(azimuth_deg, 3) % 360}


def directions(elevations_deg: Floats, azimuths_deg: Floats) -> list[Payload]:
    """`direction`, in bulk."""
    elevations, azimuths = elevations_deg.round(3) + 0.0, azimuths_deg.round(3) % 360
    pairs = zip(elevations.tolist(), azimuths.tolist(), strict=True)
    return [{"elevation": elevation, "azimuth": azimuth} for elevation, azimuth in pairs]
