"""The plan, the facts and the time that every decision is made from, and what conditions say."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple, Protocol

from sunbell.control.facts import Facts, State
from sunbell.plan.timetable import Timetable
from sunbell.sensors.conditions import Judgement, Reading, Test
from sunbell.sensors.heat import Exposure, HeatState
from sunbell.sensors.modes import ModeState
from sunbell.sensors.site_conditions import SiteCondition, SiteMode, Source
from sunbell.settings.conditions import NoSuchFieldError, pick
from sunbell.settings.keep_cool import KeepCool
from sunbell.sky.timescales import FIRST_TIMESTAMP


class Conditional(Protocol):
    """A rule or a blind: it can be switched off, and may have a condition."""

    @property
    def key(self) -> str: ...
    @property
    def enabled(self) -> bool: ...
    @property
    def condition(self) -> SiteCondition | None: ...


class Basis(NamedTuple):
    """The condition that has settled an answer, and what it went by."""

    condition: SiteCondition
    judgement: Judgement | ModeState | bool  # true or false if `--given` has said what it is
    reading: Reading | None = None
    at: float = math.nan  # the time up to which the reading has aged
    asked_at: float = math.nan  # later than that, when looking ahead


class Answer(NamedTuple):
    """What a condition says."""

    met: bool | None  # None while the broker's retained messages may be on their way
    is_known: bool = True
    since: float = -math.inf
    until: float = math.inf  # when to ask again, should nothing be heard
    basis: Basis | None = None
    is_guess: bool = False  # no reading bears it out, and no `if_unknown` vouches for it

    @property
    def is_settled(self) -> bool:
        """Whether its reading is known, and no delay is running that will turn it."""
        judgement = self.basis and self.basis.judgement
        verdict = judgement.verdict if isinstance(judgement, Judgement) else None
        return self.is_known and (verdict is None or verdict.passes == verdict.met)


class Because(StrEnum):
    """The codes of the reasons that are no condition's. Their words are in languages/en.toml."""

    RULE_IS_OFF = auto()
    OUTSIDE_ITS_TIMES = auto()
    BLIND_IS_OFF = auto()
    MAX_ON = auto()
    STOPPING = auto()
    UNREACHABLE = auto()
    OVERRULED = auto()
    MOVED_LATELY = auto()
    NOT_ITS_DATE = auto()
    LOWERED_SOON = auto()
    CLOCK_UNCHECKED = auto()


class Heat(NamedTuple):
    """What a blind's `keep_cool` goes by, and what it has made of that."""

    keep_cool: KeepCool
    state: HeatState
    exposure: Exposure
    brightness: float | None  # of the sky; None if it is only taken as clear
    thermometer: Answer | None  # these two are None where there is no such sensor
    sky: Answer | None
    at: float

    @property
    def is_awaited(self) -> bool:
        return any(each.met is None for each in (self.thermometer, self.sky) if each)

    @property
    def until(self) -> float:
        """When a reading may lapse, should nothing be heard."""
        return min((each.until for each in (self.thermometer, self.sky) if each), default=math.inf)


Reason = Answer | Because


class Intent(NamedTuple):
    """What a span should be."""

    state: State | None  # None to leave it alone
    reason: Reason
    until: float = math.inf  # when to evaluate it again, should nothing be heard
    at: float = math.nan  # the time that the state is for
    claimed: bool = False  # false for a state of rest, which is not sent to what was never moved
    cause: str = "restore"  # for the event, if the plan has none for this


def is_awaited(reason: Reason) -> bool:
    """Whether nothing can be decided until the broker's retained messages have come."""
    return isinstance(reason, Answer) and reason.met is None


_MET = Answer(True)


class Sensing(NamedTuple):
    """How a decision takes the sensors. A simulation may freeze them, and let delays run on."""

    frozen_at: float | None = None  # readings grow no older than they are then
    played: frozenset[Source] = frozenset()  # but these are heard, and so age, all the same

    def frozen_for(self, source: Source | None) -> float | None:
        return None if source in self.played else self.frozen_at


LIVE = Sensing()
# Frozen before anything was heard, as in a plan: an `only_if` is met, and a protection quiet.
ASSUMED = Sensing(FIRST_TIMESTAMP)


