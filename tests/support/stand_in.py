"""Just enough of Home Assistant's WebSocket API, for where the real one cannot be had."""

import json
import threading
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve


class StandIn:
    """Every entity is there and off. It lists the calls, and `garbage` answers a subscription.

    With a `refusal`, that is its answer to every login.
    """

    def __init__(self, garbage=None, refusal=None):
        self._refusal = refusal
        self.calls, self.logins, self._garbage = [], 0, garbage
        self._server = serve(self._serve, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.socket.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def _serve(self, client):
        with suppress(ConnectionClosed):
            client.send('{"type": "auth_required"}')
            client.recv()
            self.logins += 1
            if self._refusal:
                client.send(json.dumps({"type": "auth_invalid", "message": self._refusal}))
                return
            client.send('{"type": "auth_ok", "ha_version": "0"}')
            for command in map(json.loads, client):
                answer = {"id": command["id"], "success": True, "result": {"context": {"id": "x"}}}
                if command["type"] == "call_service":
                    entities = command["target"]["entity_id"]
                    self.calls += [(entity, command["service"]) for entity in entities]
                if command["type"] != "subscribe_entities":
                    client.send(json.dumps(answer))
                    continue
                states = {name: {"s": "off", "a": {}} for name in command["entity_ids"]}
                event = json.dumps({"id": command["id"], "event": {"a": states}})
                client.send(self._garbage or event)
