"""Adding to a settings file, however it was laid out and saved."""

import os
import tomllib
from pathlib import Path

import pytest

from sunbell.errors import InputError
from sunbell.settings.load.source import SettingsSource
from sunbell.setup.settings_file import add_to_file
from tests.setup.announcements import CONTACT, HOME, bridge, exposed, offers, zigbee

PATH = Path("sunbell.toml")
FOUND = offers(bridge(zigbee("Кухня", exposed("switch")), zigbee("door", CONTACT))).ready
OLD = '{ kind = "switch", tasmota = "old" }'
RULE = '# At dusk\n[rules.a]  # mine\nat = "sunset"\nset = { old = "on" }\n'


def add(path=PATH, entries=FOUND):
    add_to_file(SettingsSource(path), path, entries)
    settings = SettingsSource(path).load()
    assert str(settings.devices["кухня"].zigbee2mqtt) == "Кухня"
    assert settings.conditions["door_open"].field == "contact"


@pytest.mark.parametrize(
    "text",
    [
        HOME.rstrip(),
        f"{HOME}[devices]\n[conditions]",
        f"{HOME}\n[devices] # all\nold   = {OLD} # the pump\n\n{RULE}",
        f'{HOME}\n# The pump\n[devices.old]\nkind = "switch"\ntasmota = "old"\n\n{RULE}',
        f"devices = {{ old = {OLD} }} # inline\nconditions = {{}}\n{HOME}{RULE}",
        f'devices.old.kind = "switch" # dotted\ndevices.old.tasmota = "old"\n\n{HOME}{RULE}',
        f"devices.old = {OLD}\n\n# The place\n{HOME}",
        f'[devices.b]\nkind = "light"\ntasmota = "b"\n{HOME}[devices]\nold = {OLD}\n{RULE}',
    ],
    ids=["none", "empty", "table", "subtable", "inline", "dotted", "one dotted", "scattered"],
)
def test_every_layout_keeps_all_that_it_had(text):
    PATH.write_text(text)
    add()
    longer = PATH.read_text(encoding="utf-8")
    letters = iter(longer)
    assert all(letter in letters for letter in text)  # in order, and so nothing was taken out
    assert ("# At dusk\n[rules.a]" in longer) == (RULE in text)
    assert ("# The pump\n[devices.old]" in longer) == ("# The pump" in text)


@pytest.mark.parametrize(
    ("encoding", "mark", "ending"),
    [
        ("utf-8", "\ufeff", "\r\n"),
        ("utf-8", "", "\r"),
        ("utf-16-le", "\ufeff", "\r\n"),
        ("utf-16-be", "", "\n"),
        ("utf-32-le", "\ufeff", "\n"),
        ("cp1252", "", "\r\n"),
    ],
)
def test_the_encoding_and_line_ending_stay(encoding, mark, ending):
    PATH.write_bytes(before := f"{mark}# Àvia\n{HOME}".replace("\n", ending).encode(encoding))
    add()
    assert PATH.read_bytes().startswith(before)
    assert set("\r\n").isdisjoint(PATH.read_bytes().decode(encoding).replace(ending, ""))


def test_the_link_the_mode_and_the_owner_stay():
    (real := Path("elsewhere/real.toml")).parent.mkdir()
    real.write_text('sites_file = "sites.csv"\n')
    Path("sites.csv").write_text("name,latitude,longitude\nhome,41,2\n")  # beside the link
    real.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(real, 1234, 4321)
    before = real.stat()
    PATH.symlink_to(real)
    add()
    after = real.stat()
    assert PATH.is_symlink()
    assert (after.st_mode, after.st_uid, after.st_gid) == (0o100640, before.st_uid, before.st_gid)
    assert list(real.parent.iterdir()) == [real]


def test_a_result_that_check_would_refuse_is_not_written():
    devices = "".join(f'd{n} = {{ kind = "switch", tasmota = "d{n}" }}\n' for n in range(1000))
    PATH.write_text(text := f"{HOME}[devices]\n{devices}")
    with pytest.raises(InputError, match=r"nothing was added.*limit of 1,000 devices"):
        add()
    assert PATH.read_text() == text


def test_a_full_card_leaves_the_file_whole(monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    PATH.write_text(HOME)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        add()
    assert (PATH.read_text(), list(Path().iterdir())) == (HOME, [PATH])


def test_an_edit_made_meanwhile_is_not_lost(monkeypatch):
    PATH.write_text(HOME)
    monkeypatch.setattr(os, "fsync", lambda _: PATH.write_text(HOME + "altitude_m = 5"))
    with pytest.raises(InputError, match="changed meanwhile"):
        add()
    assert tomllib.loads(PATH.read_text())["sites"]["home"]["altitude_m"] == 5
