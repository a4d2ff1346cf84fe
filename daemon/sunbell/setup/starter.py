"""The text of a first settings file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sunbell.settings.files.toml_text import toml_key, toml_table, toml_value
from sunbell.settings.schema.document import FILE_NAME as SCHEMA_FILE
from sunbell.settings.site import SiteSettings
from sunbell.setup.found import Found
from sunbell.setup.settings_file import table_text

_HEADING = (
    f"#:schema ./{SCHEMA_FILE}\n"
    "# Settings for sunbell. `sunbell check` validates them; docs/reference/ lists every key."
)
_OWN_BROKER = "# With no url, sunbell runs a broker of its own that only this machine can reach."
_EXAMPLES = """\
## Examples. `sunbell discover --write` adds your own devices; then take the # off a rule, and put
## their names in it."""
_DAYLIGHT = {"curve": "daylight"}
SOURCE_KEYS = ("topic", "entity", "field")
BEDTIME, EARLIEST_OPENING, WINDOW_HEIGHT_M = "23:30", "07:00", 1.4
_TROPICS_DEG, _ALL_YEAR = 23.44, "Jan 1..Dec 31"


class NewWindow(NamedTuple):
    blind: Found
    facing: str | float
    height_m: float
    thermometer: Found | None = None


@dataclass
class Starter:
    """The devices that were picked, by what they are to do."""

    evening_lights: list[Found] = field(default_factory=list)
    bedtime: str = BEDTIME
    daylight_lamps: list[Found] = field(default_factory=list)
    night_blinds: list[Found] = field(default_factory=list)
    earliest_opening: str = EARLIEST_OPENING
    windows: list[NewWindow] = field(default_factory=list)
    is_for_heat: bool = False  # or else the windows are shaded against glare
    doors: list[tuple[Found, Found]] = field(default_factory=list)  # a blind, and its door's sensor
    notice_url: str | None = field(default=None, repr=False)  # a secret

    @property
    def devices(self) -> list[Found]:
        picked = [
            *self.evening_lights,
            *self.night_blinds,
            *(window.blind for window in self.windows),
        ]
        picked += [each._replace(keys={**each.keys, **_DAYLIGHT}) for each in self.daylight_lamps]
        return list({found.name: found for found in picked}.values())


def starter_text(
    name: str,
    site: SiteSettings,
    mqtt: dict[str, str],
    home: Starter,
    homeassistant: dict[str, str] | None = None,
    **more_tables: dict[str, object],
) -> str:
    """The whole file. With no device picked, it ends in examples that are commented out."""
    broker = [f"{key} = {toml_value(value)}" for key, value in mqtt.items()]
    place = [
        f"[sites.{toml_key(name)}]",
        f"latitude = {round(site.latitude, 7)}  # north is positive",
        f"longitude = {round(site.longitude, 7)}  # east is positive",
        f"timezone = {toml_value(site.timezone.key)}",
        *([f"altitude_m = {site.altitude_m:g}"] if site.knows_height else []),
        'events = ["sun", "twilight", "eclipses"]',
    ]
    paragraphs = [
        _HEADING,
        "\n".join(["[mqtt]", _OWN_BROKER, *(broker or ['# url = "mqtt://localhost:1883"'])]),
        *([_table("[homeassistant]", **homeassistant)] if homeassistant else []),
        *(toml_table(f"[{table}]", keys) for table, keys in more_tables.items() if keys),
        "\n".join(place),
        *(_tables(name, site, home) if home.devices else _examples(name, site)),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _tables(site_name: str, site: SiteSettings, home: Starter) -> Iterator[str]:
    yield table_text("devices", home.devices).rstrip()
    if home.evening_lights:
        yield _rule("porch", "sunset - 20m", home.bedtime, home.evening_lights, "on")
    if home.night_blinds:
        morning = {"at": "sunrise", "not_before": home.earliest_opening}
        yield _rule("night", "civil_dusk", morning, home.night_blinds, "closed")
    for blind, facing, height_m, thermometer in home.windows:
        heading = f"[sites.{toml_key(site_name)}.windows.{toml_key(blind.name)}]"
        heat = against_heat(thermometer, site) if home.is_for_heat else {}
        shading = {"devices": [blind.name], **heat}
        yield _table(heading, facing=facing, height_m=height_m, blind=shading)
    if home.doors:
        yield toml_table("[conditions]", {each.name: door_open(each) for _, each in home.doors})
    for blind, sensor in home.doors:
        heading = f"[protections.{toml_key(f'{blind.name}_door')}]"
        yield _table(heading, when=sensor.name, no_closing=[blind.name])
    if home.notice_url:
        yield _table("[trouble]", do={"post": home.notice_url, "body": "${message}"})


def against_heat(thermometer: Found | None, site: SiteSettings) -> dict[str, object]:
    """The keys of a blind that keeps its room cool. In the tropics every month is summer."""
    keys: dict[str, object] = {"keep_cool": True}
    if thermometer:
        source = {key: own for key, own in thermometer.keys.items() if key in SOURCE_KEYS}
        keys["keep_cool"] = source | ({"unit": "F"} if thermometer.unit == "F" else {})
    return keys | ({"dates": [_ALL_YEAR]} if abs(site.latitude) < _TROPICS_DEG else {})


def door_open(sensor: Found) -> dict[str, object]:
    """The condition that this sensor's door is open, with a label that the page can say."""
    return {**sensor.keys, "label": f"{sensor.label} is open"}


def _rule(name: str, start: str, until: object, devices: list[Found], value: str) -> str:
    values = {found.name: value for found in devices}
    return _table(f"[rules.{name}]", **{"from": start, "until": until, "set": values})


def _table(heading: str, **keys: object) -> str:
    return toml_table(heading, keys)


def _examples(site_name: str, site: SiteSettings) -> Iterator[str]:
    porch = Found("porch", "light", {"tasmota": "porch"}, name="porch")
    blind = Found("bedroom", "blind", {"zigbee2mqtt": "bedroom_blind"}, name="bedroom")
    home = Starter([porch], night_blinds=[blind], windows=[NewWindow(blind, "E", WINDOW_HEIGHT_M)])
    yield _EXAMPLES
    for table in _tables(site_name, site, home):
        yield "\n".join(f"# {line}" for line in table.split("\n"))
