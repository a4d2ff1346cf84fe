"""Judging a sensor's reading by a condition, with a fixed, small state.

Take `above = 40, release = 25, off_delay = "15m"`. A reading of 90 passes, and the condition is
met. 30 still passes, being above `release`. 20 at noon does not, so it is met until 12:15, unless
a reading passes before then. All that is kept of this is one `Verdict`.
"""

import math
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

from sunbell.makes.make import EMPTY
from sunbell.plan.window_light import WindowPlace
from sunbell.sensors.doubt import USUAL_MAX_AGE_S, Duty, SunshineFault, daylight_s, sunshine_fault
from sunbell.settings.conditions import Condition, Value, amount_in, is_missing_amount


class Verdict(NamedTuple):
    passes: bool  # by the last reading
    passes_since: float
    met: bool  # it follows `passes` once that has lasted its delay
    met_since: float
    is_guess: bool = False  # the lack of a reading made `met` so, and none has borne that out


class Reading(NamedTuple):
    """The last value of a field on a topic, and each test's verdict as it came."""

    value: Value
    heard_at: float
    verdicts: Mapping[str, Verdict] = EMPTY  # by the key of the test
    doubted_at: float | None = None  # from then, a later message may have been missed
    retained_digest: int | None = None  # of the message that the broker would replay
    # Renewals are not worth a write, so after a crash it may have been heard as late as this.
    heard_by: float | None = None
    is_available: bool = False  # its bridge or Home Assistant says that the sensor is alive
    unit: str | None = None  # the last that it has named
    expected_units: Mapping[str, str] = EMPTY  # by the key of each test that knew another unit
    unchanged_s: float = 0.0  # of daylight, if it is the site's `sunshine`
    fault: SunshineFault | None = None

    def shifted(self, step_s: float) -> Self:
        """The reading with its times moved, so that its ages survive a step of the clock."""
        verdicts = {
            key: each._replace(
                passes_since=each.passes_since + step_s, met_since=each.met_since + step_s
            )
            for key, each in self.verdicts.items()
        }
        return self._replace(
            heard_at=self.heard_at + step_s,
            verdicts=verdicts,
            doubted_at=self.doubted_at and self.doubted_at + step_s,
            heard_by=self.heard_by and self.heard_by + step_s,
        )


class Judgement(NamedTuple):
    """A verdict at some time, and what will change it if nothing is heard."""

    verdict: Verdict
    is_known: bool = False
    turns_at: float = math.inf  # when its delay runs out, or the Sun has moved enough to matter
    expires_at: float = math.inf


