"""The installer and the unit under a running systemd, by the manual's own commands."""

import json
import re
from pathlib import Path

import pytest

from tests.support import forms
from tests.support.broker import wait_until
from tests.support.given import at
from tests.support.manual import code_blocks
from tests.support.noon import longitude_of_noon
from tests.systemd.steps import LOGIN, SETTINGS, first_on, install, open_mosquitto_to_devices
from tests.systemd.system import booted

pytestmark = pytest.mark.systemd

DROP_IN = "/etc/systemd/system/sunbell.service.d/override.conf"
HOST_FILES = ("/etc/passwd", "/etc/group", "/etc/systemd/system", "/etc/sunbell", "/opt/sunbell")


def host_state():
    return [path.exists() and path.stat().st_mtime_ns for path in map(Path, HOST_FILES)]


@pytest.fixture(scope="module")
def installed():
    before = host_state()
    with booted() as system:
        assert "sunbell is running" in install(system)
        system(f"cp -p {SETTINGS} /root/first.toml")
        yield system
    assert host_state() == before


@pytest.fixture
def system(installed):
    """The service as the installer left it."""
    yield installed
    installed(
        f"cp -p /root/first.toml {SETTINGS}; rm -f {DROP_IN} /etc/mosquitto/conf.d/home.conf\n"
        "systemctl daemon-reload; systemctl reset-failed; systemctl restart mosquitto sunbell"
    )


def wait_for_status(system, status, login=""):
    wait_until(lambda: first_on(system, "sunbell/status", login) == status, status)


def wait_for_successor(system, pid):
    wait_until(lambda: system.unit("MainPID") not in ("0", pid), "a new process")
    wait_until(lambda: system.unit("ActiveState") == "active", "its start")
    wait_for_status(system, "online")


def test_it_starts_at_boot_and_runs_confined(system):
    assert system("systemctl is-enabled sunbell") == "enabled"
    wait_for_status(system, "online")
    wait_until(lambda: "broker: connected" in system.unit("StatusText"), "the status line")
    pid = system.unit("MainPID")
    assert system(f"stat --format=%U /proc/{pid}/status") == "sunbell"
    assert re.search(r"CapBnd:\s0+\n.*Seccomp:\s2", system(f"cat /proc/{pid}/status"), re.S)
    assert "Read-only" in system(f"nsenter --target={pid} --mount touch /etc/new", status=1)
    assert not may_write_settings(system)


def test_a_reload_adds_a_site_whose_event_is_delivered(system):
    pid = system.unit("MainPID")
    wait_for_status(system, "online")
    # A lasting session keeps the event for us, however long the next steps take.
    session = "-c -i waiting -q 1"
    system(f"mosquitto_sub -h 127.0.0.1 -E -t sunbell/added/event/solar_noon {session}")
    due, longitude = longitude_of_noon(20)
    site = f'[sites.added]\nlatitude = 0\nlongitude = {longitude}\nevents = "solar_noon"\n'
    system.write(SETTINGS, f"{system(f'cat {SETTINGS}')}\n{site}")
    system("systemctl reload sunbell")
    event = json.loads(first_on(system, "sunbell/added/event/solar_noon", session))
    assert at(event["time"]) == pytest.approx(due, abs=0.1)
    assert system.unit("MainPID") == pid
    wait_until(lambda: "solar_noon" in system("sudo sunbell history"), "the history")


def test_a_reload_of_bad_settings_fails_and_the_old_ones_stay(system):
    pid = system.unit("MainPID")
    system(f"echo 'cach_up = 1' >>{SETTINGS}")
    system("systemctl reload sunbell", status=1)
    wait_until(lambda: "cach_up" in system.journal(), "the cause in the log")
    assert (system.unit("ActiveState"), system.unit("MainPID")) == ("active", pid)
    wait_for_status(system, "online")


def test_it_comes_back_after_a_kill(system):
    pid = system.unit("MainPID")
    system(f"kill -KILL {pid}")
    wait_for_successor(system, pid)
    assert system.unit("NRestarts") == "1"


def test_the_watchdog_spares_a_live_daemon_and_replaces_a_hung_one(system):
    assert system.unit("WatchdogUSec") == "2min"
    system.write(DROP_IN, "[Service]\nWatchdogSec=20\nWatchdogSignal=SIGKILL\n")
    system("systemctl daemon-reload; systemctl restart sunbell")
    pid, pings = system.unit("MainPID"), set()
    wait_until(
        lambda: pings.add(system.unit("WatchdogTimestampMonotonic")) or len(pings) > 2, "pings"
    )
    assert system.unit("MainPID") == pid
    system(f"kill -STOP {pid}")
    wait_until(lambda: "Watchdog timeout" in system.journal(), "the watchdog")
    wait_for_successor(system, pid)


