"""A device's day as a bar: stretches of one state, in thousandths of the day."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from sunbell.control.ahead.simulate import Evaluation
from sunbell.plan.civil import clock_of, clock_timestamp, iso
from sunbell.plan.curves import CurveSteps
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.settings.devices import DeviceState, describe_state
from sunbell.sky.units import HOUR_S
from sunbell.web.ahead import day_period

_HOURS = (6, 12, 18)
_COLOURS = {2200: (232, 116, 28), 4000: (240, 196, 60), 6500: (140, 190, 240)}  # by kelvin
# The times at which a device's state changes. None is a state that nobody knows or wants.
Course = Iterable[tuple[float, DeviceState | None]]


def share(state: DeviceState | None) -> float:
    """How much it is lit, shut or out, from 0 to 1."""
    if not state:
        return 0.0
    if "position" in state:
        return float(1 - state["position"] / 100)
    return float(state.get("extended", state.get("brightness", 100) * state.get("on", 0)) / 100)


def moves(evaluations: Iterable[Evaluation]) -> Course:
    """What a preview wants of a device. Where a protection forbids that, it stays as it is."""
    return [
        (evaluation.time, state)
        for evaluation in evaluations
        if (state := evaluation.decision.shown_state)
    ]


def bar(course: Course, start: float, end: float, zone: ZoneInfo) -> Iterator[Payload]:
    """The stretches of the day in which it is lit, shut or out."""
    changes: list[tuple[float, DeviceState | None]] = []
    for time, state in course:
        if not changes or state != changes[-1][1]:
            changes.append((min(max(time, start), end), state))
    for (begin, state), (until, _) in pairwise([*changes, (end, None)]):
        if state and until > begin and share(state):
            yield {
                "x": round(1000 * (begin - start) / (end - start), 1),
                "width": max(round(1000 * (until - begin) / (end - start), 1), 2),
                "share": share(state),
                "colour": lamp_colour(state["kelvin"]) if "kelvin" in state else None,
                "state": "on" if "on" in state else describe_state(state),
                "begin": iso(begin, zone)[11:16],
                "end": iso(until, zone)[11:16],
            }


def bar_in_words(stretches: Iterable[Payload]) -> str:
    """For a screen reader. A lamp's steps are told as one stretch."""
    joined: list[list[str]] = []
    for stretch in stretches:
        if joined and (joined[-1][0], joined[-1][2]) == (stretch["state"], stretch["begin"]):
            joined[-1][2] = stretch["end"]
        else:
            joined.append([stretch["state"], stretch["begin"], stretch["end"]])
    return "; ".join(f"{state} {_period(begin, end)}" for state, begin, end in joined)


def _period(begin: str, end: str) -> str:
    if begin == "00:00":
        return "all day" if end == "00:00" else f"until {end}"
    return f"from {begin}" if end == "00:00" else f"from {begin} to {end}"


def curve_course(site: Sites, name: str, day: date) -> Course:
    """The levels that a curve would give a lamp that was on all day."""
    start, end = day_period(day, site)
    steps, time, course = CurveSteps(site, 0, site[0].curves[name], start, end), start, []
    while time < end:
        course.append((time, {"on": True, **steps.levels_at(time)}))
        time = steps.next_step(time)
    return course


def lamp_colour(kelvin: float) -> str:
    """A sign for its warmth, and no true colour: orange at 2200 K, yellow at 4000 K, then blue."""
    red, green, blue = (
        round(np.interp(kelvin, list(_COLOURS), [colour[part] for colour in _COLOURS.values()]))
        for part in range(3)
    )
    return f"#{red:02x}{green:02x}{blue:02x}"


def hour_marks(day: date, site: Sites, now: float) -> dict[str, float]:
    """Where some hours fall on the day's bars, and "now" if that is on them."""
    (start, end), zone = day_period(day, site), site[0].zone
    times = {
        f"{hour:02}:00": clock_timestamp(day, clock_of(hour * HOUR_S), zone) for hour in _HOURS
    }
    times |= {"now": now} if start <= now < end else {}
    return {name: round(1000 * (time - start) / (end - start)) for name, time in times.items()}
