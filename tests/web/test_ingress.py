"""The page behind Home Assistant's ingress: who is let in, and whose commands count."""

import pickle

import pytest
from pydantic import ValidationError

from sunbell.settings.web import WebSettings
from tests.support.given import BARCELONA
from tests.support.simulation import WiredHome
from tests.support.web import wired_to

PEER, PARTY = "127.0.0.2", "/api/sites/home/modes/party"


@pytest.fixture
def page():
    web = pickle.loads(pickle.dumps(WebSettings.behind_ingress(PEER, control=True)))
    home = WiredHome(BARCELONA, "2027-06-21T17:10+02:00", web=web, modes={"party": {}})
    home.start()
    client = wired_to(home)
    client.environ_base["REMOTE_ADDR"] = PEER
    return client


def test_only_the_peer_is_let_in(page):
    assert page.get("/", headers={"Host": "any.example"}).status_code == 200
    page.environ_base["REMOTE_ADDR"] = "127.0.0.1"
    for path in ("/", "/healthz", "/static/page.css", "/no-such-page"):
        assert page.get(path, headers={"X-Forwarded-For": PEER}).status_code == 403
    assert page.post(PARTY, json={"on": True}).status_code == 403


@pytest.mark.parametrize(
    ("host", "origin", "fetch_site", "status"),
    [
        ("ha.example:8123", "http://ha.example:8123", None, 200),  # plain http
        ("ha.example", "https://ha.example", "same-origin", 200),
        ("inner.example:8123", "https://ha.example", "same-origin", 200),  # a proxy's own Host
        ("ha.example:8123", "http://ha.example:1880", None, 403),  # another app's own port
        ("ha.example:8123", "null", None, 403),
        ("ha.example", "https://ha.example:1880", "same-site", 403),
        ("ha.example", "https://other.example", "cross-site", 403),
    ],
)
def test_a_command_needs_no_token_but_the_pages_own_origin(page, host, origin, fetch_site, status):
    headers = {"Host": host, "Origin": origin}
    headers |= {"Sec-Fetch-Site": fetch_site} if fetch_site else {}
    assert page.post(PARTY, json={"on": True}, headers=headers).status_code == status


def test_one_user_cannot_use_up_anothers_commands(page):
    def status(user):
        return page.post(PARTY, json={}, headers={"X-Remote-User-Id": user}).status_code

    assert any(status("child") == 429 for _ in range(1000))
    assert status("parent") == 400


@pytest.mark.parametrize("key", ["ingress", "_ingress"])
def test_no_settings_can_name_a_peer(key):
    with pytest.raises(ValidationError):
        WebSettings.model_validate({key: PEER})
