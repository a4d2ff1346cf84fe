"""What each make announces, and the settings that come of it."""

import tomllib

import pytest

from sunbell.settings.model import Settings
from sunbell.setup.settings_file import TABLES, table_text
from tests.setup.announcements import (
    CONTACT,
    HOME,
    HOUSE,
    LAMP,
    WIND,
    bridge,
    esphome,
    exposed,
    feature,
    offers,
    tasmota,
    zigbee,
)

SWITCH = exposed("switch")


def described(component, **config):
    return {f"homeassistant/{component}/thing/config": config}


def zwave(path):
    return f"zwave/hall/node/{path}/targetValue/set"


# Each case has what is announced, and then the entries.
# fmt: off
OFFERED = {
    "zigbee lamp": (
        bridge(zigbee("Salón/Lámpara 1", LAMP)),
        'salon_lampara_1 = { kind = "light", zigbee2mqtt = "Salón/Lámpara 1",'
        ' kelvin_range = [2203, 4000], label = "Salón/Lámpara 1" }',
    ),
    "zigbee dimmer that is a switch too, and cannot be asked": (
        bridge(zigbee("a", SWITCH, exposed("light", "brightness", access=3))),
        'a = { kind = "light", zigbee2mqtt = "a", lacks = ["kelvin", "questions"] }',
    ),
    "zigbee endpoints": (
        bridge(zigbee("a", exposed("switch", endpoint="l1"),
                      exposed("cover", "position", endpoint="2"))),
        'a_l1 = { kind = "switch", zigbee2mqtt = "a", channel = "l1", label = "a l1" }',
        'a_2 = { kind = "blind", zigbee2mqtt = "a", channel = "2", lacks = ["tilt"],'
        ' label = "a 2" }',
    ),
    "zigbee sensors": (
        bridge(zigbee(
            "a", CONTACT, feature("illuminance", unit="lx"), feature("temperature", unit="°C"),
            feature("rain", type="binary", value_on=True), feature("rain_rate"), feature("battery"),
            feature("temperature", "chip", category="diagnostic"), feature("illuminance", "raw"),
        )),
        'a_open = { topic = "zigbee2mqtt/a", field = "contact", equals = false }',
        'a_warm = { topic = "zigbee2mqtt/a", field = "temperature", above = 22, release = 20 }',
        'a_raining = { topic = "zigbee2mqtt/a", field = "rain", equals = true }',
    ),
    "tasmota relay and light": (
        tasmota("a", 1, 2, fn=["Pump", "Tasmota2"]) | {"tele/a/LWT": "Online"},
        'pump = { kind = "switch", tasmota = "a", channel = 1, label = "Pump" }',
        'a_2 = { kind = "light", tasmota = "a", channel = 2, label = "a 2" }',
    ),
    "esphome lamp with a range of whites": (
        esphome("light", "desk", schema="json", min_mirs=153.8, max_mirs=370),
        'garden_desk = { kind = "light", esphome = "garden", channel = "desk",'
        ' kelvin_range = [2703, 6501], label = "Garden Desk" }',
    ),
    "tasmota with another FullTopic": (
        tasmota("a", 1, ft="%id%/%topic%/%prefix%/"),
        'a = { kind = "switch", tasmota = "a", base_topic = "B929CC/%topic%/%prefix%" }',
    ),
    "z-wave with another prefix": (
        {"home/zw/_CLIENTS/ZWAVE_GATEWAY-a/status": "{}", "home/zw/pump/37/0/currentValue": "true",
         "stranger/pump/37/0/currentValue": "true"}
        | described("cover", set_position_topic="home/zw/hall/node/38/1/targetValue/set"),
        'pump = { kind = "switch", zwave = "pump", base_topic = "home/zw", channel = 0 }',
        'thing = { kind = "blind", zwave = "hall/node", base_topic = "home/zw", channel = 1 }',
    ),
    "covers that only open and close": (
        bridge(zigbee("a", exposed("cover")))
        | {"b/status/cover:0": {"pos_control": False}, "shellies/c/roller/0/pos": "-1"}
        | esphome("cover", "d", pos_t=None, set_pos_t=None)
        | described("cover", cmd_t="e/set", stat_t="e"),
        'a = { kind = "blind", zigbee2mqtt = "a", lacks = ["position", "questions", "tilt"] }',
        'b = { kind = "blind", shelly = "b", lacks = ["position"] }',
        'c = { kind = "blind", shelly_gen1 = "c", lacks = ["position"] }',
        'garden_d = { kind = "blind", esphome = "garden", channel = "d", lacks = ["position"],'
        ' label = "Garden D" }',
        'thing = { kind = "blind", publish = "e/set", payload = "${state}", lacks = ["position"],'
        ' state_topic = "e" }',
    ),
    "tasmota shutters": (
        tasmota("a", 3, 3, 3, 3, sho=[0, 1]),
        'a_1 = { kind = "blind", tasmota = "a", channel = 1, label = "a 1" }',
        'a_2 = { kind = "blind", tasmota = "a", channel = 2, invert = true, label = "a 2" }',
    ),
    "tasmota fan's lamp, under a longer topic": (
        tasmota("a", 2, lt_st=0, ft="%prefix%/home/%id%/"),
        'a = { kind = "switch", tasmota = "home/B929CC" }',
    ),
    "tasmota sensors": (
        tasmota("a", sensors={
            "DS18B20": {"Temperature": 70}, "ESP32": {"Temperature": 120}, "TempUnit": "F",
        }),
        'a_ds18b20_warm = { topic = "tele/a/SENSOR", field = "DS18B20.Temperature", above = 72,'
        " release = 68 }",
    ),
    "esphome": (
        esphome("light", "path", schema="json") | esphome("cover", "shade")
        | esphome("switch", "restart", ent_cat="config")
        | esphome("sensor", "sky", dev_cla="illuminance", unit_of_meas="lx")
        | esphome("binary_sensor", "shed", dev_cla="door")
        | esphome("binary_sensor", "drain", dev_cla="moisture"),
        'garden_path = { kind = "light", esphome = "garden", channel = "path",'
        ' label = "Garden Path" }',
        'garden_shade = { kind = "blind", esphome = "garden", channel = "shade",'
        ' label = "Garden Shade" }',
        'garden_shed_open = { topic = "garden/binary_sensor/shed/state", equals = "ON" }',
    ),
    "z-wave by discovery": (
        described("cover", set_position_topic=zwave("38/0"), position_open=99)
        | {"zwave/hall/node/38/0/currentValue": "5", "zwave/hall/node/37/0/currentValue": "true"},
        'thing = { kind = "blind", zwave = "hall/node", channel = 0 }',
    ),
    "z-wave by its values": (
        {"zwave/pump/37/0/currentValue": "true"},
        'pump = { kind = "switch", zwave = "pump", channel = 0 }',
    ),
    "shelly by its reports": (
        {"a/status/cct:0": "{}", "b/events/rpc": {"params": {"ts": 1, "switch:1": {}}},
         "shellies/c/roller/0/pos": "5", "shellies/c/relay/0": "off", "nas/online": "true"},
        'a = { kind = "light", shelly = "a", channel = "cct:0" }',
        'b_1 = { kind = "switch", shelly = "b", channel = 1, label = "b 1" }',
        'c = { kind = "blind", shelly_gen1 = "c" }',
    ),
    "shelly by its name, and by discovery too": (
        {"shelly1-B929CC/online": "true"}
        | described("light", cmd_t="shelly1-B929CC/command/switch:0", pl_on="on"),
        'thing = { kind = "switch", shelly = "shelly1-B929CC", channel = 0 }',
    ),
    "no known make": (
        described("switch", **{"~": "x"}, cmd_t="~/set", stat_t="~", val_tpl="{{value_json.a.b}}")
        | described("device", dev={"name": "hub"}, cmps={"c": {
            "p": "cover", "set_pos_t": "y", "pos_open": 0, "pos_clsd": 100}}),
        'thing = { kind = "switch", publish = "x/set", state_topic = "x", state_field = "a.b" }',
        'hub = { kind = "blind", publish = "y", invert = true }',
    ),
    # As homeassistant/components/mqtt/discovery.py reads them.
    "child devices": (
        described("device", device={"name": "strip"}, state_topic="s", components={
            "all": {"platform": "switch", "name": "all", "command_topic": "s/all"}},
            child_devices=[
                {"identifiers": ["a"], "name": "fan", "components": {
                    "a": {"platform": "switch", "command_topic": "s/a"}}},
                {"identifiers": ["b"], "components": {
                    "b": {"platform": "switch", "command_topic": "s/b", "state_topic": "b"}}}]),
        'strip_all = { kind = "switch", publish = "s/all", state_topic = "s",'
        ' label = "strip all" }',
        'fan = { kind = "switch", publish = "s/a", state_topic = "s" }',
        'strip = { kind = "switch", publish = "s/b", state_topic = "b" }',
    ),
    "child devices, abbreviated and among rubbish": (
        described("device", dev={"name": "hub"}, cdevs=[7, {"cmps": []}, {
            "ids": "a", "name": "left", "cmps": {"c": {"p": "cover", "set_pos_t": "y"}}}]),
        'left = { kind = "blind", publish = "y" }',
    ),
    "a child device that is announced by itself": (
        described("switch", cmd_t="x", dev={"name": "hub", "child_device": {"name": "fan"}}),
        'fan = { kind = "switch", publish = "x" }',
    ),
    "sunbell's own, and Zigbee2MQTT's again": (
        described("device", origin={"name": "sunbell"}, components={
            "rule": {"platform": "switch", "command_topic": "sunbell/home/rule/a/set"}})
        | described("light", command_topic="zigbee2mqtt/a/set", schema="json"),
    ),
}
NOT_OFFERED = {
    "takes no position": bridge(zigbee("a", exposed("cover", "tilt", access=1))),
    "is disabled": bridge(zigbee("a", LAMP, CONTACT, disabled=True)),
    "does not support": bridge(zigbee("a", supported=False)),
    "away_mode is a setting": bridge(zigbee("a", {"type": "switch", "features": [
        feature("state", property="away_mode", value_on="ON", value_off="OFF")]})),
    "does not take ON and OFF": bridge(zigbee("a", {"type": "switch", "features": [
        feature("state", value_on="OPEN", value_off="CLOSE")]})),
    "rename it": bridge(zigbee("a/#", LAMP)),
    "limit that the awning's maker gives, in m/s": bridge(zigbee("a", WIND)),
    "cannot be read": {"zigbee2mqtt/bridge/devices": '[{"friendly_name": "cut sho'},
    "z2m/bridge/devices is not": {"z2m/bridge/info": {"coordinator": {"type": "zStack"}}},
    "FullTopic": tasmota("a", 1, ft="home/%topic%/"),
    "Prefix1": tasmota("a", 1, tp=["do", "did", "tells"]),
    "nor OPEN and CLOSE": described("cover", cmd_t="x", pl_open="UP", pl_cls="DOWN"),
    "SetOption4": tasmota("a", 1, so={"4": 1}),
    "StateText": tasmota("a", 1, state=["AUS", "AN"]),
    "SetOption19": {"tele/a/LWT": "Online", "tele/gone/LWT": "Offline"},
    "in km/h": tasmota("a", sensors={"TX23": {"Speed": {"Act": 0}}, "SpeedUnit": "km/h"}),
    "it is a garage": esphome("cover", "a", dev_cla="garage"),
    "when it is out": esphome("cover", "a", dev_cla="awning"),
    "plain 0 to 100": described("cover", set_pos_t="a", pos_open=255),
    "plain ON and OFF": described("switch", cmd_t="a", pl_on="1"),
    "template": described("sensor", stat_t="a", dev_cla="wind_speed", val_tpl="{{ value * 2 }}"),
    "dimmer or a cover": {"zwave/a/38/1/currentValue": "5"},
    "retainedDiscovery": {"zwave/a/38/1/currentValue": "5", "zwave/a/38/2/currentValue": "5"},
    "--wait": {"shellyplus2pm-a8032ab12345/online": "true"},
    # Shelly's API documentation gives the Plug PM Gen3 the component PM1, and no Switch.
    "no relay": {"shellyplugpmg3-9070695bb0c8/online": "true"},
    "power meter": {"shellypmminig3-9070695bb0c8/online": "true"},
    "has not said what it is": {"shellyplugnewg5-9070695bb0c8/online": "true"},
    "colour lights": {"a/status/rgbw:0": "{}"},
}
# fmt: on


