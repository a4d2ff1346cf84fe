"""Writes a file at one stroke: a power cut leaves the old one or the new one."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sunbell.errors import InputError


def write_private(path: Path, content: bytes) -> None:
    """Write a file for its owner alone. It may raise OSError."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _replacing(path, content):
        pass


def write_like(
    model: Path, target: Path, content: bytes, unless_changed_from: bytes | None = None
) -> None:
    """Write a file with the owner and the mode of another. It may raise OSError."""
    with model.open("r+b"):  # a rename would take no notice of a file that is read-only
        status = model.stat()
    with _replacing(target, content) as draft:
        if unless_changed_from is not None and target.read_bytes() != unless_changed_from:
            raise InputError(f"{model} has changed meanwhile; try again")
        created = os.fstat(draft)
        if (created.st_uid, created.st_gid) != (status.st_uid, status.st_gid):
            os.fchown(draft, status.st_uid, status.st_gid)
        os.fchmod(draft, stat.S_IMODE(status.st_mode))


@contextmanager
def _replacing(target: Path, content: bytes) -> Iterator[int]:
    """The descriptor of a private draft that is whole on the disk. It then replaces the target."""
    prefix = f".{target.name}.draft-"
    for other in target.parent.iterdir():
        if other.name.startswith(prefix):  # a kill has left it
            other.unlink(missing_ok=True)
    descriptor, name = tempfile.mkstemp(prefix=prefix, dir=target.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
            yield descriptor
        Path(name).replace(target)
    finally:
        Path(name).unlink(missing_ok=True)
