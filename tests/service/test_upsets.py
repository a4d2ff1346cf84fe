"""Stories in which a restart, an edit or a stray message could leave a light or a blind wrong."""

import json
import signal
import sys
import threading
import tomllib
from concurrent.futures import Future
from itertools import groupby
from pathlib import Path

import pytest

from sunbell.ledger.file import Entry
from sunbell.service.daemon import Daemon
from tests.service import test_blinds as blinds
from tests.service.test_rules import LAMP, SITE, lamp
from tests.support.broker import wait_until
from tests.support.given import BARCELONA, DAY, at, settings_for
from tests.support.held_clock import HeldClock
from tests.support.hooks import WebServer
from tests.support.noon import HeldNoons
from tests.support.running import in_thread
from tests.support.simulation import HandClock, WiredHome, at_once

PORCH = {"from": "18:00", "until": "23:30", **LAMP}
DARK = {"topic": "lux", "below": 50}
ALWAYS = '[rules.porch]\nfrom = "00:00"\nuntil = "24:00"\n'


def local(clock, day=1):
    return f"2027-03-{day:02}T{clock}+01:00"


def porch(when="20:00", **more):
    return WiredHome(SITE, local(when), rules={"porch": PORCH | more}).start()


def edit(home, **more):
    home.reload(SITE, rules={"porch": PORCH | more})


def note(word, wait_for=None):
    """An action that writes a word to the file `ran`, once the file `wait_for` is there."""
    wait = f"until [ -e {wait_for} ]; do sleep 0.02; done; " if wait_for else ""
    return {"run": ["sh", "-c", f"{wait}echo {word} >> ran"]}


def ran():
    return Path("ran").read_text().split() if Path("ran").exists() else []


@pytest.mark.parametrize(
    ("when", "expected"), [("22:00", ["ON", "OFF", "ON", "OFF"]), ("17:00", ["ON", "OFF"] * 2)]
)
@pytest.mark.parametrize("restart", [False, True])
def test_a_start_with_the_clock_two_hours_ahead_is_put_right(when, expected, restart):
    home = porch(when)
    home.crash()
    home.boot(error_s=7200)
    if restart:
        home.crash()
        home.boot()
    home.set_clock(0)
    assert lamp(home) == expected[: 3 if when == "22:00" else 2]
    home.until(local("23:45"))
    assert lamp(home) == expected


@pytest.mark.parametrize(("step_s", "expected"), [(600, ["ON"]), (620, ["ON", "OFF", "ON"])])
def test_only_a_step_back_beyond_catch_up_undoes_an_edge(step_s, expected):
    home = porch("17:00")
    home.until(local("18:00:10"))
    home.set_clock(-step_s)
    home.wait(3600)
    assert lamp(home) == expected


@pytest.mark.parametrize("ending", ["stop", "crash"])
@pytest.mark.parametrize("retain", [True, False])
def test_a_restart_does_not_age_a_sensor_that_repeats_its_value(ending, retain):
    home = porch(only_if=DARK | {"max_age": "2m"})
    for second in range(0, 1200, 30):
        home.publish("lux", "5", retain)
        home.wait(10)
        if second == 900:
            getattr(home, ending)()
            home.start()
        home.wait(20)
    assert lamp(home) == ["ON"]
    home.wait(100)
    home.crash()
    home.start()
    assert lamp(home) == ["ON", "OFF"]


def test_a_chatty_sensor_causes_no_steady_writes():
    home = porch(only_if={"topic": "weather", "field": "lux", "below": 50, "max_age": "2m"})
    path = home.settings.service.state_dir / "ledger.sqlite"
    for count in range(400):
        home.publish("weather", json.dumps({"lux": count % 40}), retain=True)
        home.wait(10)
        if count == 2:
            written = path.read_bytes()
    assert (lamp(home), path.read_bytes() == written) == (["ON"], True)


@pytest.mark.parametrize(
    ("only_if", "expected"),
    [
        ({"field": "lux", "below": 60}, ["ON"]),
        ({"field": "lux", "below": 4}, ["ON", "OFF"]),
        ({"field": "battery", "above": 50}, ["ON"]),
    ],
)
def test_an_edited_condition_judges_the_last_message_again(only_if, expected):
    home = porch(only_if=DARK | {"field": "lux"})
    home.publish("lux", '{"lux": 5, "battery": 90}')
    edit(home, only_if={"topic": "lux"} | only_if)
    home.wait(60)
    assert lamp(home) == expected


