"""The whole schema, as the text of a file."""

import json

from sunbell.settings.model import Settings
from sunbell.settings.schema.editors import for_editors
from sunbell.settings.schema.generator import TomlSchemaGenerator
from sunbell.version import __version__

FILE_NAME = "sunbell.schema.json"


def schema_text() -> str:
    heading = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"Settings for sunbell {__version__}",
    }
    schema = Settings.model_json_schema(schema_generator=TomlSchemaGenerator)
    return json.dumps(heading | for_editors(schema), indent=2) + "\n"
