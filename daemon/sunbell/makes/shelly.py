"""Shelly Gen2 and later. A channel is a component's number, from 0, or `cct:` and its number."""

from collections.abc import Collection

from sunbell.errors import InputError
from sunbell.makes import spelling
from sunbell.makes.make import (
    DIMMER,
    Address,
    Grade,
    Habits,
    Levels,
    Message,
    Motion,
    Presence,
    Ranges,
    Report,
)

HABITS = Habits(tells_motion=True)
LONGEST_TIMER_S = 7 * 86400
TIMER_FAILS = "a reboot may lose that timer, so set the Shelly to come up off"
_KELVIN_RANGE = 2700, 6500  # of the Duo Bulb, and the default of the others
_MOTIONS = {"opening": Motion.UP, "closing": Motion.DOWN}
_MOTIONS |= dict.fromkeys(("open", "closed", "stopped"), Motion.STILL)
_END_POSITIONS = {"open": 100, "closed": 0}
_END_COMMANDS = {100: "open", 0: "close"}
# Values of `source`, which says what has caused a change.
_INPUTS = ("button", "switch", "short_push", "long_push", "double", "dim", "dual_dim", "ui")
_BOOTS = ("init", "reboot")
_FAULTS = {
    "obstruction": "an obstacle",
    "safety_switch": "its safety switch",
    "overpower": "too much power",
    "overcurrent": "too much current",
    "bad_feedback": "a motor that does not do as it is told",
    "unsupported_load": "a load that it cannot dim",
    "overtemp": "overheating",
    "overvoltage": "too high a voltage",
    "undervoltage": "too low a voltage",
}
_PASSING_FAULTS = {"overtemp", "overvoltage", "undervoltage"}  # these end by themselves
_LOST_POSITION = "position unknown"  # in the message of a refusal
_LONGEST_REFUSAL = 100


def check(address: Address, levels: Levels) -> None:
    remedy = "Shelly counts its channels from 0"
    if address.kind == "light":
        remedy += ', and a light with a colour temperature from "cct:0"'
        spelling.check_channel(address, f"(cct:)?({spelling.NUMBER})", remedy)
    else:
        spelling.check_channel(address, spelling.NUMBER, remedy)
    if levels.kelvin is not None and not _component(address).startswith("cct:"):
        raise InputError(
            "a Shelly dimmer has no colour temperature; leave out kelvin, "
            f'or give channel = "cct:{_number(address)}" if this light has one'
        )


def orders(address: Address, levels: Levels) -> list[Message]:
    component, number = _component(address), _number(address)
    command = f"{address.name}/command/{component}"
    if address.kind == "switch":
        return [(command, "on" if levels.on else "off")]
    if address.kind == "light":
        return [_set(address, levels)]
    knows_position = address.has_position and not address.learned.get("is_lost")
    if not knows_position and levels.position in _END_COMMANDS:
        return [(command, _END_COMMANDS[levels.position])]
    if levels.tilt is None:
        return [(command, f"pos,{levels.position}")]
    # One call, so that the order for the slats cannot cut the travel short.
    wanted = {"pos": levels.position, "slat_pos": levels.tilt}
    return [_call(address, "Cover.GoToPosition", id=number, **wanted)]


def timed_orders(address: Address, levels: Levels, off_after_s: int) -> list[Message]:
    return [_set(address, levels, toggle_after=off_after_s)]


def untimed_orders(address: Address, levels: Levels) -> list[Message]:
    """Its docs do not say that a plain "on" ends a timer, so that is first put off."""
    put_off = timed_orders(address, levels, LONGEST_TIMER_S) if levels.on else []
    return put_off + orders(address, levels)


def light_ranges(address: Address) -> Ranges:
    return {**DIMMER, "kelvin": _KELVIN_RANGE} if _component(address).startswith("cct:") else DIMMER


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """Its docs do not say that a lamp stays off without `on`, so `HABITS` does not either."""
    return [_set(address, levels, transition_duration=fade_s or None)]


def stop(address: Address) -> list[Message]:
    return [(f"{address.name}/command/{_component(address)}", "stop")]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    return [_call(address, "Shelly.GetStatus")]


def topics(address: Address) -> list[str]:
    ends = ["online", "events/rpc", "sunbell/rpc", f"status/{_component(address)}"]
    return [f"{address.name}/{end}" for end in ends]


