"""What the state machine must know of a device, and how it compares that device's levels."""

from collections.abc import Iterable
from typing import NamedTuple

from sunbell.makes.make import Habits
from sunbell.settings.devices import DeviceState

_SAME_COLOUR_MIREDS = 10


class Profile(NamedTuple):
    """What a device is like. The defaults describe one that takes orders and says nothing."""

    main_level: str  # "on", "position" or "extended"
    travel_s: float
    tolerance: int
    is_lamp: bool = False  # and so people may switch it by its mains
    reports: bool = False
    can_be_asked: bool = False
    retains_orders: bool = False
    shares_messages: bool = False  # an answer for another of its channels repeats this one too
    is_watched: bool = False  # it must not be on unnoticed, and so is asked from time to time
    is_unnamed: bool = False  # nothing in the settings moves it
    rests_on: bool = False
    has_timer: bool = False  # that a short run can be trusted to
    can_stop: bool = False  # a cover, on its way
    stops_by_position: bool = False  # it has no word for that, and is sent to where it last was
    habits: Habits = Habits()

    @property
    def is_cover(self) -> bool:
        return self.main_level != "on"

    @property
    def may_be_a_pump(self) -> bool:
        """Whether it is a switch that the settings run at times, and otherwise keep off."""
        return not (self.is_cover or self.is_lamp or self.is_unnamed or self.rests_on)

    @property
    def may_misreport(self) -> bool:
        """Whether its last report may be an echo or a guess, with no question to settle that."""
        return not self.can_be_asked and (self.habits.mixes_in_cache or self.habits.may_be_silent)

    def differ(self, name: str, first: float, second: float) -> bool:
        """Whether two values of a level are further apart than its tolerance."""
        return difference(name, first, second) > self.tolerance_of(name)

    def tolerance_of(self, name: str) -> int:
        if name == "kelvin":
            return _SAME_COLOUR_MIREDS
        if name == "tilt":
            return max(self.tolerance, self.habits.ignored_tilt_step)
        return 0 if name == "on" else self.tolerance

    def is_exactly_at(self, levels: DeviceState, state: DeviceState) -> bool:
        """Whether the levels tell all of the state, and agree with it."""
        return self._agree(levels, state, state)

    def is_at(self, levels: DeviceState, state: DeviceState) -> bool:
        """Whether the levels show the state, as far as a device can be held to it.

        A lesser level that they do not tell counts as right. So does any colour temperature, since
        a lamp keeps to its own range.
        """
        told = (name for name in state if name in levels and name != "kelvin")
        return self._agree(levels, state, [self.main_level, *told])

    def _agree(self, levels: DeviceState, state: DeviceState, names: Iterable[str]) -> bool:
        return all(
            name in levels and not self.differ(name, levels[name], state[name]) for name in names
        )


def difference(name: str, first: float, second: float) -> float:
    """How far apart two values of a level are: in mireds for a colour, and otherwise in points."""
    if name == "kelvin":
        return abs(1e6 / max(first, 1) - 1e6 / max(second, 1))
    return abs(first - second)
