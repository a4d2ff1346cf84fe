"""Why a device is as it is, and when a rule acts, in a family's words."""

import re
from dataclasses import replace
from datetime import datetime

from sunbell.home.devices.decision import Claim
from sunbell.home.parts import SiteDevice, SiteRule
from sunbell.home.present import Because, Present
from sunbell.plan.events import Payload
from sunbell.plan.rules.words import when_in_words
from sunbell.settings.conditions import Condition
from sunbell.settings.devices import describe_state
from sunbell.settings.limits import NO_MOVING, describe_limit
from sunbell.web import words
from sunbell.web.bars import share
from sunbell.web.names import Names, capital, window_called
from sunbell.web.plain_conditions import what_is_so, what_it_takes

_WINDOW_EDGE = re.compile(r"(\S+)\.sun_(begin|end)")


def held_by(protection: str, device: SiteDevice, present: Present) -> str:
    """What a protection does to the device, and why: "It stays up: the terrace door is open"."""
    own = next((own for own in device.protections if own.name == protection), None)
    if own is None:  # the daemon has read new settings, and the page is about to
        return "A protection holds it"
    facts = present.facts.devices.get(device.key)
    is_partly_shut = share(facts.reported if facts else None) > 0
    if own.limit is None:
        does = f"stays {describe_state(own.state or {})}"
    elif own.limit == NO_MOVING:
        does = "stays where it is"
    elif not own.limit.is_ban:
        does = f"stays {describe_limit(own.limit)}"
    elif device.settings.kind == "awning":
        does = "goes no further out" if is_partly_shut else "stays in"
    else:
        does = "goes no lower" if is_partly_shut else "stays up"
    return f"It {does}: {what_is_so(own.condition, device.site, present)}"


def why(
    row: Payload, winner: Claim | None, device: SiteDevice, present: Present, names: Names
) -> str:
    """Who has the device, by its `row`. The forecast's `winner` adds detail if it is the same."""
    if winner and (winner.by.value, winner.source) != (row["by"], row["source"]):
        winner = None
    today = words.date_at(present.now, device.site)
    ends = [row["until"]] if row["until"] else []
    if row["by"] == "hand" and row["next"]:  # `max_on` or a limit may move it before its hold ends
        ends.append(row["next"]["time"])
    first_end = min(ends, key=datetime.fromisoformat, default=None)
    until = f", until {words.moment(first_end, today)}" if first_end else ""
    match row["by"]:
        case "protection":
            return held_by(row["source"], device, present)
        case "hand":
            return f"Set by hand{until}"
        case "sun":
            return "Keeping the Sun out"
        case "rule":
            title = names.of("rule", row["source"])
            rules = (rule for rule, _ in (*device.rules, *device.limits))
            rule = next((own for own in rules if own.rule.name == row["source"]), None)
            is_limit = winner and winner.limit
            if rule and rule.condition and (is_limit or not rule.rule.settings.has_times):
                return f"{title}: {what_is_so(rule.condition, device.site, present)}"
            return title + until
    return "Its time was up" if winner and winner.reason is Because.MAX_ON else ""


def when(rule: SiteRule) -> str:
    """As `sunbell check` says it, with words for its names."""
    settings, clause = rule.rule.settings, "<condition>"
    if rule.condition:  # a label is the user's own text, so it goes in last
        only_if = (Condition.model_construct(name=clause),)
        settings = settings.model_copy(update={"only_if": only_if})
    text = when_in_words(replace(rule.rule, settings=settings))
    text = _WINDOW_EDGE.sub(_window_edge, text).replace("civil_", "").replace("_", " ")
    if rule.condition:
        text = text.replace(clause, what_it_takes(rule.condition, rule.site))
    return capital(text)


def _window_edge(found: re.Match[str]) -> str:
    return f"the Sun {'reaches' if found[2] == 'begin' else 'leaves'} {window_called(found[1])}"
