"""Nothing starts without a live reason. Each story is judged by where the device is."""

import pytest

from tests.devices.test_stories import MAKES
from tests.safety.yard import AWNING, DAY, HOUR, IN, MINUTE, OUT, PUMP, Yard
from tests.support.given import slow_after

each_make = pytest.mark.parametrize("make", slow_after(2, MAKES))


def socket(make):
    return f'[devices]\nsocket = {{ kind = "switch", {make} = "socket" }}\n'


# A device that nothing names


@each_make
@pytest.mark.parametrize("by_command", [False, True])
@pytest.mark.parametrize("away_s", [2, 21 * DAY])
@pytest.mark.slow
def test_a_heater_that_comes_back_off_stays_off(make, by_command, away_s):
    home = Yard(socket(make))
    home.command("socket", "on") if by_command else home.by_hand(home.socket, on=True)
    assert home.socket.on
    home.unplug(home.socket)
    home.pass_time(away_s)
    home.plug_in(home.socket, on=False)
    home.pass_time(HOUR)
    assert not home.socket.on


@each_make
@pytest.mark.parametrize("by_command", [False, True])
@pytest.mark.parametrize("end", ["stop", "crash"])
def test_a_freezer_that_is_switched_on_while_sunbell_is_away_stays_on(make, by_command, end):
    home = Yard(socket(make))
    for on in (True, False) * 6:  # which uses up the writes that the card can spare
        word = "on" if on else "off"
        home.command("socket", word) if by_command else home.by_hand(home.socket, on=on)
        home.pass_time(20)
    getattr(home, end)()
    home.socket.by_hand(on=True)
    home.start().pass_time(HOUR)
    assert home.socket.on


def test_auto_does_not_send_it_to_rest():
    home = Yard(socket("tasmota"))
    home.by_hand(home.socket, on=True)
    home.command("socket", "auto")
    home.pass_time(HOUR)
    assert home.socket.on


def test_what_a_removed_rule_had_started_is_stopped_once():
    rule = '[rules]\nrun = { from = "11:00", until = "17:00", set = { socket = "on" } }'
    home = Yard(socket("tasmota") + rule)
    home.edit(rule, "")
    home.pass_time(MINUTE)
    assert not home.socket.on
    home.stop()
    home.socket.by_hand(on=True)
    home.start().pass_time(HOUR)
    assert home.socket.on


def test_a_hands_on_is_not_repeated_for_an_edit_or_a_start():
    home = Yard(
        """
        devices = { heater = { kind = "switch", publish = "heater" } }
        [rules]
        warm = { from = "06:00", until = "07:00", restore = "always", set = { heater = "on" } }
        """
    )
    home.command("heater", "on")
    home.pass_time(HOUR)
    home.edit('publish = "heater"', 'publish = "heater", payload = "${on}"')
    home.restart()
    assert home.sent("heater")[home.sent("heater").index("ON") :] == ["ON"]


# Claims end

GUARDED = f"""
[devices]
{AWNING}
{PUMP}
[protections]
wind = {{ when = {{ topic = "wind", equals = "gale" }}, set = {{ awning = "in" }} }}
tank = {{ when = {{ topic = "tank", equals = "dry" }}, set = {{ pump = "off" }} }}
"""
SAFE = {"wind": "calm", "tank": "full"}
BOTH_ON = 'set = { awning = "out", pump = "on" }'
CLAIMS = {
    "hand": "",
    "moment": f'[rules]\ngo = {{ at = "12:01", dates = "Jun 1", {BOTH_ON} }}',
    "one of a pair": f"""[rules]
        go = {{ at = "12:01", dates = "Jun 1", {BOTH_ON} }}
        end = {{ at = "20:00", set = {{ awning = "in", pump = "off" }} }}""",
}


