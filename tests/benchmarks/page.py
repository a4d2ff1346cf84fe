"""Twenty greedy clients of the status page: how late events are, and how long answers take."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.benchmarks.figures import show
from tests.benchmarks.stage import daemon, peak_mb, stage
from tests.support.broker import Listener
from tests.support.noon import Noons
from tests.support.web import Web

HOME = """
[sites.home]
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"
windows.lounge = { facing = "SW", height_m = 2, blind = { devices = ["lounge"] } }
[devices]
lounge = { kind = "blind", publish = "lounge", sites = "*" }
"""
COSTLY = ["/calendar.ics?site=home&from={}-01-01&days=366", "/pictures/home/year/{}.svg"]
GREEDY = 5 * COSTLY + 10 * ["/?site=home"]
FIRST_S, EVENTS, APART_S = 10, 100, 0.3


def answers(web, path, years, until):
    """The status and the seconds taken of each request, made one after another."""
    found = []
    while time.time() < until:
        start = time.perf_counter()
        status = web(path.format(next(years))).status
        found.append((status, time.perf_counter() - start))
    return found


def main():
    print(f"\nThe status page with {len(GREEDY)} greedy clients")
    years = itertools.cycle(range(1950, 2100))  # so that no answer comes from a cache
    with stage() as broker, Listener(broker, "sunbell/+/event/solar_noon") as listener:
        web = Web()
        delays_s = {f"site{n}": FIRST_S + n * APART_S for n in range(EVENTS)}
        until = max(Noons(broker, web.table + HOME, **delays_s).due.values())
        paths = ["/healthz", *GREEDY]
        with daemon() as process, ThreadPoolExecutor(len(paths)) as pool:
            web.ready()
            health, *greedy = pool.map(lambda path: answers(web, path, years, until), paths)
            events = listener.wait_for_count("#", EVENTS)
            memory_mb = peak_mb(process.children()[0])
    late_ms = [1000 * (message.at - message.json["timestamp"]) for message in events]
    show(f"due to subscriber, median of {EVENTS}", np.median(late_ms), "ms")
    show("due to subscriber, worst", max(late_ms), "ms", most=100)
    show("slowest answer of /healthz", max(taken_s for _, taken_s in health), "s", most=3)
    for words, wanted, most_s in (("refusal", 503, 5), ("costly answer", 200, None)):
        times_s = [taken_s for status, taken_s in itertools.chain(*greedy) if status == wanted]
        show(f"slowest {words}", max(times_s, default=0), "s", most=most_s)
    show("the page's peak resident memory", memory_mb, "MB")
