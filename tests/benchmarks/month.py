"""config/home.toml after a simulated month of breezy weather, with a reading every 10 s."""

import json
import logging
import os
import socket
import subprocess
import sys
import time
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

from tests.benchmarks.figures import show
from tests.benchmarks.stage import peak_mb, stage
from tests.support import held_clock
from tests.support.broker import Listener
from tests.support.given import DAY, ROOT
from tests.support.held_clock import HeldClock
from tests.support.simulation import WiredHome

DAYS, EVERY_S = int(os.environ.get("DAYS", "30")), 10
ORDERS = "cmnd/awning/ShutterPosition1"
CALM, GUST = ({"lux": 0, "temp": 15, "wind_kmh": wind} for wind in (5, 90))


def weather(day):
    """A day's messages from midnight: broken cloud, a warm afternoon, and a wind round `release`.

    One gust in the morning raises the gale, and the wind then keeps its `off_delay` starting.
    """
    random, hours = np.random.default_rng(day), np.arange(0, DAY, EVERY_S) / 3600
    daylight = np.maximum(np.sin((hours - 5.3) / 16 * np.pi), 0) * (hours > 5.3)
    is_clear = np.repeat(random.random(24 * 6) < 0.7, len(hours) // (24 * 6))
    lux = 90_000 * daylight * np.where(is_clear, 1, 0.25) * random.uniform(0.9, 1.1, len(hours))
    temp = 19 + 7 * np.sin((hours - 9) / 12 * np.pi) + random.uniform(-0.3, 0.3, len(hours))
    wind = random.uniform(22, 28, len(hours))
    wind[int(random.uniform(8, 11) * 360)] = 60
    for row in np.column_stack([lux, temp, wind]).round(1).tolist():
        yield json.dumps(dict(zip(CALM, row, strict=True)))


def furnished(start):
    """The example's home on an injected clock, with a simulator for each of its devices."""
    tables = tomllib.loads((ROOT / "config/home.toml").read_text())
    for name in ("kitchen", "study"):  # the simulator has one shutter
        tables["devices"][name] = {"kind": "blind", "tasmota": name}
    site, service = tables.pop("sites")["home"], {"state_dir": Path("state").absolute()}
    home = WiredHome(site, start.isoformat(), **tables, service=service)
    for device in home.settings.devices.values():
        kind = "cover" if device.is_cover else device.kind
        home.plug(str(getattr(device, device.make)), device.make, kind)
    home.kept["zigbee2mqtt/terrace_door"] = '{"contact": true}'
    return home.start()


def live_a_day(home, day):
    """Gives the megabytes written, and the median milliseconds that a reading took."""
    written, costs_s = psutil.Process().io_counters().write_bytes, []
    for count, message in enumerate(weather(day)):
        home.hear("weather", message, replay=False, retained=True)
        began = time.process_time()
        home.service.step()
        costs_s.append(time.process_time() - began)
        for gadget in home.gadgets.values():
            if gadget.kind == "cover":
                gadget.tick()
            if count % 30 == 0:  # they are chatty
                gadget.report()
        home.wait(EVERY_S)
    home.messages.clear()
    return (psutil.Process().io_counters().write_bytes - written) / 1e6, 1000 * np.median(costs_s)


def gusts_after(home, broker):
    """The real daemon goes on from the month's ledger. Gives delays in ms, and its peak memory."""
    text = (ROOT / "config/home.toml").read_text().replace("mqtt://localhost:1883", broker.url)
    Path("sunbell.toml").write_text(f'{text}\n[service]\nstate_dir = "state"\nclock_wait = 0\n')
    clock, delays_ms = HeldClock("clock").go_to(home.clock.now() + 5), []
    with Listener(broker, "cmnd/awning/#") as orders, Listener(broker, "sunbell/#") as topics:
        orders.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line = [sys.executable, "-P", held_clock.__file__, str(clock.path), "run"]
        with psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                topics.wait("sunbell/home/eclipse")
                for _ in range(10):
                    for _ in range(4):  # until the `off_delay` is over
                        orders.publish("weather", json.dumps(CALM))
                        time.sleep(0.15)
                        clock.go_to(clock.now() + 400)
                        time.sleep(0.15)
                    count, began = len(orders.on(ORDERS)), time.time()
                    orders.client.publish("weather", json.dumps(GUST))
                    order = orders.wait_for_count(ORDERS, count + 1)[count]
                    assert order.text == "100"
                    delays_ms.append(1000 * (order.at - began))
                return delays_ms, peak_mb(process)
            finally:
                process.terminate()


def main():
    print(f"\nconfig/home.toml, through {DAYS} breezy days")
    logging.getLogger("sunbell").setLevel(logging.ERROR)
    with stage() as broker:
        home = furnished(datetime(2027, 6, 1, tzinfo=UTC) - timedelta(hours=2))
        megabytes, costs_ms = np.array([live_a_day(home, day) for day in range(DAYS)]).T
        orders = sum(home.service.effector.devices.orders_by.values())
        home.stop()
        delays_ms, peak = gusts_after(home, broker)
    show("orders a day", orders / DAYS, "")
    show("written to the ledger a day, on average", megabytes.mean(), "MB", most=5)
    show("the same on the worst day", megabytes.max(), "MB", most=5)
    show("a reading on the first day, median", costs_ms[0], "ms")
    show("on the last day, as a multiple of that", costs_ms[-1] / costs_ms[0], "", most=1.25)
    show("then from a gust to its order, median of 10", np.median(delays_ms), "ms")
    show("the same at worst", max(delays_ms), "ms", most=100)
    show("the daemon's peak memory", peak, "MB", most=75)
