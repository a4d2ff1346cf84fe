"""The retained topics: what each should hold, and which the broker has yet to be told."""

import threading
from collections import OrderedDict


class Retained:
    def __init__(self) -> None:
        self._payloads: dict[str, str] = {}
        self._unsent: OrderedDict[str, None] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def unsent(self) -> int:
        return len(self._unsent)

    def set(self, topic: str, payload: str) -> None:
        with self._lock:
            if self._payloads.get(topic) != payload:
                self._payloads[topic] = payload
                self._unsent[topic] = None

    def resend(self) -> None:
        with self._lock:
            self._unsent = OrderedDict.fromkeys(self._payloads)

    def take(self) -> tuple[str, str] | None:
        with self._lock:
            if not self._unsent:
                return None
            topic, _ = self._unsent.popitem(last=False)
            return topic, self._payloads[topic]
