"""Keeps costly requests from crowding out cheap ones."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from werkzeug.exceptions import ServiceUnavailable

MOST_WAITING = 8


class Effort:
    def __init__(self) -> None:
        self._places = threading.Semaphore(MOST_WAITING)
        self._turn = threading.Lock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """One at a time, which also bounds memory; and only so many may wait."""
        if not self._places.acquire(blocking=False):
            raise ServiceUnavailable("Too many costly requests; try again shortly.", retry_after=5)
        try:
            with self._turn:
                yield
        finally:
            self._places.release()
