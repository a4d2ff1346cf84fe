"""Trouble, judged by the notices that arrive: one for one cause, and one when it is over."""

import json
import re
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sunbell.ledger.file import FILE_NAME
from sunbell.sensors.news import CaughtUp, Disconnected, Heard
from tests.support.broker import wait_until
from tests.support.given import BARCELONA, at, slow_after
from tests.support.held_clock import HeldClock
from tests.support.hooks import WebServer
from tests.support.simulation import WiredHome
from tests.support.web import Web

MINUTE, HOUR = 60, 3600
TRAVEL_S = 40
TO_PHONE = {"do": {"publish": "phone"}}
LOUNGE = {"kind": "blind", "tasmota": "lounge", "label": "Lounge blind", "travel": "40s"}
AWNING = {"kind": "awning", "tasmota": "awning", "extended_is": 0, "travel": "40s"}
GALE = {"topic": "weather", "field": "wind", "above": 40, "max_age": "10m", "label": "Gale"}
EVENING = {"at": "12:01", "set": {"lounge": "closed"}}
TERRACE = {
    "conditions": {"gale": GALE, "warm": {"topic": "weather", "field": "temp", "above": 22}},
    "rules": {"patio": {"from": "11:00", "until": "20:00", "set": {"awning": "out"}}},
    "protections": {"wind": {"when": "gale", "set": {"awning": "in"}}},
}


class House(WiredHome):
    """It is noon. Each device with a make has a simulator, and notices go to the topic `phone`."""

    def __init__(self, site=BARCELONA, **tables):
        self.site, self.tables = site, {"trouble": TO_PHONE} | tables
        super().__init__(site, "2027-06-01T12:00+02:00", **self.tables)
        for name, device in self.settings.devices.items():
            if device.make and device.make != "homeassistant":
                self.plug(name, device.make, "cover" if device.is_cover else device.kind)
        self.start()
        self.step()

    @property
    def notices(self):
        return [json.loads(payload) for payload in self.sent("phone")]

    @property
    def told(self):
        return [(each["subject"], each["kind"], each["cleared"]) for each in self.notices]

    @property
    def listed(self):
        return [
            (each["subject"], each["kind"])
            for each in json.loads(self.retained["sunbell/home/trouble"])
        ]

    def blow(self, wind, minutes=0):
        """The station reports once a minute."""
        self.publish("weather", json.dumps({"wind": wind, "temp": 25}))
        for _ in range(minutes):
            self.wait(MINUTE)
            self.publish("weather", json.dumps({"wind": wind, "temp": 25}))

    def plug_in(self, name):
        self.deaf.discard(name)
        self.gadgets[name].connect()
        self.step()


def terrace(awning=AWNING, **tables):
    house = House(devices={"awning": awning}, **TERRACE | tables)
    house.blow(5)
    house.travel()
    return house


def stuck_blind():
    house = House(devices={"lounge": LOUNGE}, rules={"evening": EVENING})
    house.deaf.add("lounge")
    house.wait(10 * MINUTE)
    return (
        house,
        ("lounge", "unresponsive"),
        lambda: (house.plug_in("lounge"), house.pass_time(900)),
    )


def unplugged_blind():
    house = House(devices={"lounge": LOUNGE})
    house.unplug(house.gadgets["lounge"])
    house.wait(2 * MINUTE)
    return house, ("lounge", "offline"), lambda: (house.plug_in("lounge"), house.wait(MINUTE))


def blocked_blind():
    blind = {"kind": "blind", "shelly": "lounge", "label": "Lounge blind"}
    house = House(devices={"lounge": blind}, rules={"evening": EVENING})
    house.wait(MINUTE + 1)
    house.gadgets["lounge"].block(60, -1)
    house.pass_time(MINUTE)

    def mend():
        house.gadgets["lounge"].obstacle_at = None
        house.publish("sunbell/home/device/lounge/set", "auto")
        house.pass_time(2 * MINUTE)

    return house, ("lounge", "obstructed"), mend


