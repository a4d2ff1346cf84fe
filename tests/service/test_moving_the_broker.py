"""A reload changes the port of the real process's own broker."""

import signal
import socket
from pathlib import Path

import pytest

from sunbell.links.mqtt.embedded import is_listening
from tests.service.test_bad_starts import IN, OUT, WIND
from tests.settings.test_load import HOME
from tests.support.bench import Bench
from tests.support.broker import Broker, wait_until


def write_settings(port, more=""):
    Path("sunbell.toml").write_text(f"{HOME}{WIND}[mqtt]\nembedded_port = {port}\n{more}")


def reload(daemon, port, more=""):
    write_settings(port, more)
    daemon.popen.send_signal(signal.SIGHUP)


@pytest.fixture
def old():
    return Broker()  # only its port: the daemon starts it


@pytest.fixture
def daemon(old, cli):
    write_settings(old.port)
    process = cli.spawn("run")
    process.says("connected")
    return process


@pytest.fixture
def brings_the_awning_in(listen, cleanup):
    def in_a_gale(broker):
        listener = listen(broker)
        bench = cleanup.enter_context(Bench(listen(broker), awning=("tasmota", "cover")))
        listener.publish("wind", "5", retain=True)
        listener.wait("+/home/device/awning", lambda m: m.json["by"] != "protection")
        bench.awning.position = bench.awning.target = OUT
        listener.publish("wind", "90", retain=True)
        wait_until(lambda: bench.awning.position == IN, "the awning to come in")

    return in_a_gale


@pytest.mark.parametrize("taken", ["broker", pytest.param("page", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_if_a_port_is_taken_the_old_broker_runs_on(
    taken, daemon, old, brings_the_awning_in, cleanup
):
    holder = cleanup.enter_context(socket.socket())
    holder.bind(("127.0.0.1", 0))
    port, new = holder.getsockname()[1], Broker()
    if taken == "broker":
        reload(daemon, port)
    else:
        reload(daemon, new.port, f'[web]\nlisten = "127.0.0.1:{port}"')
    daemon.says("the old settings stay")
    assert (is_listening(old.port), is_listening(new.port)) == (True, False)
    brings_the_awning_in(old)


@pytest.mark.slow
def test_the_old_broker_stops_once_the_new_settings_run(daemon, old, brings_the_awning_in):
    for count, (left, new) in enumerate([(old, other := Broker()), (other, old)], 1):
        reload(daemon, new.port)
        daemon.says("settings reloaded", count)
        wait_until(lambda left=left: not is_listening(left.port), "the old broker to stop")
    brings_the_awning_in(old)
    assert "trying again" not in daemon.output
    assert daemon.stop() == 0
