"""Carries out the commands of the status page, and a message that confirms the clock."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from sunbell.control.controller import Controller
from sunbell.control.devices.commands import Command, Word, parse_command
from sunbell.control.home import Home, Part, SiteDevice, SiteRule
from sunbell.control.present import Because
from sunbell.control.switches import MODE, NOTHING_TO_SKIP, SKIP_NEXT, Switch
from sunbell.errors import InputError
from sunbell.explain.devices import claim_in_full
from sunbell.instant import Instant
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.clock_status import CONFIRM_CLOCK
from sunbell.plan.civil import iso
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.sensors.news import Heard, News
from sunbell.sensors.site_conditions import SiteMode
from sunbell.service.clock import ClockWatch
from sunbell.settings.devices import describe_state
from sunbell.settings.values.names import SWITCH_WORDS

_log = logging.getLogger(__name__)

EVENT_TYPE = "command"
_CLOCKS_AGREE_S = 1.0
_SWITCH_WORDS = {  # by whether it is a skip, and whether it is switched on
    (False, True): "switch it on",
    (False, False): "switch it off",
    (True, True): "skip the next one",
    (True, False): "do not skip the next one",
}


class Refusal(NamedTuple):
    status: int  # of HTTP
    reason: str
    protection: str | None = None  # the name of the one that has refused


class Commands:
    def __init__(
        self, ledger: Ledger, controller: Controller, clock: ClockWatch, wake: Callable[[], None]
    ) -> None:
        self._ledger, self._controller, self._clock, self._wake = ledger, controller, clock, wake
        self.waiting: deque[tuple[str, dict[str, Any], Future[Refusal | None]]] = deque()
        self._answers: list[tuple[Future[Refusal | None], Refusal | None]] = []

    def ask(self, key: str, changes: dict[str, Any]) -> Future[Refusal | None]:
        """Queue a command for the rule, mode or device with this key. Any thread may call this."""
        self.waiting.append((key, changes, answer := Future[Refusal | None]()))
        self._wake()
        return answer

    def carry_out(self, home: Home, at: Instant, has_plan: bool) -> None:
        """Give the controller those that wait."""
        while self.waiting:
            key, changes, answer = self.waiting.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            part = home.by_key.get(key)
            if key == CONFIRM_CLOCK:
                refusal = self._confirm_clock(changes["timestamp"], at.now)
            elif isinstance(part, SiteDevice):
                refusal = self._set(part, changes["set"], at, has_plan)
            elif isinstance(part, SiteMode):
                refusal = self._switch(part, {MODE: changes["on"]}, at)
            elif isinstance(part, SiteRule):
                refusal = self._switch(part, changes, at)
            else:
                refusal = Refusal(404, "The settings no longer have that.")
            self._answers.append((answer, refusal))

    def hear(self, news: News, prefix: str) -> None:
        """Confirm the clock, if the broker's news says so. A retained message is of any age."""
        if isinstance(news, Heard) and news.topic == f"{prefix}/{CONFIRM_CLOCK}" and news.payload:
            if SWITCH_WORDS.get(news.payload.strip().lower()) and not news.retained:
                self._clock.confirm()
            else:
                _log.warning("%s takes ON, and not retained", CONFIRM_CLOCK)

    def answer(self) -> None:
        """Answer those that have been carried out, now that their effects show."""
        while self._answers:
            answer, refusal = self._answers.pop()
            answer.set_result(refusal)

    def _confirm_clock(self, timestamp: float, now: float) -> Refusal | None:
        """Confirm it if it agrees with the sender's own clock, which read `timestamp`."""
        if not now - _CLOCKS_AGREE_S <= timestamp <= now + _CLOCKS_AGREE_S:
            return Refusal(409, "The two clocks are over a second apart.")
        self._clock.confirm()
        return None

    def _switch(
        self, part: SiteRule | SiteMode, changes: dict[str, bool], at: Instant
    ) -> Refusal | None:
        refusal = None
        if isinstance(part, SiteRule) and changes.get(SKIP_NEXT):
            is_timed = part.settings.has_planned_edges
            refusal = None if is_timed else Refusal(409, f"Refused: {NOTHING_TO_SKIP}.")
        for name, on in changes.items():
            self._record(part, _SWITCH_WORDS[name == SKIP_NEXT, on], refusal, at.now)
            if not refusal:
                self._controller.mark(self._controller.switches.set(Switch(part, name), on, at.now))
        return refusal

    def _set(
        self, device: SiteDevice, value: object, at: Instant, has_plan: bool
    ) -> Refusal | None:
        try:
            command, refusal = parse_command(device, value), None
        except InputError as error:
            return Refusal(400, str(error))
        if not has_plan and command is not Word.AUTO:
            refusal = Refusal(503, "Not now: sunbell is starting, or waits for its clock.")
        elif isinstance(cause := self._controller.command(device, command, at), Because):
            refusal = Refusal(503, self._why_unreachable(device))
        elif cause:
            reason = claim_in_full(cause, device.site)
            refusal = Refusal(409, f"Refused. {reason[0].upper()}{reason[1:]}.", cause.source)
        self._record(device, _in_words(command), refusal, at.now)
        return refusal

    def _why_unreachable(self, device: SiteDevice) -> str:
        link = HOME_ASSISTANT if device.settings.homeassistant else BROKER
        if link not in self._controller.links.stalled:
            return "Not now: it is offline. Check that it has power."
        return f"Not now: {'the broker' if link == BROKER else 'Home Assistant'} cannot be reached."

    def _record(self, part: Part, asked: str, refusal: Refusal | None, now: float) -> None:
        _log.info("%s: from the page, %s%s", part.key, asked, " (refused)" * bool(refusal))
        level, due = part.key.rpartition("/")[2], round(now, 3)
        stem = name = f"{part.site.level}/{EVENT_TYPE}/{level}/{iso(due, part.site.zone)}"
        repeat = 1
        while self._ledger.outcome(name, "page"):
            name = f"{stem}/{(repeat := repeat + 1)}"
        outcome = Outcome.WITHHELD if refusal else Outcome.DELIVERED
        reason = f"{asked}. {refusal.reason}" if refusal else asked
        self._ledger.record(
            Entry(name, "page", part.site.name, EVENT_TYPE, due, outcome, None, reason, asked=asked)
        )


def _in_words(command: Command) -> str:
    if isinstance(command, Word):
        return "back to auto" if command is Word.AUTO else "stop"
    return f"set to {describe_state(command)}"
