"""Noticing a hand: whether a device that is not as wanted was put there by a person.

`findings.py` tells that where one report shows it. Here are the cases that no report shows: a
change that went unheard, a cover that stops short, and a device that does not answer or report.
Each `judge_...` gives the trigger for `table.py`, or None if nothing is to be done.
"""

from sunbell.control.orders import lamps, polling
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Expect, Reported
from sunbell.control.orders.findings import is_near
from sunbell.control.orders.states import By, Checking, Due, Idle, Trigger, Wanted
from sunbell.makes.make import Motion


def judge_hand(device: Draft) -> Trigger:
    """Whether a person's move stands. It does unless a protection forbids the device's place."""
    leeway, levels = device.wanted and device.wanted.leeway, device.evidence.believed
    is_allowed = leeway and device.profile.main_level in levels and leeway.allows(levels)
    is_defied = device.is_held_by(By.PROTECTION) and not is_allowed
    return Trigger.DEFIED if is_defied else Trigger.OVERRIDDEN


def judge_mismatch(device: Draft, finding: Trigger) -> Trigger | None:
    """Why a device is seen away from its target, when its report does not show a hand.

    `finding` is EXCUSED_CHANGE if it has changed, but a restart or a late answer may explain that,
    and else UNCHANGED. The result is the trigger to fire in its place, or None for none.
    """
    has_changed = finding is Trigger.EXCUSED_CHANGE
    match device.state:
        case Checking() if has_changed or not device.profile.is_cover:
            has_come_on = has_changed and device.is_believed_on()
            if has_come_on and device.wanted is None and device.profile.may_be_a_pump:
                device.wanted = Wanted({"on": False}, By.REST)
            return _judge_change_in_a_gap(device)
        case Idle(attempt=0) if has_changed:
            return _judge_unheard_change(device)
        case Idle() if has_changed:
            if device.expects(Expect.SETTLING):
                return Trigger.FELL_SHORT  # it had only seemed to arrive
            return _judge_change_in_a_gap(device) if device.is_held_by(By.HAND) else Trigger.DRIFTED
        case Due() if has_changed and lamps.is_order_for_a_lit_lamp(device):
            return None if device.is_believed_on() else Trigger.OVERRIDDEN
    return finding


def judge_stop(device: Draft) -> Trigger:
    """Why a device has stopped or fallen silent on its way. Short of its target, it is a hand."""
    assert device.wanted is not None
    profile, main, levels = device.profile, device.profile.main_level, device.evidence.believed
    if not profile.is_cover or main not in levels or device.evidence.is_moving:
        return Trigger.FELL_SHORT  # if it last said that it was moving, a report has been lost
    if is_near(device.evidence, device.wanted, profile):
        return Trigger.ARRIVED
    if not profile.differ(main, levels[main], device.target[main]):
        return Trigger.FELL_SHORT  # only its slats are wrong
    return judge_hand(device)


def judge_check(device: Draft, since: float) -> Trigger | None:
    """How the check of a device ends. If it never answers, its last report is the answer."""
    evidence, profile, wanted = device.evidence, device.profile, device.wanted
    if device.is_seen():
        more_may_come = device.expects(Expect.ANSWER) or device.expects(Expect.CORRECTION)
        return None if more_may_come or polling.unseen_levels(device) else Trigger.ANSWERED
    keeps_asking = profile.can_be_asked and evidence.questions < polling.QUESTIONS_BEFORE_GUESSING
    if wanted is None or evidence.is_offline or keeps_asking:
        return None
    if not device.wait_until(since + polling.wait_after_restart_s(profile)):
        return None
    is_planned = wanted.by in (By.RULE, By.SUN) and not wanted.only_dims
    has_reported = profile.main_level in evidence.reported and not profile.habits.may_be_silent
    if has_reported and not device.reports_target():
        device.evidence = evidence._replace(baseline=evidence.reported)
        return Trigger.DRIFTED if is_planned else _judge_change_in_a_gap(device)
    if is_planned and profile.habits.has_bridge and not profile.is_cover:
        return Trigger.DRIFTED  # a bridge's cache outlives a power cut, unlike a relay's state
    return None


def judge_foreign_order(device: Draft, report: Reported) -> Trigger | None:
    """Whether someone else's order, to a device that never reports, defies a protection."""
    wanted, main, levels = device.wanted, device.profile.main_level, report.levels
    if not (wanted and wanted.by is By.PROTECTION and isinstance(device.state, Idle)):
        return None
    if report.motion:
        is_leaving = (wanted.state[main], report.motion) in ((0, Motion.UP), (100, Motion.DOWN))
        return Trigger.DEFIED if is_leaving else None
    if main not in levels:
        return None
    leeway = wanted.leeway
    if leeway.allows(levels) if leeway else device.profile.is_at(levels, wanted.state):
        return None
    if device.expects(Expect.ORDER) and report.motion is None and 0 < levels[main] < 100:
        return Trigger.MAYBE_DEFIED
    return Trigger.DEFIED


def _judge_change_in_a_gap(device: Draft) -> Trigger | None:
    """Why a device has changed while out of contact. A pump that is on goes off in any case."""
    if device.profile.may_be_a_pump and device.wanted and not device.target["on"]:
        return Trigger.DRIFTED
    return _judge_unheard_change(device)


def _judge_unheard_change(device: Draft) -> Trigger | None:
    """Why a device has changed unheard: a cover was moved, and a switch or light has rebooted."""
    wanted, is_off = device.wanted, not device.is_believed_on()
    if wanted and wanted.only_dims and is_off:
        return Trigger.OVERRIDDEN
    if judge_hand(device) is Trigger.DEFIED:
        return Trigger.DRIFTED
    if device.profile.is_cover:
        return Trigger.OVERRIDDEN
    if wanted is None or wanted.by is By.REST:
        device.wanted = None  # someone may have switched it on, if only by its mains
        return None
    if wanted.by is not By.HAND:
        return Trigger.DRIFTED
    has_restarted = isinstance(device.state, Checking) and device.state.has_restarted
    if is_off and (has_restarted or device.profile.rests_on):
        return Trigger.LAPSED  # a hand is no reason to start again, but a rule or its rest may be
    return Trigger.OVERRIDDEN
