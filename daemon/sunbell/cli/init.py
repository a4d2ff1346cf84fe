"""`sunbell init`"""

import logging
import os
import shlex
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from sunbell.cli.listing import clock_text
from sunbell.cli.options import Broker, Config, Latitude, Longitude, Name, Place, Zone
from sunbell.cli.summary import labelled, show_next
from sunbell.cli.terminal import Terminal
from sunbell.control.ahead.planning import published
from sunbell.control.ahead.simulate import evaluations_in, simulate, timetables
from sunbell.control.facts import Facts
from sunbell.control.home import Home
from sunbell.control.present import Sensing
from sunbell.errors import InputError
from sunbell.plan.civil import iso
from sunbell.plan.events import event_name
from sunbell.plan.sites import Sites
from sunbell.settings.devices import describe_state
from sunbell.settings.load.source import SettingsSource, user_settings_path
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import parse_broker_url
from sunbell.settings.schema.document import FILE_NAME as SCHEMA_FILE
from sunbell.settings.schema.document import schema_text
from sunbell.settings.values.times import machine_zone
from sunbell.setup.interview import ask_home, ask_place
from sunbell.setup.reach import ask_reach
from sunbell.setup.starter import Starter, starter_text
from sunbell.sky.units import DAY_S

_log = logging.getLogger(__name__)
_EVENTS_SHOWN = 30


def init(
    config: Config = None,
    lat: Latitude = None,
    lon: Longitude = None,
    tz: Zone = None,
    name: Name = None,
    broker: Broker = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a first settings file, by default ~/.config/sunbell/sunbell.toml.

    On a terminal, and without --lat and --lon, it asks for the place, finds your devices, and
    writes rules for them. Beside the file goes sunbell.schema.json, for your editor.

    Example: sunbell init --lat 41.39 --lon 2.17 --tz Europe/Madrid
    """
    path = config or user_settings_path()
    place = Place(lat=lat, lon=lon, tz=tz, name=name or "home")
    if lat is None and lon is None and sys.stdin.isatty():
        # The installer discards the output, but its user must see the questions.
        with redirect_stdout(sys.stdout if sys.stdout.isatty() else sys.stderr):
            _interview(path, force, place, broker)
    else:
        _write(
            path, force, _settings_for(place, broker), {"url": broker} if broker else {}, Starter()
        )
    option = f" -c {shlex.quote(str(path))}" if config else ""
    print(f"Wrote {path}\nNext: sunbell check{option}, then sunbell run{option}")


def _interview(path: Path, force: bool, place: Place, broker: str | None) -> None:
    if not force and os.path.lexists(path):
        raise _exists(path)
    _check_writable(path)
    terminal = Terminal()
    given = ask_place(terminal, {"timezone": _machine_zone_name()}, asks_zone=not place.tz)
    zone = place.tz or str(given["timezone"])
    place = replace(place, lat=str(given["latitude"]), lon=str(given["longitude"]), tz=zone)
    settings = _settings_for(place, broker)
    reach = ask_reach(terminal, broker, settings.mqtt)
    home = ask_home(terminal, reach, settings, time.time)
    _write(path, force, settings, reach.mqtt, home, reach.homeassistant)
    print()
    sites, now = Sites.of(SettingsSource(path).load()), time.time()
    labelled("At once", list(_first_orders(sites, now)))
    _show_tonight(sites, now)
    print("\n`sunbell discover --write` adds further devices and sensors.")


def _machine_zone_name() -> str | None:
    try:
        name = machine_zone().key
    except InputError:
        return None
    return None if name == "local" else name


def _settings_for(place: Place, broker: str | None) -> Settings:
    settings = place.source(broker).load()
    if any(site.timezone.key in (None, "local") for site in settings.sites.values()):
        raise InputError("this machine's time zone has no name; give one with --tz")
    return settings


def _check_writable(path: Path) -> None:
    """Refuse before the questions what would otherwise be refused after them."""
    nearest = next(each for each in (path, *path.absolute().parents) if os.access(each, os.F_OK))
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write {path}; use sudo, or choose another with -c")


def _exists(path: Path) -> InputError:
    return InputError(
        f"{path} exists; edit it, add devices with `sunbell discover --write`, "
        "or replace it with --force"
    )


def _write(
    path: Path,
    force: bool,
    settings: Settings,
    mqtt: dict[str, str],
    home: Starter,
    homeassistant: dict[str, str] | None = None,
) -> None:
    ((name, site),) = settings.sites.items()
    text = starter_text(name, site, mqtt, home, homeassistant)
    has_secret = _has_secret(mqtt) or homeassistant or home.notice_url
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A file that is replaced keeps its mode, unless that would show a secret to everyone.
        if force and has_secret and path.is_file() and path.stat().st_mode & stat.S_IRWXO:
            path.chmod(0o600)
        # Private, since it says where someone lives and may come to hold a password.
        with open(
            path, "w" if force else "x", encoding="utf-8", opener=lambda p, f: os.open(p, f, 0o600)
        ) as file:
            file.write(text)
    except FileExistsError:
        raise _exists(path) from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another with -c") from None
    if path.is_file():  # and not a terminal or a pipe
        _write_schema(path.with_name(SCHEMA_FILE))


def _has_secret(mqtt: dict[str, str]) -> bool:
    """A URL may hold a password, or a token in its path."""
    url = parse_broker_url(mqtt["url"]) if "url" in mqtt else None
    return "password" in mqtt or bool(url and (url.password or url.path.strip("/")))


def _write_schema(path: Path) -> None:
    """Only an editor reads it, so the settings stand even if this fails."""
    try:
        path.write_text(schema_text(), encoding="utf-8")
    except OSError as error:
        _log.warning("cannot write %s: %s; `sunbell schema` prints it", path, error.strerror)


def _first_orders(sites: Sites, now: float) -> Iterator[str]:
    """What a start at this time would send, for the rules and the Sun that are under way."""
    plan = timetables(sites, now, now + 0.001)
    for evaluation in evaluations_in(
        simulate(Home(sites), plan, now, Facts(), Sensing(frozen_at=now))
    ):
        if evaluation.order:
            yield f"{evaluation.device.name} {describe_state(evaluation.order.state)}"


def _show_tonight(sites: Sites, now: float) -> None:
    """The next 24 hours: sunset, sunrise, and each order to a device."""
    lines = (
        f"{clock_text(iso(event.timestamp, event.site.zone), with_date=True)}  "
        + event_name(event.payload())
        for event in published(sites, now, now + DAY_S, only=("sunrise", "sunset", "device"))
    )
    if not (shown := list(islice(lines, _EVENTS_SHOWN))):
        return show_next(sites, now)
    more = ["and more: see `sunbell plan`"] if next(lines, None) else []
    return labelled("Tonight", [*shown, *more])
