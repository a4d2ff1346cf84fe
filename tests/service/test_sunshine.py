"""A site's `sunshine` and each window's `sunny`, in the running service."""

import json
import re

import numpy as np
import pytest

from sunbell.control.ahead.planning import published
from sunbell.control.home import Home
from sunbell.control.present import Present
from sunbell.explain.conditions import describe_reason
from sunbell.ledger.file import LedgerFile
from sunbell.plan.timetable import Timetable
from tests.support.given import at, sites_for
from tests.support.simulation import WiredHome
from tests.support.weather import MUNICH, SENSOR, clear_lux, clear_sky, sun_by_pvlib

HOUR = 3600
FACING = {"east": 90, "south": 180, "west": 270}
BLINDS = {name: {"kind": "blind", "publish": name, "payload": "${position}"} for name in FACING}
WINDOWS = {
    name: {"facing": facing, "height_m": 2.1, "blind": {"devices": [name]}}
    for name, facing in FACING.items()
}
SITE = MUNICH | {"events": [], "sunshine": SENSOR, "windows": WINDOWS}
AWNING = {
    "devices": {"awning": {"kind": "awning", "tasmota": "awning", "extended_is": 0}},
    "rules": {"patio": {"only_if": "south.sunny", "set": {"awning": "out"}}},
}


def house(start, lux=None, site=SITE, **tables):
    home = WiredHome(site, start, **({"devices": BLINDS} | tables))
    if lux is not None:
        home.kept["weather"] = json.dumps({"lux": lux})
    home.start().step()
    return home


def read(home, lux):
    home.publish("weather", json.dumps({"lux": int(lux)}))


def read_for(home, seconds, share_of_clear, every_s=300):
    times = home.clock.true_time + np.arange(every_s, seconds + 1, every_s)
    for time, lux in zip(times, clear_lux(times), strict=True):
        home.until(float(time))
        read(home, lux * share_of_clear)


def window(home, name):
    home.step()
    return json.loads(home.retained[f"sunbell/home/window/{name}"])


def sunny_answer(home, name):
    parts = Home(home.service.sites)
    (blind,) = next(device for device in parts.devices if device.name == name).blinds
    present = Present(Timetable.blank(parts.sites), home.ledger.facts.facts(), home.clock.now(), 0)
    return present.answer(blind)


def is_down(home, name):
    return int(["100", *home.sent(name)][-1]) < 100


def clear_on_glass(times, facing):
    """By pvlib, in W/m²."""
    sun = sun_by_pvlib(times)
    square = np.cos(np.radians(sun.elevation)) * np.cos(np.radians(sun.azimuth - facing))
    return (clear_sky(times).dni * square.clip(0)).to_numpy()


def test_a_clear_january_morning_is_shaded_at_18000_lux():
    start = "2027-01-15T09:40+01:00"
    sun = sun_by_pvlib([at(start)]).iloc[0]
    assert sun.elevation == pytest.approx(12, abs=0.5)
    square_on = {"south": WINDOWS["south"] | {"facing": sun.azimuth}}
    home = house(start, 18_000, SITE | {"windows": square_on})
    assert is_down(home, "south")
    shown = window(home, "south")
    assert (shown["sunny"], shown["sky"]) == (True, "measured")
    assert 350 < shown["direct_w_m2"] < 650


def test_a_bright_overcast_at_noon_in_june_is_left_open_at_40000_lux():
    home = house("2027-06-21T13:15+02:00", 40_000)
    assert not is_down(home, "south")
    assert window(home, "south").items() >= {"sunlit": True, "sunny": False}.items()
    read(home, 100_000)
    assert is_down(home, "south")


def test_a_passing_cloud_moves_nothing_and_half_an_hour_of_it_opens():
    home = house("2027-03-20T11:00+01:00", 70_000)
    read_for(home, 25 * 60, 0.25)
    read_for(home, 300, 1)
    assert "100" not in home.sent("south")
    read_for(home, 30 * 60, 0.25)  # the first of these comes after 5 minutes
    assert is_down(home, "south")
    home.wait(301)
    assert not is_down(home, "south")