@dataclass(frozen=True, eq=False)
class Test:
    """A condition on a topic, in the role that it has where it is used."""

    condition: Condition
    duty: Duty | None  # of the protection that depends on it
    is_negated: bool  # it stands under a `not`
    sunshine_at: WindowPlace | None = field(
        default=None, kw_only=True
    )  # if it reads a site's sunshine

    @cached_property
    def protects(self) -> bool:
        return self.duty is not None

    @property
    def favourable(self) -> bool:
        """The answer that lets a rule act, or keeps a protection quiet."""
        return self.protects == self.is_negated

    @property
    def if_unknown(self) -> bool:
        told = self.condition.if_unknown
        return not self.favourable if told is None else told

    @cached_property
    def max_age_s(self) -> float | None:
        if self.condition.max_age_s or self.duty is None:
            return self.condition.max_age_s
        return self.duty.default_max_age_s(self.condition, self.is_negated)

    @cached_property
    def linger_s(self) -> float:
        return self.duty.linger_s(self.condition) if self.duty else 0.0

    @cached_property
    def _refuses_negatives(self) -> bool:
        return bool(self.duty and self.duty.refuses_negatives(self.condition, self.is_negated))

    @cached_property
    def key(self) -> str:
        """What names its verdict in the ledger. It changes with any edit that bears on that."""
        test = self.condition
        manner = test.release, self.max_age_s, test.delay_s(True), test.delay_s(False)
        defaults = filter(None, [self.linger_s, self._refuses_negatives])
        return f"{self.threshold_key} {digest([manner, self.if_unknown, *defaults])}"

    @cached_property
    def threshold_key(self) -> str:
        """The start of its key, which outlasts an edit of all but its threshold and its role."""
        test = self.condition
        return digest([test.equals, test.above, test.below, self.protects, self.is_negated])

    @property
    def changes_by_itself(self) -> bool:
        """Whether one value may pass at one time and not at another."""
        return False

    def max_age_of(self, reading: Reading) -> float:
        """How old the reading may get. The usual default does not run while it is available."""
        is_usual = self.condition.max_age_s is None and self.max_age_s == USUAL_MAX_AGE_S
        return math.inf if is_usual and reading.is_available else self.max_age_s or math.inf

    def value_in(self, reading: Reading) -> Value:
        """The reading's value; None if it is at fault, or in another unit than this test's."""
        return None if reading.fault or self.key in reading.expected_units else reading.value

    def can_use(self, reading: Reading) -> bool:
        value = self.value_in(reading)
        return not self.is_error_code(value) and self.condition.judge(value) is not None

    def is_glitch(self, last: Reading, value: Value, now: float) -> bool:
        """Whether a value is so unlikely that the last reading is to stand, while that is fresh."""
        return False

    def is_error_code(self, value: Value) -> bool:
        return self._refuses_negatives and isinstance(value, str) and (amount_in(value) or 0) < 0

    def answer(self, value: Value, now: float, was_met: bool = False) -> bool | None:
        """Whether a value that comes now passes; None if it is of no use."""
        return None if self.is_error_code(value) else self.condition.judge(value, was_met)

    def turns_at(self, verdict: Verdict) -> float:
        """When the delay that is running runs out."""
        if verdict.passes == verdict.met:
            return math.inf
        lingers = verdict.passes == self.favourable and not verdict.is_guess
        delay_s = self.condition.delay_s(verdict.passes) + self.linger_s * lingers
        return verdict.passes_since + delay_s

    def verdict_at(self, reading: Reading | None, now: float, aged_to: float) -> Verdict:
        """The verdict at `now`. The reading grows no older than it is at `aged_to`."""
        if reading is None:
            return at_once(self, None, -math.inf)
        verdict = reading.verdicts.get(self.key) or at_once(self, reading.value, -math.inf)
        if max(aged_to, reading.heard_at) >= (expires_at := expiry(self, reading)):
            verdict = _after_value(self, verdict, None, expires_at)
        return _after_waiting(self, verdict, now)

    def judge(self, reading: Reading | None, now: float, aged_to: float) -> Judgement:
        """The verdict at `now`, with when it will turn or expire if nothing is heard."""
        verdict = self.verdict_at(reading, now, aged_to)
        expires_at = expiry(self, reading) if reading else -math.inf
        if reading is None or max(aged_to, reading.heard_at) >= expires_at:
            return Judgement(verdict, False, self.turns_at(verdict))
        return Judgement(verdict, self.can_use(reading), self.turns_at(verdict), expires_at)


def digest(values: object) -> str:
    return f"{zlib.crc32(ascii(values).encode()):08x}"


def expiry(test: Test, reading: Reading) -> float:
    """When the reading becomes unknown. A protection gives it the benefit of no doubt."""
    max_age_s = test.max_age_of(reading)
    if test.protects:
        return min(reading.heard_at + max_age_s, reading.doubted_at or math.inf)
    return max(reading.heard_at, reading.heard_by or -math.inf) + max_age_s


def is_silence(tests: Collection[Test], value: Value, last: Reading | None, now: float) -> bool:
    """Whether the value is a sensor's way of saying nothing, so that the last one stands."""
    if last and all(test.is_glitch(last, value, now) for test in tests):
        return True
    if value is None or "-" not in value:
        return False
    if is_missing_amount(value):
        return not any(test.condition.expects_far_below_zero for test in tests)
    return all(test.is_error_code(value) for test in tests)


def first_reading(
    tests: Collection[Test], value: Value, now: float, is_retained: bool, unit: str | None = None
) -> Reading:
    """A retained one counts at once. Otherwise, having had no reading was an answer too."""
    reading, verdicts = _checked(tests, Reading(None, now), value, now, unit), {}
    for test in tests:
        # It has to last its delay only to become met, or where `if_unknown` has spoken.
        is_guessed_met = test.if_unknown and test.condition.if_unknown is None
        usable = test.value_in(reading)
        if is_retained or test.protects or is_guessed_met:
            verdicts[test.key] = at_once(test, usable, now)
        else:
            verdicts[test.key] = _after_value(test, at_once(test, None, now), usable, now)
    return reading._replace(verdicts=verdicts)


def after_message(
    tests: Collection[Test], reading: Reading, value: Value, now: float, unit: str | None = None
) -> Reading:
    """The reading once the sensor has spoken."""
    new, verdicts = _checked(tests, reading, value, now, unit), {}
    for test in tests:
        verdict = test.verdict_at(reading, now, now)
        if test.changes_by_itself and verdict.met and not is_known(test, reading, now):
            verdict = verdict._replace(is_guess=True)  # the sky was only taken as clear
        verdicts[test.key] = _after_value(test, verdict, test.value_in(new), now)
    return new._replace(verdicts=verdicts)


def is_known(test: Test, reading: Reading, now: float) -> bool:
    return now < expiry(test, reading) and test.can_use(reading)


