"""Things that the safe defaults must not spoil: a freezer, a heater, a sump pump and a lamp."""

import pytest

from tests.safety.test_unwatched import corrupt
from tests.safety.yard import DAY, HOUR, MINUTE, Yard

MAKES = ("tasmota", "zigbee2mqtt")


@pytest.mark.parametrize("make", MAKES)
def test_a_freezer_that_rests_on_is_on_after_every_upset(make):
    home = Yard(
        f"""
        devices = {{ freezer = {{ kind = "switch", {make} = "freezer", rest = "on" }} }}
        rules = {{ peak = {{ from = "18:00", until = "18:30", set = {{ freezer = "off" }} }} }}
        [protections]
        fuse = {{ when = {{ topic = "load", equals = "over" }}, set = {{ freezer = "off" }} }}
        """,
        said={"load": "fine"},
    )
    freezer = home.freezer
    assert freezer.on
    home.by_hand(freezer, on=False)  # to defrost it
    home.pass_time(HOUR)
    assert not freezer.on
    home.stop()
    freezer.by_hand(on=True)
    home.start().pass_time(HOUR)
    assert freezer.on
    home.crash()  # in a power cut, after which it comes up off
    freezer.reboot()
    home.boot()
    home.pass_time(MINUTE)
    assert freezer.on
    home.sense("load", "over")
    home.pass_time(20 * MINUTE)
    home.sense("load", "fine")
    assert freezer.on
    home.go_to("18:15")
    home.stop()
    corrupt()
    home.go_to("19:00")
    home.start().pass_time(MINUTE)
    assert freezer.on
    home.stop()
    home.pass_time(30 * DAY)
    assert freezer.on


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.slow
def test_a_frost_heater_runs_for_the_frost_alone_and_through_its_sensors_silence(make):
    home = Yard(
        f"""
        devices = {{ heater = {{ kind = "switch", {make} = "heater" }} }}
        conditions = {{ frost = {{ topic = "temp", below = 2 }} }}
        protections = {{ pipes = {{ when = "frost", set = {{ heater = "on" }} }} }}
        """
    )
    heater = home.heater
    home.pass_time(10 * MINUTE)
    assert not heater.on  # nothing is known yet
    home.sense("temp", -12, for_s=6 * HOUR, every_s=HOUR)
    home.stop()
    assert heater.on
    home.pass_time(2 * HOUR)
    home.start().pass_time(MINUTE)
    assert (heater.on, home.notices) == (True, [])
    home.sense("temp", "unavailable")
    assert (heater.on, home.trouble) == (True, {"frost": "silent"})
    home.restart(cleanly=False)
    home.pass_time(3 * DAY)
    assert (heater.on, len(home.notices)) == (True, 1)
    home.sense("temp", 3)
    assert not heater.on  # at once: no default makes a run longer
    home.sense("temp", -3)
    home.sense("temp", "unavailable")
    home.command("heater", "off")  # a person may stop it
    home.pass_time(HOUR)
    assert not heater.on


@pytest.mark.parametrize("make", MAKES)
def test_a_sump_pump_runs_whenever_the_water_is_high_and_never_dry(make):
    home = Yard(
        f"""
        devices = {{ pump = {{ kind = "switch", {make} = "pump", max_on = "10m" }} }}
        [protections]
        dry = {{ when = {{ topic = "level", below = 5 }}, set = {{ pump = "off" }} }}
        flood = {{ when = {{ topic = "level", above = 30, release = 8 }}, set = {{ pump = "on" }} }}
        """,
        said={"level": 10},
    )
    for cycle in range(30):  # in a storm it fills again within minutes
        for level, on in ((20, False), (35, True), (15, True), (4, False)):
            home.sense("level", level)
            home.pass_time(MINUTE)
            assert home.pump.on == on, (cycle, level)
            if (cycle, level) == (10, 35):
                home.restart()
                assert home.pump.on
    assert home.notices == []


@pytest.mark.parametrize("make", [*MAKES, "shelly"])
def test_a_lamp_on_a_plain_relay_is_never_put_out_over_someone(make):
    home = Yard(
        f"""
        devices = {{ lamp = {{ kind = "switch", {make} = "lamp" }} }}
        [rules]
        morning = {{ from = "12:05", until = "12:35", set = {{ lamp = "on" }} }}
        evening = {{ from = "18:00", until = "23:00", set = {{ lamp = "on" }} }}
        """
    )
    home.go_to("12:35:15")
    home.by_hand(home.lamp, on=True)  # as it has just gone out, and before its timer would have run
    home.go_to("15:00")
    assert home.lamp.on
    home.stop()
    assert home.lamp.on
    home.start().go_to("22:30")
    home.stop()
    home.go_to("22:59")
    assert home.lamp.on