@pytest.mark.parametrize(("share", "is_sunny"), [(1, True), (0.25, False)])
def test_the_sun_comes_round_onto_a_window_between_readings(share, is_sunny):
    start = "2027-06-21T13:20+02:00"
    home = house(start, int(share * clear_lux([at(start)])[0]))
    assert not window(home, "west")["sunny"]
    times = at(start) + 60 * np.arange(59)
    strong_at = times[np.argmax(clear_on_glass(times, 270) > 150)]
    home.until(strong_at - 480)
    assert not window(home, "west")["sunny"]
    home.until(min(strong_at + 480, times[-1]))
    assert window(home, "west").items() >= {"sunny": is_sunny, "sky": "measured"}.items()


def test_once_the_sensor_is_silent_the_sky_is_taken_as_clear_for_as_long_as_it_is():
    home = house("2027-03-20T11:00+01:00", 15_000)
    home.wait(HOUR - 1)
    assert not is_down(home, "south")
    home.wait(61)
    assert is_down(home, "south")
    assert window(home, "south")["sky"] == "assumed_clear"
    home.until("2027-03-23T02:00+01:00")
    assert not any(window(home, name)["sunny"] for name in FACING)
    home.until("2027-03-23T09:00+01:00")
    assert [window(home, name)["sunny"] for name in FACING] == [True, True, False]


@pytest.mark.parametrize("payload", ['{"lux": null}', "unavailable", '{"lux": "broken"}'])
def test_a_reading_that_is_of_no_use_is_a_clear_sky_too(payload):
    home = house("2027-03-20T11:00+01:00", 15_000)
    home.publish("weather", payload)
    assert is_down(home, "south")


def test_a_station_that_has_lost_its_light_sensor_is_no_darkness():
    home = house("2027-03-20T11:00+01:00", 70_000)
    for _ in range(12):
        home.wait(600)
        read(home, -9999)
    assert is_down(home, "south")


def test_the_light_and_the_verdict_agree_as_a_reading_runs_out():
    home = house("2027-01-15T12:00+01:00")
    home.wait(70)
    read(home, 3000)
    home.wait(home.settings.sites["home"].sunshine.max_age_s - 10)
    verdicts = []
    for _ in range(12):
        home.wait(10)
        answer = sunny_answer(home, "south")
        watts = int(re.search(r"(\d+) W/m²", describe_reason(answer, home.service.sites[0]))[1])
        assert (watts > 150) == answer.met
        verdicts.append(answer.met)
    assert (verdicts[0], verdicts[-1]) == (False, True)


@pytest.mark.parametrize(
    ("value", "words"), [(3000, "from 3000 lx times 10, heard"), ("broken", "was not a number")]
)
def test_the_reason_names_a_scale_and_a_reading_that_is_of_no_use(value, words):
    home = house("2027-01-15T12:00+01:00", value, SITE | {"sunshine": SENSOR | {"scale": 10}})
    assert words in describe_reason(sunny_answer(home, "south"), home.service.sites[0])


def test_the_first_reading_corrects_the_guess_without_waiting_for_a_cloud_to_pass():
    home = house("2027-03-20T11:00+01:00")
    assert window(home, "south")["sunny"]
    read(home, 15_000)
    assert not window(home, "south")["sunny"]


@pytest.mark.parametrize("end", ["stop", "crash"])
def test_a_verdict_and_its_wait_outlive_a_restart(end):
    home = house("2027-03-20T11:00+01:00", 70_000)
    del home.kept["weather"]
    read_for(home, 15 * 60, 0.25)  # faint from 11:05
    getattr(home, end)()
    home.start()
    home.until("2027-03-20T11:34+01:00")
    assert "100" not in home.sent("south")
    home.until("2027-03-20T11:36+01:00")
    assert not is_down(home, "south")


def test_a_day_of_readings_is_written_about_as_seldom_as_a_day_of_none(monkeypatch):
    writes, write = [], LedgerFile.write
    monkeypatch.setattr(LedgerFile, "write", lambda *own: writes.append(1) or write(*own))
    site = SITE | {"windows": {name: {"facing": own} for name, own in FACING.items()}}
    home = house("2027-03-20T05:00+01:00", 0, site, devices={})
    writes.clear()
    read_for(home, 14 * HOUR, 1, every_s=60)
    assert 3 <= len(writes) < 30  # three windows turn twice each, and their spells are events


