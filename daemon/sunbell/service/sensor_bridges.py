"""The bridges that sensors speak through: who is away, and when a bridge repeats its cache."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from sunbell.delivery.mqtt.inbox import Heard
from sunbell.devices.make import Presence
from sunbell.devices.makes import Bridge, availability_topics, possible_bridges, read_availability
from sunbell.home.site_conditions import Source

LONGEST_GAP_S = 60.0  # after a longer deafness, a protection doubts what was last heard
_CACHE_S = 10.0  # after a bridge says that it is online


class SensorBridges:
    def __init__(self) -> None:
        self.sources: dict[str, list[Source]] = {}  # by the status topic of a possible bridge
        self._availabilities: dict[str, list[Source]] = {}  # by the topic that tells of theirs
        self.is_available: dict[Source, bool] = {}  # as far as their bridges have said
        self._heard: set[str] = set()  # the status topics that have turned out to be a bridge's
        self._down_since: dict[str, float] = {}  # by status topic; the earliest that it may be
        self._online_at: dict[str, float] = {}  # by the topic of a sensor that has yet to speak

    def configure(self, sources: Iterable[Source]) -> None:
        self.sources, self._availabilities = defaultdict(list), defaultdict(list)
        for source in sources:
            for topic in availability_topics(source.topic, source.field is None):
                self._availabilities[topic].append(source)
            for bridge in possible_bridges(source.topic):
                self.sources[bridge.status_topic].append(source)
        watched = (source for sources in self._availabilities.values() for source in sources)
        known = self.is_available
        self.is_available = {source: known[source] for source in watched if source in known}
        self._heard &= self.sources.keys()
        self._down_since = {
            own: self._down_since[own] for own in self._down_since.keys() & self._heard
        }

    @property
    def topics(self) -> list[str]:
        """To listen to."""
        return [*self.sources, *self._availabilities]

    def hear_availability(self, message: Heard) -> list[Source]:
        """If it says whether a sensor is alive, note that and give its sources."""
        sources = self._availabilities.get(message.topic)
        if not sources or (is_alive := read_availability(message.topic, message.payload)) is None:
            return []
        self.is_available |= dict.fromkeys(sources, is_alive)
        return sources

    def carries(self, source: Source) -> bool:
        return self._bridge_of(source) is not None

    def has_spoken(self, source: Source) -> bool:
        """Whether it has a bridge whose status has been heard."""
        bridge = self._bridge_of(source)
        return bridge is not None and bridge.status_topic in self._heard

    def doubted_at(self, source: Source, now: float) -> float | None:
        """From when its reading is in doubt, if its bridge is away."""
        bridge = self._bridge_of(source)
        since = self._down_since.get(bridge.status_topic) if bridge else None
        return None if since is None else max(now, min(since, now) + LONGEST_GAP_S)

    def hear(self, message: Heard, now: float, listened_at: float) -> Iterator[Source]:
        """For a bridge's status, give its sources. sunbell could last hear at `listened_at`."""
        # A replayed "offline" has come since then, if the status was known. A broker that shuts
        # down sends the bridge's will, though the bridge is back in seconds.
        down_since = listened_at if message.topic in self._heard else -math.inf
        for source in self.sources.get(message.topic, ()):
            bridge = self._bridge_of(source, also_heard=message.topic)
            is_its_bridge = bridge and bridge.status_topic == message.topic
            presence = bridge.read_status(message.payload) if bridge and is_its_bridge else None
            if presence:
                self._heard.add(message.topic)
            if presence is Presence.BRIDGE_OFFLINE:
                self._down_since.setdefault(message.topic, down_since if message.replay else now)
                yield source
            elif presence is Presence.BRIDGE_ONLINE:
                self._down_since.pop(message.topic, None)
                if not message.replay:
                    self._online_at[source.topic] = now
                yield source

    def is_cache(self, message: Heard, now: float) -> bool:
        """Whether it is a sensor's first message since its bridge said that it was online."""
        online_at = None if message.replay else self._online_at.pop(message.topic, None)
        return online_at is not None and 0 <= now - online_at < _CACHE_S

    def _bridge_of(self, source: Source, also_heard: str = "") -> Bridge | None:
        for bridge in possible_bridges(source.topic):
            if bridge.is_certain or bridge.status_topic in (*self._heard, also_heard):
                return bridge
        return None
