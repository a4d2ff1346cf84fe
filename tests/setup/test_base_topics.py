"""`discover` and `check` with Zigbee2MQTT under other base topics, and with its groups."""

import tomllib
from pathlib import Path

import pytest

from tests.setup.announcements import (
    CONTACT,
    HOME,
    LAMP,
    announce,
    bridge,
    exposed,
    offers,
    zigbee,
)


def network(base, *devices, state="online", groups=()):
    (listed,) = bridge(*devices).values()
    options = {
        str(number): {"friendly_name": device["friendly_name"]}
        for number, device in enumerate(devices)
    }
    return {
        f"{base}/bridge/devices": listed,
        f"{base}/bridge/groups": list(groups),
        f"{base}/bridge/info": {"config": {"devices": options}},
        f"{base}/bridge/state": {"state": state},
    }


@pytest.fixture
def three_networks(mosquitto, listen):
    """Gives the start of a settings file for their broker."""
    broker = mosquitto()
    announced = network("zigbee2mqtt", zigbee("hall", LAMP))
    announced |= network("z2m", zigbee("lamp", LAMP), zigbee("door", CONTACT))
    announced |= network("home/zigbee", zigbee("lamp", LAMP))
    announce(listen(broker, "nothing"), announced)
    return f'{HOME}[mqtt]\nurl = "{broker.url}"\n'


def test_every_zigbee2mqtt_on_the_broker_is_found_and_written_once(three_networks, cli):
    (path := Path("sunbell.toml")).write_text(three_networks)
    assert "does not retain the messages of door" in cli("discover --write").err
    written = tomllib.loads(text := path.read_text())
    assert {(own["zigbee2mqtt"], own.get("base_topic")) for own in written["devices"].values()} == {
        ("hall", None),
        ("lamp", "z2m"),
        ("lamp", "home/zigbee"),
    }
    assert written["conditions"]["door_open"]["topic"] == "z2m/door"
    cli("discover --write")
    assert path.read_text() == text
    assert "Zigbee2MQTT" not in (result := cli("check --brief")).out + result.err


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('devices.a = { kind = "light", zigbee2mqtt = "lamps", base_topic = "home/zigbee" }',
         'the nearest is "lamp"'),
        ('devices.a = { kind = "light", zigbee2mqtt = "lamp", base_topic = "zigbee" }',
         "with the base_topic zigbee and"),
        ('conditions.a = { topic = "z2m/doors", field = "contact", equals = false }',
         'the nearest is "door"'),
    ],
)  # fmt: skip
def test_check_looks_at_the_bridge_under_that_base_topic(three_networks, cli, table, words):
    Path("sunbell.toml").write_text(f"{table}\n{three_networks}")
    assert words in (result := cli("check --brief")).out + result.err


def test_the_list_under_a_base_topic_that_was_given_up_is_passed_over():
    lamp, other = zigbee("a", LAMP, ieee_address="0x1"), zigbee("b", LAMP, ieee_address="0x2")
    announced = network("zigbee2mqtt", lamp, state="offline") | network("z2m", lamp)
    found = offers(announced | network("stopped", other, state="offline")).ready
    assert [own.keys.get("base_topic") for own in found] == ["z2m", "stopped"]


MEMBERS = {
    "white": LAMP,
    "dimmer": exposed("light", "brightness"),
    "plug": exposed("switch"),
    "venetian": exposed("cover", "position", "tilt"),
    "plain": exposed("cover"),
}


@pytest.mark.parametrize(
    ("members", "kind", "lacks"),
    [
        ("white dimmer", "light", None),
        ("dimmer plug", "light", ["kelvin"]),
        ("plug", "switch", None),
        ("venetian plain", "blind", ["position"]),
        ("venetian plug", "device", None),
    ],
)
def test_a_group_is_offered_as_what_its_members_are(members, kind, lacks):
    devices = [zigbee(name, expose, ieee_address=name) for name, expose in MEMBERS.items()]
    groups = [
        {"friendly_name": "room", "members": [{"ieee_address": own} for own in members.split()]},
        {"friendly_name": "default_bind_group", "members": []},
    ]
    found = offers(network("z2m", *devices, groups=groups))
    (room,) = (own for own in found.ready + found.unready if own.name not in MEMBERS)
    assert (room.name, room.kind, room.keys.get("lacks")) == ("room", kind, lacks)
    assert (room.keys["base_topic"], room.reason is None) == ("z2m", kind != "device")
