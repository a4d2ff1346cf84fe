"""Devices through a day: who decides, what is confirmed, and what is taken for a hand."""

import json
import sqlite3
from contextlib import closing

import pytest

from sunbell.control.ahead.planning import published
from sunbell.plan.sites import Sites
from tests.support.given import BARCELONA, at, sites_for
from tests.support.simulation import WiredHome

SITE = BARCELONA | {"events": []}  # on 21 March the Sun sets at 19:04, and is on SW from 10:50
PORCH = {"from": "18:00", "until": "23:30", "set": {"porch": "on"}}
NIGHT = {"from": "20:00", "until": "07:30", "set": {"bed1": "closed", "bed2": "closed"}}
MAKES = ("zigbee2mqtt", "tasmota", "shelly", "shelly_gen1", "esphome", "zwave")


def local(clock, day=21):
    return f"2027-03-{day}T{clock}+01:00"


def window(facing="SW", **blind):
    blind = {"devices": ["bed1"], "max_sun_depth_m": 1, "moves": 12} | blind
    return SITE | {"windows": {"w": {"facing": facing, "height_m": 2.1, "blind": blind}}}


class Flat(WiredHome):
    """With `upset`, sunbell is restarted or reloaded at every pause in the story."""

    def __init__(self, upset, when, rules, make="tasmota", site=SITE, **more):
        kinds = {"porch": "switch", "bed1": "blind", "bed2": "blind"}
        devices = {name: {"kind": kind, make: name} for name, kind in kinds.items()}
        self.upset, self.site = upset, site
        self.tables = {"devices": devices, "rules": rules} | more
        super().__init__(site, local(when), **self.tables)
        self.porch = self.plug("porch", make, "switch")
        self.bed1, self.bed2 = (self.plug(name, make, "cover") for name in ("bed1", "bed2"))
        self.start()

    def pause(self):
        if self.upset == "reload":
            self.reload(self.site, **self.tables)
        elif self.upset:
            getattr(self, self.upset)()
            self.start()

    def go_to(self, clock, day=21):
        self.travel()
        self.pause()
        self.pass_time(at(local(clock, day)) - self.clock.true_time)
        self.pause()

    def by_hand(self, gadget, **levels):
        gadget.by_hand(**levels)
        self.travel()

    def orders(self, name):
        own = [event for event in self.received if event.get("device") == name]
        return [(event["time"][11:16], *event["state"].values()) for event in own]

    def topic(self, name):
        return json.loads(self.retained[f"sunbell/home/device/{name}"])


@pytest.fixture(params=[None, "crash", "reload"])
def flat(request):
    return lambda *arguments, **options: Flat(request.param, *arguments, **options)


def test_two_spans_on_one_light_give_one_on_and_one_off(flat):
    rules = {"a": PORCH | {"from": "sunset", "until": "23:00"}, "b": PORCH | {"from": "20:00"}}
    rules["b"]["until"] = "02:00"
    home = flat("12:00", rules)
    home.go_to("23:30")
    assert home.topic("porch") == {
        "kind": "switch",
        "wanted": {"on": True},
        "reported": {"on": True},
        "by": "rule",
        "source": "b",
        "until": "2027-03-22T02:00:00.000+01:00",
        "status": "confirmed",
        "reason": "rule b",
    }
    home.go_to("12:00", 22)
    assert (home.orders("porch"), home.porch.orders) == ([("19:04", True), ("02:00", False)], 2)
    assert home.bed1.orders == 0
    assert home.topic("bed1")["by"] is None


def test_a_moment_that_closes_a_tracked_blind_outlasts_the_sun(flat):
    home = flat("17:00", {"close": {"at": "18:30", "set": {"bed1": "closed"}}}, site=window())
    home.go_to("10:00", 22)
    assert (home.bed1.position, home.topic("bed1")["source"]) == (0, "close")
    home.go_to("15:00", 22)
    assert (0 < home.bed1.position < 100, home.topic("bed1")["by"]) == (True, "sun")


def test_once_the_sun_has_had_the_blind_it_goes_to_rest_and_not_back_to_the_moment(flat):
    home = flat("20:00", {"close": {"at": "20:30", "set": {"bed1": "closed"}}}, site=window("E"))
    home.go_to("15:00", 22)
    assert (home.bed1.position, home.topic("bed1")["by"]) == (100, "rest")


def test_a_rule_for_one_cover_of_a_shelly_leaves_the_other():
    devices = {name: {"kind": "blind", "shelly": "s", "channel": n} for n, name in enumerate("ab")}
    site = window(devices=["a"])
    rules = {"close": {"at": "15:00", "set": {"b": "closed"}}}
    home = WiredHome(site, local("14:00"), devices=devices, rules=rules).start()
    home.publish("s/events/rpc", '{"method":"NotifyStatus","params":{"cover:1":{"current_pos":9}}}')
    home.until(local("16:00"))
    assert set(home.sent("s/command/cover:1")) == {"pos,0"}
    topic = json.loads(home.retained["sunbell/home/device/a"])
    assert (topic["by"], topic["reported"]) == ("sun", None)


