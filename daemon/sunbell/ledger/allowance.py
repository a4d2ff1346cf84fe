"""How often the disk may be written for what could wait."""

_MOST_SAVED = 8
_ONE_MORE_EVERY_S = 3 * 3600.0


class Allowance:
    """A few writes that are saved up over time, so that a quiet home's are all made at once."""

    def __init__(self) -> None:
        self._saved = float(_MOST_SAVED)
        self._counted_at: float | None = None

    def take(self, now: float) -> bool:
        """Use one write, if there is one."""
        passed_s = max(now - (self._counted_at or now), 0)  # the clock may have gone back
        self._saved, self._counted_at = (
            min(self._saved + passed_s / _ONE_MORE_EVERY_S, _MOST_SAVED),
            now,
        )
        if self._saved < 1:
            return False
        self._saved -= 1
        return True
