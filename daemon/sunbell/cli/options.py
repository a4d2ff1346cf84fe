"""The options that commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from sunbell.cli import completion
from sunbell.errors import InputError
from sunbell.plan.listings.period import parse_option
from sunbell.plan.sites import Sites
from sunbell.settings.load.source import SettingsSource, usual_paths
from sunbell.settings.values.names import parse_keyword
from sunbell.settings.values.numbers import parse_number
from sunbell.settings.values.times import machine_zone
from sunbell.sky.observer import LIMBS, Limb
from sunbell.sky.timescales import (
    TimeScale,
    time_scale,
)


def _text(flag: str, metavar: str, description: str, complete: Any = None) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=description, show_default=False, autocompletion=complete
    )


Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="The settings file.")
]
Latitude = Annotated[str | None, _text("--lat", "DEG", "Latitude, north positive.")]
Longitude = Annotated[str | None, _text("--lon", "DEG", "Longitude, east positive.")]
Altitude = Annotated[str | None, _text("--altitude", "M", "Metres above sea level, for eclipses.")]
Zone = Annotated[
    str | None,
    _text("--tz", "ZONE", "As Europe/Madrid. Default: this machine's.", completion.zones),
]
Name = Annotated[str | None, _text("--name", "NAME", "A name for the site. Default: home.")]
Site = Annotated[
    str | None, _text("--site", "NAME", "Only this site of the settings.", completion.sites)
]
Broker = Annotated[str | None, _text("--broker", "URL", "As mqtt://host:1883.")]
From = Annotated[str | None, _text("--from", "WHEN", "A date or an ISO time. Default: now.")]
Until = Annotated[str | None, _text("--until", "WHEN", "A date or an ISO time, not included.")]
At = Annotated[str | None, _text("--at", "WHEN", "When to show the shadow. Default: greatest.")]
Year = Annotated[int | None, typer.Option("--year", metavar="YEAR", help="Default: this year.")]
DeltaT = Annotated[str | None, _text("--delta-t", "S", "Fix TT-UT1, and take UTC as UT1.")]
LimbOption = Annotated[
    str | None, _text("--limb", "real|smooth", "The Moon's edge in a solar eclipse. Default: real.")
]


@dataclass(frozen=True)
class Place:
    """SITE on the command line: a settings file, or coordinates."""

    config: Config = None
    site: Site = None
    lat: Latitude = None
    lon: Longitude = None
    altitude: Altitude = None
    tz: Zone = None
    name: Name = None

    def source(self, broker: str | None = None, **tables: bool) -> SettingsSource:
        """Each keyword that is true adds that table to the settings."""
        flags: dict[tuple[str, ...], tuple[str, object]] = {
            (table,): (f"--{table}", {}) for table, wanted in tables.items() if wanted
        }
        if broker is not None:
            flags["mqtt", "url"] = ("--broker", broker)
        if (self.lat, self.lon, self.altitude, self.tz, self.name) == (None,) * 5:
            found = (path for path in usual_paths() if _is_there(path))
            return SettingsSource(self.config or next(found, None), flags, self.site)
        if self.config or self.site:
            raise InputError(
                "--lat, --lon, --altitude, --tz and --name do not go with -c or --site; use one set"
            )
        if self.lat is None or self.lon is None:
            missing = "--lat" if self.lat is None else "--lon"
            raise InputError(f"{missing} is missing; a site needs both --lat and --lon")
        given = {
            "latitude": ("--lat", self.lat),
            "longitude": ("--lon", self.lon),
            "altitude_m": ("--altitude", self.altitude),
            "timezone": ("--tz", self.tz),
        }
        name = "home" if self.name is None else self.name
        for key, (flag, value) in given.items():
            if value is not None:
                flags["sites", name, key] = (flag, value)
        return SettingsSource(None, flags)

    def sites(
        self, delta_t: str | None = None, limb: str | None = None, needs_site: bool = True
    ) -> Sites:
        scale, chosen = chosen_scale(delta_t), chosen_limb(limb)
        return Sites.of(self.source().load(needs_site), scale, limb=chosen)


def _is_there(path: Path) -> bool:
    try:
        return path.exists()
    except PermissionError:
        return False


def takes_place(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `Place`, gathered into its first argument."""
    its_parameters = list(inspect.signature(command).parameters.values())[1:]
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*inspect.signature(Place).parameters.values(), *its_parameters)
    ]

    @functools.wraps(command)
    def gathered(**options: Any) -> None:
        command(
            Place(**{field.name: options.pop(field.name) for field in fields(Place)}), **options
        )

    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def this_year(given: int | None) -> int:
    return datetime.now(machine_zone()).year if given is None else given


def chosen_limb(limb: str | None) -> Limb:
    word = parse_option(
        "--limb", "real" if limb is None else limb, lambda s: parse_keyword(s, LIMBS)
    )
    return cast(Limb, word)


def chosen_scale(delta_t: str | None) -> TimeScale:
    if delta_t is None:
        return time_scale()
    return time_scale(
        parse_option("--delta-t", delta_t, lambda s: parse_number(s, -1000, 1000, "seconds"))
    )
