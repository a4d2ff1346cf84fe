"""`make bench`, or `make bench ARGS="sun eclipses fleet"` for some parts; `heat` only so."""

import compileall
import importlib
import os
import platform
import sys
import warnings

from tests.support.given import ROOT

compileall.compile_dir(ROOT / "daemon", quiet=1)  # as pip does when it installs
warnings.filterwarnings("ignore", module="suncalc")  # of twilights that do not happen
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for part in sys.argv[1:] or [
    "home",
    "readings",
    "month",
    "lights",
    "sun",
    "eclipses",
    "daemon",
    "protection",
    "page",
    "remote",
    "fleet",
]:
    importlib.import_module(f"tests.benchmarks.{part}").main()
