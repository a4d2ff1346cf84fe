"""Keys and values as TOML. A name or a value is always quoted data."""

import re
from collections.abc import Mapping
from datetime import date, time

from sunbell.settings.values.names import quoted


def toml_key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: object) -> str:
    """The value on one line. An Ellipsis is a question mark, for the user to fill in."""
    if value is ...:
        return "?"
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if (
        isinstance(value, str)
        and value.startswith('{"')
        and "'" not in value
        and value.isprintable()
        and value.isascii()  # or the file's encoding may need an escape for it
    ):
        return f"'{value}'"  # JSON reads better without escapes
    # JSON's strings are TOML's too, but it leaves some control codes as they are.
    return "".join(char if char.isprintable() else f"\\U{ord(char):08X}" for char in quoted(value))


def toml_table(heading: str, keys: Mapping[str, object]) -> str:
    lines = (f"{toml_key(key)} = {toml_value(value)}" for key, value in keys.items())
    return "\n".join([heading, *lines])
