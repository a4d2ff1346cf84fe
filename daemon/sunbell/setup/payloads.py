"""Lenient reading of what others publish: a value of the wrong type counts as an empty one."""

import math
import re
from collections.abc import Iterator
from typing import Any

from sunbell.makes.spelling import list_of as list_of
from sunbell.makes.spelling import text_of as text_of
from sunbell.settings.devices import KELVIN_RANGE
from sunbell.setup.found import Heard


def matching(heard: Heard, pattern: str) -> Iterator[tuple[re.Match[str], str]]:
    """The match and the payload of each topic that fits, in the order of the topics."""
    whole = re.compile(pattern, re.ASCII)
    for topic in sorted(heard):
        if match := whole.fullmatch(topic):
            yield match, heard[topic]


def table_of(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def has_bit(value: object, bit: int) -> bool:
    return isinstance(value, int) and bool(value & bit)


def kelvin_range(*mireds: object) -> dict[str, object]:
    """That setting, rounded inwards from a lamp's two ends in mireds. Empty if they are unfit."""
    ends = [1e6 / end for end in mireds if isinstance(end, int | float) and 1 <= end <= 65_535]
    if len(ends) != 2:
        return {}
    least, most = KELVIN_RANGE
    inwards = math.ceil(min(ends)), math.floor(max(ends))
    return {"kelvin_range": sorted(min(max(end, least), most) for end in inwards)}


def base_topic(base: str, default: str) -> dict[str, object]:
    """That setting, which is left out for a make's default."""
    return {} if base == default else {"base_topic": literal(base)}


def literal(topic: str) -> str:
    """A topic as the settings must spell it, so that none of it is taken for a field."""
    return topic.replace("${", "$${")
