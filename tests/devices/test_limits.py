"""Limits, judged by where each device really is."""

import json
import shutil

import pytest

from sunbell.errors import InputError
from tests.devices.test_stories import MAKES, SITE, local
from tests.support.given import at, settings_for
from tests.support.simulation import WiredHome

NIGHT = {"from": "22:00", "until": "07:00", "set": {"blind": "closed"}}
EAST = {"facing": "E", "height_m": 1.4}


def while_on(topic, **values):
    """A rule that lasts while the topic says ON."""
    return {"only_if": {"topic": topic, "equals": "ON"}, "set": values}


class Room(WiredHome):
    """Two blinds, an awning and a lamp."""

    def __init__(self, when, make="tasmota", site=SITE, **tables):
        devices = {
            "blind": {"kind": "blind", make: "blind"},
            "other": {"kind": "blind", make: "other"},
            "awning": {"kind": "awning", make: "awning", "extended_is": 100},
            "lamp": {"kind": "light", make: "lamp"},
        }
        super().__init__(site, local(when), devices=devices, **tables)
        self.blind, self.other = (self.plug(name, make, "cover") for name in ("blind", "other"))
        self.awning, self.lamp = (
            self.plug("awning", make, "cover"),
            self.plug("lamp", make, "light"),
        )
        self.awning.position = self.awning.target = 0
        self.awning.connect()
        self.start()
        self.pass_time(60)

    def sense(self, topic, payload):
        self.publish(topic, payload, retain=True)
        self.pass_time(180)

    def by_hand(self, gadget, **levels):
        gadget.by_hand(**levels)
        self.pass_time(180)

    def go_to(self, clock, day=21):
        self.pass_time(at(local(clock, day)) - self.clock.true_time)

    def restart(self):
        self.crash()
        self.start()
        self.pass_time(180)

    def shown(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])


def airing(when, make="tasmota", **more):
    rules = {"night": NIGHT, "air": while_on("tilted", blind={"at_least": 20})}
    return Room(when, make, rules=rules, **more)


@pytest.mark.parametrize("make", MAKES)
def test_a_tilted_window_keeps_a_gap_at_night(make):
    home = airing("21:00", make)
    home.sense("tilted", "ON")
    assert (home.blind.position, home.blind.orders) == (100, 0)
    home.go_to("22:05")
    assert home.blind.position == 20
    shown = home.shown("blind")
    assert (shown["by"], shown["source"]) == ("rule", "air")
    assert shown["reason"] == "rule air keeps it at least 20% open"
    home.sense("tilted", "OFF")
    assert home.blind.position == 0
    home.sense("tilted", "ON")
    assert home.blind.position == 20
    home.go_to("07:05", 22)
    assert home.blind.position == 100


def test_a_gap_moves_nothing_until_the_sun_calls_for_less():
    west = {"facing": "W", "height_m": 1.4, "blind": {"devices": ["blind"]}}
    home = airing("15:30", site=SITE | {"windows": {"west": west}})
    shading, orders = home.blind.position, home.blind.orders
    assert 20 < shading < 100
    home.sense("tilted", "ON")
    assert (home.blind.position, home.blind.orders) == (shading, orders)
    home.go_to("18:30")  # the Sun is 6° up, so 0.5 m of depth allows an opening of 5 cm
    assert home.blind.position == 20
    home.sense("tilted", "OFF")
    assert home.blind.position == 0


def test_a_blind_raised_by_hand_stays_up_as_a_limit_comes_and_goes():
    home = airing("22:30")
    home.by_hand(home.blind, position=100)
    for payload in ("ON", "OFF"):
        home.sense("tilted", payload)
        assert (home.blind.position, home.shown("blind")["by"]) == (100, "hand")


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.slow
def test_rain_lowers_the_open_blind_and_puts_it_back(make, restarts):
    limit = {"at_most": 30}
    home = Room("12:00", make, rules={"rain": while_on("rain", blind=limit, other=limit)})
    home.by_hand(home.blind, position=80)
    home.by_hand(home.other, position=0)
    home.sense("rain", "ON")
    assert (home.blind.position, home.other.position) == (30, 0)
    if restarts:
        home.restart()
        assert home.blind.position == 30
    home.sense("rain", "OFF")
    assert (home.blind.position, home.other.position, home.other.orders) == (80, 0, 0)


def test_a_blind_that_nothing_has_claimed_goes_back_to_where_it_was_found():
    home = Room("12:00", rules={"rain": while_on("rain", blind={"at_most": 30})})
    home.stop()
    shutil.rmtree(home.settings.service.state_dir)
    home.blind.position = home.blind.target = 70
    home.kept["rain"] = "ON"
    home.start().pass_time(180)
    assert home.blind.position == 30
    home.restart()
    home.sense("rain", "OFF")
    assert home.blind.position == 70


