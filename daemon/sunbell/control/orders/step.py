"""One step of a device's machine: an input becomes triggers, and `table.py` makes the transitions.

A command that a protection refuses never gets here: the decider answers it.
"""

from typing import NamedTuple, assert_never

from sunbell.control.orders import evidence as known
from sunbell.control.orders import lamps, overrides, polling, states, timeouts
from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import Expect, Hop, Reported
from sunbell.control.orders.findings import Observation
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.policy import MOST_TRIES
from sunbell.control.orders.states import By, Machine, Progress, Signal, Status, Trigger, Wanted
from sunbell.control.orders.table import fire
from sunbell.makes.make import Grade, Motion, Presence
from sunbell.settings.limits import NO_MOVING


class Stepped(NamedTuple):
    machine: Machine
    effects: list[states.Effect]


def step(machine: Machine, event: states.Input, now: float, profile: Profile) -> Stepped:
    """The machine after one input, and what is to be done."""
    device = Draft(machine, now, profile)
    _on_input(device, event)
    after = device.machine()
    if profile.reports and after != machine and after.wanted == machine.wanted:  # the same order
        device.effects += _history_of_order(machine, after, profile)
    return Stepped(after, device.effects)


def status(machine: Machine, profile: Profile) -> Status:
    """How the device stands with its last order, as users are told."""
    if machine.evidence.is_offline:
        return Status.OFFLINE
    match machine.state:
        case states.Idle() | states.Checking():
            is_seen = profile.reports and profile.main_level in machine.evidence.seen
            return Status.CONFIRMED if is_seen else Status.UNCONFIRMED
        case states.Stuck() | states.Faulted():
            return Status.UNRESPONSIVE
        case pending if isinstance(pending, states.Halting) or pending.attempt <= MOST_TRIES:
            return Status.PENDING
    # It is past its tries. One that is only told again for safety's sake has not failed.
    wanted, reported = machine.wanted, machine.evidence.reported
    agrees = profile.habits.may_be_silent or (wanted and profile.is_at(reported, wanted.state))
    return Status.UNCONFIRMED if profile.may_misreport and agrees else Status.UNRESPONSIVE


def progress(machine: Machine, profile: Profile) -> Progress | None:
    """How far the pending order has got; None if there is none."""
    state = machine.state
    if isinstance(state, states.Moving):
        return Progress.MOVING
    if not isinstance(state, states.Due | states.UnderWay):
        return None
    if state.attempt > 1:
        has_answered = profile.main_level in machine.evidence.seen
        return Progress.RETRYING if has_answered else Progress.UNANSWERED
    return Progress.WAITING if isinstance(state, states.Due | states.Queued) else Progress.SENT


def _history_of_order(before: Machine, after: Machine, profile: Profile) -> list[states.Record]:
    """A row for the history, if the order has just failed or been confirmed."""
    state = after.state
    attempt = state.attempt if isinstance(state, states.Idle | states.Stuck) else 0
    was_under_way = isinstance(before.state, states.UnderWay)
    if was_under_way and isinstance(state, states.Stuck | states.Faulted):
        return [states.Record(Status.UNRESPONSIVE, attempt)]
    was_confirmed = status(before, profile) is Status.CONFIRMED
    if status(after, profile) is Status.CONFIRMED and not was_confirmed:
        return [states.Record(Status.CONFIRMED, attempt)]
    return []


def _on_input(device: Draft, event: states.Input) -> None:
    now, profile = device.now, device.profile
    match event:
        case states.TimePassed():
            timeouts.on_time_passed(device, event)
        case Signal.TAKEN:
            if profile.reports and isinstance(device.state, states.Queued):
                device.evidence = known.after_progress(device.evidence, now, profile)
            fire(device, Trigger.TAKEN)
        case Wanted():
            _on_wanted(device, event)
        case Reported(grade=Grade.ASSUMED):
            fire(device, overrides.judge_foreign_order(device, event))
        case Reported():
            _on_report(device, event)
        case states.Follow(levels):
            device.adjusting = device.adjusting._replace(levels=levels)
        case Signal.FREE_LEVELS:
            device.adjusting = device.adjusting.after_claim(
                device.adjusting.taken, is_by_hand=False
            )
        case Signal.LEAVE_ALONE:
            device.wanted = None
            fire(device, Trigger.RELEASED)
        case Signal.SEND_AGAIN:
            fire(device, Trigger.DEMANDED)
        case Signal.TRY_AGAIN | Presence.RECOVERED:
            fire(device, Trigger.TRY_AGAIN)
        case Signal.STOP:
            fire(device, Trigger.STOP)
        case Signal.LINK_DOWN:
            device.evidence = known.after_link_down(device.evidence, now, profile)
            _on_break_in_contact(device, Trigger.LINK_DOWN)
        case Signal.LINK_UP:
            device.evidence = known.after_link_up(device.evidence, now)
            fire(device, Trigger.LINK_UP)
        case Presence.OFFLINE:
            device.adjusting = device.adjusting.after_offline(now)
            _on_offline(device, Hop.DEVICE)
        case Presence.BRIDGE_OFFLINE:
            _on_offline(device, Hop.BRIDGE)
        case Presence.ONLINE:
            _on_restart(device, Hop.DEVICE)
        case Presence.REBOOTED:
            _on_restart(device, Hop.DEVICE)
            lamps.release_taken_levels(device)
        case Presence.BRIDGE_ONLINE:
            device.evidence = known.after_bridge_online(device.evidence, now, profile)
            # A bridge also says so without having been away, and then a motor runs on.
            if not isinstance(device.state, states.Moving):
                _on_restart(device, Hop.BRIDGE)
        case _:
            assert_never(event)


