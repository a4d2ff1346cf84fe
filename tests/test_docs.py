"""The manual's examples run, and its links lead somewhere."""

import doctest
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.support.given import ROOT, at
from tests.support.held_clock import HeldClock
from tests.support.manual import code_blocks
from tests.support.web import Web

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
HOME = '\n[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'
LISTINGS = ("times", "plan", "sun", "eclipse", "eclipses", "solar-time", "draw", "history")


def blocks(language):
    return [
        pytest.param(block, id=f"{page.relative_to(ROOT)}:{index}")
        for page in PAGES
        for index, block in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
        )
    ]


def test_the_library_examples():
    result = doctest.testfile(str(ROOT / "docs/reference/library.md"), module_relative=False)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("block", blocks("toml"))
def test_the_settings_examples_load(block, cli, monkeypatch):
    Path("pinctrl").touch(mode=0o755)  # a Pi has it, and `check` warns of a program that is missing
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    Path("sunbell.toml").write_text(block if "latitude" in block else block + HOME)
    result = cli("check --offline --brief")
    assert (result.status, result.err) == (0, "")


@pytest.mark.parametrize(
    "line",
    [
        line
        for page in PAGES
        for line in re.findall(
            rf"^sunbell ((?:{'|'.join(LISTINGS)}) [^#\n]*)", page.read_text(), re.M
        )
    ],
)
@pytest.mark.slow
def test_the_command_examples_run(line, cli):
    Path("sunbell.toml").write_text(HOME)
    Path("config").symlink_to(ROOT / "config")
    result = cli(line)
    assert (result.status, result.err) == (0, "")


@pytest.mark.slow
def test_the_examples_that_need_a_broker_run(mosquitto, cli, listen, monkeypatch):
    """Each is run as it is written, but on the test's broker, and a rehearsal at once."""
    broker, clock = mosquitto(), HeldClock("clock").go_to(at("2027-06-01T10:00"))
    skipping = code_blocks("guide/devices.md", "Skip one", "toml")[0]
    Path("sunbell.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\n{HOME}{skipping}')
    Path("config").symlink_to(ROOT / "config")
    listener = listen(broker)
    cli.spawn("run", clock)
    listener.wait("sunbell/home/device/bedroom")
    pattern = (
        r"^(?:sudo )?((?:sunbell (?:check|discover|rehearse)|mosquitto_[ps]ub) .*|sunbell check)$"
    )
    lines = [line for page in PAGES for line in re.findall(pattern, page.read_text(), re.M)]
    assert len(lines) >= 10
    for line in lines:
        program, *arguments = shlex.split(line.replace("mqtt://localhost", broker.url))
        if program == "sunbell":
            fast = f" --speed 1e9 --broker {broker.url}" * (arguments[0] == "rehearse")
            with monkeypatch.context() as patch:
                if "--web" in arguments:
                    patch.setenv("SUNBELL_WEB__LISTEN", Web().address)
                process = cli.spawn(shlex.join(arguments) + fast)
            assert process.ended() == 0, process.output
        else:
            once = ["-C", "1"] * (program == "mosquitto_sub")
            subprocess.run(
                [program, "-p", str(broker.port), *arguments, *once], check=True, timeout=60
            )
        if arguments[-1] == "40":  # before the next example undoes it
            listener.wait("+/home/device/bedroom", lambda m: m.json["wanted"] == {"position": 40})
    listener.wait("sunbell/home/rule/wake/skip_next", lambda message: message.text == "ON")


def test_the_example_of_an_event_has_an_events_keys_and_values(cli):
    shown = json.loads(code_blocks("guide/events.md", "Events", "json")[0])
    Path("sunbell.toml").write_text(HOME)
    (planned,) = cli.json("plan --from 2027-03-01 --events sunset")
    assert at(shown["time"]) == pytest.approx(planned["timestamp"], abs=1)
    assert shown == pytest.approx(planned | {key: shown[key] for key in ("late", "time")}, abs=1)


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_that_are_named_exist(page):
    names = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / page).read_text())
    assert len(names) > 10
    folders = (ROOT, ROOT / "daemon/sunbell")
    assert [name for name in names if not any((own / name).exists() for own in folders)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
