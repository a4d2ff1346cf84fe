"""The JSON Schema has every key of the settings, takes what sunbell takes, and catches slips."""

import json
import re
import tomllib
from typing import get_args, get_origin

import pytest
from jsonschema import Draft7Validator
from pydantic import TypeAdapter, ValidationError

from sunbell.settings import language
from sunbell.settings.conditions import NAME_KEY
from sunbell.settings.curves import BUILT_IN_CURVES
from sunbell.settings.model import Settings
from sunbell.settings.schema.document import schema_text
from sunbell.settings.values.fields import Table
from tests.support.given import ROOT

SCHEMA = json.loads(schema_text())
VALIDATOR = Draft7Validator(SCHEMA)
HOME = '\n[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'
EXAMPLES = {path.name: path.read_text() for path in ROOT.glob("config/*.toml")} | {
    f"{page.relative_to(ROOT)}:{index}": block
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
    for index, block in enumerate(re.findall(r"```toml\n(.*?)```", page.read_text(), re.S))
}


def faults(data):
    """The schema's objections, by place. An editor hands it TOML's dates and times as text."""
    errors = VALIDATOR.iter_errors(json.loads(json.dumps(data, default=str)))
    return {".".join(map(str, error.absolute_path)): error.message for error in errors}


def resolved(shape):
    if "allOf" in shape:
        return SCHEMA["definitions"][shape["allOf"][-1]["$ref"].rpartition("/")[2]]
    return shape


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [model for part in get_args(annotation) for model in models_in(part)]


def tables(models=(Settings,), shape=SCHEMA, path="", seen=frozenset()):
    """Each table of the settings: its path, its fields by key, and the schema's keys there."""
    fields = {}
    for model in models:
        model.model_rebuild()
        for name, field in model.model_fields.items():
            fields.setdefault(field.alias or name, (model, field))
    fields.pop(NAME_KEY, None)
    keys = resolved(shape).get("properties", {})
    yield path, fields, keys
    for key, (_, field) in fields.items():
        inner = tuple(models_in(field.annotation))
        if inner and key in keys and inner not in seen:
            own, own_path = keys[key], f"{path}{key}."
            if get_origin(field.annotation) is dict:
                own, own_path = own["additionalProperties"], f"{own_path}NAME."
            yield from tables(inner, own, own_path, seen | {inner})


KEYS = {path + key: shape for path, _, own in tables() for key, shape in own.items()}


def test_the_command_prints_a_valid_schema_of_draft_7(cli):
    result = cli("schema")
    assert (result.status, result.err) == (0, "")
    printed = json.loads(result.out)
    assert printed["$schema"] == Draft7Validator.META_SCHEMA["$id"]
    Draft7Validator.check_schema(printed)
    assert printed == SCHEMA


def test_the_schema_has_the_keys_of_the_settings_and_describes_each():
    for path, fields, keys in tables():
        assert keys.keys() == fields.keys(), path
        for key, shape in keys.items():
            assert shape.get("description"), f"write a docstring under the field of {path}{key}"
            assert "type" in resolved(shape), f"give {path}{key} a type with a shape"


def test_a_description_is_one_line_with_the_hint_of_its_shape():
    assert "or wss. Without it, sunbell uses" in KEYS["mqtt.url"]["description"]
    assert "is skipped. Give a unit" in KEYS["service.catch_up"]["description"]
    assert '"hint"' not in schema_text()


@pytest.mark.parametrize(
    ("key", "default"),
    [
        ("service.catch_up", "10m"),
        ("web.listen", "127.0.0.1:8741"),
        ("rules.NAME.enabled", True),
        ("sites.NAME.windows.NAME.tilt", 90),
        ("sites.NAME.eclipse_alerts.bodies", ["solar", "lunar"]),
        ("rules.NAME.do.timeout", None),  # that of post is not that of run
    ],
)
def test_a_default_is_as_the_settings_write_it(key, default):
    assert repr(KEYS[key].get("default")) == repr(default)


def test_what_an_editor_offers_is_taken_and_a_default_changes_nothing():
    tried = set()
    for path, fields, keys in tables():
        for key in fields.keys() & keys.keys():
            (model, field), shape = fields[key], keys[key]
            if (model, key) in tried:
                continue
            tried.add((model, key))
            words = shape.get("anyOf", [{}])[0].get("enum", [])
            offered = [*shape.get("examples", []), *words]
            offered += [shape["default"]] if "default" in shape else []
            if not offered:
                continue
            parse = TypeAdapter(field.rebuild_annotation()).validate_python
            for value in offered:
                assert VALIDATOR.evolve(schema=shape).is_valid(value), (path, key, value)
                if key not in ("horizon", "days_off"):  # these are read with their site's keys
                    parse(value)
            if "default" in shape:
                default = field.get_default(call_default_factory=True)
                assert parse(shape["default"]) == default, (path, key)
    assert len(tried) > 150


def test_the_words_that_the_schema_spells_out_are_all_there():
    for key, words in {
        "devices.NAME.curve": BUILT_IN_CURVES,
        "sites.NAME.language": [path.stem for path in language._CATALOGUES.glob("*.toml")],
    }.items():
        assert set(KEYS[key]["anyOf"][0]["enum"]) == set(words), f"mend the shape of {key}"


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_every_example_passes(name):
    assert faults(tomllib.loads(EXAMPLES[name])) == {}


DEVICES = """
[devices]
lamp = { kind = "light", tasmota = "lamp" }
bed = { kind = "blind", tasmota = "bed" }
"""


