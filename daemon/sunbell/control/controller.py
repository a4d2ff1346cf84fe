"""The controller: inputs and the time go in, and effects come out. It has no clock, socket or disk.

    receive(input, at)     takes in a message, a command or a receipt, and marks what it bears on
    step(timetable, at)    evaluates all that is marked or whose time has come
    next_due               says when to step again if nothing comes

The daemon drives it with real links, and `simulate` with none. A start, a reload, a step of the
clock, a message and a timer differ only in which parts they mark.
"""

import heapq
import math
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

from sunbell.control import cooling
from sunbell.control.containment import Containment
from sunbell.control.devices.commands import Command
from sunbell.control.devices.controlled import ProfileOf, Shared
from sunbell.control.devices.decision import Claim
from sunbell.control.devices.routing import Devices
from sunbell.control.effects import DueEvent, Effect, ForgetSpan, Show
from sunbell.control.facts import RuleEdge
from sunbell.control.home import Cooling, Home, Part, SiteBlind, SiteDevice, SiteRule
from sunbell.control.orders.states import Signal
from sunbell.control.present import LIVE, Because, Present, Sensing
from sunbell.control.rule_control import RuleControl
from sunbell.control.switches import Switch, Switches
from sunbell.control.tables import FactTables
from sunbell.instant import Instant
from sunbell.makes.makes import bridge_of_make
from sunbell.plan.timetable import Timetable, key_of
from sunbell.sensors.freshness import BROKER, Links
from sunbell.sensors.news import CaughtUp, Disconnected, Heard, News
from sunbell.sensors.readings import Readings
from sunbell.sensors.site_conditions import SiteMode, Source

_AFTER_A_FAULT_S = 60.0  # until the part is tried again


class FromLink(NamedTuple):
    news: News
    link: str = BROKER


class Measured(NamedTuple):
    """A sensor's value that comes by no link, as from a table of past readings."""

    source: Source
    value: str


class SetSwitch(NamedTuple):
    switch: Switch
    on: bool


class OrderTaken(NamedTuple):
    """The link has taken a device's order."""

    device_key: str


Input = FromLink | Measured | SetSwitch | OrderTaken | DueEvent