@pytest.mark.parametrize("restarts", [False, True])
def test_a_later_hand_beats_a_rules_limit_until_that_ends(restarts):
    day = {"from": "08:00", "until": "20:00", "set": {"blind": "open"}}
    home = Room("19:00", rules={"day": day, "privacy": while_on("lit", blind={"at_most": 30})})
    home.sense("lit", "ON")
    assert home.blind.position == 30
    home.by_hand(home.blind, position=100)
    if restarts:
        home.restart()
    home.go_to("20:30")  # the hand's own hold has ended with the day
    assert home.blind.position == 100
    home.sense("lit", "OFF")
    home.sense("lit", "ON")
    assert home.blind.position == 30


def test_no_rule_goes_further_past_a_limit_than_the_hand_did():
    morning = {"at": "20:00", "set": {"blind": "open"}}
    home = Room(
        "19:00", rules={"morning": morning, "privacy": while_on("lit", blind={"at_most": 30})}
    )
    home.sense("lit", "ON")
    home.by_hand(home.blind, position=40)
    home.go_to("20:05")
    assert home.blind.position == 40
    home.sense("lit", "OFF")
    assert home.blind.position == 100


def test_a_hand_within_a_limit_does_not_overrule_it():
    home = airing("15:00")
    home.sense("tilted", "ON")
    home.by_hand(home.blind, position=60)
    home.go_to("22:05")
    assert home.blind.position == 20


def test_auto_gives_a_limit_its_say_again():
    home = airing("22:30")
    home.sense("tilted", "ON")
    home.sense("sunbell/home/device/blind/set", "closed")
    assert home.blind.position == 0
    home.sense("sunbell/home/device/blind/set", "auto")
    assert home.blind.position == 20


LATE = {"from": "22:00", "until": "06:00", "set": {"lamp": {"at_most": 25}}}
EVENING = {"from": "20:00", "until": "23:30", "set": {"lamp": "on"}}


@pytest.mark.parametrize("make", MAKES)
def test_late_hours_dim_a_lamp_that_is_on_and_it_is_bright_again_the_next_evening(make):
    home = Room("21:00", make, rules={"evening": EVENING, "late": LATE})
    home.go_to("22:05")
    assert (home.lamp.on, home.lamp.brightness) == (True, 25)
    home.go_to("06:05", 22)
    assert not home.lamp.on
    home.restart()
    home.go_to("20:05", 22)
    assert (home.lamp.on, home.lamp.brightness) == (True, 100)


@pytest.mark.parametrize("make", MAKES)
def test_late_hours_leave_off_a_lamp_that_was_switched_off(make):
    home = Room("21:00", make, rules={"evening": EVENING, "late": LATE})
    home.go_to("21:30")
    home.by_hand(home.lamp, on=False)
    orders = home.lamp.orders
    home.go_to("23:00")
    assert (home.lamp.on, home.lamp.orders) == (False, orders)
    home.go_to("06:05", 22)
    assert not home.lamp.on


def test_a_dim_lamp_may_be_turned_up_by_hand_under_a_limit():
    home = Room("21:00", rules={"evening": EVENING, "late": LATE})
    home.by_hand(home.lamp, brightness=10)
    home.go_to("22:05")
    assert home.lamp.brightness == 10
    home.by_hand(home.lamp, brightness=90)
    assert home.lamp.brightness == 90


@pytest.mark.parametrize("order", [1, -1])
def test_motion_brightens_a_dim_porch_wherever_the_rule_stands(order):
    dusk = {"from": "21:00", "until": "06:00", "set": {"lamp": {"brightness": 15}}}
    rules = [("dusk", dusk), ("walk", while_on("motion", lamp={"at_least": 100}))]
    home = Room("22:00", rules=dict(rules[::order]))
    for payload, brightness in (("ON", 100), ("OFF", 15)):
        home.sense("motion", payload)
        assert (home.lamp.on, home.lamp.brightness) == (True, brightness)


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("was_on", [False, True])
def test_motion_leaves_a_lamp_as_it_found_it(make, was_on):
    home = Room("22:00", make, rules={"walk": while_on("motion", lamp={"at_least": "on"})})
    if was_on:
        home.by_hand(home.lamp, on=True)
    for _ in range(2):
        home.sense("motion", "ON")
        assert home.lamp.on
        home.sense("motion", "OFF")
        assert home.lamp.on == was_on


@pytest.mark.parametrize("make", MAKES)
def test_an_empty_room_goes_dark_and_nothing_comes_on_by_itself(make):
    home = Room("20:00", make, rules={"empty": while_on("empty", lamp={"at_most": "off"})})
    home.by_hand(home.lamp, on=True)
    home.sense("empty", "ON")
    assert not home.lamp.on
    assert home.shown("lamp")["reason"] == "rule empty keeps it off"
    home.sense("empty", "OFF")
    assert not home.lamp.on
    home.sense("empty", "ON")
    home.by_hand(home.lamp, on=True)  # before the sensor has noticed
    assert home.lamp.on
    home.sense("empty", "OFF")
    assert home.lamp.on


