"""Home Assistant's covers, lights and switches. `entities.py` says how they come to have topics."""

from collections.abc import Collection
from enum import IntFlag

from sunbell.errors import InputError
from sunbell.makes import spelling
from sunbell.makes.entities import DEVICE, ONLY_IF_ON, UNAVAILABLE, Cause, is_entity
from sunbell.makes.make import (
    ANY_WHITE,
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
from sunbell.makes.slats import SlatScale

HABITS = Habits(has_bridge=True, tells_motion=True)
_FULL_BRIGHTNESS = 255
_MOTIONS = {"opening": Motion.UP, "closing": Motion.DOWN}
_ENDS = {"open": 100, "closed": 0}
_DOMAINS = {"cover": ("cover",), "light": ("light", "switch"), "switch": ("switch", "light")}
_KINDS = {"cover": '"blind" or "awning"', "light": '"light"', "switch": '"switch"'}
_IS_COLOUR = {"color_temp": False} | dict.fromkeys(("hs", "xy", "rgb", "rgbw", "rgbww"), True)
_NEARLY_THERE = 10  # percent


class CoverFeature(IntFlag):
    """The bits of a cover's `supported_features`."""

    CLOSE = 2
    POSITION = 4
    STOP = 8
    TILT = 128


def check(address: Address, levels: Levels) -> None:
    entity, domain = address.name, _domain(address)
    if address.channel is not None:
        raise InputError("an entity has no channel; remove it")
    if not is_entity(entity) or domain not in _KINDS:
        raise InputError(
            f"{entity!r} is not the id of a cover, a light or a switch in Home Assistant; "
            f'give one such as "{address.kind}.terrace"'
        )
    if domain not in _DOMAINS[address.kind]:
        raise InputError(f"{entity} is a {domain}; give kind = {_KINDS[domain]}")
    if domain == "switch" and (levels.brightness, levels.kelvin) != (None, None):
        raise InputError(f"{entity} is a switch, and has no brightness or kelvin; leave that out")


def orders(address: Address, levels: Levels) -> list[Message]:
    if address.kind == "cover":
        return _cover_orders(address, levels)
    if not levels.on:
        return [_call(address, "turn_off")]
    return [_call(address, "turn_on", **_light_fields(levels))]


def light_ranges(address: Address) -> Ranges:
    return ANY_WHITE if _domain(address) == "light" else {}


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """This may switch a lamp on: Home Assistant has no other service for a level."""
    fields = {**_light_fields(levels), "transition": fade_s, ONLY_IF_ON: True}
    return [_call(address, "turn_on", **fields)]


def stop(address: Address) -> list[Message]:
    can_stop = address.learned.get("features", CoverFeature.STOP) & CoverFeature.STOP
    return [_call(address, "stop_cover")] if can_stop else []


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    """The answer is what Home Assistant holds to be so. The device itself is not read."""
    return [(address.name, "")]


def topics(address: Address) -> list[str]:
    return [address.name + DEVICE]


def read(address: Address, topic: str, payload: str) -> Report:
    message, known = spelling.parse(payload), address.learned
    state, cause, attributes = (
        spelling.field(message, key) for key in ("state", "cause", "attributes")
    )
    if not isinstance(state, str):
        return Report()
    if cause == Cause.MEMBER:  # as after any return, the levels that it tells next are nobody's
        return Report(presence=Presence.ONLINE)
    learned: dict[str, object] = {"state": state}
    if isinstance(features := spelling.field(attributes, "supported_features"), int):
        learned["features"] = features
    if scale := slat_scale_in(attributes):
        learned["slat_scale"] = scale
    if state == UNAVAILABLE:
        was_away = known.get("state") == UNAVAILABLE and cause == Cause.QUESTION
        return Report(presence=None if was_away else Presence.OFFLINE, learned=learned)
    presence = Presence.ONLINE if known.get("state") == UNAVAILABLE else None
    learned["is_mute"] = spelling.field(attributes, "assumed_state") is True
    motion = _MOTIONS.get(state, Motion.STILL if known.get("state") in _MOTIONS else None)
    if learned["is_mute"]:
        if cause in (Cause.SUNBELL, Cause.QUESTION):
            return Report(presence=presence, learned=learned)
        levels = _levels(address, state, attributes)
        return Report(levels, Grade.ASSUMED, presence, motion, learned=learned)
    learned["levels"] = levels = _levels(address, state, attributes)
    in_colour = _IS_COLOUR.get(spelling.text_of(spelling.field(attributes, "color_mode")))
    if cause == Cause.QUESTION:  # which tells no motion: some covers stay `closing` for ever
        grade = Grade.REPEATED if known.get("may_be_echo") else Grade.SEEN
        return Report(levels, grade, in_colour=in_colour)
    has_jumped = levels.position != known.get("levels", levels).position
    if has_jumped or motion is not None or cause != Cause.SUNBELL:
        learned["may_be_echo"] = cause == Cause.SUNBELL and motion is None
    report = Report(levels, presence=presence, motion=motion, learned=learned)
    return report._replace(by_hand=cause == Cause.PERSON, in_colour=in_colour)


def slat_scale_in(attributes: object) -> SlatScale | None:
    """Where a cover's slats are shut and open, if its attributes say."""
    open_at = spelling.read_number(spelling.field(attributes, "open_tilt_position"))
    if open_at is None:
        return None
    if spelling.field(attributes, "closed_tilt_positions") == [100] and open_at != 100:
        return SlatScale(100, open_at)
    return SlatScale.opening_at(open_at)


def _levels(address: Address, state: str, attributes: object) -> Levels:
    def value(name: str) -> object:
        return spelling.field(attributes, name)

    if address.kind == "cover":
        position = spelling.read_number(value("current_position"))
        return Levels(
            position=_ENDS.get(state) if position is None else position,
            tilt=spelling.read_number(value("current_tilt_position")),
        )
    return Levels(
        on=spelling.read_word(state, "on", "off"),
        brightness=spelling.read_brightness(value("brightness"), _FULL_BRIGHTNESS),
        kelvin=spelling.read_kelvin(value("color_temp_kelvin")),
    )


def _cover_orders(address: Address, levels: Levels) -> list[Message]:
    assert levels.position is not None
    # Until Home Assistant has said what it can do, the ends are reached as every cover can.
    guess = CoverFeature.TILT | (0 if levels.position in _ENDS.values() else CoverFeature.POSITION)
    features = address.learned.get("features", guess)
    if address.has_position and features & CoverFeature.POSITION:
        move = _call(address, "set_cover_position", position=levels.position)
    else:
        move = _call(address, "open_cover" if levels.position == 100 else "close_cover")
    if levels.tilt is None or not features & CoverFeature.TILT:
        return [move]
    # An order for the slats stops many a motor. One that reports them gets it with the next try.
    last: Levels = address.learned.get("levels", Levels())
    is_far = last.position is not None and abs(last.position - levels.position) > _NEARLY_THERE
    if is_far and last.tilt is not None:
        return [move]
    return [move, _call(address, "set_cover_tilt_position", tilt_position=levels.tilt)]


def _light_fields(levels: Levels) -> dict[str, int | None]:
    brightness = spelling.to_scale(levels.brightness, _FULL_BRIGHTNESS)
    return {"brightness": brightness, "color_temp_kelvin": levels.kelvin}


def _domain(address: Address) -> str:
    return address.name.partition(".")[0]


def _call(address: Address, service: str, **data: int | None) -> Message:
    return address.name, spelling.to_json({"service": service, **data})
