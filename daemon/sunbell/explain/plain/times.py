"""Times and lengths of time on the page. A time comes as ISO text, in its site's zone."""

from datetime import date, datetime

from sunbell.plan.civil import iso
from sunbell.plan.sites import Site

_UNITS_S = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}


def date_at(timestamp: float, site: Site) -> str:
    return iso(timestamp, site.zone)[:10]


def clock(time: str | None, seconds: bool = False) -> str:
    return time[11 : 19 if seconds else 16] if time else "none"


def day(time: str, year: bool = False) -> str:
    moment = datetime.fromisoformat(time)
    return f"{moment:%a} {moment.day} {moment:%b}" + (f" {moment.year}" if year else "")


def moment(time: str, today: str) -> str:
    """A clock time, with its day unless that is today."""
    days = (date.fromisoformat(time[:10]) - date.fromisoformat(today)).days
    when = {0: "", 1: " tomorrow"}.get(days, f" on {day(time)}")
    return clock(time) + when


def duration(seconds: float) -> str:
    """A time in its two largest units: "8 hours", "1 hour 30 minutes"."""
    left, parts = round(seconds), list[str]()
    for unit, size_s in _UNITS_S.items():
        count, left = divmod(left, size_s)
        if count or parts:
            parts.append(f"{count} {unit}{'s' * (count != 1)}" if count else "")
    return " ".join(parts[:2]).strip() or "0 seconds"


def ago(seconds: float) -> str:
    """An age in its largest unit alone, so that the words do not change every second."""
    size_s = next((size_s for size_s in _UNITS_S.values() if seconds >= size_s), 1)
    return "just now" if seconds < 60 else f"{duration(seconds // size_s * size_s)} ago"
