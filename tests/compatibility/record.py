"""Records the ledgers that a release writes. tests/data/README.md says how."""

import json
import os
import shutil
import socket
import sqlite3
import time
import tomllib
from contextlib import closing
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import sunbell
from sunbell.settings.conditions import NAME_KEY
from sunbell.settings.model import Settings
from tests.compatibility import busy_ledger, home_ledger, live
from tests.support.broker import Listener, Mosquitto, wait_until
from tests.support.given import ROOT
from tests.support.hooks import WebServer
from tests.support.web import Web

CHECKOUT = Path(sunbell.__file__).parents[2]
RELEASE = Path(__file__).with_name("releases") / os.environ.get("RELEASE", sunbell.__version__)


@pytest.fixture(autouse=True)
def _beside_the_settings(_own_home):
    assert CHECKOUT != ROOT, "put a checkout of the release on PYTHONPATH"
    shutil.copytree(RELEASE / "settings", ".", dirs_exist_ok=True)


def test_the_settings_have_every_key():
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in Path().glob("*.toml")]
    tables = list(_tables_in(files))
    for model in _models_in(Settings, set()):
        keys = {field.alias or name for name, field in model.model_fields.items()} - {NAME_KEY}
        used = {key for table in tables if table.keys() <= keys for key in table}
        assert used == keys, model


