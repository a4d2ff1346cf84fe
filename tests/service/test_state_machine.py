"""The real service through random upsets, against a model that shares no code with it."""

import logging
import math
import os
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from sunbell.control import outputs
from sunbell.control.present import Present
from sunbell.sensors import fields
from sunbell.service.rule_output import RuleOutput
from tests.support.simulation import WiredHome

SITE = {"latitude": 0, "longitude": 0, "timezone": "UTC", "events": []}
LAMPS = ("plain", "dark", "held", "fresh")
HOUR, DAY, CATCH_UP, HOLD, MAX_AGE = 3600, 86400, 600, 1000, 1500
# Whole seconds and a half never fall on an edge, a hold's end or an expiry by chance.
START = "2027-03-01T17:20:00.5"
WAITS = st.sampled_from([7, 290, 830, 2410, 5 * HOUR + 3, 17 * HOUR + 1])
STEPS = st.sampled_from([0, 301, -301, 2 * HOUR + 1, -2 * HOUR - 1, 400 * DAY + 5 * HOUR])
EDITS = {
    "begin": [18, 6, 21],
    "end": [23, 19, 7],
    "below": [50, 60],
    "topic": ["a", "b"],
}


class Model:
    """What each lamp should be, by the manual. Times are the clock's, and ages are true."""

    def __init__(self):
        self.settings = {key: values[0] for key, values in EDITS.items()}
        self.switched_off = set()
        self.heard = []  # true time and lux
        self.last_retained = None
        self.has_stepped = False
        self.ages_unsure_until = -math.inf

    def hear(self, lux, replay, retained, true_time):
        if not (replay and lux == self.last_retained):
            self.heard.append((true_time, lux))
            self.ages_unsure_until = min(self.ages_unsure_until, true_time + HOLD)
        if retained:
            self.last_retained = lux

    def is_within_times(self, time):
        hour, begin, end = time % DAY / HOUR, self.settings["begin"], self.settings["end"]
        return begin <= hour < end if begin < end else not end <= hour < begin

    def conditions(self, lamp, true_time):
        """The answers that the lamp's condition may give."""
        if lamp == "plain" or not self.heard:
            return {lamp == "plain"}
        if lamp == "dark":
            return {self.heard[-1][1] < self.settings["below"]}
        if lamp == "fresh":
            heard_at, lux = self.heard[-1]
            unsure = self.ages_unsure_until == math.inf
            return {False, lux < 30} if unsure else {lux < 30 and true_time < heard_at + MAX_AGE}
        steady, met, since = False, False, -math.inf
        for time, lux in [*self.heard, (true_time, None)]:
            steady = met if time >= since + HOLD else steady
            if lux is not None and (lux < 70) != met:
                met, since = lux < 70, time
        unsure = self.ages_unsure_until > -math.inf and true_time < since + HOLD
        return {True, False} if unsure or true_time < self.ages_unsure_until else {steady}

    def allowed(self, lamp, clock, times_passed):
        """A step back of up to catch_up leaves a lamp as it was at the later time."""
        now = clock.now()
        times = [now, *(time for time in times_passed if now < time <= now + CATCH_UP)]
        return {
            "ON" if self.is_within_times(time) and met else "OFF"
            for time in times
            for met in self.conditions(lamp, clock.true_time)
        }