def test_an_awning_put_out_by_hand_is_not_put_out_again_after_a_limit():
    home = Room("12:00", rules={"breeze": while_on("breeze", awning={"at_most": 40})})
    home.by_hand(home.awning, position=100)
    for payload in ("ON", "OFF"):
        home.sense("breeze", payload)
        assert home.awning.position == 40


def test_of_two_limits_that_clash_a_protections_wins_and_then_the_first():
    rules = {
        "air": while_on("tilted", blind={"at_least": 50}),
        "rain": while_on("rain", blind={"at_most": 30}),
    }
    hail = {"when": {"topic": "hail", "equals": "ON", "if_unknown": False}}
    home = Room(
        "12:00", rules=rules, protections={"hail": hail | {"set": {"blind": {"at_most": 9}}}}
    )
    for topic, position in (("rain", 30), ("tilted", 50), ("hail", 9)):
        home.sense(topic, "ON")
        assert home.blind.position == position
    for topic, position in (("hail", 50), ("tilted", 30), ("rain", 100)):
        home.sense(topic, "OFF")
        assert home.blind.position == position


def test_a_rules_limit_does_not_bound_a_protection():
    fire = {"when": {"topic": "smoke", "equals": "ON", "if_unknown": False}, "set": {"blind": 100}}
    rules = {"rain": while_on("rain", blind={"at_most": 30})}
    home = Room("12:00", rules=rules, protections={"fire": fire})
    home.sense("rain", "ON")
    home.sense("smoke", "ON")
    assert home.blind.position == 100


def stove(make):
    """A stove needs air, whatever anyone wants."""
    when = {"topic": "stove", "equals": "ON", "if_unknown": False}
    protections = {"stove": {"when": when, "set": {"blind": {"at_least": 40}}}}
    home = Room("22:30", make, rules={"night": NIGHT}, protections=protections)
    home.sense("stove", "ON")
    assert (home.blind.position, home.shown("blind")["by"]) == (40, "protection")
    return home


@pytest.mark.parametrize("make", MAKES)
def test_a_hand_is_free_within_a_protections_limit_and_never_beyond(make):
    home = stove(make)
    home.by_hand(home.blind, position=80)
    assert (home.blind.position, home.shown("blind")["by"]) == (80, "hand")
    home.by_hand(home.blind, position=0)
    assert home.blind.position == 40
    home.sense("sunbell/home/device/blind/set", "closed")
    assert home.blind.position == 40
    home.sense("stove", "OFF")
    assert home.blind.position == 40  # what was refused is not kept for later


BREEZE = {"topic": "breeze", "equals": "ON", "if_unknown": False}
HALF_IN = {"breeze": {"when": BREEZE, "set": {"awning": {"at_most": 50}}}}


@pytest.mark.parametrize("make", MAKES)
def test_a_protections_limit_reaches_an_awning_that_was_put_out_unheard(make):
    home = Room("12:00", make, protections=HALF_IN)
    home.by_hand(home.awning, position=20)
    home.awning.position = home.awning.target = 100
    home.sense("breeze", "ON")
    assert home.awning.position <= 50


def test_a_protections_limit_brings_in_an_awning_that_cannot_say_where_it_is():
    devices = {"awning": {"kind": "awning", "publish": "awning", "extended_is": 100}}
    home = WiredHome(SITE, local("12:00"), devices=devices, protections=HALF_IN).start()
    home.publish("breeze", "ON")
    assert home.sent("awning") == ["0"]


def test_a_protections_limit_does_not_fight_for_ever(caplog):
    home = stove("tasmota")
    for _ in range(4):
        home.by_hand(home.blind, position=80)
        home.by_hand(home.blind, position=0)
    assert "keeps being moved against protection stove" in caplog.text
    home.pass_time(700)
    assert home.blind.position == 40


def test_a_protections_limit_acts_before_the_clock_is_set():
    home = stove("tasmota")
    home.sense("stove", "OFF")
    home.crash()
    home.kept["stove"] = "ON"
    home.boot(error_s=-3600, in_sync=False)
    home.pass_time(30)
    assert home.blind.position == 40


def test_a_blind_that_never_raises_stays_shut_until_someone_opens_it():
    east = EAST | {"blind": {"devices": ["blind"], "raises": False}}
    rules = {"bedtime": {"at": "19:30", "set": {"blind": "closed"}}}
    home = Room("19:00", site=SITE | {"windows": {"east": east}}, rules=rules)
    home.go_to("08:00", 22)
    assert (home.blind.position, home.blind.orders) == (0, 1)
    home.by_hand(home.blind, position=100)
    home.go_to("09:55", 22)
    assert home.blind.position == 100
    home.go_to("10:10", 22)
    assert 0 < home.blind.position < 50  # the Sun is 34° up, and 0.5 m of depth allows about 30
    assert home.shown("blind")["by"] == "sun"
    home.go_to("15:00", 22)
    assert home.blind.position == 100


