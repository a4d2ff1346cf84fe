"""What a request asks for, within bounds."""

import re
from collections.abc import Iterator

from flask import request

from sunbell.control.ahead.planning import published
from sunbell.errors import InputError
from sunbell.plan.events import Event
from sunbell.plan.listings.period import Period, parse_option
from sunbell.plan.sites import Sites
from sunbell.settings.values.names import parse_event_choice
from sunbell.settings.values.numbers import parse_whole
from sunbell.sky.units import DAY_S, HOUR_S


def whole(name: str, default: int, least: int, most: int) -> int:
    text = request.args.get(name)
    return (
        default if text is None else parse_option(name, text, lambda t: parse_whole(t, least, most))
    )


def period(site: Sites, start: float, default_days: int, most_days: int) -> Period:
    # In a query string the + of an offset arrives as a space.
    first, last = (
        text and re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text)
        for text in (request.args.get("from"), request.args.get("until"))
    )
    days = whole("days", default_days, 1, most_days)
    asked = Period(site.zones, first, last, start, days * DAY_S, dashes="")
    if asked.end - asked.start > most_days * DAY_S + HOUR_S:
        raise InputError(f"that period is too long; ask for at most {most_days} days at a time")
    return asked


def events(site: Sites, asked: Period, even_unpublished: bool = False) -> Iterator[Event]:
    text = request.args.get("events")
    chosen = None if text is None else parse_option("events", text, parse_event_choice)
    site = site.with_events(chosen) if chosen and even_unpublished else site
    return published(site, asked.start, asked.end, only=chosen)
