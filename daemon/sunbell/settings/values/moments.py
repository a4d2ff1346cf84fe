"""When a rule acts, as people write it: "sunset - 20m", "06:30", "elevation -3 setting"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from enum import StrEnum

from sunbell.errors import InputError, suggest
from sunbell.settings.values.names import (
    EVENT_TYPES,
    PHOTO_LEVELS_DEG,
    WINDOW_TYPES,
    fold,
    topic_level,
)
from sunbell.settings.values.numbers import parse_number, tidy
from sunbell.settings.values.times import (
    describe_clock,
    describe_setting,
    parse_clock,
    parse_duration,
)

_LONGEST_OFFSET_S = 30 * 86400
_NUMBER = r"([+-]? ?\d+(?:[.,]\d+)?) ?(?:°|degrees|deg)?"
_CLOCK = r"(\d[\d:.]* ?(?:[ap]\.?m\.?)?)"
_EVERYDAY_WORDS = {
    "noon": 'solar_noon, or "12:00"',
    "midnight": 'solar_midnight, or "00:00"',
    "dawn": "civil_dawn",
    "dusk": "civil_dusk",
}


class Kind(StrEnum):
    EVENT = "event"
    CLOCK = "clock"
    SOLAR = "solar"
    ELEVATION = "elevation"
    AZIMUTH = "azimuth"


@dataclass(frozen=True)
class Anchor:
    kind: Kind
    name: str = ""  # the event's type; for an elevation, "rising" or "setting"
    value: float = 0.0  # degrees, or seconds since midnight
    window: str = ""  # its topic level, in lower case

    def __str__(self) -> str:
        """Rules' ids are made from this, so it must never change."""
        if self.window:
            return f"{self.window}.{self.name.removeprefix('window_')}"
        if self.kind is Kind.EVENT:
            return self.name
        if self.kind is Kind.CLOCK:
            return describe_clock(self.value)
        if self.kind is Kind.SOLAR:
            return f"solar {describe_clock(self.value)}"
        return f"{self.kind} {self.value:g} {self.name}".strip()


@dataclass(frozen=True)
class Timing:
    anchor: Anchor
    offset_s: float = 0.0

    def __str__(self) -> str:
        if not self.offset_s:
            return str(self.anchor)
        side = "after" if self.offset_s > 0 else "before"
        return f"{describe_setting(self.offset_s)} {side} {self.anchor}"


def parse_timing(value: object) -> Timing:
    if not isinstance(value, str | time):
        raise InputError('give text such as "sunset - 20m" or "06:30"')
    text, offset_s = tidy(str(value)), 0.0
    if words := re.fullmatch(r"(\d.{0,40}?) (before|after) (.+)", text, re.IGNORECASE):
        offset_s = parse_duration(words[1]) * (1 if words[2].lower() == "after" else -1)
        text = words[3]
    anchor, rest = _split_anchor(text)
    for sign, length in re.findall(r"([+-])([^+-]*)", rest):
        offset_s += parse_duration(length) * (1 if sign == "+" else -1)
    if abs(offset_s) > _LONGEST_OFFSET_S:
        raise InputError("give an offset of at most 30d")
    return Timing(anchor, offset_s)


def _elevation(match: re.Match[str]) -> Anchor:
    if not match[2]:
        raise InputError('say which way, as in "elevation -3 setting" or "elevation 10 rising"')
    return Anchor(Kind.ELEVATION, match[2].lower(), _degrees(match[1], -90, 90))


def _window(match: re.Match[str]) -> Anchor:
    level = topic_level(match[1]).casefold() or "_"
    return Anchor(Kind.EVENT, f"window_sun_{match[2].lower()}", window=level)


def _degrees(text: str, least: int, most: int) -> float:
    return parse_number(text.replace(" ", ""), least, most, "degrees") + 0.0


def _event(match: re.Match[str]) -> Anchor:
    name = fold(match[1])
    if name in EVENT_TYPES:
        return Anchor(Kind.EVENT, name)
    part, _, rest = name.partition("_")
    if part in ("morning", "evening") and rest in PHOTO_LEVELS_DEG:
        degrees = PHOTO_LEVELS_DEG[rest][part == "evening"]
        return Anchor(Kind.ELEVATION, "setting" if part == "evening" else "rising", degrees)
    if name in WINDOW_TYPES:
        raise InputError(f'name the window, as in "lounge.{name.removeprefix("window_")}"')
    if name in _EVERYDAY_WORDS:
        raise InputError(f"{name} is not an event; did you mean {_EVERYDAY_WORDS[name]}?")
    if (unsigned := re.fullmatch(r"(\D+)_(\d.*)", name)) and unsigned[1] in EVENT_TYPES:
        raise InputError(f'an offset needs a sign, as in "{unsigned[1]} + {unsigned[2]}"')
    remedy = suggest(name, EVENT_TYPES)
    if not remedy.endswith("?"):
        remedy = (
            'use one such as "sunset", or "06:30", "elevation -3 setting" or "lounge.sun_begin"'
        )
    raise InputError(f"{match[1][:40]!r} is not an event; {remedy}")


_FORMS: tuple[tuple[str, Callable[[re.Match[str]], Anchor]], ...] = (
    (r"(.+?)\.(?:window[_ ])?sun[_ ](begin|end)", _window),
    (rf"elevation ?{_NUMBER} ?(rising|setting)?", _elevation),
    (rf"azimuth ?{_NUMBER}", lambda m: Anchor(Kind.AZIMUTH, value=_degrees(m[1], 0, 360) % 360)),
    (rf"solar {_CLOCK}", lambda m: Anchor(Kind.SOLAR, value=parse_clock(m[1]))),
    (_CLOCK, lambda m: Anchor(Kind.CLOCK, value=parse_clock(m[1]))),
    (r"(.*?)(?= ?(?:\+|- ?\d|- |$))", _event),
)


def _split_anchor(text: str) -> tuple[Anchor, str]:
    """The anchor, and the offsets after it."""
    for pattern, build in _FORMS:
        if match := re.fullmatch(rf"{pattern} ?(?P<rest>[+-].*)?", text[:200], re.IGNORECASE):
            return build(match), text[match.start("rest") :] if match["rest"] else ""
    raise InputError('give an event or a time, such as "sunset - 20m" or "06:30"')
