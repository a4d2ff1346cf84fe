"""The switches of rules and blinds: `enabled`, and a rule's `skip_next`."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from types import UnionType

from sunbell.delivery.mqtt.inbox import Heard
from sunbell.delivery.span_edges import Orders
from sunbell.home.parts import Part, Parts, SiteRule, Switchable
from sunbell.ledger.tables import Tables
from sunbell.settings.values.names import SWITCH_WORDS

_log = logging.getLogger(__name__)

NOTHING_TO_SKIP = "a rule with no times or days has no next one to skip; switch it off instead"
# By the name of each switch: what has it, and its place under the prefix.
_SWITCHES: dict[str, tuple[type | UnionType, str]] = {
    "enabled": (Switchable, "+/+/+"),
    "skip_next": (SiteRule, "+/rule/+"),
}


class Switches:
    def __init__(self, tables: Tables, orders: Orders) -> None:
        self.plan_is_stale = False  # by a skip
        self._tables, self._orders = tables, orders

    def configure(self, parts: Parts, prefix: str) -> None:
        self._parts, self._prefix = parts, prefix
        self.filters: dict[str, Callable[[], Iterable[str]]] = {}  # as `Inbox` takes them
        for name, (kinds, pattern) in _SWITCHES.items():
            if keys := [key for key, part in parts.by_key.items() if isinstance(part, kinds)]:
                self.filters[f"{prefix}/{pattern}/{name}/set"] = partial(
                    _topics, prefix, keys, name
                )

    def hear(self, message: Heard, now: float) -> Iterator[Part]:
        """Obey it if it sets a switch, and give the parts that this bears on."""
        path = message.topic.removeprefix(f"{self._prefix}/").removesuffix("/set")
        key, _, name = path.rpartition("/")
        part = self._parts.by_key.get(key)
        is_switch = name in _SWITCHES and isinstance(part, _SWITCHES[name][0])
        # A retained command would undo every later one at each reconnection.
        if not (is_switch and message.topic.endswith("/set")) or message.replay:
            return
        assert isinstance(part, Switchable)
        if (on := SWITCH_WORDS.get(message.payload.strip().lower())) is None:
            _log.warning("%s/%s/set takes ON or OFF", key, name)
        else:
            yield from self.switch(part, name, on, now)

    def switch(self, part: Switchable, name: str, on: bool, now: float) -> Iterator[Part]:
        """Set its `enabled` or its `skip_next`, and give the parts that this bears on."""
        key = part.key
        is_unplanned = isinstance(part, SiteRule) and not part.rule.settings.has_planned_edges
        if name == "skip_next" and on and is_unplanned:
            _log.warning("%s: %s", key, NOTHING_TO_SKIP)
        elif name == "skip_next" and on != (key in self._tables.skips):
            _log.info("%s %s its next one", key, "skips" if on else "does not skip")
            self._tables.skips.remember(key, now if on else None)
            self.plan_is_stale = True
        elif name == "enabled" and on != self._tables.switches.get(key, part.enabled):
            _log.info("%s is switched %s", key, "on" if on else "off")
            self._tables.switches.remember(key, on)
            order = self._tables.orders.get(key)
            if on and order and order.state == "begin":
                self._orders.doubt(key)  # meanwhile, someone may have had a hand on the light
            yield part


def _topics(prefix: str, keys: list[str], name: str) -> Iterator[str]:
    return (f"{prefix}/{key}/{name}/set" for key in keys)
