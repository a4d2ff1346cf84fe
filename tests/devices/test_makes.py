"""Each make's spellings, from the sources that CONTRIBUTING.md names."""

import json

import pytest

from sunbell.errors import InputError
from sunbell.makes.make import Address, Grade, Levels, Motion, Presence, Report
from sunbell.makes.makes import MAKES, MAKES_WITH_TIMER

ON, OFF, NOTHING = Levels(on=True), Levels(on=False), Levels()
ONLINE, OFFLINE = Report(presence=Presence.ONLINE), Report(presence=Presence.OFFLINE)
DIM = Levels(on=True, brightness=40)
WARM = Levels(on=True, brightness=40, kelvin=2703)  # 370 mireds
RAISED, TILTED = Levels(position=70), Levels(position=70, tilt=50)
KINDS = ["switch", "light", "cover"]


def rpc(method, parameters=None, call_id=1):
    frame = {"id": call_id, "src": "N/sunbell", "method": method}
    frame |= {"params": parameters} if parameters else {}
    return "N/rpc " + json.dumps(frame, separators=(",", ":"))


# A row has a kind and perhaps a channel, then levels, then messages as "topic payload".
# fmt: off
ZIGBEE2MQTT = {
    "orders": [
        ("switch", ON, 'zigbee2mqtt/N/set {"state":"ON"}'),
        ("switch l1", OFF, 'zigbee2mqtt/N/set {"state_l1":"OFF"}'),
        ("light", WARM, 'zigbee2mqtt/N/set {"state":"ON","brightness":102,"color_temp":370}'),
        ("light", Levels(True, 100), 'zigbee2mqtt/N/set {"state":"ON","brightness":254}'),
        ("cover", Levels(position=0), 'zigbee2mqtt/N/set {"position":0}'),
        ("cover left", TILTED, 'zigbee2mqtt/N/set {"position_left":70}',
                               'zigbee2mqtt/N/set {"tilt_left":50}'),
    ],
    "questions": [
        ("light l1", 'zigbee2mqtt/N/get {"state_l1":""}'),
        ("cover", 'zigbee2mqtt/N/get {"position":""}'),
    ],
    "reports": [
        ("switch l2", OFF, 'zigbee2mqtt/N {"state_l1":"ON","state_l2":"OFF"}'),
        ("light", WARM, 'zigbee2mqtt/N {"state":"ON","brightness":102,"color_temp":370}'),
        ("light", Levels(brightness=1), 'zigbee2mqtt/N {"brightness":1,"color_temp":65535}'),
        ("cover", TILTED, 'zigbee2mqtt/N {"state":"OPEN","position":70,"tilt":50}'),
        ("cover", NOTHING, 'zigbee2mqtt/N {"position":null}'),
        ("cover", OFFLINE, 'zigbee2mqtt/N/availability {"state":"offline"}'),
        ("cover", Report(presence=Presence.BRIDGE_ONLINE), "zigbee2mqtt/bridge/state online"),
    ],
    "refusals": [("switch a b", NOTHING, "endpoint")],
}
TASMOTA = {
    "orders": [
        ("switch", ON, "cmnd/N/POWER ON"),
        ("switch 2", OFF, "cmnd/N/POWER2 OFF"),
        ("light", WARM, "cmnd/N/Dimmer 40", "cmnd/N/CT 370"),
        ("light", Levels(True, kelvin=2000), "cmnd/N/POWER ON", "cmnd/N/CT 500"),
        ("cover", RAISED, "cmnd/N/ShutterPosition1 70"),
        ("cover 2", TILTED, "cmnd/N/ShutterPosition2 70,-45"),
    ],
    "questions": [("light", "cmnd/N/STATE "), ("cover", "cmnd/N/Status 10")],
    "reports": [
        ("switch 1", ON, "stat/N/POWER ON"),
        ("switch", OFF, 'tele/N/STATE {"POWER1":"OFF","POWER2":"ON"}'),
        ("switch 2", NOTHING, 'stat/N/RESULT {"POWER1":"ON"}'),
        ("light", WARM, 'stat/N/RESULT {"POWER":"ON","Dimmer":40,"CT":370}'),
        ("cover", RAISED, 'stat/N/RESULT {"Shutter1":{"Position":70,"Direction":1,"Target":100}}'),
        ("cover", NOTHING, 'stat/N/RESULT {"ShutterPosition1":50}'),
        ("cover", NOTHING, 'stat/N/RESULT {"POWER1":"ON"}'),
        ("cover 2", TILTED, 'tele/N/SENSOR {"Shutter2":{"Position":70,"Tilt":45}}'),
        ("cover", RAISED, 'stat/N/STATUS10 {"StatusSNS":{"Shutter1":{"Position":70}}}'),
        ("cover", Report(RAISED, motion=Motion.UP, target=100),  # with ShutterInvert
            'stat/N/RESULT {"Shutter1":{"Position":70,"Direction":-1,"Target":100}}'),
        ("cover", OFFLINE, "tele/N/LWT Offline"),
    ],
    "refusals": [("switch 0", NOTHING, "from 1"), ("light", Levels(kelvin=1900), "from 2000")],
}
SHELLY = {
    "orders": [
        ("switch", ON, "N/command/switch:0 on"),
        ("switch 1", OFF, "N/command/switch:1 off"),
        ("light 1", DIM, rpc("Light.Set", {"id": 1, "on": True, "brightness": 40}, call_id=2)),
        ("light cct:0", WARM, rpc("CCT.Set", {"id": 0, "on": True, "brightness": 40, "ct": 2703})),
        ("light cct:0", OFF, rpc("CCT.Set", {"id": 0, "on": False})),
        ("cover", RAISED, "N/command/cover:0 pos,70"),
        ("cover", TILTED, rpc("Cover.GoToPosition", {"id": 0, "pos": 70, "slat_pos": 50})),
    ],
    "questions": [("cover", rpc("Shelly.GetStatus"))],
    "reports": [
        ("switch", OFF, 'N/events/rpc {"params":{"switch:0":{"id":0,"output":false}}}'),
        ("switch 1", NOTHING, 'N/events/rpc {"params":{"switch:0":{"id":0,"output":true}}}'),
        ("switch", NOTHING, 'N/sunbell/rpc {"id":1,"result":{"was_on":true}}'),
        ("light cct:0", WARM, 'N/status/cct:0 {"output":true,"brightness":40,"ct":2703}'),
        ("cover", TILTED, 'N/sunbell/rpc {"result":{"cover:0":{"current_pos":70,"slat_pos":50}}}'),
        ("cover", NOTHING, 'N/status/cover:0 {"current_pos":null,"target_pos":20}'),
        ("cover", Report(motion=Motion.DOWN, target=20),
            'N/events/rpc {"params":{"cover:0":{"state":"closing","target_pos":20}}}'),
        ("switch", Report(ON, by_hand=True),
            'N/events/rpc {"params":{"switch:0":{"output":true,"source":"switch"}}}'),
        ("switch", Report(ON), 'N/events/rpc {"method":"NotifyFullStatus",'
            '"params":{"switch:0":{"output":true,"source":"switch"}}}'),
        ("switch", Report(OFF, presence=Presence.REBOOTED),
            'N/events/rpc {"params":{"switch:0":{"output":false,"source":"init"}}}'),
        ("cover", Report(fault="its safety switch"),
            'N/events/rpc {"params":{"cover:0":{"errors":["cal_abort:safety","safety_switch"]}}}'),
        ("light 1", Report(), 'N/sunbell/rpc {"id":1,"error":{"code":-103,"message":"No"}}'),
        ("cover", OFFLINE, "N/online false"),
    ],
    "refusals": [("light 1", WARM, 'channel = "cct:1"'), ("cover cct:0", NOTHING, "from 0")],
}
SHELLY_GEN1 = {
    "orders": [
        ("switch 1", ON, "shellies/N/relay/1/command on"),
        ("light", OFF, 'shellies/N/light/0/set {"turn":"off"}'),
        ("light", WARM, 'shellies/N/light/0/set {"turn":"on","brightness":40,"temp":2703}'),
        ("cover", RAISED, "shellies/N/roller/0/command/pos 70"),
    ],
    "questions": [("switch", "shellies/N/command update")],
    "reports": [
        ("switch", ON, "shellies/N/relay/0 on"),
        ("switch", OFF, "shellies/N/relay/0 overpower"),
        ("light", WARM, 'shellies/N/light/0/status {"ison":true,"brightness":40,"temp":2703}'),
        ("cover", RAISED, "shellies/N/roller/0/pos 70"),
        ("cover", NOTHING, "shellies/N/roller/0/pos -1"),
        ("cover", NOTHING, "shellies/N/roller/0/pos 101"),
        ("cover", ONLINE, "shellies/N/online true"),
    ],
    "refusals": [("cover", TILTED, "position alone"), ("light", Levels(kelvin=2200), "from 2700")],
}
ESPHOME = {
    "orders": [
        ("switch", ON, "N/switch/porch/command ON"),
        ("light a", WARM, 'N/light/a/command {"state":"ON","brightness":102,"color_temp":370}'),
        ("light a", Levels(True, 100), 'N/light/a/command {"state":"ON","brightness":255}'),
        ("cover a", TILTED, "N/cover/a/position/command 70", "N/cover/a/tilt/command 50"),
    ],
    "questions": [("cover",)],
    "reports": [
        ("switch", OFF, "N/switch/porch/state OFF"),
        ("light a", WARM, 'N/light/a/state {"state":"ON","brightness":102,"color_temp":370}'),
        ("cover tilt", RAISED, "N/cover/tilt/position/state 70"),
        ("cover", Levels(tilt=50), "N/cover/porch/tilt/state 50"),
        ("cover", OFFLINE, "N/status offline"),
    ],
    "refusals": [("light Porch light", NOTHING, "object id")],
}
ZWAVE = {
    "orders": [
        ("switch 2", ON, 'zwave/N/37/2/targetValue/set {"value":true}'),
        ("light", ON, 'zwave/N/38/0/targetValue/set {"value":255}'),
        ("light", OFF, 'zwave/N/38/0/targetValue/set {"value":0}'),
        ("light", Levels(True, 100), 'zwave/N/38/0/targetValue/set {"value":99}'),
        ("cover 0", Levels(position=100), 'zwave/N/38/0/targetValue/set {"value":99}'),
        ("cover", TILTED, 'zwave/N/38/1/targetValue/set {"value":70}',
                          'zwave/N/38/2/targetValue/set {"value":50}'),
    ],
    "questions": [("cover",)],
    "reports": [
        ("switch", ON, "zwave/N/37/0/currentValue true"),
        ("light", DIM, 'zwave/N/38/0/currentValue {"time":1548683523859,"value":40}'),
        ("light", OFF, 'zwave/N/38/0/currentValue {"value":0}'),
        ("light", ON, 'zwave/N/38/0/currentValue {"value":255}'),
        ("cover 2", Levels(position=100), 'zwave/N/38/2/currentValue {"value":99}'),
        ("cover", Levels(tilt=50), 'zwave/N/38/2/currentValue {"value":50}'),
        ("cover", NOTHING, 'zwave/N/38/1/currentValue {"value":254}'),
        ("cover", OFFLINE, 'zwave/N/status {"value":false,"status":"Dead"}'),
    ],
    "refusals": [("light", WARM, "leave out kelvin"), ("cover 0", TILTED, "endpoint 1")],
}
HOME_ASSISTANT = {
    "orders": [
        ("switch", OFF, 'switch.n {"service":"turn_off"}'),
        ("light", WARM, 'light.n {"service":"turn_on","brightness":102,"color_temp_kelvin":2703}'),
        ("cover", Levels(position=0), 'cover.n {"service":"close_cover"}'),
        ("cover", TILTED, 'cover.n {"service":"set_cover_position","position":70}',
                          'cover.n {"service":"set_cover_tilt_position","tilt_position":50}'),
    ],
    "questions": [("cover", "cover.n ")],
    "reports": [
        ("switch", NOTHING, 'switch.n/device {"state":"unknown"}'),
        ("switch", OFFLINE, 'switch.n/device {"state":"unavailable"}'),
        (
            "switch",
            Report(Levels(on=True), Grade.ASSUMED),
            'switch.n/device {"state":"on","attributes":{"assumed_state":true}}',
        ),
        ("light", DIM, 'light.n/device {"state":"on","attributes":{"brightness":102}}'),
        ("cover", Levels(position=0), 'cover.n/device {"state":"closed"}'),
        ("cover", RAISED, 'cover.n/device {"state":"open","attributes":{"current_position":70}}'),
    ],
    "refusals": [("switch", DIM, "has no brightness")],
}
# fmt: on
TABLES = {
    "zigbee2mqtt": ZIGBEE2MQTT,
    "tasmota": TASMOTA,
    "shelly": SHELLY,
    "shelly_gen1": SHELLY_GEN1,
    "esphome": ESPHOME,
    "zwave": ZWAVE,
    "homeassistant": HOME_ASSISTANT,
}


