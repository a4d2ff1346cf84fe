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
    if not url:
        asker.say(
            "If you use Home Assistant, answer with its address, as your browser shows it:\n"
            f"  {USUAL_URLS}"
        )
    keys = {"url": url} if url else _ask_address(asker, usual, or_homeassistant=True)
    if not keys.get("url", "").startswith(_HTTP):
        return Reach(*_ask_broker(asker, keys, usual), {}, [])
    homeassistant, entities = _ask_homeassistant(asker, keys["url"])
    asker.say("If you have no MQTT broker, sunbell runs one of its own.")
    return Reach(*_ask_broker(asker, _ask_address(asker, "none"), "none"), homeassistant, entities)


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
        if token := asker.ask(secret("Another token, or nothing if that is not the cause")).strip():
            continue
        if asker.ask(yes_or_no("Keep these, and find the devices later?")):
            return keys, []
        url = asker.ask(typed("Home Assistant's address", _parse_homeassistant, url))
        token = _ask_token(asker)


def _ask_token(asker: Asker) -> str:
    while not (token := asker.ask(secret("Token")).strip()):
        asker.say("  Paste the token. It is not shown.")
    return token


def _ask_broker(asker: Asker, keys: Keys, usual: str) -> tuple[Keys, Heard | None]:
    """The keys for [mqtt], and what was heard there; None if no broker was reached."""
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
            keys = _ask_address(asker, usual)
    return keys, None


def _ask_address(asker: Asker, usual: str, or_homeassistant: bool = False) -> Keys:
    def parse(answer: str) -> Keys:
        if or_homeassistant and (answer.startswith(_HTTP) or _has_homeassistant_port(answer)):
            return {"url": _parse_homeassistant(answer)}
        return _parse_address(answer)

    text = 'The MQTT broker that your devices use, or "none"'
    return asker.ask(typed(text, parse, usual, suggestions=[Choice("none", "I have no broker")]))


def _has_homeassistant_port(answer: str) -> bool:
    return "://" not in answer and answer.rstrip("/").endswith((":80", ":8123"))


def _parse_homeassistant(answer: str) -> str:
    return str(parse_server_url(answer if "://" in answer else f"http://{answer}"))


def _parse_address(answer: str) -> Keys:
    if answer.casefold() == "none":
        return {}
    url = answer if "://" in answer else f"mqtt://{answer}"
    parse_broker_url(url)
    return {"url": url}
