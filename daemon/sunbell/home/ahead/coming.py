"""What comes next at a site, as its deciders would have it if nothing more were heard."""

from operator import attrgetter

from sunbell.home.ahead.preview import Look, order_events
from sunbell.home.parts import Parts, SiteRule
from sunbell.home.present import Present
from sunbell.plan.events import Event
from sunbell.plan.sites import Sites
from sunbell.plan.timetable import key_of


def coming(parts: Parts, present: Present, sites: Sites, looks: list[Look]) -> list[Event]:
    """The events after the present, to the end of its timetable. `looks` are of `sites`."""
    events = list(order_events(sites, sorted(looks, key=attrgetter("time"))))
    for event in present.timetable.events:
        part = parts.by_key.get(key_of(event) or "")
        if part is None or (
            isinstance(part, SiteRule) and present.at(event.timestamp).lets_act(part)
        ):
            events.append(event)
    later = (event for event in events if event.timestamp > present.now)
    return sorted(later, key=attrgetter("timestamp"))
