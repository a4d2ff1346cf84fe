"""sunbell as an app, under a stand-in Supervisor that fronts Home Assistant and Mosquitto."""

import signal
import subprocess
from pathlib import Path

import pytest
from selenium.webdriver.common.by import By

from sunbell.errors import InputError
from sunbell.links.homeassistant.survey import home_place, is_administrator, survey
from sunbell.settings.homeassistant import HomeAssistantSettings
from tests.homeassistant.rig import Gadget
from tests.homeassistant.supervisor import PEER, App, Supervisor, ask
from tests.support.broker import free_port, wait_until
from tests.support.browser import chromium, emulate

pytestmark = pytest.mark.homeassistant

PASSWORD = "p@ss/word:of#the%broker"
SITE = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'
# As a file may have them that has moved here from a Pi.
LEFT_OVER = """
[web]
listen = "127.0.0.1:1"
token = "to see"
control_token = "to move"
[homeassistant]
url = "https://127.0.0.1:1"
token_file = "gone"
[service]
state_dir = "elsewhere"
"""


@pytest.fixture
def locked_broker(mosquitto, tmp_path):
    """Mosquitto. Its `service` is a second listener, which only the apps' login opens."""
    logins, port = tmp_path / "logins", free_port()
    subprocess.run(["mosquitto_passwd", "-c", "-b", logins, "addons", PASSWORD], check=True)
    broker = mosquitto(f"listener {port} 127.0.0.1", f"password_file {logins}")
    login = {"username": "addons", "password": PASSWORD}
    broker.service = {"host": "127.0.0.1", "port": port, "ssl": False, **login}
    return broker


@pytest.fixture
def start_app(tmp_path, cleanup):
    apps = []

    def start(supervisor, settings=None):
        apps.append(cleanup.enter_context(App(supervisor, tmp_path / "app", settings)))
        return apps[-1]

    yield start
    for app in apps:  # pytest shows this for a test that has failed
        print(app.output)


def test_a_home_inside_home_assistant(rig, locked_broker, start_app, listen, cleanup, tmp_path):
    """One story, since Home Assistant is slow to start."""
    rig.add(pump := Gadget("switch.pump"))
    heard = listen(locked_broker)
    supervisor = cleanup.enter_context(Supervisor(rig, locked_broker.service))
    settings = SITE + '[devices]\npump = { kind = "switch", homeassistant = "switch.pump" }\n'
    app = start_app(supervisor, settings + LEFT_OVER).ready()
    heard.wait("sunbell/status", lambda message: message.text == "online")

    _only_ingress_is_served(supervisor)
    browser = cleanup.enter_context(chromium(tmp_path / "profile"))
    _a_tap_in_the_frame_switches(browser, supervisor, rig, pump)
    _it_tells_the_place_and_the_administrators(supervisor, rig)

    rig.core.process.kill()
    app.says("while Home Assistant is down")
    for question in (home_place, lambda link: is_administrator(link, "anyone")):
        with pytest.raises(InputError, match="502"):
            question(supervisor.link)

    page = supervisor.ingress("/").text + supervisor.ingress("/api/sites/home").text
    assert app.stop() == 0
    assert app.file.read_text() == settings + LEFT_OVER
    assert list(app.file.parent.iterdir()) == [app.file]
    written = b"".join(file.read_bytes() for file in app.data.iterdir())
    assert b"SQLite" in written
    for secret in (supervisor.token, PASSWORD):
        assert secret not in app.output + page
        assert secret.encode() not in written


def _only_ingress_is_served(supervisor):
    forged = {
        "X_Ingress_Path": supervisor.prefix,
        "X_Remote_User_Id": "owner",
        "X_Forwarded_For": PEER,
        "Authorization": "Bearer to move",
    }
    for path in ("/", "/healthz", "/static/page.css", "/calendar.ics", "/?token=to%20see"):
        assert ask(supervisor.app_port, path, **forged).status == 403
        assert supervisor.ingress(path, Host="ha.example:8123").status == 200
    pump = "/api/sites/home/devices/pump"
    assert ask(supervisor.app_port, pump, {"set": "on"}, **forged).status == 403
    assert supervisor.ingress(pump, {"set": "on"}, Origin="http://other.example").status == 403


