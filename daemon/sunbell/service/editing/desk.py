"""Takes the page's requests about forms, and works on them away from the deciding thread.

The page's process sends answers, and gets the next screen or else a proposal. It never gets the
file's text.
"""

import hashlib
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from sunbell.control.home import Home
from sunbell.errors import InputError
from sunbell.links.homeassistant.survey import is_administrator
from sunbell.plan.sites import Sites
from sunbell.sensors.site_conditions import Source
from sunbell.service.page.inputs import page_settings
from sunbell.service.planner import Planner
from sunbell.settings.model import Settings
from sunbell.setup.finding import present_payloads
from sunbell.setup.replay import Replay, Screen, UnansweredError

_log = logging.getLogger(__name__)

_WAIT_S = 0.7  # the page's other questions wait meanwhile
_MOST_DIALOGUES = 4


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")

    dialogue: str  # any text that tells it from others
    form: str
    site: str = ""
    name: str = ""  # of the device, window or rule
    answers: list[list[list[str]]] = []
    version: str | None = None  # of the file, as the first screen gave it
    save: str | None = None  # the version that the proposal gave for the new file
    user: str | None = None  # in Home Assistant


class Proposal(NamedTuple):
    content: bytes
    settings: Settings
    warnings: list[str]  # those that the old settings did not give
    window: str | None = None


class Preview(NamedTuple):
    """A proposal as the page is told of it."""

    version: str
    settings: Settings
    notes: list[str]
    warnings: list[str]
    window: str | None
    payloads: dict[str, str]  # what the sensors that it adds say now, by topic
    has_unheard_sensor: bool  # among those
    now: float


class Reply(NamedTuple):
    """With none of these set, the work is not done, and the page is to ask again."""

    screen: Screen | None = None
    preview: Preview | None = None
    is_saved: bool = False
    refusal: tuple[int, str] | None = None  # an HTTP status, and the cause
    version: str | None = None


class RefusedError(InputError):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


def version_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _sensors_of(settings: Settings, site: str) -> set[Source]:
    """Those of that site, or with no name of the first."""
    names = [name for name in settings.sites if site in (name, "")][:1]
    alone = settings.model_copy(update={"sites": {name: settings.sites[name] for name in names}})
    return set(Home(Sites.of(alone)).tests) if names else set()


@dataclass
class _Dialogue:
    replay: Replay = field(default_factory=Replay)
    request: Request | None = None
    job: Future[Reply] | None = None


class Desk(ABC):
    """Only the page's thread may ask."""

    def __init__(self, settings: Settings, now: Callable[[], float]) -> None:
        self.settings, self.now = settings, now
        # A save restarts the page's process. Until then, a link that is tapped might get no answer.
        self.awaits_reload = False
        self._dialogues: dict[tuple[str, ...], _Dialogue] = {}
        self._worker = Planner(lambda: None, "forms")
        self._worker.start()

    @property
    def alive(self) -> bool:
        return self._worker.alive

    def stop(self) -> None:
        self._worker.stop()

    @abstractmethod
    def content(self) -> bytes:
        """What the file holds now."""

    @abstractmethod
    def propose(self, request: Request, asker: Replay, content: bytes) -> Proposal:
        """Hold the dialogue. It may raise InputError."""

    @abstractmethod
    def save(self, request: Request, content: bytes, proposal: Proposal) -> None:
        """Put the proposal in place of that content. It may raise InputError."""

    def answer(self, asked: object) -> Reply:
        try:
            request = Request.model_validate(asked)
        except ValidationError:
            return Reply(refusal=(400, "that is not a request for a form"))
        key = request.dialogue, request.form, request.site, request.name
        dialogue = self._dialogues[key] = self._dialogues.pop(key, _Dialogue())  # now the newest
        for oldest in list(self._dialogues)[:-_MOST_DIALOGUES]:
            if job := self._dialogues.pop(oldest).job:
                job.cancel()
        if (job := dialogue.job) is None or dialogue.request != request:
            if job:
                job.cancel()
            job = self._worker.submit(lambda: self._reply(request, dialogue.replay))
            dialogue.request, dialogue.job = request, job
        if not wait([job], _WAIT_S).done or job.cancelled():
            return Reply()
        dialogue.job = None
        return job.result()

    def _reply(self, request: Request, replay: Replay) -> Reply:
        try:
            self._admit(request)
            return self._hold(request, replay)
        except InputError as error:
            return Reply(refusal=(getattr(error, "status", 400), str(error)))
        except Exception:
            _log.exception("a fault in the form %r", request.form[:40])
            return Reply(refusal=(500, "sunbell has a fault here; its log has the details"))

    def _admit(self, request: Request) -> None:
        web, link = self.settings.web, self.settings.homeassistant_link
        if not (web and web.edit):
            raise RefusedError(403, "editing is off; set web.edit")
        if web.ingress and not (link and request.user and is_administrator(link, request.user)):
            raise RefusedError(403, "only an administrator of Home Assistant may change this")

    def _hold(self, request: Request, replay: Replay) -> Reply:
        version = version_of(content := self.content())
        if request.save == version:
            return Reply(is_saved=not self.awaits_reload)
        if request.version != version and (request.version or request.answers or request.save):
            raise RefusedError(409, "the settings have changed since this form was opened")
        replay.rewind(request.answers)
        try:
            proposal = self.propose(request, replay, content)
        except UnansweredError as unanswered:
            return Reply(screen=unanswered.screen, version=version)
        if request.save == (new_version := version_of(proposal.content)):
            self.save(request, content, proposal)
            return Reply(is_saved=not self.awaits_reload)
        added = _sensors_of(proposal.settings, request.site) - _sensors_of(
            self.settings, request.site
        )
        payloads, shown = (
            present_payloads(proposal.settings, added),
            page_settings(proposal.settings),
        )
        preview = Preview(
            new_version,
            shown,
            replay.notes,
            proposal.warnings,
            proposal.window,
            payloads,
            any(source.topic not in payloads for source in added),
            self.now(),
        )
        return Reply(preview=preview, version=version)
