"""What the makes share: channels, scales, and lenient reading of payloads."""

import json
import re
from typing import Any

from sunbell.errors import InputError
from sunbell.makes.make import Address, Presence

WORD = "[A-Za-z0-9_-]+"
NUMBER = "0|[1-9][0-9]{0,2}"
NULL = object()  # for a field that `to_json` is to write as null, and not to leave out


def check_channel(address: Address, pattern: str, remedy: str) -> None:
    """Refuse a channel that does not match, since it becomes part of a topic or a key."""
    if address.channel is not None and not re.fullmatch(pattern, address.channel):
        raise InputError(f"there is no channel {address.channel!r}; {remedy}")


def check_kelvin(kelvin: int | None, lowest: int, highest: int, make: str) -> None:
    if kelvin is not None and not lowest <= kelvin <= highest:
        raise InputError(f"{make} cannot show {kelvin} K; use a kelvin from {lowest} to {highest}")


def to_json(fields: dict[str, object]) -> str:
    """A compact JSON object of the fields that are not None."""
    given = {key: value for key, value in fields.items() if value is not None}
    return json.dumps(given, separators=(",", ":"), default=lambda _: None)


def to_word(on: bool | None, yes: str = "ON", no: str = "OFF") -> str | None:
    return None if on is None else yes if on else no


def to_scale(percent: int | None, full: int) -> int | None:
    return None if percent is None else round(percent * full / 100)


def to_mireds(kelvin: int | None) -> int | None:
    return None if kelvin is None else round(1e6 / kelvin)


def parse(payload: str) -> object:
    """The JSON value of a payload, or None if it has none."""
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return None


def field(value: object, *keys: str) -> object:
    """What lies under these keys in nested objects, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def text_of(value: object) -> str:
    return value if isinstance(value, str) else ""


def list_of(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def read_word(value: object, yes: str = "ON", no: str = "OFF") -> bool | None:
    return True if value == yes else False if value == no else None


def read_end(value: object) -> int | None:
    """The position that a cover means by a word such as `open` or `CLOSE`."""
    return {"open": 100, "opened": 100, "close": 0, "closed": 0}.get(text_of(value).lower())


def read_flag(value: object) -> bool | None:
    return value if isinstance(value, bool) else None


def presence(is_online: bool | None) -> Presence | None:
    return {True: Presence.ONLINE, False: Presence.OFFLINE, None: None}[is_online]


def bridge_presence(is_online: bool | None) -> Presence | None:
    return {True: Presence.BRIDGE_ONLINE, False: Presence.BRIDGE_OFFLINE, None: None}[is_online]


def read_number(value: object, lowest: int = 0, highest: int = 100) -> int | None:
    """A number, rounded. None outside the range, which is how devices say "unknown"."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return round(value) if lowest <= value <= highest else None


def read_brightness(value: object, full: int) -> int | None:
    """Percent of `full`. The faintest glow is 1, not 0."""
    level = read_number(value, 0, 255)
    return level and min(100, max(1, round(level * 100 / full)))


def read_mireds(value: object) -> int | None:
    """A colour temperature in mireds, as kelvin."""
    mireds = read_number(value, 1, 1000)
    return mireds and round(1e6 / mireds)


def read_kelvin(value: object) -> int | None:
    return read_number(value, 1000, 1_000_000)
