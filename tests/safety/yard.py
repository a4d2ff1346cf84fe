"""A home that is written as TOML, with a simulated device for each one that has a make."""

import json
import math
import tomllib

from tests.devices.test_stories import MAKES
from tests.support.devices.zigbee import Zigbee2Mqtt
from tests.support.given import BARCELONA, at
from tests.support.simulation import Home, WiredHome

MINUTE, HOUR, DAY = 60, 3600, 86400
IN, OUT = 100, 0  # as an awning's motor counts
AWNING = 'awning = { kind = "awning", tasmota = "awning", extended_is = 0 }'
PUMP = 'pump = { kind = "switch", tasmota = "pump" }'


def summer(clock, date="06-01"):
    return f"2027-{date}T{clock}+02:00"


class Yard(WiredHome):
    """Each device is an attribute. `said` is what the broker retains before the start."""

    def __init__(self, text, clock="12:00", date="06-01", said=(), starts=True, **service):
        self.text, self._service_keys, self._timed_at = text, service, None
        super().__init__(None, summer(clock, date))
        for name, keys in tomllib.loads(text)["devices"].items():
            if make := next((make for make in MAKES if make in keys), None):
                kind = "cover" if keys["kind"] in ("blind", "awning") else keys["kind"]
                setattr(self, name, self.plug(keys[make], make, kind))
        self.kept |= {topic: _text(value) for topic, value in dict(said).items()}
        if starts:
            self.start().pass_time(5)

    def configure(self, _site=None):
        tables = tomllib.loads(self.text)
        site = BARCELONA | {"events": []} | tables.pop("site", {})
        super().configure(site, service=self._service_keys, **tables)

    def edit(self, *changes):
        """Replace each text by the one after it. A running service reloads."""
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in self.text
            self.text = self.text.replace(old, new)
        self.reload(None) if self.service else self.configure()

    def step(self, acknowledge=True):
        """The devices' own timers run with the clock."""
        now = self.clock.true_time
        passed_s, self._timed_at = now - (self._timed_at or now), now
        for gadget in self.gadgets.values():
            gadget.elapse(passed_s)
        super().step(acknowledge)

    def pass_time(self, seconds):
        """As for any home, but a device's own timer is not overslept."""
        end = self.clock.true_time + seconds
        while (left_s := end - self.clock.true_time) > 0:
            timers_s = (own.off_in_s + 0.001 for own in self.gadgets.values() if own.off_in_s)
            super().pass_time(min(left_s, min(timers_s, default=math.inf)))

    def go_to(self, clock, date="06-01"):
        self.pass_time(at(summer(clock, date)) - self.clock.true_time)

    def sense(self, topic, value, retain=True, for_s=0, every_s=5 * MINUTE):
        """The sensor speaks now, and goes on saying the same for a time."""
        self.publish(topic, _text(value), retain)
        for _ in range(int(for_s // every_s)):
            self.pass_time(every_s)
            self.publish(topic, _text(value), retain)
        self.travel()

    def command(self, name, value):
        self.publish(f"sunbell/home/device/{name}/set", value)
        self.travel()

    def switch(self, key, word):
        self.publish(f"sunbell/home/{key}/set", word)

    def by_hand(self, gadget, **levels):
        gadget.by_hand(**levels)
        self.pass_time(5)

    def stop(self):
        """Its last orders reach the devices, and the broker keeps its retained topics."""
        super().stop()
        self.kept |= self.retained
        self.travel()

    def crash(self):
        self.kept |= self.retained
        super().crash()

    def restart(self, away_s=5, cleanly=True):
        self.stop() if cleanly else self.crash()
        Home.wait(self, away_s)
        self.start().pass_time(5)

    def plug_in(self, gadget, on=False):
        """It has power again, and comes up like this."""
        self.deaf.discard(gadget.name)
        gadget.change(on=on)
        gadget.announce() if isinstance(gadget, Zigbee2Mqtt) else gadget.connect()
        self.pass_time(MINUTE)

    def shown(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])

    @property
    def notices(self):
        told = (own for own in self.received if own["event_type"] == "trouble")
        return [own for own in told if not own["cleared"]]

    @property
    def trouble(self):
        """The kind of each trouble that is open, by its subject."""
        entries = json.loads(self.retained["sunbell/home/trouble"])
        return {own["subject"]: own["kind"] for own in entries}

    def starts(self, name):
        """The time of each order that switches the device on, or puts it out."""
        orders = (own for own in self.received if own.get("device") == name)
        return [own["time"][5:16] for own in orders if any(own["state"].values())]


def _text(value):
    return value if isinstance(value, str) else json.dumps(value)
