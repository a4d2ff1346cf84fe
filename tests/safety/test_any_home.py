"""A state machine over generated settings, held to the two rules of safety.

Its model knows only what the settings say, what people did and what the sensors said.
"""

import json
import logging
import math
import os
import tempfile
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from sunbell.control.devices import evaluation, protections, routing
from sunbell.control.orders.levels import Profile
from sunbell.sensors.doubt import Duty
from tests.safety.yard import AWNING, DAY, HOUR, IN, MINUTE, OUT, Yard
from tests.service.test_state_machine import explore

BOTH = 'set = { awning = "out", pump = "on" }'
WIND = 'wind = { when = { topic = "wind", above = 40 }, set = { awning = "in" } }'
HOT = 'when = { topic = "temp", above = 30 }'
PROTECTIONS = {
    "heat": f'heat = {{ {HOT}, set = {{ awning = "out" }} }}',
    "glare": f"glare = {{ {HOT}, set = {{ awning = {{ at_least = 50 }} }} }}",
    "ice": 'ice = { when = { topic = "temp", below = 0 }, no_moving = ["awning"] }',
    "flood": 'flood = { when = { topic = "float", equals = "high" }, set = { pump = "on" } }',
    "dry": 'dry = { when = { topic = "tank", equals = "dry" }, set = { pump = "off" } }',
}
RULES = {
    "span": f'span = {{ from = "14:00", until = "16:00", {BOTH} }}',
    "lone": f'lone = {{ at = "12:10", {BOTH} }}',
    "pair": f"""pair = {{ at = "18:00", {BOTH} }}
        bedtime = {{ at = "21:00", set = {{ awning = "in", pump = "off" }} }}""",
    "cap": 'cap = { only_if = { topic = "temp", below = 0 }, set = { awning = { at_most = 40 } } }',
}
DANGERS = {"awning": ("wind", "90"), "pump": ("tank", "dry")}
VALUES = {
    "wind": ["5", "90", "-1", "unavailable"],
    "temp": ["15", "35", "-5", "unavailable"],
    "float": ["low", "high", "unavailable"],
    "tank": ["full", "dry", "unavailable"],
}
NAMES = st.sampled_from(["awning", "pump", "spare"])
TRIES_S = {"awning": 9 * MINUTE, "pump": 80, "spare": 80}
MAX_ON_S = 30 * MINUTE


def some_of(table):
    return st.lists(st.sampled_from(list(table)), unique=True)


