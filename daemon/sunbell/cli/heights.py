"""Asks for the height of sites that are in or near the path of a central eclipse."""

import logging
from collections.abc import Iterable

from sunbell.eclipses.local import LocalEclipse, local_eclipses
from sunbell.plan.sites import Sites
from sunbell.plan.sources.alert_wording import is_near_edge, needs_height

_log = logging.getLogger(__name__)

_REMEDY = "give altitude_m in the settings, or --altitude, in metres above sea level"


def ask_for_heights(sites: Sites, found: Iterable[tuple[int, LocalEclipse]]) -> list[str]:
    """Warns where a height decides the kind. Gives a note for where it only moves the times."""
    lacking = [(row, eclipse) for row, eclipse in found if needs_height(eclipse, sites[row])]

    def first_of(near_edge: bool) -> tuple[str, LocalEclipse] | None:
        alike = [(row, eclipse) for row, eclipse in lacking if is_near_edge(eclipse) == near_edge]
        if not alike:
            return None
        more = len({row for row, _ in alike}) - 1
        return sites[alike[0][0]].name + f" (and {more:,} more)" * bool(more), alike[0][1]

    if at_edge := first_of(near_edge=True):
        _log.warning(
            "site %s is near the edge of the central path of %s, where its height decides whether "
            "the eclipse is partial, and sea level is assumed; %s",
            *(at_edge[0], at_edge[1].date, _REMEDY),
        )
    if inside := first_of(near_edge=False):
        name, eclipse = inside
        return [
            f"The height of {name} moves the {eclipse.kind} eclipse of {eclipse.date} by seconds;",
            f"{_REMEDY}.",
        ]
    return []


def ask_for_heights_in(sites: Sites, start: float, end: float) -> list[str]:
    """The same for the eclipses of a period."""
    return ask_for_heights(sites, local_eclipses("solar", sites.observer, start, end))
