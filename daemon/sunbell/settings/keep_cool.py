"""A blind's `keep_cool`: the room's thermometer, and how warm the room may get."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from sunbell.errors import InputError
from sunbell.makes.entities import parse_entity
from sunbell.settings.actions import SensorTopic, check_fields
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import Table, Text, duration, number, parsed_by

CELSIUS, FAHRENHEIT = "C", "F"
_UNITS = {"c": CELSIUS, "celsius": CELSIUS, "f": FAHRENHEIT, "fahrenheit": FAHRENHEIT}
_USUAL_UNDER_C, _LOWEST_UNDER_C, _HIGHEST_UNDER_C = 25.0, 10.0, 40.0


def degrees_named(text: str) -> str | None:
    """`CELSIUS` or `FAHRENHEIT`, however it is spelled."""
    return _UNITS.get(text.strip(" °º").casefold())


def to_celsius(degrees: float, unit: str) -> float:
    return (degrees - 32) / 1.8 if unit == FAHRENHEIT else degrees


def from_celsius(degrees_c: float, unit: str) -> float:
    return degrees_c * 1.8 + 32 if unit == FAHRENHEIT else degrees_c


def _parse_unit(value: object) -> str:
    if unit := degrees_named(str(value)):
        return unit
    raise InputError(f'give "{CELSIUS}" or "{FAHRENHEIT}"')


def _also_true_or_false(table: shapes.Shape) -> None:
    table["type"] = ["object", "boolean"]


class KeepCool(Table):
    """A thermometer in the room; or true, to shut against the summer's direct Sun with none."""

    model_config = ConfigDict(json_schema_extra=_also_true_or_false)

    topic: SensorTopic | None = None
    """The MQTT topic on which the thermometer reports. It may hold ${site}."""
    entity: Annotated[str, parsed_by(parse_entity)] | None = None
    """An entity of Home Assistant, such as "sensor.lounge_temperature", in place of a topic."""
    field: Text | None = None
    """A path into the JSON, as in "temperature", or an attribute of the entity. Without it, the
    whole message or state is read."""
    under: Annotated[float, number(10, 104, "degrees")] | None = None
    """The temperature to keep the room under. By default 25, or 77 in Fahrenheit."""
    unit: Annotated[str, parsed_by(_parse_unit, shape=shapes.suggested(["C", "F"]))] = CELSIUS
    """That of under, and of each reading that does not name its own."""
    max_age_s: Annotated[float, duration("1m", "7d")] | None = Field(None, alias="max_age")
    """After this long with no reading it counts as dead. By default 3h, or 12h while its bridge
    or Home Assistant calls it available."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.model_fields_set and (self.topic is None) == (self.entity is None):
            raise InputError(
                "give either the thermometer's topic or its entity; with no thermometer, "
                "write keep_cool = true"
            )
        check_fields([self.topic], ["site"])
        if not _LOWEST_UNDER_C <= self.under_c <= _HIGHEST_UNDER_C:
            least, most = (from_celsius(c, self.unit) for c in (_LOWEST_UNDER_C, _HIGHEST_UNDER_C))
            other = FAHRENHEIT if self.unit == CELSIUS else CELSIUS
            raise InputError(
                f"under is in °{self.unit}, so give one from {least:g} to {most:g}; "
                f'for °{other}, set unit = "{other}"'
            )
        return self

    @property
    def has_thermometer(self) -> bool:
        return bool(self.topic or self.entity)

    @property
    def under_c(self) -> float:
        return _USUAL_UNDER_C if self.under is None else to_celsius(self.under, self.unit)


def table_or_switch(value: object) -> object:
    """What `keep_cool` stands for: true is a table with no thermometer, and false is none."""
    if isinstance(value, bool):
        return {} if value else None
    if not isinstance(value, dict | KeepCool | None):
        raise InputError(
            'give true, or the room\'s thermometer, as { topic = "lounge/climate", '
            'field = "temperature", under = 25 }'
        )
    return value
