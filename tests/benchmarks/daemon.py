"""One site on an outside broker: memory, idle load, start-up and latency."""

import subprocess
import sys
import time

import numpy as np

from tests.benchmarks.figures import show
from tests.benchmarks.stage import daemon, peak_mb, processor_s, stage
from tests.support.broker import Listener
from tests.support.given import AT_BARCELONA
from tests.support.noon import Noons

IMPORTS = (
    "import os, numpy, paho.mqtt.client, pydantic_settings, apscheduler.schedulers.background; "
    "os._exit(0)"
)
IDLE_S, EVENTS, APART_S = 120, 200, 0.3


def imports_s():
    start = time.time()
    subprocess.run([sys.executable, "-c", IMPORTS], check=True)
    return time.time() - start


def online_s():
    with stage() as broker, Listener(broker) as listener:
        start = time.time()
        with daemon(*AT_BARCELONA.split(), "--broker", broker.url):
            return listener.wait("sunbell/status").at - start


def main():
    print("\nThe daemon with one site, Mosquitto and no page")
    theirs, ours = np.min([(imports_s(), online_s()) for _ in range(7)], axis=0)
    show("importing the four core libraries", theirs, "s")
    show("from start to online", ours, "s")
    show("the one over the other", ours / theirs, "times", most=2)
    with (
        stage() as broker,
        Listener(broker) as listener,
        daemon(*AT_BARCELONA.split(), "--broker", broker.url) as process,
    ):
        listener.wait("sunbell/home/eclipse")
        time.sleep(2)
        before = processor_s(process)
        time.sleep(IDLE_S)
        show(
            f"load over {IDLE_S} idle seconds",
            100 * (processor_s(process) - before) / IDLE_S,
            "% of a core",
            most=0.1,
        )
        show("peak resident memory", peak_mb(process), "MB", most=65)
    with stage() as broker, Listener(broker, "sunbell/+/event/#") as listener:
        Noons(broker, **{f"site{n}": 8 + n * APART_S for n in range(EVENTS)})
        with daemon():
            time.sleep(8 + EVENTS * APART_S)
            events = listener.wait_for_count("#", EVENTS)
    late_ms = [1000 * (message.at - message.json["timestamp"]) for message in events]
    show(f"due to subscriber, median of {EVENTS}", np.median(late_ms), "ms")
    show("due to subscriber, 99th percentile", np.percentile(late_ms, 99), "ms", most=10)
