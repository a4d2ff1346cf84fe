"""Actions end to end: the real process, broker, web server and child processes."""

import json
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.broker import wait_until
from tests.support.hooks import WebServer
from tests.support.noon import HeldNoons

RECORD = """
import json, os, sys
with open("ran", "a") as file:
    print(json.dumps([sys.argv[1:], json.load(sys.stdin), dict(os.environ)]), file=file)
"""
HANG = """
import os, subprocess, sys, time
os.close(1), os.close(2)
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
open("pids.new", "w").write(f"{os.getpid()} {child.pid}")
os.rename("pids.new", "pids")
time.sleep(60)
"""


@pytest.fixture
def web(cleanup):
    return cleanup.enter_context(WebServer())


def command(script, *arguments, timeout="30s"):
    line = json.dumps([sys.executable, "-c", script, *arguments])
    return f'{{ run = {line}, timeout = "{timeout}" }}'


def rule(*actions):
    return f'[rules.r]\nsites = "*"\nat = "solar_noon"\ndo = [{", ".join(actions)}]'


def runs():
    path = Path("ran")
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def outcomes(cli, count):
    def settled():
        rows = [row for row in cli.json("history") if row["late"] is not None]
        return len(rows) >= count and rows

    return {(r["id"], r["output"]): (r["outcome"], r["reason"]) for r in wait_until(settled)}


@pytest.mark.slow
def test_each_kind_arrives_once_also_across_kill_9(cli, broker, listen, web, monkeypatch):
    monkeypatch.setenv("SUNBELL_MQTT__USERNAME", "hunter2")
    actions = [
        '{ publish = "lamp/${site}", payload = { at = "${time}" }, qos = 0 }',
        '{ publish = "twice/${site}", qos = 2, retain = true }',
        f'{{ post = "{web.url}/hook?site=${{site}}", headers = {{ X-Rule = "${{rule}}" }} }}',
        command(RECORD, "${site}; touch hacked"),
    ]
    listener, noons = listen(broker), HeldNoons(broker, rule(*actions), a=3, b=5, c=7)
    process = noons.start(cli)
    noons.pass_noon("a")
    outcomes(cli, 6)
    process.kill()
    noons.pass_noon("b")
    noons.start(cli)
    outcomes(cli, 12)
    noons.pass_noon("c")
    assert {outcome for outcome, _ in outcomes(cli, 18).values()} == {"delivered"}

    events = [message.json for message in listener.wait_for_count("sunbell/+/rule/r", 3)]
    assert [event["site"] for event in events] == ["a", "b", "c"]
    assert [m.json for m in listener.wait_for_count("lamp/+", 3)] == [
        {"at": e["time"]} for e in events
    ]
    assert listen(broker).wait("twice/c").retained
    assert [(r.path, r.headers["Idempotency-Key"], r.headers["X-Rule"]) for r in web.requests] == [
        (f"/hook?site={event['site']}", event["id"], "r") for event in events
    ]
    assert json.loads(web.requests[0].body)["edge"] == "at"
    for event, (arguments, given, environment) in zip(events, runs(), strict=True):
        assert arguments == [f"{event['site']}; touch hacked"]
        assert given["id"] == environment["SUNBELL_ID"] == event["id"]
        assert "hunter2" not in str(environment)
    assert not Path("hacked").exists()


def hung_processes(cleanup):
    wait_until(Path("pids").exists)
    processes = [psutil.Process(int(pid)) for pid in Path("pids").read_text().split()]
    for process in processes:
        cleanup.callback(lambda process=process: is_gone(process) or process.kill())
    return processes


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_command_cut_off_by_kill_9_is_not_run_again(cli, broker, cleanup):
    noons = HeldNoons(broker, rule(command(RECORD + HANG)), a=3)
    process = noons.start(cli)
    noons.pass_noon("a")
    hung_processes(cleanup)
    process.kill()
    noons.start(cli).stop()
    assert len(runs()) == 1
    assert [r["outcome"] for r in cli.json("history") if r["output"] == "run 1"] == ["unconfirmed"]


