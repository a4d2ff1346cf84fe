"""The link to the real Home Assistant: tokens, a frozen server, TLS, and what it costs."""

import json
import re
import signal
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from select import select

import psutil
import pytest

from sunbell.links.homeassistant import link
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.send_queue import SendQueue
from sunbell.settings.homeassistant import HomeAssistantSettings
from tests.bridges.home import local
from tests.homeassistant.rig import Gadget
from tests.support.broker import wait_until
from tests.support.web import Web

pytestmark = pytest.mark.homeassistant

LAMP = '[devices]\nlamp = { kind = "light", homeassistant = "light.lamp" }\n'
SITE = "[sites.home]\nlatitude = 41\nlongitude = 2\n"


class Tap:
    """A port before Home Assistant's, which keeps what that says, and may add TLS."""

    def __init__(self, rig, cleanup, context=None):
        self.said, self._rig, self._context = b"", rig, context
        self._listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
        cleanup.callback(self._listener.shutdown, socket.SHUT_RDWR)
        self.url = f"http{'s' * bool(context)}://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                threading.Thread(target=self._pass_on, args=[near], daemon=True).start()

    def _pass_on(self, plain):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._rig.port)) as far:
            near = self._context.wrap_socket(plain, server_side=True) if self._context else plain
            with near:
                while data := (source := select([near, far], [], [])[0][0]).recv(65536):
                    self.said += data * (source is far)
                    (near if source is far else far).sendall(data)


def test_a_revoked_token_is_told_once_and_tried_once(rig, cleanup, monkeypatch, caplog):
    turns, read_token = [], link.read_token
    monkeypatch.setattr(link, "read_token", lambda given: turns.append(1) or read_token(given))
    monkeypatch.setattr(link, "_LONGEST_RETRY_S", 0.01)
    Path("token").write_text(rig.token)
    tap = Tap(rig, cleanup)  # Home Assistant's log may miss a client that hangs up at once
    settings = HomeAssistantSettings(url=tap.url, token_file="token")
    ours = link.HomeAssistantLink(settings, Inbox(lambda: None), SendQueue(float, print))
    ours.start()
    cleanup.callback(ours.stop)
    wait_until(lambda: ours.problem is None)
    rig.core("revoke")
    wait_until(lambda: len(turns) > 30 and b"auth_invalid" in tap.said)
    assert (tap.said.count(b"auth_invalid"), caplog.text.count("it refused the token")) == (1, 1)
    assert rig.token not in caplog.text
    Path("new").write_text(rig.core("token"))
    Path("new").replace("token")
    wait_until(lambda: ours.problem is None)


def test_check_and_the_daemon_name_a_wrong_token_and_a_misspelt_entity(rig, make_home, cli):
    rig.add(Gadget("light.lamp"))
    home = make_home(rig, LAMP.replace("light.lamp", "light.lmap"))
    rig.sense("sensor.ping", "0")
    result = cli("check --brief")
    assert result.status == 2
    assert "has no entity light.lmap; did you mean light.lamp?" in result.err
    home.start().daemon.says("Home Assistant has no entity light.lmap")
    assert home.shown("lamp")["status"] == "offline"

    Path("sunbell.toml").write_text(Path("sunbell.toml").read_text().replace("lmap", "lamp"))
    assert "accepts the token" in cli("check --brief").out
    home.daemon.popen.send_signal(signal.SIGHUP)
    home.daemon.says("settings reloaded")
    home.tell("sunbell/home/device/lamp/set", "on")
    assert rig.devices[0].on
    assert home.daemon.output.count("has no entity") == 1

    Path("token").write_text("s3cret")
    result = cli("check --brief")
    assert (result.status, "it refused the token" in result.err) == (2, True)
    assert "s3cret" not in result.out + result.err

    Path("token").write_text(rig.token)
    rig.core("deactivate")
    assert "see that its user is active" in cli("check --brief").err


