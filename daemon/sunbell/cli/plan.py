"""`sunbell plan`"""

import time

from sunbell.cli import listing
from sunbell.cli.listing import Format, FormatOption, clock_text, columns_and_rest
from sunbell.cli.options import DeltaT, From, Place, Span, Until, takes_place
from sunbell.plan import planner
from sunbell.plan.events import Payload, event_name
from sunbell.sky.units import DAY_S

_COLUMNS = ("id", "site", "event_type", "time", "timestamp", "elevation", "azimuth")


@takes_place
def plan(
    place: Place,
    start: From = None,
    until: Until = None,
    form: FormatOption = Format.TABLE,
    delta_t: DeltaT = None,
) -> None:
    """Every event that `run` would publish; by default for 24 hours.

    Example: sunbell plan --lat 36.53 --lon -6.29 --from 2027-08-02 --format json
    """
    sites = place.sites(delta_t)
    span = Span(sites.zones, start, until, time.time(), DAY_S)
    events = planner.plan(sites, span.start, span.end)
    rows = (event.payload() for event in events if span.holds(event.timestamp, event.site.zone))
    listing.write(rows, form, _table_row, columns_and_rest(_COLUMNS))


def _table_row(row: Payload) -> dict[str, str]:
    notes = []
    if "magnitude" in row:
        notes.append(f"{row['kind']}, magnitude {row['magnitude']:.4f}")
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