def test_night_ends_with_one_move_to_the_tracking_position(flat):
    home = flat("21:00", {"night": NIGHT | {"until": "09:03"}}, site=window("E"))
    home.go_to("09:09", 22)
    # The Sun is 23 degrees up, and 21 from square on: 1 m of floor is 0.45 m of 2.1 m of glass.
    assert home.orders("bed1") == [("21:00", 0), ("09:03", 20)]
    assert home.orders("bed2") == [("21:00", 0), ("09:03", 100)]


@pytest.mark.parametrize(("start", "expected"), [("10:58", []), ("10:00", [("11:00", 100)])])
def test_no_order_goes_to_a_blind_that_was_lately_seen_there(start, expected):
    home = Flat(None, start, {}, site=window(min_position=100))
    home.go_to("15:00")
    assert (home.topic("bed1")["by"], home.topic("bed1")["status"]) == ("sun", "confirmed")
    home.go_to("22:00")
    assert (home.orders("bed1"), home.bed1.orders) == (expected, len(expected))


@pytest.mark.parametrize("answer", [[], [100], [0, 100]], ids=["silence", "old", "echo and old"])
@pytest.mark.parametrize("upset", [None, "reload"])
def test_a_lost_order_is_sent_three_times_more_and_is_no_hand(upset, answer, caplog):
    home = Flat(upset, "19:59", {"night": NIGHT}, make="zigbee2mqtt")
    home.deaf.add("bed1")
    for minute in range(0, 20, 2):
        home.go_to(f"20:{minute:02}:30")
        for position in answer if minute < 8 else ():
            home.publish("zigbee2mqtt/bed1", json.dumps({"position": position}))
    assert home.orders("bed1") == [(f"20:0{minute}", 0) for minute in (0, 2, 4, 6)]
    assert (home.topic("bed1")["status"], home.topic("bed1")["by"]) == ("unresponsive", "rule")
    assert caplog.messages == ["home/device/bed1 is unresponsive: it is not closed after 4 tries"]
    rows = [row for row in home.ledger.recent() if row.output == "device"]
    assert {row.event_id.split("/")[2]: row.outcome for row in rows} == {
        "bed1": "failed",
        "bed2": "delivered",
    }


def test_a_cover_that_only_echoes_is_asked_where_it_is():
    home = Flat(None, "19:59", {"night": NIGHT}, make="zigbee2mqtt")
    home.deaf.add("bed1")
    home.go_to("20:00:01")
    home.deaf.clear()
    home.publish("zigbee2mqtt/bed1", '{"position": 0}')
    home.go_to("20:10")
    assert (home.bed1.position, home.topic("bed1")["status"]) == (0, "confirmed")


@pytest.mark.parametrize("make", MAKES)
def test_a_blind_that_is_stopped_on_its_way_was_stopped_by_a_hand(make):
    home = Flat(None, "19:59", {"night": NIGHT}, make=make)
    home.until(local("20:00:01"))
    home.bed1.tick()
    home.by_hand(home.bed1, position=60)
    home.go_to("23:00")
    assert (home.bed1.position, home.topic("bed1")["by"]) == (60, "hand")
    assert len(home.orders("bed1")) == 1


@pytest.mark.parametrize(("back", "expected"), [("21:00", [("21:00", True)]), ("23:45", [])])
@pytest.mark.slow
def test_a_light_that_was_offline_gets_only_what_is_still_wanted(flat, back, expected):
    home = flat("12:00", {"porch": PORCH})
    home.unplug(home.porch)
    home.go_to(back)
    assert home.topic("porch")["status"] == "offline"
    home.deaf.clear()
    home.porch.connect()
    home.go_to(f"{back}:30")
    assert (home.orders("porch"), home.topic("porch")["status"]) == (expected, "confirmed")


def test_a_relay_that_has_come_back_is_not_confirmed_by_what_it_said_before():
    home = Flat(None, "17:00", {"porch": PORCH}, make="shelly")
    home.go_to("21:00")
    home.unplug(home.porch)
    home.porch.reboot()  # it is still deaf, so it does not say that it is off
    home.go_to("21:00:01")
    assert (home.porch.on, home.topic("porch")["status"]) == (False, "unconfirmed")


@pytest.mark.parametrize("make", MAKES)
def test_a_relay_that_reboots_during_a_span_is_switched_on_again(make):
    home = Flat(None, "17:00", {"porch": PORCH}, make=make)
    home.go_to("21:00")
    home.unplug(home.porch)
    home.deaf.clear()
    home.porch.reboot()
    home.go_to("21:01")
    assert (home.porch.on, home.porch.orders, home.topic("porch")["by"]) == (True, 2, "rule")


