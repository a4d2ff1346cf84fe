"""Curves, fades and max_on, judged by where each lamp really is."""

import json

import pytest

from tests.devices.test_stories import MAKES, SITE, local
from tests.support.given import at
from tests.support.simulation import WiredHome

# From 20:00 to 22:00 it loses half a point a minute, and goes from 250 to 370 mireds.
CURVES = {
    "evening": {
        "06:00": {"brightness": 20, "kelvin": 2700},
        "08:00": {"brightness": 80, "kelvin": 4000},
        "20:00": {"brightness": 80, "kelvin": 4000},
        "22:00": {"brightness": 20, "kelvin": 2700},
    }
}
EVENING = {"from": "21:00", "until": "23:30", "set": {"lamp": "on"}}
WAKE = {"from": "06:15", "until": "07:15", "fade": "30m", "set": {"lamp": {"brightness": 100}}}
SAFE_MAKES = ["zigbee2mqtt", "esphome"]  # whose levels switch nothing on


class Lamp(WiredHome):
    def __init__(self, when, make="zigbee2mqtt", device=None, options=None, **tables):
        own = {"kind": "light", make: "lamp", "curve": "evening"} | (device or {})
        devices = {"lamp": {key: value for key, value in own.items() if value is not None}}
        super().__init__(SITE, local(when), devices=devices, curves=CURVES, **tables)
        self.lamp = self.plug("lamp", make, own["kind"], **options or {})
        self.start().pass_time(60)

    def by_hand(self, **levels):
        self.lamp.by_hand(**levels)
        self.pass_time(1)

    def go_to(self, clock, day=21):
        self.pass_time(at(local(clock, day)) - self.clock.true_time)

    def restart(self, away_s=0):
        self.crash()
        self.wait(away_s)
        self.start().pass_time(5)

    def set(self, value):
        self.publish("sunbell/home/device/lamp/set", value)

    @property
    def shown(self):
        return json.loads(self.retained["sunbell/home/device/lamp"])

    def is_at(self, brightness, mireds=None):
        assert self.lamp.on
        assert self.lamp.brightness == pytest.approx(brightness, abs=3)
        if mireds and self.lamp.kelvin:
            assert 1e6 / self.lamp.kelvin == pytest.approx(mireds, abs=10)
        return True


def coloured(make):
    return {"zigbee2mqtt": 370, "tasmota": 370, "esphome": 370}.get(make)


@pytest.mark.parametrize("make", MAKES)
def test_a_lamp_that_is_switched_on_at_the_wall_takes_the_curves_levels(make):
    home = Lamp("23:00", make)
    assert (home.lamp.on, home.lamp.orders) == (False, 0)
    home.by_hand(on=True)
    assert home.is_at(20, coloured(make))
    home.go_to("07:00", 22)
    assert home.is_at(50)
    assert home.shown["by"] == "hand"
    assert "following curve evening" in home.shown["reason"]


def test_a_bulb_whose_mains_are_switched_takes_the_curves_levels_again():
    home = Lamp("23:00")
    home.by_hand(on=True)
    home.pass_time(60)
    home.by_hand(brightness=70)
    home.pass_time(60)
    home.lamp.change(on=True, brightness=100, kelvin=4000)
    home.lamp.announce()
    home.pass_time(2)
    assert home.is_at(20, 370)


@pytest.mark.parametrize("make", ["tasmota", "shelly", "esphome"])
@pytest.mark.parametrize(
    ("away_s", "comes_back_at", "ends_at"), [(60, 70, 70), (60, 100, 20), (3600, 70, 20)]
)
def test_a_hands_level_outlasts_a_drop_out_but_not_the_mains(make, away_s, comes_back_at, ends_at):
    home = Lamp("23:00", make)
    home.by_hand(on=True)
    home.pass_time(60)
    home.by_hand(brightness=70)
    home.unplug(home.lamp)
    home.pass_time(away_s)
    home.deaf.clear()
    home.lamp.change(brightness=comes_back_at)
    home.lamp.connect()
    home.pass_time(5)
    assert home.is_at(ends_at)


@pytest.mark.parametrize("make", MAKES)
def test_a_rules_on_carries_the_levels_and_no_step_is_a_hand(make):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.go_to("21:00:01")
    (order,) = [event for event in home.received if event["event_type"] == "device"]
    assert order["state"]["brightness"] == pytest.approx(50, abs=3)
    assert home.is_at(50)
    rows = len(home.history())
    for clock, brightness in (("21:20", 40), ("21:40", 30), ("23:00", 20)):
        home.go_to(clock)
        assert home.is_at(brightness)
        assert (home.shown["by"], home.shown["status"]) == ("rule", "confirmed")
    assert len(home.history()) <= rows + 1  # the confirmation
    home.go_to("23:31")
    assert not home.lamp.on


