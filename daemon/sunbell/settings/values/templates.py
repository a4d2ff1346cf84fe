"""Text with ${field} in it. A value is always data: it cannot change the shape of the text."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import quote

from sunbell.errors import InputError
from sunbell.text import well_formed

Escape = Callable[[Any], str]
_PLACEHOLDER = re.compile(r"\$\$\{|\$\{([^{}]*)\}|\$\{")
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f]")
_TOPIC_SYNTAX = re.compile(r"[/+#]|^\$|^$")
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"', re.DOTALL)


def as_text(value: Any) -> str:
    if value is None:
        return ""
    return well_formed(value) if isinstance(value, str) else as_json(value)


def as_json(value: Any) -> str:
    return well_formed(_ENCODER.encode(value))


def in_json_string(value: Any) -> str:
    return as_json(as_text(value))[1:-1]


def in_url(value: Any) -> str:
    return quote(as_text(value), safe="")


def in_line(value: Any) -> str:
    return _CONTROL.sub(" ", as_text(value))


def in_topic(value: Any) -> str:
    return _TOPIC_SYNTAX.sub("_", in_line(value))


@dataclass(frozen=True)
class Template:
    """Literal pieces, with a field between each two. It may hold a secret, so it has no repr."""

    pieces: tuple[str, ...] = field(repr=False)
    fields: tuple[str, ...]
    escapes: tuple[Escape, ...]
    is_json: bool = False

    @classmethod
    def of(cls, text: str) -> Self:
        """Text that is taken as it stands."""
        return cls((text,), (), ())

    @classmethod
    def parse(cls, text: str, escape: Escape = as_text) -> Self:
        pieces, fields, position = [""], [], 0
        for match in _PLACEHOLDER.finditer(text):
            pieces[-1] += text[position : match.start()]
            position = match.end()
            if match[0] == "$${":
                pieces[-1] += "${"
            elif match[1] is None:
                raise InputError("a ${ is not closed; write ${field}, or $${ for the characters")
            else:
                fields.append(match[1].strip())
                pieces.append("")
        pieces[-1] += text[position:]
        return cls(tuple(pieces), tuple(fields), (escape,) * len(fields))

    @classmethod
    def parse_body(cls, value: object) -> Self:
        """JSON if it reads as JSON, and otherwise plain text. A table or a number is JSON."""
        try:
            plain = cls.parse(
                value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            )
        except TypeError:
            raise InputError("give text; dates and times need quotes here") from None
        opening = plain.pieces[0].lstrip()[:1]
        if opening not in ("{", "[", '"'):
            return plain
        quoted = [
            '"' in _JSON_STRING.sub("", "x".join(plain.pieces[:end]))
            for end in range(1, len(plain.pieces))
        ]
        escapes = tuple(in_json_string if inside else as_json for inside in quoted)
        template = cls(plain.pieces, plain.fields, escapes, is_json=True)
        try:
            json.loads(template.fill(dict.fromkeys(plain.fields, "x")))
        except (ValueError, RecursionError):
            if plain.fields and (opening == "{" or re.match(r'\s*\[\s*["{]', plain.pieces[0])):
                raise InputError(
                    "this looks like JSON but is not; check its quotes and commas"
                ) from None
            return plain
        return template

    def escaped_by(self, escape: Escape) -> Self:
        return type(self)(self.pieces, self.fields, (escape,) * len(self.fields))

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """The same with these fields filled in, and the others left."""
        pieces, fields, escapes = [self.pieces[0]], [], []
        for name, escape, after in zip(self.fields, self.escapes, self.pieces[1:], strict=True):
            if name in values:
                pieces[-1] += escape(values[name]) + after
            else:
                pieces.append(after)
                fields.append(name)
                escapes.append(escape)
        return type(self)(tuple(pieces), tuple(fields), tuple(escapes), self.is_json)

    def fill(self, values: Mapping[str, Any]) -> str:
        if not self.fields:
            return self.pieces[0]
        parts = zip(self.fields, self.escapes, self.pieces[1:], strict=True)
        return self.pieces[0] + "".join(
            escape(values.get(name)) + after for name, escape, after in parts
        )

    @property
    def as_written(self) -> str:
        """Text that parses to this template."""
        pieces = tuple(piece.replace("${", "$${") for piece in self.pieces)
        return str(type(self)(pieces, self.fields, self.escapes))

    def __str__(self) -> str:
        return self.escaped_by(as_text).fill({name: f"${{{name}}}" for name in self.fields})
