"""Runs the deciders ahead of time, with devices that do as they are told and nobody at home."""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sunbell.devices.make import EMPTY
from sunbell.home.ahead.weather import SpanFollower, Weather, as_conditions_allow
from sunbell.home.devices.decision import Decision
from sunbell.home.devices.holds import after_edge, edge_of, planned_edge
from sunbell.home.devices.looking import look as look_at
from sunbell.home.devices.memory import Instant, Memory, from_facts, take
from sunbell.home.devices.words import after_step, gist, order_label
from sunbell.home.facts import DeviceFacts, Facts, Given
from sunbell.home.machine.evidence import Evidence
from sunbell.home.machine.states import Adjust, By, Send, Signal, Status, Wanted
from sunbell.home.parts import Parts, SiteDevice, SiteRule
from sunbell.home.present import Present
from sunbell.home.recording import Recording
from sunbell.plan import planner
from sunbell.plan.civil import iso
from sunbell.plan.events import Event, Payload, directions
from sunbell.plan.sites import Sites
from sunbell.plan.timetable import Timetable
from sunbell.plan.unplanned import unplanned_event
from sunbell.settings.devices import DeviceState
from sunbell.sky import sun
from sunbell.sky.timescales import FIRST_TIMESTAMP
from sunbell.sky.units import DAY_S

EVENT_TYPE = "device"
_WARM_UP_S = 2 * DAY_S
_EVENTS_AT_ONCE = 500
_PIECE_S = 92 * DAY_S
_TIME = attrgetter("time")


class Look(NamedTuple):
    """A decision, which holds until the device's next look."""

    time: float
    device: SiteDevice
    decision: Decision
    order: Wanted | None  # if one is sent
    step: Wanted | None = None  # a lamp's state after a step of its curve or fade, if it takes one

    def as_next(self) -> Payload:
        """Its order, as what is to come."""
        assert self.order is not None
        return {
            "time": iso(self.time, self.device.site.zone),
            "wanted": self.order.state,
            "by": self.order.by.value,
            "source": self.order.source,
            "reason": self.decision.winner and gist(self.decision.winner),
        }