@pytest.mark.parametrize("make", ["zigbee2mqtt", "tasmota", "esphome"])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_hand_takes_one_level_until_the_lamp_is_next_off(make, restarts):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.go_to("21:01")
    home.by_hand(brightness=90)
    if restarts:
        home.restart()
    home.go_to("22:30")
    assert home.is_at(90, 370)
    home.by_hand(on=False)
    home.pass_time(60)
    home.by_hand(on=True)
    assert home.is_at(20, 370)


def test_a_hand_on_the_colour_leaves_the_brightness_to_the_curve():
    home = Lamp("20:50", rules={"evening": EVENING})
    home.go_to("21:01")
    home.by_hand(kelvin=5000)
    home.go_to("22:30")
    assert home.is_at(20, 200)


def test_a_level_that_a_rule_or_a_command_names_is_left_alone():
    reading = {"from": "21:00", "until": "22:30", "set": {"lamp": {"brightness": 95}}}
    home = Lamp("20:50", rules={"reading": reading, "evening": EVENING})
    home.go_to("22:20")
    assert home.is_at(95, 370)
    home.go_to("22:31")
    assert home.is_at(20, 370)
    home.set('{"brightness": 60}')
    home.go_to("23:00")
    assert home.is_at(60, 370)


@pytest.mark.parametrize("make", ["zigbee2mqtt", "tasmota", "esphome"])
def test_a_bulb_that_rounds_and_clamps_is_no_hand_and_is_not_corrected_for_ever(make):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.lamp.brightness_step, home.lamp.kelvin_range = 12, (3500, 6000)
    home.go_to("22:05")
    orders = home.lamp.orders
    home.go_to("23:25")
    assert (home.shown["by"], home.lamp.brightness, home.lamp.orders) == ("rule", 24, orders)


def test_a_bulb_that_says_late_and_again_where_it_has_stopped_is_no_hand():
    home = Lamp("20:50", rules={"evening": EVENING})
    lamp = home.lamp
    lamp.brightness_step, lamp.kelvin_range, lamp.mute = 10, (3300, 6000), True
    for clock in ("21:00:15", "21:20", "21:40", "22:10", "23:10"):
        home.go_to(clock)
        for values in lamp.readings().values():
            lamp.tell(values)
        home.pass_time(1)
        assert home.shown["by"] == "rule", clock


def test_the_late_report_of_a_step_that_another_has_overtaken_is_no_hand():
    rules = {
        f"limit{most}": {
            "only_if": {"topic": "most", "equals": most},
            "set": {"lamp": {"at_most": most}},
        }
        for most in (10, 30)
    }
    home = Lamp("21:00", rules={"evening": EVENING, **rules})
    receive, late = home.lamp.receive, []

    def hold_back_steps(topic, payload):
        late.append((topic, payload)) if topic.endswith("/set") else receive(topic, payload)

    home.lamp.receive = hold_back_steps
    for most in ("30", "10", "100"):
        home.publish("most", most)
    assert len(late) == 3
    for message in late:
        receive(*message)
    home.pass_time(1)
    assert (home.is_at(50), home.shown["by"]) == (True, "rule")


def test_a_step_from_before_a_crash_is_no_hand_however_late_the_lamp_answers():
    home = Lamp("20:50", "tasmota", rules={"evening": EVENING})
    home.go_to("21:01")
    home.lamp.brightness = 35  # by steps, of which the ledger has kept nothing
    home.deaf.add("lamp")
    home.restart()
    home.pass_time(60)
    home.deaf.clear()
    home.go_to("22:30")
    assert (home.is_at(20), home.shown["by"]) == (True, "rule")


def test_a_button_takes_a_level_even_straight_after_an_order():
    home = Lamp("20:50", "shelly", rules={"evening": EVENING})
    home.go_to("21:00:02")
    home.by_hand(brightness=90)
    home.go_to("22:30")
    assert home.is_at(90)


@pytest.mark.parametrize("make", MAKES)
def test_a_lamp_that_is_off_gets_no_message_all_day(make):
    home = Lamp("00:10", make)
    home.messages.clear()
    home.go_to("23:59")
    assert [each.topic for each in home.messages if not each.topic.startswith("sunbell/")] == []


@pytest.mark.parametrize("make", MAKES)
def test_a_lamp_that_was_switched_off_unheard_stays_off(make):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.go_to("21:10")
    home.lamp.on = False
    home.go_to("22:30")
    assert not home.lamp.on


