"""`discover` on every real definition that Zigbee2MQTT has, by zigbee-herdsman-converters."""

import json
from collections import Counter
from pathlib import Path

import pytest

from sunbell.errors import InputError
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.wiring import Wiring
from tests.peers.node import npm_package
from tests.setup.announcements import HOME, announce
from tests.support.project import output_of

pytestmark = pytest.mark.slow

KINDS = {"light": "light", "switch": "switch", "cover": "blind"}
MODELS_IN_A_FILE = 760  # which keeps each file under the limit of 1,000 devices
SET, GET = 2, 4  # bits of `access`
# Each state, and the features that a model needs for it.
STATES = {
    "switch": [({"on": True}, {"state"}), ({"on": False}, {"state"})],
    "blind": [
        *(({"position": percent}, {"position"}) for percent in (0, 100)),
        *(({"position": 50, "tilt": percent}, {"position", "tilt"}) for percent in (0, 100)),
    ],
    "light": [
        *(({"on": on}, {"state"}) for on in (True, False)),
        *(({"on": True, "brightness": level}, {"state", "brightness"}) for level in (1, 100)),
        *(({"on": True, "kelvin": k}, {"state", "color_temp"}) for k in (1000, 2700, 10_000)),
    ],
}


def outputs(device):
    """Each light, switch and cover of a device."""
    exposes = device["definition"]["exposes"] if device["definition"] else []
    return [expose for expose in exposes if expose["type"] in KINDS]


def place_of(name, expose):
    """The device, and the property of the state. A few models expose the same one twice."""
    return name, expose["features"][0]["property"]


def assert_sends_only_what_is_exposed(wiring, expose):
    features = {feature["property"]: feature for feature in expose["features"]}
    names = {feature["name"] for feature in expose["features"]}
    for topic, payload in wiring.questions(wiring.settings.rest_state, {}):
        assert topic == f"zigbee2mqtt/{wiring.address.name}/get"
        assert all(features[key]["access"] & GET for key in json.loads(payload))
    for state, needed in STATES[wiring.settings.kind]:
        if "position" in wiring.settings.lacks:
            needed = needed - {"position"} | {"state"}
        if not needed <= names:
            with pytest.raises(InputError, match="lacks"):
                wiring.check(state)
            continue
        wiring.check(state)
        messages = [json.loads(str(action.payload)) for action in wiring.actions(state)]
        order = {key: value for message in messages for key, value in message.items()}
        assert {features[key]["name"] for key in order} == needed
        for key, value in order.items():
            feature = features[key]
            assert feature["access"] & SET
            if feature["type"] == "binary":
                assert value == feature["value_on" if state["on"] else "value_off"]
            elif feature["type"] == "enum":
                assert value == ("OPEN" if state["position"] == 100 else "CLOSE")
                assert value in feature["values"]
            else:
                assert feature["value_min"] <= value <= feature["value_max"]


def test_every_definition_is_offered_or_has_a_reason(mosquitto, listen, cli):
    package = npm_package("zigbee-herdsman-converters", "26.112.0")
    whole = output_of("node", Path(__file__).with_name("herdsman_devices.js"), package)
    devices, broker = json.loads(whole), mosquitto()
    assert len(devices) > 4500
    bridge = listen(broker, "nothing")
    exposed = {}
    for device in devices:
        for expose in sorted(outputs(device), key=lambda own: own["type"] == "light"):
            exposed[place_of(device["friendly_name"], expose)] = expose

    announce(bridge, {"zigbee2mqtt/bridge/devices": whole})
    rows = [row for row in cli.json(f"discover --broker {broker.url}") if "zigbee2mqtt" in row]
    assert Counter((row["zigbee2mqtt"], row["kind"]) for row in rows) == Counter(
        (name, KINDS[expose["type"]]) for (name, _), expose in exposed.items()
    )
    offered = Counter(row["kind"] for row in rows if "reason" not in row)
    for kind, count in Counter(row["kind"] for row in rows).items():
        assert offered[kind] >= 0.95 * count

    written = Counter()
    for start in range(0, len(devices), MODELS_IN_A_FILE):
        announce(bridge, {"zigbee2mqtt/bridge/devices": devices[start : start + MODELS_IN_A_FILE]})
        (path := Path("sunbell.toml")).write_text(f'{HOME}[mqtt]\nurl = "{broker.url}"\n')
        for line in ("discover --write", "check --offline --brief"):
            result = cli(line)
            assert (result.status, result.err) == (0, "")
        for name, own in SettingsSource(path).load().devices.items():
            wiring = Wiring(own, "home", name)
            state = f"state_{own.channel}" if own.channel else "state"
            assert_sends_only_what_is_exposed(wiring, exposed[wiring.address.name, state])
            written[own.kind] += 1
    assert written == offered
