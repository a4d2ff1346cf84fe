"""What the service remembers. No fault of the disk gets past here: memory stands in for it."""

import logging
import math
import sqlite3
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from sunbell.explain.history import LATE_S
from sunbell.ledger.allowance import Allowance
from sunbell.ledger.file import (
    FILE_NAME,
    Decision,
    Entry,
    LedgerFile,
    Outcome,
    Row,
    checking_values,
    is_corruption,
)
from sunbell.ledger.tables import Tables
from sunbell.settings.model import Settings
from sunbell.version import __version__

_log = logging.getLogger(__name__)

_LEAST_ROWS, _ROWS_PER_SITE = 10_000, 30
_LEAST_RECENT, _RECENT_PER_SITE = 500, 3
_TRY_AGAIN_AFTER_S = 60.0
_LONGEST_COURSE = 100
_MOST_MISHAPS = 50
_MOST_ROWS_WAITING = 300  # well within what memory keeps

_BAD_ENDS = Outcome.FAILED, Outcome.SKIPPED

_Rows = dict[tuple[str, str], tuple[int, Entry]]  # by event and output


def _is_emptied(path: Path) -> bool:
    """SQLite would take a file that a power cut has emptied for a new one."""
    with suppress(OSError):
        return path.stat().st_size == 0
    return False


def _is_a_mishap(entry: Entry) -> bool:
    return entry.outcome in _BAD_ENDS or (entry.late_s or 0) > LATE_S


