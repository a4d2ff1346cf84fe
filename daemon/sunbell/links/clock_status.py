"""What the `clock` topic can hold."""

from enum import StrEnum


class ClockStatus(StrEnum):
    SYNCHRONISED = "synchronised"
    UNSYNCHRONISED = "unsynchronised"
    UNKNOWN = "unknown"
    WAITING = "waiting"  # for synchronisation, just after boot
    OUT_OF_RANGE = "out_of_range"

    @property
    def usable(self) -> bool:
        return self not in (ClockStatus.WAITING, ClockStatus.OUT_OF_RANGE)
