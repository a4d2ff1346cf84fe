"""`sunbell run`"""

import signal
from contextlib import ExitStack

from sunbell.cli.options import Broker, Place, takes_place
from sunbell.cli.summary import labelled, show_next, show_sites
from sunbell.plan.sites import Sites
from sunbell.settings.mqtt import MqttSettings
from sunbell.version import __version__


@takes_place
def run(place: Place, broker: Broker = None) -> None:
    """Publish events over MQTT until stopped.

    Example: sunbell run --lat 41.39 --lon 2.17 --broker mqtt://localhost
    """
    from sunbell.service.clock import SystemClock
    from sunbell.service.daemon import Daemon

    settings, clock = place.source(broker).load(), SystemClock()
    sites, daemon = Sites.of(settings), Daemon(settings, clock)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: daemon.stop())
    with ExitStack() as running:
        note = _provide_broker(settings.mqtt, running)
        print(f"sunbell {__version__}")
        show_sites(sites)
        labelled("Broker", [f"{settings.mqtt.broker}{note}"])
        labelled("Topics", [f"{settings.mqtt.prefix}/#"])
        show_next(sites, clock.now())
        daemon.run()


def _provide_broker(settings: MqttSettings, running: ExitStack) -> str:
    if settings.url:
        return ""
    from sunbell.outputs.mqtt.embedded import EmbeddedBroker, is_listening

    if is_listening(settings.embedded_port):
        return " (already running there)"
    broker = EmbeddedBroker(settings.embedded_port)
    broker.start()
    running.callback(broker.stop)
    return " (embedded; for this machine only)"