class Ledger:
    """The history and the facts. With no folder, it is memory only.

    The `settings` serve only to migrate a file of an older format.
    """

    def __init__(
        self,
        folder: Path | None,
        now: Callable[[], float] = time.time,
        settings: Settings | None = None,
    ) -> None:
        self.problem: str | None = None
        self.losses = 0  # how often the file has been found corrupt
        self.write_due_at = math.inf
        self.facts = Tables()
        # By device: the times at which its state changed in the last day or so, and to what.
        self.courses: dict[str, tuple[tuple[float, object], ...]] = {}
        self._folder, self._now, self._settings = folder, now, settings
        self._file: LedgerFile | None = None
        self._sites = 1
        self._recent: OrderedDict[tuple[str, str], Entry] = OrderedDict()
        self._older_mishaps: deque[Entry] = deque(maxlen=_MOST_MISHAPS)  # than those
        # Rows of history, each with its number: those to be written at once, and those that wait.
        self._unwritten: _Rows = {}
        self._waiting: _Rows = {}
        self._numbers = count(1)
        self._decisions: deque[Decision] = deque(maxlen=_LEAST_ROWS)  # unwritten
        self._garbled: list[Row] = []  # to be removed by the next write
        self._lock = threading.Lock()  # for changes to `_recent`
        self._needs_write = True  # the first write finds out whether the disk takes any
        self._has_waiting, self._allowance = False, Allowance()
        self._tried_at = time.monotonic()
        self._written_since_pruning = _LEAST_ROWS
        if folder is not None:
            self.losses += _is_emptied(folder / FILE_NAME)
            self._attempt(self._load, folder)
        self.facts.written_by["version"] = __version__
        self.facts.written_by.unwritten.add("version")
        self.flush()
        # One that takes no writes may have been full for weeks.
        self.may_have_forgotten = bool(self.problem or self.losses)

    def size_for(self, sites: int) -> None:
        self._sites = sites

    def record(self, entry: Entry, may_wait: bool = False) -> None:
        """Add a row to the history. One that `may_wait` is written as the allowance lets it."""
        key = entry.event_id, entry.output
        self._forget_unwritten(key)
        with self._lock:
            self._recent[key] = entry
            self._recent.move_to_end(key)
        (self._waiting if may_wait else self._unwritten)[key] = next(self._numbers), entry
        self._has_waiting |= may_wait
        self._needs_write |= not may_wait

    def record_decision(self, decision: Decision) -> None:
        """Keep a decision for `why --at`. Its write may wait, since only people read it."""
        self._extend_course(*decision)
        if self._folder is not None:
            self._decisions.append(decision)
            self._has_waiting = True

    def write_within(self, seconds: float) -> None:
        """Set a deadline for writing the unwritten facts, which `flush` keeps."""
        self.write_due_at = min(self.write_due_at, self._now() + seconds)

    def recent(self) -> list[Entry]:
        """The latest entries, oldest first. Any thread may call this."""
        with self._lock:
            return list(self._recent.values())

    def mishaps(self) -> list[Entry]:
        """The latest entries that failed, were skipped or were late. Any thread may call this."""
        with self._lock:
            recent = filter(_is_a_mishap, self._recent.values())
            return [*self._older_mishaps, *recent][-_MOST_MISHAPS:]

    def outcome(self, event_id: str, output: str) -> str | None:
        if entry := self._recent.get((event_id, output)):
            return entry.outcome
        with self._guarded():
            return self._file.outcome(event_id, output) if self._file else None
        return None

    def last_due(self, before: float) -> float | None:
        """The latest event up to this time that has an entry."""
        times = [entry.due for entry in self._recent.values() if entry.due <= before]
        with self._guarded():
            if self._file and (due := self._file.last_due(before)) is not None:
                times.append(due)
        return max(times, default=None)

    def flush(self, in_full: bool = False) -> None:
        """Write what has changed. After a failure, the next change or minute tries again."""
        if self._file and self._file.holds_lock:
            with self._guarded():
                self._file.rest()
        for table in self.facts:
            self._has_waiting |= table.wants_write
            table.wants_write = False
        again = self.problem and time.monotonic() > self._tried_at + _TRY_AGAIN_AFTER_S
        in_full = in_full or bool(again) or len(self._waiting) > _MOST_ROWS_WAITING
        in_full = in_full or (self._has_waiting and self._allowance.take(self._now()))
        self._needs_write |= self._now() >= self.write_due_at
        if not (in_full or self._needs_write or any(table.needs_write for table in self.facts)):
            return
        self._needs_write, self._tried_at = False, time.monotonic()
        self.write_due_at = math.inf
        self._has_waiting &= not in_full
        for table in self.facts:
            table.needs_write = False
        if self._folder is not None:
            self._attempt(partial(self._write, in_full=in_full), self._folder)
        with self._lock:
            while len(self._recent) > max(_LEAST_RECENT, _RECENT_PER_SITE * self._sites):
                key, oldest = self._recent.popitem(last=False)
                self._forget_unwritten(key)
                if _is_a_mishap(oldest):
                    self._older_mishaps.append(oldest)

    def flush_all(self) -> None:
        """Write even what is not worth a write of its own."""
        self.flush(in_full=True)

    def close(self) -> None:
        self.flush_all()
        if self._file:
            self._file.close()

    def _forget_unwritten(self, key: tuple[str, str]) -> None:
        self._unwritten.pop(key, None)
        self._waiting.pop(key, None)

    def _extend_course(self, key: str, at: float, account: Mapping[str, Any]) -> None:
        state = account["wanted"] or account["reported"]
        course = [change for change in self.courses.get(key, ()) if change[0] <= at]
        if not course or state != course[-1][1]:
            self.courses[key] = (*course[-_LONGEST_COURSE:], (at, state))

    def _attempt(self, work: Callable[[Path], None], folder: Path) -> None:
        """Do it, and once more if it is the first to fail: much is about to be sent on its word."""
        if not self.problem:
            with suppress(sqlite3.Error, OSError):
                return work(folder)
        with self._guarded():
            work(folder)
        return None

    def _load(self, folder: Path) -> None:
        try:
            self._file = self._file or LedgerFile(folder, self._settings)
        except (sqlite3.OperationalError, OSError):
            # A disk that takes no migration can still be read.
            reader = partial(LedgerFile, folder, self._settings, read_only=True)
            with suppress(sqlite3.Error), closing(reader()) as file:
                self._read(file)
            raise
        self._read(self._file)

    def _read(self, file: LedgerFile) -> None:
        with checking_values():
            for kind, key in self.facts.load(file.facts()):
                _log.warning("the ledger's %s of %s is garbled, and is left out", kind, key)
                self._garbled.append((kind, key, None))
            self.courses.clear()
            for decision in file.last_decisions(_LEAST_RECENT):
                self._extend_course(*decision)
        for entry in file.latest(_LEAST_RECENT):
            self._recent[entry.event_id, entry.output] = entry
        bad = (row for outcome in _BAD_ENDS for row in file.latest(_MOST_MISHAPS, outcome=outcome))
        older = (row for row in bad if (row.event_id, row.output) not in self._recent)
        self._older_mishaps.extend(sorted(older, key=lambda row: row.due))

    def _write(self, folder: Path, in_full: bool) -> None:
        """The devices' history touches many pages, so it goes only `in_full`."""
        self._file = self._file or LedgerFile(folder, self._settings)
        facts = self.facts.unwritten_rows()
        written = {(kind, key) for kind, key, _ in facts} if self._garbled else set()
        facts += [row for row in self._garbled if row[:2] not in written]
        rows = [*self._unwritten.values(), *(self._waiting.values() if in_full else ())]
        decisions = list(self._decisions) if in_full else []
        self._file.write(rows, facts, decisions)
        self._written_since_pruning += len(rows) + len(decisions)
        self._unwritten, self._garbled = {}, []
        if in_full:
            self._waiting.clear()
            self._decisions.clear()
        keep = max(_LEAST_ROWS, _ROWS_PER_SITE * self._sites)
        if rows and self._written_since_pruning >= keep // 10:
            self._file.prune(keep, self._now())
            self._written_since_pruning = 0
        for table in self.facts:
            table.unwritten = set()
        if self.problem:
            _log.info("the ledger is being written again")
        self.problem = None

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if is_corruption(error) and self._set_aside(error):
                return
            if self.problem is None:
                _log.warning(
                    "the ledger in %s cannot be written (%s); events go on without it",
                    self._folder,
                    error,
                )
            self.problem = str(error)

    def _set_aside(self, error: Exception) -> bool:
        """Move a corrupt file away, and queue all that memory holds for a new one."""
        if self._file:
            self._file.close()
        self._file = None
        path = Path(self._folder or "", FILE_NAME)
        try:
            names = (path.with_name(f"{FILE_NAME}.corrupt-{number}") for number in count(1))
            aside = path.rename(next(name for name in names if not name.exists()))
            path.with_name(f"{FILE_NAME}-journal").unlink(missing_ok=True)
        except OSError:
            return False
        _log.warning("the ledger is corrupt (%s); it was set aside as %s", error, aside)
        self.losses += 1
        self._unwritten = {key: (next(self._numbers), row) for key, row in self._recent.items()}
        self._waiting = {}
        for table in self.facts:
            table.unwritten = set(table)
        self._needs_write = True
        return True
