"""A copy of the settings file as it last ran, in the state folder, for a start that refuses it."""

import hashlib
import logging
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from sunbell.errors import InputError
from sunbell.settings.files.text import read_bytes
from sunbell.settings.files.writing import write_private
from sunbell.settings.load.environment import read_environment
from sunbell.settings.model import ServiceSettings

_log = logging.getLogger(__name__)

_STATE_DIR = re.compile(r"""^[^#\n]*?\bstate_dir["']?\s*=\s*("[^"\n]*"|'[^'\n]*')""", re.MULTILINE)


def content_of(path: Path) -> bytes | None:
    """None if it cannot be read, or is a pipe, which could be read only once."""
    with suppress(InputError, OSError):
        if path.is_file():
            return read_bytes(path)
    return None


def keep_copy(path: Path, content: bytes, state_dir: Path) -> None:
    copy = state_dir / _copy_name(path)
    try:
        if content_of(copy) != content:
            write_private(copy, content)
    except OSError as error:
        _log.warning("cannot keep a copy of the settings in %s: %s", state_dir, error.strerror)
    # One from before the file named a folder would stand in, however old, if the file were lost.
    with suppress(InputError, OSError):
        if not (older := _state_dir(path, None) / copy.name).samefile(copy):
            older.unlink()


def find_copy(path: Path) -> Path | None:
    """The copy of this file, however broken the file is."""
    content = content_of(path) or b""
    # It may be no valid text. Zeros are what a power cut leaves, and what pads ASCII in UTF-16.
    line = _STATE_DIR.search(content.replace(b"\0", b"").decode(errors="replace"))
    for quoted in (line and line[1], None):  # that line may be the mistake
        with suppress(ValueError, OSError):
            if (copy := _state_dir(path, quoted) / _copy_name(path)).is_file():
                return copy
    return None


def is_own(copy: Path) -> bool:
    """Settings can name commands, so a daemon runs on no copy that another user has put there."""
    with suppress(OSError):
        return copy.stat().st_uid == os.geteuid()
    return False


def _copy_name(path: Path) -> str:
    # Links are not followed, since some systems point one at each new version of the file.
    whole = os.fsencode(os.path.abspath(path))  # noqa: PTH100
    return f"settings-{hashlib.sha256(whole).hexdigest()[:16]}.toml"


def _state_dir(path: Path, quoted: str | None) -> Path:
    """That of the environment, or else the file's, which is given as TOML, or else the default."""
    service = read_environment().get("service")
    if isinstance(service, dict) and "state_dir" in service:
        keys = {"state_dir": service["state_dir"]}
    else:
        keys = tomllib.loads(f"state_dir = {quoted}") if quoted else {}
    return ServiceSettings.model_validate(keys, context={"folder": path.parent}).state_dir
