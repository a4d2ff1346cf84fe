"""What ends the hold of a hand or a moment: the next edge of one of the device's rules."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from sunbell.control.devices.live_reasons import NextEdges, after_missed_moment
from sunbell.control.devices.memory import Memory
from sunbell.control.facts import RuleEdge
from sunbell.control.home import SiteDevice, SiteRule
from sunbell.control.present import Present
from sunbell.plan.blinds import day_ends
from sunbell.plan.edges import first_edges, last_edges
from sunbell.plan.sites import Sites


def edge_of(rule: SiteRule, at: float, sites: Sites) -> RuleEdge:
    if rule.settings.is_span:
        return RuleEdge(None, at)
    if not rule.site.windows:
        return RuleEdge(rule.key, at)
    ends = day_ends(sites.alone(rule.site).observer, np.array([at]))
    return RuleEdge(rule.key, at, float(ends[0]))


def after_edge(device: SiteDevice, memory: Memory, edge: RuleEdge) -> Memory:
    """The memory once a rule has begun, ended or fired. To hear of that twice changes nothing."""
    if memory.edge and _rank(device, edge) <= _rank(device, memory.edge):
        return memory
    hand = memory.hand if memory.hand and memory.hand.at >= edge.at else None
    return memory._replace(edge=edge, hand=hand)


def after_edges(
    device: SiteDevice, memory: Memory, edges: Sequence[RuleEdge], now: float
) -> Memory:
    """The memory after edges that may be late. Only the latest moment can act, and only in time."""
    latest_at = max((edge.at for edge in edges if edge.moment), default=None)
    for edge in sorted(edges, key=lambda edge: _rank(device, edge)):
        if edge.moment is None or (edge.at == latest_at and now <= edge.acts_until):
            memory = after_edge(device, memory, edge)
        else:
            memory = after_missed_moment(device, memory, edge)
    return memory


def next_edges_by_the_plan(sites: Sites) -> NextEdges:
    """A look-up that works each rule out once, however many devices it sets."""
    return cache(
        lambda rule, start, end: first_edges(sites.alone(rule.site), rule.rule, start, end)
    )


def with_hand_up_to_date(device: SiteDevice, memory: Memory, present: Present) -> Memory:
    """The memory without a hand whose time is up. A span's times count, whatever its condition."""
    if memory.hand is None:
        return memory
    if memory.hand.at > present.now:  # the clock has gone back
        return memory._replace(hand=memory.hand._replace(at=present.now))
    for rule, _ in device.rules:
        if rule.settings.is_span and present.is_switched_on(rule):
            last_edge_at = present.timetable.stretch(rule.key, present.now).since
            if memory.hand and memory.hand.at < last_edge_at:
                memory = after_edge(device, memory, RuleEdge(None, last_edge_at))
    return memory


def planned_edge(
    device: SiteDevice, sites: Sites, before: float, acts: Callable[[SiteRule], bool]
) -> RuleEdge | None:
    """The last edge by the plan, among the rules for which `acts` is true. This is slow."""
    rules = {rule.rule: rule for rule, _ in device.rules if acts(rule)}
    found = last_edges(sites.alone(device.site), rules, before)
    edges = (edge_of(rules[rule], at, sites) for rule, at in found.items())
    return max(edges, key=lambda edge: _rank(device, edge), default=None)


def _rank(device: SiteDevice, edge: RuleEdge) -> tuple[float, int]:
    """Of edges at one instant, a moment counts as the last, and the first in the file wins."""
    keys = [rule.key for rule, _ in device.rules]
    return edge.at, len(keys) - keys.index(edge.moment) if edge.moment in keys else 0
