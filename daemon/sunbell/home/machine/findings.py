"""What a report means: an arrival, travel, an echo, a fault or a hand."""

from enum import Enum, auto
from typing import NamedTuple

from sunbell.devices.make import Motion
from sunbell.home.machine.evidence import ANSWER_S, Evidence, Expect, Reported, Sighting
from sunbell.home.machine.levels import Profile
from sunbell.home.machine.states import By, Wanted

_SLATS_SHIFT = 5  # how much further than `tolerance` the turning of slats may move a blind


class Finding(Enum):
    NOTHING = auto()  # a retained message, a bridge's cache, or a status that lags
    ECHO = auto()  # a bridge has given a cover's target as its position
    UNSEEN = auto()  # it is alive, but every level in the message may be the bridge's cache
    ARRIVED = auto()  # it is seen as wanted
    UNDER_WAY = auto()  # an order of ours has it moving, stopping or fading
    UNCHANGED = auto()  # it is seen where it was, which is not as wanted
    EXCUSED_CHANGE = auto()  # in an answer, after a restart, or by an earlier order of ours
    BY_HAND = auto()  # it says that a button did it, or it has changed with no such excuse
    FAULT = auto()  # it says that it has met an obstacle, or tripped


def is_near(evidence: Evidence, wanted: Wanted, profile: Profile) -> bool:
    """Whether a cover is as wanted, allowing for a blind that moves as its slats turn."""
    levels, slack = evidence.believed, profile.tolerance + _SLATS_SHIFT
    if "tilt" in levels and abs(levels.get("position", -100) - wanted.state["position"]) <= slack:
        levels = {**levels, "position": wanted.state["position"]}
    return profile.is_at(levels, wanted.state)


class Case(NamedTuple):
    """A report, and all that is needed to say what it means."""

    report: Reported
    sighting: Sighting
    before: Evidence
    after: Evidence
    wanted: Wanted | None
    now: float
    profile: Profile

    def finding(self) -> Finding:
        """The first that fits."""
        sighting = self.sighting
        if sighting.explained_by in (Expect.CACHE, Expect.LAG):
            return Finding.NOTHING
        if sighting.explained_by is Expect.ECHO:
            return Finding.ECHO
        if self._has_arrived():
            return Finding.ARRIVED
        if self._is_new_fault():
            return Finding.FAULT
        if self.report.by_hand or self._heads_for_another_target() or self._sets_off_unasked():
            return Finding.BY_HAND
        if self.profile.is_cover and self._targets() and (travel := self._travel()):
            return travel
        if not sighting.changed:
            return Finding.UNCHANGED if sighting.seen else Finding.UNSEEN
        if self._is_settling() and self.profile.main_level not in sighting.changed:
            return Finding.UNDER_WAY
        if (
            self._is_settling()
            and self.profile.habits.may_hide_a_bridge
            and not self._is_protection()
        ):
            return Finding.UNDER_WAY  # after an echo; a hand shows by where it comes to rest
        if sighting.explained_by or self._is_late_answer():
            return Finding.EXCUSED_CHANGE
        return Finding.BY_HAND

    def _has_arrived(self) -> bool:
        wanted, profile, motion = self.wanted, self.profile, self.report.motion
        is_news = self.sighting.seen or motion is Motion.STILL
        if not (wanted and is_news and profile.main_level in self.after.seen) or motion:
            return False
        if self._is_protection() and len(self.after.expects(Expect.ORDER, self.now)) > 1:
            return False  # an earlier order may yet take it away
        levels = self.after.believed
        if self._is_settling():
            has_stopped = self.after.motion is Motion.STILL or not self._targets()
            if profile.is_cover and has_stopped:
                return is_near(self.after, wanted, profile)
        elif "kelvin" in self.sighting.changed and "kelvin" in wanted.state:
            return profile.is_exactly_at(levels, wanted.state)
        return profile.is_at(levels, wanted.state)

    def _is_new_fault(self) -> bool:
        """A device goes on naming its last fault, so it counts only where it spoils an order."""
        if not (self.report.fault and self.wanted):
            return False
        if not self.profile.is_cover:
            return bool(self.wanted.state["on"])
        may_be_an_answer = self.now < self.before.asked_at + ANSWER_S
        if self.before.motion is Motion.STILL and self._is_settling():
            return True  # it has just stopped, and one with no position has seemed to arrive
        return bool(self._targets()) and (self.before.motion is not None or not may_be_an_answer)

    def _heads_for_another_target(self) -> bool:
        target, main = self.report.target, self.profile.main_level
        if target is None or not self.report.motion or self._is_settling_there(target):
            return False
        return all(self.profile.differ(main, target, ours) for ours in self._targets())

    def _sets_off_unasked(self) -> bool:
        return bool(self.report.motion) and not (self._targets() or self._is_settling())

    def _travel(self) -> Finding | None:
        """What a cover's report means while an order of ours may be moving it."""
        main, motion = self.profile.main_level, self.report.motion
        start, position = self.before.baseline.get(main), self.after.believed.get(main)
        is_protection = self._is_protection()
        if motion and is_protection and position is not None:
            is_right_way = (self._targets()[-1] - position) * motion > 0
            return Finding.UNDER_WAY if is_right_way else Finding.UNCHANGED
        if motion or (motion is Motion.STILL and self.before.motion):
            return Finding.UNDER_WAY
        if start is None or position is None or main not in self.sighting.changed:
            return None
        if len(self.after.expects(Expect.ORDER, self.now)) < len(self._targets()):
            return Finding.EXCUSED_CHANGE  # it has reached the target of an earlier order
        if main not in self.before.seen and self.before.motion is None:
            # It may have been moved unheard, so its first word only says where it starts from.
            is_at_rest = self.sighting.explained_by or motion is Motion.STILL
            return Finding.EXCUSED_CHANGE if is_at_rest else Finding.UNDER_WAY
        slack = self.profile.tolerance
        for target in reversed(self._targets()):
            if min(start, target) - slack <= position <= max(start, target) + slack:
                is_overtaken = is_protection and target != self._targets()[-1]
                return Finding.EXCUSED_CHANGE if is_overtaken else Finding.UNDER_WAY
        # A make that tells when it stops is judged there: its positions on the way may jump.
        can_wait = self.profile.habits.tells_motion and not is_protection
        return Finding.UNDER_WAY if can_wait else Finding.BY_HAND

    def _is_late_answer(self) -> bool:
        """Whether a switch or light is as an order left it, or is first heard since one."""
        orders, on = self.before.expects(Expect.ORDER, self.now), self.after.believed.get("on")
        if self.profile.is_cover or not orders:
            return False
        return "on" not in self.before.seen or any(order.levels["on"] == on for order in orders)

    def _targets(self) -> list[float]:
        """Where our orders that have not yet been carried out send a cover."""
        orders = self.before.expects(Expect.ORDER, self.now)
        return [order.levels[self.profile.main_level] for order in orders]

    def _is_protection(self) -> bool:
        return self.wanted is not None and self.wanted.by is By.PROTECTION

    def _is_settling(self) -> bool:
        return bool(self.before.expects(Expect.SETTLING, self.now))

    def _is_settling_there(self, target: float) -> bool:
        """Whether it is the last order's target, which it may still name as it turns its slats."""
        main, settling = self.profile.main_level, self.before.expects(Expect.SETTLING, self.now)
        return any(not self.profile.differ(main, target, each.levels[main]) for each in settling)
