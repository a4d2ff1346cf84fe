"""What the controller asks to have done. The service does it, and a simulation only notes it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.facts import DeviceFacts
from sunbell.control.home import Part, SiteDevice, SiteRule
from sunbell.control.orders import states
from sunbell.control.orders.levels import Profile
from sunbell.control.present import Because, Intent, Reason
from sunbell.plan.events import Event


class DueEvent(NamedTuple):
    """A rule's planned event whose time has come. After a restart, that may be long ago."""

    event: Event
    delayed_by: str = ""  # the cause, should it turn out late
    has_gone: bool = False  # before that restart
    was_withheld: bool = False


class Fire(NamedTuple):
    """Send a moment's event and carry out its actions, unless that is past the deadline."""

    rule: SiteRule
    due: DueEvent
    deadline: float


class Withhold(NamedTuple):
    """Record that a rule's event is not sent. With no reason, someone has asked to skip it."""

    rule: SiteRule
    event: Event
    reason: Reason | None


class FollowSpan(NamedTuple):
    """Send a span's edge, if the last that was sent is not what it should be now."""

    rule: SiteRule
    intent: Intent
    due: Sequence[DueEvent]
    planned: Event | None  # the one of those that brings that state, if it is in time
    patience_s: float  # how late an event may go


class ForgetSpan(NamedTuple):
    """Forget what was last sent for a span, since that may be the cause of a fault."""

    rule: SiteRule


class AdoptDevice(NamedTuple):
    """A device goes on from these facts, as at a start."""

    device: SiteDevice
    facts: DeviceFacts
    is_new: bool  # it is not the device that has had its name so far


class UpdateDevice(NamedTuple):
    """A device's state machine has stepped: store its memory, and carry out these effects."""

    device: SiteDevice
    memory: Memory
    profile: Profile
    learned: Mapping[str, Any]  # by its make, from its reports
    effects: Sequence[states.Effect] = ()
    decision: Decision | None = None  # if one has just been made


class RefuseCommand(NamedTuple):
    """Say that a command to a device's `/set` topic is refused."""

    device: SiteDevice
    cause: Claim | Because


class Show(NamedTuple):
    """Bring the retained topics of these parts up to date, once all else has been sent."""

    parts: Sequence[Part]


Effect = (
    Fire | Withhold | FollowSpan | ForgetSpan | AdoptDevice | UpdateDevice | RefuseCommand | Show
)
