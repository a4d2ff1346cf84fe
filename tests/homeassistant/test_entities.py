"""Devices and sensors in the real Home Assistant, judged by where the devices really are."""

from types import SimpleNamespace

import pytest

from tests.bridges import test_stories as bridged
from tests.homeassistant.rig import OPEN_CLOSE_STOP, Gadget
from tests.support.broker import wait_until

pytestmark = pytest.mark.homeassistant

DEVICES = """
[devices]
pump = { kind = "switch", homeassistant = "switch.pump" }
lamp = { kind = "light", homeassistant = "light.lamp" }
blind = { kind = "blind", homeassistant = "cover.blind", travel = "20s" }
"""
EVENING, states = bridged.EVENING, bridged.states
AWNING = """
[devices.awning]
kind = "awning"
homeassistant = "cover.awning"
extended_is = 0
[conditions.gale]
entity = "sensor.weather"
field = "wind_speed"
above = 40
[rules.shade]
from = "10:00"
until = "18:00"
set = { awning = "out" }
[protections.wind]
when = "gale"
set = { awning = "in" }
"""

# The stories of the real bridges.
test_a_span = bridged.test_a_span_switches_the_lamp_on_at_sunset_and_off_at_its_end
test_shading = bridged.test_a_blind_keeps_the_sun_within_its_depth_and_then_opens
test_a_hand = bridged.test_a_hand_holds_until_the_span_ends
test_a_lost_order = bridged.test_a_lost_order_is_sent_again


@pytest.fixture
def flat(rig):
    devices = [Gadget(entity) for entity in ("switch.pump", "light.lamp", "cover.blind")]
    rig.add(*devices)
    return SimpleNamespace(bridge=rig, table=DEVICES, **{each.name: each for each in devices})


def deciders(home):
    return [home.shown(name)["by"] for name in ("pump", "lamp", "blind")]


def set_off(home, rig, blind):
    """Let the evening begin, and hold the blind two steps down."""
    rig.motors_run = False
    home.go_to("19:05")
    for _ in range(2):
        blind.tick()
        home.settle()
    assert (blind.position, blind.target) == (60, 0)


def test_a_restart_of_home_assistant_is_no_hand_and_flashes_no_lamp(flat, rig, run_home):
    rig.sense("sensor.wind", "5")
    wind = '[conditions.gale]\nentity = "sensor.wind"\nabove = 40\n'
    only_if = 'only_if = { entity = "sensor.wind", below = 40, hold = "5m" }\n'
    home = run_home(rig, DEVICES + EVENING + only_if + wind, "20:00")
    home.wait(30)
    flat.pump.by_hand(on=False)
    home.wait(10)
    orders = [device.orders for device in rig.devices]
    assert home.condition("gale")["met"] is False
    home.stop_home_assistant()
    assert home.condition("gale")["met"] is None
    home.wait(30, step_s=30)
    home.start_home_assistant()
    home.wait(60, step_s=10)
    assert (states(flat), deciders(home)) == ((False, True, 0), ["hand", "rule", "rule"])
    assert [device.orders for device in rig.devices] == orders
    assert (home.condition("gale")["met"], home.shown("lamp")["status"]) == (False, "confirmed")


@pytest.mark.parametrize("side", ["Home Assistant", "sunbell"])
@pytest.mark.parametrize("motor", ["runs on", "stops"])
def test_a_restart_in_mid_travel_is_no_hand(flat, rig, run_home, side, motor):
    home = run_home(rig, DEVICES + EVENING)
    set_off(home, rig, flat.blind)
    home.daemon.kill() if side == "sunbell" else home.stop_home_assistant()
    flat.blind.tick() if motor == "runs on" else flat.blind.reboot()
    rig.turn()
    home.start() if side == "sunbell" else home.start_home_assistant()
    rig.motors_run = True
    home.wait(40)
    assert (states(flat), deciders(home)) == ((True, True, 0), ["rule"] * 3)
    assert home.shown("blind")["status"] == "confirmed"


def test_an_order_waits_for_home_assistant_and_holds_up_none_on_mqtt(flat, rig, run_home):
    porch = 'porch = { kind = "switch", publish = "porch/set" }\n'
    home = run_home(rig, DEVICES + porch + EVENING.replace("{ pump", '{ porch = "on", pump'))
    home.stop_home_assistant()
    home.go_to("19:05")
    assert (home.heard.texts("porch/set"), states(flat)) == (["ON"], (False, False, 100))
    home.go_to("21:00")
    home.start_home_assistant()
    home.wait(10)
    assert (states(flat), deciders(home)) == ((True, True, 0), ["rule"] * 3)


def test_a_broker_that_is_away_holds_up_no_entity(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING)
    home.broker.kill()
    home.daemon.says("trying again")
    flat.pump.stuck = True
    home.clock.go_to(home.clock.now() + 8 * 3600)
    wait_until(lambda: rig.turn() or (flat.pump.orders and states(flat) == (False, True, 0)))
    flat.pump.stuck = False

    def is_on_after_another_second():
        home.clock.go_to(home.clock.now() + 1)
        return rig.turn() or flat.pump.on

    wait_until(is_on_after_another_second, "the second try")


