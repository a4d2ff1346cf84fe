"""The shapes that a value of the settings can have, in JSON Schema's draft 7.

A shape never refuses what sunbell takes, and leaves ranges and meanings to `sunbell check`. One
that has several forms lists them in `type` and not in `anyOf`. Each other keyword then binds only
its own form, and an editor can point at the one key that is wrong.
"""

from collections.abc import Iterable
from typing import Any

Shape = dict[str, Any]
HINT = "hint"  # words that follow the description of each key with this shape

TEXT: Shape = {"type": "string"}
# A number may be in quotes, with a decimal comma or a typographic minus.
_NUMBER_AS_TEXT = r"^[^A-Za-z]*[0-9][^A-Za-z]*([eE][+-]?[0-9]+)?$"
NUMBER: Shape = {"type": ["number", "string"], "pattern": _NUMBER_AS_TEXT}
WHOLE: Shape = NUMBER | {"type": ["integer", "string"]}
NUMBER_OR_TEXT: Shape = {"type": ["number", "string"]}
PLAIN_VALUE: Shape = {"type": ["string", "number", "boolean"]}
TRUE_OR_FALSE: Shape = {
    "type": ["boolean", "integer", "string"],
    "minimum": 0,
    "maximum": 1,
    "pattern": "^([01TtFfYyNn]|[Tt](rue|RUE)|[Ff](alse|ALSE)|[Yy](es|ES)|[Nn][Oo]|[Oo][NnFf]+)$",
}
DURATION: Shape = {
    HINT: 'Give a unit, as in "30s", "10m" or "1h30m".',
    "type": ["string", "integer"],
    "pattern": r"^\s*(0\s*|([0-9]+([.,][0-9]+)?\s*[A-Za-z]+\s*)+)$",
    "minimum": 0,  # only 0 needs no unit
    "maximum": 0,
    "examples": ["10m", "1h"],
}
CLOCK: Shape = {"type": "string", "pattern": r"^\s*[0-9]", "examples": ["07:00", "7pm"]}


def keyword(words: Iterable[str]) -> Shape:
    """One of these words. In any other spelling, such as "Light", it is left to `check`."""
    return TEXT | {"anyOf": [{"enum": list(words)}, TEXT | {"pattern": "[^a-z_]"}]}


def suggested(words: Iterable[str]) -> Shape:
    """Any text, with these words for an editor to offer."""
    return TEXT | {"anyOf": [{"enum": list(words)}, TEXT]}


def also(shape: Shape, *types: str) -> Shape:
    """The shape, or a value of one of these types."""
    json_type = shape["type"]
    wider = shape | {"type": [*([json_type] if isinstance(json_type, str) else json_type), *types]}
    if "anyOf" in shape:  # its words, and whatever else it takes
        words, others = shape["anyOf"]
        wider["anyOf"] = [words, also(others, *types)]
    return wider


def one_or_more(shape: Shape) -> Shape:
    return also(shape, "array") | {"items": shape}


def pair(shape: Shape) -> Shape:
    return {"type": "array", "items": shape, "minItems": 2, "maxItems": 2}


def named(shape: Shape) -> Shape:
    """A table whose keys are the user's own."""
    return {"type": "object", "additionalProperties": shape}


def table(keys: dict[str, Shape]) -> Shape:
    """A table with no keys but these, for one that has no model."""
    return {"type": "object", "properties": keys, "additionalProperties": False}


def described(shape: Shape, description: str) -> Shape:
    return shape | {"description": description}


NAMES = one_or_more(TEXT)
DATES = NAMES | {"examples": ["12-24", ["Apr 1..Sep 30"], "2027-08-01..2027-08-15"]}