@pytest.mark.parametrize("make", MAKES)
def test_a_lamp_that_is_switched_off_as_a_step_is_on_its_way_is_off_afterwards(make):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.go_to("21:10")
    receive, raced = home.receive, []

    def race(message):
        if not (raced or message.topic.startswith("sunbell/")):
            raced.append(message)
            home.lamp.by_hand(on=False)
        receive(message)

    home.receive = race
    home.go_to("21:30")
    assert raced
    assert (home.lamp.on, home.shown["by"]) == (False, "hand")


@pytest.mark.parametrize(("deaf_s", "then_s"), [(0, 15), (60, 600)])
def test_a_step_that_is_lost_is_sent_again(deaf_s, then_s):
    home = Lamp("23:00")
    home.deaf.add("lamp")
    home.by_hand(on=True)
    home.pass_time(deaf_s)
    home.deaf.clear()
    home.pass_time(then_s)
    assert home.is_at(20, 370)


def test_a_limit_bounds_the_curve_and_switches_nothing_on():
    late = {"from": "20:30", "until": "21:00", "set": {"lamp": {"at_most": 25}}}
    home = Lamp("20:00", rules={"late": late})
    home.by_hand(on=True)
    home.messages.clear()
    home.go_to("20:31")
    assert home.is_at(25)
    home.by_hand(on=False)
    home.by_hand(on=True)  # a hand that only switches it on does not overrule the limit
    home.pass_time(30)
    assert home.is_at(25)
    home.go_to("21:01")
    assert home.is_at(50)
    assert not any("ON" in payload for payload in home.sent("zigbee2mqtt/lamp/set"))


def test_motion_brings_a_lamp_on_at_its_curve():
    walk = {"only_if": {"topic": "motion", "equals": "ON"}, "set": {"lamp": {"at_least": "on"}}}
    home = Lamp("23:00", rules={"walk": walk})
    home.publish("motion", "ON")
    assert home.is_at(20, 370)
    home.pass_time(60)
    home.publish("motion", "OFF")
    assert not home.lamp.on


# Fades


def course(home, until, every_s=60):
    levels = []
    while home.clock.true_time < at(local(until)):
        home.pass_time(every_s)
        levels.append(home.lamp.brightness * home.lamp.on)
    return levels


@pytest.mark.parametrize("make", MAKES)
def test_a_wake_up_light_rises_from_a_glow(make):
    home = Lamp("06:13:30", make, {"curve": None}, rules={"wake": WAKE})
    levels = course(home, "06:46")
    assert levels == sorted(levels)
    assert 1 <= levels[0] <= 3
    assert 10 < levels[15] < 60
    assert levels[-1] == 100
    assert (home.shown["by"], home.shown["status"]) == ("rule", "confirmed")
    home.go_to("07:16")
    assert not home.lamp.on


@pytest.mark.parametrize("make", MAKES)
def test_a_wake_up_light_that_is_switched_off_half_way_stays_off(make):
    home = Lamp("06:10", make, {"curve": None}, rules={"wake": WAKE})
    home.go_to("06:30")
    home.by_hand(on=False)
    assert set(course(home, "07:30")) == {0}


@pytest.mark.parametrize(("stops", "away_s"), [("06:25", 300), ("06:12", 18 * 60)])
def test_a_fade_goes_on_from_where_it_has_got_to_after_a_restart(stops, away_s):
    home = Lamp("06:10", device={"curve": None}, rules={"wake": WAKE})
    home.go_to(stops)
    home.restart(away_s)
    # Half-way in lightness is 18% of the light, or 25% by a square law.
    assert 15 <= home.lamp.brightness <= 55
    assert course(home, "06:46")[-1] == 100


def test_a_command_to_go_off_does_not_wait_for_the_end_of_a_fade():
    home = Lamp("06:10", device={"curve": None}, rules={"wake": WAKE})
    home.go_to("06:30")
    home.set("off")
    assert (home.lamp.on, home.shown["reason"]) == (False, "set by hand")


def test_a_clock_that_goes_back_past_a_fade_leaves_the_lamp_bright():
    home = Lamp("06:10", device={"curve": None}, rules={"wake": WAKE | {"fade": "1m"}})
    home.go_to("06:20")
    home.set_clock(-600)
    home.pass_time(10)
    assert home.is_at(100)


def test_a_fade_starts_from_where_the_lamp_is():
    home = Lamp("06:10", device={"curve": None}, rules={"wake": WAKE})
    home.by_hand(brightness=60)
    levels = course(home, "06:46")
    assert (min(levels), levels[-1]) == (60, 100)


SLEEP = {"at": "22:00", "fade": "20m", "set": {"lamp": "off"}}


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.slow
def test_a_fade_to_off_dims_first_and_the_lamp_is_bright_the_next_time(make):
    home = Lamp("21:50:30", make, {"curve": None}, rules={"sleep": SLEEP})
    home.by_hand(brightness=80)
    levels = course(home, "22:25")
    assert levels == sorted(levels, reverse=True)
    assert levels[0] == 80
    assert 0 < levels[27] < 10
    assert levels[-1] == 0
    home.by_hand(on=True)
    assert home.is_at(80)


