"""Whatever comes on whichever topic, the daemon lives, starts again, and protects the awnings."""

import json
import logging
import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pytest
import tomlkit
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from tests.compatibility.live import clock_at, daemon_at
from tests.messages.payloads import payloads
from tests.support.bench import Bench
from tests.support.broker import Listener, Mosquitto, wait_until
from tests.support.devices import SIMULATED
from tests.support.given import BARCELONA, at
from tests.support.simulation import WiredHome
from tests.support.web import Web

START = "2027-06-21T13:00+02:00"
CALM, GALE = '{"wind": 5}', '{"wind": 90}'
SITE = BARCELONA | {
    "events": ["sunset"],
    "windows": {
        "south": {
            "facing": "S",
            "height_m": 2,
            "blind": {"devices": ["south"], "only_if": "bright"},
        }
    },
}
# What a wildcard in a subscription is filled with.
LEVELS = [
    "home",
    "rule",
    "window",
    "day",
    "south",
    "tasmota_light",
    "plain_blind",
    "guests",
    "nothing",
]


def tables_with(awnings):
    """Settings with each kind of device by each make, and an awning by each of these makes."""
    devices = {}
    for kind in ("switch", "light", "blind"):
        devices |= {f"{make}_{kind}": {"kind": kind, make: f"{make}_{kind}"} for make in SIMULATED}
        devices[f"plain_{kind}"] = {"kind": kind, "publish": f"{kind}/set", "state_topic": kind}
    devices["south"] = {"kind": "blind", "publish": "south/set", "state_topic": "south"}
    by_day = {
        name: "closed" if "blind" in name else "on"
        for name in devices
        if "light" not in name and name != "south"
    }
    in_a_gale = {name: "open" if "blind" in name else "off" for name in devices if name != "south"}
    devices |= {make: {"kind": "awning", make: make, "extended_is": 0} for make in awnings}
    return {
        "homeassistant": {},
        "devices": devices,
        "modes": {"guests": {"lasts": "1m"}},
        "conditions": {
            "gale": {"topic": "weather", "field": "wind", "above": 40, "release": 25},
            "bright": {"topic": "weather", "field": "hours.0.lux", "above": 9, "max_age": "1m"},
            "party": {"topic": "calendar", "field": "title", "equals": "party", "hold": "30s"},
            "whole": {"topic": "mode", "equals": "away"},
            "marker": {"topic": "marker", "above": 0},
        },
        "protections": {"wind": {"when": "gale", "set": in_a_gale | dict.fromkeys(awnings, "in")}},
        "rules": {
            "day": {"from": "09:00", "until": "20:00", "only_if": "not whole", "set": by_day},
            "welcome": {"only_if": "guests", "set": {"tasmota_light": "on"}},
            "bell": {"at": "13:01", "only_if": ["party", "whole"], "do": {"publish": "bell"}},
        },
    }


class Volley(NamedTuple):
    """One payload, which is sent to every topic or to every few, and the time that then passes."""

    payload: bytes
    retain: bool = False
    pause_s: int = 0
    every: int = 1
    first: int = 0

    def among(self, subscriptions):
        topics = {topic for own in subscriptions for topic in topics_matching(own)}
        return sorted(topics)[self.first % self.every :: self.every]


def topics_matching(subscription):
    levels = [LEVELS if own in "+#" else [own] for own in subscription.split("/")]
    return map("/".join, product(*levels))


volleys = st.lists(
    st.builds(
        Volley,
        payloads,
        retain=st.booleans(),
        pause_s=st.sampled_from([0, 3, 45, 150]),
        every=st.sampled_from([1, 1, 2, 3]),
        first=st.integers(0, 2),
    ),
    min_size=3,
    max_size=8,
)
HALF_AN_EMOJI = [Volley(rb'{"title": "BBQ \ud83d"}', pause_s=150)]
# A light that has never said whether it is on is dimmed by hand.
DIMMED = [Volley(CALM.encode(), pause_s=45)] + [
    Volley(b'{"id": 0, "brightness": %d}' % level, pause_s=45) for level in (80, 20)
]
# The mode is switched on, runs out, and is on again at the restart.
SWITCHED_ON = [Volley(b"ON", retain=True, pause_s=150), Volley(b"ON", pause_s=3)]


def explore(check, examples, repeatable, known=(HALF_AN_EMOJI, DIMMED, SWITCHED_ON)):
    """Calls `check(volleys, is_killed)`, first with those that did harm or are seldom drawn."""
    test = given(volleys, st.booleans())(lambda sent, is_killed: check(sent, is_killed))
    for sent in known:
        test = example(sent, True)(test)
    settings(
        max_examples=examples,
        derandomize=repeatable,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=list(Phase) if os.environ.get("SHRINK") else [Phase.explicit, Phase.generate],
        report_multiple_bugs=False,
    )(test)()


