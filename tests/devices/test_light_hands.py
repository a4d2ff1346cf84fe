"""Whose a lamp's level or colour is, judged by where the lamp really is.

The curve is at 50% at 21:00, and at 20% and 370 mireds from 22:00.
"""

import pytest

from tests.devices.test_light_upsets import unheard_change
from tests.devices.test_lights import EVENING, Lamp
from tests.devices.test_stories import MAKES

COLOUR_MAKES = ["zigbee2mqtt", "tasmota", "esphome"]
ASKABLE = [(make, {}) for make in MAKES if make != "esphome"] + [("tasmota", {"option_20": True})]


def lit_and_then_off(make):
    """A home at 21:00 whose lamp was at the curve's 80% when it went off."""
    home = Lamp("19:00", make)
    home.by_hand(on=True)
    home.go_to("19:30")
    home.by_hand(on=False)
    home.go_to("21:00")
    return home


@pytest.mark.parametrize("make", COLOUR_MAKES)
@pytest.mark.parametrize("after_s", [1, 20, 600])
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.slow
def test_a_colour_stays_until_the_lamp_is_switched_off(make, after_s, restarts):
    home = Lamp("20:50", make, rules={"evening": EVENING})
    home.go_to("21:00")
    home.pass_time(after_s)
    home.by_hand(colour="red")
    if restarts:
        home.restart()
    home.go_to("22:30")
    assert (home.lamp.colour, home.is_at(20)) == ("red", True)
    home.by_hand(on=False)
    home.pass_time(60)
    home.by_hand(on=True)
    assert (home.lamp.colour, home.is_at(20, 370)) == (None, True)
    home.pass_time(60)
    home.by_hand(colour="red")
    home.go_to("07:00", 22)
    assert home.lamp.colour == "red"


@pytest.mark.parametrize("make", COLOUR_MAKES)
@pytest.mark.parametrize("curve", ["evening", None])
def test_a_colour_outlasts_a_limit_that_dims_the_lamp(make, curve):
    dim = {"from": "21:30", "until": "22:00", "set": {"lamp": {"at_most": 10}}}
    home = Lamp("21:00", make, {"curve": curve}, rules={"dim": dim})
    home.by_hand(on=True)
    home.pass_time(60)
    home.by_hand(colour="red", brightness=90)
    home.go_to("21:45")
    assert (home.lamp.colour, home.is_at(10)) == ("red", True)
    home.go_to("22:15")
    assert home.lamp.colour == "red"


@pytest.mark.parametrize("make", COLOUR_MAKES)
def test_a_white_that_is_chosen_soon_after_it_comes_on_stays(make):
    """It lies between the 4000 K that the lamp comes on with and the curve's 2700 K."""
    home = Lamp("23:00", make)
    home.by_hand(on=True)
    home.pass_time(20)
    home.by_hand(kelvin=3300)
    home.go_to("08:00", 22)
    assert home.is_at(80, 303)


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("restarts", [False, True])
def test_a_night_buttons_level_stays_until_the_lamp_is_switched_off(make, restarts):
    home = lit_and_then_off(make)
    if restarts:
        home.restart()
        home.pass_time(60)
    home.by_hand(on=True, brightness=1)
    home.go_to("22:30")
    assert (home.lamp.brightness, home.is_at(1, 370)) == (1, True)
    home.by_hand(on=False)
    home.pass_time(60)
    home.by_hand(on=True)
    assert home.is_at(20)


@pytest.mark.parametrize("make", COLOUR_MAKES)
def test_a_colour_that_it_is_switched_on_in_stays(make):
    home = lit_and_then_off(make)
    home.by_hand(on=True, colour="red")
    home.go_to("22:30")
    assert (home.lamp.colour, home.is_at(20)) == ("red", True)


