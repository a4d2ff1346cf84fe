"""Tells a hand on a blind's switch from the blind's own travel, by the positions it reports."""

import math
from collections import deque


class HandWatch:
    def __init__(self, tolerance: float, travel_s: float) -> None:
        self.stalls_at = math.inf  # with no news by then, someone has stopped it short
        self.excused_until = -math.inf  # a rule is moving it, to we know not where
        self.tolerance, self.travel_s = tolerance, travel_s
        self._targets: deque[float] = deque(maxlen=16)  # ordered and not yet reached
        self._position: float | None = None
        self._fresh_order = False
        self._echo: tuple[float, float | None, float] | None = None  # target, from where, until

    def order(self, target: float) -> None:
        self._targets.append(target)
        self._fresh_order, self.stalls_at = True, math.inf

    def forget_orders(self) -> None:
        self._targets.clear()
        self._echo, self.stalls_at = None, math.inf

    def excuse(self, now: float) -> None:
        self.forget_orders()
        self.excused_until = now + self.travel_s

    def shift(self, step_s: float) -> None:
        self.stalls_at += step_s
        self.excused_until += step_s

    def report(self, position: float, now: float, retained: bool) -> bool:
        """True if this shows a move that nobody here ordered."""
        before = self._position
        if before is not None and self._near(position, before) and not self._targets:
            return False
        self._position = position
        if retained or now < self.excused_until:
            self._arrive(position)
            return False
        if self._takes_back_echo(position, now):
            before = None
        ours = (
            before is None
            or self._near(position, before)
            or any(self._on_the_way(before, position, target) for target in self._targets)
        )
        if not ours:
            self.forget_orders()
            return True
        if self._fresh_order and self._targets and position == self._targets[-1]:
            self._echo = (position, before, now + self.travel_s)
        self._fresh_order = False
        self._arrive(position)
        if before is None or position != before:
            self.stalls_at = now + self.travel_s if self._targets else math.inf
        return False

    def _takes_back_echo(self, position: float, now: float) -> bool:
        """Some devices report the target at once, and only then where they really are."""
        echo, self._echo = self._echo, None
        if echo is None or now > echo[2]:
            return False
        target, origin, _ = echo
        if origin is not None and not self._on_the_way(origin, position, target):
            return False
        self._targets.append(target)
        return True

    def _arrive(self, position: float) -> None:
        while any(self._near(position, target) for target in self._targets):
            self._targets.popleft()

    def _near(self, position: float, other: float) -> bool:
        return abs(position - other) <= self.tolerance

    def _on_the_way(self, before: float, position: float, target: float) -> bool:
        low, high = sorted((before, target))
        return low - self.tolerance <= position <= high + self.tolerance
