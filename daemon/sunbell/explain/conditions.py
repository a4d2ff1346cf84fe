"""Reasons in words. They are values until they get here."""

import math

from sunbell.home.conditions import Judgement, Reading, Test
from sunbell.home.modes import ModeState
from sunbell.home.present import Answer, Because, Reason
from sunbell.home.site_conditions import SiteCondition
from sunbell.home.sunny import SunnyTest
from sunbell.plan.civil import local_time
from sunbell.settings.values.times import describe_duration

_LONGEST_VALUE = 40


def in_words(reason: Reason) -> str:
    """The gist, and after it the reading with its age."""
    if isinstance(reason, Because):
        return reason.value
    reading = reading_in_words(reason)
    return f"{gist(reason)} ({reading})" if reading else gist(reason)


def gist(answer: Answer) -> str:
    """Why a condition is met or not. It is empty where there is no condition."""
    if answer.met is None:
        return "waiting for the broker's retained messages"
    if answer.basis is None:
        return ""
    condition, judgement, reading, at, asked_at = answer.basis
    if isinstance(judgement, bool):
        return f"{condition.name} is given as {str(judgement).lower()}"
    if isinstance(judgement, ModeState):
        return f"mode {condition.name} is {'on' if judgement.is_on else 'off'}"
    if isinstance(condition.test, SunnyTest):
        return _sunny_in_words(condition.test, judgement, asked_at)
    words = _judgement_in_words(condition, judgement, reading, at)
    return f"{condition.name}: {words}" if condition.name else words


def reading_in_words(answer: Answer) -> str:
    """The value behind an answer, its age, and any delay or mode that is running out."""
    if answer.basis is None:
        return ""
    condition, judgement, reading, at, asked_at = answer.basis
    if condition.mode and isinstance(judgement, ModeState) and math.isfinite(judgement.until):
        return f"until {local_time(judgement.until, condition.mode.site.zone):%H:%M on %a %-d %b}"
    if isinstance(condition.test, SunnyTest) and isinstance(judgement, Judgement):
        return _light_in_words(condition.test, judgement, reading, at, asked_at)
    if reading is None or not isinstance(judgement, Judgement):
        return ""
    value = reading.value[:_LONGEST_VALUE] if isinstance(reading.value, str) else "no value"
    words = f"{value}, heard {describe_duration(at - reading.heard_at)} ago"
    if judgement.is_known and judgement.verdict.passes != judgement.verdict.met:
        words += f"; it turns in {describe_duration(judgement.turns_at - at)}"
    return words


def _sunny_in_words(test: SunnyTest, judgement: Judgement, now: float) -> str:
    window, verdict = test.window_name, judgement.verdict
    if verdict.met and not verdict.passes:
        words = f"the Sun on {window} has faded, and may come back"
    elif not test.on_glass_w_m2(None, now):
        return f"no Sun is on {window}"
    else:
        words = f"the Sun on {window} is {'strong' if verdict.met else 'too faint to matter'}"
    return words if judgement.is_known else f"{words}, taking the sky as clear"


def _light_in_words(
    test: SunnyTest, judgement: Judgement, reading: Reading | None, at: float, now: float
) -> str:
    on_glass_w_m2 = test.on_glass_w_m2(reading if judgement.is_known else None, now)
    words, sensor = f"{on_glass_w_m2:.0f} W/m² on the glass", test.site.sunshine
    if reading and sensor:
        value, age = str(reading.value)[:_LONGEST_VALUE], describe_duration(at - reading.heard_at)
        if judgement.is_known:
            scaled = f" times {sensor.scale:g}" if sensor.scale != 1 else ""
            words += f", from {value} {sensor.unit}{scaled}, heard {age} ago"
        elif doubt := _doubt_in_words(test, reading):
            words += f"; sunshine reads {value}, but {doubt}"
        elif not test.can_use(reading):
            words += f"; the last reading of sunshine, {age} ago, was not a number"
        else:
            words += f"; sunshine was last heard {age} ago"
    if judgement.verdict.met and not judgement.verdict.passes:
        words += f"; it lets go in {describe_duration(test.turns_at(judgement.verdict) - now)}"
    return words


def _doubt_in_words(test: Test, reading: Reading) -> str | None:
    if expected := reading.expected_units.get(test.key):
        return f"it is now in {reading.unit}, and not in {expected}"
    return reading.fault and reading.fault.value


def _judgement_in_words(
    condition: SiteCondition, judgement: Judgement, reading: Reading | None, at: float
) -> str:
    assert condition.source is not None
    assert condition.test is not None
    test, topic, verdict = condition.settings, condition.source.topic, judgement.verdict
    subject = f"{test.field} on {test.entity or topic}" if test.field else topic
    if reading is None:
        return f"no reading of {subject}"
    if not judgement.is_known:
        if at >= reading.heard_at + condition.test.max_age_of(reading):
            return f"no reading of {subject} within max_age"
        if doubt := _doubt_in_words(condition.test, reading):
            return f"no reading of {subject} that can be used: {doubt}"
        if not condition.test.can_use(reading):
            return f"no reading of {subject} that can be used"
        return f"no reading of {subject} since sunbell or its bridge was away"
    if not verdict.met:
        return f"not met: {test.onset_in_words}"
    if not verdict.passes:
        return f"{subject} is waiting out its delay"
    if test.release is not None and not test.judge(reading.value):
        return f"{subject} is not yet back to {test.release:g}"
    return test.test_on(topic)
