"""One record for all that has yet to be sent: events, spans' edges, devices' orders and notices.

They differ only in their `Policy`. A sender that may take its messages back, or wants to hear how
they end, keeps them in a `Slot`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sunbell.control.outputs import Output
from sunbell.ledger.file import Outcome
from sunbell.plan.events import Event
from sunbell.settings.actions import Action

OVERTAKEN = "overtaken by a later change"  # a reason to cancel one


class Policy(NamedTuple):
    """How one kind of message is sent."""

    # An event is never sent twice. Anything else carries a state: it goes whenever it is offered,
    # but only once the ledger has that state.
    fires_once: bool = False
    is_recorded: bool = True  # if not, it has no history and no receipt, and goes last
    retry_after_s: tuple[float, ...] = (math.inf,)  # each failure in turn; the last one repeats


EVENT = Policy(fires_once=True)
# After a power cut the Pi is often up before the device that its webhook calls.
SPAN_EDGE = Policy(retry_after_s=(60, 600, 3600, math.inf))
NOTICE = Policy(retry_after_s=(30, 60, 120, 300, 600))
ORDER = Policy()  # the device's state machine does the retrying
LIGHT_STEP = Policy(is_recorded=False)


@dataclass(slots=True, eq=False)
class Pending:
    """One event on its way to one output."""

    event: Event
    output: Output
    policy: Policy
    deadline: float = math.inf
    delayed_by: str = ""  # the cause, should it turn out late
    slot: "Slot | None" = None
    sent_at: float | None = None

    @property
    def action(self) -> Action | None:
        """What carries the event out. With None, it goes to its own topic."""
        return self.output.action

    @property
    def key(self) -> tuple[str, str]:
        """What names it in the history."""
        return self.event.id, self.output.name

    @property
    def late_s(self) -> float | None:
        return None if self.sent_at is None else max(self.sent_at - self.event.timestamp, 0.0)

    @property
    def rank(self) -> float:
        """Its place in a queue: by its time, unless it is urgent."""
        if not self.policy.is_recorded:
            return math.inf
        return -math.inf if self.event.is_urgent else self.event.timestamp


class Receipt(NamedTuple):
    """How a message has ended."""

    message: Pending
    outcome: Outcome
    detail: str = ""
    may_pass: bool = False  # the cause of a failure may be gone later


@dataclass(slots=True, eq=False)
class Slot:
    """The messages that one sender has under way, and how often they have failed."""

    on_receipt: Callable[[Receipt], None]  # it is not called for a message that was cancelled
    messages: list[Pending] = field(default_factory=list)
    has_had_a_receipt: bool = False
    failures: int = 0  # those that come before the next retry count as one
    retry_at_uptime_s: float = -math.inf

    def holds(self, event_id: str, output: Output) -> bool:
        return any(
            (each.event.id, each.output.digest) == (event_id, output.digest)
            for each in self.messages
        )

    def take_receipt(self, receipt: Receipt, uptime_s: float) -> None:
        self.messages.remove(receipt.message)
        self.has_had_a_receipt = True
        if receipt.may_pass and self.retry_at_uptime_s <= uptime_s:
            waits_s = receipt.message.policy.retry_after_s
            self.retry_at_uptime_s = uptime_s + waits_s[min(self.failures, len(waits_s) - 1)]
            self.failures += 1
        self.on_receipt(receipt)

    def forget_failures(self) -> None:
        self.failures, self.retry_at_uptime_s = 0, -math.inf
