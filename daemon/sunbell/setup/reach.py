"""The questions that find the broker and Home Assistant, and with them the devices."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from sunbell.errors import InputError
from sunbell.makes.entities import Entity
from sunbell.settings.homeassistant import USUAL_URLS, HomeAssistantSettings, parse_server_url
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.mqtt import MqttSettings, parse_broker_url
from sunbell.setup.finding import entities_at, hear_announcements
from sunbell.setup.found import Heard
from sunbell.setup.questions import Asker, Choice, secret, typed, yes_or_no

_HTTP = ("http://", "https://")
Keys = dict[str, str]


class Reach(NamedTuple):
    """The keys for [mqtt] and [homeassistant], and what was found by each."""

    mqtt: Keys
    heard: Heard | None  # None if no broker was reached
    homeassistant: Keys
    entities: Sequence[Entity]


def ask_reach(asker: Asker, url: str | None, known: MqttSettings) -> Reach:
    """The first answer is a broker, or else Home Assistant, and then a broker may follow."""
    usual = str(known.url or f"mqtt://localhost:{known.embedded_port}")
    homeassistant, entities = Keys(), list[Entity]()
    while True:
        keys = {"url": url} if url else _ask_address(asker, usual, not homeassistant)
        if not url and keys.get("url", "").startswith(_HTTP):
            homeassistant, entities = _ask_homeassistant(asker, keys["url"])
            asker.say("Is there an MQTT broker too? If not, sunbell runs one of its own.")
            usual = "none"
        elif broker := _try_broker(asker, keys):
            return Reach(*broker, homeassistant, entities)
        url = None


def _ask_homeassistant(asker: Asker, url: str) -> tuple[Keys, list[Entity]]:
    asker.say("In Home Assistant, open your profile, then Security, and create a long-lived token.")
    token = _ask_token(asker)
    while True:
        keys = {"url": url, "token": token}
        try:
            link = HomeAssistantSettings.model_validate(keys)
            return keys, asker.once(partial(entities_at, link))
        except InputError as error:
            asker.say(f"  {error}.")
        # People paste a token again at once, and a question that echoes would show it.
        if token := asker.ask(
            secret("Another token. Leave it empty to change the address instead")
        ).strip():
            continue
        if asker.ask(yes_or_no("Keep these, and find the devices later?")):
            return keys, []
        url = asker.ask(typed("Home Assistant's address", _parse_homeassistant, url))
        token = _ask_token(asker)


def _ask_token(asker: Asker) -> str:
    while not (token := asker.ask(secret("Token")).strip()):
        asker.say("  Paste the token. It is not shown.")
    return token


def _try_broker(asker: Asker, keys: Keys) -> tuple[Keys, Heard | None] | None:
    """The keys for [mqtt], and what was heard if it was reached. None is to ask for another."""
    while keys:
        flags: dict[tuple[str, ...], tuple[str, object]]
        flags = {("mqtt", key): (key, value) for key, value in keys.items()}
        mqtt = SettingsSource(None, flags).load(needs_site=False).mqtt
        try:
            return keys, asker.once(partial(hear_announcements, mqtt))
        except InputError as error:
            wants_login = "user name or password" in str(error)
            login = (
                "It refused those" if "password" in keys else "It wants a user name and password"
            )
            asker.say(f"  {login if wants_login else error}.")
        if wants_login and (username := asker.ask(typed("User name", str, "none"))) != "none":
            keys |= {"username": username, "password": asker.ask(secret("Password"))}
        elif asker.ask(yes_or_no("Keep this broker, and find the devices later?")):
            return {"url": keys["url"]}, None
        else:
            return None
    return keys, None


def _ask_address(asker: Asker, usual: str, or_homeassistant: bool) -> Keys:
    def parse(answer: str) -> Keys:
        if or_homeassistant and (answer.startswith(_HTTP) or _has_homeassistant_port(answer)):
            return {"url": _parse_homeassistant(answer)}
        return _parse_address(answer)

    text = 'The MQTT broker that your devices use, or "none"'
    if or_homeassistant:
        asker.say(f"Home Assistant's address is the one in your browser, such as {USUAL_URLS}")
        text = 'Home Assistant\'s address, or the MQTT broker that your devices use, or "none"'
    return asker.ask(typed(text, parse, usual, suggestions=[Choice("none", "None")]))


def _has_homeassistant_port(answer: str) -> bool:
    return "://" not in answer and answer.partition("/")[0].endswith((":80", ":8123"))


def _parse_homeassistant(answer: str) -> str:
    """A browser's address goes on to one of its pages, which is left out."""
    url = answer if "://" in answer else f"http://{answer}"
    return str(parse_server_url("/".join(url.split("/")[:3])))


def _parse_address(answer: str) -> Keys:
    if answer.casefold() == "none":
        return {}
    url = answer if "://" in answer else f"mqtt://{answer}"
    parse_broker_url(url)
    return {"url": url}
