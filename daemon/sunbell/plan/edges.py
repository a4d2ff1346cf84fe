"""The edges of the rules that set a device: each time that one begins, ends or fires."""

import math
from collections.abc import Iterable

from sunbell.plan.rules.series import rule_series
from sunbell.plan.sites import Rule, Sites
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

_LOOK_BACK_DAYS = (2, 32, 370)


def last_edges(site: Sites, rules: Iterable[Rule], before: float) -> dict[Rule, float]:
    """When each of these rules last had one, as far back as it takes to find that one has."""
    listed, found = list(rules), dict[Rule, float]()
    for days in _LOOK_BACK_DAYS:
        start = max(before - days * DAY_S, FIRST_TIMESTAMP)
        for rule in listed:
            for series in rule_series(site, rule, start, before):
                times = series.times[(series.times >= start) & (series.times < before)]
                if times.size:
                    found[rule] = max(found.get(rule, -math.inf), float(times.max()))
        if found:
            break
    return found


def first_edges(site: Sites, rule: Rule, start: float, end: float) -> tuple[float, float]:
    """When in that period a rule first begins or fires, and first ends. Infinity is never."""
    firsts = [
        float(series.times[(series.times > start) & (series.times <= end)].min(initial=math.inf))
        for series in rule_series(site, rule, start, min(end + 1, LAST_TIMESTAMP))
    ]
    return firsts[0], firsts[1] if rule.settings.is_span else math.inf
