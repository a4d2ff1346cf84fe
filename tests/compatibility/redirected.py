"""The command of tests/support/held_clock.py, with webhook.invalid on a port of loopback.

A ledger knows a webhook by its address, so that cannot follow a free port. The first argument is
the port, and the second is the file of that command.
"""

import runpy
import socket
import sys

if __name__ == "__main__":
    look_up, own_port = socket.getaddrinfo, int(sys.argv.pop(1))

    def redirected(host, port, *more, **options):
        address = ("127.0.0.1", own_port) if host == "webhook.invalid" else (host, port)
        return look_up(*address, *more, **options)

    socket.getaddrinfo = redirected
    runpy.run_path(sys.argv.pop(1), run_name="__main__")
