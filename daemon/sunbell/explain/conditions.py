"""Why a condition is met or not, and the reading behind that."""

import math

from sunbell.control.present import Answer, Basis, Because, Reason
from sunbell.plan.civil import local_time
from sunbell.plan.sites import Site
from sunbell.sensors.conditions import Judgement, Reading, Test
from sunbell.sensors.modes import ModeState
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.language import Language
from sunbell.settings.values.times import describe_duration

LONGEST_VALUE = 40  # characters of a sensor's message that are shown


def describe_reason(reason: Reason, site: Site) -> str:
    """A reason in full: "mode party is on (until 01:13 on Tue 22 Jun)"."""
    language = site.settings.words
    if isinstance(reason, Because):
        return language.say(f"reason.{reason}")
    verdict = describe_verdict(reason, language)
    reading = reason.basis and _reading(reason.basis, language)
    return f"{verdict} ({reading})" if reading else verdict


def describe_verdict(answer: Answer, language: Language) -> str:
    """Why a condition is met or not, without its reading. Empty where there is no condition."""
    if answer.met is None:
        return language.say("condition.awaited")
    if answer.basis is None:
        return ""
    condition, judgement, _, _, asked_at = answer.basis
    if isinstance(judgement, bool):
        return language.say("condition.given", name=condition.name, value=judgement)
    if isinstance(judgement, ModeState):
        code = "mode_on" if judgement.is_on else "mode_off"
        return language.say(f"condition.{code}", name=condition.name)
    if isinstance(condition.test, SunnyTest):
        return _sunny_verdict(condition.test, judgement, asked_at, language)
    verdict = _sensor_verdict(answer.basis, judgement, language)
    return f"{condition.name}: {verdict}" if condition.name else verdict


def _sunny_verdict(test: SunnyTest, judgement: Judgement, now: float, language: Language) -> str:
    verdict = judgement.verdict
    if verdict.met and not verdict.passes:
        code = "sun_faded"
    elif not test.on_glass_w_m2(None, now):
        return language.say("condition.no_sun", window=test.window_name)
    else:
        code = "sun_strong" if verdict.met else "sun_faint"
    text = language.say(f"condition.{code}", window=test.window_name)
    return text if judgement.is_known else text + language.say("condition.sky_assumed")


def _sensor_verdict(basis: Basis, judgement: Judgement, language: Language) -> str:
    settings, source, test = basis.condition.settings, basis.condition.source, basis.condition.test
    assert source is not None
    assert test is not None
    reading, verdict, say = basis.reading, judgement.verdict, language.say
    doubt = release = None
    if reading is None or not judgement.is_known:
        code, doubt = why_unknown(test, reading, basis.at, language)
    elif not verdict.met:
        return say("condition.not_met", test=settings.onset_in_words)
    elif not verdict.passes:
        code = "delayed"
    elif settings.release is not None and not settings.judge(reading.value):
        code, release = "not_released", f"{settings.release:g}"
    else:
        return settings.test_on(source.topic)
    subject = source.topic
    if settings.field:
        subject = say("condition.field", field=settings.field, topic=settings.entity or subject)
    return say(f"condition.{code}", subject=subject, doubt=doubt, release=release)


def why_unknown(
    test: Test, reading: Reading | None, now: float, language: Language
) -> tuple[str, str | None]:
    """The code of why a reading does not count, and for "doubted" the doubt in words."""
    if reading is None:
        return "no_reading", None
    if now >= reading.heard_at + test.max_age_of(reading):
        return "too_old", None
    if doubt := _doubt(test, reading, language):
        return "doubted", doubt
    return "unheard" if test.can_use(reading) else "unusable", None


def _doubt(test: Test, reading: Reading, language: Language) -> str | None:
    """What is wrong with a reading, if it is in another unit or implausible."""
    if expected := reading.expected_units.get(test.key):
        return language.say("condition.other_unit", unit=str(reading.unit), expected=expected)
    return reading.fault and reading.fault.value


def _reading(basis: Basis, language: Language) -> str:
    """The value behind a verdict, its age, and any delay or mode that is running out."""
    condition, judgement, reading, at, _ = basis
    say = language.say
    if condition.mode and isinstance(judgement, ModeState) and math.isfinite(judgement.until):
        end = local_time(judgement.until, condition.mode.site.zone)
        return say("reading.mode_until", time=f"{end:%H:%M}", day=f"{end:%a %-d %b}")
    if isinstance(condition.test, SunnyTest) and isinstance(judgement, Judgement):
        return _light_on_glass(basis, condition.test, judgement, language)
    if reading is None or not isinstance(judgement, Judgement):
        return ""
    value = reading.value
    value = value[:LONGEST_VALUE] if isinstance(value, str) else say("reading.no_value")
    text = say("reading.heard", value=value, age=describe_duration(at - reading.heard_at))
    if judgement.is_known and judgement.verdict.passes != judgement.verdict.met:
        text += say("reading.turns", length=describe_duration(judgement.turns_at - at))
    return text


def _light_on_glass(basis: Basis, test: SunnyTest, judgement: Judgement, language: Language) -> str:
    reading, now, sensor, say = basis.reading, basis.asked_at, test.site.sunshine, language.say
    on_glass_w_m2 = test.on_glass_w_m2(reading if judgement.is_known else None, now)
    text, doubt = say("reading.on_glass", watts=f"{on_glass_w_m2:.0f}"), None
    if reading and sensor:
        if judgement.is_known:
            code = "sunshine" if sensor.scale == 1 else "sunshine_scaled"
        elif doubt := _doubt(test, reading, language):
            code = "sunshine_doubted"
        else:
            code = "sunshine_too_old" if test.can_use(reading) else "sunshine_unusable"
        text += say(
            f"reading.{code}",
            value=str(reading.value)[:LONGEST_VALUE],
            unit=sensor.unit,
            scale=f"{sensor.scale:g}",
            age=describe_duration(basis.at - reading.heard_at),
            doubt=doubt,
        )
    if judgement.verdict.met and not judgement.verdict.passes:
        left_s = test.turns_at(judgement.verdict) - now
        text += say("reading.lets_go", length=describe_duration(left_s))
    return text
