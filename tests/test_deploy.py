import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from tests.support.broker import free_port
from tests.support.given import AT_BARCELONA, ROOT
from tests.support.manual import code_blocks
from tests.support.project import DEPENDENCIES

DEPLOY = ROOT / "deploy"
HOME = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'
NOBODY = 65534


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
    scripts = (DEPLOY / "install.sh", ROOT / ".ci/run", ROOT / "tests/systemd/boot.sh")
    assert run("shellcheck", *scripts) == ""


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


def test_the_compose_files_read_only_root_has_a_temporary_folder():
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["sunbell"]
    assert service["read_only"]
    assert "/tmp" in [mount.partition(":")[0] for mount in service.get("tmpfs", [])]


def test_the_manuals_listener_admits_only_those_with_the_password(mosquitto, cli, tmp_path):
    (listener,) = code_blocks("guide/install.md", "Let devices connect", "conf")
    (login,) = code_blocks("guide/install.md", "Let devices connect", "toml")
    assert "listener 1883\n" in listener  # with no address, so on every interface
    port, passwords = free_port(), tmp_path / "passwd"
    run("mosquitto_passwd", "-c", "-b", passwords, "home", "a secret")
    listener = listener.replace("listener 1883", f"listener {port} 127.0.0.1")
    mosquitto(listener.replace("/etc/mosquitto/passwd", str(passwords)))

    def check(text):
        text = text.replace("mqtt://localhost", f"mqtt://127.0.0.1:{port}")
        Path("sunbell.toml").write_text(f"{text}\n{HOME}")
        return cli("check")

    assert check(login).status == 0
    for wrong in (login.replace("a secret", "a guess"), login.partition("username")[0]):
        refused = check(wrong)
        assert refused.status != 0
        assert "password" in refused.out + refused.err


def test_a_user_who_may_not_read_the_settings_is_told_what_to_do(cli, tmp_path):
    settings = Path("sunbell.toml")
    settings.write_text(HOME)
    assert cli("times").status == 0  # while Python's own files can surely be imported
    settings.chmod(0)
    tmp_path.chmod(0o755)
    own_id = os.geteuid()
    os.seteuid(own_id or NOBODY)  # root reads anything
    try:
        message = cli.refusal("times")
    finally:
        os.seteuid(own_id)
    assert "sunbell.toml: Permission denied; use sudo" in message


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
    kept = {path for path in root.rglob("*") if not path.is_dir()}
    assert kept == {settings, settings.with_suffix(".schema.json")}
    run(*install, "--uninstall", "--purge")
    assert not settings.exists()


def test_only_the_paho_that_these_tests_try_is_allowed():
    """sunbell uses its private parts, which any release may change."""
    (paho,) = (own for own in map(Requirement, DEPENDENCIES) if own.name == "paho-mqtt")
    assert paho.specifier == f"=={metadata.version(paho.name)}"


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_every_dependency_has_a_wheel_for_a_64_bit_pi(python):
    # Raspberry Pi OS 12 has glibc 2.36.
    platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 37)]
    options = ["--only-binary=:all:", f"--python-version={python}", "--dest=wheels", *platforms]
    run(sys.executable, "-m", "pip", "download", *options, *DEPENDENCIES)
    assert list(Path("wheels").glob("numpy-*aarch64.whl"))
