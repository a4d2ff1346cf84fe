"""An eclipse as a site sees it: the discs at each phase, and where to look."""

from itertools import pairwise
from typing import Any, NamedTuple

import drawsvg
import numpy as np

from sunbell.draw import limb_view
from sunbell.draw.canvas import FAINT, INK, PAPER, SUN, Box, Canvas
from sunbell.draw.chart import Chart, bearing_label, place_line, ticks
from sunbell.eclipses import lunar
from sunbell.eclipses.local import LocalEclipse, cover_at
from sunbell.plan.civil import local_time
from sunbell.plan.sites import Site, Sites
from sunbell.plan.sources.alert_wording import cut_at, is_near_edge, needs_height
from sunbell.sky import moon, sun
from sunbell.sky.observer import Observer
from sunbell.sky.skyline import refraction_deg
from sunbell.sky.units import SUN_RADIUS_KM, Floats

_WIDTH = 900
_DAY, _NIGHT, _DARK, _GROUND, _PALE = "#5d8fcb", "#111a2e", "#1a2030", "#4b5a43", "#e8e6dc"
_UMBRA = "#7a2a16"
_FRAMES, _LOOP_S = 60, 12
_NAMES_APART = 200
_SLIVER = 0.03  # of the Sun's radius
_AROUND = ((0, 1), (0, -1), (-0.7, 0.7), (0.7, 0.7), (-0.7, -0.7), (0.7, -0.7))
_NAMES = {"central": "Ring", "total": "Totality", "partial": "Partial phase"}


class DrawnDiscs(NamedTuple):
    """In radii of the Sun from its centre, with y down the sky."""

    x: Floats
    y: Floats
    radius: Floats
    horizon_y: Floats


class EclipsePanel(NamedTuple):
    """One picture of a solar eclipse, and the three lines under it."""

    time: float
    name: str
    when: str
    cover: str


def eclipse_view(eclipse: LocalEclipse, site: Sites, animated: bool = False) -> str:
    """`site` is a row of one."""
    body, place = "Sun" if eclipse.body == "solar" else "Moon", site[0]
    day = local_time(eclipse.seen["maximum"].timestamp, place.zone)
    title = f"{eclipse.kind.title()} eclipse of the {body} from {place.name}, {day.date()}"
    top_height = 250 if eclipse.body == "solar" and not animated else 470
    limb_height = limb_view.HEIGHT * limb_view.has_limb_view(eclipse, site.observer)
    canvas = Canvas(_WIDTH, top_height + limb_height + 470, title)
    up = "The zenith is up." if body == "Sun" else "In the Earth's shadow, north is up."
    if needs_height(eclipse, place):
        up += " Sea level is assumed: give altitude_m."
    canvas.heading(
        title,
        f"{place_line(place)} Magnitude {eclipse.magnitude:.4f}. Times are {day.tzname()}. {up}",
    )
    begin, end = (eclipse.seen[phase].timestamp for phase in ("begin", "end"))
    frames = np.unique(
        [*np.linspace(begin, end, _FRAMES), *(c.timestamp for c in eclipse.seen.values())]
    )
    if eclipse.body == "lunar":
        _shadow(canvas, eclipse, site, frames if animated else None)
    elif animated:
        _solar_panel(canvas, Box(260, 90, 640, 470), site, frames, eclipse)
    else:
        _solar_panels(canvas, eclipse, site)
    if animated:
        _running_clock(canvas, place, frames, top_height + 40)
    if limb_height:
        clocks = {phase: _clock(seen.timestamp, place) for phase, seen in eclipse.seen.items()}
        limb_view.limb_view(canvas, eclipse, site.observer, clocks, top_height + 110)
    _sky_chart(canvas, eclipse, site, top_height + limb_height + 130)
    if eclipse.body == "solar":
        warning = "Never look at the Sun without eclipse glasses."
        if is_near_edge(eclipse):
            warning = f"This is too near the edge of the path to be sure of the kind. {warning}"
        canvas.text(warning, _WIDTH - 30, canvas.height - 18, 12, "end", fill=FAINT)
    return canvas.svg()


def _clock(timestamp: float, site: Site, seconds: bool = True) -> str:
    return local_time(timestamp + 0.5, site.zone).strftime("%H:%M:%S" if seconds else "%H:%M")


def _phase_name(phase: str, eclipse: LocalEclipse) -> str:
    if phase == "maximum":
        return "Maximum"
    part, _, edge = phase.rpartition("_")
    name = _NAMES.get("total" if part == "central" and eclipse.kind == "total" else part, "Eclipse")
    return f"{name} {edge}s"


