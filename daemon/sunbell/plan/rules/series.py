"""A rule's events, and a span's state."""

import math
from collections.abc import Iterator

import numpy as np

from sunbell.plan.events import GLASSES_ON, Label, Series
from sunbell.plan.rules.anchors import Sky
from sunbell.plan.rules.choices import Choice, openings
from sunbell.plan.rules.spans import stretches
from sunbell.plan.rules.timing import is_clamped, reach_s
from sunbell.plan.sites import Rule, Sites
from sunbell.settings.values.names import details_of
from sunbell.sky.units import Bools

EVENT_TYPE = "rule"


def rule_series(sites: Sites, rule: Rule, start: float, end: float) -> Iterator[Series]:
    if not rule.settings.is_span:
        margin_s = reach_s(rule) + 1
        yield _moments(Sky(sites, start - margin_s, end + margin_s), rule)
        return
    found = stretches(sites, rule, start, end)
    rows = found.rows
    yield Series(EVENT_TYPE, rows, found.begins, lambda i: _label(rule, *found.begin_source(i)))
    yield Series(EVENT_TYPE, rows, found.ends, lambda i: _label(rule, *found.end_source(i)))


def _moments(sky: Sky, rule: Rule) -> Series:
    """The events of a rule with `at`, by row and time."""
    choices = [
        each._replace(found=each.found.take(each.found.real | is_clamped(each.moment)))
        for each in openings(sky, rule)
    ]
    rows = np.concatenate([each.found.rows for each in choices])
    times = np.concatenate([each.times(sky, rule) for each in choices])
    places = np.concatenate([np.full(len(each.found.rows), each.place) for each in choices])
    indices = np.concatenate([np.arange(len(each.found.rows)) for each in choices])

    def source(entry: int) -> tuple[Choice, int, float]:
        choice, index = choices[places[entry]], int(indices[entry])
        return choice, index, float(times[entry] - choice.found.times[index])

    def has_lapsed(entry: int) -> bool:
        return (_anchor_label(*source(entry)).lasts_s or 0) <= 0

    # A clamp can bring two of one day to the same instant; the later one stands for both.
    order = np.lexsort((times, rows))
    single = np.ones(len(order), dtype=bool)
    single[:-1] = (np.diff(times[order]) != 0) | (np.diff(rows[order]) != 0)
    kept = order[single]
    kept = kept[~sky.sites.skipped(rule, rows[kept], times[kept], times[kept])]
    if alerts := [each.place for each in choices if each.moment.at.anchor.name == "eclipse_alert"]:
        kept = kept[np.array([places[i] not in alerts or not has_lapsed(i) for i in kept], bool)]
    return Series(EVENT_TYPE, rows[kept], times[kept], lambda i: _label(rule, *source(kept[i])))


def is_active(sites: Sites, rule: Rule, now: float) -> Bools:
    found = stretches(sites, rule, now, now)
    active = np.zeros(len(sites), dtype=bool)
    active[found.rows[(found.begins <= now) & (now < found.ends)]] = True
    return active


def rule_label(rule: Rule, edge: str, key: str) -> Label:
    return Label(f"{rule.level}/{rule.fingerprint}/{edge}/{key}", {"rule": rule.name, "edge": edge})


def _anchor_label(choice: Choice, index: int, delay_s: float) -> Label:
    """The anchor's, with what is left of an alert's life after the rule's own delay."""
    label = choice.found.label(choice.found.origins.item(index))
    return label._replace(lasts_s=label.lasts_s - delay_s) if label.lasts_s else label


def _label(rule: Rule, choice: Choice, index: int, delay_s: float = 0.0) -> Label:
    anchor, timing = _anchor_label(choice, index, delay_s), choice.moment.at
    # Two entries may count from the same date.
    key = f"{choice.place + 1}/{anchor.key}" if choice.place else anchor.key
    of_rule, passed_on = rule_label(rule, choice.edge, key), details_of(timing.anchor.name)
    details = {name: anchor.details[name] for name in passed_on if name in anchor.details}
    # A rule at or just after the start of totality is as urgent as the event; "- 2m" is not.
    stale_after_s = anchor.stale_after_s if timing.offset_s > -60 else math.inf
    lapses = rule.settings.catch_up_s and anchor.details.get("cue") != GLASSES_ON
    lasts_s = None if lapses else anchor.lasts_s
    return Label(
        of_rule.key, {**of_rule.details, **details}, stale_after_s, lasts_s, anchor.as_sent
    )
