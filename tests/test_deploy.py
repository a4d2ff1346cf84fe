import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.support.given import AT_BARCELONA, ROOT

DEPLOY = ROOT / "deploy"


def run(*command, status=0):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    result = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHON": sys.executable},
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_scripts_pass_shellcheck():
    assert run("shellcheck", DEPLOY / "install.sh", ROOT / ".ci/run") == ""


def test_the_unit_is_valid_and_hardened():
    text = (DEPLOY / "sunbell.service").read_text()
    Path("sunbell.service").write_text(text.replace("/opt/sunbell/current", sys.prefix))
    assert "sunbell" not in run("systemd-analyze", "verify", "./sunbell.service")
    report = run("systemd-analyze", "security", "--offline=true", "./sunbell.service")
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 2


def test_the_compose_files_variables_are_whole_settings(cli, monkeypatch):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["sunbell"]
    given = {"LATITUDE": "41.39", "LONGITUDE": "2.17", "TIMEZONE": "Europe/Madrid"}
    for name, value in service["environment"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{(\w+).*\}", lambda match: given[match[1]], value))
    assert "41.39° N, 2.17° E, Europe/Madrid" in cli("check --offline").out


@pytest.mark.slow
def test_the_installer_installs_upgrades_and_uninstalls(tmp_path):
    root = tmp_path / "scratch root"
    install = (str(DEPLOY / "install.sh"), "--root", root)
    command, settings = str(root / "usr/local/bin/sunbell"), root / "etc/sunbell/sunbell.toml"
    assert "--lat" in run(*install, status=2)
    run(*install, *AT_BARCELONA.split())
    assert "Europe/Madrid" in run(command, "check", "--offline", "-c", settings)
    assert (root / "etc/systemd/system/sunbell.service").exists()
    assert settings.stat().st_mode & 0o777 == 0o640

    first, good = (root / "opt/sunbell/current").resolve(), settings.read_text()
    settings.write_text(good + "typo = 1")
    assert "typo" in run(*install, status=2)
    assert list(root.glob("opt/sunbell/release.*")) == [first]
    settings.write_text(good)
    run(*install, "--lat", "0", "--lon", "0")
    assert list(root.glob("opt/sunbell/release.*")) == [(root / "opt/sunbell/current").resolve()]
    assert not first.exists()
    assert "41.39" in run(command, "check", "--offline", "-c", settings)

    for _ in range(2):
        run(*install, "--uninstall")
    assert [path for path in root.rglob("*") if not path.is_dir()] == [settings]
    run(*install, "--uninstall", "--purge")
    assert not settings.exists()


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_every_dependency_has_a_wheel_for_a_64_bit_pi(python):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    # Raspberry Pi OS 12 has glibc 2.36.
    platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 37)]
    options = ["--only-binary=:all:", f"--python-version={python}", "--dest=wheels", *platforms]
    run(sys.executable, "-m", "pip", "download", *options, *needed)
    assert list(Path("wheels").glob("numpy-*aarch64.whl"))
