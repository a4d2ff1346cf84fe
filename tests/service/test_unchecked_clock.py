"""A clock that nobody vouches for, round a total eclipse."""

import json

import pytest

from sunbell.sky.timescales import utc_datetime
from tests.support.given import BARCELONA, CADIZ, DAY, at, slow_after
from tests.support.held_clock import HeldClock
from tests.support.simulation import WiredHome

SITE = CADIZ | {"altitude_m": 10, "events": ["countdown"]}
SPEAKER = {"speaker": {"at": "eclipse_cue", "do": {"publish": "say"}}}
IN_TOTALITY = {"totality", "mid_totality", "glasses_ready"}
CONFIRM = "sunbell/clock/confirm"
BEFORE, AFTER = "2027-08-02T08:44", "2027-08-02T08:50"


def off_the_grid(start, site=SITE, in_sync=False, **tables):
    home = WiredHome(site, start, service={"clock_wait": "0"}, **tables)
    home.clock.in_sync = in_sync
    return home.start()


def cues(home):
    return {own["cue"] for own in home.received if own["event_type"] == "eclipse_cue"}


def status(home):
    return home.retained["sunbell/clock"]


def trouble(home, site="home"):
    return [own["kind"] for own in json.loads(home.retained[f"sunbell/{site}/trouble"])]


@pytest.mark.parametrize("in_sync", slow_after(1, [False, None]))
def test_no_cue_says_that_it_is_total_and_glasses_on_still_goes(in_sync):
    home = off_the_grid(BEFORE, in_sync=in_sync, rules=SPEAKER)
    home.until(AFTER)
    assert {json.loads(own)["cue"] for own in home.sent("say")} == cues(home)
    assert cues(home) & {*IN_TOTALITY, "glasses_on", "sun_back"} == {"glasses_on", "sun_back"}
    row = home.history()["home/eclipse_cue/solar/2027-08-02/totality"]
    assert row["outcome"] == "withheld"
    assert "the clock has not been checked" in row["reason"]


@pytest.mark.slow
def test_the_moons_cues_need_no_checked_clock():
    home = off_the_grid("2029-06-26T02:20")
    home.until("2029-06-26T02:40")
    assert "totality" in cues(home)
    assert trouble(home) == []


def test_a_confirmation_brings_every_cue_and_outlives_a_restart():
    home = off_the_grid(BEFORE)
    assert trouble(home) == ["clock"]
    home.publish(CONFIRM, "ON")
    assert (status(home), trouble(home)) == ("confirmed", [])
    home.crash()
    home.start().until(AFTER)
    assert cues(home) >= IN_TOTALITY


@pytest.mark.parametrize("upset", slow_after(1, ["step", "step and back", "boot"]))
def test_a_confirmation_ends_with_the_clock_that_it_was_for(upset):
    home = off_the_grid(BEFORE)
    home.publish(CONFIRM, "ON")
    if upset == "boot":
        home.crash()
        home.boot(in_sync=False)
    else:
        home.set_clock(2)
        home.set_clock(2 if upset == "step" else 0)
    home.until(AFTER)
    assert (status(home), trouble(home)) == ("unsynchronised", ["clock"])
    assert not cues(home) & IN_TOTALITY


def test_only_a_live_on_confirms():
    home = off_the_grid(BEFORE)
    home.tell(CONFIRM, "ON", retained=True)
    for payload, retain in (("OFF", False), ("", False), ("soon", False), ("ON", True)):
        home.publish(CONFIRM, payload, retain)
    assert status(home) == "unsynchronised"


@pytest.mark.slow
def test_the_real_daemon_hears_a_confirmation_but_no_retained_one(cli, mosquitto, listen):
    broker, clock = mosquitto(), HeldClock("clock").go_to(at(BEFORE)).unsynchronised()
    listener = listen(broker)
    listener.publish(CONFIRM, "ON", retain=True)
    process = cli.spawn(f"run --lat 36.53 --lon -6.29 --broker {broker.url}", clock)
    process.says("clock/confirm takes ON, and not retained")
    listener.wait("sunbell/clock", lambda message: message.text == "unsynchronised")
    listener.publish(CONFIRM, "ON")
    listener.wait("sunbell/clock", lambda message: message.text == "confirmed")


@pytest.mark.slow
def test_a_confirmation_counts_for_a_day_and_is_asked_for_again_in_time():
    home = off_the_grid("2027-08-01T08:44")
    home.publish(CONFIRM, "ON")
    home.until("2027-08-02T04:00")
    assert trouble(home) == []
    home.until("2027-08-02T05:00")
    assert (status(home), trouble(home)) == ("confirmed", ["clock"])
    assert "Confirm it again" in home.received[-1]["message"]
    home.until(AFTER)
    assert status(home) == "unsynchronised"
    assert not cues(home) & IN_TOTALITY


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "eve", "is_trouble"),
    [
        (SITE, "2027-08-01T00:00+02:00", True),
        (SITE | {"events": ["sunset"]}, "2028-01-25T00:00+01:00", True),  # a ring
        (SITE | BARCELONA, "2027-08-01T00:00+02:00", False),  # partial
    ],
)
def test_it_is_trouble_from_the_day_before_a_central_eclipse_until_its_end(site, eve, is_trouble):
    home = off_the_grid(f"{utc_datetime(at(eve) - DAY):%Y-%m-%dT%H:%M}", site)
    home.until(at(eve) + 2 * DAY)
    notices = [own for own in home.received if own["event_type"] == "trouble"]
    assert [(own["kind"], own["cleared"]) for own in notices] == [
        ("clock", False),
        ("clock", True),
    ] * is_trouble
    assert [own["timestamp"] for own in notices[:1]] == [pytest.approx(at(eve), abs=1)] * is_trouble


def test_the_trouble_shows_at_the_site_that_is_in_the_path():
    home = off_the_grid(BEFORE, sites={"north": BARCELONA, "south": SITE})
    assert [trouble(home, site) for site in ("north", "south")] == [[], ["clock"]]
