"""The retained topics: what each should hold, and which the broker has yet to be told."""

import threading
from collections import OrderedDict
from collections.abc import Callable

from sunbell.outputs.mqtt.messages import Message


class Retained:
    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None  # the output sets this
        self._payloads: dict[str, str] = {}
        self._unsent: OrderedDict[str, None] = OrderedDict()
        self._cleared: list[str] = []
        self._lock = threading.Lock()

    def set(self, topic: str, payload: str) -> None:
        """An empty payload clears the topic."""
        with self._lock:
            if self._payloads.get(topic) == payload:
                return
            was_idle = not self._unsent
            self._payloads[topic] = payload
            self._unsent[topic] = None
        if was_idle:
            self.wake()

    def resend(self) -> None:
        with self._lock:
            self._unsent = OrderedDict.fromkeys(self._payloads)
        self.wake()

    def take(self) -> Message | None:
        with self._lock:
            if not self._unsent:
                return None
            topic, _ = self._unsent.popitem(last=False)
            return Message(topic, self._payloads[topic], retain=True)

    def confirm(self, message: Message) -> None:
        with self._lock:
            topic = message.topic
            if message.payload == "" == self._payloads.get(topic) and topic not in self._unsent:
                del self._payloads[topic]
                self._cleared.append(topic)

    def take_cleared(self) -> list[str]:
        """The topics that the broker has cleared since the last call."""
        with self._lock:
            cleared, self._cleared = self._cleared, []
        return cleared
