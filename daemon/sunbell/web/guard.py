"""Who may see the page."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import urlencode, urlsplit

from flask import Response, redirect, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized
from werkzeug.wrappers import Response as BaseResponse

from sunbell.settings.web import WebSettings

_COOKIE = "sunbell"
_COOKIE_S = 400 * 86400
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, settings: WebSettings) -> None:
        self._settings = settings
        self._pass = _digest(settings.token.get_secret_value()) if settings.token else None

    def admit(self) -> BaseResponse | None:
        if self._pass is None:
            if not self._knows(request.headers.get("Host", "")):
                raise Forbidden("That host name is not this server's; add it to web.allowed_hosts.")
            return None
        login = request.authorization
        tokens = (request.args.get("token"), login and (login.token or login.password))
        offered = [_digest(token) for token in tokens if token] + [request.cookies.get(_COOKIE, "")]
        if not any(hmac.compare_digest(own.encode(), self._pass.encode()) for own in offered):
            if request.path == "/healthz":  # it says nothing private, and monitors have no token
                return None
            challenge = WWWAuthenticate("basic", {"realm": "sunbell"})
            raise Unauthorized("Give web.token as the password.", www_authenticate=challenge)
        if request.path != "/" or "token" not in request.args:
            return None
        # Take the token out of the address bar, where it would be bookmarked and shared.
        query = urlencode([pair for pair in request.args.items() if pair[0] != "token"])
        response = redirect(f"./?{query}".rstrip("?"))
        response.set_cookie(_COOKIE, self._pass, _COOKIE_S, httponly=True, samesite="Lax")
        return response

    def _knows(self, header: str) -> bool:
        """Another site can point its own name at this address, but cannot pose as one of these."""
        try:
            host = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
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


def add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _digest(token: str) -> str:
    return hashlib.sha256(b"sunbell " + token.encode(errors="replace")).hexdigest()
