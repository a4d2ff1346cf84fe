"""Runs the daemon's own controller ahead of time, with devices that obey and nobody at home.

`plan`, `check`, `why` and the page all get the future from `simulate`.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from sunbell.control.controller import Controller, Input
from sunbell.control.devices.controlled import simulated_profile
from sunbell.control.devices.decision import Decision
from sunbell.control.devices.labels import after_step, order_label
from sunbell.control.effects import DueEvent, Fire, FollowSpan, UpdateDevice
from sunbell.control.facts import DeviceFacts, Facts, Order
from sunbell.control.home import Home, SiteDevice
from sunbell.control.orders.states import Adjust, By, Send, Signal, Status, Wanted
from sunbell.control.present import ASSUMED, Sensing
from sunbell.control.rules import is_change, unplanned_edge
from sunbell.control.tables import FactTables
from sunbell.instant import Instant
from sunbell.plan import planner
from sunbell.plan.events import DEVICE_EVENT, Details, Event, directions
from sunbell.plan.sites import Site, Sites
from sunbell.plan.timetable import Timetable
from sunbell.plan.unplanned import Unplanned, unplanned_event
from sunbell.sky import sun
from sunbell.sky.units import DAY_S

_PIECE_S = 92 * DAY_S
_EVENTS_AT_ONCE = 500

TimedInput = tuple[float, Input]


class Evaluation(NamedTuple):
    """A decision for a device, which holds until its next."""

    time: float
    device: SiteDevice
    decision: Decision
    order: Wanted | None  # if one is sent
    step: Wanted | None = None  # a lamp's state after a step of its curve or fade, if it takes one


def timetables(sites: Sites, *cuts: float) -> Iterator[Timetable]:
    """Timetables from the first of these times to the last. A new one begins at each time."""
    piece_s = min(planner.window_s(sites), _PIECE_S)
    for start, end in pairwise(cuts):
        while start < end:
            yield Timetable(sites, start, start := min(start + piece_s, end))


def simulate(
    home: Home,
    plan: Iterable[Timetable],
    start: float,
    facts: Facts,
    sensing: Sensing,
    inputs: Iterable[TimedInput] = (),
    steps_lights: bool = True,
) -> Iterator[Evaluation | Event]:
    """Each decision for a device and each event of a rule, from `start` to the end of the plan.

    It goes on from a copy of `facts`. `inputs` come in order of time. Without `steps_lights`, a
    lamp is not evaluated for each step of its curve or fade.
    """
    controller = started(home, start, facts, sensing, steps_lights)
    coming = iter(inputs)
    next_input = next(coming, None)
    for timetable in plan:
        planned = (each for each in timetable.events if each.event_type == "rule")
        due = [each for each in planned if each.timestamp >= start][::-1]
        now = max(timetable.start, start)
        while now < timetable.end:
            while next_input and next_input[0] <= now:
                time, event = next_input
                controller.receive(event, Instant(time, time))
                next_input = next(coming, None)
            while due and due[-1].timestamp <= now:
                controller.receive(DueEvent(due.pop()), Instant(now, now))
            for effect in controller.step(timetable, Instant(now, now)):
                if happening := obeyed(effect, controller, home, now):
                    yield happening
            now = min(
                max(controller.next_due, math.nextafter(now, math.inf)),
                due[-1].timestamp if due else math.inf,
                next_input[0] if next_input else math.inf,
            )


def started(
    home: Home, now: float, facts: Facts, sensing: Sensing, steps_lights: bool
) -> Controller:
    """A controller that has been running with these facts, and whose links are up."""
    tables, at = FactTables.holding(facts), Instant(now, now)
    is_a_plan = sensing.frozen_at == ASSUMED.frozen_at
    for device in home.devices:
        known = _at_rest(device) if is_a_plan else tables.devices.get(device.key)
        if known and known.wanted:  # no timer is set here, so an order would go to clear this one
            known = known._replace(wanted=known.wanted._replace(off_at=None))
        tables.devices.remember(device.key, known and known._replace(wording=""))
    controller = Controller(tables, at, simulated_profile, sensing, steps_lights=steps_lights)
    controller.facts.given.conditions.update(facts.given.conditions)
    controller.facts.given.payloads.update(facts.given.payloads)
    controller.configure(home, at)
    if sensing.played:
        controller.listen_to(sensing.played & home.tests.keys())
        controller.readings.awaited.clear()  # there is no retained message to wait for
    for key, controlled in controller.devices.by_key.items():
        controlled.take(Signal.LINK_UP)
        known = tables.devices.get(key)
        is_guarded = any(each.limit for each in controlled.device.protections)
        if is_guarded and known and known.reported and known.status is Status.CONFIRMED:
            controlled.assume_at(known.reported)
    return controller


def _at_rest(device: SiteDevice) -> DeviceFacts:
    wanted, digest = Wanted(device.rest, By.REST), device.wiring.digest
    return DeviceFacts(digest, wanted=wanted, reported=device.rest, status=Status.CONFIRMED)


def obeyed(
    effect: object, controller: Controller, home: Home, now: float
) -> Evaluation | Event | None:
    """Answer an effect as a world would in which all goes well, and give what that world sees."""
    match effect:
        case UpdateDevice(device, memory, effects=effects, decision=decision) if decision:
            order = next((each.wanted for each in effects if isinstance(each, Send)), None)
            levels = next((each.levels for each in effects if isinstance(each, Adjust)), None)
            if order:
                controller.devices.by_key[device.key].take(Signal.TAKEN)
                controller.devices.by_key[device.key].assume_at(order.state)
            step = after_step(memory.machine.wanted, levels) if levels else None
            return Evaluation(now, device, decision, order, step)
        case Fire(_, due, deadline) if due.event.timestamp == now <= deadline:
            return due.event
        case FollowSpan(span, intent, planned=planned) if intent.state:
            last = controller.tables.orders.get(span.key)
            if not is_change(last, intent):
                return None
            controller.tables.orders.remember(span.key, Order(intent.state, now))
            is_a_restore = planned is None and intent.cause == "restore"
            if not (last or intent.claimed) or (is_a_restore and span.settings.restore == "never"):
                return None
            maker = Unplanned(home.sites.alone(span.site), now)
            return planned or unplanned_edge(span, intent, maker, lambda _: False)
    return None


def evaluations_in(happenings: Iterable[Evaluation | Event]) -> Iterator[Evaluation]:
    return (each for each in happenings if isinstance(each, Evaluation))


def events_in(
    happenings: Iterable[Evaluation | Event], sites: Sites, with_steps: bool = False
) -> Iterator[Event]:
    """The rules' events, with one for each order. The Sun is found for many of those at once."""
    rows = {site: row for row, site in enumerate(sites)}
    sent = (
        each
        for each in happenings
        if isinstance(each, Event) or each.order or (with_steps and each.step)
    )
    while batch := list(islice(sent, _EVENTS_AT_ONCE)):
        angles = _sun_at(list(evaluations_in(batch)), sites, rows)
        for each in batch:
            yield each if isinstance(each, Event) else _order_event(each, next(angles))


def _sun_at(
    evaluations: list[Evaluation], sites: Sites, rows: dict[Site, int]
) -> Iterator[Details]:
    observer = sites.observer[[rows[evaluation.device.site] for evaluation in evaluations]]
    sky = sun.look(observer, np.array([evaluation.time for evaluation in evaluations]))
    yield from directions(sky.elevation_deg, sky.azimuth_deg)


def _order_event(evaluation: Evaluation, where: Details) -> Event:
    wanted = evaluation.order or evaluation.step
    assert wanted is not None
    label = order_label(evaluation.device, wanted, is_step=evaluation.order is None)
    return unplanned_event(evaluation.device.site, DEVICE_EVENT, label, evaluation.time, where)
