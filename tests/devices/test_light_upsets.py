"""A state machine for curves, fades and max_on, held to where a lamp and a pump really are.

The model knows only what people and the settings have asked for, and what sunbell can have heard.
"""

import json
import logging
import math
import os
import tempfile

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from sunbell.control.devices import controlled, evaluation, max_on
from sunbell.control.orders import adjusting, lamps
from sunbell.service import core
from tests.devices.test_stories import MAKES, SITE, local
from tests.service.test_state_machine import explore
from tests.support.devices.bridged import Bridged
from tests.support.given import at
from tests.support.simulation import WiredHome

HOUR, LATE_S, MAX_ON_S = 3600, 1.5, 300
LONGEST_PAUSE_S = 600  # between the tries at a device that is stuck, and between questions to it
STEPS_APART_S = 360
BEGINS = at(local("20:00"))
# The curve goes down in each even hour and up in each odd one, and so always has a next step.
BRIGHT, DIM = {"brightness": 80, "kelvin": 4000}, {"brightness": 30, "kelvin": 2700}
CURVE = {f"{hour:02}:00": DIM if hour % 2 else BRIGHT for hour in range(24)}
RULES = {
    "evening": {"from": "20:05", "until": "20:50", "set": {"lamp": "on"}},
    "film": {"from": "21:00", "until": "21:40", "fade": "10m", "set": {"lamp": {"brightness": 90}}},
    "sleep": {"at": "22:00", "fade": "10m", "set": {"lamp": "off"}},
    "water": {"from": "20:05", "until": "21:40", "set": {"pump": "on"}},
    "dim": {"only_if": {"topic": "dim", "equals": "ON"}, "set": {"lamp": {"at_most": 40}}},
    "frost": {"only_if": {"topic": "frost", "equals": "ON"}, "set": {"pump": {"at_least": "on"}}},
}
SPANS = {name: (own["from"], own["until"]) for name, own in RULES.items() if "from" in own}
SPANS["sleep"] = "22:00", "22:11"
KINDS = [*MAKES, "tasmota with SetOption20"]
KEEP_A_LAMP_OFF = ["zigbee2mqtt", "esphome", "tasmota with SetOption20"]  # docs/reference/makes.md
NAMES = st.sampled_from(["lamp", "pump"])


class LitHome(WiredHome):
    """Its devices may be `deaf` or `slow`, and their timers run. `watch` is called at each step."""

    def __init__(self, kind, watch):
        self.make, self.watch = kind.split()[0], watch
        self.devices = {
            "lamp": {"kind": "light", self.make: "lamp", "curve": "zigzag"},
            "pump": {"kind": "switch", self.make: "pump", "max_on": f"{MAX_ON_S}s"},
        }
        self.state_dir = tempfile.mkdtemp(dir=os.curdir)
        super().__init__(SITE, local("20:00"), **self.tables())
        self.slow, self._late, self.before_an_order = set(), [], None
        self.was_ordered_on = False  # the lamp, since the test last cleared this
        options = {"option_20": True} if kind != self.make else {}
        self.lamp = self._plug_liar("lamp", "light", **options)
        self.pump = self._plug_liar("pump", "switch")
        self.kept |= {"dim": "OFF", "frost": "OFF"}

    def tables(self, **more_rules):
        return {
            "devices": self.devices,
            "curves": {"zigzag": CURVE},
            "rules": RULES | more_rules,
            "service": {"state_dir": self.state_dir},
        }

    def _plug_liar(self, name, kind, **options):
        gadget = self.plug(name, self.make, kind, **options)
        receive = gadget.receive

        def receive_late(*message):
            if name in self.slow or any(target is receive for _, target, _ in self._late):
                self._late.append((self.clock.true_time + LATE_S, receive, message))
            else:
                receive(*message)

        gadget.receive = receive_late
        return gadget

    def receive(self, message):
        if message.topic in self.lamp.subscriptions and self.before_an_order:
            act, self.before_an_order = self.before_an_order, None
            act()
        if message.topic.endswith("/event/device"):  # which no step has
            order = json.loads(message.payload)
            self.was_ordered_on |= order["device"] == "lamp" and order["state"]["on"]
        super().receive(message)

    def run(self, seconds, unless=lambda: False):
        end = self.clock.true_time + seconds
        while (now := self.clock.true_time) < end and not unless():
            due = self.service.next_decision - self.clock.error_s if self.service else math.inf
            times = [end, now + 60, due + 0.001, *(time for time, *_ in self._late)]
            times += [now + own.off_in_s + 0.001 for own in self.gadgets.values() if own.off_in_s]
            self.clock.true_time = max(now, min(times))
            for gadget in self.gadgets.values():
                gadget.elapse(self.clock.true_time - now)
            while self._late and self._late[0][0] <= self.clock.true_time:
                _, receive, message = self._late.pop(0)
                receive(*message)
            self.step()
            self.watch()

    def is_within(self, name):
        begins, ends = (at(local(clock)) for clock in SPANS[name])
        return begins <= self.clock.now() < ends

    def shown(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])


