"""Reading the ledger from another process. It works beside a daemon, and changes nothing."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sunbell.errors import InputError
from sunbell.ledger.file import FILE_NAME, Entry, LedgerFile, checking_values
from sunbell.ledger.tables import Tables
from sunbell.plan.events import Payload
from sunbell.settings.model import Settings


def read_history(
    folder: Path,
    limit: int,
    site: str | None = None,
    outcome: str | None = None,
    name: str | None = None,
    period: tuple[float, float] = (-math.inf, math.inf),
) -> list[Entry]:
    """The latest entries, oldest first. `name` is a level of their ids."""
    with _opened(folder) as file:
        return file.latest(limit, site, outcome, name, period) if file else []


def read_facts(folder: Path, settings: Settings | None = None) -> Tables:
    """Every fact. The `settings` serve only to read a file of an older format."""
    tables = Tables()
    with _opened(folder, settings) as file:
        tables.load(file.facts() if file else ())
    return tables


def read_decision(folder: Path, key: str, time: float) -> Payload | None:
    """The account of a device that held at this time."""
    with _opened(folder) as file, checking_values():
        text = file.decision(key, time) if file else None
        return json.loads(text) if text else None


@contextmanager
def _opened(folder: Path, settings: Settings | None = None) -> Iterator[LedgerFile | None]:
    """The file; None if there is none, or the daemon is just making it."""
    path = folder / FILE_NAME
    try:
        path.open("rb").close()
    except FileNotFoundError:
        yield None
        return
    except OSError as error:
        raise _unreadable(path, error) from None
    try:
        with closing(LedgerFile(folder, settings, read_only=True)) as file:
            yield file if file.version else None
    except (OSError, sqlite3.Error) as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", error)
    return InputError(f"cannot read {path}: {cause}; run this as the daemon's user")
