"""The conditions on the lines of `table.py`. None of them changes anything."""

from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Expect
from sunbell.control.orders.policy import MOST_TRIES
from sunbell.control.orders.states import By, Halting
from sunbell.makes.make import Motion
from sunbell.settings.limits import NO_MOVING

_STOPS_TO_OBEY = 3


def is_claimed(device: Draft) -> bool:
    return device.wanted is not None


def is_a_retry(device: Draft) -> bool:
    return device.attempt > 1


def has_had_an_order(device: Draft) -> bool:
    return device.attempt > 0 and device.wanted is not None


def can_be_skipped(device: Draft) -> bool:
    return not device.is_forced() and device.needs_no_order()


def may_await_an_answer(device: Draft) -> bool:
    """Whether it is a first try that goes only if the device is not at its target."""
    return device.attempt == 1 and not device.is_forced()


def never_reports(device: Draft) -> bool:
    return not device.profile.reports


def reports_another_state(device: Draft) -> bool:
    return not device.reports_target()


def may_obey_in_silence(device: Draft) -> bool:
    """Whether no report need follow the order: its make sends none, or it is there already."""
    is_there_unconfirmed = device.reports_target() and not device.profile.can_be_asked
    may_be_silent = is_there_unconfirmed or device.profile.habits.may_be_silent
    return may_be_silent and not device.evidence.is_offline


def must_be_believed(device: Draft) -> bool:
    """Whether to say twice that it is there is enough, since it cannot be asked."""
    return not (device.profile.can_be_asked or device.policy.needs_confirmation)


def must_try_for_confirmation(device: Draft) -> bool:
    return device.policy.needs_confirmation and device.attempt < MOST_TRIES


def is_protections_order(device: Draft) -> bool:
    """Whether a protection wants this state, and does not merely dim a lamp that someone has on."""
    wanted = device.wanted
    return wanted is not None and wanted.by is By.PROTECTION and not wanted.only_dims


def relies_on_its_timer(device: Draft) -> bool:
    """Whether the device's timer is to end a short run. A reboot loses that timer."""
    wanted = device.wanted
    return wanted is not None and bool(wanted.off_at) and wanted.by is not By.HAND


def may_be_moving_unheard(device: Draft) -> bool:
    """Whether it never reports, and its last order went less than `travel` ago."""
    return not device.profile.reports and bool(device.expects(Expect.ORDER))


def seems_still(device: Draft) -> bool:
    """Whether it has not said that it moves, and no order may be on its way."""
    return not (device.evidence.is_moving or device.expects(Expect.ORDER))


def may_be_closing_against_a_ban(device: Draft) -> bool:
    """Whether the last order that went out is one that a ban on closing forbids, and may yet act.

    Its stops may have been lost, or the order may be from before a restart.
    """
    orders, evidence = device.expects(Expect.ORDER), device.evidence
    ban = device.wanted.ban if device.wanted else None
    if not (orders and ban) or ban == NO_MOVING or evidence.motion is Motion.STILL:
        return False
    return not ban.allows(orders[-1].levels, evidence.believed.get(device.profile.main_level))


def is_seen_closing_against_a_ban(device: Draft) -> bool:
    return device.evidence.is_moving and may_be_closing_against_a_ban(device)


def ignores_stops(device: Draft) -> bool:
    """Whether it still moves after the stops that it should have obeyed."""
    assert isinstance(device.state, Halting)
    was_told_to_stop = device.attempt > _STOPS_TO_OBEY and not device.state.reverses
    return was_told_to_stop and device.evidence.is_moving