def running(claim):
    home = Yard(GUARDED + CLAIMS[claim], said=SAFE)
    if claim == "hand":
        home.by_hand(home.awning, position=OUT)
        home.by_hand(home.pump, on=True)
    home.go_to("12:10")
    assert (home.awning.position, home.pump.on) == (OUT, True)
    return home


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("lasts_s", slow_after(1, [MINUTE, 4 * DAY + 15 * HOUR]))
def test_a_known_danger_ends_a_hands_or_a_moments_run(claim, restarts, lasts_s):
    home = running(claim)
    home.sense("wind", "gale")
    home.sense("tank", "dry")
    home.pass_time(lasts_s)
    for topic, value in SAFE.items():
        home.sense(topic, value)
    if restarts:
        home.restart(cleanly=False)
    home.pass_time(HOUR)
    assert (home.awning.position, home.pump.on) == (IN, False)


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize(("minutes", "goes_on"), [(14, True), (16, False)])
def test_an_unknown_danger_ends_it_after_a_quarter_of_an_hour(claim, minutes, goes_on):
    home = running(claim)
    home.pass_time(HOUR)
    for topic in SAFE:
        home.sense(topic, "unavailable")
    home.pass_time(minutes * MINUTE)
    assert (home.awning.position, home.pump.on) == (IN, False)
    for topic, value in SAFE.items():
        home.sense(topic, value)
    assert (home.awning.position, home.pump.on) == (OUT if goes_on else IN, goes_on)
    told = ["starts again only if a rule wants it" in own["message"] for own in home.notices]
    assert told == ([] if goes_on else [True, True])


def test_a_span_goes_on_after_a_danger_and_a_blind_goes_back():
    home = Yard(
        GUARDED.replace("[devices]", '[devices]\nblind = { kind = "blind", shelly = "blind" }')
        + 'hail = { when = { topic = "wind", equals = "gale" }, set = { blind = "open" } }\n'
        + f'[rules]\nday = {{ from = "11:00", until = "20:00", {BOTH_ON} }}',
        said=SAFE,
    )
    home.by_hand(home.blind, position=40)
    home.sense("wind", "gale")
    home.sense("tank", "dry")
    home.pass_time(3 * HOUR)
    assert (home.awning.position, home.pump.on, home.blind.position) == (IN, False, 100)
    for topic, value in SAFE.items():
        home.sense(topic, value)
    assert (home.awning.position, home.pump.on, home.blind.position) == (OUT, True, 40)


def test_switching_a_rule_off_ends_its_moment():
    home = Yard(f'[devices]\n{PUMP}\n[rules]\nwater = {{ at = "12:01", set = {{ pump = "on" }} }}')
    home.go_to("12:05")
    home.switch("rule/water/enabled", "OFF")
    home.go_to("03:00", "06-20")
    home.switch("rule/water/enabled", "ON")
    home.restart()
    home.go_to("12:00", "06-20")
    assert not home.pump.on
    home.go_to("12:02", "06-20")
    assert home.pump.on


# A late moment

BEDROOM = f"""
[devices]
{PUMP}
bedroom = {{ kind = "blind", shelly = "bedroom" }}
[rules]
"""


def after_a_power_cut(home, clock, date):
    home.crash()
    home.go_to(clock, date)
    home.boot()
    home.pass_time(5 * MINUTE)


def test_lone_moments_that_were_missed_start_nothing_and_open_no_blind():
    home = Yard(
        BEDROOM
        + """
        water = { at = "06:00", dates = "May 1..Sep 30", set = { pump = "on" } }
        wake = { at = "07:00", set = { bedroom = "open" } }
        """,
        clock="22:00",
        date="09-29",
    )
    home.by_hand(home.bedroom, position=0)
    after_a_power_cut(home, "02:00", "10-20")
    assert (home.pump.on, home.bedroom.position) == (False, 0)


@pytest.mark.parametrize(
    ("rules", "back_at", "on"),
    [
        ("", "06:04", True),
        ("", "06:11", False),
        ('off = { at = "09:00", set = { pump = "off" } }', "08:00", True),
        ('off = { at = "09:00", set = { pump = "off" } }', "09:30", False),
        ('off = { at = "09:00", enabled = false, set = { pump = "off" } }', "08:00", False),
        ('off = { at = "09:00", only_if = "m", set = { pump = "off" } }', "08:00", False),
        ('off = { at = "09:00", dates = "Jun 4", set = { pump = "off" } }', "08:00", False),
        ('off = { from = "09:00", until = "10:00", set = { pump = "off" } }', "08:00", True),
    ],
)
def test_a_late_start_needs_a_rule_that_will_undo_it(rules, back_at, on):
    text = f'modes = {{ m = {{}} }}{BEDROOM}on = {{ at = "06:00", set = {{ pump = "on" }} }}\n'
    home = Yard(text + rules, clock="05:00")
    after_a_power_cut(home, back_at, "06-01")
    assert home.pump.on == on
    assert len(home.starts("pump")) == on


