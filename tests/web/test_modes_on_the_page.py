"""Modes, groups and labels on the page and by its route."""

import pytest

from tests.support.broker import wait_until
from tests.support.house import SETTINGS, House
from tests.web.test_control import house, view, words

PARTY = "/api/sites/home/modes/party"
TEXT = (
    SETTINGS.replace(
        "[rules]\n",
        '[rules]\nglow = { only_if = "party", label = "Glow", set = { outside = "on" } }\n',
    ).replace("equals = false }", 'equals = false, label = "The door is open" }')
    + '[groups]\noutside = { devices = ["porch", "garden"], label = "Outside" }\n'
    + '[modes]\nparty = { lasts = "8h", label = "Party <b>" }\n'
)


def test_a_mode_is_switched_shown_and_recorded():
    home, page = house(text=TEXT)
    assert "Party <b> Off; lasts 8 hours" in words(page)
    answer = page.post(PARTY, json={"on": True})
    assert (answer.status_code, answer.json) == (200, {"on": True})
    assert (home.retained["sunbell/home/mode/party"], home.gadgets["porch"].on) == ("ON", True)
    # It is 17:13, and the porch's own rule ends at 23:30.
    assert "Party <b> On until 01:13 tomorrow" in words(page)
    assert view(page, "devices", "porch")["next"]["time"].startswith("2027-06-22T01:13")
    page.post(PARTY, json={"on": False})
    assert (view(page, "modes", "party")["on"], home.gadgets["porch"].on) == (False, False)
    rows = [row for row in home.history().values() if row["event_type"] == "command"]
    assert [row["reason"] for row in rows] == ["switch it on", "switch it off"]


def test_labels_are_shown_and_groups_are_given():
    _, page = house(text=TEXT)
    assert (
        "Glow While Party <b> is on. On: Porch and Garden lights. Not now: Party <b> is off"
        in words(page)
    )
    assert "The door is open? No. Heard 3 minutes ago." in words(page)
    outside = {"name": "outside", "label": "Outside", "devices": ["porch", "garden"]}
    assert view(page, "groups", "outside") == outside


@pytest.mark.parametrize(
    ("path", "options", "status"),
    [
        (PARTY, {"json": {"on": "yes"}}, 400),
        (PARTY, {"json": {"on": True, "lasts": 5}}, 400),
        (f"{PARTY}x", {"json": {"on": True}}, 404),
        (PARTY, {"json": {"on": True}, "headers": {"Origin": "http://other.example"}}, 403),
        (PARTY, {"data": '{"on": true}', "content_type": "text/plain"}, 415),
        ("/api/sites/home/rules/glow", {"json": {"skip_next": True}}, 409),
    ],
)
def test_what_is_refused_changes_nothing(path, options, status):
    home, page = house(text=TEXT)
    assert page.post(path, **options).status_code == status
    assert (dict(home.ledger.facts.modes), dict(home.ledger.facts.skips)) == ({}, {})


@pytest.mark.slow
def test_the_real_daemon_hears_a_mode_and_its_page_shows_it(mosquitto):
    with House(mosquitto(), text=TEXT) as real:
        real.listener.publish("sunbell/home/mode/party/set", "ON")
        real.becomes("porch", by="rule", source="glow", status="confirmed")
        wait_until(lambda: real.web("/api/sites/home").json["modes"][0]["on"])
        assert real.web("/api/sites/home").json["modes"][0]["until"].startswith("2027-06-22T01:10")
