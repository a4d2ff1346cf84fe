"""Carries out scenes, the commands of the status page, and a message that confirms the clock."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from sunbell.control.controller import Controller
from sunbell.control.devices.commands import Command, Word, parse_command
from sunbell.control.home import Home, Part, SiteDevice, SiteRule, SiteScene
from sunbell.control.present import Because
from sunbell.control.switches import MODE, NOTHING_TO_SKIP, SKIP_NEXT, Switch
from sunbell.errors import InputError
from sunbell.explain.devices import claim_in_full
from sunbell.explain.plain.names import called, listed
from sunbell.instant import Instant
from sunbell.ledger.file import Entry, Outcome
from sunbell.ledger.ledger import Ledger
from sunbell.links.clock_status import CONFIRM_CLOCK
from sunbell.plan.civil import iso
from sunbell.sensors.buttons import Buttons
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.sensors.news import Heard, News
from sunbell.sensors.site_conditions import SiteMode
from sunbell.service.clock import ClockWatch
from sunbell.settings.devices import describe_state
from sunbell.settings.values.names import SWITCH_WORDS

_log = logging.getLogger(__name__)

EVENT_TYPE = "command"
_BY_PAGE, _BY_BUTTON, _BY_MESSAGE = "from the page", "by its button", "by a message"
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


# What a command comes to. A scene gives the refusals of its devices, by their keys.
Answer = Refusal | dict[str, Refusal] | None


class Commands:
    def __init__(
        self, ledger: Ledger, controller: Controller, clock: ClockWatch, wake: Callable[[], None]
    ) -> None:
        self._ledger, self._controller, self._clock, self._wake = ledger, controller, clock, wake
        self.waiting: deque[tuple[str, dict[str, Any], Future[Answer]]] = deque()
        self._answers: list[tuple[Future[Answer], Answer]] = []
        self._buttons = Buttons(controller.links)

    def configure(self, home: Home, prefix: str) -> None:
        self._clock_topic, self._scenes_by_button = f"{prefix}/{CONFIRM_CLOCK}", home.buttons
        self.scenes_by_topic = {f"{prefix}/{key}/set": each for key, each in home.scenes.items()}
        self._buttons.configure(home.buttons, self._controller.devices.topics)

    def ask(self, key: str, changes: dict[str, Any]) -> Future[Answer]:
        """Queue a command for the rule, mode, scene or device with this key, from any thread."""
        self.waiting.append((key, changes, answer := Future[Answer]()))
        self._wake()
        return answer

    def carry_out(self, home: Home, at: Instant, has_plan: bool) -> None:
        """Give the controller those that wait."""
        while self.waiting:
            key, changes, answer = self.waiting.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            part = home.by_key.get(key)
            refusal: Answer
            if key == CONFIRM_CLOCK:
                refusal = self._confirm_clock(changes["timestamp"], at.now)
            elif key in home.scenes:
                refusal = self._run(home.scenes[key], _BY_PAGE, at, has_plan)
            elif isinstance(part, SiteDevice):
                refusal = self._set(part, changes["set"], at, has_plan)
            elif isinstance(part, SiteMode):
                refusal = self._switch(part, {MODE: changes["on"]}, at)
            elif isinstance(part, SiteRule):
                refusal = self._switch(part, changes, at)
            else:
                refusal = Refusal(404, "The settings no longer have that.")
            self._answers.append((answer, refusal))

    def hear(self, news: News, link: str) -> None:
        """Run a scene or confirm the clock, if a link's news says so."""
        if self._scenes_by_button:
            for source, value in self._buttons.presses_in(news, link, self._clock.now):
                for scene in self._scenes_by_button[source]:
                    if scene.settings.button and scene.settings.button.is_meant_by(value):
                        self._run(scene, _BY_BUTTON, self._clock.instant)
        # An empty message only takes a retained one away, and a retained one is of any age.
        if not (link == BROKER and isinstance(news, Heard) and news.payload):
            return
        if news.topic == self._clock_topic:
            if _switch_word(news) and not news.retained:
                self._clock.confirm()
            else:
                _log.warning("%s takes ON, and not retained", CONFIRM_CLOCK)
        elif asked := self.scenes_by_topic.get(news.topic):
            if _switch_word(news) is not False and not news.retained:
                self._run(asked, _BY_MESSAGE, self._clock.instant)
            else:
                _log.warning("%s/set takes ON, and not retained", asked.key)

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
            command = parse_command(device, value)
        except InputError as error:
            return Refusal(400, str(error))
        refusal = self._command(device, command, at, has_plan)
        self._record(device, _in_words(command), refusal, at.now)
        return refusal

    def _command(
        self, device: SiteDevice, command: Command, at: Instant, has_plan: bool
    ) -> Refusal | None:
        if not has_plan and command is not Word.AUTO:
            return Refusal(503, "Not now: sunbell is starting, or waits for its clock.")
        if isinstance(cause := self._controller.command(device, command, at), Because):
            return Refusal(503, self._why_unreachable(device))
        if cause:
            reason = claim_in_full(cause, device.site)
            return Refusal(409, f"Refused. {reason[0].upper()}{reason[1:]}.", cause.source)
        return None

    def _run(
        self, scene: SiteScene, by: str, at: Instant, has_plan: bool = True
    ) -> dict[str, Refusal]:
        """Give each of the scene's commands, and say which devices have refused theirs.

        Modes go first, since a protection may depend on one. All count as given at one instant, so
        a span that such a mode begins or ends does not take a device back from the scene.
        """
        controller = self._controller
        for mode, on in scene.modes:
            controller.mark(controller.switches.set(Switch(mode, MODE), on, at.now))
        refused = {
            device: refusal
            for device, value in scene.devices
            if (refusal := self._command(device, parse_command(device, value), at, has_plan))
        }
        asked = f"run {by}"
        reason = asked + "." * bool(refused)
        reason += "".join(f" {device.name}: {each.reason}" for device, each in refused.items())
        _log.log(logging.WARNING if refused else logging.INFO, "%s: %s", scene.key, reason)
        is_withheld = not scene.modes and len(refused) == len(scene.devices)
        if refused and not is_withheld:
            asked += f", but not for {listed([called(d.name, d.settings.label) for d in refused])}"
        self._add_row(scene, "scene", asked, reason, is_withheld, at.now)
        return {device.key: refusal for device, refusal in refused.items()}

    def _why_unreachable(self, device: SiteDevice) -> str:
        link = HOME_ASSISTANT if device.settings.homeassistant else BROKER
        if link not in self._controller.links.stalled:
            return "Not now: it is offline. Check that it has power."
        return f"Not now: {'the broker' if link == BROKER else 'Home Assistant'} cannot be reached."

    def _record(self, part: Part, asked: str, refusal: Refusal | None, now: float) -> None:
        _log.info("%s: from the page, %s%s", part.key, asked, " (refused)" * bool(refusal))
        reason = f"{asked}. {refusal.reason}" if refusal else asked
        self._add_row(part, "page", asked, reason, bool(refusal), now)

    def _add_row(
        self,
        part: Part | SiteScene,
        output: str,
        asked: str,
        reason: str,
        is_withheld: bool,
        now: float,
    ) -> None:
        level, due = part.key.rpartition("/")[2], round(now, 3)
        stem = name = f"{part.site.level}/{EVENT_TYPE}/{level}/{iso(due, part.site.zone)}"
        repeat = 1
        while self._ledger.outcome(name, output):
            name = f"{stem}/{(repeat := repeat + 1)}"
        outcome = Outcome.WITHHELD if is_withheld else Outcome.DELIVERED
        self._ledger.record(
            Entry(name, output, part.site.name, EVENT_TYPE, due, outcome, None, reason, asked=asked)
        )


def _switch_word(message: Heard) -> bool | None:
    return SWITCH_WORDS.get(message.payload.strip().lower())


def _in_words(command: Command) -> str:
    if isinstance(command, Word):
        return "back to auto" if command is Word.AUTO else "stop"
    return f"set to {describe_state(command)}"