def _seen_name(phase: str, eclipse: LocalEclipse) -> str:
    """The name of a phase at the time that the site sees it, which may be at rising or setting."""
    if not (cut := cut_at(eclipse, phase)):
        return _phase_name(phase, eclipse)
    if phase == "maximum":
        return "Deepest in view"
    if phase.startswith("central"):
        return f"{cut.title()} {'in totality' if eclipse.kind == 'total' else 'as a ring'}"
    return f"{cut.title()} eclipsed"


def _animate(element: Any, attribute: str, values: Floats, frames: Floats) -> None:
    keys = (frames - frames[0]) / (frames[-1] - frames[0])
    element.append_anim(
        drawsvg.Animate(
            attribute,
            f"{_LOOP_S}s",
            ";".join(f"{value:.2f}" for value in values),
            keyTimes=";".join(f"{key:.5f}" for key in keys),
            repeatCount="indefinite",
        )
    )


def _running_clock(canvas: Canvas, site: Site, frames: Floats, y: float) -> None:
    keys = np.linspace(0, 1, _FRAMES + 1)
    for first, last in pairwise(keys):
        time = frames[0] + (first + last) / 2 * (frames[-1] - frames[0])
        shown = canvas.text(
            _clock(time, site, False), _WIDTH / 2, y, 22, "middle", visibility="hidden"
        )
        shown.append_anim(
            drawsvg.Animate(
                "visibility",
                f"{_LOOP_S}s",
                "hidden;visible;hidden",
                keyTimes=f"0;{first:.4f};{last:.4f}",
                calcMode="discrete",
                repeatCount="indefinite",
            )
        )


def _horizon_deg(site: Site, observer: Observer, azimuth_deg: Floats) -> Floats:
    """The true elevation of what is seen on the horizon or skyline."""
    if skyline := site.settings.horizon:
        seen_deg = skyline.apparent_elevation_deg(azimuth_deg)
        return seen_deg - refraction_deg(seen_deg)
    return np.zeros_like(azimuth_deg) - refraction_deg(0) - observer.dip_deg


def solar_discs(site: Sites, times: Floats, is_total: bool) -> DrawnDiscs:
    """Unless `is_total`, the Moon is shrunk where the Sun's sliver would be too thin to draw."""
    star, rock = sun.look(site.observer, times), moon.look(site.observer, times)
    elevation, azimuth = np.radians(star.elevation_deg), np.radians(star.azimuth_deg)
    ahead = rock.east * np.sin(azimuth) + rock.north * np.cos(azimuth)
    right = rock.east * np.cos(azimuth) - rock.north * np.sin(azimuth)
    above = rock.up * np.cos(elevation) - ahead * np.sin(elevation)
    unit = SUN_RADIUS_KM / star.distance_km
    below = elevation - np.radians(_horizon_deg(site[0], site.observer, star.azimuth_deg))
    x, y, radius = right / unit, -above / unit, moon.radius_rad(rock.distance_km) / unit
    if not is_total:
        radius = np.minimum(radius, np.hypot(x, y) + 1 - _SLIVER)
    return DrawnDiscs(x, y, radius, below / unit)


def _solar_panel(
    canvas: Canvas, box: Box, site: Sites, times: Floats, eclipse: LocalEclipse
) -> None:
    """One instant, or an animation through several."""
    discs, unit = solar_discs(site, times, eclipse.kind == "total"), (box.right - box.left) / 5
    x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
    darkness = 0.85 * cover_at("solar", site.observer, times).obscuration ** 4
    corona = np.zeros(len(times))
    if eclipse.kind == "total":
        first, last = (eclipse.seen[f"central_{edge}"].timestamp for edge in ("begin", "end"))
        corona[(first <= times) & (times <= last)] = 1
    glow = drawsvg.RadialGradient(x, y, 2.1 * unit)
    for offset, opacity in ((0.48, 0.95), (0.62, 0.3), (1, 0)):
        glow.add_stop(offset, PAPER, opacity)
    moon_x, moon_y = x + unit * discs.x, y + unit * discs.y
    ground_y = np.minimum(y + unit * discs.horizon_y, box.bottom + 20 * unit)
    with canvas.clipped(box):
        canvas.rectangle(box, fill=_DAY)
        night = canvas.rectangle(box, fill=_NIGHT, opacity=round(darkness[0], 2))
        halo = canvas.circle(x, y, 2.1 * unit, fill=glow, opacity=corona[0])
        canvas.circle(x, y, unit, fill=SUN)
        rock = canvas.circle(moon_x[0], moon_y[0], unit * discs.radius.min(), fill=_DARK)
        ground = canvas.add(
            drawsvg.Rectangle(
                box.left, round(ground_y[0], 2), 5 * unit, 500 * unit, fill=_GROUND, opacity=0.8
            )
        )
    if len(times) > 1:
        moving = [(night, "opacity", darkness), (halo, "opacity", corona), (ground, "y", ground_y)]
        for element, attribute, values in (*moving, (rock, "cx", moon_x), (rock, "cy", moon_y)):
            _animate(element, attribute, values, times)


