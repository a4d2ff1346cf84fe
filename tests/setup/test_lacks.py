"""The settings that say what one model of a make cannot do."""

from pathlib import Path

import pytest

from sunbell.settings.devices import DeviceSettings
from sunbell.settings.wiring import Wiring
from tests.setup.announcements import HOME


def lamp(**keys):
    return Wiring(DeviceSettings(kind="light", zigbee2mqtt="a", **keys), "home", "a")


@pytest.mark.parametrize(("kelvin", "mireds"), [(1800, 400), (3125, 320), (6500, 250)])
def test_a_colour_temperature_keeps_to_the_lamps_range(kelvin, mireds):
    (action,) = lamp(kelvin_range=[2500, 4000]).actions({"on": True, "kelvin": kelvin})
    assert str(action.payload) == f'{{"state":"ON","color_temp":{mireds}}}'


def test_a_device_that_lacks_questions_is_not_asked():
    assert len(lamp().questions(["on"], {})) == 1
    assert lamp(lacks=["questions"]).questions(["on"], {}) == []


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        ('kind = "light", lacks = ["kelvin"]', "{ kelvin = 2700 }", "light lacks kelvin"),
        ('kind = "blind", lacks = "tilt"', "{ position = 0, tilt = 0 }", "blind lacks tilt"),
        ('kind = "blind", lacks = ["tlit"]', "0", "did you mean tilt?"),
        ('kind = "light", lacks = ["position"]', '"on"', "only a blind or an awning"),
        ('kind = "light", kelvin_range = 2700', '"on"', "[2200, 4000]"),
        ('kind = "light", kelvin_range = [153, 500]', '"on"', "1000 to 10000"),
        ('kind = "switch", kelvin_range = [2000, 3000]', '"on"', "only a light"),
    ],
)
def test_mistakes_are_refused(keys, value, words, cli):
    device = f'[devices]\na = {{ zigbee2mqtt = "a", {keys} }}\n'
    Path("sunbell.toml").write_text(f'{HOME}{device}[rules.r]\nat = "sunset"\nset.a = {value}')
    assert words in cli.refusal("check --offline --brief")
