"""Whose a lamp's level or colour is, and curves on groups, in the real Home Assistant."""

import pytest

from tests.bridges.test_light_hands import go_by_steps, off_and_on
from tests.bridges.test_lights import CURVE, by_hand, levels, near
from tests.homeassistant.rig import Gadget

pytestmark = pytest.mark.homeassistant

TABLE = (
    CURVE + '[devices]\nsofa = { kind = "light", homeassistant = "light.sofa", curve = "evening" }'
)


@pytest.fixture
def lit(rig, run_home):
    """A home at 21:00, and the lamp on its curve that came on a minute ago."""
    rig.add(sofa := Gadget("light.sofa"))
    home = run_home(rig, TABLE, "20:58")
    home.wait(60, step_s=30)
    by_hand(home, sofa, on=True)
    home.wait(60, step_s=15)
    assert levels(sofa) == near(50, 3350)
    return home, sofa


def test_a_colour_stays_until_the_lamp_is_switched_off(lit):
    home, sofa = lit
    by_hand(home, sofa, colour="red")
    go_by_steps(home, "21:20", "21:40")
    assert (sofa.colour, sofa.brightness) == ("red", pytest.approx(30, abs=3))
    off_and_on(home, sofa)
    assert (sofa.colour, levels(sofa)) == (None, near(30, 2917))


def test_a_night_buttons_level_stays_but_not_that_of_a_boot(lit):
    home, sofa = lit
    off_and_on(home, sofa, brightness=1)
    go_by_steps(home, "21:40")
    assert (sofa.brightness, levels(sofa)) == (1, near(1, 2917))
    by_hand(home, sofa, on=False)
    sofa.cycle_mains(home, brightness=100, kelvin=4000)
    go_by_steps(home, "21:41", "22:30")
    assert levels(sofa) == near(20, 2700)


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_groups_curve_switches_no_member_on(rig, run_home, is_nested):
    left, middle, right = lamps = [Gadget(f"light.{name}") for name in ("left", "middle", "right")]
    rig.add(*lamps)
    members = [lamp.entity for lamp in lamps]
    if is_nested:
        rig.core("add_light_group", "Pair", members[:2])
        members[:2] = ["light.pair"]
    rig.core("add_light_group", "Sofa", members)
    home = run_home(rig, TABLE, "20:59")
    home.wait(60, step_s=30)
    by_hand(home, left, on=True)
    go_by_steps(home, "21:01", "21:20")
    assert (levels(left), middle.on, right.on) == (near(40, 3133), False, False)

    by_hand(home, right, on=True)  # at 100%, which shifts the group's mean
    assert levels(right) == near(40, 3133)
    go_by_steps(home, "21:40")
    assert [levels(left), levels(right)] == [near(30, 2917)] * 2

    for lamp in (left, right):
        by_hand(home, lamp, brightness=90)
    by_hand(home, left, on=False)
    go_by_steps(home, "22:30")
    assert (left.on, middle.orders, levels(right)) == (False, 0, near(90, 2700))


def test_a_groups_limit_switches_no_member_on(rig, run_home):
    left, right = lamps = [Gadget(f"light.{name}") for name in ("left", "right")]
    rig.add(*lamps)
    rig.core("add_light_group", "Sofa", [lamp.entity for lamp in lamps])
    text = """
    [devices]
    sofa = { kind = "light", homeassistant = "light.sofa" }
    [rules]
    night = { from = "22:00", until = "22:30", set = { sofa = { at_most = 20 } } }
    """
    home = run_home(rig, text, "21:50")
    home.wait(60, step_s=30)
    by_hand(home, left, on=True)
    for clock, brightness in [("22:01", 20), ("22:31", 100)]:
        go_by_steps(home, clock)
        assert (left.brightness, right.on) == (pytest.approx(brightness, abs=1), False)
