"""The view out of one window, with the Sun's paths across it. It is drawn for a phone's width."""

import textwrap
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from sunbell.draw.canvas import FAINT, INK, PAPER, Box, Canvas, legend_height, shortened
from sunbell.draw.chart import Chart, bearing_label
from sunbell.eclipses.contours import areas
from sunbell.errors import InputError, suggest
from sunbell.plan.civil import clock_timestamp, local_time, start_of_day
from sunbell.plan.shading import lit_share
from sunbell.plan.sites import Sites, Window
from sunbell.plan.sources.windows import Sunlight, openness
from sunbell.settings.values.numbers import COMPASS
from sunbell.settings.windows import WindowSettings
from sunbell.sky import sun
from sunbell.sky.observer import Look
from sunbell.sky.skyline import Skyline
from sunbell.sky.units import Bools, Floats

_WIDTH, _BOX, _LINE = 360, Box(34, 56, 352, 306), 18
_TIMES_A_LINE = 34  # characters
_DATE_SIDES = ((0, 12), (28, 0), (-28, 0))  # where a date may stand, from its path
# The paths hardly differ from year to year. A coming one has the zone's latest rule for its clocks.
_DATES = {"21 Jun": date(2035, 6, 21), "20 Mar": date(2035, 3, 20), "21 Dec": date(2035, 12, 21)}
_SKY, _SUN, _DATE = "#eaf3fd", "#d97400", "#8f4b00"
_STYLES: dict[str, dict[str, Any]] = {
    "Sun on the glass": {"colour": _SUN, "width": 3.5},
    "Sun hidden": {"colour": FAINT, "width": 1.1, "stroke_dasharray": "3 3"},
    "Out of view": {"fill": "#d9dbdf"},
    "Overhang": {"fill": "#c5bbd8"},
    "Skyline": {"fill": "#adbd9c"},
    "Obstacles": {"fill": "#d8b3a5", "stroke": "#8a5644"},
}


class _Day(NamedTuple):
    name: str
    day: date
    start: float
    end: float
    begins: Floats  # of its spells of Sun on the glass
    ends: Floats

    def is_lit(self, times: Floats) -> Bools:
        return np.asarray(((self.begins <= times[:, None]) & (times[:, None] <= self.ends)).any(1))


def window_view(site: Sites, window: str) -> str:
    """An SVG of what a window of a row of one site looks out on, as seen from inside."""
    windows = {each.name: each for each in site[0].windows}
    if window not in windows:
        remedy = suggest(window, windows) if windows else "add it under the site's windows"
        raise InputError(f"there is no window {window!r}; {remedy}")
    settings = windows[window].settings
    days = [_day(site, windows[window], name, day) for name, day in _DATES.items()]
    times = {day.name: _times_in_words(site, day) for day in days}
    # A wall is shown with a little of what is behind it. A window in a roof may see all round.
    reach_deg = 110 if settings.tilt == 90 else 180
    azimuths = settings.facing - reach_deg, settings.facing + reach_deg
    shapes = _in_the_way(settings, site[0].settings.horizon, azimuths)
    legend = [each for each in _STYLES.items() if each[0] in shapes or "colour" in each[1]]
    legend_top = _BOX.bottom + 42
    times_top = legend_top + legend_height(legend, _WIDTH) + 6
    height = times_top + _LINE * (1 + sum(map(len, times.values())))

    title = f"Looking out of {window}"
    canvas = Canvas(_WIDTH, height, title)
    canvas.text(shortened(title, 17, _WIDTH - 20), 10, 18, 16, font_weight="bold")
    facing = bearing_label(round(settings.facing, 1))
    canvas.text(f"It faces {facing}. Dots are clock hours.", 10, 39, 12, fill=FAINT)
    chart = Chart(canvas, _BOX, azimuths, (0, 90))
    canvas.rectangle(_BOX, fill=_SKY)
    with canvas.clipped(_BOX):
        for name, rings in shapes.items():
            canvas.area([chart.points(*ring.T) for ring in rings], **_STYLES[name])
        _grid(chart)
        for day in days:
            _path(chart, site, day)
    _axes(chart)
    _labels(chart, site, days)
    canvas.legend(legend, legend_top)
    _table(canvas, times, times_top)
    return canvas.svg()


def _day(site: Sites, window: Window, name: str, day: date) -> _Day:
    start, end = (start_of_day(each, site[0].zone) for each in (day, day + timedelta(1)))
    spells = Sunlight(site[0], site.observer, start, end).spells(window)
    return _Day(name, day, start, end, *(each.clip(start, end) for each in spells))


def _in_the_way(
    window: WindowSettings, skyline: Skyline | None, azimuths_deg: tuple[float, float]
) -> dict[str, list[Floats]]:
    """What hides the Sun, from back to front: by its name, rings of azimuth and elevation."""
    x, y = np.meshgrid(np.linspace(*azimuths_deg, 240), np.linspace(0, 89.9, 120))
    level, turn = np.cos(np.radians(y)), np.radians(x)
    sky = Look(level * np.sin(turn), level * np.cos(turn), np.sin(np.radians(y)), level)
    in_view = openness(window.model_copy(update={"horizon": None, "overhang": None}), sky)
    fields = {"Out of view": -in_view, "Overhang": np.minimum(-lit_share(window, sky), in_view)}
    shapes = {
        name: [ring for area in areas(x, y, field) for ring in area]
        for name, field in fields.items()
    }
    around = np.linspace(*azimuths_deg, 900)
    for name, outline in (("Skyline", skyline), ("Obstacles", window.horizon)):
        if outline:
            top = np.column_stack([around, outline.apparent_elevation_deg(around % 360)])
            shapes[name] = [np.vstack([top, [around[-1], -20], [around[0], -20]])]
    return {name: rings for name, rings in shapes.items() if rings}


