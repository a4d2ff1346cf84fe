"""Subscribes to what the parts need, and passes each piece of news to whoever it is for."""

from collections.abc import Iterable, Iterator

from sunbell.delivery.mqtt.inbox import CaughtUp, Disconnected, Forgotten, Heard, Inbox, News
from sunbell.delivery.span_edges import Orders
from sunbell.home.outputs import Output, outputs_of
from sunbell.home.parts import Part, Parts, SiteRule
from sunbell.home.present import Present
from sunbell.home.site_conditions import Source
from sunbell.service.devices.routing import Devices
from sunbell.service.modes import Modes
from sunbell.service.readings import Readings
from sunbell.service.switches import Switches
from sunbell.settings.actions import Publish


class Listener:
    def __init__(
        self,
        orders: Orders,
        readings: Readings,
        switches: Switches,
        modes: Modes,
        devices: Devices,
        inbox: Inbox,
        entity_inbox: Inbox,
    ) -> None:
        self._inbox, self._entity_inbox = inbox, entity_inbox
        self._orders, self._readings, self._switches = orders, readings, switches
        self._modes, self._devices = modes, devices

    def configure(self, parts: Parts, prefix: str, also: Iterable[str], now: float) -> None:
        """Listen for these parts, and to the topics in `also`. Configure the devices first."""
        self._parts, devices = parts, self._devices
        self._readings.configure(parts.tests, set(devices.topics), now)
        self._switches.configure(parts, prefix)
        self._modes.configure(parts, prefix)
        filters = (
            self._switches.filters | self._modes.filters | dict.fromkeys(devices.filters, tuple)
        )
        if parts.devices:
            filters[f"{prefix}/+/device/+/set"] = devices.commands.keys
        sensors = (source.topic for source in parts.tests if not source.is_entity)
        others = *self._readings.bridges.topics, *also
        self._inbox.listen_to([*sensors, *devices.topics_of(self._inbox), *others], filters)
        entities = (source.topic for source in parts.tests if source.is_entity)
        self._entity_inbox.listen_to([*entities, *devices.topics_of(self._entity_inbox)], {})

    def hear(self, news: News, present: Present) -> Iterator[Part]:
        """Take in the broker's news, and give the parts that it bears on."""
        match news:
            case Heard():
                yield from self._read(news, present.now)
                yield from self._switches.hear(news, present.now)
                yield from self._modes.hear(news, present.now)
            case CaughtUp():
                yield from self._dependants(self._readings.caught_up(news, present.now))
            case Disconnected():
                self._readings.lose_sight()
            case Forgotten():
                yield from self._owe_retained(present)
        yield from self._devices.hear(news, present, self._inbox)

    def hear_entities(self, news: News, present: Present) -> Iterator[Part]:
        """The same for Home Assistant's news. Its link says itself when a sensor has no reading."""
        if isinstance(news, Heard):
            yield from self._read(news, present.now)
        yield from self._devices.hear(news, present, self._entity_inbox)

    def _read(self, message: Heard, now: float) -> Iterator[Part]:
        yield from self._dependants(self._readings.hear(message, now))
        for source in self._readings.sources_on(message.topic):  # they show every value
            yield from self._parts.named.get(source, ())

    def _dependants(self, sources: Iterable[Source]) -> Iterator[Part]:
        for source in sources:
            yield from self._parts.dependants[source]

    def _owe_retained(self, present: Present) -> Iterator[Part]:
        """Owe each retained action again, where it was the last of ours on its topic."""
        latest: dict[str, tuple[SiteRule, Output]] = {}
        for key, order in sorted(present.facts.orders.items(), key=lambda item: item[1].at):
            part = self._parts.by_key.get(key)
            if isinstance(part, SiteRule) and order.state and order.outputs != ():
                actions = part.actions(order.state)
                if any(isinstance(action, Publish) and action.retain for action in actions):
                    for output in outputs_of(actions).by_broker.values():
                        if isinstance(output.action, Publish) and output.action.retain:
                            latest[output.action.publish.fill(part.names)] = part, output
        for part, output in latest.values():
            self._orders.owe_again(part.key, [output])
            yield part
