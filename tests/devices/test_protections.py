"""Conditions and protections, with an awning in the wind and a blind over a door."""

import json
from itertools import pairwise

import numpy as np
import pytest

from tests.devices.test_stories import SITE, local, window
from tests.support.given import at
from tests.support.simulation import WiredHome

WEATHER = {"topic": "weather"}
CONDITIONS = {
    "sunny": WEATHER | {"field": "lux", "above": 35_000, "release": 25_000}
    | {"on_delay": "1m", "off_delay": "12m"},
    "warm": WEATHER | {"field": "temp", "above": 22, "release": 20},
    "gale": WEATHER | {"field": "wind", "above": 40, "release": 25}
    | {"off_delay": "15m", "max_age": "10m"},
    "door_open": {"topic": "door", "field": "contact", "equals": False},
    "hot": {"all": ["sunny", "warm"]},
    "mild": {"any": ["not warm", {"not": "sunny"}]},
}  # fmt: skip
TABLES = {
    "conditions": CONDITIONS,
    "devices": {
        "awning": {"kind": "awning", "tasmota": "awning", "extended_is": 0},
        "terrace": {"kind": "blind", "shelly": "terrace"},
        "bed1": {"kind": "blind", "zigbee2mqtt": "bed1"},
    },
    "rules": {
        "patio": {"from": "12:00", "until": "16:00", "set": {"awning": "out"}},
        "night": {"from": "20:00", "until": "07:00", "set": {"terrace": 0, "bed1": 0}},
    },
    "protections": {
        "wind": {"when": "gale", "set": {"awning": "in"}},
        "door": {"when": "door_open", "no_closing": ["terrace"]},
    },
}
IN, OUT = 100, 0  # as this awning's motor counts


class Terrace(WiredHome):
    def __init__(self, when, wind=5, shut=True, site=SITE, **more):
        super().__init__(site, local(when), **TABLES | more)
        self.awning = self.plug("awning", "tasmota", "cover")
        self.terrace = self.plug("terrace", "shelly", "cover")
        self.bed1 = self.plug("bed1", "zigbee2mqtt", "cover")
        self.start()
        if wind is not None:
            self.blow(wind)
        self.door(shut)

    def blow(self, wind, minutes=0):
        """The station reports once a minute."""
        for minute in range(minutes + 1):
            self.wait(60 * bool(minute))
            self.publish("weather", json.dumps({"wind": wind}))
            self.travel() if minutes else None

    def door(self, shut):
        self.publish("door", json.dumps({"contact": shut}))

    def topic(self, name, kind="device"):
        return json.loads(self.retained[f"sunbell/home/{kind}/{name}"])


def test_release_keeps_a_condition_met_until_it_is_reached():
    home, met = Terrace("09:00"), []
    assert home.topic("warm", "condition") == {"met": None, "value": None, "heard_at": None}
    for temp in (21, 22.1, 21.9, 22.1, 20.5, 19.9, 21.9):
        home.publish("weather", json.dumps({"temp": temp}))
        home.stop() if temp == 21.9 else home.crash()  # a crash loses a value that changes nothing
        met.append(home.start().topic("warm", "condition")["met"])
    assert met == [False, True, True, True, True, False, False]
    assert home.topic("warm", "condition") == {
        "met": False,
        "value": 21.9,
        "heard_at": "2027-03-21T09:00:00.000+01:00",
    }


@pytest.mark.parametrize(
    ("message", "hot", "mild"),
    [
        ({}, None, None),
        ({"temp": 25}, None, None),
        ({"temp": 15}, False, True),
        ({"temp": 25, "lux": 100}, False, True),
        ({"temp": 25, "lux": 90_000}, True, False),
    ],
)
def test_all_any_and_not_are_unknown_only_where_that_matters(message, hot, mild):
    rules = {name: {"from": "00:00", "until": "24:00", "only_if": name} for name in ("hot", "mild")}
    home = Terrace("09:00", rules=rules)
    home.publish("weather", json.dumps(message))
    home.wait(61)
    assert [home.topic(name, "condition")["met"] for name in rules] == [hot, mild]
    active = [home.retained[f"sunbell/home/rule/{name}/active"] == "ON" for name in rules]
    assert active == [bool(hot), bool(mild)]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_gust_brings_the_awning_in_at_once_and_it_stays_until_the_calm_has_lasted(by_hand):
    home = Terrace("09:00" if by_hand else "12:00", service={"device_gap": "1m"})
    if by_hand:
        home.awning.by_hand(position=OUT)
    home.pass_time(61)
    assert home.awning.position == OUT
    home.blow(90)
    assert home.awning.target == IN
    assert home.topic("awning")["reason"].startswith("protection wind: gale: wind is above 40")
    home.wait(15)
    home.blow(30, minutes=20)
    home.blow(20, minutes=14)
    assert home.awning.target == IN
    home.blow(20, minutes=2)
    assert home.awning.position == (IN if by_hand else OUT)  # only a span puts it out again
    assert any("(90, heard 0s ago)" in row.reason for row in home.ledger.recent())


