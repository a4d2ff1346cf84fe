"""What the module of a make is given, and what it must answer."""

from collections.abc import Collection, Mapping
from enum import Enum, IntEnum, auto
from typing import Any, Literal, NamedTuple, Protocol

Kind = Literal["switch", "light", "cover"]
Message = tuple[str, str]  # topic and payload
EMPTY: Mapping[str, Any] = {}  # a shared default, which its type keeps unchanged
Ranges = Mapping[str, tuple[int, int]]  # the least and the most of each level
DIMMER: Ranges = {"brightness": (1, 100)}
ANY_WHITE: Ranges = {**DIMMER, "kelvin": (1000, 10_000)}


class Address(NamedTuple):
    kind: Kind
    name: str  # the device's own name or prefix
    channel: str | None  # which of its relays, lights or covers; None for the make's default
    alias: str  # its name in the settings, as a topic level
    learned: Mapping[str, Any] = EMPTY  # all that its reports have given as `learned`
    base_topic: str | None = None  # None for the make's default
    has_position: bool = True  # a cover without one is sent only to 0 or 100
    slats_open_at: int | None = None  # in percent of their range, if the settings say


class Levels(NamedTuple):
    """What an order sets or a report tells. None is what it does not speak of."""

    on: bool | None = None
    brightness: int | None = None  # percent
    kelvin: int | None = None
    position: int | None = None  # percent, 100 being what the make calls open
    tilt: int | None = None  # percent, as the device counts; but see `Habits.scales_tilt`


class Grade(Enum):
    """How far the levels of a report can be trusted."""

    SEEN = auto()  # the device says so now
    MAY_LAG = auto()  # the same, but it may be older than a report that has just come
    REPEATED = auto()  # a retained message, or a bridge's cache
    ASSUMED = auto()  # the device never reports, and this is what someone else has told it


class Presence(Enum):
    """What a message says of whether the device can take orders."""

    ONLINE = auto()
    OFFLINE = auto()
    REBOOTED = auto()
    RECOVERED = auto()  # from a fault that ends by itself, such as a low voltage
    BRIDGE_ONLINE = auto()
    BRIDGE_OFFLINE = auto()


class Motion(IntEnum):
    """Which way a cover's position is going."""

    DOWN = -1
    STILL = 0
    UP = 1


class Report(NamedTuple):
    """All that one message says of one channel."""

    levels: Levels = Levels()
    grade: Grade = Grade.SEEN
    presence: Presence | None = None
    motion: Motion | None = None
    target: int | None = None  # the position that it is moving to
    by_hand: bool = False  # its own button or switch has just caused this
    fault: str | None = None  # why it has stopped or tripped, as a noun such as "obstacle"
    in_colour: bool | None = None  # a lamp shows a colour and not a white, whatever its `kelvin`
    # For the make itself, which gets it back in `Address`. Others read `is_mute`, which says that
    # the device has turned out never to report, and `slat_scale`, which is a `SlatScale`.
    learned: Mapping[str, Any] = EMPTY


class Habits(NamedTuple):
    """What holds for all of a make's reports, though no single message shows it."""

    has_bridge: bool = False  # which may echo a cover's target as its position
    may_hide_a_bridge: bool = False  # its make is unknown, so an arrival may prove to be an echo
    mixes_in_cache: bool = False  # each message holds every value, and the start repeats them all
    checks_orders: bool = False  # it reports an order as done, and the truth some seconds later
    tells_motion: bool = False
    may_be_silent: bool = False  # it may carry out an order and never say so
    ignored_tilt_step: int = 0  # in percent: it does not turn its slats by this or less
    scales_tilt: bool = False  # the device counts in degrees, and in `Levels` 100 is open
    guesses_slats: bool = False  # what it reads as a tilt may be a second motor
    adjusts_without_switching_on: bool = False  # `adjustments` leave a lamp that is off, off


class Make(Protocol):
    """A make's module. Every function is pure."""

    HABITS: Habits  # a device that turns out to differ gives its habits as `learned["habits"]`

    def check(self, address: Address, levels: Levels) -> None:
        """Raise InputError, with the remedy, for a channel or a level that the make lacks."""

    def orders(self, address: Address, levels: Levels) -> list[Message]:
        """The messages that set these levels, in order."""

    def light_ranges(self, address: Address) -> Ranges:
        """The levels that a light of this make may have, and what is safe to send for each."""

    def adjustments(self, address: Address, levels: Levels, fade_s: int) -> list[Message]:
        """The messages that set a light's brightness, colour or both, and do not say "on".

        They fade over `fade_s` if the make can do that without changing a setting of the device.
        """

    def stop(self, address: Address) -> list[Message]:
        """The messages that stop a cover where it is. There are none if it cannot be."""

    def questions(self, address: Address, level_names: Collection[str]) -> list[Message]:
        """The messages that make it report these `Levels`, and move nothing. There may be none."""

    def topics(self, address: Address) -> list[str]:
        """Where it reports, and says whether it is online. A level may be the wildcard `+`."""

    def read(self, address: Address, topic: str, payload: str) -> Report:
        """What a message on one of those says of this channel. It never raises."""


class MakeWithTimer(Protocol):
    """What the module of a make adds if its devices can switch themselves off."""

    LONGEST_TIMER_S: int
    TIMER_FAILS: str  # when it does not end a run, in words for `check`

    def timed_orders(self, address: Address, levels: Levels, off_after_s: int) -> list[Message]:
        """As `orders`, for an "on". A device that lacks the timer must still come on."""

    def untimed_orders(self, address: Address, levels: Levels) -> list[Message]:
        """As `orders`, for a device whose timer may be running, and is no longer wanted."""
