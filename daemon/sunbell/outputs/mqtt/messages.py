"""The topic and payload of each thing that is published."""

import json
from typing import NamedTuple

from sunbell.outputs.outbox import Delivery


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = False
    expiry_s: int | None = None  # how long an MQTT 5 broker may keep it for an absent client


def to_json(payload: object) -> str:
    return json.dumps(payload, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def status_message(prefix: str, online: bool) -> Message:
    return Message(f"{prefix}/status", "online" if online else "offline", retain=True)


def event_message(prefix: str, delivery: Delivery) -> Message:
    event = delivery.event
    topic = f"{prefix}/{event.site.level}/event/{event.event_type}"
    expiry_s = max(1, int(delivery.deadline - (delivery.sent_at or event.timestamp)))
    return Message(topic, to_json(event.payload(delivery.late_s)), expiry_s=expiry_s)
