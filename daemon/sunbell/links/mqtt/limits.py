"""What an MQTT 5 broker says that it takes. Going beyond it would make the broker hang up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from sunbell.links.mqtt.messages import Message
from sunbell.text import well_formed

_LARGEST_PACKET_BYTES = 268_435_460  # the protocol's own limit
_MOST_IN_FLIGHT = 20
_MOST_FILTERS = 8  # in one packet: AWS IoT's limit, which it does not state
_SUBSCRIBE_HEAD_BYTES, _FILTER_HEAD_BYTES = 8, 3


@dataclass(frozen=True)
class Limits:
    """A broker of MQTT 3.1.1 states none, and gets the defaults."""

    in_flight: int = _MOST_IN_FLIGHT
    qos: int = 2
    retains: bool = True
    wildcards: bool = True
    packet_bytes: int = _LARGEST_PACKET_BYTES

    @classmethod
    def stated(cls, properties: Any) -> Self:
        """The limits in the properties of a CONNACK."""
        return cls(
            min(getattr(properties, "ReceiveMaximum", cls.in_flight), cls.in_flight),
            getattr(properties, "MaximumQoS", cls.qos),
            bool(getattr(properties, "RetainAvailable", cls.retains)),
            bool(getattr(properties, "WildcardSubscriptionAvailable", cls.wildcards)),
            getattr(properties, "MaximumPacketSize", cls.packet_bytes),
        )

    def objection(self, message: Message) -> str | None:
        """Why the broker cannot take this message, if it cannot."""
        if self.packet_bytes == _LARGEST_PACKET_BYTES:
            return None
        # The topic's length, the message's id, the properties' length, and an expiry (MQTT 5, 3.3).
        head = 2 + 2 * bool(min(message.qos, self.qos)) + 1 + 5 * bool(message.expiry_s)
        body = head + len(message.topic.encode()) + len(well_formed(message.payload).encode())
        size = 1 + (body.bit_length() + 6) // 7 + body
        if size <= self.packet_bytes:
            return None
        return (
            f"{message.topic} takes {size:,} bytes, over the broker's limit of "
            f"{self.packet_bytes:,}; raise its max_packet_size"
        )

    def batches(self, filters: Sequence[str]) -> Iterator[list[str]]:
        """The filters, in groups that each fit one SUBSCRIBE."""
        batch: list[str] = []
        size = _SUBSCRIBE_HEAD_BYTES
        for topic in filters:
            filter_bytes = _FILTER_HEAD_BYTES + len(topic.encode())
            if batch and (len(batch) == _MOST_FILTERS or size + filter_bytes > self.packet_bytes):
                yield batch
                batch, size = [], _SUBSCRIBE_HEAD_BYTES
            batch.append(topic)
            size += filter_bytes
        if batch:
            yield batch

    def drawbacks(self) -> Iterator[str]:
        """What a user loses by these limits, in words."""
        if not self.retains:
            yield "it retains nothing, so a client sees a state only when that next changes"
        if self.qos == 0:
            yield "it takes only QoS 0, so `delivered` means sent, and not acknowledged"