class Preview:
    """By default it settles in for two days first, and a condition with no reading is met.

    With `sensed_at` it goes straight on from the facts, and readings stay as they were then.
    The facts know of no rule's edge after `heard_until`. `recordings` are as in `Weather`.
    Without `steps`, a lamp is not looked at for each step of its curve or fade.
    """

    def __init__(
        self,
        sites: Sites,
        facts: Facts,
        sensed_at: float | None = None,
        heard_until: float = -math.inf,
        recordings: Mapping[str, Recording] = EMPTY,
        steps: bool = True,
    ) -> None:
        self._steps = steps
        self.parts = Parts(_for_devices(sites))
        self.device_facts = {
            device.key: known
            for device in self.parts.devices
            if (known := facts.devices.get(device.key)) and known.wiring == device.wiring.digest
        }
        self._facts = replace(facts, orders={}, awaited={})
        self._weather = Weather(self._facts, recordings)
        self._followers: dict[tuple[SiteDevice, SiteRule], SpanFollower] = {}
        self._memories: dict[SiteDevice, Memory] = {}
        self._sensed_at, self._heard_until = sensed_at, heard_until
        alike: dict[object, list[SiteDevice]] = defaultdict(list)
        for device in self.parts.devices:
            alike[self._likeness(device)].append(device)
        # Devices that are decided alike, as the blinds of a facade are, by the first of each set.
        self.twins = {devices[0]: devices for devices in alike.values()}

    def looks(self, start: float, end: float, also_at: float = math.inf) -> Iterator[Look]:
        """The looks from `start` on, in order. Each device has one at `start` and at `also_at`."""
        places = {device: place for place, device in enumerate(self.parts.devices)}
        piece_s = min(planner.window_s(self.parts.sites), _PIECE_S)
        for runs in self._runs(start, end, piece_s, also_at):
            for _, together in groupby(heapq.merge(*runs, key=_TIME), _TIME):
                looks = [
                    look._replace(device=twin)
                    for look in together
                    for twin in self.twins[look.device]
                ]
                yield from sorted(looks, key=lambda look: places[look.device])

    def distinct_looks(self, start: float, end: float) -> Iterator[tuple[Look, float]]:
        """Each look with the time that it holds until, for the first of each set of `twins`.

        They are in order only for each device.
        """
        last: dict[SiteDevice, Look] = {}
        for look in (own for runs in self._runs(start, end, _PIECE_S) for own in chain(*runs)):
            if before := last.get(look.device):
                yield before, look.time
            last[look.device] = look
        yield from ((look, end) for look in last.values())

    def _runs(
        self, start: float, end: float, piece_s: float, cut_at: float = math.inf
    ) -> Iterator[list[Iterator[Look]]]:
        """For one piece of time after another, each device's looks. Use them up as they come."""
        sites = self.parts.sites
        first = start if self._sensed_at else max(start - _WARM_UP_S, FIRST_TIMESTAMP)
        time = first
        while self.twins and time < end:
            stop = start if time < start else min(time + piece_s, end)
            stop = min(stop, cut_at) if time < cut_at else stop
            present = self._weather.present(Timetable(sites, time, stop), time)
            if self._sensed_at is not None:
                present = replace(present, sensed_at=self._sensed_at, assumes_the_best=False)
            for device in self.twins if time == first else ():
                self._begin(device, present)
            runs = [self._run(device, present) for device in self.twins]
            if time >= start:
                yield runs
            else:
                deque(chain(*runs), maxlen=0)  # settling in
            time = stop

    def _likeness(self, device: SiteDevice) -> object:
        """All that its decisions depend on."""
        is_quiet = self._sensed_at is None and not (any(self._facts.given) or self._facts.readings)
        is_quiet &= not device.site.modes
        is_quiet &= not any(self._weather.sways(each.condition) for each in device.protections)
        protections = [(each.name, each.state, each.limit) for each in device.protections]
        rules = [(rule.key, state) for rule, state in (*device.rules, *device.limits)]
        claims = [] if is_quiet else protections, rules, [blind.key for blind in device.blinds]
        manner = (
            device.rest,
            device.is_unnamed,
            device.pause_s,
            bool(device.wiring.topics),
            device.settings.lacks,
        )
        own = device.settings
        of_light = own.curve, own.max_on_s, device.fades_s, own.kind == "light" and own.light_ranges
        return device.site, repr([claims, manner, of_light, self.device_facts.get(device.key)])

    def looks_within(self, present: Present) -> list[Look]:
        """The looks from this present to the end of its timetable, for a preview with facts."""
        present = replace(present, facts=self._facts)
        for device in self.parts.devices:
            self._begin(device, present)
        return [look for device in self.parts.devices for look in self._run(device, present)]

    def _begin(self, device: SiteDevice, present: Present) -> None:
        facts = self.device_facts.get(device.key, DeviceFacts())
        if present.assumes_the_best:
            at_rest = Wanted(device.rest, By.REST)
            facts = DeviceFacts(wanted=at_rest, reported=device.rest, status=Status.CONFIRMED)
        if facts.wanted:  # a preview sets no timers, so it would clear this one with an order
            facts = facts._replace(wanted=facts.wanted._replace(off_at=None))
        memory = from_facts(facts, present.now, device.profile)
        if facts.reported and facts.status is Status.CONFIRMED:
            memory = _having_reported(device, memory, facts.reported)
        if self._heard_until < present.now:
            edge = planned_edge(device, self.parts.sites, present.now, present.lets_act)
            if edge and edge.at > self._heard_until:
                memory = after_edge(device, memory, edge)
        self._memories[device] = memory

    def _edges(self, device: SiteDevice, rule: SiteRule, present: Present) -> Iterator[float]:
        """When the rule begins, ends or fires, from the present to the end of its timetable."""
        if rule.rule.settings.is_span and self._weather.sways(rule.condition):
            follower = self._followers.setdefault((device, rule), SpanFollower(rule))
            return (own.time for own in follower.edges(present) if own.planned or own.is_known)
        times = (event.timestamp for event in present.timetable.events_of(rule.key))
        return (at for at in times if at >= present.now and present.at(at).lets_act(rule))

    def _run(self, device: SiteDevice, present: Present) -> Iterator[Look]:
        timetable, time, profile = present.timetable, present.now, device.profile
        edges = [
            (at, place, rule)
            for place, (rule, _) in enumerate(device.rules)
            for at in self._edges(device, rule, present)
        ]
        heapq.heapify(edges)
        while time < timetable.end:
            memory, order, step = self._memories[device], None, None
            while edges and edges[0][0] <= time:
                at, _, rule = heapq.heappop(edges)
                memory = after_edge(device, memory, edge_of(rule, at, self.parts.sites))
            memory, decision, effects, until = look_at(
                device, memory, present.at(time), time, profile
            )
            for effect in effects:
                if isinstance(effect, Send):
                    order = effect.wanted
                    memory, _ = take(memory, Signal.TAKEN, Instant(time, time), profile)
                    memory = _having_reported(device, memory, order.state)
                elif isinstance(effect, Adjust) and self._steps:
                    step = after_step(memory.machine.wanted, effect.levels)
            self._memories[device] = memory
            assert decision is not None  # there is a plan, and nothing is awaited
            yield Look(time, device, decision, order, step)
            until = until if self._steps else decision.until
            time = min(until, edges[0][0] if edges else math.inf)


