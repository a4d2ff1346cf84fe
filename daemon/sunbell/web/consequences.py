"""What new settings would do that the running ones would not: at once, and tomorrow."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from sunbell.control.facts import Facts, Given
from sunbell.control.home import Home
from sunbell.explain.plain.devices import brief_state
from sunbell.explain.plain.home import parts_in_words
from sunbell.explain.plain.names import called, listed
from sunbell.explain.plain.times import clock
from sunbell.plan.civil import iso, local_time
from sunbell.plan.sites import Sites
from sunbell.sky.units import HOUR_S
from sunbell.web.ahead import Ahead, move_row

_Orders = dict[tuple[str, str, str], str]  # a device's title, by the clock, its state and its key


class Difference(NamedTuple):
    clock: str
    is_new: bool  # or else it no longer happens
    words: str


class Consequences(NamedTuple):
    changed: list[str]  # each rule, window, protection or device that is new or differs, in words
    removed: list[str]
    at_once: list[str]
    tomorrow: list[Difference]


def consequences(
    site: Sites, running: Ahead | None, facts: Facts, payloads: Mapping[str, str], now: float
) -> Consequences:
    """`site` is by the new settings, and `payloads` are what their new sensors say, by topic.

    In a first set-up, nothing is `running`.
    """
    edited = Ahead(site, now // HOUR_S * HOUR_S, facts.switches, facts.skips)
    old_parts = parts_in_words(running.home) if running else {}
    new_parts = parts_in_words(edited.home)
    if running is None:  # its rules and windows name them all
        old_parts = {device.key: new_parts[device.key] for device in edited.home.devices}

    unedited = running.first_moves(facts, now) if running else ()
    anyway = [(move.device.key, move.after, move.ban) for move in unedited]
    told = replace(facts, given=Given({}, dict(payloads)))
    at_once = [
        move_row(move, edited.present(told, now), is_out_of_reach=False)["message"]
        for move in edited.first_moves(told, now)
        if (move.device.key, move.after, move.ban) not in anyway
    ]

    day = local_time(now, site[0].zone).date() + timedelta(1)
    before = _orders_on(day, running, told) if running else {}
    return Consequences(
        [words for part, words in new_parts.items() if words != old_parts.get(part)],
        [words for part, words in old_parts.items() if part not in new_parts],
        at_once,
        _differences(before, _orders_on(day, edited, told)),
    )


def _orders_on(day: date, ahead: Ahead, facts: Facts) -> _Orders:
    orders = {}
    rooms = Given({}, dict(_thermometers_as_now(ahead.home, facts)))
    for key, evaluations in ahead.planned(day, rooms).items():
        for time, device, _, order, _ in evaluations:
            if order:
                when, state = clock(iso(time, device.site.zone)), brief_state(order.state)
                orders[when, state, key] = called(device.name, device.settings.label)
    return orders


def _thermometers_as_now(home: Home, facts: Facts) -> Iterator[tuple[str, str]]:
    """A payload for each room's thermometer. Without one, a plan takes it for dead."""
    coolings = (cooling for each in home.coolings.values() for cooling in each)
    for source in filter(None, (each.thermometer and each.thermometer.source for each in coolings)):
        if source.topic in facts.given.payloads:
            yield source.topic, facts.given.payloads[source.topic]
        elif (reading := facts.readings.get(source.key)) and isinstance(reading.value, str):
            value = reading.value
            yield source.topic, json.dumps({source.field: value}) if source.field else value


def _differences(before: _Orders, after: _Orders) -> list[Difference]:
    """Devices that do the same at the same time share a row."""
    titles = defaultdict(list)
    for order, title in (before | after).items():
        if (order in before) != (order in after):
            time, state, _ = order
            titles[time, order in after, state].append(title)
    return [
        Difference(time, is_new, f"{listed(together)}: {state}")
        for (time, is_new, state), together in sorted(titles.items())
    ]
