"""The working copy of a device's machine, which lasts for one step."""

import math

from sunbell.control.orders.evidence import Expect, Expectation
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.policy import ORDINARY, RetryPolicy
from sunbell.control.orders.states import By, Checking, Due, Effect, Faulted, Machine, WakeAt
from sunbell.settings.devices import DeviceState

_RECENT_S = 300.0  # a device that was seen at its target this recently needs no order


class Draft:
    """The fields of a `Machine`, free to change, and the effects so far."""

    def __init__(self, machine: Machine, now: float, profile: Profile) -> None:
        self.state, self.wanted, self.evidence, self.overridden_at, self.adjusting = machine
        self.now, self.profile = now, profile
        self.effects: list[Effect] = []
        self.fault = ""  # as the report of this step names it

    def machine(self) -> Machine:
        return Machine(self.state, self.wanted, self.evidence, self.overridden_at, self.adjusting)

    @property
    def target(self) -> DeviceState:
        """The state that is wanted. It is empty if nothing claims the device."""
        return self.wanted.state if self.wanted else {}

    @property
    def policy(self) -> RetryPolicy:
        return self.wanted.policy if self.wanted else ORDINARY

    @property
    def attempt(self) -> int:
        """The number of the try that it is at."""
        return 1 if isinstance(self.state, (Checking, Faulted)) else self.state.attempt

    def is_held_by(self, claimant: By) -> bool:
        return self.wanted is not None and self.wanted.by is claimant

    def is_seen(self) -> bool:
        """Whether the device itself has said where it is since its last order or restart."""
        return self.profile.main_level in self.evidence.seen

    def is_believed_on(self) -> bool:
        return bool(self.evidence.believed.get("on"))

    def is_forced(self) -> bool:
        """Whether an order is due that goes even if the device is seen at its target."""
        return isinstance(self.state, Due) and self.state.must_send

    def reports_target(self) -> bool:
        """Whether its last report gives the target, though that may be an echo or a cache."""
        return self.wanted is not None and self.profile.is_at(self.evidence.reported, self.target)

    def needs_no_order(self) -> bool:
        """Whether it was recently seen at its target, and nothing may take it away from there."""
        evidence = self.evidence
        return (
            self.now < evidence.seen_at + _RECENT_S
            and self.wanted is not None
            and self.profile.is_exactly_at(evidence.seen, self.target)
            and not (self.profile.retains_orders or evidence.is_moving)
            and not self.expects(Expect.ORDER)
        )

    def expects(self, kind: Expect) -> list[Expectation]:
        return self.evidence.expects(kind, self.now)

    def wait_until(self, time: float) -> bool:
        """Ask for another step at that time, unless it has come, and say whether it has."""
        if self.now < time < math.inf:
            self.effects.append(WakeAt(time))
        return self.now >= time
