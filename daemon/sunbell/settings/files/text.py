"""Text files as editors and spreadsheets save them."""

import logging
import math
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from charset_normalizer import from_bytes

from sunbell.errors import InputError

_log = logging.getLogger(__name__)

LARGEST_FILE_BYTES = 20_000_000
# By rank. The library tries the first two only after a byte-order mark.
_ENCODINGS = {"utf_32": 0, "utf_16": 0, "utf_8": 1, "cp1252": 2, "utf_16_le": 3, "utf_16_be": 3}


def xdg_folder(variable: str, under_home: str) -> Path:
    # Path.home() raises for a user with no home, as in some containers.
    home = os.path.expanduser("~")  # noqa: PTH111
    return Path(os.environ.get(variable) or Path(home, under_home), "sunbell")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns a failure to read this file into an error that says what to do."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; {_way_in(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}; check the path and permissions") from None


def read_bytes(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        content = file.read(LARGEST_FILE_BYTES + 1)
    if len(content) > LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {LARGEST_FILE_BYTES // 10**6} MB; split it")
    return content


def _way_in(path: Path) -> str:
    """What to do about a file that this user may not read."""
    with suppress(OSError, KeyError):
        status = path.stat()
        # Nobody should be told to join root's group.
        if status.st_mode & stat.S_IRGRP and status.st_gid not in (0, *os.getgroups()):
            group = path.group()
            return f"use sudo, or join its group (sudo adduser $USER {group}) and log in again"
    return "use sudo, or let the user that runs sunbell read it"


def read_text(path: Path) -> str:
    """A file's text, from UTF-8, UTF-16 or Windows-1252, with "\\n" for any line ending."""
    return text_of(read_bytes(path), path)


def text_of(content: bytes, path: Path) -> str:
    encoding = encoding_of(content, path)
    if encoding == "cp1252":
        _log.warning("%s is not UTF-8, so it was read as Windows-1252; check its names", path)
    text = content.decode(encoding)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def encoding_of(content: bytes, path: Path) -> str:
    """The name of the codec that gives the text in a file's content.

    Of those that fit, our own rank chooses. The library's `best` goes by how much a text is like
    prose, and so takes some passwords for Chinese and some UTF-8 tables for Windows-1252.
    """
    matches = from_bytes(content, cp_isolation=list(_ENCODINGS), threshold=math.inf)
    if fitting := [match.encoding for match in matches if "\0" not in str(match)]:
        return min(fitting, key=_ENCODINGS.__getitem__)
    raise InputError(f"{path} is not text in a known encoding; save it as UTF-8 text or CSV")
