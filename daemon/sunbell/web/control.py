"""The routes that change anything, and who may use them."""

import hmac
import ipaddress
import json
import threading
import time
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, request
from werkzeug.exceptions import (
    Forbidden,
    NotFound,
    TooManyRequests,
    UnsupportedMediaType,
)

from sunbell.control.devices.commands import parse_command
from sunbell.control.home import Home, SiteDevice
from sunbell.errors import InputError
from sunbell.explain.plain.devices import held_by
from sunbell.explain.plain.names import called
from sunbell.links.clock_status import CONFIRM_CLOCK
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site
from sunbell.settings.web import WebSettings, host_name
from sunbell.web.guard import bearer_tokens, digest, ingress_user
from sunbell.web.household import Household, key_of
from sunbell.web.rooms import rooms_of

_LARGEST_BODY_BYTES = 1024
_BURST, _A_SECOND = 30, 2.0  # commands from one address, whether they are let through or not
_MOST_ADDRESSES = 1000
_RULE_CHANGES = {"enabled", "skip_next"}
_PLAIN_REFUSALS = {400: "It cannot do that.", 503: "It cannot be reached just now. Try again soon."}


class _NeedsToken(Forbidden):
    """Not a 401, on which a browser would forget the password that it sees the page by."""

    def get_headers(self, *_: object, **__: object) -> list[tuple[str, str]]:
        return [("WWW-Authenticate", "Bearer")]


class _RefusedError(Exception):
    """The daemon has not carried out a command. `plain` says why for a family."""

    def __init__(self, status: int, reason: str, plain: str) -> None:
        self.status, self.payload = status, {"error": reason, "message": plain}


class _Allowance:
    """A token bucket for each address."""

    def __init__(self) -> None:
        self._full_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def spend(self, address: str) -> None:
        with self._lock:
            now = time.monotonic()
            self._full_at = {each: at for each, at in self._full_at.items() if at > now}
            full_at = self._full_at.get(address, now) + 1 / _A_SECOND
            if full_at > now + _BURST / _A_SECOND or len(self._full_at) > _MOST_ADDRESSES:
                raise TooManyRequests("Too many commands; wait a moment.", retry_after=1)
            self._full_at[address] = full_at


def guarded_routes(name: str, settings: WebSettings, largest_body_bytes: int) -> Blueprint:
    """Routes that take only JSON, from the page itself or a program, with the control token."""
    routes, allowance = Blueprint(name, __name__), _Allowance()

    @routes.before_request
    def admit() -> None:
        _check_origin(settings)  # first, so that another site cannot use up a phone's allowance
        allowance.spend(ingress_user(settings) or request.remote_addr or "")
        if not settings.ingress:
            _check_token(settings)
        if request.mimetype != "application/json":
            raise UnsupportedMediaType("Send JSON, with Content-Type: application/json.")
        request.max_content_length = largest_body_bytes

    @routes.errorhandler(_NeedsToken)
    def locked(error: _NeedsToken) -> tuple[Payload, int, list[tuple[str, str]]]:
        plain = "Moving things needs its password. Tap again to give it."
        return {"error": error.description, "message": plain}, 403, error.get_headers()

    return routes


