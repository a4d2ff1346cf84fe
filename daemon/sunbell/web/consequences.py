"""What new settings would do that the running ones would not: at once, and tomorrow."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from sunbell.control.facts import Facts
from sunbell.control.home import SiteRule
from sunbell.explain.plain.devices import brief_state
from sunbell.explain.plain.events import doings, schedule
from sunbell.explain.plain.names import called, listed
from sunbell.explain.plain.times import clock
from sunbell.plan.civil import iso, local_time
from sunbell.plan.sites import Sites
from sunbell.sky.units import HOUR_S
from sunbell.web.ahead import Ahead, move_row


class Difference(NamedTuple):
    clock: str
    is_new: bool  # or else it no longer happens
    words: str


class Consequences(NamedTuple):
    rules: list[str]  # each that is new or has changed, in words
    at_once: list[str]
    tomorrow: list[Difference]


def consequences(site: Sites, running: Ahead | None, facts: Facts, now: float) -> Consequences:
    """`site` is by the new settings. In a first set-up, nothing is `running`."""
    edited = Ahead(site, now // HOUR_S * HOUR_S, facts.switches, facts.skips)
    anyway = (
        {(move.device.key, repr(move.after), move.ban) for move in running.first_moves(facts, now)}
        if running
        else set()
    )
    present = edited.present(facts, now)
    at_once = [
        move_row(move, present, is_out_of_reach=False)["message"]
        for move in edited.first_moves(facts, now)
        if (move.device.key, repr(move.after), move.ban) not in anyway
    ]
    tomorrow = local_time(now, site[0].zone).date() + timedelta(1)
    old_rules = set(_rules_in_words(running)) if running else set()
    return Consequences(
        [words for words in _rules_in_words(edited) if words not in old_rules],
        at_once,
        _differences(
            _orders_on(tomorrow, running) if running else {}, _orders_on(tomorrow, edited)
        ),
    )


def _rules_in_words(ahead: Ahead) -> Iterator[str]:
    for rule in ahead.home.by_key.values():
        if isinstance(rule, SiteRule):
            does = doings(rule, ahead.home.devices_of.get(rule, []), ())
            yield f"{called(rule.name, rule.settings.label)}. {schedule(rule)}. {does}"


_Orders = dict[tuple[str, str, str], str]  # a device's title, by the clock, its state and its key


def _orders_on(day: date, ahead: Ahead) -> _Orders:
    return {
        (clock(iso(each.time, each.device.site.zone)), brief_state(each.order.state), key): called(
            each.device.name, each.device.settings.label
        )
        for key, evaluations in ahead.planned(day).items()
        for each in evaluations
        if each.order
    }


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