def read(address: Address, topic: str, payload: str) -> Report:
    message, component = spelling.parse(payload), _component(address)
    if topic == f"{address.name}/online":
        return Report(presence=spelling.presence(spelling.read_flag(message)))
    if topic == f"{address.name}/sunbell/rpc":
        if spelling.field(message, "error"):
            return _read_refusal(address, message)
        return _read_status(address, spelling.field(message, "result", component))
    if topic != f"{address.name}/events/rpc":
        return _read_status(address, message)._replace(grade=Grade.MAY_LAG)
    status = spelling.field(message, "params", component)
    if spelling.field(message, "method") == "NotifyFullStatus":
        return _read_status(address, status)
    return _read_change(address, status)


def _read_change(address: Address, change: object) -> Report:
    """A notification of what has changed. Only here is `source` news: a status keeps the last."""
    report = _read_status(address, change, is_whole=False)
    if report.levels == Levels() and report.motion is None:
        return report
    source = spelling.text_of(spelling.field(change, "source"))
    return report._replace(
        presence=Presence.REBOOTED if source in _BOOTS else report.presence,
        by_hand=source in _INPUTS,
        fault=report.fault or _FAULTS.get(source),
    )


def _read_status(address: Address, status: object, is_whole: bool = True) -> Report:
    if not isinstance(status, dict):
        return Report()
    given = (spelling.text_of(error) for error in spelling.list_of(status.get("errors")))
    errors = {error.partition(":")[0] for error in given} & _FAULTS.keys()
    fault = next((words for error, words in _FAULTS.items() if error in errors), None)
    if address.kind != "cover":
        levels = Levels(
            on=spelling.read_flag(status.get("output")),
            brightness=spelling.read_number(status.get("brightness")),
            kelvin=spelling.read_kelvin(status.get("ct")),
        )
        return Report(levels, fault=fault)
    report = _read_cover(address, status)._replace(fault=fault)
    if not (is_whole or "errors" in status):
        return report
    errors_before = address.learned.get("errors", set())
    has_recovered = errors_before and errors_before <= _PASSING_FAULTS and not errors
    return report._replace(
        presence=Presence.RECOVERED if has_recovered else None,
        learned={**report.learned, "errors": errors},
    )


def _read_cover(address: Address, status: dict[str, object]) -> Report:
    """A cover that was never calibrated, or lost power on its way, knows only its two ends."""
    state = spelling.text_of(status.get("state"))
    position = spelling.read_number(status.get("current_pos"))
    is_lost = address.learned.get("is_lost", False)
    if "current_pos" in status or status.get("pos_control") is False:
        is_lost = position is None
    return Report(
        Levels(
            position=_END_POSITIONS.get(state) if position is None else position,
            tilt=spelling.read_number(status.get("slat_pos")),
        ),
        motion=_MOTIONS.get(state),
        target=spelling.read_number(status.get("target_pos")),
        learned={"is_lost": is_lost},
    )


def _read_refusal(address: Address, answer: object) -> Report:
    """The error with which a call is answered. A switch takes plain orders without calls."""
    if address.kind == "switch" or spelling.field(answer, "id") != _call_id(address):
        return Report()
    reason = spelling.text_of(spelling.field(answer, "error", "message"))
    if _LOST_POSITION in reason:
        return Report(learned={"is_lost": True})
    return Report(fault=f"the error {reason[:_LONGEST_REFUSAL]!r}")


def _component(address: Address) -> str:
    """The channel's key in a status, such as `switch:0`."""
    channel = address.channel or "0"
    return channel if ":" in channel else f"{address.kind}:{channel}"


def _number(address: Address) -> int:
    return int(_component(address).partition(":")[2])


def _call_id(address: Address) -> int:
    """Each channel has a different one, since an error names nothing but the call's id."""
    return _number(address) + 1


def _set(address: Address, levels: Levels, **options: int | None) -> Message:
    """The call that sets a switch or a light."""
    methods = {"switch": "Switch.Set", "light": "Light.Set", "cct": "CCT.Set"}
    method = methods[_component(address).partition(":")[0]]
    wanted = {"on": levels.on, "brightness": levels.brightness, "ct": levels.kelvin}
    return _call(address, method, id=_number(address), **wanted, **options)


def _call(address: Address, method: str, **parameters: int | None) -> Message:
    """A remote procedure call. The device answers on `<src>/rpc`."""
    given = {key: value for key, value in parameters.items() if value is not None}
    frame = {"id": _call_id(address), "src": f"{address.name}/sunbell", "method": method}
    return f"{address.name}/rpc", spelling.to_json(frame | {"params": given or None})
