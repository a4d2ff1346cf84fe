"""Conditions as sentences that a family can read: no topic, no field and no "not met".

A label such as "The terrace door is open" says what is so while its condition is met. While it is
not, the sentence is turned round: "the terrace door is closed".
"""

import re

from sunbell.home.present import Present
from sunbell.home.site_conditions import SiteCondition
from sunbell.home.sunny import SunnyTest
from sunbell.plan.sites import Site
from sunbell.settings.conditions import amount_in
from sunbell.web.names import called, window_called, words_of

_PAIRS = (("open", "closed"), ("on", "off"), ("wet", "dry"))
_OPPOSITES = {"shut": "open"} | dict(_PAIRS) | {second: first for first, second in _PAIRS}
# The true and false of Zigbee2MQTT's usual sensors. A contact is made while the door is shut.
_FLAGS = {"contact": ("closed", "open"), "water_leak": ("wet", "dry")}
_OPENING_WORD = re.compile(r"(The|An?|There|It|Some\w*|No\w*|Any\w*|We|Our)\b")
_VERB = re.compile(r"\b(is|are)\b")
_LONGEST_VALUE = 40


def what_is_so(condition: SiteCondition, site: Site, present: Present) -> str:
    """How the condition stands now, as a clause. Of several, those that settle it are told."""
    answer, meaning = present.ask(condition), _meaning(condition, site)
    is_known = answer.met is not None and answer.is_known
    if condition.name and is_known and (clause := _named(condition, site, bool(answer.met))):
        return clause
    if not is_known and _VERB.search(meaning):
        return f"it is not known whether {meaning}"
    if condition.source:
        sensor = f"the sensor for “{meaning}”" if meaning else _sensor(condition)
        reading = present.reading(condition.source)
        if is_known and reading and isinstance(reading.value, str):
            return f"{sensor} {_showing(reading.value, condition)}"
        return f"there is no word from {sensor}"
    parts = condition.parts
    if not condition.settings.negated:
        parts = tuple(part for part in parts if present.ask(part).met == answer.met)
    return " and ".join(what_is_so(part, site, present) for part in parts) or f"not {meaning}"


def what_it_takes(condition: SiteCondition, site: Site, met: bool = True) -> str:
    """What is so whenever the condition is met, or whenever it is not."""
    test = condition.settings
    if condition.name:
        meaning = _meaning(condition, site)
        denial = f"it is not so that {meaning}" if _VERB.search(meaning) else f"not {meaning}"
        return _named(condition, site, met) or denial
    if condition.source and test.equals is not None:
        showing = f"{_sensor(condition)} {_showing(test.equals, condition)}"
        return showing if met else _opposite(showing) or f"{showing} no longer"
    if condition.source:
        limits = {"over": test.above, "under": test.below}
        bounds = [f"{side} {limit:,g}" for side, limit in limits.items() if limit is not None]
        return f"{_sensor(condition)} {'reads' if met else 'does not read'} {' and '.join(bounds)}"
    if test.negated:
        return what_it_takes(condition.parts[0], site, not met)
    joint = " or " if bool(test.any_of) == met else " and "
    return joint.join(what_it_takes(part, site, met) for part in condition.parts)


def _named(condition: SiteCondition, site: Site, met: bool) -> str | None:
    """None if its label or name cannot be turned round."""
    if mode := condition.mode:
        return f"{called(mode.name, mode.settings.label)} is {'on' if met else 'off'}"
    if isinstance(condition.test, SunnyTest):
        window = window_called(condition.test.window_name)
        return f"{window} has {'strong' if met else 'little or no'} Sun"
    meaning = _meaning(condition, site)
    if met:
        return meaning
    return _opposite(meaning) if condition.source else None


def _meaning(condition: SiteCondition, site: Site) -> str:
    """Its label, fit to follow a colon; or else its name, if it has one."""
    own = site.conditions.get(name := condition.name or "")
    if not (own and own.label):
        return words_of(name)
    return own.label[0].lower() + own.label[1:] if _OPENING_WORD.match(own.label) else own.label


def _opposite(clause: str) -> str | None:
    """The clause turned round, where that can safely be done in English."""
    subject, _, last = clause.rpartition(" ")
    is_simple = not re.search(r"\b(not?|any\w*|some\w*|an?|and|or)\b", clause, re.IGNORECASE)
    if subject and last in _OPPOSITES and is_simple:
        return f"{subject} {_OPPOSITES[last]}"
    if there := re.fullmatch(r"(there (?:is|are)) (?!no)(?:an? |some )?(.+)", clause):
        return f"{there[1]} no {there[2]}"
    turned, count = _VERB.subn(r"\1 not", clause, count=1)
    return turned if count and is_simple else None


def _sensor(condition: SiteCondition) -> str:
    """A sensor that has no name of its own goes by its device's."""
    assert condition.source is not None
    if entity := condition.settings.entity:
        return f"the {words_of(entity.partition('.')[2])}"
    levels = condition.source.topic.split("/")
    named = [level for level in levels if level.lower() not in ("", "state", "status", "sensor")]
    return f"the {words_of(named[-1]) if named else 'sensor'}"


def _showing(value: str, condition: SiteCondition) -> str:
    """A value, to follow its sensor's name: "is off", or "reads 12"."""
    if value in ("true", "false"):
        if flags := _FLAGS.get(condition.settings.field or ""):
            return f"is {flags[value == 'false']}"
        return f"says {'yes' if value == 'true' else 'no'}"
    verb = "is" if amount_in(value) is None else "reads"
    return f"{verb} {words_of(value[:_LONGEST_VALUE]).lower()}"
