"""On emulated ARM, sunbell answers as it does on the host, and delivers events."""

import json
import os
import re
import shlex
import signal
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.arm.machines import ARM64, ARMHF, Machine
from tests.support.broker import Broker, wait_until
from tests.support.given import ROOT, at
from tests.support.noon import longitude_of_noon
from tests.support.project import output_of
from tests.support.running import Process
from tests.support.stand_in import StandIn

pytestmark = pytest.mark.arm

DRIVER = Path(__file__).with_name("driver.py")
PI_OS_13_32 = Machine("trixie", "3.13", 41, ARMHF)
PI_OS_13_64 = Machine("trixie", "3.13", 41, ARM64)
PI_OS_12_32 = Machine("bookworm", "3.11", 36, ARMHF)
# What each is here for: its numpy's major version, and the bits of an index and of time_t.
TRAITS = {PI_OS_13_32: [2, 32, 64], PI_OS_13_64: [2, 64, 64], PI_OS_12_32: [1, 32, 32]}

# A winter with a lunar eclipse, a summer with a solar one, and a change of the clocks past 2038.
SPANS = (("2028-12-30", "2029-01-02"), ("2027-08-01", "2027-08-04"), ("2040-10-27", "2040-10-30"))
# The released example is upgraded as it is read.
EXAMPLES = [
    *sorted(ROOT.glob("config/*.toml")),
    ROOT / "tests/compatibility/releases/0.1.0/examples/blinds.toml",
]
PLANS = [
    f"plan -c {shlex.quote(str(example))} --from {start} --until {end} --format json"
    for example in EXAMPLES
    for start, end in SPANS
]
PLACE = "--lat 41.39 --lon 2.17 --tz Europe/Madrid"
OTHERS = [
    f"times {PLACE} --from 1901-01-01 --days 2 --format json",
    f"times {PLACE} --from 2038-01-18 --days 3 --format json",
    f"times {PLACE} --from 2150-12-30 --days 2 --format json",
    f"sun {PLACE} --at 2040-06-21T12:00 --format json",
    f"solar-time {PLACE} --year 2040 --format json",
    f"eclipses {PLACE} --from 2038-01-01 --until 2041-01-01 --format json",
    "eclipses --global --from 2040-01-01 --until 2041-01-01 --format json",
    f"eclipse 2028-01-26 {PLACE} --format json",  # a ring, by the real limb
    f"eclipse 2053-09-12 {PLACE} --format json",
    f"plan {PLACE} --from 2040-06-21 --until 2040-06-23 --format ics",
    f"draw year {PLACE} --year 2040 -o -",
    f"draw eclipse-view {PLACE} --date 2053-09-12 -o -",
]
SETTINGS = """
[mqtt]
embedded_port = {port}

[homeassistant]
url = "{homeassistant}"
token = "any"

[sites.home]
latitude = 0
longitude = {longitude}
events = "solar_noon"

[rules.porch]
from = "solar_noon"
until = "solar_noon + 1h"
on_begin = {{ publish = "porch/set", payload = "ON" }}
set = {{ lamp = "on" }}

[devices]
lamp = {{ kind = "light", homeassistant = "light.lamp" }}
"""


@pytest.fixture(
    params=[pytest.param(each, marks=pytest.mark.xdist_group(each.name)) for each in TRAITS],
    ids=lambda machine: machine.name,
)
def machine(request):
    return request.param


@cache
def answers(*python):
    # Both sides take their zones from the same release of tzdata, not from their systems.
    environment = os.environ | {"PYTHONTZPATH": ""}
    return json.loads(output_of(*python, DRIVER, *PLANS, *OTHERS, env=environment))


def assert_same_as_on_the_host(machine, lines):
    """Also gives what each line printed."""
    emulated, native = answers(*machine.python_command()), answers(sys.executable)
    for line in lines:
        assert (native[line]["status"], emulated[line]["status"]) == (0, 0), line
        here, there = (re.sub(r"DTSTAMP:\w+", "", each[line]["out"]) for each in (native, emulated))
        assert there.splitlines() == here.splitlines(), line
    return [emulated[line]["out"] for line in lines]


def test_the_machine_is_what_it_stands_for(machine):
    script = (
        "import numpy, sysconfig; print(numpy.__version__[0], numpy.intp().nbytes * 8,"
        " sysconfig.get_config_var('SIZEOF_TIME_T') * 8)"
    )
    printed = output_of(*machine.python_command(), "-c", script)
    assert list(map(int, printed.split())) == TRAITS[machine]


def test_every_examples_plan_is_the_hosts(machine):
    events = [
        event for plan in assert_same_as_on_the_host(machine, PLANS) for event in json.loads(plan)
    ]
    assert any(event.get("edge") == "begin" and event["time"] > "2040" for event in events)
    assert {"device", "solar_eclipse_maximum", "lunar_eclipse_maximum"} <= {
        event.get("event_type") for event in events
    }


def test_other_commands_answer_as_on_the_host_beyond_32_bit_time(machine):
    assert all(assert_same_as_on_the_host(machine, OTHERS))


def test_the_daemon_delivers_an_event_and_begins_a_span(machine, listen, cleanup, monkeypatch):
    emulator, *arguments = machine.python_command()
    monkeypatch.setattr("tests.support.broker.PATIENCE_S", 600)
    embedded = Broker()  # only its port: the daemon runs the broker, as in a first try

    stand_in = cleanup.enter_context(StandIn())

    def move_to_noon(in_s):
        due, longitude = longitude_of_noon(in_s)
        Path("sunbell.toml").write_text(
            SETTINGS.format(port=embedded.port, longitude=longitude, homeassistant=stand_in.url)
        )
        return due

    move_to_noon(6 * 3600)  # far off, since there is no telling how long the start takes
    daemon = cleanup.enter_context(Process([*arguments, "-m", "sunbell", "run"], emulator))
    wait_until(lambda: "connected to mqtt" in daemon.output or daemon.popen.poll() is not None)
    assert daemon.popen.poll() is None, daemon.output
    heard, due = listen(embedded), move_to_noon(20)
    daemon.popen.send_signal(signal.SIGHUP)
    event = heard.wait("sunbell/home/event/solar_noon").json
    assert at(event["time"]) == pytest.approx(due, abs=0.1)
    heard.wait("porch/set", lambda message: message.text == "ON")
    wait_until(lambda: ("light.lamp", "turn_on") in stand_in.calls)
    assert daemon.stop() == 0