@pytest.mark.slow
def test_an_old_retained_message_does_not_come_back(cli, mosquitto, listen):
    broker = mosquitto()
    listener, active = listen(broker), "sunbell/a/rule/porch/active"
    listener.publish("home", "yes", retain=True)
    noons = HeldNoons(broker, ALWAYS + 'only_if = { topic = "home", equals = "yes" }', a=3)
    process = noons.start(cli)
    listener.wait("sunbell/a/rule/porch")
    listener.publish("home", "no")
    listener.wait_for_count("sunbell/a/rule/porch", 2)
    process.popen.send_signal(signal.SIGHUP)
    process.says("reloaded")
    process.stop()
    process = noons.start(cli)
    noons.pass_noon("a")
    listener.wait("sunbell/a/event/solar_noon")
    assert [message.json["edge"] for message in listener.on("sunbell/a/rule/porch")] == [
        *("begin", "end")
    ]
    # But one that has gone and come again while sunbell was stopped is news.
    listener.publish("home", "no", retain=True)
    listener.publish("sunbell/a/rule/porch/enabled/set", "OFF")
    process.says("switched off")
    listener.publish("sunbell/a/rule/porch/enabled/set", "ON")
    process.says("switched on")
    process.stop()
    listener.publish("home", "yes", retain=True)
    noons.start(cli)
    wait_until(lambda: listener.texts(active)[-1] == "ON")


@pytest.mark.parametrize(
    "change",
    [
        {"rules": {"days": ["mon-sun"]}},
        {"rules": {"except_dates": []}},
        {"rules": {"sites": "*"}},
        {"flat": {"events": ["sunset"]}},
        {"home": {"windows": {"a": {"facing": "S"}, "b": {"facing": "S"}}}},
    ],
)
@pytest.mark.slow
def test_an_edit_fires_nothing_from_before_it(change):
    def tables(rules=(), home=(), flat=()):
        rule = {"at": "09:00", "days": ["mon-sat"], "except_dates": ["03-06"], "sites": ["home"]}
        sites = {
            "home": SITE | {"windows": {"a": {"facing": "S"}}} | dict(home),
            "flat": SITE | {"events": []} | dict(flat),
        }
        return {"service": {"catch_up": "3d"}, "sites": sites, "rules": {"r": rule | dict(rules)}}

    home = WiredHome(SITE, local("08:00", day=5), **tables()).start()
    home.until(local("12:00", day=7))  # a Sunday
    before = home.ids
    home.reload(SITE, **tables(**change))
    home.crash()
    home.start()
    assert len(before) > 5
    assert home.ids == before


def test_a_longer_catch_up_does_not_bring_back_what_had_lapsed():
    home = WiredHome(SITE, local("12:00")).start()
    home.crash()
    home.until(local("22:00"))
    home.start().reload(SITE, service={"catch_up": "3d"})
    assert home.ids == []


@pytest.mark.parametrize("stopped", [False, True])
def test_an_edited_action_gets_the_present_state_once(stopped):
    home = porch(on_begin=[LAMP["on_begin"], note("once")])
    home.finish_hooks()
    rules = {"porch": PORCH | {"on_begin": [note("once"), {"publish": "new", "payload": "1"}]}}
    if stopped:
        home.stop()
        home.configure(SITE, rules=rules)
        home.start()
    home.reload(SITE, rules=rules)
    home.crash()
    home.start().finish_hooks()
    assert (lamp(home), home.sent("new"), ran()) == (["ON"], ["1"], ["once"])
    assert len(home.sent("sunbell/home/rule/porch")) == 1


@pytest.mark.parametrize("persistence", [False, True])
@pytest.mark.slow
def test_a_retained_action_that_the_broker_has_lost_is_published_again(
    persistence, cli, mosquitto, listen, tmp_path
):
    broker = mosquitto(*["persistence true", f"persistence_location {tmp_path}/"] * persistence)
    action = 'on_begin = { publish = "lamp", payload = "ON", retain = true }'
    noons = HeldNoons(broker, ALWAYS + action, a=3)
    process = noons.start(cli)
    process.says("publish 1 delivered")
    broker.process.terminate()
    broker.process.wait()
    broker.start()
    process.says("connected to", 2)
    noons.pass_noon("a")
    process.says("solar_noon/2027-03-01: mqtt delivered")
    assert listen(broker).wait("lamp").text == "ON"
    assert "another client" not in process.output
    assert process.output.count("publish 1 delivered") == (1 if persistence else 2)


