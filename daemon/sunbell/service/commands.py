"""Carries out the commands of the status page, and records each."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.home.devices import words
from sunbell.home.devices.commands import Command, Word, parse_command
from sunbell.home.parts import Part, Parts, SiteDevice, SiteRule
from sunbell.home.present import Because, Present
from sunbell.home.site_conditions import SiteMode
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.plan.civil import iso
from sunbell.service.devices.routing import Devices
from sunbell.service.modes import Modes
from sunbell.service.switches import NOTHING_TO_SKIP, Switches
from sunbell.settings.devices import describe_state

_log = logging.getLogger(__name__)

EVENT_TYPE = "command"
_SWITCH_WORDS = {
    ("enabled", True): "switch it on",
    ("enabled", False): "switch it off",
    ("skip_next", True): "skip the next one",
    ("skip_next", False): "do not skip the next one",
}


class Refusal(NamedTuple):
    status: int  # of HTTP
    reason: str
    protection: str | None = None  # the name of the one that has refused


class Commands:
    def __init__(
        self,
        ledger: Ledger,
        switches: Switches,
        modes: Modes,
        devices: Devices,
        wake: Callable[[], None],
    ) -> None:
        self._ledger, self._switches, self._devices, self._wake = ledger, switches, devices, wake
        self._modes = modes
        self.waiting: deque[tuple[str, dict[str, Any], Future[Refusal | None]]] = deque()
        self._answers: list[tuple[Future[Refusal | None], Refusal | None]] = []

    def ask(self, key: str, changes: dict[str, Any]) -> Future[Refusal | None]:
        """Queue a command for the rule, mode or device with this key. Any thread may call this."""
        self.waiting.append((key, changes, answer := Future[Refusal | None]()))
        self._wake()
        return answer

    def carry_out(
        self, parts: Parts, present: Present, hold_up: Callable[[SiteDevice], str], has_plan: bool
    ) -> Iterator[Part]:
        """Turn those that wait into facts, and give the parts that they bear on.

        `hold_up` says why a device cannot be reached.
        """
        while self.waiting:
            key, changes, answer = self.waiting.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            part, refusal = parts.by_key.get(key), None
            if isinstance(part, SiteDevice):
                refusal = self._set(part, changes["set"], present, hold_up(part), has_plan)
                yield part
            elif isinstance(part, SiteMode):
                self._record(part, _SWITCH_WORDS["enabled", changes["on"]], None, present.now)
                yield from self._modes.switch(part, changes["on"], present.now)
            elif isinstance(part, SiteRule):
                if changes.get("skip_next") and not part.rule.settings.has_planned_edges:
                    refusal = Refusal(409, f"Refused: {NOTHING_TO_SKIP}.")
                for name, on in changes.items():
                    self._record(part, _SWITCH_WORDS[name, on], refusal, present.now)
                    if not refusal:
                        yield from self._switches.switch(part, name, on, present.now)
            else:
                refusal = Refusal(404, "The settings no longer have that.")
            self._answers.append((answer, refusal))

    def answer(self) -> None:
        """Answer those that have been carried out, now that their effects show."""
        while self._answers:
            answer, refusal = self._answers.pop()
            answer.set_result(refusal)

    def _set(
        self, device: SiteDevice, value: object, present: Present, hold_up: str, has_plan: bool
    ) -> Refusal | None:
        try:
            command, refusal = parse_command(device, value), None
        except InputError as error:
            return Refusal(400, str(error))
        if not has_plan and command is not Word.AUTO:
            refusal = Refusal(503, "Not now: sunbell is starting, or waits for its clock.")
        elif isinstance(cause := self._devices.command(device, command, present), Because):
            refusal = Refusal(503, hold_up)
        elif cause:
            reason = words.in_full(cause)
            refusal = Refusal(409, f"Refused. {reason[0].upper()}{reason[1:]}.", cause.source)
        self._record(device, _in_words(command), refusal, present.now)
        return refusal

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
            Entry(name, "page", part.site.name, EVENT_TYPE, due, outcome, None, reason)
        )


def _in_words(command: Command) -> str:
    if isinstance(command, Word):
        return "back to auto" if command is Word.AUTO else "stop"
    return f"set to {describe_state(command)}"