def control(household: Household, settings: WebSettings) -> Blueprint:
    routes = guarded_routes("control", settings, _LARGEST_BODY_BYTES)

    def command(site: Site, key: str, changes: dict[str, Any]) -> str | None:
        """Gives the retained topic of the rule, mode or device. It may be refused."""
        topic = f"{household.settings.mqtt.prefix}/{key}"
        report = household.link.ask(topics=[topic], command=(key, changes))
        if not report["refusal"]:
            shown: str | None = report["retained"][topic]
            return shown
        raise in_words(site, key, *report["refusal"])

    def in_words(
        site: Site, key: str, status: int, reason: str, protection: str | None
    ) -> _RefusedError:
        if protection is None:
            return _RefusedError(status, reason, _PLAIN_REFUSALS.get(status, reason))
        facts, now = household.facts(site)
        ahead = household.ahead(site, facts, now)
        device = next(each for each in ahead.home.devices if each.key == key)
        plain = held_by(protection, device, ahead.present(facts, now))
        return _RefusedError(status, reason, f"{plain}.")

    def command_by_name(
        site_name: str, kind: str, name: str, changes: dict[str, Any]
    ) -> str | None:
        site = household.site(site_name)[0]
        return command(site, key_of(site, kind, name), changes)

    @routes.errorhandler(_RefusedError)
    def refused(refusal: _RefusedError) -> tuple[Payload, int]:
        return refusal.payload, refusal.status

    @routes.post("/api/sites/<site>/devices/<name>")
    def device(site: str, name: str) -> Any:
        if (changes := json_body()).keys() != {"set"}:
            raise InputError('send {"set": VALUE}, or {"set": "auto"}')
        return json.loads(command_by_name(site, "device", name, changes) or "{}")

    @routes.post("/api/sites/<name>/rooms")
    def room(name: str) -> Payload:
        """Each device is a command of its own, so one that is refused holds no other back."""
        if not {"room", "set"} <= (asked := json_body()).keys() <= {"room", "kind", "set"}:
            raise InputError('send {"room": GROUP, "kind": KIND, "set": VALUE}')
        site = household.site(name)
        rooms = rooms_of(Home(site).devices, household.settings.groups)
        members = [each for room in rooms if room.group == asked["room"] for each in room.devices]
        if "kind" in asked:
            members = [each for each in members if each.settings.kind == asked["kind"]]
        if not members:
            raise NotFound("There is no such room, or it has no device of that kind.")
        done, refusals = [], []
        for member in _that_take(asked["set"], members):
            try:
                command(site[0], member.key, {"set": asked["set"]})
                done.append(member.name)
            except _RefusedError as refusal:
                label = called(member.name, member.settings.label)
                refusals.append({"device": member.name, "label": label, **refusal.payload})
        return {"done": done, "refused": refusals}

    @routes.post("/api/sites/<site>/rules/<name>")
    def rule(site: str, name: str) -> Payload:
        changes = json_body()
        are_flags = all(isinstance(value, bool) for value in changes.values())
        if not (changes and changes.keys() <= _RULE_CHANGES and are_flags):
            raise InputError('send "enabled" or "skip_next" as true or false')
        command_by_name(site, "rule", name, changes)
        return changes

    @routes.post("/api/sites/<site>/modes/<name>")
    def mode(site: str, name: str) -> Payload:
        if (changes := json_body()).keys() != {"on"} or not isinstance(changes["on"], bool):
            raise InputError('send {"on": true} or {"on": false}')
        command_by_name(site, "mode", name, changes)
        return changes

    @routes.post("/api/sites/<site_name>/scenes/<name>")
    def scene(site_name: str, name: str) -> Payload:
        if json_body():
            raise InputError("send an empty object, {}")
        site = household.site(site_name)[0]
        key = key_of(site, "scene", name)
        report = household.link.ask(command=(key, {}))
        if report["refusal"]:
            raise in_words(site, key, *report["refusal"])
        values = next(each for each in site.scenes if each.key_at(site.level) == key).settings.set
        done, refusals = [mode for mode in site.modes if mode in values], []
        for member in (device for device in site.devices if device.name in values):
            if refusal := report["refused"].get(member_key := member.key_at(site.level)):
                label = called(member.name, member.settings.label)
                words = in_words(site, member_key, *refusal).payload
                refusals.append({"device": member.name, "label": label, **words})
            else:
                done.append(member.name)
        return {"done": done, "refused": refusals}

    @routes.post(f"/api/{CONFIRM_CLOCK}")
    def clock() -> Payload:
        if type((changes := json_body()).get("timestamp")) not in (int, float) or len(changes) > 1:
            raise InputError('send {"timestamp": SECONDS}, by a clock that you know to be right')
        if refusal := household.link.ask(command=(CONFIRM_CLOCK, changes))["refusal"]:
            raise _RefusedError(refusal[0], refusal[1], refusal[1])
        return changes

    return routes


def _that_take(value: object, devices: list[SiteDevice]) -> list[SiteDevice]:
    """Those that can do this, as only some blinds can stop. If none can, it raises InputError."""
    able, errors = [], []
    for device in devices:
        try:
            parse_command(device, value)
            able.append(device)
        except InputError as error:
            errors.append(error)
    if not able:
        raise errors[0]
    return able


def json_body() -> dict[str, Any]:
    try:
        body = json.loads(request.get_data())
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("send a JSON object")
    return body


def _check_origin(settings: WebSettings) -> None:
    """A browser says which site's page is asking. Programs say nothing."""
    is_own = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    if (origin := request.headers.get("Origin")) is not None:
        is_direct = origin.partition("://")[2].lower() == request.headers.get("Host", "").lower()
        is_own &= is_direct or _is_proxy(origin, settings)
    if not is_own:
        raise Forbidden("Commands from another site's page are refused.")


def _is_proxy(origin: str, settings: WebSettings) -> bool:
    """Whether it is a name in `allowed_hosts`, on a usual port or as the browser vouches."""
    if settings.ingress:
        # Home Assistant may have any name, and a proxy before it may change Host. Over https the
        # browser vouches. Over plain http it does not, and Origin must then be the Host.
        return "Sec-Fetch-Site" in request.headers
    try:
        is_vouched_for = urlsplit(origin).port is None or "Sec-Fetch-Site" in request.headers
    except ValueError:
        return False
    return is_vouched_for and host_name(origin) in settings.allowed_hosts


def _check_token(settings: WebSettings) -> None:
    if settings.control_token:
        ours = digest(settings.control_token.get_secret_value().strip())
        if not any(hmac.compare_digest(digest(theirs), ours) for theirs in bearer_tokens()):
            raise _NeedsToken("Give web.control_token, as Authorization: Bearer.")
    elif settings.token or not _is_loopback(host_name(request.headers.get("Host", ""))):
        raise Forbidden("Set web.control_token: with a token or a proxy, control needs its own.")


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