def test_of_two_spans_on_a_retained_topic_the_later_is_published_again():
    def span(begin, end):
        actions = {edge: action | {"retain": True} for edge, action in LAMP.items()}
        return {"from": begin, "until": end, **actions}

    rules = {"evening": span("18:00", "23:00"), "morning": span("06:00", "08:00")}
    home = WiredHome(SITE, local("05:00"), rules=rules).start()
    home.until(local("19:00"))
    home.restart_broker(forgets=True)
    assert lamp(home) == ["ON", "OFF", "ON", "ON"]


@pytest.mark.parametrize("owed_until", [None, 1.0], ids=["orders", "events"])
def test_a_flood_of_history_prunes_nothing_that_could_still_fire(owed_until):
    rules = {"r": {"at": "12:00", "do": note("once")}}
    home = WiredHome(SITE, local("11:59"), rules=rules).start()
    home.wait(70)
    home.finish_hooks()
    row = Entry("", "mqtt", "home", "rule", home.clock.now(), "delivered", 0, "", owed_until)
    for number in range(12_000):
        home.ledger.record(row._replace(event_id=str(number)))
    home.step()
    home.reload(SITE, rules=rules)
    home.finish_hooks()
    assert (ran(), len(home.history())) == (["once"], 10_001)


def test_the_edges_of_a_span_act_in_order():
    home = porch(
        "23:29:59", on_begin=[note("quick"), note("ON", wait_for="go")], on_end=note("OFF")
    )
    begun = home.ids[0], "run 1"
    wait_until(lambda: home.step() or home.ledger.outcome(*begun) == "delivered")
    home.wait(2)
    threading.Timer(0.3, Path("go").absolute().touch).start()  # time for OFF to jump the queue
    home.finish_hooks()
    assert ran() == ["quick", "ON", "OFF"]


def test_an_edge_whose_command_has_run_is_not_used_again_when_its_time_returns():
    home = porch("17:59", on_begin={"run": ["sh", "-c", "echo $SUNBELL_ID >> ran"]})
    home.lose_connection()
    for error_s in (0, -3600, 0):
        home.set_clock(error_s)
        home.wait(120)
        home.finish_hooks()
    assert len(ran()) == len(set(ran())) == 2


def test_a_webhook_with_no_retries_is_tried_at_the_next_start(cleanup):
    device = cleanup.enter_context(WebServer())
    home = porch(on_begin={"post": f"{device.url}/503/200", "retries": 0})
    for _ in range(3):
        home.finish_hooks()
        home.stop()
        home.start()
    assert len(device.requests) == 2


def test_a_failed_webhook_waits_for_its_next_round_on_a_clock_that_never_stands_still(cleanup):
    class Ticking(HandClock):
        def now(self):
            self.true_time += 1e-5
            return super().now()

    device = cleanup.enter_context(WebServer())
    rule = PORCH | {"on_begin": {"post": f"{device.url}/503", "retries": 0}}
    home, tries = WiredHome(SITE, local("18:00"), rules={"porch": rule}), []
    home.clock = Ticking(home.clock.true_time + 1)
    home.start()
    for seconds in (0, 59, 2, 590, 20, 3610, 7200):
        home.wait(seconds)
        home.finish_hooks()
        tries.append(len(device.requests))
    assert tries == [1, 1, 2, 2, 3, 4, 4]


def test_a_flapping_condition_moves_a_blind_once_an_interval():
    site = blinds.site(only_if={"topic": "lux", "above": 30_000})
    home = blinds.lounge("2027-03-21T15:01", site).start()
    for count in range(50):
        home.publish("lux", "29900" if count % 2 else "30100")
        home.wait(10)
    assert len(home.sent("blind/set")) == 1
    home.wait(101)
    assert home.sent("blind/set")[1:] == ["100"]


def test_a_message_without_the_field_is_no_reading(caplog):
    home = porch(only_if=DARK | {"field": "lux"})
    for payload in ['{"lux": 5}', '{"battery": 90}'] * 3:
        home.publish("lux", payload)
    assert (lamp(home), caplog.text) == (["ON"], "")


