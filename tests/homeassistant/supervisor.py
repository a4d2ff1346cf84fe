"""A stand-in for the Supervisor on loopback, and sunbell's app as it would start that.

It follows the Supervisor's source: `/services/mqtt`, the proxy to the real Home Assistant's
WebSocket API, and ingress.
"""

import http.client
import json
import os
import re
import secrets
import sys
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.sync.server import serve

from sunbell.links.mqtt.embedded import is_listening
from sunbell.settings.homeassistant import HomeAssistantSettings, ServerUrl
from tests.support.broker import PATIENCE_S, free_port, held_port, wait_until
from tests.support.given import ROOT
from tests.support.running import Process
from tests.support.web import Answer

PEER = "127.0.0.2"  # where ingress comes from
_NOT_PASSED_ON = ("content-length", "transfer-encoding", "content-type", "connection")


class Supervisor:
    """With no `rig`, Home Assistant is down. A test may set these at any time:

    `mqtt`, the service as the broker's app gives it, or None; `is_busy`, which fails that question;
    and `user_id`, who is at the browser.
    """

    def __init__(self, rig=None, mqtt=None):
        self.rig, self.mqtt, self.is_busy, self.user_id = rig, mqtt, False, "nobody"
        self.token, self.prefix = (
            secrets.token_hex(56),
            f"/api/hassio_ingress/{secrets.token_hex()}",
        )
        self.questions = 0  # for the broker
        self.answers = []  # the path and status of each request through ingress

    def __enter__(self):
        self._own_token = self.rig and self.rig.core("supervisor_token")
        with ExitStack() as stack:
            self.app_port = stack.enter_context(held_port())
            api = serve(self._carry_link, "127.0.0.1", 0, process_request=self._answer)
            front = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), _Front))
            front.supervisor = self
            for server in (api, front):
                threading.Thread(target=server.serve_forever, daemon=True).start()
                stack.callback(server.shutdown)
            self.port, self.front_port = api.socket.getsockname()[1], front.server_port
            self._stack = stack.pop_all()
        self.url = f"http://127.0.0.1:{self.port}"
        self.panel = f"http://127.0.0.1:{self.front_port}/"  # it has the app's page in a frame
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def link(self):
        """The table [homeassistant] as an app has it."""
        url = ServerUrl("http", "127.0.0.1", self.port, "/core/websocket")
        return HomeAssistantSettings(url=url, token=self.token)

    def ingress(self, path, body=None, **headers):
        """Asks the app's page as a browser does. With a body, it posts that as JSON."""
        return ask(self.front_port, self.prefix + path, body, **headers)

    def _answer(self, connection, request):
        if request.path == "/core/websocket":
            is_up = self.rig and is_listening(self.rig.port)
            return None if is_up else connection.respond(502, "502: Bad Gateway")
        if request.headers.get("Authorization") != f"Bearer {self.token}":
            return connection.respond(401, "401: Unauthorized")
        if request.path != "/services/mqtt":
            return connection.respond(403, "403: Forbidden")
        self.questions += 1
        if self.is_busy:
            return connection.respond(400, '{"result": "error", "message": "System is not ready"}')
        if not self.mqtt:
            return connection.respond(400, '{"result": "error", "message": "Service not enabled"}')
        return connection.respond(200, json.dumps({"result": "ok", "data": self.mqtt}))

    def _carry_link(self, app):
        """The app logs in with its token, and the Supervisor with its own."""
        address = f"ws://127.0.0.1:{self.rig.port}/api/websocket"
        with suppress(ConnectionClosed, OSError), connect(address, proxy=None) as core:
            app.send(core.recv())
            if json.loads(app.recv()).get("access_token") != self.token:
                app.send(json.dumps({"type": "auth_invalid", "message": "Invalid access"}))
                return
            core.send(json.dumps({"type": "auth", "access_token": self._own_token}))
            threading.Thread(target=_pass_on, args=(core, app), daemon=True).start()
            for text in app:
                command = json.loads(text)
                if command["type"].startswith(("supervisor/", "hassio/")):  # it passes all others
                    app.send(json.dumps({"id": command["id"], "type": "result", "success": False}))
                else:
                    core.send(text)


