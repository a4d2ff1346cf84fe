"""Any sequence of edits from the page, with kills, a full disk and edits by hand in between.

The answers are random, and go to the daemon's own editor. What the file then holds is read by
`tomllib`, and held against what each form says that it changes.
"""

import os
import random
import re
import resource
import signal
import sys
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from sunbell.service.editing.desk import Request
from sunbell.service.editing.editor import Editor
from sunbell.settings.load.source import SettingsSource
from sunbell.setup import listening
from sunbell.setup.questions import Widget
from sunbell.setup.replay import Replay
from tests.setup.announcements import (
    CONTACT,
    HOUSE,
    LAMP,
    WIND,
    announce,
    bridge,
    exposed,
    feature,
    zigbee,
)
from tests.support.given import at
from tests.support.house import FAMILY

FILE = Path("home/sunbell.toml")
TEXTS = [
    *(
        'say "hi"',
        "it's",
        '"""',
        "'''",
        "a\nb = 1",
        "x\r\n[web]\nedit = 1",
        "# no",
        "\\",
        "\\u0041",
    ),
    *(
        "<script>alert(1)</script>",
        "${site}",
        '{"a": "\u0416"}',
        "\u2028\ud800\0",
        "Küche \U0001f600",
    ),
]
ANNOUNCED = HOUSE | bridge(
    *(zigbee(f"lamp {text[:8]}", LAMP) for text in TEXTS[:3] + TEXTS[-4:-2]),
    *(zigbee(name, exposed("cover", "position")) for name in ('"Quoted"', "<i>x", "sun [1]")),
    *(zigbee("back 'door'", CONTACT), zigbee("roof", WIND)),
    zigbee("hall", feature("temperature", access=1, unit="°C")),
)
TABLES = """\
[sites."Can Roig"] # ç
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"

[rules.night]
from = "civil_dusk"
until = [
    { at = "09:00", days = "day_off" },
    { at = "sunrise", not_before = 07:00:00 },
]
set.upstairs = "closed"

[devices.bed]
kind = "blind"
zigbee2mqtt = "bed"

[sites."Can Roig".windows.east]
facing = "E"
height_m = 1.4
blind.devices = "bed"
blind.raises = false

[devices.pump]
kind = "switch"
tasmota = "pump"

[groups.upstairs]
devices = [
    "bed",
]

[rules.water]
at = "elevation 10 rising + 7m"
days = "mon-fri"
[rules.water.set]
pump = "on"
"""
DOTTED = """\
sites.home = { latitude = -33.9, longitude = 18.4, timezone = "Africa/Johannesburg" }
devices.bed.kind = "blind"
devices.bed.zigbee2mqtt = "bed"
devices.pump = { kind = "switch", tasmota = "pump" }
groups = { all = "bed" }
rules.night.at = "22:00"
rules.night.set.bed = 0
rules.night.set.pump = "off"
"""
_DEVICE = r"devices/\w+/(kind|label|zigbee2mqtt|tasmota|esphome|channel|lacks|kelvin_range)"
_RULE = r"rules/[^/]+/(at|from|until|not_before|not_after|days|label|set)(/.*)?"
_WINDOW = r"sites/[^/]+/windows/\w+/(facing|height_m|blind/(devices|keep_cool.*))"
_PROTECTION = r"protections/\w+/(when|no_closing|set/\w+)|conditions/\w+/\w+"
# The keys that each form may add or change.
NAMED = {
    "place": r"sites/[^/]+/(latitude|longitude|timezone)",
    "add_devices": _DEVICE,
    "device": r"devices/\w+/(label|sill_at)|groups/.*",
    "remove_device": r"groups/.*|sites/.*/blind/devices",
    "add_window": rf"{_DEVICE}|{_WINDOW}|.*/blind/dates",
    "window": rf"{_WINDOW}|.*/blind/dates",
    "obstacle": r"sites/[^/]+/windows/\w+/horizon",
    "remove_window": "",
    "add_rule": rf"{_DEVICE}|{_RULE}|rules/[^/]+/fade",
    "rule": _RULE,
    "remove_rule": "",
    "protect_door": rf"{_DEVICE}|{_PROTECTION}",
    "protect_awning": rf"{_DEVICE}|{_PROTECTION}|devices/\w+/extended_is",
}