def test_a_motor_that_only_opens_and_closes_keeps_to_the_safe_end():
    devices = {"blind": {"kind": "blind", "publish": "blind", "lacks": ["position"]}}
    devices["blind"]["payload"] = "${state}"
    rules = {"night": NIGHT, "air": while_on("tilted", blind={"at_least": 20})}
    home = WiredHome(SITE, local("22:30"), devices=devices, rules=rules).start()
    home.publish("tilted", "ON")
    assert home.sent("blind") == ["CLOSE", "OPEN"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("blind", {"at_least": 60, "at_most": 30}, "at_least is over at_most"),
        ("blind", {"at_least": 20, "tilt": 5}, "only at_least and at_most"),
        ("blind", {"at_most": "on"}, "at_most: a blind takes"),
        ("blind", {"at_most": 120}, "at_most: for position"),
        ("lamp", {"at_most": {"brightness": 3}}, "give a number"),
        ("blind", {"min": 20}, "write a limit as"),
        ("blind", {"at_lest": 20}, "write a limit as"),
        ("lamp", {"brightness": {"at_most": 25}}, "write a limit as"),
        ("lamp", {"brightness": 25, "fade": "5m"}, "put it beside set"),
        ("relay", {"at_most": 50}, "no brightness"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cause(name, value, cause):
    kinds = {"blind": "blind", "lamp": "light", "relay": "switch"}
    devices = {own: {"kind": kind, "tasmota": own} for own, kind in kinds.items()}
    with pytest.raises((InputError, ValueError), match=cause):
        settings_for(SITE, devices=devices, rules={"bad": while_on("x", **{name: value})})


def test_a_limit_does_not_fade():
    rules = {"bad": while_on("x", lamp={"at_least": 100}) | {"fade": "1m"}}
    with pytest.raises((InputError, ValueError), match="a limit does not fade"):
        settings_for(SITE, devices={"lamp": {"kind": "light", "tasmota": "b"}}, rules=rules)


def test_a_moment_takes_no_limit():
    rules = {"bad": {"at": "22:00", "set": {"blind": {"at_most": 30}}}}
    with pytest.raises((InputError, ValueError), match="a limit needs a time to last for"):
        settings_for(SITE, devices={"blind": {"kind": "blind", "tasmota": "b"}}, rules=rules)


def dimmed(make, by="rule"):
    """A lamp that a hand has on at 90, and that a limit would dim."""
    late = while_on("late", lamp={"at_most": 25})
    protection = {"when": late["only_if"] | {"if_unknown": False}, "set": late["set"]}
    tables = {"rules": {"late": late}} if by == "rule" else {"protections": {"late": protection}}
    home = Room("21:00", make, **tables)
    home.by_hand(home.lamp, on=True, brightness=90)
    return home


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("by", ["rule", "protection"])
@pytest.mark.parametrize(("before", "after"), [("ON", "ON"), ("ON", "OFF"), ("OFF", "ON")])
@pytest.mark.parametrize("is_switched_off", [False, True])
@pytest.mark.slow
def test_a_dimming_limit_leaves_off_what_went_off_while_sunbell_was_away(
    make, by, before, after, is_switched_off
):
    home = dimmed(make, by)
    home.sense("late", before)
    home.stop()
    home.kept["late"] = after
    if is_switched_off:
        home.lamp.by_hand(on=False)
    home.start().pass_time(900)
    assert home.lamp.on is not is_switched_off
    if home.lamp.on:
        assert home.lamp.brightness == pytest.approx(25 if after == "ON" else 90, abs=1)


@pytest.mark.parametrize("make", [make for make in MAKES if make != "esphome"])  # it loses none
@pytest.mark.parametrize(("before", "after"), [("OFF", "ON"), ("ON", "OFF")])
def test_a_dimming_limit_leaves_off_a_lamp_whose_report_of_that_was_lost(make, before, after):
    home = dimmed(make)
    home.sense("late", before)
    home.lamp.on = False
    home.sense("late", after)
    assert not home.lamp.on


def test_of_two_limits_on_one_side_the_tighter_is_named():
    rules = {
        "rain": while_on("rain", blind={"at_most": 30}),
        "privacy": while_on("lit", blind={"at_most": 10}),
    }
    home = Room("12:00", rules=rules)
    home.sense("rain", "ON")
    home.sense("lit", "ON")
    assert (home.blind.position, home.shown("blind")["source"]) == (10, "privacy")
