"""From a gust's message to the order that brings the awning in, with config/home.toml."""

import json
import math
import socket
import textwrap
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.figures import show
from tests.benchmarks.stage import daemon, stage
from tests.compatibility.live import simulated_home
from tests.support.broker import Listener
from tests.support.given import ROOT, at

GUSTS, ORDERS = 50, "cmnd/awning/ShutterPosition1"


DEVICES, READINGS, WITHIN_S = 150, 3000, 2.0


def main():
    one_gust()
    for name, reading in FLOODS.items():
        behind_a_flood(name, reading)
    cost_of_a_reading()


def large_house(url, now):
    """Ten facades of blinds that go by the Sun and the warmth, and an awning."""
    lines = [f'mqtt = {{ url = "{url}" }}', "[sites.home]", "latitude = 0"]
    lines.append(f"longitude = {180 - now % 86400 / 240}")  # where it is noon
    lines += ['timezone = "UTC"', 'sunshine = { topic = "weather", field = "lux", unit = "lx" }']
    names = [f"blind{number}" for number in range(DEVICES - 1)]
    for facade in range(10):
        blind = f'{{ devices = {json.dumps(names[facade::10])}, moves = 2, only_if = "warm" }}'
        lines.append(
            f"windows.w{facade} = {{ facing = {36 * facade}, height_m = 2, blind = {blind} }}"
        )
    lines += [
        "[devices]",
        *(f'{name} = {{ kind = "blind", zigbee2mqtt = "{name}" }}' for name in names),
    ]
    return "\n".join(lines) + textwrap.dedent(
        """
        awning = { kind = "awning", tasmota = "awning", extended_is = 0 }
        [conditions]
        warm = { topic = "weather", field = "temp", above = 22, release = 20 }
        gale = { topic = "weather", field = "wind_kmh", above = 40, release = 25 }
        [rules]
        patio = { only_if = "warm", set = { awning = "out" } }
        [protections]
        wind = { when = "gale", set = { awning = "in" } }
        """
    )


def _weather(number):
    lux = 60_000 + 50_000 * math.sin(number / 7)  # so that every window's verdict keeps changing
    return "weather", json.dumps(
        {"lux": round(lux), "temp": 25 + number % 3, "wind_kmh": number % 20}
    )


def _report(number):
    return f"zigbee2mqtt/blind{number % (DEVICES - 1)}", json.dumps({"position": number % 100})


FLOODS = {"readings": _weather, "reports of blinds": _report}


def behind_a_flood(name, message):
    with stage() as broker, Listener(broker, "cmnd/awning/#") as listener:
        Path("sunbell.toml").write_text(large_house(broker.url, time.time()))
        listener.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.publish(*_weather(0), retain=True)
        with daemon():
            listener.wait(ORDERS, lambda order: order.text == "0")
            time.sleep(5)
            start = time.time()
            for number in range(READINGS):
                time.sleep(max(start + WITHIN_S * number / READINGS - time.time(), 0))
                listener.client.publish(*message(number))
            start = time.time()
            listener.client.publish("weather", '{"wind_kmh": 90}')
            delay_s = listener.wait(ORDERS, lambda order: order.text == "100").at - start
    label = f"with {DEVICES} devices, behind {READINGS:,} {name} in {WITHIN_S:g} s"
    show(label, 1000 * delay_s, "ms", most=1000)


def cost_of_a_reading():
    """On an injected clock, one every 10 s from noon, each with a step of its own."""
    start = "2027-06-01T12:00Z"
    with stage():
        text = 'service.state_dir = "state"\n' + large_house("mqtt://localhost", at(start))
        home = simulated_home(text, start)
        home.plug("awning", "tasmota", "cover")
        for number in range(DEVICES - 1):
            home.plug(f"blind{number}", "zigbee2mqtt", "cover")
        home.start().publish(*_weather(0), retain=True)
        home.pass_time(300)
        costs_ms = []
        for number in range(600):
            home.pass_time(10)
            began = time.process_time()
            home.hear(*_weather(number), replay=False, retained=False)
            home.service.step()
            costs_ms.append(1000 * (time.process_time() - began))
    show(
        f"a reading's cost to that house of {DEVICES}, on average", np.mean(costs_ms), "ms", most=5
    )


def one_gust():
    print("\nA gust, in the whole home of the examples")
    text = (ROOT / "config/home.toml").read_text().replace(', off_delay = "15m"', "")
    text = text.replace(
        'only_if = ["south.sunny", "warm"]', 'only_if = "not gale"\nenabled = false'
    )
    delays_ms = []
    with (
        stage() as broker,
        Listener(broker, "cmnd/awning/#") as listener,
        Listener(broker) as everything,
    ):
        Path("sunbell.toml").write_text(text.replace("mqtt://localhost:1883", broker.url))
        listener.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def order_after(topic, payload):
            count, start = len(listener.on(ORDERS)), time.time()
            listener.client.publish(topic, payload)
            return listener.wait_for_count(ORDERS, count + 1)[-1].at - start

        listener.publish("weather", '{"wind_kmh": 5}', retain=True)
        with daemon():
            everything.wait("sunbell/home/eclipse")
            order_after("sunbell/home/rule/patio/enabled/set", "ON")
            for _ in range(GUSTS):
                time.sleep(0.4)  # so that the broker has to be probed first
                delays_ms.append(1000 * order_after("weather", json.dumps({"wind_kmh": 90})))
                order_after("weather", json.dumps({"wind_kmh": 5}))
    show(f"from its message to the order, median of {GUSTS}", np.median(delays_ms), "ms")
    show("the same at worst", max(delays_ms), "ms", most=100)
