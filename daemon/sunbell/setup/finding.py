"""What the broker and Home Assistant know of the home's devices and sensors."""

import json
from collections.abc import Collection
from contextlib import suppress

from sunbell.errors import InputError
from sunbell.makes.entities import ATTRIBUTES, Entity
from sunbell.sensors.site_conditions import Source
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import MqttSettings
from sunbell.setup.found import Heard


def hear_announcements(
    settings: MqttSettings, least_s: float = 0.0, needs_broker: bool = True
) -> Heard:
    """What the devices on the broker say of themselves."""
    from sunbell.links.mqtt.embedded import is_listening
    from sunbell.links.mqtt.trouble import BrokerError
    from sunbell.setup.listening import listen
    from sunbell.setup.offers import FILTERS

    if settings.url is None and not is_listening(settings.embedded_port):
        if not needs_broker:
            return {}
        raise InputError(
            f"no broker is set, and none runs on {settings.broker}; "
            "name the one that your devices use, as in --broker mqtt://host"
        )
    try:
        return listen(settings, FILTERS, least_s)
    except BrokerError as problem:
        raise InputError(f"broker {settings.broker}: {problem}") from None


def entities_at(settings: HomeAssistantSettings | None) -> list[Entity]:
    if settings is None:
        return []
    from sunbell.links.homeassistant.survey import survey

    return survey(settings).entities


def present_payloads(settings: Settings, sources: Collection[Source]) -> dict[str, str]:
    """What these sensors say now, by topic, where Home Assistant or the broker has kept it."""
    from sunbell.links.mqtt.embedded import is_listening
    from sunbell.links.mqtt.trouble import BrokerError
    from sunbell.setup.listening import listen

    payloads, mqtt = {}, settings.mqtt
    if of_entities := {source.topic for source in sources if source.is_entity}:
        with suppress(InputError):
            for entity in entities_at(settings.homeassistant_link):
                payloads[entity.id] = entity.state
                payloads[entity.id + ATTRIBUTES] = json.dumps(entity.attributes)
    topics = {source.topic for source in sources} - of_entities
    if topics and (mqtt.url or is_listening(mqtt.embedded_port)):
        with suppress(BrokerError, InputError):
            payloads |= listen(mqtt, sorted(topics))
    return {source.topic: payloads[source.topic] for source in sources if source.topic in payloads}
