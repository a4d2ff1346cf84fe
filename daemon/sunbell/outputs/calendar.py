"""Events as an iCalendar file."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

import icalendar

from sunbell.plan.events import Event, event_name
from sunbell.sky.timescales import utc_datetime
from sunbell.version import __version__

_END = b"END:VCALENDAR\r\n"


def calendar(events: Iterable[Event], name: str, now: float, with_site: bool) -> Iterator[bytes]:
    """In pieces, so that a long one can be written as it is planned. Times are to the second."""
    head = icalendar.Calendar()
    for key, value in {
        "version": "2.0",
        "prodid": f"-//sunbell//{__version__}//EN",
        "x-wr-calname": name,
        "x-published-ttl": "P1D",
    }.items():
        head.add(key, value)
    yield head.to_ical().removesuffix(_END)
    for event in events:
        yield _entry(event, now, with_site).to_ical()
    yield _END


def _entry(event: Event, now: float, with_site: bool) -> icalendar.Event:
    payload = event.payload()
    summary = event_name(payload, in_words=True)
    if "kind" in payload:
        summary += f" ({payload['kind']})"
    summary = summary[0].upper() + summary[1:] + (f" at {event.site.name}" if with_site else "")
    where = f"Elevation {payload['elevation']:.1f}°, azimuth {payload['azimuth']:.1f}°."
    entry = icalendar.Event()
    for key, value in {
        "uid": f"{event.id}@sunbell",
        "dtstamp": utc_datetime(round(now)),
        "dtstart": utc_datetime(round(event.timestamp)),
        "summary": summary,
        "description": payload.get("message", where),
        "location": event.site.name,
        "transp": "TRANSPARENT",
    }.items():
        entry.add(key, value)
    alerts = event.site.settings.eclipse_alerts
    body, _, phase = event.event_type.partition("_eclipse_")
    if phase == "begin" and alerts.covers(body, payload["kind"], payload["magnitude"]):
        for before_s in alerts.before_s:
            alarm = icalendar.Alarm()
            alarm.add("action", "DISPLAY")
            alarm.add("description", summary)
            alarm.add("trigger", timedelta(seconds=-before_s))
            entry.add_component(alarm)
    return entry