def test_the_app_and_an_automation_are_hands(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING)
    action = {"action": "switch.turn_off", "target": {"entity_id": "switch.pump"}}
    trigger = {"trigger": "state", "entity_id": "sensor.tank", "to": "empty"}
    assert rig.core("automate", [{"triggers": trigger, "actions": action}])
    set_off(home, rig, flat.blind)
    # The app's user is the token's, and it acts while the lamp might still be fading.
    rig.core("call_as_resident", "turn_on", "light.lamp", {"brightness_pct": 90})
    rig.core("call_as_resident", "set_cover_position", "cover.blind", {"position": 80})
    rig.motors_run = True
    home.wait(30)
    rig.sense("sensor.tank", "empty")
    home.wait(120, step_s=20)
    assert (*states(flat), flat.lamp.brightness) == (False, True, 80, 90)
    assert deciders(home) == ["hand"] * 3


def test_a_blind_that_arrives_when_nobody_knows_who_asked_is_no_hand(flat, rig, run_home):
    home = run_home(rig, DEVICES.replace(', travel = "20s"', "") + EVENING)
    set_off(home, rig, flat.blind)
    home.wait(30)
    rig.core("forget_who_asked")
    rig.motors_run = True
    home.wait(10)
    shown = home.shown("blind")
    assert (flat.blind.position, flat.blind.orders) == (0, 1)
    assert (shown["by"], shown["status"]) == ("rule", "confirmed")


def test_a_target_that_is_shown_before_the_motor_has_moved_confirms_nothing(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING)
    real_levels, flat.blind.stuck = flat.blind.levels, True
    flat.blind.levels = lambda: real_levels() | {"position": 0}
    home.go_to("19:05")
    assert (flat.blind.position, home.shown("blind")["status"]) == (100, "pending")
    flat.blind.levels = real_levels
    flat.blind.change(position=0)
    home.wait(10)
    assert (home.shown("blind")["by"], home.shown("blind")["status"]) == ("rule", "confirmed")


def test_slats_colour_and_stop(rig, run_home):
    blind, lamp = Gadget("cover.blind", has_tilt=True), Gadget("light.lamp")
    rig.add(blind, lamp, Gadget("switch.pump"))
    home = run_home(rig, DEVICES)
    home.tell("sunbell/home/device/lamp/set", '{"brightness": 30, "kelvin": 2700}')
    home.tell("sunbell/home/device/blind/set", '{"position": 20, "tilt": 50}')
    home.wait(10)
    assert (blind.position, blind.tilt, lamp.brightness, lamp.kelvin) == (20, 50, 30, 2700)
    assert {home.shown(name)["status"] for name in ("lamp", "blind")} == {"confirmed"}
    rig.motors_run = False
    home.tell("sunbell/home/device/blind/set", "open")
    blind.tick()
    home.tell("sunbell/home/device/blind/set", "stop")
    rig.motors_run = True
    home.wait(30)
    assert (blind.position, home.shown("blind")["reported"]["position"]) == (40, 40)


def test_slats_that_shut_at_both_ends_are_opened_to_the_middle(rig, run_home):
    """The span is on as sunbell starts, before Home Assistant has said where they are open."""
    blind = Gadget("cover.blind", has_tilt=True, shuts_at_both_ends=True)
    one_way = Gadget("cover.one_way", has_tilt=True, shuts_at_both_ends=True, assumed=True)
    for each in (blind, one_way):
        each.position = each.target = 0
    rig.add(blind, one_way)
    settings = """
    [devices]
    blind = { kind = "blind", homeassistant = "cover.blind", travel = "20s" }
    one_way = { kind = "blind", homeassistant = "cover.one_way", travel = "20s" }
    [rules.view]
    from = "10:00"
    until = "18:00"
    set = { blind = { position = 0, tilt = 100 }, one_way = { position = 0, tilt = 100 } }
    """
    home = run_home(rig, settings)
    home.wait(30, step_s=10)
    assert (blind.tilt, one_way.tilt) == (50, 50)
    assert (home.shown("blind")["by"], home.shown("blind")["status"]) == ("rule", "confirmed")
    blind.by_hand(tilt=100)
    home.wait(30, step_s=10)
    assert (home.shown("blind")["by"], home.shown("blind")["reported"]["tilt"]) == ("hand", 0)
    home.tell("sunbell/home/device/blind/set", '{"position": 0, "tilt": 40}')
    assert blind.tilt == 20


def test_a_lamp_that_was_unavailable_gets_what_is_wanted_when_it_returns(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING, "20:00")
    home.wait(30)
    flat.lamp.reachable = False
    flat.lamp.reboot()
    home.wait(10)
    assert (flat.lamp.on, home.shown("lamp")["status"]) == (False, "offline")
    flat.lamp.reachable = True
    flat.lamp.report()
    home.wait(10)
    assert (flat.lamp.on, home.shown("lamp")["by"]) == (True, "rule")


