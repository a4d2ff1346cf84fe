"""Brokers that take less than Mosquitto does by default."""

import socket
from pathlib import Path

import pytest

from sunbell.links.mqtt.limits import Limits
from sunbell.links.mqtt.messages import Message
from tests.support.broker import PATIENCE_S, Listener, wait_until
from tests.support.given import AT_BARCELONA
from tests.support.hooks import WebServer
from tests.support.noon import HeldNoons
from tests.support.relay import CONNECT, SUBSCRIBE, Relay, WebsocketRelay, filters

pytestmark = pytest.mark.slow

BIG = f'{{ publish = "big", payload = "{"x" * 12_000}" }}'
NO_WILDCARDS = bytes([0x28, 0])  # MQTT 5, 3.2.2.3.11


def at_noon(*actions):
    return f'[rules.r]\nat = "solar_noon"\ndo = [{", ".join(actions)}]\n'


def outcome(cli, output):
    row = wait_until(lambda: next((r for r in cli.json("history") if r["output"] == output), None))
    return row["outcome"], row["reason"]


@pytest.mark.parametrize(
    ("limit", "more", "topic"),
    [(1024, "", "sunbell/a/eclipse"), (10_000, "[homeassistant]\n", "homeassistant/device/")],
)
def test_a_packet_limit_is_kept_and_what_is_over_it_is_named(
    limit, more, topic, cli, mosquitto, listen
):
    broker = mosquitto(f"max_packet_size {limit}")
    listener = listen(broker)
    noons = HeldNoons(broker, more + at_noon(BIG, '{ publish = "lamp" }'), a=3)
    text = Path("sunbell.toml").read_text()
    Path("sunbell.toml").write_text(text.replace('events = "solar_noon"', ""))
    process = noons.start(cli)
    process.says(f"warning: {topic}")
    noons.pass_noon("a")
    listener.wait("lamp")
    assert outcome(cli, "publish 1") == (
        "failed",
        f"big takes 12,016 bytes, over the broker's limit of {limit:,}; raise its max_packet_size",
    )
    assert len(listener.on("sunbell/a/event/solar_noon")) == 1
    assert process.output.count("connected to") == 1
    assert f"up to {limit:,} bytes" in cli("check").out


@pytest.mark.parametrize("payload_bytes", [100, 119, 120, 20_000])
def test_the_size_of_a_packet_is_what_goes_over_the_wire(payload_bytes, mosquitto, cleanup):
    sizes, message = [], Message("á/b", "x" * payload_bytes)
    relay = cleanup.enter_context(Relay(mosquitto(), lambda _, body: sizes.append(len(body))))
    with Listener(relay, "none", protocol=5) as client:
        client.publish(message.topic, message.payload)
        size = sizes[-1] + (2 if sizes[-1] < 128 else 3 if sizes[-1] < 16_384 else 4)
    assert Limits(packet_bytes=size).objection(message) is None
    assert Limits(packet_bytes=size - 1).objection(message)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["retain_available false"], "retains nothing"),
        (["max_qos 0"], "only QoS 0"),
        (["retain_available false", "max_qos 0"], "only QoS 0"),
    ],
)
def test_a_broker_without_retain_or_qos(lines, words, cli, mosquitto, listen):
    broker = mosquitto(*lines)
    listener, noons = listen(broker), HeldNoons(broker, a=3)
    assert words in cli("check").err
    process = noons.start(cli)
    noons.pass_noon("a")
    assert outcome(cli, "mqtt")[0] == "delivered"
    listener.wait("sunbell/a/event/solar_noon")
    process.kill()
    listener.wait("sunbell/status", lambda message: message.text == "offline")
    assert listener.texts("sunbell/status") == ["online", "offline"]


def test_check_brings_the_daemons_will(cli, mosquitto, cleanup):
    relay = Relay(mosquitto(), lambda kind, body: kind == CONNECT and b"sunbell/status" in body)
    assert cli(f"check {AT_BARCELONA} --broker {cleanup.enter_context(relay).url}").status == 2


@pytest.mark.parametrize("qos", [1, 2])
def test_an_action_that_the_access_list_denies_has_failed(qos, cli, mosquitto, tmp_path):
    (tmp_path / "acl").write_text("topic sunbell/#\n")
    broker = mosquitto(f"acl_file {tmp_path}/acl")
    noons = HeldNoons(broker, at_noon(f'{{ publish = "lamp", qos = {qos} }}'), a=3)
    noons.start(cli)
    noons.pass_noon("a")
    assert outcome(cli, "publish 1") == ("failed", "the broker refused it: Not authorized")


def test_a_websocket_server_that_insists_on_masking(cli, mosquitto, cleanup):
    relay = cleanup.enter_context(WebsocketRelay(mosquitto()))
    HeldNoons(relay, a=3).start(cli)
    wait_until(lambda: relay.pongs >= 5 or relay.connections > 1)
    assert relay.connections == 1


