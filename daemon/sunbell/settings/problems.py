"""A validation error as one sentence: the key, the value and the remedy, and never a secret."""

import json
import re
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from sunbell.errors import InputError, suggest
from sunbell.settings.actions import KINDS
from sunbell.settings.model import Settings

Location = tuple[str | int, ...]

_ACTION_TAGS = {f"<{kind}>": model for kind, model in KINDS.items()}
_SECRET_KEYS = {"run", "body", "password", "token", "headers", "post"}
_REMEDIES = {
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "dict_type": "this must be a table of keys",
    "model_type": "this must be a table of keys",
    "list_type": "give a list, in square brackets",
    "tuple_type": "give a list, in square brackets",
    "string_type": "give text, in quotes",
}


class Problem:
    """The first thing wrong. An unknown key goes first: it explains a missing one."""

    def __init__(self, error: ValidationError) -> None:
        found = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        self._path: Location = found["loc"]
        # Parts such as <post> say which kind of action it is; the user did not write them.
        self.location = tuple(part for part in self._path if str(part) not in _ACTION_TAGS)
        self._kind, self._value = found["type"], found["input"]
        cause = found.get("ctx", {}).get("error")
        self._remedy = (
            str(cause) if isinstance(cause, InputError) else _REMEDIES.get(self._kind, found["msg"])
        )

    def sentence(self, key: str) -> str:
        """`key` is the location as the user wrote it: a key, a flag or a variable."""
        if self._kind == "extra_forbidden":
            remedy = suggest(str(self.location[-1]), _keys_at(self._path[:-1]))
            return f"{key} is not a setting; {remedy}"
        if self._kind == "missing":
            return f"{key} is missing; add it"
        secret = self._kind == "action" or self.location[-1:] in [(key,) for key in _SECRET_KEYS]
        value = None if secret else _shown(self._value)
        subject = key if value is None else f"{key} = {value}"
        return f"{subject}: {self._remedy}" if subject else self._remedy


def dotted(location: Location) -> str:
    """As TOML would write the key; items of a list count from 1."""
    text = ""
    for part in location:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else quoted(part))
    return text.removeprefix(".")


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _shown(value: object) -> str | None:
    """Tables are left out, since a secret may be inside."""
    if isinstance(value, dict):
        return None
    if isinstance(value, list):
        items = [_shown(item) for item in value[:8]]
        more = ", ..." if len(value) > 8 else ""
        return None if None in items else f"[{', '.join(map(str, items))}{more}]"
    if isinstance(value, str):
        masked = re.sub(r"(?s)^(\w+://)?.*@", r"\1***@", value)
        masked = re.sub(r"(?s)(://[^/?#]*[/?#]).+", r"\1***", masked)
        return quoted(masked if len(masked) <= 80 else f"{masked[:77]}...")
    return quoted(value) if isinstance(value, bool) else str(value)[:80]


def _keys_at(location: Location) -> list[str]:
    """The keys of the table at a location. Parts that are no key are users' names or indexes."""
    model: type[BaseModel] = Settings
    named_next = False
    for part in location:
        model = _ACTION_TAGS.get(str(part), model)
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if named_next or not isinstance(part, str) or part not in fields:
            named_next = False
            continue
        annotation = fields[part].annotation
        named_next = getattr(annotation, "__origin__", None) is dict
        model = _model_in(annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
