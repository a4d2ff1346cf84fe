"""`sunbell upgrade`"""

import logging
from pathlib import Path

from sunbell.cli.options import Config, Place
from sunbell.errors import InputError
from sunbell.log import without_warnings
from sunbell.settings import upgrade as old_spellings
from sunbell.settings.files.rewriting import line_of, rewritten, save
from sunbell.settings.files.text import read_bytes, read_text
from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.files.writing import write_like
from sunbell.settings.values.names import dotted
from sunbell.text import visible_lines

_log = logging.getLogger(__name__)


def upgrade(config: Config = None) -> None:
    """Rewrite the settings file in today's spellings, with its comments, and keep a copy.

    Every other command reads old spellings too, and leaves the file as it is.

    Example: sunbell upgrade -c sunbell.toml
    """
    source = Place(config).source()
    if (path := source.path) is None:
        raise InputError("there are no settings to upgrade; give -c FILE")
    with without_warnings():
        prefix = source.load().mqtt.prefix  # it also refuses settings that have a mistake
    content, text, tables = read_bytes(path), read_text(path), read_toml(path)
    notes = old_spellings.upgrade(tables, prefix)
    changes = [f"{dotted(note.location)} {note.text}" for note in notes if not note.is_left]
    if changes:
        if (new_text := rewritten(text, tables, one_line_each=False)) is None:
            raise InputError(
                f"{path} is laid out in a way that cannot be rewritten; it still works"
            )
        copy, text = _replace(path, content, new_text), new_text
        changes.append(f"Rewrote {path}. The old file is {copy}.")
    print(visible_lines("\n".join(changes or [f"{path} is in today's spellings."])))
    for note in (note for note in notes if note.is_left):
        line = line_of(text, note.location)
        _log.warning("%s, line %d: %s: %s", path, line, dotted(note.location), note.text)


def _replace(path: Path, content: bytes, text: str) -> Path:
    """Put the text in the file, and give the path of a copy of its old content."""
    copy = path.with_name(f"{path.name}.old")
    try:
        write_like(path, copy, content)
        save(path, content, text)
    except OSError as error:
        remedy = "use sudo" if isinstance(error, PermissionError) else "it is unchanged"
        raise InputError(f"cannot write {path}: {error.strerror}; {remedy}") from None
    return copy
