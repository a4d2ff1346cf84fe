"""Skipping a rule's next firing or span."""

import pytest

from tests.support.given import BARCELONA, at
from tests.support.simulation import WiredHome

SITE = BARCELONA | {"events": [], "timezone": "UTC"}
LAMP = {"lamp": {"kind": "switch", "publish": "lamp"}}
WAKE = {"at": "07:00", "do": {"publish": "bell", "payload": "${time}"}, "set": {"lamp": "on"}}
PORCH = {"from": "18:00", "until": "23:00", "set": {"lamp": "on"}}


def skipping(rule, start):
    home = WiredHome(SITE, f"2027-03-01T{start}", rules={"r": rule}, devices=LAMP).start()
    home.publish("sunbell/home/rule/r/skip_next/set", "ON")
    return home


def shown(home):
    return home.retained["sunbell/home/rule/r/skip_next"]


@pytest.mark.parametrize(
    "down",
    [
        None,
        ("01T23:00", "02T06:00"),
        ("02T06:00", "02T07:05"),
        ("02T07:01", "02T07:02"),
        ("02T06:00", "02T12:00"),
    ],
)
def test_one_firing_is_skipped_whatever_the_power_does(down):
    home = skipping(WAKE, "22:00")
    assert shown(home) == "ON"
    if down:
        home.until(f"2027-03-{down[0]}")
        home.crash()
        home.until(f"2027-03-{down[1]}")
        home.start()
    home.until("2027-03-03T06:00")
    assert (home.sent("bell"), home.sent("lamp"), shown(home) != "ON") == ([], [], True)
    (row,) = (row for row in home.history().values() if row["event_type"] == "rule")
    assert (row["outcome"], row["reason"]) == ("withheld", "it was skipped on request")
    home.until("2027-03-03T08:00")
    assert (home.sent("bell"), home.sent("lamp")) == (["2027-03-03T07:00:00.000+00:00"], ["ON"])


def test_a_skip_follows_an_edit_of_the_time_and_is_not_doubled():
    home = skipping(WAKE, "22:00")
    home.publish("sunbell/home/rule/r/skip_next/set", "ON")
    home.reload(SITE, rules={"r": WAKE | {"at": "07:30"}}, devices=LAMP)
    home.until("2027-03-03T08:00")
    assert home.sent("bell") == ["2027-03-03T07:30:00.000+00:00"]


def test_a_span_that_has_begun_runs_on_and_the_next_is_left_out():
    home = skipping(PORCH, "19:00")
    home.until("2027-03-02T20:00")
    home.crash()
    home.start().until("2027-03-03T20:00")
    moves = [own["timestamp"] for own in home.received if own["event_type"] == "device"]
    expected = [at(f"2027-03-{time}") for time in ("01T19:00", "01T23:00", "03T18:00")]
    assert (moves, shown(home)) == (pytest.approx(expected, abs=0.01), "OFF")


def test_a_skip_can_be_taken_back_even_in_the_middle_of_its_span():
    home = skipping(PORCH, "12:00")
    home.until("2027-03-01T20:00")
    assert home.sent("lamp") == []
    home.publish("sunbell/home/rule/r/skip_next/set", "off")
    assert home.sent("lamp") == ["ON"]
    home.until("2027-03-02T00:00")
    assert home.sent("lamp") == ["ON", "OFF"]


def test_a_skipped_span_does_not_keep_tracking_off_a_blind():
    window = {"facing": "S", "height_m": 2, "blind": {"devices": ["b"]}}
    tables = {
        "devices": {"b": {"kind": "blind", "publish": "blind"}},
        "rules": {"r": {"from": "08:00", "until": "16:00", "set": {"b": 1}}},
    }
    home = WiredHome(SITE | {"windows": {"w": window}}, "2027-03-01T05:00", **tables)
    home.start().publish("sunbell/home/rule/r/skip_next/set", "ON")
    home.until("2027-03-01T15:00")
    assert "1" not in home.sent("blind")
    assert any(own.get("by") == "sun" for own in home.received)
