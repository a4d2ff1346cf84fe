"""A condition: a test of a reading, the name of another, or several together."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from sunbell.errors import InputError
from sunbell.makes.entities import parse_entity
from sunbell.settings.actions import SensorTopic, check_fields
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import Table, Text, duration, number, parsed_by
from sunbell.settings.values.numbers import finite_number, is_ambiguous
from sunbell.settings.values.templates import as_text
from sunbell.settings.values.times import describe_setting

Value = str | None  # a reading, as text
NO_VALUE = ("unknown", "unavailable")  # as Home Assistant says it
# What a weather station gives in place of a number while it cannot hear its own sensor.
MISSING_AMOUNTS = (
    *(-99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0),
    *(-127.0, -327.68, -3276.7, -3276.8, -32767.0, -32768.0),  # the ends of 8 and 16 bits
)
_FAR_BELOW_ZERO = -99.0  # no weather is this low, but a meter's export may be
_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
_ON_OFF_DOMAINS = ("binary_sensor.", "input_boolean.", "light.", "switch.")
_WITH_UNIT = re.compile(r"(.{0,30}?\d)\s?(?:[^\W\d_]|[%°])[^\s\d]{0,9}[23]?")


def _plain_value(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise InputError("give text, a number, true or false")
    return as_text(value)


class NoSuchFieldError(LookupError):
    """The message is about something else, as a sensor's report of its battery is."""


def pick(payload: str, field: str | None) -> str | None:
    """The message's value as text, or that of a dotted field in its JSON. None if it is empty."""
    try:
        value = json.loads(payload)
    except (ValueError, RecursionError):
        value = payload.strip() or None
    if value is None or (isinstance(value, str) and value.casefold() in NO_VALUE):
        return value  # this speaks for every field
    for key in [field] if isinstance(value, dict) and field in value else _path(field):
        if isinstance(value, list):
            value = {str(index): item for index, item in enumerate(value)}
        if not isinstance(value, dict) or key not in value:
            raise NoSuchFieldError
        value = value[key]
    try:
        return None if value is None else as_text(value)
    except RecursionError:  # it was nested almost too deeply to be read
        return None


def _path(field: str | None) -> list[str]:
    return field.split(".") if field else []


@lru_cache(maxsize=4)  # each test of a reading asks in turn
def amount_in(text: str) -> float | None:
    """The number in "5", "21,5" or "5 lx". None if there is none, or "45,000" leaves it open."""
    number = match[1] if (match := _WITH_UNIT.fullmatch(text.strip())) else text
    return None if is_ambiguous(number) else finite_number(number)


def unit_in(text: str) -> str | None:
    """The unit in "5 km/h"."""
    match = _WITH_UNIT.fullmatch(text.strip())
    return match[0].removeprefix(match[1]).strip() if match else None


def is_missing_amount(value: str | None) -> bool:
    """Whether it is a station's code for having no reading, such as -9999."""
    return value is not None and amount_in(value) in MISSING_AMOUNTS