@pytest.mark.parametrize(
    ("traits", "status"),
    [({}, "confirmed"), ({"features": OPEN_CLOSE_STOP, "assumed": True}, "unconfirmed")],
    ids=["reporting", "one-way Somfy"],
)
def test_a_protection_gets_through_a_lost_link(rig, run_home, traits, status):
    rig.add(awning := Gadget("cover.awning", **traits))
    rig.sense("sensor.weather", "sunny", {"wind_speed": 10})
    home = run_home(rig, AWNING)
    home.wait(10)
    assert (awning.position, home.shown("awning")["status"]) == (0, status)
    home.stop_home_assistant()
    assert (awning.position, home.shown("awning")["by"]) == (0, "protection")
    rig.sense("sensor.weather", "windy", {"wind_speed": 90})
    home.start_home_assistant()
    home.wait(10)
    assert (awning.position, home.shown("awning")["status"]) == (100, status)
    rig.sense("sensor.weather", "sunny", {"wind_speed": 10})
    home.wait(540, step_s=540)
    assert awning.position == 100
    home.wait(70, step_s=70)
    assert awning.position == 0
    rig.sense("sensor.weather", "sunny", {})  # an attribute that goes is no reading
    home.wait(10)
    assert awning.position == 100


@pytest.mark.parametrize("is_polled", [True, False], ids=["polled", "force_update"])
def test_a_sensor_that_repeats_its_value_is_not_silent(rig, run_home, is_polled):
    rig.sense("sensor.wind", "0", force_update=not is_polled)
    home = run_home(rig, '[conditions.gale]\nentity = "sensor.wind"\nabove = 40\nmax_age = "10m"')
    home.go_to("12:09")
    rig.sense("sensor.wind", "0")
    if is_polled:
        rig.core("call", "homeassistant", "update_entity", "sensor.wind")
    home.settle()  # a change of any sensor has the repeats looked at, as each minute does
    home.go_to("12:18")
    assert home.condition("gale")["met"] is False
    home.go_to("12:20")
    assert home.condition("gale")["met"] is None


def test_a_power_cut_of_everything_is_no_hand(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING, "20:00")
    home.wait(10)
    home.daemon.kill()
    rig.stop()
    for device in rig.devices:
        device.reboot()
    home.clock.go_to(home.clock.now() + 180)
    home.start()  # sunbell is the quicker to start
    home.start_home_assistant()
    home.wait(10)
    assert (states(flat), deciders(home)) == ((True, True, 0), ["rule"] * 3)


def test_a_blind_that_is_stopped_at_the_wall_was_stopped_by_a_hand(flat, rig, run_home):
    home = run_home(rig, DEVICES + EVENING)
    set_off(home, rig, flat.blind)
    flat.blind.by_hand(position=60)
    flat.blind.report()
    rig.motors_run = True
    home.wait(60, step_s=10)
    assert (flat.blind.position, flat.blind.orders, home.shown("blind")["by"]) == (60, 1, "hand")


def test_a_door_that_opens_halts_its_blind_until_it_is_shut(flat, rig, run_home):
    door = """
    [protections.door]
    when = { entity = "binary_sensor.door", equals = "on" }
    no_closing = ["blind"]
    """
    rig.sense("binary_sensor.door", "off")
    home = run_home(rig, DEVICES + EVENING + door)
    set_off(home, rig, flat.blind)
    rig.sense("binary_sensor.door", "on")
    home.settle()
    rig.motors_run = True
    home.wait(30, step_s=10)
    assert flat.blind.position == 60
    rig.sense("binary_sensor.door", "off")
    home.wait(10)
    assert (flat.blind.position, home.shown("blind")["by"]) == (0, "rule")


def test_a_call_that_is_said_to_fail_and_yet_moves_the_blind_is_no_hand(rig, run_home):
    rig.add(blind := Gadget("cover.blind", fails=True), Gadget("light.lamp"), Gadget("switch.pump"))
    home = run_home(rig, DEVICES + EVENING)
    home.go_to("19:05")
    home.daemon.says("Home Assistant: no acknowledgement")
    home.wait(10)
    assert (blind.position, home.shown("blind")["by"]) == (0, "rule")


def test_a_motor_that_only_opens_and_closes_shades_in_one_move(rig, run_home):
    rig.add(somfy := Gadget("cover.somfy", features=OPEN_CLOSE_STOP))
    settings = """
    [devices]
    somfy = { kind = "blind", homeassistant = "cover.somfy", lacks = ["position"] }
    [sites.home.windows]
    south = { facing = "S", height_m = 2, blind = { devices = ["somfy"], max_sun_depth_m = 0.5 } }
    [rules]
    night = { from = "22:00", until = "23:00", set = { somfy = "closed" } }
    """
    home, seen = run_home(rig, settings, "05:00"), []
    for clock in ("09:00", "13:00", "17:00", "20:00", "22:30"):
        home.go_to(clock)
        home.wait(10, step_s=10)
        seen.append((somfy.position, somfy.orders))
    assert seen == [(0, 1), (0, 1), (0, 1), (100, 2), (0, 3)]
    assert home.shown("somfy")["status"] == "confirmed"
