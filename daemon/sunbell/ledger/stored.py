"""Facts from their stored JSON. Each function raises one of `GARBLED` for a value of no use."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sunbell.home.conditions import Reading, Verdict
from sunbell.home.doubt import SunshineFault
from sunbell.home.facts import (
    DeviceFacts,
    Fade,
    Hand,
    Limited,
    Order,
    Pause,
    RuleEdge,
    Run,
    SentEvent,
    Traits,
)
from sunbell.home.machine.states import By, Status, Wanted
from sunbell.home.modes import ModeSwitch
from sunbell.home.trouble.cases import WELL_FOR_S, Case, Kind
from sunbell.settings.conditions import Value
from sunbell.settings.devices import DeviceState
from sunbell.settings.language import english
from sunbell.sky.timescales import utc_datetime

GARBLED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
_NOTICE_DETAILS = ("elevation", "azimuth", "subject", "kind", "since", "message", "cleared")


class Added(NamedTuple):
    """Since when a source of events has been in the settings as it is now."""

    since: float
    digest: str | None = None  # of its settings; None, from format 1, matches any
    catch_up_s: float | None = None


class AddedAtSites(NamedTuple):
    """The same for each source that some sites share."""

    sites: list[str]
    sources: dict[str, Added]


class PastValue(NamedTuple):
    """A value that a reading had for a time, from an older format, which kept no verdicts."""

    since: float
    heard_at: float
    value: Value  # an empty table stands for the time before any message


class OwedNotice(NamedTuple):
    """A notice of trouble that some outputs have yet to get."""

    number: int  # they go in this order, whatever the clock has done
    site: str
    at: float
    details: Mapping[str, Any]
    owed: tuple[str, ...]  # the digests of those outputs


def to_json(fact: Any) -> Any:
    """A fact, with its fields by name and less those that have their defaults."""
    if not hasattr(fact, "_asdict"):
        return sorted(fact) if isinstance(fact, frozenset) else fact
    defaults, is_nested = (
        fact._field_defaults,
        isinstance(fact, DeviceFacts | Limited | Run | Wanted),
    )
    return {
        name: to_json(value) if is_nested else value
        for name, value in fact._asdict().items()
        if defaults.get(name, ...) != value
    }


def reading(stored: Any) -> Reading:
    loose = Reading(**stored)
    if not isinstance(loose.value, str | dict | None):
        raise TypeError
    return loose._replace(
        heard_at=float(loose.heard_at),
        verdicts={
            key: Verdict(bool(passes), float(passes_since), bool(met), float(met_since), any(guess))
            for key, (passes, passes_since, met, met_since, *guess) in loose.verdicts.items()
        },
        doubted_at=_time(loose.doubted_at),
        heard_by=_time(loose.heard_by),
        expected_units={key: str(unit) for key, unit in loose.expected_units.items()},
        unchanged_s=float(loose.unchanged_s),
        fault=loose.fault and SunshineFault(loose.fault),
    )


def past(stored: Any) -> list[PastValue]:
    return [PastValue(float(since), float(heard), value) for since, heard, value, *_ in stored]


def order(stored: Any) -> Order:
    loose = Order(**stored)
    return loose._replace(
        at=float(loose.at),
        outputs=None if loose.outputs is None else tuple(loose.outputs),
        owed=tuple(loose.owed),
        event=loose.event and SentEvent(*loose.event),
    )


def pause(stored: Any) -> Pause:
    return Pause(float(stored["since"]), float(stored["until"]))


def mode(stored: Any) -> ModeSwitch:
    switch = ModeSwitch(stored["is_on"], float(stored["since"]), float(stored["at"]))
    if not (isinstance(switch.is_on, bool) and math.isfinite(switch.since + switch.at)):
        raise ValueError
    return switch


def device(stored: Any) -> DeviceFacts:
    facts = DeviceFacts(**stored)
    hand, edge, wanted = (stored.get(name) for name in ("hand", "edge", "wanted"))
    return facts._replace(
        hand=hand and _hand(hand),
        edge=edge and _edge(edge),
        wanted=wanted and _wanted(wanted),
        since=_time(facts.since),
        reported=facts.reported and _levels(facts.reported),
        status=Status(facts.status),
        limited=_limited(stored.get("limited", {})),
        taken=frozenset(facts.taken),
        fade=_fade(stored["fade"]) if facts.fade else None,
        run=_run(stored.get("run", {})),
        timer_ends_at=float(facts.timer_ends_at),
    )


def traits(stored: Any) -> Traits:
    return Traits(str(stored["name"]), tuple(map(str, stored["digests"])))


def case(stored: Any) -> Case:
    loose = Case(**stored)
    if f"trouble.{loose.text}" not in english().texts or not isinstance(loose.site, str | None):
        raise ValueError
    return loose._replace(
        kind=Kind(loose.kind),
        subject=str(loose.subject),
        fields={name: str(value) for name, value in loose.fields.items()},
        since=_printable_time(loose.since),
        told_kind=Kind(loose.told_kind),
        told_at=float(loose.told_at),
        relapses=range(len(WELL_FOR_S)).index(loose.relapses),
        ended_at=_time(loose.ended_at),
    )


def notice(stored: Any) -> OwedNotice:
    loose = OwedNotice(**stored)
    details = {key: loose.details[key] for key in _NOTICE_DETAILS}
    at, owed = _printable_time(loose.at), tuple(map(str, loose.owed))
    return OwedNotice(int(loose.number), str(loose.site), at, details, owed)


def added(stored: Any) -> AddedAtSites:
    sources = {
        name: Added(float(since), *rest) for name, (since, *rest) in stored["sources"].items()
    }
    return AddedAtSites([str(site) for site in stored["sites"]], sources)


def _edge(stored: Any) -> RuleEdge:
    moment, at, day_ends, acts_until, undone_by = RuleEdge(**stored)
    return RuleEdge(moment, float(at), float(day_ends), float(acts_until), undone_by)


def _fade(stored: Any) -> Fade:
    start = {"on": stored["start"]["on"], **_levels(stored["start"])}
    return Fade(str(stored["rule"]), float(stored["began_at"]), start, bool(stored["ends_on"]))


def _run(stored: Any) -> Run:
    run = Run(**stored)
    seconds = float(run.spent_at), float(run.paused_after_s)
    return Run(_time(run.began_at), frozenset(run.spent), *seconds)


def _hand(stored: Any) -> Hand:
    return Hand(stored["state"] and _levels(stored["state"]), float(stored["at"]))


def _limited(stored: Any) -> Limited:
    hand, unbounded = stored.get("last_hand"), stored.get("unbounded")
    return Limited(
        in_force=frozenset(stored.get("in_force", ())),
        older_than_hand=frozenset(stored.get("older_than_hand", ())),
        last_hand=hand and _hand(hand),
        unbounded=unbounded and _wanted(unbounded),
        brightness=int(stored["brightness"]) if "brightness" in stored else None,
    )


def _wanted(stored: Any) -> Wanted:
    return Wanted(
        state=_levels(stored["state"]),
        by=By(stored["by"]),
        source=stored.get("source"),
        demands=frozenset(stored.get("demands", ())),
        switched_on_by=By(stored["switched_on_by"]) if "switched_on_by" in stored else None,
        off_at=_time(stored.get("off_at")),
    )


def _levels(stored: Any) -> DeviceState:
    if not all(isinstance(level, int) for level in stored.values()):
        raise TypeError
    return dict(stored)


def _printable_time(stored: Any) -> float:
    if not 1 < utc_datetime(float(stored)).year < 9999:
        raise ValueError
    return float(stored)


def _time(stored: Any) -> float | None:
    return None if stored is None else float(stored)