def unheard_change(gadget, **levels):
    """Its report is lost."""
    publish, gadget.publish, gadget.mute = gadget.publish, lambda *_: None, True
    gadget.by_hand(**levels)
    gadget.publish, gadget.mute = publish, False


class Lights(RuleBasedStateMachine):
    kinds = KINDS

    @initialize(data=st.data(), minutes=st.sampled_from([1, 6, 55, 63, 119]))
    def begin(self, data, minutes):
        self.kind = data.draw(st.sampled_from(self.kinds))
        self.home = home = LitHome(self.kind, self.watch)
        self.within, self.begun = set(), set()  # the spans, by sunbell's clock
        self.must_be_off_from = -math.inf  # the lamp; infinite if something may have it on
        self.touched = set()  # the lamp's levels that a person may have taken
        self.may_be_a_hands = self.may_be_restored = self.cannot_ask = False
        self.unheard = set()  # the devices that a person has switched without sunbell's knowing
        self.in_reach_since = dict.fromkeys(home.gadgets, -math.inf)
        self.pump_on_since = None  # and sunbell has been able to know
        self.pump_may_start_until = -math.inf
        home.clock.true_time += 60 * minutes
        home.start().run(30)

    @property
    def now(self):
        return self.home.clock.true_time

    # What must hold at every instant

    def watch(self):
        home = self.home
        within = {name for name in SPANS if home.is_within(name)}
        begun, edges, self.within = within - self.within, within ^ self.within, within
        self.begun |= begun
        if begun & {"evening", "film"} or (self.may_be_restored and home.was_ordered_on):
            self.must_be_off_from = math.inf
        if "water" in begun or ("water" in edges and home.kept.get("frost") == "ON"):
            self.ask_for_the_pump()
        assert not (home.lamp.on and self.now >= self.must_be_off_from), "the lamp has come on"
        self.watch_the_pump()

    def watch_the_pump(self):
        if not self.home.pump.on:
            self.pump_on_since = None
            return
        if self.pump_on_since is None:
            assert self.now <= self.pump_may_start_until, "the pump has started unasked"
            self.pump_on_since = self.now
            self.pump_may_start_until = min(self.pump_may_start_until, self.now + MAX_ON_S + 30)
        is_hidden = self.cannot_ask and "pump" in self.unheard
        if self.home.service and "pump" not in self.home.deaf and not is_hidden:
            known_at, in_reach_since = self.pump_on_since, self.in_reach_since["pump"]
            if "pump" in self.unheard:  # until it is next asked
                known_at = max(known_at + LONGEST_PAUSE_S, in_reach_since)
            ends_at = max(known_at + MAX_ON_S, in_reach_since)
            assert self.now <= ends_at + 15, "the pump has run too long"

    def ask_for_the_pump(self):
        self.pump_may_start_until = math.inf
        if self.home.pump.on:  # so this ask ends with the present run
            self.pump_may_start_until = self.now + MAX_ON_S + 30

    def upset(self, *names, for_s=5):
        """From now on sunbell can reach them, though it may take this long to try."""
        for name in names or self.home.gadgets:
            self.in_reach_since[name] = max(self.in_reach_since[name], self.now + for_s)

    def may_hold(self, *names):
        """A span that has begun is not undone by a clock that goes back a little."""
        ends = (at(local(SPANS[name][1])) for name in self.begun.intersection(names))
        return any(self.home.clock.now() < end + 15 for end in ends)

    def is_heard(self, name):
        """Whether sunbell is sure to take a change of it for a person's."""
        home = self.home
        is_quiet = self.now > self.in_reach_since[name] + 30 and name not in self.unheard
        is_sound = name not in home.deaf and name not in home.slow
        return is_quiet and is_sound and home.shown(name)["status"] == "confirmed"

    # People

    def switch_the_lamp_off(self, is_heard=True, grace_s=0.0):
        home = self.home
        is_calm = home.lamp.on and self.is_heard("lamp")
        if is_heard:
            home.lamp.by_hand(on=False)
        else:
            unheard_change(home.lamp, on=False)
            self.unheard.add("lamp")
        self.may_be_a_hands = True
        if is_calm and is_heard:
            self.touched.clear()
        if is_calm or not self.may_hold("evening", "film"):
            self.must_be_off_from = min(self.must_be_off_from, self.now + grace_s)
            # An order may follow an "off" that was not heard, which looks like a power cut.
            self.may_be_restored, home.was_ordered_on = not is_heard, False

    @rule(is_heard=st.booleans())
    def switch_off(self, is_heard):
        home = self.home
        home.run(5)
        if self.kind in KEEP_A_LAMP_OFF or "lamp" not in home.slow:
            self.switch_the_lamp_off(is_heard or home.make == "esphome")
        home.run(3)

    @precondition(lambda self: self.home.lamp.on and self.is_heard("lamp"))
    @rule()
    def switch_off_as_a_step_is_on_its_way(self):
        """Where the step switches it on again, it is off within seconds."""
        home, grace_s = self.home, 0 if self.kind in KEEP_A_LAMP_OFF else 5
        edges = set(self.within)

        def race():
            if edges == {name for name in SPANS if home.is_within(name)}:  # it is no rule's order
                self.switch_the_lamp_off(grace_s=grace_s)

        home.before_an_order = race
        home.run(STEPS_APART_S, unless=lambda: not home.before_an_order)
        home.before_an_order = None
        home.run(10)

    @rule(levels=st.sampled_from([{}, {}, {"brightness": 10}, {"kelvin": 6000}]))
    def switch_on_or_adjust(self, levels):
        self.must_be_off_from, self.may_be_a_hands = math.inf, True
        self.touched |= levels.keys()
        self.home.lamp.by_hand(**levels)
        self.home.run(1)

    @rule(on=st.booleans(), is_heard=st.booleans())
    def switch_the_pump(self, on, is_heard):
        home = self.home
        if on == home.pump.on:
            return
        is_heard |= home.make == "esphome"  # it retains every change, over TCP
        if on:
            self.ask_for_the_pump()
        if is_heard:
            home.pump.by_hand(on=on)
        else:
            unheard_change(home.pump, on=on)
            self.unheard.add("pump")
        self.watch()
        home.run(1)

    @rule(name=NAMES, on=st.booleans())
    def command(self, name, on):
        if name == "pump" and on:
            self.ask_for_the_pump()
        if name == "lamp":
            self.may_be_a_hands = True
            self.must_be_off_from = math.inf if on else self.must_be_off_from
        self.home.publish(f"sunbell/home/device/{name}/set", "on" if on else "off")
        self.home.run(1)

    @rule(topic=st.sampled_from(["dim", "frost"]))
    def begin_or_end_a_limit(self, topic):
        word = "OFF" if self.home.kept.get(topic) == "ON" else "ON"
        if (topic, word) == ("frost", "ON"):
            self.ask_for_the_pump()
        self.home.publish(topic, word, retain=True)
        self.home.run(1)

    # Upsets

    @rule(seconds=st.sampled_from([1, 7, 40, 400, 1500]))
    def wait(self, seconds):
        self.home.run(seconds)

    @rule(name=NAMES, lie=st.sampled_from(["deaf", "slow"]))
    def begin_or_end_a_lie(self, name, lie):
        getattr(self.home, lie).symmetric_difference_update({name})
        self.upset(name, for_s=LONGEST_PAUSE_S if lie == "deaf" else 5)

    @rule(cleanly=st.booleans(), away_s=st.sampled_from([2, 400]))
    def restart(self, cleanly, away_s):
        home = self.home
        home.stop() if cleanly else home.crash()
        home.run(away_s)
        self.upset()
        home.start().run(1)

    @rule(has_extra_rule=st.booleans())
    def edit_the_settings(self, has_extra_rule):
        extra = {
            "night": {"from": "03:00", "until": "03:01", "set": {"lamp": "off", "pump": "off"}}
        }
        self.home.reload(SITE, **self.home.tables(**extra if has_extra_rule else {}))

    @rule(error_s=st.sampled_from([0, -600, 600, -2 * HOUR]))
    def step_the_clock(self, error_s):
        self.home.set_clock(error_s)
        self.watch()

    @rule(forgets=st.booleans())
    def restart_the_broker(self, forgets):
        home = self.home
        readings = {topic: home.kept[topic] for topic in ("dim", "frost")}
        self.upset()
        home.restart_broker(forgets)
        if forgets and home.make == "zwave":  # its nodes' ids are gone, and a question needs those
            self.cannot_ask = True
        for gadget in home.gadgets.values():
            gadget.connect()
        for topic, word in readings.items():
            home.publish(topic, word, retain=True)
        home.run(1)

    @precondition(lambda self: isinstance(self.home.pump, Bridged))
    @rule(stops=st.booleans())
    def have_the_bridge_repeat_its_cache(self, stops):
        home, bridge = self.home, self.home.pump.bridge
        self.upset(for_s=15)
        if stops or home.make == "zwave":
            bridge.kill()
            home.step()
        bridge.start()
        home.run(1)

    @rule(name=NAMES)
    def reboot(self, name):
        """It comes back off. A Z-Wave node does not say so."""
        self.upset(name)
        if self.home.make == "zwave":
            self.unheard.add(name)
            self.may_be_a_hands |= name == "lamp"
        self.home.gadgets[name].reboot()
        self.home.run(1)

    # What must hold once all is calm

    @rule()
    def come_to_rest(self):
        home = self.home
        for name in home.deaf:
            self.upset(name, for_s=LONGEST_PAUSE_S)
        home.deaf.clear()
        home.run(max(STEPS_APART_S, self.in_reach_since["lamp"] - self.now) + 30)
        assert self.may_be_a_hands or home.shown("lamp")["by"] != "hand", "a hand was invented"
        if not home.lamp.on or self.may_hold("film", "sleep") or "lamp" in self.unheard:
            return
        if self.cannot_ask and home.shown("lamp")["status"] != "confirmed":
            return
        into_cycle = (home.clock.now() - BEGINS) / HOUR % 2
        brightness = np.interp(into_cycle, [0, 1, 2], [80, 30, 80])
        mireds = 1e6 / np.interp(into_cycle, [0, 1, 2], [4000, 2700, 4000])
        if "brightness" not in self.touched:
            most = 40 if home.kept["dim"] == "ON" else 100
            assert abs(home.lamp.brightness - min(brightness, most)) <= 3, "it is off its curve"
        if "kelvin" not in self.touched and home.lamp.kelvin:
            assert abs(1e6 / home.lamp.kelvin - mireds) <= 10, "it is off its curve"

    def teardown(self):
        if hasattr(self, "home"):
            self.home.stop()


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")
    yield
    assert caplog.get_records("call") == []  # a fault that was contained


