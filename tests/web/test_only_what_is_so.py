"""The page of config/family.toml says only what is so, and announces only what then happens."""

import html
import random
import re
from itertools import product

import pytest
import vobject

from sunbell.settings.model import Settings
from tests.support.given import BARCELONA, at
from tests.support.house import FAMILY
from tests.support.simulation import WiredHome
from tests.support.web import application, plain_words, wired_to
from tests.web.test_family import SITE, TECHNICAL, family, places

pytestmark = pytest.mark.slow  # each starts the whole house

HOUR = 3600
DOOR = "zigbee2mqtt/door"


def slider(page, device, level):
    row = re.search(rf'devices/{device}"(.*?)</li>', page.get("/").text, re.S)[1]
    return re.search(rf'<input type="range" name="{level}"[^>]*>', row)[0]


def part(page, name, path="/"):
    """The plain words of one card."""
    card = re.search(rf'<section id="{name}".*?</section>', page.get(path).text, re.S)[0]
    card = re.sub(r'<details class="technical">.*?</details>', "", card, flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", card)).split())


def small_home(start="2027-06-21T12:00+02:00", site=BARCELONA, **tables):
    return WiredHome(site | {"events": []}, start, web={"control": True}, **tables)


def test_a_lone_lamp_is_not_listed_under_awnings():
    kinds = {"shutter": "blind", "sail": "awning", "sofa": "light"}
    devices = {name: {"kind": kind, "publish": name} for name, kind in kinds.items()}
    devices["sail"]["extended_is"] = 100
    page = wired_to(small_home(devices=devices).start())
    assert re.search("Shutter .* Awnings .* Sail .* Lamps Sofa", plain_words(page))


def test_an_order_is_said_to_wait_while_the_broker_is_away():
    home, page = family("2027-06-21T06:50+02:00")
    home.lose_connection()
    home.wait(HOUR)
    said = plain_words(page)
    assert "Over the sink Closed Waiting to send: open" in said
    assert ("On its way" in said, "All is well" in said) == (False, False)
    assert re.findall(f"broker|{TECHNICAL}", said) == []


def test_a_dead_blind_has_not_answered_and_its_slider_shows_where_it_is():
    home, page = family()
    home.deaf.add("study")
    page.post(f"{SITE}/devices/study", json={"set": "open"})
    home.wait(5)
    assert "Study shutter Closed Sent: open" in plain_words(page)
    home.wait(home.settings.devices["study"].travel_s)
    said = plain_words(page)
    assert re.search("Needs attention.* Study shutter has not answered", said)
    assert "Study shutter Closed It has not answered. Trying again: open" in said
    assert 'value="0"' in slider(page, "study", "position")


def test_a_move_that_a_door_holds_back_is_announced_as_such():
    home, page = family()
    page.post(f"{SITE}/modes/party", json={"on": True})
    home.travel()
    home.publish(DOOR, '{"contact": false}')
    moves = {row["device"]: row for row in page.get(f"{SITE}/modes/party/moves?on=false").json}
    assert moves["terrace_door"]["message"] == (
        "Terrace door will close, but not yet. It stays up: the terrace door is open"
    )
    assert moves["sink"]["message"] == "Over the sink will close"
    page.post(f"{SITE}/modes/party", json={"on": False})
    home.pass_time(60)
    assert (home.gadgets["terrace_door"].position, home.gadgets["sink"].position) == (100, 0)
    assert "terrace_door" not in page.get(f"{SITE}/modes/party/moves?on=true").text
    assert "It will open" not in re.search("Terrace door Open.*? Lamps", plain_words(page))[0]
    home.publish(DOOR, '{"contact": true}')
    home.pass_time(60)
    assert home.gadgets["terrace_door"].position == 0


@pytest.mark.parametrize("is_at_the_lamp", [True, False])
def test_auto_puts_a_dimmed_lamp_back_on_its_curve(is_at_the_lamp):
    home, page = family()
    lamp, other = home.gadgets["sofa_lamp"], home.gadgets["floor_lamp"]
    if is_at_the_lamp:
        lamp.by_hand(brightness=5)
    else:
        page.post(f"{SITE}/devices/sofa_lamp", json={"set": {"brightness": 5}})
    home.pass_time(120)
    assert (lamp.brightness, plain_words(page).count("follows the day's curve")) == (5, 1)
    page.post(f"{SITE}/devices/sofa_lamp", json={"set": "auto"})
    home.pass_time(10)
    assert lamp.brightness == pytest.approx(other.brightness, abs=2)
    assert plain_words(page).count("follows the day's curve") == 2


def test_the_warmth_of_a_lamp_that_is_off_cannot_be_moved():
    _, page = family("2027-06-21T12:00+02:00")
    assert "disabled" in slider(page, "sofa_lamp", "kelvin")
    assert "disabled" not in slider(page, "sofa_lamp", "brightness")


def test_each_event_has_one_row_of_history():
    rules = {
        "bell": {"at": "12:01", "do": {"run": ["false"]}},
        "nap": {"at": "12:30", "set": {"bed": "closed"}},
        "tea": {"at": "15:00"},
    }
    home = small_home(rules=rules, devices={"bed": {"kind": "blind", "tasmota": "bed"}})
    bed = home.plug("bed", "tasmota", "cover")
    home.start().wait(90)
    home.finish_hooks()
    home.stop()
    home.until("2027-06-21T14:30+02:00")
    page = wired_to(home.start())
    page.post(f"{SITE}/rules/tea", json={"skip_next": True})
    home.pass_time(HOUR)
    said = part(page, "history")
    assert bed.position == 0
    assert re.findall(r"(Tea|Nap|Bell) ([^:]*?)(?= \d\d:|$)", said) == [
        ("Tea", "Skipped by you"),
        ("Nap", "Done, 2 hours late"),
        ("Bell", "Failed"),
    ]


@pytest.mark.parametrize("rounds", [2, 12])
def test_what_an_outage_cost_stays_in_health_however_much_happens(rounds):
    home, _ = family("2027-06-21T05:50+02:00", FAMILY + '\n[rules.bell]\nat = "06:00"')
    home.stop()
    home.wait(2 * HOUR)
    page = wired_to(home.start())
    blinds = [name for name, gadget in home.gadgets.items() if gadget.kind == "cover"]
    for position in [20, 80] * rounds:
        for name in blinds:
            home.publish(f"sunbell/home/device/{name}/set", str(position))
        home.pass_time(30)
    assert "06:00 Bell Missed" in part(page, "history")
    home.stop()
    assert "06:00 Bell Missed" in part(wired_to(home.start()), "history")


@pytest.mark.parametrize(
    ("payload", "later_s", "expected"),
    [
        ("21.349999", 0, "It read 21.35 (just now)."),
        ("61234.5 lx", 120, "It read 61,234 lx (2 minutes ago)."),
        ("unavailable", 0, "It was reported as unavailable just now. Check its battery"),
        ("banana", 0, "What it sent just now is no reading."),
        ("21", 2 * HOUR, "It was last heard 2 hours ago, which is too long."),
    ],
)
def test_a_sensor_says_what_it_read_or_why_that_does_not_count(payload, later_s, expected):
    home = small_home(conditions={"warm": {"topic": "t", "above": 20, "max_age": "1h"}}).start()
    home.publish("t", payload)
    home.wait(later_s)
    assert expected in part(wired_to(home), "conditions")


def test_sunshine_has_a_row_and_a_window_under_a_cloud_is_not_called_sunny():
    home, page = family("2027-06-21T13:00+02:00")
    home.publish("weather", '{"lux": 110000}')
    assert "Sunshine, in lx It read 110,000 (just now)." in part(page, "conditions")
    assert re.search(r"South \d+ W/m² of direct Sun on the glass. Sunny", part(page, "windows"))
    home.publish("weather", '{"lux": 3000}')
    assert "South 0 W/m² of direct Sun on the glass. Clouded over" in part(page, "windows")


def test_a_rule_says_what_it_does_and_in_december_blames_its_dates():
    text = FAMILY + '\n[rules.bell]\nat = "06:00"\ndo = { post = "http://127.0.0.1/secret" }'
    home, page = family("2026-12-31T22:07+01:00", text)
    home.publish("weather", '{"rain_24h_mm": 9}')
    said = part(page, "controls")
    assert "Closed: Bedroom shutter and Bathroom shutter." in said
    assert "At least 20% open: Bedroom shutter." in said
    assert "Bell At 06:00. It calls a web address." in said
    assert re.search(r"On: Garden pump. Begins at 06:00 on Sat 1 May. Bell", said)
    assert "secret" not in page.get("/").text


def test_moves_come_before_twilights():
    _, page = family()
    said = part(page, "coming")
    assert re.search("07:00 Bay window, Side window and 4 more: open", said)
    assert "dawn" not in said.lower()


def test_the_calendar_has_the_sun_and_the_eclipses_at_an_address_that_needs_no_more():
    home = WiredHome(BARCELONA | {"events": []}, "2027-06-21T12:00Z", web={"token": "see-it"})
    page = wired_to(home.start())
    text = page.get("/", headers={"Authorization": "Bearer see-it"}).text
    address = "/" + html.unescape(re.search('href="(calendar.ics[^"]*)"', text)[1])
    titles = [own.summary.value for own in vobject.readOne(page.get(address).text).vevent_list]
    assert [titles.count(title) for title in ("Sunrise", "Sunset")] == [366, 366]
    assert 0 < len([title for title in titles if "clipse" in title]) <= len(titles) - 2 * 366 < 30
    assert "see-it" not in text
    for refused in address[:-1], address.replace("calendar.ics", ""), "/calendar.ics?key=":
        assert page.get(refused).status_code == 401


def test_another_day_has_its_own_times_and_none_of_today():
    _, page = family()
    said = plain_words(page, "/?date=2027-12-21").partition("Another day's plan")[0]
    # Munich's civil dusk is just before 17:00 at midwinter.
    assert re.search(r"Over the sink Closed until 07:00; closed from 16:5\d\.", said)
    assert "Garden pump Nothing switches it on." in said
    assert ("tomorrow" in said, "Night, until" in said) == (False, False)


def test_a_notice_begins_with_a_capital_and_a_lull_is_not_called_well():
    home, page = family()
    lamp = home.gadgets["porch_light"]
    for _ in range(2):
        home.unplug(lamp)
        home.pass_time(90)
        home.deaf.clear()
        lamp.connect()
        home.pass_time(60)
    notices = [own["message"] for own in home.received if own["event_type"] == "trouble"]
    assert notices[0] == "Porch light is offline. Check that it has power."
    assert ("keeps coming back" in plain_words(page), "is well" in plain_words(page)) == (
        True,
        False,
    )


def test_the_forecast_has_the_fade_of_a_lamp_that_is_given_by_its_topics():
    lamp = {
        "kind": "light",
        "publish": "l",
        "payload": "key=secret,${brightness}",
        "state_topic": "s",
    }
    rules = {"wake": {"from": "13:00", "until": "14:00", "fade": "30m", "set": {"lamp": "on"}}}
    page = wired_to(small_home(devices={"lamp": lamp}, rules=rules).start())
    text = page.get("/").text
    heights = re.findall(r'class="fill" x="5[^>]*height="([\d.]+)"', text)
    assert (len(heights) > 10, float(heights[0]) < 4, heights[-1]) == (True, True, "16.0")
    assert "secret" not in text


def test_stop_on_a_room_that_stands_still_changes_nothing():
    home, page = family()
    home.pass_time(300)
    before = places(home), page.get(SITE).json["devices"]
    for room in "living_room", "kitchen", "office":
        assert page.post(f"{SITE}/rooms", json={"room": room, "kind": "blind", "set": "stop"}).json[
            "done"
        ]
    home.pass_time(300)
    assert places(home) == before[0]
    assert [own["by"] for own in page.get(SITE).json["devices"]] == [own["by"] for own in before[1]]


@pytest.mark.parametrize(
    ("typed", "name"),
    [("Tromso", "Tromsø"), ("lodz", "Łódź"), ("aero", "Ærø"), ("giessen", "Gießen"), ("ø", "Bodø")],
)
def test_a_search_needs_no_special_letters(typed, name):
    settings = Settings.model_validate({"sites": {name: BARCELONA, "Vic": BARCELONA}})
    found = application(settings).test_client().get("/api/sites", query_string={"q": typed}).json
    assert [own["site"] for own in found] == [name]


@pytest.mark.parametrize(("path", "root"), [("/?site=nowhere", "./"), ("/a/b/c", "../../")])
def test_a_browser_that_is_lost_gets_a_way_back(path, root):
    answer = wired_to(small_home().start()).get(path, headers={"Accept": "text/html"})
    assert (answer.status_code, f'<a href="{root}">Back' in answer.text) == (404, True)


def upset(home, luck):
    """Let something go wrong, or a person act. `mend` undoes what lasts."""
    name, kind = luck.choice(["sink", "terrace_door", "bay_window"]), luck.randrange(6)
    if kind == 0:
        home.publish(DOOR, '{"contact": false}', True)
    elif kind == 1:
        home.crash()
        home.wait(luck.choice([10, 2000]))
        home.start()
    elif kind == 2:
        home.gadgets[name].by_hand(position=luck.randrange(101))
    elif kind == 3:
        home.unplug(home.gadgets[name])
    elif kind == 4:
        home.lose_connection()


def mend(home):
    home.broker_up = True
    for gone in sorted(home.deaf):
        home.deaf.remove(gone)
        home.gadgets[gone].connect()
    home.publish(DOOR, '{"contact": true}', True)


def test_over_a_week_with_outages_each_tap_does_what_the_page_announced():
    home, _ = family("2027-06-21T00:00+02:00")
    luck, announced = random.Random(34), []
    switches = [("modes/party", "on", True)] * 2
    switches += [(f"rules/{name}", "enabled", False) for name in ("night", "sleep", "evening")]
    for day, hour in product(range(21, 28), ("01", "05", "17", "22")):
        home.pass_time(at(f"2027-06-{day}T{hour}:04+02:00") - home.clock.now())
        home.publish("weather", f'{{"lux": {luck.choice([2000, 90000])}, "rain_24h_mm": 0}}', True)
        upset(home, luck)
        home.pass_time(150)
        page, (path, key, first) = wired_to(home), luck.choice(switches)
        for on in first, not first:
            before, moves = places(home), page.get(f"{SITE}/{path}/moves?on={str(on).lower()}").json
            assert page.post(f"{SITE}/{path}", json={key: on}).status_code == 200
            home.pass_time(45)
            promised = {
                move["device"]: (move["wanted"].get("position"), move["wanted"].get("on"))
                for move in moves
                if not move["waits"]
            }
            moved = {name: place for name, place in places(home).items() if place != before[name]}
            assert moved == promised, (day, hour, path, on)
            announced += [move["waits"] for move in moves]
        mend(home)
    assert (announced.count(False) > 60, announced.count(True) > 5) == (True, True)
