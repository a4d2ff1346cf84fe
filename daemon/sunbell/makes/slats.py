"""Between sunbell's tilt, from 0 for shut to 100 for open, and a device's numbers for its slats."""

import math
from typing import NamedTuple


class SlatScale(NamedTuple):
    """The device's numbers for shut slats and for open ones, which must differ."""

    closed: int = 0
    open: int = 100

    @classmethod
    def opening_at(cls, percent: int, lowest: int = 0, highest: int = 100) -> "SlatScale":
        """The scale of slats that open this far along their range, and shut at its low end.

        Those that are open at the low end shut at the high one.
        """
        level = lowest + round(percent * (highest - lowest) / 100)
        return cls(highest if level == lowest else lowest, level)

    @property
    def span(self) -> int:
        return abs(self.open - self.closed)

    def to_device(self, tilt: int) -> int:
        return self.open + round((tilt - 100) * (self.open - self.closed) / 100)

    def to_tilt(self, number: int) -> int:
        """The tilt that a device's number stands for. Slats that turn past open close again."""
        return max(0, round(100 - abs(number - self.open) * 100 / self.span))

    def tilt_step(self, step: int) -> int:
        """The change of tilt that a step in the device's numbers makes, rounded up."""
        return math.ceil(step * 100 / self.span)
