"""The ledger's SQLite file. Its format is a promise: see docs/delivery.md."""

import json
import math
import sqlite3
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.ledger import format1, format2
from sunbell.ledger.format1 import Row
from sunbell.ledger.stored import GARBLED
from sunbell.text import well_formed

FILE_NAME = "ledger.sqlite"
VERSION = 4  # it only adds to the facts of format 3
_DECISIONS = """
CREATE TABLE decisions (
    sequence INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    at REAL NOT NULL,
    account TEXT NOT NULL
)"""
_SCHEMA = f"""
BEGIN;
CREATE TABLE deliveries (
    sequence INTEGER PRIMARY KEY,
    event_id TEXT NOT NULL,
    output TEXT NOT NULL,
    site TEXT NOT NULL,
    event_type TEXT NOT NULL,
    due REAL NOT NULL,
    outcome TEXT NOT NULL,
    late_s REAL,
    reason TEXT NOT NULL,
    owed_until REAL,
    UNIQUE (event_id, output)
);
CREATE INDEX deliveries_by_due ON deliveries (due);
CREATE TABLE facts (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (kind, key)
) WITHOUT ROWID;
{_DECISIONS};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Outcome(StrEnum):
    DELIVERED = "delivered"
    SKIPPED = "skipped"  # never sent
    UNCONFIRMED = "unconfirmed"  # sent, but nobody said that it arrived
    FAILED = "failed"
    WITHHELD = "withheld"  # by a switch or a condition


class Entry(NamedTuple):
    """A row of the history: how one output fared with one event."""

    event_id: str
    output: str
    site: str
    event_type: str
    due: float
    outcome: str
    late_s: float | None
    reason: str
    # Until then, this row is all that keeps the event from firing again. None for an order's.
    owed_until: float | None = None


_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
Decision = tuple[str, float, Mapping[str, Any]]  # a device's key, the time, and its account as JSON
_COLUMNS = ", ".join(Entry._fields[:-1])  # those that every format has


def _from_json(stored: str) -> Any:
    """A stored value, without the half characters that version 0.2.0 could leave in it."""
    try:
        value = json.loads(stored)
        if "\\ud" not in stored:
            return value
        return json.loads(well_formed(json.dumps(value, ensure_ascii=False)))
    except GARBLED:
        return None


def _from_format_2(kind: str, key: str, value: Any) -> list[Row]:
    try:
        return list(format2.upgraded(kind, key, value))
    except GARBLED:
        return [(kind, key, None)]


def is_corruption(error: Exception) -> bool:
    """Whether the file is at fault, and not a disk that is full, read-only or busy."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    broken = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return broken and not isinstance(error, OSError)


def _version(database: sqlite3.Connection, path: Path) -> int:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise InputError(
            f"{path} has format {version}, and this sunbell knows only {VERSION}; "
            "upgrade sunbell, or move the file away"
        )
    return int(version)


def _make_private(path: Path) -> None:
    """It tells when people are at home. SQLite gives its journal the same mode."""
    with suppress(OSError):  # SQLite will say what is wrong with the disk
        if not path.exists():
            path.touch(mode=0o600)
        elif (mode := stat.S_IMODE(path.stat().st_mode)) & ~stat.S_IRWXU:
            path.chmod(mode & stat.S_IRWXU)