def _one_or_more(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _also_a_name_or_a_list(table: shapes.Shape) -> None:
    """Add to a condition's schema the forms that `_from_a_name` takes."""
    table["type"] = ["object", "string", "array"]
    table["items"] = dict(table["properties"]["all"]["items"])


PlainValue = Annotated[str, parsed_by(_plain_value, shape=shapes.PLAIN_VALUE)]
Limit = Annotated[float, number(-1e15, 1e15)]
Delay = Annotated[float, duration("0", "1d")]
NAME_KEY = "<name>"  # where a name that is written as text goes; it is no setting
_OF_A_READING = {"field", "equals", "above", "below", "release", "max_age_s", "if_unknown"}
_OF_A_READING |= {"hold_s", "on_delay_s", "off_delay_s"}


class Condition(Table):
    model_config = ConfigDict(json_schema_extra=_also_a_name_or_a_list)

    topic: SensorTopic | None = None
    """The MQTT topic on which the sensor reports. It may hold ${site}."""
    entity: Annotated[str, parsed_by(parse_entity)] | None = None
    """An entity of Home Assistant, such as "sensor.outside", in place of a topic."""
    field: Text | None = None
    """A path into the JSON, as in "hours.0.clouds", or an attribute of the entity. Without it, the
    whole message or state is read."""
    equals: PlainValue | None = None
    """It is met while the reading is this."""
    above: Limit | None = None
    """It is met while the reading is over this."""
    below: Limit | None = None
    """It is met while the reading is under this."""
    release: Limit | None = None
    """The reading at which an above or a below that is met lets go."""
    max_age_s: Annotated[float, duration("1s", "366d")] | None = Field(None, alias="max_age")
    """An older reading is unknown. For a protection's number it is a day, or 30m for an awning."""
    if_unknown: bool | None = None
    """Whether an unknown reading meets it. By default it does so only for a protection."""
    hold_s: Delay = Field(0.0, alias="hold")
    """Both on_delay and off_delay at once."""
    on_delay_s: Delay | None = Field(None, alias="on_delay")
    """It becomes met only once the reading has passed for this long."""
    off_delay_s: Delay | None = Field(None, alias="off_delay")
    """It stays met until the reading has failed for this long."""
    all_of: Annotated[tuple["Condition", ...], BeforeValidator(_one_or_more)] = Field(
        (), alias="all"
    )
    """It is met while all of these conditions are, as in ["sunny", "warm"]."""
    any_of: Annotated[tuple["Condition", ...], BeforeValidator(_one_or_more)] = Field(
        (), alias="any"
    )
    """It is met while any of these conditions is, as in ["gale", "rain"]."""
    negated: "Condition | None" = Field(None, alias="not")
    """It is met while this condition is not, as in "away"."""
    name: SkipJsonSchema[str | None] = Field(None, alias=NAME_KEY)

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, value: Any) -> Any:
        if isinstance(value, list):
            return {"all": value}
        if not isinstance(value, str):
            return value
        word, _, rest = value.strip().partition(" ")
        return {"not": rest} if word.lower() == "not" and rest else {NAME_KEY: value.strip()}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.topic and self.entity:
            raise InputError("topic and entity are both set; keep one")
        ways = (self.is_test, self.all_of, self.any_of, self.negated, self.name is not None)
        if sum(map(bool, ways)) != 1:
            raise InputError(
                "give a topic or an entity to read; or else one of all, any and not, with names"
            )
        if self.is_test:
            self._check_test()
        elif reading_keys := sorted(self.model_fields_set & _OF_A_READING):
            key = reading_keys[0].removesuffix("_s")
            raise InputError(f"{key} goes with a topic; put it in the conditions that this names")
        return self

    def _check_test(self) -> None:
        above, below, release = self.above, self.below, self.release
        if (self.equals is None) == (above is None and below is None):
            raise InputError("give either equals, or above or below")
        if above is not None and below is not None and above >= below:
            raise InputError(
                f"nothing is both above and below these; for one that is met above {above:g} and "
                f"lets go at {below:g}, write release = {below:g}; for a range, swap them"
            )
        if release is not None and (above is None) == (below is None):
            raise InputError("release goes with one of above and below")
        if release is not None and above is not None and release > above:
            raise InputError(f"release is where it lets go again, so give one under {above:g}")
        if release is not None and below is not None and release < below:
            raise InputError(f"release is where it lets go again, so give one over {below:g}")
        if self.entity and not self.field and self.equals in ("true", "false"):
            raise InputError('the state of an entity is "on" or "off"; give equals one of those')
        is_on_or_off = (self.entity or "").startswith(_ON_OFF_DOMAINS) and not self.field
        if is_on_or_off and (self.equals or "").casefold() not in ("on", "off", *NO_VALUE):
            raise InputError(
                f'{self.entity} is only ever "on" or "off", whatever the app shows; '
                'give equals one of those ("on" is an open door)'
            )
        check_fields([self.topic], ["site"])

    @property
    def is_test(self) -> bool:
        """Whether it reads a topic or an entity itself."""
        return bool(self.topic or self.entity)

    @property
    def parts(self) -> tuple["Condition", ...]:
        return (self.negated,) if self.negated else self.all_of or self.any_of

    def names(self) -> Iterator[str]:
        """The conditions that it names."""
        yield from () if self.name is None else [self.name]
        for part in self.parts:
            yield from part.names()

    def entities(self) -> Iterator[str]:
        """The entities that it reads, without those of the conditions that it names."""
        yield from [self.entity] if self.entity else ()
        for part in self.parts:
            yield from part.entities()

    @property
    def expects_far_below_zero(self) -> bool:
        """Whether it names so low a number that `MISSING_AMOUNTS` must be taken as they come."""
        named = (self.above, self.below, self.release, finite_number(self.equals))
        return any(amount is not None and amount <= _FAR_BELOW_ZERO for amount in named)

    def delay_s(self, met: bool) -> float:
        """How long a change to this answer must last."""
        own_s = self.on_delay_s if met else self.off_delay_s
        return self.hold_s if own_s is None else own_s

    def judge(self, value: Value, was_met: bool = False) -> bool | None:
        """Whether the value passes the test; None if it is of no use."""
        if value is None:
            return None
        if self.equals in ("true", "false"):
            flag = _FLAGS.get(value.casefold())
            return None if flag is None else flag == _FLAGS[self.equals]
        if self.equals is not None:
            amount = None if is_ambiguous(value) else finite_number(value)
            same_amount = amount is not None and amount == finite_number(self.equals)
            if same_amount or value.casefold() == self.equals.casefold():
                return True
            return None if value.casefold() in NO_VALUE else False
        amount = amount_in(value)
        if amount is None:
            return None
        if was_met and self.release is not None:
            return amount < self.release if self.above is None else amount > self.release
        return (self.above is None or amount > self.above) and (
            self.below is None or amount < self.below
        )

    @property
    def test(self) -> str:
        """The test in words."""
        limits = {"above": self.above, "below": self.below}
        words = " and ".join(
            f"{side} {limit:g}" for side, limit in limits.items() if limit is not None
        )
        return f"{self.field or 'the message'} is {words or self.equals}"

    def test_on(self, topic: object) -> str:
        """The test in words, with the topic or else the entity that it reads."""
        if not self.entity:
            return f"{self.test} on {topic}"
        subject = f"{self.field} of {self.entity}" if self.field else self.entity
        return subject + self.test.removeprefix(self.field or "the message")

    @property
    def onset_in_words(self) -> str:
        """What makes it met."""
        on_s = self.delay_s(True)
        return self.test_on(self.topic) + f" for {describe_setting(on_s)}" * bool(on_s)

    def __str__(self) -> str:
        if self.name is not None:
            return self.name
        if not self.is_test:
            words = [str(part) if part.name else f"({part})" for part in self.parts]
            return (
                f"not {words[0]}"
                if self.negated
                else (" or " if self.any_of else " and ").join(words)
            )
        on_s, off_s = self.delay_s(True), self.delay_s(False)
        words = [self.onset_in_words]
        if self.release is not None:
            words.append(
                f", until it is {'down' if self.below is None else 'up'} to {self.release:g}"
            )
        elif off_s and off_s != on_s:
            words.append(", until it has not been")
        if off_s and (self.release is not None or off_s != on_s):
            words.append(f" for {describe_setting(off_s)}")
        return "".join(words)


class LabelledCondition(Condition):
    """A named test of one sensor's reading, or all, any or not of other conditions."""

    label: Text | None = None
    """What people are shown in place of its name."""


Conditions = Annotated[tuple[Condition, ...], BeforeValidator(_one_or_more)]