def dead_sensor():
    house = terrace()
    house.pass_time(11 * MINUTE)
    return house, ("gale", "silent"), lambda: house.blow(5, minutes=1)


def flat_battery():
    door = {"topic": "zigbee2mqtt/door", "field": "contact", "equals": False, "label": "Door open"}
    house = House(conditions={"door_open": door})

    def report(percent):
        house.publish("zigbee2mqtt/door", json.dumps({"contact": True, "battery": percent}))
        house.wait(2 * MINUTE)

    for percent in (15, 14, 16, 13, 19):
        report(percent)
        assert bool(house.told) == (percent != 15)
    return house, ("door_open", "battery"), lambda: report(100)


def stopped_bridge():
    house = House(devices={"lounge": {"kind": "blind", "zigbee2mqtt": "lounge"}})
    bridge = house.gadgets["lounge"].bridge
    bridge.stop()
    house.wait(2 * MINUTE)
    return house, ("zigbee2mqtt", "offline"), lambda: (bridge.start(), house.wait(MINUTE))


def awning_out_in_a_gale():
    house = terrace(conditions={"gale": GALE | {"max_age": "30d"}})
    house.deaf.add("awning")
    house.blow(70, minutes=5)
    return house, ("awning", "unprotected"), lambda: (house.plug_in("awning"), house.pass_time(900))


STORIES = {
    stuck_blind: "Lounge blind",
    unplugged_blind: "Lounge blind",
    blocked_blind: "Lounge blind",
    dead_sensor: "Gale",
    flat_battery: "Door open",
    stopped_bridge: "Zigbee2MQTT",
    awning_out_in_a_gale: "Awning",
}


@pytest.mark.parametrize("story", STORIES)
def test_one_notice_names_it_and_one_says_that_it_is_over(story):
    house, entry, mend = story()
    house.wait(3 * HOUR)
    assert (house.told, house.listed) == ([(*entry, False)], [entry])
    (listed,) = json.loads(house.retained["sunbell/home/trouble"])
    assert listed == {key: house.notices[0][key] for key in ("subject", "kind", "since", "message")}
    assert at("2027-06-01T12:00+02:00") <= at(listed["since"]) <= house.notices[0]["timestamp"]
    mend()
    assert (house.told, house.listed) == ([(*entry, False), (*entry, True)], [])
    for notice in house.notices:
        assert STORIES[story] in notice["message"]
        assert not re.search("[_/$]", notice["message"])
    events = map(json.loads, house.sent("sunbell/home/event/trouble"))
    assert [event["id"] for event in events] == [notice["id"] for notice in house.notices]


@pytest.mark.parametrize("story", slow_after(2, STORIES))
def test_no_upset_repeats_a_notice_or_gives_a_false_all_clear(story):
    house, entry, mend = story()
    upsets = [
        lambda: (house.stop(), house.start()),
        lambda: (house.crash(), house.boot()),
        lambda: house.reload(house.site, **house.tables),
        lambda: house.set_clock(HOUR),
        lambda: house.set_clock(0),
        lambda: (house.crash(), house.boot(error_s=-4 * HOUR)),
        lambda: house.set_clock(0),
        lambda: house.restart_broker(forgets=False),
        lambda: house.restart_broker(forgets=True),
    ]
    for number, upset in enumerate(upsets):
        upset()
        house.wait(15 * MINUTE)
        assert house.told == [(*entry, False)], number
        assert [subject for subject, _ in house.listed] == [entry[0]], number
    mend()
    assert [cleared for _, _, cleared in house.told] == [False, True]


