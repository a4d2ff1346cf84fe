"""Scenes: by a button, a message and the page. The payloads are those of the makes' own source."""

import json
import tomllib
from pathlib import Path

import pytest

from sunbell.links.homeassistant.mirror import Mirror
from sunbell.makes.entities import Entity
from sunbell.sensors.news import Disconnected
from sunbell.settings.model import Settings
from sunbell.setup.offers import offers_in
from tests.setup.announcements import HOME, as_text, bridge, feature, zigbee
from tests.support.manual import WrittenHome
from tests.support.simulation import WiredHome
from tests.support.web import plain_words, wired_to

REMOTE, FILM = "zigbee2mqtt/remote", "sunbell/home/scene/film/set"
SINGLE, ONLINE = '{"action": "single", "battery": 90}', '{"state": "online"}'
BY_ACTION = f'{{ topic = "{REMOTE}", field = "action", equals = "single" }}'
TABLES = """
[devices]
lounge = { kind = "blind", tasmota = "lounge" }
awning = { kind = "awning", tasmota = "awning", extended_is = 0 }
sofa = { kind = "switch", tasmota = "sofa" }
[groups]
lamps = ["sofa"]
[modes]
party = {}
[rules]
night = { from = "12:00", until = "23:00", only_if = "not party", set = { lounge = 30 } }
[protections]
wind = { when = { topic = "wind", above = 40 }, set = { awning = "in" } }
"""
SCENE = """
[scenes.film]
label = "Film <night>"
set = { awning = "out", lounge = "closed", lamps = "on", party = "on" }
"""


def started(button=BY_ACTION, **kept):
    tables = tomllib.loads(f"{HOME}{TABLES}{SCENE}button = {button}")
    tables |= {"web": {"control": True}, "homeassistant": {}}
    if "entity" in button:
        tables["homeassistant"] = {"url": "http://127.0.0.1:1", "token": "unused"}
    site = tables.pop("sites")["home"] | {"events": []}
    home = WiredHome(site, "2027-06-21T17:10+02:00", **tables)
    for name, kind in [("lounge", "cover"), ("awning", "cover"), ("sofa", "switch")]:
        home.plug(name, "tasmota", kind)
    home.kept |= {"wind": "5"} | kept
    home.start().pass_time(40)
    return home


def runs(home):
    return [entry.reason for entry in home.ledger.recent() if entry.output == "scene"]


def test_each_press_is_a_hand_that_the_scenes_own_mode_does_not_end():
    home = started()
    lounge, sofa = home.gadgets["lounge"], home.gadgets["sofa"]
    orders = lounge.orders
    home.publish(REMOTE, SINGLE)
    home.pass_time(200)
    # The party has ended the night, and the blind would have gone to its rest.
    assert (lounge.position, lounge.orders - orders, sofa.on) == (0, 1, True)
    assert home.retained["sunbell/home/mode/party"] == "ON"
    assert json.loads(home.retained["sunbell/home/device/lounge"])["by"] == "hand"

    sofa.by_hand(on=False)
    home.pass_time(30)
    for other in ('{"action": "double"}', '{"action": ""}', '{"battery": 89}', "", "{"):
        home.publish(REMOTE, other)
    assert not sofa.on
    home.publish(REMOTE, SINGLE)
    home.publish(REMOTE, SINGLE, retain=True)  # as with the bridge's `retain: true`
    assert (sofa.on, runs(home)) == (True, ["run by its button"] * 3)


def test_nothing_retained_or_cached_runs_it():
    home = started(**{REMOTE: SINGLE, FILM: "ON"})
    home.restart_broker(forgets=False)
    home.publish("zigbee2mqtt/bridge/state", ONLINE)
    home.publish(REMOTE, SINGLE)
    for payload, retain in [("ON", True), ("", True), ("", False), ("OFF", False)]:
        home.publish(FILM, payload, retain)
    assert (runs(home), home.gadgets["sofa"].orders) == ([], 0)
    home.publish(REMOTE, SINGLE)
    home.publish(FILM, "ON")
    assert runs(home) == ["run by its button", "run by a message"]


def test_of_a_field_that_zigbee2mqtt_repeats_only_a_change_is_a_press():
    home = started(f'{{ topic = "{REMOTE}", field = "state", equals = "ON" }}')
    counts = []
    for state in ("ON", "ON", "OFF", "ON", "ON", "OFF", "restart", "ON", "ON"):
        if state == "restart":
            home.publish("zigbee2mqtt/bridge/state", ONLINE)
        else:
            home.publish(REMOTE, json.dumps({"state": state}))
        counts.append(len(runs(home)))
    assert counts == [0, 0, 0, 1, 1, 1, 1, 1, 1]


def test_a_relay_that_is_the_button_of_its_own_scene_runs_it_once():
    home = started('{ topic = "stat/sofa/RESULT", field = "POWER", equals = "ON" }')
    home.gadgets["sofa"].by_hand(on=False)
    home.gadgets["sofa"].by_hand(on=True)
    home.pass_time(30)
    assert runs(home) == ["run by its button"]


