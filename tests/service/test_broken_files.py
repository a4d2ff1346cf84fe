"""A file that the settings name is missing or broken: at a start, for `check`, and at a reload."""

import signal
from datetime import date
from pathlib import Path

import pytest

from sunbell.errors import InputError
from sunbell.settings.load.source import SettingsSource
from tests.settings.test_days_off import MONDAY, calendar
from tests.settings.test_load import HOME
from tests.support.broker import wait_until
from tests.support.web import Web

WIND = """
[devices]
awning = { kind = "awning", publish = "awning/set", extended_is = 100, sites = "home" }
[conditions]
gale = { topic = "wind", above = 40, max_age = "10m" }
[protections]
wind = { when = "gale", set = { awning = "in" } }
"""
SCHOOL = calendar([MONDAY])
CUT_SHORT = SCHOOL.partition("END:VEVENT")[0]
# By the name of each file: settings that name it, and what is left of it.
FILES = {
    "school.ics": (HOME + 'days_off = "school.ics"', CUT_SHORT),
    "sky.csv": (
        HOME + 'horizon = "sky.csv"\n[rules.r]\nat = "skyline_sunset"',
        "azimuth,elevation\n90,4\n180,",
    ),
    "fr.toml": (HOME + 'language = "fr.toml"', '[alert]\nopening = "Une écl'),
    "sites.csv": ('sites_file = "sites.csv"\n' + HOME, "name,latitude,longitude\nbarn,41.4"),
    "ca.pem": (
        HOME + '[rules.r]\nat = "sunset"\ndates = 2020-01-01\n'
        'do = [{ post = "https://127.0.0.1/", ca_file = "ca.pem" }]',
        "-----BEGIN CERTIFICATE-----\nMIIB",
    ),
}


def write_settings(text):
    Path("sunbell.toml").write_text(text + '\n[service]\nclock_wait = "0"\n')
    return SettingsSource(Path("sunbell.toml"))


@pytest.mark.parametrize(
    ("name", "is_there"),
    [
        pytest.param(name, there, marks=() if there and "ics" in name else pytest.mark.slow)
        for name in FILES
        for there in (True, False)
    ],
)
def test_check_refuses_but_run_says_so_and_brings_the_awning_in(
    name, is_there, broker, listen, cli
):
    settings, remains = FILES[name]
    write_settings(settings + WIND)
    if is_there:
        Path(name).write_text(remains, encoding="utf-8")
    checked = cli("check --offline --brief")
    assert checked.status == 2
    assert name in checked.err

    listener = listen(broker)
    listener.publish("wind", "90", retain=True)
    process = cli.spawn(f"run --broker {broker.url}")
    process.says("running ")
    (line,) = (line for line in process.output.splitlines() if "running " in line)
    assert "error" in line.lower()
    assert name in line
    listener.wait("awning/set", lambda message: message.text == "0")
    for command in ("why", "history"):
        asked = cli(command)
        assert (asked.status, "awning" in asked.out) == (0, True)
        assert name in asked.err or name == "ca.pem"  # which only the daemon reads


@pytest.mark.slow
def test_the_page_tells_of_it_until_a_reload_finds_it_mended(broker, cli):
    web, school = Web(), Path("school.ics")
    write_settings(f'{HOME}days_off = "school.ics"\n{web.table}')
    school.write_text(CUT_SHORT)
    process = cli.spawn(f"run --broker {broker.url}")
    assert "running without the days off of school.ics" in web.ready()("/").text

    school.write_text(SCHOOL)
    process.popen.send_signal(signal.SIGHUP)
    process.says("settings reloaded")
    wait_until(lambda: web.ready()("/api/status").json["settings_problem"] is None)

    school.write_text(CUT_SHORT)
    process.popen.send_signal(signal.SIGHUP)
    process.says("the old settings stay")
    assert process.output.count("settings reloaded") == 1


def test_a_start_keeps_all_that_is_not_broken():
    Path("school.ics").write_text(SCHOOL)
    keys = 'days_off = ["gone.ics", "school.ics", "12-24"]\nhorizon = "gone"\n'
    keys += 'language = "gone.toml"\n'
    source = write_settings(HOME + keys + HOME.replace("home", "barn") + keys)
    settings, lacks = source.load_for_start()
    assert len(lacks) == 3  # once each, though two sites name them
    for site in settings.sites.values():
        assert date(2027, 8, 2) in site.days_off
        assert date(2027, 12, 24) in site.days_off
        assert site.horizon.apparent_elevation_deg([0, 90, 270]).tolist() == [0, 0, 0]
        assert site.words.count(2, "hours") == "2 hours"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HOME.replace("41.39", "91") + 'days_off = "gone.ics"', "latitude"),
        ('sites_file = "gone.csv"', "cannot read gone.csv"),
        (f'sites_file = "gone.csv"\n{HOME}[sites.barn]\naltitude_m = 5', "cannot read gone.csv"),
    ],
)
def test_a_start_is_refused_if_the_rest_cannot_stand_alone(text, words):
    with pytest.raises(InputError, match=words):
        write_settings(text).load_for_start()
