"""`check` and `discover` on what Zigbee2MQTT says of itself.

The messages have the keys and the defaults of Zigbee2MQTT 2.14.1. That a device's own `retain`
outranks `device_options` is from its model/device.ts, and the outputs are from its controller.ts.
"""

import tomllib
from pathlib import Path

import pytest

from sunbell.links.mqtt.trouble import BrokerError
from sunbell.settings.model import Settings
from sunbell.setup import listening
from sunbell.setup.zigbee_bridge import FILTERS, ZigbeeBridge
from sunbell.setup.zigbee_warnings import warnings_for_uses, zigbee_uses
from tests.setup.announcements import (
    CONTACT,
    HOME,
    LAMP,
    WIND,
    announce,
    as_text,
    bridge,
    feature,
    zigbee,
)
from tests.support.broker import wait_until

DEVICES = {
    "door": CONTACT,
    "roof": WIND,
    "hall/climate": feature("temperature", access=1, unit="°C"),
    "pond_pump_2": LAMP,
}
GUARDED = """
[devices]
b = { kind = "blind", zigbee2mqtt = "all_blinds" }
[conditions]
open = { topic = "zigbee2mqtt/door", field = "contact", equals = false }
[protections]
way_in = { when = "open", no_closing = ["b"] }
"""


def network(door=None, for_all=None, output="json", no_retain=False, devices=DEVICES):
    ids = {name: f"0x{number:016x}" for number, name in enumerate(devices, 1)}
    options = {
        ids[name]: {"friendly_name": name, **((door or {}) if name == "door" else {})}
        for name in devices
    }
    config = {
        "advanced": {"output": output},
        "device_options": for_all or {},
        "devices": options | {"0xff": {"friendly_name": "departed"}},
        "groups": {"1": {"friendly_name": "all_blinds"}},
        "mqtt": {"base_topic": "zigbee2mqtt", "force_disable_retain": no_retain},
    }
    return {
        "zigbee2mqtt/bridge/info": {"config": config},
        "zigbee2mqtt/bridge/groups": [{"friendly_name": "all_blinds", "id": 1}],
        **bridge(*(zigbee(name, own, ieee_address=ids[name]) for name, own in devices.items())),
    }


def warnings(text, announced=None):
    uses = zigbee_uses(Settings.model_validate(tomllib.loads(HOME + text)))
    return list(warnings_for_uses(uses, ZigbeeBridge(as_text(announced or network()))))


def lamp(keys):
    return f'[devices]\na = {{ kind = "light", {keys} }}\n'


def rule(keys):
    return f'[rules.r]\nat = "sunset"\n{keys}\n'


@pytest.mark.parametrize(
    ("options", "words", "not_words"),
    [
        ({}, ["retain: true", "device_options", "way_in", "conditions.open"], "force_disable"),
        ({"door": {"retain": False}, "for_all": {"retain": True}}, ["retain: true"], "for all"),
        ({"door": {"retain": True}, "no_retain": True}, ["force_disable_retain: false"], ": true"),
        ({"door": {"retain": True}, "output": "attribute"}, ["output: json"], "retain"),
    ],
)
def test_the_setting_to_change_is_named(options, words, not_words):
    (warning,) = warnings(GUARDED, network(**options))
    assert all(word in warning for word in words), warning
    assert not_words not in warning


@pytest.mark.parametrize("where", ["door", "for_all"])
@pytest.mark.parametrize("output", ["json", "attribute_and_json"])
def test_a_retained_sensor_is_in_order(where, output):
    assert warnings(GUARDED, network(output=output, **{where: {"retain": True}})) == []


@pytest.mark.parametrize(
    ("test", "in_rule", "in_protection"),
    [
        ('topic = "zigbee2mqtt/door", field = "contact", equals = false', 1, 1),
        ('topic = "zigbee2mqtt/hall/climate", field = "temperature", below = 0', 0, 1),
        ('topic = "zigbee2mqtt/door", field = "action", equals = "single"', 0, 0),
        ('topic = "zigbee2mqtt/door/availability", field = "state", equals = "online"', 0, 0),
        ('topic = "zigbee2mqtt/bridge/state", field = "state", equals = "online"', 0, 0),
        ('topic = "door", equals = false', 0, 0),
    ],
)
def test_retaining_is_asked_for_where_it_matters(test, in_rule, in_protection):
    text = rule(f"only_if = {{ {test} }}")
    assert len(warnings(text)) == in_rule
    text += lamp('tasmota = "a"') + f'[protections.p]\nwhen = {{ {test} }}\nset.a = "on"'
    assert ["protection p" in warning for warning in warnings(text)] == [True] * in_protection


def test_a_topic_for_one_value_needs_that_output():
    text = rule('only_if = { topic = "zigbee2mqtt/roof/wind_speed", above = 1 }')
    (warning,) = warnings(text)
    assert "read a field of zigbee2mqtt/roof" in warning
    assert warnings(text, network(output="attribute")) == []


