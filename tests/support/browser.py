import os
import shutil

from selenium import webdriver


def chromium(profile):
    """Headless, in a zone far from the sites', and unable to look up any name."""
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert program, "install Chromium"
    assert driver, "install ChromeDriver"
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = [
        *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
        *("disable-background-networking", "disable-component-update", "hide-scrollbars"),
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"user-data-dir={profile}",
        *(["no-sandbox"] if os.geteuid() == 0 else []),
    ]
    for flag in flags:
        options.add_argument(f"--{flag}")
    browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Pacific/Honolulu"})
    return browser


def emulate(browser, width, scheme="light", height=900):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    features = [{"name": "prefers-color-scheme", "value": scheme}]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})


def complaints(browser):
    """The console's lines, less failed downloads: a reload of the settings cuts those short."""
    lines = (line for line in browser.get_log("browser") if line["source"] != "network")
    return [line for line in lines if "icon from the Manifest" not in line["message"]]
