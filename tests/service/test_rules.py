"""Rules through downtime, switches and conditions, on an injected clock."""

import sys
from pathlib import Path

import numpy as np
import pytest

from sunbell.plan.rules.series import is_active
from tests.service.test_promise import MUNICH, SUNSET, SUNSET_ID
from tests.support.broker import wait_until
from tests.support.given import CADIZ, DAY, at
from tests.support.hooks import WebServer
from tests.support.simulation import Home

SITE = MUNICH | {"events": ["sunset"]}
LAMP = {
    "on_begin": {"publish": "lamp", "payload": "ON"},
    "on_end": {"publish": "lamp", "payload": "OFF"},
}
NIGHT = {"from": "sunset", "until": "sunrise", **LAMP}
MOMENT = {"at": "sunset", "do": {"publish": "lamp", "payload": "ON"}}
CLOUD = {"topic": "weather", "field": "cloud", "below": 50}
SWITCH = "sunbell/home/rule/porch/enabled/set"


def start(rule, when="2023-03-26T12:00"):
    return Home(SITE, when, rules={"porch": rule}).start()


def lamp(home):
    return home.sent("lamp")


@pytest.mark.parametrize("hours", [3, 7])
def test_a_span_begins_once_when_the_power_returns(hours):
    home = start(NIGHT)
    home.until(SUNSET - 300)
    home.crash()
    home.until(SUNSET + hours * 3600)
    home.boot()
    home.crash()
    home.boot()
    assert lamp(home) == ["ON"]
    assert home.received[0]["late"] == pytest.approx(hours * 3600, abs=1)
    assert home.history()[SUNSET_ID]["outcome"] == "skipped"
    assert home.retained["sunbell/home/rule/porch/active"] == "ON"


@pytest.mark.parametrize(("rule", "step_s"), [(NIGHT, -600), (MOMENT, -3600)])
def test_a_restart_or_a_step_back_after_sunset_fires_nothing_again(rule, step_s):
    home = start(rule)
    home.until(SUNSET + 20)
    home.crash()
    home.start().set_clock(step_s)
    home.wait(7200)
    assert lamp(home) == ["ON"]


@pytest.mark.parametrize(
    ("away_days", "expected"), [(1, ["ON"]), (0.7, ["ON", "OFF"]), (400.7, ["ON", "OFF"])]
)
def test_only_a_state_that_disagrees_is_put_right(away_days, expected):
    home = start(NIGHT, "2023-03-26T20:00")
    home.crash()
    home.wait(away_days * DAY)
    home.boot()
    assert lamp(home) == expected


def test_a_wrong_year_is_put_right_when_the_clock_is():
    home = start(NIGHT)
    home.set_clock(1461.5 * DAY)
    home.set_clock(0)
    home.until(SUNSET + 10)
    assert lamp(home) == ["ON", "OFF", "ON"]


@pytest.mark.parametrize(("hours", "expected"), [(9, ["ON"]), (20, [])])
def test_after_an_outage_the_broker_gets_the_present_state_if_it_is_news(hours, expected):
    home = start(NIGHT)
    home.lose_connection()
    home.wait(hours * 3600)
    home.broker_up = True
    home.wait(60)
    assert lamp(home) == expected


def test_a_begin_that_may_have_arrived_gets_its_end():
    home = start(NIGHT)
    home.clock.true_time = SUNSET + 1
    home.step(acknowledge=False)
    home.crash()
    home.wait(15 * 3600)
    home.boot()
    assert lamp(home) == ["ON", "OFF"]


@pytest.mark.parametrize(
    ("restore", "expected"),
    [("missed", ["ON", "OFF"]), ("always", ["ON", "ON", "OFF", "OFF"]), ("never", ["OFF"])],
)
def test_restore(restore, expected):
    home = start(NIGHT | {"restore": restore}, "2023-03-26T20:00")
    for _ in range(2):
        home.wait(60)
        home.crash()
        home.start().until("2023-03-27T12:00")
    assert lamp(home) == expected