def _compass_points(chart: Chart) -> dict[float, str]:
    left, right = chart.x_range
    return {45 * n: COMPASS[2 * n % 16] for n in range(-int(-left // 45), int(right // 45) + 1)}


def _grid(chart: Chart) -> None:
    chart.grid(list(_compass_points(chart)), range(15, 90, 15), FAINT, opacity=0.3)


def _axes(chart: Chart) -> None:
    chart.axes({}, {degrees: f"{degrees}°" for degrees in (0, 30, 60, 90)})
    for azimuth, name in _compass_points(chart).items():
        x = min(chart.points(azimuth, 0)[0], _WIDTH - 12)
        chart.canvas.text(name, x, _BOX.bottom + 17, 13, "middle", font_weight="bold")
    x, y = (_BOX.left + _BOX.right) / 2, _BOX.bottom
    chart.canvas.area([[(x, y), (x + 5, y + 8), (x - 5, y + 8)]], fill=INK)  # straight ahead


def _sun_points(chart: Chart, site: Sites, times: Floats) -> Floats:
    look, first_deg = sun.look(site.observer, times), sum(chart.x_range) / 2 - 180
    return chart.points(first_deg + (look.azimuth_deg - first_deg) % 360, look.elevation_deg)


def _path(chart: Chart, site: Sites, day: _Day) -> None:
    def line(start: float, end: float) -> Floats:
        points = _sun_points(chart, site, np.linspace(start, end, int(end - start) // 120 + 2))
        # It is broken where it leaves at one side and comes back at the other.
        jumps = np.flatnonzero(np.abs(np.diff(points[:, 0])) > (_BOX.right - _BOX.left) / 2)
        return np.insert(points, jumps + 1, np.nan, axis=0)

    chart.canvas.lines([line(day.start, day.end)], **_STYLES["Sun hidden"])
    spells = [line(*spell) for spell in zip(day.begins, day.ends, strict=True)]
    chart.canvas.lines(spells, class_="lit", **_STYLES["Sun on the glass"])


def _labels(chart: Chart, site: Sites, days: list[_Day]) -> None:
    """A dot for each clock hour; and then, where there is room, the dates and the hours."""
    canvas, dots = chart.canvas, []
    for day in days:
        times = np.array([clock_timestamp(day.day, time(h), site[0].zone) for h in range(24)])
        points = _sun_points(chart, site, times)
        across, down = np.abs(_sun_points(chart, site, times + 60) - points).T
        places = zip(points, day.is_lit(times), down > across, strict=True)
        for hour, ((x, y), is_lit, is_steep) in enumerate(places):
            if _BOX.holds(Box(x, y, x, y)):
                fill, rim = (_DATE, PAPER) if is_lit else (PAPER, FAINT)
                canvas.circle(x, y, 3 if is_lit else 2, fill=fill, stroke=rim)
                canvas.reserve(Box(x - 2, y - 2, x + 2, y + 2))
                dots.append((not is_lit, hour, x, y, is_steep))
    for day in days:
        points = _sun_points(chart, site, np.arange(day.start, day.end, 900.0))
        shown = [(x, y) for x, y in points[points[:, 1].argsort()] if _BOX.holds(Box(x, y, x, y))]
        spots = [(x + across, y + down) for x, y in shown for across, down in _DATE_SIDES]
        canvas.label(day.name, spots, 11, _BOX, fill=_DATE, font_style="italic")
    for is_hidden, hour, x, y, is_steep in sorted(dots):
        outward = 13 if hour > 12 else -13  # mornings are on the left, north of the tropics
        outward *= 1 if site[0].settings.latitude >= 0 else -1
        spots = [(x + outward, y), (x - outward, y)] if is_steep else [(x, y - 11), (x, y + 12)]
        style = {"fill": FAINT} if is_hidden else {"font_weight": "bold"}
        canvas.label(str(hour), spots, 11, _BOX, **style)


def _times_in_words(site: Sites, day: _Day) -> list[str]:
    """The day's spells of Sun on the glass, in lines."""

    def clock(timestamp: float) -> str:
        rounded = round(timestamp / 60) * 60
        return "24:00" if rounded >= day.end else f"{local_time(rounded, site[0].zone):%H:%M}"

    spells = zip(day.begins, day.ends, strict=True)
    words = ", ".join(f"{clock(begin)}\N{EN DASH}{clock(end)}" for begin, end in spells)
    return textwrap.wrap(words or "never", _TIMES_A_LINE, max_lines=3, placeholder=" …")


def _table(canvas: Canvas, times: dict[str, list[str]], y: float) -> None:
    canvas.text("The Sun is on the glass", 30, y, 12, font_weight="bold")
    for name, lines in times.items():
        canvas.text(name, 30, y + _LINE, 12, fill=_DATE)
        for line in lines:
            canvas.text(line, 86, y := y + _LINE, 12)
