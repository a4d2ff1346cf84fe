"""Each recipe of the cookbook runs as it is written, and does what its text promises.

The place is Munich. By Skyfield, its days are:

            civil dawn  sunrise   sunset    civil dusk
15 January  07:24:14    07:59:30  16:46:41  17:21:59
21 June     04:31:24    05:13:02  21:17:43  21:59:20

In 2027 the first is a Friday, and the second a Monday.
"""

import json
import math
import re
from pathlib import Path

import pytest

from tests.support import oracle
from tests.support.given import ROOT, slow_after
from tests.support.hooks import WebServer
from tests.support.manual import MUNICH, WrittenHome, code_blocks, headings
from tests.support.weather import clear_lux

WINTER, SUMMER = "2027-01-15", "2027-06-21"
WEBHOOKS = re.compile(r"https://(ntfy\.example\.org|hooks\.slack\.com|discord\.com)")
STORIES = {}


def story(heading):
    return lambda function: STORIES.setdefault(heading, function)


@pytest.fixture
def phone(cleanup):
    """Stands in for ntfy, Slack and Discord."""
    return cleanup.enter_context(WebServer())


class Recipe:
    def __init__(self, heading, phone, cli):
        (block,) = code_blocks("cookbook.md", heading, "toml")
        self.text, self.phone, self.cli = MUNICH + WEBHOOKS.sub(phone.url, block), phone, cli
        assert "https:" not in self.text

    def start(self, day, clock):
        return WrittenHome(self.text, f"{day} {clock}").start()


@pytest.mark.parametrize("heading", slow_after(5, headings("cookbook.md")))
def test_a_recipe_does_what_it_says(heading, phone, cli):
    assert heading in STORIES, "write a story for this recipe"
    STORIES[heading](Recipe(heading, phone, cli))


def test_every_story_has_its_recipe_and_every_recipe_is_in_the_index():
    assert list(STORIES) == headings("cookbook.md")
    index = (ROOT / "docs/cookbook.md").read_text().partition("\n## ")[0]
    assert index.count("](#") == len(STORIES)


def sun_depth_m(home, blind, facing, height_m):
    """How far from the window the Sun now reaches along the floor, by Skyfield and geometry."""
    up, around, _ = oracle.seen("sun", 48.2, 11.6, home.clock.true_time).altaz()
    squareness = max(0, math.cos(around.radians - math.radians(facing)))
    return height_m * blind.position / 100 * squareness / math.tan(up.radians)


