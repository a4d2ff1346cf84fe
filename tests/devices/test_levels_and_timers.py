"""A level that does not say "on", and an "on" that carries a timer, on each simulated make."""

import json

import pytest
from pydantic import ValidationError

from sunbell.makes.make import Grade
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.wiring import Wiring
from tests.support.devices import SIMULATED
from tests.support.simulation import is_among

ON, OFF, EVENING = {"on": True}, {"on": False}, {"brightness": 30, "kelvin": 3125}
BY_TOPICS = {"publish": "lamp/set", "payload": "${state} ${brightness}", "state_topic": "lamp"}


def wiring_of(kind, **settings):
    return Wiring(DeviceSettings.model_validate({"kind": kind, **settings}), "home", "it")


class Wired:
    """A simulated device, its wiring, and what that has learned."""

    def __init__(self, make, kind="light", settings=None, **options):
        cct = (make, kind) == ("shelly", "light")
        settings = {make: "it", **(settings or {}), **({"channel": "cct:0"} if cct else {})}
        self.wiring, self.learned, self.faults = wiring_of(kind, **settings), {}, []
        self.seen = {}
        self.device = SIMULATED[make](
            kind, "it", self.hear, **options | ({"cct": 1} if cct else {})
        )
        self.device.connect()

    def hear(self, topic, payload, retain=False):
        if is_among(topic, self.wiring.topics):
            report = self.wiring.read(topic, payload, self.learned)
            self.learned |= report.learned
            self.seen |= self.wiring.state_in(report.levels) if report.grade is Grade.SEEN else {}
            self.faults += filter(None, [report.fault])

    def send(self, actions):
        for action in actions:
            assert str(action.publish) in self.device.subscriptions
            self.device.receive(str(action.publish), str(action.payload))

    def adjust(self, levels):
        self.send(self.wiring.adjustments(levels, self.learned, 2))

    def order(self, state, off_after_s=None):
        self.send(self.wiring.actions(state, self.learned, off_after_s))


@pytest.mark.parametrize("make", SIMULATED)
def test_a_lamp_that_is_on_takes_its_levels_with_a_fade(make):
    lamp = Wired(make)
    lamp.order(ON)
    lamp.adjust(EVENING)
    assert (lamp.device.on, lamp.device.brightness) == (True, 30)
    assert lamp.device.kelvin == (None if make == "zwave" else 3125)
    assert lamp.device.last_fade_s == (None if make == "tasmota" else 2)


@pytest.mark.parametrize(
    ("make", "options", "is_promised", "comes_on"),
    [
        ("zigbee2mqtt", {}, True, False),
        ("esphome", {}, True, False),
        ("tasmota", {"option_20": True}, True, False),
        ("tasmota", {}, False, True),
        ("zwave", {}, False, True),
        ("shelly", {}, False, False),
        ("shelly_gen1", {}, False, False),
    ],
)
def test_whether_a_lamp_that_is_off_stays_off(make, options, is_promised, comes_on):
    lamp = Wired(make, **options)
    assert lamp.wiring.habits(lamp.learned).adjusts_without_switching_on is is_promised
    for levels in (EVENING, {"kelvin": 2700}, {"brightness": 1}):
        lamp.adjust(levels)
        assert lamp.device.on is comes_on


@pytest.mark.parametrize("make", ["tasmota", "shelly", "shelly_gen1", "zwave"])
@pytest.mark.parametrize("on", [True, False])
def test_a_lamp_that_may_come_on_can_be_asked_first(make, on):
    lamp = Wired(make)
    lamp.device.change(on=on)
    lamp.seen.clear()
    for question in lamp.wiring.questions(["on"], lamp.learned):
        lamp.device.receive(*question)
    assert (lamp.seen["on"], lamp.device.on) == (on, on)


def test_home_assistants_answer_shows_a_lamp_on_also_after_a_step():
    wiring, learned = wiring_of("light", homeassistant="light.it"), {}
    assert wiring.questions(["on"], learned)
    assert not wiring.habits(learned).adjusts_without_switching_on
    for cause, brightness in (("person", 255), ("sunbell", 102), ("question", 102)):
        message = {"state": "on", "cause": cause, "attributes": {"brightness": brightness}}
        report = wiring.read("light.it/device", json.dumps(message), learned)
        learned |= report.learned
    assert (report.levels.on, report.grade) == (True, Grade.SEEN)


@pytest.mark.parametrize("make", [make for make in SIMULATED if make != "zwave"])
def test_a_bulb_that_rounds_and_clamps_says_where_it_is(make):
    lamp = Wired(make)
    lamp.device.brightness_step, lamp.device.kelvin_range = 8, (3125, 4000)
    lamp.order(ON)
    lamp.adjust({"brightness": 30, "kelvin": 2700})
    if make == "zigbee2mqtt":  # its echo comes after the bulb's report, and hides that
        assert lamp.seen["brightness"] == 30
        lamp.device.receive(*lamp.wiring.questions(["brightness"], {})[0])
    assert lamp.seen == {"on": True, "brightness": 32, "kelvin": 3125}


