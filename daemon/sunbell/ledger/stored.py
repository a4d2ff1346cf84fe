"""Facts as the ledger stores them: JSON, read back by their types."""

import json
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter

from sunbell.control.facts import DeviceFacts, SentEvent
from sunbell.sensors.heat import HeatState
from sunbell.sensors.modes import ModeSwitch
from sunbell.settings.language import english
from sunbell.sky.timescales import utc_datetime
from sunbell.trouble.cases import WELL_FOR_S, Case

_Fact = TypeVar("_Fact")

# What the use of a garbled value may raise.
GARBLED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
_NOTICE_DETAILS = {"elevation", "azimuth", "subject", "kind", "since", "message", "cleared"}

# pydantic's own JSON would leave out the fields' names, and refuses half a character.
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=sorted).encode
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Added(NamedTuple):
    """Since when a source of events has been in the settings as it is now."""

    since: float
    digest: str | None = None  # of its settings, if it has any
    catch_up_s: float | None = None


class AddedAtSites(NamedTuple):
    """When each source of events was added, for the sites that share those times."""

    sites: list[str]
    sources: dict[str, Added]


class OwedNotice(NamedTuple):
    """A notice of trouble that some outputs have yet to get."""

    number: int  # they go in this order, whatever the clock has done
    site: str
    at: float
    details: Mapping[str, Any]
    owed: tuple[str, ...]  # the digests of those outputs


def to_json(fact: object) -> str:
    """A fact's JSON, with its fields by name and less those that have their defaults."""
    return _encode(_by_name(fact))


def from_json(fact_type: type[_Fact], text: bytes) -> _Fact:
    """The fact in this JSON. It raises one of `GARBLED` for a value of no use."""
    fact: _Fact = _adapter(fact_type).validate_python(json.loads(text))
    if not _is_sound(fact):
        raise ValueError
    return fact


def _by_name(fact: Any) -> Any:
    # A fleet stores thousands of events at once, so theirs go by position.
    if not hasattr(fact, "_asdict") or isinstance(fact, SentEvent):
        return fact
    defaults, fields = fact._field_defaults, fact._asdict().items()
    return {name: _by_name(value) for name, value in fields if defaults.get(name, ...) != value}


def _is_sound(fact: object) -> bool:
    """Whether a fact also meets the demands that its type does not state."""
    match fact:
        case DeviceFacts(limited=limited):
            holders = fact.hand, fact.wanted, limited.last_hand, limited.unbounded
            states = [fact.reported, *(holder.state for holder in holders if holder)]
            states += [{"on": None, **fact.fade.start}] if fact.fade else []  # it must have "on"
            return all(isinstance(level, int) for each in states if each for level in each.values())
        case ModeSwitch():
            return math.isfinite(fact.since + fact.at)
        case HeatState():
            return math.isfinite(sum(filter(None, fact)))
        case Case():
            has_words = f"trouble.{fact.text}" in english().texts
            return has_words and _has_a_date(fact.since) and 0 <= fact.relapses < len(WELL_FOR_S)
        case OwedNotice():
            return _has_a_date(fact.at) and fact.details.keys() >= _NOTICE_DETAILS
    return True


def _has_a_date(timestamp: float) -> bool:
    return 1 < utc_datetime(timestamp).year < 9999
