"""A protection: what must happen, or must not, while a condition is met.

An unknown condition counts as met, unless its `if_unknown` says otherwise.
"""

from collections.abc import Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from sunbell.errors import InputError
from sunbell.settings.conditions import Condition, Conditions
from sunbell.settings.devices import DeviceSettings, parse_device_names, parse_set
from sunbell.settings.limits import Limit, parse_setting
from sunbell.settings.values.fields import Table, parsed_by

DeviceNames = Annotated[tuple[str, ...], parsed_by(parse_device_names)]


class Demand(NamedTuple):
    """What a protection asks of one device."""

    key: str  # set, no_closing or no_moving
    value: object = None  # for set


class ProtectionSettings(Table):
    """It applies at each site that has one of its devices."""

    when: Conditions
    set: Annotated[dict[str, object], parsed_by(parse_set)] = Field({})
    no_closing: DeviceNames = ()
    no_moving: DeviceNames = ()

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.when:
            raise InputError("when is empty; name a condition")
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

    def spelt_out(self, devices: Mapping[str, DeviceSettings]) -> Self:
        """The same with `any` or `all` for a list in `when`, which is an old spelling.

        It reads as "any" and meant "all". Where that would leave an awning out, it becomes `any`.
        """
        if len(self.when) == 1:
            return self
        is_any = any(_brings_in(devices[name], value) for name, value in self.set.items())
        both = Condition.model_validate({"any" if is_any else "all": list(self.when)})
        return self.model_copy(update={"when": (both,)})

    def demanding(self, demands: Mapping[str, Demand]) -> Self:
        """The same protection, with these demands in place of its own."""

        def under(key: str) -> dict[str, object]:
            return {name: own.value for name, own in demands.items() if own.key == key}

        bans = {key: tuple(under(key)) for key in ("no_closing", "no_moving")}
        return self.model_copy(update={"set": under("set"), **bans})


def _brings_in(device: DeviceSettings, value: object) -> bool:
    """Whether this value of `set` brings an awning in, and can never put it out."""
    if device.kind != "awning":
        return False
    setting = parse_setting(device, value)
    return setting.at_least == 0 if isinstance(setting, Limit) else setting["extended"] == 0
