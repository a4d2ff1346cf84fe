"""`sunbell eclipses`"""

import math
import time
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
import typer

from sunbell.cli import listing
from sunbell.cli.heights import ask_for_heights
from sunbell.cli.listing import Format, FormatOption, clock_text
from sunbell.cli.options import (
    DeltaT,
    From,
    LimbOption,
    Place,
    Until,
    chosen_limb,
    chosen_scale,
    takes_place,
)
from sunbell.eclipses import local
from sunbell.eclipses.syzygies import BODIES, Body
from sunbell.eclipses.worldwide import global_eclipses
from sunbell.errors import InputError
from sunbell.explain.plain.eclipses import in_words
from sunbell.explain.plain.names import compass
from sunbell.plan.events import Payload
from sunbell.plan.listings import catalogue
from sunbell.plan.listings.period import Period, parse_option
from sunbell.plan.sites import Sites
from sunbell.plan.sources.alert_wording import is_near_edge
from sunbell.plan.sources.eclipse_events import describe
from sunbell.settings.values.times import describe_duration, parse_zone
from sunbell.sky.timescales import FIRST_TIMESTAMP
from sunbell.sky.units import DAY_S

_PHASES = dict.fromkeys([*local.PHASES["solar"], *local.PHASES["lunar"]])
_MARGIN, _WORDS = "path_margin_km", "words"
_FIGURES = (
    *("central_duration", "path_width_km", "penumbral_magnitude", "umbral_magnitude"),
    *("penumbral_duration", "partial_duration", "total_duration"),
)


class EclipseKind(StrEnum):
    SOLAR = "solar"
    LUNAR = "lunar"


@takes_place
def eclipses(
    place: Place,
    start: From = None,
    until: Until = None,
    kind: Annotated[
        EclipseKind | None, typer.Option(case_sensitive=False, help="Default: both.")
    ] = None,
    worldwide: Annotated[
        bool, typer.Option("--global", help="Anywhere on Earth, for a smooth Moon.")
    ] = False,
    saros: Annotated[
        int | None, typer.Option(metavar="N", help="One series; solar by default.")
    ] = None,
    form: FormatOption = Format.TABLE,
    delta_t: DeltaT = None,
    limb: LimbOption = None,
) -> None:
    """The eclipses that a site can see, or all; by default for five years.

    Example: sunbell eclipses --lat 41.39 --lon 2.17 --until 2040-01-01 --kind solar
    """
    if saros is not None:
        kind = kind or EclipseKind.SOLAR
    bodies = [body for body in BODIES if kind in (None, body)]
    defaults = (time.time(), 5 * 365.25 * DAY_S) if saros is None else (FIRST_TIMESTAMP, math.inf)
    if worldwide:
        if place != Place(tz=place.tz):
            raise InputError("--global takes no site; leave out one or the other")
        zone, scale = parse_option("--tz", place.tz or "UTC", parse_zone), chosen_scale(delta_t)
        chosen_limb(limb)  # the catalogue is smooth either way
        period = Period([zone], start, until, *defaults)
        found = global_eclipses(bodies, period.start, period.end, scale)
        rows: Iterator[Payload] = (catalogue.describe(eclipse, scale, zone) for eclipse in found)
        table_row: Callable[[Payload], dict[str, str]] = _global_row
    else:
        sites = place.sites(delta_t, limb)
        period = Period(sites.zones, start, until, *defaults)
        rows = _seen(bodies, sites, period, saros, with_words=form is Format.TABLE)
        table_row = partial(local_row, with_site=len(sites) > 1)
    rows_seen = listing.with_progress(
        rows, lambda row: period.fraction_at(row["contacts"]["maximum"]["timestamp"])
    )
    listing.write(
        (row for row in rows_seen if saros in (None, row["saros"])), form, table_row, csv_row
    )


def _seen(
    bodies: list[Body], sites: Sites, period: Period, saros: int | None, with_words: bool
) -> Iterator[Payload]:
    near_edges = []
    for first, last in pairwise([*np.arange(period.start, period.end, _step_s(sites)), period.end]):
        for row, eclipse in local.listed(bodies, sites.observer, first, last):
            if period.holds(eclipse.seen["maximum"].timestamp, sites[row].zone):
                yield worded(eclipse, sites, row) if with_words else describe(eclipse, sites[row])
                if is_near_edge(eclipse) and saros in (None, eclipse.saros):
                    near_edges.append((row, eclipse))
    ask_for_heights(sites, near_edges)


def worded(eclipse: local.LocalEclipse, sites: Sites, row: int) -> Payload:
    """An eclipse at one of the sites, as `local_row` takes it."""
    return describe(eclipse, sites[row]) | {_WORDS: in_words(eclipse, sites.take([row]))}


def _step_s(sites: Sites) -> float:
    """So that a fleet's list is written as it is found."""
    return max(1000 / len(sites), 0.2) * 365 * DAY_S


def _global_row(row: Payload) -> dict[str, str]:
    seconds = (
        row.get("central_duration") or row.get("total_duration") or row.get("partial_duration")
    )
    return {
        "Greatest eclipse": clock_text(row["contacts"]["maximum"]["time"], with_date=True),
        "Eclipse": f"{row['kind']} {row['body']}",
        "Saros": str(row["saros"]),
        "Gamma": f"{row['gamma']:7.4f}",
        "Magnitude": f"{row['magnitude']:.4f}",
        "Latitude": f"{row['latitude']:6.1f}",
        "Longitude": f"{row['longitude']:6.1f}",
        "Duration": describe_duration(seconds) if seconds else "",
        "Width": f"{row['path_width_km']:.0f} km" if row.get("path_width_km") else "",
    }


def local_row(row: Payload, with_site: bool) -> dict[str, str]:
    seen, words = row["seen"], row[_WORDS]

    def when(phase: str) -> str:
        remark = " (skyline)" if seen[phase].get("hidden_by_skyline") else ""
        return clock_text(seen[phase]["time"]) + (
            " (horizon)" if "cut_by" in seen[phase] else remark
        )

    return {
        **({"Site": row["site"]} if with_site else {}),
        "Date": seen["maximum"]["time"][:10],
        "Eclipse": f"{row['kind']} {row['body']}" + f", {words.central}" * bool(words.central),
        "Begin": when("begin"),
        "Maximum": when("maximum"),
        "End": when("end"),
        "Magnitude": f"{row['magnitude']:.4f}",
        "Look": f"{round(seen['maximum']['elevation']):3}° {compass(seen['maximum']['azimuth'])}",
        "Path": words.margin + f" ({words.doubt.lower()}: no countdown)" * bool(words.doubt),
    }


def csv_row(row: Payload) -> Payload:
    """Solar and lunar rows have the same columns."""
    worldwide = "gamma" in row
    flat = {key: row[key] for key in row if key not in ("contacts", "seen", *_FIGURES, _MARGIN)}
    flat |= {key: row.get(key) for key in _FIGURES if worldwide}
    keys = ("time", "latitude", "longitude") if worldwide else ("time", "elevation", "visible")
    for phase in _PHASES:
        flat |= {f"{phase}_{key}": row["contacts"].get(phase, {}).get(key) for key in keys}
    if not worldwide:  # last, so that the other columns keep their places
        flat[_MARGIN] = row[_MARGIN]
        for phase in ("central_begin", "central_end"):
            flat[f"{phase}_smooth_time"] = row["contacts"].get(phase, {}).get("smooth_time")
    return flat
