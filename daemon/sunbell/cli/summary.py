"""A few readable lines on what the settings will do."""

from collections.abc import Iterator
from itertools import islice

from sunbell.cli.listing import clock_text
from sunbell.control.ahead.planning import published
from sunbell.plan.civil import iso
from sunbell.plan.events import event_name
from sunbell.plan.sites import Sites
from sunbell.settings.model import Settings
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S
from sunbell.text import visible
from sunbell.version import __version__

_SITES_SHOWN = 5
_EVENTS_SHOWN = 3


def labelled(label: str, lines: list[str]) -> None:
    for index, line in enumerate(lines):
        print(f"{'' if index else label:8}{visible(line)}", flush=True)


def show_sites(sites: Sites) -> None:
    lines = [
        f"{site.name}: {_degrees(site.settings.latitude, 'NS')}, "
        f"{_degrees(site.settings.longitude, 'EW')}, {site.zone}"
        for site in islice(sites, _SITES_SHOWN)
    ]
    if len(sites) > _SITES_SHOWN:
        lines.append(f"and {len(sites) - _SITES_SHOWN:,} more")
    labelled("Sites" if len(sites) > 1 else "Site", lines)


def show_start(settings: Settings, broker_note: str, now: float) -> None:
    sites = Sites.of(settings)
    print(f"sunbell {__version__}")
    show_sites(sites)
    labelled("Broker", [f"{settings.mqtt.broker} {broker_note}".strip()])
    labelled("Topics", [f"{settings.mqtt.prefix}/#"])
    if web := settings.web:
        labelled("Page", ["in Home Assistant" if web.ingress else f"http://{web.listen}/"])
    show_next(sites, now)


def show_next(sites: Sites, now: float) -> None:
    labelled("Next", list(islice(_coming(sites, now), _EVENTS_SHOWN)) or ["nothing for two days"])


def _coming(sites: Sites, now: float) -> Iterator[str]:
    for event in published(sites, max(now, FIRST_TIMESTAMP), min(now + 2 * DAY_S, LAST_TIMESTAMP)):
        when = clock_text(iso(event.timestamp, event.site.zone), with_date=True)
        yield f"{when}  {event.site.name}: {event_name(event.payload())}"


def _degrees(degrees: float, hemispheres: str) -> str:
    return f"{round(abs(degrees), 4)}° {hemispheres[degrees < 0]}"
