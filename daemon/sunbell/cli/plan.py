"""`sunbell plan`"""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from sunbell.cli import completion, listing
from sunbell.cli.given import GivenOption, parse_given
from sunbell.cli.listing import Format, clock_text, columns_and_rest
from sunbell.cli.options import DeltaT, From, LimbOption, Place, Until, takes_place
from sunbell.cli.readings import PastWeather, ReadingsOption, read_weather
from sunbell.control.ahead.planning import Scenario, published
from sunbell.plan.civil import local_time
from sunbell.plan.events import Event, Payload, event_name
from sunbell.plan.listings.period import Period, parse_option
from sunbell.plan.sites import Sites
from sunbell.settings.values.names import EVENT_TYPES, GROUPS, parse_event_choice
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

_log = logging.getLogger(__name__)

_COLUMNS = ("id", "site", "event_type", "time", "timestamp", "elevation", "azimuth")
_FURTHEST_COUNTDOWN_S = 10 * 366 * DAY_S


class PlanFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    ICS = "ics"


@takes_place
def plan(
    place: Place,
    start: From = None,
    until: Until = None,
    kinds: Annotated[
        str | None,
        typer.Option(
            "--events",
            metavar="LIST",
            help="Only these groups or types.",
            autocompletion=completion.events,
        ),
    ] = None,
    form: Annotated[PlanFormat, typer.Option("--format", case_sensitive=False)] = PlanFormat.TABLE,
    given: GivenOption = None,
    readings: ReadingsOption = None,
    delta_t: DeltaT = None,
    limb: LimbOption = None,
) -> None:
    """Every event that `run` would publish; by default for 24 hours.

    Example: sunbell plan --lat 36.53 --lon -6.29 --from 2027-08-02 --format json
    """
    sites = place.sites(delta_t, limb)
    chosen = None if kinds is None else parse_option("--events", kinds, parse_event_choice)
    if chosen and place.lat is not None:  # such a site has no `events` of its own
        sites = sites.with_events(chosen)
    now, length_s = time.time(), DAY_S
    if chosen == frozenset(GROUPS["countdown"]) and start is until is None and len(sites) == 1:
        length_s += _wait_for_cues_s(sites, now)
    scenario = Scenario(parse_given(given, sites))
    with ExitStack() as stack:
        if readings:
            past = stack.enter_context(read_weather(readings, sites))
            scenario = replace(past.scenario, given=scenario.given)
            period = _period_of(past, sites, start, until)
        else:
            period = Period(sites.zones, start, until, now, length_s)
        planned = published(sites, period.start, period.end, scenario, chosen, steps=True)
        _write(planned, period, sites, form, chosen)


def _write(
    planned: Iterator[Event],
    period: Period,
    sites: Sites,
    form: PlanFormat,
    chosen: frozenset[str] | None,
) -> None:
    events = (
        event
        for event in listing.with_progress(planned, lambda e: period.fraction_at(e.timestamp))
        if period.holds(event.timestamp, event.site.zone)
    )
    if form is PlanFormat.ICS:
        from sunbell.draw.calendar import calendar

        name = f"Sun at {sites[0].name}" if len(sites) == 1 else "sunbell"
        sys.stdout.buffer.writelines(calendar(events, name, time.time(), len(sites) > 1))
    else:
        rows = (event.payload() for event in events)
        listing.write(
            rows, Format(form), _table_row, columns_and_rest(_COLUMNS), _nothing(sites, chosen)
        )


def _period_of(past: PastWeather, sites: Sites, start: str | None, until: str | None) -> Period:
    """The period to plan, which by default is the days that the readings cover."""
    zone = sites[0].zone
    first, end = past.whole_days(zone)
    period = Period([zone], start, until, first, DAY_S if start else end - first)
    if period.end <= first or period.start >= end:
        days = (local_time(each, zone).date() for each in (past.first, past.last))
        _log.warning("the readings are from %s to %s, which is outside this period", *days)
    return period


def _wait_for_cues_s(sites: Sites, now: float) -> float:
    """How long it is until the next countdown; 0 if there is none."""
    period = max(now, FIRST_TIMESTAMP), min(now + _FURTHEST_COUNTDOWN_S, LAST_TIMESTAMP)
    first = next(published(sites, *period, only=GROUPS["countdown"]), None)
    return first.timestamp - now if first else 0.0


def _nothing(sites: Sites, chosen: frozenset[str] | None) -> str:
    listed = {name for site in sites for name in site.settings.events}
    if chosen and chosen.issubset(EVENT_TYPES) and chosen.isdisjoint(listed):
        return f"{listing.NOTHING} A site has those only if its `events` list them."
    return listing.NOTHING


def _table_row(row: Payload) -> dict[str, str]:
    notes = []
    if "magnitude" in row:
        notes.append(f"{row['kind']}, magnitude {row['magnitude']:.4f}")
    if "device" in row:
        notes.append(f"{row['by']} {row['source'] or ''}".strip())
    if "cue" in row:
        notes.append(row["message"])
    if "cut_by" in row:
        notes.append("at the horizon")
    return {
        "Time": clock_text(row["time"], with_date=True),
        "Site": row["site"],
        "Event": event_name(row),
        "Elevation": f"{row['elevation']:6.1f}°",
        "Azimuth": f"{row['azimuth']:6.1f}°",
        "Notes": ", ".join(notes),
    }