def _tables_in(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _tables_in(item)


def _models_in(annotation, seen):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation in seen:  # a condition may hold conditions
            return
        seen.add(annotation)
        yield annotation
        for field in annotation.model_fields.values():
            yield from _models_in(field.annotation, seen)
    for argument in get_args(annotation):
        yield from _models_in(argument, seen)


def test_record_a_ledger_with_devices(mosquitto, cli, monkeypatch):
    """Brings about what the comments in home_ledger.toml say."""
    with home_ledger.House(mosquitto(), cli, monkeypatch) as house:
        house.start("12:30")
        for topic, payload in (("climate", '{"temp": 25}'), ("lux", "100")):
            house.listener.publish(topic, payload)
        house.listener.publish("wind", "60", retain=True)
        for name in ("held_lamp", "held_blind", "awning", "fountain"):
            house.shows(name, status="confirmed")

        house.go_to("13:00")
        house.bench.do(house.bench.held_lamp.by_hand, on=False)
        house.listener.publish("sunbell/home/device/held_blind/set", "40")
        house.listener.publish("sunbell/home/rule/nap/skip_next/set", "ON")
        for topic, payload in (("climate", '{"temp": 21}'), ("lux", "50000")):
            house.listener.publish(topic, payload)
        house.listener.publish("wind", "10", retain=True)
        house.shows("held_lamp", by="hand")
        house.shows("held_blind", by="hand", status="confirmed")

        for deaf in (house.bench.ordered, house.bench.asked):
            deaf.obey = deaf.say = lambda *_, **__: None
        house.go_to("13:01")
        house.listener.publish("sunbell/home/device/asked/set", "60")
        house.shows("ordered", status="pending")
        house.shows("asked", status="pending")
        house.shows("awning", by="protection")
        time.sleep(1)  # for the last acknowledgements to be recorded
        house.daemon.kill()
        assert house.where() == home_ledger.LEFT_AT

        _dump_with_history("home_ledger", house)


def test_record_a_busy_ledger(mosquitto, cli, monkeypatch, cleanup):
    """Brings about what the comments in busy_ledger.toml say."""
    closed = cleanup.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    with busy_ledger.BusyHouse(mosquitto(), cli, monkeypatch, closed.getsockname()[1]) as house:
        bench = house.bench
        house.start("12:30")
        house.shows("held_lamp", status="confirmed")
        house.go_to("12:32")
        bench.do(bench.pump.by_hand, on=True)
        bench.do(bench.bedside.by_hand, brightness=80)
        house.listener.publish("sunbell/home/mode/party/set", "ON")
        for name in ("pump", "bedside"):
            house.shows(name, by="hand")
        house.go_to("12:42")
        house.reaches("pump", False)
        house.go_to("12:50")
        house.go_to("12:55")

        bench.do(bench.shed.vanish)
        house.shows("shed", status="offline")
        house.go_to("12:56")
        house.listener.wait("sunbell/home/event/trouble")
        house.go_to("13:00")
        bench.do(bench.held_lamp.by_hand, on=False)
        house.shows("held_lamp", by="hand")
        house.go_to("13:01")
        house.history()  # which has it write all that it knows
        house.daemon.kill()
        assert (house.where(), bench.bedside.brightness) == (house.left_at, busy_ledger.FADED_TO)
        _dump_with_history("busy_ledger", house)


def _dump_with_history(name, house):
    _dump_the_ledger(f"{name}.sql")
    rows = [[row[key] for key in home_ledger.HISTORY_KEYS] for row in house.history()]
    rows_text = ",\n  ".join(map(json.dumps, rows))
    (RELEASE / f"{name}.json").write_text(f'{{\n "history": [\n  {rows_text}\n ]\n}}\n')


def _dump_the_ledger(name):
    with closing(sqlite3.connect("state/sunbell/ledger.sqlite")) as ledger:
        (version,) = ledger.execute("PRAGMA user_version").fetchone()
        lines = [*ledger.iterdump(), f"PRAGMA user_version = {version};", ""]
    (RELEASE / name).write_text("\n".join(lines), encoding="utf-8")


def test_record_a_ledger(cli, cleanup, monkeypatch, tmp_path):
    broker, hooks, web = Mosquitto(tmp_path), cleanup.enter_context(WebServer()), Web()
    cleanup.enter_context(broker)
    monkeypatch.setenv("SUNBELL_MQTT__URL", broker.url)
    monkeypatch.setenv("SUNBELL_WEB__LISTEN", web.address)
    text = Path("ledger.toml").read_text()
    Path("ledger.toml").write_text(text.replace("http://webhook.invalid", hooks.url))
    hooks.answer = 503

    def run_from(clock):
        return live.daemon_at(f"2027-03-01T{clock}+01:00", "ledger.toml")

    with Listener(broker) as house:
        for clock in ("06:00", "07:30"):  # it misses the dawn, and is late for the sunrise
            with run_from(clock) as daemon:
                web.ready()
                time.sleep(1)
                assert daemon.stop() == 0
        with run_from("13:00:40"):
            web.ready()
            _live_in(house)
            broker.kill()
            wait_until(lambda: web("/api/status").json["waiting"] == 4, "two edges to be owed")

    _dump_the_ledger("ledger.sql")
    history = cli.json("history -c ledger.toml")

    broker.start()
    with Listener(broker) as house, run_from("13:05"):
        owed = {
            rule: house.wait(f"sunbell/home/rule/{rule}").json["id"]
            for rule in ("owed", "owed_by_condition")
        }
    owed["owed_webhook"] = json.loads(hooks.requests[0].body)["id"]
    rows = [
        [row[key] for key in ("id", "output", "outcome", "timestamp", "late")] for row in history
    ]
    rows_text = ",\n  ".join(map(json.dumps, rows))
    (RELEASE / "ledger.json").write_text(
        f'{{\n "webhook": "{hooks.url}",\n "owed": {json.dumps(owed)},\n'
        f' "history": [\n  {rows_text}\n ]\n}}\n'
    )


def _live_in(house):
    """Brings about what the comments in ledger.toml say."""
    for topic in ("hold/set", "tracking/set", "paused/set", "done/set"):
        house.wait(topic)
    house.publish("sunbell/home/rule/switched_off/enabled/set", "OFF")
    house.publish("sunbell/home/rule/switched_on/enabled/set", "ON")
    for position in ("77", "90"):  # away from where it was sent
        house.publish("paused/state", position)
    house.publish("sensor/lux", "5")
    house.publish("sensor/weather", '{"clouds": 10}')
    house.publish("sensor/presence", "true")
    house.publish("sensor/door", "open")
    house.wait("max_age/set")
    house.wait("sunbell/home/window/paused", lambda message: message.json.get("paused"))
    time.sleep(1)  # for the last acknowledgements to be recorded
