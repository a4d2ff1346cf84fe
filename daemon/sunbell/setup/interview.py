"""The questions of a first set-up, on a terminal or in the page: the place, and what is to move."""

from collections.abc import Callable, Mapping, Sequence
from urllib.parse import urlsplit

from sunbell.errors import InputError
from sunbell.settings.actions import check_fields, parse_url
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.model import Settings
from sunbell.settings.trouble import NOTICE_FIELDS
from sunbell.settings.values.numbers import parse_latitude, parse_longitude
from sunbell.settings.values.times import parse_zone
from sunbell.setup.found import CONDITION, Found
from sunbell.setup.offers import Offers, offers_in
from sunbell.setup.questions import Asker, Widget, clock, secret, typed, yes_or_no
from sunbell.setup.reach import Reach
from sunbell.setup.starter import (
    BEDTIME,
    EARLIEST_OPENING,
    WINDOW_HEIGHT_M,
    NewWindow,
    Starter,
)
from sunbell.setup.window_questions import (
    HEAT_OR_GLARE,
    ask_facing,
    heat_question,
    height_question,
    thermometers_in,
)

_UNREADY_SHOWN = 5
DOOR_SPEAKS = (
    "A door's blind stays up until its sensor has spoken, so open and shut the door. If that is "
    "needed again after a restart, switch on retain in the sensor's settings in Zigbee2MQTT."
)
NO_AWNINGS = (
    "An awning is listed as a blind. Do not pick one: it needs a wind protection.\n"
    "A garage door or a gate may be listed too. Do not pick one: it would open at dawn."
)


def ask_place(
    asker: Asker, usual: Mapping[str, object], asks_zone: bool = True
) -> dict[str, object]:
    """A site's latitude, longitude and timezone. `usual` has the defaults, by those keys."""
    defaults = {key: str(value) for key, value in usual.items() if value is not None}
    questions = {
        key: typed(text, parse, defaults.get(key), widget)
        for key, text, parse, widget in (
            ("latitude", "Latitude (north is positive)", parse_latitude, Widget.TEXT),
            ("longitude", "Longitude (east is positive)", parse_longitude, Widget.TEXT),
            ("timezone", "Time zone", lambda text: parse_zone(text).key, Widget.ZONE),
        )
        if asks_zone or key != "timezone"
    }
    return asker.by_key(questions)


def ask_home(asker: Asker, reach: Reach, settings: Settings, now: Callable[[], float]) -> Starter:
    if reach.heard is None and not reach.entities:
        return Starter()
    offers = offers_in(reach.heard or {}, settings, reach.entities)
    home, devices = Starter(), tell_of_devices(asker, offers)
    _ask_lights(asker, home, [found for found in devices if found.kind != "blind"])
    if blinds := [found for found in devices if found.kind == "blind"]:
        asker.say(f"\n{NO_AWNINGS}")
        home.night_blinds = asker.pick("Which blinds should close at dusk?", blinds)
        if home.night_blinds:
            question = clock("They open at sunrise, but not before", EARLIEST_OPENING)
            home.earliest_opening = asker.ask(question)
        _ask_windows(asker, home, blinds, offers.ready, settings, now)
        _ask_doors(asker, home, offers.ready)
    if home.devices:
        home.notice_url = _ask_notice_url(asker)
    return home


def tell_of_devices(asker: Asker, offers: Offers) -> list[Found]:
    """Say how many were found, and why others are not offered. It gives those that are."""
    devices = [found for found in offers.ready if found.kind != CONDITION]
    unready = [found for found in offers.unready if found.kind != CONDITION]
    asker.say(f"Devices found: {len(devices) or 'none'}.")
    for found in unready[:_UNREADY_SHOWN]:
        asker.say(f"  Not offered: {found.label}: {found.reason}")
    if len(unready) > _UNREADY_SHOWN:
        asker.say("  `sunbell discover` lists all that is not offered.")
    return devices


def _ask_lights(asker: Asker, home: Starter, lights: Sequence[Found]) -> None:
    home.evening_lights = asker.pick("Which should come on 20 minutes before sunset?", lights)
    if home.evening_lights:
        home.bedtime = asker.ask(clock("They go off at", BEDTIME))
    home.daylight_lamps = asker.pick(
        "Which lamps should be bright by day, and dim and warm at night? This switches none on.",
        [found for found in lights if _can_follow_a_curve(found)],
    )


def _can_follow_a_curve(found: Found) -> bool:
    return DeviceSettings.model_validate(found.entry).why_not_adjustable is None


def _ask_windows(
    asker: Asker,
    home: Starter,
    blinds: Sequence[Found],
    sensors: Sequence[Found],
    settings: Settings,
    now: Callable[[], float],
) -> None:
    (site,), height = settings.sites.values(), height_question(WINDOW_HEIGHT_M)
    for blind in asker.pick("Which blinds should keep the Sun out? Pick no awning.", blinds):
        text = f"Which way does the window of {blind.label} face"
        home.windows.append(NewWindow(blind, *ask_facing(asker, text, site, now, height)))
    if home.windows:
        asker.say(f"\n{HEAT_OR_GLARE}")
        home.is_for_heat = asker.ask(heat_question())
    for place, window in enumerate(home.windows if home.is_for_heat else ()):
        text = f"Which thermometer is in the room of {window.blind.label}, if any?"
        thermometer = asker.pick_one(text, thermometers_in(sensors))
        home.windows[place] = window._replace(thermometer=thermometer)


def _ask_doors(asker: Asker, home: Starter, sensors: Sequence[Found]) -> None:
    contacts = [found.as_a_sensor for found in sensors if found.senses == "open"]
    moved = [found for found in home.devices if found.kind == "blind"] if contacts else []
    for blind in asker.pick("Which blinds are over a door, and must not lock you out?", moved):
        if sensor := asker.pick_one(f"Which sensor is on the door of {blind.label}?", contacts):
            home.doors.append((blind, sensor))
    if home.doors:
        asker.say(DOOR_SPEAKS)


def _ask_notice_url(asker: Asker) -> str | None:
    """A webhook's address. Whoever has it can post there, so it is typed like a password."""
    asker.say(
        "\nsunbell can tell you of a stuck blind or a silent sensor, by a webhook such as ntfy's."
    )
    if not asker.ask(yes_or_no("Send such notices?")):
        return None
    question = secret("Its address, as https://ntfy.sh/YOUR-TOPIC (not shown)")
    while url := asker.ask(question).strip():
        try:
            check_fields([parse_url(url)], NOTICE_FIELDS)
        except InputError as error:
            asker.say(f"  That will not do: {error}. Leave it empty to send none.")
        else:
            asker.say(f"  They go to {urlsplit(url).hostname}.")
            return url
    return None
