"""The real daemon's page, over HTTP."""

import base64
import itertools
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import vobject
from prometheus_client.parser import text_string_to_metric_families

from tests.support.broker import wait_until
from tests.support.given import AT_BARCELONA
from tests.support.noon import Noons
from tests.support.web import Web

HOME = """
[sites."Ca l'Àvia; 1"]
latitude = 41.39
longitude = 2.17
timezone = "Europe/Madrid"
windows.lounge = { facing = "SW", height_m = 2, blind = {} }
[rules.porch]
sites = "*"
from = "sunset"
until = "23:30"
"""
SITE = "Ca_l_Avia_1"


@pytest.fixture
def serve(cli, broker):
    def start(more="", sites=HOME):
        web = Web()
        text = f'[mqtt]\nurl = "{broker.url}"\n{web.table}{more}\n{sites}'
        Path("sunbell.toml").write_text(text, encoding="utf-8")
        web.process = cli.spawn("run")
        return web.ready()

    return start


def test_the_api_and_the_calendar_agree_with_the_plan(serve, cli):
    web, span = serve(), "--from 2028-01-25 --until 2028-01-28"
    planned = cli.json(f"plan {span}")
    assert web(f"/api/sites/{SITE}/plan?from=2028-01-25T00:00+01:00&days=3").json == planned
    assert web(f"/api/sites/{SITE}/times?from=2028-01-25").json == cli.json(
        "times --from 2028-01-25"
    )
    assert web(f"/api/sites/{SITE}/eclipses?from=2028-01-25&days=3").json == cli.json(
        f"eclipses {span}"
    )

    feed = web(f"/calendar.ics?site={SITE}&from=2028-01-25&until=2028-01-28")
    assert feed.headers["Content-Type"].startswith("text/calendar")
    for text in (feed.text, cli(f"plan {span} --format ics").out):
        entries = vobject.readOne(text).vevent_list
        assert [(e.uid.value, e.dtstart.value.timestamp(), e.location.value) for e in entries] == [
            (f"{event['id']}@sunbell", round(event["timestamp"]), event["site"])
            for event in planned
        ]
        (alarmed,) = (entry for entry in entries if "valarm" in entry.contents)
        assert alarmed.summary.value == "Solar eclipse begin (annular)"
        assert [a.trigger.value.total_seconds() for a in alarmed.valarm_list] == [
            -604800,
            -86400,
            -3600,
            -300,
        ]
    chosen = vobject.readOne(web("/calendar.ics?events=sunset&days=5").text).vevent_list
    assert [entry.summary.value for entry in chosen] == ["Sunset"] * 5


def test_what_is_too_much_or_wrong_is_refused_clearly(serve):
    web = serve()
    for path, status, words in [
        (f"/api/sites/{SITE}/plan?until=2100-01-01", 400, "at most 366 days"),
        (f"/api/sites/{SITE}/times?days=9999", 400, "1 to 366"),
        (f"/api/sites/{SITE}/eclipses?from=1800-01-01", 400, "1900 to 2150"),
        ("/calendar.ics?events=sunet", 400, "mean sunset?"),
        ("/calendar.ics?from=<script>", 400, "YYYY-MM-DD"),
        (f"/pictures/{SITE}/year/9999.svg", 400, "1900 to 2150"),
        (f"/pictures/{SITE}/eclipse-view/2023-04-20.svg", 404, "not seen"),
        ("/?site=nowhere", 404, "no such site"),
        ("/static/../app.py", 404, ""),
    ]:
        answer = web(path)
        assert (answer.status, words in answer.text) == (status, True), path
        assert "html" not in answer.headers["Content-Type"]
    assert {web("/api/status", method).status for method in ("POST", "PUT", "DELETE")} == {405}


def test_on_loopback_a_foreign_host_is_refused(serve):
    web = serve('allowed_hosts = ["proxy.example"]')
    hosts = {"localhost:1": 200, "[::1]": 200, "proxy.example": 200}
    hosts |= {"evil.example": 403, "127.0.0.1.evil.example": 403, "192.0.2.1": 403, "[": 403}
    assert {host: web("/api/status", Host=host).status for host in hosts} == hosts


@pytest.mark.parametrize("line", ["", 'token = " "'])
def test_another_address_needs_a_token(cli, line):
    Path("sunbell.toml").write_text(
        f'[web]\nlisten = "0.0.0.0:8741"\n{line}\n{HOME}', encoding="utf-8"
    )
    assert "token" in cli.refusal("check --offline")


