"""The thread that does all slow work, so that no event, signal or watchdog waits for it."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

_Result = TypeVar("_Result")


class InBackground(Protocol):
    def __call__(self, work: Callable[[], _Result]) -> Future[_Result]:
        """Start the work on the planner's thread, and wake the service when it is done."""


class Planner:
    """Not a ThreadPoolExecutor, whose work in hand would hold up the exit."""

    def __init__(self, wake: Callable[[], None], name: str = "planner") -> None:
        self._wake = wake
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._jobs.put(None)

    def submit(self, work: Callable[[], _Result]) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._jobs.put((work, future))
        return future

    def _run(self) -> None:
        while job := self._jobs.get():
            work, future = job
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)
                self._wake()
            del job, work, future  # or a fleet's old plan would stay in memory
