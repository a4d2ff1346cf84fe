"""A group: one name for several devices.

Groups end in this layer. Once the settings are read, rules, protections, scenes and blinds
name no group.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import ConfigDict, model_validator

from sunbell.settings.devices import DeviceNames, parse_device_names
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import Table, Text


class GroupSettings(Table):
    """A list of devices, or a table with `devices` and `label`."""

    model_config = ConfigDict(json_schema_extra=shapes.also(shapes.NAMES, "object"))

    devices: DeviceNames
    """The devices in it."""
    label: Text | None = None
    """What people are shown in place of its name."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_list(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        parse_device_names(value)  # so that the error names the key as it was written
        return {"devices": value}


Groups = Mapping[str, GroupSettings]


class Share(NamedTuple):
    """What a table gives to one device."""

    device: str
    value: Any
    group: str | None  # None if the device is named on its own


def shares(values: Mapping[str, Any], groups: Groups) -> Iterator[Share]:
    """A table by device or group, device by device. One that is named leaves its groups."""
    for name, value in values.items():
        if name not in groups:
            yield Share(name, value, None)
            continue
        for member in groups[name].devices:
            if member not in values:
                yield Share(member, value, name)


def by_device(values: Mapping[str, Any], groups: Groups) -> dict[str, Any]:
    return {share.device: share.value for share in shares(values, groups)}


def devices_in(names: tuple[str, ...], groups: Groups) -> tuple[str, ...]:
    return tuple(by_device(dict.fromkeys(names), groups))
