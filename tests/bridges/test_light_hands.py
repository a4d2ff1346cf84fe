"""Whose a lamp's level or colour is, through the real Zigbee2MQTT."""

import pytest

from tests.bridges import zigbee
from tests.bridges.test_lights import CURVE, by_hand, levels, near

pytestmark = pytest.mark.bridges


@pytest.fixture
def lit(run_bridge, run_home):
    """Gives a home at 21:00, and the bulb on its curve that has just been switched on."""

    def light(model):
        bulb = model("sofa")
        table = '[devices]\nsofa = { kind = "light", zigbee2mqtt = "sofa", curve = "evening" }'
        home = run_home(run_bridge(zigbee.Zigbee2Mqtt, bulb), CURVE + table, "20:59")
        home.wait(60, step_s=10)
        by_hand(home, bulb, on=True)
        assert levels(bulb) == near(50, 3350)
        return home, bulb

    return light


def go_by_steps(home, *clocks):
    for clock in clocks:
        home.go_to(clock)
        home.wait(5)


def off_and_on(home, bulb, **changes):
    by_hand(home, bulb, on=False)
    home.wait(15, step_s=15)
    by_hand(home, bulb, on=True, **changes)
    home.wait(20)


@pytest.mark.parametrize(
    ("colour", "after_s"), [("pale orange", 120), ("pale orange", 20), ("red", 20)]
)
def test_a_colour_stays_until_the_lamp_is_switched_off(lit, colour, after_s):
    home, bulb = lit(zigbee.ColourBulb)
    home.wait(after_s, step_s=after_s // 4)
    by_hand(home, bulb, colour=colour)
    go_by_steps(home, "21:20", "21:40")
    assert (bulb.colour, bulb.brightness) == (colour, pytest.approx(30, abs=3))
    off_and_on(home, bulb)
    assert (bulb.colour, levels(bulb)) == (None, near(30, 2917))


def test_a_white_that_is_sent_as_a_colour_is_no_hand(lit):
    home, bulb = lit(zigbee.RgbBulb)
    go_by_steps(home, "21:01", "21:20", "21:40")
    assert levels(bulb) == near(30, 2917)
    by_hand(home, bulb, colour="pale orange")
    go_by_steps(home, "22:30")
    assert bulb.colour == "pale orange"


def test_a_night_buttons_level_stays_but_not_that_of_a_boot(lit):
    home, bulb = lit(zigbee.Bulb)
    home.wait(20)
    off_and_on(home, bulb, brightness=1)
    go_by_steps(home, "21:40")
    assert (bulb.brightness, levels(bulb)) == (1, near(1, 2917))
    by_hand(home, bulb, on=False)
    bulb.cycle_mains(home, brightness=100, kelvin=4000)
    go_by_steps(home, "21:41", "22:30")
    assert levels(bulb) == near(20, 2700)


def test_what_a_bound_remote_sets_unreported_stays(lit):
    home, bulb = lit(zigbee.ColourBulb)
    home.wait(20)
    bulb.mute = True
    by_hand(home, bulb, brightness=75)
    go_by_steps(home, "21:20", "21:40")
    assert levels(bulb) == near(75, 2917)
    by_hand(home, bulb, colour="red")
    go_by_steps(home, "22:30")
    assert (bulb.colour, bulb.brightness) == ("red", 75)