def crowd(make):
    devices = {f"lamp{n}": {"kind": "switch", make: f"lamp{n}"} for n in range(30)}
    topics = {"zigbee2mqtt": "zigbee2mqtt/s{}", "zwave": "zwave/s{}/49/0/Illuminance"}
    conditions = {
        f"s{n}": {"topic": topics[make].format(n), "above": 5, "max_age": "5m"} for n in range(3)
    }
    rule = {"from": "12:02", "until": "20:00", "set": dict.fromkeys(devices, "on")}
    house = House(devices=devices, conditions=conditions, rules={"on": rule})

    def live(minutes):
        for _ in range(minutes):
            for condition in conditions.values():
                house.publish(condition["topic"], "1")
            house.wait(MINUTE)

    live(1)
    return house, live


@pytest.mark.parametrize("away_s", [20, HOUR])
@pytest.mark.parametrize("cause", ["broker", "zigbee2mqtt", "zwave"])
@pytest.mark.slow
def test_a_broker_or_bridge_with_thirty_devices_is_one_notice_or_none(cause, away_s):
    house, live = crowd("zwave" if cause == "zwave" else "zigbee2mqtt")
    bridge = house.gadgets["lamp0"].bridge
    house.lose_connection() if cause == "broker" else bridge.kill()
    house.wait(away_s)
    house.restart_broker(forgets=False) if cause == "broker" else bridge.start()
    house.wait(2 * MINUTE)  # the sensors take a while
    live(6)
    expected = [(cause, "offline", False), (cause, "offline", True)]
    assert (house.told, house.listed) == (expected if away_s > 20 else [], [])


@pytest.mark.parametrize("away_s", [20, HOUR])
def test_home_assistant_that_restarts_with_thirty_devices_is_one_notice_or_none(away_s):
    """The test stands for the link. While Home Assistant starts, every entity is unavailable."""
    devices = {f"d{n}": {"kind": "switch", "homeassistant": f"switch.d{n}"} for n in range(30)}
    wind = {"entity": "sensor.wind", "above": 40, "max_age": "10m"}
    link = {"url": "http://127.0.0.1:1", "token": "unused"}
    house = House(devices=devices, conditions={"gale": wind}, homeassistant=link)
    inbox, calls = house.service.entity_inbox, house.service.outbox.homeassistant

    def connect(state, wind, seconds):
        calls.hold_up = ""
        for name in devices:
            inbox.put(Heard(f"switch.{name}/device", json.dumps({"state": state})))
        inbox.put(Heard("sensor.wind", wind))
        inbox.put(CaughtUp(inbox.topics))
        house.wait(seconds)

    connect("off", "5", MINUTE)
    inbox.put(Disconnected())
    calls.stall("Home Assistant was away")
    house.wait(away_s / 2)
    connect("unavailable", "unavailable", away_s / 2)
    connect("off", "5", 5 * MINUTE)
    expected = [("homeassistant", "offline", False), ("homeassistant", "offline", True)]
    assert house.told == (expected if away_s > 20 else [])


def test_a_protection_that_is_not_confirmed_is_told_within_travel_and_half_a_minute():
    house = terrace()
    house.deaf.add("awning")
    house.blow(70)
    house.wait(TRAVEL_S)
    assert house.told == []
    house.wait(30)
    assert house.told == [("awning", "unprotected", False)]
    assert "Gale" in house.notices[0]["message"]

    house.blow(70, minutes=10)
    house.blow(5, minutes=10)
    assert house.listed == [("awning", "unresponsive")]
    assert len(house.told) == 1
    house.blow(5, minutes=60)
    house.blow(70, minutes=1)
    assert house.told == [("awning", "unprotected", False)] * 2


@pytest.mark.parametrize(
    "awning",
    [
        AWNING,
        {"kind": "awning", "zigbee2mqtt": "awning", "extended_is": 0},
        {"kind": "awning", "publish": "awning/set", "extended_is": 0},
    ],
    ids=["direct", "bridged", "mute"],
)
def test_an_awning_that_comes_in_or_cannot_say_is_no_trouble_even_through_a_restart(awning):
    house = terrace(awning)
    house.blow(70)
    house.travel()
    house.blow(70, minutes=5)
    house.crash()
    house.start()
    house.blow(70, minutes=5)
    assert house.told == []


