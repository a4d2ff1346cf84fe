"""The topic and payload of each thing that is published."""

import math
from typing import NamedTuple

from sunbell.links.pending import Pending
from sunbell.settings.actions import Publish
from sunbell.settings.values.names import topic_level
from sunbell.settings.values.templates import as_json


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = False
    expiry_s: int | None = None  # how long an MQTT 5 broker may keep it for an absent client


def status_message(prefix: str, online: bool) -> Message:
    return Message(f"{prefix}/status", "online" if online else "offline", retain=True)


def event_message(prefix: str, pending: Pending) -> Message:
    event, action = pending.event, pending.action
    values = event.payload(pending.late_s)
    left_s = pending.deadline - (pending.sent_at or event.timestamp)
    expiry_s = max(1, int(left_s)) if math.isfinite(left_s) else None
    if isinstance(action, Publish):
        payload = action.payload.fill(values) if action.payload else as_json(values)
        # An expiry would take a retained message away.
        expiry_s = None if action.retain else expiry_s
        return Message(action.publish.fill(values), payload, action.qos, action.retain, expiry_s)
    is_rule = event.event_type == "rule"
    topic = f"rule/{topic_level(values['rule'])}" if is_rule else f"event/{event.event_type}"
    return Message(f"{prefix}/{event.site.level}/{topic}", as_json(values), expiry_s=expiry_s)