def test_a_switch_is_remembered_and_sends_nothing_until_it_is_on_again():
    home = start(NIGHT, "2023-03-26T20:00")
    home.tell(SWITCH, "OFF")
    home.crash()
    home.start().until("2023-03-27T12:00")
    assert (lamp(home), home.retained[SWITCH.removesuffix("/set")]) == (["ON"], "OFF")
    home.tell(SWITCH, "on")
    assert lamp(home) == ["ON", "OFF"]
    home.tell(SWITCH, "OFF")
    home.until("2023-03-27T22:00")
    home.tell(SWITCH, "ON")
    home.tell(SWITCH, "ON")
    assert lamp(home) == ["ON", "OFF", "ON"]


def test_a_moment_withheld_by_its_switch_stays_withheld():
    home = start(MOMENT)
    home.tell(SWITCH, "OFF")
    home.until(SUNSET + 10)
    home.tell(SWITCH, "ON")
    home.crash()
    home.start()
    assert lamp(home) == []
    assert [r["outcome"] for r in home.history().values() if r["event_type"] == "rule"] == [
        "withheld"
    ]


def test_removing_a_rule_sends_nothing_and_clears_its_topics():
    home = start(NIGHT, "2023-03-26T20:00")
    home.reload(SITE)
    home.wait(DAY)
    assert (lamp(home), home.retained["sunbell/home/rule/porch/active"]) == (["ON"], "")


def test_editing_a_span_puts_it_right_at_once():
    home = start(NIGHT, "2023-03-26T20:00")
    home.reload(SITE, rules={"porch": NIGHT | {"until": "23:00"}})
    assert lamp(home) == ["ON"]
    home.reload(SITE, rules={"porch": NIGHT | {"until": "21:00"}})
    assert lamp(home) == ["ON", "OFF"]


def test_a_rule_has_its_own_catch_up():
    home = start(MOMENT | {"catch_up": "4h"})
    home.crash()
    home.until(SUNSET + 3 * 3600)
    home.boot()
    assert (lamp(home), home.history()[SUNSET_ID]["outcome"]) == (["ON"], "skipped")


def test_a_rule_on_the_start_of_totality_is_never_late_either():
    rule = MOMENT | {"at": "solar_eclipse_central_begin"}
    home = Home(CADIZ, "2027-08-02T08:00", rules={"r": rule}).start()
    home.crash()
    home.until(at("2027-08-02T08:45:40"))
    home.boot()
    assert lamp(home) == []


@pytest.mark.parametrize(
    ("more", "message", "expected"),
    [
        ({}, '{"cloud": 10}', ["ON"]),
        ({}, '{"cloud": 90}', []),
        ({}, "{}", []),
        ({"if_unknown": True}, "{}", ["ON"]),
        ({"max_age": "1h"}, '{"cloud": 10}', []),
        ({"max_age": "1h", "if_unknown": True}, '{"cloud": 90}', ["ON"]),
    ],
)
def test_a_moment_asks_its_condition(more, message, expected):
    home = start(MOMENT | {"only_if": CLOUD | more})
    home.tell("weather", message)
    home.crash()
    home.start().until(SUNSET + 10)
    assert lamp(home) == expected


def test_a_late_moment_waits_for_the_retained_answer():
    home = start(MOMENT | {"only_if": CLOUD})
    home.crash()
    home.until(SUNSET + 60)
    home.start().tell("weather", '{"cloud": 10}', retained=True)
    assert lamp(home) == ["ON"]


def test_a_span_follows_its_condition_but_not_its_flapping():
    home = start(NIGHT | {"only_if": CLOUD | {"hold": "10m"}})
    home.tell("weather", '{"cloud": 10}')
    home.until(SUNSET + 10)
    for cloud in (90, 10, 90, 10, 90):
        home.tell("weather", f'{{"cloud": {cloud}}}')
        home.wait(590)
    assert lamp(home) == ["ON"]
    home.wait(20)
    assert (lamp(home), home.received[-1]["cause"]) == (["ON", "OFF"], "condition")
    home.tell("weather", '{"cloud": 10}')
    home.until("2023-03-27T12:00")
    assert lamp(home) == ["ON", "OFF", "ON", "OFF"]
    assert len(set(home.ids)) == len(home.ids)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_whatever_goes_wrong_the_lamp_ends_up_right(seed):
    random, home = np.random.default_rng(seed), start(NIGHT)
    for _ in range(25):
        fault = random.choice(["crash", "outage", "both", "reload"])
        if fault in ("outage", "both"):
            home.lose_connection()
        home.wait(random.uniform(0, DAY))
        if fault in ("crash", "both"):
            home.crash()
            home.wait(random.uniform(0, DAY))
            home.start()
        if fault == "reload":
            home.reload(SITE, rules={"porch": NIGHT})
        home.broker_up = True
        home.step()
        sites = home.service.sites
        active = is_active(sites, sites[0].rules[0], home.clock.now())[0]
        assert ["OFF", *lamp(home)][-1] == ("ON" if active else "OFF")
    assert len(set(home.ids)) == len(home.ids)