def test_an_echo_is_no_confirmation():
    house = terrace({"kind": "awning", "zigbee2mqtt": "awning", "extended_is": 0, "travel": "40s"})
    house.gadgets["awning"].stuck = True
    house.blow(70, minutes=20)
    assert house.told == [("awning", "unprotected", False)]


@pytest.mark.parametrize(("was_out", "expected"), [(True, "unprotected"), (False, "unresponsive")])
def test_a_deaf_awning_under_a_limit_is_unprotected_only_beyond_it(was_out, expected):
    patio = TERRACE["rules"]["patio"] | {"set": {"awning": 100 if was_out else 20}}
    wind = {"when": "gale", "set": {"awning": {"at_most": 50}}}
    house = terrace(rules={"patio": patio}, protections={"wind": wind})
    house.deaf.add("awning")
    house.blow(70, minutes=5)
    assert house.told == [("awning", expected, False)]


@pytest.mark.parametrize("was_in", [True, False])
def test_a_bridge_that_is_away_in_a_gale_hides_no_awning_that_is_out(was_in):
    house = terrace({"kind": "awning", "zigbee2mqtt": "awning", "extended_is": 0})
    house.blow(70 if was_in else 5)
    house.pass_time(MINUTE)
    house.gadgets["awning"].bridge.stop()
    house.blow(70, minutes=5)
    assert house.listed == [("awning", "unprotected")] * (not was_in) + [("zigbee2mqtt", "offline")]


def test_a_protection_that_is_in_force_only_for_an_outage_adds_no_notice():
    house = terrace()
    house.lose_connection()
    house.wait(HOUR)
    house.restart_broker(forgets=False)
    house.pass_time(MINUTE)
    house.blow(5, minutes=2)
    assert house.told == [("broker", "offline", False), ("broker", "offline", True)]


def test_a_device_that_flaps_all_day_is_three_notices_and_a_last_when_it_stops():
    house = House(devices={"lounge": LOUNGE})
    for _ in range(100):
        house.unplug(house.gadgets["lounge"])
        house.wait(3 * MINUTE)
        house.plug_in("lounge")
        house.wait(4 * MINUTE)
    assert [cleared for _, _, cleared in house.told] == [False, True, False]
    assert "keeps coming back" in house.retained["sunbell/home/trouble"]
    house.wait(15 * MINUTE)
    assert (len(house.told), house.listed) == (4, [])


def test_a_device_has_one_entry_and_its_battery_waits():
    house = House(devices={"lounge": {"kind": "blind", "zigbee2mqtt": "lounge"}})
    house.gadgets["lounge"].tell({"battery": 9})
    house.wait(2 * MINUTE)
    house.unplug(house.gadgets["lounge"])
    house.wait(2 * MINUTE)
    assert house.listed == [("lounge", "offline")]
    house.plug_in("lounge")
    house.wait(2 * MINUTE)
    assert house.listed == [("lounge", "battery")]
    assert [kind for _, kind, _ in house.told] == ["battery", "offline", "offline"]


@pytest.mark.parametrize(
    ("read", "topic", "payload", "is_low"),
    [
        ("zigbee2mqtt/door", "zigbee2mqtt/door", '{"battery_low": true}', True),
        ("z2m/door", "z2m/door", '{"battery": 7.5, "linkquality": 80}', True),
        ("zigbee2mqtt/door", "zigbee2mqtt/door", '{"battery": null}', False),
        ("solar/inverter", "solar/inverter", '{"battery": 10}', False),
        ("zwave/hall/door/48/0/Any", "zwave/hall/door/128/0/level", '{"value": 10}', True),
        (
            "zwave/door/sensor_binary/endpoint_0/Any",
            "zwave/door/battery/endpoint_0/level",
            "10",
            True,
        ),
        ("ht/status/humidity:0", "ht/status/devicepower:0", '{"battery": {"percent": 3}}', True),
        ("shellies/dw/sensor/state", "shellies/dw/sensor/battery", "14", True),
    ],
)
def test_each_make_tells_of_its_battery_in_its_own_way(read, topic, payload, is_low):
    house = House(conditions={"door": {"topic": read, "field": "open", "equals": True}})
    house.kept[topic] = payload
    house.restart_broker(forgets=False)
    house.wait(2 * MINUTE)
    assert house.told == [("door", "battery", False)] * is_low


