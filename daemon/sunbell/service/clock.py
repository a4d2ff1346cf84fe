"""The time as the service sees it, and whether to believe it."""

import ctypes
import logging
import math
import sys
import time
from pathlib import Path
from typing import Protocol

from sunbell.fact_table import FactTable
from sunbell.instant import Instant
from sunbell.links.clock_status import ClockStatus
from sunbell.settings.values.times import describe_duration
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

_log = logging.getLogger(__name__)

_STEP_S = 0.5
_CONFIRMED_FOR_S = DAY_S
_CONFIRMED_AT, _CONFIRMED_BOOT = "clock_confirmed_at", "clock_confirmed_boot"
_ASK_KERNEL_EVERY_S = 30.0
_UNSYNCHRONISED_ERROR_US = 16_000_000  # where the kernel's error bound stops growing


class Clock(Protocol):
    def now(self) -> float:
        """A timestamp. It may step either way."""

    def booted_at(self) -> float:
        """`now` minus the uptime. It is constant until the clock steps."""

    def synchronised(self) -> bool | None:
        """None if there is no telling."""


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("frequency", ctypes.c_long),
        ("max_error_us", ctypes.c_long),
        ("rest", ctypes.c_byte * 512),
    )


class SystemClock:
    def now(self) -> float:
        return time.time()

    def booted_at(self) -> float:
        # Boot time counts a suspend too, so that waking up is not taken for a step.
        uptime_s = time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
        return time.time() - uptime_s

    def synchronised(self) -> bool | None:
        timex = _Timex()  # with no modes set, adjtimex only reads
        if sys.platform == "linux" and ctypes.CDLL(None).adjtimex(ctypes.byref(timex)) >= 0:
            return bool(timex.max_error_us < _UNSYNCHRONISED_ERROR_US)
        return Path("/run/systemd/timesync/synchronized").exists() or None


class ClockWatch:
    """Notices steps, by comparing the clock with the uptime."""

    def __init__(self, clock: Clock, wait_s: float, kept: FactTable[float]) -> None:
        """A person's confirmation is in `kept`, so that it outlives a restart."""
        self.now = self.steady_since = clock.now()  # the second is the start, or the last step
        self.checked_until = -math.inf  # for how long it is known to be right
        self._kept = kept
        self.started = self.now  # when the service began, put right if the clock was wrong then
        self.status = ClockStatus.UNKNOWN
        self._clock = clock
        self._wait_s = wait_s
        self._booted_at = clock.booted_at()
        self._synchronised: bool | None = None
        self._ask_at_uptime_s = 0.0

    @property
    def booted_at(self) -> float:
        return self._booted_at

    @property
    def uptime_s(self) -> float:
        """The present on a clock that does not step."""
        return self.now - self._booted_at

    @property
    def is_checked(self) -> bool:
        """Whether the kernel or a person says that it is right."""
        return self.now < self.checked_until

    @property
    def instant(self) -> Instant:
        return Instant(self.now, self.uptime_s)

    def update(self) -> float:
        """Update `now` and `status`. Gives the size of any step since the last call, or 0."""
        # Read in this order, a step between the two is noticed before `now` is acted on.
        self.now, booted_at = self._clock.now(), self._clock.booted_at()
        step_s, self._booted_at = booted_at - self._booted_at, booted_at
        stepped = abs(step_s) > _STEP_S
        if stepped:
            self.now = self.steady_since = self._clock.now()
            way = "forward" if step_s > 0 else "back"
            _log.warning("the clock stepped %s by %s", way, describe_duration(step_s))
            if abs(step_s) > DAY_S or not self.status.usable:
                self.started += step_s
            self.started = min(self.started, self.now)
        uptime_s = self.now - booted_at
        if stepped or uptime_s >= self._ask_at_uptime_s or not self.status.usable:
            self._synchronised = self._clock.synchronised()
            self._ask_at_uptime_s = uptime_s + _ASK_KERNEL_EVERY_S
        self._become(self._judge(uptime_s))
        return step_s if stepped else 0.0

    def confirm(self) -> None:
        """Take a person's word that the clock is right."""
        _log.info("the clock has been confirmed")
        self._kept.remember(_CONFIRMED_AT, self.now)
        self._kept.remember(_CONFIRMED_BOOT, self._booted_at)
        self._become(self._judge(self.uptime_s))

    def _confirmed_until(self) -> float:
        """When the confirmation runs out. A step or a boot moves `booted_at`, and so ends it."""
        at, boot = (self._kept.get(key, math.inf) for key in (_CONFIRMED_AT, _CONFIRMED_BOOT))
        is_same_clock = abs(boot - self._booted_at) <= _STEP_S and at - _STEP_S <= self.now
        if is_same_clock and self.now < at + _CONFIRMED_FOR_S:
            return at + _CONFIRMED_FOR_S
        for key in (_CONFIRMED_AT, _CONFIRMED_BOOT):
            self._kept.remember(key, None)
        return -math.inf

    def _judge(self, uptime_s: float) -> ClockStatus:
        confirmed_until = self._confirmed_until()
        self.checked_until = math.inf if self._synchronised else confirmed_until
        if not FIRST_TIMESTAMP < self.now < LAST_TIMESTAMP:
            return ClockStatus.OUT_OF_RANGE
        if not self.is_checked and uptime_s < self._wait_s:
            return ClockStatus.WAITING
        self._wait_s = 0.0  # once only
        if self.is_checked:
            return ClockStatus.SYNCHRONISED if self._synchronised else ClockStatus.CONFIRMED
        return ClockStatus.UNKNOWN if self._synchronised is None else ClockStatus.UNSYNCHRONISED

    def _become(self, status: ClockStatus) -> None:
        if status is ClockStatus.WAITING is not self.status:
            _log.info("just booted: holding events until the clock is synchronised")
        elif status is ClockStatus.OUT_OF_RANGE is not self.status:
            _log.error("the clock is outside the years 1900 to 2150; waiting for it to be set")
        elif status.usable and not self.status.usable:
            _log.info("going on; the clock's status is %s", status)
        self.status = status
