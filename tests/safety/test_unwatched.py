"""What is left running when sunbell stops, dies, or has lost its ledger."""

import os
import stat
from pathlib import Path

import pytest

from sunbell.ledger.reading import read_facts
from sunbell.plan.sites import Sites
from tests.devices.test_stories import MAKES
from tests.safety.yard import AWNING, HOUR, IN, MINUTE, OUT, PUMP, Yard
from tests.service.test_ledger import full_disk
from tests.support.broker import wait_until
from tests.support.house import House
from tests.support.simulation import forecast

LEDGER = Path("state/sunbell/ledger.sqlite")
TIMED = ("tasmota", "shelly")
RUNS = {
    "span": 'water = { from = "12:05", until = "12:20", set = { pump = "on" } }',
    "pair": """on = { at = "12:05", set = { pump = "on" } }
               off = { at = "12:20", set = { pump = "off" } }""",
}


def watering(make, rules=RUNS["span"], **options):
    devices = PUMP.replace("tasmota", make)
    return Yard(f"[devices]\n{devices}\n[rules]\n{rules}\n", **options)


@pytest.mark.parametrize("make", TIMED)
@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("end", ["stop", "crash"])
def test_a_short_run_ends_by_the_devices_own_timer(make, run, end):
    home = watering(make, RUNS[run])
    home.go_to("12:10")
    getattr(home, end)()
    home.go_to("12:19:59")
    assert home.pump.on
    home.go_to("12:22")
    assert not home.pump.on


def test_a_short_run_has_its_timer_across_the_end_of_a_timetable():
    home = watering("tasmota", clock="12:10")  # a timetable lasts two days
    home.go_to("12:06", "06-03")
    home.crash()
    home.go_to("12:22", "06-03")
    assert not home.pump.on


def test_a_reboot_in_a_short_run_does_not_lose_its_timer():
    home = watering("tasmota")
    home.go_to("12:10")
    home.pump.off_in_s = None
    home.plug_in(home.pump, on=True)
    home.crash()
    home.go_to("12:22")
    assert not home.pump.on


@pytest.mark.parametrize("make", TIMED)
@pytest.mark.parametrize(
    "more",
    [
        'long = { from = "12:10", until = "15:00", set = { pump = "on" } }',
        'long = { from = "12:20", until = "15:00", set = { pump = "on" } }',
        'second = { from = "12:20", until = "12:40", set = { pump = "on" } }',
        '[protections]\nflood = { when = { topic = "float", equals = 1 }, set = { pump = "on" } }',
    ],
)
def test_the_timer_cuts_nothing_short_that_wants_more(make, more):
    home = watering(make, f"{RUNS['span']}\n{more}", said={"float": 0})
    home.go_to("12:15")
    home.sense("float", 1)
    home.go_to("12:20:30")
    home.deaf.add("pump")  # so that nothing puts it right
    home.go_to("12:39")
    assert home.pump.on


@pytest.mark.parametrize("make", [make for make in MAKES if make not in TIMED])
def test_a_clean_stop_ends_a_short_run_that_has_no_timer_and_a_start_resumes_it(make):
    home = watering(make)
    home.go_to("12:10")
    home.stop()
    assert not home.pump.on
    home.start().go_to("12:12")
    assert home.pump.on


def test_a_clean_stop_leaves_a_long_run_and_a_hands_alone():
    home = watering("zigbee2mqtt", RUNS["span"].replace("12:20", "15:00"))
    home.by_hand(home.pump, on=True)
    for clock in ("12:01", "14:55"):
        home.go_to(clock)
        home.stop()
        assert home.pump.on
        home.start()


PATIO = '[rules]\npatio = { from = "11:00", until = "13:00", set = { awning = "out" } }'


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize(("by_hand", "away_s"), [(False, 5), (True, 5), (True, 2 * HOUR)])
def test_a_clean_stop_sends_the_awning_in(make, by_hand, away_s):
    text = f"[devices]\n{AWNING.replace('tasmota', make)}\n{PATIO}"
    home = Yard(text, "14:00" if by_hand else "12:00", device_gap="1m")
    if by_hand:
        home.by_hand(home.awning, position=OUT)
    home.pass_time(5 * MINUTE)
    assert home.awning.position == OUT
    home.stop()
    assert home.awning.position == IN
    home.wait(away_s)
    home.start().pass_time(5 * MINUTE)
    assert home.awning.position == (IN if by_hand else OUT)


def test_a_calm_from_before_a_restart_puts_no_awning_out():
    wind = 'protections.wind = { when = { topic = "wind", above = 40 }, set = { awning = "in" } }'
    home = Yard(f"{wind}\n[devices]\n{AWNING}\n{PATIO}")
    home.sense("wind", 5, retain=False, for_s=5 * MINUTE)
    assert home.awning.position == OUT
    home.stop()
    home.wait(5)  # in which a gale may have begun
    home.start().pass_time(15 * MINUTE)
    assert (home.awning.position, home.trouble) == (IN, {})
    home.sense("wind", 5, retain=False, for_s=5 * MINUTE)
    assert home.awning.position == OUT


