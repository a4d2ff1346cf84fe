"""Shelly Gen1. A channel is the number of a relay, light or roller, from 0."""

from collections.abc import Collection

from sunbell.errors import InputError
from sunbell.makes import spelling
from sunbell.makes.make import DIMMER, Address, Habits, Levels, Message, Motion, Ranges, Report

_PARTS = {"switch": "relay", "light": "light", "cover": "roller"}
_MOTIONS = {"open": Motion.UP, "close": Motion.DOWN, "stop": Motion.STILL}
_FAULTS = {
    "obstacle": "an obstacle",
    "safety_switch": "its safety switch",
    "overpower": "too much power",
}
_KELVIN_RANGE = 2700, 6500
_LONGEST_FADE_MS = 5000
HABITS = Habits(tells_motion=True)


def check(address: Address, levels: Levels) -> None:
    spelling.check_channel(address, spelling.NUMBER, "Shelly counts its channels from 0")
    spelling.check_kelvin(levels.kelvin, *_KELVIN_RANGE, "a Shelly Gen1")
    if levels.tilt is not None:
        raise InputError("a Shelly Gen1 cannot tilt slats; give a position alone")


def orders(address: Address, levels: Levels) -> list[Message]:
    base = _base(address)
    if address.kind == "cover" and not address.has_position:
        return [(f"{base}/command", "open" if levels.position else "close")]
    if address.kind == "cover":
        return [(f"{base}/command/pos", str(levels.position))]
    turn = "on" if levels.on else "off"
    if address.kind == "switch":
        return [(f"{base}/command", turn)]
    payload = spelling.to_json(
        {"turn": turn, "brightness": levels.brightness, "temp": levels.kelvin}
    )
    return [(f"{base}/set", payload)]


def light_ranges(address: Address) -> Ranges:
    return {**DIMMER, "kelvin": _KELVIN_RANGE}


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """Its docs do not say that a lamp stays off without `turn`, so `HABITS` does not either."""
    fields: dict[str, object] = {"brightness": levels.brightness, "temp": levels.kelvin}
    fields["transition"] = min(1000 * fade_s, _LONGEST_FADE_MS)
    return [(f"{_base(address)}/set", spelling.to_json(fields))]


def stop(address: Address) -> list[Message]:
    return [(f"{_base(address)}/command", "stop")]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    return [(f"shellies/{address.name}/command", "update")]


def topics(address: Address) -> list[str]:
    ends = {"switch": [""], "light": ["/status"], "cover": ["", "/pos", "/stop_reason"]}
    return [
        f"shellies/{address.name}/online",
        *(_base(address) + end for end in ends[address.kind]),
    ]


def read(address: Address, topic: str, payload: str) -> Report:
    message = spelling.parse(payload)
    if topic == f"shellies/{address.name}/online":
        return Report(presence=spelling.presence(spelling.read_flag(message)))
    if address.kind == "switch":
        on = {"on": True, "off": False, "overpower": False}.get(payload)
        return Report(Levels(on=on), fault=_FAULTS[payload] if payload == "overpower" else None)
    if address.kind == "light":
        levels = Levels(
            on=spelling.read_flag(spelling.field(message, "ison")),
            brightness=spelling.read_number(spelling.field(message, "brightness")),
            kelvin=spelling.read_kelvin(spelling.field(message, "temp")),
        )
        return Report(levels)
    if topic == _base(address):
        return _read_motion(address, _MOTIONS.get(payload))
    if topic == f"{_base(address)}/stop_reason":
        # On its way it goes on repeating why it last stopped.
        fault = _FAULTS.get(payload)
        is_old = address.learned.get("motion") and fault == address.learned.get("fault")
        return Report(fault=None if is_old else fault, learned={"fault": fault})
    return Report(Levels(position=spelling.read_number(message)))


def _read_motion(address: Address, motion: Motion | None) -> Report:
    """A roller that has no position is taken to stop at the end that it was heading for."""
    heading, position = address.learned.get("motion"), None
    if motion is Motion.STILL and heading and not address.has_position:
        position = 100 if heading is Motion.UP else 0
    return Report(Levels(position=position), motion=motion, learned={"motion": motion})


def _base(address: Address) -> str:
    return f"shellies/{address.name}/{_PARTS[address.kind]}/{address.channel or 0}"
