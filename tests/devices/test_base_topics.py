"""Devices and sensors under other base topics, and Zigbee groups."""

import json

import pytest

from sunbell.settings.devices import DeviceSettings
from sunbell.settings.wiring import Wiring
from tests.devices.test_signals import OneDevice
from tests.devices.test_stories import SITE, local
from tests.setup.announcements import HOME
from tests.support.simulation import WiredHome

TASMOTA = {f"{prefix}/d/": f"home/d/{prefix}/" for prefix in ("cmnd", "stat", "tele")}
# A make, its `base_topic`, and what that makes of the start of its topics.
MOVED = [
    ("zigbee2mqtt", "z2m", {"zigbee2mqtt/": "z2m/"}),
    ("zigbee2mqtt", "${site}/zigbee/", {"zigbee2mqtt/": "home/zigbee/"}),
    ("zwave", "home/zw", {"zwave/": "home/zw/"}),
    ("tasmota", "home/%topic%/%prefix%/", TASMOTA),
]


def move(home, device, starts):
    """Have a simulated device speak and listen only under these other topics."""

    def moved(topic):
        start = next((start for start in starts if topic.startswith(start)), None)
        return starts[start] + topic.removeprefix(start) if start else topic

    usual = {moved(topic): topic for topic in device.subscriptions}
    publish, receive = device.publish, device.receive
    device.publish = lambda topic, *more: publish(moved(topic), *more)
    device.receive = lambda topic, payload: receive(usual[topic], payload)
    device.subscriptions = list(usual)
    home.kept = {moved(topic): payload for topic, payload in home.kept.items()}


@pytest.mark.parametrize(("make", "base_topic", "starts"), MOVED)
def test_a_blind_is_driven_asked_and_heard_under_its_base_topic(make, base_topic, starts):
    home = OneDevice(make, "blind", 40, keys={"base_topic": base_topic})
    move(home, home.device, starts)
    blind = home.begin()
    home.pass_time(600)
    assert (blind.position, *home.shown()) == (40, "rule", "confirmed")
    home.crash()
    blind.by_hand(position=70)
    while blind.tick():
        pass
    home.start().pass_time(60)
    assert (blind.position, *home.shown()) == (70, "hand", "confirmed")
    home.unplug(blind)
    assert home.shown("status") == ("offline",)


@pytest.mark.parametrize(
    ("make", "default"),
    [("zigbee2mqtt", "zigbee2mqtt"), ("zwave", "zwave"), ("tasmota", "%prefix%/%topic%/")],
)
def test_only_another_base_topic_makes_it_another_device(make, default):
    def digest(**keys):
        return Wiring(DeviceSettings(kind="switch", **{make: "a"}, **keys), "home", "a").digest

    assert digest() == digest(base_topic=default) != digest(base_topic=f"b/{default}")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('shelly = "a", base_topic = "b"', "only zigbee2mqtt, zwave, tasmota"),
        ('tasmota = "a", base_topic = "home"', "it needs %prefix%"),
        ('tasmota = "a", base_topic = "%prefix%/%id%"', "written out"),
        ('zwave = "a", base_topic = "b/#"', "base_topic"),
        ('zwave = "a", base_topic = "${rule}"', "not a field here"),
    ],
)
def test_a_wrong_base_topic_is_refused(keys, words, cli, tmp_path):
    (tmp_path / "s.toml").write_text(f'{HOME}[devices]\na = {{ kind = "switch", {keys} }}')
    assert words in cli.refusal(f"check --offline --brief -c {tmp_path / 's.toml'}")


@pytest.mark.parametrize(
    ("sensor", "status", "online"),
    [
        ("z2m/roof", "z2m/bridge/state", '{"state":"online"}'),
        ("home/zigbee/roof/vane", "home/zigbee/bridge/state", '{"state":"online"}'),
        ("zigbee2mqtt/barn/roof", "zigbee2mqtt/barn/bridge/state", '{"state":"online"}'),
        ("zw/roof/49/0/Wind_speed", "zw/driver/status", "true"),
    ],
)
def test_a_dead_sensor_that_its_bridge_repeats_puts_no_awning_out(sensor, status, online):
    """No device names the base topic."""
    gale = {"topic": sensor, "above": 40, "max_age": "10m"}
    home = WiredHome(
        SITE,
        local("12:00"),
        devices={"a": {"kind": "awning", "tasmota": "a", "extended_is": 0}},
        rules={"r": {"from": "11:00", "until": "18:00", "set": {"a": "out"}}},
        protections={"wind": {"when": gale, "set": {"a": "in"}}},
    )
    awning = home.plug("a", "tasmota", "cover")
    home.publish(status, online, retain=True)
    home.start().publish(sensor, "5")
    home.pass_time(1200)
    home.publish(status, online, retain=True)
    home.publish(sensor, "5")
    home.pass_time(60)
    assert awning.position == 100
    home.publish(sensor, "6")
    home.pass_time(60)
    assert awning.position == 0


@pytest.mark.parametrize(
    ("kind", "value", "echo", "guess"),
    [
        ("light", "on", {"state": "ON"}, {"state": "OFF"}),
        ("blind", "closed", {"position": 0}, {"position": 100}),
    ],
)
@pytest.mark.parametrize("echoes", [True, False])
def test_a_groups_state_neither_confirms_nor_fails_nor_is_a_hand(
    kind, value, echo, guess, echoes, caplog
):
    devices = {"g": {"kind": kind, "zigbee2mqtt": "g", "base_topic": "z2m"}}
    rules = {"r": {"from": "20:00", "until": "23:00", "set": {"g": value}}}
    home = WiredHome(SITE, local("19:59"), devices=devices, rules=rules)
    home.publish("z2m/bridge/groups", '[{"id":1,"friendly_name":"g"}]', retain=True)
    home.start().until(local("20:00:01"))
    for message in [echo] * echoes + [guess]:
        home.publish("z2m/g", json.dumps(message))
        home.wait(900)
        shown = json.loads(home.retained["sunbell/home/device/g"])
        assert (shown["by"], shown["status"]) == ("rule", "unconfirmed")
    assert (len(home.sent("z2m/g/set")), caplog.messages) == (1, [])
    home.publish("sunbell/home/device/g/set", json.dumps(value))
    home.wait(900)
    home.crash()
    home.start().wait(900)
    shown = json.loads(home.retained["sunbell/home/device/g"])
    assert list(shown["wanted"].values()) == [{"on": True, "closed": 0}[value]]
