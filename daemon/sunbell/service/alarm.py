"""Wakes the service at the next due instant: one APScheduler job, however many events."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.date import DateTrigger

_LONGEST_S = 86400.0


class _Scheduler(BackgroundScheduler):  # type: ignore[misc]
    @property
    def alive(self) -> bool:
        """Whether the scheduler's thread lives. Its `running` stays true after that has died."""
        return self._thread is not None and bool(self._thread.is_alive())


class Alarm:
    def __init__(self, ring: Callable[[], None]) -> None:
        logging.getLogger("apscheduler").setLevel(logging.WARNING)
        self._ring = ring
        self._scheduler = _Scheduler(
            timezone=UTC,
            # Ringing takes no time, so it is done in the scheduler's thread and not in a pool.
            executors={"default": DebugExecutor()},
            # The default drops a job that is more than a second late.
            job_defaults={"misfire_grace_time": None},
        )

    def start(self) -> None:
        self._scheduler.start()

    @property
    def alive(self) -> bool:
        return self._scheduler.alive

    def set(self, delay_s: float) -> None:
        """Ring after this long, and not at any time set before."""
        due = datetime.now(UTC) + timedelta(seconds=min(max(delay_s, 0), _LONGEST_S))
        self._scheduler.add_job(self._ring, DateTrigger(due, UTC), id="due", replace_existing=True)

    def stop(self) -> None:
        # Shutting down while a job is being removed raises in the scheduler's thread.
        self._scheduler.remove_all_jobs()
        self._scheduler.shutdown(wait=False)
