"""A TOML file's tables, or an error that names its line and the cause."""

import tomllib
from pathlib import Path
from typing import Any

from sunbell.errors import InputError
from sunbell.settings.files.text import read_text, text_of

_HOW = (
    'text and clock times need plain quotes, as in at = "7:30", numbers need a decimal point, '
    "and spaces pasted from a web page need retyping"
)


def read_toml(path: Path, content: bytes | None = None) -> dict[str, Any]:
    """The tables of the file, or of this content for it.

    An error never quotes the line, since that may hold a password.
    """
    text = read_text(path) if content is None else text_of(content, path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        last_line = text.rstrip().count("\n") + 1
        cause = str(error).replace("at end of document", f"at line {last_line}, the last")
        raise InputError(f"{path} is not valid TOML: {cause}; {_HOW}") from None
