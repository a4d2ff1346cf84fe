"""As a user installs it: outside the checkout, from a wheel and from git."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.broker import Broker
from tests.support.given import AT_BARCELONA, ROOT
from tests.support.running import Process
from tests.support.web import Web

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize(
    "python", [sys.executable, os.environ.get("PYTHON_3_13")], ids=["own", "3.13"]
)
def test_an_installed_copy_runs_draws_and_serves(python, source, listen, cleanup, monkeypatch):
    if not python:
        pytest.skip("PYTHON_3_13 is not set")
    subprocess.run([python, "-m", "venv", "venv"], check=True)
    pip, what = ["venv/bin/pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", "dist", ROOT], check=True)
        (what,) = Path("dist").glob("sunbell-*-py3-none-any.whl")
    subprocess.run([*pip, "install", what], check=True)

    for picture in ("eclipse-map", "sundial"):
        line = ["venv/bin/sunbell", "draw", picture, *AT_BARCELONA.split(), "-o", "picture.svg"]
        subprocess.run(line, check=True)
        assert Path("picture.svg").stat().st_size > 5000
    web, embedded = Web(), Broker()
    monkeypatch.setenv("SUNBELL_WEB__LISTEN", web.address)
    monkeypatch.setenv("SUNBELL_MQTT__EMBEDDED_PORT", str(embedded.port))
    process = cleanup.enter_context(Process(["run", *AT_BARCELONA.split()], "venv/bin/sunbell"))
    assert "Solar noon" in web.ready()("/").text
    assert web("/static/page.js").status == web("/calendar.ics").status == 200
    assert listen(embedded).wait("sunbell/home/today").json["sunset"]
    assert process.stop() == 0
    assert "Warning" not in process.output
