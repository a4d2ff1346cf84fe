"""What is said on one connection: subscriptions, calls of services, and signs of life."""

import json
import logging
import socket
import time
from collections.abc import Iterable
from typing import Any

from sunbell.ledger.file import Outcome
from sunbell.links.homeassistant.connection import (
    NO_ANSWER,
    NOT_UNDERSTOOD,
    PATIENCE_S,
    ApiConnection,
    Json,
    LinkError,
)
from sunbell.links.homeassistant.mirror import Mirror
from sunbell.links.mqtt.inbox import Inbox
from sunbell.links.pending import Pending
from sunbell.links.send_queue import SendQueue
from sunbell.makes.entities import ONLY_IF_ON, Cause
from sunbell.sensors.news import CaughtUp, Heard
from sunbell.settings.actions import Call

_log = logging.getLogger(__name__)

_QUIET_S = 10.0  # before a ping
# A frozen server still takes bytes, and acts on them when it thaws, however stale they are by then.
# So a call goes out, and a question is answered, only if it has said something this recently.
_FRESH_S = 0.25
_LONGEST_ERROR = 200
_CONTEXT_S = 5.0  # how long Home Assistant puts an entity's changes down to a call

# A sensor that repeats its value sends no change, and would seem silent to `max_age`. For each
# sensor, this gives the time of a recent repeat, or 0. With `now()` it is rendered once a minute.
_REPEATS = """[{% for name in names %}{% set sensor = states[name] %}{{
    as_timestamp(sensor.last_reported)
    if sensor and sensor.last_reported != sensor.last_updated
    and (now() - sensor.last_reported).total_seconds() < 90 else 0
}},{% endfor %}]"""