def rows(section):
    found = []
    for name, make in MAKES.items():
        for device, *rest in TABLES[name][section]:
            kind, _, channel = device.partition(" ")
            its_name = f"{kind}.n" if name == "homeassistant" else "N"
            address = Address(kind, its_name, channel or None, "porch")
            found.append(pytest.param(make, address, rest, id=f"{name} {device}"))
    return pytest.mark.parametrize(("make", "address", "row"), found)


@rows("orders")
def test_orders(make, address, row):
    levels, *expected = row
    make.check(address, NOTHING)
    make.check(address, levels)
    assert [" ".join(message) for message in make.orders(address, levels)] == expected


BOTH, DIMMED, WARMED = WARM._replace(on=None), Levels(brightness=40), Levels(kelvin=2703)
# fmt: off
ADJUSTMENTS = [  # with a fade of 2 s
    ("zigbee2mqtt light", BOTH,
        'zigbee2mqtt/N/set {"state":null,"brightness":102,"color_temp":370,"transition":2}'),
    ("zigbee2mqtt light l1", DIMMED,
        'zigbee2mqtt/N/set {"state_l1":null,"brightness_l1":102,"transition":2}'),
    ("zigbee2mqtt light", WARMED, 'zigbee2mqtt/N/set {"color_temp":370,"transition":2}'),
    ("tasmota light", BOTH, "cmnd/N/Dimmer 40", "cmnd/N/CT 370"),
    ("shelly light", DIMMED,
        rpc("Light.Set", {"id": 0, "brightness": 40, "transition_duration": 2})),
    ("shelly light cct:0", WARMED, rpc("CCT.Set", {"id": 0, "ct": 2703, "transition_duration": 2})),
    ("shelly_gen1 light", DIMMED, 'shellies/N/light/0/set {"brightness":40,"transition":2000}'),
    ("esphome light a", BOTH,
        'N/light/a/command {"brightness":102,"color_temp":370,"transition":2}'),
    ("zwave light", DIMMED,
        'zwave/N/38/0/targetValue/set {"value":40,"options":{"transitionDuration":"2s"}}'),
    ("homeassistant light", DIMMED,
        'N {"service":"turn_on","brightness":102,"transition":2,"only_if_on":true}'),
]
TIMED_ORDERS = [  # for 30 minutes
    ("zigbee2mqtt light l1", DIM, 'zigbee2mqtt/N/set {"state_l1":"ON","brightness_l1":102}',
                                  'zigbee2mqtt/N/set {"state_l1":"ON","on_time":1800}'),
    ("tasmota switch", ON, "cmnd/N/POWER ON", "cmnd/N/TimedPower1 1800000"),
    ("tasmota light 2", DIM, "cmnd/N/Dimmer 40", "cmnd/N/TimedPower2 1800000"),
    ("shelly switch", ON, rpc("Switch.Set", {"id": 0, "on": True, "toggle_after": 1800})),
    ("shelly light", DIM,
        rpc("Light.Set", {"id": 0, "on": True, "brightness": 40, "toggle_after": 1800})),
]
# fmt: on


