"""What the page leads with: whatever keeps sunbell from working, and then the site's trouble."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple
from urllib.parse import urlencode

from sunbell.explain.plain.names import called, capital
from sunbell.plan.events import Payload

_HEALTH = "#health"
_MOST_SITES = 50
_PROBLEMS = {
    "broker": "The broker cannot be reached, so no device can be moved through it.",
    "homeassistant": "Home Assistant cannot be reached.",
    "scheduler": "sunbell has stalled. Restart it.",
    "clock": "sunbell is waiting for the right time, and its rules wait too.",
}


class Trouble(NamedTuple):
    message: str
    since: str | None = None
    link: str | None = None  # to where there is more about it


def troubles(health: Payload, entries: list[Payload]) -> list[Trouble]:
    """`entries` are those of the site's topic. The page's Health has the technical detail."""
    found = [Trouble(_PROBLEMS[problem], link=_HEALTH) for problem in health["problems"]]
    if health["settings_problem"]:
        found.append(Trouble("The settings need mending.", link=_HEALTH))
    return found + [
        Trouble(capital(each["message"]), each["since"]) for each in _news(health, entries)
    ]


def fleet_troubles(health: Payload, by_site: Mapping[str, list[Payload]]) -> list[Trouble]:
    """The same for the search: the worst at each site that has any, as a link to its page."""
    worst = (
        (site, each) for site, entries in by_site.items() for each in _news(health, entries)[:1]
    )
    return troubles(health, []) + [
        Trouble(f"{called(site)}: {each['message']}", link=f"./?{urlencode({'site': site})}")
        for site, each in islice(worst, _MOST_SITES)
    ]


def _news(health: Payload, entries: list[Payload]) -> list[Payload]:
    """An entry comes only once its trouble has lasted, so the page may have said it already."""
    told = [("offline", link) for link in health["problems"]]
    return [
        entry
        for entry in entries
        if (entry["kind"], entry["subject"]) not in told
        and not (entry["kind"] == "settings" and health["settings_problem"])
    ]
