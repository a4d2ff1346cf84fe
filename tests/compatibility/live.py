"""Ways to run sunbell on a release's settings, at a time of the test's choosing."""

import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

from sunbell.settings.upgrade import upgrade
from tests.support.given import at
from tests.support.running import Process
from tests.support.simulation import WiredHome


def daemon_at(when, settings_file):
    """The real process, with a clock that starts at this time."""
    launcher = Path(__file__).with_name("shifted.py")
    return Process(["-P", launcher, str(at(when)), "run", "-c", settings_file])


def simulated_home(settings_text, when, edit=lambda tables: None):
    """A home with the site `home` of these settings, which `edit` may change first."""
    tables = tomllib.loads(settings_text)
    upgrade(tables)
    edit(tables)
    return WiredHome(tables.pop("sites")["home"], when, **tables)


@contextmanager
def clock_at(timestamp):
    """Inside, a command that is run in this process takes the time to be this."""
    real_time = time.time
    offset_s = timestamp - real_time()
    time.time = lambda: real_time() + offset_s
    try:
        yield
    finally:
        time.time = real_time
