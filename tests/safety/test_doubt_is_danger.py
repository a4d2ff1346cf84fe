"""A sensor in doubt, or protections that disagree, end in safety. All is at its defaults."""

import pytest

from tests.safety.yard import AWNING, DAY, HOUR, IN, MINUTE, OUT, PUMP, Yard

GALE = 'gale = { topic = "weather", field = "wind", above = 40 }'
WIND = 'wind = { when = "gale", set = { awning = "in" } }'
ONLINE, OFFLINE = {"state": "online"}, {"state": "offline"}


def terrace(conditions=GALE, protections=WIND, said=(("weather", {"wind": 5}),), **options):
    """A span wants the awning out all day."""
    return Yard(
        f"""
        rules = {{ patio = {{ from = "00:00", until = "24:00", set = {{ awning = "out" }} }} }}
        [devices]\n{AWNING}\n[conditions]\n{conditions}\n[protections]\n{protections}
        """,
        said=said,
        **options,
    )


# Between protections


@pytest.mark.parametrize(("wind", "rain"), [(90, "no"), (5, "yes")])
def test_any_of_its_dangers_brings_an_awning_in(wind, rain):
    home = terrace(
        GALE + '\nrain = { topic = "rain", equals = "yes" }',
        WIND.replace('"gale"', '{ any = ["gale", "rain"] }'),
        said={"weather": {"wind": 5}, "rain": "no"},
    )
    assert home.awning.position == OUT
    home.sense("rain", rain)
    home.sense("weather", {"wind": wind})
    assert home.awning.position == IN


def test_elsewhere_a_list_still_needs_them_all():
    home = Yard(
        f"""
        modes = {{ away = {{}}, cold = {{}} }}
        protections = {{ frost = {{ when = ["away", "cold"], set = {{ pump = "on" }} }} }}
        [devices]\n{PUMP}
        """
    )
    home.switch("mode/cold", "ON")
    assert not home.pump.on
    home.switch("mode/away", "ON")
    assert home.pump.on


@pytest.mark.parametrize("wind", [90, "unavailable"])
@pytest.mark.parametrize("brings_in", ['"in"', "{ at_most = 0 }"])
@pytest.mark.parametrize(
    "rival",
    [
        'when = { topic = "weather", field = "temp", above = 30 }, set = { awning = "out" }',
        'when = { topic = "weather", field = "temp", above = 30 }, set = { awning = { at_least = 50 } }',  # noqa: E501
        'when = { topic = "weather", field = "temp", above = 30 }, no_moving = ["awning"]',
        'when = { topic = "never", below = 1 }, no_moving = ["awning"]',
    ],
)
def test_in_wins_over_a_protection_that_stands_before_it(rival, brings_in, wind):
    protections = f"rival = {{ {rival} }}\n" + WIND.replace('"in"', brings_in)
    home = terrace(protections=protections, said={"weather": {"wind": 5, "temp": 35}})
    home.by_hand(home.awning, position=OUT)
    home.sense("weather", {"wind": wind, "temp": 35})
    home.pass_time(MINUTE)
    assert home.awning.position == IN


def test_an_open_door_wins_over_a_protection_that_closes():
    home = Yard(
        """
        devices = { shutter = { kind = "blind", shelly = "shutter" } }
        [protections]
        hail = { when = { topic = "hail", equals = 1 }, set = { shutter = "closed" } }
        door = { when = { topic = "door", equals = "open" }, no_closing = ["shutter"] }
        """,
        said={"hail": 1, "door": "open"},
    )
    home.pass_time(10 * MINUTE)
    assert home.shutter.position == 100
    home.sense("door", "shut")
    assert home.shutter.position == 0


RIVALS = (
    'frost = { when = { topic = "frost", equals = 1 }, set = { pump = "on" } }',
    'dry = { when = { topic = "dry", equals = 1 }, set = { pump = "off" } }',
)


@pytest.mark.parametrize("order", [RIVALS, RIVALS[::-1]])
@pytest.mark.parametrize(
    ("said", "on"), [({"frost": 1, "dry": 1}, False), ({"frost": 1}, True), ({"dry": 0}, False)]
)
def test_for_a_switch_known_beats_unknown_and_then_off_beats_on(order, said, on):
    home = Yard("\n".join(["[devices]", PUMP, "[protections]", *order]), said=said)
    home.pass_time(MINUTE)
    assert home.pump.on == on


@pytest.mark.parametrize("value", ['"out"', "60", "{ at_least = 50 }"])
def test_an_unknown_danger_puts_no_awning_out(value):
    heat = f'heat = {{ when = {{ topic = "never", above = 30 }}, set = {{ awning = {value} }} }}'
    home = Yard(f"[devices]\n{AWNING}\n[protections]\n{heat}")
    home.pass_time(HOUR)
    assert home.awning.position == IN


