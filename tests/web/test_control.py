"""What the page says of a home, and what it can and cannot do to it."""

import html
import re
import tomllib

import pytest
from pydantic import ValidationError

from tests.support.given import BARCELONA, at, settings_for
from tests.support.house import CALM, GADGETS, SETTINGS
from tests.support.simulation import WiredHome
from tests.support.web import wired_to

LOUNGE, WAKE = "/api/sites/home/devices/lounge", "/api/sites/home/rules/wake"
TOKENS = {"listen": "0.0.0.0:8741", "token": "for calendars", "control_token": "för control"}
CONTROL = {"Authorization": "Bearer för control".encode().decode("latin-1")}


def house(start="2027-06-21T17:10+02:00", text=SETTINGS, **web):
    tables = tomllib.loads(text)
    site = tables.pop("sites")["home"] | {"events": ["sunset"]}
    home = WiredHome(site, start, web={"control": True} | web, **tables)
    for name, (make, kind) in GADGETS.items():
        home.plug(name, make, kind)
    home.kept |= {"weather": CALM, "door": '{"contact": true}'}
    home.start().pass_time(200)
    return home, wired_to(home)


def view(page, part, name):
    return next(row for row in page.get("/api/sites/home").json[part] if row["name"] == name)


def words(page, path="/"):
    answer = page.get(path)
    assert answer.status_code == 200
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", answer.text)).split())


def test_a_command_moves_a_blind_is_recorded_and_auto_takes_it_back():
    home, page = house()
    shaded = home.gadgets["lounge"].position
    answer = page.post(LOUNGE, json={"set": 70})
    assert (answer.status_code, answer.json["by"]) == (200, "hand")
    home.travel()
    assert home.gadgets["lounge"].position == 70 != shaded
    assert "Lounge 70% open Set by hand, until 19:13" in words(page)
    assert page.post(LOUNGE, json={"set": "auto"}).json["by"] == "sun"
    home.travel()
    assert home.gadgets["lounge"].position == shaded
    rows = [row for row in home.history().values() if row["event_type"] == "command"]
    assert [row["reason"] for row in rows] == ["set to 70% open", "back to auto"]


def test_stop_halts_a_blind_as_a_hand_would_but_not_an_awning_in_a_gale():
    home, page = house()
    lounge = home.gadgets["lounge"]
    page.post(LOUNGE, json={"set": "open"})
    lounge.tick()
    stopped_at = lounge.position
    assert page.post(LOUNGE, json={"set": "stop"}).status_code == 200
    home.pass_time(300)
    assert (lounge.position, view(page, "devices", "lounge")["by"]) == (stopped_at, "hand")
    assert stopped_at < 100
    assert any("stop: by hand" in row.reason for row in home.ledger.recent())
    home.publish("weather", '{"wind_kmh": 90}')
    assert page.post("/api/sites/home/devices/awning", json={"set": "stop"}).status_code == 409
    assert page.post("/api/sites/home/devices/porch", json={"set": "stop"}).status_code == 400


def test_a_protection_is_not_overridden_and_the_page_says_why():
    home, page = house()
    home.publish("weather", '{"lux": 61000, "wind_kmh": 90}')
    home.publish("door", '{"contact": false}')
    home.travel()
    before = {name: own.orders for name, own in home.gadgets.items()}
    for name, value, why in (
        ("awning", "out", "wind_kmh is above 40"),
        ("terrace", 0, "door_open"),
    ):
        answer = page.post(f"/api/sites/home/devices/{name}", json={"set": value})
        assert (answer.status_code, why in answer.json["error"]) == (409, True)
    home.pass_time(30)
    assert {name: own.orders for name, own in home.gadgets.items()} == before
    assert "Protection door keeps it from closing" in words(page)
    assert "Awning In It stays in: gale" in words(page)
    assert "Gale It read 90 (just now)." in words(page)
    assert page.post("/api/sites/home/devices/terrace", json={"set": "open"}).status_code == 200


