"""The page's eclipses: those to come, the one of today, and the clock that its card goes by."""

import math
from typing import NamedTuple

from flask import Blueprint

from sunbell.eclipses.local import LocalEclipse, listed
from sunbell.eclipses.syzygies import BODIES, Body
from sunbell.explain.plain.eclipses import EclipseInWords, in_words
from sunbell.plan.central_eclipse import eve_of, is_central
from sunbell.plan.civil import local_time
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S
from sunbell.web.household import Household
from sunbell.web.live_eclipse import live_eclipse

_AHEAD_S = 5 * 365.25 * DAY_S  # as `sunbell eclipses`
_KEPT_S = 64 * DAY_S  # a list serves for this long


class ComingEclipse(NamedTuple):
    eclipse: LocalEclipse
    words: EclipseInWords


class Eclipses:
    def __init__(self, household: Household) -> None:
        self._household = household
        self._listed = household.effort.cached(self._list, 16)
        self._live = household.effort.cached(self._work_out_live, 16)

    def shown(self, site: Sites, now: float) -> Payload:
        """What the templates need at a site."""
        level, zone, since = site[0].level, site[0].zone, now // _KEPT_S * _KEPT_S
        found = self._listed(level, since) if FIRST_TIMESTAMP < now < LAST_TIMESTAMP else []
        coming = [
            each for each in found if now < each.eclipse.seen["end"].timestamp < now + _AHEAD_S
        ]
        central = next((each for each in coming if is_central(each.eclipse)), None)
        live = None
        for first in coming[:1]:
            begin = first.eclipse.seen["begin"].timestamp
            if local_time(begin, zone).date() <= local_time(now, zone).date():
                live = self._live(
                    level, first.eclipse.body, first.eclipse.seen["maximum"].timestamp
                )
        featured = central or next(iter(coming), None)
        return {
            "featured_eclipse": featured and featured.words,
            "other_eclipses": [each.words for each in coming if each is not featured],
            "live": live,
            "clock_matters": bool(central and eve_of(central.eclipse, site[0]) <= now),
        }

    def _list(self, level: str, since: float) -> list[ComingEclipse]:
        site = self._household.site(level)
        start = max(since - DAY_S, FIRST_TIMESTAMP)
        end = min(since + _KEPT_S + _AHEAD_S, LAST_TIMESTAMP)
        found = listed(BODIES, site.observer, start, end)
        return [ComingEclipse(eclipse, in_words(eclipse, site)) for _, eclipse in found]

    def _work_out_live(self, level: str, body: Body, maximum: float) -> Payload:
        site = self._household.site(level)
        ((_, eclipse),) = listed([body], site.observer, maximum - 1, maximum + 1)
        return live_eclipse(eclipse, site)


def clock_route(household: Household) -> Blueprint:
    routes = Blueprint("clock", __name__)

    @routes.get("/api/clock")
    def clock() -> Payload:
        report = household.link.ask()
        checked_until = report["clock_checked_until"]
        return {
            "timestamp": report["now"],
            "status": report["clock"],
            "confirmed_until": checked_until if math.isfinite(checked_until) else None,
            "steady_since": report["clock_steady_since"],
            "speed": report["rehearsal_speed"] or 1,
        }

    return routes
