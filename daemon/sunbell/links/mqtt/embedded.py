"""A broker inside the process, on loopback only, for a first try with nothing else installed."""

import logging
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from sunbell.errors import InputError

_LOOPBACK = "127.0.0.1"


def is_listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection((_LOOPBACK, port), timeout=1):
        return True
    return False


class EmbeddedBroker:
    def __init__(self, port: int) -> None:
        self._port = port
        self._started: Future[Callable[[], object]] = Future()  # gives the way to stop it
        self._thread = threading.Thread(target=self._run, name="embedded broker", daemon=True)

    def start(self) -> None:
        self._thread.start()
        self._started.result()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        if self._thread.is_alive():
            self._started.result()()
            self._thread.join(0.5)

    def _run(self) -> None:
        import asyncio

        asyncio.run(self._serve())

    async def _serve(self) -> None:
        import asyncio

        # It logs a traceback for every client that comes with MQTT 5 or leaves abruptly.
        for name in ("amqtt", "transitions", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            from sunbell.links.mqtt.amqtt_broker import StrictBroker

            broker = StrictBroker(
                {
                    "listeners": {"default": {"type": "tcp", "bind": f"{_LOOPBACK}:{self._port}"}},
                    "plugins": {
                        "amqtt.plugins.authentication.AnonymousAuthPlugin": {
                            "allow_anonymous": True
                        }
                    },
                }
            )
            await broker.start()
        except Exception as error:
            cause = error.__cause__ or error
            self._started.set_exception(
                InputError(
                    f"the embedded broker cannot start on port {self._port}: {cause}; "
                    "set mqtt.embedded_port, or name a broker with --broker"
                )
            )
            return
        stopping, loop = asyncio.Event(), asyncio.get_running_loop()
        self._started.set_result(lambda: loop.call_soon_threadsafe(stopping.set))
        await stopping.wait()
        await broker.shutdown()
