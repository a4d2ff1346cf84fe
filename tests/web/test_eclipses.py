"""Eclipses in words, on the page and on the command line, and the page of a rehearsal."""

import re
import socket
from pathlib import Path

import numpy as np
import pytest

from sunbell.cli import rehearse
from tests.eclipses.test_glasses import dark_spells
from tests.support.broker import wait_until
from tests.support.given import BARCELONA, CADIZ, at
from tests.support.simulation import WiredHome
from tests.support.web import Web, plain_words, wired_to

RONDA = {"latitude": 36.742, "longitude": -5.166, "altitude_m": 740, "timezone": "Europe/Madrid"}
AT_RONDA = "--lat 36.742 --lon -5.166 --altitude 740 --tz Europe/Madrid"
AT_CADIZ = "--lat 36.53 --lon -6.29 --altitude 10 --tz Europe/Madrid"
THAT_DAY = "--from 2027-08-02 --until 2027-08-03"


def page_at(site, now):
    return wired_to(WiredHome(site, now).start())


def totality_in(text):
    """The two times of 2 August 2027 in Spain, from a timetable with its columns either way."""
    patterns = (rf"(\S+) Totality {edge}|Totality {edge} +(\S+)" for edge in ("begins", "ends"))
    found = (re.search(pattern, text) for pattern in patterns)
    return [at(f"2027-08-02T{own[1] or own[2]}+02:00") for own in found]


@pytest.mark.slow
def test_the_sky_tab_and_the_command_give_the_totality_to_come_as_skyfield_does(cli):
    page = page_at(CADIZ | {"altitude_m": 10}, "2026-12-31T12:00")
    shown, printed = plain_words(page), cli(f"eclipse 2027-08-02 {AT_CADIZ}").out
    (spell,) = dark_spells([(36.53, -6.29, 10)], at("2027-08-02T08:47"))
    assert totality_in(shown) == totality_in(printed) == pytest.approx(spell, abs=1.1)
    assert printed.index("Totality begins") < printed.index("Greatest eclipse")
    assert re.search(r"Totality begins 37° up, E .* km inside the edge of the path", shown)
    assert "Partial solar eclipse Sat 6 Feb 2027" in shown
    assert "Annular solar eclipse Wed 26 Jan 2028" in shown
    pictures = re.findall(r'<img src="(pictures/home/eclipse-[^"]+)"', page.get("/").text)
    listed = cli.json(f"eclipses {AT_CADIZ} --from 2026-12-31")
    assert sorted(own[-14:-4] for own in pictures[::2]) == [own["date"] for own in listed]
    assert [page.get(f"/{own}").status_code for own in pictures[:4]] == [200] * 4


@pytest.mark.slow
def test_a_totality_that_gets_no_countdown_is_marked_with_its_margin(cli):
    assert "total" not in cli(f"plan {AT_RONDA} {THAT_DAY} --events countdown").out
    assert (
        "4.2 km inside (near the edge: no countdown)" in cli(f"eclipses {AT_RONDA} {THAT_DAY}").out
    )
    for text in (
        cli(f"eclipse 2027-08-02 {AT_RONDA}").out,
        plain_words(page_at(RONDA, "2027-07-01")),
    ):
        assert "4.2 km inside the edge of the path" in text
        assert "Too near the edge of the path for a countdown" in text
    assert "no countdown" not in cli(f"eclipses {AT_CADIZ} {THAT_DAY}").out


@pytest.mark.slow
def test_the_page_says_which_contacts_the_skyline_hides():
    site = CADIZ | {"horizon": [[0, 30], [180, 30]]}
    shown = plain_words(page_at(site, "2027-07-01"))
    assert "The eclipse begins 24° up, E, behind your skyline" in shown
    assert re.search(r"Totality begins 37° up, E \d", shown)


