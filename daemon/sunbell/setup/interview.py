"""The questions of `sunbell init`: the place, the broker, and what the devices are to do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlsplit

from sunbell.cli.broker import hear_announcements
from sunbell.cli.homeassistant import entities_at
from sunbell.cli.options import Place
from sunbell.errors import InputError
from sunbell.makes.entities import Entity
from sunbell.settings.actions import check_fields, parse_url
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.homeassistant import USUAL_URLS, HomeAssistantSettings, parse_server_url
from sunbell.settings.keep_cool import CELSIUS, FAHRENHEIT
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings, parse_broker_url
from sunbell.settings.trouble import NOTICE_FIELDS
from sunbell.settings.values.numbers import (
    COMPASS,
    parse_bearing,
    parse_latitude,
    parse_longitude,
    parse_number,
)
from sunbell.settings.values.times import describe_clock, machine_zone, parse_clock, parse_zone
from sunbell.cli.terminal import ask, ask_secret, confirm, pick, pick_one
from sunbell.setup.found import CONDITION, Found, Heard
from sunbell.setup.offers import offers_in
from sunbell.setup.starter import (
    BEDTIME,
    EARLIEST_OPENING,
    WINDOW_HEIGHT_M,
    NewWindow,
    Starter,
)

_UNREADY_SHOWN = 5
_HTTP = ("http://", "https://")
Keys = dict[str, str]


class Reach(NamedTuple):
    """The keys for [mqtt] and [homeassistant], and what was found by each."""

    mqtt: Keys
    heard: Heard | None  # None if no broker was reached
    homeassistant: Keys
    entities: Sequence[Entity]


def ask_place(given: Place) -> Place:
    latitude = ask("Latitude (north is positive)", parse_latitude)
    longitude = ask("Longitude (east is positive)", parse_longitude)
    zone = given.tz or ask("Time zone", parse_zone, _machine_zone_name()).key
    return replace(given, lat=str(latitude), lon=str(longitude), tz=zone)


def ask_reach(url: str | None, known: MqttSettings) -> Reach:
    """The first answer is a broker, or else Home Assistant, and then a broker may follow."""
    usual = str(known.url or f"mqtt://localhost:{known.embedded_port}")
    if not url:
        print("If you use Home Assistant, answer with its address, as your browser shows it:")
        print(f"  {USUAL_URLS}")
    keys = {"url": url} if url else _ask_address(usual, or_homeassistant=True)
    if not keys.get("url", "").startswith(_HTTP):
        return Reach(*_ask_broker(keys, usual), {}, [])
    homeassistant, entities = _ask_homeassistant(keys["url"])
    print("If you have no MQTT broker, sunbell runs one of its own.")
    return Reach(*_ask_broker(_ask_address("none"), "none"), homeassistant, entities)


def _ask_homeassistant(url: str) -> tuple[Keys, list[Entity]]:
    print("In Home Assistant, open your profile, then Security, and create a long-lived token.")
    token = _ask_token()
    while True:
        keys = {"url": url, "token": token}
        try:
            return keys, entities_at(HomeAssistantSettings.model_validate(keys))
        except InputError as error:
            print(f"  {error}.")
        # People paste a token again at once, and a question that echoes would show it.
        if token := ask_secret("Another token, or Enter if that is not the cause").strip():
            continue
        if confirm("Keep these, and find the devices later?"):
            return keys, []
        url, token = ask("Home Assistant's address", _parse_homeassistant, url), _ask_token()


def _ask_token() -> str:
    while not (token := ask_secret("Token").strip()):
        print("  Paste the token. It is not shown.")
    return token


def _ask_broker(keys: Keys, usual: str) -> tuple[Keys, Heard | None]:
    """The keys for [mqtt], and what was heard there; None if no broker was reached."""
    while keys:
        flags: dict[tuple[str, ...], tuple[str, object]]
        flags = {("mqtt", key): (key, value) for key, value in keys.items()}
        mqtt = SettingsSource(None, flags).load(needs_site=False).mqtt
        print(f"Listening to {mqtt.broker} ...", flush=True)
        try:
            return keys, hear_announcements(mqtt)
        except InputError as error:
            wants_login = "user name or password" in str(error)
            login = (
                "It refused those" if "password" in keys else "It wants a user name and password"
            )
            print(f"  {login if wants_login else error}.")
        if wants_login and (username := ask("User name", str, "none")) != "none":
            keys |= {"username": username, "password": ask_secret("Password")}
        elif confirm("Keep this broker, and find the devices later?"):
            return {"url": keys["url"]}, None
        else:
            keys = _ask_address(usual)
    return keys, None


def ask_home(reach: Reach, settings: Settings) -> Starter:
    if reach.heard is None and not reach.entities:
        return Starter()
    offers = offers_in(reach.heard or {}, settings, reach.entities)
    devices = [found for found in offers.ready if found.kind != CONDITION]
    unready = [found for found in offers.unready if found.kind != CONDITION]
    print(f"Devices found: {len(devices) or 'none'}.")
    for found in unready[:_UNREADY_SHOWN]:
        print(f"  Not offered: {found.label}: {found.reason}")
    if unready:
        print("  `sunbell discover` lists all that is not offered.")

    home, blinds = Starter(), [found for found in devices if found.kind == "blind"]
    lights = [found for found in devices if found.kind != "blind"]
    home.evening_lights = pick("Which should come on 20 minutes before sunset?", lights)
    if home.evening_lights:
        home.bedtime = ask("They go off at", _parse_clock, BEDTIME)
    home.daylight_lamps = pick(
        "Which lamps should be bright by day, and dim and warm at night? This switches none on.",
        [found for found in lights if _can_follow_a_curve(found)],
    )
    if blinds:
        print("\nAn awning is listed as a blind. Do not pick one: it needs a wind protection.")
        print("A garage door or a gate may be listed too. Do not pick one: it would open at dawn.")
    home.night_blinds = pick("Which blinds should close at dusk?", blinds)
    if home.night_blinds:
        home.earliest_opening = ask(
            "They open at sunrise, but not before", _parse_clock, EARLIEST_OPENING
        )
    home.windows = list(map(_ask_window, pick("Which blinds should keep the Sun out?", blinds)))
    home.is_for_heat = bool(home.windows) and _ask_is_for_heat()
    if home.is_for_heat:
        home.windows = [_ask_thermometer(window, offers.ready) for window in home.windows]
    if home.devices:
        home.notice_url = _ask_notice_url()
    return home


def _can_follow_a_curve(found: Found) -> bool:
    return DeviceSettings.model_validate(found.entry).why_not_adjustable is None


def _ask_notice_url() -> str | None:
    """A webhook's address. Whoever has it can post there, so it is typed like a password."""
    print(
        "\nsunbell can tell you of a stuck blind or a silent sensor, by a webhook such as ntfy's."
    )
    if not confirm("Send such notices?"):
        return None
    while url := ask_secret("Its address, as https://ntfy.sh/YOUR-TOPIC (not shown)").strip():
        try:
            check_fields([parse_url(url)], NOTICE_FIELDS)
        except InputError as error:
            print(f"  That will not do: {error}. Enter alone sends none.")
        else:
            print(f"  They go to {urlsplit(url).hostname}.")
            return url
    return None