class House(WiredHome):
    """Holds each message to a lamp against the model as it arrives."""

    def __init__(self, folder):
        self.model, self.folder = Model(), folder
        self.lamps = {}  # by topic
        self.may_repeat = set()  # the lamps that have a documented reason to
        self.times_passed, self.last_step_at = set(), math.inf
        super().__init__(SITE, START, **self.tables())

    def topic(self, lamp):
        return f"lamp/{lamp}/{self.model.settings['topic']}"

    def tables(self):
        own = self.model.settings
        sensor = {"topic": "sensor", "field": "lux"}
        conditions = {
            "plain": [],
            "dark": sensor | {"below": own["below"]},
            "held": sensor | {"below": 70, "hold": f"{HOLD}s"},
            "fresh": sensor | {"below": 30, "max_age": f"{MAX_AGE}s"},
        }
        command = {"run": ["sh", "-c", "echo $SUNBELL_ID >> ran"], "folder": self.folder}
        rules = {"bell": {"at": "18:30", "do": command}}
        for lamp in LAMPS:
            action = {"publish": self.topic(lamp), "retain": lamp == "plain"}
            rules[lamp] = {
                "from": f"{own['begin']}:00",
                "until": f"{own['end']}:00",
                "only_if": conditions[lamp],
                "on_begin": [action | {"payload": "ON"}, *[command] * (lamp == "plain")],
                "on_end": action | {"payload": "OFF"},
            }
        return {"rules": rules, "service": {"state_dir": self.folder}}

    def hear(self, topic, payload, replay, retained):
        super().hear(topic, payload, replay, retained)
        if "lux" in payload:
            self.model.hear(int(payload[7:-1]), replay, retained, self.clock.true_time)

    def step(self, acknowledge=True):
        now = self.clock.now()
        # Edges are on the hour, and one that the clock has jumped over has passed too.
        first = max(min(self.last_step_at, now), now - DAY)
        self.times_passed |= {now, *range(int(first // HOUR * HOUR), int(now) + 1, HOUR)}
        self.last_step_at = now
        super().step(acknowledge)

    def receive(self, message):
        super().receive(message)
        if message.topic.startswith("lamp/"):
            lamp = message.topic.split("/")[1]
            assert message.topic == self.topic(lamp)
            assert lamp not in self.model.switched_off
            assert message.payload in self.allowed(lamp)
            changes = message.payload != self.lamps.get(lamp, "OFF")
            assert changes or lamp in self.may_repeat, f"{message} changed nothing"
            self.lamps[lamp] = message.payload
            self.may_repeat.discard(lamp)

    def allowed(self, lamp):
        return self.model.allowed(lamp, self.clock, self.times_passed)


class Upsets(RuleBasedStateMachine):
    house = House

    def __init__(self):
        super().__init__()
        self.home = self.house(tempfile.mkdtemp(dir=os.curdir)).start()
        self.model, self.heard_at_start = self.home.model, 0

    @rule(seconds=WAITS)
    def wait(self, seconds):
        self.home.wait(seconds)

    @rule(cleanly=st.booleans(), seconds=st.just(1) | WAITS, lux=st.sampled_from([None, 5, 90]))
    def restart(self, cleanly, seconds, lux):
        home = self.home
        if not home.broker_up:  # the next process cannot know that what was owed never left
            home.may_repeat |= set(LAMPS)
        if not cleanly and self.model.heard:  # the last renewal of a reading may be lost
            self.model.ages_unsure_until = math.inf
        home.stop() if cleanly else home.crash()
        home.wait(seconds)
        if lux:
            home.publish("sensor", f'{{"lux":{lux}}}', retain=True)
        self.heard_at_start = len(self.model.heard)
        if home.broker_up and not self.model.heard:  # a retained first reading needs no hold
            self.model.ages_unsure_until = math.inf
        home.start()

    @rule(edit=st.sampled_from([(key, value) for key in EDITS for value in EDITS[key]]))
    def reload(self, edit):
        key, value = edit
        old, self.model.settings[key] = self.model.settings[key], value
        if self.model.settings["begin"] > self.model.settings["end"] > 12:  # no span by the manual
            self.model.settings[key] = old
        if key == "topic" and value != old:
            self.home.may_repeat |= set(LAMPS)
        self.home.reload(SITE, **self.home.tables())

    @rule(error_s=STEPS)
    def step_clock(self, error_s):
        if self.heard_at_start == len(self.model.heard) > 0:  # timed by another process's clock
            self.model.ages_unsure_until = math.inf
        self.model.has_stepped |= error_s != self.home.clock.error_s
        self.home.set_clock(error_s)

    @rule(forgets=st.booleans())
    def restart_broker(self, forgets):
        if forgets:
            self.home.may_repeat.add("plain")
        self.home.restart_broker(forgets)

    @precondition(lambda self: self.home.broker_up)
    @rule(acknowledged=st.booleans())
    def lose_broker(self, acknowledged):
        home = self.home
        if not acknowledged and (due := home.service.next_decision) < home.clock.now() + DAY:
            home.wait(due - home.clock.now() - 0.5)
            home.clock.true_time += 1
            home.step(acknowledge=False)
            home.may_repeat |= set(LAMPS)
        home.lose_connection()

    @precondition(lambda self: self.home.broker_up)
    @rule(lamp=st.sampled_from(LAMPS))
    def switch(self, lamp):
        self.model.switched_off ^= {lamp}
        self.home.may_repeat.add(lamp)
        word = "OFF" if lamp in self.model.switched_off else "ON"
        self.home.publish(f"sunbell/home/rule/{lamp}/enabled/set", word)

    @rule(lux=st.sampled_from([5, 5, 55, 90, None]), retain=st.booleans(), battery=st.booleans())
    def sense(self, lux, retain, battery):
        if lux:
            self.home.publish("sensor", f'{{"lux":{lux}}}', retain)
        if battery or not lux:
            self.home.publish("sensor", '{"battery":9}')

    @invariant()
    def each_lamp_is_right(self):
        home = self.home
        home.finish_hooks()
        ran = Path(home.folder, "ran")
        assert max(Counter(ran.read_text().split()).values()) == 1 if ran.exists() else True
        if home.broker_up:
            for lamp in set(LAMPS) - self.model.switched_off:
                assert home.lamps.get(lamp, "OFF") in home.allowed(lamp), lamp
                if home.lamps.get(lamp) == "ON":
                    assert home.sent(home.topic(lamp))[-1:] == ["ON"]
                    assert lamp != "plain" or home.kept.get(home.topic(lamp)) == "ON"
            home.may_repeat &= self.model.switched_off

    def teardown(self):
        if self.home.service:
            self.home.stop()


def explore(number, examples, steps, machine=Upsets):
    # Without shrinking, a failure is reported in about the time that a pass takes.
    options = settings(
        max_examples=examples,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=list(Phase) if os.environ.get("SHRINK") else [Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(number)(type("Seeded", (machine,), {})), settings=options)


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")


@pytest.mark.slow
def test_no_upset_leaves_a_lamp_wrong():
    explore(0, examples=12, steps=30)


@pytest.mark.slow
def test_no_upset_leaves_a_lamp_wrong_at_length():
    explore(1, examples=60, steps=60)


def _missing_field_is_unknown(payload, field, pick=fields.pick):
    return pick(payload, field) if field in payload else None


FAULTS = {
    "a step back of up to a day undoes no edge": (
        Present,
        "time_after",
        lambda self, at, _=None, own=Present.time_after: own(self, at, DAY),
    ),
    "an edited action goes unnoticed": (
        outputs,
        "_digest",
        lambda action, twins: type(action).__name__,
    ),
    "a lost retained action stays lost": (RuleOutput, "send_retained_again", lambda *_: iter(())),
    "a message without the field is a reading": (fields, "pick", _missing_field_is_unknown),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_it_finds_a_fault_that_is_put_back(fault, monkeypatch):
    monkeypatch.setattr(*FAULTS[fault])
    # It ends at the first find. The rest is a margin, since the source's constants sway the draws.
    with pytest.raises(AssertionError):
        explore(1, examples=300, steps=60)
