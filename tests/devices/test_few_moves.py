"""A blind with `moves` is not raised if the plan would lower it again within the hour."""

import json
import tomllib
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from sunbell.control.ahead.planning import published
from sunbell.control.ahead.year import device_years
from sunbell.explain.devices import account
from sunbell.plan.sites import Sites
from sunbell.settings.model import Settings
from tests.support.given import BARCELONA, DAY, ROOT, at, sites_for, slow_after
from tests.support.simulation import WiredHome, forecast

DEVICES = {"bed": {"kind": "blind", "tasmota": "bed"}}
NIGHT = {"from": "civil_dusk", "until": "07:30", "set": {"bed": "closed"}}
HOME = {"topic": "home", "equals": "yes"}


def local(clock, day=21):
    """On 21 March the Sun is due south at 12:59, and sets at 19:04. Dusk is at 19:32."""
    return at(f"2027-03-{day}T{clock}+01:00")


def site(facing="W", **blind):
    blind = {"devices": ["bed"], "moves": 2} | blind
    window = {"facing": facing, "height_m": 1.4, "blind": blind}
    return BARCELONA | {"events": [], "windows": {"w": window}}


def orders(sites, start, end):
    events = published(sites, start, end, only=["device"])
    return [(event.timestamp, event.details["state"]["position"]) for event in events]


def positions(place, first, last, **rules):
    sites = sites_for(place, devices=DEVICES, rules=rules)
    return [position for _, position in orders(sites, local(first), local(last))]


def running(place, clock, **rules):
    home = WiredHome(place, f"2027-03-21T{clock}+01:00", devices=DEVICES, rules=rules)
    home.plug("bed", "tasmota", "cover")
    return home.start()


def why(home):
    now, facts = home.clock.now(), home.ledger.facts.facts()
    look = forecast(home.service.sites, facts, now, 1)[0]
    return account(look.device, facts.devices[look.device.key], look.decision)


def position_at(home, clock):
    home.pass_time(local(clock) - home.clock.true_time)
    return home.gadgets["bed"].position


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (NIGHT, []),
        ({"at": "19:45", "set": {"bed": "closed"}}, [0]),  # a moment always sends
        (NIGHT | {"from": "20:15"}, [100, 0]),
        (NIGHT | {"enabled": False}, [100]),
        (NIGHT | {"set": {"bed": 40}}, [40]),  # as high as it can stay
    ],
)
def test_a_west_blind_waits_for_the_night_only_if_that_is_near(rule, expected):
    assert positions(site(), "18:00", "23:00", night=rule) == expected


@pytest.mark.parametrize(("until", "opens"), [("05:30", True), ("06:30", False)])
def test_an_east_blind_waits_for_the_sun_only_if_that_is_near(until, opens):
    own = positions(site("E"), "04:00", "08:00", night=NIGHT | {"until": until})
    assert own == ([100, 0] if opens else [])


def test_a_blind_that_a_moment_has_closed_is_not_opened_ahead_of_the_sun():
    place, shut = site(min_position=30), {"at": "12:30", "set": {"bed": "closed"}}
    sites = sites_for(place, devices=DEVICES, rules={"shut": shut})
    _, (time, _), *_ = orders(sites, local("12:00"), local("18:00"))
    assert time > local("12:59")


def test_where_a_period_ends_changes_nothing():
    sites = sites_for(site(), devices=DEVICES, rules={"night": NIGHT})
    whole = orders(sites, local("12:00"), local("12:00", 22))
    for cut in map(local, ("19:00", "19:10", "19:31")):
        assert orders(sites, local("12:00"), cut) + orders(sites, cut, local("12:00", 22)) == whole


def test_the_service_does_as_the_plan_says_also_where_its_timetable_ends():
    home = running(site(), "19:15", night=NIGHT)  # each timetable ends at this time of day
    home.pass_time(local("12:00", 22) - home.clock.true_time)
    start = home.clock.true_time
    home.pass_time(2 * DAY)
    sent = [
        (own["timestamp"], own["state"]["position"])
        for own in home.received
        if own["event_type"] == "device" and own["timestamp"] > start
    ]
    assert len(sent) == 6
    assert sent == orders(Sites.of(home.settings), start, start + 2 * DAY)


def test_it_stays_down_across_a_restart_and_opens_once_the_night_is_called_off():
    home = running(site(), "18:00", night=NIGHT | {"only_if": HOME})
    home.publish("home", "yes", retain=True)
    assert position_at(home, "19:15") == 0
    home.crash()
    assert position_at(home.start(), "19:20") == 0
    assert json.loads(home.retained["sunbell/home/device/bed"])["by"] == "sun"
    home.publish("home", "no", retain=True)
    assert position_at(home, "19:25") == 100


def test_after_a_cloud_it_joins_the_plan_where_that_stands():
    clear, cloudy = (running(site(only_if=HOME), "12:00") for _ in range(2))
    for home in (clear, cloudy):
        home.publish("home", "yes", retain=True)
    assert 0 < position_at(cloudy, "14:30") < 100
    cloudy.publish("home", "no", retain=True)
    assert position_at(cloudy, "17:30") == 100
    cloudy.publish("home", "yes", retain=True)
    assert position_at(cloudy, "17:35") == position_at(clear, "17:35") == 0


