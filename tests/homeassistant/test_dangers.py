"""Protections in the real Home Assistant, with motors and sensors that make them hard to keep."""

import signal
from pathlib import Path

import pytest

from tests.homeassistant.rig import OPEN_CLOSE, OPEN_CLOSE_STOP, POSITION, Gadget

pytestmark = pytest.mark.homeassistant

DOOR = """
[devices]
blind = {{ kind = "blind", homeassistant = "cover.blind", travel = "20s", lacks = {lacks} }}
[rules]
night = {{ from = "19:00", until = "23:00", set = {{ blind = "closed" }} }}
[protections.door]
when = {{ entity = "binary_sensor.door", equals = "on" }}
no_closing = ["blind"]
"""
WIND = """
[devices]
awning = {{ kind = "awning", homeassistant = "cover.awning", extended_is = {out} }}
[rules]
shade = {{ from = "10:00", until = "18:00", set = {{ awning = "out" }} }}
[protections]
wind = {{ when = "gale", set = {{ awning = "in" }} }}
[conditions.gale]
entity = "sensor.wind"
above = 40
"""
OUT, IN = 0, 100
AWNING = WIND.format(out=OUT)


def blow(rig, speed):
    rig.sense("sensor.wind", str(speed))


def add_anemometer(rig, speed):
    rig.sense("sensor.wind", str(speed), device_class="wind_speed", unit_of_measurement="km/h")


def notices(home):
    return [message.json for message in home.heard.on("sunbell/home/event/trouble")]


def trouble(home):
    return home.heard.on("sunbell/home/trouble")[-1].json


@pytest.mark.parametrize(
    ("traits", "lacks"),
    [
        ({"features": OPEN_CLOSE | POSITION}, []),
        ({"features": OPEN_CLOSE}, ["position"]),
        ({"features": OPEN_CLOSE, "assumed": True, "shows_its_order": True}, ["position"]),
    ],
    ids=["with a position", "opens and closes", "one-way"],
)
def test_a_blind_that_cannot_stop_goes_back_up_for_a_door(rig, run_home, traits, lacks):
    rig.add(blind := Gadget("cover.blind", **traits))
    rig.sense("binary_sensor.door", "off")
    home = run_home(rig, DOOR.format(lacks=lacks), "18:59")
    rig.motors_run = False
    home.go_to("19:00:01")
    for _ in range(2):
        blind.tick()
        home.settle()
    assert (blind.position, blind.target) == (60, 0)

    rig.sense("binary_sensor.door", "on")
    home.settle()
    assert blind.target == 100
    rig.motors_run = True
    home.wait(10, step_s=2)
    orders = blind.orders
    home.wait(600, step_s=120)
    assert (blind.position, blind.orders) == (100, orders)

    rig.sense("binary_sensor.door", "off")
    home.wait(10)
    assert (blind.position, home.shown("blind")["by"], notices(home)) == (0, "rule", [])


@pytest.mark.parametrize(
    ("hand", "traits", "out"),
    [
        ("app", {"features": OPEN_CLOSE_STOP, "shows_its_order": True}, 100),
        ("automation", {"features": OPEN_CLOSE_STOP, "shows_its_order": True}, 0),
        ("app", {}, 0),
        ("automation", {}, 100),
    ],
    ids=["app, shows its order", "automation, shows its order", "app, timed", "automation, timed"],
)
def test_a_one_way_awning_that_is_put_out_in_a_gale_comes_in(rig, run_home, hand, traits, out):
    rig.add(awning := Gadget("cover.awning", assumed=True, **traits))
    add_anemometer(rig, 10)
    rig.sense("binary_sensor.button", "off")
    service = "open_cover" if out else "close_cover"
    action = {"action": f"cover.{service}", "target": {"entity_id": "cover.awning"}}
    trigger = {"trigger": "state", "entity_id": "binary_sensor.button", "to": "on"}
    assert rig.core("automate", [{"triggers": trigger, "actions": action}])
    home = run_home(rig, WIND.format(out=out))
    home.wait(120, step_s=60)
    assert awning.position == out

    def orders_until_it_is_in(act):
        """Most of its travel comes when Home Assistant no longer says who asked for it."""
        before, rig.motors_run = awning.orders, False
        act()
        home.settle()
        rig.core("forget_who_asked")
        rig.motors_run = True
        home.wait(300, step_s=60)
        assert awning.position == 100 - out
        return awning.orders - before

    def put_out():
        if hand == "app":
            rig.core("call_as_resident", service, "cover.awning", {})
        else:
            rig.sense("binary_sensor.button", "on")

    assert orders_until_it_is_in(lambda: blow(rig, 90)) == 1
    assert orders_until_it_is_in(put_out) == 2  # the hand's, and one of sunbell's
    assert (home.shown("awning")["by"], notices(home)) == ("protection", [])