def report_weather(home, minutes, sky=1.0, **fields):
    """A weather station, every five minutes. `sky` is the part of a clear sky's light."""
    for _ in range(minutes // 5):
        home.sense("weather", lux=round(sky * clear_lux([home.clock.true_time])[0]), **fields)
        home.pass_time(295)


def planned(cli, day, *options):
    """The orders that `sunbell plan` lists for a day: device, clock time and state."""
    orders = cli.json(f"plan --from {day} --events device {' '.join(options)}")
    return [(order["device"], order["time"][11:16], order["state"]) for order in orders]


@story("Switch a lamp on at sunset")
def _sunset(recipe):
    home = recipe.start(WINTER, "16:25")
    assert not home.porch.on
    for clock, is_on in [("16:28", True), ("23:29", True), ("23:31", False), ("17:00", True)]:
        home.go_to(clock)
        assert home.porch.on == is_on
    home.by_hand(home.porch, on=False)
    home.go_to("23:00")
    assert not home.porch.on
    home.go_to("17:00")
    assert home.porch.on


@story("A motion light")
def _motion(recipe):
    home = recipe.start(WINTER, "16:00")

    def walk_past():
        """Whether it is on during the motion, a little under three minutes after, and then."""
        seen = []
        for occupancy, seconds in [(True, 30), (False, 160), (False, 30)]:
            home.sense("zigbee2mqtt/hall_sensor", occupancy=occupancy)
            home.pass_time(seconds)
            seen.append(home.hall.on)
        return seen

    assert walk_past() == [False, False, False]
    home.go_to("18:00")
    assert walk_past() == [True, True, False]
    home.by_hand(home.hall, on=True)
    assert walk_past() == [True, True, True]


@story("A dim porch that brightens for motion")
def _porch(recipe):
    home = recipe.start(WINTER, "18:00")
    assert (home.porch.on, home.porch.brightness) == (True, 15)
    for occupancy, seconds, brightness in [(True, 0, 100), (False, 160, 100), (False, 30, 15)]:
        home.sense("zigbee2mqtt/porch_sensor", occupancy=occupancy)
        home.pass_time(seconds)
        assert (home.porch.on, home.porch.brightness) == (True, brightness)
    home.go_to("07:30")
    assert not home.porch.on


@story("Switch off in an empty room")
def _empty(recipe):
    home = recipe.start(WINTER, "18:00")
    home.sense("zigbee2mqtt/study_sensor", occupancy=True)
    home.by_hand(home.study, on=True)
    home.sense("zigbee2mqtt/study_sensor", occupancy=False)
    home.pass_time(570)
    assert home.study.on
    home.pass_time(60)
    assert not home.study.on
    home.sense("zigbee2mqtt/study_sensor", occupancy=True)
    home.pass_time(60)
    assert not home.study.on
    home.by_hand(home.study, on=True)
    home.go_to("20:00")
    assert home.study.on


@story("Dim a lamp at night, if it is on")
def _dim(recipe):
    home = recipe.start(WINTER, "21:00")
    home.go_to("22:05")
    assert not home.sofa.on
    home.go_to("21:00")
    home.by_hand(home.sofa, brightness=80)
    home.go_to("22:01")
    assert (home.sofa.on, home.sofa.brightness) == (True, 25)


@story("Bright by day, warm at night")
def _curve(recipe):
    home = recipe.start(SUMMER, "12:00")

    def is_at(brightness, kelvin):
        levels = home.sofa.brightness, home.sofa.kelvin
        return home.sofa.on and levels == pytest.approx((brightness, kelvin), rel=0.02)

    home.by_hand(home.sofa, on=True)
    assert is_at(100, 4000)
    home.go_to("00:30")
    assert is_at(40, 2200)
    home.by_hand(home.sofa, brightness=10)
    home.go_to("12:00")
    assert is_at(10, 4000)
    home.by_hand(home.sofa, on=False)
    home.go_to("00:30")
    assert not home.sofa.on
    home.by_hand(home.sofa, on=True)
    assert is_at(40, 2200)


@story("A wake-up light")
def _wake(recipe):
    home = recipe.start("2027-01-14", "06:10")
    home.go_to("06:16")
    assert home.bedside.on
    assert home.bedside.brightness < 5
    home.go_to("06:46")
    assert (home.bedside.on, home.bedside.brightness) == (True, 100)
    home.go_to("07:16")
    assert not home.bedside.on
    home.go_to("06:30")
    assert 5 < home.bedside.brightness < 60
    home.by_hand(home.bedside, on=False)
    for clock in ("06:50", "06:45"):  # Friday, and then Saturday
        home.go_to(clock)
        assert not home.bedside.on


@story("Make the house look lived in")
def _away(recipe):
    home = recipe.start(WINTER, "20:00")
    assert not home.lounge.on
    home.switch_mode("away", "ON")
    minutes_lit = set()
    for _ in range(3):
        home.go_to("22:00")
        assert (home.lounge.on, home.bedside.on) == (True, False)
        minutes = 0
        while home.lounge.on:
            home.pass_time(60)
            minutes += 1
        minutes_lit.add(minutes)
        home.go_to("22:58")
        assert (home.lounge.on, home.bedside.on) == (False, True)
        home.go_to("23:31")
        assert not home.bedside.on
    assert len(minutes_lit) > 1


@story("Make the day up to 14 hours")
def _hens(recipe):
    home = recipe.start(WINTER, "00:30")
    for clock, is_on in [("02:45", False), ("02:48", True), ("07:58", True), ("08:01", False)]:
        home.go_to(clock)
        assert home.coop.on == is_on
    home.go_to("23:59")
    assert not home.coop.on
    home.stop()
    Path("sunbell.toml").write_text(recipe.text)
    assert planned(recipe.cli, SUMMER) == []


@story("Close the shutters at dusk")
def _dusk(recipe):
    home = recipe.start("2027-01-14", "17:00")
    into_friday = [("17:19", 100), ("17:24", 0), ("06:59", 0), ("07:02", 100)]
    into_saturday = [("18:00", 0), ("08:59", 0), ("09:02", 100)]
    for clock, position in into_friday + into_saturday:
        home.go_to(clock)
        assert (home.lounge.position, home.kitchen.position) == (position, position)


@story("A party mode")
def _party(recipe):
    home = recipe.start(WINTER, "17:00")
    home.switch_mode("party", "ON")
    home.go_to("22:00")
    home.restart()
    home.go_to("00:59")
    assert (home.terrace.position, home.terrace.orders) == (100, 0)
    home.go_to("01:03")
    assert home.terrace.position == 0


@story("One button for a film")
def _film(recipe):
    home = recipe.start(WINTER, "20:00")
    for press, position, brightness in [("single", 0, 10), ("double", 100, 100), ("single", 0, 10)]:
        home.publish("zigbee2mqtt/remote", json.dumps({"action": press}))
        home.pass_time(60)
        assert (home.lounge.position, home.sofa.brightness) == (position, brightness)
    home.go_to("23:31")
    assert not home.sofa.on


@story("Leave a gap for a tilted window")
def _tilted(recipe):
    home = recipe.start(WINTER, "15:00")
    home.sense("zigbee2mqtt/bedroom_window", contact=False)
    assert home.bedroom.position == 100
    home.go_to("18:00")
    assert home.bedroom.position == 20
    for contact, position in [(True, 0), (False, 20)]:
        home.sense("zigbee2mqtt/bedroom_window", contact=contact)
        assert home.bedroom.position == position


@story("Lower the blinds when it rains")
def _rain(recipe):
    home = recipe.start(SUMMER, "12:00")
    home.by_hand(home.left, position=80)
    home.by_hand(home.right, position=0)
    for rain, minutes, position in [(True, 5, 30), (False, 14, 30), (False, 2, 80)]:
        home.sense("zigbee2mqtt/rain_sensor", rain=rain)
        home.pass_time(minutes * 60)
        assert (home.left.position, home.right.position, home.right.orders) == (position, 0, 0)


@story("Privacy while a lamp is on")
def _privacy(recipe):
    home = recipe.start(WINTER, "16:00")
    lamp = home.plug("bathroom_lamp", "zigbee2mqtt", "light")
    home.by_hand(lamp, on=True)
    assert home.bathroom.position == 100
    home.go_to("17:00")
    assert home.bathroom.position == 30
    home.by_hand(home.bathroom, position=90)
    home.go_to("20:00")
    assert home.bathroom.position == 90
    for is_on, position in [(False, 90), (True, 30), (False, 90)]:
        home.by_hand(lamp, on=is_on)
        assert home.bathroom.position == position


@story("Keep the children's room dark")
def _children(recipe):
    home = recipe.start(SUMMER, "19:00")
    assert home.kids.position == 100
    for clock in ("19:32", "06:00", "10:00", "13:00"):
        home.go_to(clock)
        assert (home.kids.position, home.kids.orders) == (0, 1)
    home.go_to("07:30")
    home.by_hand(home.kids, position=100)
    home.go_to("09:25")
    assert home.kids.position == 100
    assert sun_depth_m(home, home.kids, 90, 1.4) > 0.5
    home.go_to("09:45")
    assert sun_depth_m(home, home.kids, 90, 1.4) <= 0.5


def position_at(home, temperature):
    """Of the lounge's blind, a quarter of an hour after its room has come to this."""
    home.sense("lounge/climate", temperature=temperature)
    home.pass_time(900)
    return home.lounge.position


@story("Keep the room cool")
def _cool(recipe):
    home = recipe.start(WINTER, "11:00")
    assert [position_at(home, degrees) for degrees in (20, 22, 25, 21)] == [100, 100, 0, 100]


@story("Shut fully while nobody is home")
def _nobody_home(recipe):
    home = recipe.start(SUMMER, "12:00")
    assert position_at(home, 26) == 30
    home.switch_mode("away", "ON")
    assert [position_at(home, degrees) for degrees in (26, 21, 18)] == [0, 0, 100]
    home.switch_mode("away", "OFF")
    assert [position_at(home, degrees) for degrees in (21, 26)] == [100, 30]


@story("Keep the evening Sun out of my eyes")
def _evening(recipe):
    home = recipe.start(SUMMER, "12:00")
    assert home.study.position == 100
    for hour in range(14, 21):
        home.go_to(f"{hour:02}:05")
        assert sun_depth_m(home, home.study, 270, 1.4) <= 0.5
    lowest = home.study.position
    for clock in ("21:00", "21:20", "21:40", "21:55", "06:55"):
        home.go_to(clock)
        assert home.study.position <= lowest < 50
    home.go_to("07:05")
    assert home.study.position == 100


@story("An awning: out for Sun, and in for wind")
def _awning(recipe):
    home, is_in, is_out = recipe.start(SUMMER, "11:00"), 100, 0  # as its motor counts
    report_weather(home, 40, sky=0.3, wind_kmh=10)
    assert home.awning.position == is_in
    report_weather(home, 10, wind_kmh=10)
    assert home.awning.position == is_out
    home.sense("weather", wind_kmh=45)
    assert home.awning.position == is_in
    report_weather(home, 20, wind_kmh=10)
    assert home.awning.position == is_out
    home.pass_time(26 * 60)  # the last report was five minutes ago
    assert home.awning.position == is_in


@story("Send me a notice when something is wrong")
def _notice(recipe):
    home = recipe.start(WINTER, "12:00")

    def notices():
        home.pass_time(600)
        home.finish_hooks()
        return [request.body for request in recipe.phone.requests]

    assert notices() == []
    home.unplug(home.bedroom)
    (trouble,) = notices()
    assert "Bedroom shutter is offline" in trouble
    assert notices() == [trouble]
    home.deaf.clear()
    home.bedroom.connect()
    _, over = notices()
    assert "Bedroom shutter" in over
    assert "offline" not in over


def json_notice(recipe):
    """What is posted when a shutter with an awkward label goes offline."""
    recipe.text = recipe.text.replace('"Bedroom shutter"', """'The "@everyone" shutter'""")
    home = recipe.start(WINTER, "12:00")
    home.unplug(home.bedroom)
    home.pass_time(600)
    home.finish_hooks()
    (request,) = recipe.phone.requests
    assert (request.method, request.headers["Content-Type"]) == ("POST", "application/json")
    return json.loads(request.body)


@story("Send notices to Slack")
def _slack(recipe):
    assert json_notice(recipe)["text"].startswith('The "@everyone" shutter is offline')


@story("Send notices to Discord")
def _discord(recipe):
    recipe.phone.answer = 204
    notice = json_notice(recipe)
    assert notice["content"].startswith('The "@everyone" shutter is offline')
    assert notice["allowed_mentions"] == {"parse": []}


@story("Never lock me out on the terrace")
def _door(recipe):
    home = recipe.start(WINTER, "18:00")
    assert home.terrace.position == 100
    home.sense("zigbee2mqtt/terrace_door", contact=False)
    home.go_to("22:00")
    assert home.terrace.position == 100
    home.sense("zigbee2mqtt/terrace_door", contact=True)
    assert home.terrace.position == 0


@story("Leave a frozen shutter alone")
def _frost(recipe):
    home = recipe.start(WINTER, "17:00")
    home.sense("weather", temp=4)
    home.go_to("23:00")
    for temp, until, position in [(-3, "09:00", 0), (2, "11:00", 0), (3, "11:55", 0)]:
        home.sense("weather", temp=temp)
        home.go_to(until)
        assert home.shutter.position == position
    home.go_to("12:05")
    assert home.shutter.position == 100


@story("Water the garden, and never leave the pump on")
def _pump(recipe):
    home = recipe.start(SUMMER, "05:50")
    home.sense("weather", rain_24h_mm=8)
    home.go_to("06:10")
    assert not home.pump.on
    home.go_to("12:00")
    home.sense("weather", rain_24h_mm=0)
    home.by_hand(home.pump, on=True)
    by_hand = [("12:29", True), ("12:31", False)]
    for clock, is_on in [*by_hand, ("06:01", True), ("06:21", False), ("06:05", True)]:
        home.go_to(clock)
        assert home.pump.on == is_on
    home.crash()
    home.pump.elapse(31 * 60)
    assert not home.pump.on


@story("Use what I have in Home Assistant")
def _home_assistant(recipe):
    """Only the plan, for want of a simulator: tests/homeassistant drives the real server."""
    Path("sunbell.toml").write_text(recipe.text)
    assert planned(recipe.cli, SUMMER, "--given guests=false")[-2:] == [
        ("terrace", "07:00", {"position": 100}),
        ("terrace", "21:59", {"position": 0}),
    ]
    assert planned(recipe.cli, SUMMER, "--given guests=true") == []


@story("Two Zigbee networks")
def _two_bridges(recipe):
    home = recipe.start(WINTER, "16:40")
    for clock, is_on in [("16:45", False), ("16:50", True), ("23:01", False)]:
        home.go_to(clock)
        assert (home.hall.on, home.shed.on) == (is_on, is_on)
    assert json.loads(home.retained["sunbell/home/device/shed"])["status"] == "confirmed"


@story("A motor that only opens and closes")
def _somfy(recipe):
    home = WrittenHome(recipe.text, f"{SUMMER} 08:00")
    home.study.has_position = False
    home.kept = {topic: kept for topic, kept in home.kept.items() if "/position/" not in topic}
    home.start().go_to("09:30")
    assert home.study.position == 100
    orders = home.study.orders
    for clock, position in [("13:15", 0), ("20:00", 100)]:
        home.go_to(clock)
        assert home.study.position == position
    assert home.study.orders == orders + 2


@story("Switch a pin of the Pi")
def _pin(recipe):
    program, calls = Path("pinctrl").absolute(), Path("calls").absolute()
    program.write_text(f'#!/bin/sh\necho "$@" >>"{calls}"\n')
    program.chmod(0o755)
    recipe.text = recipe.text.replace('"pinctrl"', f'"{program}"')
    home = recipe.start(WINTER, "04:50")

    def levels():
        """What the pin was set to since the last look."""
        home.finish_hooks()
        lines = calls.read_text().splitlines()
        calls.write_text("")
        return [line.removeprefix("set 17 op ") for line in lines]

    assert levels() == ["dl"]
    home.go_to("05:01")
    assert levels() == ["dh"]
    home.restart()
    assert levels() == ["dh"]
    for clock, expected in [("08:28", []), ("08:31", ["dl"])]:
        home.go_to(clock)
        assert levels() == expected


@story("Tell me when the Sun is about to set")
def _sunset_soon(recipe):
    home = recipe.start(WINTER, "12:00")
    for clock, count in [("17:00", 0), ("16:17", 0), ("16:19", 1)]:  # Friday, and then Saturday
        home.go_to(clock)
        home.finish_hooks()
        assert len(recipe.phone.requests) == count
    (request,) = recipe.phone.requests
    assert (request.headers["Title"], request.body) == ("Sunset at home", "Half an hour to go.")


@pytest.mark.slow
def test_a_whole_home_runs_for_a_day_and_a_night(phone, cli):
    """Its two devices and one sensor in Home Assistant are only planned."""
    Path("ha_token").write_text("a token\n")
    text = WEBHOOKS.sub(phone.url, (ROOT / "tests/data/whole_home.toml").read_text())
    home = WrittenHome(text, f"{SUMMER} 12:00").start()
    home.sense("z2m/bed_window", contact=False)

    report_weather(home, 30)
    assert sun_depth_m(home, home.lounge, 180, 2.1) <= 0.5
    report_weather(home, 50, sky=0.3)
    assert (home.lounge.position, home.bed.position) == (100, 100)
    home.go_to("15:00")
    home.by_hand(home.pump, on=True)
    home.go_to("15:31")
    assert not home.pump.on

    home.go_to("19:00")
    home.switch_mode("party", "ON")
    home.go_to("22:30")
    assert (home.lounge.position, home.bed.position, home.kids.position) == (100, 100, 0)
    assert (home.porch.on, home.porch.brightness) == (True, 15)
    home.restart()
    home.go_to("03:05")
    assert (home.lounge.position, home.bed.position) == (0, 20)
    home.sense("z2m/bed_window", contact=True)
    assert home.bed.position == 0

    home.go_to("06:10")
    assert (home.porch.on, home.bedside.on) == (False, False)
    home.go_to("06:46")
    assert (home.bedside.on, home.bedside.brightness) == (True, 100)
    home.go_to("07:20")
    assert (home.lounge.position, home.bed.position, home.kids.position) == (100, 100, 0)
    assert not home.bedside.on
    home.go_to("12:00")
    assert sun_depth_m(home, home.lounge, 180, 2.1) <= 0.5  # no reading, so a clear sky
    home.finish_hooks()
    assert sum("sunshine" in request.body for request in phone.requests) == 1
    home.stop()

    orders = planned(cli, SUMMER)
    assert ("terrace", "21:59", {"position": 0}) in orders
    assert ("porch", "21:59", {"on": True, "brightness": 100}) in orders  # motion counts as met
    lounge, terrace = ([o[1:] for o in orders if o[0] == name] for name in ("lounge", "terrace"))
    assert lounge == terrace
    assert cli("check --offline --brief").status == 0
