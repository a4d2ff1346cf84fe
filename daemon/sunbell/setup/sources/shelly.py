"""Shelly devices. They describe themselves only when asked, so these are known by their reports."""

import re
from collections.abc import Iterator

from sunbell.makes.spelling import field, parse
from sunbell.setup.found import Found, Heard
from sunbell.setup.payloads import literal, matching, table_of

FILTERS: tuple[str, ...] = (
    *("+/online", "+/events/rpc", "+/status/+"),
    *("shellies/+/online", "shellies/+/relay/+", "shellies/+/light/+", "shellies/+/roller/+/pos"),
)

_KINDS = {
    "switch": "switch",
    "relay": "switch",
    "light": "light",
    "cct": "light",
    "cover": "blind",
    "roller": "blind",
}
_COMPONENT = r"(switch|light|cct|cover|rgb|rgbw|rgbcct):(\d{1,3})"
# The names that models with one relay come with, such as shellyplus1pm-a8032ab12345.
# Each plug is named, since not all that Shelly calls a plug can switch.
_ONE_RELAY = "(plus|pro)?(1(pm|l)?(mini)?|plug(-?s|m|it|uk|us)?)"
_METER = "(plus)?(plugpm|pmmini)"
_SILENT = (
    "it has not said what it is; run this again with --wait 40s, and work its switch meanwhile"
)
Part = tuple[str, int]  # a component and its number


def find(heard: Heard) -> Iterator[Found]:
    uncalibrated = set(_uncalibrated(heard))
    for make, parts_by_name in (("shelly", _later(heard)), ("shelly_gen1", _gen1(heard))):
        for name, parts in parts_by_name.items():
            for found in _outputs(make, name, parts):
                is_uncalibrated = (name, found.keys.get("channel", 0)) in uncalibrated
                more = {"lacks": ["position"]} if found.kind == "blind" and is_uncalibrated else {}
                yield found._replace(keys={**found.keys, **more})


def _uncalibrated(heard: Heard) -> Iterator[tuple[str, int]]:
    """The name and number of each cover that says that it takes no position."""
    for match, payload in matching(heard, r"([^/]+)/status/cover:(\d{1,3})"):
        if field(parse(payload), "pos_control") is False:
            yield match[1], int(match[2])
    for match, payload in matching(heard, r"shellies/([^/]+)/roller/(\d{1,3})/pos"):
        if payload == "-1":
            yield match[1], int(match[2])


def _later(heard: Heard) -> dict[str, set[Part]]:
    """The components that each device of Gen2 or later has spoken of."""
    parts = {match[1]: set[Part]() for match, _ in matching(heard, "(?i)(shelly[^/]*)/online")}
    for match, _ in matching(heard, f"([^/]+)/status/{_COMPONENT}"):
        parts.setdefault(match[1], set()).add((match[2], int(match[3])))
    for match, payload in matching(heard, "([^/]+)/events/rpc"):
        for key in table_of(field(parse(payload), "params")):
            if component := re.fullmatch(_COMPONENT, key, re.ASCII):
                parts.setdefault(match[1], set()).add((component[1], int(component[2])))
    return parts


def _gen1(heard: Heard) -> dict[str, set[Part]]:
    parts = {match[1]: set[Part]() for match, _ in matching(heard, "shellies/([^/]+)/online")}
    for match, _ in matching(heard, r"shellies/([^/]+)/(relay|light|roller)/(\d{1,3})(/pos)?"):
        parts.setdefault(match[1], set()).add((match[2], int(match[3])))
    return parts


def _is_model(models: str, name: str) -> bool:
    """Whether this is the name that one of these models comes with, in any generation."""
    return bool(re.fullmatch(rf"shelly{models}(g\d)?-[0-9a-f]{{6,12}}", name, re.IGNORECASE))


def _outputs(make: str, name: str, parts: set[Part]) -> Iterator[Found]:
    keys: dict[str, object] = {make: literal(name)}
    if not parts:
        if _is_model(_ONE_RELAY, name):
            yield Found(name, "switch", keys)
        elif _is_model(_METER, name):
            yield Found(name, "device", keys, "it is a power meter, with no relay to switch")
        else:
            yield Found(name, "device", keys, _SILENT)
    # The relays of a cover are its motor's two directions.
    parts = {part for part in parts if _KINDS.get(part[0]) == "blind"} or parts
    for component, number in sorted(parts):
        label = f"{name} {number}" if number else name
        if component not in _KINDS:
            yield Found(label, "light", keys, "Shelly's colour lights are not supported")
            continue
        channel = f"cct:{number}" if component == "cct" else number
        yield Found(label, _KINDS[component], keys | ({"channel": channel} if channel else {}))
