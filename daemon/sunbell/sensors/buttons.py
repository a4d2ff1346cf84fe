"""Tells a press of a button from a message that only repeats an earlier one."""

import json
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import suppress
from typing import NamedTuple

from sunbell.makes import zigbee2mqtt
from sunbell.makes.entities import DEVICE, UNAVAILABLE, tells_time_of_press
from sunbell.plan.sites import Site
from sunbell.sensors.freshness import HOME_ASSISTANT, Links
from sunbell.sensors.news import Disconnected, Heard, News
from sunbell.sensors.site_conditions import Source
from sunbell.settings.conditions import NO_VALUE, NoSuchFieldError, pick
from sunbell.settings.scenes import ButtonSettings
from sunbell.settings.values.names import SWITCH_WORDS
from sunbell.settings.values.templates import as_json


def source_of(site: Site, button: ButtonSettings) -> Source:
    """An entity is heard as a device is, since that gives its state and attributes together."""
    if button.entity:
        return Source(button.entity + DEVICE, button.path, is_entity=True)
    assert button.topic is not None
    return Source(button.topic.fill({"site": site.name}), button.path)


class Press(NamedTuple):
    source: Source
    value: str | None  # which press it was, such as "single"


class Buttons:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._sources: dict[str, list[Source]] = {}  # by topic
        # What each has last said on the present connection. Nothing outlives that, so whatever
        # changes while sunbell cannot hear is no press.
        self._last: dict[Source, str | None] = {}

    def configure(self, sources: Iterable[Source], devices_topics: Container[str]) -> None:
        """Take up these buttons. `devices_topics` are those on which devices report."""
        self._devices_topics = devices_topics
        wanted, self._sources = dict.fromkeys(sources), defaultdict(list)
        for source in wanted:
            self._sources[source.topic].append(source)
        self._last = {source: last for source, last in self._last.items() if source in wanted}

    def presses_in(self, news: News, link: str, now: float) -> list[Press]:
        """Take in a link's news, and give the presses that it tells of."""
        by_entities = link == HOME_ASSISTANT
        if isinstance(news, Disconnected):
            self._last = {s: last for s, last in self._last.items() if s.is_entity != by_entities}
        if not (isinstance(news, Heard) and news.topic in self._sources) or news.cut:
            return []
        presses = (
            self._entity_press(source, news) if by_entities else self._press(source, news, now)
            for source in self._sources[news.topic]
            if source.is_entity == by_entities
        )
        return list(filter(None, presses))

    def _press(self, source: Source, message: Heard, now: float) -> Press | None:
        """Each live message is a press; but of a value that is repeated, only a change is."""
        try:
            value = pick(message.payload, source.field)
        except NoSuchFieldError:  # such as a report of its battery
            return None
        before, self._last[source] = self._last.get(source), value
        if message.replay or self._links.is_cache(message, now):
            return None
        is_repeat = before in (None, value) and self._is_repeated(source, value)
        return None if is_repeat else Press(source, value)

    def _is_repeated(self, source: Source, value: str | None) -> bool:
        """Whether the value is a state, which comes again with no press.

        A relay repeats its ON after each order, so a scene that switches it would run for ever.
        """
        key = source.field or source.topic.rpartition("/")[2]
        if (self._links.bridge_of(source) or "").endswith(zigbee2mqtt.BRIDGE_STATUS):
            return zigbee2mqtt.is_cached(key)
        return source.topic in self._devices_topics and (value or "").lower() in SWITCH_WORDS

    def _entity_press(self, source: Source, message: Heard) -> Press | None:
        """An entity is pressed when it changes, unless that is to or from having no state."""
        entity = json.loads(message.payload)
        state = entity["state"]
        value: str | None = None if source.field else state
        if source.field and state != UNAVAILABLE:
            with suppress(NoSuchFieldError):
                value = pick(as_json(entity["attributes"]), source.field)
        if tells_time_of_press(source.topic):  # it is "unknown" until its first press
            mark = None if state == UNAVAILABLE else state
        else:
            mark = None if state in NO_VALUE else value or ""
        before, self._last[source] = self._last.get(source), mark
        is_press = before not in (None, mark) and state not in NO_VALUE
        return Press(source, value) if is_press else None