class Controller:
    def __init__(
        self,
        tables: FactTables,
        at: Instant,
        profile_of: ProfileOf,
        sensing: Sensing = LIVE,
        may_have_forgotten: bool = False,
        steps_lights: bool = True,
    ) -> None:
        """It keeps its facts in `tables`, which `may_have_forgotten` if the ledger was lost.

        Without `steps_lights`, a lamp is not evaluated for each step of its curve or fade.
        """
        self._effects: list[Effect] = []
        self.tables, self._sensing = tables, sensing
        self._shared = Shared(self._effects.append, profile_of, at, steps_lights)
        self.containment, self.links = Containment(), Links()
        self.devices = Devices(tables, self.links, self._shared, self.containment)
        self.readings = Readings(tables, self.links, at)
        self.switches = Switches(tables, may_have_forgotten)
        self.rules = RuleControl(tables, self._effects.append, self.devices.note_edge)
        self.facts = tables.facts(self.readings.awaited)

    def configure(
        self,
        home: Home,
        at: Instant,
        prefix: str = "",
        catch_up_s: float = 600.0,
        device_gap_s: float = 0.0,
        edges: Mapping[str, RuleEdge | None] | None = None,
    ) -> list[Effect]:
        """Go on with this home, as at a start.

        `edges` replaces, by device key, each last edge that a wrong clock has put in the future.
        """
        self._home, self._catch_up_s = home, catch_up_s
        self._shared.at, self._shared.gap_s = at, device_gap_s
        self._no_plan = Timetable.blank(home.sites)
        self._timetable: Timetable | None = None
        self._marked: dict[Part, None] = {}  # in order
        self._renewed: set[Source] = set()  # heard again, with no change in any condition
        self._coolings_due: dict[Cooling, bool] = {}  # and whether it needs a new timer
        self._timers = _Timers()
        self._protections_due = math.inf  # this takes their place while there is no plan
        self.tables.fired.keep_only(home.by_key)
        self.tables.heat.keep_only(home.by_key)
        self.rules.due.clear()
        self.switches.configure(home, prefix)
        self.devices.configure(home, prefix, edges or {})
        return self.take_effects()

    def listen_to(self, sources: Iterable[Source]) -> None:
        """Turn what these sensors say into readings, from now on."""
        tests = {source: self._home.tests[source] for source in sources}
        bridges = (
            bridge_of_make(device.settings.make, device.wiring.address.base_topic)
            for device in self._home.devices
        )
        sensors = (each for each in tests if not each.is_entity)
        buttons = (each for each in self._home.buttons if not each.is_entity)
        self.links.configure(sensors, filter(None, bridges), buttons)
        self.readings.configure(tests, self.devices.topics, self._shared.at.now)

    @property
    def next_due(self) -> float:
        """When to step again, should nothing be received."""
        return self._timers.first if self._timetable else self._protections_due

    def present(self, now: float) -> Present:
        """The present, by the timetable of the last step."""
        timetable = self._timetable or self._no_plan
        return Present(timetable, self.facts, now, self._catch_up_s, self._sensing)

    def mark(self, parts: Iterable[Part]) -> None:
        """Mark these parts to be evaluated at the next step."""
        for part in parts:
            self._marked[part] = None

    def mark_at(self, part: Part, time: float) -> None:
        self._timers.set(part, time)

    def wind_down(self) -> None:
        """From now on, decide as for a home that nobody will watch."""
        self._shared.is_stopping = True
        self.mark(self._home.devices)

    def take_effects(self) -> list[Effect]:
        effects = self._effects.copy()
        self._effects.clear()
        return effects

    def receive(self, event: Input, at: Instant) -> list[Effect]:
        """Take in one input. Nothing is decided until the next step."""
        self._shared.at = at
        match event:
            case Measured(source, value):
                self._note_reading(source, self.readings.measure(source, value, at.now))
            case DueEvent():
                rule = self._home.by_key[key_of(event.event) or ""]
                assert isinstance(rule, SiteRule)
                self.rules.due[rule].append(event)
                self._marked[rule] = None
            case FromLink(news, link):
                with self.containment.around("a message"):
                    self._hear(news, link, at.now)
            case SetSwitch(switch, on):
                self.mark(self.switches.set(switch, on, at.now))
            case OrderTaken(key):
                with self.containment.around(key):
                    self.devices.by_key[key].take(Signal.TAKEN)
                self._marked[self._home.by_key[key]] = None
        return self.take_effects()

    def command(self, device: SiteDevice, command: Command, at: Instant) -> Claim | Because | None:
        """Take in a person's command that needs an answer: None, or what refuses it."""
        self._shared.at = at
        self._marked[device] = None
        return self.devices.command(device, command, self._without_a_plan(at.now))

    def step(self, timetable: Timetable | None, at: Instant) -> list[Effect]:
        """Evaluate every part that is marked or whose time has come.

        With no timetable, as while the clock cannot be believed, only protections and `max_on` act.
        """
        self._shared.at = at
        if timetable is None:
            self._timetable = None
            self._step_without_a_plan(self.present(at.now))
            return self.take_effects()
        if timetable is not self._timetable:
            self._timetable = timetable
            self.mark(self._home.by_key.values())
        self._mark_those_due(at.now)
        self._follow_heat(at.now)
        if self._marked:
            self._evaluate_marked(self.present(at.now))
        return self.take_effects()

    def _hear(self, news: News, link: str, now: float) -> None:
        self.links.note_connection(news, link)
        if isinstance(news, Heard):
            changed = list(self.readings.hear(news, now))
            for source in (*changed, *self.readings.sources_on(news.topic)):
                self._note_reading(source, source in changed)
            for source in self.readings.sources_on(news.topic):  # their topics show every value
                self.mark(self._home.named.get(source, ()))
        elif link == BROKER and isinstance(news, CaughtUp):
            for source in self.readings.caught_up(news, now):
                self._note_reading(source, has_changed=True)
        elif link == BROKER and isinstance(news, Disconnected):
            self.readings.lose_sight()  # Home Assistant's link says itself what has no reading
        if link == BROKER:
            self.mark(self.switches.hear(news, now))
        self.mark(self.devices.hear(news, link, self._without_a_plan(now)))

    def _without_a_plan(self, now: float) -> Present:
        return Present(self._no_plan, self.facts, now, 0, self._sensing)

    def _note_reading(self, source: Source, has_changed: bool) -> None:
        if has_changed:
            self.mark(self._home.dependants[source])
        else:
            self._renewed.add(source)

    def _mark_those_due(self, now: float) -> None:
        # A reading that changes nothing now may still bring the next change forward.
        while self._renewed:
            source = self._renewed.pop()
            self._timers.move(source, self.readings.next_turn(source, now))
            for each in self._home.coolings.get(source, ()):
                self._coolings_due[each] = False
        for due in self._timers.take_due(now):
            if isinstance(due, Cooling):
                self._coolings_due[due] = True
            else:
                self.mark(self._home.dependants[due] if isinstance(due, Source) else [due])

    def _follow_heat(self, now: float) -> None:
        """Advance each `keep_cool` that is due, and mark its blind only if that has to move."""
        for part in self._marked:
            if isinstance(part, SiteBlind) and part.cooling:
                self._coolings_due[part.cooling] = True
        if not self._coolings_due:
            return
        due, self._coolings_due, present = self._coolings_due, {}, self.present(now)
        for each, needs_a_timer in due.items():
            next_at = now + _AFTER_A_FAULT_S
            with self.containment.around(each.key):
                heat, has_turned = cooling.follow(each, present, self.tables.heat)
                if has_turned:
                    self._marked[self._home.by_key[each.key]] = None
                is_timed = needs_a_timer or has_turned
                next_at = cooling.next_due(each, heat, present) if is_timed else math.inf
            self._timers.set(each, next_at)

    def _evaluate_marked(self, present: Present) -> None:
        """Modes go first, and then rules, since each goes by what those before it have done."""
        marked, self._marked = self._marked, {}
        for mode in [part for part in marked if isinstance(part, SiteMode)]:
            with self.containment.around(mode.key):
                self.switches.settle(mode, present.now)
        for rule in [part for part in marked if isinstance(part, SiteRule)]:
            self._timers.set(rule, self._evaluate(rule, present))
        if self._home.devices:
            for part in list(marked):
                marked.update(dict.fromkeys(self._home.devices_of.get(part, ())))
            for device in [device for device in self._home.devices if device in marked]:
                self._timers.set(device, self._evaluate(device, present))
                marked.update(dict.fromkeys(device.blinds))
        self._effects.append(Show(list(marked)))

    def _step_without_a_plan(self, present: Present) -> None:
        """Evaluate only the devices that have a protection or a `max_on`."""
        guarded = [
            device
            for device in self._home.devices
            if device.protections or device.settings.max_on_s
        ]
        times = [self._evaluate(device, present) for device in guarded]
        self._protections_due = min(times, default=math.inf)
        self._effects.append(Show(guarded))

    def _evaluate(self, part: SiteRule | SiteDevice, present: Present) -> float:
        """Evaluate one part, and give when to do so again. A fault in that goes no further."""
        try:
            if isinstance(part, SiteRule):
                return self.rules.evaluate(part, present)
            return self.devices.evaluate(part, present)
        except Exception as error:
            is_new = self.containment.report(part.key, error)
        retry_at = present.now + _AFTER_A_FAULT_S
        # What is kept of it may be the cause, so it starts afresh, once.
        if isinstance(part, SiteRule):
            self._effects += [ForgetSpan(part)] * is_new
            return retry_at
        with self.containment.around(part.key):
            if is_new:
                self.devices.forget(part)
            without_a_plan = self._without_a_plan(present.now)
            return min(self.devices.evaluate(part, without_a_plan), retry_at)  # for its protections
        return retry_at


_Timed = Part | Source | Cooling


class _Timers:
    """When each part or `keep_cool`, or all that depend on a sensor, are next to be evaluated."""

    def __init__(self) -> None:
        self._times: dict[_Timed, float] = {}
        self._heap: list[tuple[float, int, _Timed]] = []
        self._numbers = count()  # to order those of one time

    @property
    def first(self) -> float:
        while self._heap:
            time, _, subject = self._heap[0]
            if self._times.get(subject) == time:
                return time
            heapq.heappop(self._heap)  # it has been moved
        return math.inf

    def set(self, subject: _Timed, time: float) -> None:
        """Set its timer, unless an earlier one stands: to evaluate too soon does no harm."""
        if time < self._times.get(subject, math.inf):
            self.move(subject, time)

    def move(self, subject: _Timed, time: float) -> None:
        if time != self._times.get(subject, math.inf):
            self._times[subject] = time
            if time < math.inf:
                heapq.heappush(self._heap, (time, next(self._numbers), subject))

    def take_due(self, now: float) -> list[_Timed]:
        due = []
        while self.first <= now:
            _, _, subject = heapq.heappop(self._heap)
            del self._times[subject]
            due.append(subject)
        return due