@pytest.mark.parametrize("first", ["state", "brightness", None])
def test_a_night_button_is_heard_in_whatever_order_a_zigbee_bulb_reports(first):
    home = lit_and_then_off("zigbee2mqtt")
    lamp = home.lamp
    unheard_change(lamp, on=True, brightness=1)
    for key in [first, *{"state", "brightness"} - {first}] if first else ["state"]:
        lamp.tell(lamp.readings()[key])
        home.step()
    home.go_to("22:30")
    assert lamp.brightness == 1


@pytest.mark.parametrize("make", ["zigbee2mqtt", "zwave"])
def test_a_lamp_that_fades_up_and_down_by_itself_follows_its_curve(make):
    home = lit_and_then_off(make)
    home.by_hand(on=True, brightness=12)
    unheard_change(home.lamp, brightness=80)
    home.pass_time(60)
    assert home.is_at(50)
    was_at = home.lamp.brightness
    home.by_hand(brightness=12)
    unheard_change(home.lamp, brightness=was_at)
    home.by_hand(on=False)
    home.go_to("22:30")
    home.by_hand(on=True)
    home.pass_time(5)
    assert home.is_at(20)


@pytest.mark.parametrize("make", [make for make in MAKES if make != "zwave"])  # which tells no boot
@pytest.mark.parametrize("boots_on", [True, False])
def test_the_levels_that_a_lamp_boots_with_are_nobodys(make, boots_on):
    home = lit_and_then_off(make)
    home.lamp.change(on=boots_on, brightness=100, colour="red" if make in COLOUR_MAKES else None)
    home.lamp.announce() if make == "zigbee2mqtt" else home.lamp.connect()
    home.pass_time(30)
    home.by_hand(on=True)
    home.go_to("22:30")
    assert (home.lamp.colour, home.is_at(20, 370)) == (None, True)


@pytest.mark.parametrize(("make", "options"), ASKABLE)
def test_a_brightness_that_the_lamp_has_not_reported_stays(make, options):
    """It lies between the 100% that the lamp comes on with and the curve's 50%."""
    home = Lamp("21:00", make, options=options)
    home.by_hand(on=True)
    home.pass_time(30)
    unheard_change(home.lamp, brightness=75)
    home.go_to("22:30")
    assert home.is_at(75, 370)


@pytest.mark.parametrize("levels", [{"colour": "red"}, {"kelvin": 6000}])
def test_a_colour_that_a_zigbee_bulb_has_not_reported_stays(levels):
    home = Lamp("20:50", rules={"evening": EVENING})
    home.go_to("21:01")
    unheard_change(home.lamp, **levels)
    home.go_to("22:30")
    assert home.is_at(20)
    assert {name: getattr(home.lamp, name) for name in levels} == levels


def test_a_wide_step_that_found_the_lamp_off_leaves_no_hand_behind():
    home = Lamp("23:00")
    receive = home.lamp.receive

    def switch_off_first(topic, payload):
        home.lamp.on &= not topic.endswith("/set")  # its report follows the bridge's echo
        receive(topic, payload)

    home.lamp.receive = switch_off_first
    home.by_hand(on=True)
    home.lamp.receive = receive
    home.pass_time(60)
    assert (home.lamp.on, home.lamp.brightness) == (False, 100)
    home.by_hand(on=True)
    home.pass_time(5)
    assert home.is_at(20, 370)


def test_a_silent_bulb_that_rounds_and_keeps_to_its_range_is_no_hand():
    home = Lamp("20:50", rules={"evening": EVENING})
    home.lamp.brightness_step, home.lamp.kelvin_range, home.lamp.mute = 10, (3700, 6000), True
    home.go_to("23:25")
    assert (home.is_at(20), home.shown["by"]) == (True, "rule")
    home.lamp.mute = False
    home.go_to("06:00", 22)
    home.by_hand(on=True)
    home.go_to("08:30", 22)
    assert home.is_at(80, 250)


def test_a_zigbee_bulb_that_answers_no_question_about_its_levels_follows_its_curve():
    home = Lamp("20:50", rules={"evening": EVENING})
    home.go_to("21:01")
    home.lamp.answer = lambda _: None
    home.go_to("22:30")
    assert home.is_at(20, 370)