def _solar_panels(canvas: Canvas, eclipse: LocalEclipse, site: Sites) -> None:
    panels, size, gap = _panels(eclipse, site), 160, 10
    for index, (time, name, *lines) in enumerate(panels):
        left = (_WIDTH - len(panels) * (size + gap) + gap) / 2 + index * (size + gap)
        _solar_panel(canvas, Box(left, 90, left + size, 90 + size), site, np.array([time]), eclipse)
        canvas.text(name, left + size / 2, 268, 13, "middle", font_weight="bold")
        for row, line in enumerate(lines):
            canvas.text(line, left + size / 2, 287 + 18 * row, 12, "middle")


def _panels(eclipse: LocalEclipse, site: Sites) -> list[EclipsePanel]:
    """The deepest moment, and on each side that is seen, the partial phase and its outer end."""
    times = {phase: contact.timestamp for phase, contact in eclipse.seen.items()}

    def panel(time: float, name: str, at_horizon: object = None) -> EclipsePanel:
        share = float(cover_at("solar", site.observer, np.array([time])).obscuration[0])
        when = _clock(time, site[0]) + (" (horizon)" if at_horizon else "")
        return EclipsePanel(time, name, when, f"{min(int(100 * share), 99)}% covered")

    def side(edge: str) -> list[EclipsePanel]:
        outer, inner = times[edge], times.get(f"central_{edge}", times["maximum"])
        if outer == inner:
            return []
        halfway = panel((outer + inner) / 2, _NAMES["partial"])
        return [panel(outer, _seen_name(edge, eclipse), cut_at(eclipse, edge)), halfway]

    deepest = panel(times["maximum"], _seen_name("maximum", eclipse), cut_at(eclipse, "maximum"))
    if central := [phase for phase in times if phase.startswith("central")]:
        cut = [_seen_name(phase, eclipse) for phase in central if cut_at(eclipse, phase)]
        is_total = eclipse.kind == "total"
        deepest = deepest._replace(
            name=cut[0] if cut else _NAMES["total" if is_total else "central"],
            when=" to ".join(_clock(times[phase], site[0]) for phase in central),
            cover="100% covered" if is_total else deepest.cover,
        )
    return [*side("begin"), deepest, *reversed(side("end"))]


