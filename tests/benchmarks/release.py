"""The code beside the last release, in turns. `make bench ARGS=release` needs the git history."""

import compileall
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks import daemon, fleet
from tests.benchmarks.figures import ROUNDS
from tests.support.given import ROOT

RELEASE = "03bc242"


def figures():
    load_percent, memory_mb = daemon.idle(10)
    late_ms = daemon.lateness_ms(60)
    ready_s, fleet_mb, lost, rate = fleet.run(3000, "span")
    return {
        "from start to online, s": min(daemon.online_s() for _ in range(3)),
        "idle load, % of a core": load_percent,
        "peak memory, MB": memory_mb,
        "due to subscriber, median of 60, ms": np.median(late_ms),
        "due to subscriber, worst of 60, ms": max(late_ms),
        "3,000 sites: until every retained topic is out, s": ready_s,
        "3,000 sites: peak memory, MB": fleet_mb,
        "3,000 sites: messages lost": lost,
        "3,000 sites: a span's messages a second": rate,
    }


def main():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "daemon"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compileall.compile_dir(folder, quiet=1)
        rounds = {Path(folder, "daemon"): [], ROOT / "daemon": []}
        for _ in range(ROUNDS):
            for source, own in rounds.items():
                os.environ["PYTHONPATH"] = str(source)
                own.append(figures())
        del os.environ["PYTHONPATH"]
    print(f"\n{f'The median of {ROUNDS} rounds':54}{RELEASE:>10}{'now':>10}")
    for name in rounds[ROOT / "daemon"][0]:
        medians = (np.median([one[name] for one in own]) for own in rounds.values())
        print(f"  {name:52}" + "".join(f"{median:10,.2f}" for median in medians))
