"""The manual's examples, so that tests run what it says."""

import json
import re
import tomllib
from datetime import datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from sunbell.settings.load.source import SettingsSource
from tests.support.devices import SIMULATED
from tests.support.given import ROOT
from tests.support.simulation import WiredHome

MUNICH = '[sites.home]\nlatitude = 48.2\nlongitude = 11.6\ntimezone = "Europe/Berlin"\n'
ZONE = ZoneInfo("Europe/Berlin")


def headings(page):
    """The second-level headings of a page in docs/."""
    return re.findall("^## (.*)", (ROOT / "docs" / page).read_text(), re.M)


def code_blocks(page, heading, language):
    """The blocks in that language under a second-level heading of a page in docs/."""
    _, found, after = (ROOT / "docs" / page).read_text().partition(f"\n## {heading}\n")
    assert found, f"{page} has no section {heading!r}"
    return re.findall(rf"```{language}\n(.*?)```", after.partition("\n## ")[0], re.S)


class WrittenHome(WiredHome):
    """The service on the text of a settings file, from a local time in Munich.

    Each device on MQTT is simulated, and is an attribute: blinds start open, and the rest off.
    """

    def __init__(self, text, start):
        super().__init__(text, datetime.fromisoformat(start).replace(tzinfo=ZONE).isoformat())
        for name, device in tomllib.loads(text).get("devices", {}).items():
            for make in SIMULATED.keys() & device.keys():
                setattr(self, name, self._plug_device(name, make, device))

    def configure(self, site):
        path = Path("sunbell.toml")
        path.write_text(f'{site}\n[service]\nstate_every = "1d"\n', encoding="utf-8")
        self.settings = SettingsSource(path).load()

    def _plug_device(self, name, make, device):
        kind = device["kind"] if device["kind"] in ("light", "switch") else "cover"
        if "base_topic" in device:
            return self._plug_into_another_bridge(device["zigbee2mqtt"], kind, device["base_topic"])
        return self.plug(device[make], make, kind, alias=name)

    def _plug_into_another_bridge(self, name, kind, base_topic):
        """A Zigbee2MQTT of its own, which speaks and listens only under that base topic."""

        def moved(topic):
            return base_topic + topic.removeprefix("zigbee2mqtt")

        def say(topic, payload, retain):
            if retain:
                self.kept[moved(topic)] = payload
            self._air.append((moved(topic), payload, retain))

        gadget = self.gadgets[name] = SIMULATED["zigbee2mqtt"](kind, name, say)
        usual, receive = {moved(topic): topic for topic in gadget.subscriptions}, gadget.receive
        gadget.receive = lambda topic, payload: receive(usual[topic], payload)
        gadget.subscriptions = list(usual)
        gadget.connect()
        return gadget

    def start(self):
        super().start().pass_time(40)
        return self

    def restart(self):
        self.crash()
        self.start()

    def go_to(self, clock):
        """Live on until the clock next shows this."""
        now = datetime.fromtimestamp(self.clock.true_time, ZONE)
        then = datetime.combine(now, time.fromisoformat(clock), ZONE)
        self.pass_time((then + timedelta(days=then < now)).timestamp() - now.timestamp())

    def sense(self, topic, **fields):
        self.publish(topic, json.dumps(fields), retain=True)
        self.pass_time(5)

    def by_hand(self, gadget, **levels):
        gadget.by_hand(**levels)
        self.pass_time(30)

    def switch_mode(self, name, payload):
        self.publish(f"sunbell/home/mode/{name}/set", payload)
        self.pass_time(5)