class ByteHome(WiredHome):
    """A home whose messages may hold any bytes, and whose daemon must send UTF-8."""

    def hear(self, topic, payload, replay, retained):
        self.service.inbox.hear(topic, payload.encode(errors="surrogateescape"), replay, retained)

    def send(self, volley):
        text = volley.payload.decode(errors="surrogateescape")
        for topic in volley.among(self.service.inbox.topics):
            if volley.retain:
                self.kept[topic] = text
            self.hear(topic, text, replay=False, retained=volley.retain)
        self.pass_time(volley.pause_s)
        self.check_what_was_sent()

    def check_what_was_sent(self):
        for text in [*self.retained.values(), *(message.payload for message in self.messages)]:
            if text.encode().startswith(b"{"):
                json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("examples", "repeatable"), [(4, True), pytest.param(100, False, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_simulated_home_survives_any_message(examples, repeatable, caplog):
    def check(sent, is_killed):
        shutil.rmtree("state", ignore_errors=True)
        caplog.clear()
        home = ByteHome(SITE, START, **tables_with(SIMULATED))
        awnings = [home.plug(make, make, "cover") for make in SIMULATED]
        home.start()
        for volley in sent:
            home.send(volley)
        home.crash() if is_killed else home.stop()
        home.start().pass_time(60)

        home.publish("weather", CALM)
        for awning in awnings:
            awning.connect()
        home.pass_time(300)
        for awning in awnings:
            awning.by_hand(position=0)
        home.travel()
        assert [awning.position for awning in awnings] == [0] * len(awnings)
        home.publish("weather", GALE)
        home.pass_time(135)
        assert [awning.position for awning in awnings] == [100] * len(awnings)

        home.publish("weather", CALM)
        home.check_what_was_sent()
        home.stop()
        faults = [own for own in caplog.records if own.exc_info or own.levelno >= logging.ERROR]
        assert faults == []
        assert list(Path("state").rglob("*corrupt*")) == []

    explore(check, examples, repeatable)


class RealHome(ExitStack):
    """The real process with its page, Mosquitto and an awning, in a folder of their own."""

    def __enter__(self):
        super().__enter__()
        folder = Path(tempfile.mkdtemp(dir=Path.cwd()))
        self._log, self.settings_file = folder / "subscriptions", folder / "sunbell.toml"
        broker = Mosquitto(folder, "log_type subscribe", f"log_dest file {self._log}")
        self.enter_context(broker)
        self.web, self._marks = Web(), 0
        tables = tables_with(["tasmota"]) | {"sites": {"home": SITE}, "mqtt": {"url": broker.url}}
        tables |= {"web": {"listen": self.web.address}, "service": {"state_dir": "state"}}
        self.settings_file.write_text(tomlkit.dumps(tables))
        self.listener = self.enter_context(Listener(broker, "sunbell/home/condition/marker"))
        radio = self.enter_context(Listener(broker, "cmnd/tasmota/#"))
        self.bench = self.enter_context(Bench(radio, tasmota=("tasmota", "cover")))
        return self

    def start(self):
        self.daemon = self.enter_context(daemon_at(START, self.settings_file))
        self.daemon.says("connected to")
        self.catch_up()

    def subscriptions(self):
        return set(re.findall(r"sunbell-\w+ \d (.+)", self._log.read_text()))

    def catch_up(self):
        """Waits until the daemon has dealt with all that has been sent to it."""
        self._marks += 1
        mark = 1_000_000 + self._marks
        self.listener.publish("marker", str(mark), retain=True)

        def has_answered():
            assert self.daemon.popen.poll() is None, self.daemon.output
            return any(f":{mark}," in text for text in self.listener.texts("#"))

        wait_until(has_answered, "the daemon's answer")

    def assert_log_is_clean(self):
        assert "Traceback" not in self.daemon.output
        assert re.findall("^(?:error|critical):.*|.*corrupt.*", self.daemon.output, re.M) == []
        assert re.findall("[\0-\t\v-\x1f\x7f-\x9f]", self.daemon.output) == []


@pytest.mark.slow
@pytest.mark.skipif(not Mosquitto.program, reason="Mosquitto is not installed")
def test_the_real_process_survives_any_message(cli):
    def check(sent, is_killed):
        with RealHome() as home:
            home.start()
            wait_until(lambda: {"weather", "tele/tasmota/LWT"} <= home.subscriptions())
            for volley in sent:
                for topic in volley.among(home.subscriptions()):
                    home.listener.client.publish(topic, volley.payload, retain=volley.retain)
                home.catch_up()
            home.web.ready()
            assert home.web("/").status == home.web("/api/sites/home").status == 200
            if is_killed:
                home.daemon.kill()
            else:
                assert home.daemon.stop() == 0
            home.assert_log_is_clean()

            home.start()
            awning = home.bench.tasmota
            home.listener.publish("weather", CALM)
            home.catch_up()
            home.bench.do(awning.connect)
            home.bench.do(awning.by_hand, position=0)
            wait_until(lambda: awning.position == 0, "the awning to be out")
            home.listener.publish("weather", GALE)
            wait_until(lambda: awning.position == 100, "the awning to come in")
            assert home.daemon.stop() == 0
            home.assert_log_is_clean()
            with clock_at(at(START) + 600):
                for command in ("why", "history"):
                    assert cli(f"{command} -c {home.settings_file}").status == 0

    explore(check, examples=6, repeatable=False, known=[HALF_AN_EMOJI])
