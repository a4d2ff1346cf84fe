"""Pydantic's generator of JSON Schemas, with values as a settings file writes them."""

import ast
import inspect
from itertools import pairwise

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from sunbell.settings.values.fields import Table
from sunbell.settings.values.shapes import DURATION, TRUE_OR_FALSE, Shape, described
from sunbell.settings.values.times import describe_duration


class TomlSchemaGenerator(GenerateJsonSchema):
    def model_schema(self, schema: core_schema.ModelSchema) -> Shape:
        """A table's shape, with each field's docstring as the description of its key."""
        shape, model = super().model_schema(schema), schema["cls"]
        keys = shape["properties"]
        for name, docstring in _field_docstrings(model).items():
            key = model.model_fields[name].alias or name
            keys[key] = described(keys[key], docstring)
        return shape

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Shape:
        """TOML has no null: such a key is left out."""
        return self.generate_inner(schema["schema"])

    def bool_schema(self, schema: core_schema.BoolSchema) -> Shape:
        return dict(TRUE_OR_FALSE)

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Shape:
        """A key's shape with its default, if that is a plain value or a list of words."""
        shape, value = self.generate_inner(schema["schema"]), schema.get("default")
        match value:
            case float() if shape.get("pattern") == DURATION["pattern"]:
                return shape | {"default": describe_duration(value)}
            case float() if value.is_integer():
                return shape | {"default": int(value)}
            case int() | float() | str() | [str(), *_]:
                return shape | {"default": value}
        return shape


def _field_docstrings(model: type) -> dict[str, str]:
    """The docstring under each field of a model and its bases, by the field's name.

    Pydantic's `use_attribute_docstrings` would read the source at the start of every command.
    """
    docstrings = {}
    for table in (base for base in reversed(model.__mro__) if issubclass(base, Table)):
        definition = ast.parse(inspect.getsource(table)).body[0]
        for statements in pairwise(ast.iter_child_nodes(definition)):
            match statements:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(docstring))):
                    docstrings[name] = docstring
    return docstrings
