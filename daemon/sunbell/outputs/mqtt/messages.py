"""The topic and payload of each thing that is published."""

import json

from sunbell.outputs.mqtt.connection import Message
from sunbell.outputs.outbox import Delivery


def to_json(payload: object) -> str:
    return json.dumps(payload, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def status_message(prefix: str, online: bool) -> Message:
    return Message(f"{prefix}/status", "online" if online else "offline", retain=True)


def event_message(prefix: str, delivery: Delivery, late_s: float) -> Message:
    event = delivery.event
    topic = f"{prefix}/{event.site.level}/event/{event.event_type}"
    return Message(topic, to_json(event.payload(late_s)))