def _on_wanted(device: Draft, new: Wanted) -> None:
    """Fire what the difference between the old claim and the new one calls for, and any ban."""
    old, device.wanted = device.wanted, new
    if device.adjusting.levels:
        device.adjusting = device.adjusting.after_claim(new.state, new.by is By.HAND)
    if old and old.by is By.HAND and new.by is By.PROTECTION and old.leeway and new.leeway:
        fire(device, Trigger.PAST_LIMIT)
    elif new.demands - (old.demands if old else frozenset()):
        fire(device, Trigger.DEMANDED)
    elif old is None or old.state != new.state:
        if not (old and _would_meet_the_obstacle_again(device, old, new)):
            device.overridden_at = ()
            fire(device, Trigger.NEW_TARGET)
    elif old.off_at != new.off_at and new.by is not By.HAND:  # to renew or clear its timer
        fire(device, Trigger.DEMANDED)
    elif (old.by, old.source) != (new.by, new.source) and not device.needs_no_order():
        # A hand may have changed it unheard: ask, or else send.
        if device.profile.can_be_asked:
            fire(device, Trigger.NEW_CLAIMANT)
        elif old.by is By.HAND and device.profile.habits.has_bridge:
            fire(device, Trigger.DRIFTED)
    if new.ban:
        # An order clears what was seen, so its direction is judged from the last known place.
        position = device.evidence.believed.get(device.profile.main_level)
        if not new.ban.allows(new.state, position):
            fire(device, Trigger.MOVING_BANNED if new.ban == NO_MOVING else Trigger.CLOSING_BANNED)


def _would_meet_the_obstacle_again(device: Draft, old: Wanted, new: Wanted) -> bool:
    """Whether a cover has faulted, and the new target lies the same way as the old one."""
    main = device.profile.main_level
    if not (isinstance(device.state, states.Faulted) and device.profile.is_cover):
        return False
    far_end = 100 - old.state[main]  # taken for its position, if that is unknown
    position = device.evidence.believed.get(main, far_end)
    return bool((old.state[main] - position) * (new.state[main] - position) > 0)


def _on_report(device: Draft, report: Reported) -> None:
    """Weigh a report as evidence, find what it means, and fire that."""
    now, profile, device.fault = device.now, device.profile, report.fault or ""
    if device.evidence.is_offline and not known.is_repeat(device.evidence, report, now):
        _on_restart(device, Hop.DEVICE)  # a live report is a sign of life
    before, is_an_override = device.evidence, False
    device.evidence, sighting = known.weigh(before, report, now, profile)
    if profile.is_lamp and sighting.explained_by is not Expect.LAG:
        sighting, is_an_override = lamps.weigh_levels(device, report, sighting, before)
    if report.motion is Motion.STILL:
        fire(device, Trigger.STILL)

    observation = Observation(report, sighting, before, device)
    finding = Trigger.OVERRIDDEN if is_an_override else observation.finding()
    if finding is Trigger.UNDER_WAY:
        device.evidence = known.after_progress(device.evidence, now, profile)
    elif finding is Trigger.OVERRIDDEN:
        finding = overrides.judge_hand(device)
    elif finding is Trigger.UNCHANGED or finding is Trigger.EXCUSED_CHANGE:
        finding = overrides.judge_mismatch(device, finding)
    fire(device, finding)

    if device.adjusting.levels and not device.evidence.last_known(profile).get("on", True):
        fire(device, lamps.judge_off(device, before))
        if not isinstance(device.state, states.UnderWay):
            device.adjusting = device.adjusting.after_off()


def _on_offline(device: Draft, hop: Hop) -> None:
    """Mark the device or its bridge offline. It is still asked, slowly, in case that is wrong."""
    device.evidence = device.evidence.doubted()._replace(
        links_down=device.evidence.links_down | {hop},
        asked_at=device.now,
        questions=polling.QUESTIONS_BEFORE_GUESSING,
    )
    fire(device, Trigger.OFFLINE)


def _on_restart(device: Draft, hop: Hop) -> None:
    """Mark the device or its bridge online again. A device that speaks has a working bridge."""
    links_down = device.evidence.links_down - {hop, Hop.BRIDGE}
    device.evidence = device.evidence._replace(links_down=links_down)
    _on_break_in_contact(device, Trigger.RESTARTED)


def _on_break_in_contact(device: Draft, trigger: Trigger) -> None:
    """Forget what was seen, since the device may have changed unheard."""
    if device.profile.reports:
        device.evidence = known.after_restart(device.evidence, device.now)
        device.adjusting = device.adjusting.after_gap(
            device.evidence.believed, trigger is Trigger.RESTARTED, device.now, device.profile
        )
        fire(device, trigger)
