"""The retained description that a Tasmota gives of itself: its topics, and its shutters."""

from typing import NamedTuple

from sunbell.makes.slats import SlatScale
from sunbell.makes.spelling import field, list_of, read_number, text_of

TOPIC = "tasmota/discovery/+/config"
PREFIXES = ("cmnd", "stat", "tele")
DEFAULT_FULL_TOPIC = "%prefix%/%topic%"
_INVERTED = 1  # a bit of a shutter's options
_LONGEST = 1001  # each part is cut, as a long pattern times a long value would fill the memory


class SlatAngles(NamedTuple):
    """A shutter's slats, in Tasmota's degrees. The defaults are for one that announces none."""

    lowest: int = -90
    highest: int = 90
    ignored_step: int = 0  # it does not turn them by this or less

    def scale(self, open_at: int | None) -> SlatScale:
        """Their scale. Unless `open_at` says, they open at 0° or a quarter turn from shut."""
        lowest, highest, _ = self
        if open_at is not None:
            return SlatScale.opening_at(open_at, lowest, highest)
        return SlatScale(lowest, 0 if lowest < 0 <= highest else min(highest, lowest + 90))


class Shutter(NamedTuple):
    is_inverted: bool
    slats: SlatAngles | None


def full_topic(announcement: object) -> str:
    """Its FullTopic, with every name written out but %prefix% and %topic%."""
    pattern = text_of(field(announcement, "ft")).rstrip("/") or DEFAULT_FULL_TOPIC
    pattern = _filled(pattern, "%hostname%", text_of(field(announcement, "hn")))
    return _filled(pattern, "%id%", text_of(field(announcement, "mac"))[-6:])


def prefixes(announcement: object) -> list[str]:
    return [text_of(prefix) for prefix in list_of(field(announcement, "tp"))[:3]] or [*PREFIXES]


def roots(announcement: object) -> list[str]:
    """Its topics for commands, answers and telemetry, without their last level."""
    pattern = _filled(full_topic(announcement), "%topic%", text_of(field(announcement, "t")))
    return [_filled(pattern, "%prefix%", prefix) for prefix in prefixes(announcement)]


def shutter(announcement: object, number: int) -> Shutter | None:
    """The shutter with that number, from 1, if it is described."""
    options, tilts = (list_of(field(announcement, key))[number - 1 :] for key in ("sho", "sht"))
    if not (options and isinstance(options[0], int)):
        return None
    # Firmware that announces no tilts may have slats all the same.
    return Shutter(bool(options[0] & _INVERTED), _slats(tilts[0]) if tilts else SlatAngles())


def _filled(pattern: str, token: str, value: str) -> str:
    return pattern[:_LONGEST].replace(token, value[:_LONGEST])[:_LONGEST]


def _slats(tilt_config: object) -> SlatAngles | None:
    """From the lowest angle, the highest, and the twentieths of a second between them."""
    match [read_number(value, -128, 127) for value in list_of(tilt_config)]:
        case [int(lowest), int(highest), int(duration)] if lowest < highest and duration > 0:
            return SlatAngles(lowest, highest, 2 * ((highest - lowest) // duration + 1))
    return None
