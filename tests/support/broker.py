"""Real brokers on free loopback ports, and a client that records what they deliver."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

from paho.mqtt.client import Client, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion

from sunbell.links.mqtt.embedded import EmbeddedBroker, is_listening

PATIENCE_S = 60  # only a failure waits this long


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def held_port():
    """A free port that Linux gives to nobody else meanwhile, as it may one of `free_port`.

    A server with SO_REUSEADDR can listen on it. Until then, connections are refused.
    """
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        yield holder.getsockname()[1]


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


class Broker:
    def __init__(self):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        self._embedded = EmbeddedBroker(self.port)
        self._embedded.start()

    def kill(self):
        self._embedded.stop()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Broker):
    program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")

    def __init__(self, folder, *lines):
        """The first listener is open to all; `lines` may add others."""
        super().__init__()
        self._config = folder / f"mosquitto-{self.port}.conf"
        own = [f"user {getpass.getuser()}", "per_listener_settings true", "set_tcp_nodelay true"]
        own += ["max_queued_messages 0", f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        self._config.write_text("\n".join([*own, *lines, ""]))

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", self._config], stderr=subprocess.DEVNULL
        )
        wait_until(lambda: is_listening(self.port), "Mosquitto")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Received(NamedTuple):
    topic: str
    text: str
    retained: bool
    qos: int
    at: float
    properties: object

    @property
    def json(self):
        return json.loads(self.text)


class Listener:
    def __init__(self, broker, topic="#", **options):
        self.messages = []
        self._subscribed = threading.Event()
        self.client = client = Client(CallbackAPIVersion.VERSION2, **options)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _, __, m: self.messages.append(
            Received(m.topic, m.payload.decode(), m.retain, m.qos, time.time(), m.properties)
        )
        client.connect("127.0.0.1", broker.port)

    def __enter__(self):
        self.client.loop_start()
        assert self._subscribed.wait(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self.client.reconnect_delay_set(0.01, 0.01)
        self.client.disconnect()
        self.client.loop_stop()

    def on(self, pattern):
        return [m for m in list(self.messages) if topic_matches_sub(pattern, m.topic)]

    def texts(self, pattern):
        return [message.text for message in self.on(pattern)]

    def wait(self, pattern, where=lambda message: True):
        """The first matching message, whenever it came or comes."""
        return wait_until(lambda: next(filter(where, self.on(pattern)), None), pattern)

    def wait_for_count(self, pattern, count):
        wait_until(lambda: len(self.on(pattern)) >= count, f"{count} on {pattern}")
        return self.on(pattern)

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)