@pytest.mark.parametrize(
    ("button", "story"),
    [
        # Each word is a state, with an event's type; + is a press, and | a new connection.
        ('entity = "event.a", equals = "x"', "1:x +2:x +3:x 4:y unavailable 5:x +6:x | 7:x 7:x"),
        ('entity = "input_button.a"', "unknown +1 1 +2 unavailable 2 | unavailable 3 +4"),
        ('entity = "binary_sensor.a", equals = "on"', "on off +on on unknown on off | on"),
    ],
)
def test_an_entity_is_pressed_only_by_a_change_that_is_seen(button, story):
    home, mirror, is_first, count = started(f"{{ {button} }}"), Mirror(), True, 0
    inbox, name = home.service.entity_inbox, button.split('"')[1]
    mirror.topics = inbox.topics
    for word in story.split():
        state, _, kind = word.removeprefix("+").partition(":")
        new = {"s": state, "a": {"event_type": kind}}
        if word == "|":
            told = [Disconnected()]
        elif is_first:
            told = mirror.start_from({name: new})
        else:
            told = mirror.update({"c": {name: {"+": new}}}, set())
        for news in told:
            inbox.put(news)
        home.step()
        is_first, count = word == "|", count + word.startswith("+")
        assert len(runs(home)) == count, word


def test_on_the_page_a_refused_device_is_named_and_holds_no_other_back():
    home = started(wind="70")
    page, route = wired_to(home), "/api/sites/home/scenes/film"
    assert page.post(f"{route}x", json={}).status_code == 404
    assert page.post(route, json={"set": 1}).status_code == 400
    assert page.post(route, json={}, headers={"Origin": "http://b.example"}).status_code == 403
    assert runs(home) == []
    answer = page.post(route, json={}).json
    home.travel()
    assert answer["done"] == ["party", "lounge", "sofa"]
    assert [(each["label"], "wind" in each["error"]) for each in answer["refused"]] == [
        ("Awning", True)
    ]
    assert [home.gadgets[name].position for name in ("lounge", "awning")] == [0, 100]
    assert "Film <night> Run from the page, but not for Awning" in plain_words(page)


def test_a_shared_scene_sets_each_sites_own_devices():
    text = HOME + HOME.replace("home", "hut") + HOME.replace("home", "field")
    text += """
    [devices]
    a = { kind = "switch", tasmota = "a", sites = "home" }
    b = { kind = "switch", tasmota = "b", sites = "hut" }
    [scenes]
    all = { set = { a = "on", b = "on" } }
    """
    home = WrittenHome(text, "2027-06-21 12:00").start()
    home.publish("sunbell/hut/scene/all/set", "PRESS")
    assert (home.a.on, home.b.on) == (False, True)
    assert "sunbell/field/scene/all/set" not in home.service.inbox.topics


@pytest.mark.parametrize(
    ("scene", "remedy"),
    [
        ('set = { longe = "open" }', "no device, group or mode 'longe'; did you mean lounge?"),
        ("set = { party = 40 }", 'scenes.a.set.party: a mode takes "on" or "off"'),
        ('set = { lamps = "closed" }', "(for sofa, which is in that group)"),
        ('set = { sofa = "stop" }', "only a cover of a known make"),
        ("set = { lounge = { at_least = 20 } }", "let the scene set a mode"),
        ('label = "A"', "scenes.a.set is missing"),
        ('set.sofa = "on", button = { topic = "a" }', 'as in equals = "single"'),
        ('set.sofa = "on", button = { equals = "a" }', "`sunbell discover` lists buttons"),
        ('set.sofa = "on", button = { entity = "button.a", equals = "b" }', "remove equals"),
        ('set.sofa = "on", button = { entity = "event.a" }', "add url and token_file"),
    ],
)
def test_a_mistake_names_its_remedy(cli, scene, remedy):
    Path("sunbell.toml").write_text(f"{HOME}{TABLES}[scenes]\na = {{ {scene} }}")
    result = cli("check --offline --brief")
    assert (result.status != 0, remedy in result.err) == (True, True), result.err


def test_check_explains_a_scene(cli):
    scene = f'[scenes.a]\nset = {{ lamps = "auto", lounge = "stop" }}\nbutton = {BY_ACTION}'
    Path("sunbell.toml").write_text(HOME + TABLES + scene)
    shown = " ".join(cli("check --offline --brief").out.split())
    assert (
        f'a: sofa = "auto", lounge = "stop" it runs at each single in action from {REMOTE}' in shown
    )


def test_buttons_are_offered_with_the_presses_that_no_scene_has():
    action = feature("action", access=1, type="enum", values=["hold", "single", "recall_*"])
    heard = as_text(bridge(zigbee("remote", action | {"category": "diagnostic"})))
    entities = [
        Entity("event.wall", "unknown", {"event_types": ["long", "press"]}),
        Entity("event.yard", "unknown", {"event_types": ["motion"], "device_class": "motion"}),
        Entity("input_button.film", "unknown", {}),
        Entity("button.restart", "unknown", {}),
    ]

    def offered(text):
        found = offers_in(heard, Settings.model_validate(tomllib.loads(text)), entities)
        assert (found.ready, found.unready) == ([], [])
        return [(dict(each.keys), each.presses) for each in found.buttons]

    remote = {"topic": REMOTE, "field": "action"}
    assert offered(HOME) == [
        ({"entity": "input_button.film"}, ()),
        (remote | {"equals": "single"}, ("single", "hold")),
        ({"entity": "event.wall", "equals": "press"}, ("press", "long")),
    ]
    used = f"{HOME}{TABLES}{SCENE}button = {BY_ACTION}"
    assert offered(used)[1] == (remote | {"equals": "hold"}, ("hold",))
