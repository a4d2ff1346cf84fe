"""The retained topics: what each should hold, and which the broker has yet to be told."""

import threading
from collections import OrderedDict
from collections.abc import Callable

from sunbell.links.mqtt.messages import Message


class Retained:
    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None  # the output sets this
        self._payloads: dict[str, str] = {}
        self._unsent: OrderedDict[str, None] = OrderedDict()
        self._prefaces: dict[str, str] = {}
        self._prefaced: str | None = None  # the topic whose preface was the last thing taken
        self._removals: list[str] = []
        self._lock = threading.Lock()

    def set(self, topic: str, payload: str, preface: str | None = None) -> None:
        """An empty payload clears the topic. A preface is sent once, before the payload."""
        with self._lock:
            if self._payloads.get(topic) == payload:
                return
            was_idle = not self._unsent
            self._payloads[topic] = payload
            self._unsent[topic] = self._prefaced = None
            self._prefaces.pop(topic, None)
            if preface:
                self._prefaces[topic] = preface
        if was_idle:
            self.wake()

    def get(self, topic: str) -> str | None:
        return self._payloads.get(topic)

    def resend(self) -> None:
        with self._lock:
            self._unsent, self._prefaced = OrderedDict.fromkeys(self._payloads), None
        self.wake()

    @property
    def first_topic(self) -> str | None:
        """The topic that `take` would give next."""
        with self._lock:
            return next(iter(self._unsent), None)

    def take(self) -> Message | None:
        with self._lock:
            if (topic := next(iter(self._unsent), None)) is None:
                return None
            if topic in self._prefaces and self._prefaced != topic:
                self._prefaced = topic
                return Message(topic, self._prefaces[topic], retain=True)
            del self._unsent[topic]
            return Message(topic, self._payloads[topic], retain=True)

    def confirm(self, message: Message) -> None:
        with self._lock:
            topic = message.topic
            if message.payload != self._payloads.get(topic) or topic in self._unsent:
                return
            if not message.payload:
                del self._payloads[topic]
            preface = self._prefaces.pop(topic, None)
            if preface or not message.payload:
                self._removals.append(topic)

    def take_removals(self) -> list[str]:
        """The topics whose clearing or preface the broker has had since the last call."""
        with self._lock:
            removals, self._removals = self._removals, []
        return removals