@pytest.mark.parametrize("case", OFFERED)
def test_what_is_offered(case):
    announced, *lines = OFFERED[case]
    found = offers(announced)
    assert {own.name: own.entry for own in found.ready} == tomllib.loads("\n".join(lines))
    assert found.unready == []


@pytest.mark.parametrize("words", NOT_OFFERED)
def test_what_is_not_offered_has_its_reason(words):
    found = offers(NOT_OFFERED[words])
    assert found.ready == []
    (only,) = found.unready
    assert words in only.reason


def test_a_shelly_with_one_relay_is_known_by_its_name():
    names = ["shellyplus1pm-a8032ab12345", "shellies/shellyplug-s-B929CC", "shellyplusi4-a8032ab1"]
    found = offers({f"{name}/online": "true" for name in names})
    assert [own.keys for own in found.ready] == [
        {"shelly_gen1": "shellyplug-s-B929CC"},
        {"shelly": "shellyplus1pm-a8032ab12345"},
    ]


@pytest.mark.parametrize(
    "model", ["plug", "plusplugs", "plugus", "plusplugit", "plugmg3", "plugsg3"]
)
def test_the_plugs_that_switch_are_offered(model):
    (only,) = offers({f"shelly{model}-a8032ab12345/online": "true"}).ready
    assert only.kind == "switch"


