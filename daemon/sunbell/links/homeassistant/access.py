"""The token and the certificate for Home Assistant. They are read anew for each connection."""

import ssl

from sunbell.errors import InputError
from sunbell.links.access import systemd_credential, verifying_context
from sunbell.settings.files.text import read_text
from sunbell.settings.homeassistant import HomeAssistantSettings

HOW_TO_GET_A_TOKEN = "make a long-lived access token in Home Assistant, in your profile's Security"


def read_token(settings: HomeAssistantSettings) -> str:
    token = settings.token.get_secret_value() if settings.token else ""
    if file := settings.token_file or (
        None if token else systemd_credential("homeassistant_token")
    ):
        try:
            token = read_text(file)
        except InputError as error:
            raise InputError(f"homeassistant.token_file: {error}") from None
    if not token.strip():
        raise InputError(
            f"homeassistant.token is missing; {HOW_TO_GET_A_TOKEN}, and give token or token_file"
        )
    return token.strip()


def tls_context(settings: HomeAssistantSettings) -> ssl.SSLContext | None:
    """Verifies the server's certificate and name; there is no way to switch that off."""
    if not (settings.url and settings.url.tls):
        return None
    return verifying_context(settings.ca_file, "homeassistant.ca_file")
