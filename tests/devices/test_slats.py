"""Slats that are open at a tilt other than 100, judged by where the devices' slats are."""

import json
from pathlib import Path

import pytest

from sunbell.makes.homeassistant import slat_scale_in
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.wiring import Wiring
from tests.devices.test_stories import SITE, local, window
from tests.support.simulation import WiredHome

MAKES = ("zigbee2mqtt", "shelly", "esphome", "zwave")  # those that count a tilt in percent
SET = "sunbell/home/device/bed1/set"


def venetian(make, site=SITE, **keys):
    devices = {"bed1": {"kind": "blind", make: "bed1", **keys}}
    home = WiredHome(site, local("09:00"), devices=devices)
    blind = home.plug("bed1", make, "cover")
    home.start()
    return home, blind


def shown(home):
    return json.loads(home.retained["sunbell/home/device/bed1"])


def turn(home, tilt):
    home.publish(SET, json.dumps({"position": 0, "tilt": tilt}))
    home.travel()
    home.wait(300)


def wiring(**keys):
    return Wiring(DeviceSettings.model_validate({"kind": "blind", **keys}), "home", "a")


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize(("open_at", "places"), [(50, [0, 20, 50]), (0, [100, 60, 0])])
def test_slats_turn_between_shut_and_where_they_are_open(make, open_at, places):
    home, blind = venetian(make, slats_open_at=open_at)
    for tilt, place in zip((0, 40, 100), places, strict=True):
        turn(home, tilt)
        assert (blind.position, blind.tilt) == (0, place)
        assert shown(home)["reported"]["tilt"] == tilt


def test_slats_that_a_hand_turns_past_open_are_shut_again():
    home, blind = venetian("shelly", slats_open_at=50)
    turn(home, 100)
    blind.by_hand(tilt=100)
    home.travel()
    home.wait(300)
    assert shown(home)["reported"] == {"position": 0, "tilt": 0}


def test_the_sun_turns_them_by_the_same_angle_and_they_rest_open():
    site = window(max_position=0, slats={"width_mm": 80, "spacing_mm": 72})

    def places(**keys):
        home, blind = venetian("shelly", site, **keys)
        for clock in ("17:30", "20:00"):
            home.until(local(clock))
            home.travel()
            yield blind.tilt

    (quarter_turn, _), (half_turn, at_rest) = places(), places(slats_open_at=50)
    assert 0 < quarter_turn < 100
    assert (half_turn, at_rest) == (pytest.approx(quarter_turn / 2, abs=0.5), 50)


def test_a_tilt_between_two_of_the_devices_numbers_is_confirmed():
    home, blind = venetian("shelly", slats_open_at=10, tolerance=0)
    turn(home, 34)
    assert (blind.tilt, shown(home)["status"]) == (3, "confirmed")


@pytest.mark.parametrize(("open_at", "degrees"), [(50, 0), (75, 45), (100, 90)])
def test_a_tasmotas_slats_open_that_far_along_their_range(open_at, degrees):
    (order,) = wiring(tasmota="a", slats_open_at=open_at).actions({"position": 0, "tilt": 100})
    assert str(order.payload) == f"0,{degrees}"  # of -90° to 90°


@pytest.mark.parametrize("state", [{"position": 100}, {"position": 0, "tilt": 100}])
def test_a_blind_by_its_topics_is_opened_to_its_own_tilt(state):
    (order,) = wiring(publish="a", payload="${tilt}", slats_open_at=50).actions(state)
    assert order.payload.fill({}) == "50"


def test_home_assistant_says_at_which_end_they_shut():
    scale = slat_scale_in({"open_tilt_position": 40, "closed_tilt_positions": [100]})
    assert [scale.to_device(tilt) for tilt in (0, 50, 100)] == [100, 70, 40]


@pytest.mark.parametrize("keys", ['kind = "switch"', 'kind = "blind"\nlacks = ["tilt"]'])
def test_only_a_blind_with_slats_takes_the_key(cli, keys):
    site = "[sites.home]\nlatitude = 41\nlongitude = 2\n"
    Path("sunbell.toml").write_text(f'{site}[devices.a]\nshelly = "a"\nslats_open_at = 50\n{keys}')
    assert "only a blind with slats" in cli.refusal("check --offline --brief")
