"""Every transition of a device. docs/architecture.md lists them in one table.

`step` takes a machine and one input, and gives the next machine and the effects. The usual way:

    Idle -> Due -> Queued -> Sent -> Moving -> Idle

Each input has one method of `_Step`, named `on_...`, which goes through the states. A report is
first weighed by `evidence.py` and named by `findings.py`, and then each finding has such a method.
A state that a method does not name stays as it is. A new case is a new branch, and never a flag.

A command that a protection refuses never gets here: see `home/devices/commands.py`.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

from sunbell.devices.make import Grade, Motion, Presence
from sunbell.home.machine import evidence as known
from sunbell.home.machine import lamps
from sunbell.home.machine.evidence import Evidence, Expect, Expectation, Link, Reported, Sighting
from sunbell.home.machine.findings import Case, Finding, is_near
from sunbell.home.machine.levels import Profile
from sunbell.home.machine.states import (
    Adjust,
    Ask,
    By,
    Checking,
    Due,
    Effect,
    Faulted,
    Follow,
    Halt,
    Halting,
    Idle,
    Input,
    Lapsed,
    LookAgain,
    Machine,
    Moving,
    NoteHand,
    Queued,
    Record,
    SaidToBeThere,
    Send,
    Sent,
    Signal,
    Status,
    Stuck,
    TimePassed,
    Trouble,
    Wanted,
    Withdraw,
)
from sunbell.settings.devices import DeviceState, is_start, is_stop
from sunbell.settings.limits import NO_MOVING

MOST_TRIES = 4
_MOST_PUT_BACKS, _PUT_BACKS_WITHIN_S = 3, 3600.0
_RECENT_S = 300.0  # a device that was seen there this lately needs no order
_WAIT_FOR_ANSWER_S = 2.0
_FIRST_QUESTION_S = 3.0  # after an order
_COME_TO_REST_S = 2.0  # after a motor says that it is still, its position or a fault may follow
_STOPS_APART_S, _STOPS_TO_OBEY = 2.0, 3
_PROTECTION_TRIES_APART_S = (5.0, 5.0, 20.0)  # in place of `travel`, until it is seen to set off
_PROTECTION_SILENCE_S = 10.0  # on its way
_QUESTIONS_APART_S = (2.0, 5.0, 10.0, 30.0, 60.0, 300.0, 600.0)
_QUESTIONS_BEFORE_GUESSING = 4
_MOST_PROMPT_QUESTIONS = 8  # in one try, so that no answer can keep a question going
_RETRIES_APART_S = (60.0, 120.0, 300.0, 600.0)  # once it is stuck, if the order is essential
_SLOW_RETRY_S = 600.0  # for any other, and against someone who insists

_UnderWay = Queued | Sent | SaidToBeThere | Moving


class Stepped(NamedTuple):
    machine: Machine
    effects: list[Effect]


def step(machine: Machine, event: Input, now: float, profile: Profile) -> Stepped:
    """The machine after one input, and what is to be done."""
    work = _Step(machine, now, profile)
    work.take(event)
    after = Machine(work.state, work.wanted, work.evidence, work.put_backs, work.adjusting)
    if profile.reports and after.wanted == machine.wanted:  # and so it is the same order
        was_under_way = isinstance(machine.state, _UnderWay)
        attempt = after.state.attempt if isinstance(after.state, Idle | Stuck) else 0
        was_confirmed = status(machine, profile) is Status.CONFIRMED
        if isinstance(after.state, Stuck | Faulted) and was_under_way:
            work.effects.append(Record(Status.UNRESPONSIVE, attempt))
        elif status(after, profile) is Status.CONFIRMED and not was_confirmed:
            work.effects.append(Record(Status.CONFIRMED, attempt))
    return Stepped(after, work.effects)


def status(machine: Machine, profile: Profile) -> Status:
    if machine.evidence.is_offline:
        return Status.OFFLINE
    match machine.state:
        case Idle() | Checking():
            is_seen = profile.reports and profile.main_level in machine.evidence.seen
            return Status.CONFIRMED if is_seen else Status.UNCONFIRMED
        case Stuck() | Faulted():
            return Status.UNRESPONSIVE
        case Halting():
            return Status.PENDING
        case owed if owed.attempt <= MOST_TRIES:
            return Status.PENDING
    # It is past its tries. One that is only told again for safety's sake has not failed.
    wanted, last_word = machine.wanted, machine.evidence.reported
    agrees = profile.habits.may_be_silent or (wanted and profile.is_at(last_word, wanted.state))
    return Status.UNCONFIRMED if _may_be_misreported(profile) and agrees else Status.UNRESPONSIVE


def is_banned(machine: Machine, profile: Profile) -> bool:
    """Whether an order is owed that a protection forbids. Only a seen position will do here."""
    wanted = machine.wanted
    if not (wanted and wanted.ban and isinstance(machine.state, Due | Halting)):
        return False
    return not wanted.ban.allows(wanted.state, machine.evidence.seen.get(profile.main_level))


class _Step:
    """The working copy of a machine, for the length of one step."""

    def __init__(self, machine: Machine, now: float, profile: Profile) -> None:
        self.state, self.wanted, self.evidence, self.put_backs, self.adjusting = machine
        self.now, self.profile = now, profile
        self.effects: list[Effect] = []

    def take(self, event: Input) -> None:
        match event:
            case TimePassed():
                self.on_time(event.turn_at, event.lapses_at)
            case Wanted():
                self.on_wanted(event)
            case Reported(grade=Grade.ASSUMED):
                self.on_assumed(event)
            case Reported():
                self.on_report(event)
            case Follow(levels):
                self.adjusting = self.adjusting._replace(levels=levels)
            case Signal.FADE_BEGINS:
                self.adjusting = self.adjusting._replace(taken=frozenset())
            case Signal.TAKEN:
                self.on_taken()
            case Signal.LEAVE_ALONE:
                self.on_left_alone()
            case Signal.SEND_AGAIN:
                self.start_order(must_send=True)
            case Signal.TRY_AGAIN | Presence.RECOVERED:
                if isinstance(self.state, Stuck | Faulted):
                    self.start_order(must_send=True)
            case Signal.STOP:
                self.on_stop()
            case Signal.LINK_DOWN:
                self.evidence = known.after_link_down(self.evidence, self.now, self.profile)
                self.doubt(has_restarted=False)
            case Signal.LINK_UP:
                self.on_link_up()
            case Presence.OFFLINE:
                self.on_offline(Link.DEVICE)
            case Presence.BRIDGE_OFFLINE:
                self.on_offline(Link.BRIDGE)
            case Presence.ONLINE:
                self.on_return(Link.DEVICE)
            case Presence.REBOOTED:
                self.on_return(Link.DEVICE)
                self.give_back_taken_levels()
            case Presence.BRIDGE_ONLINE:
                self.on_bridge_online()
            case _:
                assert_never(event)

    # What is wanted

    def on_wanted(self, new: Wanted) -> None:
        old, self.wanted = self.wanted, new
        if self.adjusting.levels:
            self.adjusting = self.adjusting.after_claim(new.state, new.by is By.HAND)
        if old and old.by is By.HAND and self.is_protected() and old.leeway and new.leeway:
            self.put_back()  # the hand has gone past a protection's limit
        elif new.demands - (old.demands if old else frozenset()):
            self.start_order(must_send=True)
        elif old is None or old.state != new.state:
            if not (old and self.would_meet_the_obstacle_again(old, new)):
                self.start_order()
        elif old.off_at != new.off_at and new.by is not By.HAND:  # to renew or clear its timer
            self.start_order(must_send=True)
        elif (old.by, old.source) != (new.by, new.source):
            self.on_another_claimant(old)
        if new.ban:
            self.obey_ban(new)

    def start_order(self, must_send: bool = False) -> None:
        """Begin the first try. Without `must_send`, skip it if the device was lately seen there."""
        if self.wanted is None:
            return
        if isinstance(self.state, Queued):
            self.effects.append(Withdraw())
        self.put_backs = ()
        match self.state:
            case _ if must_send:
                self.state = Due(must_send=True)
            case Idle() | Checking() | Due() if self.was_lately_seen_there():
                self.state = Idle()
            case Checking(since) if self.profile.main_level not in self.evidence.seen:
                self.state = Due(not_before=since + self.wait_after_restart_s())
            case Due(attempt=1) | Halting():  # it goes on waiting, for the new state
                pass
            case Idle() | Checking():
                self.state = Due()
            case _:  # the order before may have moved it, or may yet
                self.state = Due(must_send=True)

    def on_another_claimant(self, old: Wanted) -> None:
        """The state is the same, but a hand may have changed it unheard: ask, or else send."""
        if isinstance(self.state, Idle | Checking | Stuck) and not self.was_lately_seen_there():
            if self.profile.can_be_asked:
                self.evidence = self.evidence.doubted()
                self.state = Due(not_before=self.now + _WAIT_FOR_ANSWER_S)
            elif old.by is By.HAND and self.profile.habits.has_bridge:
                self.state = Due()

    def obey_ban(self, wanted: Wanted) -> None:
        """An order clears what was seen, so its direction is judged from the last known place."""
        assert wanted.ban is not None
        if wanted.ban.allows(wanted.state, self.evidence.believed.get(self.profile.main_level)):
            return
        match self.state:
            case Queued(attempt):
                self.effects.append(Withdraw(forbidden=True))
                self.state = Due(attempt)
            case Sent() | SaidToBeThere() | Moving() if wanted.ban != NO_MOVING:
                self.state = Halting()
            case Due() if self.evidence.is_moving and self.is_closing_against_a_ban():
                self.state = Halting()  # by an order from before a restart
            case Idle() if wanted.ban != NO_MOVING and not self.profile.reports:
                if self.evidence.expects(Expect.ORDER, self.now):  # it may be on its way yet
                    self.state = Halting()

    def on_left_alone(self) -> None:
        if isinstance(self.state, Queued):
            self.effects.append(Withdraw())
        if not isinstance(self.state, Checking):
            self.state = Idle()
        self.wanted = None

    def on_stop(self) -> None:
        self.yield_to_hand()
        self.effects.append(Halt())
        self.evidence, self.state = self.evidence.doubted(), Checking(self.now, has_restarted=False)

    # The links

    def on_taken(self) -> None:
        if not (isinstance(self.state, Queued) and self.wanted):
            return
        attempt = self.state.attempt
        if not self.profile.reports:
            self.state = Idle(attempt)
            if self.profile.is_cover:
                on_its_way = Expectation(
                    Expect.ORDER, self.now + self.profile.travel_s, self.wanted.state
                )
                self.evidence = self.evidence._replace(expectations=(on_its_way,))
            return
        self.evidence = known.after_progress(self.evidence, self.now, self.profile)
        # A device that is there already may say nothing, and then only a question can tell.
        will_be_silent = self.last_word_agrees() and not self.profile.can_be_asked
        will_be_silent |= self.profile.habits.may_be_silent
        is_believable = will_be_silent and not self.evidence.is_offline
        self.state = (SaidToBeThere if is_believable else Sent)(attempt, self.now)

    def on_link_up(self) -> None:
        self.evidence = known.after_link_up(self.evidence, self.now)
        match self.state:
            case Checking(_, has_restarted):
                self.state = Checking(self.now, has_restarted)
            case Due(attempt, must_send=False):
                self.state = Due(attempt, False, self.now + self.wait_after_restart_s())

    def on_offline(self, link: Link) -> None:
        links_down = self.evidence.links_down | {link}
        # It is asked, in case that is wrong, but only at the slower pace.
        self.evidence = self.evidence.doubted()._replace(
            links_down=links_down, asked_at=self.now, questions=_QUESTIONS_BEFORE_GUESSING
        )
        if link is Link.DEVICE:
            away_since = min(self.adjusting.away_since, self.now)
            self.adjusting = self.adjusting._replace(away_since=away_since)
        if isinstance(self.state, SaidToBeThere | Moving):  # its silence now means nothing
            self.state = Sent(self.state.attempt, self.state.since)

    def on_return(self, link: Link) -> None:
        """The device or its bridge has restarted. A device that speaks has a working bridge."""
        now_up = {link, Link.BRIDGE}
        self.evidence = self.evidence._replace(links_down=self.evidence.links_down - now_up)
        self.doubt(has_restarted=True)

    def on_bridge_online(self) -> None:
        """A bridge also says so without having been away, and then a motor runs on undisturbed."""
        self.evidence = known.after_bridge_online(self.evidence, self.now, self.profile)
        if not isinstance(self.state, Moving):
            self.on_return(Link.BRIDGE)

    def doubt(self, has_restarted: bool) -> None:
        """It may have changed unheard: ask again, and begin afresh whatever is owed.

        Without `has_restarted`, it is only sunbell that has been away.
        """
        if not self.profile.reports:
            return
        self.evidence = known.after_restart(self.evidence, self.now)
        self.adjusting = self.adjusting.after_gap(
            self.evidence.believed, has_restarted, self.now, self.profile
        )
        match self.state:
            case Faulted():
                pass
            case Queued():  # it has yet to go, so it will come after the restart
                pass
            case _ if self.is_protected() and not self.is_only_dimmed():
                self.state = Due(must_send=True)
            case _ if (
                has_restarted and self.wanted and self.wanted.off_at and not self.is_a_hands()
            ):
                self.state = Due(must_send=True)  # a reboot loses its timer
            case Idle() | Checking():
                self.state = Checking(self.now, has_restarted)
            case Due(must_send=True):
                self.state = Due(must_send=True)
            case _:
                self.state = Due(not_before=self.now + self.wait_after_restart_s())

    # Reports

    def on_report(self, report: Reported) -> None:
        if self.evidence.is_offline and not known.is_repeat(self.evidence, report, self.now):
            self.on_return(Link.DEVICE)  # a live report is a sign of life
        before = self.evidence
        self.evidence, sighting = known.weigh(before, report, self.now, self.profile)
        is_a_hand = False
        if self.profile.is_lamp and sighting.explained_by is not Expect.LAG:
            sighting, is_a_hand = self.weigh_levels(report, sighting, before)
        case = Case(report, sighting, before, self.evidence, self.wanted, self.now, self.profile)
        if isinstance(self.state, Halting) and report.motion is Motion.STILL:
            self.state = Due()
        match finding := Finding.BY_HAND if is_a_hand else case.finding():
            case Finding.NOTHING:
                pass
            case Finding.ARRIVED:
                self.on_arrived()
            case Finding.UNDER_WAY:
                self.on_under_way()
            case Finding.ECHO | Finding.UNSEEN:
                self.on_heard_but_not_seen(finding, report)
            case Finding.UNCHANGED | Finding.EXCUSED_CHANGE:
                self.on_seen_not_as_wanted(finding)
            case Finding.BY_HAND:
                self.on_hand()
            case Finding.FAULT:
                self.on_fault(report.fault or "")
            case _:
                assert_never(finding)
        if self.adjusting.levels and not self.evidence.last_known(self.profile).get("on", True):
            self.on_lamp_off(before)

    def on_assumed(self, report: Reported) -> None:
        """Someone has given an order to a device that never reports. Only a protection minds."""
        wanted, main = self.wanted, self.profile.main_level
        if not (wanted and self.is_protected() and isinstance(self.state, Idle)):
            return
        if report.motion:
            is_undone = (wanted.state[main], report.motion) in ((0, Motion.UP), (100, Motion.DOWN))
        elif wanted.leeway:
            is_undone = main in report.levels and not wanted.leeway.allows(report.levels)
        else:
            is_undone = main in report.levels and not self.profile.is_at(
                report.levels, wanted.state
            )
        if not is_undone:
            return
        orders = self.evidence.expects(Expect.ORDER, self.now)
        if orders and report.motion is None and 0 < report.levels[main] < 100:
            self.state = replace(self.state, repeat_at=orders[-1].until)  # it may be on its way
        else:
            self.put_back()

    def on_arrived(self) -> None:
        match self.state:
            case Due(must_send=False) if self.was_lately_seen_there():
                self.state = Idle()
            case Queued(attempt) | Sent(attempt) | SaidToBeThere(attempt) | Moving(attempt):
                self.finish(attempt)
            case Stuck(attempt):
                self.finish(attempt)
            case Faulted():
                self.finish(1)

    def on_under_way(self) -> None:
        self.evidence = known.after_progress(self.evidence, self.now, self.profile)
        match self.state:
            case Queued(attempt) | Sent(attempt) | SaidToBeThere(attempt) | Moving(attempt):
                self.state = Moving(attempt, self.now)
            case Idle(attempt) | Stuck(attempt) if attempt and self.wanted:  # by a late order
                self.state = Moving(attempt, self.now)
            case Due() if self.is_closing_against_a_ban():  # its stops were lost, or never sent
                self.state = Halting()
            case Halting(attempt, _, False) if attempt > _STOPS_TO_OBEY and self.evidence.is_moving:
                self.state = Halting(reverses=True)

    def on_heard_but_not_seen(self, finding: Finding, report: Reported) -> None:
        """An echo, or a message that may be all cache. If it says it is there, ask whether."""
        match self.state:
            case Stuck() as stuck:
                self.try_again_in_time(stuck)
            case _ if not (report.levels and self.last_word_agrees()):
                pass
            case SaidToBeThere(attempt) if finding is Finding.UNSEEN and self.must_take_its_word():
                self.take_its_word(attempt)  # said twice, so the second time it has arrived
            case Queued(attempt):
                self.state = SaidToBeThere(attempt, self.now)
            case Sent(attempt, since) | SaidToBeThere(attempt, since) | Moving(attempt, since):
                self.state = SaidToBeThere(attempt, since)
                if self.evidence.questions < _MOST_PROMPT_QUESTIONS:  # which has it asked at once
                    self.evidence = self.evidence._replace(asked_at=-math.inf)

    def on_seen_not_as_wanted(self, finding: Finding) -> None:
        """It is not as wanted, and no hand has been seen to do that."""
        has_changed = finding is Finding.EXCUSED_CHANGE
        match self.state:
            case Checking(_, has_restarted) if has_changed or not self.profile.is_cover:
                has_come_on = has_changed and self.evidence.believed.get("on")
                if has_come_on and self.wanted is None and self.may_be_a_pump():
                    self.wanted = Wanted({"on": False}, By.REST)
                self.on_change_during_a_gap(has_restarted)
            case Idle(0) if has_changed:
                self.on_unheard_change(has_restarted=False)
            case Idle(attempt) if has_changed and self.evidence.expects(Expect.SETTLING, self.now):
                self.retry(attempt)  # it was not there after all
            case Idle() if has_changed and self.is_a_hands():
                self.on_change_during_a_gap(has_restarted=False)
            case Idle() if has_changed:  # it has left unheard
                self.retry(0)
            case Due() as due if has_changed and self.is_for_a_lamp_that_is_on(due):
                if not self.evidence.believed.get("on"):
                    self.yield_to_hand()
            case Due(1, False):  # the answer that it waited for
                self.state = Due()
            case SaidToBeThere(attempt, since) if not self.last_word_agrees():
                self.state = Sent(attempt, since)
            case Moving(attempt) if has_changed:  # that was the move of an earlier order
                self.state = Sent(attempt, self.now)
            case Stuck() as stuck:
                self.try_again_in_time(stuck)

    def on_change_during_a_gap(self, has_restarted: bool) -> None:
        """A switch may be a pump that has rebooted, so it goes off again, whoever wanted that."""
        if self.may_be_a_pump() and self.wanted and not self.wanted.state["on"]:
            self.state = Due()
        else:
            self.on_unheard_change(has_restarted)

    def on_unheard_change(self, has_restarted: bool) -> None:
        """A cover can only have been moved. A switch or light is taken to have rebooted."""
        wanted = self.wanted
        if self.is_only_dimmed() and not self.evidence.believed.get("on"):
            self.yield_to_hand()
        elif self.is_against_a_protection():
            self.state = Due()
        elif self.profile.is_cover:
            self.yield_to_hand()
        elif wanted is None or wanted.by is By.REST:
            self.wanted = None  # someone may have switched it on, if only by its mains
        elif wanted.by is not By.HAND:
            self.state = Due()
        elif not self.evidence.believed.get("on") and (has_restarted or self.profile.rests_on):
            self.lapse()  # a hand is no reason to start again, but a rule or its rest may be
        else:
            self.yield_to_hand()

    def on_hand(self) -> None:
        if not self.is_against_a_protection():
            self.yield_to_hand()
            return
        match self.state:
            case Idle() | Checking():
                self.put_back()
            case Moving(attempt):
                self.retry(attempt)

    def on_fault(self, fault: str) -> None:
        if isinstance(self.state, Due):  # it is from before the order that is owed
            self.on_seen_not_as_wanted(Finding.UNCHANGED)
        elif not isinstance(self.state, Faulted):
            self.state = Faulted(fault)
            self.effects += [Withdraw(), Trouble.FAULT]

    # Time

    def on_time(self, turn_at: float, lapses_at: float) -> None:
        if Link.BROKER in self.evidence.links_down:
            return
        match self.state:
            case Checking(since, has_restarted):
                self.guess_if_it_does_not_answer(since, has_restarted)
            case Sent(attempt, since) if self.wait_and_ask(since, self.patience_s(attempt)):
                self.retry(attempt)
            case SaidToBeThere(attempt, since):
                if self.wait_and_ask(since, self.patience_s(attempt)):
                    self.on_never_seen_there(attempt)
            case Moving(attempt, since) if self.wait_and_ask(since, self.silence_s(attempt)):
                self.on_coming_to_rest(attempt)
            case Halting() as halting:
                self.halt(halting)
        # These follow the others, which may have just led to them.
        if isinstance(self.state, Stuck) and self.wait_until(self.state.retry_at):
            self.state = Due(self.state.attempt + 1)
        if isinstance(self.state, Idle) and self.is_to_be_told_again(self.state):
            self.state = Due(self.state.attempt + 1, must_send=True)
        is_left_with_the_broker = isinstance(self.state, Stuck) and self.profile.retains_orders
        if isinstance(self.state, Due | Queued) or is_left_with_the_broker:
            answer_at = self.state.not_before if isinstance(self.state, Due) else -math.inf
            if self.wait_until(max(lapses_at, answer_at)):
                self.lapse()
        if isinstance(self.state, Due):
            self.send_if_free(self.state, turn_at)
        if self.adjusting.levels:
            self.adjust_if_due()
        if self.wait_until(self.next_question_at()):
            self.ask()
            self.look_again_at(self.next_question_at())

    def send_if_free(self, due: Due, turn_at: float) -> None:
        assert self.wanted is not None
        if is_banned(Machine(due, self.wanted, self.evidence), self.profile):
            return
        if self.evidence.is_offline and not self.is_protected():
            # "Offline" may be wrong, so something that may be on or out is told all the same.
            may_be_on = due.must_send or due.attempt > 1 or not self.last_word_agrees()
            if not (is_stop(self.wanted.state) and may_be_on):
                return
        send_at = due.not_before if self.is_protected() else max(due.not_before, turn_at)
        if not self.wait_until(send_at):
            return
        if self.is_for_a_lamp_that_is_on(due) and self.evidence.believed.get("on"):
            self.send_if_still_on(due)
        else:
            self.send(due)

    def send_if_still_on(self, due: Due) -> None:
        """Ask the lamp first. If it cannot be asked, go by its last word, retained or not."""
        evidence, can_be_asked = self.evidence, self.profile.can_be_asked
        if can_be_asked and "on" not in evidence.seen:
            pass  # it is being asked, as any device is that is in doubt
        elif can_be_asked and self.now > evidence.seen_at + lamps.JUST_SEEN_S:
            self.evidence = evidence.doubted()
        elif evidence.reported.get("on"):
            self.send(due)
        else:
            self.evidence = evidence._replace(baseline=evidence.reported)
            self.yield_to_hand()

    def send(self, due: Due) -> None:
        assert self.wanted is not None
        self.state = Queued(due.attempt)
        only_dims = self.is_only_dimmed() or self.is_for_a_lamp_that_is_on(due)
        self.effects.append(Send(self.with_open_levels(self.wanted), due.attempt, only_dims))
        if self.profile.reports:
            state = self.wanted.state
            self.evidence = known.after_order(self.evidence, state, self.now, self.profile)

    def halt(self, halting: Halting) -> None:
        """Few motors confirm a stop, so it is repeated until one says that it is still.

        One that cannot be stopped is sent all the way back, which no ban forbids.
        """
        if not (self.wanted and self.wanted.ban):
            self.state = Due()
        elif self.wait_until(halting.not_before):
            self.evidence, self.state, back_to = self.evidence.doubted(), Due(), None
            reverses = halting.reverses or not self.profile.can_stop
            if self.profile.stops_by_position and self.profile.main_level in self.evidence.baseline:
                back_to, reverses = self.evidence.baseline, False
            if reverses:
                back_to = {"position": 100} if "position" in self.wanted.state else {"extended": 0}
                self.evidence = known.after_order(self.evidence, back_to, self.now, self.profile)
            self.effects.append(Halt(back_to))
            if halting.attempt < MOST_TRIES and self.profile.reports:
                again_at = self.now + _STOPS_APART_S
                self.state = Halting(halting.attempt + 1, again_at, reverses)
                self.look_again_at(again_at)

    def on_never_seen_there(self, attempt: int) -> None:
        if self.is_protected() and attempt < MOST_TRIES:
            self.retry(attempt)
        else:
            self.take_its_word(attempt)

    def on_coming_to_rest(self, attempt: int) -> None:
        """It has stopped or fallen silent on its way. Short of its target, that was a hand."""
        assert self.wanted is not None
        main, levels = self.profile.main_level, self.evidence.believed
        if not self.profile.is_cover or main not in levels or self.evidence.is_moving:
            self.retry(attempt)  # if it last said that it was moving, a report has been lost
        elif is_near(self.evidence, self.wanted, self.profile):
            self.finish(attempt)
        elif not self.profile.differ(main, levels[main], self.wanted.state[main]):
            self.retry(attempt)  # only its slats are wrong
        elif self.is_against_a_protection():
            self.retry(attempt)
        else:
            self.yield_to_hand()

    def guess_if_it_does_not_answer(self, since: float, has_restarted: bool) -> None:
        """With no answer after a restart, go by its last word, and send where that is in doubt."""
        evidence, profile, wanted = self.evidence, self.profile, self.wanted
        if profile.main_level in evidence.seen:
            more = Expect.ANSWER, Expect.CORRECTION
            if not (self.unseen_levels() or any(evidence.expects(k, self.now) for k in more)):
                self.state = Idle()
            return
        keeps_asking = profile.can_be_asked and evidence.questions < _QUESTIONS_BEFORE_GUESSING
        if wanted is None or evidence.is_offline or keeps_asking:
            return
        if not self.wait_until(since + self.wait_after_restart_s()):
            return
        is_claimed = wanted.by in (By.RULE, By.SUN) and not self.is_only_dimmed()
        has_last_word = profile.main_level in evidence.reported and not profile.habits.may_be_silent
        if has_last_word and not self.last_word_agrees():
            self.evidence = evidence._replace(baseline=evidence.reported)
            if is_claimed:
                self.state = Due()
            else:
                self.on_change_during_a_gap(has_restarted)
        elif is_claimed and profile.habits.has_bridge and not profile.is_cover:
            self.state = Due()  # a bridge's cache outlives a power cut, unlike a relay's state

    def wait_and_ask(self, since: float, length_s: float) -> bool:
        """Ask the device near the start and the end of a wait, and say whether that has run out."""
        end, asked_at = since + length_s, self.evidence.asked_at
        if self.profile.can_be_asked and self.evidence.motion is not Motion.STILL:
            times = [max(end - _WAIT_FOR_ANSWER_S, since)]
            if not isinstance(self.state, Moving):
                times.append(since + (0.0 if self.last_word_agrees() else _FIRST_QUESTION_S))
            due = [time for time in times if asked_at < time < end and self.wait_until(time)]
            if due:
                self.ask()
        if self.evidence.expects(Expect.ANSWER, self.now):
            end = max(end, self.evidence.asked_at + _WAIT_FOR_ANSWER_S)
        return self.wait_until(end)

    def wait_until(self, time: float) -> bool:
        """Have the machine looked at again at that time, and say whether it has come."""
        self.look_again_at(time)
        return self.now >= time

    def look_again_at(self, time: float) -> None:
        if self.now < time < math.inf:
            self.effects.append(LookAgain(time))

    # A lamp's curve or fade

    def adjust_if_due(self) -> None:
        evidence = self.evidence
        machine = Machine(self.state, self.wanted, evidence, adjusting=self.adjusting)
        levels, due_at = lamps.next_step(machine, self.profile)
        due_at = max(due_at, lamps.answers_awaited_until(evidence, self.now, self.profile))
        if not self.wait_until(due_at):
            if self.wait_until(lamps.check_at(self.adjusting, evidence)):
                self.ask(self.levels_read_singly(self.adjusting.unchecked))
        elif not lamps.must_ask_first(machine, self.now, self.profile):
            self.adjusting = self.adjusting.after_step(
                levels, evidence.believed, self.now, self.profile
            )
            self.effects.append(Adjust(levels))
            self.adjust_if_due()  # which sets the time of the next try
        elif self.profile.habits.mixes_in_cache:
            self.ask(self.levels_read_singly(levels))
            self.look_again_at(self.now + lamps.JUST_SEEN_S)
        elif evidence.asked_at <= evidence.seen_at or self.wait_until(self.next_slow_question_at()):
            self.ask()
            self.look_again_at(self.next_slow_question_at())

    def with_open_levels(self, wanted: Wanted) -> Wanted:
        """An order to switch on carries the levels from the start."""
        if not (self.adjusting.levels and wanted.state["on"]):
            self.adjusting = self.adjusting.afresh()
            return wanted
        levels = self.adjusting.open_levels(wanted.state)
        stepped = self.adjusting.after_step(levels, self.evidence.believed, self.now, self.profile)
        self.adjusting = stepped._replace(unanswered=0)  # an order has tries of its own
        return wanted._replace(state={**wanted.state, **levels})

    def weigh_levels(
        self, report: Reported, sighting: Sighting, before: Evidence
    ) -> tuple[Sighting, bool]:
        """The sighting less the levels that it follows, and whether it shows a hand.

        So does an "off" that the question before a step has found: a step must not undo that.
        """
        if sighting.explained_by is Expect.CACHE:
            if not self.profile.habits.has_bridge:
                self.adjusting = self.adjusting.after_retained(report)
            return sighting, False
        if self.adjusting.has_had_its_mains_off(sighting, self.now):
            self.give_back_taken_levels()
        old, named = self.adjusting, self.wanted.state if self.wanted else {}
        self.adjusting = old.after_report(report, sighting, before, self.now, self.profile)
        if old.levels and sighting.seen.get("on") and before.believed.get("on") is False:
            self.evidence = self.evidence._replace(asked_at=-math.inf)  # its answers are stale
        is_found_off = old.levels and sighting.seen.get("on") is False and before.seen.get("on")
        is_a_hand = (
            self.adjusting.taken - old.taken
            or ("kelvin" in named and old.shown.is_turned_to_a_colour(report, before, self.now))
            or (is_found_off and isinstance(self.state, Idle))
        )
        changed = sighting.changed.difference(old.levels.keys() - named.keys())
        return sighting._replace(changed=changed), bool(is_a_hand) and not self.is_protected()

    def on_lamp_off(self, before: Evidence) -> None:
        """A step that has crossed with a person's "off" may switch it on again: undo that."""
        is_by_hand = before.believed.get("on") and self.wanted and self.wanted.by is By.HAND
        if is_by_hand and lamps.may_switch_it_on_again(self.adjusting, self.now, self.profile):
            coming_on = Expectation(Expect.CORRECTION, self.now + lamps.JUST_SEEN_S)
            self.evidence = self.evidence.expecting(self.now, coming_on)
            self.state = Due(must_send=True)
        if not isinstance(self.state, _UnderWay):
            self.adjusting = self.adjusting.afresh()

    def as_a_hands(self, levels: DeviceState) -> DeviceState:
        """Its levels less those that go on following. What a rule had named, the hand now has."""
        if self.adjusting.levels and self.wanted:
            self.adjusting = self.adjusting.after_claim(self.wanted.state, is_a_hands=True)
        left_out = {*self.adjusting.open_levels({})}
        if self.adjusting.shown.in_colour:  # to send this state again must not make it white
            left_out.add("kelvin")
        return {name: level for name, level in levels.items() if name not in left_out}

    def levels_read_singly(self, names: Collection[str]) -> list[str]:
        """Those of these levels that it has, if each of them takes a question."""
        has = self.evidence.reported if self.profile.habits.mixes_in_cache else ()
        return sorted(name for name in names if name in has)

    def give_back_taken_levels(self) -> None:
        """Its mains have been off, which is how many lamps are switched."""
        taken, wanted = self.adjusting.taken, self.wanted
        self.adjusting = self.adjusting.afresh()
        if taken and wanted and wanted.by is By.HAND:
            state = {name: level for name, level in wanted.state.items() if name not in taken}
            self.wanted = wanted._replace(state=state)
            self.effects.append(NoteHand(state))

    # Moves that several transitions share

    def finish(self, attempt: int) -> None:
        self.state = Idle(attempt)
        # A blind that its slats have shifted never quite meets its order, which is done even so.
        if self.profile.is_cover and len(self.evidence.expects(Expect.ORDER, self.now)) == 1:
            self.evidence = self.evidence.not_expecting(Expect.ORDER)

    def take_its_word(self, attempt: int) -> None:
        """End the order unconfirmed, and measure later changes from where it was sent."""
        assert self.wanted is not None
        baseline = {**self.evidence.believed, **self.wanted.state}
        self.evidence = self.evidence.not_expecting(Expect.ORDER, Expect.SETTLING, Expect.ECHO)
        self.evidence = self.evidence._replace(baseline=baseline, seen={})
        self.state = Idle(attempt)
        if self.is_protected() and _may_be_misreported(self.profile):
            self.state = Idle(attempt, repeat_at=self.now + _retry_pause_s(attempt))

    def retry(self, attempt: int) -> None:
        if attempt < MOST_TRIES:
            self.state = Due(attempt + 1)
            return
        pause_s = math.inf  # until it is heard from
        if self.is_essential():
            pause_s = _retry_pause_s(attempt)
        self.state = Stuck(attempt, self.now, self.now + pause_s)
        if attempt == MOST_TRIES:
            self.effects.append(Trouble.UNRESPONSIVE)

    def put_back(self) -> None:
        """Undo a hand for a protection, but do not fight for ever with someone who insists."""
        lately = [at for at in self.put_backs if self.now < at + _PUT_BACKS_WITHIN_S]
        self.put_backs = (*lately[-_MOST_PUT_BACKS - 1 :], self.now)
        self.state = Due(must_send=True)
        if len(lately) >= _MOST_PUT_BACKS:
            self.state = Stuck(MOST_TRIES, self.now, self.now + _SLOW_RETRY_S)
        if len(lately) == _MOST_PUT_BACKS:
            self.effects.append(Trouble.MOVED_AGAINST_PROTECTION)

    def lapse(self) -> None:
        """Give up an order whose reason is over. If it may have started something, stop that."""
        assert self.wanted is not None
        state, profile, believed = self.wanted.state, self.profile, self.evidence.believed
        self.state = Idle()
        self.effects.append(Withdraw())
        if believed.get("on") or profile.is_at(believed, state):  # its claim may go on holding it
            return
        self.wanted = None
        self.effects.append(Lapsed())
        if (
            is_start(state)
            and not profile.rests_on
            and (profile.retains_orders or not profile.is_unnamed)
        ):
            self.wanted = Wanted({"extended": 0} if profile.is_cover else {"on": False}, By.REST)
            self.start_order()

    def try_again_in_time(self, stuck: Stuck) -> None:
        """It has been heard from, so another try is worth making."""
        self.state = replace(stuck, retry_at=min(stuck.retry_at, stuck.since + _SLOW_RETRY_S))

    def yield_to_hand(self) -> None:
        levels, state = self.evidence.believed, None
        if self.profile.main_level in levels:
            state = self.as_a_hands(levels) if levels.get("on", True) else {"on": False}
        leeway = self.wanted.leeway if self.wanted else None
        self.wanted, self.state = Wanted(state, By.HAND, leeway=leeway) if state else None, Idle()
        self.evidence = self.evidence.not_expecting(Expect.ORDER, Expect.SETTLING)
        self.effects += [Withdraw(), NoteHand(state)]
        if state and self.profile.retains_orders:  # or the old order would come back to it
            rests_at = self.now + self.profile.travel_s * self.profile.is_cover
            self.state = Due(must_send=True, not_before=rests_at)

    def ask(self, names: Sequence[str] = ()) -> None:
        """Ask for these levels, or else for all that matter."""
        wanted = self.wanted.state if self.wanted else [self.profile.main_level]
        names = names or [
            *dict.fromkeys([*wanted, *self.levels_read_singly(self.adjusting.levels)])
        ]
        self.evidence = known.after_question(self.evidence, names, self.now, self.profile)
        self.effects.append(Ask(names))

    # Questions that several transitions ask

    def is_protected(self) -> bool:
        return self.wanted is not None and self.wanted.by is By.PROTECTION

    def is_a_hands(self) -> bool:
        return self.wanted is not None and self.wanted.by is By.HAND

    def may_be_a_pump(self) -> bool:
        """Whether it is a switch that the settings run at times, and otherwise keep off."""
        profile = self.profile
        return not (profile.is_cover or profile.is_lamp or profile.is_unnamed or profile.rests_on)

    def is_against_a_protection(self) -> bool:
        """Whether a protection has it, and leaves a hand no room to put it where it is."""
        leeway, levels = self.wanted and self.wanted.leeway, self.evidence.believed
        is_free = leeway and self.profile.main_level in levels and leeway.allows(levels)
        return self.is_protected() and not is_free

    def is_essential(self) -> bool:
        """Whether the order is tried for ever: a protection's, or one to go off or come in."""
        return self.wanted is not None and (self.is_protected() or is_stop(self.wanted.state))

    def is_to_be_told_again(self, idle: Idle) -> bool:
        is_seen = self.profile.main_level in self.evidence.seen
        return self.is_protected() and not is_seen and self.wait_until(idle.repeat_at)

    def is_only_dimmed(self) -> bool:
        """Whether a limit has a lamp that no rule wants on."""
        return self.wanted is not None and self.wanted.switched_on_by in (By.HAND, By.REST)

    def is_for_a_lamp_that_is_on(self, due: Due) -> bool:
        """Whether the order only dims a lamp that no rule wants on, or gives its brightness back.

        It says "on" as any order does, so it must not go to a lamp that has been switched off.
        """
        wanted = self.wanted
        if wanted is None or due.attempt > 1 or (due.must_send and not self.is_protected()):
            return False
        gives_back = wanted.by in (By.HAND, By.REST) and "brightness" in wanted.state
        return self.is_only_dimmed() or gives_back

    def is_closing_against_a_ban(self) -> bool:
        orders = self.evidence.expects(Expect.ORDER, self.now)
        ban = self.wanted.ban if self.wanted else None
        if not (orders and ban) or ban == NO_MOVING or self.evidence.motion is Motion.STILL:
            return False
        return not ban.allows(
            orders[-1].levels, self.evidence.believed.get(self.profile.main_level)
        )

    def last_word_agrees(self) -> bool:
        wanted = self.wanted
        return wanted is not None and self.profile.is_at(self.evidence.reported, wanted.state)

    def was_lately_seen_there(self) -> bool:
        evidence, wanted = self.evidence, self.wanted
        return (
            self.now < evidence.seen_at + _RECENT_S
            and wanted is not None
            and self.profile.is_exactly_at(evidence.seen, wanted.state)
            and not (self.profile.retains_orders or evidence.is_moving)
            and not evidence.expects(Expect.ORDER, self.now)
        )

    def must_take_its_word(self) -> bool:
        return not (self.profile.can_be_asked or self.is_protected())

    def would_meet_the_obstacle_again(self, old: Wanted, new: Wanted) -> bool:
        main = self.profile.main_level
        if not (isinstance(self.state, Faulted) and self.profile.is_cover):
            return False
        far_end = 100 - old.state[main]  # taken for its position, if that is unknown
        position = self.evidence.believed.get(main, far_end)
        return bool((old.state[main] - position) * (new.state[main] - position) > 0)

    def unseen_levels(self) -> set[str]:
        """The levels that matter and that it can tell, but has not since its order or restart."""
        wanted = self.wanted.state.keys() if self.wanted else set()
        matter = {self.profile.main_level, *(wanted & self.evidence.reported.keys())}
        return matter - self.evidence.seen.keys()

    def next_question_at(self) -> float:
        """When to ask, outside the wait for an order. It is infinite if there is no need."""
        evidence = self.evidence
        if not self.profile.can_be_asked or isinstance(self.state, _UnderWay):
            return math.inf
        if evidence.is_offline and isinstance(self.state, Idle | Checking):
            return math.inf
        is_in_doubt = self.profile.main_level not in evidence.seen
        if is_in_doubt or (isinstance(self.state, Checking) and self.unseen_levels()):
            return self.next_slow_question_at()
        if self.is_protected() or self.profile.is_watched:  # a hand's report may have been lost
            return max(evidence.asked_at, evidence.seen_at) + _QUESTIONS_APART_S[-1]
        return math.inf

    def next_slow_question_at(self) -> float:
        evidence = self.evidence
        return evidence.asked_at + _nth(_QUESTIONS_APART_S, evidence.questions)

    def wait_after_restart_s(self) -> float:
        """How long an answer may take, or a bridge to begin listening."""
        profile = self.profile
        return _WAIT_FOR_ANSWER_S if profile.can_be_asked or profile.habits.has_bridge else 0.0

    def patience_s(self, attempt: int) -> float:
        """How long a try is waited for."""
        if self.is_protected() and attempt <= len(_PROTECTION_TRIES_APART_S):
            return min(_nth(_PROTECTION_TRIES_APART_S, attempt), self.profile.travel_s)
        return self.profile.travel_s

    def silence_s(self, attempt: int) -> float:
        """How long a silence on its way means that it has come to rest."""
        if self.evidence.motion is Motion.STILL:
            return _COME_TO_REST_S
        if self.is_protected() and attempt < MOST_TRIES:
            return min(_PROTECTION_SILENCE_S, self.profile.travel_s)
        return self.profile.travel_s


def _may_be_misreported(profile: Profile) -> bool:
    """Whether its last word may be an echo or a guess, with no question to settle that."""
    habits = profile.habits
    return not profile.can_be_asked and (habits.mixes_in_cache or habits.may_be_silent)


def _retry_pause_s(attempt: int) -> float:
    """The pause after this try of an order that is never given up."""
    return _nth(_RETRIES_APART_S, attempt - MOST_TRIES + 1)


def _nth(pauses_s: tuple[float, ...], number: int) -> float:
    """The pause with that number, from 1. The last one repeats."""
    return pauses_s[min(max(number, 1), len(pauses_s)) - 1]
