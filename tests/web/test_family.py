"""config/family.toml on the page: what a family is told, and what it can do."""

import re
import tomllib

import pytest

from sunbell.explain.plain.devices import will
from tests.support.given import BARCELONA, ROOT
from tests.support.house import FAMILY, FAMILY_GADGETS, FAMILY_SENSORS
from tests.support.simulation import WiredHome
from tests.support.web import plain_words, wired_to

SITE = "/api/sites/home"
DOWNSTAIRS = {"bay_window", "side_window", "terrace_door", "sink", "table", "study"}
TECHNICAL = r"_|zigbee2mqtt|mqtt:|\b(contact|occupancy|lux|kelvin|not met|true|false)\b"


def family(start="2027-06-21T22:07+02:00", text=FAMILY, **web):
    tables = tomllib.loads(text)
    home = WiredHome(tables.pop("sites")["home"], start, web={"control": True} | web, **tables)
    for name, (make, kind) in FAMILY_GADGETS.items():
        home.plug(name, make, kind)
    home.kept |= FAMILY_SENSORS
    home.start().pass_time(50)
    return home, wired_to(home)


def places(home):
    return {name: (own.position, own.on) for name, own in home.gadgets.items()}


def test_the_house_takes_sixty_lines_and_reads_none_of_sunbells_topics():
    text = (ROOT / "config/family.toml").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if line.strip()]
    assert (len(lines) <= 60, max(map(len, lines)) <= 125) == (True, True)
    assert "sunbell/" not in text


def test_rooms_come_in_the_files_order_and_nothing_technical_shows():
    _, page = family()
    said = plain_words(page)
    assert re.search(
        "All is well.* Party Off.* Living room.* Bay window Closed Night, until 07:00 tomorrow"
        ".* Kitchen.* Bedroom and bath.* Children.* Office.* Garden.* Garden pump",
        said,
    )
    assert said.count("Bay window Closed Night") == 1  # it is in the group `south` too
    assert "From dusk until 07:00; only if Party is off." in said
    assert re.findall(TECHNICAL, said) == []
    assert "contact is false on zigbee2mqtt/door" in page.get("/").text


def test_the_page_leads_with_trouble_and_says_each_cause_once():
    home, page = family()
    home.unplug(home.gadgets["pump"])
    home.pass_time(90)
    said = plain_words(page)
    assert "All is well" not in said
    assert re.search("Needs attention.* Garden pump is offline.* Since 22:07 Party Off", said)
    assert [own["subject"] for own in page.get(SITE).json["trouble"]] == ["pump"]
    assert "Notice Garden pump is offline" in said
    assert "Home: Garden pump is offline" in plain_words(page, "/?q=")
    home.lose_connection()
    home.pass_time(90)
    assert "broker" in [own["subject"] for own in page.get(SITE).json["trouble"]]
    assert plain_words(page).count("hub for the devices cannot be reached") == 1


@pytest.mark.slow
def test_a_stuck_blind_is_not_said_to_be_on_its_way_after_a_restart():
    home, page = family()
    home.publish("sunbell/home/device/study/set", "open")
    home.pass_time(200)
    home.deaf.add("study")
    home.publish("sunbell/home/device/study/set", "auto")
    assert "Sent: closed" in plain_words(page)
    home.wait(900)
    home.crash()
    home.start().wait(10)
    said = plain_words(wired_to(home))
    assert "Trying again: closed" in said
    assert ("On its way" in said, "Sent: closed" in said) == (False, False)
    assert "study is open, and should be closed: rule night" in wired_to(home).get("/").text


def test_a_switch_that_is_on_already_is_not_said_to_go_to_another_setting():
    assert will({"on": True}, before={"on": True}) == "will stay on"


