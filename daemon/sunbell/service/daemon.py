"""The running service: it starts the parts, wakes when something is due, and stops them."""

import logging
import queue
from contextlib import ExitStack

from sunbell.outputs.mqtt.output import MqttOutput
from sunbell.outputs.outbox import Delivery, Outbox, Receipt
from sunbell.plan.sites import Sites
from sunbell.service.agenda import Agenda
from sunbell.service.alarm import Alarm
from sunbell.service.board import Board
from sunbell.service.clock import Clock
from sunbell.settings.model import Settings

_log = logging.getLogger(__name__)


class Daemon:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._inbox: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._stopping = False

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._stopping = True
        self._inbox.put(None)

    def run(self) -> None:
        settings, clock = self._settings, self._clock
        sites = Sites.of(settings)
        mqtt = MqttOutput(settings.mqtt, f"sunbell-{settings.mqtt.prefix}", Outbox(clock, _tell))
        alarm = Alarm(lambda: self._inbox.put(None))
        agenda, board = Agenda(sites, clock.now()), Board(settings, sites, mqtt.retained.set)
        with ExitStack() as running:
            for part in (mqtt, alarm):
                part.start()
                running.callback(part.stop)
            while not self._stopping:
                now = clock.now()
                for event in agenda.take_due(now):
                    deadline = event.timestamp + settings.service.catch_up_s * clock.speed
                    mqtt.outbox.put(Delivery(event, "mqtt", deadline))
                mqtt.wake()
                mqtt.outbox.expire()
                board.refresh(now)
                mqtt.wake()
                due = min(agenda.next_due, board.next_due)
                alarm.set((due - clock.now()) / clock.speed)
                self._inbox.get()


def _tell(receipt: Receipt) -> None:
    _log.info("%s: %s", receipt.delivery.event.id, receipt.outcome)
