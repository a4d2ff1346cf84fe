"""`sunbell eclipse`"""

import json
from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

import typer

from sunbell.cli import listing
from sunbell.cli.eclipses import csv_row, local_row, worded
from sunbell.cli.heights import ask_for_heights
from sunbell.cli.listing import Format, clock_text
from sunbell.cli.options import At, DeltaT, LimbOption, Place, takes_place
from sunbell.eclipses.local import LocalEclipse
from sunbell.eclipses.worldwide import GlobalEclipse
from sunbell.errors import InputError
from sunbell.explain.plain.eclipses import in_words
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.plan.listings.catalogue import UTC_ZONE, eclipse_on, in_full, seen_from
from sunbell.plan.listings.period import instant, parse_option
from sunbell.plan.sites import Sites
from sunbell.settings.values.times import describe_duration, parse_date
from sunbell.text import visible

_CONTACT_NAMES = {
    "begin": "Penumbra first touches",
    "central_begin": "Umbra first touches",
    "partial_begin": "Umbra first touches",
    "total_begin": "Totality begins",
    "maximum": "Greatest eclipse",
    "total_end": "Totality ends",
    "partial_end": "Umbra last touches",
    "central_end": "Umbra last touches",
    "end": "Penumbra last touches",
}


class EclipseFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    GEOJSON = "geojson"


@takes_place
def eclipse(
    place: Place,
    day: Annotated[str, typer.Argument(metavar="DATE", help="As 2027-08-02.")],
    form: Annotated[
        EclipseFormat, typer.Option("--format", case_sensitive=False)
    ] = EclipseFormat.TABLE,
    at: At = None,
    delta_t: DeltaT = None,
    limb: LimbOption = None,
) -> None:
    """One eclipse in full; with a site, also as seen from there. GeoJSON gives its map.

    Example: sunbell eclipse 2027-08-02 --lat 36.53 --lon -6.29 --tz Europe/Madrid
    """
    sites = place.sites(delta_t, limb, needs_site=False)
    scale = sites.observer.scale
    zone = sites[0].zone if len(sites) == 1 else UTC_ZONE
    found = eclipse_on(parse_option("DATE", day, parse_date), scale, zone)
    seen = seen_from(found, sites)
    note = ask_for_heights(sites, seen)
    if form is EclipseFormat.GEOJSON:
        from sunbell.draw.geojson import eclipse_geojson

        print(json.dumps(eclipse_geojson(found, scale, sites, shadow_time(found, at, sites))))
    elif form is EclipseFormat.TABLE:
        if len(sites) == len(seen) == 1:
            _report_local(seen[0][1], sites)
        elif len(sites):
            rows = (local_row(worded(local, sites, row), with_site=True) for row, local in seen)
            where = visible(sites[0].name) if len(sites) == 1 else "any site"
            listing.write_table(rows, f"It is not seen from {where}.")
            print()
        if note:
            print(*note, "", sep="\n")
        _report_worldwide(in_full(found, scale, zone, sites.take([])), str(zone))
    else:
        listing.write([in_full(found, scale, zone, sites)], Format(form), dict, csv_row)


def shadow_time(found: GlobalEclipse, at: str | None, sites: Sites) -> float:
    zone = sites[0].zone if len(sites) == 1 else UTC_ZONE
    time = instant("--at", at, zone, found.contacts["maximum"].timestamp)
    begin, end = (found.contacts[phase].timestamp for phase in ("begin", "end"))
    if not begin <= time <= end:
        first, last = (clock_text(iso(edge, zone), with_date=True) for edge in (begin, end))
        raise InputError(
            f'--at = "{at}" is outside the eclipse; give a time from {first} to {last}'
        )
    return time


def _report_local(eclipse: LocalEclipse, site: Sites) -> None:
    words = in_words(eclipse, site)
    day = words.contacts[0].time[:10]
    print(f"{words.title} at {visible(site[0].name)}, {day}\n")
    listing.write_table(
        {
            "Contact": contact.name,
            f"Time ({site[0].zone})": clock_text(contact.time),
            "Look": contact.direction,
        }
        for contact in words.contacts
    )
    print("", *words.summary, *words.notes, sep="\n")
    if eclipse.body == "solar" and site.observer.limb == "real":
        print("By the Moon's real limb.")
    print()


def _report_worldwide(full: Payload, zone: str) -> None:
    print(
        f"{full['kind'].title()} {full['body']} eclipse of {full['date']}, saros {full['saros']}\n"
    )
    print(*_figures(full), "", sep="\n")
    listing.write_table(
        {
            "Contact": _CONTACT_NAMES[phase],
            f"Time ({zone})": clock_text(contact["time"], with_date=True),
            "Latitude": f"{contact['latitude']:8.3f}",
            "Longitude": f"{contact['longitude']:9.3f}",
        }
        for phase, contact in full["contacts"].items()
    )
    if full["body"] == "solar":
        print("\nThese figures are for a smooth Moon.")
    if elements := full.get("besselian_elements"):
        print(f"\nBesselian elements, in hours from {elements.pop('t0_tt')} TT")
        listing.write_table(
            {"Element": name}
            | {f"t^{n}": f"{terms[n]:12.7f}" if n < len(terms) else "" for n in range(4)}
            for name, terms in elements.items()
        )


def _figures(full: Payload) -> Iterator[str]:
    yield f"{'Greatest eclipse':21}{full['greatest_tt']} TT (delta T {full['delta_t']} s)"
    for key, value in full.items():
        if value is not None and key.endswith(("gamma", "magnitude", "duration", "_km")):
            text = describe_duration(value) if key.endswith("duration") else value
            name, unit = (key[:-3], " km") if key.endswith("_km") else (key, "")
            yield f"{name.replace('_', ' ').capitalize():21}{text}{unit}"
