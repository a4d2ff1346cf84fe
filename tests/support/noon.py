"""A real event on the real clock in a few seconds: choose the place whose noon is then."""

import time
from pathlib import Path

from tests.support import oracle
from tests.support.broker import wait_until


def longitude_of_noon(in_s):
    oracle.timescale(), oracle.planets()  # slow the first time
    due = time.time() + in_s
    when = oracle.time(due)
    hours = oracle.geocentric("sun", when).radec("date")[0].hours - when.gast
    return due, float((hours * 15 + 180) % 360 - 180)


def past(timestamp):
    wait_until(lambda: time.time() > timestamp)


class Noons:
    """Writes sunbell.toml with a site for each keyword, whose noon is that many seconds off."""

    def __init__(self, broker, more="", **delays_s):
        self.due = {}
        text = f'[mqtt]\nurl = "{broker.url}"\n{more}\n'
        for name, delay_s in delays_s.items():
            self.due[name], longitude = longitude_of_noon(delay_s)
            text += (
                f'[sites.{name}]\nlatitude = 0\nlongitude = {longitude}\nevents = "solar_noon"\n'
            )
        Path("sunbell.toml").write_text(text)
