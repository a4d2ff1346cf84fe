"""Trying the broker, and listening to it, from a command."""

import logging
import secrets

from sunbell.errors import InputError
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings

_log = logging.getLogger(__name__)


def try_broker(settings: MqttSettings) -> str:
    """Connect as the daemon does, will and all, and say how it went."""
    from sunbell.links.mqtt.connection import Connection
    from sunbell.links.mqtt.embedded import is_listening
    from sunbell.links.mqtt.limits import Limits
    from sunbell.links.mqtt.messages import status_message
    from sunbell.links.mqtt.trouble import BrokerError

    if settings.url is None and not is_listening(settings.embedded_port):
        return f"none is set, so `run` will start its own on {settings.broker}"
    will = status_message(settings.prefix, online=False)
    try:
        # An id of its own, or the broker would drop a running daemon.
        connection = Connection.open(settings, f"sunbell-check-{secrets.token_hex(4)}", will)
    except BrokerError as problem:
        raise InputError(f"broker {settings.broker}: {problem}") from None
    connection.close()
    for drawback in connection.limits.drawbacks():
        _log.warning("broker %s: %s", settings.broker, drawback)
    most_bytes = connection.limits.packet_bytes
    limit = f", and messages of up to {most_bytes:,} bytes" * (most_bytes < Limits.packet_bytes)
    return f"{settings.broker} accepts the connection{limit}"


def compare_with_zigbee2mqtt(settings: Settings) -> list[str]:
    """Warn where the settings do not fit the bridge. It gives lines to show if none is heard."""
    from sunbell.links.mqtt.embedded import is_listening
    from sunbell.links.mqtt.trouble import BrokerError
    from sunbell.setup.listening import listen
    from sunbell.setup.zigbee_bridge import ZigbeeBridge, topics_under
    from sunbell.setup.zigbee_warnings import possible_bases, warnings_for_uses, zigbee_uses

    mqtt, bases = settings.mqtt, possible_bases(settings)
    if not bases or (mqtt.url is None and not is_listening(mqtt.embedded_port)):
        return []
    try:
        heard = listen(mqtt, [topic for base in bases for topic in topics_under(base)])
    except BrokerError as problem:
        _log.warning("broker %s: Zigbee2MQTT's devices cannot be read: %s", mqtt.broker, problem)
        return []
    bridges = {base: ZigbeeBridge(heard, base) for base in bases}
    in_use = [base for base, is_certain in bases.items() if is_certain or bridges[base].is_heard]
    lines = []
    for base in in_use:
        uses = zigbee_uses(settings, base, in_use)
        if uses and not bridges[base].is_heard:
            lines += [
                "Zigbee2MQTT has retained nothing there, so its devices were not checked;",
                f"see that it runs, with the base_topic {base} and force_disable_retain off",
            ]
            continue
        for warning in warnings_for_uses(uses, bridges[base]):
            _log.warning("%s", warning)
    return lines
