"""One connection to Home Assistant's WebSocket API: logging in, and numbered JSON messages."""

import json
import select
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import websocket

from sunbell.errors import InputError
from sunbell.links.homeassistant.access import read_token, tls_context
from sunbell.links.homeassistant.refusals import refusal_in_words
from sunbell.settings.homeassistant import HomeAssistantSettings

PATIENCE_S = 10.0
NO_ANSWER = "it does not answer"
_CHECK_URL = "check homeassistant.url (the port is 80 on a new Home Assistant OS, else 8123)"
NOT_UNDERSTOOD = f"it does not answer as Home Assistant does; {_CHECK_URL}"
_HUNG_UP = "it hung up"

Json = dict[str, Any]


class LinkError(Exception):
    """The message is for the user."""


class TokenRefusedError(LinkError):
    """Home Assistant counts these, and may ban the address that they come from."""


class ApiConnection:
    """Every method may raise LinkError, after which it can only be closed."""

    def __init__(self, stream: socket.socket) -> None:
        self.version = ""
        self.heard_at = time.monotonic()
        self._stream, self._last_id = stream, 0
        self._websocket = websocket.WebSocket(skip_utf8_validation=True)

    @classmethod
    def open(cls, settings: HomeAssistantSettings) -> Self:
        """Connect and log in. With a socket of our own, no proxy or redirect gets the token."""
        url = settings.url
        assert url is not None
        with _errors_in_words():
            token, context = read_token(settings), tls_context(settings)
            stream = socket.create_connection((url.host, url.port), PATIENCE_S)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if context:
                stream = context.wrap_socket(stream, server_hostname=url.host)
        connection = cls(stream)
        try:
            connection._log_in(f"ws{str(url).removeprefix('http')}{url.websocket_path}", token)
        except LinkError:
            connection.close()
            raise
        return connection

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stream.close()

    def send(self, kind: str, **fields: object) -> int:
        """Send a command, and give the id that its answers will bear."""
        self._last_id += 1
        self._write({"id": self._last_id, "type": kind, **fields})
        return self._last_id

    def receive(self, longest_s: float, *or_until: socket.socket) -> Json | None:
        """The next message; None if none begins in time, or another socket can be read first."""
        with _errors_in_words():
            has_more = isinstance(self._stream, ssl.SSLSocket) and self._stream.pending()
            watched = [self._stream, *or_until]
            if not has_more and self._stream not in select.select(watched, [], [], longest_s)[0]:
                return None
            opcode, data = self._websocket.recv_data(control_frame=True)
            self.heard_at = time.monotonic()
            if opcode == websocket.ABNF.OPCODE_CLOSE:
                raise LinkError(_HUNG_UP)
            if opcode != websocket.ABNF.OPCODE_TEXT:
                return None
            if not isinstance(message := json.loads(data), dict):
                raise LinkError(NOT_UNDERSTOOD)
            return message

    def ask(self, kind: str, **fields: object) -> Any:
        """The result of a command, or None if it is refused. Other messages are passed over."""
        number, deadline = self.send(kind, **fields), time.monotonic() + 3 * PATIENCE_S
        while (answer := self._next_message(deadline)).get("id") != number:
            pass
        return answer.get("result")

    def _log_in(self, address: str, token: str) -> None:
        with _errors_in_words():
            self._websocket.connect(address, socket=self._stream, redirect_limit=0)  # type: ignore[no-untyped-call]
        deadline = time.monotonic() + PATIENCE_S
        if self._websocket.status != 101 or (
            self._next_message(deadline).get("type") != "auth_required"
        ):
            raise LinkError(NOT_UNDERSTOOD)
        self._write({"type": "auth", "access_token": token})
        answer = self._next_message(deadline)
        if answer.get("type") != "auth_ok":
            raise TokenRefusedError(refusal_in_words(answer.get("message"), token))
        self.version = str(answer.get("ha_version"))[:20]

    def _next_message(self, deadline: float) -> Json:
        while (left_s := deadline - time.monotonic()) > 0:
            if message := self.receive(left_s):
                return message
        raise LinkError(NO_ANSWER)

    def _write(self, message: Json) -> None:
        with _errors_in_words():
            self._websocket.send(json.dumps(message))


@contextmanager
def _errors_in_words() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, ValueError, RecursionError, websocket.WebSocketException) as error:
        raise LinkError(_in_words(error)) from None


def _in_words(error: Exception) -> str:
    match error:
        case InputError():
            return str(error)
        case ssl.SSLCertVerificationError():
            return (
                f"its certificate is not trusted ({error.verify_message}); check "
                "homeassistant.ca_file, the host in homeassistant.url and this machine's date"
            )
        case TimeoutError() | websocket.WebSocketTimeoutException():
            return NO_ANSWER
        case ConnectionResetError() | BrokenPipeError() | ssl.SSLEOFError():
            return _HUNG_UP
        case websocket.WebSocketConnectionClosedException():
            return _HUNG_UP
        case ssl.SSLError():
            return "the handshake failed; check that the scheme in homeassistant.url fits the port"
        case socket.gaierror():
            return "its host name is not known; check homeassistant.url"
        case OSError():
            cause = (error.strerror or str(error)).lower()
            return f"{cause}; {_CHECK_URL}, and that it is running"
        case websocket.WebSocketBadStatusException(status_code=403):
            return "it forbids this address; look for it in Home Assistant's ip_bans.yaml"
        case websocket.WebSocketBadStatusException(status_code=502):
            return "it answers with HTTP 502, as a proxy does while Home Assistant is down"
        case websocket.WebSocketBadStatusException(status_code=status):
            return f"it answers with HTTP {status}; {_CHECK_URL}, and that it is running"
    return NOT_UNDERSTOOD
