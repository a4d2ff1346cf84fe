"""The discs of an eclipse at this moment, as coordinates for the page's own SVG."""

import numpy as np

from sunbell.draw.eclipse_view import solar_discs
from sunbell.eclipses import lunar
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites

_FURTHEST = 2.6  # in radii of the eclipsed disc; beyond this, the other is out of the picture
_PHASES = {"central": "The ring", "total": "Totality", "partial": "The partial phase"}


def live_eclipse(eclipses: list[Payload], site: Sites, now: float) -> Payload | None:
    """For the first of these that is under way or begins today. The eclipsed disc has radius 1."""
    today = iso(now, site[0].zone)[:10]
    for eclipse in eclipses:
        seen = eclipse["seen"]
        # In the central phase, what matters is when it ends.
        phases = [each for each in seen if each != "maximum" or "central_end" not in seen]
        coming = [(phase, seen[phase]) for phase in phases if seen[phase]["timestamp"] > now]
        if coming and seen["begin"]["time"][:10] <= today:
            phase, contact = coming[0]
            discs = _solar(eclipse, site, now) if eclipse["body"] == "solar" else _lunar(site, now)
            return {**eclipse, "discs": discs, "next": contact | {"words": _words(phase, eclipse)}}
    return None


def _solar(eclipse: Payload, site: Sites, now: float) -> list[Payload]:
    discs = solar_discs(site, np.array([now]), is_total=eclipse["phase"] == "total")
    return [_disc("moon", discs.x[0], discs.y[0], discs.radius[0])]


def _lunar(site: Sites, now: float) -> list[Payload]:
    """North is up, and east to the left."""
    tt = site.observer.scale.tt(now)
    cast, (east, north) = lunar.shadow(tt), lunar.offset_rad(tt)
    x, y = float(east / cast.moon), float(north / cast.moon)
    radii = {"penumbra": cast.penumbra, "umbra": cast.umbra}
    return [_disc(name, x, y, float(radius / cast.moon)) for name, radius in radii.items()]


def _disc(name: str, x: float, y: float, radius: float) -> Payload:
    nearer = min(1.0, (radius + 2 * _FURTHEST) / max(float(np.hypot(x, y)), 1e-9))
    values = {"x": x * nearer, "y": y * nearer, "radius": radius}
    return {"name": name, **{key: round(float(value), 3) for key, value in values.items()}}


def _words(phase: str, eclipse: Payload) -> str:
    part, _, edge = phase.rpartition("_")
    if delay_s := eclipse["seen"][phase]["timestamp"] - eclipse["contacts"][phase]["timestamp"]:
        body = "Sun" if eclipse["body"] == "solar" else "Moon"
        return f"The {body} {'rises' if delay_s > 0 else 'sets'} in eclipse"
    if phase == "maximum":
        return "The maximum"
    name = "total" if part == "central" and eclipse["kind"] == "total" else part
    return f"{_PHASES.get(name, 'The eclipse')} {edge}s"