def test_a_rules_own_catch_up_binds_its_devices():
    home = Yard(
        BEDROOM
        + """
        on = { at = "06:00", catch_up = "1h", set = { pump = "on", bedroom = "closed" } }
        off = { at = "09:00", set = { pump = "off", bedroom = "open" } }
        """,
        clock="05:00",
    )
    after_a_power_cut(home, "07:30", "06-01")
    assert (home.pump.on, home.bedroom.position) == (False, 100)


@pytest.mark.parametrize(("back_at", "acts"), [("07:00", True), ("09:00", False)])
def test_a_late_stop_or_closing_acts_for_twelve_hours(back_at, acts):
    rule = 'bed = { at = "20:00", dates = "Jun 1", set = { pump = "off", bedroom = "closed" } }'
    home = Yard(BEDROOM + rule)
    home.by_hand(home.pump, on=True)
    after_a_power_cut(home, back_at, "06-02")
    assert (home.pump.on, home.bedroom.position) == ((False, 0) if acts else (True, 100))


def test_what_a_moment_has_started_is_stopped_however_late():
    home = Yard(
        BEDROOM
        + """
        on = { at = "12:01", dates = "Jun 1..Jun 5", set = { pump = "on" } }
        off = { at = "15:00", dates = "Jun 1..Jun 4", set = { pump = "off" } }
        """
    )
    home.go_to("12:05")
    after_a_power_cut(home, "02:00", "06-20")
    assert not home.pump.on


@pytest.mark.parametrize("has_fired", [False, True])
def test_a_plug_that_returns_weeks_after_its_moment_stays_off(has_fired):
    home = Yard(BEDROOM + 'on = { at = "12:05", dates = "Jun 1", set = { pump = "on" } }')
    home.go_to("12:10" if has_fired else "12:01")
    home.unplug(home.pump)
    home.pass_time(HOUR)
    home.clock.true_time += 21 * DAY
    home.plug_in(home.pump, on=False)
    assert not home.pump.on


# max_on

FLOAT = '{ topic = "float", equals = "high" }'
SUMP = '[devices]\npump = { kind = "switch", tasmota = "pump", max_on = "5m" }\n'
ASKERS = {
    "rule": f'[rules]\nsump = {{ only_if = {FLOAT}, set = {{ pump = "on" }} }}',
    "limit": f'[rules]\nsump = {{ only_if = {FLOAT}, set = {{ pump = {{ at_least = "on" }} }} }}',
    "protection": f'[protections]\nsump = {{ when = {FLOAT}, set = {{ pump = "on" }} }}',
}


@pytest.mark.parametrize("asker", ASKERS)
def test_a_float_that_is_unknown_for_a_second_gives_no_fresh_run(asker):
    home = Yard(SUMP + ASKERS[asker], said={"float": "high"})
    home.pass_time(6 * MINUTE)
    for _ in range(3):
        home.sense("float", "unavailable")
        home.pass_time(1)
        home.sense("float", "high")
        home.pass_time(MINUTE)
        assert not home.pump.on
    home.sense("float", "low")
    home.sense("float", "high")
    assert home.pump.on


@pytest.mark.parametrize("by_moment", [False, True])
@pytest.mark.parametrize("after_s", slow_after(1, [MINUTE, 19 * DAY]))
def test_removing_max_on_does_not_bring_back_the_run_that_it_ended(by_moment, after_s):
    rule = '[rules]\ngo = { at = "12:01", dates = "Jun 1", set = { pump = "on" } }'
    home = Yard(SUMP + rule * by_moment)
    home.go_to("12:02") if by_moment else home.by_hand(home.pump, on=True)
    assert home.pump.on
    home.pass_time(5 * MINUTE + after_s)
    home.edit(', max_on = "5m"', ', rest = "off"')
    home.pass_time(MINUTE)
    assert not home.pump.on


def test_it_is_trouble_when_max_on_cuts_off_what_a_protection_wants_on():
    home = Yard(SUMP + ASKERS["protection"], said={"float": "high"})
    home.pass_time(6 * MINUTE)
    assert (home.pump.on, home.trouble) == (False, {"pump": "unprotected"})
    home.sense("float", "unavailable")
    home.pass_time(MINUTE)
    home.sense("float", "high")
    assert ["max_on" in own["message"] for own in home.notices] == [True]
    home.sense("float", "low")
    home.pass_time(MINUTE)
    assert home.trouble == {}


def test_max_on_counts_while_the_clock_is_out_of_range():
    home = Yard(SUMP)
    home.set_clock(200 * 366 * DAY)
    home.by_hand(home.pump, on=True)
    home.wait(4 * MINUTE)
    assert home.pump.on
    home.wait(2 * MINUTE)
    assert not home.pump.on


