"""How hard to try an order. The policy comes with what the decider wants: see `Wanted.policy`."""

import math
from typing import NamedTuple

MOST_TRIES = 4  # before a device is called unresponsive


class RetryPolicy(NamedTuple):
    """A try times out after the device's `travel`, or sooner where this says so."""

    first_timeouts_s: tuple[float, ...] = ()  # of the first tries, until it is seen to set off
    silence_timeout_s: float = math.inf  # on its way, in all but the last try
    late_pauses_s: tuple[float, ...] = (math.inf,)  # before each try beyond MOST_TRIES
    sends_while_offline: bool = False  # since "offline" may be wrong
    is_urgent: bool = False  # it does not wait for its turn, or trust an offline device's report
    needs_confirmation: bool = False  # an echo will not do, and it is polled afterwards

    def timeout_s(self, attempt: int, travel_s: float) -> float:
        """How long this try waits for a sign that the device has taken the order."""
        if attempt <= len(self.first_timeouts_s):
            return min(self.first_timeouts_s[attempt - 1], travel_s)
        return travel_s

    def moving_timeout_s(self, attempt: int, travel_s: float) -> float:
        """How long a device may be silent on its way before it is taken to have stopped."""
        return min(self.silence_timeout_s, travel_s) if attempt < MOST_TRIES else travel_s

    def pause_after_s(self, attempt: int) -> float:
        """The pause before another try, once the usual tries are used up."""
        return nth_pause_s(self.late_pauses_s, attempt - MOST_TRIES + 1)


ORDINARY = RetryPolicy()
# To go off or come in. It is never given up.
STOPPING = RetryPolicy(late_pauses_s=(60.0, 120.0, 300.0, 600.0), sends_while_offline=True)
PROTECTING = STOPPING._replace(
    first_timeouts_s=(5.0, 5.0, 20.0),
    silence_timeout_s=10.0,
    is_urgent=True,
    needs_confirmation=True,
)


def nth_pause_s(pauses_s: tuple[float, ...], number: int) -> float:
    """The pause with that number, from 1. The last one repeats."""
    return pauses_s[min(max(number, 1), len(pauses_s)) - 1]
