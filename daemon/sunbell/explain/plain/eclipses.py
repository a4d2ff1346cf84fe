"""An eclipse at a site in words, the same on the page and on the command line."""

from typing import NamedTuple

from sunbell.eclipses.local import Contact, LocalEclipse
from sunbell.explain.plain.names import compass
from sunbell.plan.central_eclipse import is_central
from sunbell.plan.civil import iso
from sunbell.plan.sites import Site, Sites
from sunbell.plan.sources.alert_wording import cut_at, is_near_edge, needs_height
from sunbell.plan.sources.cues import is_counted_down
from sunbell.plan.sources.eclipse_events import rounded_obscuration

_PARTS = {"central": "The ring", "total": "Totality", "partial": "The partial phase"}
_FURTHEST_MARGIN_KM = 500.0  # further from the path, the margin says little of the way there


class ContactInWords(NamedTuple):
    phase: str
    timestamp: float
    time: str  # ISO, in the site's zone, to the nearest second
    name: str  # "Totality begins"
    direction: str  # "38° up, E"


class EclipseInWords(NamedTuple):
    title: str  # "Total solar eclipse"
    date: str  # by which catalogues name it
    contacts: list[ContactInWords]
    summary: list[str]  # sentences: how deep, how long, and how far from the edge of the path
    central: str  # "2m54s": how long totality or the ring lasts, if there is any
    margin: str  # "52 km inside", if the site is in or near a central path
    doubt: str  # "Near the edge": why no cue speaks of its totality or its ring, if none does
    notes: list[str]


def in_words(eclipse: LocalEclipse, site: Sites) -> EclipseInWords:
    """`site` is a row of one."""
    doubt, notes = "", []
    if is_central(eclipse) and not is_counted_down(site, eclipse):
        doubt = "Near the edge" if is_near_edge(eclipse) else "Too brief"
        why = "Too near the edge of the path" if is_near_edge(eclipse) else doubt
        notes.append(f"{why} for a countdown: keep your glasses on.")
    elif is_near_edge(eclipse):
        notes.append("A few kilometres would put you in the path.")
    if needs_height(eclipse, site[0]):
        notes.append("These times are for sea level, since the site has no altitude.")
    if site[0].settings.horizon:
        hidden = [_is_behind_skyline(contact, site[0]) for contact in eclipse.seen.values()]
        how_much = "all" if all(hidden) else "some" if any(hidden) else "none"
        notes.append(f"Your skyline hides {how_much} of these moments.")
    central, margin = _central(eclipse), _margin(eclipse.path_margin_km)
    summary = [_cover(eclipse)]
    if central:
        summary.append(
            f"{'The ring' if eclipse.kind == 'annular' else 'Totality'} lasts {central}."
        )
    if margin:
        summary.append(f"You are {margin} the edge of the path.")
    return EclipseInWords(
        f"{eclipse.kind.title()} {eclipse.body} eclipse",
        eclipse.date.isoformat(),
        _contacts(eclipse, site[0]),
        summary,
        central,
        margin,
        doubt,
        notes,
    )


def _contacts(eclipse: LocalEclipse, site: Site) -> list[ContactInWords]:
    """The phases that the horizon moves to one rising or setting are one contact."""
    by_time = {
        contact.timestamp: ContactInWords(
            phase,
            contact.timestamp,
            iso(round(contact.timestamp), site.zone),
            _name(phase, eclipse),
            _direction(contact, site),
        )
        for phase, contact in eclipse.seen.items()
    }
    return list(by_time.values())


def _name(phase: str, eclipse: LocalEclipse) -> str:
    if cut := cut_at(eclipse, phase):
        return f"The {_body(eclipse)} {cut} in eclipse"
    if phase == "maximum":
        return "The maximum"
    part, _, edge = phase.rpartition("_")
    name = "total" if part == "central" and eclipse.kind == "total" else part
    return f"{_PARTS.get(name, 'The eclipse')} {edge}s"


def _direction(contact: Contact, site: Site) -> str:
    degrees = round(contact.elevation)
    height = f"{degrees}° up" if degrees > 0 else "on the horizon"
    behind = ", behind your skyline" * _is_behind_skyline(contact, site)
    return f"{height}, {compass(contact.azimuth)}{behind}"


def _is_behind_skyline(contact: Contact, site: Site) -> bool:
    skyline = site.settings.horizon
    return bool(skyline and skyline.clearance_deg(contact.elevation, contact.azimuth) < 0)


def _cover(eclipse: LocalEclipse) -> str:
    if eclipse.kind == "penumbral":
        return "The Moon is only faintly shaded."
    percent = int(100 * rounded_obscuration(eclipse.obscuration))
    return f"At its deepest, {percent or 'under 1'}% of the {_body(eclipse)} is covered."


def _central(eclipse: LocalEclipse) -> str:
    inner = [each for phase, each in eclipse.seen.items() if phase.startswith(("central", "total"))]
    if not inner:
        return ""
    minutes, seconds = divmod(round(inner[1].timestamp - inner[0].timestamp), 60)
    return f"{minutes}m{seconds:02}s"


def _margin(margin_km: float | None) -> str:
    if margin_km is None or margin_km < -_FURTHEST_MARGIN_KM:
        return ""
    side = "inside" if margin_km >= 0 else "outside"
    return f"{abs(margin_km):.{1 if abs(margin_km) < 10 else 0}f} km {side}"


def _body(eclipse: LocalEclipse) -> str:
    return "Sun" if eclipse.body == "solar" else "Moon"
