"""A claim on a device, and the decision among all of them."""

import math
from typing import NamedTuple

from sunbell.control.orders.states import By
from sunbell.control.present import Answer, Because, Heat, Reason
from sunbell.makes.make import EMPTY
from sunbell.settings.devices import DeviceState
from sunbell.settings.limits import Limit

_SENDS_AN_ORDER = (Because.MAX_ON, Because.STOPPING)  # whose row of history gives the reason


class Claim(NamedTuple):
    by: By
    source: str | None  # the name of the rule, window or protection
    state: DeviceState | None  # None for a limit, or would claim but for `reason`
    until: float = math.inf
    reason: Reason | Heat | None = None
    demands: frozenset[str] = frozenset()  # see `Wanted`
    limit: Limit | None = None  # as the winner, its `state` is what that has left of another's
    since: float = -math.inf  # when a rule's times or a hand began
    switched_on_by: By | None = None  # see `Wanted`

    @property
    def ban(self) -> Limit | None:
        return self.limit if self.limit and self.limit.is_ban else None

    @property
    def holds_back(self) -> bool:
        """Whether it keeps an order from being sent: a ban, or a rest that has a reason."""
        is_kept_at_rest = self.by is By.REST and self.reason not in (None, *_SENDS_AN_ORDER)
        return is_kept_at_rest or self.ban is not None

    @property
    def name(self) -> str:
        """Who claims, as in "rule air". The ledger stores it."""
        return f"{self.by} {self.source}"

    @property
    def is_guess(self) -> bool:
        """Whether its condition is met only for want of a reading."""
        return isinstance(self.reason, Answer) and self.reason.is_guess


class Decision(NamedTuple):
    winner: Claim | None  # None for a device that is left alone
    losers: list[Claim]
    until: float  # when to evaluate it again, should nothing be heard
    changed_at: float = -math.inf  # the last planned change that bears on it
    is_awaited: bool = False  # it cannot be made until the retained messages have come
    bans: tuple[Claim, ...] = ()  # the protections that forbid, and outrank the winner
    limits: tuple[Claim, ...] = ()  # the other limits in force, strongest first
    levels: DeviceState = EMPTY  # a lamp's, by its curve or a fade, for as long as it is on
    next_step_at: float = math.inf  # when those change
    fades_until: float | None = None  # an order to go off waits for this
    # The names of those that may want it on though they do not claim: unknown, or outranked.
    suspended: frozenset[str] = frozenset()

    def overruled_by(self, claim: Claim) -> "Decision":
        """The decision with this claim as its winner, which no limit, ban or fade holds up."""
        outranked = [self.winner] if self.winner and self.winner.state != claim.state else []
        return self._replace(
            winner=claim,
            losers=[*outranked, *self.losers],
            until=min(self.until, claim.until),
            bans=(),
            limits=(),
            fades_until=None,
        )

    @property
    def wanting_it_on(self) -> list[Claim]:
        """The claims and limits that want a switch or a light on, whether or not they win."""
        claims = [self.winner, *self.losers] if self.winner else self.losers
        wanting = [claim for claim in claims if claim.state and claim.state["on"]]
        return wanting + [claim for claim in self.limits if claim.limit and claim.limit.bounds()[0]]

    @property
    def shown_state(self) -> DeviceState | None:
        """The winner's state, with the levels that go beside it."""
        state = self.winner and self.winner.state
        return {**self.levels, **state} if self.levels and state and state["on"] else state
