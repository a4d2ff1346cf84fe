"""Changing a running home from the page: what it foretells, refuses and keeps back."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from tests.setup.announcements import HOUSE, WIND, announce, bridge, exposed, feature, zigbee
from tests.support.broker import free_port, wait_until
from tests.support.forms import Form, control_token_at
from tests.support.house import GADGETS, SETTINGS, House
from tests.support.web import Web

pytestmark = pytest.mark.slow

FILE, TOKEN = Path("sunbell.toml"), "to change"
EDITING = f'edit = true\ncontrol_token = "{TOKEN}"'
SECRETS = """
# the alarm's code is hunter1
[rules.chime]
at = "03:00"
set = { fountain = "off" }
do = { post = "http://127.0.0.1:1/hunter2", body = "hunter3" }
"""


@pytest.fixture
def house(mosquitto, cleanup):
    house = cleanup.enter_context(House(mosquitto(), EDITING, text=SETTINGS + SECRETS))
    house.form = lambda *named, **more: Form(house.web.port, TOKEN, *named, **more)
    return house


def test_what_is_foretold_happens_and_undo_outlasts_a_restart(house):
    bench, original = house.bench, FILE.read_bytes()
    house.becomes("fountain", status="confirmed")
    assert house.form("undo").status == 409
    form = house.form("rule", "evening").answer({"From": ["clock", "17:00", "0"]})
    assert "At once Porch will come on. Garden lights will come on. How tomorrow" in form.words
    assert re.search(
        "17:00 Porch and Garden lights: on new 21:0. Porch and G.*no longer", form.words
    )
    assert (FILE.read_bytes(), bench.porch.on) == (original, False)
    assert form.save().reply == {"saved": True}
    wait_until(lambda: bench.porch.on and bench.garden.on)
    assert FILE.read_bytes() == original.replace(b'"sunset - 20m"', b'"17:00"')

    house.becomes("garden", status="confirmed", by="rule")
    assert house.process.stop() == 0
    house.run()
    wait_until(lambda: house.web.health() == 200 and "Undo the last" in house.web("/").text)
    undo = house.form("undo")
    assert "Porch will go off" in undo.words
    undo.save()
    wait_until(lambda: not (bench.porch.on or bench.garden.on))
    assert FILE.read_bytes() == original
    assert house.form("undo").status == 409


def test_it_guards_the_file_the_protections_and_the_secrets(house):
    port, original, seen = house.web.port, FILE.read_bytes(), []
    assert Form(port, "a guess", "place").status == 403
    assert house.form("place", answers=["none"]).status == 400
    for named, cause in {
        ("rule", "chime"): "only in the file",
        ("remove_rule", "chime"): "only in the file",
        ("remove_device", "fountain"): "rules.chime",
        ("remove_device", "terrace"): "a protection depends on Terrace",
        ("remove_device", "awning"): "a protection depends on Awning",
        ("device", "nobody"): "does not have that",
        ("mqtt", ""): "no such form",
    }.items():
        seen.append(form := house.form(*named))
        assert (form.status >= 400, cause in form.words) == (True, True), form.words
    assert house.form("rule", "night").answer().words.startswith("Nothing has changed")
    assert FILE.read_bytes() == original

    late = house.form("rule", "wake").answer({"At": ["clock", "08:00", "0"]})
    house.form("device", "terrace").answer({"Its name": "<b>Patio</b>"}).save()
    assert (late.save().status, "changed since" in late.words) == (409, True)
    wait_until(lambda: house.web.health() and "&lt;b&gt;Patio" in house.web("/").text)
    FILE.write_bytes(FILE.read_bytes() + b"# by hand\n")
    assert house.form("undo").status == 409
    FILE.write_bytes(FILE.read_bytes() + b'hunter4 = "hunter5"\n')
    seen.append(broken := house.form("place"))
    assert "sunbell check" in broken.words
    assert "hunter" not in json.dumps([form.reply for form in (*seen, late)]) + house.web("/").text


def test_a_sensor_that_is_added_counts_and_undo_names_what_it_removes(mosquitto, cleanup):
    """It is a winter's day, on which only its thermometer would shut a blind."""
    house = House(mosquitto(), EDITING, "2027-01-15T13:10+01:00")
    house.gadgets = GADGETS | dict.fromkeys(("attic", "sail"), ("zigbee2mqtt", "cover"))
    bench, port = cleanup.enter_context(house).bench, house.web.port
    covers = (zigbee(name, exposed("cover", "position")) for name in ("attic", "sail"))
    air = zigbee("air", feature("temperature", access=1, unit="°C"))
    readings = {"zigbee2mqtt/air": {"temperature": 27}, "zigbee2mqtt/roof": {"wind_speed": 2}}
    announce(house.listener, bridge(air, zigbee("roof", WIND), *covers))

    def add_window():
        form = Form(port, TOKEN, "add_window").answer({"Which": "attic"}).answer({"face": "S"})
        return form.answer().answer({"thermometer": "air_warm"})

    assert "Nothing will move. A new sensor has not been heard" in add_window().words
    announce(house.listener, readings)
    form = add_window()
    assert re.search(r"At once Attic will close. How tomorrow .* Attic: closed new", form.words)
    form.save()
    wait_until(lambda: bench.attic.position == 0)

    form = Form(port, TOKEN, "protect_awning").answer({"Which": "sail"}).answer({"out": "100"})
    words = form.answer({"wind": "roof_windy"}).answer({"limit": "9"}).words
    assert re.search("over 9 m/s.* 15 minutes at 5.4 m/s.* Nothing will move. How", words), words
    assert "A rule" not in words
    form.save()
    house.listener.wait("sunbell/home/condition/roof_windy", lambda shown: shown.json["value"])
    assert bench.sail.position == 100
    announce(house.listener, {"zigbee2mqtt/roof": {"wind_speed": 12}})
    wait_until(lambda: bench.sail.position == 0)
    assert (
        "Removed. A protection: Sail is kept in while the wind" in Form(port, TOKEN, "undo").words
    )


