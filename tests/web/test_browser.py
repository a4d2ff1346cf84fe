"""The real daemon's page in a real browser."""

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.broker import wait_until
from tests.support.browser import chromium, emulate
from tests.support.noon import Noons
from tests.support.web import Web

pytestmark = pytest.mark.browser

LABEL = "<script>document.title = 'broken'</script>"
RULE = f'[rules."{LABEL}"]\nsites = "*"\nat = "solar_noon"\n'


@pytest.fixture
def browser(tmp_path, cleanup):
    return cleanup.enter_context(chromium(tmp_path / "profile"))


def text(browser, part):
    return browser.execute_script(f"return document.querySelector('{part}').innerText")


def test_an_event_arrives_without_a_reload_and_a_label_stays_text(browser, cli, broker):
    web = Web()
    Noons(broker, web.table + RULE, a=10)
    process = cli.spawn("run")
    browser.get(f"http://{web.ready().address}/")
    browser.execute_script("window.untouched = true")
    assert "Nothing has been sent" in text(browser, "#history")
    assert text(browser, "#coming [data-due]").startswith("in ")
    wait_until(lambda: "Solar noon" in text(browser, "#history"))
    assert cli.json("history")[0]["time"][11:16] in text(browser, "#history")
    assert LABEL in text(browser, "#controls")
    assert browser.execute_script("return [window.untouched, document.title]") == [
        True,
        "a · sunbell",
    ]
    assert browser.get_log("browser") == []

    banner = browser.find_element("id", "unreachable")
    assert not banner.is_displayed()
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
    drawn = "return [...document.images].filter((image) => image.naturalWidth).length"
    wait_until(lambda: browser.execute_script(drawn) == 3)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    fetched = browser.execute_script(
        "return performance.getEntriesByType('resource').map((r) => r.name)"
    )
    assert {address.split("/")[2] for address in fetched} == {web.address}

    colour = "return getComputedStyle(document.body).backgroundColor"
    light = browser.execute_script(colour)
    emulate(browser, 390, "dark")
    assert browser.execute_script(colour) != light

    ActionChains(browser).send_keys(Keys.TAB, Keys.TAB, Keys.ENTER).perform()
    wait_until(lambda: browser.title == "b · sunbell")