def _having_reported(device: SiteDevice, memory: Memory, state: DeviceState) -> Memory:
    """The memory once it has said where it is, if it can. Only a ban goes by that."""
    if not (any(protection.limit for protection in device.protections) and device.wiring.topics):
        return memory
    evidence = Evidence(reported=state, baseline=state, seen=state)
    return memory._replace(machine=memory.machine._replace(evidence=evidence))


def order_events(sites: Sites, looks: Iterable[Look], steps: bool = False) -> Iterator[Event]:
    """The looks' orders as events. They come in order, and the Sun is found for many at once."""
    rows = {site: row for row, site in enumerate(sites)}
    orders = (look for look in looks if look.order or (steps and look.step))
    while batch := list(islice(orders, _EVENTS_AT_ONCE)):
        times = np.array([look.time for look in batch])
        sky = sun.look(sites.observer[[rows[look.device.site] for look in batch]], times)
        angles = directions(sky.elevation_deg, sky.azimuth_deg)
        for (time, device, _, order, step), where in zip(batch, angles, strict=True):
            wanted = order or step
            assert wanted is not None
            label = order_label(device, wanted, is_step=order is None)
            yield unplanned_event(device.site, EVENT_TYPE, label, time, where)


def published(
    sites: Sites,
    start: float,
    end: float,
    given: Given | None = None,
    only: Collection[str] | None = None,
    recordings: Mapping[str, Recording] = EMPTY,
    steps: bool = False,
) -> Iterator[Event]:
    """Every event that the settings would have published, the orders to devices among them.

    With `only`, nothing is worked out but the events of those types. `steps` adds those of
    curves and fades, which go to lamps with no event.
    """
    facts = Facts(given=given) if given else Facts()
    events = planner.published(sites, start, end, only)
    if (given and any(given)) or recordings or any(site.windows or site.modes for site in sites):
        has_rules = only is None or "rule" in only
        events = as_conditions_allow(
            events, sites, Weather(facts, recordings), start, end, has_rules
        )
    if not any(site.devices for site in sites) or (only is not None and EVENT_TYPE not in only):
        return events
    preview = Preview(sites, facts, recordings=recordings, steps=steps)
    orders = order_events(preview.parts.sites, preview.looks(start, end), steps)
    return heapq.merge(events, orders, key=attrgetter("timestamp"))


def _for_devices(sites: Sites) -> Sites:
    """The sites that have devices, less the events and rules that do not bear on those."""
    chosen = sites.take(row for row, site in enumerate(sites) if site.devices)
    members = [
        replace(
            site,
            rules=tuple(rule for rule in site.rules if rule.settings.set),
            event_types=frozenset(),
        )
        for site in chosen
    ]
    return Sites(members, chosen.observer)
