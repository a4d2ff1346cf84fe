"""`sunbell run`"""

import ctypes
import logging
import os
import signal
from typing import TYPE_CHECKING, Annotated

import typer

from sunbell.cli.options import Broker, Place, takes_place
from sunbell.cli.summary import show_start

if TYPE_CHECKING:
    from collections.abc import Callable

    from sunbell.service.daemon import Daemon
    from sunbell.settings.load.source import SettingsSource

_log = logging.getLogger(__name__)

_M_ARENA_MAX = -8  # from malloc.h


@takes_place
def run(
    place: Place,
    broker: Broker = None,
    homeassistant: Annotated[
        bool, typer.Option("--homeassistant", help="Appear in Home Assistant.")
    ] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Serve the page. With no settings, it asks for them.")
    ] = False,
) -> None:
    """Run the home, and publish its events, until stopped. SIGHUP reloads the settings.

    Example: sunbell run --lat 41.39 --lon 2.17 --broker mqtt://localhost
    """
    run_from(place.source(broker, homeassistant=homeassistant, web=web))


def run_from(source: "SettingsSource") -> None:
    from sunbell.service.clock import SystemClock
    from sunbell.service.daemon import Daemon

    _share_one_heap()
    clock = SystemClock()
    if ("web",) in source.flags and not (source.path and os.path.lexists(source.path)):
        from sunbell.cli.set_up import set_up_if_fresh

        source = set_up_if_fresh(source, clock.now)
    daemon = Daemon(source.load, clock, source)
    signal.signal(signal.SIGHUP, lambda *_: daemon.reload())
    serve(daemon, clock.now)


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, so what the planner frees would serve no other."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


def serve(daemon: "Daemon", now: "Callable[[], float]") -> None:
    from sunbell.service.daemon import WorkerDiedError

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: daemon.stop())
    try:
        daemon.run(lambda settings, remark: show_start(settings, remark, now()))
    except WorkerDiedError as error:
        _log.critical("%s; stopping, so that a supervisor can start sunbell again", error)
        raise typer.Exit(1) from None
