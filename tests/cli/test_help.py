import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import typer

from sunbell.cli.main import make_app
from tests.settings.test_load import HOME
from tests.support.given import AT_BARCELONA, slow_after

_ALL = typer.main.get_command(make_app()).commands
COMMANDS = [*_ALL, *(f"draw {picture}" for picture in _ALL["draw"].commands)]
SUNBELL = Path(sys.executable).with_name("sunbell")
TERRACE = '[devices.terrace]\nkind = "blind"\nzigbee2mqtt = "terrace"\n'


@pytest.mark.parametrize("command", slow_after(10, COMMANDS))
def test_each_command_has_an_example_that_works(cli, command):
    text = " ".join(cli(f"{command} --help").out.split())
    example = re.search(rf"Example: sunbell ({command}\b.*?) (Arguments|Options):", text)[1]
    # These would reach for the machine's broker.
    if command not in ("run", "rehearse", "check", "discover"):
        Path("sunbell.toml").write_text(HOME + TERRACE)
        result = cli(example)
        assert (result.status, result.err) == (0, "")


@pytest.mark.parametrize("line", ["--help", ""])
def test_the_help_groups_every_command_and_cuts_no_summary_short(cli, line):
    home, sky = cli(line).out.split("Running a home:")[1].split("Asking the sky:")
    home, sky = (dict(re.findall(r"^  (\S+) +(.*)", part, re.M)) for part in (home, sky))
    assert (sorted(home | sky), "why" in home, "times" in sky) == (sorted(_ALL), True, True)
    assert all(re.fullmatch(r"[^.]+\.", summary) for summary in (home | sky).values())
    assert "..." not in cli("draw --help").out.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", "pydantic"),
        (
            f"times {AT_BARCELONA} --format json",
            "rich sunbell.control sunbell.plan.planner sqlite3",
        ),
        (f"plan {AT_BARCELONA} --format ics", "rich drawsvg sqlite3"),
        (f"check {AT_BARCELONA} --offline", "rich drawsvg sqlite3"),
    ],
)
@pytest.mark.slow
def test_a_command_imports_only_what_it_uses(line, unused):
    command = [sys.executable, "-X", "importtime", "-m", "sunbell", *line.split()]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {row.rpartition("|")[2].strip() for row in report.splitlines()}
    heavy = {"paho", "apscheduler", "flask", "holidays", "tomlkit", "amqtt", *unused.split()}
    assert ("typer" in loaded, loaded & heavy) == (True, set())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("sunbell ec", ["eclipses", "eclipse"]),
        ("sunbell draw sun", ["sunpath", "sundial"]),
        ("sunbell plan --u", ["--until"]),
    ],
)
@pytest.mark.slow
def test_shell_completion(words, expected):
    asking = {
        "_SUNBELL_COMPLETE": "complete_bash",
        "COMP_WORDS": words,
        "COMP_CWORD": str(words.count(" ")),
    }
    assert (
        subprocess.check_output([SUNBELL], env=os.environ | asking, text=True).split() == expected
    )


@pytest.mark.slow
def test_a_long_listing_streams_with_a_progress_bar_on_the_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal, its_end = pty.openpty()
    line = [SUNBELL, "plan", *AT_BARCELONA.split(), "--from=1900-01-01", "--until=2151-01-01"]
    with (
        Path("plan").open("w") as file,
        subprocess.Popen(line, stdout=file, stderr=its_end) as process,
    ):
        os.close(its_end)
        shown = b""
        with suppress(OSError):
            # On a busy machine the bar comes before the first rows.
            while b"%" not in shown or Path("plan").stat().st_size < 500:
                shown += os.read(terminal, 1000)
        process.kill()
    os.close(terminal)
    assert b"Working" in shown
    listing = Path("plan").read_text()
    assert "1900-01-01" in listing[:500]
    assert "2150-12-31" not in listing
