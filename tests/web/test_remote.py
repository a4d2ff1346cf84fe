"""The page as a remote control, in a real browser, with simulated devices."""

import json
import re
import time

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.peers.node import npm_package
from tests.support.broker import wait_until
from tests.support.browser import chromium, complaints, emulate
from tests.support.given import at
from tests.support.house import FAMILY, FamilyHouse, House
from tests.web.test_family import TECHNICAL

pytestmark = pytest.mark.browser

LOUNGE = "[data-api$=lounge]"
IN_BARCELONA = FAMILY.replace("= 48.2", "= 41.39").replace("= 11.6", "= 2.17")
AXE = """
axe.run().then((results) => arguments[0](results.violations.map(
    (own) => [own.impact, own.id, own.nodes.map((node) => node.html.slice(0, 120))])))
"""
UNFOLD_ALL = (
    "for (const own of document.querySelectorAll('details:not(.technical)')) own.open = true"
)
UNTIL_STILL = """
const look = (was, frames) => frames > 10 ? arguments[0]()
    : requestAnimationFrame(() => look(scrollY, scrollY === was ? frames + 1 : 0));
look(scrollY, 0);
"""
SHOWN_PANELS = "return [...document.querySelectorAll('.panel')].filter((own) => own.offsetHeight)"
SMALL_TARGETS = """
return [...document.querySelectorAll("button, summary, input, #tabs a")]
    .filter((own) => own.checkVisibility() && Math.min(own.offsetHeight, own.offsetWidth) < 43)
    .map((own) => own.outerHTML)
"""


@pytest.fixture
def browser(tmp_path, cleanup):
    own = cleanup.enter_context(chromium(tmp_path / "profile"))
    emulate(own, 390, height=660)  # what a small phone leaves of its screen
    return own


def text(browser, part):
    return browser.execute_script("return document.querySelector(arguments[0]).innerText", part)


def find(browser, part):
    """The element, in the middle of the screen, where the tabs do not cover it."""
    element = browser.find_element("css selector", part)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    return element


def unfold(browser, row):
    find(browser, f"{row} summary").click()


def tap(browser, row, name):
    buttons = find(browser, row).find_elements("css selector", "button")
    next(button for button in buttons if button.text.startswith(name)).click()


def bottom(browser, part):
    script = "return document.querySelector(arguments[0]).getBoundingClientRect().bottom + scrollY"
    return browser.execute_script(script, part)


def test_a_tap_moves_a_blind_and_the_page_shows_it_confirmed(browser, mosquitto, cleanup):
    house = cleanup.enter_context(House(mosquitto()))
    house.becomes("lounge", by="sun", status="confirmed")
    browser.get(house.address)
    browser.execute_script("window.untouched = true")

    house.bench.covers_wait = True
    unfold(browser, LOUNGE)
    tap(browser, LOUNGE, "Open")
    wait_until(lambda: "On its way" in text(browser, LOUNGE))
    assert browser.find_elements("css selector", "[data-hurry]")
    house.bench.do(setattr, house.bench, "covers_wait", False)
    wait_until(lambda: "Set by hand" in text(browser, f"{LOUNGE} .status"))
    assert (house.bench.lounge.position, text(browser, f"{LOUNGE} .state")) == (100, "Open")
    assert "; confirmed." in find(browser, f"{LOUNGE} .technical").get_property("textContent")
    assert find(browser, f"{LOUNGE} details").get_property("open")

    find(browser, "[href='#rules']").click()
    tap(browser, "[data-api$=wake]", "Skip 07:30 tomorrow")
    wait_until(lambda: "Skips 07:30 tomorrow" in text(browser, "[data-api$=wake]"))
    assert browser.execute_script("return window.untouched")
    assert complaints(browser) == []


def test_a_family_sees_trouble_first_and_every_room_in_three_screens(browser, mosquitto, cleanup):
    house = cleanup.enter_context(
        FamilyHouse(mosquitto(), 'token = "see"\ncontrol = true\ncontrol_token = "move"')
    )
    browser.get(f"{house.address}?token=see")
    assert text(browser, "#verdict") == "All is well"
    house.lose("sink", "table", "pump", "porch_light")
    wait_until(lambda: "And 2 more" in text(browser, "#trouble"))
    assert (text(browser, "#verdict"), "is offline" in text(browser, "#trouble")) == (
        "Needs attention",
        True,
    )
    screen = 660 - find(browser, "#tabs").rect["height"]
    assert 0 < bottom(browser, "#trouble") < bottom(browser, "#modes") <= screen
    assert bottom(browser, "#rooms") <= 3 * screen

    browser.execute_script(UNFOLD_ALL)
    for link in browser.find_elements("css selector", "#tabs a"):
        link.click()
        assert len(browser.execute_script(SHOWN_PANELS)) == 1
        assert re.findall(TECHNICAL, text(browser, "body")) == []
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
        assert browser.execute_script(SMALL_TARGETS) == []

    manifest = browser.execute_cdp_cmd("Page.getAppManifest", {})
    assert (manifest["errors"], json.loads(manifest["data"])["short_name"]) == ([], "Home")
    faults = browser.execute_cdp_cmd("Page.getInstallabilityErrors", {})
    assert faults["installabilityErrors"] == []


