"""A real daemon with its page, a real broker, and simulated devices."""

import re
import tomllib
from contextlib import ExitStack
from pathlib import Path

from tests.support import held_clock
from tests.support.bench import Bench
from tests.support.broker import Listener, wait_until
from tests.support.given import ROOT, at
from tests.support.held_clock import HeldClock
from tests.support.running import Process
from tests.support.web import Web

SETTINGS = """
[sites.home]
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"

[devices]
lounge = { kind = "blind", tasmota = "lounge", label = "Lounge" }
porch = { kind = "light", tasmota = "porch", label = "Porch" }
awning = { kind = "awning", tasmota = "awning", extended_is = 0, label = "Awning" }
terrace = { kind = "blind", shelly = "terrace", label = "Terrace door" }
bedroom = { kind = "blind", esphome = "bedroom", label = "Bedroom" }
study = { kind = "blind", esphome = "study", label = "Study" }
garden = { kind = "switch", shelly = "garden", label = "Garden lights" }
fountain = { kind = "switch", tasmota = "fountain", label = "Fountain" }

[conditions]
sunny = { topic = "weather", field = "lux", above = 35000, release = 25000 }
gale = { topic = "weather", field = "wind_kmh", above = 40, release = 25, max_age = "10m" }
door_open = { topic = "door", field = "contact", equals = false }

[sites.home.windows.west]
facing = "WSW"
height_m = 2.1
blind = { devices = ["lounge", "terrace"], only_if = "sunny" }

[rules]
evening = { from = "sunset - 20m", until = "23:30", set = { porch = "on", garden = "on" } }
night = { from = "civil_dusk", until = "07:00", set = { lounge = 0, terrace = 0, study = 0 } }
bedtime = { at = "22:30", set = { bedroom = "closed" } }
wake = { at = "07:30", set = { bedroom = "open" } }
patio = { from = "13:00", until = "19:00", set = { awning = "out", fountain = "on" } }

[protections]
wind = { when = "gale", set = { awning = "in" } }
door = { when = "door_open", no_closing = ["terrace"] }
"""
GADGETS = {
    **dict.fromkeys(("lounge", "awning"), ("tasmota", "cover")),
    **dict.fromkeys(("bedroom", "study"), ("esphome", "cover")),
    "porch": ("tasmota", "light"),
    "terrace": ("shelly", "cover"),
    "garden": ("shelly", "switch"),
    "fountain": ("tasmota", "switch"),
}
CALM = '{"lux": 61000, "wind_kmh": 12}'
SENSORS = {"weather": CALM, "door": '{"contact": true}'}

# The example, less its broker, its page and its notices: a test has its own, on loopback.
FAMILY = re.sub(
    r"(?m)^(mqtt|web|trouble) = .*\n", "", (ROOT / "config/family.toml").read_text(encoding="utf-8")
)
FAMILY_GADGETS = {
    name: (
        next(make for make in ("shelly", "tasmota", "zigbee2mqtt") if make in own),
        own["kind"].replace("blind", "cover"),
    )
    for name, own in tomllib.loads(FAMILY)["devices"].items()
}
FAMILY_SENSORS = {
    "weather": '{"lux": 61000, "rain_24h_mm": 0.4}',
    "lounge/temperature": "25.5",
    "zigbee2mqtt/door": '{"contact": true}',
    "zigbee2mqtt/tilt": '{"contact": true}',
    "zigbee2mqtt/pir": '{"occupancy": false}',
}


class House(ExitStack):
    """`web` is more of the `[web]` table. The clock stands at `start` until the test moves it."""

    gadgets, sensors = GADGETS, SENSORS
    first_moved = "awning"  # a rule has this device at the start

    def __init__(self, broker, web="control = true", start="2027-06-21T17:10+02:00", text=SETTINGS):
        super().__init__()
        self.broker, self.web, self.clock = broker, Web(), HeldClock("clock").go_to(at(start))
        head = f'[mqtt]\nurl = "{broker.url}"\n{self.web.table}{web}\n'
        Path("sunbell.toml").write_text(head + text, encoding="utf-8")
        self.address = f"http://{self.web.address}/"

    def __enter__(self):
        super().__enter__()
        with ExitStack() as stack:
            self.listener = stack.enter_context(Listener(self.broker))
            for topic, payload in self.sensors.items():
                self.listener.publish(topic, payload, True)
            self.bench = stack.enter_context(
                Bench(stack.enter_context(Listener(self.broker)), **self.gadgets)
            )
            self.run(stack)
            self.web.ready()
            self.becomes(self.first_moved, by="rule", status="confirmed")
            self.push(stack.pop_all())
        return self

    def run(self, stack=None):
        line = ["-P", held_clock.__file__, str(self.clock.path), "run"]
        self.process = (stack or self).enter_context(Process(line))

    def lose(self, *names):
        """Cut these devices' power, and move the clock on until that counts as trouble."""
        for name in names:
            self.bench.do(getattr(self.bench, name).vanish)
            self.becomes(name, status="offline")
        self.clock.go_to(self.clock.now() + 70)
        self.listener.wait(
            "sunbell/home/trouble", lambda shown: {own["subject"] for own in shown.json} >= {*names}
        )

    def becomes(self, name, **expected):
        def is_so():
            shown = self.listener.on(f"sunbell/home/device/{name}")
            return shown and shown[-1].json.items() >= expected.items()

        wait_until(is_so, f"{name} to be {expected}")


class FamilyHouse(House):
    """config/family.toml, on a summer's evening with the night rule in force."""

    gadgets, sensors, first_moved = FAMILY_GADGETS, FAMILY_SENSORS, "sofa_lamp"

    def __init__(self, broker, web="control = true", start="2027-06-21T22:07+02:00", text=FAMILY):
        super().__init__(broker, web, start, text)
