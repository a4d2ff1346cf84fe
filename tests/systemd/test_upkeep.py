"""The guide's steps to back up, move to a new card, upgrade and go back, as they are written.

Some site has its noon every ten seconds, so events fall due before, during and after each step.
"""

import json

import pytest

from sunbell.version import __version__
from tests.support.broker import wait_until
from tests.support.noon import longitude_of_noon
from tests.systemd.steps import LOGIN, SETTINGS, first_on, install, open_mosquitto_to_devices, steps
from tests.systemd.system import booted

pytestmark = pytest.mark.systemd

PAGE = "guide/upkeep.md"
BACKUP = "/root/sunbell-backup.tar.gz"
NOONS = 120
HOME = """\
[mqtt]
url = "mqtt://localhost"
username = "home"
password_file = "password"

[service]
state_dir = "/var/lib/sunbell"
catch_up = "{catch_up}"

[modes]
away = {{}}

[rules]
coffee = {{ at = "07:00", sites = ["noon0"], only_if = "not away" }}
"""
# Neither is as it is by default.
SWITCHES = {"sunbell/noon0/mode/away": "ON", "sunbell/noon0/rule/coffee/enabled": "OFF"}


def move_in(system, catch_up):
    """Install, with a password that only the group may read, and live until an event has come."""
    install(system)
    open_mosquitto_to_devices(system)
    listen(system)
    system.write("/etc/sunbell/password", "a secret\n")
    system("chgrp sunbell /etc/sunbell/password; chmod 640 /etc/sunbell/password")
    sites = "".join(
        f"[sites.noon{index}]\nlatitude = 0\nlongitude = {longitude_of_noon(10 * index)[1]}\n"
        'timezone = "UTC"\nevents = "solar_noon"\n'
        for index in range(NOONS)
    )
    system.write(SETTINGS, HOME.format(catch_up=catch_up) + sites)
    system("systemctl restart sunbell")
    wait_for_an_event(system)
    for topic, state in SWITCHES.items():
        switch(system, topic, state)


def listen(system):
    """A lasting session, so that it misses nothing when the broker restarts."""
    subscribe = f"mosquitto_sub -h 127.0.0.1 {LOGIN} -c -i ear -q 1 -t sunbell/+/event/solar_noon"
    system(f"{subscribe} -E; touch /root/heard")
    system(f"systemd-run -p Restart=always -p StandardOutput=append:/root/heard {subscribe}")


def heard(system):
    return [json.loads(line)["id"] for line in system("cat /root/heard").splitlines()]


def wait_for_an_event(system):
    count = len(heard(system))
    wait_until(lambda: len(heard(system)) > count, "an event")


def switch(system, topic, state):
    system(f"mosquitto_pub -h 127.0.0.1 {LOGIN} -q 1 -t {topic}/set -m {state}")
    wait_until(lambda: first_on(system, topic, LOGIN) == state, topic)


def delivered(system):
    rows = json.loads(system("sunbell history --outcome delivered --limit 1000 --format json"))
    return {row["id"] for row in rows}


def assert_all_is_there(system, settings, history):
    wait_for_an_event(system)
    assert system("systemctl is-enabled sunbell") == "enabled"
    assert system(f"cat {SETTINGS}") == settings
    assert {topic: first_on(system, topic, LOGIN) for topic in SWITCHES} == SWITCHES
    assert first_on(system, "sunbell/noon0/trouble", LOGIN) == "[]"
    assert history
    assert set(history) <= delivered(system)


def test_a_move_to_a_new_card():
    (back_up,) = steps(PAGE, "Back up")
    stop_for_good, restore = steps(PAGE, "Move to a new card")
    with booted() as old:
        move_in(old, catch_up="1h")
        old(stop_for_good)
        old("\n".join(back_up.splitlines()[:-1]))
        assert old(f"stat --format=%a {BACKUP}") == "600"
        assert old.unit("ActiveState") == "inactive"
        settings, before, backup = old(f"cat {SETTINGS}"), heard(old), old(f"base64 {BACKUP}")
        group = old("id -g sunbell")

    with booted() as new:
        listen(new)
        new.write("/root/carried", backup)
        new(f"base64 -d /root/carried >{BACKUP}")
        new(f"groupadd --gid {group} other")  # a card numbers its users and groups afresh
        assert "sunbell is running" in new(restore)
        assert_all_is_there(new, settings, before)
        assert "not authorised" in new.attempt("mosquitto_pub -h 127.0.0.1 -t hello -n").stdout
        noons = sorted(
            int(id_.partition("/")[0].removeprefix("noon")) for id_ in before + heard(new)
        )
        assert noons == list(range(noons[0], noons[-1] + 1))  # none twice, and none missed


def test_an_upgrade_and_going_back():
    """The next release is this one under another number, with a ledger and a key of its own."""
    (back_up,), (upgrade,) = steps(PAGE, "Back up"), steps(PAGE, "Upgrade")
    (go_back,) = steps(PAGE, "Go back a version")
    pull = f"sed -i 's/{__version__}/999.0/' daemon/sunbell/version.py"
    with booted() as system:
        system(
            "mkdir ~/sunbell; cp -R pyproject.toml README.md LICENSE daemon deploy docs ~/sunbell"
        )
        move_in(system, catch_up="1m")
        settings, before = system(f"cat {SETTINGS}"), heard(system)
        system(back_up)
        assert_all_is_there(system, settings, before)

        system("cd ~/sunbell\n" + upgrade.replace("git pull", pull))
        assert system("sunbell --version") == "sunbell 999.0"
        assert_all_is_there(system, settings, before)
        switch(system, "sunbell/noon0/mode/away", "OFF")
        system(f"echo 'a_newer_key = 1' >>{SETTINGS}")
        system(
            "python3 -c 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute(sys.argv[2])' "
            "/var/lib/sunbell/ledger.sqlite 'PRAGMA user_version = 999'"
        )
        wait_for_an_event(system)  # of which the backup knows nothing

        system(go_back.replace("sleep 10m", "sleep 1m"))  # the wait is `catch_up`
        assert system("sunbell --version") == f"sunbell {__version__}"
        assert_all_is_there(system, settings, before)
        events = heard(system)
        assert sorted(events) == sorted(set(events))
