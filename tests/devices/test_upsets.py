"""The state machine again, with devices that lose orders, go offline, reboot and meet hands."""

import json
import logging
import math

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from sunbell.control.devices import limits
from sunbell.control.orders import states, step
from sunbell.settings.limits import Limit
from tests.devices.test_stories import MAKES, SITE
from tests.service.test_state_machine import HOUR, House, Upsets, explore
from tests.support.simulation import WiredHome

# What each is while the span `plain` lasts, and at rest. The awning's motor calls "out" 0.
LEVELS = {
    "relay": ("on", True, False),
    "blind": ("position", 0, 100),
    "awning": ("position", 0, 100),
}
NAMES = st.sampled_from(list(LEVELS))
WIND_MAX_AGE = 30 * HOUR
GAP = 60  # the least that the blind is open while the window is tilted


class Furnished(House):
    def __init__(self, folder):
        self.hands = {}  # by device: the level that a hand has left it at, and whether it holds
        self.troubled = set()  # the devices that may have lost an order
        self.wind, self.door_shut = None, None  # as last heard; the wind with its true time
        self.gap = 0  # the least that the limit allows now; a later hand lowers it
        super().__init__(folder)
        self.seen_at = self.clock.now()
        for name, make in (("relay", "tasmota"), ("blind", "zigbee2mqtt"), ("awning", "tasmota")):
            self.plug(name, make, "switch" if name == "relay" else "cover")

    def tables(self):
        tables = super().tables()
        tables["rules"]["plain"]["set"] = {"relay": "on", "blind": "closed", "awning": "out"}
        tilted = {"topic": "window", "equals": "tilted"}
        tables["rules"]["air"] = {"only_if": tilted, "set": {"blind": {"at_least": GAP}}}
        gale = {"topic": "wind", "above": 40, "max_age": f"{WIND_MAX_AGE}s"}
        return tables | {
            "devices": {
                "relay": {"kind": "switch", "tasmota": "relay"},
                "blind": {"kind": "blind", "zigbee2mqtt": "blind"},
                "awning": {"kind": "awning", "tasmota": "awning", "extended_is": 0},
            },
            "protections": {
                "wind": {"when": gale, "set": {"awning": "in"}},
                "door": {"when": {"topic": "door", "equals": "open"}, "no_closing": ["blind"]},
            },
        }

    def hear(self, topic, payload, replay, retained):
        super().hear(topic, payload, replay, retained)
        if topic == "wind":
            self.wind = int(payload), self.clock.true_time
        if topic == "door":
            self.door_shut = payload != "open"
        if topic == "window":
            self.gap = (self.gap or GAP) if payload == "tilted" else 0

    @property
    def is_calm(self):
        return (
            self.wind and self.wind[0] < 40 and self.clock.true_time < self.wind[1] + WIND_MAX_AGE
        )

    def receive(self, message):
        super().receive(message)
        if message.topic == "cmnd/awning/ShutterPosition1" and message.payload != "100":
            assert self.is_calm or self.model.has_stepped
            assert self.wind[0] < 40
        if message.topic == "zigbee2mqtt/blind/set" and "STOP" not in message.payload:
            lowers = json.loads(message.payload)["position"] < self.gadgets["blind"].position
            assert self.door_shut or not lowers
            assert json.loads(message.payload)["position"] >= self.gap

    def is_lost(self, gadget, topic):
        if lost := gadget.name in self.deaf:
            self.troubled.add(gadget.name)
        return lost

    def wait(self, seconds):
        self.pass_time(seconds)

    def step(self, acknowledge=True):
        """A hand's hold ends with an edge of the span, if that is switched on."""
        model, before, self.seen_at = self.model, self.seen_at, self.clock.now()
        hours = np.arange(math.floor(before / HOUR), math.floor(self.seen_at / HOUR))[:48] + 1
        if any(
            model.is_within_times(HOUR * n) != model.is_within_times(HOUR * n - 1) for n in hours
        ):
            self.doubt_hands(surely="plain" not in model.switched_off and not model.has_stepped)
        super().step(acknowledge)

    def doubt_hands(self, surely=False):
        self.hands = {} if surely else {name: (own[0], False) for name, own in self.hands.items()}

    def shown(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])

    def level(self, name):
        return getattr(self.gadgets[name], LEVELS[name][0])