def test_an_old_retained_charge_is_no_all_clear_after_a_restart():
    door = "zigbee2mqtt/door"
    house = House(conditions={"door": {"topic": door, "field": "open", "equals": True}})
    house.publish(door, '{"open": false, "battery": 90}', retain=True)
    house.publish(door, '{"open": false, "battery": 5}')
    house.wait(2 * MINUTE)
    house.crash()
    house.start().wait(20 * MINUTE)
    assert house.told == [("door", "battery", False)]
    house.publish(door, '{"open": false, "battery": 100}')
    house.wait(MINUTE)
    assert house.told[1:] == [("door", "battery", True)]


def test_a_sensor_that_has_never_spoken_is_silent_and_is_named_by_its_rule():
    dark = {"topic": "garden/lux", "below": 50, "max_age": "10m"}
    house = House(rules={"porch_light": {"only_if": dark}})
    house.wait(9 * MINUTE)
    assert house.told == []
    house.wait(2 * MINUTE)
    assert house.told == [("garden/lux", "silent", False)]
    assert "“porch light” has never" in house.notices[0]["message"]


def test_a_light_sensor_may_sleep_at_night_but_not_through_the_morning():
    window = {"facing": "S", "height_m": 2}
    sunshine = {"topic": "lux", "unit": "lx"}
    house = House(BARCELONA | {"sunshine": sunshine, "windows": {"south": window}})
    for count in range(18):  # until 21:00; the Sun sets at 21:18, and rises at 06:20
        house.wait(30 * MINUTE)
        house.publish("lux", str(5000 - count))
    house.until("2027-06-02T07:20+02:00")
    assert house.told == []
    house.until("2027-06-02T08:30+02:00")
    assert house.told == [("sunshine", "silent", False)]
    house.until("2027-06-03T03:00+02:00")
    assert len(house.told) == 1


def test_messages_are_in_the_sites_language():
    house = House(BARCELONA | {"language": "es"}, devices={"lounge": LOUNGE})
    house.unplug(house.gadgets["lounge"])
    house.wait(2 * MINUTE)
    assert house.notices[0]["message"].startswith("Lounge blind no tiene conexión")


def test_what_leaves_the_settings_is_not_said_to_be_mended():
    house, _, _ = unplugged_blind()
    house.reload(BARCELONA, trouble=TO_PHONE)
    house.step()
    assert (house.told[1:], house.listed) == ([("lounge", "offline", True)], [])
    assert "no longer watched" in house.notices[1]["message"]


def test_sites_that_share_a_sensor_all_list_it_and_have_one_notice():
    sites = {"home": BARCELONA, "barn": BARCELONA}
    house = House(
        sites=sites, conditions={"gale": GALE}, rules={"r": {"only_if": "gale", "sites": "*"}}
    )
    house.wait(HOUR)
    assert house.told == [("gale", "silent", False)]
    assert house.retained["sunbell/barn/trouble"] == house.retained["sunbell/home/trouble"] != "[]"


def test_a_webhook_gets_its_notices_in_order_after_an_outage_and_a_crash(cleanup):
    server = cleanup.enter_context(WebServer())
    server.answer = 503
    hook = {"post": server.url, "body": "${subject} ${cleared}", "retries": 0}
    house = House(devices={"lounge": LOUNGE}, trouble={"do": hook})

    def wait(minutes):
        for _ in range(minutes):
            house.wait(MINUTE)
            house.finish_hooks()

    house.unplug(house.gadgets["lounge"])
    wait(5)
    house.plug_in("lounge")
    wait(5)
    house.crash()
    house.start()
    wait(60)
    assert {request.body for request in server.requests} == {"lounge false"}
    assert 5 < len(server.requests) < 20
    server.requests.clear()
    server.answer = 200
    wait(30)
    assert [request.body for request in server.requests] == ["lounge false", "lounge true"]