def test_names_differ_from_each_other_and_from_those_in_the_settings():
    names = ["Hall lamp", "hall-lamp", "HALL/LAMP", "hall lamp 2", "🙂", "Кухня", "x" * 300]
    settings = '[devices]\n"Hall Lamp" = { kind = "switch", tasmota = "other" }'
    found = offers(bridge(*(zigbee(name, SWITCH) for name in names)), settings)
    assert {own.keys["zigbee2mqtt"]: own.name for own in found.ready} == {
        "Hall lamp": "hall_lamp_2",
        "hall lamp 2": "hall_lamp_2_2",
        "hall-lamp": "hall_lamp_3",
        "HALL/LAMP": "hall_lamp_4",
        "🙂": "switch",
        "Кухня": "кухня",
        "x" * 300: "x" * 60,
    }


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("porch_lamp", '[devices]\nmine = { kind = "switch", zigbee2mqtt = "Porch lamp" }'),
        ("bed", '[devices]\nmine = { kind = "awning", zigbee2mqtt = "bed", extended_is = 0 }'),
        ("bed", '[devices]\nbed = { kind = "blind", publish = "zigbee2mqtt/${device}/set" }'),
        ("pump", '[devices]\nmine = { kind = "switch", tasmota = "pump", channel = 1 }'),
        ("garden_fountain", '[devices]\nfountain = { kind = "switch", esphome = "garden" }'),
        ("door_open", '[conditions.a]\ntopic = "zigbee2mqtt/door"\nfield = "contact"\nequals = 1'),
        ("roof_windy", '[conditions.a]\ntopic="zigbee2mqtt/roof"\nfield="wind_speed"\nabove=9'),
        ("pump", '[rules.a]\nat = "sunset"\ndo = { publish = "cmnd/pump/POWER", payload = "ON" }'),
    ],
)
def test_what_the_settings_have_is_not_offered_again(name, settings):
    def names(found):
        return {own.name for own in (*found.ready, *found.unready)}

    found = offers(HOUSE, HOME + settings)
    assert (names(offers(HOUSE)) - names(found), found.known_count) == ({name}, 1)