@pytest.mark.parametrize("code", [-9999, -999.0, "-9999 km/h", "-999,9"])
@pytest.mark.parametrize("wind", [5, 90])
def test_a_station_that_has_lost_its_wind_sensor_is_no_calm(code, wind, caplog):
    home = Terrace("12:00", wind=wind)
    home.blow(code, minutes=5)
    assert home.awning.position == (OUT if wind == 5 else IN)
    home.blow(code, minutes=30)
    assert home.awning.position == IN
    (trouble,) = json.loads(home.retained["sunbell/home/trouble"])
    assert trouble["kind"] == "silent"
    assert caplog.text.count("wind is a code for no reading") == 1
    home.blow(5, minutes=16)
    assert home.awning.position == OUT


@pytest.mark.parametrize(
    ("test", "met"),
    [({"below": 3}, False), ({"below": -500}, True), ({"equals": -999}, True)],
)
def test_a_code_for_no_reading_is_a_number_to_a_condition_that_looks_so_low(test, met):
    conditions = CONDITIONS | {"low": {"topic": "meter"} | test}
    rules = {"low": {"from": "00:00", "until": "24:00", "only_if": "low"}}
    home = Terrace("09:00", conditions=conditions, rules=rules)
    for amount in ("10", "-999"):
        home.publish("meter", amount)
    assert home.topic("low", "condition")["met"] is met


@pytest.mark.parametrize(("calm_after", "expected"), [(30, OUT), (300, IN)])
def test_a_span_that_begins_in_a_gale_waits_for_its_end(calm_after, expected):
    home = Terrace("11:50", wind=60)
    home.blow(60, minutes=calm_after)
    assert set(home.sent("cmnd/awning/ShutterPosition1")) == {str(IN)}
    home.blow(5, minutes=17)
    assert home.awning.position == expected


def test_an_awning_that_is_run_out_in_a_gale_is_sent_in_three_times_and_then_warned_of(caplog):
    home, positions = Terrace("09:00", wind=60), []
    for _ in range(5):
        home.awning.by_hand(position=OUT)
        home.blow(60, minutes=3)
        positions.append(home.awning.position)
    assert positions == [IN, IN, IN, OUT, OUT]
    assert [text for text in caplog.messages if "awning" in text] == [
        "home/device/awning keeps being moved against protection wind"
    ]
    assert home.topic("awning")["status"] == "unresponsive"


@pytest.mark.parametrize("wind", [None, 5], ids=["never", "silent"])
def test_no_reading_of_the_wind_is_danger(wind):
    home = Terrace("12:00", wind=wind)
    home.travel()
    assert home.awning.position == (OUT if wind else IN)
    home.wait(600)
    home.travel()
    assert (home.awning.position, home.topic("awning")["by"]) == (IN, "protection")
    assert "no reading" in home.topic("awning")["reason"]
    assert home.topic("gale", "condition")["met"] is None


def test_a_protection_acts_while_the_clock_is_waited_for_and_outranks_a_switch():
    home = Terrace("12:00")
    home.travel()
    home.publish("sunbell/home/device/awning/set", "out")
    home.crash()
    home.kept["weather"] = '{"wind": 90}'
    home.boot(error_s=-200 * 365 * 86400, in_sync=False)
    assert (home.retained["sunbell/clock"], home.awning.target) == ("out_of_range", IN)


def test_a_protections_order_jumps_the_queue():
    home = Terrace("12:00", site=SITE | {"events": ["solar_noon"]})
    home.travel()
    home.blow(5, minutes=55)
    home.messages.clear()
    home.clock.true_time = at(local("13:00"))  # noon falls due, and is not yet sent
    home.service.step()
    home.publish("weather", '{"wind": 90}')
    assert [event["event_type"] for event in home.received] == ["device", "solar_noon"]


def test_night_waits_for_the_door_and_only_at_the_door():
    home = Terrace("19:59", shut=False)
    home.until(local("20:30"))
    home.travel()
    assert (home.terrace.orders, home.bed1.position) == (0, 0)
    topic = home.topic("terrace")
    assert (topic["wanted"], topic["by"], topic["source"]) == (None, "protection", "door")
    home.door(shut=True)
    home.travel()
    assert (home.terrace.position, home.topic("terrace")["source"]) == (0, "night")
    home.wait(300)
    home.door(shut=False)
    home.wait(3600)
    assert home.terrace.orders == 1
    home.until(local("07:01", 22))
    assert home.terrace.target == 100


