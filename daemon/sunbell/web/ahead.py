"""A site's deciders, run on from the daemon's facts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import takewhile
from operator import attrgetter
from typing import NamedTuple

from sunbell.control.ahead.planning import HomePlan, Scenario
from sunbell.control.ahead.simulate import (
    Evaluation,
    TimedInput,
    evaluations_in,
    events_in,
    simulate,
)
from sunbell.control.controller import SetSwitch
from sunbell.control.facts import DeviceFacts, Facts, Given
from sunbell.control.home import Home, SiteDevice, SiteRule
from sunbell.control.orders.states import Status
from sunbell.control.present import Present, Sensing
from sunbell.control.switches import Switch
from sunbell.explain.plain.devices import held_by, will
from sunbell.explain.plain.names import called
from sunbell.plan.civil import start_of_day
from sunbell.plan.events import Event, Payload
from sunbell.plan.planner import plan_rule
from sunbell.plan.sites import Sites
from sunbell.plan.skips import with_skips
from sunbell.plan.timetable import Timetable
from sunbell.settings.devices import DeviceState
from sunbell.sky.timescales import LAST_TIMESTAMP
from sunbell.sky.units import DAY_S, HOUR_S

_AHEAD_S = 2 * DAY_S + HOUR_S
_RULES_AHEAD_S = 8 * DAY_S


def day_period(day: date, site: Sites) -> tuple[float, float]:
    return start_of_day(day, site[0].zone), start_of_day(day + timedelta(1), site[0].zone)


@dataclass(frozen=True)
class Forecast:
    """What the deciders would do from one instant on."""

    evaluations: Mapping[str, list[Evaluation]]  # by device's key
    events: list[Event]


class Move(NamedTuple):
    device: SiteDevice
    before: DeviceState | None
    after: DeviceState
    ban: str | None  # the name of a protection that holds it back for now


class Ahead:
    """A site's plan from the start of one hour. Making one is slow, and asking it is not."""

    def __init__(
        self, site: Sites, hour: float, switches: Mapping[str, bool], skips: Mapping[str, float]
    ) -> None:
        self.site, self._switches = with_skips(site, skips), switches
        self.home = Home(self.site)
        self._timetable = Timetable(self.site, hour, min(hour + _AHEAD_S, LAST_TIMESTAMP))
        later = min(hour + _RULES_AHEAD_S, LAST_TIMESTAMP)
        self._edges = {
            rule: list(plan_rule(self.site, rule, hour, later)) for rule in self.site[0].rules
        }
        self._far_edges: dict[SiteRule, Event | None] = {}
        self._last: tuple[object, Forecast] | None = None

    def present(self, facts: Facts, now: float) -> Present:
        """Readings stay as they are now."""
        return Present(self._timetable, facts, now, 0, Sensing(frozen_at=now))

    def next_edge(self, rule: SiteRule, now: float, opening: bool = False) -> Event | None:
        """With `opening`, the end of a span does not count."""
        later = (event for event in self._edges[rule.rule] if event.timestamp > now)
        return next((e for e in later if not (opening and e.details["edge"] == "end")), None)

    def next_edge_this_year(self, rule: SiteRule, now: float) -> Event | None:
        """Its next edge, even if its dates put that months ahead."""
        if edge := self.next_edge(rule, now):
            return edge
        if rule not in self._far_edges:
            end = min(now + 367 * DAY_S, LAST_TIMESTAMP)
            self._far_edges[rule] = next(plan_rule(self.site, rule.rule, now, end), None)
        return self._far_edges[rule]

    def forecast(self, present: Present) -> Forecast:
        """It is worked out anew each minute, and when anything that it depends on changes."""
        facts, parts = present.facts, self.home.by_key.values()
        conditions = [part.condition for part in parts if not isinstance(part, SiteDevice)]
        conditions += [
            each.condition for device in self.home.devices for each in device.protections
        ]
        answers = [present.ask(condition) for condition in conditions if condition]
        basis = (
            present.now // 60,
            (facts.devices, facts.orders),
            [(answer.met, answer.until) for answer in answers],
        )
        if (last := self._last) is None or last[0] != basis:
            run = list(self._simulate(facts, present.now))
            of_the_sky = (event for event in self._timetable.events if not event.rule)
            events = sorted([*of_the_sky, *events_in(run, self.site)], key=attrgetter("timestamp"))
            coming = [event for event in events if event.timestamp > present.now]
            self._last = last = basis, Forecast(_by_device(evaluations_in(run)), coming)
        return last[1]

    def planned(self, day: date, given: Given | None = None) -> Mapping[str, list[Evaluation]]:
        """The devices' evaluations on any day, with each `only_if` met and no protection."""
        plan = HomePlan(self.site, Scenario(given or Given({}, {}), self._switches))
        return _by_device(evaluations_in(plan.for_every_device(*day_period(day, self.site))))

    def moves_on(self, switch: Switch, on: bool, facts: Facts, now: float) -> Iterator[Move]:
        """Each device that would be wanted elsewhere, if this were switched now."""
        unswitched = self._goals(facts, now, [])
        for device, (goal, ban) in self._goals(facts, now, [(now, SetSwitch(switch, on))]).items():
            known = facts.devices.get(device.key, DeviceFacts())
            before = unswitched[device][0] or known.reported
            is_there = _has(known.reported, goal) and (
                known.status is Status.CONFIRMED or unswitched[device][1]
            )
            if goal and not _has(before, goal) and not is_there:
                yield Move(device, known.reported if unswitched[device][1] else before, goal, ban)

    def first_moves(self, facts: Facts, now: float) -> Iterator[Move]:
        """What a daemon that took these settings up now would send, or would but for a ban."""
        evaluations = evaluations_in(self._simulate(facts, now))
        for evaluation in takewhile(lambda each: each.time <= now, evaluations):
            (winner, losers, *_), order = evaluation.decision, evaluation.order
            ban = winner.source if winner and winner.ban and not order else None
            goal = losers[0].state if ban else order and order.state
            reported = facts.devices.get(evaluation.device.key, DeviceFacts()).reported
            if goal and not _has(reported, goal):
                yield Move(evaluation.device, reported, goal, ban)

    def _goals(
        self, facts: Facts, now: float, inputs: Iterable[TimedInput]
    ) -> dict[SiteDevice, tuple[DeviceState | None, str | None]]:
        """What is wanted of each device now, and the name of any ban that holds that back."""
        goals, evaluations = {}, evaluations_in(self._simulate(facts, now, inputs))
        for evaluation in takewhile(lambda each: each.time <= now, evaluations):
            winner, losers, *_ = evaluation.decision
            if winner and winner.ban:
                goals[evaluation.device] = losers[0].state, winner.source
            else:
                goals[evaluation.device] = winner and winner.state, None
        return goals

    def _simulate(
        self, facts: Facts, now: float, inputs: Iterable[TimedInput] = ()
    ) -> Iterator[Evaluation | Event]:
        return simulate(self.home, [self._timetable], now, facts, Sensing(frozen_at=now), inputs)


def move_row(move: Move, present: Present, is_out_of_reach: bool) -> Payload:
    device, before, after, ban = move
    code = "held" if ban else "away" if is_out_of_reach else "now"
    message = device.site.settings.words.say(
        f"plain_move.{code}",
        name=called(device.name, device.settings.label),
        will=will(after, before),
        held=ban and held_by(ban, device, present),
    )
    return {"device": device.name, "wanted": after, "waits": code != "now", "message": message}


def _has(state: DeviceState | None, levels: DeviceState | None) -> bool:
    return bool(state and levels and levels.items() <= state.items())


def _by_device(evaluations: Iterable[Evaluation]) -> dict[str, list[Evaluation]]:
    by_key: dict[str, list[Evaluation]] = {}
    for evaluation in evaluations:
        by_key.setdefault(evaluation.device.key, []).append(evaluation)
    return by_key
