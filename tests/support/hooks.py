"""A web server on loopback that records what is posted to it."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    path: str
    headers: dict
    body: str
    method: str


class WebServer(ThreadingHTTPServer):
    """The path says how to answer: /500/200 fails once, and /drip never finishes."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.requests = []
        self.answer = 200  # to a path that does not say
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Clients hang up on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        requests = self.server.requests
        requests.append(Request(self.path, dict(self.headers), body, self.command))
        if self.path == "/drip":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
            while not self.server.closing.wait(0.05):
                self.wfile.write(b"x")
            return
        answers = [int(part) for part in self.path.split("/") if part.isdigit()]
        answers = answers or [self.server.answer]
        tries = sum(request.path == self.path for request in requests)
        self.send_response(answers[min(tries, len(answers)) - 1])
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_PUT(self):
        self.do_POST()

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass
