"""`keep_cool` in the running service, judged by where a simulated blind is."""

import json
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest

from sunbell.explain.devices import claim_in_full
from tests.support.given import at
from tests.support.simulation import WiredHome, forecast
from tests.support.weather import MUNICH, SENSOR, clear_lux, write_table
from tests.support.web import plain_words, wired_to

HOUR = 3600
JULY, JANUARY = "2027-07-15T12:00+02:00", "2027-01-15T11:00+01:00"
SYDNEY = {"latitude": -33.87, "longitude": 151.21, "timezone": "Australia/Sydney"}
LUXOR = {"latitude": 25.7, "longitude": 32.64, "timezone": "Africa/Cairo"}
THERMOMETER = {"topic": "room", "field": "temperature"}
FILE = """
[sites.home]
latitude = 48.2
longitude = 11.6
timezone = "Europe/Berlin"
[devices]
lounge = { kind = "blind", tasmota = "lounge" }
[sites.home.windows]
south = { facing = "S", height_m = 2.1, blind = { devices = "lounge", keep_cool = %s } }
"""


class Room(WiredHome):
    def __init__(self, start, place=MUNICH, facing="S", has_sensor=True, tables=None, **blind):
        blind = {"devices": ["lounge"], "keep_cool": THERMOMETER} | blind
        site = place | {"windows": {"south": {"facing": facing, "height_m": 2.1, "blind": blind}}}
        site |= {"events": []} | ({"sunshine": SENSOR} if has_sensor else {})
        devices = {"lounge": {"kind": "blind", "tasmota": "lounge"}}
        service = {"state_dir": mkdtemp(dir=Path.cwd())}  # a test may have two rooms
        super().__init__(site, start, devices=devices, service=service, **(tables or {}))
        self.place, self.lounge = place, self.plug("lounge", "tasmota", "cover")
        self.start().pass_time(40)

    def live(self, minutes, degrees, sky=1.0):
        """Both sensors report every ten minutes, with nothing retained. Gives the position."""
        times = self.clock.true_time + 600.0 * np.arange(minutes // 10)
        for time, lux in zip(times.tolist(), clear_lux(times, self.place), strict=True):
            if degrees is not None:
                self.publish("room", json.dumps({"temperature": degrees}))
            self.publish("weather", json.dumps({"lux": int(lux * sky)}))
            self.pass_time(time + 600 - self.clock.true_time)
        return self.lounge.position

    @property
    def why(self):
        sites, facts = self.service.sites, self.ledger.facts.facts()
        decision = forecast(sites, facts, self.clock.now(), 60)[0].decision
        claims = filter(None, [decision.winner, *decision.losers])
        return " | ".join(claim_in_full(claim, sites[0]) for claim in claims)


def test_a_warm_room_is_shut_against_a_bright_overcast_and_a_mild_one_is_not():
    warm, mild = Room(JULY), Room(JULY)
    assert (warm.live(20, 26, sky=0.35), mild.live(50, 23, sky=0.35)) == (0, 100)
    assert "the room is 26 °C" in warm.why
    assert mild.live(20, 23) == 0  # the full Sun is too much for it


def test_on_a_cold_bright_day_the_blind_stays_up():
    room = Room("2027-01-15T08:00+01:00")
    for degrees in (19, 20.5, 22, 23.5, 24):
        room.live(70, degrees)
    assert (room.lounge.position, room.lounge.orders) == (100, 0)
    assert (
        "24 °C, which counts as 22 °C since it was lately colder, and can use the Sun" in room.why
    )
    assert room.live(10, 27) == 0  # but it is not left to bake


def test_a_cloud_must_last_half_an_hour():
    room = Room(JULY)
    assert [room.live(20, 24), room.live(20, 24, 0.1), room.live(10, 24)] == [0, 0, 0]
    assert [room.live(20, 24, 0.1), room.live(20, 24, 0.1)] == [0, 100]


def test_it_does_not_wait_for_a_sun_that_has_gone_behind_a_house():
    place = MUNICH | {"horizon": [[0, 0], [180, 0], [180, 70], [270, 70], [270, 0]]}
    room = Room("2027-07-15T13:00+02:00", place)  # the Sun is due south at 13:20
    assert [room.live(10, 24), room.live(20, 24)] == [0, 100]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "degrees", "before", "after"), [(JULY, 20, 100, 0), (JANUARY, 28, 0, 100)]
)
def test_with_a_dead_thermometer_it_goes_by_the_season(start, degrees, before, after):
    room = Room(start)
    assert [room.live(20, degrees), room.live(160, None)] == [before, before]
    assert room.live(30, None) == after
    assert "no reading of temperature on room within max_age" in room.why
    room.live(30, None)
    assert [own["kind"] for own in room.received if own.get("cleared") is False] == ["silent"]
    assert room.live(20, degrees) == before


