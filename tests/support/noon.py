"""A real event on the real clock in a few seconds: choose the place whose noon is then."""

import time

from tests.support import oracle


def longitude_of_noon(in_s):
    oracle.timescale(), oracle.planets()  # slow the first time
    due = time.time() + in_s
    when = oracle.time(due)
    hours = oracle.geocentric("sun", when).radec("date")[0].hours - when.gast
    return due, float((hours * 15 + 180) % 360 - 180)