@pytest.mark.parametrize(
    "change",
    [{"kind": "gloomy"}, {"text": "gloomy"}, {"since": 1e300}, {"fields": 3}, {"relapses": 9}],
)
def test_a_garbled_case_costs_only_a_second_notice(change):
    house, entry, _ = unplugged_blind()
    house.stop()
    with closing(sqlite3.connect(house.settings.service.state_dir / FILE_NAME)) as file, file:
        (text,) = file.execute("SELECT value FROM facts WHERE kind = 'trouble'").fetchone()
        garbled = json.dumps(json.loads(text) | change)
        file.execute("UPDATE facts SET value = ? WHERE kind = 'trouble'", [garbled])
        file.execute("INSERT INTO facts (kind, key, value) VALUES ('notice', 'x', '{\"at\": 1}')")
    house.start()
    house.wait(2 * MINUTE)
    assert house.told == [(*entry, False)] * 2


@pytest.mark.slow
def test_the_real_daemon_posts_of_a_refused_edit_and_of_a_lost_broker(
    mosquitto, listen, cli, cleanup
):
    broker, server, web = mosquitto(), cleanup.enter_context(WebServer()), Web()
    clock = HeldClock("clock").go_to(at("2027-06-01T10:00"))
    text = f"""
        [mqtt]
        url = "{broker.url}"
        {web.table}
        [sites.home]
        latitude = 41.39
        longitude = 2.17
        timezone = "Europe/Madrid"
        [devices]
        porch = {{ kind = "light", publish = "porch" }}
        [trouble]
        do = {{ post = "{server.url}/hunter2" }}
        """
    Path("sunbell.toml").write_text(text)
    listener, process = listen(broker), cli.spawn("run", clock)
    assert listener.wait("sunbell/home/trouble").json == []

    def told():
        notices = (json.loads(request.body) for request in server.requests)
        return [(notice["subject"], notice["cleared"]) for notice in notices]

    Path("sunbell.toml").write_text(text + 'hunter2 = "hunter2"')
    process.popen.send_signal(signal.SIGHUP)
    wait_until(lambda: told() == [("settings", False)])
    assert "hunter2" not in listener.wait("sunbell/home/trouble", lambda m: m.json).text
    web.ready()
    assert 'sunbell_trouble{kind="settings"} 1.0' in web("/metrics").text
    Path("sunbell.toml").write_text(text)
    assert cli("why").out.startswith("Trouble since 12:00")
    process.popen.send_signal(signal.SIGHUP)
    wait_until(lambda: told()[1:] == [("settings", True)])

    broker.kill()
    process.says("trying again")
    wait_until(lambda: clock.go_to(clock.now() + 1) and told()[2:] == [("broker", False)])
    assert "hunter2" not in "".join(request.body for request in server.requests)


def test_an_outage_gives_no_all_clear_for_a_dead_device_that_cannot_be_asked():
    cot = {"kind": "blind", "publish": "cot/set", "state_topic": "cot", "travel": "12s"}
    house = House(devices={"cot": cot})
    house.publish("cot", "100", retain=True)
    house.publish("sunbell/home/device/cot/set", "closed")
    house.wait(2 * MINUTE)
    house.lose_connection()
    house.wait(50)
    house.broker_up = True
    house.wait(HOUR)
    assert house.told == [("cot", "unresponsive", False)]
    house.publish("cot", "100", retain=True)
    house.wait(MINUTE)
    assert house.told[1:] == [("cot", "unresponsive", True)]
