"""Worldwide eclipses as the objects that listings show."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from sunbell.eclipses.besselian import tabulated
from sunbell.eclipses.local import LocalEclipse, listed
from sunbell.eclipses.syzygies import BODIES
from sunbell.eclipses.worldwide import GlobalEclipse, global_eclipses
from sunbell.errors import InputError
from sunbell.plan.civil import iso, start_of_day
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.plan.sources import eclipse_events
from sunbell.sky.timescales import (
    FIRST_TIMESTAMP,
    LAST_TIMESTAMP,
    TimeScale,
    check_dates,
    utc_datetime,
)
from sunbell.sky.units import DAY_S

UTC_ZONE = ZoneInfo("UTC")


def describe(eclipse: GlobalEclipse, scale: TimeScale, zone: ZoneInfo = UTC_ZONE) -> Payload:
    contacts = {
        phase: {
            "time": iso(place.timestamp, zone),
            "timestamp": round(place.timestamp, 3),
            "latitude": round(place.latitude, 4),
            "longitude": round(place.longitude, 4),
        }
        for phase, place in eclipse.contacts.items()
    }
    greatest_tt = utc_datetime(eclipse.greatest_tt).replace(tzinfo=None)
    return {
        "body": eclipse.body,
        "date": eclipse.date.isoformat(),
        "kind": eclipse.kind,
        "saros": eclipse.saros,
        "magnitude": round(eclipse.magnitude, 4),
        "gamma": round(eclipse.gamma, 5),
        "greatest_tt": greatest_tt.isoformat(timespec="milliseconds"),
        "delta_t": round(float(scale.delta_t_s(eclipse.contacts["maximum"].timestamp)), 2),
        "latitude": contacts["maximum"]["latitude"],
        "longitude": contacts["maximum"]["longitude"],
        **{
            name: value and round(value, 4 if "magnitude" in name else 1)
            for name, value in eclipse.figures.items()
        },
        "contacts": contacts,
    }


def in_full(eclipse: GlobalEclipse, scale: TimeScale, zone: ZoneInfo, sites: Sites) -> Payload:
    described = describe(eclipse, scale, zone)
    if eclipse.body == "solar":
        epoch_tt, polynomials = tabulated(eclipse.greatest_tt)
        described["besselian_elements"] = {
            "t0_tt": f"{utc_datetime(epoch_tt):%Y-%m-%dT%H:%M:%S}",
            **{name: (np.round(terms, 7) + 0.0).tolist() for name, terms in polynomials.items()},
        }
    described["local"] = [
        eclipse_events.describe(seen, sites[row]) for row, seen in seen_from(eclipse, sites)
    ]
    return described


def seen_from(eclipse: GlobalEclipse, sites: Sites) -> list[tuple[int, LocalEclipse]]:
    middle = eclipse.contacts["maximum"].timestamp
    return listed([eclipse.body], sites.observer, middle - DAY_S, middle + DAY_S)


def eclipse_on(day: date, scale: TimeScale, zone: ZoneInfo = UTC_ZONE) -> GlobalEclipse:
    """The one under way at some time of this date, in UTC or in the zone."""
    check_dates(day, 1)
    start = min(start_of_day(day, each) for each in (zone, UTC_ZONE))
    end = max(start_of_day(day + timedelta(1), each) for each in (zone, UTC_ZONE))
    around = max(start - 200 * DAY_S, FIRST_TIMESTAMP), min(end + 200 * DAY_S, LAST_TIMESTAMP)
    nearby = global_eclipses(BODIES, *around, scale)
    before = [eclipse for eclipse in nearby if eclipse.contacts["end"].timestamp < start]
    rest = nearby[len(before) :]
    if rest and rest[0].contacts["begin"].timestamp < end:
        return rest[0]
    nearest = " and ".join(f"{e.date} ({e.kind} {e.body})" for e in [*before[-1:], *rest[:1]])
    raise InputError(f"there is no eclipse on {day}; the nearest are {nearest}")