@dataclass(slots=True)
class Present:
    """The plan and the facts at one instant. Make a new one after any new reading."""

    timetable: Timetable
    facts: Facts
    now: float
    catch_up_s: float
    sensing: Sensing = LIVE
    _answers: dict[object, Answer] = field(default_factory=dict, init=False, repr=False)

    def is_switched_on(self, part: Conditional) -> bool:
        return self.facts.switches.get(part.key, part.enabled)

    def time_after(self, ordered_at: float | None, catch_up_s: float | None = None) -> float:
        """The time to read the plan at: now, unless the clock has just stepped back over an order.

        Undoing that order, only to give it again in a moment, would flash the light.
        """
        if ordered_at and self.now < ordered_at <= self.now + (catch_up_s or self.catch_up_s):
            return min(ordered_at, self.timetable.end - 0.001)
        return self.now

    def answer(self, part: Conditional) -> Answer:
        """Whether its `only_if` is met."""
        return _MET if part.condition is None else self.ask(part.condition)

    def lets_act(self, part: Conditional) -> bool:
        """Whether it is switched on, and its condition met."""
        return self.is_switched_on(part) and bool(self.answer(part).met)

    def ask(self, condition: SiteCondition) -> Answer:
        if condition.mode:
            state = self.mode(condition.mode)
            return Answer(state.is_on, True, state.since, state.until, Basis(condition, state))
        if condition.name in self.facts.given.conditions:
            given = self.facts.given.conditions[condition.name]
            return Answer(given, basis=Basis(condition, given))
        if condition.test:
            key = condition.test, condition.name
            if key not in self._answers:  # all the blinds of a facade ask the same
                self._answers[key] = self._ask_test(condition, condition.test)
            return self._answers[key]
        if not condition.parts:
            return Answer(False)
        answers = [self.ask(part) for part in condition.parts]
        until = min(answer.until for answer in answers)
        if any(answer.met is None for answer in answers):
            return Answer(None, until=until)
        if condition.settings.negated:
            return answers[0]._replace(met=not answers[0].met)
        # One part that is met settles `any`, and one that is not settles `all`.
        settling = [answer for answer in answers if answer.met == bool(condition.settings.any_of)]
        if settling:
            first = min(settling, key=lambda answer: (answer.is_guess, not answer.is_known))
        else:  # it is as doubtful as its most doubtful part
            first = max(answers, key=lambda answer: (answer.is_guess, not answer.is_known))
        return first._replace(since=max(answer.since for answer in answers), until=until)

    def mode(self, mode: SiteMode) -> ModeState:
        if mode.name in self.facts.given.conditions:
            return ModeState(self.facts.given.conditions[mode.name])
        return mode.state(self.facts.modes.get(mode.key), self.now)

    def reading(self, source: Source) -> Reading | None:
        if source.topic not in self.facts.given.payloads:
            return self.facts.readings.get(source.key)
        with suppress(NoSuchFieldError):
            value = pick(self.facts.given.payloads[source.topic], source.field)
            return Reading(value, self.now)
        return None

    def _ask_test(self, condition: SiteCondition, test: Test) -> Answer:
        source, frozen_at = condition.source, self.sensing.frozen_for(condition.source)
        if source and self.now < (awaited := self.facts.awaited.get(source.topic, -math.inf)):
            return Answer(None, until=awaited)
        reading = source and self.reading(source)
        if reading is None and frozen_at == ASSUMED.frozen_at and not test.changes_by_itself:
            return Answer(test.favourable)
        sensed_at = self.now if frozen_at is None else frozen_at
        judgement = test.judge(reading, self.now, sensed_at)
        verdict = judgement.verdict
        expires_at = judgement.expires_at if frozen_at is None else math.inf
        until = min(judgement.turns_at, expires_at)
        basis = Basis(condition, judgement, reading, sensed_at, self.now)
        is_known = judgement.is_known or test.changes_by_itself  # a clear sky is an answer too
        return Answer(verdict.met, is_known, verdict.met_since, until, basis, _is_guess(basis))


def _is_guess(basis: Basis) -> bool:
    test, judgement = basis.condition.test, basis.judgement
    assert test is not None
    assert isinstance(judgement, Judgement)
    verdict = judgement.verdict
    if not test.changes_by_itself:
        is_unseen = not judgement.is_known or (test.protects and verdict.is_guess)
        return is_unseen and test.condition.if_unknown is None
    # With no sensor a clear sky is the plan. So is Sun that has yet to come, when looking ahead.
    if not (basis.condition.source and verdict.met and verdict.met_since <= basis.at):
        return False
    return not judgement.is_known or (verdict.is_guess and not verdict.passes)
