"""`sill_at` and a window's `horizon` in the running service, judged by where the motors are."""

import numpy as np
import pytest
from pydantic import ValidationError

from sunbell.control.ahead.planning import published
from sunbell.settings.devices import DeviceSettings
from tests.support import oracle
from tests.support.given import BARCELONA, at
from tests.support.simulation import WiredHome

JUNE, DECEMBER = "2026-06-21T13:50+02:00", "2025-12-21T12:50+01:00"  # the Sun is due south
SILLS = {"plain": {}, "low": {"sill_at": 20}, "inverted": {"sill_at": 30, "invert": True}}


class Facade(WiredHome):
    """A south window, 2 m high, with three shutters."""

    def __init__(self, start, window=None, rules=None, **blind):
        south = {"facing": "S", "height_m": 2, "blind": {"devices": list(SILLS)} | blind}
        site = BARCELONA | {"events": [], "windows": {"south": south | (window or {})}}
        devices = {name: {"kind": "blind", "esphome": name} | own for name, own in SILLS.items()}
        super().__init__(site, start, devices=devices, rules=rules or {})
        self.motors = [self.plug(name, "esphome", "cover") for name in SILLS]
        self.motors[2].position = self.motors[2].target = 0
        self.start().pass_time(300)

    @property
    def openings(self):
        plain, low, inverted = (motor.position for motor in self.motors)
        return [plain, low, 100 - inverted]


def test_each_shutters_foot_is_where_the_sun_reaches_just_the_depth():
    home = Facade(JUNE, max_sun_depth_m=0.3, step=1, moves=12)
    elevation = oracle.elevation("sun", 41.39, 2.17, home.clock.true_time)
    for opening, sill_at in zip(home.openings, (0, 20, 30), strict=True):
        foot_m = 2 * (opening - sill_at) / (100 - sill_at)
        assert 0.27 < foot_m / np.tan(np.radians(elevation)) <= 0.3
    planned = published(home.service.sites, at(JUNE) - 86400, at(JUNE) + 300)
    last = {e.details["device"]: e.details["state"] for e in planned if e.event_type == "device"}
    assert [last[name]["position"] for name in SILLS] == home.openings


@pytest.mark.parametrize(
    ("start", "blind", "openings"),
    [
        (DECEMBER, {"max_sun_depth_m": 0}, [0, 20, 30]),
        (DECEMBER, {"max_sun_depth_m": 0, "min_position": 25}, [25, 25, 30]),
        (DECEMBER, {"max_position": 0, "rest_position": 100}, [0, 0, 0]),
        (JUNE, {"max_sun_depth_m": 5, "max_position": 80}, [80, 80, 80]),
        (JUNE, {"keep_cool": True}, [0, 0, 0]),
        (JUNE, {"keep_cool": True, "min_position": 10}, [10, 10, 10]),
    ],
)
def test_glare_stops_at_the_sill_and_heat_at_min_position(start, blind, openings):
    assert Facade(start, **blind).openings == openings


def test_a_rules_number_is_the_motors_own():
    nap = {"from": "13:00", "until": "15:00", "set": dict.fromkeys(SILLS, 10)}
    assert Facade(JUNE, rules={"nap": nap}).openings == [10, 10, 10]


@pytest.mark.parametrize("blind", [{}, {"keep_cool": True, "dates": ["Dec 1..Dec 31"]}])
def test_no_shutter_comes_down_for_a_sun_behind_the_windows_own_wall(blind):
    wall = {"horizon": [[100, 0], [100, 28], [190, 28], [190, 0]]}  # until about 13:30
    home = Facade(DECEMBER, wall, **blind)
    assert home.openings == [100, 100, 100]
    home.pass_time(3600)
    assert home.openings[0] <= 10


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "light"},
        {"kind": "awning", "extended_is": 0},
        {"kind": "blind", "lacks": ["position"]},
    ],
)
def test_only_a_blind_with_a_position_has_a_sill(keys):
    with pytest.raises(ValidationError, match="only a blind that has a position takes sill_at"):
        DeviceSettings.model_validate({"tasmota": "a", "sill_at": 20} | keys)
