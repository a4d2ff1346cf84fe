"""An eclipse alert in words, fit for a phone or to be read aloud.

The word "total" is only for a site where totality is predicted.
"""

import math
from typing import Literal

from sunbell.eclipses.local import LocalEclipse
from sunbell.plan.civil import local_time
from sunbell.plan.sites import Site
from sunbell.settings.language import Language

# A site's height, if not given, can move the edge of the path by as much as that height. The
# Earth's future turning moves it by about half a kilometre for each second.
NEAR_EDGE_KM = 5.0
# By whether the horizon cuts the beginning, and the end.
_TIMES = {
    (False, False): "alert.times",
    (True, False): "alert.times_rising",
    (False, True): "alert.times_setting",
    (True, True): "alert.times_rising_and_setting",
}


def message(eclipse: LocalEclipse, site: Site, now: float) -> str:
    language, body, kind, seen = site.settings.words, eclipse.body, eclipse.kind, eclipse.seen
    say = language.say

    def clock(phase: str) -> str:
        return f"{local_time(seen[phase].timestamp, site.zone):%H:%M}"

    def at(phase: str) -> str:
        cut = cut_at(eclipse, phase)
        return say(f"alert.{body}_{cut}_at" if cut else "alert.at", time=clock(phase))

    day, left_s = local_time(seen["begin"].timestamp, site.zone), seen["begin"].timestamp - now
    when = say("words.in", length=roughly(left_s, language)) if left_s > 0 else say("words.now")
    sentences = [
        say(
            "alert.opening",
            eclipse=say(f"alert.{body}_{kind}"),
            site=site.name,
            when=when,
            weekday=say("words.weekdays", day.weekday()),
            day=day.day,
            month=say("words.months", day.month - 1),
        ),
        say(
            _TIMES[bool(cut_at(eclipse, "begin")), bool(cut_at(eclipse, "end"))],
            begin=at("begin"),
            end=at("end"),
        ),
    ]
    if central := [phase for phase in seen if phase.startswith(("central", "total"))]:
        length = exactly(seen[central[1]].timestamp - seen[central[0]].timestamp, language)
        cut = cut_at(eclipse, central[0]) or cut_at(eclipse, central[1])
        text = f"alert.{body}_{kind}_{cut}" if cut else f"alert.{kind}_starts"
        sentences.append(say(text, time=clock(central[0]), length=length))
    deepest, degrees = seen["maximum"], round(seen["maximum"].elevation)
    sentences.append(
        say(
            "alert.deepest_in_view" if cut_at(eclipse, "maximum") else "alert.maximum",
            time=clock("maximum"),
            at=at("maximum"),
            cover=_cover(eclipse, language),
            height=say("alert.height", degrees=degrees) if degrees > 1 else say("alert.on_horizon"),
            direction=say("words.directions", round(deepest.azimuth / 45) % 8),
        )
    )
    skyline = site.settings.horizon
    if skyline and skyline.clearance_deg(deepest.elevation, deepest.azimuth) < 0:
        sentences.append(say("alert.behind_skyline"))
    if is_near_edge(eclipse):
        sentences.append(say(f"alert.{kind}_edge"))
    if needs_height(eclipse, site):
        sentences.append(say("alert.give_height"))
    if body == "solar":
        sentences.append(say("alert.total_safety" if kind == "total" else "alert.safety"))
    return " ".join(sentences)


def is_near_edge(eclipse: LocalEclipse) -> bool:
    return eclipse.path_margin_km is not None and abs(eclipse.path_margin_km) < NEAR_EDGE_KM


def needs_height(eclipse: LocalEclipse, site: Site) -> bool:
    """Whether the site is in or near a central path, and its settings give no `altitude_m`."""
    is_near = eclipse.path_margin_km is not None and eclipse.path_margin_km > -NEAR_EDGE_KM
    return is_near and not site.settings.knows_height


def cut_at(eclipse: LocalEclipse, phase: str) -> Literal["rises", "sets"] | None:
    """What the eclipsed body does at the time given for a phase, if the horizon hides the phase."""
    delay_s = eclipse.seen[phase].timestamp - eclipse.contacts[phase].timestamp
    return None if not delay_s else "rises" if delay_s > 0 else "sets"


def _cover(eclipse: LocalEclipse, language: Language) -> str:
    if eclipse.kind in ("penumbral", "total"):
        return language.say(f"alert.{eclipse.body}_{eclipse.kind}_cover")
    percent = min(math.floor(100 * eclipse.obscuration), 99)
    share = language.say("words.percent" if percent else "words.under_one_percent", number=percent)
    return language.say(f"alert.{eclipse.body}_cover", share=share)


def roughly(seconds: float, language: Language) -> str:
    if seconds >= 47.5 * 3600:
        return language.count(round(seconds / 86400), "days")
    if seconds >= 119.5 * 60 or round(seconds / 60) == 60:
        return language.count(round(seconds / 3600), "hours")
    if seconds >= 55:
        return language.count(round(seconds / 60), "minutes")
    return language.say("words.under_a_minute")


def exactly(seconds: float, language: Language) -> str:
    minutes, rest = divmod(int(seconds), 60)
    parts = {
        "minutes": language.count(minutes, "minutes"),
        "seconds": language.count(rest, "seconds"),
    }
    if 0 < minutes < 15 and rest:
        return language.say("words.minutes_and_seconds", 0, **parts)
    return parts["minutes" if minutes else "seconds"]
