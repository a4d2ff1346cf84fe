"""The real service on a fast clock, kept apart from the real topics and the ledger."""

import logging
import secrets
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from sunbell.control.facts import Given
from sunbell.ledger.ledger import Ledger
from sunbell.service.daemon import Daemon
from sunbell.service.page.child import free_address
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings

_log = logging.getLogger(__name__)

_STATES_PER_SECOND = 4


class PacedClock:
    """Runs at a multiple of real time, but never past where it has been allowed to."""

    def __init__(self, start: float, speed: float) -> None:
        self.speed = speed
        self._start = self._from = self._limit = start
        self._since = time.monotonic()

    def now(self) -> float:
        return min(self._from + (time.monotonic() - self._since) * self.speed, self._limit)

    def booted_at(self) -> float:
        return self._start

    def synchronised(self) -> bool:
        return True

    def allow(self, limit: float) -> None:
        now = self.now()
        self._limit = now  # other threads read the clock while the next lines run
        self._from, self._since = now, time.monotonic()
        self._limit = max(limit, now)


class Rehearsal(Daemon):
    """A daemon whose time stands still while it plans or delivers, so no speed is too high."""

    _retains = _watches_for_trouble = False

    def __init__(
        self,
        settings: Settings,
        start: float,
        end: float,
        speed: float,
        live: bool = False,
        given: Given | None = None,
    ) -> None:
        state_every_s = max(settings.service.state_every_s, speed / _STATES_PER_SECOND)
        changes: dict[str, object] = {
            "mqtt": settings.mqtt.model_copy(
                update={"prefix": f"{settings.mqtt.prefix}-rehearsal"}
            ),
            "service": settings.service.model_copy(update={"state_every_s": state_every_s}),
        }
        changes["homeassistant"] = None
        if settings.web:  # the daemon may be running, and have the page's own port
            listen = free_address(settings.web.listen)
            changes["web"] = settings.web.model_copy(
                update={"listen": listen, "control": settings.web.takes_commands, "edit": False}
            )
        # A real blind is no faster for being in a rehearsal.
        changes["devices"] = {
            name: device.model_copy(update={"given_travel_s": device.travel_s * max(speed, 1)})
            for name, device in settings.devices.items()
        }
        self._acts, self._given = live, given
        self._link_settings = settings.homeassistant_link
        self._paced = PacedClock(start, speed)
        self._last = end - 0.001
        super().__init__(lambda: settings.model_copy(update=changes), self._paced)

    def _loop(self) -> None:
        if self._given:
            self._service.pretend(self._given)
        super()._loop()

    def _link(self, settings: HomeAssistantSettings | None) -> None:
        """A rehearsal's link to Home Assistant: it hears entities, but does not appear there."""
        super()._link(self._link_settings)

    def _report(self, **question: Any) -> dict[str, Any]:
        return super()._report(**question) | {"rehearsal_speed": self._paced.speed}

    def _open_ledger(
        self, settings: Settings, hold: Callable[[AbstractContextManager[None]], None]
    ) -> Ledger:
        return Ledger(None)

    def _client_id(self, settings: MqttSettings) -> str:
        return f"sunbell-play-{secrets.token_hex(4)}"

    def _wait(self) -> None:
        service, clock = self._service, self._paced
        if service.busy or self.broker_problem:
            clock.allow(clock.now())
            self._sleep(0.05)
        elif service.watch.now >= self._last:
            for reason, count in service.outbox.withheld.most_common():
                _log.warning("%d of the events were withheld: %s", count, reason)
            self.stop()
        else:
            clock.allow(min(service.next_decision, self._last))
            delay_s = (min(service.next_due, self._last) - clock.now()) / clock.speed
            if delay_s > 0:
                self._alarm.set(delay_s)
                self._sleep(1.0)
