"""The Sun's state at an instant."""

from collections.abc import Iterator

import numpy as np

from sunbell.plan.civil import clock_face, iso
from sunbell.plan.events import Payload, direction
from sunbell.plan.sites import Sites
from sunbell.plan.sun_events import SunTimes
from sunbell.sky import ephemeris, sun
from sunbell.sky.units import AU_KM, declination_rad, length, right_ascension_rad

# Each phase lasts while the Sun is above its level, and not above the next.
_PHASE_LEVELS = {
    "astronomical_twilight": -18,
    "nautical_twilight": -12,
    "civil_twilight": -6,
    "day": None,
}
PHASES = ("night", *_PHASE_LEVELS)


def sun_states(sites: Sites, now: float) -> Iterator[tuple[Payload, float]]:
    """Each site's state, and when its phase next changes (infinity if not within a day).

    The phase comes from the planned times, not from the elevation, so it turns with the events.
    """
    times = SunTimes(sites, now, now)
    look, local = sun.look(sites.observer, now), sun.local_times(sites.observer, now)
    phases, changes = np.zeros(len(sites), dtype=int), np.full(len(sites), np.inf)
    for index, level in enumerate(_PHASE_LEVELS.values(), start=1):
        passage = times.passage(level)
        edges = np.hstack([passage.rising, passage.setting]).round(3)
        passed = np.where(edges <= now, edges, -np.inf)
        rose_last = passed.argmax(axis=1) < passage.rising.shape[1]
        is_higher = look.elevation_deg >= times.level_deg(level)
        above = np.where(np.isfinite(passed.max(axis=1)), rose_last, is_higher)
        phases[above] = index
        changes = np.minimum(changes, np.where(edges > now, edges, np.inf).min(axis=1))
    elevations, azimuths = look.elevation_deg.tolist(), look.azimuth_deg.tolist()
    for row, site in enumerate(sites):
        state = {
            "time": iso(now, site.zone),
            "is_day": PHASES[phases[row]] == "day",
            "phase": PHASES[phases[row]],
            **direction(elevations[row], azimuths[row]),
            "equation_of_time": round(float(local.equation_of_time_s[row]), 2),
            "solar_time": clock_face(local.apparent_solar_s[row]),
        }
        yield state, float(changes[row])


def sun_reports(sites: Sites, now: float) -> Iterator[Payload]:
    """The state, with what an almanac adds: the apparent geocentric place and other clocks."""
    tt = sites.observer.scale.tt(now)
    sun_km = ephemeris.sun_km(tt)
    ascension_rad = right_ascension_rad(sun_km) - ephemeris.equation_of_origins_rad(tt)
    local = sun.local_times(sites.observer, now)
    for row, (state, _) in enumerate(sun_states(sites, now)):
        yield {
            "site": sites[row].name,
            **state,
            "mean_solar_time": clock_face(local.mean_solar_s[row]),
            "sidereal_time": clock_face(local.sidereal_s[row]),
            "declination": round(float(np.degrees(declination_rad(sun_km))), 6),
            "right_ascension": round(float(np.degrees(ascension_rad) % 360), 6),
            "distance_au": round(float(length(sun_km)) / AU_KM, 8),
            "delta_t": round(float(sites.observer.scale.delta_t_s(now)), 3),
        }
