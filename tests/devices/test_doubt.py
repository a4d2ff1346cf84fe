"""Stories in which what a device or a sensor last said is not so.

Each is judged by where the device really is. tests/bridges has those that need a real bridge.
"""

import json
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from sunbell.control.devices import claims
from sunbell.ledger.reading import read_facts
from tests.devices.test_protections import CONDITIONS, IN, OUT
from tests.devices.test_stories import MAKES, SITE, local, window
from tests.support.given import DAY, at
from tests.support.simulation import WiredHome

RAIN = {"topic": "rain", "equals": "yes"}
PATIO = {"from": "12:00", "until": "16:00", "set": {"awning": "out"}}
WATER = {"from": "11:00", "until": "17:00", "set": {"pump": "on"}}
WIND = {"when": "gale", "set": {"awning": "in"}}


class Garden(WiredHome):
    """An awning that the wind brings in, and a pump."""

    def __init__(self, when, make="tasmota", site=SITE, devices=(), **more):
        self.site = site
        self.tables = {
            "conditions": {"gale": CONDITIONS["gale"]},
            "devices": {
                "awning": {"kind": "awning", make: "awning", "extended_is": OUT},
                "pump": {"kind": "switch", make: "pump"},
                **dict(devices),
            },
            "rules": {"patio": PATIO, "water": WATER},
            "protections": {"wind": WIND},
        } | more
        super().__init__(site, local(when), **self.tables)
        self.awning = self.plug("awning", make, "cover")
        self.pump = self.plug("pump", make, "switch")
        self.kept["weather"] = '{"wind": 5}'
        self.start()

    def blow(self, wind, minutes=0):
        """The station reports at once, and then once a minute."""
        self.publish("weather", json.dumps({"wind": wind}), retain=True)
        for _ in range(minutes):
            self.pass_time(60)
            self.publish("weather", json.dumps({"wind": wind}), retain=True)

    def shown(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])

    def set(self, name, value):
        self.publish(f"sunbell/home/device/{name}/set", value)

    def go_to(self, clock, day=21):
        self.pass_time(at(local(clock, day)) - self.clock.true_time)


def move_unheard(cover, position):
    cover.position = cover.target = position


def blind_home(when, make, site=SITE, options=None, device=None, **tables):
    devices = {"b": {"kind": "blind", make: "b"} | (device or {})}
    home = WiredHome(site, local(when), devices=devices, **tables)
    blind = home.plug("b", make, "cover", **options or {})
    return home.start(), blind


def shown(home, name):
    return json.loads(home.retained[f"sunbell/home/device/{name}"])


def why(home, cli, monkeypatch, name):
    """What `sunbell why` says of a device, from the ledger and the same settings."""
    Path("sunbell.toml").write_text(tomlkit.dumps({"sites": {"home": home.site}} | home.tables))
    monkeypatch.setattr(time, "time", home.clock.now)
    home.ledger.flush_all()
    return cli.json(f"why {name}")[0]


# An awning stays out, or a pump stays on


