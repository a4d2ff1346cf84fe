"""Motors that only open and close: `lacks = ["position"]`."""

import json

import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.sites import Sites
from tests.devices.test_signals import OneDevice
from tests.devices.test_stories import MAKES, SITE, local, window
from tests.support.given import at
from tests.support.simulation import WiredHome

PLAIN = {"lacks": ["position"]}


def plain(make, kind, value, in_wind=None, **keys):
    """A home whose motor takes no position and tells none, where its make has such motors."""
    home = OneDevice(make, kind, value, in_wind, PLAIN | keys)
    home.device.is_calibrated = home.device.has_position = False
    home.kept = {topic: kept for topic, kept in home.kept.items() if "/position/" not in topic}
    return home


@pytest.mark.parametrize("make", MAKES)
def test_any_position_under_100_closes_it_and_a_protection_opens_it(make, caplog):
    home = plain(make, "blind", 99, in_wind="open")
    blind = home.begin()
    home.pass_time(600)
    assert (blind.position, *home.shown("wanted", "status")) == (0, {"position": 0}, "confirmed")
    assert blind.orders == 1
    home.publish("wind", "90")
    home.pass_time(600)
    assert (blind.position, *home.shown(), caplog.messages) == (100, "protection", "confirmed", [])


@pytest.mark.parametrize(
    ("kind", "keys", "value", "motor"),
    [
        ("blind", {"invert": True}, 30, 100),
        ("blind", {"invert": True}, 100, 0),
        ("awning", {"extended_is": 0}, 30, 0),
        ("awning", {"extended_is": 100}, 30, 100),
        ("awning", {"extended_is": 100}, "in", 0),
    ],
)
def test_it_closes_or_goes_out_whichever_way_its_motor_counts(kind, keys, value, motor):
    home = plain("esphome", kind, value, **keys)
    home.device.position = home.device.target = 50
    cover = home.begin()
    home.pass_time(600)
    assert (cover.position, *home.shown()) == (motor, "rule", "confirmed")


@pytest.mark.parametrize("make", ["shelly", "shelly_gen1", "esphome"])
def test_an_awning_that_is_put_half_out_in_a_gale_is_brought_in_again(make):
    home = plain(make, "awning", "in", "in", extended_is=0)
    motor = home.begin()
    home.publish("wind", "90")
    home.pass_time(600)
    motor.change(position=50)
    motor.source = "SHC"  # a Shelly's app
    motor.report()
    motor.tick()
    home.pass_time(60)
    assert motor.position == 100


def test_a_shelly_that_is_left_between_its_ends_is_not_confirmed():
    home = plain("shelly", "blind", "closed")
    blind = home.begin()
    home.pass_time(600)
    blind.by_hand("SHC", position=50)
    home.pass_time(600)
    assert (blind.position, *home.shown()) == (50, "hand", "unconfirmed")


def test_a_roller_that_an_obstacle_stops_has_not_reached_its_end(caplog):
    home = plain("shelly_gen1", "blind", "closed")
    home.device.block(50, -1)
    blind = home.begin()
    home.pass_time(3600)
    assert (blind.position, blind.collisions, *home.shown()) == (50, 1, "rule", "unresponsive")


def test_a_zigbee_motor_that_says_nothing_is_told_once_and_is_no_trouble(caplog):
    home = plain("zigbee2mqtt", "blind", "closed", lacks=["position", "questions"])
    home.device.mute = True
    home.device.cache.clear()
    blind = home.begin()
    home.pass_time(3600)
    assert (blind.position, *home.shown()) == (0, "rule", "unconfirmed")
    assert (home.sent("zigbee2mqtt/d/set"), caplog.messages) == (['{"state":"CLOSE"}'], [])
    home.publish("zigbee2mqtt/d", '{"state":"OPEN"}')
    assert home.shown("by", "wanted") == ("hand", {"position": 100})


@pytest.mark.parametrize(
    ("keys", "orders"), [({}, ["0", "100"]), ({"payload": "${state}"}, ["CLOSE", "OPEN"])]
)
@pytest.mark.parametrize("report", ["closed", '{"state":"CLOSE"}', "0"])
def test_one_by_its_topics_takes_and_gives_words(keys, orders, report, caplog):
    motor = {"kind": "blind", "publish": "somfy/set", "state_topic": "somfy"} | PLAIN | keys
    rules = {"r": {"from": "20:00", "until": "23:00", "set": {"d": 40}}}
    home = WiredHome(SITE, local("19:59"), devices={"d": motor}, rules=rules).start()
    home.until(local("20:00:30"))
    home.publish("somfy", report)
    assert json.loads(home.retained["sunbell/home/device/d"])["status"] == "confirmed"
    home.until(local("23:00:30"))
    assert (home.sent("somfy/set"), caplog.messages) == (orders, [])


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.slow
def test_a_window_shades_it_in_one_move_as_the_plan_says(restarts):
    """Before the equinox the Sun reaches furthest in early and late, and least at noon."""
    devices = {
        "bed1": {"kind": "blind", "esphome": "bed1"} | PLAIN,
        "bed2": {"kind": "blind", "esphome": "bed2"},
    }
    site = window("S", devices=["bed1", "bed2"], max_sun_depth_m=2.5)
    home = WiredHome(site, local("05:00", "05"), devices=devices)
    for name in devices:
        home.plug(name, "esphome", "cover")
    home.start()
    for _ in range(17):
        home.pass_time(3600)
        if restarts:
            home.stop()
            home.start()
    planned = [
        *published(Sites.of(home.settings), at(local("05:00", "05")), at(local("22:00", "05")))
    ]

    def moves(events, name):
        return [(own["time"], own["state"]) for own in events if own.get("device") == name]

    planned = [event.payload() for event in planned]
    assert [state["position"] for _, state in moves(planned, "bed2")].count(100) == 2
    assert [state["position"] for _, state in moves(planned, "bed1")] == [0, 100]
    assert moves(home.received, "bed1") == moves(planned, "bed1")
