"""The course of one subject's trouble: when it begins, when it is over, and when people are told.

A blind goes offline at 12:00. That is a `Symptom`, and after its wait, at 12:01, it opens a `Case`
and there is a notice. sunbell restarts at 12:30, and for a moment cannot tell: the case stays as it
is. At 13:00 the blind answers, and ten seconds later the case is closed, with a second notice.
Should it soon go again, it must then stay well for longer before that counts.
"""

import math
from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

# How long it must be well for its case to close: the first time, after a relapse, and after more.
WELL_FOR_S = (10.0, 900.0, 3600.0)
_RELAPSE_WITHIN_S = 6 * 3600.0
_SAME_ALARM_AFTER_S = 3600.0
BATTERY_SUFFIX = "#battery"  # on the key of a device or a sensor; no topic has a #


class TroubleKind(StrEnum):
    """The worst first."""

    UNPROTECTED = "unprotected"
    OBSTRUCTED = "obstructed"
    OFFLINE = "offline"
    UNRESPONSIVE = "unresponsive"
    SILENT = "silent"
    CLOCK = "clock"
    STORAGE = "storage"
    SETTINGS = "settings"
    BATTERY = "battery"

    @property
    def rank(self) -> int:
        return list(TroubleKind).index(self)


_ALARMS = (
    TroubleKind.UNPROTECTED,
    TroubleKind.OBSTRUCTED,
)  # worth a notice even if the subject has had one
_MENDED_BY_A_PERSON = (TroubleKind.SETTINGS, TroubleKind.CLOCK)  # these are over at once


class Symptom(NamedTuple):
    kind: TroubleKind
    subject: str
    text: str  # its key under [trouble] in a language's catalogue
    fields: Mapping[str, str]  # for that text
    wait_s: float = 0.0  # anything shorter is a blip


class Health(NamedTuple):
    """How a subject is now. With no symptom and no sign that it is well, there is no telling."""

    symptoms: tuple[Symptom, ...] = ()
    is_well: bool = False
    lasts_s: float = math.inf  # until this may change, should nothing be heard


WELL, NO_TELLING = Health(is_well=True), Health()


class Case(NamedTuple):
    """Trouble that people have been told of. It outlives a restart."""

    kind: TroubleKind
    subject: str
    text: str
    fields: Mapping[str, str]
    site: str | None  # None if several sites share it
    since: float
    told_kind: TroubleKind  # that of the last notice
    told_at: float
    relapses: int = 0
    is_in_a_lull: bool = False  # it has relapsed, and is well for the moment
    ended_at: float | None = None

    @property
    def is_open(self) -> bool:
        return self.ended_at is None


# By kind of symptom, the uptime since which it has lasted. None stands for being well.
Onsets = Mapping[TroubleKind | None, float]
NO_ONSETS: Onsets = {}


class Followed(NamedTuple):
    case: Case | None
    onsets: Onsets
    is_news: bool  # a notice is due
    due_in_s: float


def follow(
    case: Case | None, onsets: Onsets, health: Health, site: str | None, now: float, uptime_s: float
) -> Followed:
    """The case, given how its subject is now."""
    if health.is_well and case and case.is_open:
        return _while_well(case, onsets.get(None, uptime_s), health, now, uptime_s)
    if not health.symptoms:
        return Followed(case, NO_ONSETS, False, health.lasts_s)
    onsets = {each.kind: onsets.get(each.kind, uptime_s) for each in health.symptoms}
    waits_s = [onsets[each.kind] + each.wait_s - uptime_s for each in health.symptoms]
    lasting = [each for each, wait_s in zip(health.symptoms, waits_s, strict=True) if wait_s <= 0]
    worst = min(lasting, key=lambda symptom: symptom.kind.rank, default=None)
    is_news = False
    if case and case.is_open:
        case = case._replace(is_in_a_lull=False)
        # After a restart, a lesser symptom may be the first to have lasted.
        if worst and not (case.kind in onsets and case.kind.rank < worst.kind.rank):
            case, is_news = _changed(case, worst, now)
    elif worst:
        since = now - (uptime_s - onsets[worst.kind])
        case, is_news = _opened(case, worst, site, since, now), True
    again_s = min([health.lasts_s, *(wait_s for wait_s in waits_s if wait_s > 0)])
    return Followed(case, onsets, is_news, again_s)


def current(cases: Mapping[str, Case]) -> dict[str, Case]:
    """The open cases, worst first. A battery is left out while its owner has worse trouble."""
    keys = {key for key, case in cases.items() if case.is_open}
    shown = keys - {key + BATTERY_SUFFIX for key in keys}
    order = sorted(shown, key=lambda key: (cases[key].kind.rank, cases[key].since, key))
    return {key: cases[key] for key in order}


def _opened(
    last: Case | None, symptom: Symptom, site: str | None, since: float, now: float
) -> Case:
    relapses = 0
    is_a_persons_doing = symptom.kind in _MENDED_BY_A_PERSON
    if last and abs(now - (last.ended_at or 0)) < _RELAPSE_WITHIN_S and not is_a_persons_doing:
        relapses = min(last.relapses + 1, len(WELL_FOR_S) - 1)
    return Case(
        kind=symptom.kind,
        subject=symptom.subject,
        text=symptom.text,
        fields=symptom.fields,
        site=site,
        since=math.floor(since),
        told_kind=symptom.kind,
        told_at=now,
        relapses=relapses,
    )


def _changed(case: Case, symptom: Symptom, now: float) -> tuple[Case, bool]:
    """The open case with this as its worst symptom, and whether that is worth a notice."""
    if symptom.subject != case.subject:  # another condition of the same sensor
        return case, False
    is_alarm = symptom.kind in _ALARMS and symptom.kind.rank < case.kind.rank
    was_told = case.told_kind is symptom.kind and abs(now - case.told_at) < _SAME_ALARM_AFTER_S
    case = case._replace(kind=symptom.kind, text=symptom.text, fields=symptom.fields)
    if is_alarm and not was_told:
        return case._replace(told_kind=symptom.kind, told_at=now), True
    return case, False


def _while_well(
    case: Case, since_s: float, health: Health, now: float, uptime_s: float
) -> Followed:
    well_for_s = 0.0 if case.kind in _MENDED_BY_A_PERSON else WELL_FOR_S[case.relapses]
    if (left_s := since_s + well_for_s - uptime_s) <= 0:
        closed = case._replace(is_in_a_lull=False, ended_at=now)
        return Followed(closed, NO_ONSETS, True, health.lasts_s)
    case = case._replace(is_in_a_lull=case.relapses > 0)
    return Followed(case, {None: since_s}, False, min(left_s, health.lasts_s))