@pytest.mark.parametrize("damping", ['off_delay = "20m"', "release = 6"])
def test_nor_does_it_start_a_heater_once_its_sensor_speaks_again(damping):
    frost = f'when = {{ topic = "temp", below = 2, {damping} }}, set = {{ pump = "on" }}'
    home = Yard(f"[devices]\n{PUMP}\n[protections]\nfrost = {{ {frost} }}", said={"temp": 4})
    home.sense("temp", "unavailable")
    home.pass_time(MINUTE)
    home.sense("temp", 4, for_s=HOUR)
    assert home.starts("pump") == []


# A number that guards


def test_gusts_bring_the_awning_in_once():
    home = terrace()
    orders = home.awning.orders
    for _ in range(10):
        for wind in (65, 39):
            home.publish("weather", f'{{"wind": {wind}}}')
            home.wait(0.7)
    home.pass_time(9 * MINUTE)
    assert (home.awning.position, home.awning.orders - orders) == (IN, 1)
    home.pass_time(2 * MINUTE)
    assert home.awning.position == OUT


def test_a_rule_that_shares_the_condition_follows_its_number():
    home = terrace(said={"weather": {"wind": 90}})
    home.edit("[devices]", f"[devices]\n{PUMP}", "rules = { ", "rules = { " + SHARING)
    home.pump = home.plug("pump", "tasmota", "switch")
    home.sense("weather", {"wind": 5})
    assert (home.pump.on, home.awning.position) == (True, IN)
    home.pass_time(2 * DAY)
    assert home.pump.on


SHARING = 'fountain = { only_if = "not gale", set = { pump = "on" } }, '


def test_a_wind_sensor_that_dies_in_a_calm_brings_the_awning_in():
    home = terrace()
    home.pass_time(29 * MINUTE)
    assert (home.awning.position, home.trouble) == (OUT, {})
    home.pass_time(3 * MINUTE)
    assert (home.awning.position, home.trouble) == (IN, {"gale": "silent"})
    home.clock.true_time += 30 * DAY
    home.pass_time(HOUR)
    assert (home.awning.position, len(home.notices)) == (IN, 1)


def test_no_default_ends_a_gale_that_if_unknown_would_let_go_of():
    home = terrace(GALE.replace("40", "40, if_unknown = false"), said={"weather": {"wind": 90}})
    home.pass_time(2 * DAY)
    assert home.awning.position == IN


DEAD_IN_WINTER = f"""
[devices]
{PUMP}
shutter = {{ kind = "blind", shelly = "shutter" }}
[conditions]
frost = {{ topic = "zigbee2mqtt/outside", field = "temperature", below = 1, release = 3 }}
dry = {{ topic = "zigbee2mqtt/tank", field = "level", below = 10 }}
[rules]
water = {{ from = "11:00", until = "17:00", set = {{ pump = "on" }} }}
[protections]
ice = {{ when = "frost", no_moving = ["shutter"] }}
tank = {{ when = "dry", set = {{ pump = "off" }} }}
"""
LAST_WORDS = {"zigbee2mqtt/outside": {"temperature": -5}, "zigbee2mqtt/tank": {"level": 80}}


def test_other_numbers_count_for_a_day():
    home = Yard(DEAD_IN_WINTER, said=LAST_WORDS)
    home.go_to("11:55", "06-02")
    assert (home.pump.on, home.trouble) == (True, {})
    home.go_to("12:05", "06-02")
    assert (home.pump.on, home.trouble) == (False, {"frost": "silent", "dry": "silent"})


def test_that_day_does_not_run_while_the_bridge_calls_the_sensor_available():
    alive = {f"{topic}/availability": ONLINE for topic in LAST_WORDS}
    home = Yard(DEAD_IN_WINTER, said=LAST_WORDS | alive)
    home.go_to("12:00", "06-05")
    home.restart()
    assert (home.pump.on, home.notices) == (True, [])
    home.sense("zigbee2mqtt/tank/availability", OFFLINE)
    assert not home.pump.on


def test_a_written_max_age_runs_all_the_same():
    text = DEAD_IN_WINTER.replace("below = 10", 'below = 10, max_age = "1d"')
    home = Yard(text, said=LAST_WORDS | {"zigbee2mqtt/tank/availability": ONLINE})
    home.go_to("12:05", "06-02")
    assert not home.pump.on


@pytest.mark.parametrize("code", [-99.9, -1, -127, -999.99, -3276.8, "-1 km/h"])
def test_an_error_code_is_no_calm(code):
    home = terrace(said={"weather": {"wind": 90}})
    home.sense("weather", {"wind": code}, for_s=2 * HOUR)
    assert (home.awning.position, home.trouble) == (IN, {"gale": "silent"})


