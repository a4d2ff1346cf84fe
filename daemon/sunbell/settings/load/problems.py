"""Each mistake in the settings as a sentence: key, value and remedy, and never a secret."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sunbell.errors import InputError, suggest
from sunbell.settings.actions import KINDS
from sunbell.settings.conditions import NAME_KEY, LabelledCondition
from sunbell.settings.devices import DeviceSettings
from sunbell.settings.fit.tables import Features, misfits
from sunbell.settings.groups import GroupSettings
from sunbell.settings.model import MOST_RULES, Settings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.scenes import SceneSettings
from sunbell.settings.values.names import Location, dotted, quoted
from sunbell.settings.windows import Blind

_Model = TypeVar("_Model", bound=BaseModel)
_ACTION_TAGS = {f"<{kind}>": model for kind, model in KINDS.items()}
_SECRET_KEYS = {"run", "body", "password", "token", "control_token", "headers", "post", "payload"}
_WRONG_SHAPES = {"dict_type", "model_type", "list_type", "tuple_type"}
# A table with none of these keys is not a site, a window or a rule of its own.
_ESSENTIALS = {
    "sites": ("latitude", "longitude"),
    "windows": ("facing",),
    "rules": ("at", "from", "until"),
}
# For keys that are often put in the wrong table.
_OWNERS = {
    **dict.fromkeys(
        ("moves", "raises", "max_sun_depth_m", "keep_cool"), "it goes in a window's blind = { ... }"
    ),
    **dict.fromkeys(("sunshine", "windows", "horizon"), "it goes under [sites.NAME]"),
    **dict.fromkeys(("curve", "max_on"), "it goes on a device, under [devices]"),
    "fade": "it goes on a rule",
    "button": "it goes on a scene, under [scenes]",
    "when": "that is a protection's word; a rule or a blind takes only_if",
}
_REMEDIES = {
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "dict_type": "this must be a table of keys",
    "model_type": "this must be a table of keys",
    "list_type": "give a list, in square brackets",
    "tuple_type": "give a list, in square brackets",
    "string_type": "give text, in quotes",
}


class Problem(NamedTuple):
    """One mistake: where it is, and the rest of the sentence that begins with its key."""

    location: Location
    text: str

    def sentence(self, key: str) -> str:
        """`key` is the location as the user wrote it: a key, a flag or a variable."""
        return key + self.text if key else self.text.removeprefix(": ")


def find_problems(error: ValidationError, data: dict[str, Any], folder: Path) -> Iterator[Problem]:
    """Every mistake in the settings `data`, less those that only follow from another."""
    by_table: dict[Location, list[ErrorDetails]] = defaultdict(list)
    for entry in error.errors(include_url=False):
        # A rule with no times is wrong as a whole; any other mistake is at a key of its table.
        is_rule = len(entry["loc"]) == 2 and entry["loc"][0] == "rules"
        by_table[entry["loc"] if is_rule else entry["loc"][:-1]].append(entry)
    meant_sites: dict[str, str] = {}
    for table, entries in by_table.items():
        has_unknown_key = any(entry["type"] == "extra_forbidden" for entry in entries)
        if not has_unknown_key and (meant := _table_meant(table, data)):
            if table[:-1] == ("sites",):
                meant_sites[str(table[-1])] = meant
            needs = " or ".join(_ESSENTIALS[str(table[-2])])
            yield Problem(table, f" has no {needs}; did you mean {dotted((*table[:-1], meant))}?")
            entries = [e for e in entries if e["type"] != "missing" and e["loc"] != table]
        yield from _in_table(table, entries)
    if ("sites",) not in (entry["loc"] for entry in by_table.get((), ())):
        sites = _features(data, meant_sites)
        rules = _valid(RuleSettings, data.get("rules"), folder)
        devices = _valid(DeviceSettings, data.get("devices"), folder)
        blinds = {
            (site, window): blind
            for site in sites
            for window, blind in _valid(Blind, _blinds(data, site), folder).items()
        }
        conditions = _valid(LabelledCondition, data.get("conditions"), folder)
        groups = _valid(GroupSettings, data.get("groups"), folder)
        texts = misfits(
            sites,
            rules,
            blinds,
            dict.fromkeys(_table(data.get("devices"))) | devices,
            dict.fromkeys(_table(data.get("conditions"))) | conditions,
            _valid(ProtectionSettings, data.get("protections"), folder),
            dict.fromkeys(_table(data.get("groups"))) | groups,
            _table(data.get("modes")),
            _table(data.get("curves")),
            _valid(SceneSettings, data.get("scenes"), folder),
        )
        yield from (Problem((), text) for text in texts)


def _in_table(table: Location, entries: list[ErrorDetails]) -> Iterator[Problem]:
    missing = [str(entry["loc"][-1]) for entry in entries if entry["type"] == "missing"]
    for entry in entries:
        location = _as_written(entry["loc"])
        if entry["type"] == "extra_forbidden":
            key = str(location[-1])
            remedy = suggest(key, _keys_at(table))
            if not remedy.endswith("?") and (owner := _OWNERS.get(key)):
                remedy = owner
            if table and key == "sites_file":
                remedy = "move it to the top of the file, above every [table]"
            missing = [other for other in missing if remedy != f"did you mean {other}?"]
            yield Problem(location, f" is not a setting; {remedy}")
        elif entry["type"] != "missing":
            yield Problem(location, _value_and_remedy(location, entry))
    if missing:
        rest = f", and so is {' and '.join(missing[1:])}; add them" if missing[1:] else "; add it"
        yield Problem(_as_written((*table, missing[0])), f" is missing{rest}")


def _as_written(path: Location) -> Location:
    """Parts such as <post> say which kind of action it is; the user did not write them."""
    return tuple(part for part in path if str(part) not in _ACTION_TAGS)


def _value_and_remedy(location: Location, entry: ErrorDetails) -> str:
    kind, value, cause = entry["type"], entry["input"], entry.get("ctx", {}).get("error")
    remedy = str(cause) if isinstance(cause, InputError) else _REMEDIES.get(kind, entry["msg"])
    # Text in place of a table or a list may be all that belongs inside it, secrets too.
    misplaced = kind in _WRONG_SHAPES and isinstance(value, str | list)
    secret = misplaced or kind == "action" or not _SECRET_KEYS.isdisjoint(location[-1:])
    shown = None if secret else _shown(value, location[-1:] == ("url",))
    return f": {remedy}" if shown is None else f" = {shown}: {remedy}"


def _table_meant(table: Location, data: dict[str, Any]) -> str | None:
    """The name that was meant, if a site, window or rule exists only by a slip in its own."""
    essentials = _ESSENTIALS.get(str(table[-2])) if len(table) in (2, 4) else None
    siblings: Any = data
    for part in table[:-1]:
        siblings = _table(siblings).get(str(part))

    def is_whole(name: str) -> bool:
        keys = _table(siblings[name])
        return "only_if" in keys or any(key in keys for key in essentials or ())

    name = str(table[-1]) if table else ""
    if not essentials or name not in _table(siblings) or is_whole(name):
        return None
    whole = {other.casefold(): other for other in siblings if is_whole(other)}
    nearest = get_close_matches(name.casefold(), whole, n=1)
    return whole[nearest[0]] if nearest else None


def _valid(model: type[_Model], tables: object, folder: Path) -> dict[str, _Model]:
    """Those of the named tables that have no mistake of their own."""
    valid = {}
    for name, table in islice(_table(tables).items(), MOST_RULES):
        with suppress(ValidationError):
            valid[name] = model.model_validate(table, context={"folder": folder})
    return valid


def _blinds(data: dict[str, Any], site: str) -> dict[str, Any]:
    windows = _table(_table(_table(data.get("sites")).get(site)).get("windows"))
    return {name: window["blind"] for name, window in windows.items() if "blind" in _table(window)}


def _features(data: dict[str, Any], meant_sites: dict[str, str]) -> dict[str, Features]:
    """What is under a mistyped name counts for the site that was meant."""
    sites: dict[str, Features] = {}
    for written, site in _table(data.get("sites")).items():
        name = meant_sites.get(written, written)
        has_skyline, windows = sites.get(name, Features(False, ()))
        sites[name] = Features(
            has_skyline or "horizon" in _table(site),
            [*windows, *_table(_table(site).get("windows"))],
        )
    return sites


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def without_secrets(text: str, is_address: bool = False) -> str:
    """The text less the user, password, path and query of an address in it.

    With `is_address`, all of it is taken as one, even if it lacks its scheme.
    """
    text = re.sub(r"(?s)^(\w+://)?.*@", r"\1***@", text)
    start = r"^(?:\w+://)?+" if is_address else "://"
    # What follows the host is shown only if it is a port.
    return re.sub(rf"(?s)({start}(?:\[.*?\]|[\w.*@-]*+)(?::\d{{1,5}}\b)?+.).+", r"\1***", text)


def _shown(value: object, is_address: bool) -> str | None:
    """Tables are left out, since a secret may be inside."""
    if isinstance(value, dict):
        return None
    if isinstance(value, list):
        items = [_shown(item, is_address) for item in value[:8]]
        more = ", ..." if len(value) > 8 else ""
        return None if None in items else f"[{', '.join(map(str, items))}{more}]"
    if isinstance(value, str):
        masked = without_secrets(value, is_address)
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
    keys = (field.alias or name for name, field in model.model_fields.items())
    return [key for key in keys if key != NAME_KEY]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