@pytest.mark.slow
def test_no_upset_switches_a_lamp_on_or_leaves_a_pump_running():
    explore(0, examples=6, steps=20, machine=Lights)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_upset_switches_a_lamp_on_or_leaves_a_pump_running_at_length(kind):
    examples, number = int(os.environ.get("EXAMPLES", "8")), int(os.environ.get("SEED", "1"))
    explore(number, examples, steps=30, machine=type("OneMake", (Lights,), {"kinds": [kind]}))


def _forgetting_what_is_spent(decision, max_on_s, memory, *rest):
    memory = memory._replace(run=memory.run._replace(spent=frozenset()))
    return max_on.within_max_on(decision, max_on_s, memory, *rest)


def _by_the_clock_alone(memory, max_on_s, at):
    return max_on_s - (0 if memory.run.began_at is None else at.now - memory.run.began_at)


def _returning(value):
    return lambda *_: value


def _unwatched(device, learned, real_profile=controlled.real_profile):
    return real_profile(device, learned)._replace(is_watched=False)


LAMP_RULES = "switch_on_or_adjust", "switch_off", "switch_off_as_a_step_is_on_its_way"
PUMP_RULES = "switch_the_pump", "step_the_clock"
# Each with a make that it bears on, and what the machine says of it.
FAULTS = {
    "a step goes unasked": (
        "tasmota",
        "the lamp has come on",
        [(lamps, "_must_ask_first", _returning(False))],
    ),
    "an off that a step has crossed is not sent again": (
        "zwave",
        "the lamp has come on",
        [(lamps, "_step_may_switch_on", _returning(False))],
    ),
    "a step is taken for a hand": (
        "esphome",
        "a hand was invented|it is off its curve",
        [(adjusting.Adjusting, "_explains", _returning(False))],
    ),
    "nothing is spent": (
        "shelly",
        "the pump has",
        [(evaluation, "within_max_on", _forgetting_what_is_spent)],
    ),
    "a run goes by the clock alone": (
        "esphome",
        "the pump has run too long",
        [
            (max_on, "_CLOCKS_AGREE_S", math.inf),
            (max_on, "left_s", _by_the_clock_alone),
            (evaluation, "left_s", _by_the_clock_alone),
        ],
    ),
    "a pump is never asked": (
        "tasmota",
        "the pump has run too long",
        [(module, "real_profile", _unwatched) for module in (controlled, core)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_it_finds_a_fault_that_is_put_in(fault, monkeypatch):
    """To save time, it leaves out the other device's people and most upsets."""
    kind, complaint, changes = FAULTS[fault]
    for change in changes:
        monkeypatch.setattr(*change)
    kept = {"wait", "come_to_rest", *(PUMP_RULES if "pump" in complaint else LAMP_RULES)}
    left_out = {each.function.__name__ for each in Lights.setup_state().rules} - kept
    machine = type("Few", (Lights,), {"kinds": [kind]} | dict.fromkeys(left_out))
    with pytest.raises(AssertionError, match=complaint):
        explore(2, 200, steps=12, machine=machine)
