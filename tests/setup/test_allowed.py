"""What an edit may change, whichever form has made it."""

import tomllib
from copy import deepcopy

import pytest

from sunbell.errors import InputError
from sunbell.settings.model import Settings
from sunbell.setup.forms.allowed import check_edit
from tests.setup.announcements import HOME, HOUSE, offers

TEXT = f"""{HOME}
[sites.home.windows]
south = {{ facing = "S" }}
west = {{ facing = "W", height_m = 2, blind = {{ devices = ["study"] }} }}
[mqtt]
url = "mqtt://127.0.0.1:1"
[devices]
awning = {{ kind = "awning", tasmota = "awning", extended_is = 0 }}
terrace = {{ kind = "blind", tasmota = "terrace" }}
study = {{ kind = "blind", tasmota = "study" }}
[groups]
doors = ["terrace"]
[conditions]
gale = {{ topic = "weather", above = 40 }}
danger = {{ any = ["gale", "south.sunny"] }}
[protections]
wind = {{ when = "gale", set = {{ awning = "in" }} }}
door = {{ when = "danger", no_closing = ["doors"] }}
[rules]
night = {{ at = "22:00", only_if = "gale", set = {{ study = 0 }} }}
bell = {{ at = "07:00", do = {{ run = ["true"] }} }}
"""
TABLES = tomllib.loads(TEXT)
PUMP = {"kind": "switch", "tasmota": "pump"}
DOOR = {"topic": "zigbee2mqtt/door", "field": "contact", "equals": False}


def check(key, value):
    """Set that dotted key, or remove it for None."""
    table = edited = deepcopy(TABLES)
    *parents, last = key.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
    table.pop(last) if value is None else table.update({last: value})
    found = offers(HOUSE)
    check_edit(TABLES, edited, Settings.model_validate(TABLES), [*found.ready, *found.unready])


@pytest.mark.parametrize(
    ("key", "allowed", "refused"),
    [
        ("devices.pump", PUMP, PUMP | {"tasmota": "another"}),
        (
            "devices.pump",
            PUMP | {"label": "Pump"},
            {"kind": "switch", "publish": "cmnd/pump/POWER"},
        ),
        ("conditions.open", DOOR | {"label": "Open"}, DOOR | {"equals": True}),
        ("conditions.open", DOOR, DOOR | {"if_unknown": False}),
        ("protections.new", {"when": "gale", "no_closing": ["study"]}, {"when": DOOR}),
        ("protections.new", *({"when": "gale", "set": {"awning": to}} for to in ("in", "out"))),
        ("rules.new", {"at": "1:00", "set": {"study": 0}}, {"at": "1:00", "do": {"run": ["id"]}}),
        ("sites.home.windows.west.horizon", [[200, 0], [200, 9], [210, 0]], "/etc/passwd"),
        ("sites.home.windows.west.blind.keep_cool", True, {"topic": "any/topic"}),
    ],
)
def test_what_is_added_comes_from_discover_and_runs_nothing(key, allowed, refused):
    check(key, allowed)
    with pytest.raises(InputError, match="only in the file"):
        check(key, refused)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *((f"devices.{name}", None) for name in ("awning", "terrace")),
        ("devices.awning.extended_is", 100),
        ("devices.awning.kind", "blind"),
        ("devices.terrace.invert", True),
        ("devices.study.invert", True),
        ("devices.study.tasmota", "terrace"),
        ("groups.doors", ["study"]),
        ("groups.doors", None),
        ("conditions.gale.above", 400),
        ("conditions.gale", None),
        ("protections.wind", None),
        ("protections.door.when", "gale"),
        ("sites.home.windows.south.facing", "N"),
        ("sites.home.latitude", 0),
        ("sites.home.days_off", "/etc/passwd"),
        ("sites.other", {"latitude": 0, "longitude": 0}),
        ("rules.bell.at", "08:00"),
        ("rules.bell", None),
        ("rules.night.only_if", None),
        ("rules.night.do", {"run": ["id"]}),
        *(("mqtt.url", "mqtt://127.0.0.1:2"), ("web.allow_anyone", True), ("sites_file", "a.csv")),
        ("trouble.do", {"run": ["id"]}),
        ("scenes.out", {"set": {"awning": "out"}}),
    ],
)
def test_protections_actions_addresses_and_paths_stay(key, value):
    check("devices.terrace.label", "Patio")
    with pytest.raises(InputError, match="only in the file"):
        check(key, value)
