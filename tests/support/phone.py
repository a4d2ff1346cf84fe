"""A browser that is used by what its screen says, and counts the taps and the typed answers."""

import os
from pathlib import Path

from selenium.common import ElementClickInterceptedException, StaleElementReferenceException

from tests.support.broker import wait_until

_FIND = """
const [selector, words, under] = arguments;
const holds = (part, text) => part.innerText.includes(text) || part.ariaLabel?.includes(text);
const found = [...document.querySelectorAll(selector)].filter((part) =>
    part.checkVisibility() && !part.closest("[inert]") && (!words || holds(part, words))
    && (!under || part.closest("fieldset")?.querySelector("legend").innerText.includes(under)));
const best = found.find((part) => part.innerText.trim() === words) ?? found[0];
best?.scrollIntoView({block: "center"});
return best;
"""


class Phone:
    """With SUNBELL_SCREENS set to a folder as the tests start, it keeps a PNG of each screen."""

    screens = os.environ.get("SUNBELL_SCREENS")

    def __init__(self, browser):
        self.browser, self.taps, self.typed = browser, 0, 0

    @property
    def text(self):
        return self.browser.execute_script("return document.body?.innerText ?? ''")

    def sees(self, words):
        try:
            wait_until(lambda: words in self.text, repr(words))
        except AssertionError as error:
            raise AssertionError(f"{error} in:\n{self.text}") from None
        assert self.browser.execute_script("return document.documentElement.scrollWidth") <= 390
        if self.screens:
            number = len(list(Path(self.screens).iterdir()))
            self.browser.save_screenshot(f"{self.screens}/{number:03}.png")
        return self

    def _find(self, selector, words=None, under=None):
        try:
            return wait_until(lambda: self.browser.execute_script(_FIND, selector, words, under))
        except AssertionError:
            raise AssertionError(f"no {words or under!r} in:\n{self.text}") from None

    def tap(self, *labels, under=None):
        """Each of these in turn. `under` has words of the question that they belong to."""
        for label in labels:
            wait_until(lambda label=label: self._try_to_tap(label, under), f"a tap on {label!r}")
            self.taps += 1
        return self

    def _try_to_tap(self, label, under):
        try:
            self._find("button, a, label", label, under).click()
        except (StaleElementReferenceException, ElementClickInterceptedException):
            return False
        return True

    def type(self, question, text):
        field = self._find("input:not([type=checkbox])", under=question)
        self.taps += field != self.browser.switch_to.active_element
        self.typed += 1
        if field.get_property("type") == "time":  # its keys depend on the locale
            self.browser.execute_script("arguments[0].value = arguments[1]", field, text)
        else:
            field.clear()
            field.send_keys(text)
        return self

    def choose(self, question, label):
        """One option of a list, which takes a tap to open."""
        lists = self._find("select", under=question).find_element("xpath", "..")
        next(o for o in lists.find_elements("css selector", "option") if o.text == label).click()
        self.taps += 2
        return self