def test_a_stop_is_clean(system):
    wait_for_status(system, "online")
    system("systemctl stop sunbell")
    assert (system.unit("Result"), system.unit("ExecMainStatus")) == ("success", "0")
    assert first_on(system, "sunbell/status") == "offline"


def test_a_plain_user_is_told_how_to_read_the_settings(system):
    system("useradd --create-home pi")
    as_pi = "cd /home/pi; setpriv --reuid=pi --regid=pi --init-groups env HOME=/home/pi"
    assert "Permission denied" in system(f"{as_pi} cat {SETTINGS}", status=1)
    remedy = re.search(r"\((sudo adduser .*?)\)", system(f"{as_pi} sunbell times", status=2))
    assert remedy
    system(f"USER=pi; {remedy[1]}")
    assert json.loads(system(f"{as_pi} sunbell times --format json"))[0]["sunrise"]
    assert "Permission denied" in system(f"{as_pi} touch {SETTINGS}", status=1)


def test_the_recipe_for_devices(system):
    # In this namespace, which has only loopback, 127.0.0.2 stands for the Pi's own address.
    device = "mosquitto_pub -h 127.0.0.2 -t hello -n"
    assert "refused" in system.attempt(device).stdout
    open_mosquitto_to_devices(system)
    (login,) = code_blocks("guide/install.md", "Let devices connect", "toml")
    others = system(f"cat {SETTINGS}").partition("[sites.")
    system.write(SETTINGS, "".join((login, *others[1:])))
    system(*code_blocks("guide/install.md", "Change the settings", "sh"))
    assert "not authorised" in system.attempt(device).stdout
    system(f"{device} {LOGIN}")
    wait_for_status(system, "online", LOGIN)


def test_the_password_as_a_credential(system):
    open_mosquitto_to_devices(system)
    system("(umask 077; mkdir -p /etc/credstore; echo 'a secret' >/etc/credstore/mqtt_password)")
    system(f"sed -i '/^url/a username = \"home\"' {SETTINGS}")
    system.write(DROP_IN, code_blocks("reference/raspberry-pi.md", "The unit", "ini")[0])
    system("systemctl daemon-reload; systemctl stop sunbell; systemctl restart mosquitto sunbell")
    wait_for_status(system, "online", LOGIN)
    system("systemctl reload sunbell")


def may_write_settings(system):
    """Whether the daemon's user could, in its view of the files: by a write, or by a rename."""
    as_daemon = f"nsenter --target={system.unit('MainPID')} --mount "
    as_daemon += "setpriv --reuid=sunbell --regid=sunbell --init-groups"
    ways = {
        system.attempt(f"{as_daemon} test -w {each}").returncode
        for each in (SETTINGS, "/etc/sunbell")
    }
    assert len(ways) == 1
    return ways == {0}


def test_a_set_up_in_the_page_an_upgrade_and_then_removal():
    with booted() as system:
        token = re.search(r":8741/\?token=(\w+)", system("sudo deploy/install.sh --web"))[1]
        system.write("/root/forms.py", Path(forms.__file__).read_text())
        system(f"python3 /root/forms.py 8741 {token}")
        wait_for_status(system, "online")
        assert "48.25" in system("sudo sunbell check")
        copies = f"{SETTINGS} /var/lib/sunbell/*.toml"
        assert set(system(f"stat --format='%U %a' {copies}").splitlines()) == {"sunbell 600"}
        assert system.journal().count(token) == 1

        for was, word in (("true", "false"), ("false", "true")):
            system(f"sed -i 's/edit = {was}/edit = {word}/' {SETTINGS}; systemctl reload sunbell")
            assert may_write_settings(system) == (word == "true")

        pid = system.unit("MainPID")
        system("sudo deploy/install.sh")
        wait_for_successor(system, pid)
        assert len(system("ls -d /opt/sunbell/release.*").split()) == 1

        system("sudo deploy/install.sh --uninstall")
        assert system.unit("LoadState") == "not-found"
        assert first_on(system, "sunbell/status") == "offline"
        assert (
            system("find /etc /opt /usr/local/bin /var/lib -maxdepth 4 -name 'sunbell*' -type l")
            == ""
        )
        assert system(f"ls {SETTINGS}; ls /var/lib/sunbell").count("\n") > 0
        system("sudo deploy/install.sh --uninstall --purge")
        assert system("find /etc /opt /usr/local/bin /var/lib -name 'sunbell*'") == ""
        assert "sunbell" not in system("cat /etc/passwd /etc/group")