@pytest.mark.parametrize("row", ADJUSTMENTS + TIMED_ORDERS, ids=lambda row: row[0])
def test_adjustments_and_timed_orders(row):
    device, levels, *expected = row
    make, kind, channel = [*device.split(), None][:3]
    address = Address(kind, "N", channel, "porch")
    if levels.on:
        messages = MAKES_WITH_TIMER[make].timed_orders(address, levels, 1800)
    else:
        messages = MAKES[make].adjustments(address, levels, 2)
    assert [" ".join(message) for message in messages] == expected


@rows("questions")
def test_questions(make, address, row):
    main = "position" if address.kind == "cover" else "on"
    assert [" ".join(message) for message in make.questions(address, [main])] == row


@rows("reports")
def test_reports(make, address, row):
    expected, message = row
    topic, payload = message.split(" ", 1)
    assert topic in make.topics(address)
    report = make.read(address, topic, payload)._replace(learned={})
    assert (report.levels if isinstance(expected, Levels) else report) == expected


@rows("refusals")
def test_what_a_make_lacks_is_refused_with_the_remedy(make, address, row):
    levels, remedy = row
    with pytest.raises(InputError, match=remedy):
        make.check(address, levels)


@pytest.mark.parametrize("make", MAKES)
def test_a_channel_cannot_change_the_shape_of_a_topic(make):
    for kind in KINDS:
        for channel in ["", "+", "#", "1/set", "1\n", '1"', "\N{SUPERSCRIPT TWO}"]:
            with pytest.raises(InputError, match="no channel"):
                MAKES[make].check(Address(kind, "N", channel, "porch"), NOTHING)


ODD_VALUES = ["null", "[]", "[1]", "{}", '"?"', "NaN", "-Infinity", "1e999", "-500", "9" * 400]
KEYS = "state brightness color_temp position tilt POWER Dimmer CT Position Tilt output ct "
KEYS += "current_pos slat_pos ison temp value source errors target_pos Direction Target"
NESTS = ["%s", '{"Shutter1":%s}', '{"params":{"light:0":%s}}', '{"result":{"cover:0":%s}}']


@pytest.mark.parametrize("make", MAKES)
def test_an_odd_payload_says_nothing(make):
    objects = ["{" + ",".join(f'"{k}":{odd}' for k in KEYS.split()) + "}" for odd in ODD_VALUES]
    payloads = [nest % inner for nest in NESTS for inner in ODD_VALUES + objects]
    payloads += ["", "{", "\0", "\ud800", "[" * 100_000, "9" * 5000]
    for kind in KINDS:
        address = Address(kind, "N", None, "porch")
        for topic in MAKES[make].topics(address):
            for payload in payloads:
                report = MAKES[make].read(address, topic, payload)._replace(learned={})
                assert report._replace(grade=Grade.SEEN) == Report(), (topic, payload[:80])
