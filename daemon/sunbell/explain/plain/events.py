"""Events on the page: when a rule acts, what is coming, and the rows of the history."""

import re
from collections.abc import Sequence

from sunbell.control.home import SiteDevice, SiteRule
from sunbell.explain.history import LATE_S, SKIPPED_ON_REQUEST
from sunbell.explain.plain.conditions import what_it_takes
from sunbell.explain.plain.devices import brief_state
from sunbell.explain.plain.names import Names, called, capital, listed, window_called
from sunbell.explain.plain.times import duration
from sunbell.explain.rules import describe_schedule
from sunbell.plan.events import Payload, event_name
from sunbell.settings.language import Language
from sunbell.settings.limits import describe_limit

_WINDOW_EDGE = re.compile(r"(\S+)\.sun_(begin|end)")
_WINDOW_WORDS = {"window_sun_begin": "the Sun reaches {}", "window_sun_end": "the Sun leaves {}"}
_EDGES = {"at": "", "begin": " begins", "end": " ends"}


def schedule(rule: SiteRule) -> str:
    """When a rule acts, as `sunbell check` says it, but with words for its names."""
    condition = rule.condition and what_it_takes(rule.condition, rule.site)
    return capital(describe_schedule(rule.rule, condition, _without_names))


def doings(rule: SiteRule, devices: Sequence[SiteDevice], action_kinds: Sequence[str]) -> str:
    """What a rule does: "Closed: Bay window and Sink. It sends a message"."""
    by_value: dict[str, list[str]] = {}
    for device in devices:
        values = [brief_state(state) for each, state in device.rules if each is rule]
        values += [describe_limit(limit) for each, limit in device.limits if each is rule]
        by_value.setdefault(values[0], []).append(called(device.name, device.settings.label))
    sentences = [f"{capital(value)}: {listed(titles)}" for value, titles in by_value.items()]
    if actions := [rule.site.settings.words.say(f"plain_action.{kind}") for kind in action_kinds]:
        sentences.append(f"It {listed(actions)}")
    return ". ".join(sentences)


def _without_names(clause: str) -> str:
    clause = _WINDOW_EDGE.sub(lambda edge: _window_edge(f"window_sun_{edge[2]}", edge[1]), clause)
    return clause.replace("civil_", "").replace("_", " ")


def _window_edge(event_type: str, window: str) -> str:
    return _WINDOW_WORDS[event_type].format(window_called(window))


def title(event: Payload | str, names: Names | None = None) -> str:
    """What an event, or a type of event, is called: "Night begins"."""
    if isinstance(event, str):
        return called(event)
    if names and "device" in event:
        return f"{names.of('device', event['device'])}: {brief_state(event['state'])}"
    if names and "rule" in event:
        return names.of("rule", event["rule"]) + _EDGES[event["edge"]]
    if event["event_type"] in _WINDOW_WORDS:
        return capital(_window_edge(event["event_type"], event.get("window", "")))
    return called(event_name(event, in_words=True))


def history_title(row: Payload, names: Names, language: Language) -> str:
    """What a row of history is about. Its event's id has the name of the rule, device or window."""
    levels, event_type = row["id"].split("/"), row["event_type"]
    if event_type == "rule":
        return title({"rule": levels[2], "edge": levels[4]}, names)
    if event_type == "device":
        return names.of("device", levels[2])
    if event_type == "trouble":
        return language.say("plain_history.notice")
    if row["output"] == "scene":
        return names.of("scene", levels[2])
    if event_type == "command":
        return language.say("plain_history.command", name=names.of_any(levels[2]))
    if event_type.startswith("window"):
        return title({"event_type": event_type, "window": levels[2]})
    return title(event_type)


def history_outcome(row: Payload, language: Language) -> str:
    """How a row of history ended, in a word or two: "Closed: done". Its `reason` has the detail."""
    asked, outcome, say = row["asked"], row["outcome"], language.say
    if row["output"] in ("page", "scene"):
        return f"{asked}: {say('plain_history.refused')}" if outcome == "withheld" else str(asked)
    if (row["event_type"], outcome) == ("trouble", "delivered"):
        return str(row["reason"])
    is_on_request = row["reason"].startswith(SKIPPED_ON_REQUEST)
    key = f"plain_history.{'skipped_on_request' if is_on_request else outcome}"
    text = say(key) if key in language.texts else str(outcome)
    if (row["late"] or 0) > LATE_S:
        text = say("plain_history.late", outcome=text, length=duration(row["late"]))
    return f"{asked}: {text}" if asked else text
