"""What the Sun on its windows claims of a blind."""

import math
from dataclasses import replace

from sunbell.control.cooling import sense, shuts_by
from sunbell.control.devices.decision import Claim
from sunbell.control.home import Cooling, SiteBlind, SiteDevice, SiteRule, Switchable
from sunbell.control.orders.states import By, Wanted
from sunbell.control.present import Answer, Because, Present
from sunbell.plan.blinds import Shading
from sunbell.plan.civil import local_time
from sunbell.plan.moves import SHORTEST_RISE_S
from sunbell.sensors.conditions import Judgement
from sunbell.sensors.heat import STEP_S, step_of
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.devices import DeviceState


class SunClaims:
    """The claims of a device's windows. `last` is what has been wanted of it, from `since` on."""

    def __init__(
        self, device: SiteDevice, last: Wanted | None, since: float | None, present: Present
    ) -> None:
        self.device, self.last, self.since, self.present = device, last, since, present
        self.unmet: list[Claim] = []  # of windows that hold back, each with its reason
        self.until = math.inf  # when to evaluate it again
        self.changed_at = -math.inf  # the last planned change
        self.is_awaited = False
        self.claims = [claim for blind in device.blinds if (claim := self._of_window(blind))]
        if len(self.claims) > 1:
            self.claims = _most_closed_first(self.claims)

    def _of_window(self, blind: SiteBlind) -> Claim | None:
        present = self.present
        time, shading = present.time_after(self.since), self._shading(blind)
        self.until = min(self.until, shading.next_change(time))
        self.changed_at = max(self.changed_at, shading.last_change(time))
        setting = shading.setting(time)
        claim = self._against_heat(blind, blind.cooling, time) if blind.cooling else None
        if setting and not claim:
            claim = self._in_the_sun(blind, setting, time)
        if not (setting or _is_in_dates(blind, time)):
            self.unmet.append(Claim(By.SUN, blind.window.name, None, reason=Because.NOT_ITS_DATE))
        if present.is_switched_on(blind):
            return self._not_raised_briefly(blind, claim, time)
        return claim

    def _against_heat(self, blind: SiteBlind, cooling: Cooling, time: float) -> Claim | None:
        """The claim of its `keep_cool`. No claim against glare is lower."""
        heat, name = sense(cooling, self.present), blind.window.name
        if not self.present.is_switched_on(blind):
            self.unmet.append(Claim(By.SUN, name, None, reason=Because.BLIND_IS_OFF))
            return None
        if heat.is_awaited:
            self.is_awaited, self.until = True, min(self.until, heat.until)
        if not heat.state.is_shut:
            if _is_in_dates(blind, time):
                self.unmet.append(Claim(By.SUN, name, None, reason=heat))
            return None
        if cooling.only_if:
            answer = self._depend_on(self.present.ask(cooling.only_if))
            if not self._follows_the_sun(blind, bool(answer.met), time):
                reason = Because.MOVED_LATELY if answer.met else answer
                self.unmet.append(Claim(By.SUN, name, None, reason=reason))
                return None
        return Claim(By.SUN, name, self._shut(blind), reason=heat)

    def _in_the_sun(
        self, blind: SiteBlind, setting: tuple[float, float], time: float
    ) -> Claim | None:
        present, name = self.present, blind.window.name
        if not present.is_switched_on(blind):
            if not blind.cooling:  # which has said so
                self.unmet.append(Claim(By.SUN, name, None, reason=Because.BLIND_IS_OFF))
            return None
        answer = self._answer(blind)
        if not self._follows_the_sun(blind, bool(answer.met), time):
            reason = Because.MOVED_LATELY if answer.met else answer
            self.unmet.append(Claim(By.SUN, name, None, reason=reason))
            return None
        state = self._state_for(blind, setting)
        if self._stays_closed_for(name):
            state = {**state, "position": 0}
        reason = answer if answer.met else Because.MOVED_LATELY
        return Claim(By.SUN, name, state, self._shading(blind).sunny_until(time), reason)

    def _not_raised_briefly(
        self, blind: SiteBlind, claim: Claim | None, time: float
    ) -> Claim | None:
        """The claim, raising it no higher than it can stay for an hour, as conditions are now.

        With no claim it would go to rest, so the window may claim it only to keep it down.
        """
        last, name = self.last, blind.window.name
        unhindered = claim.state if claim and claim.state else self.device.rest
        if last is None or unhindered["position"] <= last.state.get("position", 100):
            return claim
        is_leaving_the_sun = (last.by, last.source) == (By.SUN, name)
        # A hand and a moment hold by themselves, and a claim of the Sun's would end that.
        is_leaving_a_span = last.by is By.RULE and not last.demands
        if not (claim or is_leaving_the_sun or is_leaving_a_span) or self._a_span_has_it():
            return claim
        coming = self._coming_from_the_sun(time)
        if claim or coming or is_leaving_the_sun:
            coming += self._coming_from_rules(time)
        lowest = min(coming, key=_opening, default=unhindered)
        if lowest["position"] >= unhindered["position"]:
            return claim
        kept = lowest if lowest["position"] > last.state["position"] else last.state
        if claim:
            self.unmet.append(claim._replace(reason=Because.LOWERED_SOON))
            return claim._replace(state={**unhindered, "position": kept["position"]})
        return Claim(By.SUN, name, kept, reason=Because.LOWERED_SOON)

    def _coming_from_the_sun(self, time: float) -> list[DeviceState]:
        """The lowest that each of its windows calls for within the hour."""
        coming, last = [], time + SHORTEST_RISE_S
        for blind in filter(self.present.is_switched_on, self.device.blinds):
            shading = self._shading(blind)
            if shading.lowest_setting(time, last):
                first = self._may_shade_from(blind, time, last)
                if first <= last and (setting := shading.lowest_setting(first, last)):
                    coming.append(self._state_for(blind, setting))
            if blind.cooling and self._is_shut_for_heat_by(blind.cooling, last):
                coming.append(self._shut(blind))
        return coming

    def _is_shut_for_heat_by(self, cooling: Cooling, last: float) -> bool:
        if cooling.only_if and not self._depend_on(self.present.ask(cooling.only_if)).met:
            return False
        if shuts := shuts_by(cooling, sense(cooling, self.present), last):
            self.until = min(self.until, step_of(self.present.now) + STEP_S)  # the sky may change
        return shuts

    def _may_shade_from(self, blind: SiteBlind, time: float, last: float) -> float:
        """When its condition is met, looking no further than `last`; or else infinity.

        Each condition stays as it is now, but for a window's `sunny` with no reading: the sky is
        then taken as clear, and so the plan knows when it will be met.
        """
        answer = self._answer(blind)
        if answer.met or not (answer.basis and blind.condition):
            return time if answer.met else math.inf
        sunny, judgement = answer.basis.condition, answer.basis.judgement
        is_taken_as_clear = isinstance(judgement, Judgement) and not judgement.is_known
        if not (isinstance(sunny.test, SunnyTest) and sunny.name and is_taken_as_clear):
            return math.inf
        while time <= last and not (ahead := sunny.test.judge(None, time, time)).verdict.met:
            time = ahead.turns_at
        facts = self.present.facts
        given = facts.given._replace(conditions={**facts.given.conditions, sunny.name: True})
        once_sunny = replace(self.present, facts=replace(facts, given=given)).ask(blind.condition)
        return time if once_sunny.met else math.inf

    def _coming_from_rules(self, time: float) -> list[DeviceState]:
        """The states of those that begin or fire within the hour."""
        next_begin = self.present.timetable.next_begin
        return [
            state
            for rule, state in self.device.rules
            if next_begin(rule.key, self.present.now) <= time + SHORTEST_RISE_S and self._acts(rule)
        ]

    def _a_span_has_it(self) -> bool:
        timetable, now = self.present.timetable, self.present.now
        rules = (rule for rule, _ in self.device.rules if timetable.stretch(rule.key, now).active)
        return any(map(self.present.lets_act, rules))

    def _shading(self, blind: SiteBlind) -> Shading:
        return self.present.timetable.shading[blind.key]

    def _state_for(self, blind: SiteBlind, setting: tuple[float, float]) -> DeviceState:
        """For a planned setting, which is a share of the glass. Its bounds are the motor's own."""
        planned, tilt = map(round, setting)
        least, most = blind.settings.min_position, blind.settings.max_position
        # Where `min_position` holds the plan up, the Sun may be calling for all the glass.
        position = self.device.settings.position_that_uncovers(planned if planned > least else 0)
        return self._state(blind, min(max(position, least), most), tilt)

    def _shut(self, blind: SiteBlind) -> DeviceState:
        """Against heat, which open slits would let in, it goes past its `sill_at`."""
        return self._state(blind, blind.settings.min_position, 0)

    def _state(self, blind: SiteBlind, position: int, tilt: int) -> DeviceState:
        state = {"position": position} | ({"tilt": tilt} if blind.settings.slats else {})
        return self.device.settings.reachable(state)

    def _acts(self, rule: SiteRule) -> bool:
        return self.present.is_switched_on(rule) and bool(self._answer(rule).met)

    def _answer(self, part: Switchable) -> Answer:
        return self._depend_on(self.present.answer(part))

    def _depend_on(self, answer: Answer) -> Answer:
        """The answer, noted as one that the claims depend on."""
        self.until = min(self.until, answer.until)
        self.is_awaited |= answer.met is None
        return answer

    def _stays_closed_for(self, window_name: str) -> bool:
        """A blind that only opens and closes is closed once, until the Sun leaves the window."""
        wanted = self.last
        if self.device.settings.has_position or wanted is None:
            return False
        return (wanted.by, wanted.source, wanted.state.get("position")) == (By.SUN, window_name, 0)

    def _follows_the_sun(self, blind: SiteBlind, is_met: bool, time: float) -> bool:
        """Whether the blind shades: as its condition says, but with one change in an interval."""
        wanted, since = self.last, self.since
        if not (blind.condition and wanted and since):
            return is_met
        follows = (wanted.by, wanted.source) == (By.SUN, blind.window.name)
        would_move = is_met != follows and (follows or wanted.by is By.REST)
        if would_move and since <= time < (free_at := since + blind.settings.interval_s):
            self.until = min(self.until, free_at)
            return follows
        return is_met


def _is_in_dates(blind: SiteBlind, time: float) -> bool:
    settings = blind.settings
    if not (settings.dates or settings.except_dates):
        return True
    return settings.is_in_dates(local_time(time, blind.site.zone).date())


def _opening(state: DeviceState) -> tuple[int, int]:
    return state["position"], state.get("tilt", 100)


def _most_closed_first(suns: list[Claim]) -> list[Claim]:
    """The windows' claims. The first also turns the slats as far as any of them needs."""

    def opening(claim: Claim) -> tuple[int, int]:
        assert claim.state is not None
        return _opening(claim.state)

    first, *others = sorted(suns, key=opening)
    if any("tilt" in (claim.state or ()) for claim in suns):
        tilt = min(opening(claim)[1] for claim in suns)
        first = first._replace(state={**(first.state or {}), "tilt": tilt})
    return [first, *others]
