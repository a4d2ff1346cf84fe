"""Mosquitto and a scratch folder, in which to run the real daemon."""

import os
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import psutil

from tests.support.broker import Mosquitto


@contextmanager
def stage():
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Mosquitto(Path(folder)) as broker:
        yield broker


@contextmanager
def daemon(*arguments):
    environment = os.environ | {
        "SUNBELL_SERVICE__STATE_DIR": "state",
        "SUNBELL_SERVICE__CLOCK_WAIT": "0",
    }
    line = [sys.executable, "-m", "sunbell", "run", *arguments]
    with subprocess.Popen(
        line, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def peak_mb(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def processor_s(process):
    """From the scheduler's own count, which is far finer than clock ticks."""
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9
