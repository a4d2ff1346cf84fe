"""The Moon's real outline, exaggerated, and where on it the last and first beads shine."""

from collections.abc import Mapping

import numpy as np

from sunbell.draw.canvas import FAINT, INK, PAPER, SUN, Box, Canvas
from sunbell.eclipses import limb, profile
from sunbell.eclipses.besselian import ElementPolynomials
from sunbell.eclipses.local import Contact, LocalEclipse
from sunbell.sky.observer import Observer
from sunbell.sky.units import Floats, wrap_rad

HEIGHT = 400
_SKY, _ROCK, _MEAN = "#dfe8f4", "#1a2030", "#8892a6"
_RADIUS, _EXAGGERATION = 140, 30
_STRIP_DEG, _STRIP_KM = 20, 7  # each side of its middle
_BEADS_S = 3  # how far outside the central phase a strip shows the Sun
_POINTS = {
    ("total", "central_begin"): "Last bead",
    ("total", "central_end"): "First bead",
    ("annular", "central_begin"): "The ring closes",
    ("annular", "central_end"): "The ring breaks",
}


def has_limb_view(eclipse: LocalEclipse, observer: Observer) -> bool:
    margin_km = eclipse.path_margin_km
    return observer.limb == "real" and margin_km is not None and margin_km > -limb.REACH_KM


def limb_view(
    canvas: Canvas, eclipse: LocalEclipse, observer: Observer, clocks: Mapping[str, str], top: float
) -> None:
    """`clocks` gives the time of each phase in view, as text."""
    deepest = eclipse.seen["maximum"]
    tt = observer.scale.tt([deepest.timestamp])
    moon = limb.Limb(ElementPolynomials.around(tt), observer, tt)
    radii_km, centre = moon.radii_km[0], np.array([215, top + 205])
    # Anticlockwise from the zenith.
    angles = profile.ANGLES_RAD + moon.pole_angle_rad[0] - _zenith_angle_rad(observer, deepest)
    outward = -np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    scaled = _RADIUS * (1 + _EXAGGERATION * (radii_km / profile.DATUM_KM - 1))
    canvas.text("The Moon's edge", 30, top, 14, font_weight="bold")
    note = (
        f"Heights are {_EXAGGERATION} times too large, and more in the close-ups. From NASA's LOLA."
    )
    canvas.text(note, 180, top, 12, fill=FAINT)
    canvas.area([centre + scaled[:, None] * outward], fill=_ROCK)
    canvas.circle(centre[0], centre[1], _RADIUS, stroke=_MEAN, stroke_dasharray="3 3")
    inner = (phase for phase in eclipse.seen if phase.startswith("central"))
    phases = [each for each in inner if eclipse.seen[each] == eclipse.contacts[each]] or ["maximum"]
    for number, phase in enumerate(phases, 1):
        time = eclipse.seen[phase].timestamp
        squares = moon.squares_km2(moon.sun(observer.scale.tt([time])))[0]
        point = int(squares.argmin() if moon.is_total[0] else squares.argmax())
        x, y = centre + (scaled[point] + 2) * outward[point]
        canvas.circle(x, y, 5, fill=SUN, stroke=INK, **{"class": "bead"})
        x, y = centre + (_RADIUS - 30) * outward[point]
        canvas.label(str(number), [(x, y), (x - 14, y), (x + 14, y)], 14, fill=PAPER, halo=_ROCK)

        away_s = {"central_begin": -_BEADS_S, "central_end": _BEADS_S}.get(phase, 0)
        name = _POINTS.get((eclipse.kind, phase), "The maximum")
        shown = f", shown {_BEADS_S} s {'before' if away_s < 0 else 'after'}" if away_s else ""
        strip_top = top + 50 + 170 * (number - 1) + 85 * (len(phases) == 1)
        canvas.text(f"{number}. {name} at {clocks[phase]}{shown}", 430, strip_top - 12, 13)
        sun = moon.sun(observer.scale.tt([time + away_s]))
        _strip(canvas, Box(430, strip_top, 870, strip_top + 125), radii_km, sun, point)


def _strip(canvas: Canvas, box: Box, radii_km: Floats, sun: limb.Discs, point: int) -> None:
    """A stretch of the outline, unrolled, with what shows of the Sun above it."""
    offsets_deg = np.degrees(wrap_rad(profile.ANGLES_RAD - profile.ANGLES_RAD[point]))
    chosen = np.flatnonzero(np.abs(offsets_deg) <= _STRIP_DEG)
    chosen = chosen[np.argsort(offsets_deg[chosen])]
    sin, cos = np.sin(profile.ANGLES_RAD[chosen]), np.cos(profile.ANGLES_RAD[chosen])
    along, across = sun.east_km * sin + sun.north_km * cos, sun.east_km * cos - sun.north_km * sin
    sun_km = along + np.sqrt(sun.radius_km**2 - across**2)
    x = np.interp(offsets_deg[chosen], offsets_deg[chosen[[0, -1]]], [box.right, box.left])
    with canvas.clipped(box):
        canvas.rectangle(box, fill=_SKY)
        for edge_km, colour in ((sun_km, SUN), (radii_km[chosen], _ROCK)):
            y = np.interp(edge_km - radii_km[point], [-_STRIP_KM, _STRIP_KM], [box.bottom, box.top])
            floor = [(box.left, box.bottom), (box.right, box.bottom)]
            canvas.area([np.vstack([np.stack([x, y], axis=-1), floor])], fill=colour)


def _zenith_angle_rad(observer: Observer, contact: Contact) -> float:
    """The parallactic angle: where the zenith lies from the Sun, from north through east."""
    elevation, azimuth = np.radians([contact.elevation, contact.azimuth])
    sin, cos = np.sin(observer.latitude_rad[0]), np.cos(observer.latitude_rad[0])
    north = sin * np.cos(elevation) - cos * np.sin(elevation) * np.cos(azimuth)
    return float(np.arctan2(-np.sin(azimuth) * cos, north))