def test_a_tasmota_with_option_20_is_still_switched_on_by_an_order():
    lamp = Wired("tasmota", option_20=True)
    lamp.order(ON | EVENING)
    assert (lamp.device.on, lamp.device.brightness, lamp.device.kelvin) == (True, 30, 3125)


@pytest.mark.parametrize(
    ("make", "settings", "kelvin"),
    [
        ("shelly", {}, 2700),
        ("shelly_gen1", {}, 2700),
        ("tasmota", {}, 2000),
        ("zigbee2mqtt", {"kelvin_range": [2500, 4000]}, 2500),
        ("esphome", {"lacks": ["kelvin"]}, 4000),
    ],
)
def test_a_colour_is_kept_to_what_the_lamp_can_show(make, settings, kelvin):
    lamp = Wired(make, settings=settings)
    lamp.order(ON)
    lamp.adjust({"kelvin": 1800})
    assert (lamp.device.kelvin, lamp.faults) == (kelvin, [])


def test_a_lamp_by_its_topics_gets_its_payload_with_on():
    wiring = wiring_of("light", **BY_TOPICS, curve="daylight")
    assert [str(action.payload) for action in wiring.adjustments(EVENING, {}, 2)] == ["ON 30"]
    assert not wiring.habits({}).adjusts_without_switching_on


@pytest.mark.parametrize("make", SIMULATED)
@pytest.mark.parametrize(("kind", "state"), [("switch", ON), ("light", ON | {"brightness": 30})])
def test_a_device_switches_itself_off_if_it_is_said_to_have_a_timer(make, kind, state):
    pump = Wired(make, kind)
    has_timer = make in ("zigbee2mqtt", "tasmota", "shelly")
    assert pump.wiring.has_timer(1800) is has_timer
    pump.order(state, off_after_s=1800)
    pump.device.elapse(1799)
    assert (pump.device.on, pump.device.brightness) == (True, state.get("brightness"))
    pump.device.elapse(1)
    assert pump.device.on is not has_timer


@pytest.mark.parametrize("make", ["zigbee2mqtt", "tasmota", "shelly"])
@pytest.mark.parametrize("invert", [False, True])
def test_no_timer_switches_anything_on(make, invert):
    pump = Wired(make, "switch", {"invert": invert})
    assert pump.wiring.has_timer(60) is not invert
    pump.order(ON, off_after_s=60)
    pump.order(OFF, off_after_s=60)
    pump.device.elapse(3600)
    assert pump.device.on is invert


@pytest.mark.parametrize(
    ("make", "feature"), [("zigbee2mqtt", "has_timer"), ("tasmota", "has_timed_power")]
)
def test_a_model_without_the_timer_still_comes_on(make, feature):
    pump = Wired(make, "switch")
    setattr(pump.device, feature, False)
    pump.order(ON, off_after_s=60)
    assert (pump.device.on, pump.device.off_in_s) == (True, None)


def test_no_timer_is_sent_beyond_its_range_or_to_a_model_that_lacks_it():
    assert wiring_of("switch", zigbee2mqtt="it").has_timer(6553)
    for seconds, lacks in ((6554, {}), (60, {"lacks": ["timer"]})):
        wiring = wiring_of("switch", zigbee2mqtt="it", **lacks)
        assert not wiring.has_timer(seconds)
        assert [str(own.payload) for own in wiring.actions(ON, {}, seconds)] == ['{"state":"ON"}']


CURVE, TASMOTA = {"curve": "daylight"}, {"tasmota": "it"}


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("switch", TASMOTA | CURVE, "only a light"),
        ("light", TASMOTA | CURVE | {"lacks": ["brightness", "kelvin"]}, "neither"),
        ("light", {"zwave": "it", "lacks": ["brightness"]} | CURVE, "neither"),
        ("light", {"homeassistant": "switch.it"} | CURVE, "neither"),
        ("light", TASMOTA | CURVE | {"invert": True}, "remove invert"),
        ("light", BY_TOPICS | CURVE | {"state_topic": None}, "add state_topic"),
        ("light", BY_TOPICS | CURVE | {"payload": "${state}"}, "its payload has no level"),
        ("blind", TASMOTA | {"max_on": "1m"}, "only a switch or a light"),
        ("switch", TASMOTA | {"max_on": "1m", "rest": "on"}, "remove max_on or rest"),
        ("switch", TASMOTA | {"max_on": 30}, "add a unit"),
    ],
)
def test_refusals(kind, settings, words):
    with pytest.raises(ValidationError, match=words):
        wiring_of(kind, **settings)
