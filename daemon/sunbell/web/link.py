"""The page's line to the daemon."""

import json
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

from werkzeug.exceptions import ServiceUnavailable

_PATIENCE_S = 3.0
_REST_S = 0.01  # between questions, so that a flood of requests costs the daemon little
_STALLED_S = 30.0


class Link:
    def __init__(self, channel: Connection) -> None:
        self._channel = channel
        self._lock = threading.Lock()
        self._unanswered = False
        self._free_at = 0.0

    def ask(self, **question: object) -> dict[str, Any]:
        """The report of service/page/report.py, with `problems`: what keeps events back."""
        report: dict[str, Any] = self.exchange(question)
        failing = {
            "broker": report["broker_problem"] is not None,
            "homeassistant": bool(report["homeassistant"] and report["homeassistant"]["problem"]),
            "scheduler": report["stalled_s"] > _STALLED_S,
            "clock": not report["clock_usable"],
        }
        return report | {"problems": [part for part, fails in failing.items() if fails]}

    def exchange(self, question: dict[str, object]) -> Any:
        silent = ServiceUnavailable("The daemon does not answer.")
        if not self._lock.acquire(timeout=_PATIENCE_S):
            raise silent
        try:
            if self._unanswered:
                if not self._channel.poll():
                    raise silent
                self._channel.recv()
            time.sleep(max(self._free_at - time.monotonic(), 0))
            self._channel.send_bytes(json.dumps(question).encode())
            self._unanswered = not self._channel.poll(_PATIENCE_S)
            if self._unanswered:
                raise silent
            answer = self._channel.recv()
            self._free_at = time.monotonic() + _REST_S
        finally:
            self._lock.release()
        return answer
