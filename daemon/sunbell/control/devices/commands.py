"""What a person's command to a device does, whether it comes over MQTT or from the page."""

from enum import StrEnum

from sunbell.control.devices.decision import Claim, Decision
from sunbell.control.devices.memory import Memory
from sunbell.control.devices.protections import decide_protections
from sunbell.control.facts import Hand
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By, Input, Signal, Wanted
from sunbell.control.present import Because, Present
from sunbell.errors import InputError
from sunbell.settings.devices import DeviceState, is_stop, parse_state
from sunbell.settings.values.names import fold


class Word(StrEnum):
    AUTO = "auto"
    STOP = "stop"


Command = DeviceState | Word


def parse_command(device: SiteDevice, value: object) -> Command:
    """A person's command, from its payload. An InputError says what the device takes."""
    word, wiring = fold(value), device.wiring
    can_stop = device.settings.is_cover and wiring.make is not None
    if word == Word.AUTO or (word == Word.STOP and can_stop):
        return Word(word)
    if word == Word.STOP and device.settings.is_cover:
        raise InputError("only a cover of a known make can be stopped; give a position, or auto")
    try:
        state = parse_state(device.settings.kind, value)
        wiring.check(state)
    except InputError as error:
        raise InputError(f"{error}, or {'stop or ' * can_stop}auto") from None
    return device.settings.reachable(state)


def refusing(
    device: SiteDevice, memory: Memory, command: Command, present: Present, link_is_up: bool
) -> Claim | Because | None:
    """The protection that refuses the command, or that it would come too late; or else None."""
    if command is Word.AUTO:
        return None
    guarded = _guarded(device, memory, command, present)
    if not isinstance(command, Word):
        position = memory.machine.evidence.seen.get(device.profile.main_level)
        for claim in (*guarded.bans, *guarded.limits):
            if claim.limit and not claim.limit.allows(command, position):
                return claim
    if guarded.winner and guarded.winner.state != command:
        return guarded.winner
    is_reachable = link_is_up and not memory.machine.evidence.is_offline
    return None if is_reachable or _stops(command) else Because.UNREACHABLE


def obeying(
    device: SiteDevice, memory: Memory, command: Command, present: Present
) -> tuple[Memory, list[Input]]:
    """The memory after a command that is not refused, and the inputs for its state machine."""
    if isinstance(command, Word):
        if command is Word.STOP:
            return memory, [Signal.STOP]
        limited = memory.limited._replace(older_than_hand=frozenset(), last_hand=None)
        return memory._replace(hand=None, limited=limited), [Signal.FREE_LEVELS, Signal.TRY_AGAIN]
    if _guarded(device, memory, command, present).winner:
        # It agrees, so the protection tries afresh. A person's stop outlasts the danger.
        hand = Hand(command, present.now) if is_stop(command) else None
        return memory._replace(hand=hand), [Signal.SEND_AGAIN]
    memory = memory.after_hand(Hand(command, present.now))
    return memory, [Wanted(command, By.HAND), Signal.SEND_AGAIN]


def _stops(command: Command) -> bool:
    return command is Word.STOP if isinstance(command, Word) else is_stop(command)


def _guarded(device: SiteDevice, memory: Memory, command: Command, present: Present) -> Decision:
    """What the protections ask. A person may stop what only an unknown danger keeps on."""
    return decide_protections(device, present, None if _stops(command) else memory.machine.wanted)
