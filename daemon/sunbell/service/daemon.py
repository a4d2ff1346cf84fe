"""The running service: it starts the threads, steps when something is due, and stops them."""

import hashlib
import logging
import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from sunbell.errors import InputError
from sunbell.ledger.ledger import Ledger
from sunbell.ledger.lock import REQUEST, answer_request, sole_use
from sunbell.links.mqtt.access import check_access, login, tls_context
from sunbell.links.mqtt.embedded import EmbeddedBroker, is_listening
from sunbell.links.mqtt.output import NOT_CONNECTED, MqttOutput
from sunbell.log import SEVERAL_LINES
from sunbell.service import systemd
from sunbell.service.alarm import Alarm
from sunbell.service.clock import Clock
from sunbell.service.core import Service
from sunbell.service.page.report import report
from sunbell.service.planner import Planner
from sunbell.settings.files.mistakes import refusal
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.load.kept_copy import content_of, is_own, keep_copy
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings

if TYPE_CHECKING:
    from sunbell.links.homeassistant.link import HomeAssistantLink
    from sunbell.service.editing.editor import Editor
    from sunbell.service.page.child import Page

_log = logging.getLogger(__name__)

# The wait is on the monotonic clock, so it ends however the wall clock steps.
TICK_S = 1.5  # a step is to be noticed within 2 s, and these wakings are most of the idle load
_WATCHDOG_EVERY_S = 5.0
_LONGEST_WINDING_DOWN_S = 1.0  # a stop is to take under 2 s, whatever the broker does
# Names of workers. The next broker runs beside the old one until its settings are adopted.
_BROKER, _NEXT_BROKER = "embedded broker", "next embedded broker"

_Loaded = TypeVar("_Loaded")


class WorkerDiedError(RuntimeError):
    pass


class Worker(Protocol):
    @property
    def alive(self) -> bool: ...

    def stop(self) -> None: ...


class _Start(NamedTuple):
    settings: Settings
    ledger: Ledger
    remark: str  # on the broker