@pytest.mark.parametrize("payload", ["unavailable", "unknown", "Unknown", ""])
@pytest.mark.parametrize("field", [None, "state"])
def test_home_assistants_words_for_no_value_are_unknown(payload, field):
    home = porch(only_if={"topic": "tv", "field": field, "equals": "off", "if_unknown": True})
    home.publish("tv", '{"state": "on"}' if field else "on")
    home.publish("tv", payload)
    assert lamp(home) == ["ON", "OFF", "ON"]


@pytest.mark.parametrize(
    ("field", "payload", "expected", "warning"),
    [
        (None, "5 lx", ["ON"], None),
        (None, "21,5°C", ["ON"], None),
        (None, "4 W/m2", ["ON"], None),
        (None, "45,000", [], "not plainly a number, so it is unknown; this came: '45,000'"),
        (None, "4 000", [], "not plainly a number"),
        (
            "lux",
            '{"light": 5}',
            [],
            "no message has had the field lux; this came: '{\"light\": 5}'",
        ),
        ("lux", '{"lux": 5, "a": "LONG"}', [], "over 1,000,000 bytes, and is not read; this came"),
    ],
)
def test_what_a_sensor_says_is_read_or_warned_of_once(field, payload, expected, warning, caplog):
    home = porch(only_if=DARK | {"field": field})
    for _ in range(3):
        home.publish("lux", payload.replace("LONG", "x" * 2**20))
    assert lamp(home) == expected
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


def test_the_history_table_keeps_apart_the_outputs_that_fared_otherwise(cli):
    actions = [{"publish": "a"}, {"run": ["./missing"]}, {"run": ["false"]}]
    home = WiredHome(SITE, local("11:59"), rules={"r": {"at": "12:00", "do": actions}}).start()
    home.wait(61)
    home.finish_hooks()
    _, *rows = cli("history r").out.splitlines()
    assert sorted(row.split("  ")[2].strip() for row in rows) == [
        "mqtt, publish 1",
        "run 1",
        "run 2",
    ]


def test_a_state_field_that_never_comes_is_warned_of_once(caplog):
    home = blinds.lounge("2027-03-21T15:01", motor=blinds.REPORTING).start()
    for _ in range(3):
        home.publish("blind", '{"pos": 40}')
    assert caplog.messages == [
        """blind: no message has had the field position; this came: '{"pos": 40}'"""
    ]


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        ('{"temperature": 25}', "no reading of temp on room"),
        ('{"temp": 19.5}', "not met: temp is above 22 on room (19.5, heard 5m ago)"),
    ],
)
def test_the_history_gives_the_reading_or_says_that_there_is_none(payload, reason):
    rule = {"at": "12:00", "only_if": {"topic": "room", "field": "temp", "above": 22}}
    home = WiredHome(SITE, local("11:55"), rules={"r": rule}).start()
    home.publish("room", payload)
    home.wait(400)
    assert [row["reason"] for row in home.history().values()] == [reason]


@pytest.mark.parametrize(
    ("before", "reports"),
    [
        (100, [100, 20, 95, 60, 20]),
        (100, [20, 95, 80, 20, 60, 40, 20]),
        (100, [-1]),
        (100, [101]),
        (100, [60, -1, 20]),
        (None, [100]),  # it was offline
    ],
)
def test_a_blinds_own_habits_are_no_hand(before, reports):
    site = blinds.site(min_position=20, max_position=20, rest_position=100)
    home = blinds.lounge("2027-03-21", site, blinds.REPORTING)
    home.start().publish("blind", str(before))
    while not home.sent("blind/set"):
        home.wait(600)
        assert home.clock.now() < at("2027-03-22")
    for position in reports:
        home.publish("blind", json.dumps({"position": position}))
        home.wait(5)
    home.wait(300)
    assert not blinds.paused(home)
    home.until("2027-03-22")
    assert [order for order, _ in groupby(home.sent("blind/set"))] == ["20", "100"]


