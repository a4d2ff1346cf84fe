"""`plan --readings` for a year of sunshine, and for ten times as many readings."""

import gzip
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.figures import ROUNDS, show
from tests.benchmarks.home import sunbell
from tests.support.given import ROOT, at
from tests.support.weather import broken_cloud_lux, write_table

LYNGBY = {"latitude": 55.79064, "longitude": 12.52505}
SETTINGS = """
[sites.home]
latitude = {latitude}
longitude = {longitude}
timezone = "Europe/Copenhagen"
sunshine = {{ topic = "weather", field = "lux", unit = "lx" }}

[sites.home.windows]
east = {{ facing = "E", height_m = 1.4, blind = {{ devices = ["east"], moves = 2 }} }}
south = {{ facing = "S", height_m = 2.1, blind = {{ devices = ["south"], moves = 2 }} }}
west = {{ facing = "W", height_m = 1.4, blind = {{ devices = ["west"], moves = 2 }} }}

[devices]
east = {{ kind = "blind", zigbee2mqtt = "east" }}
south = {{ kind = "blind", zigbee2mqtt = "south" }}
west = {{ kind = "blind", zigbee2mqtt = "west" }}

[rules.night]
from = "civil_dusk"
until = {{ at = "sunrise", not_before = "07:00" }}
set = {{ east = "closed", south = "closed", west = "closed" }}
""".format(**LYNGBY)


def made_up(path, every_s):
    times = np.arange(at("2016-01-01"), at("2017-01-01"), every_s)
    lux = broken_cloud_lux(times, 1, LYNGBY)
    write_table(path, times[lux > 0], sunshine=lux[lux > 0])


def a_year(path):
    """The measured one if the reference folder is at hand. It gives which."""
    measured = ROOT / os.environ.get("SUNBELL_REFERENCE", "none") / "lyngby_2016.csv.gz"
    if not measured.exists():
        made_up(path, 116)
        return "made-up"
    with gzip.open(measured) as packed, path.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return "measured"


def main():
    with tempfile.TemporaryDirectory() as folder:
        settings, year, dense = (Path(folder, name) for name in ("s.toml", "1.csv", "10.csv"))
        settings.write_text(SETTINGS)
        kind = a_year(year)
        made_up(dense, 11.6)
        few, many = (path.read_text().count("\n") - 1 for path in (year, dense))
        line = f"plan -c {settings} --events device --format json --readings"
        seconds, megabytes = np.median([sunbell(f"{line} {year}") for _ in range(ROUNDS)], 0)
        dense_seconds, dense_megabytes = sunbell(f"{line} {dense}")
    print("Past readings")
    show(f"a year of {few:,} {kind} readings", seconds, "s", most=25)
    show("its peak memory", megabytes, "MB", most=100)
    show(f"{many:,} made-up ones, as a multiple of that", dense_seconds / seconds, "", most=11)
    show("their peak memory", dense_megabytes, "MB", most=100)