def _a_tap_in_the_frame_switches(browser, supervisor, rig, pump):
    supervisor.answers.clear()
    emulate(browser, 390)
    browser.get(supervisor.panel)
    browser.switch_to.frame(0)
    assert not pump.on
    browser.find_element(By.CSS_SELECTOR, '[data-api$="/pump"] > [role=switch]').click()
    wait_until(lambda: rig.turn() or pump.on, "the pump")

    addresses = browser.execute_script(
        "return [...document.querySelectorAll('a, link, img, script, form')]"
        ".map((each) => (each.href || each.src || each.action).split('#')[0])"
    )
    base = supervisor.panel.rstrip("/") + supervisor.prefix
    assert all(address.startswith(f"{base}/") for address in addresses), addresses
    for word in ("manifest", "calendar.ics", "pictures/home/year"):
        address = next(address for address in addresses if word in address)
        assert supervisor.ingress(address.removeprefix(base)).status == 200
    assert [answer for answer in supervisor.answers if answer[1] >= 400] == []
    browser.get("about:blank")


def _it_tells_the_place_and_the_administrators(supervisor, rig):
    link, place = supervisor.link, {"latitude": -33.45, "longitude": -70.67}
    rig.core("configure", place | {"elevation": 570, "time_zone": "America/Santiago"})
    assert home_place(link) == place | {"altitude_m": 570, "timezone": "America/Santiago"}
    assert "switch.pump" in [entity[0] for entity in survey(link).entities]

    rig.core("add_user", "Partner", "system-admin")
    rig.core("add_user", "Former", "system-admin", False)
    users = rig.core("users") | {"Unknown": "0123", "Nobody": ""}
    administrators = {name for name, user_id in users.items() if is_administrator(link, user_id)}
    assert administrators == {"Owner", "Partner", "Supervisor"}
    with pytest.raises(InputError, match="only for an administrator"):
        is_administrator(HomeAssistantSettings(url=rig.url, token=rig.token), users["Owner"])


def test_a_slow_supervisor_and_a_late_broker(locked_broker, start_app, listen, cleanup):
    heard, supervisor = listen(locked_broker), cleanup.enter_context(Supervisor())
    supervisor.is_busy = True
    app = start_app(supervisor, SITE)
    wait_until(lambda: supervisor.questions)
    supervisor.is_busy = False
    app.says("(embedded; for this machine only)")
    supervisor.mqtt = locked_broker.service
    heard.wait("sunbell/status", lambda message: message.text == "online")
    app.stop()

    # From now on, a start waits for that broker.
    supervisor.mqtt, supervisor.questions = None, 0
    app = start_app(supervisor)
    wait_until(lambda: supervisor.questions)
    supervisor.mqtt = locked_broker.service
    app.says(f"Broker  mqtt://127.0.0.1:{locked_broker.service['port']}")


def test_the_files_own_broker_gets_no_login(locked_broker, start_app, listen, cleanup):
    """The file's address is one that the Supervisor's login would open."""
    service = locked_broker.service
    supervisor = cleanup.enter_context(Supervisor(mqtt=service))
    heard, app = listen(locked_broker), start_app(supervisor, SITE)
    heard.wait("sunbell/status", lambda message: message.text == "online")
    app.file.write_text(f'{SITE}[mqtt]\nurl = "mqtt://127.0.0.1:{service["port"]}"\n')
    app.popen.send_signal(signal.SIGHUP)
    app.says("mqtt.username")
    app.stop()

    # The last settings that ran are found, and it is their broker that counts.
    app = start_app(supervisor, "[sites.home]\nlatitude = 'north'\n")
    app.says("running on the last settings that ran")
    app.says("mqtt.username")
    assert not Path("state").exists()
