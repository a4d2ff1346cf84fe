"""What the service wants to hear from the broker, and what it has heard."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

from sunbell.sensors.news import LONGEST_PAYLOAD_BYTES, CaughtUp, Heard, News, matches

_MOST_WAITING = 100_000


class Inbox:
    def __init__(self, wake_service: Callable[[], None]) -> None:
        self.topics: frozenset[str] = frozenset()
        # These are given up if the broker hangs up on them, so that events still go out.
        self.optional_topics: tuple[str, ...] = ()
        # For a broker without wildcards: by filter, a way to list the topics that it stands for.
        self.command_filters: Mapping[str, Callable[[], Iterable[str]]] = {}
        self.wake: Callable[[], None] = lambda: None  # the output sets this
        # The output sends no event on a new connection until the service has decided by its news.
        self.holds_events = False
        self.questions: deque[tuple[str, str]] = deque(maxlen=_MOST_WAITING)
        self.patterns: frozenset[str] = frozenset()  # sensors' topics with a `+`
        self._caught_up = False
        self._wake_service = wake_service
        self._news: deque[News] = deque(maxlen=_MOST_WAITING)

    def listen_to(
        self, topics: Iterable[str], filters: Mapping[str, Callable[[], Iterable[str]]]
    ) -> None:
        plain = frozenset(topics)
        self.command_filters, self.patterns = (
            filters,
            frozenset(topic for topic in plain if "+" in topic),
        )
        self.topics = plain.union(filters)
        self.wake()

    def ask(self, questions: Iterable[tuple[str, str]]) -> None:
        """Queue these topics and payloads, which make devices report."""
        self.questions.extend(questions)
        self.wake()

    def hear(self, topic: str, payload: bytes, replay: bool, retained: bool | None = None) -> None:
        cut = len(payload) > LONGEST_PAYLOAD_BYTES
        text = payload[: 100 if cut else None].decode(errors="replace")
        self.put(Heard(topic, text, replay, replay or retained, cut))
        # What is retained may be from an id that the sensor no longer has, so none of it counts.
        for pattern in () if replay else self.patterns:
            if matches(pattern, topic):
                self.put(Heard(pattern, text, retained=False, cut=cut))

    def put(self, news: News) -> None:
        self._news.append(news)
        self._wake_service()

    def take(self) -> Iterator[News]:
        """The news so far, and no more, so that a flood cannot hold up events."""
        for _ in range(len(self._news)):
            news = self._news.popleft()
            self._caught_up |= isinstance(news, CaughtUp) and news.connected
            yield news

    def decided(self) -> None:
        """Note that the service has acted on all that it has taken."""
        if self._caught_up:
            self._caught_up = self.holds_events = False
            self.wake()
