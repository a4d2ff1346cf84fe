"""Tells systemd how the service is doing (sd_notify). Elsewhere it does nothing."""

import os
import socket
from contextlib import suppress


def notify(*lines: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            abstract = address.startswith("@")
            link.sendto("\n".join(lines).encode(), f"\0{address[1:]}" if abstract else address)