ODD = [None, True, -1, 10**400, float("nan"), "", '\x1b[2J"\n[web]\x9b\ud800${', [], [[]], {"": {}}]


def spoilt(value, odd):
    """Copies of a JSON value, each with the odd one in another place."""
    yield odd
    if isinstance(value, dict):
        yield value | {str(odd): odd}
        for key, own in value.items():
            yield from (value | {key: each} for each in spoilt(own, odd))
    elif isinstance(value, list):
        for index, own in enumerate(value):
            yield from ([*value[:index], each, *value[index + 1 :]] for each in spoilt(own, odd))


@pytest.mark.parametrize(
    "odd",
    [
        pytest.param(odd, marks=[] if index == 6 else pytest.mark.slow)
        for index, odd in enumerate(ODD)
    ],
    ids=lambda odd: ascii(odd)[:12],
)
def test_no_payload_breaks_it_or_gives_bad_settings(odd):
    offered = 0
    for announced in (*(case[0] for case in OFFERED.values()), *NOT_OFFERED.values()):
        for topic, payload in announced.items():
            for own in spoilt(payload, odd):
                found = offers(announced | {topic: own})
                entries = [*found.ready, *found.unready]
                text = "".join(table_text(table, entries) for table in TABLES)
                assert text.replace("\n", "").isprintable()
                settings = Settings.model_validate(tomllib.loads(text))
                assert len(settings.devices) + len(settings.conditions) == len(found.ready)
                offered += len(found.ready)
    assert offered > 500


def zwave_level(component, node, endpoint):
    """As Z-Wave JS UI's Gateway.js announces a multilevel switch."""
    topic = f"zwave/{node}/38/{endpoint}/targetValue/set"
    config = {"command_topic": topic, "set_position_topic": topic}
    return {f"homeassistant/{component}/{node}/level_{endpoint}/config": config}


@pytest.mark.parametrize("slats_as", ["cover", "light"])
def test_a_zwave_blinds_slats_are_not_a_second_device(slats_as):
    announced = zwave_level("cover", "a", 1) | zwave_level(slats_as, "a", 2)
    announced |= zwave_level("light", "b", 1) | zwave_level("light", "b", 2)
    found = offers(announced | zwave_level("cover", "c", 2))
    places = {(own.keys["zwave"], own.keys["channel"]) for own in found.ready}
    assert places == {("a", 1), ("b", 1), ("b", 2), ("c", 2)}
    (slats,) = found.unready
    assert all(words in slats.reason for words in ("slats", "second motor", "channel = 2"))


@pytest.mark.parametrize(("channel", "ready", "unready"), [(1, 0, 1), (2, 1, 0)])
def test_a_zwave_endpoint_in_the_settings_is_known(channel, ready, unready):
    settings = f'[devices]\na = {{ kind = "blind", zwave = "a", channel = {channel} }}'
    found = offers(zwave_level("cover", "a", 1) | zwave_level("cover", "a", 2), settings)
    assert (len(found.ready), len(found.unready), found.known_count) == (ready, unready, 1)
