"""Which links are up, and so whether a sensor's message is live or a bridge's cache.

A link is the broker, Home Assistant, or a bridge such as Zigbee2MQTT, which goes by its status
topic. Sensors, commands and the watch for trouble all ask here.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

from sunbell.makes.make import Presence
from sunbell.makes.makes import Bridge, availability_topics, possible_bridges, read_availability
from sunbell.sensors.news import CaughtUp, Disconnected, Heard, News
from sunbell.sensors.site_conditions import Source

BROKER, HOME_ASSISTANT = "broker", "homeassistant"
LONGEST_GAP_S = 60.0  # after a longer deafness, a protection doubts what was last heard
_CACHE_S = 10.0  # after a bridge says that it is online


class Links:
    def __init__(self) -> None:
        self.stalled: set[str] = set()  # those that cannot send; the service keeps this
        self.is_available: dict[Source, bool] = {}  # as far as their bridges have said
        self._is_up: dict[str, bool] = {}  # as heard on the present connection
        self._down_since: dict[str, float] = {}  # of bridges; the earliest that it may be
        self._ever_heard: set[str] = set()  # the status topics that have proved to be a bridge's
        self._online_at: dict[str, float] = {}  # by the topic of a sensor that has yet to speak
        self._last_cache: Heard | None = None
        self.configure((), ())

    def configure(
        self,
        sensors: Iterable[Source],
        devices_bridges: Iterable[Bridge],
        buttons: Iterable[Source] = (),
    ) -> None:
        self._bridges = {bridge.status_topic: bridge for bridge in devices_bridges}
        self._sensors_behind = defaultdict[str, list[Source]](list)  # by a bridge's status topic
        self._sensors_told_of = defaultdict[str, list[Source]](list)  # by an availability topic
        for source in sensors:
            for topic in availability_topics(source.topic, source.field is None):
                self._sensors_told_of[topic].append(source)
            self._look_for_bridge_of(source)
        for source in buttons:
            self._look_for_bridge_of(source)
        watched = {source for sources in self._sensors_told_of.values() for source in sources}
        for source in self.is_available.keys() - watched:
            del self.is_available[source]
        for topic in self._ever_heard - self._bridges.keys():
            self._ever_heard.remove(topic)
            self._is_up.pop(topic, None)
            self._down_since.pop(topic, None)

    def _look_for_bridge_of(self, source: Source) -> None:
        for bridge in possible_bridges(source.topic):
            self._bridges.setdefault(bridge.status_topic, bridge)
            self._sensors_behind[bridge.status_topic].append(source)

    @property
    def topics(self) -> list[str]:
        """The topics of the sensors' bridges and of their availability."""
        return [*self._sensors_behind, *self._sensors_told_of]

    def is_up(self, link: str) -> bool | None:
        """Whether the link can be heard; None if it has not said on the present connection."""
        return self._is_up.get(link)

    def note_connection(self, news: News, link: str) -> None:
        if isinstance(news, CaughtUp):
            self._is_up[link] = True
        elif isinstance(news, Disconnected):
            for gone in (link, *(self._bridges if link == BROKER else ())):
                self._is_up.pop(gone, None)

    def hear_status(self, message: Heard, now: float, listened_at: float) -> list[Source]:
        """Take in a bridge's status, if it is one, and give the sensors behind that bridge.

        `listened_at` is when sunbell could last hear.
        """
        topic, bridge = message.topic, self._bridges.get(message.topic)
        if bridge is None or (presence := bridge.read_status(message.payload)) is None:
            return []
        # A replayed "offline" has come since then, if the status was known. A broker that shuts
        # down sends the bridge's will, though the bridge is back in seconds.
        down_since = listened_at if topic in self._ever_heard else -math.inf
        self._ever_heard.add(topic)
        self._is_up[topic] = presence is Presence.BRIDGE_ONLINE
        behind = self._sensors_behind.get(topic, ())
        sensors = [source for source in behind if self.bridge_of(source) == topic]
        if presence is Presence.BRIDGE_OFFLINE:
            self._down_since.setdefault(topic, down_since if message.replay else now)
        else:
            self._down_since.pop(topic, None)
            self._online_at |= {source.topic: now for source in sensors if not message.replay}
        return sensors

    def hear_availability(self, message: Heard) -> list[Source]:
        """Take in whether a sensor is alive, if the message says that, and give its sources."""
        sources = self._sensors_told_of.get(message.topic)
        if not sources or (is_alive := read_availability(message.topic, message.payload)) is None:
            return []
        self.is_available |= dict.fromkeys(sources, is_alive)
        return sources

    def is_cache(self, message: Heard, now: float) -> bool:
        """Whether it is a sensor's first message since its bridge said that it was online.

        Ask before the next message is heard.
        """
        online_at = None if message.replay else self._online_at.pop(message.topic, None)
        if online_at is not None and 0 <= now - online_at < _CACHE_S:
            self._last_cache = message  # a sensor and a button may both ask about it
        return message is self._last_cache

    def bridge_of(self, source: Source) -> str | None:
        """The status topic of the bridge that a sensor is behind, if it has one."""
        for bridge in possible_bridges(source.topic):
            if bridge.is_certain or bridge.status_topic in self._ever_heard:
                return bridge.status_topic
        return None

    def has_heard_bridge_of(self, source: Source) -> bool:
        return self.bridge_of(source) in self._ever_heard

    def doubted_at(self, source: Source, now: float) -> float | None:
        """From when a sensor's reading is in doubt, if its bridge is away."""
        since = self._down_since.get(self.bridge_of(source) or "")
        return None if since is None else max(now, min(since, now) + LONGEST_GAP_S)