# New names

WATERING = f"""
modes = {{ away = {{}} }}
[devices]
{PUMP}
[rules]
water = {{ from = "11:00", until = "17:00", only_if = "not away", set = {{ pump = "on" }} }}
"""


@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize(
    ("switch", "word", "changes"),
    [
        ("rule/water/enabled", "OFF", ["water =", "lawn ="]),
        ("rule/water/enabled", "OFF", ["water =", "lawn =", "17:00", "18:00"]),
        ("rule/water/enabled", "OFF", ["water =", "lawn =", "pump =", "well ="]),
        ("mode/away", "ON", ["away", "holiday"]),
    ],
)
def test_a_new_name_switches_nothing_on_again(switch, word, changes, is_running):
    home = Yard(WATERING)
    home.switch(switch, word)
    home.pass_time(MINUTE)
    if not is_running:
        home.stop()
    home.edit(*changes)
    (home if is_running else home.start()).pass_time(MINUTE)
    assert not home.pump.on


def test_another_rule_does_not_inherit_the_switch_of_one_that_is_removed():
    evening = 'evening = { from = "18:00", until = "19:00", set = { pump = "on" } }'
    home = Yard(WATERING + evening)
    home.switch("rule/water/enabled", "OFF")
    home.edit(WATERING.splitlines()[-1], "")
    home.go_to("18:30")
    assert home.pump.on


@pytest.mark.parametrize("is_running", [True, False])
def test_a_pump_that_is_renamed_as_its_span_is_shortened_goes_off(is_running):
    home = Yard(WATERING)
    assert home.pump.on
    if not is_running:
        home.crash()
    home.edit("pump =", "well =", "17:00", "11:30")
    (home if is_running else home.start()).pass_time(MINUTE)
    assert not home.pump.on


def test_a_renamed_span_that_is_now_over_sends_its_end():
    home = Yard(
        """
        devices = {}
        [rules.water]
        from = "11:00"
        until = "17:00"
        on_begin = { publish = "valve", payload = "ON" }
        on_end = { publish = "valve", payload = "OFF" }
        """
    )
    home.edit("rules.water", "rules.lawn", "17:00", "11:30")
    assert home.sent("valve") == ["ON", "OFF"]


def test_a_new_name_gives_no_fresh_run_after_max_on():
    home = Yard(SUMP + ASKERS["rule"], said={"float": "high"})
    home.pass_time(6 * MINUTE)
    home.edit("sump =", "cellar =")
    home.pass_time(MINUTE)
    assert not home.pump.on


# Orders that are done, or come too late


@pytest.mark.parametrize("kind", ["light", "blind"])
def test_a_start_does_not_repeat_the_end_of_a_span_over_a_hand(kind):
    value, hand = ('"on"', {"on": True}) if kind == "light" else ("0", {"position": 30})
    home = Yard(
        f"""
        [devices]
        thing = {{ kind = "{kind}", tasmota = "thing" }}
        busy = {{ kind = "light", tasmota = "busy" }}
        [rules]
        evening = {{ from = "11:00", until = "12:30", set = {{ thing = {value} }} }}
        """
    )
    for count in range(20):  # which uses up the writes that the card can spare
        home.by_hand(home.busy, on=count % 2 == 0)
    home.go_to("12:31:15")
    home.crash()
    home.thing.by_hand(**hand)
    home.travel()
    home.start().pass_time(10 * MINUTE)
    assert {name: getattr(home.thing, name) for name in hand} == hand


NURSERY = """
[devices]
nursery = { kind = "blind", MAKE = "nursery" }
lamp = { kind = "light", MAKE = "lamp" }
[rules]
bedtime = { at = "19:30", set = { nursery = "closed" } }
"""


@each_make
@pytest.mark.parametrize("how", ["offline", "silent", "broker", "crash"])
def test_a_command_that_is_not_carried_out_is_not_kept_for_the_night(make, how, caplog):
    home = Yard(NURSERY.replace("MAKE", make), clock="19:00")
    home.go_to("20:42")
    home.deaf |= {"nursery", "lamp"}
    for gadget in (home.nursery, home.lamp) if how == "offline" else ():
        home.unplug(gadget)
    for name, value in (("nursery", "open"), ("lamp", "on")):
        home.hear(f"sunbell/home/device/{name}/set", value, False, False)
    home.service.step()
    assert caplog.text.count("it cannot be reached") == 2 * (how == "offline")
    {"broker": home.lose_connection, "crash": home.crash}.get(how, home.step)()
    home.go_to("02:30", "06-02")
    home.deaf.clear()
    home.broker_up = True
    home.step() if home.service else home.start()
    for gadget in (home.nursery, home.lamp):
        gadget.connect()
    home.pass_time(HOUR)
    assert (home.nursery.position, home.lamp.on) == (0, False)