def test_a_clock_that_was_briefly_hours_ahead_leaves_the_span_right():
    home = start(NIGHT)
    home.until(SUNSET + 600)
    home.set_clock(12 * 3600)
    home.set_clock(0)
    assert lamp(home) == ["ON", "OFF", "ON"]
    home.until("2023-03-27T12:00")
    assert lamp(home) == ["ON", "OFF", "ON", "OFF"]


def test_a_moment_that_passed_its_condition_is_not_judged_again():
    rule = MOMENT | {"only_if": CLOUD | {"max_age": "2m"}}
    home = start(rule)
    home.until(SUNSET - 10)
    home.tell("weather", '{"cloud": 10}')
    home.lose_connection()
    home.wait(200)
    home.reload(SITE, rules={"porch": rule})
    home.broker_up = True
    home.step()
    assert lamp(home) == ["ON"]


def restart(home, retained=None):
    home.crash()
    home.start()
    if retained:
        home.tell("weather", retained, retained=True)
    home.wait(40)


def test_a_restart_knows_how_fresh_a_condition_is():
    home = start(NIGHT | {"only_if": CLOUD | {"max_age": "1h"}}, "2023-03-26T18:00")
    for number in range(20):
        home.wait(600)
        home.tell("weather", f'{{"cloud": {number}}}')
    restart(home)
    assert lamp(home) == ["ON"]
    home.tell("weather", '{"cloud": 19}')
    home.wait(7200)
    restart(home, retained='{"cloud": 19}')
    assert lamp(home) == ["ON", "OFF"]


def test_a_restart_does_not_cut_a_hold_short():
    home = start(NIGHT | {"only_if": CLOUD | {"hold": "10m"}}, "2023-03-26T18:00")
    home.tell("weather", '{"cloud": 10}')
    home.tell("weather", '{"cloud": 90}')
    restart(home, retained='{"cloud": 90}')
    home.tell("weather", '{"cloud": 10}')
    home.wait(3600)
    assert lamp(home) == ["ON"]


def test_switching_on_while_the_clock_holds_events_still_restores():
    home = start(NIGHT, "2023-03-26T20:00")
    home.tell(SWITCH, "OFF")
    home.boot(in_sync=False)
    home.tell(SWITCH, "ON")
    home.wait(200)
    assert lamp(home) == ["ON", "ON"]


def test_an_edge_that_is_still_waiting_follows_a_reload():
    home = start(NIGHT)
    home.lose_connection()
    home.until(SUNSET + 60)
    home.reload(SITE, rules={"porch": NIGHT | {"on_begin": {"publish": "new", "payload": "ON"}}})
    home.broker_up = True
    home.step()
    assert (lamp(home), home.sent("new")) == ([], ["ON"])


def finish_hooks(home):
    wait_until(lambda: home.step() or not home.service.outbox.busy)


def test_editing_the_actions_runs_no_command_twice():
    def note(name):
        return {"run": [sys.executable, "-c", f"open('ran', 'a').write('{name}')"]}

    home = start({"at": "sunset", "do": [note("A")]})
    home.until(SUNSET + 60)
    finish_hooks(home)
    home.reload(SITE, rules={"porch": {"at": "sunset", "do": [note("B"), note("A")]}})
    finish_hooks(home)
    assert Path("ran").read_text() == "A"


def test_a_spans_webhook_is_tried_again_when_the_device_is_back(cleanup):
    device = cleanup.enter_context(WebServer())
    hook = {"post": f"{device.url}/503/503/200", "retries": 1}
    home = start({"from": "sunset", "until": "sunrise", "on_begin": hook}, "2023-03-26T20:00")
    finish_hooks(home)
    assert len(device.requests) == 2
    for _ in range(2):
        home.wait(3600)
        finish_hooks(home)
        restart(home)
    assert len(device.requests) == 3
    assert len({request.headers["Idempotency-Key"] for request in device.requests}) == 1