def _pass_on(source, target):
    with suppress(ConnectionClosed), closing(target):
        for text in source:
            target.send(text)


class _Front(BaseHTTPRequestHandler):
    """What a browser sees of Home Assistant: the app's panel, and ingress."""

    def do_GET(self):
        supervisor = self.server.supervisor
        if self.path == "/":
            frame = f'<iframe src="{supervisor.prefix}/" style="border:0;width:100%;height:99vh">'
            head = '<meta name="viewport" content="width=device-width"><link rel=icon href=data:,>'
            page = f'<!doctype html>{head}<body style="margin:0">{frame}</iframe>'
            return self._reply(200, "text/html", page.encode())
        if not self.path.startswith(f"{supervisor.prefix}/"):
            return self._reply(404, "text/plain", b"404: Not Found")
        try:
            return self._reply(*self._ask_app(supervisor))
        except (OSError, http.client.HTTPException):
            return self._reply(502, "text/plain", b"502: Bad Gateway")

    do_POST = do_GET  # noqa: N815

    def _ask_app(self, supervisor):
        headers = {name.title(): value for name, value in self.headers.items()} | {
            "X-Ingress-Path": supervisor.prefix,
            "X-Remote-User-Id": supervisor.user_id,
            "X-Forwarded-For": self.client_address[0],
            "X-Forwarded-Host": self.headers["Host"],
            "X-Forwarded-Proto": "http",
        }
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        to_app = http.client.HTTPConnection("127.0.0.1", supervisor.app_port, PATIENCE_S, (PEER, 0))
        with closing(to_app):
            to_app.request(self.command, self.path.removeprefix(supervisor.prefix), body, headers)
            answer = to_app.getresponse()
            kind = answer.getheader("Content-Type", "").partition(";")[0]  # the charset is lost
            kept = [pair for pair in answer.getheaders() if pair[0].lower() not in _NOT_PASSED_ON]
            return answer.status, kind, answer.read(), kept

    def _reply(self, status, kind, body, headers=()):
        self.server.supervisor.answers.append((self.path, status))
        own = {"Content-Type": kind, "Content-Length": len(body), "X-Frame-Options": "SAMEORIGIN"}
        with suppress(ConnectionError):
            self.send_response_only(status)
            for name, value in (*headers, *own.items()):
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)


def ask(port, path, body=None, **headers):
    """A request from 127.0.0.1. An underscore in a header's name stands for a hyphen."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE_S)) as connection:
        if body is None:
            connection.request("GET", path, headers=headers)
        else:
            headers = {"Content-Type": "application/json"} | headers
            connection.request("POST", path, json.dumps(body), headers)
        answer = connection.getresponse()
        return Answer(answer.status, dict(answer.getheaders()), answer.read().decode())


class App(Process):
    """The app, by the command in its Dockerfile, with loopback for all of its addresses.

    With no `settings`, its `file` is left as it is: absent, or that of an earlier App.
    """

    def __init__(self, supervisor, folder, settings=None):
        self.supervisor, self.data = supervisor, folder / "data"
        self.file = folder / "config/sunbell.toml"
        for each in (self.data, self.file.parent):
            each.mkdir(parents=True, exist_ok=True)
        if settings is not None:
            self.file.write_text(settings)
        dockerfile = (ROOT / "deploy/app/Dockerfile").read_text()
        program, *arguments = json.loads(re.search(r"^CMD (.+)", dockerfile, re.MULTILINE)[1])
        assert program == "python"
        arguments += ["--supervisor", supervisor.url, "--ingress", PEER]
        arguments += ["--listen", f"127.0.0.1:{supervisor.app_port}"]
        arguments += ["--config", self.file.parent, "--data", self.data]
        # In its container, nothing else has the port of the embedded broker.
        own = {"SUPERVISOR_TOKEN": supervisor.token, "SUNBELL_MQTT__EMBEDDED_PORT": free_port()}
        environment = os.environ | {name: str(value) for name, value in own.items()}
        super().__init__(arguments, sys.executable, env=environment)

    def ready(self, path="/healthz"):
        """Wait until that is served through ingress."""

        def is_served():
            assert self.popen.poll() is None, self.output
            return self.supervisor.ingress(path).status == 200

        wait_until(is_served, "the app's page")
        return self