def test_a_refusal_is_plain_and_keeps_its_detail():
    home, page = family("2027-06-21T10:00+02:00")
    page.post(f"{SITE}/devices/terrace_door", json={"set": "open"})
    home.travel()
    home.publish("zigbee2mqtt/door", '{"contact": false}')
    answer = page.post(f"{SITE}/devices/terrace_door", json={"set": "closed"})
    assert answer.status_code == 409
    assert answer.json["message"] == "It stays up: the terrace door is open."
    assert answer.json["error"].startswith("Refused. Protection lock_out keeps it from closing")
    assert "Terrace door Open It stays up: the terrace door is open" in plain_words(page)

    room = {"room": "living_room", "kind": "blind", "set": "closed"}
    answer = page.post(f"{SITE}/rooms", json=room).json
    home.travel()
    assert answer["done"] == ["bay_window", "side_window"]
    assert [(own["label"], own["message"]) for own in answer["refused"]] == [
        ("Terrace door", "It stays up: the terrace door is open.")
    ]
    positions = [home.gadgets[name].position for name in (*answer["done"], "terrace_door")]
    assert positions == [0, 0, 100]
    page.post(f"{SITE}/rooms", json={"room": "living_room", "set": "auto"})
    assert "hand" not in {own["by"] for own in page.get(SITE).json["devices"]}
    assert re.findall(TECHNICAL, plain_words(page)) == []


def test_a_hands_run_is_said_to_last_until_max_on_ends_it():
    home, page = family("2027-06-21T16:47+02:00")
    page.post(f"{SITE}/devices/pump", json={"set": "on"})
    home.pass_time(5)
    assert "Garden pump On Set by hand, until 17:17" in plain_words(page)


def test_a_blind_that_is_down_already_is_not_said_to_stay_up():
    home, page = family()
    home.publish("zigbee2mqtt/door", '{"contact": false}')
    assert "Terrace door Closed Night, until 07:00 tomorrow" in plain_words(page)
    page.post(f"{SITE}/devices/terrace_door", json={"set": 40})
    home.travel()
    answer = page.post(f"{SITE}/devices/terrace_door", json={"set": 10})
    assert answer.json["message"] == "It goes no lower: the terrace door is open."


@pytest.mark.parametrize(
    ("keys", "payload", "expected"),
    [
        ({"field": "state", "equals": "ON"}, '{"state": "OFF"}', "the sofa lamp is off"),
        ({"field": "contact", "equals": False}, '{"contact": true}', "the sofa lamp is closed"),
        ({"above": 40}, "12", "the sofa lamp reads 12"),
        ({"above": 40}, None, "there is no word from the sofa lamp"),
        ({"equals": 1, "label": "The door is open"}, "0", "“The door is open” is not the case"),
        ({"equals": 1, "label": "Grandma is home"}, "0", "“Grandma is home” is not the case"),
        ({"equals": 1, "label": "There is a gale"}, "0", "“There is a gale” is not the case"),
        ({"equals": 1, "label": "Any door is open"}, "0", "“Any door is open” is not the case"),
        ({"above": 40, "label": "Gale"}, "12", "“Gale” is not the case"),
        ({"equals": 1, "label": "It is wet"}, None, "it is not known whether it is wet"),
    ],
)
@pytest.mark.slow
def test_a_condition_says_what_is_so(keys, payload, expected):
    condition = {"topic": "zigbee2mqtt/sofa_lamp", **keys}
    named = {"own": condition} if "label" in keys else {}
    rules = {"glow": {"at": "23:00", "only_if": "own" if named else condition}}
    home = WiredHome(BARCELONA, "2027-06-21T12:00", conditions=named, rules=rules)
    home.kept |= {condition["topic"]: payload} if payload else {}
    said = plain_words(wired_to(home.start()))
    assert f"Not now: {expected}." in said
    assert re.findall(TECHNICAL, said) == []


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"equals": "ON"}, "the sofa lamp is not on"),
        ({"equals": 3}, "the sofa lamp does not read 3"),
        ({"field": "contact", "equals": False}, "the sofa lamp is closed"),
        ({"field": "occupancy", "equals": True}, "the sofa lamp says no"),
        ({"equals": 1, "label": "Nobody is home"}, "“Nobody is home” is not the case"),
    ],
)
@pytest.mark.slow
def test_a_rule_says_what_must_not_be_so(keys, expected):
    condition = {"topic": "zigbee2mqtt/sofa_lamp", **keys}
    named = {"away": condition} if "label" in keys else {}
    rules = {"glow": {"at": "23:00", "only_if": {"not": "away" if named else condition}}}
    home = WiredHome(BARCELONA, "2027-06-21T12:00", conditions=named, rules=rules)
    assert f"At 23:00; only if {expected}." in plain_words(wired_to(home.start()))


