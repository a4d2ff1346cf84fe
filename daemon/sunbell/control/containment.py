"""Keeps a fault in sunbell's own code to the one device, rule or message that has met it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)

_MOST_REPORTED = 100


class Containment:
    def __init__(self) -> None:
        self._reported: set[tuple[str, type]] = set()

    def report(self, subject: str, error: Exception) -> bool:
        """Log it with its traceback, once for each subject and kind of error. Say if it is new."""
        fault = subject, type(error)
        if is_new := fault not in self._reported and len(self._reported) < _MOST_REPORTED:
            self._reported.add(fault)
            _log.error("%s has met a fault in sunbell; all else goes on", subject, exc_info=error)
        return is_new

    @contextmanager
    def around(self, subject: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.report(subject, error)