class Daemon:
    _retains = _acts = _watches_for_trouble = True  # a rehearsal does not

    def __init__(
        self, load: Callable[[], Settings], clock: Clock, source: SettingsSource | None = None
    ) -> None:
        """Given the `source` that `load` reads, a start can do without what is broken there."""
        self._load, self._source = load, source
        self._content: bytes | None = None  # of the file, to keep once its settings run
        self._clock = clock
        # A SimpleQueue, since its `put` is safe in a signal handler.
        self._wakes: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._stop_asked = self._reload_asked = False
        self._workers: dict[str, Worker] = {}
        self._alarm = Alarm(self._wake)
        self._planner = Planner(self._wake)
        self._loading: Future[tuple[Settings, bytes | None]] | None = None
        self._settings_problem: str | None = None  # a refused reload, or what the start lacked
        self._first_trouble: str | None = None
        self._has_service = threading.Event()
        self._alarm_due: float | None = None
        self._mqtt: MqttOutput | None = None
        self._homeassistant: HomeAssistantLink | None = None
        self._page: Page | None = None
        self._editor: Editor | None = None

    @property
    def broker_problem(self) -> str | None:
        return self._mqtt.problem if self._mqtt else NOT_CONNECTED

    def stop(self) -> None:
        """End `run`. This is safe in a signal handler and from any thread, as is `reload`."""
        self._stop_asked = True
        self._wake()

    def reload(self) -> None:
        self._reload_asked = True
        self._wake()

    def run(self, announce: Callable[[Settings, str], None] = lambda *_: None) -> None:
        """Serve until stopped. `announce` gets the settings and a remark on the broker."""
        with ExitStack() as running:
            settings, ledger, remark = self._prepare_or_fall_back(running)
            service = Service(
                settings, self._clock, ledger, self._wake, self._planner.submit, self._acts
            )
            self._service, service.on_adopted = service, self._adopted
            self._has_service.set()
            service.watches_for_trouble = self._watches_for_trouble
            service.trouble.note_settings(self._first_trouble)
            running.callback(service.stop)
            running.callback(self._stop_workers)
            self._start("planner", self._planner)
            announcing = self._planner.submit(lambda: announce(settings, remark))
            while not (announcing.done() or self._stop_asked):
                self._sleep(TICK_S)
            if self._stop_asked:
                return
            announcing.result()
            self._keep_copy(settings)
            self._start("scheduler", self._alarm)
            self._connect(settings.mqtt)
            self._link(settings.homeassistant_link)
            self._loop()
            systemd.notify("STOPPING=1")
            if self._acts:
                self._wind_down()

    def _prepare_or_fall_back(self, running: ExitStack) -> _Start:
        """Settings that are refused give way to the last that ran, or nothing would be watched."""
        try:
            return self._prepare(self._source, running)
        except InputError as error:
            last = self._source and self._source.as_it_last_ran()
            if not (last and last.copy and is_own(last.copy)):
                raise
            try:
                start = self._prepare(last, running)
            except InputError:
                raise error from None
            # A reload reads the file itself, even one that was not found at this start.
            self._source = replace(last, copy=None)
            self._load, self._content = self._source.load, None
            _log.error("running on the last settings that ran: %s", error, extra=SEVERAL_LINES)
            self._settings_problem, self._first_trouble = str(error), "edit_refused"
            return start

    def _prepare(self, source: SettingsSource | None, running: ExitStack) -> _Start:
        """Do all that may refuse the settings, before a service changes the ledger by them.

        A start goes on without a broken file, unless the broker needs it.
        """
        if source:
            (settings, lacks), self._content = self._with_content(source.load_for_start)
        else:
            settings, lacks = self._load(), []
        login(settings.mqtt)
        tls_context(settings.mqtt)
        try:
            check_access(settings)
        except InputError as error:
            what = "link" if str(error).startswith("homeassistant.") else "webhook"
            lacks.append(f"running with a {what} that will fail: {error}")
        self._state_dir = settings.service.state_dir
        with ExitStack() as held:
            ledger = self._open_ledger(settings, held.enter_context)
            held.callback(ledger.close)
            held.callback(self._stop_workers)
            remark = self._provide_broker(settings.mqtt)
            self._serve_page(settings)
            running.push(held.pop_all())
        if lacks:
            self._settings_problem, self._first_trouble = str(refusal(lacks)), "file_broken"
            _log.error("%s", self._settings_problem)
        return _Start(settings, ledger, remark)

    def _load_and_check(self) -> tuple[Settings, bytes | None]:
        settings, content = self._with_content(self._load)
        check_access(settings)
        return settings, content

    def _with_content(self, load: Callable[[], _Loaded]) -> tuple[_Loaded, bytes | None]:
        """What `load` gives, and the bytes of the settings file, unless that changed meanwhile."""
        if not (self._source and (path := self._source.path)):
            return load(), None
        before, loaded, after = content_of(path), load(), content_of(path)
        return loaded, before if before == after else None

    def _keep_copy(self, settings: Settings) -> None:
        if self._source and self._source.path and self._content is not None:
            keep_copy(self._source.path, self._content, settings.service.state_dir)

    def _open_ledger(
        self, settings: Settings, hold: Callable[[AbstractContextManager[None]], None]
    ) -> Ledger:
        hold(sole_use(self._state_dir))
        return Ledger(self._state_dir, self._clock.now, settings)

    def _wake(self) -> None:
        self._wakes.put(None)

    def _loop(self) -> None:
        systemd.notify("READY=1")
        watchdog_due_s, request = 0.0, self._state_dir / REQUEST
        while not self._stop_asked:
            self._reload()
            self._service.step()
            if self._retains and os.access(request, os.F_OK):
                answer_request(request, self._service.ledger.flush_all)
            for name, worker in self._workers.items():
                if not worker.alive:
                    raise WorkerDiedError(f"the {name} thread has died")
            if time.monotonic() >= watchdog_due_s:
                watchdog_due_s = time.monotonic() + _WATCHDOG_EVERY_S
                broker = self.broker_problem or "connected"
                systemd.notify(
                    "WATCHDOG=1", f"STATUS=broker: {broker}; clock: {self._service.watch.status}"
                )
            self._wait()

    def _wind_down(self) -> None:
        """Stop what must not be left unwatched, while the links are still up."""
        deadline_s = time.monotonic() + _LONGEST_WINDING_DOWN_S
        self._service.wind_down()
        self._service.step()
        while self._service.is_winding_down and (left_s := deadline_s - time.monotonic()) > 0:
            self._sleep(max(0.0, min(left_s, self._service.next_due - self._clock.now())))
            self._service.step()

    def _wait(self) -> None:
        due = self._service.next_due
        delay_s = due - self._clock.now()
        if delay_s > 0 and (due != self._alarm_due or delay_s < 2 * TICK_S):
            self._alarm.set(delay_s)
            self._alarm_due = due
        self._sleep(TICK_S if delay_s > 0 else 0)

    def _sleep(self, longest_s: float) -> None:
        with suppress(queue.Empty):
            self._wakes.get(timeout=longest_s)
            while not self._wakes.empty():
                self._wakes.get()

    def _reload(self) -> None:
        """Take a reload one stage further: the planner reads the file, and then plans for it."""
        if self._loading and self._loading.done():
            loaded, self._loading = self._loading, None
            try:
                settings, content = loaded.result()
                if settings.mqtt != self._connected_by:
                    self._provide_broker(settings.mqtt, _NEXT_BROKER)
                self._serve_page(settings)
            except InputError as error:
                if unwanted := self._workers.pop(_NEXT_BROKER, None):
                    unwanted.stop()
                _log.error("not reloaded, so the old settings stay: %s", error, extra=SEVERAL_LINES)
                self._settings_problem = str(error)
                self._service.trouble.note_settings("edit_refused")
            else:
                self._settings_problem, self._content = None, content
                self._service.trouble.note_settings(None)
                self._service.reload(settings)
            if self._editor and not self._reload_asked:
                self._editor.awaits_reload = False
        if self._reload_asked and not (self._loading or _NEXT_BROKER in self._workers):
            self._reload_asked = False
            self._loading = self._planner.submit(self._load_and_check)

    def _adopted(self, settings: Settings) -> None:
        if settings.service.state_dir != self._state_dir:
            _log.warning("service.state_dir changes at the next start")
        with ExitStack() as afterwards:  # the old connection first takes leave of its broker
            if new := self._workers.pop(_NEXT_BROKER, None):
                if old := self._workers.pop(_BROKER, None):
                    afterwards.callback(old.stop)
                self._workers[_BROKER] = new
                self._wake()  # a further reload may have waited for this
            if settings.mqtt != self._connected_by:
                self._connect(settings.mqtt)
        self._link(settings.homeassistant_link)
        self._keep_copy(settings)
        _log.info("settings reloaded")

    def _provide_broker(self, settings: MqttSettings, name: str = _BROKER) -> str:
        """Start a broker if one is needed, and say so. It stays to the end: others may use it."""
        if settings.url:
            return ""
        if is_listening(settings.embedded_port):
            return "(already running there)"
        self._start(name, EmbeddedBroker(settings.embedded_port))
        return "(embedded; for this machine only)"

    def _serve_page(self, settings: Settings) -> None:
        if self._page is None and settings.web:
            from sunbell.service.page.child import Page

            self._page = self._workers["page"] = Page(self._answer_page)
        if self._page:
            self._page.serve(settings)
        self._open_editor(settings)

    def _open_editor(self, settings: Settings) -> None:
        if self._editor:
            self._editor.settings = settings
        elif self._source and settings.web and settings.web.edit:
            from sunbell.service.editing.editor import Editor

            source = replace(self._source, copy=None)
            editor = Editor(source, settings, self._clock.now, self.reload)
            self._editor = self._workers["forms"] = editor

    def _answer_page(self, form: object = None, **question: Any) -> object:
        self._has_service.wait()  # the page gets its port before there is one
        if form is None:
            return self._report(**question)
        return self._editor and self._editor.answer(form)

    def _report(self, **question: Any) -> dict[str, Any]:
        answer = report(self._service, self.broker_problem, **question)
        if link := self._homeassistant:
            answer["homeassistant"] = {"url": str(link.settings.url), "problem": link.problem}
        answer["can_undo"] = bool(question.get("site") and self._editor and self._editor.can_undo)
        return answer | {"settings_problem": self._settings_problem}

    def _connect(self, settings: MqttSettings) -> None:
        service, self._connected_by = self._service, settings
        self._mqtt = MqttOutput(
            settings,
            self._client_id(settings),
            service.outbox.broker,
            service.retained,
            service.inbox,
            self._retains,
        )
        self._start("mqtt", self._mqtt)

    def _link(self, settings: HomeAssistantSettings | None) -> None:
        """Start, replace or end the link to Home Assistant."""
        if self._homeassistant and self._homeassistant.settings == settings:
            self._homeassistant.try_token_again()
            return
        if self._homeassistant:
            self._homeassistant = None
            self._workers.pop("Home Assistant").stop()
        if settings:
            from sunbell.links.homeassistant.link import HomeAssistantLink

            service = self._service
            link = HomeAssistantLink(settings, service.entity_inbox, service.outbox.homeassistant)
            link.start()
            self._homeassistant = self._workers["Home Assistant"] = link

    def _client_id(self, settings: MqttSettings) -> str:
        """An id that outlives a crash, so that the old link's will cannot follow our `online`."""
        identity = f"{socket.gethostname()} {self._state_dir} {settings.prefix}"
        return f"sunbell-{hashlib.sha256(identity.encode(errors='replace')).hexdigest()[:12]}"

    def _start(self, name: str, worker: Alarm | EmbeddedBroker | MqttOutput | Planner) -> None:
        if old := self._workers.pop(name, None):
            old.stop()
        worker.start()
        self._workers[name] = worker

    def _stop_workers(self) -> None:
        while self._workers:
            self._workers.popitem()[1].stop()
        self._page = self._editor = None
