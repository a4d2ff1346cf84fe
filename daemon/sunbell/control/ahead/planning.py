"""A home's plan: what it would do if every `only_if` were met and every protection quiet.

What `--given` says and what `--readings` plays take the place of those assumptions.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

from sunbell.control.ahead.simulate import (
    Evaluation,
    TimedInput,
    evaluations_in,
    events_in,
    simulate,
    timetables,
)
from sunbell.control.facts import Facts, Given
from sunbell.control.home import Home, SiteDevice
from sunbell.control.present import ASSUMED
from sunbell.makes.makes import MAKES
from sunbell.plan import planner
from sunbell.plan.events import DEVICE_EVENT, Event
from sunbell.plan.sites import Rule, Site, Sites, Window
from sunbell.plan.timetable import key_of
from sunbell.sensors.site_conditions import Source
from sunbell.sky.timescales import FIRST_TIMESTAMP
from sunbell.sky.units import DAY_S

_SETTLING_IN_S = 2 * DAY_S
_ONLY_ITS_ADDRESS = {*MAKES, "channel", "base_topic", "publish", "state_topic", "label"}


@dataclass(frozen=True)
class Scenario:
    """What a plan is told of the world."""

    given: Given = field(default_factory=lambda: Given({}, {}))
    switches: Mapping[str, bool] = field(default_factory=dict)
    played: frozenset[Source] = frozenset()
    readings: Iterable[TimedInput] = ()  # of those sources, in order; they can be played once


class HomePlan:
    """The devices of some sites, and the rules for which it takes a simulation to know."""

    def __init__(self, sites: Sites, scenario: Scenario, with_rules: bool = False) -> None:
        self._scenario = scenario
        is_told = any(scenario.given) or bool(scenario.played)

        def is_uncertain(site: Site, rule: Rule) -> bool:
            may_vary = is_told or site.windows or site.modes
            return bool(with_rules and rule.settings.only_if and may_vary)

        self.uncertain = {
            rule.key_at(site.level)
            for site in sites
            for rule in site.rules
            if is_uncertain(site, rule)
        }
        whole = _keeping(sites, self.uncertain)
        alike: dict[object, list[SiteDevice]] = defaultdict(list)
        self.devices = Home(whole).devices
        for device in self.devices:
            alike[_likeness(device)].append(device)
        # Devices that are decided alike, as the blinds of a facade are, by the first one's key.
        self.twins = {devices[0].key: devices for devices in alike.values()}
        self.sites, self._home = whole, Home(_with_only(whole, self.twins))

    def happenings(
        self, start: float, end: float, steps_lights: bool
    ) -> Iterator[Evaluation | Event]:
        """The period's evaluations and events. Of devices that are alike, only the first is run."""
        scenario, first = self._scenario, max(start - _SETTLING_IN_S, FIRST_TIMESTAMP)
        facts = Facts(switches=scenario.switches, given=scenario.given)
        plan = timetables(self._home.sites, first, start, end) if len(self.sites) else ()
        sensing = ASSUMED._replace(played=scenario.played)
        run = simulate(self._home, plan, first, facts, sensing, scenario.readings, steps_lights)
        return (each for each in run if _time_of(each) >= start)

    def spells(self, start: float, end: float) -> Iterator[tuple[Evaluation, float]]:
        """Each evaluation of the period with the time that it holds until, in order by device."""
        last: dict[SiteDevice, Evaluation] = {}
        for evaluation in evaluations_in(self.happenings(start, end, steps_lights=False)):
            if before := last.get(evaluation.device):
                yield before, evaluation.time
            last[evaluation.device] = evaluation
        yield from ((evaluation, end) for evaluation in last.values())

    def for_every_device(self, start: float, end: float) -> Iterator[Evaluation | Event]:
        """The happenings, with an evaluation for each twin. Ties go as in the settings."""
        places = {device: place for place, device in enumerate(self.devices)}
        for _, together in groupby(self.happenings(start, end, steps_lights=True), _time_of):
            evaluations = []
            for each in together:
                if isinstance(each, Evaluation):
                    evaluations += [
                        each._replace(device=twin) for twin in self.twins[each.device.key]
                    ]
                elif key_of(each) in self.uncertain:
                    yield each
            yield from sorted(evaluations, key=lambda evaluation: places[evaluation.device])


def published(
    sites: Sites,
    start: float,
    end: float,
    scenario: Scenario | None = None,
    only: Collection[str] | None = None,
    steps: bool = False,
) -> Iterator[Event]:
    """Every event that the settings would have published, the orders to devices among them.

    With `only`, nothing is worked out but the events of those types. `steps` adds those of
    curves and fades, which go to lamps with no event.
    """
    events = planner.published(sites, start, end, only)
    if only is not None and DEVICE_EVENT not in only:
        sites = Sites(
            [replace(site, devices=()) if site.devices else site for site in sites], sites.observer
        )
    home = HomePlan(sites, scenario or Scenario(), with_rules=only is None or "rule" in only)
    if home.uncertain:
        events = (event for event in events if key_of(event) not in home.uncertain)
    if not len(home.sites):
        return events
    decided = events_in(home.for_every_device(start, end), home.sites, steps)
    return heapq.merge(events, decided, key=_turn)


def _turn(event: Event) -> tuple[float, float]:
    """Its place in the plan. At one instant the sky goes first, then each rule, then devices."""
    if event.event_type == "rule" and event.rule:
        return event.timestamp, event.site.rules.index(event.rule)
    return event.timestamp, math.inf if event.event_type == DEVICE_EVENT else -1


def _time_of(happening: Evaluation | Event) -> float:
    return happening.time if isinstance(happening, Evaluation) else happening.timestamp


def _keeping(sites: Sites, rule_keys: Collection[str]) -> Sites:
    """The sites that have devices or these rules, less all that bears on neither."""
    rows, members = [], []
    for row, site in enumerate(sites):
        rules = tuple(
            rule
            for rule in site.rules
            if (site.devices and rule.settings.set) or rule.key_at(site.level) in rule_keys
        )
        if site.devices or rules:
            windows = site.windows if site.devices else tuple(map(_without_blind, site.windows))
            rows.append(row)
            members.append(replace(site, rules=rules, windows=windows, event_types=frozenset()))
    return Sites(members, sites.observer[rows])


def _without_blind(window: Window) -> Window:
    return replace(window, settings=window.settings.model_copy(update={"blind": None}))


def _with_only(sites: Sites, device_keys: Collection[str]) -> Sites:
    members = [
        replace(site, devices=tuple(d for d in site.devices if d.key_at(site.level) in device_keys))
        for site in sites
    ]
    return Sites(members, sites.observer)


def _likeness(device: SiteDevice) -> object:
    """All that the decisions for a device may depend on. A new setting counts by itself."""
    claims = (
        [(each.name, each.state, each.limit) for each in device.protections],
        [(rule.key, state) for rule, state in (*device.rules, *device.limits)],
        [blind.key for blind in device.blinds],
    )
    settings = {key: value for key, value in device.settings if key not in _ONLY_ITS_ADDRESS}
    ranges = device.settings.kind == "light" and device.settings.light_ranges
    by_its_make = bool(device.wiring.topics), device.fades_s, ranges
    return device.site, repr([claims, settings, by_its_make])