def test_a_port_that_answers_in_http_is_named(cli, cleanup):
    port = cleanup.enter_context(WebServer()).server_port
    result = cli(f"check {AT_BARCELONA} --broker ws://127.0.0.1:{port}")
    assert (result.status, "check mqtt.url" in result.err) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE_S)
        url = f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        process = cli.spawn(f"run {AT_BARCELONA} --broker {url}")
        for _ in range(2):  # MQTT 5, then 3.1.1
            with listener.accept()[0] as link:
                link.recv(1000)
                link.sendall(b"HTTP/1.1 400 Bad Request\r\n" + b"X-Padding: 1\r\n" * 10)
        process.says("check that the scheme in mqtt.url fits the port")
    assert process.stop() == 0


def test_a_broker_that_takes_eight_filters_at_once_and_no_wildcard(cli, mosquitto, listen, cleanup):
    def refuses(kind, body):
        return kind == SUBSCRIBE and (len(filters(body)) > 8 or "+" in "".join(filters(body)))

    broker = mosquitto()
    listener, relay = listen(broker), cleanup.enter_context(Relay(broker, refuses, NO_WILDCARDS))
    listener.publish("door/19", "shut", retain=True)
    rules = "".join(
        f'[rules.r{n}]\nfrom = "00:00"\nuntil = "24:00"\n'
        f'only_if = {{ topic = "door/{n}", equals = "shut" }}\n'
        for n in range(20)
    )
    HeldNoons(relay, rules, a=3).start(cli)
    wait_until(lambda: listener.on("sunbell/a/rule/r19") or relay.refused)
    assert not relay.refused
    listener.publish("sunbell/a/rule/r19/enabled/set", "OFF")
    listener.wait("sunbell/a/rule/r19/enabled", lambda message: message.text == "OFF")


@pytest.mark.parametrize(
    ("refused", "words"),
    [(b"xxxxxxxx", "publish 1 failed"), (b"sunbell/a/today", "sunbell/a/today is not sent")],
)
def test_a_message_that_the_broker_hangs_up_on_blocks_nothing(
    refused, words, cli, mosquitto, listen, cleanup
):
    broker = mosquitto("max_qos 1")
    listener = listen(broker)
    relay = cleanup.enter_context(Relay(broker, lambda _, body: refused in body))
    actions = f'{BIG}, {{ publish = "lamp", qos = 2 }}'
    rule = f'[rules.r]\nfrom = "00:00"\nuntil = "24:00"\non_begin = [{actions}]'
    HeldNoons(relay, rule, a=9999).start(cli).says(words)
    listener.wait("sunbell/a/eclipse")
    assert (len({message.json["id"] for message in listener.on("lamp")}), relay.refused) == (1, 3)


def test_a_broker_that_hangs_up_on_any_subscription(cli, mosquitto, listen, cleanup):
    broker = mosquitto()
    listener = listen(broker)
    relay = cleanup.enter_context(Relay(broker, lambda kind, _: kind == SUBSCRIBE))
    noons = HeldNoons(relay, a=3)
    noons.start(cli).says("connected to", 4)
    noons.pass_noon("a")
    listener.wait("sunbell/a/event/solar_noon")
    assert relay.refused == 3


def test_it_says_online_again_when_a_twin_stops(cli, broker, listen, monkeypatch):
    listener, noons = listen(broker), HeldNoons(broker, a=3)
    first = noons.start(cli)
    listener.wait("sunbell/a/eclipse")
    monkeypatch.setenv("SUNBELL_SERVICE__STATE_DIR", "twin")
    noons.start(cli).stop()
    first.says("give each daemon its own mqtt.prefix")
    wait_until(lambda: listener.texts("sunbell/status")[-2:] == ["offline", "online"])


def test_our_own_will_from_a_broker_that_shuts_down_is_no_twin(cli, mosquitto, listen, cleanup):
    broker = mosquitto()
    listener = listen(broker)
    # MQTT 5, 3.3 and 3.14: a PUBLISH, and a DISCONNECT for "Server shutting down".
    will, goodbye = b"\x30\x18\x00\x0esunbell/status\x00offline", b"\xe0\x02\x8b\x00"

    def shuts_down(_, body):
        return b"a/today" in body and not relay.refused

    relay = cleanup.enter_context(Relay(broker, shuts_down, farewell=will + goodbye))
    noons = HeldNoons(relay, a=3)
    process = noons.start(cli)
    process.says("connected to", 2)
    listener.wait("sunbell/a/today")
    noons.pass_noon("a")
    process.says("solar_noon/2027-03-01: mqtt delivered")
    assert "another client" not in process.output
