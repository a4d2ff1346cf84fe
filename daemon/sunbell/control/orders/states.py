"""The states, inputs, triggers and effects of a device's state machine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, Flag, StrEnum, auto
from typing import NamedTuple

from sunbell.control.orders.adjusting import Adjusting
from sunbell.control.orders.evidence import Evidence, Reported
from sunbell.control.orders.levels import Profile
from sunbell.control.orders.policy import ORDINARY, PROTECTING, STOPPING, RetryPolicy
from sunbell.makes.make import Presence
from sunbell.settings.devices import DeviceState, is_stop
from sunbell.settings.limits import Limit


class By(StrEnum):
    """Who can have a device, the strongest first."""

    PROTECTION = "protection"
    HAND = "hand"
    RULE = "rule"
    SUN = "sun"
    REST = "rest"


_NOT_A_RULE = (By.HAND, By.REST)


class Progress(StrEnum):
    """How far a pending order has got, for the page."""

    WAITING = auto()  # for its turn, or for a link
    SENT = auto()
    MOVING = auto()
    UNANSWERED = auto()  # a try has timed out, and the device says nothing
    RETRYING = auto()  # a try has timed out, and the device says that it is elsewhere


class Status(StrEnum):
    PENDING = "pending"
    CONFIRMED = "confirmed"
    UNCONFIRMED = "unconfirmed"
    OFFLINE = "offline"
    UNRESPONSIVE = "unresponsive"


class Wanted(NamedTuple):
    """The winning claim. As an input, it says that this is what is wanted now."""

    state: DeviceState
    by: By
    source: str | None = None  # the name of the rule, window or protection
    # A name for each occasion that calls for an order whatever was reported: a moment's firing,
    # a command, a protection's danger. A name that was not there before sends one.
    demands: frozenset[str] = frozenset()
    ban: Limit | None = None  # of a protection that outranks the claim
    leeway: Limit | None = None  # where a hand may put it, under a protection's limit
    switched_on_by: By | None = None  # who has a lamp on, if the winner is a limit that only dims
    off_at: float | None = None  # when, on the clock, the device's own timer is to switch it off

    @property
    def policy(self) -> RetryPolicy:
        """How hard its order is tried."""
        if self.by is By.PROTECTION:
            return PROTECTING
        return STOPPING if is_stop(self.state) else ORDINARY

    @property
    def only_dims(self) -> bool:
        """Whether it is a limit on the brightness of a lamp that no rule wants on."""
        return self.switched_on_by in _NOT_A_RULE


# The states. `attempt` counts the tries of one order, from 1.


@dataclass(frozen=True, slots=True)
class Idle:
    """No order is pending."""

    attempt: int = 0  # the try that brought it here; 0 if it was no order of ours
    repeat_at: float = math.inf  # when a protection's order goes again, if nothing can confirm it


@dataclass(frozen=True, slots=True)
class Checking:
    """No order is pending, but it may have changed unheard, and so is being asked."""

    since: float
    has_restarted: bool  # it or its bridge has; otherwise only sunbell was away


@dataclass(frozen=True, slots=True)
class Due:
    """An order is to be sent. It waits for an answer, its turn, the link, the device or a ban."""

    attempt: int = 1
    must_send: bool = False  # even if it is seen to be there
    not_before: float = -math.inf


@dataclass(frozen=True, slots=True)
class Queued:
    """The order is in the outbox, and the broker has yet to take it."""

    attempt: int


@dataclass(frozen=True, slots=True)
class Sent:
    """The broker has taken the order, and nothing shows that the device has."""

    attempt: int
    since: float


@dataclass(frozen=True, slots=True)
class SaidToBeThere:
    """It is reported at its target, but that is only an echo or an old report."""

    attempt: int
    since: float


@dataclass(frozen=True, slots=True)
class Moving:
    """It is on its way."""

    attempt: int
    since: float  # the last sign of that


@dataclass(frozen=True, slots=True)
class Halting:
    """An order of ours is closing it against a ban, and it is being told to stop."""

    attempt: int = 1  # of the next stop
    not_before: float = -math.inf
    reverses: bool = False  # it has taken no notice, and so is sent back


@dataclass(frozen=True, slots=True)
class Stuck:
    """Its tries are used up, or someone keeps undoing a protection. There has been a warning."""

    attempt: int
    since: float
    retry_at: float  # infinite while it is to be heard from first


@dataclass(frozen=True, slots=True)
class Faulted:
    """It has met an obstacle or tripped, and sunbell does not try again by itself."""

    fault: str


State = Idle | Checking | Due | Queued | Sent | SaidToBeThere | Moving | Halting | Stuck | Faulted
UnderWay = Queued | Sent | SaidToBeThere | Moving


class Machine(NamedTuple):
    """All that is kept of a device from one step to the next."""

    state: State = Idle()
    wanted: Wanted | None = None
    evidence: Evidence = Evidence()
    overridden_at: tuple[float, ...] = ()  # the last times that a hand defied this protection
    adjusting: Adjusting = Adjusting()  # for a lamp with a curve or a fade

    @property
    def has_pending_order(self) -> bool:
        return not isinstance(self.state, Idle | Checking)


def is_banned(machine: Machine, profile: Profile) -> bool:
    """Whether a protection forbids the pending order. Only a seen position will do here."""
    wanted = machine.wanted
    if not (wanted and wanted.ban and isinstance(machine.state, Due | Halting)):
        return False
    return not wanted.ban.allows(wanted.state, machine.evidence.seen.get(profile.main_level))


# The inputs. `Wanted`, `Reported` and `Presence` are inputs too.


class Signal(Enum):
    LINK_UP = auto()  # sunbell can hear it, and the retained messages have come
    LINK_DOWN = auto()
    TAKEN = auto()  # the broker has taken the order
    LEAVE_ALONE = auto()  # nothing claims it
    SEND_AGAIN = auto()  # what is wanted, whatever was reported
    TRY_AGAIN = auto()  # if it has been given up on: someone has said `auto`
    STOP = auto()  # someone has said `stop`
    FREE_LEVELS = auto()  # give those that a hand has taken back to the curve or the fade


class Follow(NamedTuple):
    """These are the levels of its curve or fade now."""

    levels: DeviceState


class TimePassed(NamedTuple):
    """The only input that sends or asks, so that what is wanted is up to date by then."""

    turn_at: float = -math.inf  # when `device_gap`, or a fade to off, lets the next order go
    lapses_at: float = math.inf  # from then, what is wanted is no reason to send an order


Input = Wanted | Follow | Reported | Presence | Signal | TimePassed


class Trigger(Flag):
    """What an input turns out to mean. These are the events of `table.py`."""

    # From the decider, or a command
    DEMANDED = auto()  # an order must go: for a new demand, `/set`, or a change of its timer
    NEW_TARGET = auto()  # another state is wanted, and it is not towards an obstacle just met
    NEW_CLAIMANT = auto()  # someone else wants the same state, which is not recently confirmed
    RELEASED = auto()  # nothing claims it any more
    TRY_AGAIN = auto()  # someone has said `auto`, or a fault of heat or voltage has ended
    STOP = auto()  # someone has said `stop`
    MOVING_BANNED = auto()  # a protection forbids every move
    CLOSING_BANNED = auto()  # a protection forbids closing, and the order would close it
    BAN_ENDED = auto()
    # From the broker, a bridge or the device's presence
    TAKEN = auto()  # the broker has taken the order
    LINK_DOWN = auto()  # sunbell cannot hear it, as also at a start
    LINK_UP = auto()
    OFFLINE = auto()  # it or its bridge is said to be
    RESTARTED = auto()  # it or its bridge has, or is back online
    # From a report: see `findings.py`
    ARRIVED = auto()  # it is seen as wanted
    UNDER_WAY = auto()  # an order of ours has it moving, stopping or fading
    STILL = auto()  # a cover says that it is not moving
    ECHO = auto()  # a bridge has given a cover's target as its position
    UNSEEN = auto()  # the report gives the target, but all of it may be the bridge's cache
    ALIVE = auto()  # an echo or a cache that does not give the target
    UNCHANGED = auto()  # it is seen where it was, which is not as wanted
    EXCUSED_CHANGE = auto()  # in an answer, after a restart, or by an earlier order of ours
    FAULT = auto()  # it says that it has met an obstacle, or tripped
    # From asking whether a person did it: see `overrides.py`
    OVERRIDDEN = auto()  # a person has moved or switched it
    DEFIED = auto()  # the same, to where a protection does not allow
    MAYBE_DEFIED = auto()  # it never reports, and is shown part of the way during our order
    PAST_LIMIT = auto()  # a protection's limit takes over from a hand that has gone past it
    OFF_CROSSED = auto()  # a person's "off" has crossed with a step that may switch it on again
    DRIFTED = auto()  # it is not as wanted, or may not be, and no hand is to be respected
    FELL_SHORT = auto()  # it has moved, but not to its target, and no person stopped it
    # From the time: see `timeouts.py`
    CLEAR_TO_SEND = auto()  # the order waits for nothing more
    TIMED_OUT = auto()  # the state's wait is over
    ANSWERED = auto()  # it has told every level that it was asked for
    LAPSED = auto()  # the hand or moment behind the order is no longer a reason for it


# The effects.


@dataclass(frozen=True, slots=True)
class Send:
    wanted: Wanted
    attempt: int
    only_dims: bool = False  # it is for a lamp that is on, and is not meant to switch any on


@dataclass(frozen=True, slots=True)
class Adjust:
    """Send a lamp one step of its curve or fade."""

    levels: DeviceState


@dataclass(frozen=True, slots=True)
class Withdraw:
    """Take back the order in the outbox, if there is one."""

    forbidden: bool = False  # by a protection; otherwise it has been overtaken


@dataclass(frozen=True, slots=True)
class Halt:
    """Stop the cover where it is."""

    back_to: DeviceState | None = None  # where to send one that cannot be stopped


@dataclass(frozen=True, slots=True)
class Ask:
    level_names: Sequence[str]


@dataclass(frozen=True, slots=True)
class NoteHand:
    state: DeviceState | None  # None if it has yet to say where it has been left


@dataclass(frozen=True, slots=True)
class Lapsed:
    """A hand or a moment has not got it there, and is now too old to try."""


@dataclass(frozen=True, slots=True)
class Record:
    """Put in the history how the last order has ended."""

    status: Status  # confirmed or unresponsive
    attempt: int


class Warn(Enum):
    """An effect: there is this to warn of."""

    UNRESPONSIVE = auto()
    MOVED_AGAINST_PROTECTION = auto()
    FAULT = auto()


@dataclass(frozen=True, slots=True)
class WakeAt:
    """Step the machine again then, with `TimePassed`."""

    at: float


Effect = Send | Adjust | Withdraw | Halt | Ask | NoteHand | Lapsed | Record | Warn | WakeAt