def test_a_room_is_refused_plainly_and_a_rule_asks_first(browser, mosquitto, cleanup):
    house = cleanup.enter_context(FamilyHouse(mosquitto()))
    bench, room, night = house.bench, "[data-room=living_room]", "[data-api$=night]"
    browser.get(house.address)
    tap(browser, room, "Open")
    house.becomes("terrace_door", by="hand", status="confirmed")
    house.listener.publish("zigbee2mqtt/door", '{"contact": false}')
    wait_until(lambda: "It stays up" in text(browser, "[data-api$=terrace_door]"))
    tap(browser, room, "Close")
    refusal = "Terrace door. It stays up: the terrace door is open."
    wait_until(lambda: refusal in text(browser, f"{room} > .answer"))
    wait_until(lambda: (bench.bay_window.position, bench.terrace_door.position) == (0, 100))
    assert "zigbee2mqtt/door" not in text(browser, "body")
    unfold(browser, f"{room} > .answer")
    assert "contact is false on zigbee2mqtt/door" in text(browser, "body")

    find(browser, "[href='#rules']").click()
    for button, position in (("Cancel", 0), ("Switch off", 100)):
        find(browser, f"{night} .toggle").click()
        wait_until(lambda: find(browser, "#confirm").is_displayed())
        assert "Switch off Night?" in text(browser, "#confirm")
        assert "Over the sink will open." in text(browser, "#confirm")
        assert house.web("/api/sites/home").json["rules"][0]["enabled"]
        tap(browser, "#confirm", button)
        wait_until(lambda: not browser.find_elements("css selector", "[aria-busy]"))
        wait_until(lambda position=position: bench.sink.position == position)
    assert "Switched off" in text(browser, night)

    find(browser, "[href='#home']").click()
    find(browser, "[data-api$=party] .toggle").click()  # it moves nothing now, so it does not ask
    wait_until(lambda: "On until 06:07 tomorrow" in text(browser, "#modes"))


def test_an_update_does_not_fight_a_finger_on_a_slider(browser, mosquitto, cleanup):
    house = cleanup.enter_context(FamilyHouse(mosquitto()))
    lamp, row = house.bench.sofa_lamp, "[data-api$=sofa_lamp]"
    house.becomes("sofa_lamp", by="rule", status="confirmed")
    browser.get(house.address)
    unfold(browser, row)
    dimmer, kelvin = find(browser, f"{row} [name=brightness]"), lamp.kelvin
    ActionChains(browser).click_and_hold(dimmer).move_by_offset(-50, 0).perform()
    held = dimmer.get_property("value")
    house.listener.publish("sunbell/home/device/sofa_lamp/set", '{"brightness": 95}')
    wait_until(lambda: dimmer.get_dom_attribute("value") == "95")
    assert dimmer.get_property("value") == held
    ActionChains(browser).release().perform()
    wait_until(lambda: abs(lamp.brightness - int(held)) <= 1)
    wait_until(lambda: dimmer.get_dom_attribute("data-held") is None)
    house.listener.publish("sunbell/home/device/sofa_lamp/set", '{"brightness": 80}')
    wait_until(lambda: dimmer.get_property("value") == "80")
    assert (lamp.kelvin, browser.switch_to.active_element) == (kelvin, dimmer)


def touch(browser, part, right_px, up_px):
    """A finger lands on the middle of the element, moves, and rests before it lifts.

    A fling would go on scrolling under the next touch, which then only stops the page.
    """
    script = "const b = arguments[0].getBoundingClientRect(); return [b.x + b.width / 2, b.y + 20]"
    x, y = browser.execute_script(script, find(browser, part))
    began = time.time() - 2
    for step, kind in enumerate(["touchStart", *["touchMove"] * 8]):
        points = [{"x": x + step / 8 * right_px, "y": y - step / 8 * up_px}]
        event = {"type": kind, "touchPoints": points, "timestamp": began + step / 20}
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    browser.execute_async_script(UNTIL_STILL)


