"""A reason is a code, and the language file has its words wherever it is told."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sunbell.control.devices import max_on
from sunbell.control.orders.states import By, Warn
from sunbell.control.present import Because
from sunbell.ledger.file import FILE_NAME, Outcome
from sunbell.ledger.reading import read_history
from sunbell.settings.language import english
from sunbell.settings.values.templates import Template
from tests.support.given import BARCELONA, ROOT
from tests.support.simulation import WiredHome
from tests.support.web import plain_words, wired_to

DEVICES = {"pump": {"kind": "switch", "tasmota": "pump", "max_on": "5m"}}
RULES = {"watering": {"from": "12:01", "until": "13:00", "set": {"pump": "on"}}}


def garden(**site):
    tables = {"devices": DEVICES, "rules": RULES, "web": {"control": True}}
    home = WiredHome(BARCELONA | site, "2027-06-21T12:00+02:00", **tables)
    home.plug("pump", "tasmota", "switch")
    home.start().pass_time(90)
    return home


def test_every_code_has_its_line():
    keys = [f"reason.{code}" for code in (*Because, *By)]
    keys += [f"device.{trouble.name.lower()}" for trouble in Warn]
    keys += [f"plain_history.{outcome}" for outcome in Outcome]
    assert [key for key in keys if key not in english().texts] == []


def test_a_reason_that_holds_a_device_back_needs_only_its_code_and_its_lines(monkeypatch):
    monkeypatch.setattr(max_on, "_OFF", max_on._OFF._replace(reason=Because.MOVED_LATELY))
    monkeypatch.setitem(english().texts, "reason.moved_lately", (Template.of("it must cool"),))
    monkeypatch.setitem(english().texts, "plain_reason.moved_lately", (Template.of("Cooling"),))
    home = garden()
    home.pass_time(300)
    assert "it must cool" in home.retained["sunbell/home/device/pump"]
    assert ("withheld", "it must cool") in [
        (row.outcome, row.reason) for row in home.ledger.recent()
    ]
    assert "Pump Off Cooling" in plain_words(wired_to(home))


def test_a_reason_is_in_the_sites_language_or_else_in_english():
    Path("fr.toml").write_text('[reason]\nrule = "règle ${source}"', "utf-8")
    home = garden(language="fr.toml")
    assert "confirmed; on: règle watering" in [row.reason for row in home.ledger.recent()]
    home.pass_time(300)
    assert "it has been on for its max_on" in home.retained["sunbell/home/device/pump"]
    assert "Pump Off Its time was up" in plain_words(wired_to(home))


def test_the_pages_history_says_what_was_asked_however_the_reason_is_worded():
    Path("fr.toml").write_text('[history]\nby_hand = "à la main; oui: enfin"', "utf-8")
    page = wired_to(home := garden(language="fr.toml"))
    page.post("/api/sites/home/devices/pump", json={"set": "off"})
    home.pass_time(5)
    said = plain_words(page)
    assert [row in said for row in ("Pump On: done", "Pump Off: done")] == [True, True]
    assert "Pump, from the page Set to off" in said
    assert "asked" not in page.get("/api/history").json[0]


def test_the_rows_of_an_older_ledger_gain_what_was_asked(tmp_path):
    rows = [
        ("device", "delivered", "confirmed; 40% open: rule air; warm: 25", "40% open"),
        ("device", "withheld", "protection door: open (1, heard 2s ago; it turns in 1m)", ""),
        ("page", "delivered", "back to auto", "back to auto"),
        ("page", "withheld", "set to closed. Refused. Protection door.", "set to closed"),
        ("mqtt", "delivered", "closed: rule night; its condition changed", ""),
    ]
    dump = ROOT / "tests/compatibility/releases/0.3.0/busy_ledger.sql"
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database, database:
        database.executescript(dump.read_text("utf-8"))
        database.executemany(
            "INSERT INTO deliveries VALUES (NULL, ?3, ?1, 'home', 'device', 0, ?2, NULL, ?3, NULL)",
            [row[:3] for row in rows],
        )
    assert [entry.asked for entry in read_history(tmp_path, len(rows))] == [row[3] for row in rows]
