"""Curves and fades in the settings, and on their way into the plan."""

import pickle

import pytest

from sunbell.errors import InputError
from sunbell.plan.sites import Sites
from sunbell.plan.timetable import Timetable
from sunbell.service.page.inputs import page_settings
from sunbell.settings.load.source import SettingsSource
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from tests.support.given import DAY, at

HOME = """
[sites.home]
latitude = 48.2
longitude = 11.6
timezone = "Europe/Berlin"

[curves.evening]
"06:00" = { brightness = 20 }
"18:00" = { brightness = 80 }

[groups]
hall = ["pump", "dumb"]

[devices]
sofa = { kind = "light", tasmota = "sofa", curve = "evening" }
desk = { kind = "light", tasmota = "desk", curve = "evening" }
bed = { kind = "light", tasmota = "bed", curve = "daylight" }
dumb = { kind = "light", publish = "dumb", payload = "${brightness}" }
pump = { kind = "switch", tasmota = "pump", max_on = "30m" }
"""
WAKE = '[rules.wake]\nat = "06:15"\n'


@pytest.fixture
def load(tmp_path):
    def load(more=""):
        (path := tmp_path / "sunbell.toml").write_text(HOME + more)
        return SettingsSource(path).load()

    return load


def test_lamps_on_one_curve_share_its_steps_also_on_the_page(load):
    start, settings = at("2027-03-10T00:00+01:00"), load()
    for own in (settings, pickle.loads(pickle.dumps(page_settings(settings)))):
        curves = Timetable(Sites.of(own), start, start + DAY).curves
        assert [*curves] == ["home/device/sofa", "home/device/desk", "home/device/bed"]
        assert curves["home/device/sofa"] is curves["home/device/desk"]
        assert curves["home/device/sofa"].levels_at(start + DAY * 0.75) == {"brightness": 80}
        assert curves["home/device/bed"].levels_at(start + DAY / 2)["kelvin"] == 4000


@pytest.mark.parametrize("start", [FIRST_TIMESTAMP, LAST_TIMESTAMP - DAY])
def test_a_curve_reaches_both_ends_of_the_calendar(load, start):
    steps = Timetable(Sites.of(load()), start, start + DAY).curves["home/device/bed"]
    assert steps.levels_at(start + DAY / 2)["brightness"] == 100


def test_a_fade_is_no_part_of_a_rules_fingerprint(load):
    rule = WAKE + "set = { bed = { brightness = 100 } }\n"
    plain, fading = (Sites.of(load(rule + more))[0].rules[0] for more in ("", 'fade = "30m"'))
    assert (fading.settings.fade_s, fading.fingerprint) == (1800, plain.fingerprint)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('x = { kind = "light", zwave = "x", curve = "evenign" }', "x.curve: .*mean evening"),
        ("[curves.x]\nmoonrise = { kelvin = 2700 }", 'curves.x: at "moonrise": that does not'),
        ('[curves]\n"06:00" = { kelvin = 2700 }', r"as in \[curves.evening\]"),
        (WAKE + 'fade = "1m"', "rules.wake.fade: only a light fades"),
        (WAKE + 'fade = "1m"\nset = { pump = "on" }', "only a light fades"),
        (WAKE + 'fade = "1m"\nset = { hall = "on" }', "dumb cannot fade: .* add state_topic"),
    ],
)
def test_refusals(load, more, words):
    with pytest.raises(InputError, match=words):
        load(more)
