"""Pydantic's schema, rearranged as draft 7 so that an editor finds each slip at its key."""

from collections.abc import Mapping

from sunbell.settings.conditions import Condition
from sunbell.settings.values.shapes import HINT, Shape, one_or_more, table

# Every other table is written out where it is used, but a condition may hold conditions.
_CONDITION = {"$ref": "#/definitions/condition"}


def for_editors(schema: Shape) -> Shape:
    models = schema["$defs"]
    settings = {keyword: value for keyword, value in schema.items() if keyword != "$defs"}
    condition = _rearranged(models[Condition.__name__], models)
    return _rearranged(settings, models) | {"definitions": {"condition": condition}}


def _rearranged(shape: Shape, models: Mapping[str, Shape]) -> Shape:
    shape = _with_tables_written_out(shape, models)
    shape.pop("title", None)  # a name from the source
    hint = shape.pop(HINT, "")
    if "description" in shape:
        shape["description"] = " ".join(f"{shape['description']} {hint}".split())
        if "allOf" in shape:  # Taplo shows only the descriptions within it
            shape["allOf"] = [{"description": shape["description"]}, _CONDITION]
    return shape


def _with_tables_written_out(shape: Shape, models: Mapping[str, Shape]) -> Shape:
    match shape:
        case {"$ref": reference, **rest}:
            name = reference.rpartition("/")[2]
            if name == Condition.__name__:
                return {"allOf": [_CONDITION]} | rest  # draft 7 ignores what is beside a $ref
            return _rearranged(models[name], models) | rest
        case {"oneOf": kinds, **rest}:
            return _one_kind_of([_rearranged(kind, models) for kind in kinds]) | rest
        case {"type": "array", "items": {"$ref": _} | {"oneOf": _} as item, **rest}:
            # One table may stand for a list of them. A condition's shape already takes a list.
            one = _rearranged(item, models)
            return (one if "allOf" in one else one_or_more(one)) | rest
    shape = dict(shape)
    for keyword in ("items", "additionalProperties"):
        if isinstance(shape.get(keyword), dict):
            shape[keyword] = _rearranged(shape[keyword], models)
    if keys := shape.get("properties"):
        shape["properties"] = {key: _rearranged(inner, models) for key, inner in keys.items()}
    return shape


def _one_kind_of(kinds: list[Shape]) -> Shape:
    """Several tables as one. Each is known by its first key, which its other keys depend on."""
    keys: dict[str, Shape] = {}
    dependencies: dict[str, list[str]] = {}
    one_of = []
    for kind in kinds:
        first, *others = kind["properties"]
        one_of.append({"required": [first]})
        shared = keys.keys() & others
        keys |= kind["properties"]
        dependencies |= {key: [first] for key in others}
        for key in shared:  # it goes with either kind, and each has its own default
            keys[key].pop("default", None)
            del dependencies[key]
    return table(keys) | {
        "dependencies": dependencies,
        "if": {"type": "object"},  # and not a list of them
        "then": {"oneOf": one_of},
    }