def test_a_wind_that_wanders_round_its_release_leaves_nothing_behind():
    home, random, sizes = Garden("09:00"), np.random.default_rng(1), set()
    home.blow(90)
    for _ in range(600):
        home.wait(10)
        home.blow(round(random.uniform(24, 26), 1))
        sizes.add(len(repr(home.ledger.facts.readings)) // 50)
    assert max(sizes) - min(sizes) <= 1
    home.blow(5, minutes=16)
    home.set("awning", "out")
    home.travel()
    home.blow(90)
    assert home.awning.target == IN


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("cause", ["gale", "command"])
def test_an_awning_that_was_put_out_unheard_comes_in(make, cause):
    home = Garden("09:00", make)
    home.blow(5, minutes=1)
    move_unheard(home.awning, OUT)
    home.blow(90) if cause == "gale" else home.set("awning", "in")
    assert home.awning.target == IN
    home.pass_time(60)
    assert (home.awning.position, home.shown("awning")["status"]) == (IN, "confirmed")


@pytest.mark.parametrize("restarts", [False, True])
def test_a_live_report_outweighs_an_offline_that_has_been_cleared(restarts):
    home = Garden("12:00")
    home.blow(5, minutes=2)
    home.awning.vanish()
    home.step()
    assert home.shown("awning")["status"] == "offline"
    home.publish("tele/awning/LWT", "", retain=True)
    if restarts:
        home.crash()
        home.start()
    home.awning.report()
    home.step()
    assert home.shown("awning")["status"] == "confirmed"
    home.blow(90)
    assert home.awning.target == IN


@pytest.mark.parametrize("make", MAKES)
def test_what_is_wrongly_called_offline_still_comes_in_and_goes_off(make):
    home = Garden("12:00", make)
    home.blow(5, minutes=2)
    for gadget in (home.awning, home.pump):
        gadget.vanish()
    home.blow(90)
    assert home.awning.target == IN
    home.go_to("17:00:01")
    assert not home.pump.on


def test_an_awning_that_is_offline_in_a_gale_is_warned_of(caplog):
    home = Garden("12:00")
    home.blow(5, minutes=2)
    home.unplug(home.awning)
    home.blow(90, minutes=3)
    assert caplog.messages == ["home/device/awning is unresponsive: it is not in after 4 tries"]


@pytest.mark.parametrize("first", ["rain", "rain, which is first in the file", "silence"])
@pytest.mark.parametrize("restarts", [False, True])
def test_each_new_danger_starts_afresh(first, restarts):
    rain = {"rain": {"when": RAIN | {"if_unknown": False}, "set": {"awning": "in"}}}
    both = rain | {"wind": WIND} if "," in first else {"wind": WIND} | rain
    home = Garden("09:00", protections=both)
    if first == "silence":
        home.pass_time(700)
    else:
        home.publish("rain", "yes")
    for _ in range(4):
        home.awning.by_hand(position=OUT)
        home.pass_time(130) if first == "silence" else home.blow(5, minutes=2)
    assert home.awning.position == OUT
    if restarts:
        home.crash()
        home.start()
    home.blow(90)
    assert home.awning.target == IN


def test_someone_who_insists_has_an_awning_in_a_gale_for_ten_minutes_only():
    home = Garden("09:00")
    for _ in range(4):
        home.blow(90, minutes=2)
        home.awning.by_hand(position=OUT)
    home.blow(90, minutes=8)
    assert home.awning.position == OUT
    home.blow(90, minutes=3)
    assert home.awning.position == IN


def test_a_nudge_now_and_then_in_a_long_gale_is_not_someone_insisting():
    home = Garden("09:00")
    for _ in range(5):
        home.blow(90, minutes=25)
        home.awning.by_hand(position=OUT)
        home.blow(90, minutes=1)
        assert home.awning.position == IN


def test_an_awning_that_is_put_out_unheard_during_a_gale_is_found_and_sent_in():
    home = Garden("09:00")
    home.blow(90, minutes=5)
    move_unheard(home.awning, OUT)
    home.blow(90, minutes=11)
    assert home.awning.position == IN


def test_reboots_are_not_someone_insisting(caplog):
    dry = {"when": {"topic": "tank", "equals": "dry"}, "set": {"pump": "off"}}
    home = Garden("09:00", protections={"wind": WIND, "dry": dry})
    home.publish("tank", "dry")
    for _ in range(6):
        home.wait(60)
        home.pump.on = True
        home.pump.connect()
        home.step()
        assert not home.pump.on
    assert caplog.messages == []


@pytest.mark.parametrize("make", ["tasmota", "shelly", "shelly_gen1", "esphome"])
def test_a_pump_at_rest_that_reboots_to_on_is_switched_off(make):
    home = Garden("16:59", make)
    home.go_to("17:10")
    home.pump.vanish()
    home.step()
    home.pump.on = True
    home.pump.connect()
    home.pass_time(60)
    assert not home.pump.on


@pytest.mark.parametrize("make", ["tasmota", "zigbee2mqtt"])
@pytest.mark.parametrize("is_off_by_hand", [False, True])
@pytest.mark.parametrize("sunbell_is", ["running", "stopped", "killed"])
@pytest.mark.slow
def test_a_pump_that_reboots_to_on_goes_off_whoever_switched_it_off(
    make, is_off_by_hand, sunbell_is
):
    home = Garden("16:59", make)
    home.go_to("17:10")
    if is_off_by_hand:
        home.set("pump", "off")
    home.pass_time(300)
    {"running": home.step, "stopped": home.stop, "killed": home.crash}[sunbell_is]()
    home.pump.vanish()
    home.step()
    home.pump.on = True
    home.pump.connect()
    if sunbell_is != "running":
        home.start()
    home.pass_time(60)
    assert not home.pump.on


@pytest.mark.parametrize("lacks", [["questions"], ["position", "questions"]])
def test_a_protections_order_that_only_an_echo_answers_is_never_given_up(lacks, caplog):
    awning = {"kind": "awning", "zigbee2mqtt": "awning", "extended_is": OUT, "lacks": lacks}
    home = Garden("12:00", "zigbee2mqtt", devices={"awning": awning})
    home.blow(5, minutes=5)
    home.awning.stuck = True  # it acknowledges, so the bridge echoes
    home.blow(90, minutes=120)
    assert (home.awning.position, home.shown("awning")["status"]) == (OUT, "unconfirmed")
    assert 10 < len(home.sent("zigbee2mqtt/awning/set")) < 25
    home.awning.stuck = False
    home.blow(90, minutes=13)
    assert home.awning.position == IN
    assert not any("unresponsive" in message for message in caplog.messages)


def test_a_bridges_older_cache_ends_no_gale_but_may_begin_one():
    gale = {"topic": "zigbee2mqtt/roof", "field": "wind", "above": 40, "release": 40}
    home = Garden("12:00", conditions={"gale": gale})

    def restart_bridge(cached_wind):
        home.publish("zigbee2mqtt/bridge/state", '{"state":"offline"}', retain=True)
        home.pass_time(20)
        home.publish("zigbee2mqtt/bridge/state", '{"state":"online"}', retain=True)
        home.publish("zigbee2mqtt/roof", json.dumps({"wind": cached_wind}))
        home.pass_time(300)

    home.publish("zigbee2mqtt/roof", '{"wind": 60}')
    restart_bridge(cached_wind=5)
    assert home.awning.position == IN
    home.publish("zigbee2mqtt/roof", '{"wind": 5}')
    home.pass_time(300)
    assert home.awning.position == OUT
    restart_bridge(cached_wind=60)
    assert home.awning.position == IN


@pytest.mark.parametrize("end", ["stop", "crash"])
@pytest.mark.parametrize("base", ["zigbee2mqtt", "z2m"])
def test_a_cache_that_was_retained_while_sunbell_was_away_ends_no_gale(base, end):
    topic = f"{base}/anemometer"  # which the broker replays before the bridge's status
    gale = {"topic": topic, "field": "wind", "above": 40, "release": 40, "max_age": "10m"}
    home = Garden("12:00", conditions={"gale": gale})
    home.publish(f"{base}/bridge/state", '{"state":"online"}', retain=True)
    home.pass_time(20)
    home.publish(topic, '{"wind": 60}', retain=True)
    home.pass_time(60)
    getattr(home, end)()
    home.kept[topic] = '{"wind": 5}'
    home.start().pass_time(300)
    assert home.awning.position == IN
    home.publish(topic, '{"wind": 5}', retain=True)
    home.pass_time(300)
    assert home.awning.position == OUT


@pytest.mark.parametrize("cache", ['{"contact": true}', '{"contact": true, "linkquality": 90}'])
@pytest.mark.parametrize(
    ("has_bridge", "end", "is_trusted"),
    [(True, "crash", False), (True, "stop", True), (False, "crash", True)],
    ids=["a power cut", "a reboot", "a power cut with no bridge"],
)
def test_after_a_power_cut_what_a_bridge_has_retained_is_its_cache(
    has_bridge, end, is_trusted, cache
):
    door = {"topic": "z2m/back_door", "field": "contact", "equals": False}
    home, blind = blind_home(
        "17:30",
        "tasmota",
        rules={"night": {"from": "18:00", "until": "07:00", "set": {"b": "closed"}}},
        protections={"door": {"when": door, "no_closing": ["b"]}},
    )
    if has_bridge:
        home.publish("z2m/bridge/state", '{"state":"online"}', retain=True)
    home.pass_time(20)
    home.publish("z2m/back_door", '{"contact": true, "linkquality": 90}', retain=True)
    home.pass_time(60)
    getattr(home, end)()
    home.wait(1500)
    home.kept["z2m/back_door"] = cache
    home.boot()
    home.pass_time(600)
    assert blind.position == (0 if is_trusted else 100)
    home.publish("z2m/back_door", '{"contact": true, "linkquality": 80}', retain=True)
    home.pass_time(60)
    assert blind.position == 0


@pytest.mark.parametrize("hears_the_will", [False, True])
@pytest.mark.parametrize(
    ("broker_away_s", "bridge_later_s", "is_trusted"),
    [(2, 5, True), (2, 90, False), (40, 40, False), (90, 5, False)],
)
def test_a_brokers_restart_puts_a_door_in_doubt_only_if_its_bridge_is_over_a_minute_away(
    broker_away_s, bridge_later_s, is_trusted, hears_the_will
):
    status, door = "zigbee2mqtt/bridge/state", "zigbee2mqtt/back_door"
    home, blind = blind_home(
        "17:50",
        "tasmota",
        rules={"night": {"from": "18:00", "until": "07:00", "set": {"b": "closed"}}},
        protections={
            "door": {"when": {"topic": door, "field": "open", "equals": True}, "no_closing": "b"}
        },
    )
    home.publish(status, "online", retain=True)
    home.pass_time(20)
    home.publish(door, '{"open": false}', retain=True)
    home.pass_time(60)
    if hears_the_will:
        home.publish(status, "offline", retain=True)
    home.lose_connection()
    home.kept[status] = "offline"  # Mosquitto sends each client's will as it shuts down
    home.pass_time(broker_away_s)
    home.restart_broker(forgets=False)
    home.pass_time(bridge_later_s)
    home.publish(status, "online", retain=True)
    home.publish(door, '{"open": false}', retain=True)
    home.pass_time(900)
    assert blind.position == (0 if is_trusted else 100)


@pytest.mark.parametrize("if_unknown", [None, False])
def test_a_retained_gale_begins_its_protection_after_a_power_cut(if_unknown):
    gale = {"topic": "zigbee2mqtt/roof", "field": "wind", "above": 40}
    gale |= {} if if_unknown is None else {"if_unknown": if_unknown}
    home = Garden("12:00", conditions={"gale": gale})
    home.publish("zigbee2mqtt/bridge/state", '{"state":"online"}', retain=True)
    home.pass_time(20)
    home.publish("zigbee2mqtt/roof", '{"wind": 5}', retain=True)
    home.pass_time(300)
    assert home.awning.position == OUT
    home.crash()
    home.wait(600)
    home.kept["zigbee2mqtt/roof"] = '{"wind": 60}'
    home.boot()
    home.pass_time(60)
    assert home.awning.position == IN


@pytest.mark.parametrize("cause", ["gale", "command"])
def test_an_awning_that_cannot_report_is_sent_in_for_each_cause(cause):
    silent = {"awning": {"kind": "awning", "publish": "motor", "extended_is": OUT}}
    rain = {"when": RAIN | {"if_unknown": False}, "set": {"awning": "in"}}
    home = Garden("09:00", devices=silent, protections={"wind": WIND, "rain": rain})
    home.publish("rain", "yes")
    home.blow(90) if cause == "gale" else home.set("awning", "in")
    assert home.sent("motor") == [str(IN)] * 2


@pytest.mark.parametrize("last_calm", [5, 7], ids=["as stored", "unwritten"])
def test_an_old_calm_that_is_replayed_after_a_crash_is_unknown(last_calm):
    home = Garden("09:00")
    home.blow(5, minutes=2)
    home.blow(last_calm)
    home.crash()
    home.wait(3 * DAY + 4 * 3600)
    home.start().pass_time(300)
    assert (home.awning.position, home.shown("awning")["by"]) == (IN, "protection")
    home.blow(5, minutes=16)
    assert home.awning.position == OUT


def test_a_crash_cannot_lose_the_gust_that_cut_a_calm_short():
    home = Garden("12:00")
    for wind in (90, 20, 90, 20, 90, 20):  # more than are worth a write each
        home.blow(wind, minutes=1)
    home.ledger.flush_all()
    home.blow(20, minutes=8)
    home.blow(90)
    home.blow(20)
    home.crash()
    home.start().blow(20, minutes=14)
    assert home.awning.position == IN


@pytest.mark.parametrize("make", ["tasmota", "zigbee2mqtt", "zwave"])
@pytest.mark.slow
def test_a_pump_whose_offs_are_lost_goes_off_in_the_end(make):
    home = Garden("16:00", make)
    home.go_to("16:59")
    home.deaf.add("pump")
    home.go_to("05:00", 22)
    assert (home.pump.on, home.shown("pump")["status"]) == (True, "unresponsive")
    orders = [event for event in home.received if event.get("device") == "pump"]
    assert 12 * 5 < len(orders) < 12 * 7  # at a bounded rate
    home.deaf.clear()
    home.pass_time(600)
    assert not home.pump.on


def test_a_pump_whose_offs_are_lost_and_that_goes_on_reporting_on_goes_off():
    home = Garden("16:59")
    home.deaf.add("pump")
    for _ in range(12):
        home.pass_time(300)
        home.pump.report()
    home.step()
    assert (home.pump.on, home.shown("pump")["by"]) == (True, "rest")
    home.deaf.clear()
    home.pass_time(610)
    assert not home.pump.on


@pytest.mark.parametrize("nudge", ["restart", "auto"])
@pytest.mark.parametrize(
    ("before", "after", "on"), [("10:59", "11:05", True), ("16:59", "17:05", False)]
)
def test_a_restart_or_auto_tries_a_stuck_device_afresh(nudge, before, after, on):
    home = Garden(before)
    home.deaf.add("pump")
    home.go_to(after)
    assert home.pump.on is not on
    home.deaf.clear()
    home.pump.report()  # which alone would bring a try only after ten minutes
    home.step()
    if nudge == "auto":
        home.set("pump", "auto")
    else:
        home.crash()
        home.start()
    assert home.pump.on is on


def test_late_answers_to_a_bouncing_switch_are_no_hand():
    water = WATER | {"only_if": {"topic": "float", "equals": "up"}}
    home = Garden("12:00", rules={"water": water})
    home.deaf.add("pump")
    for word in ("up", "down") * 2:
        home.publish("float", word)
        home.wait(0.3)
    late = home.sent("cmnd/pump/POWER")
    assert late == ["ON", "OFF"] * 2
    for payload in late:
        home.wait(0.3)
        home.pump.receive("cmnd/pump/POWER", payload)
        home.step()
        assert home.shown("pump")["by"] != "hand"
    home.deaf.clear()
    home.pass_time(30)
    assert (home.pump.on, home.shown("pump")["status"]) == (False, "confirmed")


def test_a_hand_ends_when_its_topic_says_though_the_span_is_not_met():
    dry = {"topic": "soil", "equals": "dry"}
    rules = {"water": WATER | {"only_if": dry}, "patio": PATIO | {"only_if": dry}}
    gale = {"topic": "wind", "above": 40, "max_age": "1d"}
    home = Garden("13:00", rules=rules, conditions={"gale": gale})
    home.publish("wind", "5")
    home.publish("soil", "wet")
    home.pass_time(200)
    home.pump.by_hand(on=True)
    home.awning.by_hand(position=OUT)
    home.go_to("15:59")
    assert (home.shown("pump")["until"][11:16], home.awning.position) == ("17:00", OUT)
    home.go_to("17:00:01")
    assert (home.pump.on, home.awning.position) == (False, IN)
    home.go_to("02:00", 25)
    for wind in ("90", "5"):
        home.publish("wind", wind)
        home.pass_time(3600)
    assert home.awning.position == IN


def test_a_sensor_that_is_away_for_a_while_ends_no_hand():
    home = Garden("12:00", rules={"water": WATER | {"only_if": {"topic": "soil", "equals": "dry"}}})
    home.publish("soil", "dry")
    home.wait(60)
    home.pump.by_hand(on=False)
    for word in ("unavailable", "dry"):
        home.wait(60)
        home.publish("soil", word)
    assert (home.pump.on, home.shown("pump")["by"]) == (False, "hand")
    for word in ("unavailable", "wet", "dry"):  # but a true change does, however it is learnt
        home.wait(60)
        home.publish("soil", word)
    assert home.pump.on


def test_a_lamp_is_shown_at_the_colour_that_it_can_make():
    lamp = {"lamp": {"kind": "light", "tasmota": "lamp", "kelvin_range": [2200, 4000]}}
    home = Garden("12:00", devices=lamp, rules={"r": WATER | {"set": {"lamp": {"kelvin": 6000}}}})
    assert home.shown("lamp")["wanted"] == {"on": True, "kelvin": 4000}


def test_the_retained_order_is_the_last_one_wanted():
    pump = {"kind": "switch", "publish": "p/set", "state_topic": "p", "retain": True}
    home = Garden("12:00", devices={"pump": pump})
    home.publish("p", "ON")
    assert home.kept["p/set"] == "ON"
    home.wait(60)
    home.publish("p", "OFF")
    assert (home.kept["p/set"], home.shown("pump")["by"]) == ("OFF", "hand")
    home.go_to("18:00")
    assert home.kept["p/set"] == "OFF"


# A power cut or a reboot is not put right


@pytest.mark.parametrize("make", ["zigbee2mqtt", "zwave"])
@pytest.mark.parametrize("first", ["sunbell", "the bridge"])
def test_a_relay_is_put_right_after_a_power_cut_whatever_the_cache_says(make, first):
    home = Garden("12:00", make)
    home.pass_time(60)
    home.crash()
    home.pump.bridge.kill()
    home.pump.on = False
    home.wait(600)
    for start in [home.boot, home.pump.bridge.start][:: 1 if first == "sunbell" else -1]:
        start()
        home.wait(3)
    assert (home.pump.on, home.shown("pump")["by"]) == (True, "rule")


@pytest.mark.parametrize("make", MAKES)
def test_a_hands_off_is_not_replayed_when_the_lamp_is_switched_on_at_its_cord(make):
    devices = {"lamp": {"kind": "light", make: "lamp"}}
    rules = {"evening": {"from": "18:00", "until": "23:00", "set": {"lamp": "on"}}}
    home = WiredHome(SITE, local("19:00"), devices=devices, rules=rules)
    lamp = home.plug("lamp", make, "light")
    home.start().wait(60)
    lamp.by_hand(on=False)
    home.wait(60)
    home.unplug(lamp)
    home.deaf.clear()
    lamp.on = True
    lamp.connect()
    home.wait(600)
    assert (lamp.on, shown(home, "lamp")["by"]) == (True, "hand")


def test_a_light_that_has_told_only_its_brightness_stops_nothing(caplog):
    dark = {"when": {"topic": "alarm", "equals": 1, "if_unknown": False}, "set": {"lamp": "off"}}
    lamp = {"lamp": {"kind": "light", "shelly": "lamp"}}
    home = Garden("12:00", devices=lamp, protections={"wind": WIND, "dark": dark})
    for brightness in (80, 30):
        home.wait(60)
        notice = {"method": "NotifyStatus", "params": {"light:0": {"brightness": brightness}}}
        home.publish("lamp/events/rpc", json.dumps(notice))
    for alarm in "10":
        home.publish("alarm", alarm)
    home.crash()
    home.start().blow(90)
    assert home.awning.target == IN
    assert [record for record in caplog.records if record.exc_info] == []


def test_a_fault_in_one_device_is_reported_once_and_all_else_goes_on(caplog, monkeypatch):
    def fails_for_the_awning(ranking, decide=claims._Ranking.decide):
        return 1 / 0 if ranking.device.name == "awning" else decide(ranking)

    home = Garden("12:00")
    home.blow(5, minutes=2)
    monkeypatch.setattr(claims._Ranking, "decide", fails_for_the_awning)
    home.blow(90)
    assert home.awning.target == IN
    home.go_to("17:01")
    assert not home.pump.on
    assert [record.message for record in caplog.records if record.exc_info] == [
        "home/device/awning has met a fault in sunbell; all else goes on"
    ]


@pytest.mark.parametrize("garbage", ['{"wanted": {"state": 5}, "heard_at": "x"}', "[", "7"])
@pytest.mark.parametrize("kind", ["device", "reading", "order"])
def test_a_garbled_fact_is_left_out_and_the_others_are_kept(kind, garbage, caplog):
    home = Garden("12:00")
    home.blow(5, minutes=2)
    home.pump.by_hand(on=False)
    home.step()
    home.stop()
    folder = home.settings.service.state_dir
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as database, database:
        spoil = "UPDATE facts SET value = ? WHERE kind = ? AND key NOT IN (?, ?)"
        database.execute(spoil, (garbage, kind, "home/device/pump", "home/rule/water"))
    home.start().blow(90)
    assert (home.awning.target, home.pump.on) == (IN, False)
    assert len([text for text in caplog.messages if "is garbled" in text]) == 1
    assert read_facts(folder).devices["home/device/pump"].hand


# The wrong order, or none


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("rule", [{"at": "07:00"}, {"from": "07:00", "until": "09:00"}])
def test_a_blind_that_was_shut_unheard_is_opened_and_that_is_no_hand(make, rule):
    home, blind = blind_home("06:00", make, rules={"up": rule | {"set": {"b": "open"}}})
    move_unheard(blind, 0)
    home.pass_time(3900)
    assert (blind.position, shown(home, "b")["by"]) == (100, "rule")


def test_a_moment_that_finds_its_blind_there_already_sends_all_the_same():
    home, blind = blind_home("06:59", "tasmota", rules={"up": {"at": "07:00", "set": {"b": 100}}})
    home.pass_time(70)
    assert (blind.orders, shown(home, "b")["status"]) == (1, "confirmed")


def test_if_unknown_is_honoured_by_a_protection():
    door = {"topic": "door", "equals": "open", "if_unknown": False}
    home, blind = blind_home(
        "03:00",
        "tasmota",
        rules={"night": {"from": "20:00", "until": "07:00", "set": {"b": "closed"}}},
        protections={"door": {"when": door, "set": {"b": "open"}}},
    )
    home.pass_time(300)
    assert blind.position == 0
    home.publish("door", "open")
    assert blind.target == 100


@pytest.mark.parametrize("by", ["a rule", "a command"])
@pytest.mark.parametrize("make", MAKES)
def test_a_blind_that_is_closing_stops_when_the_door_opens(make, by):
    home, blind = blind_home(
        "19:59",
        make,
        rules={"night": {"from": "20:00", "until": "07:00", "set": {"b": "closed"}}},
        protections={"door": {"when": {"topic": "door", "equals": "open"}, "no_closing": "b"}},
    )
    home.publish("door", "shut")
    if by == "a command":
        home.publish("sunbell/home/device/b/set", "closed")
    home.wait(61 if by == "a rule" else 1)
    blind.tick()
    home.publish("door", "open")
    home.pass_time(600)
    assert (blind.position, shown(home, "b")["source"]) == (80, "door")
    home.publish("door", "shut")
    home.travel()
    assert blind.position == 0


@pytest.mark.parametrize("upset", ["the stop is lost", "sunbell restarts"])
@pytest.mark.parametrize("make", ["zigbee2mqtt", "shelly", "tasmota"])
def test_a_blind_stops_for_the_door_whatever_goes_wrong(make, upset):
    home, blind = blind_home(
        "19:59",
        make,
        rules={"night": {"from": "20:00", "until": "07:00", "set": {"b": "closed"}}},
        protections={"door": {"when": {"topic": "door", "equals": "open"}, "no_closing": "b"}},
    )
    home.publish("door", "shut", retain=True)
    home.wait(61)
    blind.tick()
    home.deaf.add("b") if upset == "the stop is lost" else home.stop()
    home.publish("door", "open", retain=True)
    home.deaf.clear()
    home.step() if home.service else home.start()
    home.pass_time(600)
    assert (blind.position >= 60, shown(home, "b")["source"]) == (True, "door")


def test_the_echoes_of_two_tries_confirm_nothing():
    home = Garden("12:00", "zigbee2mqtt")
    home.blow(5, minutes=3)
    home.deaf.add("awning")
    home.blow(90)
    home.wait(5.1)
    for _ in range(2):
        home.publish("zigbee2mqtt/awning", json.dumps({"position": IN}))
    shown = home.shown("awning")
    assert (shown["status"], shown["reported"]) == ("pending", {"extended": 100})


def test_a_stricter_condition_does_not_end_the_gale_that_it_is_written_in():
    home = Garden("12:00")
    home.blow(60)
    home.blow(35, minutes=1)
    stricter = {"gale": CONDITIONS["gale"] | {"off_delay": "30m"}}
    home.reload(SITE, **home.tables | {"conditions": stricter})
    home.blow(5, minutes=29)
    assert home.awning.position == IN
    home.blow(5, minutes=2)
    assert home.awning.position == OUT


def test_a_blind_by_its_topics_is_sent_back_to_where_it_was_when_the_door_opens():
    devices = {"b": {"kind": "blind", "publish": "b/set", "state_topic": "b"}}
    rules = {"night": {"from": "20:00", "until": "07:00", "set": {"b": "closed"}}}
    door = {"door": {"when": {"topic": "door", "equals": "open"}, "no_closing": "b"}}
    home = WiredHome(SITE, local("19:59"), devices=devices, rules=rules, protections=door).start()
    home.publish("door", "shut")
    home.publish("b", "100")
    home.wait(61)
    home.publish("b", "80")
    home.publish("door", "open")
    assert home.sent("b/set") == ["0", "80"]


# A hand is invented, or overruled


def test_a_move_of_one_z_wave_endpoint_is_no_hand_on_the_other():
    devices = {
        name: {"kind": "blind", "zwave": "z", "channel": n} for n, name in [(1, "a"), (2, "b")]
    }
    rules = {"down": {"at": "12:05", "set": {"b": 20}}}
    home = WiredHome(SITE, local("12:00"), devices=devices, rules=rules)
    node = home.plug("z", "zwave", "cover")  # its slats stand for the second motor
    home.start().pass_time(900)
    assert (node.position, node.tilt) == (100, 20)
    assert (shown(home, "a")["by"], shown(home, "b")["by"]) == (None, "rule")


def test_a_z_wave_relay_that_never_acts_is_given_up_on_and_is_no_hand(caplog):
    home = Garden("10:59", "zwave")
    home.pump.stuck = True
    home.go_to("11:05")
    assert home.pump.orders == 4
    assert (home.shown("pump")["by"], home.shown("pump")["status"]) == ("rule", "unresponsive")
    assert caplog.messages == ["home/device/pump is unresponsive: it is not on after 4 tries"]


# It says the wrong thing


def test_an_echo_alone_leaves_an_order_pending_and_then_unconfirmed():
    home, _ = blind_home("19:59", "zigbee2mqtt", rules={"r": {"at": "20:00", "set": {"b": 0}}})
    home.deaf.add("b")
    home.wait(61)
    statuses = []
    for _ in range(4):
        home.publish("zigbee2mqtt/b", '{"position": 0}')
        statuses.append(shown(home, "b")["status"])
        home.wait(70)
    assert statuses[:2] == ["pending"] * 2
    assert statuses[2:] == ["unconfirmed"] * 2


@pytest.mark.slow
def test_a_breezy_day_in_which_no_condition_changes_is_hardly_written():
    home, random = Garden("18:00", rules={}), np.random.default_rng(2)
    path = home.settings.service.state_dir / "ledger.sqlite"
    home.blow(90, minutes=2)
    before = int.from_bytes(path.read_bytes()[24:28])  # SQLite's change counter
    for _ in range(6 * 60 * 3):
        home.wait(10)
        home.blow(round(random.uniform(10, 50), 1))
        home.pump.report()
    assert home.shown("awning")["by"] == "protection"
    assert int.from_bytes(path.read_bytes()[24:28]) - before <= 5  # of over 400 gusts and lulls


def test_until_and_next_agree_for_a_moment_on_a_blind_that_follows_the_sun(cli, monkeypatch):
    devices = {"bed1": {"kind": "blind", "tasmota": "bed1"}}
    rules = {"close": {"at": "21:55", "set": {"bed1": "closed"}}}
    site = window("E", min_position=10)
    home = Garden("21:50", site=site, devices=devices, rules=rules)
    home.plug("bed1", "tasmota", "cover")
    home.go_to("22:30")
    row = why(home, cli, monkeypatch, "bed1")
    assert row["until"] == row["next"]["time"] == home.shown("bed1")["until"]
    assert (row["until"][:13], row["next"]["by"]) == ("2027-03-22T07", "sun")


def test_a_delay_that_is_running_is_what_comes_next(cli, monkeypatch):
    home = Garden("12:00")
    home.blow(90, minutes=5)
    calm_from = home.clock.now()
    home.blow(5, minutes=5)
    coming = why(home, cli, monkeypatch, "awning")["next"]
    assert coming["wanted"] == {"extended": 100}
    assert at(coming["time"]) == pytest.approx(calm_from + 900, abs=0.01)


def test_why_and_the_history_give_one_answer_for_a_zigbee_blind(cli, monkeypatch):
    home = Garden("11:59", "zigbee2mqtt")
    home.wait(61)
    for status, outcome in (("pending", "unconfirmed"), ("confirmed", "delivered")):
        assert why(home, cli, monkeypatch, "awning")["status"] == status
        rows = [row for row in cli.json("history awning") if row["output"] == "device"]
        assert [row["outcome"] for row in rows] == [outcome]
        home.travel()
