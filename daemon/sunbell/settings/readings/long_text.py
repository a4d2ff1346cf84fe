"""A text file of any length, read line by line, and as often as is needed."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from sunbell.errors import InputError
from sunbell.settings.files.tables import LONGEST_LINE
from sunbell.settings.files.text import encoding_of, reading

_GZIP_MARK = b"\x1f\x8b"
_SAMPLE_BYTES = 65_536


class LongText:
    """The lines of a file, which may be packed by gzip. Its start tells its encoding."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fraction_read = 0.0  # by the last reader to go on
        with reading(path):
            self._size = max(path.stat().st_size, 1)
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a folder; save the table, and name that file")
        with self._opened() as (_, content):
            start = content.read(_SAMPLE_BYTES)
        while len(start) > _SAMPLE_BYTES / 2 and not start[-2:].isascii():
            start = start[:-2]  # so that the sample does not end within a letter
        self._encoding = encoding_of(start, path)

    def lines(self) -> Iterator[str]:
        with (
            self._opened() as (file, content),
            io.TextIOWrapper(content, self._encoding, "replace") as text,
        ):
            for number, line in enumerate(iter(partial(text.readline, LONGEST_LINE + 1), "")):
                if number % 1000 == 0:
                    self.fraction_read = file.tell() / self._size
                yield line.strip("\ufeff\x1a\0")  # a power cut leaves zeros in a log

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], io.BufferedReader | gzip.GzipFile]]:
        """The file, and what it holds."""
        with reading(self.path), self.path.open("rb") as file:
            is_packed = file.peek().startswith(_GZIP_MARK)
            try:
                yield file, gzip.GzipFile(fileobj=file) if is_packed else file
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise InputError(f"{self.path} is cut short or damaged; pack it again") from None
