"""Where the status page listens, and who may see it and use it."""

import ipaddress
import re
from contextlib import suppress
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import model_validator

from sunbell.errors import InputError
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import Secret, Table, parse_text, parsed_by
from sunbell.settings.values.names import as_list

_LOOPBACK = "127.0.0.1:8741"
_ADDRESS = shapes.TEXT | {"default": _LOOPBACK}


class ListenAddress(NamedTuple):
    ip: ipaddress.IPv4Address | ipaddress.IPv6Address
    port: int

    def __str__(self) -> str:
        return f"[{self.ip}]:{self.port}" if self.ip.version == 6 else f"{self.ip}:{self.port}"


def parse_address(value: object) -> ListenAddress:
    form = 'give an IP address and a port, as in "127.0.0.1:8741" or "0.0.0.0:8741"'
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):(\d{1,5})", str(value).strip(), re.ASCII)
    if match is None or not 0 < int(match[3]) < 65536:
        raise InputError(form)
    host = match[1] or match[2]
    try:
        return ListenAddress(
            ipaddress.ip_address("127.0.0.1" if host == "localhost" else host), int(match[3])
        )
    except ValueError:
        raise InputError(form) from None


def host_name(text: str) -> str:
    """The host in a name, `name:port` or a URL, spelled as a browser sends it.

    Text that is none of these comes back in lower case.
    """
    host = text.strip().lower()
    with suppress(ValueError):
        return str(ipaddress.ip_address(host))  # the colons of a bare IPv6 address are no port
    with suppress(ValueError):
        host = urlsplit(host if "://" in host else f"//{host}").hostname or host
        host = host.removesuffix(".").encode("idna").decode()
        host = str(ipaddress.ip_address(host))
    return host


def _host_names(value: object) -> tuple[str, ...]:
    return tuple(host_name(parse_text(name)) for name in as_list(value))


class WebSettings(Table):
    listen: Annotated[ListenAddress, parsed_by(parse_address, shape=_ADDRESS)] = parse_address(
        _LOOPBACK
    )
    """An IP address and port, as in "0.0.0.0:8741". Beyond loopback, add token or allow_anyone."""
    token: Secret | None = None
    """A long random text that is needed to see the page. It moves nothing."""
    allow_anyone: bool = False
    """Shows the page to anyone who can reach it."""
    allowed_hosts: Annotated[tuple[str, ...], parsed_by(_host_names, shape=shapes.NAMES)] = ()
    """Other names for this machine, such as a proxy's."""
    control: bool = False
    """Turns the page's buttons on."""
    control_token: Secret | None = None
    """Another long random text, which the buttons need."""
    edit: bool = False
    """Lets the page change the settings file, and turns its buttons on. It needs control_token."""
    _ingress: str | None = None  # no field, so that no file or variable can set it

    @classmethod
    def behind_ingress(cls, peer: str, **keys: Any) -> "WebSettings":
        """The page of the app in Home Assistant, which has already asked who is there."""
        settings = cls.model_construct(**keys)
        settings._ingress = peer
        return settings

    @property
    def ingress(self) -> str | None:
        """The IP address of Home Assistant's ingress, if the page is for that alone."""
        return self._ingress

    @property
    def takes_commands(self) -> bool:
        """Whoever may edit could move anything by a rule, and has devices to try."""
        return self.control or self.edit

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.ingress:
            return self
        texts = {
            key: secret.get_secret_value().strip()
            for key in ("token", "control_token")
            if (secret := getattr(self, key)) is not None
        }
        for key in (key for key, text in texts.items() if not text):
            raise InputError(f"{key} is empty; give a long random one, or remove the key")
        if len(set(texts.values())) < len(texts):
            raise InputError("control_token must differ from token, which calendar services get")
        if self.edit and not self.control_token:
            raise InputError("edit needs web.control_token; give a long random one")
        if self.control and not (self.listen.ip.is_loopback or self.control_token):
            raise InputError(
                f"control on {self.listen} needs web.control_token; give a long random one"
            )
        if not (self.listen.ip.is_loopback or self.token or self.allow_anyone):
            raise InputError(
                f"the page tells where you live and when your lights go off, so listening on "
                f"{self.listen} needs web.token; or set web.allow_anyone = true"
            )
        return self
