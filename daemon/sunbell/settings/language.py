"""The words of alerts, cues, trouble and reasons, from sunbell's catalogues or a user's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pydantic import ValidationInfo

from sunbell.errors import InputError, suggest
from sunbell.settings.actions import check_fields
from sunbell.settings.files.mistakes import refusal
from sunbell.settings.files.side_files import SideFiles
from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.values.fields import parse_path, parse_text
from sunbell.settings.values.names import fold
from sunbell.settings.values.templates import Template

_CATALOGUES = Path(__file__).parent / "languages"
_ENGLISH = "en"
_Texts = Mapping[str, tuple[Template, ...]]  # by table and key, as "alert.opening"


@dataclass(frozen=True, eq=False)
class Language:
    texts: _Texts
    code: str = _ENGLISH  # by which a browser chooses a voice

    def say(self, key: str, index: int = 0, **fields: object) -> str:
        """A text with its fields filled in; `index` picks from a list."""
        return self.texts[key][index].fill(fields)

    def count(self, number: int, unit: str) -> str:
        return self.say(f"words.{unit}", number != 1, number=number)


def english() -> Language:
    return _shipped(_ENGLISH)


def parse_language(value: object, info: ValidationInfo) -> Language:
    """A code such as "es", or the name of a catalogue's file."""
    text = parse_text(value).strip()
    if text.lower().endswith(".toml"):
        path = parse_path(text, info)
        cost = f"in English in place of {path.name}"
        return SideFiles.of(info).read(_translated, path, stand_in=english(), cost=cost)
    codes = sorted(path.stem for path in _CATALOGUES.glob("*.toml"))
    for code in (fold(text), fold(text).partition("_")[0]):  # "es-ES" is "es"
        if code in codes:
            return _shipped(code)
    raise InputError(f"use one of {', '.join(codes)}, or name a .toml file with your translation")


@cache
def _shipped(code: str) -> Language:
    path = _CATALOGUES / f"{code}.toml"
    return Language(_read(path)) if code == _ENGLISH else _translated(path)


def _translated(path: Path) -> Language:
    code = path.stem if re.fullmatch(r"[a-z]{2}(-\w+)?", path.stem) else _ENGLISH
    return Language({**english().texts, **_read(path, english().texts)}, code)


def _read(path: Path, known: _Texts | None = None) -> _Texts:
    """A catalogue's texts. A translation is checked against the `known` ones."""
    texts, mistakes = {}, []
    for name, table in read_toml(path).items():
        if not isinstance(table, dict):
            mistakes.append(f"{path}: {name} is outside any table; put it under one, as [alert]")
            continue
        for key, value in ((f"{name}.{key}", value) for key, value in table.items()):
            try:
                texts[key] = _parse(key, value, known)
            except InputError as error:
                mistakes.append(f"{path}: {key}: {error}")
    if mistakes:
        raise refusal(mistakes)
    if not texts:
        raise InputError(f"{path} has no texts; start from a copy of {_CATALOGUES / 'en.toml'}")
    return texts


def _parse(key: str, value: object, known: _Texts | None) -> tuple[Template, ...]:
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) and item.strip() for item in items):
        raise InputError("give some words, in quotes")
    texts = tuple(Template.parse(str(item)) for item in items)
    if known is None:
        return texts
    if key not in known:
        raise InputError(f"there is no such text; {suggest(key, known)}")
    if len(texts) != (count := len(known[key])):
        raise InputError("give one text" if count == 1 else f"give a list of {count}")
    check_fields(texts, known[key][0].fields)
    if any(re.search(r"[{}]|\$\w", piece) for text in texts for piece in text.pieces):
        raise InputError("write a field as ${name}")
    return texts
