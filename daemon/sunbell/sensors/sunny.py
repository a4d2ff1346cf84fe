"""Whether the Sun on a window matters: the test behind `WINDOW.sunny`.

It is a condition like any other, `above = 150, release = 80, off_delay = "30m"`, on the direct
light that falls on the glass, in W/m². But that changes with no new reading. So a reading is taken
as a share of a clear sky's beam, say 0.9, and the share is held while the Sun moves on. With no
reading the share is 1. All that is kept is the reading and one `Verdict` for each window.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress, count
from operator import itemgetter
from typing import NamedTuple, Self

from sunbell.plan.window_light import MINUTES_A_DAY, WindowLight, WindowPlace, sun_at
from sunbell.sensors.conditions import Judgement, Reading, Test, Verdict, at_once, digest, expiry
from sunbell.settings.conditions import Condition, Value, amount_in
from sunbell.settings.site import SiteSettings
from sunbell.settings.windows import WindowSettings
from sunbell.sky import sunshine
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

# People reach for a blind from 50 W/m² (Reinhart and Voss, 2003). These are higher, since the
# beam is only worked out, and may be off by more than that.
STRONG_W_M2, FAINT_W_M2 = 150.0, 80.0
CLOUD_WAIT_S = 1800.0
# A sensor that speaks once in each `max_age` is a little late at times, which clears no sky.
_GRACE_S = 60.0
_CLEAREST = 1.5  # more than this is the error of a low Sun, and must not be held as it climbs
_CLEAR_DAYS_KEPT = 400  # a year's preview goes through them once for each device
_TELLING_UP = math.sin(math.radians(sunshine.LOWEST_SUN_DEG))


class _Sky(NamedTuple):
    """The share of a clear sky's beam that comes through, before a minute. From then it is 1."""

    share: float
    clear_from: float


_CLEAR = _Sky(1.0, -math.inf)


