"""What needs no real Home Assistant: settings, secrets, and a server that talks nonsense."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from sunbell.cli.terminal import Terminal
from sunbell.links.homeassistant.access import read_token
from sunbell.links.homeassistant.link import HomeAssistantLink
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.send_queue import SendQueue
from sunbell.service.page.inputs import page_settings
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.load.source import SettingsSource
from sunbell.setup.reach import _ask_address
from tests.support.broker import free_port, wait_until
from tests.support.stand_in import StandIn

SITE = "[sites.home]\nlatitude = 41\nlongitude = 2\n"
LINK = '[homeassistant]\nurl = "http://127.0.0.1:1"\ntoken = "s3cret"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINK + '[devices]\na = { kind = "blind", homeassistant = "light.a" }', "is a light; give"),
        (LINK + '[devices]\na = { kind = "light", homeassistant = "Sofa" }', "is not the id of"),
        (LINK + '[conditions]\na = { entity = "wind", above = 1 }', "give the id of an entity"),
        (LINK + '[conditions]\na = { entity = "a.b", equals = true }', '"on" or "off"'),
        (LINK + '[conditions]\na = { entity = "a.b", topic = "a", above = 1 }', "keep one"),
        ('[devices]\na = { kind = "light", homeassistant = "light.a" }', "add url and token_file"),
        ('[rules.a]\nat = "12:00"\nonly_if = { not = { entity = "a.b", above = 1 } }', "a.b is in"),
        ('[homeassistant]\ntoken = "s3cret"', "url is missing"),
        ('[homeassistant]\nurl = "http://me:s3cret@host"', "takes no user or password"),
        ('[homeassistant]\nurl = "http://host"\ntoken_file = "gone"', "homeassistant.token_file"),
        (LINK + 'ca_file = "ca.pem"', "ca_file needs TLS"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_shown(cli, text, words):
    Path("sunbell.toml").write_text(SITE + text)
    message = cli.refusal("check --offline --brief")
    assert words in message
    assert "s3cret" not in message


def test_the_token_may_be_a_credential_which_a_reloads_check_cannot_see(cli, monkeypatch, tmp_path):
    Path("sunbell.toml").write_text(f'{SITE}[homeassistant]\nurl = "http://127.0.0.1:1"')
    assert cli("check --offline --brief").status == 0
    Path("homeassistant_token").write_text("s3cret\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert read_token(SettingsSource(Path("sunbell.toml")).load().homeassistant) == "s3cret"


# The refusals are those of Home Assistant's http/auth_util.py and websocket_api/auth.py.
@pytest.mark.parametrize(
    ("refusal", "words"),
    [
        ("User is not active", "activate that user"),
        ("User cannot authenticate remotely", "only from the local network"),
        ("User is local only", "only from the local network"),
        ("Invalid remote IP", "cannot tell where sunbell is"),
        ("Auth message incorrectly formatted: Got 's3cret'", "it refused the login; look"),
        ("Some later reason", 'saying "Some later reason"'),
    ],
)
def test_a_refused_login_has_its_own_reason(cli, cleanup, refusal, words):
    server = cleanup.enter_context(StandIn(refusal=refusal))
    link = LINK.replace("http://127.0.0.1:1", server.url)
    Path("sunbell.toml").write_text(f"{SITE}[mqtt]\nembedded_port = {free_port()}\n{link}")
    message = cli("check --brief").err
    assert words in message
    assert ("s3cret" in message, "long-lived" in message) == (False, False)


def test_a_port_where_nothing_listens_is_told_of_both_usual_ones(cli):
    link = LINK.replace(":1", f":{free_port()}")
    Path("sunbell.toml").write_text(f"{SITE}[mqtt]\nembedded_port = {free_port()}\n{link}")
    assert "80 on a new Home Assistant OS, else 8123" in cli("check --brief").err


@pytest.mark.parametrize(
    ("answer", "url"),
    [
        ("pi:80", "http://pi:80"),
        ("http://pi", "http://pi:80"),
        ("pi:8123/", "http://pi:8123"),
        ("pi:1880", "mqtt://pi:1880"),
        ("mqtt://pi:80", "mqtt://pi:80"),
    ],
)
def test_init_knows_home_assistant_by_either_port(monkeypatch, answer, url):
    """Only the question is asked, so nothing is connected to."""
    answers = iter([answer])
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    assert _ask_address(Terminal(), "none", or_homeassistant=True) == {"url": url}


def test_the_page_is_not_given_the_token():
    Path("sunbell.toml").write_text(SITE + LINK)
    settings = SettingsSource(Path("sunbell.toml")).load()
    assert b"s3cret" in pickle.dumps(settings)
    assert b"s3cret" not in pickle.dumps(page_settings(settings))


def test_without_a_url_nothing_of_the_link_is_imported():
    Path("sunbell.toml").write_text(f"{SITE}[homeassistant]\n[mqtt]\nurl = 'mqtt://127.0.0.1:1'")
    script = """if True:
        import sys, sunbell.cli.main, sunbell.service.daemon as daemon
        daemon.Daemon._loop = lambda _: print([name for name in sys.modules if "websocket" in name
            or "homeassistant_link" in name])
        sys.argv = ["sunbell", "run"]
        sunbell.cli.main.main()"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize(
    "garbage", ["<html>", "[]", '{"id": []}', '{"id": 1, "event": {"a": {"light.a": 5}}}']
)
def test_nonsense_ends_the_connection_and_not_the_link(cleanup, garbage, caplog):
    server, inbox = cleanup.enter_context(StandIn(garbage)), Inbox(lambda: None)
    inbox.listen_to(["light.a/device"], {})
    settings = HomeAssistantSettings(url=server.url, token="any")
    link = HomeAssistantLink(settings, inbox, SendQueue(float, print))
    link.start()
    cleanup.callback(link.stop)
    wait_until(lambda: server.logins > 1)
    assert "does not answer as Home Assistant does" in caplog.text
