"""The ledger's SQLite file. Its format is a promise: see docs/reference/delivery.md."""

import json
import logging
import math
import shutil
import sqlite3
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.ledger.stored import GARBLED, to_json
from sunbell.settings.model import Settings
from sunbell.text import well_formed

_log = logging.getLogger(__name__)

FILE_NAME = "ledger.sqlite"
COPY_NAME = "ledger.sqlite.before-upgrade"
VERSION = 4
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
    asked TEXT NOT NULL DEFAULT '',
    UNIQUE (event_id, output)
);
CREATE INDEX deliveries_by_due ON deliveries (due);
CREATE TABLE facts (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (kind, key)
) WITHOUT ROWID;
CREATE TABLE decisions (
    sequence INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    at REAL NOT NULL,
    account TEXT NOT NULL
);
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
    asked: str = ""  # what an order or a command from the page was for, as "closed"


Row = tuple[str, str, object]  # a fact's kind, key and value
Decision = tuple[str, float, Mapping[str, Any]]  # a device's key, the time, and its account as JSON
_COLUMNS = ", ".join(Entry._fields)
_PLACEHOLDERS = ", ".join("?" * len(Entry._fields))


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
    """Let only its owner read the file, which tells when people are at home."""
    with suppress(OSError):  # SQLite will say what is wrong with the disk
        if not path.exists():
            path.touch(mode=0o600)
        elif (mode := stat.S_IMODE(path.stat().st_mode)) & ~stat.S_IRWXU:
            path.chmod(mode & stat.S_IRWXU)


def _keep_copy(database: sqlite3.Connection, folder: Path) -> None:
    """Copy the ledger, for a return to the release that wrote it. An upgrade goes on without."""
    path = folder / COPY_NAME
    try:
        path.unlink(missing_ok=True)
        # The copy must not take the room that the migration needs.
        if shutil.disk_usage(folder).free < 4 * (folder / FILE_NAME).stat().st_size:
            raise OSError("the disk is nearly full")
        _make_private(path)
        with closing(sqlite3.connect(path)) as copy:
            database.backup(copy)
    except (sqlite3.Error, OSError) as error:
        _log.warning("the ledger could not be copied before its upgrade (%s)", error)
        with suppress(OSError):
            path.unlink()


class LedgerFile:
    """The open file. Its methods raise sqlite3.Error or OSError when the disk or it is at fault.

    An older format is migrated as it is opened, by the `settings`; if `read_only`, in memory.
    """

    def __init__(self, folder: Path, settings: Settings | None, read_only: bool = False) -> None:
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
            if 0 < self.version < VERSION:
                self._migrate(folder, settings, read_only)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def facts(self) -> list[tuple[str, str, bytes]]:
        """Kind, key and JSON of every fact. It comes as bytes, since it may be garbled."""
        return self._database.execute("SELECT kind, key, CAST(value AS BLOB) FROM facts").fetchall()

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
        """The latest decisions, oldest first, less any that is garbled."""
        query = "SELECT device, at, account FROM decisions ORDER BY sequence DESC LIMIT ?"
        decisions: list[Decision] = []
        for device, at, account in reversed(self._database.execute(query, (limit,)).fetchall()):
            with suppress(*GARBLED):
                decisions.append((device, at, {**json.loads(account)}))
        return decisions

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
            database.executemany(
                "INSERT INTO decisions (device, at, account) VALUES (?, ?, ?)",
                ((device, at, to_json(account)) for device, at, account in decisions),
            )
            database.executemany(
                f"REPLACE INTO deliveries (sequence, {_COLUMNS}) VALUES (?, {_PLACEHOLDERS})",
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
                ((kind, key, to_json(value)) for kind, key, value in facts if value is not None),
            )
            database.executemany(
                "DELETE FROM facts WHERE kind = ? AND key = ?",
                ((kind, key) for kind, key, value in facts if value is None),
            )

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
        # Every commit reaches the disk before it returns, so that it survives a power cut.
        self._database.execute("PRAGMA synchronous = EXTRA")
        if self.version == 0:
            self._database.executescript(_SCHEMA)
            self.version = VERSION
        if self._database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("its pages do not add up")
        query = "SELECT coalesce(max(sequence), 0) FROM deliveries"
        (self._last_at_start,) = self._database.execute(query).fetchone()

    def _migrate(self, folder: Path, settings: Settings | None, in_memory: bool) -> None:
        from sunbell.ledger.migration import migrate  # most starts have no use for it

        if in_memory:
            with closing(self._database) as on_disk:
                self._database = sqlite3.connect(":memory:")
                on_disk.backup(self._database)
        else:
            _keep_copy(self._database, folder)
        with self._database as database:
            database.execute("BEGIN")
            migrate(database, settings)
            database.execute(f"PRAGMA user_version = {VERSION}")
        self.version = VERSION


@contextmanager
def checking_values() -> Iterator[None]:
    """Inside, a stored value of the wrong shape counts as corruption."""
    try:
        yield
    except GARBLED:
        raise sqlite3.DatabaseError("a value in it is garbled") from None
