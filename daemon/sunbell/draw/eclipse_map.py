"""Where on Earth an eclipse is seen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sunbell.draw.canvas import BLUE, FAINT, GREEN, INK, PAPER, RED, Box, Canvas, Legend, shortened
from sunbell.draw.chart import coordinates
from sunbell.draw.globe import Globe
from sunbell.eclipses.contours import areas, contours
from sunbell.eclipses.curves import MAGNITUDES, MapCurve, SolarMap, moon_heights_deg
from sunbell.eclipses.worldwide import GlobalEclipse
from sunbell.plan.sites import Sites
from sunbell.settings.values.times import describe_duration
from sunbell.sky.timescales import TimeScale, utc_datetime
from sunbell.sky.units import Floats

_WIDTH, _HEIGHT, _MIDDLE, _RADIUS = 900, 1060, (450, 530), 420
_SHADE = "#27324a"
_MOST_SITES = 20
_STYLES: dict[str, tuple[str, dict[str, Any]]] = {
    "central_line": ("Central line", {"colour": RED, "width": 0.8}),
    "umbra": ("Limits of the central path", {"colour": "#5c0f0f", "width": 1}),
    "penumbra": ("Limit of the eclipse", {"colour": BLUE, "width": 1.6}),
    "equal_magnitude": ("Equal magnitude", {"colour": BLUE, "width": 0.7}),
    "sun": ("Begins or ends at sunrise or sunset", {"colour": "#c76a00", "width": 1.4}),
    "maximum_on_horizon": (
        "Maximum on the horizon",
        {"colour": "#c76a00", "width": 1.2, "stroke_dasharray": "6 4"},
    ),
    "outline": ("Shadow", {"colour": INK, "width": 1.1, "stroke_dasharray": "2 3"}),
}
_LUNAR_CODES = {
    "begin": "P1",
    "partial_begin": "U1",
    "total_begin": "U2",
    "total_end": "U3",
    "partial_end": "U4",
    "end": "P4",
}


def eclipse_map(
    eclipse: GlobalEclipse, scale: TimeScale, sites: Sites, at: float | None = None
) -> str:
    body = "Sun" if eclipse.body == "solar" else "Moon"
    title = f"{eclipse.kind.title()} eclipse of the {body}, {eclipse.date}"
    canvas, greatest = Canvas(_WIDTH, _HEIGHT, title), eclipse.contacts["maximum"]
    canvas.heading(title, *_facts(eclipse))
    draw = _solar if eclipse.body == "solar" else _lunar
    globe, legend, labels = draw(canvas, eclipse, scale, greatest.timestamp if at is None else at)
    canvas.area([globe.rim], fill="none", stroke=FAINT)

    marks = [("Greatest" if body == "Sun" else "Moon overhead", greatest[:0:-1], INK)]
    shown = sites.members[:_MOST_SITES]
    marks[:0] = [(s.name, (s.settings.longitude, s.settings.latitude), GREEN) for s in shown]
    spots = [(name, globe.shown(place, 0), colour) for name, place, colour in marks]
    spots = [spot for spot in spots if not np.isnan(spot[1][0])]
    for _, (x, y), colour in spots:
        canvas.circle(x, y, 4, fill=colour, stroke=PAPER, stroke_width=1.2)
        canvas.reserve(Box(x - 4, y - 4, x + 4, y + 4))
    for name, (x, y), colour in spots:
        canvas.label_beside(shortened(name, 13, 200), x, y, 13, 9, fill=colour)
    for text, line, colour in labels:
        points = line[~np.isnan(line[:, 0])]
        middle_first = np.argsort(np.abs(np.arange(len(points)) - 0.42 * len(points)))
        canvas.label(text, points[middle_first[::3]].tolist(), 11, fill=colour)
    canvas.legend(legend, _MIDDLE[1] + _RADIUS + 30)
    note = "Coastlines: Natural Earth. Equal-area projection."
    if eclipse.body == "solar":
        note = f"For a smooth Moon: its mountains move the path by up to a few km. {note}"
    canvas.text(note, _WIDTH - 20, _HEIGHT - 16, 10, "end", fill=FAINT)
    return canvas.svg()


Drawn = tuple[Globe, Legend, list[tuple[str, Floats, str]]]


def _facts(eclipse: GlobalEclipse) -> Iterator[str]:
    greatest = eclipse.contacts["maximum"]
    begin, end = (utc_datetime(eclipse.contacts[phase].timestamp) for phase in ("begin", "end"))
    yield (
        f"Greatest at {utc_datetime(greatest.timestamp):%H:%M:%S} UTC, "
        f"{coordinates(greatest.latitude, greatest.longitude)}. "
        f"From {begin:%H:%M} until {end:%H:%M} UTC."
    )
    facts = [
        f"Magnitude {eclipse.magnitude:.4f}",
        f"gamma {eclipse.gamma:.4f}",
        f"saros {eclipse.saros}",
    ]
    if width_km := eclipse.figures.get("path_width_km"):
        facts.append(f"path {width_km:.0f} km wide")
    if seconds := eclipse.figures.get("central_duration") or eclipse.figures.get("total_duration"):
        facts.append(
            f"{'ring' if eclipse.kind == 'annular' else 'totality'} {describe_duration(seconds)}"
        )
    yield ", ".join(facts) + "."


def _style_key(curve: MapCurve) -> str:
    return (
        "outline"
        if "outline" in curve.name
        else next(k for k in _STYLES if curve.name.startswith(k))
    )


def _framing(curves: list[MapCurve]) -> Globe:
    """Around the middle of all that is drawn."""
    longitude, latitude = np.radians(np.vstack([line for c in curves for line in c.lines]).T)
    level = np.cos(latitude)
    points = np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], 1)
    centre = points.mean(axis=0)
    for step in range(10, 400):  # creep toward the furthest point, to find the smallest circle
        centre += (points[np.argmin(points @ centre)] - centre) / step
    x, y, z = centre = centre / np.linalg.norm(centre)
    reach_deg = max(np.degrees(np.arccos((points @ centre).min())) + 6, 35)
    where = np.degrees([np.arctan2(y, x), np.arcsin(z)])
    return Globe(_MIDDLE, _RADIUS, (where[0], where[1]), reach_deg)


def _solar(canvas: Canvas, eclipse: GlobalEclipse, scale: TimeScale, at: float) -> Drawn:
    chart = SolarMap(eclipse, scale)
    curves = [curve for curve in (*chart.curves(1.0), *chart.outlines(at)) if curve.lines]
    globe = _framing(curves)
    x, y, longitudes, latitudes = globe.grid(200)
    north, cast, sine = chart.at_maximum(longitudes, latitudes)
    covered = (cast.penumbra - np.abs(north)) / (2 * cast.sun_radius)
    legend, labels = {}, []
    with canvas.clipped(globe.rim):
        globe.draw_earth(canvas)
        for magnitude in (0, *MAGNITUDES):
            shaded = areas(x, y, np.minimum(covered - magnitude, 4 * sine))
            canvas.area([ring for rings in shaded for ring in rings], fill=_SHADE, opacity=0.065)
        for curve in curves:
            name, style = _STYLES[_style_key(curve)]
            lines = [globe.shown(line) for line in curve.lines]
            canvas.lines(lines, **style)
            legend[f"Shadow at {utc_datetime(at):%H:%M} UTC" if name == "Shadow" else name] = style
            if share := curve.properties.get("magnitude"):
                labels += [(str(share), line, BLUE) for line in lines if len(line) > 30]
    return globe, list(legend.items()), labels


def _lunar(canvas: Canvas, eclipse: GlobalEclipse, scale: TimeScale, at: float) -> Drawn:
    overhead = eclipse.contacts["maximum"]
    globe = Globe(_MIDDLE, _RADIUS, (overhead.longitude, overhead.latitude), 145)
    x, y, longitudes, latitudes = globe.grid(240)
    heights = moon_heights_deg(eclipse, scale, longitudes, latitudes)
    del heights["maximum"]
    opacity, labels = 1 - 0.5 ** (1 / len(heights)), []
    with canvas.clipped(globe.rim):
        globe.draw_earth(canvas)
        for phase, field in heights.items():
            canvas.area(
                [r for rings in areas(x, y, -field) for r in rings], fill=_SHADE, opacity=opacity
            )
            line = max(contours(x, y, field), key=len)
            canvas.lines([line], BLUE, 0.9)
            # Each line is named on both sides: where the Moon rises, and where it sets.
            for end in (line[:, 0].argmin(), line[:, 0].argmax()):
                nearby = np.roll(line, 42 - end, axis=0)[:100]
                labels.append((_LUNAR_CODES[phase], nearby, BLUE))
    times = ", ".join(
        f"{_LUNAR_CODES[phase]} {utc_datetime(eclipse.contacts[phase].timestamp):%H:%M}"
        for phase in heights
    )
    legend: Legend = [
        ("All of it is seen", {"fill": "#eaf2f9"}),
        ("Part: the Moon rises (west) or sets (east)", {"fill": _SHADE, "opacity": 0.29}),
        ("None", {"fill": _SHADE, "opacity": 0.55}),
        (f"Moon on the horizon at {times} UTC", {"colour": BLUE}),
    ]
    return globe, legend, labels
