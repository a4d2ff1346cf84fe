"""What a mode is at some time, from how it was last switched."""

import math
from typing import NamedTuple


class ModeSwitch(NamedTuple):
    """How a mode was last switched."""

    is_on: bool
    since: float
    at: float  # `lasts` counts from this; it is after `since` if it was switched on again

    def shifted(self, step_s: float) -> "ModeSwitch":
        return ModeSwitch(self.is_on, self.since + step_s, self.at + step_s)


class ModeState(NamedTuple):
    is_on: bool
    since: float = -math.inf
    until: float = math.inf  # when it goes off by itself


def mode_state(last: ModeSwitch | None, lasts_s: float | None, now: float) -> ModeState:
    if last is None:
        return ModeState(False)
    if not last.is_on:
        return ModeState(False, last.since)
    ends_at = last.at + (lasts_s or math.inf)
    return ModeState(True, last.since, ends_at) if now < ends_at else ModeState(False, ends_at)
