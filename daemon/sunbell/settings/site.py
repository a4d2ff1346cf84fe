"""A place, and what is published for it."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Annotated, get_args
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, Field

from sunbell.eclipses.syzygies import BODIES, Body
from sunbell.errors import InputError
from sunbell.settings.days_off import Calendar, DaysOff, Region, parse_days_off, parse_region
from sunbell.settings.files.horizon_file import Origin
from sunbell.settings.horizon import SKYLINE_SHAPE, parse_skyline
from sunbell.settings.language import Language, english, parse_language
from sunbell.settings.sunshine import SunshineSettings
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import (
    Parser,
    Table,
    keyword,
    keywords,
    named,
    number,
    parsed_by,
)
from sunbell.settings.values.names import (
    EVENT_TYPES,
    GROUPS,
    SKYLINE_TYPES,
    WINDOW_TYPES,
    as_list,
    parse_events,
)
from sunbell.settings.values.numbers import parse_latitude, parse_longitude
from sunbell.settings.values.times import machine_zone, parse_duration_within, parse_zone
from sunbell.settings.windows import WindowSettings
from sunbell.sky.skyline import Skyline

_DEFAULT_GROUPS = ["sun", "twilight", "eclipses"]
_DEFAULT_EVENTS = parse_events(_DEFAULT_GROUPS)
_DEFAULT_LEAD_TIMES = ["7d", "1d", "1h", "5m"]
# Kashgar's clocks, the furthest from the Sun, are 2.9 hours ahead of it.
_WIDEST_ZONE_H = 3.25
_MOST_WINDOWS = 200
_KINDS = ("partial", "annular", "total")

_EVENTS = shapes.one_or_more(shapes.keyword([*GROUPS, *EVENT_TYPES])) | {"default": _DEFAULT_GROUPS}
_LEAD_TIMES = shapes.one_or_more(shapes.DURATION) | {
    "pattern": r"^\s*([0-9]|$)",  # one text may hold several, with commas
    "default": _DEFAULT_LEAD_TIMES,
}
_LANGUAGE = shapes.suggested(["en", "es", "ca"])


def _lead_times(value: object) -> tuple[float, ...]:
    times = {float(round(parse_duration_within(item, "1s", "30d"))) for item in as_list(value)}
    if len(times) > 20:
        raise InputError("give at most 20 times")
    return tuple(sorted(times, reverse=True))


class EclipseAlerts(Table):
    before_s: Annotated[tuple[float, ...], parsed_by(_lead_times, shape=_LEAD_TIMES)] = Field(
        _lead_times(_DEFAULT_LEAD_TIMES), alias="before"
    )
    """How long before an eclipse each alert comes. An empty list turns alerts off."""
    bodies: Annotated[tuple[Body, ...], keywords(BODIES)] = BODIES
    """Solar, lunar or both."""
    kinds: Annotated[tuple[str, ...], keywords(("penumbral", *_KINDS))] = _KINDS
    """The kinds of eclipse that have alerts."""
    min_magnitude: Annotated[float, number(0, 3)] = 0.0
    """An eclipse of a smaller magnitude has no alerts."""

    def covers(self, body: str, kind: str, magnitude: float) -> bool:
        return body in self.bodies and kind in self.kinds and magnitude >= self.min_magnitude


_DEFAULT_ALERTS = EclipseAlerts.model_construct()
_NO_DAYS_OFF = DaysOff()


class SiteSettings(Table):
    """A place on Earth."""

    # An editor asks for no coordinates, since sites_file or the environment may give them.
    model_config = ConfigDict(json_schema_extra={"required": []})

    latitude: Annotated[float, parsed_by(parse_latitude, shape=shapes.NUMBER_OR_TEXT)]
    """Degrees, as in 41.39 or 41°23'24"N. North is positive."""
    longitude: Annotated[float, parsed_by(parse_longitude, shape=shapes.NUMBER_OR_TEXT)]
    """Degrees, as in -3.7 or 3°42'W. East is positive."""
    timezone: Annotated[ZoneInfo, parsed_by(parse_zone)] = Field(default_factory=machine_zone)
    """Its IANA time zone, such as "Europe/Madrid". By default the machine's."""
    altitude_m: Annotated[float, number(-500, 20_000, "metres")] = 0.0
    """Metres above sea level. It matters for eclipses."""
    height_above_horizon_m: Annotated[float, number(0, 20_000, "metres")] = 0.0
    """The metres of a tower or a sea cliff, from which the Sun rises earlier."""
    events: Annotated[frozenset[str], parsed_by(parse_events, shape=_EVENTS)] = Field(
        default_factory=lambda: _DEFAULT_EVENTS
    )
    """The events that are published: groups, or single types. Rules may use any other too."""
    eclipse_alerts: EclipseAlerts = Field(default_factory=lambda: _DEFAULT_ALERTS)
    """Which eclipses are announced, and how early."""
    language: Annotated[Language, Parser(parse_language, shape=_LANGUAGE)] | None = None
    """The language of its messages: a code, or a .toml file with your own translation."""
    holidays: Annotated[Region, parsed_by(parse_region)] | None = None
    """The country or region whose weekend and public holidays count, as in "FR" or "DE-BY"."""
    # After `timezone`, which its parser reads.
    days_off: Annotated[DaysOff, Parser(parse_days_off, shape=shapes.DATES)] | None = None
    """Your own days off: dates, or the names of .ics files."""
    # Before `horizon`, whose parser reads it.
    horizon_from: Annotated[Origin, keyword(get_args(Origin))] | None = None
    """Where the skyline's azimuths count from."""
    horizon: Annotated[Skyline, Parser(parse_skyline, shape=SKYLINE_SHAPE)] | None = None
    """The skyline: pairs of azimuth and elevation in degrees, as in [[90, 4.0], [270, 7.5]], or the
    name of a file."""
    sunshine: SunshineSettings | None = None
    """An outdoor sensor that faces the sky. Blinds then shade only for real Sun."""
    windows: Annotated[dict[str, WindowSettings], named(_MOST_WINDOWS, "windows")] = Field({})
    """Its windows, each under a name of your own."""

    @property
    def event_types(self) -> frozenset[str]:
        """Those that are published: the chosen ones that can happen, and its windows'."""
        return _event_types(self.events, self.horizon is not None, bool(self.windows))

    @property
    def knows_height(self) -> bool:
        return "altitude_m" in self.model_fields_set

    @property
    def words(self) -> Language:
        return self.language or english()

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.holidays, self.days_off or _NO_DAYS_OFF)

    @property
    def hours_ahead_of_sun(self) -> float:
        """Standard time minus local mean time: about 24 where the date line bends east."""
        return _standard_offset_h(self.timezone) - self.longitude / 15

    def zone_warning(self) -> str | None:
        """Why the zone and the longitude cannot both be right, if they cannot."""
        zone, offset_h = str(self.timezone), _standard_offset_h(self.timezone)
        apart_h = _hours_apart(self.hours_ahead_of_sun)
        chosen = "timezone" in self.model_fields_set
        # UTC is a choice that fits anywhere, and polar stations keep any time they like.
        fits_anyway = (chosen and zone.endswith("UTC")) or not -60 < self.latitude < 84
        if apart_h <= _WIDEST_ZONE_H or fits_anyway:
            return None
        remedy = "check both"
        if _hours_apart(offset_h + self.longitude / 15) <= _WIDEST_ZONE_H:
            remedy = f"west is negative: did you mean longitude {-self.longitude:g}?"
            if zone.startswith("Etc/GMT"):
                remedy = (
                    f"the sign in {zone} is the reverse of the usual one: did you mean "
                    f"Etc/GMT{offset_h:+.0f}, or longitude {-self.longitude:g}?"
                )
        if not chosen:
            remedy += " (the zone is this machine's: give the site's with --tz or timezone)"
        return f"zone {zone} and longitude {self.longitude:g} disagree by {apart_h:.0f} h; {remedy}"


@lru_cache(maxsize=64)  # so that a fleet shares one set
def _event_types(chosen: frozenset[str], skyline: bool, windows: bool) -> frozenset[str]:
    possible = chosen if skyline else chosen.difference(SKYLINE_TYPES)
    return possible.union(WINDOW_TYPES if windows else ())


def _hours_apart(hours: float) -> float:
    return abs((hours + 12) % 24 - 12)


@lru_cache(maxsize=1024)
def _standard_offset_h(zone: ZoneInfo) -> float:
    """Under the zone's latest rule, so that the answer does not depend on today's date."""
    local = datetime(2100, 1, 1, tzinfo=UTC).astimezone(zone)
    return ((local.utcoffset() or timedelta()) - (local.dst() or timedelta())) / timedelta(hours=1)