class DeviceUpsets(Upsets):
    house = Furnished

    def __init__(self):
        super().__init__()
        self.offline, self.seen = set(), None

    @rule(topic_and_payload=st.sampled_from(["wind 5", "wind 90", "door shut", "door open"]))
    def sense_danger(self, topic_and_payload):
        self.home.publish(*topic_and_payload.split(), retain=True)

    @rule(payload=st.sampled_from(["tilted", "shut"]))
    def tilt_or_shut_the_window(self, payload):
        self.home.publish("window", payload, retain=True)

    @rule(name=NAMES)
    def lose_orders_or_stop_losing_them(self, name):
        if name not in self.offline:
            self.home.deaf ^= {name}

    @precondition(lambda self: self.home.broker_up)
    @rule(name=NAMES, reboots=st.booleans())
    def go_offline_or_come_back(self, name, reboots):
        home, gadget = self.home, self.home.gadgets[name]
        self.offline ^= {name}
        if name in self.offline:
            home.unplug(gadget)
        else:
            home.deaf.discard(name)
            gadget.reboot() if reboots else gadget.connect()
            home.step()

    @precondition(lambda self: self.home.broker_up)
    @rule(name=NAMES, position=st.sampled_from([40, 80]))
    def move_by_hand(self, name, position):
        home = self.home
        home.wait(130)  # a move within the travel of an order cannot always be told from it
        home.travel()
        shown = home.shown(name)
        if name not in home.deaf and shown["status"] == "confirmed" and not home.travelled:
            level = not home.level(name) if name == "relay" else position
            if level != home.level(name) and (name, shown["by"]) != ("awning", "protection"):
                home.hands[name] = level, True
                if name == "blind" and home.gap:
                    home.gap = min(GAP, level)
                home.gadgets[name].by_hand(**{LEVELS[name][0]: level})
                home.travel()

    @invariant()
    def each_device_is_right(self):
        home, model = self.home, self.model
        seen = dict(model.settings), set(model.switched_off), home.clock.error_s
        if seen != (self.seen or seen):
            home.doubt_hands()
        self.seen = seen
        if not home.broker_up:
            return
        home.wait(3)
        home.travel()
        claims = {"OFF"} if "plain" in model.switched_off else home.allowed("plain")
        for name, (_, claimed, rest) in LEVELS.items():
            shown, (hand, holds) = home.shown(name), home.hands.get(name, (None, False))
            assert shown["by"] != "hand" or name in home.hands, f"{name}: an invented hand"
            assert (shown["status"] == "offline") == (name in self.offline) or not self.kept_all
            allowed = {claimed if claim == "ON" else rest for claim in claims}
            allowed = {hand} if holds else {*allowed, hand}
            if name == "blind":
                allowed = {max(level, home.gap) for level in allowed - {None}}
            if name == "awning" and not (home.is_calm or model.has_stepped):
                allowed = {rest}
            elif shown["by"] == "protection":
                allowed = {rest} if name == "awning" else {home.level(name)}
            if home.level(name) in allowed:
                home.troubled -= {name} - home.deaf
            else:
                assert name in home.troubled | self.offline, f"{name} is wrong"
                assert shown["status"] != "confirmed" or name in home.deaf, name

    @property
    def kept_all(self):
        """A broker that has forgotten cannot say who is offline."""
        return not self.home.has_forgotten


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.ERROR, "sunbell")


@pytest.mark.slow
def test_no_upset_leaves_a_device_wrong():
    explore(0, examples=6, steps=30, machine=DeviceUpsets)


