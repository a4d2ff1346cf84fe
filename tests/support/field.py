"""A daemon and a phone in a field: the test moves both their clocks, and holds the link between."""

import threading
from collections import Counter
from contextlib import ExitStack, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.support import held_clock
from tests.support.broker import PATIENCE_S, Listener, wait_until
from tests.support.held_clock import HeldClock
from tests.support.running import Process
from tests.support.web import Web

# The phone's two clocks and its intervals move only by `phone.live`. Speech is written down.
PHONE = """
window.phone = { uptime: 0, wall: %r, ticks: [], spoken: [], answers: 0 };
performance.now = () => phone.uptime;
Date.now = () => phone.wall;
window.setInterval = (tick) => phone.ticks.push(tick);
speechSynthesis.speak = ({ text, lang }) => phone.spoken.push([text, lang]);
const { json } = Response.prototype;
Response.prototype.json = async function () {
  const body = await json.call(this);
  setTimeout(() => phone.answers++);
  return body;
};
phone.live = (ms) => {
  const [seen, parts] = [[], [...document.querySelectorAll("#live h2, #live .cue")]];
  for (let left = ms; left > 0; left -= 100) {
    const passed = Math.min(left, 100);
    phone.uptime += passed;
    phone.wall += passed;
    // What has stood on the screen until this tick, and what it draws.
    const sign = () => [ms - left + passed, parts.map((own) => own.textContent).join("\\n")];
    seen.push(sign());
    phone.ticks.forEach((tick) => tick());
    seen.push(sign());
  }
  return seen;
};
"""


class Link(ThreadingHTTPServer):
    """Passes requests on to a page. Its `state` is "up", "dropped", or what it holds back:
    "questions" or "answers".
    """

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Passing)
        self.page_port, self.state, self.held = port, "up", Counter()
        self.changed = threading.Condition()  # whoever holds it stops all traffic

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.become("dropped")
        self.shutdown()
        self.server_close()

    def become(self, state):
        with self.changed:
            self.state = state
            self.changed.notify_all()

    def lets_through(self, what, is_the_clocks):
        with self.changed:
            self.held[what] += is_the_clocks
            self.changed.wait_for(lambda: self.state != what)
            self.held[what] -= is_the_clocks
            return self.state != "dropped"


class _Passing(BaseHTTPRequestHandler):
    def do_GET(self):
        link, is_the_clocks = self.server, self.path == "/api/clock"
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with suppress(OSError), ExitStack() as stack:
            if not link.lets_through("questions", is_the_clocks):
                return
            page = HTTPConnection("127.0.0.1", link.page_port, timeout=PATIENCE_S)
            stack.callback(page.close)
            with link.changed if is_the_clocks else ExitStack():  # not while the clocks move
                page.request(self.command, self.path, body, dict(self.headers))
                answer = page.getresponse()
            if link.lets_through("answers", is_the_clocks):
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

    do_POST = do_GET  # noqa: N815


class Field(ExitStack):
    """`site` is the lines of the site's table, and `web` more of the page's."""

    def __init__(self, browser, broker, site, start, phone_ahead_s=60, web="", is_checked=True):
        super().__init__()
        self.browser, self._broker, self._web = browser, broker, Web()
        self.clock, self._phone_ahead_s = HeldClock("clock").go_to(start), phone_ahead_s
        self.signs = []  # each a true time, and what the card's sign said then
        if not is_checked:
            self.clock.unsynchronised()
        Path("sunbell.toml").write_text(
            f'[mqtt]\nurl = "{broker.url}"\n{self._web.table}{web}\n'
            f'[sites.home]\nevents = ["countdown"]\n{site}\n'
        )

    def __enter__(self):
        super().__enter__()
        with ExitStack() as stack:
            self.listener = stack.enter_context(Listener(self._broker))
            stack.enter_context(Process(["-P", held_clock.__file__, str(self.clock.path), "run"]))
            self.listener.wait("sunbell/home/eclipse")
            self.link = stack.enter_context(Link(self._web.ready().port))
            source = {"source": PHONE % (1000 * (self.clock.now() + self._phone_ahead_s))}
            script = self.browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", source)
            stack.callback(
                self.browser.execute_cdp_cmd, "Page.removeScriptToEvaluateOnNewDocument", script
            )
            stack.callback(self.browser.get, "about:blank")
            self.browser.get(f"http://127.0.0.1:{self.link.server_port}/")
            wait_until(lambda: self.run("return phone.answers"))
            self.live(0.1)
            self.push(stack.pop_all())
        return self

    def run(self, script):
        return self.browser.execute_script(script)

    def text(self, part):
        return self.run(f"return document.querySelector('{part}').innerText")

    @property
    def says_total(self):
        return self.text("#live h2") == "Totality"

    def live(self, seconds):
        """Let this time pass, for the daemon and the phone alike."""
        with self.link.changed:
            start = self.clock.now()
            seen = self.run(f"return phone.live({1000 * seconds})")
            self.clock.go_to(start + seconds)
        self.signs += [(start + ms / 1000, sign) for ms, sign in seen]

    def upset(self, passed_s, uptime_s, wall_s):
        """Let time pass with no tick, while the phone's clocks move as they please."""
        with self.link.changed:
            self.run(f"phone.uptime += {1000 * uptime_s}; phone.wall += {1000 * wall_s}")
            self.clock.go_to(self.clock.now() + passed_s)
        self.live(0.1)

    def live_until(self, condition):
        wait_until(lambda: self.live(0.1) or condition())
