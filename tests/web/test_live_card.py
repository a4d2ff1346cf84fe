"""The live card in a real browser, held to the cues that the real daemon sends."""

import random
import re

import pytest

from tests.peers.node import npm_package
from tests.support.broker import wait_until
from tests.support.browser import chromium, complaints, emulate
from tests.support.field import Field
from tests.support.given import at
from tests.web.test_remote import AXE, SMALL_TARGETS, find

pytestmark = pytest.mark.browser

CADIZ = 'latitude = 36.53\nlongitude = -6.29\naltitude_m = 10\ntimezone = "Europe/Madrid"'
EDGE = 'latitude = 36.74\nlongitude = -6.29\ntimezone = "Europe/Madrid"'
LUXOR = 'latitude = 25.69\nlongitude = 32.64\ntimezone = "Africa/Cairo"'
BEFORE_TOTALITY, IN_TOTALITY = at("2027-08-02T08:45"), at("2027-08-02T08:46")  # at Cádiz
LINK_STATES = ("up", "questions", "answers", "dropped")
SPEAKER = "#live button"
# All that the card shows of the present, without its timetable.
NOW = "#live .now"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as own:
        emulate(own, 390)
        yield own


@pytest.fixture
def field_at(browser, broker, cleanup):
    return lambda *own, **more: cleanup.enter_context(Field(browser, broker, *own, **more))


def tap(field, part):
    find(field.browser, part).click()


def go_into_totality(field):
    field.live(IN_TOTALITY - field.clock.now())
    assert field.says_total


@pytest.mark.parametrize(
    ("site", "start", "length_s", "is_total", "phone_ahead_s"),
    [
        pytest.param(CADIZ, "2027-08-02T08:44:50", 230, True, 60, id="cadiz"),
        pytest.param(EDGE, "2027-08-02T08:45:40", 150, False, -60, id="edge"),
        pytest.param(LUXOR, "2027-08-02T10:01:30", 440, True, -60, id="luxor"),
        pytest.param(CADIZ, "2028-01-26T16:52:10", 470, False, 60, id="ring"),
    ],
)
def test_the_card_says_total_between_the_cues_and_at_no_other_instant(
    site, start, length_s, is_total, phone_ahead_s, field_at, cli
):
    field, dice = field_at(site, at(start), phone_ahead_s), random.Random(start)
    tap(field, SPEAKER)
    end = at(start) + length_s
    planned = cli.json(f"plan --from {start}Z --events countdown")
    due = {own["timestamp"]: own["id"] for own in planned if own["timestamp"] < end}
    upsets = [dice.uniform(at(start), end) for _ in range(24)]
    states = dict(zip(sorted(upsets), dice.sample(LINK_STATES * 6, 24), strict=True))
    for time in sorted({*due, *states, *range(int(at(start)) + 5, int(end), 5)}):
        field.live(max(time + 0.001 - field.clock.now(), 0))
        if time in due:  # the daemon drops a cue that it finds late
            field.listener.wait("+/+/event/eclipse_cue", lambda own: own.json["id"] == due[time])  # noqa: B023
        field.link.become(states.get(time, field.link.state))
        assert "100%" not in field.text(NOW)
        assert not re.search(r"\bnow\b", field.text("#sky"))

    sent = {own.json["cue"]: own.json for own in field.listener.on("+/+/event/eclipse_cue")}
    assert ("totality" in sent) == is_total
    begin, until = (sent[cue]["timestamp"] if is_total else 0 for cue in ("totality", "glasses_on"))
    for time, sign in field.signs:
        headline, *message = re.split("\n+", sign.strip())
        if not begin <= time < until:
            assert headline == "Glasses on", time
            assert is_total or "total" not in sign.lower()
            assert not re.match("Totality|Halfway", "".join(message)), time
        elif begin + 0.5 < time < until - 1:
            assert headline == "Totality", time
    spoken = [text for text, _ in field.run("return phone.spoken")[1:]]
    assert spoken == [own["message"] for own in sent.values()]
    assert complaints(field.browser) == []


def test_a_slow_answer_shrinks_totality_at_both_ends(field_at, cli):
    field = field_at(CADIZ, BEFORE_TOTALITY)
    cues = {
        own["cue"]: own["timestamp"]
        for own in cli.json("plan --from 2027-08-02 --events countdown")
    }
    field.link.become("dropped")
    field.upset(0, 0, 5)  # so that the quick answers are forgotten
    for state in ("questions", "answers"):
        field.link.become(state)
        field.live_until(lambda: field.link.held[state])  # noqa: B023
        field.live(1.5)
    answers = field.run("return phone.answers")
    field.link.become("questions")
    wait_until(lambda: field.run("return phone.answers") > answers)
    field.link.become("dropped")
    field.live(240)
    total = [time for time, sign in field.signs if sign.startswith("Totality")]
    assert (
        cues["totality"] + 1.4
        < total[0]
        < cues["mid_totality"]
        < total[-1]
        < cues["glasses_on"] - 1.4
    )


