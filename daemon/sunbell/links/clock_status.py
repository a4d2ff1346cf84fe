"""What the `clock` topic can hold, and how a person confirms the clock."""

from enum import StrEnum

CONFIRM_CLOCK = "clock/confirm"  # a topic under the prefix, and the key of the page's command


class ClockStatus(StrEnum):
    SYNCHRONISED = "synchronised"
    CONFIRMED = "confirmed"  # by a person, where the kernel does not vouch for it
    UNSYNCHRONISED = "unsynchronised"
    UNKNOWN = "unknown"
    WAITING = "waiting"  # for synchronisation, just after boot
    OUT_OF_RANGE = "out_of_range"

    @property
    def usable(self) -> bool:
        return self not in (ClockStatus.WAITING, ClockStatus.OUT_OF_RANGE)