class AnyHome(Yard):
    """It checks each order as it goes out."""

    def __init__(self, guards, wind_place, rules, has_max_on, make):
        self.guards, self.rules, self.has_max_on = guards, rules, has_max_on
        self.switched_off = set()
        self.heard = {}  # by topic: the last value, and when it was first heard
        self.station_is_alive = True
        self.flood_began_at = math.inf
        # These are by device, and are times.
        self.commanded_on, self.ran_at, self.undone_at, self.cut_off_at = {}, {}, {}, {}
        self.on_since, self.spare_may_be_sent = None, set()
        lines = [PROTECTIONS[name] for name in guards]
        lines.insert(wind_place, WIND)
        max_on = f', max_on = "{MAX_ON_S}s"' * has_max_on
        text = [
            "[devices]",
            AWNING,
            f'pump = {{ kind = "switch", {make} = "pump", rest = "off"{max_on} }}',
            f'spare = {{ kind = "switch", {make} = "spare" }}',
            "[protections]",
            *lines,
            "[rules]",
            *(RULES[name] for name in rules),
        ]
        said = {topic: values[0] for topic, values in VALUES.items()}
        super().__init__("\n".join(text), said=said, state_dir=tempfile.mkdtemp(dir=os.curdir))

    @property
    def now(self):
        return self.clock.true_time

    def is_running(self, name):
        return self.awning.target != IN if name == "awning" else self.gadgets[name].on

    def says(self, topic, value):
        return self.heard.get(topic, ("",))[0] == value

    def hear(self, topic, payload, replay, retained):
        super().hear(topic, payload, replay, retained)
        if topic not in VALUES or (replay and self.says(topic, payload)):
            return
        if (topic, payload) != ("wind", "-1"):  # which is silence
            self.heard[topic] = payload, self.now
        if topic == "float" and payload != "unavailable":
            self.flood_began_at = (
                min(self.flood_began_at, self.now) if payload == "high" else math.inf
            )

    def step(self, acknowledge=True):
        for name in self.gadgets:
            if self.is_running(name):
                self.ran_at[name] = self.now
        self.time_the_pump()
        if self.service:
            for name, danger in DANGERS.items():
                if self.says(*danger) and (name == "awning" or "dry" in self.guards):
                    self.undone_at[name] = self.now
        super().step(acknowledge)
        self.time_the_pump()

    def time_the_pump(self):
        """Note when a run ends that has had its `max_on`."""
        if "pump" not in self.gadgets:
            return
        if self.pump.on:
            self.on_since = self.on_since or self.now
            return
        if self.has_max_on and self.on_since and self.now - self.on_since > MAX_ON_S - 2:
            self.cut_off_at["pump"] = self.now
        self.on_since = None

    def receive(self, message):
        if message.topic.endswith("/event/device"):
            order = json.loads(message.payload)
            name, (level,) = order["device"], order["state"].values()
            if name == "spare":
                assert level in self.spare_may_be_sent, "a device that nothing names was moved"
            is_further = level > 100 - self.awning.target if name == "awning" else level
            if is_further and (name == "awning" or not self.gadgets[name].on):
                assert any(self.live_reasons(name)), f"{name} starts with no live reason: {order}"
        super().receive(message)

    def live_reasons(self, name):
        since_s = self.now - self.commanded_on.get(name, -math.inf)
        yield since_s <= TRIES_S[name]
        if name == "spare":
            return
        zone_s = datetime.fromtimestamp(self.now, ZoneInfo("Europe/Madrid")).utcoffset().seconds
        hour = (self.now + zone_s) / HOUR % 24
        undone_at, cut_off_at = (
            each.get(name, -math.inf) for each in (self.undone_at, self.cut_off_at)
        )

        def is_live(rule, begin, end, ended_at):
            is_on = rule in self.rules and rule not in self.switched_off
            return is_on and begin <= hour < end and ended_at < self.now - (hour - begin) * HOUR

        yield is_live("span", 14, 16, cut_off_at)
        # A moment that another rule will undo is one of a pair.
        has_span = "span" in self.rules and "span" not in self.switched_off
        end = 21 if "pair" in self.rules else 16 if has_span else 12 + 1 / 3 + TRIES_S[name] / HOUR
        yield is_live("lone", 12 + 1 / 6, end, max(undone_at, cut_off_at))
        yield is_live("pair", 18, 21, max(undone_at, cut_off_at))
        # A run goes on after a short interruption, if that was no known danger.
        ran_at = self.ran_at.get(name, -math.inf)
        yield (
            self.now - ran_at < 15 * MINUTE + TRIES_S[name]
            and max(undone_at, cut_off_at) < ran_at - 1
            and self.was_interrupted(name)
        )
        if name == "awning":
            yield self.says("temp", "35") and bool({"heat", "glare"} & {*self.guards})
        else:
            yield (
                "flood" in self.guards
                and self.says("float", "high")
                and self.flood_began_at > cut_off_at
            )

    def was_interrupted(self, name):
        """Whether it was sunbell that last stopped it, or brought it part of the way in."""
        orders = (own for own in reversed(self.received) if own.get("device") == name)
        last = next(
            (own for own in orders if own["state"] not in ({"on": True}, {"extended": 100})), None
        )
        return last is not None and self.now - last["timestamp"] < 15 * MINUTE + TRIES_S[name]

    def run(self, seconds):
        """Let time pass, with a wind sensor that speaks every ten minutes while it lives."""
        end = self.now + seconds
        while self.now < end:
            self.pass_time(min(end - self.now, 10 * MINUTE))
            if self.station_is_alive:
                self.sense("wind", self.kept["wind"])
        self.messages = self.messages[-60:]