@dataclass(frozen=True, eq=False)
class SunnyTest(Test):
    site: SiteSettings
    window_name: str

    @classmethod
    def of(cls, site: SiteSettings, window_name: str) -> Self:
        """The test for a window. Wherever it is used, no reading means a clear sky."""
        condition = Condition.model_construct(
            above=STRONG_W_M2,
            release=FAINT_W_M2,
            off_delay_s=CLOUD_WAIT_S,
            max_age_s=site.sunshine.max_age_s if site.sunshine else None,
        )
        return cls(condition, None, False, site, window_name, sunshine_at=WindowPlace.of(site))

    @property
    def if_unknown(self) -> bool:
        return True  # a guess, which the first reading corrects without a delay

    @property
    def changes_by_itself(self) -> bool:
        return True

    @cached_property
    def threshold_key(self) -> str:
        # Ledgers hold this digest, so `horizon` is in it only for a window that has one.
        left_out = ("blind",) if self._window.horizon else ("blind", "horizon")
        view = [getattr(self._window, k) for k in WindowSettings.model_fields if k not in left_out]
        return digest([self._light.place, self.site.horizon, view, self._w_m2_a_unit])

    def max_age_of(self, reading: Reading) -> float:
        return (self.max_age_s or math.inf) + _GRACE_S

    def answer(self, value: Value, now: float, was_met: bool = False) -> bool:
        on_glass_w_m2 = self._light.in_minute(int(now // 60))
        if not on_glass_w_m2:
            return False
        return on_glass_w_m2 > _limit_w_m2(was_met, self._share(value, now))

    def turns_at(self, verdict: Verdict) -> float:
        """When its delay ends. That waits for a cloud to pass, but not for a Sun that has left."""
        turns_at = super().turns_at(verdict)
        if verdict.met and not verdict.passes:
            for minute in range(int(turns_at // 60), int(verdict.passes_since // 60) - 1, -1):
                if self._light.in_minute(minute):
                    return min(turns_at, (minute + 1) * 60.0)
            return verdict.passes_since
        return turns_at

    def verdict_at(self, reading: Reading | None, now: float, aged_to: float) -> Verdict:
        verdict = reading.verdicts.get(self.key) if reading else None
        if reading and verdict and self._still_holds(verdict, reading, now):
            return verdict  # the usual case, quickly
        sky = self._sky(reading, now, aged_to)
        if reading is None or now > sky.clear_from * 60 + DAY_S:
            changes = self._clear_day(int(now // DAY_S))
            return changes[bisect_right(changes, now, key=itemgetter(0)) - 1][1]
        verdict = verdict or at_once(self, reading.value, reading.heard_at)
        after = max(reading.heard_at, verdict.passes_since)
        for change in self._changes(verdict, sky, after, max(now, after)):
            verdict = change[1]
        return verdict

    def judge(self, reading: Reading | None, now: float, aged_to: float) -> Judgement:
        day_ends = (now // DAY_S + 1) * DAY_S
        if reading is None:  # as in a year's preview, which asks about each day many times
            changes = self._clear_day(int(now // DAY_S))
            passed = bisect_right(changes, now, key=itemgetter(0))
            turns_at = changes[passed][0] if passed < len(changes) else day_ends
            return Judgement(changes[passed - 1][1], False, turns_at)
        verdict, sky = self.verdict_at(reading, now, aged_to), self._sky(reading, now, aged_to)
        after = max(now, reading.heard_at)
        turns_at, _ = next(self._changes(verdict, sky, after, day_ends), (day_ends, None))
        # The verdict goes by whole minutes, and so the reading counts to the end of its last one.
        expires_at = math.ceil(expiry(self, reading) / 60) * 60.0
        if now >= sky.clear_from * 60 or aged_to >= expires_at:
            return Judgement(verdict, False, turns_at)
        return Judgement(verdict, self.can_use(reading), turns_at, expires_at)

    def next_turn(self, reading: Reading, now: float) -> float:
        """When the verdict will change as the Sun moves, if that is before the reading expires."""
        verdict, until = self.verdict_at(reading, now, now), expiry(self, reading)
        until = min(until, now + DAY_S)
        if self._stays_dark(verdict, now, until):
            return math.inf
        changes = self._changes(verdict, self._sky(reading, now, now), now, until)
        turns_at, _ = next(changes, (math.inf, None))
        if verdict is reading.verdicts.get(self.key):
            self._last_found[0] = reading, min(turns_at, until)
        return turns_at

    def on_glass_w_m2(self, reading: Reading | None, now: float) -> float:
        """The direct light on the glass, by a reading that still counts, or else a clear sky."""
        share = self._share(self.value_in(reading), reading.heard_at) if reading else 1.0
        return share * self._light.in_minute(int(now // 60))

    @cached_property
    def _window(self) -> WindowSettings:
        return self.site.windows[self.window_name]

    @cached_property
    def _light(self) -> WindowLight:
        return WindowLight(self.site, self._window)

    @cached_property
    def _w_m2_a_unit(self) -> float:
        return self.site.sunshine.w_m2_a_unit if self.site.sunshine else 0.0

    @cached_property
    def _last_found(self) -> list[tuple[Reading | None, float]]:
        """A cache of one: a reading, and until when its own verdict is known to hold."""
        return [(None, 0.0)]

    def _still_holds(self, verdict: Verdict, reading: Reading, now: float) -> bool:
        """Whether it is plain, with no search, that the reading's own verdict has not changed."""
        known, holds_until = self._last_found[0]
        if known is reading and reading.heard_at <= now < holds_until:
            return True
        # Within the reading's own minute, the Sun counts as standing.
        if reading.heard_at // 60 == now // 60 and verdict.passes_since <= now:
            return now < self.turns_at(verdict)
        return self._stays_dark(verdict, reading.heard_at, now)

    def _stays_dark(self, verdict: Verdict, start: float, end: float) -> bool:
        return not (verdict.passes or verdict.met) and self._light.is_dark(start, end)

    def _share(self, value: Value, now: float) -> float:
        if not isinstance(value, str):
            return 1.0
        return _share_of_clear_beam(self._light.place, self._w_m2_a_unit, value, now)

    def _sky(self, reading: Reading | None, now: float, aged_to: float) -> _Sky:
        if reading is None:
            return _CLEAR
        expires_at, place = expiry(self, reading), self._light.place
        is_ahead = aged_to < min(now, expires_at)
        if is_ahead and sun_at(place, reading.heard_at).up > _TELLING_UP:
            # Looking ahead, the sky stays as it is until the night.
            east_s = place.longitude / 360 * DAY_S
            expires_at = max(expires_at, ((aged_to + east_s) // DAY_S + 1) * DAY_S - east_s)
        share = self._share(self.value_in(reading), reading.heard_at)
        return _Sky(share, math.ceil(expires_at / 60))

    @cached_property
    def _clear_day(self) -> Callable[[int], list[tuple[float, Verdict]]]:
        """For a day of UTC under a clear sky: each verdict with its time, from the day before."""

        @lru_cache(maxsize=_CLEAR_DAYS_KEPT)
        def changes(day: int) -> list[tuple[float, Verdict]]:
            start, dark = (day - 1) * DAY_S - 60, Verdict(False, -math.inf, False, -math.inf)
            start = max(start, FIRST_TIMESTAMP - 60)
            return [(-math.inf, dark), *self._changes(dark, _CLEAR, start, (day + 1) * DAY_S - 1)]

        return changes

    def _changes(
        self, verdict: Verdict, sky: _Sky, after: float, until: float
    ) -> Iterator[tuple[float, Verdict]]:
        """Each change of the verdict with its time, if nothing more is heard."""
        while True:
            turns_at = self.turns_at(verdict)
            flips_at = self._next_flip(verdict.passes, sky, after, min(turns_at, until))
            if min(turns_at, flips_at) > until:
                return
            if turns_at <= flips_at:
                verdict = Verdict(verdict.passes, verdict.passes_since, verdict.passes, turns_at)
                yield turns_at, verdict
            else:
                verdict = Verdict(not verdict.passes, flips_at, verdict.met, verdict.met_since)
                yield (after := flips_at), verdict

    def _next_flip(self, passes: bool, sky: _Sky, after: float, until: float) -> float:
        """The start of the first minute in that time which gives the other answer."""
        minute, end = int(after // 60) + 1, int(min(until, LAST_TIMESTAMP) // 60) + 1
        while minute < end:
            day, first = divmod(minute, MINUTES_A_DAY)
            stop, share = min(end, (day + 1) * MINUTES_A_DAY), 1.0
            if minute < sky.clear_from:
                stop, share = int(min(stop, sky.clear_from)), sky.share
            limit = _limit_w_m2(passes, share)
            lights = self._light.through_day(day)[first : first + stop - minute]
            differs = map(limit.__ge__ if passes else limit.__lt__, lights)
            if (found := next(compress(count(minute), differs), None)) is not None:
                return found * 60.0
            minute = stop
        return math.inf


def _limit_w_m2(was_met: bool, share: float) -> float:
    """What a clear sky would have to put on the glass for this share of it to pass."""
    return (FAINT_W_M2 if was_met else STRONG_W_M2) / share if share else math.inf


@lru_cache(maxsize=8)  # each window asks in turn
def _share_of_clear_beam(place: WindowPlace, w_m2_a_unit: float, value: str, time: float) -> float:
    amount = float(value) if value.isascii() and value.isdigit() else amount_in(value)
    if amount is None:
        return 1.0
    up, distance_au, clear_w_m2 = sun_at(place, time)
    beam_w_m2 = sunshine.beam_w_m2(amount * w_m2_a_unit, up, distance_au)
    return min(beam_w_m2 / clear_w_m2, _CLEAREST) if beam_w_m2 else 0.0