@pytest.mark.slow
def test_what_comes_next_is_what_then_happens():
    home, page = house()
    page.post(LOUNGE, json={"set": 70})
    page.post("/api/sites/home/rules/evening", json={"enabled": False})
    home.travel()
    promised = {name: view(page, "devices", name)["next"] for name in ("lounge", "porch", "study")}
    assert promised.pop("porch") is None
    assert all(
        event.get("rule") != "evening" for event in page.get("/api/sites/home").json["coming"]
    )
    home.messages.clear()
    for _ in range(36):
        home.publish("weather", CALM)
        home.pass_time(500)
    for name, move in promised.items():
        first = next(own for own in home.received if own.get("device") == name)
        assert first["state"] == move["wanted"]
        assert first["timestamp"] == pytest.approx(at(move["time"]), abs=1)


def test_no_move_is_promised_for_a_blind_that_is_paused():
    blind = {"devices": ["b"], "pause": "3h", "moves": 12}
    devices = {"b": {"kind": "blind", "publish": "b/set", "state_topic": "b"}}
    site = BARCELONA | {
        "events": [],
        "windows": {"w": {"facing": 250, "height_m": 2, "blind": blind}},
    }
    home = WiredHome(site, "2027-06-21T14:30Z", devices=devices).start()
    page = wired_to(home)

    def moves():
        coming = page.get("/api/sites/home").json["coming"]
        return [event["timestamp"] for event in coming if event["event_type"] == "device"]

    assert moves()[0] < at("2027-06-21T15:30Z")
    position = home.sent("b/set")[-1]
    home.publish("b", position)
    home.wait(200)
    home.publish("b", "95")
    assert moves()[0] == pytest.approx(home.clock.now() + 3 * 3600, abs=1)


@pytest.mark.slow
def test_a_bar_has_what_happened_today_and_the_plan_of_any_other_day():
    home, page = house()
    page.post("/api/sites/home/devices/porch", json={"set": "on"})
    home.pass_time(600)
    page.post("/api/sites/home/devices/porch", json={"set": "off"})
    home.stop()
    page = wired_to(home.start())
    # Sunset is at 21:28 that day, and at 17:25 on 21 December (Observatorio Astronómico Nacional).
    assert 'aria-label="On from 17:13 to 17:23; on from 21:08 to 23:30"' in page.get("/").text
    winter = page.get("/?date=2027-12-21").text
    assert re.search('aria-label="On from 17:0[45] to 23:30"', winter)
    assert ('class="now"' in page.get("/").text, 'class="now"' in winter) == (True, False)
    assert page.get("/?date=2999-01-01").status_code == page.get("/?date=x").status_code == 400


@pytest.mark.slow
def test_a_lie_in_is_asked_for_and_taken_back():
    _, page = house()
    assert page.post(WAKE, json={"skip_next": True}).status_code == 200
    assert view(page, "rules", "wake")["skipped"] == "2027-06-22T07:30:00.000+02:00"
    assert "Skips 07:30 tomorrow. Next at 07:30 on Wed 23 Jun." in words(page)
    page.post(WAKE, json={"skip_next": False})
    assert view(page, "rules", "wake")["skipped"] is None


