"""The total or annular eclipse that is near, for which the clock must be right."""

from datetime import timedelta
from typing import NamedTuple

from sunbell.eclipses.local import LocalEclipse, local_eclipses
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.sites import Site, Sites
from sunbell.sky.timescales import LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

_LONGEST_EVE_S = 2.1 * DAY_S


class CentralEclipse(NamedTuple):
    """The sites in its path, and its times over all of them."""

    sites: tuple[Site, ...] = ()
    eve: float = 0.0  # the start of the day before
    begin: float = 0.0
    end: float = 0.0


def is_central(eclipse: LocalEclipse) -> bool:
    return eclipse.body == "solar" and eclipse.kind != "partial"


def eve_of(eclipse: LocalEclipse, site: Site) -> float:
    """The start of the site's day before the eclipse."""
    day = local_time(eclipse.seen["begin"].timestamp, site.zone).date()
    return start_of_day(day - timedelta(1), site.zone)


def central_eclipse(sites: Sites, start: float, end: float) -> CentralEclipse:
    """The one that a period of a few days has, or has the eve of. With none, it has no sites."""
    last = min(end + _LONGEST_EVE_S, LAST_TIMESTAMP)
    found = local_eclipses("solar", sites.observer, start, last)
    if not (seen := {sites[row]: eclipse for row, eclipse in found if is_central(eclipse)}):
        return CentralEclipse()
    return CentralEclipse(
        tuple(seen),
        min(eve_of(eclipse, site) for site, eclipse in seen.items()),
        min(eclipse.seen["begin"].timestamp for eclipse in seen.values()),
        max(eclipse.seen["end"].timestamp for eclipse in seen.values()),
    )
