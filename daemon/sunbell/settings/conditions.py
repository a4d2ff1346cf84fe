"""`only_if`: a test of the last message on an MQTT topic."""

import json
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.actions import TopicTemplate, check_fields, one_or_more
from sunbell.settings.fields import Table, duration, number, parse_text, parsed_by
from sunbell.settings.numbers import finite_number
from sunbell.settings.templates import as_text
from sunbell.settings.times import describe_duration


def _plain_value(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise InputError("give text, a number, true or false")
    return as_text(value)


def pick(payload: str, field: str | None) -> Any:
    """The payload's value, or that of a dotted field in its JSON. None if there is none."""
    try:
        value = json.loads(payload)
    except (ValueError, RecursionError):
        value = payload.strip() or None
    if field and isinstance(value, dict) and field in value:
        return value[field]
    for key in field.split(".") if field else ():
        if isinstance(value, list):
            value = {str(index): item for index, item in enumerate(value)}
        value = value.get(key) if isinstance(value, dict) else None
    return value


class Condition(Table):
    topic: TopicTemplate
    field: Annotated[str, parsed_by(parse_text)] | None = None
    equals: Annotated[str, parsed_by(_plain_value)] | None = None
    above: Annotated[float, number(-1e15, 1e15)] | None = None
    below: Annotated[float, number(-1e15, 1e15)] | None = None
    max_age_s: Annotated[float, duration("1s", "366d")] | None = Field(None, alias="max_age")
    if_unknown: bool = False
    hold_s: Annotated[float, duration("0", "1d")] = Field(0.0, alias="hold")

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if (self.equals is None) == (self.above is None and self.below is None):
            raise InputError("give either equals, or above or below")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise InputError("nothing is both above and below these; swap them")
        check_fields([self.topic], ["site"])
        return self

    def judge(self, payload: str) -> bool | None:
        """None if the message has no usable value."""
        value = pick(payload, self.field)
        if value is None:
            return None
        amount = finite_number(value)
        if self.equals is not None:
            same_amount = amount is not None and amount == finite_number(self.equals)
            return same_amount or as_text(value).casefold() == self.equals.casefold()
        if amount is None:
            return None
        return (self.above is None or amount > self.above) and (
            self.below is None or amount < self.below
        )

    @property
    def test(self) -> str:
        limits = {"above": self.above, "below": self.below}
        words = " and ".join(
            f"{side} {limit:g}" for side, limit in limits.items() if limit is not None
        )
        return f"{self.field or 'the message'} is {words or self.equals}"

    def __str__(self) -> str:
        held = f" for {describe_duration(self.hold_s)}" if self.hold_s else ""
        return f"{self.test} on {self.topic}{held}"


Conditions = Annotated[tuple[Condition, ...], BeforeValidator(one_or_more)]