def test_in_any_doubt_it_falls_to_glasses_on_until_it_has_asked_again(field_at):
    field = field_at(CADIZ + '\nlanguage = "es"', BEFORE_TOTALITY)
    tap(field, SPEAKER)
    go_into_totality(field)
    upsets = {
        "asleep, with its timers": (5, 0, 5),
        "frozen": (5, 5, 5),
        "its clock set back": (0, 0, -3),
        "its clock set forward": (0, 0, 3),
    }
    for name, upset in upsets.items():
        field.link.become("dropped")
        field.run("phone.spoken = []")
        field.upset(*upset)
        assert not field.says_total, name
        field.live(3)
        assert "not sure of the time" in field.text(NOW), name
        assert not field.says_total, name
        assert field.run("return phone.spoken[0]") == ["¡Ponte las gafas! Póntelas ya.", "es"]
        field.link.become("up")
        field.live_until(lambda: field.says_total)

    # A phone shows its last frame again as it wakes, so that must be safe before it sleeps.
    field.run("""
        Object.defineProperty(document, "hidden", { value: true });
        document.dispatchEvent(new Event("visibilitychange"));
    """)
    assert not field.says_total


def test_a_script_that_stops_leaves_glasses_on_showing(field_at):
    field = field_at(CADIZ, BEFORE_TOTALITY)
    go_into_totality(field)
    style = "getComputedStyle(document.querySelector('.sign%s)"
    opacity, beneath = style % " > div')" + ".opacity", style % "'), '::before'" + ".content"
    assert field.run(f"phone.live(100); return {opacity}") == "1"
    wait_until(lambda: field.run(f"return {opacity}") == "0")
    assert "Glasses on" in field.run(f"return {beneath}")


def test_a_totality_that_is_over_does_not_come_back_with_a_clock_that_was_held_up(field_at):
    field = field_at(CADIZ, BEFORE_TOTALITY)
    go_into_totality(field)
    field.run("phone.live(150000)")  # as when a rehearsal's process is stopped, and its clock waits
    assert not field.says_total
    field.upset(0, 5, 5)
    answers = field.run("return phone.answers")
    field.live_until(lambda: field.run("return phone.answers") > answers + 2)
    assert not field.says_total


def test_after_a_start_in_totality_it_says_glasses_on_as_the_daemon_does(field_at):
    field = field_at(CADIZ, IN_TOTALITY)
    assert field.listener.wait("+/+/event/eclipse_cue").json["cue"] == "glasses_on"
    assert not field.says_total
    assert "sunbell has restarted" in field.text(NOW)


def test_an_unchecked_clock_keeps_the_glasses_on_until_it_is_confirmed(field_at):
    web = 'control = true\ncontrol_token = "sesame"'
    field = field_at(CADIZ, BEFORE_TOTALITY, -60, web, is_checked=False)
    assert "clock has not been checked" in field.text("#trouble")
    assert re.search("It is (1m 0s|60.0s) ahead", field.text("#clock"))
    assert "Confirm the clock" not in field.text("#clock")
    field.live(60)
    assert {sign.split("\n")[0] for _, sign in field.signs} == {"Glasses on"}
    assert "clock has not been checked" in field.text(NOW)

    field.upset(0, 0, 59.6)
    field.live_until(lambda: "Confirm the clock" in field.text("#clock"))
    tap(field, "#clock button")
    wait_until(lambda: field.run("return document.querySelector('#unlock').open"))
    field.live(5)
    field.browser.find_element("css selector", "#unlock input").send_keys("sesame\n")
    field.listener.wait("sunbell/clock", lambda message: message.text == "confirmed")
    field.live_until(lambda: field.says_total)


def test_axe_finds_nothing_serious_and_it_fits_a_phone(field_at, browser):
    axe = (npm_package("axe-core", "4") / "axe.min.js").read_text(encoding="utf-8")
    field = field_at(CADIZ, BEFORE_TOTALITY, 0, "control = true", is_checked=False)
    browser.set_script_timeout(120)
    field.run(axe)
    field.run("document.querySelector('#live details').open = true")
    for scheme in ("dark", "light"):
        emulate(browser, 390, scheme)
        found = browser.execute_async_script(AXE)
        assert [own for own in found if own[0] in ("serious", "critical")] == []
    assert field.run(SMALL_TARGETS) == []
    assert field.run("return document.documentElement.scrollWidth") <= 390
