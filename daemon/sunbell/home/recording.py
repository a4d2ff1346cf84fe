"""What the conditions made of a run of past readings, for a plan that tries the settings on them.

The readings go through the same tests as in the service. Only the changes are kept, so a year
takes little room, and the deciders can then ask about any time in it.
"""

import math
from bisect import bisect_right
from collections.abc import Collection

from sunbell.devices.make import EMPTY
from sunbell.home.conditions import (
    Judgement,
    Reading,
    Test,
    Verdict,
    after_message,
    expiry,
    first_reading,
    is_silence,
)

_FASTEST_REPEAT_S = 15.0  # bounds the work for a year


class _Changes:
    """Those of one test, in order."""

    def __init__(self, test: Test) -> None:
        self.test = test
        self.times: list[float] = []
        self.states: list[tuple[Verdict, bool, Reading]] = []  # and whether that was known
        self._last: object = None

    def note(self, reading: Reading, end: float) -> None:
        """Note what becomes of the verdict from this reading until the next, which is at `end`."""
        time = reading.heard_at
        while time < end:
            verdict, is_known, turns_at, expires_at = self.test.judge(reading, time, time)
            gist = verdict.met, is_known, verdict.is_guess
            if gist != self._last:
                self._last = gist
                self.times.append(time)
                self.states.append((verdict, is_known, reading._replace(verdicts=EMPTY)))
            time = min(turns_at, expires_at)


class Recording:
    """That of one sensor. Give it the readings in order of time, and then ask."""

    def __init__(self, tests: Collection[Test]) -> None:
        self._tests = tests
        self._changes = {test.key: _Changes(test) for test in tests}
        self._reading: Reading | None = None
        self._was_usable = False

    def hear(self, value: str, time: float) -> None:
        old, tests = self._reading, self._tests
        if is_silence(tests, value):
            return
        if old is None:
            new = first_reading(tests, value, time, is_retained=False)
        else:
            # One that comes just as the last lapses is in time, as it always is in an hourly table.
            is_just_in_time = any(expiry(test, old) == time for test in tests)
            heard_at = math.nextafter(old.heard_at, math.inf)
            last = old._replace(heard_at=heard_at) if is_just_in_time else old
            new = after_message(tests, last, value, time)
        is_plain = value.isascii() and value.isdigit() and not new.fault
        is_usable = is_plain or all(test.can_use(new) for test in tests)
        for key, changes in self._changes.items():
            # Most readings change nothing, and those are passed over quickly.
            if not (
                old
                and is_usable
                and self._was_usable
                and new.verdicts[key] is old.verdicts[key]
                and time < expiry(changes.test, old)
            ):
                if old:
                    changes.note(old, time)
                changes.note(new, math.nextafter(time, math.inf))
        self._reading, self._was_usable = new, is_usable

    def repeat_until(self, time: float) -> None:
        """Hear the last value again so often that it stays fresh, for a table of changes alone."""
        max_age_s = min(test.max_age_s or math.inf for test in self._tests)
        every_s = max(max_age_s / 2, _FASTEST_REPEAT_S)
        while (last := self._reading) and last.heard_at + every_s < time:
            self.hear(str(last.value), last.heard_at + every_s)

    def judge(self, test: Test, now: float) -> tuple[Judgement, Reading | None]:
        """The judgement at that time, and the reading with which it became so."""
        changes, last = self._changes[test.key], self._reading
        if last is None or now >= last.heard_at:
            judgement = test.judge(last, now, now)
            return judgement._replace(turns_at=min(judgement.turns_at, judgement.expires_at)), last
        passed = bisect_right(changes.times, now)
        until = changes.times[passed] if passed < len(changes.times) else last.heard_at
        if not passed:
            judgement = test.judge(None, now, now)
            return judgement._replace(turns_at=min(judgement.turns_at, until)), None
        verdict, is_known, reading = changes.states[passed - 1]
        return Judgement(verdict, is_known, until), reading
