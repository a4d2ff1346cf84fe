"""What a report means: an arrival, travel, an echo, a fault or a hand."""

from sunbell.control.orders.draft import Draft
from sunbell.control.orders.evidence import ANSWER_S, Evidence, Expect, Reported, Sighting
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.states import By, Trigger, Wanted
from sunbell.makes.make import Motion

_SLATS_SHIFT = 5  # how much further than `tolerance` the turning of slats may move a blind


def is_near(evidence: Evidence, wanted: Wanted, profile: Profile) -> bool:
    """Whether a cover is as wanted, allowing for a blind that moves as its slats turn."""
    levels, slack = evidence.believed, profile.tolerance + _SLATS_SHIFT
    if "tilt" in levels and abs(levels.get("position", -100) - wanted.state["position"]) <= slack:
        levels = {**levels, "position": wanted.state["position"]}
    return profile.is_at(levels, wanted.state)


class Observation:
    """A report, with the evidence from before and after it."""

    def __init__(self, report: Reported, sighting: Sighting, before: Evidence, device: Draft):
        self.report, self.sighting = report, sighting
        self.before, self.after = before, device.evidence
        self.wanted, self.now, self.profile = device.wanted, device.now, device.profile
        self.is_protected = device.is_held_by(By.PROTECTION)
        self.settling = before.expects(Expect.SETTLING, device.now)  # from an order of ours
        self.orders = before.expects(Expect.ORDER, device.now)  # ours, not yet carried out

    @property
    def targets(self) -> list[float]:
        """The main level that each of those orders sets, oldest first."""
        return [order.levels[self.profile.main_level] for order in self.orders]

    def finding(self) -> Trigger | None:
        """What the report means. The first that fits counts."""
        sighting = self.sighting
        if sighting.explained_by in (Expect.CACHE, Expect.LAG):
            return None  # a retained message, a bridge's cache, or a status that lags
        if sighting.explained_by is Expect.ECHO:
            return Trigger.ECHO if self._gives_target() else Trigger.ALIVE
        if self._has_arrived():
            return Trigger.ARRIVED
        if self._is_new_fault():
            return Trigger.FAULT
        if self.report.by_hand or self._heads_for_another_target() or self._sets_off_unasked():
            return Trigger.OVERRIDDEN
        if self.profile.is_cover and self.targets and (travel := self._travel()):
            return travel
        if not sighting.seen:
            return Trigger.UNSEEN if self._gives_target() else Trigger.ALIVE
        if not sighting.changed:
            return Trigger.UNCHANGED
        if self.settling and self.profile.main_level not in sighting.changed:
            return Trigger.UNDER_WAY
        if self.settling and self.profile.habits.may_hide_a_bridge and not self.is_protected:
            return Trigger.UNDER_WAY  # after an echo; a hand shows by where it comes to rest
        if sighting.explained_by or self._is_late_answer():
            return Trigger.EXCUSED_CHANGE
        return Trigger.OVERRIDDEN

    def _gives_target(self) -> bool:
        """Whether the report has levels, and with them the device is said to be as wanted."""
        wanted, reported = self.wanted, self.after.reported
        return bool(self.report.levels and wanted and self.profile.is_at(reported, wanted.state))

    def _has_arrived(self) -> bool:
        """Whether it is newly seen at its target, and at rest."""
        wanted, profile, motion = self.wanted, self.profile, self.report.motion
        is_news = self.sighting.seen or motion is Motion.STILL
        if not (wanted and is_news and profile.main_level in self.after.seen) or motion:
            return False
        if self.is_protected and len(self.after.expects(Expect.ORDER, self.now)) > 1:
            return False  # an earlier order may yet take it away
        levels = self.after.believed
        if self.settling:
            has_stopped = self.after.motion is Motion.STILL or not self.targets
            if profile.is_cover and has_stopped:
                return is_near(self.after, wanted, profile)
        elif "kelvin" in self.sighting.changed and "kelvin" in wanted.state:
            return profile.is_exactly_at(levels, wanted.state)
        return profile.is_at(levels, wanted.state)

    def _is_new_fault(self) -> bool:
        """Whether it names a fault that spoils an order. A device goes on naming an old one."""
        if not (self.report.fault and self.wanted):
            return False
        if not self.profile.is_cover:
            return bool(self.wanted.state["on"])
        may_be_an_answer = self.now < self.before.asked_at + ANSWER_S
        if self.before.motion is Motion.STILL and self.settling:
            return True  # it has just stopped, and one with no position has seemed to arrive
        return bool(self.targets) and (self.before.motion is not None or not may_be_an_answer)

    def _heads_for_another_target(self) -> bool:
        """Whether a moving cover names a target that is not ours."""
        target, main = self.report.target, self.profile.main_level
        if target is None or not self.report.motion:
            return False
        # It may still name the last order's target as it turns its slats.
        ours = self.targets + [order.levels[main] for order in self.settling]
        return all(self.profile.differ(main, target, each) for each in ours)

    def _sets_off_unasked(self) -> bool:
        return bool(self.report.motion) and not (self.targets or self.settling)

    def _travel(self) -> Trigger | None:
        """What a cover's report means while an order of ours may be moving it."""
        main, motion = self.profile.main_level, self.report.motion
        start, position = self.before.baseline.get(main), self.after.believed.get(main)
        if motion and self.is_protected and position is not None:
            is_right_way = (self.targets[-1] - position) * motion > 0
            return Trigger.UNDER_WAY if is_right_way else Trigger.UNCHANGED
        if motion or (motion is Motion.STILL and self.before.motion):
            return Trigger.UNDER_WAY
        if start is None or position is None or main not in self.sighting.changed:
            return None
        if len(self.after.expects(Expect.ORDER, self.now)) < len(self.targets):
            return Trigger.EXCUSED_CHANGE  # it has reached the target of an earlier order
        if main not in self.before.seen and self.before.motion is None:
            # It may have been moved unheard, so its first report only says where it starts from.
            is_at_rest = self.sighting.explained_by or motion is Motion.STILL
            return Trigger.EXCUSED_CHANGE if is_at_rest else Trigger.UNDER_WAY
        slack = self.profile.tolerance
        for target in reversed(self.targets):
            if min(start, target) - slack <= position <= max(start, target) + slack:
                is_overtaken = self.is_protected and target != self.targets[-1]
                return Trigger.EXCUSED_CHANGE if is_overtaken else Trigger.UNDER_WAY
        # A make that tells when it stops is judged there: its positions on the way may jump.
        can_wait = self.profile.habits.tells_motion and not self.is_protected
        return Trigger.UNDER_WAY if can_wait else Trigger.OVERRIDDEN

    def _is_late_answer(self) -> bool:
        """Whether a switch or light is as an order left it, or is first heard since one."""
        if self.profile.is_cover or not self.orders:
            return False
        return "on" not in self.before.seen or self.after.believed.get("on") in self.targets