@pytest.mark.parametrize("until", ["07:30", "07:33:20"])
def test_tracking_resumes_as_a_night_span_ends(until):
    night = {"from": "sunset", "until": until, "set": {"motor": 1}}
    home = blinds.lounge("2027-03-21T05:00", blinds.site("E"), rules={"night": night}).start()
    home.until(at(f"2027-03-21T{until}+01:00") + 1)
    free = blinds.planned(
        blinds.lounge("2027-03-21", blinds.site("E")).settings, end="2027-03-21T06:39"
    )
    assert home.sent("blind/set") == ["1", free[-1]]


def test_events_and_blinds_go_on_while_a_switch_is_planned_for():
    rules = {"close": blinds.CLOSE, "bell": {"at": "18:00"}}
    home = blinds.lounge("2027-03-21T16:00", rules=rules).start()
    home.aside = lambda _: Future()  # from now on, no plan is ever finished
    home.publish("sunbell/home/rule/close/skip_next/set", "ON")
    home.publish("sunbell/home/rule/close/enabled/set", "OFF")
    home.until("2027-03-21T23:00")
    assert len(home.sent("sunbell/home/rule/bell")) == 1
    assert home.sent("blind/set")[-1] == "100"
    assert "1" not in home.sent("blind/set")


def test_neither_an_event_nor_a_stop_waits_for_the_planner(broker, listen, cleanup):
    listener, clock = listen(broker), HeldClock("clock").go_to(at("2027-03-21T11:00"))
    settings = settings_for(BARCELONA, mqtt={"url": broker.url})
    loads, stuck = [], threading.Event()
    cleanup.callback(stuck.set)

    def load():
        loads.append(threading.current_thread().name)
        if len(loads) > 1:
            stuck.wait()
        return settings

    with in_thread(daemon := Daemon(load, clock)):
        listener.wait("sunbell/home/eclipse")
        daemon.reload()
        wait_until(lambda: len(loads) == 2)
        clock.go_to(at("2027-03-21T12:00"))
        listener.wait("sunbell/home/event/solar_noon")
    assert not stuck.is_set()


def test_no_step_does_any_planning_of_its_own():
    rules = {"close": blinds.CLOSE, "porch": PORCH}
    home = blinds.lounge("2027-03-21T16:00", rules=rules)
    in_step = set()

    def note_call(frame, event, _):
        in_step.add(Path(frame.f_code.co_filename).stem)

    def unwatched(work):
        sys.setprofile(None)
        try:
            return at_once(work)
        finally:
            sys.setprofile(note_call)

    home.start().aside = unwatched
    sys.setprofile(note_call)
    try:
        home.publish("sunbell/home/rule/close/enabled/set", "OFF")
        home.reload(blinds.site(), rules=rules, devices={"motor": blinds.MUTE})
        home.set_clock(3 * DAY)
    finally:
        sys.setprofile(None)
    assert "controller" in in_step
    assert in_step & {"anchors", "scanning", "search", "syzygies", "almanac"} == set()


@pytest.mark.slow
def test_a_rehearsal_says_what_it_withheld(cli, broker):
    HeldNoons(broker, "", a=3)
    with Path("sunbell.toml").open("a") as file:
        file.write('[rules.r]\nsites = "*"\nat = "sunset"\n')
        file.write('only_if = { topic = "lux", above = 1, max_age = "10m" }')
    span = "--from 2027-03-21 --until 2027-03-22"
    process = cli.spawn(f"rehearse {span} --speed 1e9")
    assert process.ended() == 0
    assert "warning: 1 of the events were withheld: no reading of lux" in process.output


@pytest.mark.parametrize("retained", [True, False])
def test_no_blind_is_shut_on_a_door_that_opened_unheard(retained):
    tables = tomllib.loads("""
        devices.terrace = { kind = "blind", zigbee2mqtt = "terrace_blind" }
        rules.night = { from = "civil_dusk", until = "07:00", set = { terrace = "closed" } }
        [protections.door]
        when = { topic = "zigbee2mqtt/terrace_door", field = "contact", equals = false }
        no_closing = ["terrace"]
    """)
    home = WiredHome(BARCELONA, local("18:30"), **tables).start()
    home.publish("zigbee2mqtt/terrace_door", '{"contact": true}', retained)
    home.stop()
    home.until(local("19:00"))
    home.publish("zigbee2mqtt/terrace_door", '{"contact": false}', retained)
    home.start().until(local("23:00"))
    assert home.sent("zigbee2mqtt/terrace_blind/set") == []
