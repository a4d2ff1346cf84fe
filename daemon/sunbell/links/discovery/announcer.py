"""Keeps Home Assistant's idea of each site in step with the settings."""

from sunbell.control.home import Home
from sunbell.ledger.ledger import Ledger
from sunbell.links.discovery.device import device_config, device_id
from sunbell.links.mqtt.retained import Retained
from sunbell.sensors.news import Heard, News
from sunbell.settings.model import Settings
from sunbell.settings.values.templates import as_json


class Discovery:
    def __init__(self, retained: Retained, ledger: Ledger) -> None:
        self.topics: list[str] = []  # to listen to
        self._retained, self._announced = retained, ledger.facts.announced
        self._current: dict[str, dict[str, str]] = {}

    def announce(self, settings: Settings, home: Home) -> None:
        self.topics, self._current = [], {}
        announced = self._announced
        if settings.homeassistant:
            root, prefix = settings.homeassistant.discovery_prefix, settings.mqtt.prefix
            self.topics = [f"{root}/status"]
            for site in home.sites:
                topic = f"{root}/device/{device_id(prefix, site)}/config"
                config = device_config(prefix, site, home.condition_names[site])
                components = config["components"]
                self._current[topic] = {key: part["platform"] for key, part in components.items()}
                # Leaving a component out does not remove it: it must first come as a bare platform.
                known = announced.get(topic, {})
                bare = {key: {"platform": known[key]} for key in known if key not in components}
                preface = as_json(config | {"components": components | bare}) if bare else None
                announced.remember(topic, known | self._current[topic])
                self._retained.set(topic, as_json(config), preface)
        for topic in announced.keys() - self._current.keys():
            self._retained.set(topic, "")

    def confirm(self, topic: str) -> None:
        """Forget what has been removed, now that the broker has had the removal."""
        self._announced.remember(topic, self._current.get(topic))

    def hear(self, news: News) -> None:
        if isinstance(news, Heard) and news.topic in self.topics and news.payload == "online":
            self._retained.resend()
