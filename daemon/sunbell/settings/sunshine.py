"""A site's `sunshine`: the outdoor sensor that says how bright the sky is."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError
from sunbell.makes.entities import parse_entity
from sunbell.settings.actions import SensorTopic, check_fields
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import Table, Text, duration, number, parsed_by
from sunbell.settings.values.names import topic_level
from sunbell.sky.sunshine import LUX_PER_W_M2

LUX, WATTS = "lx", "W/m2"
_UNITS = {"lx": LUX, "lux": LUX, "w/m2": WATTS, "w/m²": WATTS, "w/m^2": WATTS}
_SUNNY = ".sunny"


def unit_named(text: str) -> str | None:
    """`LUX` or `WATTS`, however it is spelled."""
    return _UNITS.get(text.replace(" ", "").casefold())


def _parse_unit(value: object) -> str:
    if unit := unit_named(str(value)):
        return unit
    raise InputError(f'give "{LUX}" or "{WATTS}"; for a sensor in klx, add scale = 1000')


def sunny_name(window_name: str) -> str:
    """The name of the condition that the Sun on this window matters."""
    return window_name + _SUNNY


def window_meant(condition_name: str, window_names: Iterable[str]) -> str | None:
    """The window of such a name. It may be spelled as in topics, as in `WINDOW.sun_begin`."""
    if not condition_name.casefold().endswith(_SUNNY):
        return None
    level = topic_level(condition_name[: -len(_SUNNY)]).casefold()
    return next((name for name in window_names if topic_level(name).casefold() == level), None)


class SunshineSettings(Table):
    topic: SensorTopic | None = None
    """The MQTT topic on which the sensor reports. It may hold ${site}."""
    entity: Annotated[str, parsed_by(parse_entity)] | None = None
    """An entity of Home Assistant, such as "sensor.outside", in place of a topic."""
    field: Text | None = None
    """A path into the JSON, as in "hours.0.clouds", or an attribute of the entity. Without it, the
    whole message or state is read."""
    unit: Annotated[str, parsed_by(_parse_unit, shape=shapes.suggested([LUX, WATTS]))]
    """What the sensor measures in."""
    scale: Annotated[float, number(0.001, 10_000)] = 1.0
    """Each reading is multiplied by this, if it reads high or low."""
    # By day the light never stays the same for an hour, so even a sensor that only reports changes
    # has spoken by then. To be taken as clear at night does no harm.
    max_age_s: Annotated[float, duration("1m", "1d")] = Field(3600.0, alias="max_age")
    """After this long with no reading, the sky is taken as clear."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.topic is None) == (self.entity is None):
            raise InputError("give either the sensor's topic or its entity")
        check_fields([self.topic], ["site"])
        return self

    @property
    def w_m2_a_unit(self) -> float:
        """What a reading of 1 stands for."""
        return self.scale / (LUX_PER_W_M2 if self.unit == LUX else 1)