@pytest.mark.slow
def test_no_upset_leaves_a_device_wrong_at_length():
    explore(1, examples=50, steps=50, machine=DeviceUpsets)


class PowerCuts(DeviceUpsets):
    """A device's return seldom comes up among all the upsets, so this has it in one step."""

    @precondition(lambda self: self.home.broker_up)
    @rule(name=NAMES)
    def cut_the_power(self, name):
        for _ in range(1 if name in self.offline else 2):
            self.go_offline_or_come_back(name=name, reboots=True)


class Airing(DeviceUpsets):
    """Nor does a night with the window tilted, so this begins with it so."""

    def __init__(self):
        super().__init__()
        self.sense_danger(topic_and_payload="door shut")
        self.tilt_or_shut_the_window(payload="tilted")


@pytest.mark.slow
def test_no_upset_breaks_a_limit():
    explore(1, examples=20, steps=50, machine=Airing)


@pytest.mark.slow
def test_no_power_cut_leaves_a_device_wrong():
    explore(1, examples=20, steps=50, machine=PowerCuts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "machine"),
    [
        ((states, "is_banned", lambda *_: False), DeviceUpsets),
        ((limits, "together", lambda _: Limit()), Airing),
        ((step, "_on_break_in_contact", lambda *_: None), PowerCuts),
    ],
    ids=["a door forbids nothing", "a limit bounds nothing", "a reboot is a hand"],
)
def test_it_finds_a_fault_that_is_put_in(fault, machine, monkeypatch):
    monkeypatch.setattr(*fault)
    with pytest.raises(AssertionError):
        explore(1, examples=200, steps=50, machine=machine)


class Lossy(WiredHome):
    """A tenth of the messages to a device never reach it."""

    random = np.random.default_rng(2027)
    lost = 0

    def is_lost(self, gadget, topic):
        self.lost += (lost := self.random.random() < 0.1)
        return lost


@pytest.mark.slow
def test_a_year_in_which_a_tenth_of_the_orders_are_lost():
    kinds = {f"{make}_{kind}": (make, kind) for make in MAKES for kind in ("switch", "blind")}
    devices = {name: {"kind": kind, make: name} for name, (make, kind) in kinds.items()}
    values = {name: "on" if kind == "switch" else 20 for name, (_, kind) in kinds.items()}
    rules = {"evening": {"from": "18:00", "until": "06:00", "set": values}}
    site = SITE | {"timezone": "UTC", "longitude": 0}
    home = Lossy(site, "2027-01-01T12:00", devices=devices, rules=rules)
    for name, (make, kind) in kinds.items():
        home.plug(name, make, "cover" if kind == "blind" else kind)
    home.start()
    hands, unresponsive, hand_count = {}, 0, 0
    for quarter in range(4 * 365):  # at 13:00, 19:00, 01:00 and 07:00
        home.pass_time(3600 if quarter == 0 else 6 * 3600 - home.clock.true_time % 3600)
        is_evening = quarter % 4 in (1, 2)
        hands = hands if quarter % 2 == 0 else {}
        for name, gadget in home.gadgets.items():
            shown = json.loads(home.retained[f"sunbell/home/device/{name}"])
            level, key = (
                (gadget.on, "on") if gadget.kind == "switch" else (gadget.position, "position")
            )
            wanted = is_evening if key == "on" else 20 if is_evening else 100
            assert (shown["by"] == "hand") == (name in hands), (quarter, name)
            assert level == hands.get(name, wanted) or shown["status"] == "unresponsive"
            unresponsive += shown["status"] == "unresponsive"
            if shown["status"] == "confirmed" and home.random.random() < 0.02:
                hands[name] = not level if key == "on" else 60 if level != 60 else 80
                gadget.by_hand(**{key: hands[name]})
                hand_count += 1
        home.travel()
        home.messages.clear()
    print(f"lost {home.lost}, hands {hand_count}, seen unresponsive {unresponsive}")
    assert home.lost > 800
    assert hand_count > 200
    assert unresponsive < 10