def test_a_command_to_stop_waits_for_a_device_that_is_offline():
    home = Yard(f"[devices]\n{PUMP}")
    home.by_hand(home.pump, on=True)
    home.unplug(home.pump)
    home.command("pump", "off")
    home.pass_time(3 * HOUR)
    home.plug_in(home.pump, on=True)
    assert not home.pump.on


def test_a_failed_on_is_not_left_retained_for_the_devices_return():
    keys = 'kind = "switch", publish = "heater/set", state_topic = "heater", retain = true'
    home = Yard(f"devices = {{ heater = {{ {keys} }} }}")
    home.command("heater", "on")
    home.pass_time(5 * MINUTE)
    assert home.kept["heater/set"] == "OFF"


# A bridge's cache


@pytest.mark.parametrize("make", ["zigbee2mqtt", "zwave"])
@pytest.mark.parametrize("first", ["sunbell", "online", "cache"])
@pytest.mark.parametrize("lead_s", slow_after(2, [3, 10, 0, 1, 2, 4, 5, 6, 7, 8, 9, 30]))
def test_relays_are_put_right_after_a_power_cut_whoever_is_up_first(make, first, lead_s):
    home = Yard(
        f"""
        [devices]
        pump = {{ kind = "switch", {make} = "pump" }}
        fan = {{ kind = "switch", {make} = "fan" }}
        [rules]
        water = {{ from = "11:00", until = "12:05", set = {{ pump = "on" }} }}
        air = {{ from = "11:00", until = "17:00", set = {{ fan = "on" }} }}
        """
    )
    home.go_to("12:10")
    bridge = home.pump.bridge
    home.crash()
    bridge.is_listening = False
    home.pump.change(on=True)
    home.fan.change(on=False)
    stages = {"sunbell": home.boot, "online": bridge.say_online, "cache": bridge.listen}
    order = {"sunbell": "sunbell online cache", "online": "online sunbell cache"}
    for name in order.get(first, "online cache sunbell").split():
        stages[name]()
        home.pass_time(lead_s or 0.01)
    home.pass_time(MINUTE)
    assert (home.pump.on, home.fan.on) == (False, True)


def test_a_pump_that_comes_up_on_goes_off_though_its_rule_has_yet_to_run():
    rule = 'water = { from = "06:00", until = "06:20", dates = "Aug 1", set = { pump = "on" } }'
    home = Yard(f"[devices]\n{PUMP}\n[rules]\n{rule}")
    home.unplug(home.pump)
    home.plug_in(home.pump, on=True)
    assert not home.pump.on


TANK = """
[devices]
pump = { kind = "switch", tasmota = "pump", max_on = "30m" }
[conditions]
low = { topic = "tank", below = 10, off_delay = "5s" }
[rules]
water = { from = "12:10", until = "18:00", set = { pump = "on" } }
[protections]
dry = { when = "low", set = { pump = "off" } }
"""


@pytest.mark.parametrize("read_by", ["protection", "rule"])
@pytest.mark.slow
def test_a_sensor_that_keeps_dropping_out_gives_no_more_than_max_on(read_by):
    by_rule = TANK.partition("[protections]")[0].replace("set =", 'only_if = "not low", set =')
    home, minutes_on = Yard(TANK if read_by == "protection" else by_rule, said={"tank": 80}), 0
    home.go_to("12:10:30")
    for minute in range(120):
        home.sense("tank", "unavailable" if minute % 10 > 6 else 80)
        home.pass_time(MINUTE)
        minutes_on += home.pump.on
        if minute == 18:
            home.stop()
            home.start()
    assert 28 <= minutes_on <= 31
    home.sense("tank", 80)
    home.go_to("12:35", "06-02")
    home.sense("tank", 80)
    home.pass_time(MINUTE)
    assert home.pump.on


def test_a_persons_off_during_a_protection_outlasts_it():
    home = Yard(TANK, "12:15", said={"tank": 2})
    home.command("pump", "off")
    home.sense("tank", 80, for_s=20 * MINUTE)
    assert not home.pump.on
    home.command("pump", "auto")
    assert home.pump.on