def with_a_home(text):
    """Top-level keys, added to a site, a lamp and a blind."""
    data = tomllib.loads(HOME + DEVICES)
    for name, table in tomllib.loads(text).items():
        for key, value in table.items():
            own = data.setdefault(name, {})
            own[key] = own[key] | value if key in own else value
    return data


@pytest.mark.parametrize(
    "text",
    [
        'sites.home = { latitude = "41,39", longitude = "2°10\'E", altitude_m = "\u221212,5" }',
        'sites.home = { events = "Sun, Civil dusk", language = "es-ES", days_off = 2027-08-02 }',
        'sites.home.eclipse_alerts = { before = "7d, 1 hour", bodies = "Solar", kinds = [] }',
        "sites.home.eclipse_alerts.before = []",
        'sites.home.horizon = [["90°", 4], [270, "7,5"]]',
        'sites.home.windows.w = { facing = "south-west", tilt = "45" }',
        'sites.home.windows.w = { facing = 200, height_m = 2, blind = { devices = "bed" } }',
        'sites.home.sunshine = { topic = "sky", unit = "W/m²", scale = 1e3 }',
        'service = { device_gap = 0, catch_up = "1 hour 30 min", state_every = "1,5m" }',
        'devices.lamp = { kind = "Light", channel = 2, lacks = "kelvin, timer", rest = true }',
        'devices.bed = { rest = "40%", invert = "yes", tolerance = 3.0, sites = "*" }',
        'groups = { all = "lamp", up = ["bed"], down = { devices = ["bed"], label = "Down" } }',
        'modes.party = {}\nconditions = { quiet = "not party", both = ["party", "quiet"] }',
        'conditions.c = { any = { topic = "t", equals = 1 }, label = "C" }',
        'conditions.c = { not = [{ topic = "t", above = "21,5", if_unknown = 1 }] }',
        'curves.c = { "7pm" = { brightness = "40" }, "Sunset + 5h" = { brightness = 5 } }',
        'rules.r = { at = 06:30:00, days = "Mon to Fri", set = { lamp = "ON", bed = "40" } }',
        'rules.r = { at = "20 min before Sunset", not_after = 22:00:00, set.lamp.on = false }',
        'rules.r = { from = { at = "7pm" }, until = [{ at = "9:00", days = ["Sat"] }, "8.30"] }',
        'rules.r = { from = "1:00", until = "2:00", set.lamp.at_least = "on", restore = "Always" }',
        'rules.r = { at = "sunset", do = [{ publish = "t", payload = 1 }, { run = ["ls", 1] }] }',
        'rules.r = { at = "sunset", do = { post = "http://h", body.a = [1], headers.P = 5 } }',
        'devices.v = { kind = "blind", publish = "v", tilt_topic = "t", tilt_payload.a = 1 }',
        'web = { allowed_hosts = "a, b", control = "true" }',
    ],
)
def test_the_other_spellings_that_sunbell_takes_pass(text):
    Settings.model_validate(with_a_home(text))
    assert faults(with_a_home(text)) == {}


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("site.home.latitude = 1", ""),
        ("sites.home.lattitude = 1", "sites.home"),
        ("sites.latitude = 1", "sites.latitude"),
        ('sites.home.events = ["sun", "twilite"]', "sites.home.events.1"),
        ('sites.home.altitude_m = "high"', "sites.home.altitude_m"),
        ("sites.home.horizon = [[90, 4, 1]]", "sites.home.horizon.0"),
        ("sites.home.windows.w.height_m = 2", "sites.home.windows.w"),
        ('sites.home.windows.w = { facing = "S", blind.move = 2 }', "sites.home.windows.w.blind"),
        ('sites.home.windows.w = { facing = "S", blind.moves = 2 }', "sites.home.windows.w.blind"),
        ("service.catch_up = 600", "service.catch_up"),
        ('service.catch_up = "600"', "service.catch_up"),
        ('web.control = "maybe"', "web.control"),
        ('devices.lamp.kind = "lamp"', "devices.lamp.kind"),
        ("devices.lamp.kelvin_range = 2700", "devices.lamp.kelvin_range"),
        ("devices.lamp.rest.at_least = 5", "devices.lamp.rest"),
        ('groups.g.device = ["bed"]', "groups.g"),
        ('curves.c."06:00".brightnes = 5', "curves.c.06:00"),
        ('conditions.c.all = [{ topic = "t", abov = 1 }]', "conditions.c.all.0"),
        ("protections.p.no_moving = 'bed'", "protections.p"),
        ('rules.r = { at = "sunset", only_if = 1 }', "rules.r.only_if"),
        ('rules.r.at = [{ at = "sunset", day = "sat" }]', "rules.r.at.0"),
        ('rules.r = { at = "sunset", not_before = 7 }', "rules.r.not_before"),
        ('rules.r = { at = "sunset", set = "on" }', "rules.r.set"),
        ('rules.r = { at = "sunset", set.bed = "shut" }', "rules.r.set.bed"),
        ('rules.r = { at = "sunset", set.bed.atleast = 20 }', "rules.r.set.bed"),
        ('rules.r = { at = "sunset", do = "porch/set" }', "rules.r.do"),
        ('rules.r = { at = "sunset", do = { post = "http://h", payload = "x" } }', "rules.r.do"),
        ('rules.r = { at = "sunset", do = [{ publish = "t", run = ["ls"] }] }', "rules.r.do.0"),
        ('rules.r = { at = "sunset", do.run = "ls -l" }', "rules.r.do.run"),
    ],
)
def test_a_slip_is_found_in_its_place(text, place):
    with pytest.raises(ValidationError):
        Settings.model_validate(with_a_home(text))
    assert list(faults(with_a_home(text))) == [place]