def test_a_blinds_own_condition_must_be_met_too():
    blind = {"devices": ["south"], "only_if": {"topic": "warm", "equals": "yes"}}
    site = SITE | {"windows": {"south": WINDOWS["south"] | {"blind": blind}}}
    home = house("2027-03-20T11:00+01:00", 70_000, site)
    assert not is_down(home, "south")
    home.publish("warm", "yes")
    assert is_down(home, "south")


@pytest.mark.parametrize(
    ("site", "of_window"),
    [
        ({"horizon": [[0, 45], [180, 45]]}, {}),
        ({}, {"overhang": {"depth_m": 3}}),
        ({}, {"fov_left": 10}),
    ],
    ids=["skyline", "overhang", "field of view"],
)
def test_what_stands_in_the_way_keeps_a_window_from_being_sunny(site, of_window):
    windows = {"south": WINDOWS["south"] | of_window}
    home = house("2027-03-20T11:00+01:00", 70_000, SITE | site | {"windows": windows})
    assert window(home, "south").items() >= {"sunny": False, "direct_w_m2": 0}.items()


def test_it_does_not_wait_for_a_sun_that_has_gone_behind_a_wall():
    windows = {"south": {"facing": 180, "fov_right": 10}}
    home = house("2027-03-20T12:00+01:00", None, SITE | {"windows": windows}, devices={})
    times = home.clock.true_time + 10 * np.arange(720)
    leaves_at = times[np.argmax(sun_by_pvlib(times).azimuth.to_numpy() > 190)]
    home.until(leaves_at - 30)
    assert window(home, "south")["sunny"]
    home.until(leaves_at + 90)
    assert not window(home, "south")["sunny"]


@pytest.mark.parametrize("sensor", [{}, {"sunshine": SENSOR}], ids=["no sensor", "no reading"])
def test_an_awning_waits_for_sun_that_matters_in_the_plan_and_in_the_service(sensor):
    site = MUNICH | {"events": [], "windows": {"south": {"facing": "S"}}} | sensor
    start = at("2027-01-15T00:00+01:00")
    out, back = published(sites_for(site, **AWNING), start, start + 24 * HOUR, only=["device"])
    assert [own.details["state"]["extended"] for own in (out, back)] == [100, 0]
    assert 100 < clear_on_glass([out.timestamp], 180)[0] < 250
    assert 3 < sun_by_pvlib([out.timestamp]).elevation.iloc[0] < 8
    assert -1.5 < sun_by_pvlib([back.timestamp]).elevation.iloc[0] < 3

    home = WiredHome(site, "2027-01-15T00:00+01:00", **AWNING)
    home.plug("awning", "tasmota", "cover")
    home.start().pass_time(24 * HOUR)
    sent = [own["timestamp"] for own in home.received if own["event_type"] == "device"]
    # A site that has a sensor waits for its word.
    assert sent == ([] if sensor else pytest.approx([out.timestamp, back.timestamp], abs=1))


def test_a_window_that_another_site_has_is_never_sunny_here():
    sites = {"home": MUNICH | {"windows": {"South Wall": {"facing": "S"}}}, "shed": MUNICH}
    rules = {"fan": {"at": "12:00", "only_if": "south_wall.sunny", "sites": "*"}}
    home = WiredHome(MUNICH, "2027-03-20T11:59+01:00", sites=sites, rules=rules).start()
    home.wait(120)
    assert [own["site"] for own in home.received if own["event_type"] == "rule"] == ["home"]


def test_home_assistant_is_told_of_each_windows_verdict():
    home = house("2027-03-20T11:00+01:00", 70_000, homeassistant={})
    (config,) = (own for topic, own in home.retained.items() if topic.startswith("homeassistant"))
    by_name = {own.get("name"): own for own in json.loads(config)["components"].values()}
    assert by_name["Window south sunny"]["state_topic"] == "sunbell/home/window/south"
    assert by_name["Window south direct Sun"]["device_class"] == "irradiance"


@pytest.mark.parametrize("every_s", [HOUR, HOUR + 20])
def test_a_reading_that_lapses_as_the_next_arrives_clears_no_sky(every_s):
    home = house("2027-06-21T12:00+02:00", 9_000)
    read_for(home, 3 * every_s, 0.1, every_s)
    assert set(home.sent("south")) <= {"100"}
