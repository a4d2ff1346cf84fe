"""What the shell is offered after Tab."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.setup.announcements import HOME

SETTINGS = f"""\
sites_file = "sites.csv"
{HOME}windows.south = {{ facing = "S" }}
[devices]
porch = {{ kind = "light", tasmota = "porch", sites = "*" }}
"Salón $(lamp)" = {{ kind = "light", tasmota = "lamp", sites = "*" }}
[rules.supper]
at = "sunset"
sites = "*"
"""


@pytest.fixture
def complete(cli, monkeypatch):
    Path("sunbell.toml").write_text(SETTINGS, encoding="utf-8")
    Path("sites.csv").write_text("name,latitude,longitude\nHill hut,42,2\n")

    def words_after(line):
        with monkeypatch.context() as patch:
            patch.setenv("_SUNBELL_COMPLETE", "complete_bash")
            patch.setenv("COMP_WORDS", f"sunbell {line}")
            patch.setenv("COMP_CWORD", str(line.count(" ") + 1))
            result = cli("")
        assert (result.status, result.err) == (0, "")
        return result.out.split()

    return words_after


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("disc", "discover"),
        ("times --site ", "Hill_hut home"),
        ("draw year --site h", "home"),
        ("why ", "porch Salon_lamp"),
        ("history so", "south solar_noon solar_midnight solar_eclipse_begin"),
        ("history sup", "supper"),
        ("init --tz Europe/Ma", "Europe/Madrid Europe/Malta Europe/Mariehamn"),
        ("plan --events moon,tw", "moon,twilight"),
    ],
)
def test_what_is_offered(line, expected, complete):
    assert complete(line)[:4] == expected.split()


def test_the_commands_take_what_is_offered(complete, cli):
    site, device = complete("why --site H")[0], complete("why S")[0]
    assert cli.json(f"why {device} --site {site}")[0]["device"] == "Salón $(lamp)"
    assert cli(f"plan --events {','.join(complete('plan --events '))}").status == 0


def test_the_file_on_the_line_is_read(complete):
    Path("other.toml").write_text("[devices.pump]")
    assert complete("why -c other.toml ") == ["pump"]


@pytest.mark.parametrize(
    "content", [b"[devices", b"devices = 5\nsites = 5", b"\0\xff", b'# \xe9\nsites_file = "gone"']
)
def test_bad_settings_give_nothing_and_no_message(content, complete):
    Path("sunbell.toml").write_bytes(content)
    assert complete("why ") == complete("why --site ") == complete("why -c nowhere ") == []


@pytest.mark.slow
def test_the_script_works_in_bash(complete, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    script = """eval "$(sunbell --show-completion bash)"; COMP_WORDS=(sunbell why po); COMP_CWORD=2
        _sunbell_completion sunbell; echo "${COMPREPLY[@]}" """
    assert subprocess.check_output(["bash", "-c", script], text=True) == "porch\n"
