"""`sunbell discover`"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sunbell.cli import listing
from sunbell.cli.options import Broker, Config, Place, Site
from sunbell.errors import InputError
from sunbell.log import without_warnings
from sunbell.plan.events import Payload
from sunbell.plan.listings.period import parse_option
from sunbell.settings.files.toml_text import toml_value
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.model import Settings
from sunbell.settings.values.times import parse_duration_within
from sunbell.setup.finding import entities_at, hear_announcements
from sunbell.setup.found import BLANK, BUTTON, CONDITION, SUNSHINE, Found
from sunbell.setup.offers import Offers, offers_in
from sunbell.setup.settings_file import TABLES, add_to_file, table_text
from sunbell.setup.zigbee_bridge import ZigbeeBridge, bases_in
from sunbell.setup.zigbee_warnings import warnings_for_offers

_log = logging.getLogger(__name__)

_AWNINGS = """\
# A motor does not say whether it moves a blind or an awning. For an awning, write kind = "awning"
# with extended_is, and give it a wind protection: see docs/guide/protections.md.
# Leave out any that moves a garage door or a gate, which should not open by the Sun."""
_SUNSHINE = """\
# If one of these is outdoors and faces the sky, put its line under your site, and blinds will
# shade only for Sun that matters: see docs/guide/blinds.md."""
_BUTTONS = """\
# To run a scene by one of these buttons, put its line under [scenes.NAME], beside the scene's set:
# see docs/guide/devices.md."""
_MOST_PRESSES_SHOWN = 8
_NOTHING = "# Nothing was found. docs/guide/devices.md says how each make shows itself."


class DiscoverFormat(StrEnum):
    TOML = "toml"
    JSON = "json"


def discover(
    config: Config = None,
    site: Site = None,
    broker: Broker = None,
    write: Annotated[bool, typer.Option("--write", help="Add them to the settings file.")] = False,
    wait: Annotated[
        str,
        typer.Option(metavar="TIME", help="Listen this much longer, as 40s.", show_default=False),
    ] = "0",
    form: Annotated[
        DiscoverFormat, typer.Option("--format", case_sensitive=False)
    ] = DiscoverFormat.TOML,
) -> None:
    """The devices, sensors and buttons on the broker and in Home Assistant, as settings.

    Nothing is published.

    Example: sunbell discover --broker mqtt://localhost
    """
    least_s = parse_option("--wait", wait, lambda text: parse_duration_within(text, "0", "10m"))
    source = replace(Place(config).source(broker), only_site=site)
    if write and source.path is None:
        raise InputError("there are no settings to add to; run `sunbell init`, or give -c FILE")
    with without_warnings():
        settings = replace(source, only_site=None).load(needs_site=write)
        chosen = next(iter(source.load().sites)) if site else None
    if write and len(settings.sites) > 1 and not chosen:
        raise InputError("the settings have several sites; say with --site where the devices are")
    heard = hear_announcements(settings.mqtt, least_s, not settings.homeassistant_link)
    offers = offers_in(heard, settings, entities_at(settings.homeassistant_link))
    for bridge in (ZigbeeBridge(heard, base) for base in bases_in(heard)):
        for warning in warnings_for_offers([*offers.ready, *offers.unready], bridge):
            _log.warning("%s", warning)
    if chosen and len(settings.sites) > 1:
        offers = offers._replace(ready=[_at_site(found, chosen) for found in offers.ready])
    if write and source.path and offers.ready:
        _add(source, source.path, settings, offers.ready)
    if form is DiscoverFormat.JSON:
        rows = map(_row, [*offers.ready, *offers.unready, *offers.light_sensors, *offers.buttons])
        listing.write(rows, listing.Format.JSON, dict)
    else:
        print("\n\n".join(_paragraphs(offers, source.path if write else None)))


def _at_site(found: Found, site: str) -> Found:
    if found.kind == CONDITION:
        return found
    return found._replace(keys={**found.keys, "sites": [site]})


def _add(source: SettingsSource, path: Path, settings: Settings, entries: list[Found]) -> None:
    with without_warnings():
        add_to_file(replace(source, only_site=None), path, entries)
        own_broker = SettingsSource(path).load().mqtt.broker
    if str(own_broker) != str(settings.mqtt.broker):
        _log.warning(
            "the settings use %s, where these devices are not; set mqtt.url to %s",
            *(own_broker, settings.mqtt.broker),
        )


def _row(found: Found) -> Payload:
    keys = {key: None if each is BLANK else each for key, each in found.keys.items()}
    reason = {"reason": found.reason} if found.reason else {}
    if found.kind == SUNSHINE:
        keys = {SUNSHINE: keys}
    elif found.kind == BUTTON:
        keys = {BUTTON: keys, "presses": list(found.presses)}
    return {"name": found.name, "kind": found.kind, **keys, "label": found.label, **reason}


def _button_line(button: Found) -> str:
    others = button.presses[1:]
    shown = ", ".join(others[:_MOST_PRESSES_SHOWN])
    if (more := len(others) - _MOST_PRESSES_SHOWN) > 0:
        shown += f" and {more} more"
    return f"# button = {toml_value(button.keys)}" + (f"  # or {shown}" if others else "")


def _paragraphs(offers: Offers, written_to: Path | None) -> Iterator[str]:
    """The listing, which is TOML as a whole."""
    entries = [*offers.ready, *(found for found in offers.unready if found.has_blank)]
    yield from filter(None, (table_text(table, entries).rstrip() for table in TABLES))
    if any(found.kind == "blind" for found in offers.ready):
        yield _AWNINGS
    if sensors := offers.light_sensors:
        lines = (f"# sunshine = {toml_value(sensor.keys)}" for sensor in sensors)
        yield "\n".join([_SUNSHINE, *lines])
    if offers.buttons:
        yield "\n".join([_BUTTONS, *map(_button_line, offers.buttons)])
    if others := [
        f"#   {each.label}: {each.reason}" for each in offers.unready if not each.has_blank
    ]:
        yield "\n".join(["# Not offered:", *others])
    if offers.known_count:
        yield f"# Already in the settings: {offers.known_count:,}."
    elif not (offers.ready or offers.unready or offers.light_sensors or offers.buttons):
        yield _NOTHING
    if written_to and offers.ready:
        yield (
            f"# Added {len(offers.ready):,} to {written_to}, but nothing that is commented out.\n"
            "# A running sunbell reads them at its next reload."
        )
    elif written_to:
        yield f"# Nothing was added to {written_to}."
