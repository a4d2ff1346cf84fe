"""`sunbell eclipses`"""

import time
from enum import StrEnum
from typing import Annotated

import typer

from sunbell.cli import listing
from sunbell.cli.listing import Format, FormatOption, clock_text
from sunbell.cli.options import DeltaT, From, Place, Span, Until, takes_place
from sunbell.eclipses import local
from sunbell.eclipses.syzygies import BODIES
from sunbell.plan.eclipse_events import describe
from sunbell.plan.events import Payload
from sunbell.sky.units import DAY_S

_PHASES = dict.fromkeys([*local.PHASES["solar"], *local.PHASES["lunar"]])


class Kind(StrEnum):
    SOLAR = "solar"
    LUNAR = "lunar"


@takes_place
def eclipses(
    place: Place,
    start: From = None,
    until: Until = None,
    kind: Annotated[Kind | None, typer.Option(case_sensitive=False, help="Default: both.")] = None,
    form: FormatOption = Format.TABLE,
    delta_t: DeltaT = None,
) -> None:
    """The eclipses that a site can see; by default for five years.

    Example: sunbell eclipses --lat 41.39 --lon 2.17 --until 2040-01-01 --kind solar
    """
    sites = place.sites(delta_t)
    span = Span(sites, start, until, time.time(), 5 * 365.25 * DAY_S)
    bodies = [body for body in BODIES if kind in (None, body)]
    rows = (
        describe(eclipse, sites[row])
        for row, eclipse in local.listed(bodies, sites.observer, span.start, span.end)
        if span.holds(eclipse.seen["maximum"].timestamp, sites[row].zone)
    )
    listing.write(rows, form, lambda row: _table_row(row, len(sites) > 1), _csv_row)


def _table_row(row: Payload, with_site: bool) -> dict[str, str]:
    seen = row["seen"]

    def when(phase: str) -> str:
        remark = " (skyline)" if seen[phase].get("hidden_by_skyline") else ""
        return clock_text(seen[phase]["time"]) + (
            " (horizon)" if "cut_by" in seen[phase] else remark
        )

    central = [seen[phase]["timestamp"] for phase in seen if phase.startswith(("central", "total"))]
    minutes, seconds = divmod(round(central[1] - central[0]), 60) if central else (0, 0)
    return {
        **({"Site": row["site"]} if with_site else {}),
        "Date": seen["maximum"]["time"][:10],
        "Eclipse": f"{row['kind']} {row['body']}"
        + (f", {minutes}m{seconds:02}s" if central else ""),
        "Begin": when("begin"),
        "Maximum": when("maximum"),
        "End": when("end"),
        "Magnitude": f"{row['magnitude']:.4f}",
        "Elevation": f"{round(seen['maximum']['elevation']):3}°",
    }


def _csv_row(row: Payload) -> Payload:
    flat = {key: value for key, value in row.items() if key not in ("contacts", "seen")}
    for phase in _PHASES:
        contact = row["contacts"].get(phase, {})
        flat |= {f"{phase}_{key}": contact.get(key) for key in ("time", "elevation", "visible")}
    return flat
