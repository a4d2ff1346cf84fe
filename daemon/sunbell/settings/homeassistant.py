"""How sunbell appears in Home Assistant, and how it reaches Home Assistant's entities."""

from dataclasses import dataclass
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import model_validator

from sunbell.errors import InputError
from sunbell.settings.mqtt import parse_prefix
from sunbell.settings.values.fields import RelativePath, Secret, Table, parse_text, parsed_by

_DEFAULT_PORTS = {"http": 80, "https": 443}
# A new Home Assistant OS listens on port 80, and any other Home Assistant on 8123.
USUAL_URLS = "http://homeassistant.local or http://homeassistant.local:8123"


@dataclass(frozen=True)
class ServerUrl:
    scheme: str
    host: str
    port: int
    websocket_path: str = "/api/websocket"  # another only at the Supervisor

    @property
    def tls(self) -> bool:
        return self.scheme == "https"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_server_url(value: object) -> ServerUrl:
    if isinstance(value, ServerUrl):
        return value
    form = f"write it as in a browser, such as {USUAL_URLS}"
    text = parse_text(value).strip()
    try:
        url = urlsplit(text)
        port, host = url.port, (url.hostname or "").encode("idna").decode()
    except ValueError:
        raise InputError(f"the host or port is not valid; {form}") from None
    if url.scheme not in _DEFAULT_PORTS or not host or port == 0 or any(map(str.isspace, text)):
        raise InputError(f"not Home Assistant's address; {form}")
    if "@" in url.netloc:
        raise InputError("Home Assistant takes no user or password; give a token instead")
    if url.path not in ("", "/") or url.query or url.fragment:
        raise InputError(f"leave out what follows {url.netloc}, which is only a page of it")
    return ServerUrl(url.scheme, host, port or _DEFAULT_PORTS[url.scheme])


class HomeAssistantSettings(Table):
    discovery_prefix: Annotated[str, parsed_by(parse_prefix)] = "homeassistant"
    """The prefix of Home Assistant's MQTT discovery."""
    url: Annotated[ServerUrl, parsed_by(parse_server_url)] | None = None
    """Its address, as in a browser: "http://homeassistant.local", perhaps with ":8123". With it,
    sunbell can use Home Assistant's entities."""
    token: Secret | None = None
    """A long-lived token, from your profile in Home Assistant."""
    token_file: RelativePath | None = None
    """A file that holds the token."""
    ca_file: RelativePath | None = None
    """A PEM file with the authority that signed the server's certificate."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.url is None and (self.token or self.token_file or self.ca_file):
            raise InputError(f"url is missing; add one, such as {USUAL_URLS}")
        if self.token and self.token_file:
            raise InputError("token and token_file are both set; keep one")
        if self.url and self.ca_file and not self.url.tls:
            raise InputError("ca_file needs TLS; begin url with https://")
        return self
