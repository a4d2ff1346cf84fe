"""`sunbell check`"""

import secrets
import time
from typing import Annotated

import typer

from sunbell.cli.options import Broker, Place, takes_place
from sunbell.cli.summary import labelled, show_next, show_sites
from sunbell.errors import InputError
from sunbell.plan.sites import Sites
from sunbell.settings.mqtt import MqttSettings


@takes_place
def check(
    place: Place,
    broker: Broker = None,
    offline: Annotated[bool, typer.Option("--offline", help="Do not try the broker.")] = False,
) -> None:
    """Validate the settings and try the broker. Nothing is published.

    Example: sunbell check -c sunbell.toml
    """
    from sunbell.outputs.mqtt.access import check_access

    source = place.source(broker)
    settings = source.load()
    sites = Sites.of(settings)
    check_access(settings.mqtt)
    if source.path:
        labelled("File", [f"{source.path} is valid"])
    show_sites(sites)
    show_next(sites, time.time())
    if not offline:
        labelled("Broker", [try_broker(settings.mqtt)])


def try_broker(settings: MqttSettings) -> str:
    from sunbell.outputs.mqtt.connection import Connection
    from sunbell.outputs.mqtt.embedded import is_listening
    from sunbell.outputs.mqtt.trouble import BrokerError

    if settings.url is None and not is_listening(settings.embedded_port):
        return f"none is set, so `run` will start its own on {settings.broker}"
    try:
        # An id of its own, or the broker would drop a running daemon.
        Connection.open(settings, f"sunbell-check-{secrets.token_hex(4)}").close()
    except BrokerError as problem:
        raise InputError(f"broker {settings.broker}: {problem}") from None
    return f"{settings.broker} accepts the connection"
