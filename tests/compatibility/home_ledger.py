"""The real daemon on home_ledger.toml, with a broker and simulated devices, on a held clock.

It is seen only from outside: by MQTT, by the commands, and by where each device really is.
"""

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from tests.compatibility.live import clock_at
from tests.support.bench import Bench
from tests.support.broker import Listener, wait_until
from tests.support.given import at
from tests.support.held_clock import HeldClock

# Where each device was when the release was killed: whether it is on, or its motor's position.
LEFT_AT = {
    "held_lamp": False,
    "held_blind": 40,
    "ordered": 100,
    "asked": 100,
    "awning": 100,  # in
    "bedroom": 100,
    "fountain": True,
    "fan": False,
}
HISTORY_KEYS = ("id", "output", "outcome", "timestamp")
_KINDS = {"held_lamp": "light", "fountain": "switch", "fan": "switch"}  # the others are covers


def put_in_place(dump):
    """Makes the ledger in the default state folder from a release's dump of it."""
    Path("state/sunbell").mkdir(parents=True)
    with closing(sqlite3.connect("state/sunbell/ledger.sqlite")) as ledger:
        ledger.executescript(dump.read_text(encoding="utf-8"))


def _iso(clock, day=1):
    return f"2027-03-{day:02}T{clock}+01:00"


class House(ExitStack):
    """The devices are as `left_at` has them if it is `lived_in`, and otherwise off and open."""

    settings, left_at, kinds = "home_ledger.toml", LEFT_AT, _KINDS

    def __init__(self, broker, cli, monkeypatch, lived_in=False):
        super().__init__()
        self._broker, self._cli, self._lived_in = broker, cli, lived_in
        self._clock, self._marks = HeldClock("clock"), 0
        monkeypatch.setenv("SUNBELL_MQTT__URL", broker.url)

    def __enter__(self):
        super().__enter__()
        self.listener = self.enter_context(Listener(self._broker))
        kinds = {name: ("tasmota", self.kinds.get(name, "cover")) for name in self.left_at}
        self.bench = Bench(self.enter_context(Listener(self._broker)), **kinds)
        if self._lived_in:
            self.listener.publish("wind", "10", retain=True)
            for name, level in self.left_at.items():
                gadget = getattr(self.bench, name)
                if name in self.kinds:
                    gadget.on = level
                else:
                    gadget.position = gadget.target = level
        self.enter_context(self.bench)
        self.listener.wait_for_count("tele/+/LWT", len(self.left_at))
        return self

    def start(self, clock, day=1):
        self._clock.go_to(at(_iso(clock, day)))
        answers = len(self.listener.on("sunbell/home/device/marker"))
        self.daemon = self._spawn()
        self.callback(self.daemon.kill)
        self.listener.wait_for_count("sunbell/home/device/marker", answers + 1)
        self.settle()

    def _spawn(self):
        return self._cli.spawn(f"run -c {self.settings}", self._clock)

    def go_to(self, clock, day=1):
        self._clock.go_to(at(_iso(clock, day)))
        self.settle()

    def run_to(self, clock, day=1):
        """Lets the time pass a minute at a step, so that an order can be tried again."""
        while self._clock.now() < at(_iso(clock, day)):
            self._clock.go_to(min(self._clock.now() + 60, at(_iso(clock, day))))
            self.settle()

    def settle(self):
        """Waits for round trips through the daemon and the devices, which what is due precedes."""
        for _ in range(2):
            self._marks += 1
            sent = len(self.listener.on("marker/set"))
            value = "on" if self._marks % 2 else "off"
            self.listener.publish("sunbell/home/device/marker/set", value)
            self.listener.wait_for_count("marker/set", sent + 1)
            self.bench.do(self.listener.publish, f"settled/{self._marks}", "")
            self.listener.wait(f"settled/{self._marks}")

    def where(self):
        gadgets = {name: getattr(self.bench, name) for name in self.left_at}
        return {
            name: own.on if name in self.kinds else own.position for name, own in gadgets.items()
        }

    def reaches(self, name, level):
        wait_until(lambda: self.where()[name] == level, f"{name} to be at {level}")

    def last(self, topic):
        return self.listener.wait_for_count(f"sunbell/home/{topic}", 1)[-1]

    def shows(self, name, **expected):
        wait_until(
            lambda: self.last(f"device/{name}").json.items() >= expected.items(),
            f"{name} to show {expected}",
        )

    def history(self):
        return self._cli.json(f"history -c {self.settings} --limit 10000")

    def why(self, name, when):
        """The row that `why` gives at 13:05 for a time of that day."""
        with clock_at(at(_iso("13:05"))):
            (row,) = self._cli.json(f"why {name} -c {self.settings} --at {when}")
        return row