@pytest.mark.parametrize("make", MAKES)
def test_a_fade_to_off_never_switches_on(make):
    home = Lamp("21:50", make, {"curve": None}, rules={"sleep": SLEEP})
    assert set(course(home, "22:25")) == {0}


def test_a_hand_that_turns_it_up_ends_a_fade_to_off():
    home = Lamp("21:50", device={"curve": None}, rules={"sleep": SLEEP})
    home.by_hand(brightness=80)
    home.go_to("22:15:20")
    home.by_hand(brightness=70)
    assert set(course(home, "22:30")) == {70}


# max_on

WATER = {"from": "11:00", "until": "17:00", "set": {"lamp": "on"}}


def pump(when, make="tasmota", max_on="30m", **tables):
    return Lamp(when, make, {"kind": "switch", "curve": None, "max_on": max_on}, **tables)


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("restarts", [False, True])
def test_what_is_switched_on_by_hand_goes_off_after_max_on(make, restarts):
    home = pump("12:00", make)
    for _ in range(2):
        home.by_hand(on=True)
        home.pass_time(900)
        if restarts:
            home.restart()
        home.pass_time(880)
        assert home.lamp.on
        home.pass_time(20)
        assert not home.lamp.on
        assert home.shown["reason"] == "it has been on for its max_on"
        home.pass_time(60)


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.slow
def test_it_stays_off_until_something_asks_anew(make):
    overlapping = WATER | {"from": "11:10", "until": "18:00"}
    home = pump("10:50", make, rules={"water": WATER, "more": overlapping})
    home.go_to("11:29:50")
    assert home.lamp.on
    home.go_to("11:30:05")
    assert not home.lamp.on
    home.restart(60)
    assert set(course_on(home, "18:30")) == {False}
    home.go_to("11:05", 22)
    assert home.lamp.on


def course_on(home, until):
    while home.clock.true_time < at(local(until)):
        home.pass_time(300)
        yield home.lamp.on


def test_a_span_that_has_begun_again_while_sunbell_was_away_asks_anew():
    home = pump("10:50", rules={"water": WATER})
    home.go_to("12:00")
    home.restart(24 * 3600)
    assert home.lamp.on


def test_max_on_ends_a_protections_on_too():
    frost = {"when": {"topic": "t", "below": 0, "if_unknown": False}, "set": {"lamp": "on"}}
    home = pump("12:00", protections={"frost": frost})
    for _ in range(2):
        home.publish("t", "-5")
        assert home.lamp.on
        home.pass_time(1801)
        assert not home.lamp.on
        home.publish("t", "5")


@pytest.mark.parametrize("make", ["tasmota", "shelly"])
def test_its_own_timer_stops_it_if_sunbell_dies(make):
    home = pump("10:50", make, rules={"water": WATER})
    home.go_to("11:00:01")
    home.crash()
    home.lamp.elapse(1795)
    assert home.lamp.on
    home.lamp.elapse(10)
    assert not home.lamp.on
    home.wait(3600)
    home.start().pass_time(60)
    assert not home.lamp.on


@pytest.mark.parametrize("error_s", [-7200, -86400 * 400])
def test_a_clock_that_goes_back_makes_no_run_longer(error_s):
    home = pump("12:00")
    home.by_hand(on=True)
    home.pass_time(600)
    home.set_clock(error_s)
    home.pass_time(1205)
    assert not home.lamp.on


@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_goes_back_past_the_beginning_of_a_span_is_no_new_ask(restarts):
    home = pump("10:50", max_on="2m", rules={"water": WATER})
    home.go_to("11:01")
    home.set_clock(-300)
    if restarts:
        home.restart()
    home.pass_time(62)
    assert not home.lamp.on
    orders = home.lamp.orders
    home.pass_time(900)
    assert home.lamp.orders == orders


def test_a_run_that_its_own_timer_has_ended_is_not_begun_again_after_a_crash():
    frost = {"only_if": {"topic": "t", "below": 0}, "set": {"lamp": "on"}}
    home = pump("12:00", "shelly", rules={"frost": frost})
    home.publish("t", "-5", retain=True)
    assert home.lamp.on
    home.crash()
    home.lamp.elapse(1900)
    home.restart(1900)
    assert not home.lamp.on


@pytest.mark.parametrize("make", ["zigbee2mqtt", "tasmota", "zwave"])
def test_a_run_whose_report_was_lost_is_found_within_ten_minutes(make):
    home = pump("12:00", make)
    home.lamp.on = True
    home.pass_time(600 + 1800)
    assert not home.lamp.on