@pytest.mark.parametrize(
    ("unit", "reading", "position", "said"),
    [
        ({"unit": "F"}, 80, 0, "the room is 80 °F"),
        ({"unit": "F"}, 70, 100, "the room is 70 °F"),
        ({"unit": "F", "under": 70}, 70, 0, "the room is 70 °F"),
        ({}, "80.6 °F", 0, "the room is 27 °C"),
        ({}, 70, 100, 'set unit = "F"'),
    ],
)
def test_a_thermometer_in_fahrenheit(unit, reading, position, said):
    room = Room(JANUARY, keep_cool=THERMOMETER | unit)
    assert room.live(10, reading) == position
    assert said in room.why


@pytest.mark.parametrize("end", [Room.crash, Room.stop])
def test_a_restart_in_a_heat_wave_moves_nothing(end):
    room = Room(JULY)
    assert room.live(30, 29, sky=0.35) == 0  # with no thermometer, this sky would leave it up
    end(room)
    room.clock.true_time += 120
    room.boot()
    room.pass_time(1200)
    assert room.live(20, 29, sky=0.35) == 0
    assert room.lounge.orders == 1


def test_a_restart_remembers_the_cold_night():
    room = Room(JANUARY)
    room.live(10, 19)
    room.live(10, 23.5)
    room.stop()
    room.start()
    assert (room.live(20, 23.5), Room(JANUARY).live(20, 23.5)) == (100, 0)


def test_a_room_that_wavers_round_its_limit_writes_nothing():
    room = Room(JULY)
    room.live(30, 25)
    (ledger,) = Path(room.settings.service.state_dir).glob("*.sqlite*")
    before = ledger.read_bytes()
    for degrees in (25.2, 24.8, 25.1, 24.6, 25.3, 24.4):
        room.live(10, degrees)
    assert ledger.read_bytes() == before


@pytest.mark.parametrize(
    ("place", "facing", "start", "more", "position"),
    [
        (MUNICH, "S", JULY, {}, 0),
        (MUNICH, "S", JANUARY, {}, 100),
        (MUNICH, "N", JULY, {}, 100),
        (MUNICH, "S", JANUARY, {"dates": "Jan 1..Jan 31"}, 0),
        (MUNICH, "S", JULY, {"dates": "Aug 1..Aug 31"}, 100),
        (SYDNEY, "N", "2027-02-15T13:00+11:00", {}, 0),
        (SYDNEY, "N", "2027-07-15T12:00+10:00", {}, 100),
    ],
)
def test_with_no_sensor_it_shuts_for_the_summers_direct_sun(place, facing, start, more, position):
    room = Room(start, place, facing, has_sensor=False, keep_cool=True, **more)
    assert room.lounge.position == position
    room.pass_time(10 * HOUR)
    assert room.lounge.position == 100


def test_in_the_south_a_mild_room_is_shut_on_its_north_side():
    start = "2027-07-15T12:00+10:00"
    assert [Room(start, SYDNEY, side, False).live(10, 24) for side in "NS"] == [0, 100]


@pytest.mark.slow
@pytest.mark.parametrize("has_sensor", [False, True])
def test_an_eclipse_is_told_and_opens_no_blind_for_a_few_minutes(has_sensor):
    room = Room("2027-08-02T12:00+03:00", LUXOR, has_sensor=has_sensor)
    # What is left of the Sun at each ten minutes from 12:00, by Skyfield.
    for left in (0.85, 0.74, 0.61, 0.47, 0.32, 0.16, 0.01):
        assert room.live(10, 27, sky=left) == 0
    assert "of the Sun eclipsed" in room.why
    assert "cloud" not in room.why
    for left in (0.02, 0.17, 0.33):
        assert room.live(10, 27, sky=left) == 0
    assert not any("cleared" in own for own in room.received)


def test_it_stops_glare_too_only_if_it_has_a_depth():
    assert Room(JANUARY).live(20, 20) == 100
    both = Room(JANUARY, max_sun_depth_m=3, moves=6)
    assert 0 < both.live(20, 20) < 100
    assert both.live(20, 28) == 0


def test_a_hand_a_lowest_position_and_a_door_all_hold():
    door = {"topic": "door", "field": "contact", "equals": False}
    tables = {"protections": {"door": {"when": door, "no_closing": ["lounge"]}}}
    room = Room(JULY, tables=tables, min_position=20)
    room.publish("door", '{"contact": false}')
    assert room.live(20, 27) == 100
    room.publish("door", '{"contact": true}')
    assert room.live(20, 27) == 20
    room.lounge.by_hand(position=70)
    assert [room.live(110, 27), room.live(20, 27)] == [70, 20]


