"""The countdown: short cues for a speaker, from an eclipse's first contact to its last."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sunbell.eclipses.darkness import AROUND_S, Darkness, darkness
from sunbell.eclipses.local import LocalEclipse, local_eclipses
from sunbell.eclipses.syzygies import BODIES
from sunbell.plan.events import GLASSES_ON, Details, Label, Series
from sunbell.plan.sites import Site, Sites
from sunbell.plan.sources.alert_wording import cut_at, exactly, is_near_edge
from sunbell.settings.values.times import describe_duration

EVENT_TYPE = "eclipse_cue"
STALE_AFTER_S = 2.0
# Before the earliest that the Sun can be back: five seconds to act, after two to say it and three
# for the clock and for the error of the prediction along the path.
GLASSES_ON_LEAD_S = 10.0
AFTER_TOTALITY_S = 600.0  # for this long, a restart still says to put the glasses on
_READY_LEAD_S, _SUN_BACK_S = 30.0, 3.0
_SHORTEST_TOTALITY_S = 30.0  # in less, the glasses would be off only to go on again
_APART_S = 8.0  # time to say one cue before the next
_BEFORE_RISING_S = 2 * AROUND_S  # the most that "glasses on" can come before the Sun is up
_CENTRAL_LEADS_S = (1800, 600, 300, 120, 60, 30, 10)
_MAXIMUM_LEADS_S = (1800, 600, 60)
_LUNAR_LEADS_S = (600,)
_IN_TOTALITY = ("totality", "mid_totality", "glasses_ready")


class _Cue(NamedTuple):
    time: float
    name: str
    lead_s: float = 0.0  # how long before what it announces
    text: str | None = None  # its key in the catalogue, if that is not its name


def series(sites: Sites, start: float, end: float, wanted: Collection[str]) -> Iterator[Series]:
    entries = [
        (row, cue.time, _label(sites[row], eclipse, cue))
        for row, eclipse in _eclipses(sites, start, end + _BEFORE_RISING_S)
        for cue in _spaced(eclipse, _darkness_in_view(sites, row, eclipse))
    ]
    yield Series.from_entries(EVENT_TYPE, entries)


def says_total(details: Details) -> bool:
    """Whether an event is a cue that says that the Sun is hidden now, or a rule's on one."""
    return details.get("body") == "solar" and details.get("cue") in _IN_TOTALITY


def is_counted_down(site: Sites, eclipse: LocalEclipse) -> bool:
    """Whether a solar eclipse is sure enough at a row of one for cues of totality or a ring."""
    if eclipse.kind == "annular":
        return not is_near_edge(eclipse)
    dark = _darkness_in_view(site, 0, eclipse)
    return dark is not None and _is_surely_total(eclipse, dark)


def in_totality(sites: Sites, now: float) -> Iterator[tuple[int, float]]:
    """Each site's row that may be in totality or just past it, and when "glasses on" is due."""
    for row, eclipse in _eclipses(sites, now - AFTER_TOTALITY_S, now + _BEFORE_RISING_S):
        if dark := _darkness_in_view(sites, row, eclipse):
            due, deepest = dark.back_from - GLASSES_ON_LEAD_S, eclipse.seen["maximum"]
            begin = eclipse.seen.get("central_begin", deepest).timestamp
            end = eclipse.seen.get("central_end", deepest).timestamp
            if min(begin, due) <= now <= end + AFTER_TOTALITY_S:
                yield row, due


def _eclipses(sites: Sites, start: float, end: float) -> Iterator[tuple[int, LocalEclipse]]:
    """Those that the site's `eclipse_alerts` choose."""
    for body in BODIES:
        for row, eclipse in local_eclipses(body, sites.observer, start, end):
            if sites[row].settings.eclipse_alerts.covers(body, eclipse.kind, eclipse.magnitude):
                yield row, eclipse


def _darkness_in_view(sites: Sites, row: int, eclipse: LocalEclipse) -> Darkness | None:
    """It begins no sooner than sunrise, and ends no later than sunset."""
    if not (dark := darkness(eclipse, sites.observer[[row]], sites[row].settings.knows_height)):
        return None
    begin, end = eclipse.seen["begin"].timestamp, eclipse.seen["end"].timestamp
    return Darkness(max(dark.gone_by, begin), min(dark.back_from, end))


def _is_surely_total(eclipse: LocalEclipse, dark: Darkness) -> bool:
    is_long_enough = dark.back_from - dark.gone_by >= _SHORTEST_TOTALITY_S
    return eclipse.kind != "partial" and not is_near_edge(eclipse) and is_long_enough


