"""What has been heard and what has been sent. Decisions are made from these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sunbell.control.orders.states import Status, Wanted
from sunbell.sensors.conditions import Reading
from sunbell.sensors.heat import HeatState
from sunbell.sensors.modes import ModeSwitch
from sunbell.settings.devices import DeviceState

State = str  # a span's edge: "begin" or "end"


class SentEvent(NamedTuple):
    """Enough of an event to send it again after a restart."""

    id: str
    event_type: str
    timestamp: float
    details: Mapping[str, Any]
    stale_after_s: float | None


class Order(NamedTuple):
    """The state last ordered for a span. Its outputs are named by their digests."""

    state: State | None  # None if it has had none
    at: float
    outputs: tuple[str, ...] | None = ()  # None if it was only assumed, of whichever it has
    owed: tuple[str, ...] = ()  # the outputs that have yet to carry it out
    event: SentEvent | None = None  # kept while some are owed
    sure: bool = True  # false if whatever it went to may have lost the state since


class Hand(NamedTuple):
    state: DeviceState | None  # None for a cover that was stopped, and has not said where
    at: float


class RuleEdge(NamedTuple):
    """The last time that a rule of a device began, ended or fired."""

    moment: str | None  # the key of the rule if it is a moment, which holds until the next edge
    at: float
    day_ends: float = 0.0  # see plan.blinds.day_ends
    acts_until: float = 0.0  # until then, a moment is a reason to send its order
    undone_by: str | None = None  # the key of the other of its pair, if that is why


class Limited(NamedTuple):
    """What is kept of a device's limits. Each is named by who sets it, as in "rule air"."""

    in_force: frozenset[str] = frozenset()
    older_than_hand: frozenset[str] = frozenset()  # those that stood when `last_hand` came
    last_hand: Hand | None = None  # unlike a hand's hold, it lasts as long as they do
    unbounded: Wanted | None = None  # what would be wanted, while a limit has the device
    brightness: int | None = None  # a lamp's, from before a limit changed it

    def after_hand(self, hand: Hand) -> "Limited":
        return Limited(self.in_force, self.in_force, hand if self.in_force else None)


class Fade(NamedTuple):
    """The last fade of a lamp."""

    rule: str
    began_at: float
    start: DeviceState
    ends_on: bool


class TimedRun(NamedTuple):
    """What is kept of a device with `max_on`."""

    began_at: float | None = None  # None while it is off
    spent: frozenset[str] = frozenset()  # what wanted it on when its time ran out, and still does
    spent_at: float = 0.0
    paused_after_s: float = 0.0  # how long it had run when a sensor's silence switched it off


class DeviceFacts(NamedTuple):
    """What outlives a restart of a device's memory. Tries and waits do not: they begin afresh."""

    wiring: str = ""  # the digest of the device that these are facts of
    wording: str = ""  # that of its payload, for a device by its topics
    hand: Hand | None = None
    edge: RuleEdge | None = None
    wanted: Wanted | None = None
    since: float | None = None  # when that became wanted
    is_owed: bool = False  # it has yet to get there
    fault: str | None = None  # why it never will
    move_id: str | None = None  # the event of the order's first try
    reported: DeviceState | None = None
    status: Status = Status.UNCONFIRMED  # as its topic shows it
    limited: Limited = Limited()
    taken: frozenset[str] = frozenset()  # a lamp's levels that a hand has taken from its curve
    fade: Fade | None = None
    run: TimedRun = TimedRun()
    timer_ends_at: float = 0.0  # that of the last timer that an order has set in the device


class Traits(NamedTuple):
    """What a rule, a blind or a mode is known by, should its name change."""

    name: str
    digests: tuple[str, ...]


class Given(NamedTuple):
    """What a plan or a rehearsal is told to pretend."""

    conditions: dict[str, bool]  # by name
    payloads: dict[str, str]  # by topic


@dataclass(frozen=True)
class Facts:
    """All that decisions are made from, by the key of a rule, blind, device, mode or reading."""

    readings: Mapping[str, Reading] = field(default_factory=dict)
    orders: Mapping[str, Order] = field(default_factory=dict)
    switches: Mapping[str, bool] = field(default_factory=dict)
    fired: Mapping[str, float] = field(default_factory=dict)  # a moment's last event to pass
    devices: Mapping[str, DeviceFacts] = field(default_factory=dict)
    # When a rule's next one was asked to be skipped. The plan is made without it.
    skips: Mapping[str, float] = field(default_factory=dict)
    modes: Mapping[str, ModeSwitch] = field(default_factory=dict)
    heat: Mapping[str, HeatState] = field(default_factory=dict)  # of a blind with `keep_cool`
    # By topic: until when its retained message may be on its way.
    awaited: Mapping[str, float] = field(default_factory=dict)
    given: Given = field(default_factory=lambda: Given({}, {}))
