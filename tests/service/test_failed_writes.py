"""As SQLite tests itself: spoil each write of the ledger in turn, and check the promise."""

import logging
import multiprocessing
import os
import signal
import sqlite3
from collections import Counter
from contextlib import closing, suppress
from functools import partial
from itertools import count
from pathlib import Path

import pytest

from sunbell.ledger.ledger import Ledger
from tests.compatibility.live import simulated_home
from tests.service.test_rules import LAMP, SITE, lamp
from tests.support.given import ROOT
from tests.support.simulation import WiredHome

COMMAND = {"run": ["sh", "-c", "echo $SUNBELL_ID >> ran"]}
RULES = {
    "porch": {
        "from": "18:00",
        "until": "23:30",
        "only_if": {"topic": "lux", "below": 50},
        "on_begin": [LAMP["on_begin"], COMMAND],
        "on_end": LAMP["on_end"],
    },
    "bell": {"at": "sunset + 1h", "do": [{"publish": "bell"}, COMMAND]},
}
# The time, what the sensor then says, and what the lamp must be a moment later.
EVENING = [("17:00", "5", "OFF"), ("18:01", "5", "ON"), ("21:00", "90", "OFF")]
EVENING += [("22:00", "5", "ON"), ("23:31", "5", "OFF")]


class PowerCut(BaseException):
    pass


class Disk:
    def __init__(self, trouble, number):
        self.trouble, self.number, self.writes = trouble, number, 0


class Connection(sqlite3.Connection):
    """Every write of the ledger is one `with` block."""

    disk = None

    def __exit__(self, *error):
        disk = self.disk
        disk.writes += 1
        if disk.writes != disk.number and (disk.trouble != "for good" or disk.writes < disk.number):
            return super().__exit__(*error)
        self.commit() if disk.trouble == "crash after" else self.rollback()
        if disk.trouble.startswith("crash"):
            self.close()
            raise PowerCut
        failure = sqlite3.OperationalError("disk I/O error")
        failure.sqlite_errorcode = sqlite3.SQLITE_IOERR
        raise failure


def live_through_the_evening():
    home = WiredHome(SITE, "2027-03-01T16:00+01:00", rules=RULES, service={"state_dir": "state"})

    def surviving(work):
        try:
            work()
        except PowerCut:
            home.crash()
            home.start()
            work()

    surviving(lambda: home.service or home.start())
    for time, lux, expected in EVENING:
        surviving(partial(home.until, f"2027-03-01T{time}+01:00"))
        surviving(home.finish_hooks)
        surviving(partial(home.publish, "lux", lux, retain=True))
        surviving(home.finish_hooks)
        assert ["OFF", *lamp(home)][-1] == expected, time
    with suppress(PowerCut):
        home.stop()
    return home


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["once", "for good", "crash before", "crash after"])
def test_the_promise_holds_whichever_write_is_spoilt(trouble, monkeypatch, tmp_path, caplog):
    caplog.set_level(logging.ERROR, "sunbell")
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Connection))
    for number in count(1):
        (folder := tmp_path / str(number)).mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setattr(Connection, "disk", disk := Disk(trouble, number))
        home = live_through_the_evening()
        crashed = trouble.startswith("crash")

        sends = Counter(home.ids)
        kinds = Counter(name.split("/")[1] for name in sends)
        assert kinds.pop("trouble", 0) <= (trouble == "for good"), number  # the notice of storage
        assert kinds == {"sunset": 1, "rule": 5}, number
        # The one repeat that the promise allows: sent, and cut off before that was recorded.
        assert sends.total() - len(sends) <= (trouble == "crash before"), number
        assert len(lamp(home)) == sum(sends[name] for name in sends if "/porch/" in name), number
        assert len(home.sent("bell")) == sum(sends[name] for name in sends if "/bell/" in name)
        # A command that is recorded, and then cut off before it starts, is the one that is lost.
        commands = Path("ran").read_text().split()
        assert 3 - (trouble == "crash after") <= len(commands) == len(set(commands)) <= 3, number
        with closing(sqlite3.connect("state/ledger.sqlite")) as database:
            assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        if trouble == "once" or crashed:
            assert home.history().keys() >= sends.keys(), number
        if disk.writes < number:
            break
    assert number > 12


def _upgrade_until_killed(folder, settings, statements):
    def connect(*arguments, own=sqlite3.connect, **options):
        database = own(*arguments, **options)
        database.execute("PRAGMA cache_size = 1")  # so that half-done work reaches the file
        left = count(statements, -1)
        database.set_trace_callback(lambda _: next(left) or os.kill(os.getpid(), signal.SIGKILL))
        return database

    sqlite3.connect = connect
    Ledger(folder, settings=settings)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "span"), [("0.1.0/ledger.sql", "active"), ("0.2.0/home_ledger.sql", "patio")]
)
def test_an_upgrade_that_is_killed_half_way_loses_nothing(stored, span, tmp_path):
    script = (ROOT / "tests/compatibility/releases" / stored).read_text(encoding="utf-8")
    release, name = stored.removesuffix(".sql").split("/")
    text = (ROOT / f"tests/compatibility/releases/{release}/settings/{name}.toml").read_text()
    settings = simulated_home(text, "2027-03-01T13:05+01:00").settings
    with closing(sqlite3.connect("old.sqlite")) as database:
        database.executescript(f"PRAGMA synchronous = OFF; {script}")
        (rows,) = database.execute("SELECT count(*) FROM deliveries").fetchone()
    outcomes, hot_journals = [], 0
    for statements in count(0, 3):
        (folder := tmp_path / str(statements)).mkdir()
        (folder / "ledger.sqlite").write_bytes(Path("old.sqlite").read_bytes())
        child = multiprocessing.get_context("fork").Process(
            target=_upgrade_until_killed, args=(folder, settings, statements)
        )
        child.start()
        child.join()
        hot_journals += (folder / "ledger.sqlite-journal").exists()
        Ledger(folder, settings=settings).close()
        with closing(Ledger(folder)) as ledger:
            outcomes.append((ledger.problem, list(map(dict, ledger.facts)), ledger.recent()))
        if child.exitcode == 0:
            break
    assert hot_journals > 10
    assert all(outcome == outcomes[-1] for outcome in outcomes)
    assert (ledger.problem, len(ledger.recent())) == (None, rows)
    assert ledger.facts.orders[f"home/rule/{span}"].state == "begin"
    assert sum(bool(reading.verdicts) for reading in ledger.facts.readings.values()) >= 3
    assert not list(tmp_path.glob("*/*.corrupt-*"))
