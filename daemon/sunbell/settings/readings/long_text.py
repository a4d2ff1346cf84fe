"""A text file of any length, read line by line, and as often as is needed."""

import gzip
import io
import shutil
import tempfile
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
    """It is in any encoding that `read_text` knows, and may be packed by gzip."""

    def __init__(self, path: Path, copy: Path | None = None) -> None:
        self.path, self._file = path, copy or path
        with reading(path), self._file.open("rb") as file:
            self._is_packed = file.read(2) == _GZIP_MARK
            self._size = max(self._file.stat().st_size, 1)
        with self._opened() as (_, content):
            start = content.read(_SAMPLE_BYTES)
        while len(start) > _SAMPLE_BYTES / 2 and not start[-2:].isascii():
            start = start[:-2]  # so that the sample does not end within a letter
        self._encoding = encoding_of(start, path)
        self.fraction_read = 0.0  # by the last reader to go on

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
        with reading(self.path), self._file.open("rb") as file:
            try:
                yield file, gzip.GzipFile(fileobj=file) if self._is_packed else file
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise InputError(f"{self.path} is cut short or damaged; pack it again") from None


@contextmanager
def long_text(path: Path) -> Iterator[LongText]:
    """A pipe can be read only once, so what comes from one is copied first."""
    with reading(path):
        is_file = path.is_file()
    if is_file:
        yield LongText(path)
        return
    with tempfile.NamedTemporaryFile() as copy:
        with reading(path), path.open("rb") as pipe:
            shutil.copyfileobj(pipe, copy)
            copy.flush()
        yield LongText(path, Path(copy.name))
