"""The Supervisor of Home Assistant OS, which tells an app of the broker and carries its link."""

import http.client
import json
from contextlib import closing
from dataclasses import dataclass, field, replace

from sunbell.errors import InputError
from sunbell.settings.homeassistant import ServerUrl
from sunbell.settings.mqtt import BrokerUrl

_PATIENCE_S = 10.0
_NO_BROKER = "Service not enabled"


@dataclass(frozen=True)
class Supervisor:
    url: ServerUrl
    token: str = field(repr=False)

    @property
    def link(self) -> ServerUrl:
        """Where it passes Home Assistant's WebSocket API on, for the same token."""
        return replace(self.url, websocket_path="/core/websocket")

    def broker(self) -> BrokerUrl | None:
        """The broker that another app provides, if any. It may raise InputError.

        The login is part of the address, so that it cannot be sent to another one.
        """
        # Unlike urllib, this follows no proxy or redirect, which would get the token.
        connection = http.client.HTTPConnection(self.url.host, self.url.port, timeout=_PATIENCE_S)
        try:
            with closing(connection):
                login = {"Authorization": f"Bearer {self.token}"}
                connection.request("GET", "/services/mqtt", headers=login)
                response = connection.getresponse()
                text = response.read().decode(errors="replace")
        except (OSError, http.client.HTTPException):
            raise InputError("the Supervisor does not answer") from None
        if response.status != 200:
            if _NO_BROKER in text:
                return None
            raise InputError(f"the Supervisor answers with HTTP {response.status}")
        try:
            service = json.loads(text)["data"]
            return BrokerUrl(
                "mqtts" if service.get("ssl") else "mqtt",
                service["host"],
                int(service["port"]),
                username=service.get("username"),
                password=service.get("password"),
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("the Supervisor's answer is not understood") from None