def _shadow(canvas: Canvas, eclipse: LocalEclipse, site: Sites, frames: Floats | None) -> None:
    """The Moon's way through the Earth's shadow; east is to the left, as on the sky."""
    scale, box = site.observer.scale, Box(30, 90, _WIDTH - 30, 490 if frames is not None else 550)
    cast = lunar.shadow(scale.tt(eclipse.contacts["maximum"].timestamp))
    middle = np.array([_WIDTH / 2, (box.top + box.bottom) / 2])
    unit = ((box.bottom - box.top) / 2 - 40) / float(
        max(cast.penumbra, cast.separation + 2 * cast.moon)
    )
    radius = unit * float(cast.moon)

    def spots(times: Floats) -> Floats:
        return np.asarray(middle - unit * np.stack(lunar.offset_rad(scale.tt(times)), axis=-1))

    canvas.rectangle(box, fill=_NIGHT)
    canvas.circle(middle[0], middle[1], unit * float(cast.penumbra), fill="#333b4d")
    contacts = spots(np.array([contact.timestamp for contact in eclipse.contacts.values()]))
    canvas.lines([contacts], _PALE, 0.8, stroke_dasharray="3 4")
    for (x, y), contact in zip(contacts, eclipse.contacts.values(), strict=True):
        solid = contact.visible and frames is None
        canvas.circle(
            x, y, radius, fill=_PALE if solid else "none", stroke="#8892a6", fill_opacity=0.85
        )
        canvas.reserve(Box(x - radius, y - radius, x + radius, y + radius))
    if frames is not None:
        way = spots(frames)
        rock = canvas.circle(way[0, 0], way[0, 1], radius, fill=_PALE)
        _animate(rock, "cx", way[:, 0], frames)
        _animate(rock, "cy", way[:, 1], frames)
    canvas.circle(middle[0], middle[1], unit * float(cast.umbra), fill=_UMBRA, opacity=0.68)
    light: dict[str, Any] = {"fill": PAPER, "halo": _NIGHT, "within": box}
    # The names stand in a row above the shadow and a row below it, in the order of their discs.
    names = [
        (f"{_phase_name(phase, eclipse)} {_clock(contact.timestamp, site[0], False)}", spot)
        for spot, (phase, contact) in zip(contacts, eclipse.contacts.items(), strict=True)
    ][::-1]
    for row, y, side in ((names[::2], box.top + 14, 1), (names[1::2], box.bottom - 14, -1)):
        for place, (text, spot) in enumerate(row):
            x = middle[0] + (place - (len(row) - 1) / 2) * _NAMES_APART
            start = np.array([x, y + 9 * side])
            tip = spot + (start - spot) / np.hypot(*(start - spot)) * radius
            canvas.text(text, x, y, 12, "middle", fill=PAPER)
            canvas.lines([[start, tip]], _PALE, 0.8, **{"class": "leader"})
            canvas.circle(tip[0], tip[1], 2.5, fill=SUN)
            for x, down in np.linspace(start, tip, 40):
                canvas.reserve(Box(x - 1, down - 1, x + 1, down + 1))
    for name, angle in (
        ("Penumbra", (cast.penumbra + cast.umbra) / 2),
        ("Umbra", cast.umbra * 0.7),
    ):
        canvas.label(
            name,
            middle + unit * float(angle) * np.array(_AROUND),
            12,
            **light,
        )
    if frames is None and not all(contact.visible for contact in eclipse.contacts.values()):
        canvas.text(
            "An outline is below the horizon.", box.right, box.bottom + 14, 11, "end", fill=FAINT
        )


def _sky_chart(canvas: Canvas, eclipse: LocalEclipse, site: Sites, top: float) -> None:
    begin, end = (eclipse.contacts[phase].timestamp for phase in ("begin", "end"))
    times = np.linspace(begin, end, 200)
    look = (sun if eclipse.body == "solar" else moon).look(site.observer, times)
    azimuths, elevations = np.unwrap(look.azimuth_deg, period=360), look.elevation_deg
    centre, half = (azimuths.max() + azimuths.min()) / 2, max(np.ptp(azimuths) * 0.75, 25)
    x_range = centre - half, centre + half
    y_range = min(elevations.min() - 3, -5), min(max(elevations.max() * 1.2 + 4, 15), 95)
    chart = Chart(canvas, Box(70, top, _WIDTH - 30, top + 280), x_range, y_range)
    canvas.text("Where to look", 30, top - 20, 14, font_weight="bold")
    around = np.linspace(*x_range, 400)
    horizon = chart.points(around, _horizon_deg(site[0], site.observer, around % 360))
    x_ticks, y_ticks = ticks(*x_range, 8), ticks(y_range[0], min(y_range[1], 90), 8)
    with canvas.clipped(chart.box):
        canvas.rectangle(chart.box, fill="#e9f1fa")
        floor = chart.points(x_range[::-1], y_range[0])
        canvas.area([np.vstack([horizon, floor])], fill=_GROUND, opacity=0.35)
        chart.grid(x_ticks, y_ticks)
        canvas.lines([chart.points(azimuths, elevations)], INK, 1.2)
    chart.axes({x: bearing_label(x) for x in x_ticks}, {y: f"{y:g}°" for y in y_ticks})
    marks = []
    for phase in ("maximum", "begin", "end"):
        time = eclipse.seen[phase].timestamp
        x, y = chart.points(np.interp(time, times, azimuths), eclipse.seen[phase].elevation)
        canvas.circle(x, y, 5, fill=SUN if eclipse.body == "solar" else _PALE, stroke=INK)
        canvas.reserve(Box(x - 5, y - 5, x + 5, y + 5))
        cut = "" if time == eclipse.contacts[phase].timestamp else " (horizon)"
        marks.append((f"{_seen_name(phase, eclipse)} {_clock(time, site[0], False)}{cut}", x, y))
    for x, y in chart.points(azimuths, elevations)[::4]:
        canvas.reserve(Box(x - 1, y - 1, x + 1, y + 1))
    for text, x, y in marks:
        any(canvas.label_beside(text, x, y, gap=gap, within=chart.box) for gap in (9, 24, 40))
