"""Writes a first settings file from answers in the page. The questions are those of `init`."""

import os
import secrets
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from sunbell.errors import InputError
from sunbell.ledger.file import FILE_NAME as LEDGER_FILE
from sunbell.links.homeassistant.survey import home_place
from sunbell.links.mqtt.access import login
from sunbell.service import systemd
from sunbell.service.editing.desk import Desk, Proposal, RefusedError, Request
from sunbell.service.page.child import Page
from sunbell.settings.files.writing import write_private
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.load.warnings import find_warnings
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings
from sunbell.settings.schema.document import FILE_NAME as SCHEMA_FILE
from sunbell.settings.schema.document import schema_text
from sunbell.settings.web import WebSettings
from sunbell.setup.finding import entities_at, hear_announcements
from sunbell.setup.interview import ask_home, ask_place
from sunbell.setup.questions import yes_or_no
from sunbell.setup.reach import Reach, ask_reach
from sunbell.setup.replay import Replay
from sunbell.setup.starter import starter_text

SET_UP = "set_up"
_FOR_A_PHONE = "0.0.0.0:8741"
_TICK_S = 0.2
_SITE = "home"


class SetUp(Desk):
    """`source` names the file that is not there yet, and `given` is what it has without it."""

    def __init__(self, source: SettingsSource, given: Settings, now: Callable[[], float]) -> None:
        assert source.path is not None
        assert given.web is not None
        self._source, self._path = source, source.path
        self.is_cancelled = False
        self._web_table: dict[str, object] = {}
        if not (web := given.web).ingress:
            listen = str(web.listen) if "listen" in web.model_fields_set else _FOR_A_PHONE
            self._web_table = {"listen": listen, "token": _token(), "control_token": _token()}
            self._web_table["edit"] = True
            # The token that is printed stays in a log, so it opens the set-up alone.
            web = WebSettings.model_validate(
                {**self._web_table, "token": _token(), "allowed_hosts": web.allowed_hosts}
            )
        super().__init__(given.model_copy(update={"web": web}), now)

    def serve(self, announce: Callable[[WebSettings], None]) -> None:
        """Serve the questions until the file is written, or this is cancelled."""
        assert self.settings.web is not None
        with ExitStack() as serving:
            serving.callback(self.stop)
            serving.callback((page := Page(lambda form: self.answer(form))).stop)
            page.serve(self.settings)
            announce(self.settings.web)
            systemd.notify("READY=1", "STATUS=waiting to be set up in the page")
            while not (self.is_cancelled or os.path.lexists(self._path)):
                time.sleep(_TICK_S)
                systemd.notify("WATCHDOG=1")

    def content(self) -> bytes:
        return b""

    def propose(self, request: Request, asker: Replay, content: bytes) -> Proposal:
        if request.form != SET_UP:
            raise RefusedError(404, "sunbell is not set up yet")
        place = self._ask_place(asker)
        flags: dict[tuple[str, ...], tuple[str, object]]
        flags = {("sites", _SITE, key): (key, value) for key, value in place.items()}
        placed = replace(self._source, content=b"", flags={**self._source.flags, **flags}).load()
        reach = _reach(asker, placed)
        flag, url = self._source.flags.get(("mqtt", "url"), (None, None))
        mqtt = {"url": str(url)} if flag == "--broker" else reach.mqtt  # the next start may lack it
        home = ask_home(asker, reach, placed, self.now)
        service: dict[str, object] = {}
        if "STATE_DIRECTORY" in os.environ and self._web_table:  # so that commands find the ledger
            service["state_dir"] = str(placed.service.state_dir)
        text = starter_text(
            *(_SITE, placed.sites[_SITE], mqtt, home, reach.homeassistant),
            web=self._web_table,
            service=service,
        )
        settings = replace(self._source, content=text.encode()).load()
        return Proposal(text.encode(), settings, list(find_warnings(settings)))

    def _ask_place(self, asker: Replay) -> dict[str, object]:
        usual: dict[str, object] = {}
        if link := self.settings.homeassistant_link:
            with suppress(InputError):
                usual = asker.once(partial(home_place, link))
                asker.say("This is where Home Assistant has your home.")
        if not usual:
            asker.say(
                "Where is your home? A map app gives these numbers if you press and hold on it."
            )
        place = ask_place(asker, usual)
        is_as_usual = all(place[key] == usual.get(key) for key in ("latitude", "longitude"))
        # Home Assistant's elevation is 0 until someone gives it, and eclipse cues trust a height.
        return usual | place if is_as_usual and usual.get("altitude_m") else place

    def save(self, request: Request, content: bytes, proposal: Proposal) -> None:
        try:
            if not os.path.lexists(self._path):
                with suppress(OSError):  # only an editor reads it
                    self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                    self._path.with_name(SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")
                write_private(self._path, proposal.content)
        except OSError as error:
            raise RefusedError(503, f"cannot write {self._path}: {error.strerror}") from None
        self.awaits_reload = True  # the daemon itself will say that it is saved


def has_ledger(state_dir: Path) -> bool:
    """Whether sunbell has run here. A folder that cannot be read counts."""
    try:
        return any(name.startswith(LEDGER_FILE) for name in os.listdir(state_dir))  # noqa: PTH208
    except FileNotFoundError:
        return False
    except OSError:
        return True


def _reach(asker: Replay, given: Settings) -> Reach:
    """An address is asked for only if none of this machine's secrets could go to it."""
    mqtt, link = given.mqtt, given.homeassistant_link
    if not (link or mqtt.url or _has_secret(mqtt)):
        return ask_reach(asker, None, mqtt)
    while True:
        try:
            heard = asker.once(partial(hear_announcements, mqtt, needs_broker=False))
            return Reach({}, heard, {}, asker.once(partial(entities_at, link)))
        except InputError as error:
            asker.say(f"{error}.")
        if not asker.ask(yes_or_no("Try again? If not, you can add the devices later.")):
            return Reach({}, None, {}, [])


def _has_secret(mqtt: MqttSettings) -> bool:
    try:
        return bool(any(login(mqtt)) or mqtt.cert_file)
    except InputError:  # a password without its user
        return True


def _token() -> str:
    return secrets.token_hex(10)  # 80 bits, which can still be typed on a second phone
