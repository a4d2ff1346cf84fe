"""What the page leads with: whatever keeps sunbell from working, and then the site's trouble."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple
from urllib.parse import urlencode

from sunbell.control.orders.states import Progress
from sunbell.explain.plain.names import called, capital
from sunbell.plan.events import Payload
from sunbell.web.household import View

_HEALTH = "#health"
_MOST_SITES = 50
_PROBLEMS = {
    "broker": "The hub for the devices cannot be reached, so nothing moves. Check that it runs.",
    "homeassistant": "Home Assistant cannot be reached, so its devices do not move. Check it.",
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
        found.append(
            Trouble(
                "The settings need mending. The Details under Health say what is wrong.",
                link=_HEALTH,
            )
        )
    return found + [
        Trouble(capital(each["message"]), each["since"]) for each in _news(health, entries)
    ]


def unanswered(view: View) -> list[Trouble]:
    """The devices that have let a try time out in silence, before that counts as trouble."""
    told = {entry["subject"] for entry in view.payload["trouble"]}
    say = view.ahead.site[0].settings.words.say
    return [
        Trouble(say("plain_progress.trouble", name=called(device.name, device.settings.label)))
        for device in view.ahead.home.devices
        if view.progress.get(device.key) is Progress.UNANSWERED and device.name not in told
    ]


def fleet_troubles(health: Payload, by_site: Mapping[str, list[Payload]]) -> list[Trouble]:
    """The search's troubles: the worst at each site that has any, as a link to its page."""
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