def test_a_token_guards_everything_private(serve):
    web = serve('token = "hunter2"')
    for path in ("/", "/api/sites", "/calendar.ics", "/metrics", f"/pictures/{SITE}/year/2027.svg"):
        assert web(path).status == web(f"{path}?token=hunter3").status == 401
        assert web(path, Cookie="sunbell=é").status == 401
        answer = web(path, Authorization="Bearer hunter2")
        assert (answer.status, "hunter2" in answer.text) == (200, False)
    assert web("/", Authorization="Basic " + base64.b64encode(b"me:hunter2").decode()).status == 200
    assert web("/calendar.ics?token=hunter2").status == 200
    entry = web(f"/?token=hunter2&site={SITE}")
    assert (entry.status, entry.headers["Location"]) == (302, f"./?site={SITE}")
    assert web("/", Cookie=entry.headers["Set-Cookie"].partition(";")[0]).status == 200
    assert "hunter2" not in entry.headers["Set-Cookie"] + web.process.output


def test_health_and_metrics_follow_the_daemon(cli, mosquitto):
    broker, web = mosquitto(), Web()
    Noons(broker, web.table, a=3)
    process = cli.spawn("run")

    def figures():
        families = text_string_to_metric_families(web("/metrics").text)
        return {
            (s.name, *s.labels.values()): s.value for family in families for s in family.samples
        }

    web.ready()
    wait_until(lambda: figures()["sunbell_deliveries_total", "delivered"] == 1)
    assert figures()["sunbell_late_seconds_bucket", "1.0"] == 1
    assert figures()["sunbell_sun_elevation_degrees", "a"] > 66
    assert [row["id"] for row in web("/api/history").json] == [
        row["id"] for row in cli.json("history")
    ]
    process.popen.send_signal(signal.SIGSTOP)
    assert web.health() == 503
    process.popen.send_signal(signal.SIGCONT)
    web.ready()
    broker.kill()
    wait_until(lambda: web("/healthz").text == "failing: broker\n")
    assert (web.health(), figures()[("sunbell_broker_connected",)]) == (503, 0)


def test_the_page_follows_a_reload_outlives_its_own_death_and_dies_with_the_daemon(serve):
    web = serve()
    path, daemon = Path("sunbell.toml"), psutil.Process(web.process.popen.pid)
    path.write_text(path.read_text(encoding="utf-8").replace("Ca l'Àvia; 1", "flat"))
    daemon.send_signal(signal.SIGHUP)
    web.process.says("reloaded")
    assert web.ready()("/api/sites").json == [{"site": "flat", "level": "flat"}]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        path.write_text(path.read_text().replace(str(web.port), str(taken.getsockname()[1])))
        daemon.send_signal(signal.SIGHUP)
        web.process.says("old settings stay: web.listen")
    web.ready()
    daemon.children()[0].kill()
    web.process.says("status page has stopped")
    web.ready()
    web.process.kill()
    wait_until(lambda: web.health() is None)


def test_a_port_in_use_is_named(serve, cli, monkeypatch):
    serve()
    monkeypatch.setenv("SUNBELL_SERVICE__STATE_DIR", "other")
    assert "web.listen" in cli.refusal("run")


def test_a_fleet_gets_a_search_and_not_a_list(serve, monkeypatch):
    rows = "".join(f"cabinet {number},41.39,2.17\n" for number in range(2000))
    Path("sites.csv").write_text(f"name,latitude,longitude\n{rows}")
    monkeypatch.setenv("SUNBELL_SITES_FILE", "sites.csv")
    web = serve(sites="")
    assert "Search 2,000 sites" in web("/").text
    assert "cabinet" not in web("/").text
    assert web("/?q=Cabinet+199").text.count("?site=") == 11
    assert "Solar noon" in web("/?site=cabinet_1999").text


def test_twenty_greedy_clients_delay_no_event(cli, mosquitto, listen):
    broker, web = mosquitto(), Web()
    listener = listen(broker)
    noons = Noons(
        broker, web.table + HOME.partition("[rules")[0], **{f"n{n}": 6 + n / 3 for n in range(10)}
    )
    cli.spawn("run")
    web.ready()
    years = itertools.cycle(range(1950, 2100))  # so that no answer comes from a cache

    def ask(path):
        statuses = []
        while time.time() < noons.due["n9"] and len(statuses) < 2000:
            statuses.append(web(path.format(next(years))).status)
        return statuses

    paths = [
        "/calendar.ics?from={}-01-01&days=366",
        f"/pictures/{SITE}/year/{{}}.svg",
        "/",
        "/",
    ] * 5
    with ThreadPoolExecutor(20) as pool:
        statuses = set(itertools.chain(*pool.map(ask, paths)))
    events = listener.wait_for_count("sunbell/+/event/solar_noon", 10)
    assert {200} <= statuses <= {200, 503}
    assert max(message.at - message.json["timestamp"] for message in events) < 0.1


def test_nothing_heavy_is_imported_without_the_page(cli, broker, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    process = cli.spawn(f"run {AT_BARCELONA} --broker {broker.url}")
    process.says("connected to")
    loaded = {line.rpartition("|")[2].strip() for line in process.output.splitlines()}
    assert "paho" in loaded
    heavy = {
        "flask",
        "waitress",
        "jinja2",
        "icalendar",
        "prometheus_client",
        "drawsvg",
        "contourpy",
        "amqtt",
    }
    assert not loaded & heavy