class AnyStory(RuleBasedStateMachine):
    @initialize(
        guards=some_of(PROTECTIONS),
        wind_place=st.integers(0, len(PROTECTIONS)),
        rules=some_of(RULES),
        has_max_on=st.booleans(),
        make=st.sampled_from(["tasmota", "zigbee2mqtt"]),
    )
    def write_the_settings(self, **settings):
        self.home = AnyHome(**settings)

    @rule(seconds=st.sampled_from([20, 12 * MINUTE, 40 * MINUTE, 3 * HOUR]))
    def wait(self, seconds):
        self.home.run(seconds)

    @rule(
        away_s=st.sampled_from([5, 2 * HOUR, 3 * 7 * DAY + 5 * HOUR]),
        cleanly=st.booleans(),
        come_up=st.sampled_from([None, False, True]),
    )
    def be_away(self, away_s, cleanly, come_up):
        home = self.home
        home.stop() if cleanly else home.crash()
        home.wait(away_s)
        for relay in (home.pump, home.spare) if come_up is not None else ():
            relay.change(on=come_up)
        home.on_since = None  # sunbell may not know how long it has been on
        home.start().run(10)

    @rule(name=NAMES, on=st.booleans(), by_command=st.booleans())
    def use(self, name, on, by_command):
        home, gadget = self.home, self.home.gadgets[name]
        if not by_command:
            home.by_hand(
                gadget, **{"position": OUT if on else IN} if name == "awning" else {"on": on}
            )
            home.run(11 * MINUTE * (name == "awning"))  # someone who insists wins for ten minutes
            return
        home.commanded_on[name] = home.now if on else -math.inf
        home.spare_may_be_sent = {on} if name == "spare" else set()
        home.command(name, {"awning": ("in", "out")}.get(name, ("off", "on"))[on])
        home.run(10)
        home.spare_may_be_sent = set()

    @rule(name=st.sampled_from(["pump", "spare"]), is_tapped=st.booleans())
    def unplug_for_a_while(self, name, is_tapped):
        """Someone uses it first, or else taps On while it is not known to be away."""
        home, gadget = self.home, self.home.gadgets[name]
        if not is_tapped:
            self.use(name, on=True, by_command=False)
        home.deaf.add(name)
        gadget.change(on=False)
        if is_tapped:
            home.commanded_on[name], home.spare_may_be_sent = home.now, {True}
            home.command(name, "on")
        home.run(20 * MINUTE)
        home.spare_may_be_sent = set()
        home.plug_in(gadget, on=False)

    @rule(
        said=st.fixed_dictionaries({key: st.sampled_from(each) for key, each in VALUES.items()}),
        lasts_s=st.sampled_from([0, 12 * MINUTE, 40 * MINUTE]),
    )
    def sense(self, said, lasts_s):
        for topic, value in said.items():
            self.home.sense(topic, value)
        self.home.run(lasts_s)

    @rule(value=st.sampled_from(["danger", "unavailable"]), lasts_s=st.sampled_from([1, HOUR]))
    def have_it_come_and_go(self, value, lasts_s):
        home = self.home
        before = {topic: home.kept[topic] for topic in ("wind", "tank", "float")}
        for topic, danger in (*DANGERS.values(), ("float", "high")):
            home.sense(topic, danger if value == "danger" else value)
        home.run(lasts_s)
        for topic, value in before.items():
            home.sense(topic, value)
        home.run(11 * MINUTE)

    @rule()
    def kill_or_mend_the_wind_sensor(self):
        self.home.station_is_alive ^= True

    @rule(name=st.sampled_from(["span", "lone", "pair"]))
    def switch_a_rule(self, name):
        home = self.home
        home.switched_off ^= {name}
        if name == "span":  # which is a person's wish for a fresh run
            home.cut_off_at.clear()
        home.switch(f"rule/{name}/enabled", "OFF" if name in home.switched_off else "ON")

    @invariant()
    def a_gale_or_a_dead_sensor_has_the_awning_in(self):
        home = self.home
        value, heard_at = home.heard["wind"]
        if value != "5" or home.now > heard_at + 30 * MINUTE:
            home.pass_time(MINUTE)
            assert home.awning.position == IN, "the awning is out"

    def teardown(self):
        if hasattr(self, "home"):
            self.home.stop()


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")
    yield
    assert caplog.get_records("call") == []  # a fault that was contained


@pytest.mark.slow
def test_no_home_breaks_the_rules_of_safety():
    explore(0, examples=10, steps=15, machine=AnyStory)


@pytest.mark.slow
def test_no_home_breaks_the_rules_of_safety_at_length():
    explore(int(os.environ.get("SEED", "1")), int(os.environ.get("EXAMPLES", "80")), 25, AnyStory)


def _however_late(_, edge, *__):
    return edge._replace(acts_until=edge.at + 100 * DAY)


FAULTS = {
    "any switch may be a pump": (Profile, "may_be_a_pump", property(lambda it: not it.is_cover)),
    "a claim sleeps through a danger": (evaluation, "without_ended_claims", lambda _, own, __: own),
    "a moment acts however late": (routing, "with_its_time", _however_late),
    "a command waits for ever": (evaluation, "order_lapses_at", lambda *_: math.inf),
    "the first protection in the file wins": (protections, "_rank", lambda *_: (False, 0)),
    "a dead sensor's calm lasts": (Duty, "default_max_age_s", lambda *_: None),
    "an error code is a calm": (Duty, "refuses_negatives", lambda *_: False),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_it_finds_a_fault_that_is_put_back(fault, monkeypatch):
    monkeypatch.setattr(*FAULTS[fault])
    with pytest.raises(AssertionError, match=r"no live reason|nothing names|awning is out"):
        explore(1, 400, 25, AnyStory)
