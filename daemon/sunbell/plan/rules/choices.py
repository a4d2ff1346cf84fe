"""Which entry of a rule's `at`, `from` or `until` is used on each day."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunbell.plan.rules.anchors import Occurrences, Sky, is_daily, nominal_s
from sunbell.plan.rules.pairing import Pairing, keep_their_distance, pair, pairing_of
from sunbell.plan.rules.timing import timed
from sunbell.plan.sites import Rule
from sunbell.settings.days_off import Calendar
from sunbell.settings.rules import Moment
from sunbell.settings.values.days import Days
from sunbell.sky.timescales import day_date
from sunbell.sky.units import DAY_S, Bools, Floats, Ints


class Choice(NamedTuple):
    """An entry, and the occurrences of its anchor for which it is the one that is used."""

    edge: str
    place: int  # in its list, from 0
    moment: Moment
    found: Occurrences

    def times(self, sky: Sky, rule: Rule) -> Floats:
        return timed(sky, f"{rule.level}/{self.edge}", self.moment, self.found)


class Ending(NamedTuple):
    """An entry of `until`, and which of some begins it ends."""

    choice: Choice
    ends: Bools  # those that the choice has an occurrence for
    outlasts: Bools  # those that it ends too far ahead to be seen


def openings(sky: Sky, rule: Rule) -> Iterator[Choice]:
    """Each entry of `at` or `from`, on those of the rule's days that no earlier entry holds."""
    edge = "begin" if rule.settings.is_span else "at"
    moments = rule.moments[edge]
    for place, moment in enumerate(moments):
        found = sky.find(moment.at.anchor)
        found = found.take(_on_its_days(sky, rule, found))
        used = _holds(sky, moment, moment.days, found)
        for earlier in moments[:place]:
            used &= ~_holds(sky, moment, earlier.days, found)
        yield Choice(edge, place, moment, found.take(used))


def endings(sky: Sky, rule: Rule, opening: Choice) -> Iterator[Ending]:
    """Each entry of `until`. A begin takes the first whose end falls on that entry's days."""
    begin, waiting = opening.moment.at, np.ones(len(opening.found.rows), dtype=bool)
    for place, moment in enumerate(rule.moments["end"]):
        paired, untils = pair(sky, begin, moment.at, opening.found)
        used = waiting[paired] & _holds(sky, moment, moment.days, untils)
        ends = np.zeros_like(waiting)
        ends[paired] = used
        outlasts = waiting & ~paired & (pairing_of(begin, moment.at) is Pairing.NEXT)
        waiting &= ~(ends | outlasts)
        choice = Choice("end", place, moment, untils.take(used))
        if rule.settings.shifts_its_start and keep_their_distance(begin.anchor, moment.at.anchor):
            choice = _moved_along(sky, rule, opening, choice, ends)
        yield Ending(choice, ends, outlasts)


def _moved_along(sky: Sky, rule: Rule, opening: Choice, ending: Choice, ends: Bools) -> Choice:
    """The end, moved as far as the rule's own jitter and `not_before` move its beginning."""
    settings = rule.settings
    assert settings.until
    its_jitter_s = settings.until[ending.place].jitter_s
    shared = {
        "jitter_s": settings.jitter_s if its_jitter_s is None else None,
        "not_before": settings.not_before,
        "not_after": None,
    }
    begins = opening.found.take(ends)
    moved = opening._replace(moment=opening.moment.model_copy(update=shared), found=begins)
    moved_s = moved.times(sky, rule) - (begins.times + opening.moment.at.offset_s)
    return ending._replace(
        moment=ending.moment.model_copy(update={"jitter_s": its_jitter_s}),
        found=ending.found._replace(times=ending.found.times + moved_s),
    )


def _on_its_days(sky: Sky, rule: Rule, found: Occurrences) -> Bools:
    days, inverse = np.unique(found.days, return_inverse=True)
    in_dates = [rule.settings.is_in_dates(day_date(day)) for day in days.tolist()]
    allowed = np.array(in_dates, dtype=bool)[inverse]
    if rule.settings.days:
        allowed &= _among(sky, rule.settings.days, found.rows, found.days)
    return allowed


def _holds(sky: Sky, moment: Moment, days: Days | None, found: Occurrences) -> Bools:
    """Whether the moment falls on one of `days`. Its offset counts; jitter and clamps do not."""
    if days is None:
        return np.ones(len(found.rows), dtype=bool)
    anchor, offset_s = moment.at.anchor, moment.at.offset_s
    if is_daily(anchor):
        seconds = nominal_s(anchor) + offset_s
        numbers = found.days + (0 if seconds == DAY_S else int(seconds // DAY_S))
    else:
        numbers = sky.days_of(anchor, found.rows, found.times + offset_s)
    return _among(sky, days, found.rows, numbers)


def _among(sky: Sky, days: Days, rows: Ints, numbers: Ints) -> Bools:
    """Whether each date is one of `days` at its site. Sites with one calendar are judged once."""
    places: dict[Calendar, int] = {}
    of_row = np.array([places.setdefault(s.settings.calendar, len(places)) for s in sky.sites])
    calendars = list(places)
    pairs, inverse = np.unique(numbers * len(calendars) + of_row[rows], return_inverse=True)
    answers = [
        calendars[place].is_among(day_date(number), days)
        for number, place in (divmod(each, len(calendars)) for each in pairs.tolist())
    ]
    return np.array(answers, dtype=bool)[inverse]
