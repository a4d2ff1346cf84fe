"""`simulate` against the daemon, with the same weather, sensors and people."""

import json
import random
from itertools import groupby
from operator import itemgetter

import pytest

from sunbell.control.ahead.planning import HomePlan, Scenario
from sunbell.control.ahead.simulate import evaluations_in, simulate, timetables
from sunbell.control.controller import FromLink
from sunbell.control.facts import Facts
from sunbell.control.home import Home
from sunbell.control.present import Sensing
from sunbell.plan.sites import Sites
from sunbell.sensors.news import Heard
from tests.safety.test_a_healthy_year import Example
from tests.support.given import BARCELONA
from tests.support.simulation import WiredHome, forecast

# A real device is sometimes asked before it is ordered, and its simulator moves every five seconds.
SAME_TIME_S = 10


class Lived(Example):
    """config/family.toml with people in it. It notes all that is said, and each order."""

    def __init__(self, first_day):
        self.inputs, self.orders, self.luck = [], [], random.Random(7)
        super().__init__("family", first_day, door_retains=True)
        for topic in "zigbee2mqtt/tilt", "zigbee2mqtt/pir":
            self.publish(topic, self.kept[topic], retain=True)

    def publish(self, topic, payload, retain=False):
        news = Heard(topic.removeprefix("sunbell"), payload, False, retain)
        # The daemon steps before it hears this, where `simulate` would hear a tie first.
        after = max(self.clock.now(), self.inputs[-1][0] if self.inputs else 0)
        self.inputs.append((after + 1e-5, FromLink(news)))
        super().publish(topic, payload, retain)
        if topic == "weather" and self.luck.random() < 0.1:
            self.pass_time(100)
            self.publish(*self._someone_acts())

    def _someone_acts(self):
        choice = self.luck.choice
        name, device = choice(sorted(self.settings.devices.items()))
        states = ["40", "closed", "open"] if device.is_cover else ["on", "off"]
        command = f"sunbell/home/device/{name}/set", choice([*states, "auto"])
        return choice(
            [
                *[command] * 3,
                ("sunbell/home/mode/party/set", choice(["ON", "OFF"])),
                ("zigbee2mqtt/pir", json.dumps({"occupancy": choice([True, False])}), True),
                ("zigbee2mqtt/tilt", json.dumps({"contact": choice([True, False])}), True),
            ]
        )

    def receive(self, message):
        super().receive(message)
        if message.topic == "sunbell/home/event/device":
            event = json.loads(message.payload)
            self.orders.append((event["device"], event["state"], self.clock.now()))


def changes(orders):
    """By device, the orders that change a level. The daemon may spare itself the rest."""
    for device, its_orders in groupby(sorted(orders, key=itemgetter(0, 2)), itemgetter(0)):
        levels = {}
        for _, state, time in its_orders:
            if levels != (levels := levels | state):
                yield device, levels, time


@pytest.mark.slow
def test_over_a_month_it_gives_the_orders_that_the_daemon_gives():
    lived, days = Lived("2027-06-01"), 30
    start = lived.inputs[0][0]
    for _ in range(days):
        lived.live_a_day(uses_the_door=True, restarts=False)

    home = Home(Sites.of(lived.settings))
    plan = timetables(home.sites, start, lived.clock.now())
    run = simulate(home, plan, start, Facts(), Sensing(played=frozenset(home.tests)), lived.inputs)
    ordering = (each for each in evaluations_in(run) if each.order)
    foreseen = list(changes((each.device.name, each.order.state, each.time) for each in ordering))
    sent = list(changes(lived.orders))
    assert [order[:2] for order in foreseen] == [order[:2] for order in sent]
    assert [order[2] for order in foreseen] == pytest.approx([o[2] for o in sent], abs=SAME_TIME_S)
    assert len(sent) > 30 * days


def pumps(**devices):
    on = dict.fromkeys(devices, "on")
    rules = {
        "first": {"from": "12:01", "until": "12:30", "set": on},
        "second": {"from": "12:40", "until": "13:30", "set": on},
    }
    devices = {name: {"kind": "switch", "tasmota": name} | keys for name, keys in devices.items()}
    return WiredHome(BARCELONA, "2027-06-21T12:00+02:00", devices=devices, rules=rules)


def test_a_forecast_that_is_made_during_a_run_has_the_next_run():
    home = pumps(pump={"max_on": "5m"})
    home.plug("pump", "tasmota", "switch")
    home.start().pass_time(120)
    ahead = forecast(home.service.sites, home.ledger.facts.facts(), home.clock.now(), 3600)
    orders = [(round(e.time - home.clock.now()), e.order.state["on"]) for e in ahead if e.order]
    assert orders == [(4 * 60, False), (38 * 60, True), (43 * 60, False)]


def test_devices_are_planned_as_one_only_if_no_setting_but_their_address_differs():
    home = pumps(one={"label": "One"}, two={}, other={"travel": "9s"})
    twins = HomePlan(Sites.of(home.settings), Scenario()).twins.values()
    assert [[device.name for device in alike] for alike in twins] == [["one", "two"], ["other"]]
