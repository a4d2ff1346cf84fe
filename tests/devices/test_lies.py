"""A state machine whose devices lie, held to where those devices really are.

They lose orders and reports, repeat caches, echo, answer late and are wrongly called offline.
"""

import json
import logging
import math
import os
import tempfile
from dataclasses import replace

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from sunbell.control.orders import actions, evidence, polling, step, table, timeouts
from sunbell.control.orders.policy import RetryPolicy
from sunbell.control.orders.states import Stuck, Trigger
from tests.devices.test_protections import IN, OUT
from tests.devices.test_stories import MAKES, SITE, local
from tests.service.test_state_machine import explore
from tests.support.devices.bridged import Bridged
from tests.support.given import DAY, at
from tests.support.simulation import WiredHome

# It ends with the first calm, so that each gust is a new danger.
GALE = {"topic": "wind", "above": 40, "off_delay": "0s"}
TRAVEL_S, LATE_S = 30, 1.5  # the simulated motor takes 25 s
LONGEST_PAUSE_S = 600  # between the tries at a device that is stuck
SPAN_ENDS = at(local("17:00"))
NAMES = st.sampled_from(["awning", "pump"])


class LyingGarden(WiredHome):
    def __init__(self, make):
        awning = {"kind": "awning", make: "awning", "extended_is": OUT, "travel": f"{TRAVEL_S}s"}
        super().__init__(
            SITE,
            local("15:00"),
            devices={"awning": awning, "pump": {"kind": "switch", make: "pump"}},
            rules={"day": {"from": "11:00", "until": "17:00", "set": {"awning": 70, "pump": "on"}}},
            protections={"wind": {"when": GALE, "set": {"awning": "in"}}},
            service={"state_dir": tempfile.mkdtemp(dir=os.curdir)},
        )
        self.slow, self.mute = set(), set()  # the names of those that answer late; lose reports
        self.changed_unheard = set()  # since sunbell last had reason to doubt them
        self._late = []  # when, and the message that arrives then
        self.awning = self._plug_liar("awning", make, "cover")
        self.pump = self._plug_liar("pump", make, "switch")
        self.kept["wind"] = "5"
        self.start()

    def _plug_liar(self, name, make, kind):
        gadget = self.plug(name, make, kind)
        receive, tick, publish = gadget.receive, gadget.tick, gadget.publish

        def receive_late(*message):
            if name in self.slow or any(target is receive for _, target, _ in self._late):
                self._late.append((self.clock.true_time + LATE_S, receive, message))
            else:
                receive(*message)

        def tick_unheard():
            if name not in self.mute:
                return tick()
            self.changed_unheard.add(name)
            gadget.mute, gadget.publish = True, lambda *_: None
            try:
                return tick()
            finally:
                gadget.mute, gadget.publish = False, publish

        gadget.receive, gadget.tick = receive_late, tick_unheard
        return gadget

    def receive(self, message):
        super().receive(message)
        if message.topic.endswith("/event/device"):
            self.changed_unheard.discard(json.loads(message.payload)["device"])

    def run(self, seconds):
        """Let time pass, with a motor that ticks every 5 s and messages that come when due."""
        end = self.clock.true_time + seconds
        while (now := self.clock.true_time) < end:
            tick_at = (now // 5 + 1) * 5 if self.awning.direction else math.inf
            due = self.service.next_decision + 0.001 if self.service else math.inf
            self.clock.true_time = max(now, min(end, tick_at, due, *(t for t, *_ in self._late)))
            while self._late and self._late[0][0] <= self.clock.true_time:
                _, receive, message = self._late.pop(0)
                receive(*message)
            if self.clock.true_time >= tick_at:
                self.awning.tick()
            self.step()

    def step(self, acknowledge=True):
        super().step(acknowledge)
        for name in ("awning", "pump") if self.service and self._subscribed else ():
            shown = json.loads(self.retained.get(f"sunbell/home/device/{name}", "{}"))
            if shown.get("status") == "confirmed" and shown["by"] in ("rule", "rest", "protection"):
                is_excused = name in self.changed_unheard or self._late or self.awning.direction
                assert is_excused or self.state_of(name) == shown["wanted"], f"{name}: {shown}"

    def state_of(self, name):
        return {"on": self.pump.on} if name == "pump" else {"extended": 100 - self.awning.position}

    def mend_the_radio(self):
        self.deaf.clear()
        self.awning.stuck = False


class Lies(RuleBasedStateMachine):
    makes = MAKES

    @initialize(data=st.data())
    def begin(self, data):
        self.make = data.draw(st.sampled_from(self.makes))
        self.home = LyingGarden(self.make)
        self.home.run(60)

    def has_bridge(self):
        return isinstance(self.home.pump, Bridged)

    @rule(seconds=st.sampled_from([1, 7, 40, 400]))
    def wait(self, seconds):
        self.home.run(seconds)

    @rule(name=NAMES, lie=st.sampled_from(["deaf", "slow", "mute"]))
    def begin_or_end_a_lie(self, name, lie):
        if (self.make, lie) != ("esphome", "mute"):  # it retains every change, over TCP
            getattr(self.home, lie).symmetric_difference_update({name})

    @precondition(has_bridge)
    @rule()
    def acknowledge_and_do_nothing(self):
        self.home.awning.stuck = True

    @rule(name=NAMES)
    def be_wrongly_called_offline(self, name):
        self.home.gadgets[name].vanish()
        self.home.step()

    @rule(name=NAMES, is_heard=st.booleans())
    def move_by_hand(self, name, is_heard):
        home = self.home
        gadget, is_heard = home.gadgets[name], is_heard or self.make == "esphome"
        home.changed_unheard.add(name)  # until its report has come
        if is_heard:
            gadget.by_hand(**{"on": not gadget.on} if name == "pump" else {"position": OUT})
        elif name == "pump":
            gadget.on = not gadget.on
        else:
            gadget.position = gadget.target = OUT
        home.step()

    @precondition(has_bridge)
    @rule(stops=st.booleans(), deaf_s=st.sampled_from([0, 0.5]))
    def have_the_bridge_repeat_its_cache(self, stops, deaf_s):
        home, bridge = self.home, self.home.pump.bridge
        if stops or self.make == "zwave":
            bridge.kill()
            home.step()
        bridge.say_online()
        home.run(deaf_s)
        home.changed_unheard.clear()
        bridge.listen()
        home.step()

    @rule(cleanly=st.booleans())
    def restart(self, cleanly):
        home = self.home
        home.stop() if cleanly else home.crash()
        home.run(20)
        home.changed_unheard.clear()
        home.start()

    @rule(loses_first_order=st.booleans())
    def blow_a_gale(self, loses_first_order):
        """With a working radio, the awning is in within `travel` and 15 s."""
        home = self.home
        home.publish("wind", "5", retain=True)
        home.mend_the_radio()
        home.deaf |= {"awning"} if loses_first_order else set()
        home.publish("wind", "90", retain=True)
        home.mend_the_radio()
        home.run(TRAVEL_S + 15)
        assert home.awning.position == IN

    @rule()
    def calm_down(self):
        self.home.publish("wind", "5", retain=True)

    @rule(loses_orders=st.booleans())
    def end_the_span(self, loses_orders):
        """A pump whose span has ended goes off, as soon as its radio lets it."""
        home = self.home
        until_end_s = (SPAN_ENDS - home.clock.true_time) % DAY
        home.clock.true_time += max(until_end_s - 400, 0)  # as if asleep, to save time
        home.deaf |= {"pump"} if loses_orders else set()
        home.run(min(until_end_s, 400) + 120)
        home.mend_the_radio()
        home.run(LONGEST_PAUSE_S + 15)
        assert not home.pump.on or until_end_s < 400  # a hand may have come after it was last seen
        home.clock.true_time += 22 * 3600
        home.run(60)

    def teardown(self):
        if hasattr(self, "home"):
            self.home.stop()


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")
    yield
    assert caplog.get_records("call") == []  # a fault that was contained


@pytest.mark.slow
def test_no_lie_leaves_an_awning_out_or_a_pump_on():
    explore(0, examples=8, steps=20, machine=Lies)


@pytest.mark.slow
@pytest.mark.parametrize("make", MAKES)
def test_no_lie_leaves_an_awning_out_or_a_pump_on_at_length(make):
    examples = int(os.environ.get("EXAMPLES", "15"))
    explore(1, examples, steps=30, machine=type("OneMake", (Lies,), {"makes": [make]}))


def _believing(device, trigger):
    starts_an_order = trigger in (Trigger.DEMANDED, Trigger.NEW_TARGET, Trigger.TRY_AGAIN)
    if not (starts_an_order and device.reports_target()):
        table.fire(device, trigger)


def _sending_nothing_offline(device, turn_at, send_at=timeouts._send_at):
    return math.inf if device.evidence.is_offline else send_at(device, turn_at)


def _giving_up(device):
    state = actions.retry(device)
    return replace(state, retry_at=math.inf) if isinstance(state, Stuck) else state


TABLE_THAT_GIVES_UP = {
    trigger: [
        line._replace(next_state=_giving_up) if line.next_state is actions.retry else line
        for line in lines
    ]
    for trigger, lines in table._BY_TRIGGER.items()
}
FAULTS = {
    "no order goes if the last report agrees": [(step, "fire", _believing)],
    "no order goes to what is called offline": [(timeouts, "_send_at", _sending_nothing_offline)],
    "four lost orders are the last": [
        (table, "_BY_TRIGGER", TABLE_THAT_GIVES_UP),
        (polling, "next_poll_at", lambda _: math.inf),
    ],
    "a lost order in a gale waits for travel": [(RetryPolicy, "timeout_s", lambda *_: TRAVEL_S)],
    "a cache or a retained message confirms": [(evidence, "is_repeat", lambda *_: False)],
    "an echo confirms": [(evidence, "_echo_s", lambda _: 0)],
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_it_finds_a_fault_that_is_put_back(fault, monkeypatch):
    for change in FAULTS[fault]:
        monkeypatch.setattr(*change)
    with pytest.raises(AssertionError):
        explore(
            1, 400, steps=30, machine=type("Bridges", (Lies,), {"makes": ["zigbee2mqtt", "zwave"]})
        )
