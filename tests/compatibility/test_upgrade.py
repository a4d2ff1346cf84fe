"""Today's service goes on from a ledger that a release's daemon wrote.

The comments in its settings/ledger.toml say how things stood when it was killed, at 13:01.
"""

import json
import socket
from pathlib import Path

import pytest

from tests.compatibility.home_ledger import put_in_place
from tests.compatibility.live import simulated_home
from tests.compatibility.promises import each_release, read
from tests.support.broker import wait_until
from tests.support.hooks import WebServer

pytestmark = each_release


def today(clock):
    return f"2027-03-01T{clock}+01:00"


class Overwritten(dict):
    """Also keeps every value that was ever set."""

    def __init__(self):
        self.ever = []

    def __setitem__(self, key, value):
        self.ever.append((key, value))
        super().__setitem__(key, value)


@pytest.fixture
def hooks(cleanup):
    return cleanup.enter_context(WebServer())


@pytest.fixture
def upgraded(release, beside_its_settings, hooks, monkeypatch):
    """Puts the ledger in its default place, and gives a function that makes a `Home` on it."""
    put_in_place(release / "ledger.sql")
    # From format 2, a webhook is known by its address. So that stays, and leads to this server.
    url = read(release, "ledger").get("webhook", hooks.url)
    server = socket.getaddrinfo(*hooks.server_address, type=socket.SOCK_STREAM)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: server)
    text = Path("ledger.toml").read_text().replace("http://webhook.invalid", url)
    return lambda clock="13:05", **options: simulated_home(text, today(clock), **options)


def edges(home, rule):
    return [json.loads(payload) for payload in home.sent(f"sunbell/home/rule/{rule}")]


def test_the_history_is_listed_before_and_after_the_first_start(release, upgraded, cli):
    def rows():
        listed = cli.json("history -c ledger.toml")
        return [[r["id"], r["output"], r["outcome"], r["timestamp"], r["late"]] for r in listed]

    recorded = read(release, "ledger")["history"]
    assert rows() == recorded
    upgraded().start()
    after = rows()
    # The failed webhook is tried again, which rewrites its row.
    assert [row for row in recorded if row not in after and row[2] != "failed"] == []


def test_what_was_owed_or_missed_goes_once_and_nothing_else_is_sent(release, upgraded, hooks):
    owed = read(release, "ledger")["owed"]
    home = upgraded().start()
    home.until(today("13:06"))

    def webhook_settled():
        home.step()
        return all(row["outcome"] != "failed" for row in home.history().values())

    wait_until(lambda: hooks.requests and webhook_settled(), "the webhook")
    home.crash()
    home.start().until(today("13:09"))

    assert [json.loads(request.body)["id"] for request in hooks.requests] == [owed["owed_webhook"]]
    for rule in ("owed", "owed_by_condition"):
        assert [edge["id"] for edge in edges(home, rule)] == [owed[rule]]
    assert sorted(message.topic for message in home.messages) == [
        "missed/set",
        "owed/set",
        "owed_by_condition/set",
        "sunbell/home/event/device",
        "sunbell/home/event/solar_noon",
        "sunbell/home/rule/missed",
        "sunbell/home/rule/owed",
        "sunbell/home/rule/owed_by_condition",
        "tracking/set",  # it now has two moves a spell, and so another position
    ]


def test_spans_switches_conditions_and_a_pause_run_their_course(upgraded):
    home = upgraded().start()

    def sent_by(clock, topic):
        home.until(today(clock))
        return home.sent(topic)

    assert sent_by("13:11", "switched_off/set") == []
    assert home.sent("switched_on/set") == ["ON"]
    assert home.retained["sunbell/home/rule/switched_off/enabled"] == "OFF"
    assert home.retained["sunbell/home/rule/switched_on/enabled"] == "ON"
    assert home.retained["sunbell/home/rule/active/active"] == "ON"
    assert json.loads(home.retained["sunbell/home/window/paused"])["paused"] is True

    # The message ages from when the release heard it, not from this start.
    assert sent_by("13:20", "max_age/set") == []
    assert sent_by("13:22", "max_age/set") == ["OFF"]
    # The hold may count from the message or from this start.
    assert sent_by("13:30", "hold/set") == []
    assert sent_by("13:37", "hold/set") == ["OFF"]

    assert sent_by("14:00", "paused/set") == []
    assert len(sent_by("14:02", "paused/set")) == 1
    assert sent_by("14:29", "active/set") == []
    assert sent_by("14:31", "active/set") == ["OFF"]

    assert home.sent("verdict/set") == []
    home.tell("sensor/weather", '{"clouds": 90}')
    assert home.sent("verdict/set") == ["OFF"]


def test_a_retained_reading_is_shown_after_the_upgrade(upgraded):
    home = upgraded().start()
    home.tell("sensor/door", "open", retained=True)
    assert home.ledger.facts.readings["sensor/door#"].value == "open"


def test_what_ended_or_was_turned_off_during_the_upgrade_is_put_right(upgraded):
    home = upgraded("17:00", edit=lambda tables: tables.pop("homeassistant")).start()
    home.wait(60)
    assert [
        text for topic, text in home.retained.items() if topic.startswith("homeassistant/")
    ] == [""]
    assert home.sent("active/set") == ["OFF"]
    assert home.sent("tracking/set") == ["100"]


def test_an_action_added_during_the_upgrade_is_not_done_for_a_past_event(upgraded):
    def add_an_action(tables):
        tables["rules"]["done"]["do"] = [tables["rules"]["done"]["do"], {"publish": "added/set"}]

    home = upgraded(edit=add_an_action).start()
    home.wait(60)
    assert home.sent("done/set") == home.sent("added/set") == []


def test_a_removed_rule_loses_its_topics_and_entities(upgraded):
    home = upgraded(edit=lambda tables: tables["rules"].pop("active"))
    home.retained = Overwritten()
    home.start().wait(60)
    assert home.retained["sunbell/home/rule/active/active"] == ""
    assert home.retained["sunbell/home/rule/active/enabled"] == ""
    # Home Assistant removes an entity that comes as a bare platform.
    first, *_, last = (
        json.loads(config)["components"]
        for topic, config in home.retained.ever
        if topic.startswith("homeassistant/")
    )
    removed = [first[key] for key in first.keys() - last.keys()]
    assert sorted(removed, key=str) == [
        {"platform": platform}
        # One of the triggers was that of the event type `blind`.
        for platform in ("binary_sensor", *["device_automation"] * 3, "switch")
    ]