def test_a_blind_that_is_never_raised_goes_back_only_to_where_it_was():
    room = Room("2027-07-15T17:00+02:00", raises=False)
    room.live(20, 20)
    room.lounge.by_hand(position=60)
    room.live(10, 20)
    assert [room.live(20, 28), room.live(260, 28)] == [0, 60]


def test_its_condition_and_its_switch_let_it_rest():
    room = Room(JULY, tables={"modes": {"away": {}}}, only_if="away")
    assert room.live(20, 27) == 100
    room.publish("sunbell/home/mode/away/set", "ON")
    assert room.live(20, 27) == 0
    room.publish("sunbell/home/window/south/enabled/set", "OFF")
    assert room.live(20, 27) == 100


def test_a_night_rule_hands_over_to_the_heat_with_no_move():
    night = {"from": "22:00", "until": "05:40", "set": {"lounge": "closed"}}
    room = Room("2027-07-15T05:00+02:00", facing="E", tables={"rules": {"night": night}})
    assert (room.live(120, 24), room.lounge.orders) == (0, 1)


@pytest.mark.slow
def test_the_page_gives_the_rooms_temperature():
    room = Room(JANUARY, tables={"web": {"control": True}})
    room.live(20, 20.5)
    assert "Letting the Sun in: the room is 20.5 °C" in plain_words(wired_to(room))
    room.live(20, 28)
    assert "Keeping the heat out: the room is 28 °C" in plain_words(wired_to(room))


@pytest.mark.slow
def test_a_replay_takes_the_thermometer_as_a_column(cli):
    Path("sunbell.toml").write_text(FILE % '{ topic = "room" }')
    times = at("2027-01-15T00:00+01:00") + 1800 * np.arange(96)
    write_table("past.csv", times, **{"south.temperature": [20] * 48 + [27] * 48})
    result = cli("plan --events device --readings past.csv --format json")
    shut = [own["time"][:10] for own in json.loads(result.out) if own["state"]["position"] == 0]
    assert shut == ["2027-01-16"]
    assert "a replay cannot cool the room" in result.err


@pytest.mark.parametrize(
    ("written", "remedy"),
    [
        ("25", "give true, or the room's thermometer"),
        ("{ under = 24 }", "write keep_cool = true"),
        ('{ topic = "room", under = 77 }', 'set unit = "F"'),
        ('{ topic = "room", under = 25, unit = "F" }', "from 50 to 104"),
        ('{ topic = "room", unit = "K" }', 'give "C" or "F"'),
        ('{ entity = "sensor.lounge" }', "under [homeassistant]"),
    ],
)
def test_a_mistake_is_told_with_its_remedy(cli, written, remedy):
    Path("sunbell.toml").write_text(FILE % written)
    assert remedy in cli.refusal("check --offline")


@pytest.mark.parametrize("glitch", [-127, 85])
def test_one_impossible_reading_moves_nothing(glitch):
    room = Room(JULY)
    assert (room.live(30, 18), room.live(20, glitch)) == (100, 100)


def test_a_thermometer_in_fahrenheit_is_named_as_such_and_has_a_row():
    room = Room(JULY)
    room.live(10, 68)
    said = plain_words(wired_to(room))
    assert 'reads 68, which no room does. If that is in Fahrenheit, set unit = "F"' in said
    assert ("Thermometer by the south window" in said, "stopped giving" in said) == (True, False)


def test_why_says_that_a_room_counts_as_cooler_after_a_cold_night():
    room = Room(JULY)
    room.live(10, 23)
    room.live(10, 26)
    assert "the room is 26 °C, which counts as 24.5 °C since it was lately colder, and" in room.why


def test_a_table_in_fahrenheit_is_refused_for_settings_in_celsius(cli):
    Path("sunbell.toml").write_text(FILE % '{ topic = "room" }')
    Path("r.csv").write_text("time,south.temperature\n2027-07-15 12:00,78\n2027-07-15 13:00,80")
    result = cli("plan --readings r.csv")
    assert (result.status, 'set unit = "F"' in result.err) == (2, True)


def test_a_warm_room_that_an_eclipse_leaves_open_is_not_said_to_let_the_sun_in():
    cadiz = {"latitude": 36.53, "longitude": -6.29, "timezone": "Europe/Madrid"}
    room = Room("2027-08-02T10:30+02:00", cadiz)
    assert room.live(10, 26.5) == 100
    assert "Letting the Sun in" not in plain_words(wired_to(room))