def test_a_relay_that_reboots_off_is_not_switched_on_for_an_earlier_hand():
    home = Flat(None, "12:00", {"porch": PORCH})
    home.by_hand(home.porch, on=True)
    home.porch.reboot()
    home.go_to("12:01")
    assert (home.porch.on, home.topic("porch")["by"]) == (False, "rest")


def test_renaming_a_rule_does_not_end_a_hand():
    home = Flat(None, "19:00", {"porch": PORCH})
    home.by_hand(home.porch, on=False)
    home.reload(SITE, **home.tables | {"rules": {"evening": PORCH}})
    assert (home.porch.on, home.topic("porch")["by"]) == (False, "hand")


def test_a_power_cut_that_resets_the_relay_too_is_no_hand():
    home = Flat(None, "19:00", {"porch": PORCH})
    home.crash()
    home.porch.reboot()
    home.boot()
    home.wait(5)
    assert (home.porch.on, home.topic("porch")["by"]) == (True, "rule")


def test_a_light_switched_off_by_hand_stays_off_until_the_next_evening(flat):
    home = flat("17:00", {"porch": PORCH})
    home.go_to("22:00")
    home.by_hand(home.porch, on=False)
    home.go_to("23:00")
    assert (home.topic("porch")["by"], home.topic("porch")["until"][11:16]) == ("hand", "23:30")
    home.go_to("19:00", 22)
    assert home.orders("porch") == [("18:00", True), ("18:00", True)]


def test_a_hand_ends_also_with_a_span_that_came_and_went_unseen():
    home = Flat(None, "19:00", {"porch": PORCH})
    home.go_to("22:00")
    home.by_hand(home.porch, on=False)
    home.crash()
    home.until(local("20:00", 22))
    home.start().wait(5)
    assert home.porch.on


def test_a_light_switched_on_at_noon_is_left_alone_until_the_span(flat):
    home = flat("11:00", {"porch": PORCH})
    home.go_to("12:00")
    home.by_hand(home.porch, on=True)
    home.go_to("17:59")
    assert (home.porch.on, home.topic("porch")["by"]) == (True, "hand")
    home.go_to("23:59")
    assert home.orders("porch") == [("23:30", False)]


def test_a_blind_opened_in_the_night_stays_open_past_its_pause(flat):
    home = flat("19:00", {"night": NIGHT}, site=window())
    home.go_to("23:00")
    home.by_hand(home.bed1, position=100)
    home.go_to("07:00", 22)
    assert (home.bed1.position, home.bed2.position) == (100, 0)
    assert home.orders("bed2") == [("20:00", 0)]


def test_a_hand_keeps_the_sun_off_for_the_pause_only(flat):
    home = flat("14:00", {}, site=window())
    home.go_to("14:05")
    home.by_hand(home.bed1, position=100)
    home.go_to("16:04")
    assert (home.bed1.position, json.loads(home.retained["sunbell/home/window/w"])["paused"]) == (
        100,
        True,
    )
    home.go_to("16:08")
    assert (home.bed1.position < 50, home.topic("bed1")["by"]) == (True, "sun")


def test_a_z_wave_blind_with_slats_is_opened_to_99():
    rules = {"open": {"at": "12:01", "set": {"z": {"position": 100, "tilt": 100}}}}
    devices = {"z": {"kind": "blind", "zwave": "z"}}
    home = WiredHome(SITE, local("12:00"), devices=devices, rules=rules).start()
    home.wait(70)
    sent = [message.payload for message in home.messages if message.topic.startswith("zwave/")]
    assert [json.loads(payload) for payload in sent] in ([99] * 2, [{"value": 99}] * 2)


def test_set_counts_as_a_hand_and_auto_ends_it(flat, caplog):
    home = flat("19:00", {"porch": PORCH})
    command = "sunbell/home/device/porch/set"
    home.publish(command, "OFF")
    home.go_to("20:00")
    assert (home.porch.on, home.topic("porch")["by"]) == (False, "hand")
    home.publish(command, "open")
    assert caplog.messages == ['home/device/porch/set: a switch takes "on" or "off", or auto']
    home.publish(command, "auto")
    assert (home.porch.on, home.topic("porch")["by"]) == (True, "rule")


def test_a_missed_moment_still_closes_the_blind_and_a_wrong_clocks_is_undone():
    rules = {
        "close": {"at": "20:00", "set": {"bed1": "closed"}},
        "open": {"at": "07:00", "set": {"bed1": 70}},
    }
    home = Flat(None, "19:00", rules)
    home.crash()
    home.until(local("23:00"))
    home.start().travel()
    assert home.bed1.position == 0
    for error_s, position in ((9 * 3600, 70), (0, 0)):
        home.set_clock(error_s)
        home.travel()
        assert home.bed1.position == position
    home.go_to("07:01", 22)
    assert home.bed1.position == 70