def test_the_forecast_behind_why_takes_a_running_timer_for_no_new_order():
    home = watering("tasmota")
    home.go_to("12:10")
    home.stop()
    facts = read_facts(LEDGER.parent).facts()
    assert facts.devices["home/device/pump"].wanted.off_at
    looks = forecast(Sites.of(home.settings), facts, home.clock.now(), MINUTE)
    assert [look.order for look in looks] == [None]


@pytest.mark.slow
def test_the_real_process_sends_the_awning_in_as_it_stops(broker):
    with House(broker) as house:
        assert house.bench.awning.position == OUT
        assert house.process.stop() == 0
        wait_until(lambda: house.bench.awning.position == IN, "the awning to be in")


# A ledger that is lost

GARDEN = f"""
modes = {{ away = {{}} }}
[devices]
{PUMP}
{AWNING}
lamp = {{ kind = "light", tasmota = "lamp" }}
freezer = {{ kind = "switch", tasmota = "freezer" }}
[rules]
water = {{ from = "12:05", until = "14:00", set = {{ pump = "on", awning = "out" }} }}
lived_in = {{ from = "12:05", until = "23:00", only_if = "away", set = {{ lamp = "on" }} }}
"""


def corrupt():
    LEDGER.write_bytes(b"not a database" * 100)


@pytest.mark.parametrize("fault", ["corrupt", "empty", "full"])
def test_a_start_that_cannot_remember_stops_what_is_out_of_its_times(fault, cleanup):
    home = Yard(GARDEN)
    home.by_hand(home.freezer, on=True)
    if fault == "full":
        cleanup.enter_context(full_disk())
    home.go_to("13:00")
    home.crash()
    assert (home.pump.on, home.awning.position) == (True, OUT)
    if fault != "full":
        corrupt() if fault == "corrupt" else LEDGER.write_bytes(b"")
    home.go_to("15:00")
    home.start().pass_time(MINUTE)
    assert (home.pump.on, home.awning.position, home.freezer.on) == (False, IN, True)
    assert home.trouble == {"storage": "storage"}
    home.by_hand(home.pump, on=True)
    home.pass_time(10 * MINUTE)
    assert home.pump.on


def test_a_first_start_stops_nothing():
    home = Yard(GARDEN, "15:00", starts=False)
    home.pump.change(on=True)
    home.start().pass_time(HOUR)
    assert (home.pump.on, home.trouble) == (True, {})


@pytest.mark.parametrize("fault", ["corrupt", "full"])
@pytest.mark.parametrize("broker_after_s", [0, 20, 100])
def test_switches_and_modes_come_back_from_the_broker(fault, broker_after_s, cleanup):
    home = Yard(GARDEN)
    if fault == "full":
        cleanup.enter_context(full_disk())
    home.switch("rule/water/enabled", "OFF")
    home.switch("mode/away", "ON")
    home.crash()
    if fault == "corrupt":
        corrupt()
    home.go_to("13:00")
    home.broker_up = not broker_after_s
    home.start().wait(broker_after_s)
    home.broker_up = True
    home.pass_time(MINUTE)
    assert (home.starts("pump"), home.pump.on, home.lamp.on) == ([], False, True)
    assert home.retained["sunbell/home/rule/water/enabled"] == "OFF"


@pytest.mark.slow
def test_the_real_process_takes_a_switch_back_and_fails_its_health_check(broker):
    with House(broker) as house:
        house.listener.publish("sunbell/home/rule/patio/enabled/set", "OFF")
        house.listener.wait("sunbell/home/rule/patio/enabled", lambda own: own.text == "OFF")
        house.becomes("fountain", by="rest", status="confirmed")
        house.process.kill()
        corrupt()
        house.bench.do(house.bench.fountain.by_hand, on=True)
        house.run()
        wait_until(lambda: not house.bench.fountain.on, "the fountain to be off")
        house.listener.wait("sunbell/home/trouble", lambda own: "storage" in own.text)
        wait_until(house.web.health, "the page")
        status, _, text = house.web("/healthz")
        assert (status, text) == (503, "failing: storage\n")


@pytest.mark.parametrize("is_there", [False, True])
def test_only_its_owner_can_read_the_ledger(is_there, cleanup):
    cleanup.callback(os.umask, os.umask(0o022))
    LEDGER.parent.mkdir(mode=0o755, parents=True)
    if is_there:
        Yard(GARDEN).stop()
        LEDGER.chmod(0o644)
    Yard(GARDEN).stop()
    assert stat.S_IMODE(LEDGER.stat().st_mode) == 0o600
