"""Who may see the page."""

import hashlib
import hmac
import ipaddress
import socket
from collections.abc import Iterator
from itertools import product
from urllib.parse import parse_qs, urlencode

from flask import Response, redirect, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized
from werkzeug.wrappers import Response as BaseResponse

from sunbell.settings.web import WebSettings, host_name

_COOKIE = "sunbell"
_COOKIE_S = 400 * 86400
_BY_PASSWORD = (
    "This page needs its password, which is web.token in the settings. Any user name will do."
)
_BY_LINK = "Open the link that sunbell printed at its last start. `journalctl -u sunbell` has it."
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, settings: WebSettings, is_set_up: bool = True) -> None:
        self._settings, self._way_in = settings, _BY_PASSWORD if is_set_up else _BY_LINK
        token = settings.token.get_secret_value() if settings.token else None
        self._pass = digest(token) if token else None
        # A header cannot keep the spaces at a token's ends.
        self._passes = {digest(token), digest(token.strip())} if token else set()

    def admit(self) -> BaseResponse | None:
        if self._settings.ingress:
            # This is the socket's peer. Any other app could send the headers that ingress sends.
            if request.remote_addr != self._settings.ingress:
                raise Forbidden("This page opens only inside Home Assistant.")
            return None
        if request.blueprint in ("control", "forms") and self._settings.control_token:
            return None  # that token is asked for in place of this one
        if self._pass is None:
            if not self._knows(request.headers.get("Host", "")):
                raise Forbidden("That host name is not this server's; add it to web.allowed_hosts.")
            return None
        offered = [*map(digest, _offered_tokens()), request.cookies.get(_COOKIE, "")]
        pairs = list(product(offered, self._passes))
        if request.path == "/calendar.ics":
            pairs.append((request.args.get("key", ""), calendar_key(self._settings)))
        if not any(hmac.compare_digest(theirs.encode(), ours.encode()) for theirs, ours in pairs):
            if request.path == "/healthz":  # it says nothing private, and monitors have no token
                return None
            # For "basic", a browser would hold the page's own update back behind a prompt.
            scheme = "bearer" if "X-Requested-With" in request.headers else "basic"
            challenge = WWWAuthenticate(scheme, {"realm": "sunbell"})
            is_asked = self._way_in == _BY_PASSWORD
            raise Unauthorized(self._way_in, www_authenticate=challenge if is_asked else None)
        if request.path != "/" or "token" not in request.args:
            return None
        # Take the token out of the address bar, where it would be bookmarked and shared.
        query = urlencode([pair for pair in request.args.items() if pair[0] != "token"])
        response = redirect(f"./?{query}".rstrip("?"))
        response.set_cookie(_COOKIE, self._pass, _COOKIE_S, httponly=True, samesite="Lax")
        return response

    def add_headers(self, response: Response) -> Response:
        response.headers.update(_HEADERS)
        if self._settings.takes_commands:  # in another site's frame, a tap could land on a button
            response.headers["Content-Security-Policy"] += "; frame-ancestors 'self'"
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    def _knows(self, header: str) -> bool:
        """Another site can point its own name at this address, but cannot pose as one of these."""
        host = host_name(header)
        names = ["localhost", *self._settings.allowed_hosts]
        if self._settings.allow_anyone:
            names += [socket.gethostname().lower() + ending for ending in ("", ".local")]
        try:
            return (
                host in names
                or ipaddress.ip_address(host).is_loopback
                or self._settings.allow_anyone
            )
        except ValueError:
            return False


def ingress_user(settings: WebSettings) -> str | None:
    """The id of Home Assistant's user. It is believed since `Guard` lets only ingress in."""
    return request.headers.get("X-Remote-User-Id") if settings.ingress else None


def _offered_tokens() -> Iterator[str]:
    """Each text that the request may mean as the token."""
    yield request.args.get("token", "")
    # A + that was pasted into an address is not meant as a space.
    query = request.query_string.decode(errors="replace").replace("+", "%2B")
    yield from parse_qs(query).get("token", [])[:1]
    if request.authorization:
        yield request.authorization.password or ""
    yield from bearer_tokens()


def bearer_tokens() -> Iterator[str]:
    # Werkzeug would take a Bearer token with = in it for a list of parameters.
    bearer = request.headers.get("Authorization", "").partition(" ")[2].strip(" \t")
    yield bearer  # a header is read as Latin-1, but many clients send UTF-8
    yield bearer.encode("latin-1").decode(errors="replace")


def calendar_key(settings: WebSettings | None) -> str:
    """What opens the calendar alone, so that the page can link to it without showing the token."""
    token = settings and settings.token
    return digest(f"calendar {digest(token.get_secret_value())}")[:32] if token else ""


def digest(token: str) -> str:
    return hashlib.sha256(b"sunbell " + token.encode(errors="replace")).hexdigest()