def test_a_command_neither_closes_the_blind_on_an_open_door_nor_moves_it_in_a_frost():
    frost = {"when": {"topic": "ice", "equals": 1}, "no_moving": ["bed1"]}
    home = Terrace("12:00", shut=False, protections=TABLES["protections"] | {"frost": frost})
    for name in ("terrace", "bed1"):
        home.publish(f"sunbell/home/device/{name}/set", "30")
    assert (home.terrace.target, home.bed1.target) == (100, 100)
    home.publish("ice", "0")
    home.door(shut=True)
    assert (home.terrace.target, home.bed1.target) == (100, 100)


def test_a_command_in_a_gale_is_refused_for_good_unless_it_brings_the_awning_in(caplog):
    home, command = Terrace("09:00", wind=60), "sunbell/home/device/awning/set"
    for _ in range(4):
        home.awning.by_hand(position=OUT)
        home.blow(60, minutes=3)
    home.publish(command, "in")
    home.travel()
    assert home.awning.position == IN
    home.publish(command, "out")
    assert "awning/set is refused: protection wind" in caplog.messages[-1]
    home.blow(5, minutes=20)
    assert (home.awning.position, home.topic("awning")["by"]) == (IN, "hand")


def test_a_protection_goes_on_trying_an_awning_that_does_not_hear_it():
    home = Terrace("12:00")
    home.blow(5, minutes=3)
    home.deaf.add("awning")
    home.blow(90, minutes=30)
    assert (home.awning.position, home.topic("awning")["status"]) == (OUT, "unresponsive")
    home.deaf.clear()
    home.blow(90, minutes=10)
    assert (home.awning.position, home.topic("awning")["status"]) == (IN, "confirmed")


def test_an_order_that_waits_for_the_broker_is_taken_back_when_the_door_has_opened():
    home = Terrace("19:59")
    home.clock.true_time = at(local("20:00"))
    home.service.step()
    home.lose_connection()
    home.wait(20)
    home.kept["door"] = '{"contact": false}'
    home.broker_up = True
    home.wait(300)
    assert (home.terrace.orders, home.bed1.target) == (0, 0)


@pytest.mark.parametrize(
    ("away", "seconds", "retain", "closes"),
    [
        ("stop", 3600, False, False),
        ("stop", 50, False, False),
        ("stop", 3600, True, True),
        ("crash", 3600, False, False),
        ("lose_connection", 3600, False, False),
        ("lose_connection", 50, False, False),
        ("lose_connection", 50, True, True),
    ],
)
def test_a_door_that_may_have_opened_unheard_is_unknown(away, seconds, retain, closes):
    home = Terrace("17:00")
    home.publish("door", '{"contact": true}', retain)
    home.until(local("18:00"))
    getattr(home, away)()
    home.wait(seconds)
    home.broker_up = True
    home.step() if home.service else home.start()
    home.until(local("20:01"))
    assert home.terrace.target == (0 if closes else 100)
    home.door(shut=True)
    assert home.terrace.target == 0


def test_a_boot_is_a_gap_even_if_the_clock_went_on_from_where_it_stopped():
    home = Terrace("19:00")
    home.stop()
    home.wait(1800)
    home.boot(error_s=-1795)
    home.wait(7200)
    assert home.terrace.orders == 0


@pytest.mark.parametrize(("order", "expected"), [(("hail", "ice"), 0), (("ice", "hail"), 100)])
def test_the_first_protection_in_the_file_wins(order, expected):
    both = {
        "hail": {"when": "gale", "set": {"terrace": "closed"}},
        "ice": {"when": "door_open", "no_moving": ["terrace"]},
    }
    home = Terrace("12:00", wind=90, shut=False, protections={name: both[name] for name in order})
    home.wait(10)
    assert home.terrace.target == expected


@pytest.mark.slow
def test_a_day_of_broken_cloud_moves_a_blind_no_oftener_than_its_delays_allow():
    site = window(only_if="sunny", min_position=20, max_position=20, rest_position=100)
    home, random = Terrace("11:00", site=site), np.random.default_rng(7)
    bright, changes = True, 0
    for _ in range(6 * 120):  # six hours, every 30 s
        if random.random() < (0.15 if bright else 0.08):
            bright, changes = not bright, changes + 1
        home.publish(
            "weather", json.dumps({"lux": random.normal(60_000 if bright else 15_000, 4e3)})
        )
        home.bed1.tick()
        home.wait(30)
    moves = [event for event in home.received if event.get("device") == "bed1"]
    assert changes > 50
    assert 4 <= len(moves) < changes / 4
    for move, following in pairwise(moves):
        least_s = 12 * 60 if move["by"] == "sun" else 10 * 60  # off_delay; the interval
        assert following["timestamp"] - move["timestamp"] >= least_s - 0.01
