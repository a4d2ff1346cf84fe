"""A site's devices, sorted into rooms: each is in the first group that holds it."""

from collections.abc import Sequence
from typing import NamedTuple

from sunbell.control.home import SiteDevice
from sunbell.explain.plain.names import called
from sunbell.settings.groups import Groups


class Room(NamedTuple):
    group: str | None  # None for the devices that no group holds
    title: str
    devices: list[SiteDevice]


def rooms_of(devices: Sequence[SiteDevice], groups: Groups) -> list[Room]:
    """In the order of the file. A group whose devices are all in earlier ones is no room."""
    left, rooms = {device.name: device for device in devices}, []
    for name, group in groups.items():
        if members := [left.pop(member) for member in group.devices if member in left]:
            rooms.append(Room(name, called(name, group.label), members))
    if left:
        rooms.append(Room(None, "Elsewhere" if rooms else "Devices", list(left.values())))
    return rooms
