"""A condition on the page: how it stands now, and what it takes to meet it.

A label says what is so while its condition is met. It is the user's own text, so while the
condition is not met it is quoted whole: "“The terrace door is open” is not the case".
"""

import re

from sunbell.control.present import Present
from sunbell.explain.conditions import LONGEST_VALUE, why_unknown
from sunbell.explain.plain.names import called, window_called, words_of
from sunbell.explain.plain.times import ago
from sunbell.makes.entities import UNAVAILABLE
from sunbell.plan.sites import Site
from sunbell.sensors.conditions import Judgement
from sunbell.sensors.site_conditions import SiteCondition
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.conditions import amount_in, unit_in

_OPENING_WORD = re.compile(r"(The|An?|There|It|Some\w*|No\w*|Any\w*|We|Our)\b")
_VERB = re.compile(r"\b(is|are)\b")


def what_is_so(condition: SiteCondition, site: Site, present: Present) -> str:
    """How the condition stands now, as a clause. Of several, those that settle it are told."""
    answer, label = present.ask(condition), _label_as_clause(condition, site)
    is_known = answer.met is not None and answer.is_known
    if condition.name and is_known and (answer.met or not condition.parts):
        return _named(condition, site, bool(answer.met))
    if not is_known and _VERB.search(label):
        return _say("unknown", site, label=label)
    if condition.source:
        sensor = _say("sensor_for", site, label=label) if label else _sensor(condition, site)
        reading = present.reading(condition.source)
        if is_known and reading and isinstance(reading.value, str):
            return _showing(sensor, reading.value, condition, site)
        return _say("silent", site, sensor=sensor)
    parts = condition.parts
    if not condition.settings.negated:
        parts = tuple(part for part in parts if present.ask(part).met == answer.met)
    clauses = [what_is_so(part, site, present) for part in parts]
    return _say("and", site).join(clauses) or _named(condition, site, met=False)


def what_it_takes(condition: SiteCondition, site: Site, met: bool = True) -> str:
    """What is so whenever the condition is met, or whenever it is not."""
    test = condition.settings
    if condition.name:
        return _named(condition, site, met)
    if condition.source and test.equals is not None:
        return _showing(_sensor(condition, site), test.equals, condition, site, met)
    if condition.source:
        bounds = _say("and", site).join(
            _say(side, site, number=f"{number:,g}")
            for side, number in (("above", test.above), ("below", test.below))
            if number is not None
        )
        code = "reads" if met else "reads_not"
        return _say(code, site, sensor=_sensor(condition, site), value=bounds)
    if test.negated:
        return what_it_takes(condition.parts[0], site, not met)
    joint = _say("or" if bool(test.any_of) == met else "and", site)
    return joint.join(what_it_takes(part, site, met) for part in condition.parts)


def last_word(condition: SiteCondition, site: Site, present: Present) -> str:
    """What the sensor of a test last said and when, or why that does not count."""
    assert condition.source is not None
    assert condition.test is not None
    reading, basis = present.reading(condition.source), present.ask(condition).basis
    text = reading.value if reading and isinstance(reading.value, str) else ""
    code, doubt = "heard" if amount_in(text) is None else "number", None
    if not (basis and isinstance(basis.judgement, Judgement) and basis.judgement.is_known):
        code, doubt = why_unknown(condition.test, reading, present.now, site.settings.words)
    if code == "unusable" and text.casefold() == UNAVAILABLE:
        code = "unavailable"
    age = ago(present.now - reading.heard_at) if reading else ""
    say = site.settings.words.say
    return say(f"plain_reading.{code}", value=_rounded(text), ago=age, doubt=doubt)


def _rounded(value: str) -> str:
    """A reading for people: "21.35" for 21.349999. One that is no number stays as it is."""
    if (amount := amount_in(value)) is None:
        return words_of(value[:LONGEST_VALUE]).lower()
    number = f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"
    return f"{number} {unit_in(value) or ''}".strip()


def _say(code: str, site: Site, **fields: str) -> str:
    return site.settings.words.say(f"plain_condition.{code}", 0, **fields)


def _named(condition: SiteCondition, site: Site, met: bool) -> str:
    """What is so while a mode, a window's `sunny` or a named condition is met, or is not."""
    if mode := condition.mode:
        label = called(mode.name, mode.settings.label)
        return _say("mode_on" if met else "mode_off", site, label=label)
    if isinstance(condition.test, SunnyTest):
        window = window_called(condition.test.window_name)
        return _say("sunny" if met else "not_sunny", site, window=window)
    if met:
        return _label_as_clause(condition, site)
    return _say("not_met", site, label=_label(condition, site) or words_of(condition.name or ""))


def _label(condition: SiteCondition, site: Site) -> str | None:
    settings = site.conditions.get(condition.name or "")
    return settings.label if settings else None


def _label_as_clause(condition: SiteCondition, site: Site) -> str:
    """A condition's label, fit to follow a colon; or else its name, if it has one."""
    if not (label := _label(condition, site)):
        return words_of(condition.name or "")
    return label[0].lower() + label[1:] if _OPENING_WORD.match(label) else label


def _sensor(condition: SiteCondition, site: Site) -> str:
    """The sensor of a condition that has no name, by its entity or its topic: "the sofa lamp"."""
    assert condition.source is not None
    if entity := condition.settings.entity:
        return _say("sensor", site, name=words_of(entity.partition(".")[2]))
    levels = condition.source.topic.split("/")
    named = [level for level in levels if level.lower() not in ("", "state", "status", "sensor")]
    return _say("sensor", site, name=words_of(named[-1]) if named else "sensor")


def _showing(
    sensor: str, value: str, condition: SiteCondition, site: Site, is_so: bool = True
) -> str:
    """That a sensor shows this value, or does not: "the sofa lamp is off"."""
    if value in ("true", "false"):
        flag = "true" if (value == "true") == is_so else "false"
        by_field = f"{condition.settings.field}_{flag}"
        has_words = f"plain_condition.{by_field}" in site.settings.words.texts
        return _say(by_field if has_words else flag, site, sensor=sensor)
    verb = "is" if amount_in(value) is None else "reads"
    return _say(verb if is_so else f"{verb}_not", site, sensor=sensor, value=_rounded(value))
