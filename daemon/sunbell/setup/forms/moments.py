"""The questions for a rule's times. An answer that is left as it was keeps its spelling."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.explain.plain.names import capital
from sunbell.settings.values.days import parse_days
from sunbell.settings.values.moments import Anchor, Kind, Timing, parse_timing
from sunbell.settings.values.times import describe_clock, describe_setting, parse_clock
from sunbell.setup.questions import Answer, Choice, Question, Widget, typed

_EDGES = {"at": "At", "from": "From", "until": "Until"}
_CLAMPS = {"not_before": "But not before", "not_after": "But not after"}
_CLOCK = Choice("clock", "A time of day")
_EVENTS = {"civil_dawn": "Dawn", "sunrise": "Sunrise", "sunset": "Sunset", "civil_dusk": "Dusk"}
_OFFSETS_MIN = (-120, -90, -60, -45, -30, -20, -15, -10, 0, 10, 15, 20, 30, 45, 60, 90, 120)
OFFSET = "offset"  # the note of a choice that belongs to the second list


class Slot(NamedTuple):
    """A time in a rule's table, and the question whose value is to replace it."""

    table: Any  # or a list of alternatives
    key: str | int
    question: Question[object]


def time_slots(rule: dict[str, Any]) -> Iterator[Slot]:
    for key in (key for key in _EDGES if key in rule):
        entries = rule[key] if isinstance(rule[key], list) else [rule[key]]
        for place, entry in enumerate(entries):
            text = _EDGES[key] + (", on other days" if place else "")
            if isinstance(entry, dict):
                text = f"{_EDGES[key]}, on {parse_days(entry['days'])}" if "days" in entry else text
                yield Slot(entry, "at", _moment(text, entry["at"]))
                yield from _clamps(entry)
            elif isinstance(rule[key], list):
                yield Slot(rule[key], place, _moment(text, entry))
            else:
                yield Slot(rule, key, _moment(text, entry))
    yield from _clamps(rule)


def _clamps(table: dict[str, Any]) -> Iterator[Slot]:
    for key in (key for key in _CLAMPS if key in table):
        if shown := _on_a_dial(parse_clock(table[key])):
            yield Slot(table, key, _clamp(_CLAMPS[key], shown, table[key]))


def _clamp(text: str, shown: str, written: object) -> Question[object]:
    def parse(answer: str) -> object:
        chosen = describe_clock(parse_clock(answer))
        return written if chosen == shown else chosen

    return typed(text, parse, shown, Widget.CLOCK)


def _on_a_dial(clock_s: float) -> str | None:
    """The time as a browser's field for one takes it. That has no seconds, and no 24:00."""
    return describe_clock(clock_s) if clock_s % 60 == 0 and clock_s < 86400 else None


def _moment(text: str, written: object) -> Question[object]:
    """An event with an offset, or a clock time. Any other that it has is one more choice."""
    was = parse_timing(written)
    is_clock = was.anchor.kind is Kind.CLOCK and not was.offset_s
    clock = _on_a_dial(was.anchor.value) if is_clock else None
    events = dict(_EVENTS)
    if not clock:
        events.setdefault(str(was.anchor), capital(str(was.anchor).replace("_", " ")))
    offsets_s = {
        f"{each:g}": each for each in sorted({*(60.0 * m for m in _OFFSETS_MIN), was.offset_s})
    }

    def read(answer: Answer) -> object:
        with suppress(KeyError, ValueError):
            event, time, offset = answer
            if event == _CLOCK.key:
                chosen = Timing(Anchor(Kind.CLOCK, value=parse_clock(time)))
                return written if chosen == was else str(chosen)
            if event in events:
                spelled = event + _signed(offsets_s[offset])
                return written if parse_timing(spelled) == was else spelled
        raise InputError("give a time of day, or pick an event")

    choices = [_CLOCK, *(Choice(*pair) for pair in events.items())]
    choices += [Choice(key, _offset_in_words(each), OFFSET) for key, each in offsets_s.items()]
    default = [_CLOCK.key if clock else str(was.anchor), clock or "", f"{was.offset_s:g}"]
    return Question(text, read, Widget.MOMENT, default, choices)


def _signed(offset_s: float) -> str:
    return f" {'-' if offset_s < 0 else '+'} {describe_setting(offset_s)}" if offset_s else ""


def _offset_in_words(offset_s: float) -> str:
    side = "before" if offset_s < 0 else "after"
    return f"{describe_setting(offset_s)} {side}" if offset_s else "exactly"
