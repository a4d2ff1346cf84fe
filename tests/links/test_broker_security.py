import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from tests.support.broker import free_port, wait_until
from tests.support.given import BARCELONA
from tests.support.hooks import WebServer
from tests.support.simulation import Home

SECRET = "hunter2 #é"
SITE = "[sites.home]\nlatitude = 1\nlongitude = 2\n"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    if not shutil.which("openssl") or not shutil.which("mosquitto_passwd"):
        pytest.skip("openssl or Mosquitto is not installed")
    folder = tmp_path_factory.mktemp("keys")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    signed = "-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1"
    for name, more in {"ca": "", "other": "", "server": signed, "client": signed}.items():
        line = f"{new} -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"
        subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "me", SECRET], check=True)
    (folder / "password").write_text(f"{SECRET}\r\n", encoding="utf-8")
    (folder / "mqtt_password").write_text(SECRET, encoding="utf-8")
    return folder


@pytest.fixture
def guarded(mosquitto, keys):
    """Starts a broker with a guarded listener, and writes settings that point at it."""

    def start(guard, url, *lines):
        tls = [f"{kind}file {keys}/{name}" for kind, name in
               (("ca", "ca.crt"), ("cert", "server.crt"), ("key", "server.key"))]  # fmt: skip
        guards = {
            "password": [f"password_file {keys}/users"],
            "tls": [*tls, "allow_anonymous true"],
            "certificate": [*tls, "require_certificate true", "use_identity_as_username true"],
        }
        port = free_port()
        broker = mosquitto(f"listener {port} 127.0.0.1", *guards[guard])
        settings = "\n".join(["[mqtt]", f'url = "{url}:{port}"', *lines, SITE])
        Path("sunbell.toml").write_text(settings.replace("KEYS", str(keys)), encoding="utf-8")
        return broker

    return start


CA, ME = 'ca_file = "KEYS/ca.crt"', 'username = "me"'


def certificate(name):
    return f'cert_file = "KEYS/{name}.crt"\nkey_file = "KEYS/{name}.key"'


@pytest.mark.parametrize(
    "setup",
    [
        ("password", "mqtt://127.0.0.1", ME, f'password = "{SECRET}"'),
        ("password", "mqtt://127.0.0.1", ME, 'password_file = "KEYS/password"'),
        ("password", "mqtt://me:hunter2%20%23%C3%A9@127.0.0.1"),
        ("tls", "mqtts://127.0.0.1", CA),
        ("certificate", "mqtts://127.0.0.1", CA, certificate("client")),
    ],
    ids=["password", "file", "url", "tls", "certificate"],
)
@pytest.mark.slow
def test_the_right_credentials_get_in(setup, guarded, cli, listen):
    listener, process = listen(guarded(*setup)), cli.spawn("run")
    listener.wait("sunbell/home/eclipse")
    assert process.stop() == 0
    assert "hunter2" not in process.output + repr(listener.messages)


def test_the_password_can_be_a_systemd_credential(guarded, keys, cli, monkeypatch):
    guarded("password", "mqtt://127.0.0.1", ME)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(keys))
    assert "accepts" in cli("check").out


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (("password", "mqtt://me:hunter2@127.0.0.1"), "user name or password"),
        (("password", "mqtt://127.0.0.1"), "user name or password"),
        (("password", "mqtts://127.0.0.1", CA), "scheme"),
        (("tls", "mqtts://127.0.0.1"), "certificate is not trusted"),
        (("tls", "mqtts://localhost", CA), "Hostname mismatch"),
        (("tls", "mqtt://127.0.0.1"), "scheme"),
        (("certificate", "mqtts://127.0.0.1", CA), "client certificate"),
        (("certificate", "mqtts://127.0.0.1", CA, certificate("other")), "client certificate"),
        (("tls", "mqtts://127.0.0.1", 'ca_file = "KEYS/password"'), "mqtt.ca_file"),
        (("tls", "mqtts://127.0.0.1", 'cert_file = "KEYS/client.crt"'), "mqtt.cert_file"),
        (("tls", "mqtt://127.0.0.1", CA), "need TLS"),
        (("password", "mqtt://127.0.0.1", ME, 'password_file = "none"'), "mqtt.password_file"),
    ],
)
def test_what_is_wrong_is_named(setup, words, guarded, cli):
    guarded(*setup)
    result = cli("check")
    assert result.status == 2
    assert words in result.err
    assert "hunter2" not in result.out + result.err


@pytest.mark.slow
def test_the_daemon_names_a_wrong_password_and_keeps_trying(guarded, cli, tmp_path):
    (tmp_path / "secret").write_text("hunter2 wrong")
    guarded("password", "mqtt://127.0.0.1", ME, 'password_file = "secret"')
    process = cli.spawn("run")
    process.says("refused the user name or password")
    (tmp_path / "secret").write_text(SECRET, encoding="utf-8")
    process.says("connected to")
    assert "hunter2" not in process.output


@pytest.mark.parametrize("scheme", ["ws", "wss"])
@pytest.mark.slow
def test_websockets(scheme, mosquitto, keys, cli, listen, monkeypatch):
    port = free_port()
    lines = [f"listener {port} 127.0.0.1", "socket_domain ipv4", "protocol websockets"]
    if scheme == "wss":
        lines += [f"certfile {keys}/server.crt", f"keyfile {keys}/server.key"]
        monkeypatch.setenv("SUNBELL_MQTT__CA_FILE", f"{keys}/ca.crt")
    listener = listen(mosquitto(*lines, "allow_anonymous true"))
    cli.spawn(f"run --lat 1 --lon 2 --broker {scheme}://127.0.0.1:{port}")
    assert listener.wait("sunbell/home/eclipse").json["solar"]


@pytest.mark.parametrize(("authority", "outcome"), [("ca", "delivered"), ("other", "failed")])
def test_a_webhook_trusts_a_home_made_authority(authority, outcome, keys, cleanup, monkeypatch):
    def as_on_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_on_python_3_13)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(keys / "server.crt", keys / "server.key")
    server = cleanup.enter_context(WebServer(tls))
    hook = {"post": server.url, "ca_file": f"{keys}/{authority}.crt", "retries": 0}
    home = Home(BARCELONA, "2027-01-01T10:59", rules={"r": {"at": "12:00", "do": hook}}).start()
    home.wait(61)
    wait_until(lambda: home.step() or not home.service.outbox.busy)
    (row,) = (row for row in home.history().values() if row["output"] == "post 1")
    assert (row["outcome"], len(server.requests)) == (outcome, outcome == "delivered")


def test_a_webhooks_authority_is_checked_at_load(cli):
    hook = '{ post = "https://127.0.0.1/", ca_file = "sunbell.toml" }'
    Path("sunbell.toml").write_text(f'{SITE}[rules.r]\nat = "sunset"\ndo = {hook}')
    assert "rules.r: ca_file" in cli.refusal("check --offline")
