"""A device on the page: its state, why it is so, and what it will do next."""

from datetime import datetime

from sunbell.control.devices.decision import Claim
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By, Progress
from sunbell.control.present import Present
from sunbell.explain.devices import reason_code
from sunbell.explain.heat import plain_heat
from sunbell.explain.plain.conditions import what_is_so
from sunbell.explain.plain.names import Names
from sunbell.explain.plain.times import date_at, moment
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site
from sunbell.settings.devices import DeviceState, describe_state
from sunbell.settings.limits import NO_MOVING, describe_limit

_FINE_LEVELS = ("tilt", "kelvin")
_VERBS = {"open": "open", "closed": "close", "in": "come in", "out": "go out"}
_VERBS |= {"on": "come on", "off": "go off"}


def why(
    row: Payload, winner: Claim | None, device: SiteDevice, present: Present, names: Names
) -> str:
    """Who has the device: "Night, until 07:00 tomorrow". Empty if its code has no plain line.

    Its topic, in `row`, says who. The forecast's `winner` adds the reason, if it agrees.
    """
    if line := plain_heat(device, row["by"], row["source"], present):
        return line
    if row["by"] is None:
        return ""
    if winner is None or (winner.by, winner.source) != (row["by"], row["source"]):
        winner = Claim(By(row["by"]), row["source"], None)
    if winner.by is By.PROTECTION:
        return held_by(row["source"], device, present)
    site, language = device.site, device.site.settings.words
    title = winner.source and names.of("rule", winner.source)
    for rule, _ in (*device.rules, *device.limits) if winner.by is By.RULE else ():
        goes_by_condition = winner.limit or not rule.rule.settings.has_times
        if rule.rule.name == winner.source and rule.condition and goes_by_condition:
            condition = what_is_so(rule.condition, site, present)
            return language.say("plain_reason.rule_while", rule=title, condition=condition)
    if (key := f"plain_reason.{reason_code(winner)}") not in language.texts:
        return ""
    return language.say(key, rule=title, until=_until(row, site, present.now))


def getting_on(progress: Progress, wanted: DeviceState, site: Site) -> str:
    """How a pending order is getting on: "On its way: closed"."""
    return site.settings.words.say(f"plain_progress.{progress}", state=brief_state(wanted))


def held_by(name: str, device: SiteDevice, present: Present) -> str:
    """What that protection does to the device, and why: "It stays up: the terrace door is open"."""
    say = device.site.settings.words.say
    protection = next((each for each in device.protections if each.name == name), None)
    if protection is None:  # the daemon has read new settings, and the page is about to
        return say("plain_reason.unknown_protection")
    facts, limit = present.facts.devices.get(device.key), protection.limit
    reported = (facts and facts.reported) or {}
    if limit is None:
        stays = say("plain_stays.at", state=describe_state(protection.state or {}))
    elif not limit.is_ban:
        stays = say("plain_stays.at", state=describe_limit(limit))
    elif limit == NO_MOVING:
        stays = say("plain_stays.still")
    elif device.settings.kind == "awning":
        stays = say("plain_stays.no_further_out" if reported.get("extended") else "plain_stays.in")
    else:
        is_up = reported.get("position", 100) == 100
        stays = say("plain_stays.up" if is_up else "plain_stays.no_lower")
    condition = what_is_so(protection.condition, device.site, present)
    return say("plain_reason.protection", stays=stays, condition=condition)


def _until(row: Payload, site: Site, now: float) -> str:
    """When the claim ends, to follow its reason. Empty if no end is known."""
    ends = [row["until"]] if row["until"] else []
    if row["by"] == By.HAND and row["next"]:  # `max_on` or a limit may move it before its hold ends
        ends.append(row["next"]["time"])
    if not ends:
        return ""
    first = min(ends, key=datetime.fromisoformat)
    return site.settings.words.say("device.until", time=moment(first, date_at(now, site)))


def state(levels: DeviceState, has_slats: bool = True) -> str:
    """A state in full. A blind with no slats may report them all the same."""
    return describe_state({key: levels[key] for key in levels if has_slats or key != "tilt"})


def brief_state(levels: DeviceState) -> str:
    """Only how open, out or bright a device is."""
    if levels.get("on") and "brightness" in levels:
        return f"on, {levels['brightness']}%"
    return describe_state({key: levels[key] for key in levels if key not in _FINE_LEVELS})


def will(levels: DeviceState, before: DeviceState | None) -> str:
    """What a device does to get from `before` to these levels, to follow its name."""
    goal = brief_state(levels)
    if levels.get("on") and not (before and before.get("on")):
        goal = "on"
    elif levels == {"on": True}:
        return "will stay on"
    elif levels.get("on"):
        goal = f"{levels['brightness']}%" if "brightness" in levels else "another setting"
    return f"will {_VERBS.get(goal) or f'go to {goal}'}"
