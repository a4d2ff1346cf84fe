"""The log. A record is one line, whatever a message from outside has put into it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sunbell.text import visible, visible_lines

# The `extra` of a record whose line breaks are sunbell's own, such as a list of mistakes.
SEVERAL_LINES = {"several_lines": True}


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        show = visible_lines if hasattr(record, "several_lines") else visible
        return level + show(record.message)

    def formatException(self, ei: Any) -> str:  # noqa: N802
        """Indented, so that no line of it can pass for a record."""
        return "\n".join(f"  {visible(line)}" for line in super().formatException(ei).split("\n"))


def log_to_stderr(level: int = logging.WARNING) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler], level=level)


@contextmanager
def without_warnings() -> Iterator[None]:
    """For loading settings whose warnings are for `check` to give."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
