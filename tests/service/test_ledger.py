import math
import resource
import signal
import sqlite3
from contextlib import closing, contextmanager

import pytest

from sunbell.ledger.file import Entry
from sunbell.ledger.ledger import Ledger
from sunbell.ledger.reading import read_facts, read_history
from sunbell.sensors.conditions import Reading, Verdict
from tests.service.test_promise import SITE, SUNSET, SUNSET_ID
from tests.service.test_rules import NIGHT
from tests.support.given import AT_BARCELONA, ROOT
from tests.support.simulation import Home


def events(home):
    """The ids that it has published, less the notices of trouble with its storage."""
    return [name for name in home.ids if not name.startswith("home/trouble/storage/")]


@pytest.fixture
def path(tmp_path):
    folder = tmp_path / "state" / "sunbell"
    folder.mkdir(parents=True)
    return folder / "ledger.sqlite"


@contextmanager
def full_disk():
    """The kernel refuses every write to a file."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_nothing_is_written_while_idle(path):
    home = Home(SITE, "2023-03-26T08:00", service={"state_every": "60s"}).start()
    before = path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns, path.read_bytes()
    home.wait(3 * 3600)
    assert (path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns, path.read_bytes()) == before


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"not a database" * 100, lambda good: good[:4096] + b"\xff" * (len(good) - 4096)],
    ids=["all", "pages"],
)
@pytest.mark.parametrize("restart", [True, False])
def test_a_corrupt_ledger_is_set_aside(path, damage, restart, caplog):
    home = Home(SITE, "2023-03-26T12:00").start()
    broken = damage(path.read_bytes())
    # The change counter tells an open connection to read the file again.
    path.write_bytes(broken := broken[:24] + b"\0\0\7\7" + broken[28:])
    if restart:
        home.start()
    home.until(SUNSET + 10)
    home.start()
    assert home.ids == list(home.history())
    assert events(home) == [SUNSET_ID]
    assert path.with_name("ledger.sqlite.corrupt-1").read_bytes() == broken
    assert "set aside" in caplog.text


def test_a_full_disk_stops_no_event_and_the_ledger_catches_up(caplog):
    home = Home(SITE, "2023-03-26T12:00").start()
    with full_disk():
        home.until(SUNSET + 10)
        home.set_clock(-60)
        home.wait(120)
    assert events(home) == [SUNSET_ID]
    assert caplog.text.count("cannot be written") == 1
    home.until("2023-03-27T12:00")
    assert list(home.history()) == home.ids
    assert events(home) == [SUNSET_ID, "home/sunrise/2023-03-27"]


def test_a_restart_on_a_disk_that_takes_no_writes_repeats_nothing():
    home = Home(SITE, "2023-03-26T12:00").start()
    with full_disk():
        home.until(SUNSET + 10)
        home.crash()
        home.start().until("2023-03-27T12:00")
    assert events(home) == [SUNSET_ID, "home/sunrise/2023-03-27"]


def test_a_state_folder_that_cannot_be_made_stops_no_event(tmp_path):
    (tmp_path / "file").touch()
    home = Home(SITE, "2023-03-26T12:00", service={"state_dir": "file/state"}).start()
    home.until(SUNSET + 10)
    assert events(home) == [SUNSET_ID]


def test_old_rows_are_pruned_and_skipped_ones_push_out_nothing_sent(path):
    with closing(Ledger(path.parent)) as ledger:
        for number in range(26_000):
            outcome = "delivered" if number < 12_000 else "skipped"
            ledger.record(Entry(str(number), "mqtt", "home", "sunset", number, outcome, None, ""))
        ledger.flush()
    kept = [int(entry.event_id) for entry in read_history(path.parent, 10**6)]
    assert kept == [*range(2000, 12_000), *range(16_000, 26_000)]


def test_a_ledger_from_a_later_release_is_left_alone(path, cli):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    assert "format 99" in cli.refusal("history")
    assert "format 99" in cli.refusal(f"run {AT_BARCELONA}")


def test_infinities_and_odd_text_outlive_a_restart(path):
    reading = Reading('BBQ \ud83d \0 "é"', 1.5, {"a": Verdict(True, -math.inf, False, math.inf)})
    with closing(Ledger(path.parent)) as ledger:
        ledger.facts.readings.remember("calendar#", reading)
    assert read_facts(path.parent).readings == {"calendar#": reading}


def write_format_1(path, edit=""):
    """Gives all that the file then holds."""
    with closing(sqlite3.connect(path)) as database:
        script = (ROOT / "tests/data/ledger-1.sql").read_text()
        database.executescript(f"PRAGMA synchronous = OFF; {script} {edit}")
    return content(path)


def content(path):
    with closing(sqlite3.connect(path)) as database:
        return *database.execute("PRAGMA user_version"), *database.iterdump()


def test_an_upgrade_keeps_a_private_copy_of_the_ledger_as_it_was(path):
    before, copy = write_format_1(path), path.with_name("ledger.sqlite.before-upgrade")
    copy.write_text("that of an earlier upgrade")
    assert len(read_history(path.parent, 10)) == 2
    assert content(path) == before
    for _ in range(2):
        Ledger(path.parent).close()
    assert content(path)[0] == (4,)
    assert (content(copy), copy.stat().st_mode & 0o777) == (before, 0o600)


def test_an_old_ledger_on_a_full_disk_is_read_and_is_upgraded_later(path):
    before = write_format_1(path)
    with full_disk():
        ledger = Ledger(path.parent)
    assert (bool(ledger.problem), content(path)) == (True, before)
    assert (ledger.facts.retained, len(ledger.recent())) == ({"sunbell/gone/state": True}, 2)
    ledger.close()
    assert (ledger.problem, content(path)[0]) == (None, (4,))


def test_a_garbled_fact_in_an_old_ledger_costs_only_itself(path):
    rows = "('latch', 'a', '7'), ('pause', 'b', '['), ('since', 'site c', '[]')"
    write_format_1(path, f"INSERT INTO facts VALUES {rows};")
    with closing(Ledger(path.parent)) as ledger:
        assert (ledger.losses, list(ledger.facts.added), ledger.facts.orders) == (0, ["home"], {})


def test_a_ledger_of_format_1_opens_whole(path, cli):
    write_format_1(path)
    home = Home(SITE, "2023-03-26T17:36").start()
    assert home.ids == []
    assert home.retained["sunbell/gone/state"] == ""
    assert [(row["id"], row["outcome"]) for row in cli.json("history")] == [
        ("home/sunrise/2023-03-26", "skipped"),
        (SUNSET_ID, "delivered"),
    ]
    assert "delivered 1m2s late (sunbell was not running)" in cli("history").out
    assert len(cli.json("history --outcome skipped")) == len(cli.json("history --limit 1")) == 1


def test_a_span_ends_even_if_its_beginning_could_not_be_written():
    home = Home(SITE, "2023-03-26T12:00", rules={"porch": NIGHT}).start()
    with full_disk():
        home.until(SUNSET + 10)
        home.crash()
        home.until("2023-03-27T12:00")
        home.start().wait(31)  # for the broker to say which rules are switched off
    assert home.sent("lamp") == ["ON", "OFF"]