@pytest.mark.parametrize(
    ("restart", "remedy"),
    [("none", "unit"), ("after a crash", "edit"), ("around the change", "unit")],
)
def test_another_unit_ends_no_gale(rig, run_home, restart, remedy):
    rig.add(awning := Gadget("cover.awning"))
    add_anemometer(rig, 10)
    home = run_home(rig, AWNING)
    assert awning.position == OUT
    blow(rig, 72)
    home.wait(10)
    orders = awning.orders

    def blow_for_a_quarter_of_an_hour(speed):
        for gust in range(3):
            blow(rig, speed + gust)
            home.wait(300, step_s=300)

    if restart == "around the change":
        assert home.daemon.stop() == 0
    rig.core("show_in_unit", "sensor.wind", "m/s")
    assert float(rig.core("states")["sensor.wind"]["state"]) == pytest.approx(20)
    if restart == "around the change":
        home.start()
    home.wait(10)
    if restart == "after a crash":
        home.daemon.kill()
        home.start()
    blow_for_a_quarter_of_an_hour(72)
    assert awning.position == IN
    assert restart != "none" or awning.orders == orders
    blow_for_a_quarter_of_an_hour(5)  # no number in that unit shows a calm
    assert awning.position == IN
    (notice,) = notices(home)
    assert "now reads in m/s, and not in km/h" in notice["message"]

    blow(rig, 72)
    if remedy == "unit":
        rig.core("show_in_unit", "sensor.wind", "km/h")
    else:
        settings = Path("sunbell.toml")
        settings.write_text(settings.read_text().replace("above = 40", "above = 11"))
        home.settle()
        home.daemon.popen.send_signal(signal.SIGHUP)
        home.daemon.says("settings reloaded")
    blow_for_a_quarter_of_an_hour(72)
    assert (awning.position, trouble(home)) == (IN, [])
    blow_for_a_quarter_of_an_hour(5)
    assert awning.position == OUT
    assert [notice["cleared"] for notice in notices(home)] == [False, True]


def test_a_calm_that_home_assistant_hides_brings_the_awning_in_and_is_told_late(rig, run_home):
    rig.add(awning := Gadget("cover.awning"))
    add_anemometer(rig, 0.0)
    home = run_home(rig, AWNING + 'max_age = "10m"', "10:30")

    def calm_at(*clocks, day=21):
        for clock in clocks:
            home.go_to(clock, day)
            blow(rig, 0.0)
            home.settle()

    calm_at("10:35", "10:39")
    assert awning.position == OUT
    calm_at("10:41")
    assert awning.position == IN
    calm_at("10:45", "11:45", "12:00", "17:00", "22:20", "22:29")
    assert (awning.position, notices(home), trouble(home)) == (IN, [], [])
    calm_at("22:31", "22:33")
    (notice,) = notices(home)
    assert "force_update" in notice["message"]

    # Its advice works.
    home.go_to("09:55", day=22)
    rig.sense("sensor.wind", "0.0", force_update=True)
    calm_at("09:56", "10:04", "10:12", "10:20", "10:28", day=22)
    assert (awning.position, trouble(home)) == (OUT, [])
    assert [notice["cleared"] for notice in notices(home)] == [False, True]


def test_a_wind_sensor_that_is_unavailable_is_told_within_minutes(rig, run_home):
    rig.add(awning := Gadget("cover.awning"))
    add_anemometer(rig, 0.0)
    rig.mqtt.publish("anemometer/status", "online", retain=True)
    rig.sense("sensor.wind", "0.0", availability_topic="anemometer/status")
    home = run_home(rig, AWNING + 'max_age = "10m"')
    assert awning.position == OUT
    rig.mqtt.publish("anemometer/status", "offline", retain=True)
    home.wait(10)
    assert awning.position == IN
    home.wait(1500, step_s=300)
    (notice,) = notices(home)
    assert "gives no readings" in notice["message"]


@pytest.mark.parametrize("opens", ["meanwhile", "afterwards"])
def test_a_door_halts_a_blind_without_a_position_after_a_restart(rig, run_home, opens):
    rig.add(blind := Gadget("cover.blind", features=OPEN_CLOSE_STOP))
    rig.sense("binary_sensor.door", "off")
    home = run_home(rig, DOOR.format(lacks=["position"]), "18:59")
    rig.motors_run = False
    home.go_to("19:00:01")
    blind.tick()
    home.settle()
    home.daemon.kill()
    rig.sense("binary_sensor.door", "on" if opens == "meanwhile" else "off")
    home.start()
    rig.sense("binary_sensor.door", "on")
    home.settle()
    rig.motors_run = True
    home.wait(30, step_s=10)
    assert blind.position == 80


def test_an_edit_that_keeps_the_number_accepts_no_other_unit(rig, run_home):
    rig.add(awning := Gadget("cover.awning"))
    add_anemometer(rig, 72)
    home = run_home(rig, AWNING)
    rig.core("show_in_unit", "sensor.wind", "m/s")
    home.wait(60, step_s=30)
    settings = Path("sunbell.toml")
    settings.write_text(settings.read_text() + 'max_age = "20m"')
    home.daemon.popen.send_signal(signal.SIGHUP)
    home.daemon.says("settings reloaded")
    home.wait(900, step_s=300)
    assert (awning.position, len(notices(home))) == (IN, 1)


def test_a_one_way_awning_that_shows_only_positions_on_its_way_is_no_trouble(rig, run_home):
    rig.add(awning := Gadget("cover.awning", assumed=True))
    real_levels = awning.levels
    awning.levels = lambda: real_levels() | {"direction": 0}
    add_anemometer(rig, 10)
    home = run_home(rig, AWNING)
    home.wait(120, step_s=60)
    orders, rig.motors_run = awning.orders, False
    blow(rig, 90)
    for _ in range(5):
        home.wait(6, step_s=6)
        rig.core("forget_who_asked")
        awning.tick()
    home.wait(300, step_s=60)
    assert (awning.position, notices(home)) == (IN, [])
    assert awning.orders - orders <= 2