class LedgerFile:
    """The open file. Its methods raise sqlite3.Error or OSError when the disk or it is at fault.

    An older format is read as it is, and upgraded in the transaction of the first write.
    """

    def __init__(self, folder: Path, read_only: bool = False) -> None:
        path = folder / FILE_NAME
        if read_only:
            self._database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        else:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            _make_private(path)
            self._database = sqlite3.connect(path, timeout=1)
        try:
            self.version = _version(self._database, path)
            if not read_only:
                self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def facts(self) -> list[Row]:
        """Every fact, in today's format. One that is garbled has the value None."""
        stored = self._database.execute("SELECT kind, key, value FROM facts").fetchall()
        rows = [(kind, key, _from_json(value)) for kind, key, value in stored]
        if self.version == 1:
            with checking_values():
                rows = list(format1.upgraded(rows, self._has_gone))
        if self.version <= 2:
            rows = [upgraded for row in rows for upgraded in _from_format_2(*row)]
        return rows

    def latest(
        self,
        limit: int,
        site: str | None = None,
        outcome: str | None = None,
        name: str | None = None,
        period: tuple[float, float] = (-math.inf, math.inf),
    ) -> list[Entry]:
        rows = self._database.execute(
            f"SELECT {_COLUMNS} FROM deliveries WHERE (?1 IS NULL OR site IN (?1, '')) "
            "AND (?2 IS NULL OR outcome = ?2) "
            "AND (?3 IS NULL OR instr(lower(event_id), lower('/' || ?3 || '/'))) "
            "AND +due >= ?4 AND +due < ?5 ORDER BY sequence DESC LIMIT ?6",
            (site, outcome, name, *period, limit),
        ).fetchall()
        return [Entry(*row) for row in reversed(rows)]

    def decision(self, device: str, time: float) -> str | None:
        query = "SELECT account FROM decisions WHERE device = ? AND at <= ? ORDER BY at DESC, "
        row = self._database.execute(f"{query}sequence DESC LIMIT 1", (device, time)).fetchone()
        return str(row[0]) if row else None

    def last_decisions(self, limit: int) -> list[Decision]:
        """Oldest first."""
        query = "SELECT device, at, account FROM decisions ORDER BY sequence DESC LIMIT ?"
        rows = self._database.execute(query, (limit,)).fetchall() if self.version > 1 else []
        accounts = ((device, at, _from_json(account)) for device, at, account in reversed(rows))
        return [decision for decision in accounts if isinstance(decision[2], dict)]

    def outcome(self, event_id: str, output: str) -> str | None:
        if not self._database.in_transaction:
            self._database.execute("BEGIN")  # one lock for a run of look-ups, until `rest`
        query = "SELECT outcome FROM deliveries WHERE event_id = ? AND output = ?"
        row = self._database.execute(query, (event_id, output)).fetchone()
        return str(row[0]) if row else None

    @property
    def holds_lock(self) -> bool:
        return self._database.in_transaction

    def rest(self) -> None:
        """Let go of the lock that look-ups have taken."""
        self._database.commit()

    def last_due(self, before: float) -> float | None:
        query = "SELECT max(due) FROM deliveries WHERE due <= ?"
        (due,) = self._database.execute(query, (before,)).fetchone()
        return None if due is None else float(due)

    def write(
        self, entries: Iterable[tuple[int, Entry]], facts: list[Row], decisions: Iterable[Decision]
    ) -> None:
        """Write all of these or none. A fact whose value is None is removed.

        Each entry comes with its number in this process, which keeps the history in order.
        """
        with self._database as database:
            if self.version < VERSION:
                facts = [*self._upgrade(), *facts]
            database.executemany(
                "INSERT INTO decisions (device, at, account) VALUES (?, ?, ?)",
                ((device, at, _as_json(account)) for device, at, account in decisions),
            )
            database.executemany(
                f"REPLACE INTO deliveries (sequence, {_COLUMNS}, owed_until) VALUES (?{', ?' * 9})",
                (
                    (
                        self._last_at_start + number,
                        *entry._replace(reason=well_formed(entry.reason)),
                    )
                    for number, entry in entries
                ),
            )
            database.executemany(
                "REPLACE INTO facts VALUES (?, ?, ?)",
                ((kind, key, _as_json(value)) for kind, key, value in facts if value is not None),
            )
            database.executemany(
                "DELETE FROM facts WHERE kind = ? AND key = ?",
                ((kind, key) for kind, key, value in facts if value is None),
            )
        self.version = VERSION

    def prune(self, keep: int, now: float) -> None:
        """Drop the oldest rows beyond `keep` of each sort, but none whose event could still fire.

        It goes by count, so that a clock that is years ahead cannot make it forget today. The
        sorts are counted apart, so that a flood of one pushes out nothing of the others.
        """
        with self._database as database:
            database.execute(
                "DELETE FROM decisions WHERE sequence <= (SELECT max(sequence) FROM decisions) - ?",
                (2 * keep,),
            )
            for sort, unless in (
                ("outcome = 'skipped'", "0"),
                ("outcome != 'skipped' AND owed_until IS NULL", "0"),
                ("outcome != 'skipped' AND owed_until IS NOT NULL", "owed_until >= :now"),
            ):
                database.execute(
                    f"DELETE FROM deliveries WHERE {sort} AND NOT {unless} AND sequence <= (SELECT "
                    f"sequence FROM deliveries WHERE {sort} ORDER BY 1 DESC LIMIT 1 OFFSET :keep)",
                    {"keep": keep, "now": now},
                )

    def _prepare(self) -> None:
        # Every commit reaches the card before it returns, so that it survives a power cut.
        self._database.execute("PRAGMA synchronous = EXTRA")
        if self.version == 0:
            self._database.executescript(_SCHEMA)
            self.version = VERSION
        if self._database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("its pages do not add up")
        query = "SELECT coalesce(max(sequence), 0) FROM deliveries"
        (self._last_at_start,) = self._database.execute(query).fetchone()

    def _has_gone(self, event_id: str, output: str) -> bool:
        return self.outcome(event_id, output) not in (None, Outcome.SKIPPED)

    def _upgrade(self) -> list[Row]:
        """Change the tables in the open transaction, and give the facts to write anew."""
        facts = self.facts()
        if not self._database.in_transaction:
            self._database.execute("BEGIN")
        to_format_2 = (*format1.UPGRADE, _DECISIONS) if self.version == 1 else ()
        for statement in (*to_format_2, "DELETE FROM facts", f"PRAGMA user_version = {VERSION}"):
            self._database.execute(statement)
        return facts


@contextmanager
def checking_values() -> Iterator[None]:
    """Inside, a stored value of the wrong shape counts as corruption."""
    try:
        yield
    except GARBLED:
        raise sqlite3.DatabaseError("a value in it is garbled") from None