def _spaced(eclipse: LocalEclipse, dark: Darkness | None) -> list[_Cue]:
    """The cues that there is time to say while the eclipse is in view."""
    times = {phase: contact.timestamp for phase, contact in eclipse.seen.items()}
    kept: list[_Cue] = []
    for cue in _solar(eclipse, times, dark) if eclipse.body == "solar" else _lunar(eclipse, times):
        in_view = times["begin"] <= cue.time <= times["end"] or cue.name == GLASSES_ON
        if in_view and all(abs(cue.time - other.time) >= _APART_S for other in kept):
            kept.append(cue)
    return kept


def _solar(eclipse: LocalEclipse, times: dict[str, float], dark: Darkness | None) -> Iterator[_Cue]:
    """The most needed first. Those that eyes depend on go by `dark`, the rest by the prediction."""
    begin, end = times.get("central_begin", 0.0), times.get("central_end", 0.0)
    if dark:  # also where no cue speaks of totality, since people will look anyway
        yield _Cue(dark.back_from - GLASSES_ON_LEAD_S, GLASSES_ON)
    contacts = _at(eclipse, "begin", "first_contact"), _at(eclipse, "end", "last_contact")
    if dark and _is_surely_total(eclipse, dark):
        text = "rises_in_totality" if cut_at(eclipse, "central_begin") else None
        yield _Cue(dark.gone_by, "totality", text=text)
        yield from contacts
        yield _Cue(end + _SUN_BACK_S, "sun_back")
        ready = dark.back_from - _READY_LEAD_S
        yield _Cue(ready, "glasses_ready")
        if dark.gone_by < (begin + end) / 2 < ready:
            yield _Cue((begin + end) / 2, "mid_totality")
        yield from _countdown(begin, "totality_in", _CENTRAL_LEADS_S)
        return
    yield from contacts
    if eclipse.kind == "annular" and not is_near_edge(eclipse):
        yield from (_Cue(begin, "ring"), _Cue(end, "ring_end"), _Cue(times["maximum"], "maximum"))
        yield from _countdown(begin, "ring_in", _CENTRAL_LEADS_S)
    else:
        yield _Cue(times["maximum"], "maximum")
        text = "sets_in" if cut_at(eclipse, "maximum") == "sets" else None
        yield from _countdown(times["maximum"], "maximum_in", _MAXIMUM_LEADS_S, text)


def _lunar(eclipse: LocalEclipse, times: dict[str, float]) -> Iterator[_Cue]:
    """The penumbra can hardly be seen, so it counts only where there is nothing more."""
    part = "partial_" if "partial_begin" in times else ""
    for edge, name in (("begin", "first_contact"), ("end", "last_contact")):
        cue = _at(eclipse, part + edge, name)
        is_in_totality = cue.time == times.get(f"total_{edge}")
        yield cue._replace(text=f"{cue.text}_in_totality") if is_in_totality else cue
    if "total_begin" in times:
        yield from (
            _Cue(times["total_begin"], "totality"),
            _Cue(times["total_end"], "totality_end"),
        )
        yield from _countdown(times["total_begin"], "totality_in", _LUNAR_LEADS_S)
    yield _Cue(times["maximum"], "maximum")


def _at(eclipse: LocalEclipse, phase: str, name: str) -> _Cue:
    """The cue of a phase, which speaks of rising or setting if the horizon cuts that."""
    return _Cue(eclipse.seen[phase].timestamp, name, text=cut_at(eclipse, phase))


def _countdown(
    time: float, name: str, leads_s: tuple[int, ...], text: str | None = None
) -> Iterator[_Cue]:
    return (_Cue(time - lead_s, name, lead_s, text) for lead_s in leads_s)


def _label(site: Site, eclipse: LocalEclipse, cue: _Cue) -> Label:
    name = f"{cue.name}_{describe_duration(cue.lead_s)}" if cue.lead_s else cue.name
    language, text = site.settings.words, cue.text or cue.name
    words = language.say(f"{eclipse.body}_cue.{text}", length=exactly(cue.lead_s, language))
    details = {
        "cue": name,
        "message": words[0].upper() + words[1:],
        "body": eclipse.body,
        "date": eclipse.date.isoformat(),
    }
    key = f"{eclipse.body}/{eclipse.date}/{name}"
    if name == GLASSES_ON:  # however late, it can do no harm
        lasts_s = eclipse.contacts["end"].timestamp - cue.time
        return Label(key, details, lasts_s=lasts_s)
    return Label(key, details, STALE_AFTER_S)
