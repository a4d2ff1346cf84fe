"""What comes next at a site, however far off."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sunbell.eclipses.local import LocalEclipse, cover_at, next_eclipses
from sunbell.eclipses.syzygies import BODIES, Body
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site, Sites
from sunbell.plan.sources import eclipse_events
from sunbell.plan.sources.by_type import all_series
from sunbell.settings.values.names import EVENT_TYPES, WINDOW_TYPES
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP, TimeScale
from sunbell.sky.units import DAY_S

# Most events come daily; the polar night and the seasons need the longer looks.
_LOOK_AHEAD_DAYS = (2, 32, 128, 370)
_UNLISTED = {"eclipse_alert", "eclipse_cue"}
_LIVE_EVERY_S = 5.0
_SEARCH_GRID_S = 64 * DAY_S
_PHASE_AFTER = {
    "solar": {"begin": "partial", "central_end": "partial"},
    "lunar": {
        "begin": "penumbral",
        "partial_begin": "partial",
        "total_begin": "total",
        "total_end": "partial",
        "partial_end": "penumbral",
    },
}


class Outlook:
    """Remembers eclipses and far-off events, which are slow to find. Time must not run back."""

    def __init__(self) -> None:
        # By site and event type: the next time, and until when that answer holds.
        self._far_off: dict[tuple[Site, str], tuple[float | None, float]] = {}
        self._eclipses: dict[Body, dict[Site, LocalEclipse | None]] = {body: {} for body in BODIES}

    def eclipses(self, body: Body, sites: Sites, now: float) -> list[LocalEclipse | None]:
        """The one in progress, or else the next."""
        known = self._eclipses[body]
        stale = sites.take(
            row
            for row, site in enumerate(sites)
            if site not in known or ((old := known[site]) and old.seen["end"].timestamp <= now)
        )
        if len(stale) == 1:
            known[stale[0]] = _next_eclipse(body, stale, now)
        elif len(stale):
            known.update(zip(stale, next_eclipses(body, stale.observer, now), strict=True))
        return [known[site] for site in sites]

    def next_times(self, sites: Sites, now: float) -> list[dict[str, float | None]]:
        """When each of a site's event types is next due. Eclipse phases are the next eclipse's."""
        found: list[dict[str, float | None]] = [
            {
                name: None
                for name in (*EVENT_TYPES, *WINDOW_TYPES)
                if name in site.event_types - _UNLISTED
            }
            for site in sites
        ]
        missing: dict[str, set[int]] = defaultdict(set)
        for row, (site, times) in enumerate(zip(sites, found, strict=True)):
            for name in times.keys() - eclipse_events.EVENT_TYPES:
                times[name], good_until = self._far_off.get((site, name), (None, now))
                if good_until <= now:
                    times[name] = None
                    missing[name].add(row)
        for days in _LOOK_AHEAD_DAYS:
            end = min(now + days * DAY_S, LAST_TIMESTAMP)
            asked = sorted(set().union(*missing.values()))
            for name, index, time in _firsts(sites.take(asked), now, end, set(missing)):
                if (row := asked[index]) in missing[name]:
                    found[row][name] = time
                    missing[name].remove(row)
                    if days != _LOOK_AHEAD_DAYS[0]:
                        self._far_off[sites[row], name] = (time, time)
            missing = {name: left for name, left in missing.items() if left}
        for name, rows in missing.items():
            self._far_off.update({(sites[row], name): (None, now + 30 * DAY_S) for row in rows})
        for body in BODIES:
            for times, eclipse in zip(found, self.eclipses(body, sites, now), strict=True):
                for phase, contact in eclipse.seen.items() if eclipse else ():
                    if contact.timestamp > now and f"{body}_eclipse_{phase}" in times:
                        times[f"{body}_eclipse_{phase}"] = contact.timestamp
        return found

    def eclipse_states(self, sites: Sites, now: float) -> Iterator[tuple[Payload, float]]:
        """Each site's current or next eclipses, and when to ask again."""
        states: list[Payload] = [dict.fromkeys(BODIES) for _ in sites]
        again = [np.inf] * len(sites)
        for body in BODIES:
            covered = cover_at(body, sites.observer, np.full(len(sites), now)).obscuration
            for row, eclipse in enumerate(self.eclipses(body, sites, now)):
                if eclipse is None:
                    continue
                phase = _phase(eclipse, now)
                described = eclipse_events.describe(eclipse, sites[row])
                live = eclipse_events.rounded_obscuration(float(covered[row])) if phase else 0.0
                states[row][body] = described | {
                    "in_progress": phase is not None,
                    "phase": phase,
                    "obscuration": 1.0 if phase == "total" else min(live, 0.9999),
                    "max_obscuration": described["obscuration"],
                }
                coming = min(c.timestamp for c in eclipse.seen.values() if c.timestamp > now)
                again[row] = min(again[row], coming, now + _LIVE_EVERY_S if phase else np.inf)
        return zip(states, again, strict=True)


def _next_eclipse(body: Body, site: Sites, now: float) -> LocalEclipse | None:
    """The same for one site, from searches that a reload or a step of the clock can use again."""
    settings = site[0].settings
    place = (
        settings.latitude,
        settings.longitude,
        settings.altitude_m,
        settings.height_above_horizon_m,
    )
    after = max(now // _SEARCH_GRID_S * _SEARCH_GRID_S, FIRST_TIMESTAMP)
    while eclipse := _search(body, place, site.observer.scale, after):
        if (after := eclipse.seen["end"].timestamp) > now:
            break
    return eclipse


@lru_cache(maxsize=16)
def _search(
    body: Body, place: tuple[float, float, float, float], scale: TimeScale, after: float
) -> LocalEclipse | None:
    latitude, longitude, altitude_m, height_m = place
    observer = Observer.at([latitude], [longitude], [altitude_m], [height_m], scale)
    return next_eclipses(body, observer, after)[0]


def _firsts(
    sites: Sites, now: float, end: float, wanted: set[str]
) -> Iterator[tuple[str, int, float]]:
    for series in all_series(sites, now, end, wanted):
        ahead = (series.times > now) & (series.times < end)
        first = np.full(len(sites), np.inf)
        np.minimum.at(first, series.rows[ahead], series.times[ahead])
        for row in np.flatnonzero(np.isfinite(first)).tolist():
            yield series.event_type, row, float(first[row])


def _phase(eclipse: LocalEclipse, now: float) -> str | None:
    phase = None
    for name, contact in eclipse.seen.items():
        if contact.timestamp <= now:
            phase = (
                eclipse.kind
                if name == "central_begin"
                else _PHASE_AFTER[eclipse.body].get(name, phase)
            )
    return phase