def test_a_finger_that_scrolls_from_a_slider_sends_nothing(browser, mosquitto, cleanup):
    house = cleanup.enter_context(FamilyHouse(mosquitto()))
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})
    browser.get(house.address)
    browser.execute_script(UNFOLD_ALL + "; onpointercancel = () => { window.scrolled = true }")
    touch(browser, "[data-api$=bedside_lamp] [name=kelvin]", 60, 0)  # that lamp is off
    for part in "[data-api$=bedside_lamp] [name=brightness]", "[data-api$=sink] [name=position]":
        browser.execute_script("window.scrolled = false")
        touch(browser, part, 0, 150)
        wait_until(lambda: browser.execute_script("return window.scrolled"))
    touch(browser, "[data-api$=table] [name=position]", 60, 0)  # this is meant, and comes last
    house.becomes("table", by="hand", status="confirmed")
    commands = [
        row["id"].split("/")[2] for row in house.web("/api/history").json if row["output"] == "page"
    ]
    assert (commands, house.bench.bedside_lamp.on, house.bench.sink.position) == (
        ["table"],
        False,
        0,
    )


def test_a_refusal_is_said_once_and_a_changed_password_is_named(browser, mosquitto, cleanup):
    web = 'token = "see"\ncontrol = true\ncontrol_token = "move"'
    house, room = cleanup.enter_context(FamilyHouse(mosquitto(), web)), "[data-room=kitchen]"
    house.lose("sink", "table")
    browser.get(f"{house.address}?token=see")
    browser.execute_script("localStorage.setItem('sunbell control token', 'an old one')")
    browser.refresh()
    tap(browser, room, "Open")
    wait_until(lambda: find(browser, "#unlock").is_displayed())
    assert "not right" not in text(browser, "#unlock")
    tap(browser, "#unlock", "Cancel")
    wait_until(lambda: "Moving things needs its password" in text(browser, room))
    assert "Bearer" not in text(browser, "body")
    tap(browser, room, "Open")
    wait_until(lambda: find(browser, "#unlock").is_displayed())
    ActionChains(browser).send_keys("move", Keys.ENTER).perform()
    wait_until(lambda: "Over the sink and By the table. It cannot be" in text(browser, room))
    assert text(browser, room).count("cannot be reached") == 1
    browser.add_cookie({"name": "sunbell", "value": "that of an old token"})
    wait_until(lambda: "password has changed" in text(browser, "body"))
    assert "sunbell cannot be reached" not in text(browser, "body")


def test_it_works_by_keyboard_and_asks_once_for_its_token(browser, mosquitto, cleanup):
    web = 'control = true\ntoken = "see"\ncontrol_token = "möve"'
    house = cleanup.enter_context(House(mosquitto(), web))
    house.becomes("lounge", by="sun", status="confirmed")
    browser.get(f"{house.address}?token=see")

    def press(*keys):
        ActionChains(browser).send_keys(*keys).perform()

    def is_asking():
        return browser.execute_script("return document.getElementById('unlock').open")

    unfold(browser, LOUNGE)
    for _ in range(10):
        if browser.switch_to.active_element.text != "Close":
            press(Keys.TAB)
    press(Keys.ENTER)
    wait_until(is_asking)
    press("see", Keys.ENTER)
    wait_until(lambda: is_asking() and "not right" in text(browser, "#unlock"))
    press("möve", Keys.ENTER)
    wait_until(lambda: text(browser, f"{LOUNGE} .state") == "Closed")
    # The focus has outlived the page's updates. The slider is before Open, Stop and Close.
    ActionChains(browser).key_down(Keys.SHIFT).send_keys(Keys.TAB * 3).key_up(Keys.SHIFT).perform()
    press(Keys.END)
    wait_until(lambda: house.bench.lounge.position == 100)
    browser.refresh()
    find(browser, "[data-api$=porch] .toggle").click()
    wait_until(lambda: house.bench.porch.on)


def test_axe_finds_nothing_serious_by_day_or_night_or_in_an_eclipse(browser, mosquitto, cleanup):
    axe = (npm_package("axe-core", "4") / "axe.min.js").read_text(encoding="utf-8")
    house = cleanup.enter_context(
        FamilyHouse(mosquitto(), start="2028-01-26T17:45+01:00", text=IN_BARCELONA)
    )
    house.lose("pump")
    house.listener.wait("sunbell/home/eclipse")
    browser.set_script_timeout(120)
    for width, scheme in ((390, "light"), (390, "dark"), (1280, "light")):
        emulate(browser, width, scheme)
        browser.get(house.address)
        assert "Garden pump is offline" in text(browser, "#trouble")
        browser.execute_script(axe)
        browser.execute_script(
            "for (const own of document.querySelectorAll('details')) own.open = true"
        )
        for link in browser.find_elements("css selector", "#tabs a"):
            link.click()
            found = browser.execute_async_script(AXE)
            assert [own for own in found if own[0] in ("serious", "critical")] == []
    house.clock.go_to(at("2028-01-26T17:54+01:00"))
    wait_until(lambda: "The Sun sets in eclipse at 17:59" in text(browser, "#live .step"))
    assert text(browser, "#live [role=timer]").startswith("in 5m")  # not by the browser's clock
