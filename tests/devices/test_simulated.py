"""Each make's module drives a simulated device of that make, with no broker between."""

import pytest

from sunbell.makes.make import Address, Levels
from sunbell.makes.makes import MAKES
from tests.support.devices import SIMULATED
from tests.support.simulation import is_among

# Home Assistant has no simulator: tests/homeassistant runs the real one.
pytestmark = pytest.mark.parametrize("make", [make for make in MAKES if make != "homeassistant"])
NAME = 'hall/"big" \\ lámpara'  # must stay data in topics and in JSON


class Pair:
    """A module, its device, and what the module has heard."""

    def __init__(self, make, kind):
        options = {"cct": True} if (make, kind) == ("shelly", "light") else {}
        self.make = MAKES[make]
        self.address = Address(kind, NAME, "cct:0" if options else None, "porch")
        self.heard, self.retained, self.positions = {}, {}, []
        self.device = SIMULATED[make](kind, NAME, self.hear, alias="porch", **options)
        self.device.connect()

    def hear(self, topic, payload, retain=False):
        if retain:
            self.retained[topic] = payload
        if is_among(topic, self.make.topics(self.address)):
            report = self.make.read(self.address, topic, payload)
            levels, learned = report.levels, {**self.address.learned, **report.learned}
            self.address = self.address._replace(learned=learned)
            self.heard |= {k: v for k, v in levels._asdict().items() if v is not None}
            if report.presence:
                self.heard["online"] = not report.presence.name.endswith("OFFLINE")
            if levels.position is not None:
                self.positions.append(levels.position)

    def send(self, messages):
        for topic, payload in messages:
            assert topic in self.device.subscriptions
            self.device.receive(topic, payload)

    def ask(self):
        self.send(
            self.make.questions(
                self.address, ["position" if self.device.position is not None else "on"]
            )
        )

    def order(self, **levels):
        self.make.check(self.address, Levels(**levels))
        self.send(self.make.orders(self.address, Levels(**levels)))
        while self.device.tick():
            pass

    def both(self, level):
        return getattr(self.device, level), self.heard[level]


@pytest.mark.parametrize("kind", ["switch", "light"])
def test_on_and_off_by_order_hand_and_reboot(make, kind):
    pair = Pair(make, kind)
    pair.order(on=True)
    assert pair.both("on") == (True, True)
    pair.order(on=False)
    assert pair.both("on") == (False, False)
    pair.device.by_hand(on=True)
    assert pair.both("on") == (True, True)
    pair.device.vanish()
    assert pair.heard["online"] is False
    pair.device.reboot()
    pair.ask()
    assert (pair.heard["online"], *pair.both("on"), pair.device.orders) == (True, False, False, 2)


def test_every_brightness_survives_and_means_on(make):
    pair = Pair(make, "light")
    for percent in range(1, 101):
        pair.order(on=False)
        pair.order(on=True, brightness=percent)
        assert pair.both("on") == (True, True)
        assert all(0 < got <= 100 and abs(got - percent) <= 1 for got in pair.both("brightness"))
    assert pair.both("brightness") == (100, 100)


def test_every_colour_temperature_survives_where_there_is_one(make):
    pair = Pair(make, "light")
    assert (pair.device.kelvin is None) == (make == "zwave")
    for kelvin in range(2700, 6501, 19) if pair.device.kelvin else []:
        pair.order(on=True, kelvin=kelvin)
        assert all(abs(1e6 / got - 1e6 / kelvin) <= 1 for got in pair.both("kelvin"))


def test_every_position_and_tilt_survives(make):
    pair = Pair(make, "cover")
    for percent in [*(37 * n % 101 for n in range(101)), 100]:  # Tasmota ignores a small step
        tilt = {} if make == "shelly_gen1" else {"tilt": percent}
        pair.order(position=percent, **tilt)
        for level in ["position", *tilt]:
            assert pair.both(level) == pytest.approx((percent, percent), abs=1)
    assert pair.both("position") == (100, 100)


def test_what_is_heard_of_a_travel(make):
    pair = Pair(make, "cover")
    pair.positions.clear()
    pair.order(position=50)
    expected = {
        "zigbee2mqtt": [50, 80, 60, 50],
        "tasmota": [100, 80, 60, 50],
        "shelly": [50],
        "shelly_gen1": [50],
        "esphome": [100, 80, 60, 50],
        "zwave": [50],
    }
    assert pair.positions == expected[make]
    pair.device.by_hand(position=10)
    assert [pair.device.tick(), pair.device.tick(), pair.device.tick()] == [True, False, False]
    assert pair.both("position") == (10, 10)


@pytest.mark.parametrize("kind", ["switch", "light", "cover"])
def test_a_late_listener_learns_the_state_and_moves_nothing(make, kind):
    pair = Pair(make, kind)
    level, value = ("position", 30) if kind == "cover" else ("on", True)
    pair.order(**{level: value})
    pair.heard.clear()
    for message in list(pair.retained.items()):
        pair.hear(*message)
    pair.ask()
    assert (pair.heard["online"], *pair.both(level), pair.device.orders) == (True, value, value, 1)
