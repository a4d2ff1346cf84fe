"""The base of every settings table, and the field types that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    SecretStr,
    ValidationInfo,
)

from sunbell.errors import InputError
from sunbell.settings.values import shapes
from sunbell.settings.values.days import DateRange, parse_date_ranges
from sunbell.settings.values.names import (
    check_names,
    parse_keyword,
    parse_keywords,
    parse_site_names,
)
from sunbell.settings.values.numbers import parse_number, parse_whole
from sunbell.settings.values.times import parse_duration_within


class Table(BaseModel):
    """A table of the settings. The docstrings of a subclass and of its fields are for users."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        defer_build=True,
    )


@dataclass(frozen=True)
class Parser(PlainValidator):
    """The function that reads a value, with the shape that the schema gives that value."""

    shape: shapes.Shape = field(kw_only=True, compare=False)

    def __get_pydantic_json_schema__(self, *_: object) -> shapes.Shape:
        return dict(self.shape)


def parsed_by(
    parser: Callable[..., Any], *arguments: Any, shape: shapes.Shape = shapes.TEXT
) -> Parser:
    return Parser(lambda value: parser(value, *arguments), shape=shape)


number = partial(parsed_by, parse_number, shape=shapes.NUMBER)
whole = partial(parsed_by, parse_whole, shape=shapes.WHOLE)
duration = partial(parsed_by, parse_duration_within, shape=shapes.DURATION)


def keyword(choices: Sequence[str]) -> Parser:
    return parsed_by(parse_keyword, choices, shape=shapes.keyword(choices))


def keywords(choices: Sequence[str]) -> Parser:
    return parsed_by(parse_keywords, choices, shape=shapes.one_or_more(shapes.keyword(choices)))


def named(most: int, things: str) -> BeforeValidator:
    """For a table whose keys are the user's names for things."""

    def check(table: object) -> object:
        if isinstance(table, dict):
            if len(table) > most:
                raise InputError(f"over the limit of {most:,} {things}; split them over daemons")
            if {"latitude", "facing", "at", "from", "kind", "topic", "entity", "when"} & {
                k for k in table if isinstance(table[k], str | int | float)
            }:
                raise InputError(f"each needs a name, as in [{things}.home]")
            check_names(table)
        return table

    return BeforeValidator(check)


def parse_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError("give text, in quotes")
    return value


def settings_folder(info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")).absolute()


def parse_path(value: object, info: ValidationInfo) -> Path:
    text = str(value) if isinstance(value, Path) else parse_text(value)
    if not text or "\0" in text:
        raise InputError("give a path")
    if "://" in text:
        raise InputError("give a path, not an address; download the file first")
    try:
        return settings_folder(info) / Path(text).expanduser()
    except RuntimeError:
        raise InputError("no such home folder; give the whole path") from None


def parse_topic(value: object) -> str:
    text = parse_text(value)
    if not text or len(text.encode(errors="replace")) > 1000 or not text.isprintable():
        raise InputError("give an MQTT topic of 1 to 1000 printable characters")
    if "+" in text or "#" in text:
        raise InputError("give one MQTT topic, without the wildcards + and #")
    return text


Text = Annotated[str, parsed_by(parse_text)]
Dates = Annotated[tuple[DateRange, ...], parsed_by(parse_date_ranges, shape=shapes.DATES)]
SiteNames = Annotated[tuple[str, ...], parsed_by(parse_site_names, shape=shapes.NAMES)]
RelativePath = Annotated[Path, Parser(parse_path, shape=shapes.TEXT)]
Secret = Annotated[SecretStr, parsed_by(lambda value: SecretStr(parse_text(value)))]
