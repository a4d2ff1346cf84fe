"""Day, twilight and night through a year in clock time, and under it what the home does."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import cycle, groupby, islice
from typing import Any

import drawsvg
import numpy as np

from sunbell.control.orders.states import By
from sunbell.draw.canvas import FAINT, INK, PAPER, Box, Canvas, legend_height, shortened, text_width
from sunbell.draw.chart import Chart, month_labels, month_starts, place_line
from sunbell.draw.year_panels import SHADES, Band, Layer, Panel, panels
from sunbell.eclipses.contours import areas
from sunbell.eclipses.local import listed
from sunbell.eclipses.syzygies import BODIES
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.listings.solar_year import SolarYear
from sunbell.sky import sun
from sunbell.sky.pieces import in_pieces
from sunbell.sky.units import HOUR_S, Floats

_WIDTH, _LEFT, _RIGHT, _TOP = 1000, 70, 970, 90
_HEIGHT_ALONE, _HEIGHT_OVER_PANELS = 600, 420
_BANDS = {
    "Night": (-90, "#27304d"),
    "Astronomical twilight": (-18, "#3f4f7a"),
    "Nautical": (-12, "#6a82b3"),
    "Civil": (-6, "#aebfdf"),
    "Day": (None, "#fdf6d8"),
}
_NOON: dict[str, Any] = {"colour": "#b07d00", "width": 1.6}

_MOST_PANELS, _MOST_TITLE_LINES = 60, 4
_PANEL_HEIGHT, _PANEL_GAP, _LINE = 168, 52, 17
_PANEL_NIGHT, _PANEL_TWILIGHT = "#d9dce3", "#eceef2"
_COLOURS = {
    By.RULE: ("#5b93d6", "#45ad7e", "#a877d1", "#dc6a9d", "#2fb1bd", "#8f9b3d"),
    By.SUN: ("#f08c14", "#d9482b"),
}
_MOST_CAPTIONS = len(_COLOURS[By.RULE]) + len(_COLOURS[By.SUN])
_HOW_TO_READ = (
    "Grey is night, and the thin lines are sunrise and sunset. Paler is partly closed, or dimmed.",
    "The sky is taken as clear, and each condition as met. Hands, protections and rules that only "
    "sensors or modes start are left out.",
)


def year_chart(solar_year: SolarYear) -> str:
    site, year = solar_year.site[0], _Year(solar_year)
    found = list(islice(panels(solar_year.site, year.start, year.end), _MOST_PANELS + 1))
    box = Box(_LEFT, _TOP, _RIGHT, _TOP + (_HEIGHT_OVER_PANELS if found else _HEIGHT_ALONE))
    legend: list[tuple[str, dict[str, Any]]] = [(n, {"fill": c}) for n, (_, c) in _BANDS.items()]
    legend += [("Solar noon", _NOON)]
    below = box.bottom + 50 + legend_height(legend, _WIDTH)
    boxes, bottom = _lay_out(found[:_MOST_PANELS], below + 76)

    title = f"The year {year.dates[0].year} at {site.name}"
    canvas = Canvas(_WIDTH, bottom if found else below, title)
    canvas.heading(title, f"{place_line(site)} Clock time in {site.zone}.")
    _draw_sky(year.chart(canvas, box), year)
    canvas.legend(legend, box.bottom + 46)
    if found:
        more = f": the first {_MOST_PANELS}" if len(found) > _MOST_PANELS else ""
        canvas.text(f"Devices and rules{more}", 30, below + 14, 17, font_weight="bold")
        for number, line in enumerate(_HOW_TO_READ):
            canvas.text(line, 30, below + 38 + _LINE * number, 12, fill=FAINT)
        first = boxes[0]
        ground = _panel_ground(year.chart(canvas, first), year)
        for panel, panel_box in zip(found, boxes, strict=False):
            _draw_panel(year.chart(canvas, panel_box), year, panel, ground, first)
    return canvas.svg()


class _Year:
    """Days across and clock hours down: where an instant falls, and how high the Sun is there."""

    def __init__(self, year: SolarYear) -> None:
        self.dates, self.noons, self.observer = year.dates, year.noons, year.site.observer
        self._zone, self._first = year.site[0].zone, year.dates[0]
        self.start = start_of_day(self._first, self._zone)
        self.end = start_of_day(date(self._first.year + 1, 1, 1), self._zone)
        # Each day has two columns, so that a change of the clocks is a clean step.
        day = np.repeat(np.arange(len(year.dates)), 2)
        self._x, self._hours = np.meshgrid(
            day + np.tile([0.01, 0.99], len(year.dates)), np.linspace(0, 24, 145)
        )
        midnights = (self._first - date(1970, 1, 1)).days * 24 * HOUR_S + day * 24 * HOUR_S
        times = midnights + self._hours * HOUR_S - year.standard_offset_s - year.summer_time_s[day]
        self._elevation_deg = in_pieces(
            lambda piece: sun.look(self.observer, piece).elevation_deg, times, size=5
        )

    def chart(self, canvas: Canvas, box: Box) -> Chart:
        return Chart(canvas, box, (0, len(self.dates)), (24, 0))

    def sun_above(self, chart: Chart, level_deg: float | None) -> list[Floats]:
        """The outlines of the times at which the Sun is above that level; for None, is up."""
        level = sun.sunrise_level_deg(self.observer) if level_deg is None else level_deg
        points = chart.points(self._x, self._hours)
        shapes = areas(points[..., 0], points[..., 1], self._elevation_deg - level)
        return [ring for rings in shapes for ring in rings]

    def spot(self, timestamp: float) -> tuple[int, float]:
        """Its day of the year, from 0, and its hour."""
        clock = local_time(timestamp, self._zone)
        hour = clock.hour + clock.minute / 60 + clock.second / 3600
        return (clock.date() - self._first).days, hour

    def dashes(self, chart: Chart, times: Sequence[float]) -> list[Floats]:
        """A dash across its own day for each, so that a gap or a jump shows."""
        return [chart.points([day, day + 1], hour) for day, hour in map(self.spot, times)]

    def bars(self, chart: Chart, stretch: Band) -> Iterator[Floats]:
        """An upright bar on each day of a stretch."""
        first, from_hour = self.spot(stretch.begin)
        last, to_hour = self.spot(min(stretch.end, self.end - 0.001))
        for day in range(first, last + 1):
            top, bottom = from_hour if day == first else 0, to_hour if day == last else 24
            yield chart.points([day, day + 1, day + 1, day], [top, top, bottom, bottom])


def _draw_sky(chart: Chart, year: _Year) -> None:
    canvas = chart.canvas
    with canvas.clipped(chart.box):
        for level_deg, colour in _BANDS.values():
            canvas.area(year.sun_above(chart, level_deg), fill=colour)
        chart.grid(month_starts(year.dates), range(0, 24, 3), "#8c96aa", opacity=0.6)
        canvas.lines(year.dashes(chart, year.noons.tolist()), **_NOON)
    chart.axes(month_labels(year.dates), {hour: f"{hour:02}:00" for hour in range(0, 25, 3)})
    marks = []
    for _, eclipse in listed(BODIES, year.observer, year.start, year.end):
        day, hour = year.spot(eclipse.seen["maximum"].timestamp)
        x, y = chart.points(day + 0.5, hour)
        fill = INK if eclipse.body == "solar" else "#b5482a"
        canvas.circle(x, y, 6, fill=fill, stroke=PAPER, stroke_width=1.5)
        canvas.reserve(Box(x - 6, y - 6, x + 6, y + 6))
        marks.append((f"{eclipse.kind.title()} {eclipse.body} eclipse", x, y))
    for text, x, y in marks:
        canvas.label_beside(text, x, y, gap=10, within=chart.box, plate=True)


def _lay_out(found: Sequence[Panel], top: float) -> tuple[list[Box], float]:
    """A box for each panel, with room for its title above and its captions below; and the end."""
    columns = 2 if len(found) in (1, 2, 4) else 3
    width = (_RIGHT - _LEFT + _PANEL_GAP) / columns - _PANEL_GAP
    boxes = []
    for first in range(0, len(found), columns):
        row = found[first : first + columns]
        top += 7 + _LINE * max(len(_title_lines(panel, width)) for panel in row)
        for column in range(len(row)):
            left = _LEFT + column * (width + _PANEL_GAP)
            boxes.append(Box(left, top, left + width, top + _PANEL_HEIGHT))
        captions = min(max(len(panel.layers) for panel in row), _MOST_CAPTIONS)
        top += _PANEL_HEIGHT + 44 + _LINE * captions
    return boxes, top


def _title_lines(panel: Panel, width: float) -> list[str]:
    """Its names, with as many on a line as there is room for."""
    room, lines = width - text_width(panel.meaning, 11) - 6, panel.names[:1]
    for name in panel.names[1:]:
        lines[-1] += ","
        if text_width(f"{lines[-1]} {name},", 14) <= room or len(lines) == _MOST_TITLE_LINES:
            lines[-1] += f" {name}"
        else:
            lines.append(name)
    return [shortened(line, 14, room) for line in lines]


def _panel_ground(chart: Chart, year: _Year) -> tuple[Any, Any]:
    """What every panel has under its colours, and over them. The file holds each only once."""
    canvas = chart.canvas
    with canvas.group(display="none"):
        with canvas.group() as under:
            canvas.rectangle(chart.box, fill=_PANEL_NIGHT)
            canvas.area(year.sun_above(chart, -6), fill=_PANEL_TWILIGHT)
            canvas.area(days := year.sun_above(chart, None), fill=PAPER)
        with canvas.group() as over:
            chart.grid(month_starts(year.dates), range(0, 24, 3), INK, opacity=0.15)
            canvas.area(days, fill="none", stroke=INK, stroke_width=0.6, opacity=0.8)
    return under, over


def _draw_panel(
    chart: Chart, year: _Year, panel: Panel, ground: tuple[Any, Any], ground_box: Box
) -> None:
    canvas, box = chart.canvas, chart.box
    width, shift = box.right - box.left, (box.left - ground_box.left, box.top - ground_box.top)
    palettes = {by: cycle(colours) for by, colours in _COLOURS.items()}
    colours = [next(palettes[layer.by]) for layer in panel.layers]
    under, over = ground
    with canvas.group(data_panel="true"):
        lines = _title_lines(panel, width)
        for number, line in enumerate(lines, 1 - len(lines)):
            canvas.text(line, box.left, box.top - 13 + _LINE * number, 13, font_weight="bold")
        canvas.text(panel.meaning, box.right, box.top - 12, 11, "end", fill=FAINT)
        canvas.add(drawsvg.Use(under, *shift))
        for layer, colour in zip(panel.layers, colours, strict=True):
            _draw_layer(chart, year, layer, colour)
        canvas.add(drawsvg.Use(over, *shift))
        canvas.rectangle(box, stroke=FAINT)
        for day, month in month_labels(year.dates).items():
            canvas.text(month[0], chart.points(day, 0)[0], box.bottom + 11, 10, "middle")
        for hour in range(0, 25, 6):
            canvas.text(f"{hour:02}:00", box.left - 5, chart.points(0, hour)[1], 10, "end")
        for number, (layer, colour) in enumerate(zip(panel.layers, colours, strict=True)):
            if number < _MOST_CAPTIONS:
                y = box.bottom + 31 + _LINE * number
                canvas.rectangle(Box(box.left, y - 5, box.left + 16, y + 5), fill=colour)
                canvas.text(shortened(layer.caption, 11, width + 10), box.left + 22, y, 11)


def _draw_layer(chart: Chart, year: _Year, layer: Layer, colour: str) -> None:
    by_shade = sorted(layer.stretches, key=lambda stretch: stretch.shade)
    for shade, stretches in groupby(by_shade, lambda stretch: stretch.shade):
        bars = [bar for stretch in stretches for bar in year.bars(chart, stretch)]
        opacity = 0.2 + 0.8 * shade / SHADES
        chart.canvas.area(bars, fill=colour, fill_rule="nonzero", opacity=f"{opacity:g}")
    chart.canvas.lines(year.dashes(chart, layer.moments), colour, 2.4, stroke_linecap="round")
