"""Started by service/page/child.py with the descriptors of its socket and of its channel."""

import gc
import logging
import os
import socket
import sys
import threading
from multiprocessing.connection import Connection

_PATIENCE_S = 30


def _end_with_the_daemon() -> None:
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    os.nice(10)  # on a busy processor, events come first
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    import waitress

    from sunbell.log import log_to_stderr
    from sunbell.web.app import THREADS, make_app
    from sunbell.web.forms import LARGEST_BODY_BYTES
    from sunbell.web.link import Link
    from sunbell.web.long_replies import SHORT_BYTES

    log_to_stderr(logging.ERROR)
    listener, channel = socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2]))
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # or a reader that stops would keep its reply for ever
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _PATIENCE_S * 1000)
    app = make_app(channel.recv(), Link(channel))
    gc.freeze()  # so that a collection after each costly request is quick
    waitress.serve(
        app,
        sockets=[listener],
        threads=THREADS,
        ident="sunbell",
        channel_timeout=_PATIENCE_S,
        max_request_body_size=2 * LARGEST_BODY_BYTES,  # up to this, the refusal says why
        max_request_header_size=16_384,
        outbuf_high_watermark=SHORT_BYTES,  # a long reply waits for its reader
        outbuf_overflow=sys.maxsize,  # replies stay in memory: there may be no temporary folder
    )


main()
