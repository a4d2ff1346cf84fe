"""What a home's people do, as whole processes, each beside its baseline."""

import json
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.figures import ROUNDS, show
from tests.benchmarks.stage import daemon, peak_mb, processor_s, stage
from tests.support.broker import Listener
from tests.support.given import AT_BARCELONA, ROOT
from tests.support.web import Web

HOUSE, HOME = ROOT / "tests/data/house.toml", ROOT / "config/home.toml"
YEAR, WEATHER_S = "--from 2027-01-01 --until 2028-01-01", 120
ASTRAL = """
from datetime import UTC, datetime, timedelta
from astral import Observer, sun
place, start = Observer(47.4, 8.5), datetime(2027, 1, 1, tzinfo=UTC)
for window in range(8):
    for step in range(365 * 288):
        sun.zenith_and_azimuth(place, start + timedelta(minutes=5 * step))
"""
# A process starts with the peak memory of the one that forks it, so a small one does that.
MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
assert status == 0
print(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)
"""
ASKED = [
    "/",
    "/?date=2030-06-01",
    "/calendar.ics?events=sunrise,sunset,eclipses&days=366",
    "/calendar.ics?days=366",
    "/api/sites/home/plan?days=366",
    "/api/sites/home/times?days=366",
    "/api/sites/home/eclipses?days=7305",
    "/pictures/home/year/2027.svg",
    *(f"/pictures/home/eclipse-{what}/2027-08-02.svg" for what in ("map", "view")),
    "/pictures/home/eclipse-map/2028-12-31.svg",
    *(f"/pictures/home/year/{year}.svg" for year in range(2028, 2034)),
    *(f"/?date={year}-12-01" for year in range(2028, 2034)),
    "/metrics",
]


def run(*arguments):
    """Seconds, and peak memory in MB."""
    line = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    return tuple(map(float, subprocess.check_output(line).split()))


def sunbell(line):
    return run("-m", "sunbell", *shlex.split(line))


def commands():
    def plan(path, period=YEAR):
        return sunbell(f"plan -c {shlex.quote(str(path))} {period} --format json")

    facades = re.findall(r"facing=(\d+)", HOUSE.read_text())
    more = (
        f"[sites.home.windows.x{n}]\nfacing={int(facing) + 1 + n // 8}\nheight_m=1.5\n"
        f"blind={{devices=['x{n}']}}\n[devices.x{n}]\nkind='blind'\npublish='x/{n}'\n"
        for n, facing in enumerate(9 * facades)
    )
    Path("large.toml").write_text(HOUSE.read_text() + "".join(more))
    contenders = {
        "astral": lambda: run("-c", ASTRAL),
        "house": lambda: plan(HOUSE),
        "times": lambda: sunbell(f"times {AT_BARCELONA} --days 1"),
        "calendar": lambda: sunbell(f"plan {AT_BARCELONA} {YEAR} --format ics"),
        "check": lambda: sunbell(f"check -c {shlex.quote(str(HOME))} --offline"),
    }
    rounds = [[own() for own in contenders.values()] for _ in range(ROUNDS)]
    seconds, megabytes = (dict(zip(contenders, own, strict=True)) for own in np.median(rounds, 0).T)
    for name, words in {
        "astral": "astral's Sun for its windows",
        "house": "a year of the house",
    }.items():
        show(words, seconds[name], "s")
    show("the house, as a multiple of astral's speed", seconds["astral"] / seconds["house"], "", 4)
    show("its peak memory", megabytes["house"], "MB", most=100)
    for words, (taken_s, peak), most in (
        ("ten years", plan(HOUSE, "--from 2027-01-01 --until 2037-01-01"), 11),
        ("80 windows", plan("large.toml"), 10),
    ):
        show(f"{words}, as a multiple of that year", taken_s / seconds["house"], "", most=most)
        show("their peak memory", peak, "MB", most=100)
    show("`times` for a day", seconds["times"], "s")
    for name, words, most in (
        ("calendar", "a year's calendar", 2),
        ("check", "`check` of a home", 3),
    ):
        show(f"{words}, as a multiple of `times`", seconds[name] / seconds["times"], "", most=most)


def page(path):
    with stage() as broker:
        web, text = Web(), re.sub(r"\[mqtt\]\n.*", "", path.read_text())
        Path("sunbell.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\n{web.table}{text}')
        with daemon() as process:
            web.ready()
            assert [web(path).status for path in ASKED] == [200] * len(ASKED)
            peak = peak_mb(process.children()[0])
    show(f"the page of {path.name}, after all its longest answers", peak, "MB", most=90)


def weather():
    """A station that reports every 10 s, with figures that wander but cross no threshold."""
    with stage() as broker, Listener(broker, "sunbell/+/eclipse") as listener:
        Path("sunbell.toml").write_text(
            HOME.read_text().replace("mqtt://localhost:1883", broker.url)
        )
        random, ledger, writes = np.random.default_rng(1), Path("state/ledger.sqlite"), set()

        def report():
            lux, temp, wind_kmh = random.uniform([9000, 12, 0], [12_000, 14, 20]).round(1)
            figures = {"lux": lux, "temp": temp, "wind_kmh": wind_kmh}
            listener.publish("weather", json.dumps(figures), retain=True)

        report()
        with daemon() as process:
            listener.wait("#")
            time.sleep(5)
            report()
            time.sleep(5)
            before = processor_s(process)
            for _ in range(WEATHER_S // 10):
                writes.add(ledger.stat().st_mtime_ns)
                report()
                time.sleep(10)
            load = (processor_s(process) - before) / WEATHER_S * 100
            show("the daemon of home.toml, with weather every 10 s", load, "% of a core", most=0.1)
            show("its peak memory", peak_mb(process), "MB", most=70)
            show(f"writes to the ledger in {WEATHER_S} s", len(writes) - 1, "")


def main():
    print(f"\nA home; times are the median of {ROUNDS} rounds, but for the two longest")
    with stage():
        commands()
    for path in (HOUSE, HOME):
        page(path)
    weather()