@pytest.mark.slow
def test_failing_and_hanging_actions_delay_nothing_else(cli, broker, listen, web, cleanup):
    actions = [
        command(HANG, timeout="1h"),
        command("raise SystemExit(3)"),
        '{ run = ["./missing"] }',
        f'{{ post = "{web.url}/drip", timeout = "2s", retries = 0 }}',
        f'{{ post = "{web.url}/503/200" }}',
        f'{{ post = "{web.url}/500/hunter2", retries = 1 }}',
        f'{{ post = "{web.url}/302" }}',
        '{ publish = "lamp" }',
        command("import time; time.sleep(60)", timeout="0.5s"),
    ]
    listener, noons = listen(broker), HeldNoons(broker, rule(*actions), a=3)
    process = noons.start(cli)
    noons.pass_noon("a")
    hung = hung_processes(cleanup)
    listener.wait("lamp")
    wait_until(lambda: len(web.requests) >= 4)
    assert not any(map(is_gone, hung))

    found = {output: result for (_, output), result in outcomes(cli, 10).items()}
    assert found["post 2"] == ("delivered", "")
    failures = {
        "run 4": "killed after 0.5 s",
        "run 2": "exit status 3",
        "run 3": "No such file",
        "post 1": "no answer in 2 s",
        "post 3": "HTTP 500",
        "post 4": "a redirect",
    }
    for output, words in failures.items():
        assert found[output][0] == "failed"
        assert words in found[output][1]
    process.stop()
    wait_until(lambda: all(map(is_gone, hung)))
    assert sorted(request.path[:4] for request in web.requests) == [
        *("/302", "/500", "/500", "/503", "/503", "/dri")
    ]
    assert "hunter2" not in process.output + str(found)


@pytest.mark.slow
def test_a_span_follows_a_real_topic_and_switch(cli, broker, listen):
    listener = listen(broker)
    listener.publish("door", "shut", retain=True)
    always = 'from = "00:00"\nuntil = "24:00"\nonly_if = { topic = "door", equals = "shut" }'
    HeldNoons(broker, f"[rules.r]\n{always}", a=9999).start(cli)
    listener.wait_for_count("sunbell/a/rule/r", 1)
    listener.publish("door", "open")
    edges = [message.json["edge"] for message in listener.wait_for_count("sunbell/a/rule/r", 2)]
    assert edges == ["begin", "end"]
    listener.publish("sunbell/a/rule/r/enabled/set", "OFF")
    listener.wait("sunbell/a/rule/r/enabled", lambda message: message.text == "OFF")


@pytest.mark.parametrize("live", ["", "--live"])
@pytest.mark.slow
def test_a_rehearsal_acts_only_when_live(cli, broker, listen, live):
    listener = listen(broker)
    HeldNoons(broker, rule(command(RECORD)), a=0)
    assert (
        cli.spawn(f"rehearse --from 2027-01-01 --until 2027-01-03 --speed 1e8 {live}").ended() == 0
    )
    listener.wait_for_count("sunbell-rehearsal/a/rule/r", 1)
    assert len(runs()) == (len(listener.on("+/a/rule/r")) if live else 0)


def test_a_camera_that_takes_only_get_or_put(cli, broker, web):
    actions = [
        f'{{ post = "{web.url}/mode?site=${{site}}", method = "get" }}',
        f'{{ post = "{web.url}/mode", method = "PUT", body = "<mode>day</mode>" }}',
    ]
    noons = HeldNoons(broker, rule(*actions), a=3)
    noons.start(cli)
    noons.pass_noon("a")
    assert {outcome for outcome, _ in outcomes(cli, 4).values()} == {"delivered"}
    assert sorted((each.method, each.path, each.body) for each in web.requests) == [
        ("GET", "/mode?site=a", ""),
        ("PUT", "/mode", "<mode>day</mode>"),
    ]
