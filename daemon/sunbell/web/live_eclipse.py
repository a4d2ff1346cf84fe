"""All that the live card needs for an eclipse, so that eclipse.js can go on with no link."""

import numpy as np

from sunbell.draw.eclipse_view import solar_discs
from sunbell.eclipses import lunar
from sunbell.eclipses.local import LocalEclipse, cover_at
from sunbell.explain.plain.eclipses import in_words
from sunbell.plan.civil import iso
from sunbell.plan.events import GLASSES_ON, Payload
from sunbell.plan.sites import Sites
from sunbell.plan.sources import cues
from sunbell.plan.sources.eclipse_events import rounded_obscuration
from sunbell.sky.units import Floats

_FRAMES = 60
_Disc = tuple[Floats, Floats, Floats]  # x, y and radius, in radii of the eclipsed disc


def live_eclipse(eclipse: LocalEclipse, site: Sites) -> Payload:
    """Its contacts, its cues, and frames of its picture. `site` is a row of one."""
    words, language = in_words(eclipse, site), site[0].settings.words
    its_cues = _cues(eclipse, site)
    # Where the cues do not speak of totality or a ring, nor does the card.
    contacts = [
        each for each in words.contacts if not (words.doubt and each.phase.startswith("central"))
    ]
    # The card counts down to the cues of totality, which keep a margin, and not to its contacts.
    is_total = eclipse.body == "solar" and eclipse.kind == "total" and not words.doubt
    left_out = {"Totality begins", "Totality ends"} if is_total else set()
    if words.central and not words.doubt:  # what matters then is when it ends
        left_out.add("The maximum")
    steps = [
        {"timestamp": each.timestamp, "time": each.time, "name": each.name}
        for each in contacts
        if each.name not in left_out
    ]
    greeting = "safety" if eclipse.body == "solar" else f"lunar_{eclipse.kind}"
    if is_total:
        greeting = "total_safety"
    return {
        "body": eclipse.body,
        "language": language.code,
        "contacts": [each._asdict() for each in contacts],
        "steps": steps,
        "cues": its_cues,
        "glasses_on": language.say(f"solar_cue.{GLASSES_ON}"),
        "greeting": language.say(f"alert.{greeting}"),
        "notes": words.notes,
        "frames": _frames(eclipse, site),
    }


def _cues(eclipse: LocalEclipse, site: Sites) -> list[Payload]:
    """Those of the daemon's own plan, whether the site publishes them or not."""
    begin, end = (eclipse.seen[phase].timestamp for phase in ("begin", "end"))
    (series,) = cues.series(site, begin, end, [cues.EVENT_TYPE])
    return [
        {
            "timestamp": (timestamp := float(series.times[index])),
            "time": iso(round(timestamp), site[0].zone),
            "cue": (details := series.label(index).details)["cue"],
            "message": details["message"],
            "says_total": cues.says_total(details),
        }
        for index in series.times.argsort().tolist()
    ]


def _frames(eclipse: LocalEclipse, site: Sites) -> list[list[float]]:
    """Rows of a timestamp, the percentage covered, and each disc that covers."""
    contacts = [contact.timestamp for contact in eclipse.seen.values()]
    times = np.unique([*np.linspace(contacts[0], contacts[-1], _FRAMES), *contacts])
    covered = cover_at(eclipse.body, site.observer, times).obscuration
    percents = [100 * rounded_obscuration(each) for each in covered.tolist()]
    discs = _moon(site, times) if eclipse.body == "solar" else _shadows(site, times)
    rows: list[list[float]] = (
        np.column_stack([times, percents, *(column for disc in discs for column in disc)])
        .round(3)
        .tolist()
    )
    return rows


def _moon(site: Sites, times: Floats) -> list[_Disc]:
    """The zenith is up. It always leaves a sliver: only the cues say that the Sun is hidden."""
    moon = solar_discs(site, times, is_total=False)
    return [(moon.x, moon.y, moon.radius)]


def _shadows(site: Sites, times: Floats) -> list[_Disc]:
    """The penumbra and the umbra. North is up, and east to the left."""
    tt = site.observer.scale.tt(times)
    cast, (east, north) = lunar.shadow(tt), lunar.offset_rad(tt)
    x, y = east / cast.moon, north / cast.moon
    return [(x, y, radius / cast.moon) for radius in (cast.penumbra, cast.umbra)]
