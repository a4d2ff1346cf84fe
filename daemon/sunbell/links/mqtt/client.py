"""paho's client, with two departures from the standards put right, and able to bear a flood."""

from typing import Any

from paho.mqtt import _packet
from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

_READ_AHEAD_BYTES = 16_384


class StrictClient(Client):
    """Overrides private methods of paho 2.2, so each has a test against a real server."""

    unread = b""  # taken from the socket, so `select` does not tell of it

    def _sock_recv(self, bufsize: int) -> bytes:
        """Some bytes, read ahead. paho alone makes three system calls for each message.

        After each, this thread waits for a busy service to let go of the interpreter. A gust behind
        3,000 readings then takes seconds.
        """
        ahead = self.unread or super()._sock_recv(max(bufsize, _READ_AHEAD_BYTES))
        self.unread = ahead[bufsize:]
        return ahead[:bufsize]

    def _handle_pubrec(self) -> MQTTErrorCode:
        """End a QoS 2 exchange that the broker refuses (MQTT 5, 4.3.3); paho would go on."""
        packet = self._in_packet
        answer = _packet.decode_pubrec(packet["command"], packet["packet"], self._protocol)
        if answer.reason.is_failure and answer.mid in self._out_messages:
            return self._do_on_publish(answer.mid, answer.reason, answer.properties)
        return super()._handle_pubrec()

    def _create_socket(self) -> Any:
        """The link. A websocket masks every frame (RFC 6455, 5.1); paho leaves a PONG bare."""
        link: Any = super()._create_socket()
        if frame := getattr(link, "_create_frame", None):
            link._create_frame = lambda opcode, data, _masking=1: frame(opcode, data, 1)
        return link
