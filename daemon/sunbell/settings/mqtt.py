"""Which broker, and how to get in."""

from dataclasses import dataclass, field
from typing import Annotated, Self
from urllib.parse import unquote, urlsplit

from pydantic import model_validator

from sunbell.errors import InputError
from sunbell.settings.values.fields import (
    RelativePath,
    Secret,
    Table,
    Text,
    parse_text,
    parse_topic,
    parsed_by,
    whole,
)

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True)
class BrokerUrl:
    scheme: str
    host: str
    port: int
    path: str = field(default="", repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def tls(self) -> bool:
        return self.scheme in ("mqtts", "wss")

    @property
    def websockets(self) -> bool:
        return self.scheme in ("ws", "wss")

    def __str__(self) -> str:
        """Safe to show: without the user, the password and the path, which may hold a token."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_broker_url(value: object) -> BrokerUrl:
    if isinstance(value, BrokerUrl):
        return value
    form = "write it as mqtt://host:1883 (or mqtts, ws, wss)"
    text = parse_text(value).strip()
    try:
        url = urlsplit(text)
        port, host = url.port, url.hostname or ""
        host.encode("idna")
    except ValueError:
        raise InputError(f"the host or port is not valid; {form}") from None
    if url.scheme not in _DEFAULT_PORTS or not host or port == 0 or any(map(str.isspace, text)):
        raise InputError(f"not a broker's address; {form}")
    path = url.path + (f"?{url.query}" if url.query else "")
    if url.fragment or (url.scheme.startswith("mqtt") and path not in ("", "/")):
        raise InputError(f"nothing may follow the port; {form}, and set topics with mqtt.prefix")
    return BrokerUrl(
        url.scheme,
        host,
        port or _DEFAULT_PORTS[url.scheme],
        path,
        unquote(url.username) if url.username else None,
        unquote(url.password) if url.password else None,
    )


def parse_prefix(value: object) -> str:
    prefix = parse_topic(value).rstrip("/")
    if not prefix or prefix.startswith("$"):
        raise InputError('give a topic that does not begin with $, such as "sunbell"')
    return prefix


class MqttSettings(Table):
    url: Annotated[BrokerUrl, parsed_by(parse_broker_url)] | None = None
    """The broker's address, as in "mqtt://localhost:1883", or with mqtts, ws or wss. Without it,
    sunbell uses or starts a broker that only this machine can reach."""
    username: Text | None = None
    """The user name at the broker."""
    password: Secret | None = None
    """The password at the broker."""
    password_file: RelativePath | None = None
    """A file that holds the password."""
    ca_file: RelativePath | None = None
    """A PEM file with the authority that signed the server's certificate."""
    cert_file: RelativePath | None = None
    """A client certificate, as PEM."""
    key_file: RelativePath | None = None
    """The key of that certificate, as PEM with no passphrase."""
    embedded_port: Annotated[int, whole(1, 65535)] = 1883
    """The port of the broker that is used when there is no url."""
    prefix: Annotated[str, parsed_by(parse_prefix)] = "sunbell"
    """The first level of every topic. Each daemon needs its own."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.broker.tls:
            raise InputError("ca_file and cert_file need TLS; begin url with mqtts:// or wss://")
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs its cert_file; add it")
        if self.password and self.password_file:
            raise InputError("password and password_file are both set; keep one")
        return self

    @property
    def broker(self) -> BrokerUrl:
        return self.url or BrokerUrl("mqtt", "127.0.0.1", self.embedded_port)
