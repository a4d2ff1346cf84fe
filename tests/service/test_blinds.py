"""A window's blind on a motor that is given by its topics."""

import json
import queue
import threading

import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.sites import Sites
from sunbell.service.rehearsal import Rehearsal
from tests.support.given import BARCELONA, at, settings_for
from tests.support.running import in_thread
from tests.support.simulation import WiredHome

WINDOW = "sunbell/home/window/lounge"
MUTE = {"kind": "blind", "publish": "blind/set"}
REPORTING = MUTE | {"state_topic": "blind"}
CLOSE = {"at": "sunset - 1h", "set": {"motor": 1}}
CLOUD = {"topic": "cloud", "below": 50}


def site(facing="SW", **blind):
    blind = {"devices": ["motor"], "max_sun_depth_m": 1, "moves": 12} | blind
    window = {"facing": facing, "height_m": 2.1, "blind": blind}
    return BARCELONA | {"events": [], "windows": {"lounge": window}}


def lounge(start, site_=None, motor=MUTE, **tables):
    return WiredHome(site_ or site(), start, devices={"motor": motor}, **tables)


def planned(settings, start="2027-03-21", end="2027-03-22"):
    events = published(Sites.of(settings), at(start), at(end), only=["device"])
    return [str(event.details["state"]["position"]) for event in events]


def paused(home):
    return json.loads(home.retained[WINDOW])["paused"]


def position_at(home, when):
    return ["100", *planned(home.settings, end=when)][-1]


def test_a_day_goes_as_planned():
    home = lounge("2027-03-21").start()
    home.until("2027-03-21T15:05")
    state = json.loads(home.retained[WINDOW])
    assert (state["sunlit"], str(state["position"])) == (
        True,
        position_at(home, "2027-03-21T15:05"),
    )
    home.until("2027-03-22")
    assert home.sent("blind/set") == ["100", *planned(home.settings)]  # a plan begins at rest


@pytest.mark.parametrize("back", ["2027-03-21T15:05", "2027-03-21T23:00"])
def test_after_downtime_only_the_present_position_is_sent(back):
    home = lounge("2027-03-21T12:00").start()
    home.crash()
    home.until(back)
    for _ in range(2):
        home.boot()
    assert home.sent("blind/set")[1:] == [position_at(home, back)]


@pytest.mark.parametrize("rule", [CLOSE, CLOSE | {"only_if": CLOUD | {"if_unknown": True}}])
def test_the_evening_rule_has_the_last_word_even_after_a_restart(rule):
    home = lounge("2027-03-21T12:00", rules={"close": rule}).start()
    home.until("2027-03-21T17:20")
    home.crash()
    home.start().until("2027-03-22T02:00")
    home.crash()
    home.start().until("2027-03-22T06:00")
    assert home.sent("blind/set")[-1] == "1"
    home.until("2027-03-22T15:00")
    assert home.sent("blind/set")[-1] != "1"


def test_a_rule_that_is_switched_off_does_not_have_the_blind():
    home = lounge("2027-03-21", rules={"close": CLOSE}).start()
    home.publish("sunbell/home/rule/close/enabled/set", "OFF")
    home.until("2027-03-22")
    assert home.sent("blind/set") == ["100", *planned(lounge("2027-03-21").settings)]


def test_a_span_with_a_condition_has_the_blind_only_while_it_is_active():
    storm = {"from": "00:00", "until": "24:00", "only_if": {"topic": "wind", "above": 50}}
    storm["set"] = {"motor": 99}
    home = lounge("2027-03-21T12:00", rules={"storm": storm}).start()
    home.publish("wind", "80")
    home.until("2027-03-21T15:05")
    assert home.sent("blind/set")[-1] == "99"
    home.publish("wind", "10")
    assert home.sent("blind/set")[-2:] == [
        "99",
        position_at(lounge("2027-03-21"), "2027-03-21T15:05"),
    ]


def test_it_rests_while_its_condition_is_not_met():
    home = lounge("2027-03-21T14:05", site(only_if=CLOUD)).start()
    home.publish("cloud", "10")
    home.publish("cloud", "90")
    home.until("2027-03-21T16:05")
    home.publish("cloud", "10")
    first, last = (position_at(home, f"2027-03-21T{hour}:05") for hour in (14, 16))
    assert home.sent("blind/set") == [first, "100", last]