def test_why_says_that_a_blind_is_kept_low_to_spare_a_move():
    """The Sun has climbed and would let it rise, but a rule closes it soon."""
    sites = sites_for(site("SE"), devices=DEVICES, rules={})
    day = orders(sites, local("06:00"), local("18:00"))
    (_, low), (rises_at, higher) = next(p for p in pairwise(day) if p[0][1] < p[1][1] < 100)
    soon = f"{datetime.fromtimestamp(rises_at + 1800, ZoneInfo('Europe/Madrid')):%H:%M}"
    home = running(site("SE"), "06:00", nap={"at": soon, "set": {"bed": "closed"}})
    home.pass_time(rises_at + 600 - home.clock.true_time)
    assert home.gadgets["bed"].position == low
    (lost,) = (claim for claim in why(home)["lost"] if claim["by"] == "sun")
    assert lost["wanted"] == {"position": higher}
    assert lost["reason"].endswith("it would be lowered again within the hour")


@pytest.mark.parametrize(("dates", "count"), [("Apr 1..Sep 30", 1), ("Mar 1..Sep 30", 0)])
def test_why_names_the_dates_that_keep_a_blind_up(dates, count):
    home = running(site(dates=[dates]), "11:00")
    reasons = [claim["reason"] for claim in why(home)["lost"]]
    assert reasons == ["following the Sun on w: the day is not one of its dates"] * count


def test_why_says_that_a_blind_waits_for_its_interval():
    home = running(site(only_if=HOME, moves=None), "17:00")
    home.publish("home", "yes", retain=True)
    assert position_at(home, "17:01") < 100
    home.publish("home", "no", retain=True)
    assert why(home)["reason"] == "following the Sun on w: it had moved within its interval"


def test_a_hand_may_open_it_meanwhile():
    home = running(site(), "18:00", night=NIGHT)
    assert position_at(home, "19:15") == 0
    home.gadgets["bed"].by_hand(position=100)
    assert (position_at(home, "19:30"), position_at(home, "19:40")) == (100, 0)


def test_a_window_that_holds_its_blind_back_does_not_win_over_itself():
    south = site("S") | {"latitude": 48.2}
    sites = sites_for(south, devices=DEVICES, rules={"nap": {"at": "13:00", "set": {"bed": 0}}})
    (year,) = device_years(sites, local("00:00"), local("00:00") + 60 * DAY).values()
    assert [each for each in year.overlaps.values() if each.winner[:2] == each.loser[:2]] == []


def example_home():
    tables = tomllib.loads((ROOT / "config/home.toml").read_text())
    return Sites.of(Settings.model_validate(tables))


@pytest.mark.parametrize("days", slow_after(1, [7, 365]))
def test_the_examples_west_blind_stays_down_from_the_afternoon_to_the_morning(days):
    start = at("2027-06-18T00:00+02:00")
    events = published(example_home(), start, start + days * DAY, only=["device"])
    own = [event.payload() for event in events if event.details["device"] == "kitchen"]
    raised = [order["time"] for order in own if order["state"]["position"] == 100]
    assert len(raised) == days
    assert all(time[11:16] <= "09:30" for time in raised)
    assert len(own) <= 4 * days


@pytest.mark.parametrize(
    ("lux", "home_is", "opens"), [(None, "yes", False), (None, "no", True), ("50", "yes", True)]
)
def test_it_waits_for_a_sun_that_matters_only_if_the_sky_is_taken_as_clear(lux, home_is, opens):
    place = site("E", only_if=HOME) | {"sunshine": {"topic": "lux", "unit": "lx"}}
    home = running(place, "06:50", night=NIGHT | {"until": "sunrise"})  # which is at 06:54
    home.publish("home", home_is, retain=True)
    if lux:
        home.publish("lux", lux)
    assert position_at(home, "06:58") == 100 * opens


def test_no_blind_of_the_example_is_raised_and_then_lowered_within_the_hour():
    start, last_orders, rises = at("2027-03-25"), {}, 0
    for event in published(example_home(), start, start + 14 * DAY, only=["device"]):
        name, position = event.details["device"], event.details["state"].get("position")
        if position is not None:
            before, raised_at = last_orders.get(name, (0, 0))
            assert position >= before or event.timestamp - raised_at > 3600, event.id
            rises += position > before
            last_orders[name] = position, event.timestamp if position > before else raised_at
    assert rises >= 8 * 14


def test_the_examples_awning_waits_for_sun_that_matters():
    """In January the Sun is on a south wall from the moment that it rises."""
    events = published(example_home(), at("2027-01-15"), at("2027-01-16"), only=["device"])
    out, back = (event.details for event in events if event.details["device"] == "awning")
    assert (out["state"], back["state"]) == ({"extended": 100}, {"extended": 0})
    assert 3 < out["elevation"] < 10