class Session:
    def __init__(
        self, connection: ApiConnection, mirror: Mirror, inbox: Inbox, queue: SendQueue
    ) -> None:
        self._connection, self._mirror, self._inbox, self._queue = (
            connection,
            mirror,
            inbox,
            queue,
        )
        self._asked: frozenset[str] | None = None  # the inbox's topics, when last looked at
        self._catching_up: CaughtUp | None = None  # to be told once the states have come
        # The ids of the commands that are yet to be answered, or go on being answered.
        self._states_id = self._members_id = self._repeats_id = self._ping_id = 0
        self._members: list[str] = []  # those of light groups that are subscribed to
        self._awaits_members = False
        self._calls: dict[int, tuple[Pending, float]] = {}  # with when each was sent
        self._failed_at: dict[str, float] = {}  # by entity; such a call's context is never told
        self._pinged_at = 0.0
        self._repeated_at: dict[str, object] = {}  # by sensor
        self._known_missing: set[str] = set()  # there has been a warning
        inbox.questions.clear()

    def take_turn(self, wake: socket.socket) -> None:
        """Send what waits, and take in one message if it comes before `wake` can be read."""
        if self._inbox.topics is not self._asked and not self._catching_up:
            self._subscribe()
        if not (self._catching_up or self._awaits_members or self._inbox.holds_events):
            self._send_what_waits()
        self._check_answers()
        try:
            if message := self._connection.receive(1.0, wake):
                self._take(message)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise LinkError(NOT_UNDERSTOOD) from None

    def end(self) -> None:
        """Put the unanswered calls back, for the next connection."""
        self._queue.give_back(pending for pending, _ in self._calls.values())

    def _subscribe(self) -> None:
        asked, is_first, mirror = self._inbox.topics, self._asked is None, self._mirror
        is_same, self._asked = asked == self._asked, asked
        if is_same:
            self._inbox.put(CaughtUp(asked))
            return
        for number in filter(None, (self._states_id, self._repeats_id)):
            self._connection.send("unsubscribe_events", subscription=number)
        mirror.topics, self._states_id, self._repeats_id = asked, 0, 0
        self._inbox.holds_events |= is_first
        self._catching_up, self._repeated_at = CaughtUp(asked, is_first), {}
        if names := mirror.valid_names:
            self._states_id = self._connection.send("subscribe_entities", entity_ids=names)
        else:  # an empty list would stand for every entity
            self._take_states({})
        if sensors := mirror.sensors:
            self._repeats_id = self._connection.send(
                "render_template", template=_REPEATS, variables={"names": sensors}
            )

    def _subscribe_to_members(self) -> None:
        """Follow the lamps in each light group, since a step must not reach those that are off."""
        if (members := self._mirror.member_names) == self._members:
            return
        if self._members_id:
            self._connection.send("unsubscribe_events", subscription=self._members_id)
        self._members, self._members_id, self._awaits_members = members, 0, bool(members)
        if members:
            self._members_id = self._connection.send("subscribe_entities", entity_ids=members)

    def _send_what_waits(self) -> None:
        """Home Assistant ignores a call to an unavailable entity, so that waits for its return."""

        def is_ready(pending: Pending) -> bool:
            return self._mirror.is_available(_entity_of(pending))

        if not (self._inbox.questions or self._queue.has_any(is_ready)):
            return
        if time.monotonic() - self._connection.heard_at > _FRESH_S:
            self._ping()
            return
        while self._inbox.questions:
            name, _ = self._inbox.questions.popleft()
            self._tell(self._mirror.as_device(name, Cause.QUESTION))
        while pending := self._queue.take_first(is_ready):
            self._call(pending)

    def _call(self, pending: Pending) -> None:
        entity, data = _entity_of(pending), json.loads(str(_call_of(pending).payload))
        targets = self._mirror.lamps_on(entity) if data.pop(ONLY_IF_ON, False) else [entity]
        if not targets:
            self._queue.settle(pending, Outcome.UNCONFIRMED, "it is off")
            return
        try:
            number = self._connection.send(
                "call_service",
                domain=entity.partition(".")[0],
                service=data.pop("service"),
                service_data=data,
                target={"entity_id": targets},
            )
        except LinkError:
            self._queue.give_back([pending])
            raise
        self._calls[number] = pending, time.monotonic()

    def _ping(self) -> None:
        """While an entity is missing, ask instead whether Home Assistant has finished starting."""
        if not self._ping_id:
            is_in_doubt = not self._known_missing.issuperset(self._mirror.missing)
            self._ping_id = self._connection.send("get_config" if is_in_doubt else "ping")
            self._pinged_at = time.monotonic()

    def _check_answers(self) -> None:
        now, heard_at = time.monotonic(), self._connection.heard_at
        if self._ping_id and now > max(self._pinged_at, heard_at) + PATIENCE_S:
            raise LinkError(NO_ANSWER)
        if now > self._pinged_at + _QUIET_S:
            self._ping()
        for number, (pending, sent_at) in list(self._calls.items()):
            if heard_at > sent_at + PATIENCE_S:  # the server is alive, and the device is slow
                del self._calls[number]
                self._queue.settle(pending, Outcome.UNCONFIRMED, "the call has not ended")

    def _take(self, message: Json) -> None:
        number = message["id"]
        if number in self._calls:
            self._settle(self._calls.pop(number)[0], message)
        elif number == self._ping_id:
            self._ping_id = 0
            if (message.get("result") or {}).get("state") == "RUNNING":
                self._warn_of_missing_entities()
        elif number in (self._states_id, self._members_id) and "error" in message:
            raise LinkError(f"it will not tell its entities' states ({_error_in(message)})")
        elif number == self._repeats_id and "error" in message:
            _log.warning("Home Assistant will not say when a sensor repeats its value")
        elif number == self._states_id and "event" in message:
            self._take_states(message["event"])
            self._subscribe_to_members()
        elif number == self._members_id and "event" in message:
            self._awaits_members = False
            self._tell(self._mirror.update_members(message["event"]))
            self._subscribe_to_members()
        elif number == self._repeats_id and "event" in message:
            self._take_repeats(message["event"].get("result"))

    def _take_states(self, event: Json) -> None:
        """Take in changes; or a subscription's first event, which has every state under "a"."""
        if self._catching_up is None:
            self._tell(self._mirror.update(event, self._being_called()))
            return
        self._tell(self._mirror.start_from(event.get("a", {})))
        self._inbox.put(self._catching_up)
        self._catching_up = None
        self._known_missing.intersection_update(self._mirror.missing)
        self._pinged_at = self._pinged_at if self._ping_id else 0.0  # so it looks for them at once

    def _being_called(self) -> set[str]:
        """The entities that a call of ours may change under a context that we do not know."""
        since = time.monotonic() - _CONTEXT_S
        failed = {name for name, failed_at in self._failed_at.items() if failed_at > since}
        return failed | {_entity_of(pending) for pending, _ in self._calls.values()}

    def _take_repeats(self, times: Any) -> None:
        by_sensor = dict(zip(self._mirror.sensors, times or (), strict=False))
        for name, repeated_at in by_sensor.items():
            if repeated_at and repeated_at != self._repeated_at.get(name):
                self._tell(self._mirror.as_sensor(name))
        self._repeated_at = by_sensor

    def _settle(self, pending: Pending, answer: Json) -> None:
        if answer.get("success"):
            self._queue.settle(pending, Outcome.DELIVERED)
            self._mirror.our_contexts.append(answer["result"]["context"]["id"])
        else:
            self._failed_at[_entity_of(pending)] = time.monotonic()
            self._queue.settle(pending, Outcome.FAILED, f"Home Assistant: {_error_in(answer)}")

    def _warn_of_missing_entities(self) -> None:
        missing = set() if self._catching_up else set(self._mirror.missing)
        for name in sorted(missing - self._known_missing):
            _log.warning("Home Assistant has no entity %s; `sunbell check` may know its name", name)
        self._known_missing |= missing

    def _tell(self, messages: Iterable[Heard]) -> None:
        for message in messages:
            self._inbox.put(message)


def _call_of(pending: Pending) -> Call:
    assert isinstance(pending.action, Call)
    return pending.action


def _entity_of(pending: Pending) -> str:
    return str(_call_of(pending).publish)


def _error_in(answer: Json) -> str:
    return str((answer.get("error") or {}).get("message"))[:_LONGEST_ERROR]
