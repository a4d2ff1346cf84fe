"""A clock for the real process that moves only when the test moves it.

However slow the machine, nothing then falls due early or goes stale. Run as a module, this is
the `sunbell` command on such a clock; its first argument is the clock's file.
"""

import sys
from pathlib import Path


class HeldClock:
    def __init__(self, path):
        self.path = Path(path).absolute()

    def now(self):
        return float(self.path.read_text())

    def booted_at(self):
        return 0.0

    def synchronised(self):
        return not self.path.with_suffix(".unsynchronised").exists()

    def unsynchronised(self):
        self.path.with_suffix(".unsynchronised").touch()
        return self

    def go_to(self, timestamp):
        draft = self.path.with_suffix(".new")
        draft.write_text(repr(float(timestamp)))
        draft.replace(self.path)
        return self


if __name__ == "__main__":
    from sunbell.cli.main import main
    from sunbell.service import clock, daemon

    held = HeldClock(sys.argv.pop(1))
    clock.SystemClock = lambda: held
    daemon.TICK_S = 0.02  # how soon it notices
    main()