def test_an_error_code_is_no_calm_for_the_awning_though_a_rule_reads_the_field_too():
    home = terrace(GALE + '\nstill = { topic = "weather", field = "wind", below = 3 }')
    home.sense("weather", {"wind": 90})
    home.sense("weather", {"wind": -1}, for_s=2 * HOUR)
    assert home.awning.position == IN


@pytest.mark.parametrize(("test", "value"), [("below = 2", -25), ("below = -500", -999)])
def test_a_winters_temperature_and_a_meters_export_are_readings(test, value):
    guard = f'when = {{ topic = "t", {test} }}, set = {{ pump = "on" }}'
    home = Yard(f"[devices]\n{PUMP}\n[protections]\nrun = {{ {guard} }}", said={"t": 10})
    home.sense("t", value)
    assert home.pump.on


def test_a_number_in_another_unit_is_unknown_until_the_unit_is_back_or_the_condition_edited():
    home = terrace(said={"weather": {"wind": "70 km/h"}})
    home.sense("weather", {"wind": "19 m/s"}, for_s=HOUR)
    home.restart(cleanly=False)
    home.sense("weather", {"wind": "18 m/s"}, for_s=HOUR)
    assert (home.awning.position, len(home.notices)) == (IN, 1)
    home.sense("weather", {"wind": "9 km/h"}, for_s=15 * MINUTE)
    assert (home.awning.position, home.trouble) == (OUT, {})
    home.sense("weather", {"wind": "2 m/s"})
    assert home.awning.position == IN
    home.edit("above = 40", "above = 11")
    home.sense("weather", {"wind": "3 m/s"}, for_s=20 * MINUTE)
    assert (home.awning.position, home.trouble) == (OUT, {})


# A door

DOOR = "zigbee2mqtt/door"
SHUT, OPEN = {"contact": True}, {"contact": False}
SHUTTER = f"""
devices = {{ shutter = {{ kind = "blind", shelly = "shutter" }} }}
conditions = {{ door = {{ topic = "{DOOR}", field = "contact", equals = false }} }}
rules = {{ night = {{ from = "13:00", until = "07:00", set = {{ shutter = "closed" }} }} }}
protections = {{ lock_out = {{ when = "door", no_closing = ["shutter"] }} }}
"""
BRIDGE_IS_UP = {"zigbee2mqtt/bridge/state": ONLINE}


@pytest.mark.parametrize(
    ("topic", "status", "offline"),
    [
        (DOOR, f"{DOOR}/availability", OFFLINE),
        ("zwave/door/48/0/Any", "zwave/door/status", {"value": False, "status": "Dead"}),
        ("zwave/hall/door/sensor_binary/endpoint_0/Any", "zwave/hall/door/status", False),
    ],
)
def test_a_door_that_its_bridge_calls_offline_is_unknown_until_it_speaks(topic, status, offline):
    home = Yard(SHUTTER.replace(DOOR, topic), said={topic: SHUT})
    home.sense(status, offline)
    home.restart()
    home.go_to("14:00")
    assert (home.shutter.position, home.trouble) == (100, {"door": "silent"})
    home.sense(topic, SHUT)
    assert home.shutter.position == 0


@pytest.mark.parametrize("name", ["a_roof", "roof"])
def test_a_retained_calm_of_a_sensor_that_is_offline_puts_no_awning_out(name):
    topic = f"zigbee2mqtt/{name}"
    said = {topic: {"wind": 5}, f"{topic}/availability": OFFLINE}
    home = terrace(GALE.replace("weather", topic), said=said | BRIDGE_IS_UP)
    home.pass_time(10 * MINUTE)
    assert (home.awning.position, home.starts("awning")) == (IN, [])


@pytest.mark.parametrize(
    ("value", "position"),
    [("open", 100), ("OFF", 100), ("error", 100), (2, 100), (0, 100), (1, 0), ("TRUE", 0)],
)
def test_against_false_only_true_and_1_are_a_shut_door(value, position):
    home = Yard(SHUTTER, said={DOOR: {"contact": value}})
    home.go_to("13:05")
    assert home.shutter.position == position


@pytest.mark.parametrize("cleanly", [True, False])
def test_an_old_shut_that_a_bridge_retains_during_a_restart_closes_nothing(cleanly):
    home = Yard(SHUTTER, said={DOOR: SHUT} | BRIDGE_IS_UP)
    home.sense(DOOR, OPEN)
    home.stop() if cleanly else home.crash()
    home.kept[DOOR] = '{"contact": true}'
    home.start().go_to("13:30")
    home.restart()
    home.go_to("14:00")
    assert (home.shutter.position, len(home.notices)) == (100, 1)
    home.sense(DOOR, SHUT)
    assert home.shutter.position == 0


