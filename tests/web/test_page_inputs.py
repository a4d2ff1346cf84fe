"""What the daemon hands to the page's process."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

from sunbell.service.page.child import Page
from sunbell.settings.model import Settings
from tests.support.broker import wait_until
from tests.support.project import output_of
from tests.support.web import Web

SETTINGS = """
token = "the page's own"
[mqtt]
url = "wss://SECRET1:SECRET2@broker.example/SECRET3?key=SECRET4"
username = "SECRET5"
password = "SECRET6"
cert_file = "SECRET7.pem"
key_file = "SECRET8.pem"
[sites.home]
latitude = 41.39
longitude = 2.17
[sites.home.windows.lounge]
facing = "SW"
height_m = 2
blind = { devices = ["lounge"], slats = { width_mm = 80, spacing_mm = 70 } }
[devices.lounge]
kind = "blind"
publish = "blind/set"
payload = "SECRET9 ${position}"
tilt_topic = "slats/set"
tilt_payload = "SECRET10"
[rules.moment]
at = "sunset"
do = [
    { post = "https://hook.example/SECRET11", body = "SECRET12", headers = { Key = "SECRET13" } },
    { run = ["notify", "--token", "SECRET14"] },
]
[rules.span]
from = "sunset"
until = "sunrise"
on_begin = { publish = "alarm/set", payload = "SECRET15" }
on_end = [{ post = "https://me:SECRET16@hook.example" }, { run = ["disarm", "SECRET17"] }]
[trouble]
do = { post = "https://hook.example/SECRET18", body = "SECRET19 ${message}" }
"""
# Stands in for the page's process, and writes down all that it is given.
RECORDER = """
import os, sys
from multiprocessing.connection import Connection
given = repr((sys.argv, os.environ)).encode() + Connection(int(sys.argv[-1])).recv_bytes()
with open("part", "wb") as file:
    file.write(given)
os.rename("part", "given")
sys.stdin.read()
"""


def test_the_page_is_given_no_secret_but_its_token(monkeypatch, cleanup):
    settings = Settings.model_validate(tomllib.loads(Web().table + SETTINGS))
    for name in ("SUNBELL_MQTT__PASSWORD", "CREDENTIALS_DIRECTORY", "HTTPS_PROXY", "PYTHON_KEY"):
        monkeypatch.setenv(name, f"SECRET_{name}")
    monkeypatch.setenv("TZ", "Asia/Kathmandu")
    recorder = Path("recorder").absolute()
    recorder.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", RECORDER])} "$@"\n')
    recorder.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(recorder))

    page = Page(dict)
    cleanup.callback(page.stop)
    page.serve(settings)
    wait_until(Path("given").exists)
    given = Path("given").read_bytes()
    assert re.findall(rb"SECRET\w+", given) == []
    for needed in (b"the page's own", b"broker.example", b"lounge", b"Asia/Kathmandu"):
        assert needed in given


def test_a_daemon_with_no_page_imports_nothing_of_it_or_of_editing():
    site = '[sites.home]\nlatitude = 0\nlongitude = 0\ntimezone = "UTC"\n'
    Path("sunbell.toml").write_text(f"{site}[mqtt]\nurl = 'mqtt://127.0.0.1:1'")
    script = """if True:
        import sys, sunbell.cli.main, sunbell.service.daemon as daemon
        daemon.Daemon._loop = lambda _: print(*sys.modules)
        sys.argv = ["sunbell", "run"]
        sunbell.cli.main.main()"""
    modules = output_of(sys.executable, "-c", script).splitlines()[-1].split()
    unneeded = ("flask", "jinja2", "tomlkit", "waitress", "sunbell.web", "sunbell.draw")
    unneeded += ("sunbell.setup", "sunbell.service.editing", "sunbell.service.page.child")
    assert "sunbell.service.core" in modules
    assert [name for name in modules if name.startswith(unneeded)] == []
