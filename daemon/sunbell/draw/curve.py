"""A light's curve through a day in each season: its height is brightness, its colour the lamp's."""

import math
from datetime import date, timedelta
from itertools import pairwise

import drawsvg
import numpy as np

from sunbell.draw.canvas import FAINT, INK, PAPER, Box, Canvas, corners, text_width
from sunbell.draw.chart import Chart, place_line
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.curves import CurveSteps, point_times
from sunbell.plan.listings.solar_year import dates_of
from sunbell.plan.sites import Sites
from sunbell.plan.sources.sun_events import SunTimes
from sunbell.settings.curves import Curve
from sunbell.settings.devices import DeviceState
from sunbell.settings.values.days import MONTHS
from sunbell.sky.units import HOUR_S

_WIDTH, _LEFT, _RIGHT = 1000, 70, 965
_FIRST_TOP, _PANEL_HEIGHT, _PANELS_APART = 128, 132, 190
_DAYS = ((3, 20), (6, 21), (9, 22), (12, 21))  # about the equinoxes and solstices
_DAY, _NIGHT = "#6f9bd1", "#1b2742"
# How a white looks beside others, by eye and not by colorimetry.
_WHITES = {
    1000: (255, 106, 26),
    2200: (255, 166, 64),
    3000: (255, 208, 130),
    4000: (255, 241, 208),
    5000: (255, 252, 245),
    6500: (232, 240, 255),
    10_000: (196, 212, 255),
}
_PLAIN_WHITE = 3000  # for a curve that gives no colour
_TOP_PERCENT = 115  # which leaves some sky above a lamp at 100


def curve_chart(site: Sites, name: str, year: int) -> str:
    """`site` is a row of one, and `name` is one of its curves."""
    place, curve = site[0], site[0].curves[name]
    title = f'The curve "{name}" at {place.name}'
    canvas = Canvas(_WIDTH, _FIRST_TOP + len(_DAYS) * _PANELS_APART + 20, title)
    meanings = {"brightness": "Height is brightness.", "kelvin": "Colour is the lamp's white."}
    canvas.heading(
        title,
        f"{place_line(place)} The steps of a lamp that is on all day, in {year}.",
        " ".join(meanings[level] for level in curve.level_names) + " Dots are the curve's points.",
    )
    for index, day in enumerate(day for day in dates_of(year) if (day.month, day.day) in _DAYS):
        _one_day(canvas, site, curve, day, _FIRST_TOP + index * _PANELS_APART)
    legend = [("Sun up", {"fill": _DAY}), ("Sun down", {"fill": _NIGHT})]
    if "kelvin" in curve.level_names:
        kelvins = sorted({point.levels["kelvin"] for point in curve.points})
        shown = kelvins if len(kelvins) <= 6 else [kelvins[0], kelvins[-1]]
        legend += [(f"{kelvin} K", {"fill": _colour(kelvin)}) for kelvin in shown]
    canvas.legend(legend, canvas.height - 26)
    return canvas.svg()


def _one_day(canvas: Canvas, site: Sites, curve: Curve, day: date, top: float) -> None:
    zone = site[0].zone
    start, end = start_of_day(day, zone), start_of_day(day + timedelta(1), zone)
    box = Box(_LEFT, top, _RIGHT, top + _PANEL_HEIGHT)
    chart = Chart(canvas, box, (start, end), (0, _TOP_PERCENT))
    steps = CurveSteps(site, 0, curve, start, end)
    times = [start]
    while times[-1] < end:
        times.append(min(steps.next_step(times[-1]), end))
    levels = [steps.levels_at(time) for time in times[:-1]]
    rises, sets = (each[0] for each in SunTimes(site, start, end).above(None))
    # The ticks follow the clock, also on a day on which it changes.
    hours = {time: local_time(time, zone).hour for time in np.arange(start, end + 1, HOUR_S)}
    ticks = {time: f"{hour:02}:00" for time, hour in hours.items() if hour % 3 == 0}

    with canvas.clipped(box):
        canvas.rectangle(box, fill=_NIGHT)
        spells = zip(np.clip(rises, start, end), np.clip(sets, start, end), strict=True)
        canvas.area([_column(chart, *spell, _TOP_PERCENT) for spell in spells], fill=_DAY)
        _lamp(chart, times, levels)
        chart.grid(list(ticks), [50, 100], INK, opacity=0.25)
    has_brightness = "brightness" in curve.level_names
    chart.axes(ticks, {n: f"{n}%" for n in (0, 50, 100) if has_brightness})
    canvas.text(
        f"{day.day} {MONTHS[day.month - 1].title()}", _LEFT, top - 13, 14, font_weight="bold"
    )
    canvas.text(_sun_words(site, start, end), _RIGHT, top - 13, 12, "end", fill=FAINT)
    _points(
        chart, [each for each in point_times(site, curve, start, end) if start <= each[0] < end]
    )


def _column(chart: Chart, since: float, until: float, percent: float) -> list[tuple[float, float]]:
    (left, top), (right, bottom) = chart.points([since, until], [percent, 0])
    return corners(Box(left, top, right, bottom))


def _lamp(chart: Chart, times: list[float], levels: list[DeviceState]) -> None:
    """One shape, so that no seam shows between its steps."""
    start, end = chart.x_range
    colours = drawsvg.LinearGradient(chart.box.left, 0, chart.box.right, 0)
    outline = [(start, 0)]
    for edges, step_levels in zip(pairwise(times), levels, strict=True):
        for time in edges:
            share = round((time - start) / (end - start), 4)
            colours.add_stop(share, _colour(step_levels.get("kelvin", _PLAIN_WHITE)))
            outline.append((time, step_levels.get("brightness", 100)))
    ring = chart.points(*np.transpose([*outline, (end, 0)]))
    chart.canvas.area([ring], fill=colours, **{"class": "lamp"})


def _points(chart: Chart, points: list[tuple[float, DeviceState]]) -> None:
    """A dot for each, and beside it its levels, once for each set of them."""
    canvas, named = chart.canvas, set()
    for time, levels in points:
        x, y = chart.points(time, levels.get("brightness", 100))
        canvas.circle(x, y, 3.5, fill=PAPER, stroke=INK)
        units = {"brightness": "%", "kelvin": " K"}
        text = ", ".join(f"{value}{units[name]}" for name, value in levels.items())
        # Towards the middle of the day, where most curves are higher and so give a plain ground.
        inwards = math.copysign(text_width(text, 11) / 2 + 4, (_LEFT + _RIGHT) / 2 - x)
        spots = [(x + inwards, y + 13), (x - inwards, y - 12), (x + inwards, y - 12)]
        if text not in named and canvas.label(text, spots, 11, chart.box):
            named.add(text)


def _sun_words(site: Sites, start: float, end: float) -> str:
    sun = SunTimes(site, start, end)
    events = sorted(
        (time, name)
        for name in ("sunrise", "sunset")
        for time in sun.of(name)[0].tolist()
        if not math.isnan(time) and start <= time < end
    )
    words = [f"{name} {local_time(time + 30, site[0].zone):%H:%M}" for time, name in events]
    rises, sets = sun.above(None)
    is_up = np.any((rises <= start) & (start < sets))
    return ", ".join(words).capitalize() or f"The Sun does not {'set' if is_up else 'rise'}"


def _colour(kelvin: int) -> str:
    channels = (
        np.interp(kelvin, list(_WHITES), each) for each in zip(*_WHITES.values(), strict=True)
    )
    return "#" + "".join(f"{round(channel):02x}" for channel in channels)
