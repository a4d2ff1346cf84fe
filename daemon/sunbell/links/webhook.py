"""Posts an event to an address. Redirects are not followed, and no error shows the address."""

import base64
import http.client
import socket
import ssl
import string
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from urllib.parse import SplitResult, quote, unquote, urlsplit

from sunbell.errors import InputError
from sunbell.ledger.file import Outcome
from sunbell.links.access import verifying_context
from sunbell.links.pending import Pending, Receipt
from sunbell.settings.actions import Post
from sunbell.settings.values.templates import as_json, in_url
from sunbell.version import __version__

_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 30.0
_WORTH_RETRYING = (408, 425, 429)


def post(
    action: Post, message: Pending, stopping: threading.Event, now: Callable[[], float]
) -> Receipt:
    """Post the event. Every try sends the same bytes under the same idempotency key."""
    values = message.event.payload(message.late_s)
    url = urlsplit(action.post.fill(values))
    headers = {
        "user-agent": f"sunbell/{__version__}",
        "content-type": "text/plain; charset=utf-8"
        if action.body and not action.body.is_json
        else "application/json",
        "idempotency-key": quote(message.event.id),
    }
    if url.username:
        login = unquote(f"{url.username}:{url.password or ''}").encode()
        headers["authorization"] = f"Basic {base64.b64encode(login).decode()}"
    headers |= {name.lower(): template.fill(values) for name, template in action.headers}
    template = action.body
    if template and "x-www-form-urlencoded" in headers["content-type"].lower():
        template = template.escaped_by(in_url)
    body: bytes | None = (template.fill(values) if template else as_json(values)).encode()
    if action.method == "GET":
        body = None
        del headers["content-type"]

    for attempt in range(action.retries + 1):
        try:
            status = _request(url, headers, body, action)
        except (OSError, http.client.HTTPException, InputError) as error:
            problem = _describe(error, action)
        else:
            if 200 <= status < 300:
                return Receipt(message, Outcome.DELIVERED)
            problem = f"HTTP {status}" + (", a redirect" if 300 <= status < 400 else "")
            if status < 500 and status not in _WORTH_RETRYING:
                return Receipt(message, Outcome.FAILED, f"{action}: {problem}")
        wait_s = min(_FIRST_RETRY_S * 2**attempt, _LONGEST_RETRY_S)
        if now() > message.deadline:  # or a later edge has overtaken it
            break
        if attempt < action.retries and stopping.wait(wait_s):
            reason = f"{problem}, and sunbell then stopped"
            return Receipt(message, Outcome.SKIPPED, reason, may_pass=True)
        if now() > message.deadline:
            break
    return Receipt(message, Outcome.FAILED, f"{action}: {problem}", may_pass=True)


def _describe(error: Exception, action: Post) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, TimeoutError):
        return f"no answer in {action.timeout_s:g} s"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check ca_file"
    return getattr(error, "strerror", None) or "it did not answer in HTTP"


def _request(url: SplitResult, headers: dict[str, str], body: bytes | None, action: Post) -> int:
    host, timeout_s = url.hostname or "", action.timeout_s
    connection = http.client.HTTPConnection(host, url.port or 80, timeout=timeout_s)
    if url.scheme == "https":
        context = verifying_context(action.ca_file, "ca_file")
        connection = http.client.HTTPSConnection(
            host, url.port or 443, timeout=timeout_s, context=context
        )
    target = quote((url.path or "/") + (f"?{url.query}" if url.query else ""), string.punctuation)
    timed_out = threading.Event()

    def hang_up() -> None:
        # The socket's own time-out never ends an answer that comes a byte at a time.
        timed_out.set()
        with suppress(OSError, AttributeError):
            socket.socket.shutdown(connection.sock, socket.SHUT_RDWR)

    timer = threading.Timer(timeout_s, hang_up)
    timer.daemon = True
    timer.start()
    try:
        with closing(connection):
            encoded = {name.title(): value.encode() for name, value in headers.items()}
            connection.request(action.method, target, body, encoded)
            with connection.getresponse() as response:
                return response.status
    finally:
        timer.cancel()
        if timed_out.is_set():
            raise TimeoutError