def test_altitude_is_the_sites_altitude_m(cli):
    Path("ronda.toml").write_text(
        "[sites.home]\n" + "\n".join(f"{key} = {value!r}" for key, value in RONDA.items())
    )
    by_flag = cli.json(f"eclipses {AT_RONDA} {THAT_DAY}")
    assert by_flag == cli.json(f"eclipses -c ronda.toml {THAT_DAY}")
    assert by_flag != cli.json(f"eclipses {AT_RONDA.replace('740', '0')} {THAT_DAY}")
    assert "--altitude" in cli.refusal("sun --lat 1 --lon 1 --tz UTC --altitude high")
    assert "--altitude" in cli.refusal("sun -c ronda.toml --altitude 5")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("2028-01-25T17:30+01:00", None),
        ("2028-01-26T08:00+01:00", r"Glasses on 16:40:\d\d The eclipse begins"),
        ("2028-01-26T18:10+01:00", None),
        ("2028-12-31T12:00+01:00", r"Eclipse of the Moon 17:25:\d\d The Moon rises in eclipse"),
    ],
)
def test_an_eclipse_has_its_card_from_the_start_of_its_day_until_it_ends(now, expected):
    shown = plain_words(page_at(BARCELONA, now))
    assert re.search(expected, shown) if expected else "All the cues" not in shown


@pytest.mark.slow
def test_the_page_confirms_the_clock_only_by_one_that_agrees():
    home = WiredHome(CADIZ, "2027-08-01T12:00", web={"control": True}, service={"clock_wait": "0"})
    home.clock.in_sync = False
    page, now = wired_to(home.start()), home.clock.now()
    assert "clock has not been checked" in plain_words(page)
    assert "All is well" not in plain_words(page)
    for timestamp, refusal in (
        *((now + 1.1, 409), (now - 60, 409), (np.nan, 409), (10**400, 409)),
        *(("now", 400), (True, 400)),
    ):
        assert page.post("/api/clock/confirm", json={"timestamp": timestamp}).status_code == refusal
    assert page.get("/api/clock").json["status"] == "unsynchronised"
    assert page.post("/api/clock/confirm", json={"timestamp": now - 0.9}).status_code == 200
    assert page.get("/api/clock").json["confirmed_until"] == now + 86400
    assert "All is well" in plain_words(page)


@pytest.mark.slow
@pytest.mark.parametrize("is_port_taken", [False, True])
def test_a_rehearsal_has_its_own_page_beside_a_daemons(is_port_taken, cli, broker, cleanup):
    web = Web()
    Path("sunbell.toml").write_text(f"{web.table}[sites.home]\nlatitude = 36.53\nlongitude = -6.29")
    if is_port_taken:
        cleanup.enter_context(socket.create_server(("127.0.0.1", web.port)))
    flags = f"--from 2027-08-02T08:30Z --speed 2 --broker {broker.url}"
    process = cli.spawn(f"rehearse {flags}" + " --web" * is_port_taken)
    process.says("Next")
    web.port = int(re.search(r"Page +http://127.0.0.1:(\d+)/", process.output)[1])
    shown = web.ready()("/").text
    assert "This is a rehearsal" in shown
    assert 'id="live"' in shown
    wait_until(lambda: web("/api/clock").json["timestamp"] > at("2027-08-02T08:30"))
    assert web("/api/clock").json["timestamp"] < at("2027-08-02T09:30")
    assert web("/api/clock").json["speed"] == 2


@pytest.mark.slow
def test_a_rehearsal_from_totality_gives_the_cues_round_the_next(cli, broker, listen, monkeypatch):
    listener = listen(broker)
    monkeypatch.setattr(rehearse.time, "time", lambda: at("2026-12-31"))
    assert cli(f"rehearse {AT_CADIZ} --from totality --speed 1e9 --broker {broker.url}").status == 0
    listener.wait("sunbell-rehearsal/status", lambda message: message.text == "offline")
    assert [own.json["cue"] for own in listener.on("+/home/event/eclipse_cue")] == [
        *("totality_in_2m", "totality_in_1m", "totality_in_30s", "totality_in_10s"),
        *("totality", "mid_totality", "glasses_ready", "glasses_on", "sun_back"),
    ]
    monkeypatch.setattr(rehearse.time, "time", lambda: at("2140-01-01"))
    assert "no total eclipse" in cli.refusal(f"rehearse {AT_CADIZ} --from totality")