def test_its_switch_stops_it():
    home = lounge("2027-03-21").start()
    home.publish(f"{WINDOW}/enabled/set", "OFF")
    home.until("2027-03-21T15:05")
    home.publish(f"{WINDOW}/enabled/set", "ON")
    assert home.sent("blind/set") == [position_at(home, "2027-03-21T15:05")]


def test_a_hand_pauses_it_for_the_set_time_also_across_a_restart():
    home = lounge("2027-03-21T14:05", motor=REPORTING).start()
    (first,) = home.sent("blind/set")
    for wait_s, position in (20, first), (380, first), (200, "90"):
        home.wait(wait_s)
        home.publish("blind", f'{{"position": {position}}}')
    home.crash()
    home.start().wait(7190)
    assert (home.sent("blind/set"), paused(home)) == ([first], True)
    home.wait(20)
    assert home.sent("blind/set") == [first, position_at(home, "2027-03-21T16:15")]


def test_a_blind_stopped_short_counts_as_a_hand():
    home = lounge("2027-03-21T15:01", motor=REPORTING).start()
    for position in ("95", "85"):
        home.publish("blind", position)
    home.wait(125)
    assert paused(home)


@pytest.mark.parametrize("upset", ["reload", "outage", "step"])
def test_an_upset_in_mid_travel_is_no_hand(upset):
    night = {"from": "00:00", "until": "24:00", "set": CLOSE["set"]}
    rules = {"night": night} if upset == "reload" else {}
    home = lounge("2027-03-21T15:01", motor=REPORTING, rules=rules).start()
    home.publish("blind", "95")
    if upset == "reload":
        home.reload(site(), rules=rules, devices={"motor": REPORTING})
        for position in ("80", "60"):
            home.publish("blind", position)
    elif upset == "step":
        home.set_clock(200)
    else:
        home.lose_connection()
        home.wait(200)
        home.broker_up = True
    home.wait(2)
    assert not paused(home)


class Motor(threading.Thread):
    """A blind that reports each 5% of its travel, and waits for the broker between reports."""

    def __init__(self, listener):
        super().__init__()
        self.position, self.orders = 100, []
        self._listener, self._queue = listener, queue.Queue()
        listener.client.message_callback_add(
            "blind/set", lambda _, __, m: self._queue.put(m.payload)
        )
        listener.publish("blind", '{"position": 100}', retain=True)

    def run(self):
        while (order := self._queue.get()) is not None:
            self.orders.append(order.decode())
            self._travel(int(order))

    def _travel(self, target):
        while self.position != target:
            self.position += 5 if target > self.position else -5
            self._listener.publish("blind", json.dumps({"position": self.position}))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._queue.put(None)
        self.join()


def test_a_hand_straight_after_a_move_shows_by_where_it_comes_to_rest():
    home = lounge("2027-03-21T12:05", site(pause="12h"), REPORTING)
    home.kept["blind"] = '{"position": 70}'
    home.start().publish("blind", '{"position": 70}')
    home.until("2027-03-21T12:10:05")
    for position in 65, 60, 65, 80, 100:
        home.publish("blind", json.dumps({"position": position}))
    home.until("2027-03-21T21:00")
    assert (home.sent("blind/set")[-1], paused(home)) == ("60", True)


@pytest.mark.slow
def test_a_rehearsal_moves_a_travelling_blind(mosquitto, listen):
    broker = mosquitto()
    settings = settings_for(
        site(pause="12h"), mqtt={"url": broker.url}, devices={"motor": REPORTING}
    )
    rehearsal = Rehearsal(
        settings, at("2027-03-21T06:00"), at("2027-03-21T21:00"), 12_000, live=True
    )
    listener = listen(broker)
    with Motor(listener) as motor, in_thread(rehearsal) as running:
        running.result(60)
        listener.wait("+/status", lambda message: message.text == "offline")
    expected = ["100", *planned(settings)]  # unlike a plan, it cannot take the blind to be open
    assert len(expected) > 8
    assert not listener.on("+/home/window/lounge")[-1].json["paused"]
    assert motor.orders == expected
