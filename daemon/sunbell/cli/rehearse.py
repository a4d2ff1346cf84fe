"""`sunbell rehearse`"""

import time
from typing import Annotated

import typer

from sunbell.cli.broker import try_broker
from sunbell.cli.given import GivenOption, parse_given
from sunbell.cli.options import Broker, Place, Until, takes_place
from sunbell.cli.run import serve
from sunbell.eclipses.local import listed
from sunbell.errors import InputError
from sunbell.plan.listings.period import Period, parse_option
from sunbell.plan.sites import Sites
from sunbell.settings.model import Settings
from sunbell.settings.values.names import GROUPS, fold
from sunbell.settings.values.numbers import parse_number
from sunbell.sky.timescales import LAST_TIMESTAMP, LAST_YEAR
from sunbell.sky.units import DAY_S

_DEFAULT_LENGTH_S = 60
_TOTALITY = "totality"
_BEFORE_S, _AFTER_S = 150, 60  # time to open the page before the cue at two minutes
_SEARCH_STEP_S = 3650 * DAY_S


@takes_place
def rehearse(
    place: Place,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="WHEN", help='A date, an ISO time or "totality". Default: now.'
        ),
    ] = None,
    until: Until = None,
    speed: Annotated[
        str | None, typer.Option(metavar="N", help="Times real time. Default: all in a minute.")
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Carry out the actions too: real devices move.")
    ] = False,
    given: GivenOption = None,
    broker: Broker = None,
    web: Annotated[bool, typer.Option("--web", help="Serve the status page.")] = False,
) -> None:
    """Play a period fast through the real service and broker, under PREFIX-rehearsal.

    Example: sunbell rehearse --lat 36.53 --lon -6.29 --from 2027-08-02 --speed 3600
    """
    from sunbell.service.rehearsal import Rehearsal

    settings = place.source(broker, web=web).load()
    sites = Sites.of(settings)
    pretended = parse_given(given, sites)
    if start is not None and fold(start) == _TOTALITY:
        begin, end = _next_totality(sites, time.time())
        period = Period(
            sites.zones, None, until, begin - _BEFORE_S, end - begin + _BEFORE_S + _AFTER_S
        )
        factor = 1.0
    else:
        period = Period(sites.zones, start, until, time.time(), DAY_S)
        factor = max((period.end - period.start) / _DEFAULT_LENGTH_S, 1.0)
    if settings.web or (start is not None and fold(start) == _TOTALITY):
        settings = _with_cues(settings)  # the page's card gives them, so the broker does too
    if speed is not None:
        factor = parse_option("--speed", speed, lambda text: parse_number(text, 0.01, 1e12))
    try_broker(settings.mqtt)
    if settings.devices and not live:
        print("Only events are sent. With --live, the devices would move.")
    serve(
        Rehearsal(settings, period.start, period.end, factor, live, pretended), lambda: period.start
    )


def _next_totality(sites: Sites, start: float) -> tuple[float, float]:
    """When the Sun is next hidden at any of the sites, and when it is back there."""
    while start < LAST_TIMESTAMP:
        end = min(start + _SEARCH_STEP_S, LAST_TIMESTAMP)
        for _, eclipse in listed(["solar"], sites.observer, start, end):
            if eclipse.kind == "total":
                begin, end = (
                    eclipse.seen[f"central_{edge}"].timestamp for edge in ("begin", "end")
                )
                return begin, end
        start = end
    raise InputError(
        f'--from = "{_TOTALITY}": no total eclipse of the Sun is seen from there by {LAST_YEAR}; '
        "give the time of one that `sunbell eclipses` lists"
    )


def _with_cues(settings: Settings) -> Settings:
    sites = {
        name: site.model_copy(update={"events": site.events.union(GROUPS["countdown"])})
        for name, site in settings.sites.items()
    }
    return settings.model_copy(update={"sites": sites})
