"""The switches that people set: a mode, `enabled` on a rule or a blind, and a rule's `skip_next`.

Each shows on a retained topic, and is set by a message to that topic with `/set` added.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from sunbell.control.home import Home, Part, SiteBlind, SiteRule
from sunbell.control.rules import doubt_span
from sunbell.control.tables import FactTables
from sunbell.sensors.modes import ModeSwitch
from sunbell.sensors.news import CaughtUp, Heard, News
from sunbell.sensors.site_conditions import SiteMode
from sunbell.settings.values.names import SWITCH_WORDS

_log = logging.getLogger(__name__)

NOTHING_TO_SKIP = "a rule with no times or days has no next one to skip; switch it off instead"
MODE, ENABLED, SKIP_NEXT = "mode", "enabled", "skip_next"
_NAMES: dict[type, tuple[str, ...]] = {
    SiteMode: (MODE,),
    SiteRule: (ENABLED, SKIP_NEXT),
    SiteBlind: (ENABLED,),
}
_FILTERS = {MODE: "+/mode/+", ENABLED: "+/+/+/enabled", SKIP_NEXT: "+/rule/+/skip_next"}


class Switch(NamedTuple):
    part: Part
    name: str

    @property
    def topic(self) -> str:
        """Its topic under the prefix."""
        return self.part.key if self.name == MODE else f"{self.part.key}/{self.name}"


class Switches:
    def __init__(self, tables: FactTables, may_have_forgotten: bool) -> None:
        """If the ledger `may_have_forgotten` them, they are recalled from their retained topics."""
        self.is_recalling = may_have_forgotten  # until the first connection has caught up
        self.plan_is_stale = False  # by a skip
        self._tables = tables
        self._modes_set_here: set[str] = set()  # and so timed by this process's clock

    def configure(self, home: Home, prefix: str) -> None:
        self._home, self._prefix = home, f"{prefix}/"
        for table in (self._tables.switches, self._tables.skips, self._tables.modes):
            table.keep_only(home.by_key)
        self._modes_set_here.intersection_update(self._tables.modes)

    @property
    def filters(self) -> dict[str, Callable[[], Iterable[str]]]:
        """The topic filters to subscribe to, each with a way to list the topics that it matches."""
        names = {
            name
            for kind in set(map(type, self._home.by_key.values()))
            for name in _NAMES.get(kind, ())
        }
        return {
            f"{self._prefix}{_FILTERS[name]}/set": partial(
                _set_topics, self._home, self._prefix, name
            )
            for name in sorted(names)
        }

    @property
    def topics_to_recall(self) -> list[str]:
        switches = _switches_of(self._home) if self.is_recalling else ()
        return [self._prefix + switch.topic for switch in switches]

    def hear(self, news: News, now: float) -> Iterator[Part]:
        """Obey the broker's news if it sets a switch, and give the parts that this bears on."""
        self.is_recalling &= not isinstance(news, CaughtUp)
        if not (isinstance(news, Heard) and news.topic.startswith(self._prefix)):
            return
        path = news.topic.removeprefix(self._prefix)
        if news.replay:  # a retained command would undo every later one at each reconnection
            switch = self._switch_at(path) if self.is_recalling else None
        else:
            switch = self._switch_at(path.removesuffix("/set")) if path.endswith("/set") else None
        if switch and (on := SWITCH_WORDS.get(news.payload.strip().lower())) is not None:
            yield from self.set(switch, on, now)
        elif switch and not news.replay:
            _log.warning("%s takes ON or OFF", path)

    def set(self, switch: Switch, on: bool, now: float) -> Iterator[Part]:
        """Set it, and give the parts that this bears on."""
        match switch:
            case Switch(SiteMode() as mode):
                yield from self._set_mode(mode, on, now)
            case Switch(SiteRule() as rule, "skip_next"):
                self._set_skip(rule, on, now)
            case Switch(SiteRule() | SiteBlind() as part):
                yield from self._set_enabled(part, on)

    def settle(self, mode: SiteMode, now: float) -> None:
        """Store that a mode has run out, so that no edit or step of the clock brings it back."""
        if (last := self._tables.modes.get(mode.key)) is None:
            return
        if last.at > now:  # it was switched by a clock that was ahead of this one
            last = last.shifted(now - last.at)
        if last.is_on and not (state := mode.state(last, now)).is_on:
            _log.info("%s has run out", mode.key)
            last = ModeSwitch(False, state.since, state.since)
        self._tables.modes.remember(mode.key, last)

    def shift(self, step_s: float) -> None:
        """Keep the time that each mode has left through a step of the clock.

        One from before a restart keeps its own time: a Pi boots with the time at which it stopped,
        and its first step is the time that it was off.
        """
        for key in self._modes_set_here:
            self._tables.modes.remember(key, self._tables.modes[key].shifted(step_s))

    def _switch_at(self, topic: str) -> Switch | None:
        key, _, name = (topic, "", MODE) if topic in self._home.by_key else topic.rpartition("/")
        part = self._home.by_key.get(key)
        return Switch(part, name) if part and name in _NAMES.get(type(part), ()) else None

    def _set_mode(self, mode: SiteMode, on: bool, now: float) -> Iterator[Part]:
        """To switch it on again starts its `lasts` afresh."""
        before = mode.state(self._tables.modes.get(mode.key), now)
        if on != before.is_on:
            _log.info("%s is switched %s", mode.key, "on" if on else "off")
        elif not (on and mode.settings.lasts_s):
            return
        since = before.since if on == before.is_on else now
        self._tables.modes.remember(mode.key, ModeSwitch(on, since, now))
        self._modes_set_here.add(mode.key)
        yield mode
        yield from self._home.users_of_mode[mode.key]

    def _set_skip(self, rule: SiteRule, on: bool, now: float) -> None:
        if on and not rule.settings.has_planned_edges:
            _log.warning("%s: %s", rule.key, NOTHING_TO_SKIP)
        elif on != (rule.key in self._tables.skips):
            _log.info("%s %s its next one", rule.key, "skips" if on else "does not skip")
            self._tables.skips.remember(rule.key, now if on else None)
            self.plan_is_stale = True

    def _set_enabled(self, part: SiteRule | SiteBlind, on: bool) -> Iterator[Part]:
        if on == self._tables.switches.get(part.key, part.enabled):
            return
        _log.info("%s is switched %s", part.key, "on" if on else "off")
        self._tables.switches.remember(part.key, on)
        last = self._tables.orders.get(part.key)
        if on and last and last.state == "begin":  # someone may have had a hand on its light
            doubt_span(self._tables.orders, part.key)
        yield part


def _switches_of(home: Home) -> Iterator[Switch]:
    for part in home.by_key.values():
        yield from (Switch(part, name) for name in _NAMES.get(type(part), ()))


def _set_topics(home: Home, prefix: str, name: str) -> Iterator[str]:
    return (f"{prefix}{each.topic}/set" for each in _switches_of(home) if each.name == name)