@pytest.mark.slow
def test_it_says_what_a_switch_will_move_and_that_is_what_moves():
    home, page = family()
    page.post(f"{SITE}/devices/study", json={"set": 50})  # a party ends this hand's hold
    home.travel()
    for path, key, on, expected in [
        ("rules/night", "enabled", False, DOWNSTAIRS - {"study"}),
        ("rules/night", "enabled", True, DOWNSTAIRS - {"study"}),
        ("modes/party", "on", True, DOWNSTAIRS),
        ("rules/night", "enabled", False, set()),
        ("rules/night", "enabled", True, set()),
        ("modes/party", "on", False, DOWNSTAIRS),
        ("rules/evening", "enabled", False, {"sofa_lamp", "floor_lamp"}),
        ("rules/sleep", "enabled", False, {"bed", "bath"}),
        ("rules/watering", "enabled", False, set()),
    ]:
        before = places(home)
        promised = page.get(f"{SITE}/{path}/moves?on={str(on).lower()}").json
        home.pass_time(1)
        assert places(home) == before
        page.post(f"{SITE}/{path}", json={key: on})
        home.pass_time(10)
        moved = {name: place for name, place in places(home).items() if place != before[name]}
        wanted = {own["device"]: own["wanted"] for own in promised}
        assert moved == {name: (own.get("position"), own.get("on")) for name, own in wanted.items()}
        assert moved.keys() == expected, path


def test_switching_the_night_off_at_seven_past_ten_would_open_the_shutters():
    _, page = family()
    moves = page.get(f"{SITE}/rules/night/moves?on=false").json
    assert {own["device"]: own["wanted"] for own in moves} == {
        name: {"position": 100} for name in DOWNSTAIRS
    }
    assert moves[0]["message"] == "Bay window will open"


def test_a_lamp_has_only_its_own_sliders_and_one_leaves_the_other_to_its_curve():
    home, page = family("2027-06-21T21:00+02:00")
    text, lamp = page.get("/").text, home.gadgets["sofa_lamp"]
    rows = re.findall(r'devices/(\w+)"(.*?)</li>', text, re.S)
    sliders = {
        name: re.findall(r'"range" name="(\w+)" min="(\d+)" max="(\d+)', r) for name, r in rows
    }
    assert sliders["sofa_lamp"] == [("brightness", "1", "100"), ("kelvin", "2200", "4000")]
    assert (sliders["porch_light"], sliders["pump"]) == ([("brightness", "1", "100")], [])
    # The curve is 40% at night and 100% by day, on a bar that is 3 + 13 high.
    curve = re.search(r'<g class="curve">(.*?)</g>', dict(rows)["sofa_lamp"], re.S)[1]
    heights = [float(height) for height in re.findall(r'height="(.*?)"', curve)]
    assert (heights[0], max(heights)) == (8.2, 16)

    kelvin = lamp.kelvin
    page.post(f"{SITE}/devices/sofa_lamp", json={"set": {"brightness": 90}})
    page.post(f"{SITE}/devices/floor_lamp", json={"set": {"kelvin": 4000}})
    home.pass_time(5400)
    other = home.gadgets["floor_lamp"]
    assert (lamp.brightness, lamp.kelvin < kelvin - 200) == (90, True)
    assert (other.kelvin, other.brightness < 60) == (4000, True)


def test_the_new_routes_refuse_what_is_wrong_and_are_guarded():
    home, page = family(token="see", control_token="move")
    see, move = ({"Authorization": f"Bearer {token}"} for token in ("see", "move"))
    before, kitchen = places(home), {"room": "kitchen", "set": "open"}
    for body, headers, status in [
        (kitchen, see, 403),
        (kitchen, move | {"Origin": "http://other.example"}, 403),
        (kitchen | {"room": "south"}, move, 404),
        (kitchen | {"kind": "light"}, move, 404),
        (kitchen | {"room": ["kitchen"]}, move, 404),
        (kitchen | {"set": "on"}, move, 400),
        ({"set": "open"}, move, 400),
    ]:
        assert page.post(f"{SITE}/rooms", json=body, headers=headers).status_code == status
    home.travel()
    assert places(home) == before
    for path, status in [
        (f"{SITE}/rules/night/moves?on=false", 200),
        (f"{SITE}/rules/night/moves", 400),
        (f"{SITE}/modes/night/moves?on=true", 404),
        ("/manifest.webmanifest?site=home", 200),
        ("/manifest.webmanifest?site=nowhere", 404),
    ]:
        assert (page.get(path).status_code, page.get(path, headers=see).status_code) == (
            401,
            status,
        )