@pytest.mark.parametrize(
    "text",
    [
        lamp('zigbee2mqtt = "pond_pump"'),
        '[devices]\npond_pump = { kind = "switch", zigbee2mqtt = "${device}" }',
        lamp('publish = "zigbee2mqtt/pond_pump/set", state_topic = "zigbee2mqtt/pond_pump"'),
        rule('do = { publish = "zigbee2mqtt/pond_pump/set/state", payload = "ON" }'),
        rule('only_if = { topic = "zigbee2mqtt/pond_pump", field = "power", above = 1 }'),
        '[conditions]\nc = { topic = "zigbee2mqtt/pond_pump", field = "power", above = 1 }',
    ],
)
def test_a_renamed_device_is_named_with_the_nearest(text):
    (warning,) = warnings(text)
    assert 'named "pond_pump"; the nearest is "pond_pump_2"' in warning


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Door", 'the nearest is "door"'),
        ("door/left", 'the nearest is "door"'),
        ("0x0000000000000002", 'it is now "roof"'),
        ("departed", 'named "departed"'),
        ("xyz", "sunbell discover"),
    ],
)
def test_other_names_that_the_bridge_does_not_report_on(name, words):
    (warning,) = warnings(lamp(f'zigbee2mqtt = "{name}"'))
    assert words in warning


@pytest.mark.parametrize(
    "topic",
    ["all_blinds/set", "hall/climate/l1/set", "0x0000000000000002/set", "1/set", "${time}/set"],
)
def test_what_the_bridge_takes_orders_on_is_known(topic):
    assert warnings(rule(f'do = {{ publish = "zigbee2mqtt/{topic}" }}')) == []


def test_its_settings_stand_in_for_lists_that_a_broker_has_lost():
    info = {FILTERS[0]: network()[FILTERS[0]]}
    assert warnings(lamp('zigbee2mqtt = "all_blinds"'), info) == []
    assert len(warnings(lamp('zigbee2mqtt = "pond_pump"'), info)) == 1


@pytest.mark.parametrize(
    "payload", ["{", "[" * 10**5, [1, {"friendly_name": []}], {"config": {"devices": {"a": 1}}}]
)
def test_nonsense_from_the_bridge_is_no_ground_for_a_warning(payload):
    assert warnings(GUARDED, dict.fromkeys(FILTERS, payload)) == []


@pytest.fixture
def settle(mosquitto, listen, monkeypatch):
    """Writes settings for a new broker that retains these messages."""
    monkeypatch.setattr(listening, "QUIET_S", 0)  # Mosquitto sends all before its next answer

    def start(text, announced, *lines):
        broker = mosquitto(*lines)
        announce(listen(broker, "nothing"), announced)
        Path("sunbell.toml").write_text(f'{HOME}[mqtt]\nurl = "{broker.url}"\n{text}')

    return start


def test_check_warns_and_succeeds_and_publishes_nothing(settle, cli, tmp_path):
    log, announced = tmp_path / "log", network(devices=DEVICES | {"bed\x1b[2J": LAMP})
    settle(GUARDED.replace("all_blinds", "bed"), announced, "log_type all", f"log_dest file {log}")
    assert cli("check --brief --offline").err == ""
    assert "sunbell-" not in log.read_text()
    result = cli("check --brief")
    assert result.status == 0
    assert all(words in result.err for words in ("retain: true", r'nearest is "bed\x1b[2J"'))
    wait_until(lambda: "Received DISCONNECT from sunbell-discover-" in log.read_text())
    assert "Received PUBLISH from sunbell" not in log.read_text()


def test_check_says_when_there_is_no_bridge_to_compare_with(settle, cli):
    settle(GUARDED, {})
    result = cli("check --brief")
    assert (result.status, result.err) == (0, "")
    assert "force_disable_retain" in result.out


def test_check_succeeds_though_the_broker_breaks_off(settle, cli, monkeypatch):
    def break_off(*_):
        raise BrokerError("it closed the connection")

    settle(GUARDED, network())
    monkeypatch.setattr(listening._Ear, "hear_retained", break_off)
    result = cli("check --brief")
    assert (result.status, "cannot be read" in result.err) == (0, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "messages of door, roof, so"),
        ({"door": {"retain": True}}, "messages of roof, so"),
        ({"for_all": {"retain": True}, "output": "attribute"}, "output: json"),
    ],
)
def test_discover_names_the_sensors_that_protections_are_made_of(settle, cli, options, words):
    settle("", network(**options))
    result = cli("discover")
    (warning,) = result.err.splitlines()
    assert (result.status, words in warning) == (0, True), warning


def test_the_transition_option_costs_a_lamp_its_timer():
    pump = '[devices]\npump = { kind = "switch", zigbee2mqtt = "pond_pump_2", max_on = "5m" }'
    assert warnings(pump) == []
    (warning,) = warnings(pump, network(for_all={"transition": 0}))
    assert "devices.pump" in warning
    assert "gets no timer" in warning
