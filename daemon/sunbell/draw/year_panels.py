"""What the small panels of the year's chart show: one for each device, or rule, of a site."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from sunbell.control.ahead.planning import HomePlan, Scenario
from sunbell.control.ahead.simulate import Evaluation
from sunbell.control.orders.states import By
from sunbell.plan.planner import plan_rule
from sunbell.plan.rules.series import is_active
from sunbell.plan.sites import Rule, Site, Sites
from sunbell.sensors.site_conditions import SiteCondition
from sunbell.settings.conditions import Conditions
from sunbell.settings.devices import DeviceState
from sunbell.settings.limits import level_of
from sunbell.settings.sunshine import window_meant

SHADES = 4  # of a colour, from a little closed or a dim light to fully closed or on
_WHAT_COLOUR_MEANS = {"switch": "on", "light": "on", "blind": "closed", "awning": "out"}


class Band(NamedTuple):
    begin: float
    end: float
    shade: int  # from 1 to SHADES


@dataclass
class Layer:
    """What one rule or window does in a panel."""

    by: By
    source: str
    caption: str
    stretches: list[Band] = field(default_factory=list)
    moments: list[float] = field(default_factory=list)


class Panel(NamedTuple):
    names: list[str]  # of its devices, or its rule
    meaning: str  # of its colours, as in "closed"
    layers: list[Layer]


def panels(site: Sites, start: float, end: float) -> Iterator[Panel]:
    """Each device that a rule or the Sun moves, and then each rule that those do not show.

    Devices that do the same share a panel. Conditions count as met, so a rule that only sensors and
    modes begin and end is left out: it would fill the year.
    """
    home = site[0]
    left_out = {rule.key_at(home.level): False for rule in home.rules if not _is_timed(home, rule)}
    plan, shown = HomePlan(site, Scenario(switches=left_out)), set[str]()
    by_device = {key: dict[tuple[By, str], Layer]() for key in plan.twins}
    for evaluation, until in plan.spells(start, end):
        _add_to_layers(by_device[evaluation.device.key], evaluation, until)
    for key, twins in plan.twins.items():
        if layers := list(by_device[key].values()):
            shown.update(layer.source for layer in layers if layer.by is By.RULE)
            names = [twin.settings.label or twin.name for twin in twins]
            yield Panel(names, _WHAT_COLOUR_MEANS[twins[0].settings.kind], layers)
    for rule in home.rules:
        if rule.settings.has_planned_edges and rule.name not in shown:
            yield _rule_panel(site, rule, start, end)


def _is_timed(site: Site, rule: Rule) -> bool:
    """Whether the clock, the calendar or the Sun on a window begins and ends it."""
    if rule.settings.has_planned_edges:
        return True
    parts = SiteCondition.of_all(site, rule.settings.only_if).walk()
    return any(part.test and part.test.changes_by_itself for part in parts)


def _add_to_layers(
    layers: dict[tuple[By, str], Layer], evaluation: Evaluation, until: float
) -> None:
    claim = evaluation.decision.winner
    if not (claim and claim.by in (By.RULE, By.SUN) and claim.source and claim.state):
        return
    if not (shade := _shade(claim.state)):
        return
    key = claim.by, claim.source
    if key not in layers:
        layers[key] = Layer(*key, _caption(evaluation.device.site, *key))
    stretches, begin = layers[key].stretches, evaluation.time
    if stretches and (stretches[-1].end, stretches[-1].shade) == (begin, shade):
        begin = stretches.pop().begin
    stretches.append(Band(begin, until, shade))


def _shade(state: DeviceState) -> int:
    """How far it is closed, out or on, from 0 to SHADES."""
    level = level_of(state)
    percent = 100 if level is None else 100 - level if "position" in state else level
    return math.ceil(percent / 100 * SHADES)


def _rule_panel(site: Sites, rule: Rule, start: float, end: float) -> Panel:
    settings = rule.settings
    times = [event.timestamp for event in plan_rule(site, rule, start, end)]
    caption = ("Active" if settings.is_span else "Fires") + _proviso(site[0], settings.only_if)
    layer = Layer(By.RULE, rule.name, caption)
    if settings.is_span:
        first = 0 if is_active(site, rule, start - 0.001)[0] else 1
        between = list(pairwise([start, *times, end]))[first::2]
        layer.stretches = [Band(*ends, SHADES) for ends in between]
    else:
        layer.moments = times
    remark = "switched off" if not settings.enabled else "" if times or layer.stretches else "never"
    return Panel([_rule_title(rule)], remark, [layer])


def _rule_title(rule: Rule) -> str:
    return rule.settings.label or f"Rule {rule.name}"


def _caption(site: Site, by: By, source: str) -> str:
    if by is By.SUN:
        blind = site.settings.windows[source].blind
        return f"Sun on {source}" + _proviso(site, blind.only_if if blind else ())
    rule = next(rule for rule in site.rules if rule.name == source)
    return _rule_title(rule) + _proviso(site, rule.settings.only_if)


def _proviso(site: Site, only_if: Conditions) -> str:
    """As in ", if hot and not Party". A test that has no name is too long to spell out."""
    words = []
    for condition in only_if:
        if not (name := (condition.negated or condition).name):
            return ", if its condition is met"
        named = site.conditions.get(name) or site.modes.get(name)
        window = window_meant(name, site.settings.windows)
        label = named.label if named else window and f"sunny on {window}"
        words.append(("not " if condition.negated else "") + (label or name))
    return f", if {' and '.join(words)}" if words else ""
