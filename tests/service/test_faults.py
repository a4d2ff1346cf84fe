"""The real process and the real Mosquitto, on the real clock."""

import signal
import socket
import sys
import time
from pathlib import Path

import pytest
from paho.mqtt.enums import MQTTProtocolVersion

from sunbell.service.clock import SystemClock
from sunbell.service.daemon import Daemon
from tests.support.broker import Broker, wait_until
from tests.support.given import AT_BARCELONA, BARCELONA, at, settings_for
from tests.support.noon import Noons, past
from tests.support.running import Process, in_thread

EVENTS = "sunbell/+/event/#"


@pytest.fixture
def durable(mosquitto, listen, tmp_path):
    """A broker, and a way to get what it took in while no client could be connected."""
    broker = mosquitto("persistence true", f"persistence_location {tmp_path}/")
    options = {"client_id": "witness", "clean_session": False}
    with listen(broker, EVENTS, **options):
        pass
    broker.process.terminate()  # this saves the session
    broker.process.wait()
    return broker, lambda: listen(broker, EVENTS, **options)


def sites(messages):
    return [message.json["site"] for message in messages]


def test_kill_9_and_restart(cli, mosquitto, listen):
    broker = mosquitto()
    listener, noons = listen(broker), Noons(broker, a=3, b=4.5, c=5, d=8)
    process = cli.spawn("run")
    wait_until(lambda: cli.json("history"))
    process.kill()
    listener.wait("sunbell/status", lambda message: message.text == "offline")
    past(noons.due["c"])
    cli.spawn("run")
    listener.wait("sunbell/d/event/#")
    assert sites(listener.on(EVENTS)) == ["a", "b", "c", "d"]
    assert listener.on(EVENTS)[1].json["late"] > 0.4


def test_a_broker_that_is_down_at_the_start(cli, durable):
    broker, witness = durable
    noons = Noons(broker, a=3, b=3.2)
    cli.spawn("run").says("connection refused")
    past(noons.due["b"] + 1)
    broker.start()
    assert sites(witness().wait_for_count(EVENTS, 2)) == ["a", "b"]
    assert "the broker was away" in wait_until(lambda: cli.json("history"))[0]["reason"]


def test_a_killed_broker_and_an_outage_longer_than_catch_up(cli, durable, listen):
    broker, witness = durable
    broker.start()
    noons = Noons(broker, '[service]\ncatch_up = "2s"', a=3, b=10)
    process = cli.spawn("run")
    process.says("connected")
    broker.kill()
    past(noons.due["a"] + 2)
    broker.start()
    assert sites(witness().wait_for_count(EVENTS, 1)) == ["b"]
    assert cli.json("history")[0]["outcome"] == "skipped"
    newcomer = listen(broker)
    assert newcomer.wait("sunbell/status").text == "online"
    assert newcomer.wait("sunbell/a/today").retained


def test_a_frozen_broker_gets_nothing_stale_when_it_thaws(cli, mosquitto, listen):
    broker = mosquitto()
    listener, noons = listen(broker), Noons(broker, '[service]\ncatch_up = "2s"', a=4, b=6, c=7.5)
    cli.spawn("run")
    listener.wait("sunbell/c/eclipse")
    broker.process.send_signal(signal.SIGSTOP)
    past(noons.due["b"] + 0.5)
    broker.process.send_signal(signal.SIGCONT)
    listener.wait("sunbell/c/event/#")
    assert sites(listener.on(EVENTS)) == ["b", "c"]
    assert listener.on(EVENTS)[0].json["late"] > 0.4


@pytest.mark.parametrize("frozen", [False, True])
def test_sigterm_ends_it_within_two_seconds(cli, mosquitto, listen, frozen):
    broker = mosquitto()
    listener, process = listen(broker), cli.spawn(f"run {AT_BARCELONA} --broker {broker.url}")
    listener.wait("sunbell/home/eclipse")
    if frozen:
        broker.process.send_signal(signal.SIGSTOP)
    process.popen.terminate()
    assert process.popen.wait(2) == 0
    broker.process.send_signal(signal.SIGCONT)
    listener.wait("sunbell/status", lambda message: message.text == "offline")


def test_reload(cli, mosquitto, listen):
    broker = mosquitto()
    listener, noons = listen(broker), Noons(broker, a=3, b=4.5, c=6, gone=5.5)
    process, text = cli.spawn("run"), Path("sunbell.toml").read_text()
    listener.wait("sunbell/a/event/#")
    Path("sunbell.toml").write_text(text.replace("latitude", "latitud"))
    process.popen.send_signal(signal.SIGHUP)
    process.says("old settings stay: sunbell.toml: sites.a.latitud is not a setting")
    Path("sunbell.toml").write_text(text.split("[sites.gone]")[0])
    while time.time() < noons.due["c"]:
        reloads = process.output.count("settings reloaded")
        process.popen.send_signal(signal.SIGHUP)
        process.says("settings reloaded", reloads + 1)
    listener.wait("sunbell/c/event/#")
    assert sites(listener.on(EVENTS)) == ["a", "b", "c"]
    assert listener.texts("sunbell/gone/today")[-1] == ""