@pytest.mark.parametrize(
    ("web", "request_", "status"),
    [
        ({"control": False}, {}, 404),
        ({}, {"headers": {"Origin": "http://evil.example"}}, 403),
        ({}, {"headers": {"Origin": "http://localhost:8123"}}, 403),
        ({}, {"headers": {"Origin": "null"}}, 403),
        ({}, {"headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ({}, {"headers": {"Host": "evil.example", "Origin": "http://evil.example"}}, 403),
        ({}, {"json": None, "data": '{"set": 70}', "content_type": "text/plain"}, 415),
        ({}, {"json": None, "data": {"set": 70}}, 415),
        ({}, {"json": {"set": "x" * 2000}}, 413),
        ({"allowed_hosts": "home.example"}, {"headers": {"Host": "home.example"}}, 403),
        ({"token": "for calendars"}, {"headers": {"Authorization": "Bearer for calendars"}}, 403),
        (TOKENS, {}, 403),
        (TOKENS, {"headers": {"Authorization": "Bearer for calendars"}}, 403),
        (TOKENS, {"query_string": {"token": "for calendars"}}, 403),
        (TOKENS, {"query_string": dict.fromkeys(("token", "control_token"), "för control")}, 403),
        (TOKENS, {"headers": CONTROL | {"Origin": "https://evil.example"}}, 403),
    ],
)
def test_what_can_move_nothing(web, request_, status):
    lamp = {"lamp": {"kind": "switch", "publish": "lamp/set"}}
    rules = {"wake": {"at": "07:30", "set": {"lamp": "on"}}}
    site = BARCELONA | {"events": []}
    home = WiredHome(
        site, "2027-06-21T12:00", web={"control": True} | web, devices=lamp, rules=rules
    )
    page = wired_to(home.start())
    bodies = {"/api/sites/home/devices/lamp": {"set": "on"}, WAKE: {"enabled": False}}
    for path, body in bodies.items():
        options = {key: own for key, own in ({"json": body} | request_).items() if own is not None}
        assert page.post(path, **options).status_code == status
    assert (home.messages, dict(home.ledger.facts.switches)) == ([], {})


def test_with_control_off_the_page_has_no_buttons():
    _, page = house(control=False)
    assert "Lounge 20% open" in words(page)
    assert not re.search("data-send|control.js|type=.range", page.get("/").text)


def test_the_control_token_moves_things_and_shows_nothing():
    home, page = house(**TOKENS)
    own = CONTROL | {"Host": "pi.local:8741", "Origin": "http://pi.local:8741"}
    assert page.post(LOUNGE, json={"set": "open"}, headers=own).status_code == 200
    assert page.get("/api/sites/home", headers=own).status_code == 401
    shown = page.get("/", headers={"Authorization": "Bearer for calendars"})
    assert "för control" not in shown.text
    assert "frame-ancestors 'self'" in shown.headers["Content-Security-Policy"]
    home.lose_connection()
    assert (
        "broker cannot be reached" in page.post(LOUNGE, json={"set": 0}, headers=own).json["error"]
    )


def test_a_wrong_command_is_refused_with_its_cause_and_a_flood_is_cut_off():
    _, page = house()
    for path, body, status, cause in [
        (LOUNGE, {"set": "on"}, 400, "a blind takes"),
        (LOUNGE, {"set": None}, 400, "a blind takes"),
        (LOUNGE, {"position": 4}, 400, '{"set": VALUE}'),
        (LOUNGE, [1], 400, "a JSON object"),
        (f"{LOUNGE}x", {"set": 4}, 404, "no such device"),
        (WAKE, {"enabled": "no"}, 400, "true or false"),
        (WAKE, {"at": True}, 400, "true or false"),
    ]:
        answer = page.post(path, json=body)
        assert (answer.status_code, cause in answer.json["error"]) == (status, True)
    assert any(page.post(LOUNGE, json={}).status_code == 429 for _ in range(5000))


@pytest.mark.parametrize(
    ("web", "cause"),
    [
        ({"listen": "0.0.0.0:80", "token": "a", "control": True}, "needs web.control_token"),
        ({"token": "a", "control_token": "a "}, "must differ from token"),
        ({"control_token": " "}, "control_token is empty"),
    ],
)
def test_settings_that_would_give_control_away_are_refused(web, cause):
    with pytest.raises(ValidationError, match=cause):
        settings_for(BARCELONA, web=web)


def test_names_and_readings_stay_text():
    label = "<img src=x onerror=alert(1)>'\""
    home, page = house(text=SETTINGS.replace('"Lounge"', f"'''{label} '''"))
    home.publish("door", '{"contact": "<script>alert(1)</script>"}')
    shown = page.get("/").text
    assert "<img src=x" not in shown
    assert "<script>alert" not in shown
    assert html.unescape(shown).count(label) >= 2
    assert "<script>alert" in html.unescape(shown)