def test_without_edit_there_are_no_forms(mosquitto, cleanup):
    house = cleanup.enter_context(House(mosquitto()))
    assert Form(house.web.port, "", "place").status in (404, 405)
    assert "form?" not in house.web("/").text


@pytest.fixture
def set_up(cli, monkeypatch):
    """Starts `run --web` with no settings, and gives its page, its token and its first screen."""

    def start(options=""):
        monkeypatch.setenv("SUNBELL_WEB__LISTEN", (web := Web()).address)
        monkeypatch.setenv("SUNBELL_MQTT__EMBEDDED_PORT", str(free_port()))
        (process := cli.spawn(f"run --web {options}")).says("?token=")
        token = re.search(r"token=(\w+)", process.output)[1]
        return process, web, token, Form(web.port, control_token_at(web.port, token), "set_up")

    return start


PLACE = {"Latitude": "41.39", "Longitude": "2.17", "zone": "Europe/Madrid"}


def test_a_set_up_needs_its_token_and_opens_only_once(set_up, cli, broker, listen):
    announce(listen(broker, "nothing"), HOUSE)
    process, web, token, form = set_up()
    assert (web("/").status, web("/?token=a+guess").status) == (401, 401)
    assert "Open the link" in web("/").text
    assert Form(web.port, token, "set_up").status == 403
    assert "Give degrees from -90 to 90" in form.answer(PLACE | {"Latitude": "91"}).words
    form.answer(PLACE).answer({"broker": f"127.0.0.1:{free_port()}"}).answer({"Keep this": "no"})
    form.answer({"Home Assistant": broker.url}).answer({"sunset": ["pump"]})
    while "fields" in form.reply:
        form.answer()
    assert form.save().reply == {"saved": True}
    file = Path("config/sunbell/sunbell.toml")
    written = tomllib.loads(file.read_text())
    assert written["rules"]["porch"]["set"] == {"pump": "on"}
    assert [web(f"/?token={each}").status for each in (token, written["web"]["token"])] == [
        401,
        302,
    ]
    assert process.stop() == 0

    file.unlink()
    (process := cli.spawn("run --web")).says("running on the last settings that ran")
    assert (process.stop(), "token=" in process.output) == (0, False)
    next(Path("state/sunbell").glob("settings-*")).unlink()
    assert "sunbell has run here" in cli.refusal("run --web")


def test_a_set_up_keeps_the_broker_of_its_flag_and_tells_of_a_curve(set_up, broker, listen):
    announce(listen(broker, "nothing"), bridge(zigbee("sofa", exposed("light", "brightness"))))
    process, _, _, form = set_up(f"--broker {broker.url}")
    form.answer(PLACE).answer().answer({"bright by day": ["sofa"]})
    while "fields" in form.reply:
        form.answer()
    assert "Sofa follows the day" in form.words
    form.save()
    assert process.stop() == 0
    assert tomllib.loads(Path("config/sunbell/sunbell.toml").read_text())["mqtt"] == {
        "url": broker.url
    }


@pytest.mark.parametrize("way", ["variable", "credential"])
def test_no_address_is_asked_for_where_a_stored_password_would_go_to_it(set_up, monkeypatch, way):
    if way == "variable":
        monkeypatch.setenv("SUNBELL_MQTT__PASSWORD", "hunter2")
    else:
        Path("mqtt_password").write_text("hunter2")
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(Path.cwd()))
    process, _, _, form = set_up()
    assert "Before it is saved" in form.answer(PLACE).words
    assert process.stop() == 0
    assert not Path("config").exists()