def _ask_is_for_heat() -> bool:
    print("\nAgainst heat, they shut fully in summer, or by a thermometer in the room.")
    print("Against glare, they keep the Sun to half a metre of the floor, in winter too.")
    question = "Is the trouble summer heat, or glare all year? (heat or glare)"
    return ask(question, _parse_is_heat, "heat")


def _ask_thermometer(window: NewWindow, sensors: Sequence[Found]) -> NewWindow:
    thermometers = [
        found._replace(label=found.label.removesuffix(" warm"))
        for found in sensors
        if found.degrees in (CELSIUS, FAHRENHEIT)
    ]
    question = f"Which thermometer is in the room of {window.blind.label}, if any?"
    return window._replace(thermometer=pick_one(question, thermometers))


def _parse_is_heat(answer: str) -> bool:
    words = set(answer.casefold().split())
    if words & {"g", "glare", "both", "year"}:
        return False
    if words & {"h", "heat", "summer"}:
        return True
    raise InputError("type heat or glare")


def _machine_zone_name() -> str | None:
    try:
        name = machine_zone().key
    except InputError:
        return None
    return None if name == "local" else name


def _ask_address(usual: str, or_homeassistant: bool = False) -> Keys:
    def parse(answer: str) -> Keys:
        if or_homeassistant and (answer.startswith(_HTTP) or _has_homeassistant_port(answer)):
            return {"url": _parse_homeassistant(answer)}
        return _parse_address(answer)

    return ask('The MQTT broker that your devices use, or "none"', parse, usual)


def _has_homeassistant_port(answer: str) -> bool:
    return "://" not in answer and answer.rstrip("/").endswith((":80", ":8123"))


def _parse_homeassistant(answer: str) -> str:
    return str(parse_server_url(answer if "://" in answer else f"http://{answer}"))


def _parse_address(answer: str) -> dict[str, str]:
    if answer.casefold() == "none":
        return {}
    url = answer if "://" in answer else f"mqtt://{answer}"
    parse_broker_url(url)
    return {"url": url}


def _parse_clock(answer: str) -> str:
    return describe_clock(parse_clock(answer))


def _ask_window(blind: Found) -> NewWindow:
    degrees = ask(
        f"Which way does the window of {blind.label} face (as S, SW or 200)", parse_bearing
    )
    point, rest = divmod(degrees, 360 / len(COMPASS))
    height_m = ask(
        "Its height in metres",
        lambda answer: parse_number(answer.removesuffix("m"), 0.05, 50, "metres"),
        str(WINDOW_HEIGHT_M),
    )
    return NewWindow(blind, degrees if rest else COMPASS[int(point)], height_m)
