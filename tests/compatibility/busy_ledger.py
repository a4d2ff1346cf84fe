"""The real daemon on busy_ledger.toml, seen from outside as in home_ledger.py."""

from tests.compatibility import redirected
from tests.compatibility.home_ledger import House
from tests.support import held_clock
from tests.support.running import Process

FADED_TO = 31  # the brightness of `bedside` when the release was killed
_LEFT_AT = {"held_lamp": False, "pump": False, "garland": False, "bedside": True, "shed": False}
_KINDS = dict.fromkeys(_LEFT_AT, "switch") | {"held_lamp": "light", "bedside": "light"}


class BusyHouse(House):
    settings, left_at, kinds = "busy_ledger.toml", _LEFT_AT, _KINDS

    def __init__(self, broker, cli, monkeypatch, webhook_port, lived_in=False):
        super().__init__(broker, cli, monkeypatch, lived_in)
        self._webhook_port = webhook_port

    def __enter__(self):
        super().__enter__()
        if self._lived_in:
            self.bench.bedside.brightness = FADED_TO
            self.bench.do(self.bench.shed.vanish)
            self.listener.wait("tele/shed/LWT", lambda message: message.text == "Offline")
        return self

    def _spawn(self):
        program = [redirected.__file__, str(self._webhook_port), held_clock.__file__]
        return Process(["-P", *program, str(self._clock.path), "run", "-c", self.settings])
