"""Clamps that leave a rule's event no say in its time."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sunbell.plan.rules.anchors import Sky
from sunbell.plan.rules.choices import endings, openings
from sunbell.plan.rules.timing import clamp_times, is_clamped, unclamped
from sunbell.plan.sites import Rule, Sites
from sunbell.settings.rules import Moment


def deciding_clamps(
    sites: Sites, rule: Rule, start: float, end: float
) -> Iterator[tuple[Moment, str]]:
    """Each moment, with the key of its clamp, that the clamp decides every time in the span."""
    if not any(is_clamped(moment) for moments in rule.moments.values() for moment in moments):
        return
    sky = Sky(sites, start, end)
    choices = list(openings(sky, rule))
    if rule.settings.is_span:
        choices += [each.choice for opening in choices for each in endings(sky, rule, opening)]
    # An entry of `until` is judged with every entry of `from`.
    deciders: dict[tuple[str, int], set[str | None]] = defaultdict(set)
    for edge, place, moment, found in choices:
        times = unclamped(sky, f"{rule.level}/{edge}", moment, found)
        if not times.size:
            continue
        earliest, latest = clamp_times(sky, moment, found)
        if np.all(np.maximum(times, earliest) > latest):
            deciders[edge, place].add("not_after")
        else:
            deciders[edge, place].add("not_before" if np.all(times < earliest) else None)
    for (edge, place), (key, *others) in deciders.items():
        if key and not others:
            yield rule.moments[edge][place], key