def test_a_frozen_server_is_noticed_and_gets_no_stale_order(rig, run_home):
    rig.add(lamp := Gadget("light.lamp"))
    web = Web()
    brief = '[rules]\nbrief = { from = "12:10", until = "12:20", set = { lamp = "on" } }\n'
    home = run_home(rig, LAMP + brief + web.table)
    assert "sunbell_homeassistant_connected 1.0" in web.ready()("/metrics").text
    rig.core.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: web.health() == 503)
        home.heard.publish("sunbell/home/device/lamp/set", "on")
        home.daemon.says("lamp/set is refused: it cannot be reached")
        home.clock.go_to(local("12:11"))
        wait_until(lambda: home.shown("lamp")["wanted"] == {"on": True})
        home.heard.publish("sunbell/home/device/lamp/set", "off")
        wait_until(lambda: home.shown("lamp")["wanted"] == {"on": False})
        assert web("/healthz").text == "failing: homeassistant\n"
        assert "sunbell_homeassistant_connected 0.0" in web("/metrics").text
        page = web("/").text
        assert "Home Assistant cannot be reached" in page
        assert "it does not answer" in page
    finally:
        rig.core.process.send_signal(signal.SIGCONT)
    home.wait(10)
    assert (web.health(), lamp.on, lamp.orders) == (200, False, 1)


def test_a_certificate_is_verified(rig, cleanup, cli):
    line = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=home"
    names = "-addext", "subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *line.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert.pem", "key.pem")
    tap = Tap(rig, cleanup, context)
    text = f'{SITE}[mqtt]\nembedded_port = 1\n[homeassistant]\nurl = "{tap.url}"\n'
    Path("sunbell.toml").write_text(text := f'{text}token = "{rig.token}"\n')
    assert "its certificate is not trusted" in cli("check --brief").err
    assert tap.said == b""
    Path("sunbell.toml").write_text(f'{text}ca_file = "cert.pem"')
    assert "accepts the token" in cli("check --brief").out


def test_of_2000_entities_only_the_20_in_use_are_received(rig, cleanup, cli, mosquitto, listen):
    def set_all(state):
        rig.mqtt.publish("all", state, retain=True)

    def megabytes(link_table, key, arrive):
        broker = mosquitto()
        tests = "".join(f'c{n} = {{ {key} = "sensor.s{n}", above = 1 }}\n' for n in range(20))
        tables = f'[mqtt]\nurl = "{broker.url}"\n[homeassistant]\n{link_table}[conditions]\n{tests}'
        Path("sunbell.toml").write_text(SITE + tables)
        heard, daemon = listen(broker), cli.spawn("run")
        heard.wait("sunbell/home/eclipse")
        arrive(heard)
        for n in range(20):
            heard.wait(f"sunbell/home/condition/c{n}", lambda message: message.json["value"] == 2)
        used = psutil.Process(daemon.popen.pid).memory_info().rss / 1e6
        daemon.stop()
        return used

    names = [f"sensor.s{n}" for n in range(2000)]
    sensor = {"platform": "sensor", "name": "x" * 200}
    station = {
        "device": {"identifiers": "station", "name": "Station"},
        "origin": {"name": "test"},
        "state_topic": "all",
        "components": {
            name[7:]: sensor | {"unique_id": name, "default_entity_id": name} for name in names
        },
    }
    set_all("0")
    rig.mqtt.publish("homeassistant/device/station/config", json.dumps(station), retain=True)
    wait_until(lambda: not rig.core("lacking", names))
    tap = Tap(rig, cleanup)
    table = f'url = "{tap.url}"\ntoken = "{rig.token}"\n'
    linked = megabytes(table, "entity", lambda _: set_all("2"))
    plain = megabytes(
        "", "topic", lambda heard: [heard.publish(f"sensor.s{n}", "2", True) for n in range(20)]
    )
    print(f"{linked:.1f} MB with the link, and {plain:.1f} MB without")
    assert set(re.findall(rb"sensor\.s(\d+)", tap.said)) == {b"%d" % n for n in range(20)}
    assert linked - plain <= 6
