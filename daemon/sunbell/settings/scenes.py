"""A scene: several commands that a person gives at once, and the button that gives them."""

from typing import Annotated, Self

from pydantic import model_validator

from sunbell.errors import InputError
from sunbell.makes.entities import EVENT_DOMAIN, parse_entity, tells_time_of_press
from sunbell.settings.actions import SensorTopic, check_fields
from sunbell.settings.conditions import Condition, PlainValue
from sunbell.settings.devices import CommandTable
from sunbell.settings.values.fields import Table, Text, parsed_by


class ButtonSettings(Table):
    """A button, by its MQTT topic or its entity in Home Assistant."""

    topic: SensorTopic | None = None
    """The MQTT topic on which the button reports. It may hold ${site}."""
    entity: Annotated[str, parsed_by(parse_entity)] | None = None
    """An entity of Home Assistant, such as "event.remote", in place of a topic."""
    field: Text | None = None
    """A path into the JSON, as in "action", or an attribute of the entity. Without it, the whole
    message or state is read; of an event entity, its event_type."""
    equals: PlainValue | None = None
    """The press that runs the scene, such as "single". Without it, any press of an event, button
    or input_button entity does."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.topic is None) == (self.entity is None):
            raise InputError(
                "give either the button's topic or its entity; `sunbell discover` lists buttons"
            )
        check_fields([self.topic], ["site"])
        if self.equals is None and (self.field or not tells_time_of_press(self.entity or "")):
            raise InputError('say which value is a press, as in equals = "single"')
        if self.entity and self.equals is not None and not self.path:
            if tells_time_of_press(self.entity):
                raise InputError(f"{self.entity} has only one kind of press; remove equals")
            Condition.model_validate({"entity": self.entity, "equals": self.equals})
        return self

    @property
    def path(self) -> str | None:
        """The field that says which press it was."""
        is_event = (self.entity or "").startswith(f"{EVENT_DOMAIN}.")
        return self.field or ("event_type" if is_event else None)

    def is_meant_by(self, value: str | None) -> bool:
        """Whether a press with this value is the one that runs the scene."""
        return self.equals is None or bool(
            Condition.model_construct(equals=self.equals).judge(value)
        )

    def __str__(self) -> str:
        where = self.entity or self.topic
        if self.equals is None:
            return f"each press of {where}"
        return f"each {self.equals}{f' in {self.path}' if self.path else ''} from {where}"


class SceneSettings(Table):
    """Several commands that a person gives at once."""

    set: CommandTable
    """A value for each device, group or mode, as in { lounge = "closed", party = "on" }."""
    label: Text | None = None
    """What people are shown in place of its name."""
    button: ButtonSettings | None = None
    """The button that runs it. It is on the page and in Home Assistant in any case."""