def test_a_reload_can_change_the_prefix(cli, broker, listen):
    listener = listen(broker)
    Noons(broker, a=3600)
    process, path = cli.spawn("run"), Path("sunbell.toml")
    listener.wait("sunbell/a/eclipse")
    path.write_text(path.read_text().replace("[mqtt]", '[mqtt]\nprefix = "sky"'))
    process.popen.send_signal(signal.SIGHUP)
    listener.wait("sky/a/today")
    listener.wait("sunbell/status", lambda message: message.text == "")


def test_a_second_daemon_on_the_same_state_is_refused(cli, broker):
    line = f"run {AT_BARCELONA} --broker {broker.url}"
    cli.spawn(line).says("connected")
    assert "another sunbell is running" in cli.refusal(line)


def test_a_dead_worker_ends_the_process(broker, cleanup):
    # A trace function that raises kills the thread that it runs in, as any bug there would.
    code = (
        "import threading; from sunbell.cli.main import main; "
        "threading.settrace(lambda *_: 1 / (threading.current_thread().name != 'mqtt') and None); "
        "main()"
    )
    arguments = ["-c", code, "run", *AT_BARCELONA.split(), "--broker", broker.url]
    process = cleanup.enter_context(Process(arguments))
    assert process.ended() == 1
    assert "the mqtt thread has died" in process.output


class SteppingClock(SystemClock):
    error_s = 0.0

    def now(self):
        return super().now() + self.error_s

    def booted_at(self):
        return super().booted_at() + self.error_s


def test_a_sleeping_daemon_notices_a_step_either_way(broker, listen):
    listener, clock = listen(broker), SteppingClock()
    settings = settings_for(BARCELONA, mqtt={"url": broker.url}, service={"clock_wait": "0"})
    with in_thread(Daemon(lambda: settings, clock)):
        listener.wait("sunbell/home/eclipse")
        for when in ("2041-05-01T12:00", "2019-05-01T12:00"):
            clock.error_s = at(when) - time.time()
            state = listener.wait("+/home/state", lambda m, w=when: m.json["time"][:4] == w[:4])
            assert at(state.json["time"]) - at(when) < 2


def test_events_expire_at_an_mqtt_5_broker(cli, mosquitto, listen):
    broker = mosquitto()
    listener = listen(broker, protocol=MQTTProtocolVersion.MQTTv5)
    Noons(broker, a=3)
    cli.spawn("run")
    assert 590 < listener.wait(EVENTS).properties.MessageExpiryInterval <= 600


def test_it_falls_back_for_a_broker_without_mqtt_5(cli, listen, cleanup):
    broker = cleanup.enter_context(Broker())
    listener = listen(broker)
    Noons(broker, a=3)
    process = cli.spawn("run")
    assert listener.wait(EVENTS).json["late"] < 1
    assert "warning" not in process.output


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
def test_systemd_hears_ready_watchdog_and_stopping(cli, broker, monkeypatch, cleanup):
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind("")
    systemd.settimeout(30)
    monkeypatch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
    process = cli.spawn(f"run {AT_BARCELONA} --broker {broker.url}")
    assert systemd.recv(500) == b"READY=1"
    assert systemd.recv(500).startswith(b"WATCHDOG=1\nSTATUS=")
    process.stop()
    wait_until(lambda: systemd.recv(500) == b"STOPPING=1")


def test_a_rehearsal_plays_the_plan_and_leaves_no_trace(cli, mosquitto, listen, tmp_path):
    broker = mosquitto()
    listener, span = listen(broker), f"{AT_BARCELONA} --from 2028-01-20 --until 2028-02-01"
    assert cli.spawn(f"rehearse {span} --speed 1e9 --broker {broker.url}").ended() == 0
    listener.wait("sunbell-rehearsal/status", lambda message: message.text == "offline")
    played = [message.json for message in listener.on("sunbell-rehearsal/+/event/#")]
    assert played == [event | {"late": 0} for event in cli.json(f"plan {span}")]
    assert listener.on("sunbell/#") == []
    assert not (tmp_path / "state").exists()
    newcomer = listen(broker)
    newcomer.publish("marker", "x")
    assert [message.topic for message in newcomer.wait_for_count("#", 1)] == ["marker"]


def test_a_message_that_the_broker_hangs_up_on_blocks_nothing(cli, mosquitto, listen):
    broker = mosquitto("max_qos 1", "max_packet_size 4000")
    actions = f'{{ publish = "big", payload = "{"x" * 5000}" }}, {{ publish = "lamp", qos = 2 }}'
    listener = listen(broker)
    Noons(broker, f'[rules.r]\nfrom = "00:00"\nuntil = "24:00"\non_begin = [{actions}]', a=9999)
    cli.spawn("run").says("publish 1 failed")
    listener.wait("sunbell/a/eclipse")
    assert len(listener.on("lamp")) == 1