@pytest.mark.parametrize("upset", ["stop", "crash", "broker"])
@pytest.mark.parametrize("retains", [False, True])
def test_only_a_door_that_retains_is_known_after_a_restart_of_seconds(retains, upset):
    home = Yard(SHUTTER, said=BRIDGE_IS_UP)
    home.sense(DOOR, SHUT, retain=retains)
    home.restart_broker(False) if upset == "broker" else home.restart(3, upset == "stop")
    home.go_to("12:59")
    assert home.notices == []  # it has made no difference yet
    home.go_to("22:00", "06-03")
    assert home.shutter.position == (0 if retains else 100)
    assert ["stays up" in own["message"] for own in home.notices] == [True] * (not retains)


def test_a_command_over_mqtt_closes_no_shutter_on_an_open_door(caplog):
    home = Yard(SHUTTER, said={DOOR: OPEN})
    home.command("shutter", "closed")
    assert home.shutter.position == 100
    assert "is refused: protection lock_out" in caplog.text


@pytest.mark.parametrize(
    "keys",
    [
        'state_topic = "s"',
        'state_topic = "s", lacks = ["position"], payload = "${position}"',
        "qos = 1",
    ],
)
def test_a_shutter_that_has_not_said_where_it_is_is_halted_upwards(keys):
    device = f'publish = "s/set", rest = "closed", {keys}'
    text = SHUTTER.replace('shelly = "shutter"', device).replace('= "closed" } }', "= 40 } }")
    home = Yard(text, said={DOOR: SHUT})
    home.go_to("13:00:05")
    home.sense(DOOR, OPEN)
    home.pass_time(10 * MINUTE)
    first, *halts = home.sent("s/set")
    assert set(halts) == {"100"}
    home.sense(DOOR, SHUT)
    assert home.sent("s/set")[-1] == first


def test_a_motor_that_ignores_its_stop_is_sent_back_up():
    home = Yard(SHUTTER.replace("shelly", "tasmota"), said={DOOR: SHUT})
    motor = home.shutter
    motor.subscriptions.remove("cmnd/shutter/ShutterStop1")
    home.until("2027-06-01T13:00:01+02:00")
    motor.tick()
    home.sense(DOOR, OPEN)
    assert motor.position == 100
    home.sense(DOOR, SHUT)
    assert motor.position == 0


# The sunshine sensor

SUNNY = f"""
[site]
sunshine = {{ topic = "lux", unit = "lx" }}
windows = {{ south = {{ facing = "S", height_m = 2.1, blind = {{ devices = "blind" }} }} }}
[devices]
{AWNING}
blind = {{ kind = "blind", shelly = "blind" }}
porch = {{ kind = "light", tasmota = "porch" }}
[rules]
patio = {{ only_if = "south.sunny", set = {{ awning = "out" }} }}
gloom = {{ only_if = {{ topic = "lux", below = 200, release = 300 }}, set = {{ porch = "on" }} }}
"""


def test_an_overflow_at_midday_is_no_darkness():
    home = Yard(SUNNY, "13:00", "10-01", said={"lux": 70_000})
    home.sense("lux", -1, for_s=HOUR, every_s=MINUTE)
    assert (home.blind.position < 100, home.starts("porch")) == (True, [])
    assert home.trouble == {"sunshine": "silent"}
    home.sense("lux", 65_000)
    home.pass_time(MINUTE)
    assert home.trouble == {}


def test_a_little_under_zero_is_dark_at_night():
    home = Yard(SUNNY, "23:00", "10-01")
    home.sense("lux", -1, for_s=HOUR)
    assert (home.porch.on, home.notices) == (True, [])


@pytest.mark.parametrize("date", ["10-01", "12-21"])
@pytest.mark.slow
def test_a_sensor_that_repeats_one_number_for_days_is_unknown(date):
    home = Yard(SUNNY, "13:30", date)
    home.sense("lux", 168, for_s=2 * DAY, every_s=10 * MINUTE)
    assert (home.blind.position < 100, home.porch.on) == (True, False)
    assert (home.trouble, len(home.notices)) == ({"sunshine": "silent"}, 1)


def test_a_sky_that_is_only_taken_as_clear_lowers_a_blind_and_puts_no_awning_out():
    home = Yard(SUNNY, "11:00", "10-01", said={"lux": 3000})
    home.go_to("14:00", "10-01")
    assert home.blind.position < 100
    home.sense("lux", 3100)  # it is still dull, though the blind waits for the cloud to pass
    home.pass_time(10 * MINUTE)
    assert home.starts("awning") == []
    home.sense("lux", 70_000)
    assert home.awning.position == OUT