def leaves(table, location=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{location}{key}/")
        else:
            yield f"{location}{key}", value


class Household:
    """Whoever taps, edits by hand and pulls the plug."""

    def __init__(self, text, encoding, newline, seed):
        self.random, self.encoding, self.newline = random.Random(seed), encoding, newline
        self.done, self.comments = Counter(), 0
        FILE.parent.mkdir()
        self.write("".join(f"{line}  {self.comment()}\n" for line in text.splitlines()))
        source = SettingsSource(FILE)
        self.editor = Editor(source, source.load(), lambda: at("2027-03-01T10:00Z"), self.reload)

    def reload(self):
        self.editor.awaits_reload = False

    def comment(self):
        self.comments += 1
        return f'# note {self.comments}: "x" = [1'

    def write(self, text):
        FILE.write_text(text, self.encoding, newline=self.newline)

    @property
    def text(self):
        return FILE.read_text(self.encoding)

    def reply(self, replay, **request):
        """As the desk's thread would give it. A fork has no such thread."""
        return self.editor._reply(Request(dialogue="", **request), replay)

    def answer_to(self, field):
        pick, keys = self.random.choice, [choice.key for choice in field.choices]
        if field.answer and self.random.random() < 0.5 and not field.mistake:
            return list(field.answer)
        match field.widget:
            case Widget.ONE | Widget.WORD:
                return [pick(keys)]
            case Widget.MANY:
                return self.random.sample(keys, min(len(keys), pick([0, 1, 1, 2])))
            case Widget.MOMENT:
                return [pick(keys[:5]), pick(["06:45", "21:10"]), pick(keys[-9:])]
            case Widget.CLOCK:
                return [pick(["06:30", "22:15"])]
            case Widget.ZONE:
                return [pick(["Europe/Lisbon", pick(TEXTS)])]
        plain = [pick(keys or ["20"]), "7", "12,5"]
        return [pick(plain if field.mistake else [*TEXTS, *plain])]

    def fill_in(self):
        """A form that has been answered up to its proposal; or None, if it was refused."""
        tables, form = tomllib.loads(self.text), self.random.choice([*NAMED, "rule", "device"])
        kind = {"obstacle": "window"}.get(form, form.removeprefix("remove_"))
        tables["windows"] = next(iter(tables["sites"].values())).get("windows", {})
        request = {"form": form, "name": self.random.choice([*tables.get(f"{kind}s", ())] or [""])}
        replay, answers = Replay(), []
        reply = self.reply(replay, **request)
        while screen := reply.screen:
            answers = [*answers[: screen.step], [self.answer_to(field) for field in screen.fields]]
            request |= {"answers": answers, "version": reply.version}
            reply = self.reply(replay, **request)
        if reply.refusal:
            assert reply.refusal[0] == 400, reply.refusal
            assert "laid out" not in reply.refusal[1], (request, self.text)
            return None
        if reply.preview.version == reply.version:
            return None
        return replay, request | {"version": reply.version, "save": reply.preview.version}

    def save_in_a_fork(self, replay, request, upset):
        """The exit code: 0 if it was saved, 1 if that was refused, or else the signal's."""
        if not (child := os.fork()):
            try:
                upset()
                os._exit(0 if self.reply(replay, **request).is_saved else 1)
            finally:
                os._exit(2)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    def kill_while_writing(self):
        """Before or after one of the calls into the system that a save makes."""
        left, is_writing = self.random.randrange(60), False

        def count(frame, event, function):
            nonlocal left, is_writing
            is_writing |= frame.f_code.co_name == "write_private"
            name = function.__qualname__ if event.startswith("c_") else ""
            left -= is_writing and bool(
                re.search("^(open|fsync|replace|fchmod|unlink)|Writer", name)
            )
            if left < 0:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.setprofile(count)

    def fill_the_disk(self):
        most_bytes = self.random.choice([0, 100, FILE.stat().st_size])
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    def edit(self):
        if not (filled := self.fill_in()):
            return
        (replay, request), before, old_text = filled, FILE.read_bytes(), self.text
        upset = self.random.choice(["none", "none", "kill", "disk", "hand"])
        if upset == "hand":
            self.write(f"{self.comment()}\n{old_text}")
            by_hand = FILE.read_bytes()
            assert self.reply(replay, **request).refusal[0] == 409
            assert self.reply(Replay(), form="undo").refusal[0] == 409
            assert FILE.read_bytes() == by_hand
        elif upset == "none":
            assert self.reply(replay, **request).is_saved
        else:
            ways = {"kill": self.kill_while_writing, "disk": self.fill_the_disk}
            code = self.save_in_a_fork(replay, request, ways[upset])
            assert code in (0, -signal.SIGKILL if upset == "kill" else 1)
            assert code < 0 or (FILE.read_bytes() != before) == (code == 0)
            upset += " in time" * bool(code)
        self.done[upset] += 1
        self.check_whole()
        if upset != "hand" and FILE.read_bytes() != before:
            self.done[request["form"]] += 1
            self.check_change(request["form"], old_text)
            if self.random.random() < 0.3:
                self.undo()
                assert FILE.read_bytes() == before

    def undo(self):
        reply = self.reply(replay := Replay(), form="undo")
        assert self.reply(
            replay, form="undo", version=reply.version, save=reply.preview.version
        ).is_saved
        self.done["undo"] += 1

    def check_whole(self):
        SettingsSource(FILE).load()
        notes = re.findall(r'# note (\d+): "x" = \[1$', self.text, re.MULTILINE)
        assert sorted(map(int, notes)) == list(range(1, self.comments + 1)), self.text
        copies = [*Path("state/sunbell").glob("*"), *FILE.parent.glob(".*")]
        assert all(copy.stat().st_mode & 0o777 == 0o600 for copy in copies)
        assert len(copies) <= 3  # the last for Undo, the next, and a draft

    def check_change(self, form, old_text):
        old, new = (dict(leaves(tomllib.loads(text))) for text in (old_text, self.text))
        changed = [key for key in new if new[key] != old.get(key)]
        assert [key for key in changed if not re.fullmatch(NAMED[form], key)] == []
        fixed = [
            key for key in old if key.startswith(("protections/", "conditions/", "web/", "mqtt/"))
        ]
        assert [key for key in fixed if new.get(key) != old[key]] == []
        if not form.startswith("remove_") and form not in ("device", "window", "rule"):
            assert old.keys() <= new.keys()


LAYOUTS = {
    "family": (FAMILY, "utf-8", "\n"),
    "tables": (TABLES, "cp1252", "\r\n"),
    "dotted": (DOTTED, "utf-16", "\n"),
}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    ("layout", "seed", "edits"),
    [
        *((layout, 0, 8) for layout in ("tables", "dotted")),
        *(pytest.param(layout, 1, 100, marks=pytest.mark.slow) for layout in LAYOUTS),
    ],
)
def test_the_file_stays_valid_and_whole(layout, seed, edits, broker, listen, cleanup, monkeypatch):
    announce(listen(broker, "nothing"), ANNOUNCED)
    monkeypatch.setattr(listening, "QUIET_S", 0)  # this broker sends what it retains at once
    text, encoding, newline = LAYOUTS[layout]
    head = f'mqtt.url = "{broker.url}"\nweb = {{ edit = true, control_token = "t" }}\n'
    seed = int(os.environ.get("SEED", seed))
    household = Household(head + text, encoding, newline, seed)
    cleanup.callback(household.editor.stop)
    FILE.chmod(0o600)
    for _ in range(edits):
        household.edit()
    print(household.done)
    expected = ["none"] if edits < 100 else ["undo", "hand", "kill in time", "disk in time", "rule"]
    assert all(household.done[each] for each in expected)
