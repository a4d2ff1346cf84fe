"""What is offered where only a name or a unit tells what a device is for."""

import pytest

from tests.setup.announcements import bridge, esphome, exposed, offers, tasmota, zigbee

COVER, SWITCH = exposed("cover", "position"), exposed("switch")


@pytest.mark.parametrize(
    "announced",
    [
        esphome("cover", "garage_door"),
        esphome("cover", "gate", dev_cla="shutter"),
        bridge(zigbee("Garagentor", COVER)),
        bridge(zigbee("henHouseDoor", COVER)),
        bridge(zigbee("Garage door", SWITCH)),
        tasmota("gate2", 3, 3),
        {"garage/status/cover:0": "{}"},
    ],
)
def test_what_may_open_a_door_is_listed_with_a_caution(announced):
    found = offers(announced)
    assert (found.ready, len(found.unready)) == ([], 1)
    assert "may work a door or a gate" in found.unready[0].reason


@pytest.mark.parametrize(
    "announced",
    [
        esphome("cover", "patio_door", dev_cla="shutter"),
        bridge(zigbee("Patio door blind", COVER)),
        bridge(zigbee("Outdoor motor", COVER)),
        bridge(zigbee("Gate light", SWITCH)),
        bridge(zigbee("Front door", SWITCH)),
    ],
)
def test_a_blind_or_a_lamp_at_a_door_is_offered(announced):
    assert len(offers(announced).ready) == 1


def test_a_blind_that_is_in_the_settings_gets_no_caution():
    settings = '[devices]\na = { kind = "blind", zigbee2mqtt = "garage" }'
    found = offers(bridge(zigbee("garage", COVER)), settings)
    assert (found.unready, found.known_count) == ([], 1)


@pytest.mark.parametrize(
    ("name", "count"),
    [("is_raining", 1), ("rain2", 1), ("floor_drain", 0), ("rain_barrel", 0), ("rainbow_room", 0)],
)
def test_a_moisture_sensor_is_for_rain_only_if_its_name_says_so(name, count):
    assert len(offers(esphome("binary_sensor", name, dev_cla="moisture")).ready) == count


def test_a_thermometer_in_kelvin_is_warm_at_22_celsius():
    (only,) = offers(esphome("sensor", "air", dev_cla="temperature", unit_of_meas="K")).ready
    assert (only.keys["above"], only.keys["release"]) == pytest.approx((273.15 + 22, 273.15 + 20))
