"""A protection: what must happen, or must not, while a condition is met.

An unknown condition counts as met, unless its `if_unknown` says otherwise.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.conditions import Condition
from sunbell.settings.devices import DeviceNames, SetTable
from sunbell.settings.values.fields import Table


class Demand(NamedTuple):
    """What a protection asks of one device."""

    key: str  # set, no_closing or no_moving
    value: object = None  # for set


class ProtectionSettings(Table):
    """What must happen, or must not, at each site that has one of its devices."""

    when: Condition
    """It is in force while this one condition, such as "gale", is met or unknown."""
    set: SetTable = Field({})
    """The state or limit that each device or group is kept to, as in { awning = "in" }."""
    no_closing: DeviceNames = ()
    """The devices that sunbell does not lower or extend meanwhile."""
    no_moving: DeviceNames = ()
    """The devices that sunbell does not move at all meanwhile."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.devices:
            raise InputError("say what it does: give set, no_closing or no_moving")
        if twice := next((name for name in self.devices if self.devices.count(name) > 1), None):
            raise InputError(f"it names {twice} twice; keep one of set, no_closing and no_moving")
        return self

    @property
    def devices(self) -> tuple[str, ...]:
        return (*self.set, *self.no_closing, *self.no_moving)

    @property
    def demands(self) -> dict[str, Demand]:
        return {
            **{name: Demand("set", value) for name, value in self.set.items()},
            **dict.fromkeys(self.no_closing, Demand("no_closing")),
            **dict.fromkeys(self.no_moving, Demand("no_moving")),
        }

    def demanding(self, demands: Mapping[str, Demand]) -> Self:
        """The same protection, with these demands in place of its own."""

        def under(key: str) -> dict[str, object]:
            return {name: each.value for name, each in demands.items() if each.key == key}

        bans = {key: tuple(under(key)) for key in ("no_closing", "no_moving")}
        return self.model_copy(update={"set": under("set"), **bans})
