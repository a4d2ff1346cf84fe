"""The password and certificates for servers. They are read anew for each connection."""

import ssl

from sunbell.errors import InputError
from sunbell.links.access import systemd_credential, verifying_context
from sunbell.settings.actions import Post
from sunbell.settings.files.text import read_bytes, read_text
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings

_SYSTEMD_CREDENTIAL = "mqtt_password"


def check_access(settings: Settings) -> None:
    """Raise InputError now for what would otherwise fail at every connection."""
    login(settings.mqtt)
    tls_context(settings.mqtt)
    if link := settings.homeassistant_link:
        from sunbell.links.homeassistant import access

        if link.token_file:  # a credential may be hidden from a check, but not from the daemon
            access.read_token(link)
        access.tls_context(link)
    for name, rule in settings.rules.items():
        for action in (*rule.do, *rule.on_begin, *rule.on_end):
            if isinstance(action, Post) and action.ca_file:
                verifying_context(action.ca_file, f"rules.{name}: ca_file")
    for action in settings.trouble.do:
        if isinstance(action, Post) and action.ca_file:
            verifying_context(action.ca_file, "trouble.do: ca_file")


def login(settings: MqttSettings) -> tuple[str | None, str | None]:
    username = settings.username or settings.broker.username
    password = settings.password.get_secret_value() if settings.password else None
    if file := settings.password_file or (
        None if password else systemd_credential(_SYSTEMD_CREDENTIAL)
    ):
        try:
            password = read_text(file).rstrip("\n")
        except InputError as error:
            raise InputError(f"mqtt.password_file: {error}") from None
    password = password or settings.broker.password
    if password and not username:
        raise InputError("mqtt.username is missing; a password needs one")
    return username, password


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """Verifies the broker's certificate and name; there is no way to switch that off."""
    if not settings.broker.tls:
        return None
    for key in ("cert_file", "key_file"):
        if path := getattr(settings, key):
            try:
                read_bytes(path)
            except InputError as error:
                raise InputError(f"mqtt.{key}: {error}") from None
    context = verifying_context(settings.ca_file, "mqtt.ca_file")
    if settings.cert_file:
        try:
            # An empty passphrase, or OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError:
            raise InputError(
                f"mqtt.cert_file = {settings.cert_file}: give a PEM certificate, with its own "
                "key (without a passphrase) in the same file or in key_file"
            ) from None
    return context
