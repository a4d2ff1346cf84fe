"""`make bench`, or `make bench ARGS="sun eclipses daemon fleet"` for some parts."""

import importlib
import os
import platform
import sys

print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for part in sys.argv[1:] or ["sun", "eclipses", "daemon", "fleet"]:
    importlib.import_module(f"tests.benchmarks.{part}").main()
