"""The real daemon's page, over HTTP."""

import base64
import os
import signal
import socket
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
windows.lounge = { facing = "SW", height_m = 2, blind = { devices = ["lounge"] } }
[devices]
lounge = { kind = "blind", publish = "blind/set", sites = "*" }
[rules.porch]
sites = "*"
from = "sunset"
until = "23:30"
[rules.siesta]
from = "14:00"
until = "16:00"
set = { lounge = "closed" }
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


def noons_until_patience_ends(broker, more):
    """Sites with ever later noons, so that one is still to come however slow the start."""
    return Noons(broker, more, **{f"n{delay_s}": delay_s for delay_s in (2, 3, 5, 8, 13, 21, 34)})


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_long_reply_needs_no_temporary_folder(serve, monkeypatch):
    Path("sitecustomize.py").write_text("import tempfile; tempfile.tempdir = '/no/such/folder'")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    web = serve(sites=f'[sites."{"é" * 100}"]\nlatitude = 0\nlongitude = 0\n')
    answer = web(f"/api/sites/{'e' * 100}/plan?from=2027-01-01&days=120")
    assert len(answer.text) > 2**20
    assert answer.json[-1]["time"].startswith("2027-04-30")
    assert "Traceback" not in web.process.output


@pytest.mark.slow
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


@pytest.mark.slow
def test_health_and_metrics_follow_the_daemon(cli, mosquitto):
    broker, web = mosquitto(), Web()
    noons_until_patience_ends(broker, web.table)
    process = cli.spawn("run")

    def figures():
        families = text_string_to_metric_families(web("/metrics").text)
        return {
            (s.name, *s.labels.values()): s.value for family in families for s in family.samples
        }

    web.ready()
    wait_until(lambda: figures()["sunbell_deliveries_total", "delivered"])
    assert figures()["sunbell_late_seconds_bucket", "+Inf"] >= 1
    assert figures()["sunbell_sun_elevation_degrees", "n2"] > 66
    first = wait_until(lambda: cli.json("history"))[0]
    assert first in web("/api/history").json
    process.popen.send_signal(signal.SIGSTOP)
    assert web.health() == 503
    process.popen.send_signal(signal.SIGCONT)
    web.ready()
    broker.kill()
    wait_until(lambda: web("/healthz").text == "failing: broker\n")
    assert (web.health(), figures()[("sunbell_broker_connected",)]) == (503, 0)


@pytest.mark.slow
def test_the_page_follows_a_reload_and_dies_with_the_daemon(serve):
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
    wait_until(lambda: "web.listen" in (web.ready()("/api/status").json["settings_problem"] or ""))
    assert "The settings need mending" in web("/").text
    web.process.kill()
    wait_until(lambda: web.health() is None)


@pytest.mark.slow
def test_the_page_outlives_its_own_death(serve):
    web = serve()
    psutil.Process(web.process.popen.pid).children()[0].kill()
    web.process.says("status page has stopped")
    assert web.ready()("/api/sites").status == 200


@pytest.mark.slow
def test_a_port_in_use_is_named(cli, broker):
    web = Web()
    Path("sunbell.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\n{web.table}{HOME}', "utf-8")
    with socket.create_server(("127.0.0.1", web.port)):
        assert "web.listen" in cli.refusal("run")


@pytest.mark.slow
def test_a_fleet_gets_a_search_and_not_a_list(serve, monkeypatch):
    rows = "".join(f"cabinet {number},41.39,2.17\n" for number in range(2000))
    Path("sites.csv").write_text(f"name,latitude,longitude\n{rows}")
    monkeypatch.setenv("SUNBELL_SITES_FILE", "sites.csv")
    web = serve(sites="")
    assert "Search 2,000 sites" in web("/").text
    assert "cabinet" not in web("/").text
    assert web("/?q=Cabinet+199").text.count("?site=") == 11
    assert "Solar noon" in web("/?site=cabinet_1999").text


@pytest.mark.slow
def test_twenty_greedy_clients_are_all_answered(serve):
    web = serve()
    paths = [f"/calendar.ics?from={year}-01-01&days=7" for year in range(2030, 2050)]
    with ThreadPoolExecutor(len(paths)) as pool:
        asked = pool.map(web, paths)
        assert web("/api/sites").status == 200
        statuses = {answer.status for answer in asked}
    assert {200} <= statuses <= {200, 503}
    assert web.ready()(paths[0]).status == 200


@pytest.mark.slow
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
        "prometheus_client",
        "drawsvg",
        "contourpy",
        "amqtt",
    }
    assert not loaded & heavy