def _checked(
    tests: Collection[Test], last: Reading, value: Value, now: float, unit: str | None
) -> Reading:
    """The next reading with no verdicts yet, but with all that speaks against its value."""
    expected_units = last.expected_units
    if unit and last.unit and unit != last.unit:
        numbers = (test.key for test in tests if test.condition.equals is None)
        known = dict.fromkeys(numbers, last.unit) | {**expected_units}
        expected_units = {key: expected for key, expected in known.items() if expected != unit}
    unchanged_s, fault = 0.0, None
    if place := next(iter(tests)).sunshine_at:
        if value == last.value:
            unchanged_s = last.unchanged_s + daylight_s(place, last.heard_at, now)
        fault = sunshine_fault(place, value, unchanged_s, now)
    return Reading(
        value,
        now,
        retained_digest=last.retained_digest,
        is_available=last.is_available,
        unit=unit or last.unit,
        expected_units=expected_units,
        unchanged_s=unchanged_s,
        fault=fault,
    )


def after_repeat(tests: Iterable[Test], reading: Reading, value: Value, now: float) -> Reading:
    """The reading once a value of unknown age has come. That makes it no fresher."""
    verdicts, repeated = dict(reading.verdicts), reading._replace(value=value)
    for test in tests:
        if now < expiry(test, reading):
            verdict = test.verdict_at(reading, now, now)
            verdicts[test.key] = _after_value(test, verdict, test.value_in(repeated), now)
    return repeated._replace(verdicts=verdicts)


def after_cache(tests: Collection[Test], reading: Reading, value: Value, now: float) -> Reading:
    """The reading once a bridge has repeated its cache, which may begin a danger but ends none.

    A bridge that has crashed goes back to what it last saved, which may be older than the reading.
    """
    repeated = after_repeat(tests, reading, value, now)
    for test in tests:
        if is_danger(test, reading, now) and not is_danger(test, repeated, now):
            return reading
    return repeated


def is_danger(test: Test, reading: Reading, now: float) -> bool:
    """Whether the reading, or the lack of a fresh one, calls for a protection."""
    return test.protects and test.verdict_at(reading, now, now).passes != test.favourable


def after_edit(tests: Iterable[Test], reading: Reading, now: float) -> Reading:
    """The reading for these tests alone. A new or edited one starts from the last value.

    A protection that is in force stays so, unless its threshold has changed: a longer `off_delay`
    must not end the gale that it is written in.
    """
    verdicts, units, since = {}, {}, min(reading.heard_at, now)
    for test in tests:
        for key, unit in reading.expected_units.items():
            if key.startswith(test.threshold_key):  # only a new number is in the new unit
                units[test.key] = unit
        value = None if test.key in units else reading.value
        dangers = (
            _after_value(test, verdict, value, since)
            for key, verdict in reading.verdicts.items()
            if key.startswith(test.threshold_key) and test.protects
            if verdict.met != test.favourable
        )
        verdicts[test.key] = (
            reading.verdicts.get(test.key) or next(dangers, None) or at_once(test, value, since)
        )
    return reading._replace(verdicts=verdicts, expected_units=units)


def after_crash(tests: Iterable[Test], reading: Reading, now: float) -> Reading:
    """The reading after a crash, which may have lost a gust: a protection's calm begins again."""
    verdicts = dict(reading.verdicts)
    for test in tests:
        verdict = verdicts[test.key]
        if test.protects and verdict.passes == test.favourable != verdict.met:
            verdicts[test.key] = verdict._replace(passes_since=now)
    return reading._replace(verdicts=verdicts)


def at_once(test: Test, value: Value, now: float) -> Verdict:
    answer = test.answer(value, now)
    passes = test.if_unknown if answer is None else answer
    return Verdict(passes, now, passes, now, is_guess=answer is None)


def _after_value(test: Test, verdict: Verdict, value: Value, now: float) -> Verdict:
    """The verdict once this value has come; None is an unknown one."""
    verdict = _after_waiting(test, verdict, now)
    answer = test.answer(value, now, was_met=verdict.passes)
    passes = test.if_unknown if answer is None else answer
    if passes != verdict.passes:
        verdict = verdict._replace(passes=passes, passes_since=now)
    is_unknown_danger = answer is None and test.protects and passes != test.favourable
    if is_unknown_danger and verdict.met != passes:  # which waits for no delay
        return verdict._replace(met=passes, met_since=now, is_guess=True)
    # A value between the threshold and `release` only keeps things as they are.
    if verdict.is_guess and test.answer(value, now, was_met=not verdict.met) == verdict.met:
        return verdict._replace(is_guess=False)
    return verdict


def _after_waiting(test: Test, verdict: Verdict, now: float) -> Verdict:
    turns_at = test.turns_at(verdict)
    if turns_at <= max(now, verdict.passes_since):
        return Verdict(verdict.passes, verdict.passes_since, verdict.passes, turns_at)
    return verdict