def test_a_device_by_its_topics_is_told_each_time_that_a_moment_fires(flat):
    fan = {
        "kind": "light",
        "publish": "${site}/fan",
        "payload": '{"s":"${state}","b":${brightness}}',
    }
    rules = {"r": {"at": "12:00", "set": {"fan": {"brightness": 40}}}}
    home = flat("11:00", rules, devices={"fan": fan})
    home.go_to("13:00", 22)
    assert home.sent("home/fan") == ['{"s":"ON","b":40}'] * 2
    assert home.topic("fan")["status"] == "unconfirmed"


@pytest.mark.parametrize("make", MAKES)
def test_a_light_is_dimmed_and_a_hand_on_its_dimmer_is_seen(make):
    devices = {"lamp": {"kind": "light", make: "lamp"}}
    rules = {"r": PORCH | {"set": {"lamp": {"brightness": 40}}}}
    home = WiredHome(SITE, local("17:59"), devices=devices, rules=rules)
    lamp = home.plug("lamp", make, "light")
    home.start().wait(600)
    assert (lamp.on, lamp.brightness, len(home.sent("sunbell/home/event/device"))) == (True, 40, 1)
    lamp.by_hand(brightness=80)
    home.wait(600)
    assert (lamp.brightness, json.loads(home.retained["sunbell/home/device/lamp"])["by"]) == (
        80,
        "hand",
    )


@pytest.mark.parametrize(("extended_is", "position"), [(0, 30), (100, 70)])
def test_an_awning_goes_by_extended_is(extended_is, position):
    devices = {"a": {"kind": "awning", "tasmota": "a", "extended_is": extended_is}}
    home = WiredHome(SITE, local("19:00"), devices=devices, rules={"r": PORCH | {"set": {"a": 70}}})
    awning = home.plug("a", "tasmota", "cover")
    home.start().travel()
    topic = json.loads(home.retained["sunbell/home/device/a"])
    assert (awning.position, topic["reported"]) == (position, {"extended": 70})


def test_orders_that_are_due_together_keep_their_gap():
    home = Flat(None, "19:59", {"night": NIGHT}, service={"device_gap": "2s"})
    home.until(local("20:01"))
    events = [event for event in home.received if event["event_type"] == "device"]
    assert [event["late"] for event in events] == pytest.approx([0, 2], abs=0.01)


def test_what_is_sent_is_what_the_plan_lists():
    rules = {"night": NIGHT, "porch": PORCH, "nap": {"at": "14:05", "set": {"bed2": 30}}}
    home = Flat(None, "07:00", rules, site=window())
    home.go_to("09:00")  # a plan takes each device to be at rest, and so must the daemon
    home.messages.clear()
    home.go_to("09:00", 23)
    sites, ends = Sites.of(home.settings), [at(local("09:00", day)) for day in (21, 22, 23)]
    planned = [event.payload() for event in published(sites, ends[0], ends[2])]
    assert len(planned) > 30
    assert sorted(home.ids) == sorted(event["id"] for event in planned)
    halves = [*published(sites, *ends[:2]), *published(sites, *ends[1:])]
    assert [event.payload() for event in halves] == planned


def test_a_blinds_travel_is_not_written_report_by_report():
    home = Flat(None, "12:00", {})
    path = home.settings.service.state_dir / "ledger.sqlite"

    def writes():
        return int.from_bytes(path.read_bytes()[24:28])  # SQLite's change counter

    before = writes()
    for position in (0, 100) * 10:  # a hundred reports
        home.by_hand(home.bed1, position=position)
        home.bed1.report()
        home.wait(60)
    assert 1 <= writes() - before <= 1 + 8  # as it sets off, and what the allowance has saved
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM decisions").fetchone()[0] >= 4


def test_a_blind_of_two_windows_turns_its_slats_as_far_as_either_needs():
    slats = {"width_mm": 80, "spacing_mm": 70}
    window = {"height_m": 2.1, "blind": {"devices": ["c"], "max_position": 0, "slats": slats}}
    devices = {"c": {"kind": "blind", "zigbee2mqtt": "c"}}

    def tilt_by_six(*facings):
        site = BARCELONA | {"windows": {own: window | {"facing": own} for own in facings}}
        span = at("2027-04-11T00:00"), at("2027-04-11T16:00")
        orders = published(sites_for(site, devices=devices), *span, only=["device"])
        return [100, *(order.details["state"]["tilt"] for order in orders)][-1]

    assert tilt_by_six("S", "W") == tilt_by_six("W") < tilt_by_six("S")
