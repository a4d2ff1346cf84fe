"""The real daemon's page in a real browser."""

import signal
import time

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.broker import wait_until
from tests.support.browser import chromium, complaints, emulate
from tests.support.noon import Noons
from tests.support.web import Web

pytestmark = pytest.mark.browser

LABEL = "<script>document.title = 'broken'</script>"
RULE = f'[rules."{LABEL}"]\nsites = "*"\nat = "solar_noon"\n'
DRAWN = "return [...document.images].filter((image) => image.naturalWidth).length"


@pytest.fixture
def browser(tmp_path, cleanup):
    return cleanup.enter_context(chromium(tmp_path / "profile"))


def text(browser, part):
    return browser.execute_script(f"return document.querySelector('{part}').innerText")


def bring_noon_near(process, broker, more):
    """Moves the site under the running daemon, again if a reload took longer than was allowed."""
    for reloads, delay_s in enumerate((2, 6, 18), 1):
        due = Noons(broker, more, a=delay_s).due["a"]
        process.popen.send_signal(signal.SIGHUP)
        process.says("reloaded", reloads)
        if time.time() < due:
            return


def test_an_event_arrives_without_a_reload_and_a_label_stays_text(browser, cli, broker):
    web = Web()
    Noons(broker, web.table + RULE, a=9000)
    process = cli.spawn("run")
    browser.get(f"http://{web.ready().address}/")
    browser.execute_script("window.untouched = true")
    assert "Nothing has been sent" in text(browser, "#history")
    assert text(browser, "#coming [data-due]").startswith("in ")
    bring_noon_near(process, broker, web.table + RULE)
    wait_until(lambda: "Solar noon" in text(browser, "#history"))
    assert cli.json("history")[0]["time"][11:16] in text(browser, "#history")
    assert LABEL in text(browser, "#controls")
    assert browser.execute_script("return [window.untouched, document.title]") == [
        True,
        "A · sunbell",
    ]
    assert complaints(browser) == []

    banner = browser.find_element("id", "unreachable")
    wait_until(lambda: not banner.is_displayed())
    process.kill()
    wait_until(banner.is_displayed)
    cli.spawn("run")
    wait_until(lambda: not banner.is_displayed())


def test_it_fits_a_phone_loads_only_from_itself_and_works_by_keyboard(browser, cli, broker):
    web = Web()
    Noons(broker, web.table + RULE, a=9000, b=20_000)
    cli.spawn("run")
    emulate(browser, 390, height=4000)
    browser.get(f"http://{web.ready().address}/")
    wait_until(lambda: browser.execute_script(DRAWN) == 3)
    assert [line for line in browser.get_log("browser") if "503" not in line["message"]] == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    fetched = browser.execute_script(
        "return performance.getEntriesByType('resource').map((r) => r.name)"
    )
    assert {address.split("/")[2] for address in fetched} == {web.address}

    colour = "return getComputedStyle(document.body).backgroundColor"
    light = browser.execute_script(colour)
    emulate(browser, 390, "dark")
    assert browser.execute_script(colour) != light

    # The tabs are the sky, the rules and health; then come the sites.
    ActionChains(browser).send_keys(*[Keys.TAB] * 5, Keys.ENTER).perform()
    wait_until(lambda: browser.title == "B · sunbell")


def test_pictures_that_failed_are_asked_for_again(browser, cli, broker):
    web = Web()
    Noons(broker, web.table, a=9000)
    cli.spawn("run")
    emulate(browser, 390, height=4000)
    browser.execute_cdp_cmd("Network.enable", {})
    browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["*/pictures/*"]})
    browser.get(f"http://{web.ready().address}/")
    # The first retry fails too.
    browser.execute_script("window.failed = 0; addEventListener('error', () => failed++, true)")
    wait_until(lambda: browser.execute_script("return failed") > 3)
    assert browser.execute_script(DRAWN) == 0
    browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": []})
    wait_until(lambda: browser.execute_script(DRAWN) == 3)
